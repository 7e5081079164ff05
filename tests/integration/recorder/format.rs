//! `format-1.rec` was exported by the first furrow that had a recorder. It must never be replaced.

use miniz_oxide::deflate::compress_to_vec;
use miniz_oxide::inflate::decompress_to_vec;
use serde_json::Value;

use super::{assert_has, replay};
use crate::support::Site;

const PINNED: &str = "tests/integration/recorder/format-1";
const SIGNATURE: usize = 8;
const HEADING: usize = 47;
const REPLAY: [&str; 3] = ["replay", "--recording", "a.rec"];

/// The first frame's, which is the program's.
fn body(file: &[u8]) -> std::ops::Range<usize> {
    let length = u32::from_le_bytes(*file[SIGNATURE + 3..].first_chunk().unwrap());
    SIGNATURE + HEADING..SIGNATURE + HEADING + length as usize
}

pub fn program_text(file: &[u8]) -> String {
    let text = String::from_utf8_lossy(&decompress_to_vec(&file[body(file)]).unwrap()).into_owned();
    assert!(text.contains("END_PROGRAM"));
    text
}

/// To the replay, an edit of the recorded source is as a change in furrow's library would be.
fn with_source(old: &str, new: &str) -> Site {
    let file = pinned();
    let mut program = decompress_to_vec(&file[body(&file)]).unwrap();
    let at = program
        .windows(old.len())
        .position(|it| it == old.as_bytes());
    program[at.unwrap()..][..old.len()].copy_from_slice(new.as_bytes());
    let (packed, mut heading) = (
        compress_to_vec(&program, 1),
        file[SIGNATURE..][..HEADING - 4].to_vec(),
    );
    heading[3..7].copy_from_slice(&(packed.len() as u32).to_le_bytes());
    heading[7..11].copy_from_slice(&crc32fast::hash(&packed).to_le_bytes());
    let checksum = crc32fast::hash(&heading).to_le_bytes();
    let rest = &file[body(&file).end..];
    laptop(
        &[
            &file[..SIGNATURE],
            &heading[..],
            &checksum[..],
            &packed[..],
            rest,
        ]
        .concat(),
    )
}

fn laptop(file: &[u8]) -> Site {
    let site = Site::empty();
    site.write("a.rec", file);
    site
}

fn pinned() -> Vec<u8> {
    std::fs::read(format!("{}/{PINNED}.rec", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// What the daemon showed at its end.
fn values() -> Value {
    serde_json::from_str(&crate::docs::read(format!("{PINNED}.json"))).unwrap()
}

#[test]
fn the_first_format_replays_also_with_another_layout() {
    let replayed = replay(&laptop(&pinned()), &REPLAY[1..]);
    assert_has(&replayed, &values());
    assert_eq!(replayed["scans"], values()["Main.n"]);
    assert!(replayed["checkpoints"].as_i64() >= Some(2));

    let moved = with_source("(* room for more *)", "a : STRING(99);    ");
    let replayed = replay(&moved, &REPLAY[1..]);
    assert_has(&replayed, &values());
    assert!(replayed["notes"][0].as_str().unwrap().contains("by path"));
}

#[test]
fn a_replay_that_departs_or_cannot_be_made_says_so() {
    let departed = with_source("n := n + 1", "n := n + 2")
        .run(&REPLAY)
        .exits(1);
    departed.says(&["departs from the recording", "Main.n was"]);
    let refused = with_source("n := n + 1", "n := q + 1")
        .run(&REPLAY)
        .exits(1);
    refused.says(&["cannot compile the program that furrow 0.2.0 recorded"]);

    let mut later = pinned();
    later[SIGNATURE - 1] = 2;
    laptop(&later)
        .run(&REPLAY)
        .exits(1)
        .says(&["a later furrow"]);
}

#[test]
fn damage_costs_only_its_own_stretch() {
    // In the heading of the first checkpoint.
    let mut damaged = pinned();
    damaged[body(&pinned()).end + 20] ^= 1;
    let replayed = replay(&laptop(&damaged), &REPLAY[1..]);
    assert_has(&replayed, &values());
    assert!(replayed["scans"].as_i64() < values()["Main.n"].as_i64());
}
