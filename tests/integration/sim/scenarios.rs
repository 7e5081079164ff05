use serde_json::json;

use super::{TANK, play, with_scenario};
use crate::support::Ran;

fn tank(scenario: &str, options: &[&str]) -> Ran {
    play(&with_scenario(TANK, scenario), options)
}

#[test]
fn a_step_sets_before_its_scan_and_checks_after_it() {
    let scenario = r#"
        [[step]]
        at = "2s"
        set."Main.level" = 1
        expect."Main.low.IN" = true
        expect."Main.valve" = false
        for = "1s"
        [[step]]
        after = "0s"
        expect."Main.valve" = true
        [[step]]
        at = "0s"
        expect."Main.scans" = 1"#;
    tank(scenario, &[])
        .exits(0)
        .says(&["301 scans", "4 met, 0 missed"]);
}

#[test]
fn values_are_written_as_toml_or_as_st() {
    let scenario = r#"
        [[step]]
        at = "0s"
        set = { Main.mode = "auto", Main.name = "'as is'", Main.limits = [-1, 0x10, "2#11"], Main.level = 0.3 }
        [step.expect]
        "Main.limits[*]" = { min = -1, max = 16 }
        "main.limits[2]" = 16
        "Main.low" = { PT = "1s", ET = { max = "T#1ms" } }
        "Main.level" = 0.3000001"#;
    let report = tank(scenario, &["--json"]).exits(0).json();
    assert_eq!(
        report["scenario"],
        json!({"passed": 7, "unchecked": 0, "misses": []})
    );
    assert_eq!(report["values"]["Main.name"], "'as is'");
    assert_eq!(report["values"]["Main.mode"], "Auto");
}

#[test]
fn each_miss_gives_its_time_and_both_values() {
    let scenario = r#"[[step]]
        at = "0s"
        note = "the valve stays shut"
        set."Main.level" = 1.5
        expect."Main.valve" = false
        for = "1m"
        [[step]]
        at = "2s"
        expect."Main.level" = { min = 2.0 }
        within = "3s"
        [[step]]
        at = "0s"
        expect."Main.valve" = true
        within = "1s""#;
    let ran = tank(scenario, &["--json"]).exits(1).says(&[
        "at 1s, expected Main.valve to be FALSE all the time from 0s to 1m, but it is TRUE",
        "s.toml:5",
        "the valve stays shut",
        "at 5s, expected Main.level to be at least 2.0 at some time from 2s to 5s, but it is 1.5",
    ]);
    let tally = &ran.json()["scenario"];
    assert_eq!(tally["passed"], 1);
    let first = json!({"time": "1s", "variable": "Main.valve", "expected": "FALSE", "actual": "TRUE", "file": "s.toml", "line": 5});
    assert_eq!(tally["misses"][0], first);
}

#[test]
fn a_run_that_is_cut_short_says_what_it_did_not_reach() {
    let scenario = "length = '1m'\n[[step]]\nat = '5s'\nexpect.Main.valve = false";
    tank(scenario, &["--for", "1s"]).exits(1).says(&[
        "0 met",
        "1 not reached",
        "not decided until 5s",
        "s.toml:4",
    ]);
    tank(scenario, &["--for", "5s"])
        .exits(1)
        .says(&["1 not reached", "just before the scan at 5s"]);
    tank(scenario, &[]).exits(0).says(&["6001 scans", "1 met"]);
}

#[test]
fn every_mistake_is_reported_at_its_line() {
    let scenario = r#"strat = 2026-01-01
        timezone = "Nowhere"
        watch = ["Main.z*"]
        [[step]]
        at = 5
        set."Main.levle" = 1.0
        set."Main.scans" = 1.5
        set."Main.LEAST" = 1.0
        set."Main.limits" = [1, 2]
        set."Main.limits[1]" = 40000
        expect."Main.mode" = "Manual"
        expect."Main.level" = { mni = 1.0 }
        [[step]]
        wall_time_valid = "no"
        for = "1s""#;
    let ran = tank(scenario, &["--json"]).exits(1).says(&[
        "`start`",
        "`Main.level`",
        "Off, Auto",
        "`min`",
        "`at` or `after`",
    ]);
    let report = ran.json();
    let lines: Vec<_> = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .map(|problem| &problem["line"])
        .collect();
    assert_eq!(
        json!(lines),
        json!([1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
    );
    tank("[[step]]\nat = “5s”", &[])
        .exits(1)
        .says(&["s.toml:2", "curly"]);
    tank("# nothing", &[]).exits(1).says(&["empty"]);
    tank("[step]\nat = '5s'", &[]).exits(1).says(&["[[step]]"]);
    tank("length = '1s'\n[[step]]\nat = '5s'", &[])
        .exits(1)
        .says(&["length"]);
}

#[test]
fn a_scenario_reads_the_same_however_it_was_saved() {
    let text = "[[step]]\r\nat = '0s'\r\nset.Main.name = 'Pépinière'\r\n";
    let utf16: Vec<u8> = "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), utf16, latin] {
        let site = with_scenario(TANK, "");
        site.write("s.toml", bytes);
        assert_eq!(
            play(&site, &["--json"]).exits(0).json()["values"]["Main.name"],
            "Pépinière"
        );
    }
}

#[test]
fn a_restart_keeps_only_what_is_retained_and_tells_the_program() {
    let program = "
        PROGRAM Main
          VAR RETAIN kept : DINT; soak : TON; END_VAR
          VAR lost : DINT; info : StartInfo; now : WallClock; END_VAR
          kept := kept + 1; lost := lost + 1;
          soak(IN := TRUE, PT := T#1m); info(); now();
        END_PROGRAM";
    let scenario = r#"
        start = 2026-05-01T10:00:00
        [[step]]
        at = "0s"
        expect.Main.info = { firstScan = true, downtimeKnown = false, fromBackup = false }
        [[step]]
        at = "1s"
        restart = { downtime = "3h", from_backup = true }
        expect.Main = { kept = 101, lost = 1, soak.ET = "1s", now.utc = 2026-05-01T13:00:01 }
        expect."Main.info" = { firstScan = true, downtimeKnown = true, downtime = "3h", fromBackup = true }
        [[step]]
        after = "10ms"
        expect.Main.info = { firstScan = false, downtime = "3h" }
        [[step]]
        at = "2s"
        restart = true
        wall_time = 1970-01-01
        wall_time_valid = false
        expect.Main = { soak.ET = "2s", now.valid = false, now.today = 1970-01-01, info.downtimeKnown = false }"#;
    play(&with_scenario(program, scenario), &[]).exits(0);
}

#[test]
fn two_outputs_cannot_share_a_file_however_it_is_spelt() {
    let ran = tank("length = '1s'", &["--trace", "a", "--plot", "./a"]);
    ran.exits(1).says(&["need a file each"]);
}
