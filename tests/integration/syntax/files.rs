//! Encodings, extensions and folders.

use serde_json::json;

use super::{assert_holds, data_text, one_problem, values};
use crate::support::Site;

fn ways_of_saving(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{windows}");
    vec![
        text.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned(),
    ]
}

#[test]
fn a_source_means_the_same_however_it_was_saved() {
    let program = "PROGRAM Main\nVAR\n  note : STRING := 'Grün 5 €'; // größer\n  bytes : INT;\n\
                   END_VAR\nbytes := LEN(note);\nEND_PROGRAM\n";
    for (name, text, expected) in [
        (
            "MAIN.ST",
            program.to_owned(),
            json!({ "Main.note": "Grün 5 €", "Main.bytes": 11 }),
        ),
        (
            "PLC.XML",
            data_text("saved/openplc.xml"),
            json!({ "trees.label": "Pré" }),
        ),
    ] {
        for bytes in ways_of_saving(&text) {
            let site = Site::empty();
            site.write(name, bytes);
            assert_holds(&values(site.path(), 1), &expected);
        }
    }
}

#[test]
fn a_folder_gives_its_sources_once_each_in_order_of_name() {
    let program =
        |name: &str, digit| format!("PROGRAM {name} trail := trail * 10 + {digit}; END_PROGRAM");
    let site = Site::empty();
    site.write(
        "p/a.st",
        program("First", 1) + " VAR_GLOBAL trail : INT; END_VAR",
    );
    site.write("p/B/inner.SCL", program("Second", 2));
    site.write("p/c.st", program("Third", 3));
    site.write("p/notes.txt", "not a source");
    site.write("p/._a.st", b"\0\x05\x16\x07");
    site.write("p/beremiz.xml", "<BeremizRoot/>");
    site.write("p/state/retain.db", b"SQLite format 3\0");
    std::os::unix::fs::symlink("..", site.path().join("p/B/up")).unwrap();
    let ran = site.ok(&["sim", "p", "./p/c.st", "p/B", "--json"]);
    assert_eq!(ran.json()["values"]["trail"], 123);
}

#[test]
fn what_cannot_be_read_is_named() {
    let site = Site::empty();
    site.write("empty/notes.txt", "");
    site.run(&["check", "absent.st"])
        .exits(1)
        .says(&["E0101", "absent.st"]);
    site.run(&["check", "empty"])
        .exits(1)
        .says(&["E0104", "empty", ".TcPOU"]);
    one_problem(
        "site.project",
        b"PK\x03\x04\x14\0\0\0\x08\0",
        "E0103",
        &["export"],
    );
}
