//! The flight recorder and `furrow replay`, through the daemon and its files.

mod edits;
mod format;
mod replaying;
mod storage;
mod times;

use std::path::PathBuf;

use jiff::Timestamp;
use serde_json::Value;

use crate::support::{Site, wait_for};

/// `n` counts the scans, and `sum` depends on every one of them.
const COUNTER: &str = "PROGRAM Main VAR n : DINT; divisor : DINT := 1; sum : LINT; END_VAR
    n := n + 1; sum := (sum * 31 + 100 / divisor) MOD 1000003; END_PROGRAM";

fn recording(more: &str) -> String {
    format!("clock = 'rtc'\ncycle = '10ms'\n[recorder]\n{more}")
}

/// It must agree with every checkpoint.
#[track_caller]
fn replay(site: &Site, more: &[&str]) -> Value {
    let replayed = site.ok(&[&["replay", "--json"], more].concat()).json();
    assert_eq!(replayed["departures"], serde_json::json!([]));
    replayed
}

fn scans(site: &Site) -> i64 {
    site.value("Main.n").as_i64().unwrap()
}

#[track_caller]
fn let_scans_pass(site: &Site, count: i64) {
    let wanted = scans(site) + count;
    wait_for("scans", || scans(site), |n| *n >= wanted);
}

/// Stops the program, and gives a moment of the stop with all values then.
fn pause(site: &Site) -> (String, Value) {
    site.ok(&["stop"]);
    let values = site.values(&["Main"]);
    (Timestamp::now().to_string(), values)
}

#[track_caller]
fn assert_has(replayed: &Value, values: &Value) {
    let values = values.as_object().unwrap();
    assert!(!values.is_empty());
    for (path, value) in values {
        assert_eq!(&replayed["values"][path], value, "{path}");
    }
}

/// In order of name.
fn files(site: &Site, extension: &str) -> Vec<PathBuf> {
    let entries = site.path().join("state/recording").read_dir();
    let paths = entries.into_iter().flatten().map(|it| it.unwrap().path());
    let mut paths = Vec::from_iter(paths.filter(|it| it.to_string_lossy().ends_with(extension)));
    paths.sort();
    paths
}

fn size(site: &Site, extension: &str) -> u64 {
    let sizes = files(site, extension).into_iter();
    sizes.map(|it| it.metadata().map_or(0, |it| it.len())).sum()
}
