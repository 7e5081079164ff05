//! What is kept over a restart, and what is not.

use serde_json::{Value, json};

use super::*;

pub const EVERY_TYPE: &str = include_str!("fixtures/every-type.st");

/// A site whose store holds a value of every type, with its daemon stopped.
pub fn filled_site() -> Site {
    let site = site(EVERY_TYPE, "");
    let daemon = run(&site);
    set(&site, &[("Main.fill", "TRUE")]);
    site.wait_for_value("Main.fresh", 1);
    daemon.terminate();
    site
}

/// Asserts that the running program has what `every-type.st` stores, and nothing else of it.
#[track_caller]
pub fn assert_filled(site: &Site) {
    #[rustfmt::skip]
    let expected = [
        ("gSeason", json!(2026)), ("Main.serial", json!(77)), ("Main.fresh", json!(0)), ("Main.flag", json!(true)),
        ("Main.meters[2].litres", json!(1.5)), ("Main.meters[2].calls", json!(0)), ("Main.meters[1].litres", json!(0.0)),
        ("Main.s8", json!(i8::MIN)), ("Main.s16", json!(i16::MIN)), ("Main.s32", json!(i32::MIN)), ("Main.s64", json!(i64::MIN)),
        ("Main.u8", json!(u8::MAX)), ("Main.u16", json!(u16::MAX)), ("Main.u32", json!(u32::MAX)), ("Main.u64", json!(u64::MAX)),
        ("Main.b8", json!(0xA5)), ("Main.b16", json!(0xA55A)), ("Main.b32", json!(0xDEAD_BEEF_u32)), ("Main.b64", json!(u64::MAX)),
        ("Main.tenth", json!(0.1)), ("Main.tiny", json!(5e-324)), ("Main.nan", json!("NaN")), ("Main.infinite", json!("-inf")),
        ("Main.span", json!("T#-1d2h3ms")), ("Main.longSpan", json!("LTIME#1ns")), ("Main.day", json!("D#2026-05-01")),
        ("Main.hour", json!("TOD#23:59:59.500")), ("Main.moment", json!("DT#2026-05-01-06:30:00")),
        ("Main.letter", json!("A")), ("Main.wideLetter", json!("€")), ("Main.name", json!("Bed \"é\" '1'\n")),
        ("Main.raw", json!("ÿ€")), ("Main.wide", json!("水")),
        ("Main.mode", json!("Hand")), ("Main.level", json!("High")), ("Main.share", json!(100)),
        ("Main.points[-1].x", json!(4)), ("Main.points[0].tag", json!("north")), ("Main.grid[2,1]", json!(21)),
        ("Main.bits.whole", json!(0x7FC0_1234)),
        ("Main.beds[2].runs", json!(1)), ("Main.beds[2].counter.CV", json!(1)), ("Main.beds[2].timer.Q", json!(true)),
        ("Main.beds[2].scratch", json!(0)), ("Main.beds[1].runs", json!(0)),
    ];
    let values = site.values(&["*"]);
    for (path, value) in expected {
        assert_eq!(values[path], value, "{path}");
    }
    assert!(
        values["Main.minusZero"]
            .as_f64()
            .unwrap()
            .is_sign_negative()
    );
    let stored = stored(site);
    assert_eq!(stored["Main.chosen"], "Main.grid[2,1]");
    assert_eq!(stored.get("Main.nothing"), Some(&Value::Null));
}

#[test]
fn every_type_and_shape_comes_back_exactly() {
    let site = filled_site();
    let before = site.ok(&["retain", "export"]).json();
    let daemon = run(&site);
    assert_filled(&site);
    daemon.terminate();
    assert_eq!(
        site.ok(&["retain", "export"]).json()["values"],
        before["values"]
    );
}

#[test]
fn a_timer_resumes_and_an_edge_does_not_fire_again() {
    let program = "
        PROGRAM Main
          VAR RETAIN timer : TON; edge : R_TRIG; edges : INT; END_VAR
          VAR begun : BOOL; before, after : TIME; END_VAR
          IF NOT begun THEN before := timer.ET; END_IF;
          timer(IN := TRUE, PT := T#1h);
          IF NOT begun THEN after := timer.ET; END_IF;
          begun := TRUE;
          edge(CLK := TRUE);
          IF edge.Q THEN edges := edges + 1; END_IF;
        END_PROGRAM";
    let site = site(program, "");
    let daemon = run(&site);
    wait_for(
        "the timer to run",
        || nanos(&site.value("Main.timer.ET")),
        |elapsed| *elapsed > 100_000_000,
    );
    daemon.terminate();
    let saved = stored(&site)["Main.timer.ET"].clone();

    let _daemon = run(&site);
    assert_eq!(site.value("Main.before"), saved);
    let step = nanos(&site.value("Main.after")) - nanos(&saved);
    assert!(
        (0..=10_000_000).contains(&step),
        "the timer moved {step} ns while furrow was down"
    );
    assert_eq!(site.value("Main.edges"), 1);
}

pub fn nanos(literal: &Value) -> i128 {
    let text = literal.as_str().unwrap().trim_start_matches("T#");
    humantime::parse_duration(text).unwrap().as_nanos() as i128
}

#[test]
fn a_program_instance_can_be_retained_whole() {
    let program = "
        PROGRAM Count VAR n : INT; END_VAR VAR NON_RETAIN m : INT; END_VAR END_PROGRAM
        CONFIGURATION Site RESOURCE Cpu ON PLC
          TASK Fast(INTERVAL := T#10ms, PRIORITY := 0);
          PROGRAM RETAIN kept WITH Fast : Count;
          PROGRAM plain WITH Fast : Count;
        END_RESOURCE END_CONFIGURATION";
    let site = site(program, "");
    store(&site, &[("kept.n", "1"), ("kept.m", "2"), ("plain.n", "3")]);
    let _daemon = run(&site);
    assert_eq!(
        site.values(&["*"]),
        json!({"kept.n": 1, "kept.m": 0, "plain.n": 0, "plain.m": 0})
    );
}

#[test]
fn the_settings_can_keep_what_the_program_does_not() {
    let program = "
        PROGRAM Main
          VAR hours, other : INT; slots : ARRAY[1..3] OF INT; word AT %MW3 : INT; END_VAR
        END_PROGRAM";
    let site = site(program, r#"also = ["main.HOURS", "Main.slots[2]", "%M*"]"#);
    store(
        &site,
        &[
            ("Main.hours", "1"),
            ("Main.other", "2"),
            ("Main.slots", "[3,4,5]"),
            ("Main.word", "6"),
        ],
    );
    let _daemon = run(&site);
    let expected = json!({
        "Main.hours": 1, "Main.other": 0, "Main.slots[1]": 0, "Main.slots[2]": 4, "Main.slots[3]": 0, "Main.word": 6,
    });
    assert_eq!(site.values(&["Main"]), expected);
}

#[test]
fn a_change_is_saved_with_no_stop_and_no_write() {
    let program = "PROGRAM Main VAR RETAIN total : INT; END_VAR VAR wanted : INT; END_VAR total := wanted; END_PROGRAM";
    let site = site(program, "interval = \"50ms\"");
    let daemon = run(&site);
    set(&site, &[("Main.wanted", "8")]);
    wait_for(
        "the save",
        || stored(&site),
        |stored| stored["Main.total"] == 8,
    );
    drop(daemon);
    assert_eq!(stored(&site)["Main.total"], 8);
}
