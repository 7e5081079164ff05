//! Ladder and FBD, from each editor, and `furrow check --emit st`.

mod codesys;
mod drawing;
mod fbd;
mod ladder;
mod listing;
mod openplc;
mod problems;
mod twins;

use std::fmt::Write as _;

use crate::support::Site;

/// Runs a scan for each row, such as `a=true n=3 -> x=false`, in which paths start from `program`.
/// Then it does the same with the ST that `--emit st` gives, and returns that.
#[track_caller]
fn behaves(site: &Site, source: &str, program: &str, rows: &[&str]) -> String {
    let mut scenario = String::new();
    for (scan, row) in rows.iter().enumerate() {
        writeln!(scenario, "[[step]]\nat = \"{}ms\"", scan * 10).unwrap();
        let (set, expect) = row.split_once("->").unwrap();
        for (key, pairs) in [("set", set), ("expect", expect)] {
            for pair in pairs.split_whitespace() {
                let (name, value) = pair.split_once('=').unwrap();
                writeln!(scenario, "{key}.\"{program}.{name}\" = {value}").unwrap();
            }
        }
    }
    site.write("scenario.toml", scenario);
    site.ok(&["sim", source, "--scenario", "scenario.toml"]);
    let listing = site.ok(&["check", source, "--emit", "st"]).stdout;
    site.write("listing.st", &listing);
    site.ok(&["sim", "listing.st", "--scenario", "scenario.toml"]);
    listing
}

/// Each problem of a source, as `CODE message`.
fn problems(site: &Site, source: &str) -> Vec<String> {
    let report = site.run(&["check", source, "--json"]).json();
    let all = report["diagnostics"].as_array().unwrap().iter();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    all.map(|it| text(&it["code"]) + " " + &text(&it["message"]))
        .collect()
}

/// Asserts that there is one problem that starts in each of these ways, and no other.
#[track_caller]
fn assert_problems(found: &[String], starts: &[&str]) {
    for start in starts {
        let matches = found.iter().filter(|it| it.starts_with(start)).count();
        assert_eq!(matches, 1, "{start}\nin {found:#?}");
    }
    assert_eq!(found.len(), starts.len(), "{found:#?}");
}
