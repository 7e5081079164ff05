//! Decodes text files as people save them.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use similar::DiffOp;
use similar::algorithms::{Capture, Replace, myers};

use crate::diagnostic::codes::files;
use crate::diagnostic::{Diagnostic, File};
use crate::image::literal::decode_narrow;

const MIB: u64 = 1024 * 1024;
pub const DEFAULT_LIMIT: u64 = 16 * MIB;

/// Reads a file of at most 16 MiB. Its lines come back ending in `\n`.
pub fn read(path: &Path) -> Result<Arc<File>, Diagnostic> {
    read_up_to(path, DEFAULT_LIMIT)
}

/// As [`read`], with a limit in bytes.
pub fn read_up_to(path: &Path, limit: u64) -> Result<Arc<File>, Diagnostic> {
    decode(&path.display().to_string(), &read_bytes(path, limit)?)
}

pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, &error))?;
    if bytes.len() as u64 > limit {
        let limit = limit.div_ceil(MIB);
        let message = format!("{name} is larger than the size limit of {limit} MiB per file");
        return Err(Diagnostic::new(files::TOO_LARGE, message)
            .at(&File::new(name, String::new()), 0..0)
            .help("check that this is the right file, or split it into several"));
    }
    Ok(bytes)
}

pub fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    let message = format!("cannot read {}: {error}", path.display());
    Diagnostic::new(files::UNREADABLE, message)
        .help("check the path, and that this user is allowed to read it")
}

/// Decodes UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Arc<File>, Diagnostic> {
    let (encoding, mark) = encoding_of(bytes);
    let bytes = &bytes[mark..];
    let text = if encoding == UTF_8 {
        // Line by line, because a file edited with two tools may hold both encodings.
        let lines = bytes.split_inclusive(|&byte| byte == b'\n');
        Some(lines.map(decode_narrow).collect::<String>())
    } else {
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(bytes);
        decoded.map(String::from)
    };
    match text {
        Some(text) if !text.contains('\0') => Ok(File::new(name, tidy(text))),
        _ => {
            let message = format!("{name} is not text in UTF-8, UTF-16 or Windows-1252");
            Err(Diagnostic::new(files::NOT_TEXT, message)
                .at(&File::new(name, String::new()), 0..0)
                .help("if it is an editor's own project file or an archive, export it as text"))
        }
    }
}

/// With the length of the byte-order mark. UTF-8 stands for Windows-1252 too.
pub fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0))
}

/// UTF-16 shows itself by the zero half of every ASCII character; other text has no zeros.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros = |half: usize| {
        let pairs = sample.as_chunks::<2>().0.iter();
        pairs.filter(|pair| pair[half] == 0).count()
    };
    match (zeros(0), zeros(1)) {
        (first, second) if first.max(second) * 8 <= sample.len() => UTF_8,
        (first, second) if first > second => UTF_16BE,
        _ => UTF_16LE,
    }
}

/// Ends each line in `\n`.
pub fn tidy(mut text: String) -> String {
    const DOS_END_OF_FILE: char = '\x1A';
    text.truncate(text.trim_end_matches(DOS_END_OF_FILE).len());
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

/// Once `patience` has run out the difference is still right, but may be longer than it need be.
pub fn line_differences(old: &[&str], new: &[&str], patience: Duration) -> Vec<DiffOp> {
    let mut found = Replace::new(Capture::new());
    let deadline = Some(Instant::now() + patience);
    // It names one algorithm, since `TextDiff` would put a megabyte of others into the binary.
    let Ok(()) =
        myers::diff_deadline_raw(&mut found, old, 0..old.len(), new, 0..new.len(), deadline);
    found.into_inner().into_ops()
}

/// What a word processor's character is called, and what to do about it.
pub fn pasted_character(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '‘' | '’' | '‚' | '‛' | '´' | '′' => {
            ("a curly quote", "type a straight quote, '")
        }
        '“' | '”' | '„' | '‟' | '«' | '»' | '″' => {
            ("a curly quote", "type a straight quote, \"")
        }
        '\u{A0}' | '\u{2007}' | '\u{202F}' => ("a no-break space", "type an ordinary space"),
        '\u{2000}'..='\u{200A}' | '\u{3000}' => ("a typographic space", "type an ordinary space"),
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => {
            ("an invisible character", "delete it")
        }
        '\u{2010}'..='\u{2015}' | '−' => ("a typographic dash", "type a minus, -"),
        '…' => ("an ellipsis", "type two full stops, .."),
        _ => return None,
    })
}

/// Names what was probably pasted from a document into a TOML or JSON line that does not parse.
pub fn pasted_character_hint(line: &str) -> Option<String> {
    let code = outside_strings(line);
    if let Some((c, (what, fix))) = code.chars().find_map(|c| Some((c, pasted_character(c)?))) {
        let number = u32::from(c);
        return Some(format!(
            "this line has {what} (U+{number:04X}), as text pasted from a document does: {fix}"
        ));
    }
    let mut triples = code.as_bytes().windows(3);
    let comma = triples.any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    comma.then(|| "this line seems to have a decimal comma: write 1.5, not 1,5".to_owned())
}

/// The line without its comment or what stands between pairs of straight quotes.
fn outside_strings(line: &str) -> String {
    let mut code = String::new();
    let mut rest = line;
    while let Some(at) = rest.find(['"', '\'', '#']) {
        code.push_str(&rest[..at]);
        code.push(' ');
        let (mark, after) = rest[at..].split_at(1);
        if mark == "#" {
            return code;
        }
        rest = after.split_once(mark).map_or(after, |(_, after)| after);
    }
    code + rest
}

/// A client's text, quoted, escaped and cut short, so that it cannot pass for more of the log.
pub fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    let more = if text.chars().nth(MOST_CHARACTERS).is_some() {
        "..."
    } else {
        ""
    };
    format!(
        "{:?}{more}",
        text.chars().take(MOST_CHARACTERS).collect::<String>()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let saved = "a := 'é€';\r\nb\rc\n";
        let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            let text = format!("{mark}{saved}");
            text.encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            saved.into(),
            format!("\u{FEFF}{saved}\x1A").into_bytes(),
            b"a := '\xE9\x80';\r\nb\rc\n".to_vec(),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
            utf16("\u{FEFF}", u16::to_le_bytes),
            utf16("\u{FEFF}", u16::to_be_bytes),
        ] {
            assert_eq!(decode("f", &bytes).unwrap().text, "a := 'é€';\nb\nc\n");
        }
    }

    #[test]
    fn binary_files_are_refused() {
        let error = decode("f", b"PK\x03\x04\0\0\0\0rest").unwrap_err();
        assert_eq!(error.code, files::NOT_TEXT);
    }

    #[test]
    fn pasted_characters_are_named_only_outside_strings_and_comments() {
        let hint = |line| pasted_character_hint(line).unwrap_or_default();
        assert!(hint("name = “pump”").contains("curly quote"));
        assert!(hint("name = \"pump”").contains("curly quote"));
        assert!(hint("unit\u{A0}= 1").contains("no-break space"));
        assert!(hint("scale = 0,1").contains("decimal comma"));
        assert_eq!(hint("name = \"Jo’s 1,5\" # “x”"), "");
    }
}
