use serde_json::json;

use super::TANK;
use crate::support::{Ran, Site};

fn sim(program: &str, options: &[&str]) -> Ran {
    let site = Site::empty();
    site.write("main.st", program);
    site.run(&[&["sim", "main.st"], options].concat())
}

#[test]
fn json_lists_every_leaf_in_its_own_form() {
    let program = "
        TYPE Mode : (Off, Auto); END_TYPE
        VAR_GLOBAL gMode : Mode := Auto; END_VAR
        PROGRAM Main
          VAR m : ARRAY[1..1, 1..2] OF WORD := [7, 16#FF]; r : REAL := 0.1; s : STRING := 'a\"b';
              t : TIME := T#90s; edge : R_TRIG; END_VAR
          edge(CLK := TRUE);
        END_PROGRAM";
    let values = json!({
        "gMode": "Auto", "Main.m[1,1]": 7, "Main.m[1,2]": 255, "Main.r": 0.1, "Main.s": "a\"b",
        "Main.t": "T#1m30s", "Main.edge.CLK": true, "Main.edge.Q": true, "Main.edge.M": true,
    });
    let report = sim(program, &["--json"]).exits(0).json();
    assert_eq!(report, json!({"scans": 1, "values": values, "fault": null}));
}

#[test]
fn a_length_is_given_in_scans_or_in_time() {
    for (options, scans) in [
        (["--scans", "0"], 0),
        (["--scans", "3000"], 3000),
        (["--for", "1m"], 6000),
        (["--for", "T#25ms"], 3),
    ] {
        let report = sim(TANK, &[&options[..], &["--json"]].concat())
            .exits(0)
            .json();
        assert_eq!(
            (&report["scans"], &report["values"]["Main.scans"]),
            (&json!(scans), &json!(scans))
        );
    }
}

#[test]
fn text_shows_what_is_published_or_else_what_is_watched() {
    let all = sim(TANK, &["--scans", "2"]).exits(0).says(&[
        "Main.low.ET = T#0",
        "Main.mode = Off",
        "2 scans, 20ms simulated",
    ]);
    assert!(!all.stdout.contains("StartTime"), "{all:?}");
    let some = sim(TANK, &["--watch", "main.LOW.p*"]).exits(0);
    assert_eq!(some.stdout, "Main.low.PT = T#1s\n1 scan, 10ms simulated\n");
}

#[test]
fn a_fault_exits_3_with_the_values_of_the_last_whole_scan() {
    let program = "PROGRAM Main VAR left : INT := 3; share : INT; END_VAR\nleft := left - 1;\nshare := 6 / left;\nEND_PROGRAM";
    let ran = sim(program, &["--scans", "9", "--json"])
        .exits(3)
        .says(&["fault at 20ms", "share := 6 / left;"]);
    let report = ran.json();
    assert_eq!(report["scans"], 2);
    assert_eq!(report["values"], json!({"Main.left": 1, "Main.share": 6}));
    let fault = &report["fault"];
    assert_eq!(
        (&fault["file"], &fault["line"], &fault["instance"]),
        (&json!("main.st"), &json!(3), &json!("Main"))
    );
}

#[test]
fn the_start_date_and_zone_can_be_chosen() {
    let program = "PROGRAM Main VAR now : WallClock; END_VAR now(); END_PROGRAM";
    let times = |options: &[&str]| {
        let values = &sim(program, &[options, &["--json"]].concat())
            .exits(0)
            .json()["values"];
        json!([values["Main.now.local"], values["Main.now.utc"]])
    };
    let zone = "CET-1CEST,M3.5.0,M10.5.0/3";
    assert_eq!(
        times(&[]),
        json!(["DT#2026-01-01-00:00:00", "DT#2026-01-01-00:00:00"])
    );
    assert_eq!(
        times(&["--start", "2031-07-01T06:30", "--timezone", zone]),
        json!(["DT#2031-07-01-06:30:00", "DT#2031-07-01-04:30:00"])
    );
    assert_eq!(
        times(&["--start", "2031-02-01T06:30Z", "--timezone", zone]),
        json!(["DT#2031-02-01-07:30:00", "DT#2031-02-01-06:30:00"])
    );
}

#[test]
fn settings_give_the_cycle_and_a_healthy_field_and_no_state_is_made() {
    let program = "PROGRAM Main VAR up, good, other : BOOL; level : INT; END_VAR END_PROGRAM";
    let settings = r#"
        cycle = "250ms"
        [[devices]]
        name = "tank"
        tcp = "127.0.0.1:1"
        online = "Main.up"
        inputs = [{ var = "Main.level", table = "input", address = 0, format = "i16", valid = "Main.good" }]"#;
    let site = Site::new(program, settings);
    let report = site.ok(&["sim", "--for", "2s", "--json"]).json();
    assert_eq!(report["scans"], 8);
    assert_eq!(
        report["values"],
        json!({"Main.up": true, "Main.good": true, "Main.other": false, "Main.level": 0})
    );
    assert!(!site.path().join("state").exists());
    assert_eq!(
        site.ok(&["sim", "main.st", "--for", "2s", "--json"]).json()["scans"],
        200
    );
}

#[test]
fn wrong_usage_exits_2_and_what_is_refused_exits_1() {
    sim(TANK, &["--for", "24"]).exits(2).says(&["unit"]);
    sim(TANK, &["--for", "1s", "--scans", "3"]).exits(2);
    sim(TANK, &["--start", "2026-02-30"])
        .exits(2)
        .says(&["is not a date"]);
    sim(TANK, &["--start", "9999-01-01"])
        .exits(2)
        .says(&["year"]);
    sim(TANK, &["--timezone", "Mars/Olympus"])
        .exits(2)
        .says(&["Mars/Olympus"]);
    sim(TANK, &["--watch", "Main.vlave"])
        .exits(1)
        .says(&["Main.valve"]);
    sim(TANK, &["--scenario", "absent.toml"])
        .exits(1)
        .says(&["absent.toml"]);
    sim("FUNCTION_BLOCK Idle END_FUNCTION_BLOCK", &[])
        .exits(1)
        .says(&["no PROGRAM"]);
    let refused = sim("PROGRAM Main\nx := 1;\nEND_PROGRAM", &["--json"])
        .exits(1)
        .json();
    assert_eq!(refused["diagnostics"][0]["line"], 2);
}

#[test]
fn a_missing_file_on_the_command_line_is_not_blamed_on_settings() {
    let ran = Site::empty()
        .run(&["sim", "nope.st"])
        .exits(1)
        .says(&["nope.st"]);
    assert!(!ran.stderr.contains("settings"), "{}", ran.stderr);
}
