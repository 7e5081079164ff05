//! Files that earlier versions wrote. They are never written again: a new format adds new ones.

use super::shapes::{EVERY_TYPE, assert_filled};
use super::*;

/// It has a base, a log of changes, a rename and a dormant part of an array.
const FORMAT_1: &[u8] = include_bytes!("fixtures/format-1.db");
const EXPORT_1: &str = include_str!("fixtures/export-1.json");

#[test]
fn a_database_of_format_1_opens() {
    let site = site(EVERY_TYPE, "");
    site.write("state/retain.db", FORMAT_1);
    let expected: Value = serde_json::from_str(EXPORT_1).unwrap();
    let found = site.ok(&["retain", "export"]).json();
    for key in ["saved_at", "clock", "renames", "values", "dormant"] {
        assert_eq!(found[key], expected[key], "{key}");
    }
    let daemon = run(&site);
    assert_filled(&site);
    set(&site, &[("Main.serial", "78")]);
    let log = daemon.terminate();
    // It would mean that a member of a standard block has changed its name.
    assert!(
        !log.contains("not kept") && !log.contains("damaged"),
        "{log}"
    );
    assert_eq!(stored(&site)["Main.serial"], 78);
}

#[test]
fn an_export_of_version_1_imports() {
    let site = site(EVERY_TYPE, "");
    site.write("saved.json", EXPORT_1);
    site.ok(&["retain", "import", "saved.json"]);
    let _daemon = run(&site);
    assert_filled(&site);
}

#[test]
fn sqlite_is_free_of_the_fault_that_corrupts_a_log_as_it_is_reset() {
    let site = site(EVERY_TYPE, "");
    site.write("state/retain.db", FORMAT_1);
    let mut sqlite = Sqlite::open(&site);
    let version: Vec<u32> = sqlite
        .text("SELECT sqlite_version()")
        .split('.')
        .map(|part| part.parse().unwrap())
        .collect();
    assert!(version > vec![3, 51, 2], "{version:?}");
    sqlite.close();
}
