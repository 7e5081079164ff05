//! Encodes the formatter's result as its file was encoded.

use std::sync::Arc;

use encoding_rs::{UTF_8, UTF_16BE};

use crate::diagnostic::{Diagnostic, File};
use crate::text;

const DOS_END_OF_FILE: u16 = 0x1A;

/// `formatted` with the encoding, byte-order mark and line ends of `bytes`, which `file` was read from.
pub fn saved_like(bytes: &[u8], file: &Arc<File>, formatted: &str) -> Result<Vec<u8>, Diagnostic> {
    let (encoding, mark) = text::encoding_of(bytes);
    let (mut saved, bytes) = (bytes[..mark].to_vec(), &bytes[mark..]);
    let pairs = bytes.as_chunks::<2>().0.iter();
    let units: Vec<u16> = match encoding {
        _ if encoding == UTF_8 => bytes.iter().map(|&byte| byte.into()).collect(),
        _ if encoding == UTF_16BE => pairs.map(|&pair| u16::from_be_bytes(pair)).collect(),
        _ => pairs.map(|&pair| u16::from_le_bytes(pair)).collect(),
    };
    let mut whole = formatted.replace('\n', usual_line_end(&units));
    if units.last() == Some(&DOS_END_OF_FILE) {
        whole.push('\x1A');
    }
    match encoding {
        _ if encoding == UTF_8 => add_narrow(&mut saved, &whole, bytes),
        _ if encoding == UTF_16BE => saved.extend(whole.encode_utf16().flat_map(u16::to_be_bytes)),
        _ => saved.extend(whole.encode_utf16().flat_map(u16::to_le_bytes)),
    }
    match text::decode(&file.name, &saved) {
        Ok(read_again) if read_again.text == formatted => Ok(saved),
        _ => Err(super::unproven(file)),
    }
}

fn usual_line_end(units: &[u16]) -> &'static str {
    let [feed, back] = b"\n\r".map(u16::from);
    let count = |wanted| units.iter().filter(|&&unit| unit == wanted).count();
    let both = units.windows(2).filter(|it| **it == [back, feed]).count();
    let (feeds, backs) = (count(feed) - both, count(back) - both);
    match both.max(backs) {
        most if feeds >= most => "\n",
        most if both == most => "\r\n",
        _ => "\r",
    }
}

/// Lines in UTF-8 and in Windows-1252 may share a file. The formatter keeps what is not ASCII, and
/// in its order, so each such character gets back the bytes that it had.
fn add_narrow(saved: &mut Vec<u8>, text: &str, old: &[u8]) {
    let lines = old.split_inclusive(|&byte| byte == b'\n');
    let characters = lines.flat_map(|line| {
        let is_utf8 = str::from_utf8(line).is_ok();
        line.chunk_by(move |_, next| is_utf8 && next & 0xC0 == 0x80)
    });
    let mut others = characters.filter(|bytes| !bytes.is_ascii());
    for c in text.chars() {
        match c.is_ascii() {
            true => saved.push(c as u8),
            false => saved.extend_from_slice(others.next().unwrap_or_default()),
        }
    }
}
