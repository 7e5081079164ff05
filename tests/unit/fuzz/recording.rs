//! A recording. An input stands for one of its frames: the frame's number, the words of its heading,
//! and its body before compression. The checksums are made right, so that damage gets past them.

use miniz_oxide::inflate::decompress_to_vec;

use super::campaign::run;
use crate::recording::{Recording, SIGNATURE, deflate};
use crate::replay::{Replay, ReplayError};

const RECORDED: &[u8] = include_bytes!("../../integration/recorder/format-1.rec");
/// In a heading: after the mark, the kind, and the body's length and checksum.
const WORDS: std::ops::Range<usize> = 11..43;
const HEADING: usize = WORDS.end + 4;
/// The kind of frame that is not compressed as a whole.
const STEPS: u8 = 2;
const MOST_STEPS: usize = 300;

fn frames() -> Vec<&'static [u8]> {
    let mut rest = &RECORDED[SIGNATURE.len()..];
    let frames = std::iter::from_fn(|| {
        let length = u32::from_le_bytes(*rest.get(3..)?.first_chunk()?);
        rest.split_off(..HEADING + length as usize)
    });
    frames.collect()
}

fn as_input((number, frame): (u8, &&[u8])) -> Vec<u8> {
    let body = match frame[2] {
        STEPS => frame[HEADING..].to_vec(),
        _ => decompress_to_vec(&frame[HEADING..]).unwrap(),
    };
    [&[number], &frame[WORDS], &body].concat()
}

fn file_with(input: &[u8]) -> Option<Vec<u8>> {
    let (number, rest) = input.split_first()?;
    let (words, body) = rest.split_at_checked(WORDS.len())?;
    let mut frames = frames();
    let number = usize::from(*number) % frames.len();
    let body = match frames[number][2] {
        STEPS => body.to_vec(),
        _ => deflate(body),
    };
    let sums = [body.len() as u32, crc32fast::hash(&body)].map(u32::to_le_bytes);
    let heading = [&frames[number][..3], sums.as_flattened(), words].concat();
    let frame = [
        &heading[..],
        &crc32fast::hash(&heading).to_le_bytes(),
        &body,
    ]
    .concat();
    frames[number] = &frame;
    Some([SIGNATURE.to_vec(), frames.concat()].concat())
}

fn replay(recording: &Recording) -> Result<(), ReplayError> {
    recording.orders(0)?;
    let mut replay = Replay::new(recording);
    replay.seek(recording.start())?;
    for _ in 0..MOST_STEPS {
        replay.step()?;
    }
    Ok(())
}

/// It is refused in words, or it is replayed.
#[test]
fn recordings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("night.rec");
    let seeds: Vec<_> = (0..).zip(&frames()).map(as_input).collect();
    run("recordings", &seeds, 30, |input| {
        let Some(file) = file_with(input) else {
            return false;
        };
        std::fs::write(&path, file).unwrap();
        let opened = Recording::open(&path).map_err(ReplayError::from);
        let replayed = opened.and_then(|recording| replay(&recording));
        (replayed.inspect_err(|error| assert!(!error.to_string().is_empty()))).is_ok()
    });
}
