//! Causes within the program: operands, branches, calls, copies and earlier scans.

use jiff::Timestamp;
use serde_json::json;

use super::{SETTINGS, Why, line_of, time_of};
use crate::support::{Site, wait_for};

const PROGRAM: &str = "
TYPE Setup : STRUCT limit : REAL := 30.0; crop : STRING[20] := 'Leek'; END_STRUCT END_TYPE
FUNCTION Above : BOOL
  VAR_INPUT reading, level : REAL; END_VAR
  IF reading <= level THEN RETURN; END_IF;
  Above := TRUE;
END_FUNCTION
FUNCTION_BLOCK Bed
  VAR_IN_OUT gate : BOOL; END_VAR
  VAR_INPUT setup : Setup; moisture : REAL; END_VAR
  gate := NOT Above(moisture, setup.limit);
END_FUNCTION_BLOCK
PROGRAM Main
  VAR
    a : BOOL := TRUE; b : BOOL; c : BOOL := TRUE; all : BOOL;
    auto : BOOL := TRUE; rain, dry, valve : BOOL;
    trip, reset, latched, start, stop, running, late : BOOL;
    wanted, opened, gates : ARRAY[1..3] OF BOOL;
    setups : ARRAY[1..3] OF Setup; beds : ARRAY[1..3] OF Bed; moisture : REAL := 35.0;
    scans : DINT; i, phase : INT; label : STRING; wide : WSTRING; number : INT;
    delay : TON;
  END_VAR
  all := a AND b AND c;
  IF auto AND NOT rain THEN
    IF dry THEN
      valve := TRUE;
    END_IF;
  END_IF;
  IF trip THEN latched := TRUE; trip := FALSE; END_IF;
  IF reset THEN latched := FALSE; END_IF;
  running := (start OR running) AND NOT stop;
  FOR i := 1 TO 3 DO
    IF wanted[i] THEN opened[i] := TRUE; END_IF;
    beds[i](gate := gates[i], setup := setups[i], moisture := moisture);
  END_FOR;
  CASE phase OF
    0: IF latched THEN phase := 1; END_IF;
    1: IF reset THEN phase := 0; END_IF;
  END_CASE;
  label := REPLACE(CONCAT(MID(setups[2].crop, 3, 2), REAL_TO_STRING(moisture)), '-', 1, 2);
  wide := INSERT(RIGHT(STRING_TO_WSTRING(label), 3), \"é\", 1);
  number := STRING_TO_INT(DELETE(LEFT(label, 5), 3, 1)) + FIND(label, '35') + LEN(wide);
  delay(IN := running, PT := T#100ms, Q => late);
  scans := scans + 1;
END_PROGRAM";

fn let_scans_pass(site: &Site) {
    let scans = || site.value("Main.scans").as_i64().unwrap();
    let first = scans();
    wait_for("more scans", scans, |now| *now > first + 3);
}

#[test]
fn causes_are_followed_through_the_language() {
    let site = Site::new(PROGRAM, SETTINGS);
    let _daemon = site.start();
    let line = |text| line_of(PROGRAM, text);
    let_scans_pass(&site);
    let early = Timestamp::now();
    for (path, value) in [
        ("Main.rain", "TRUE"),
        ("Main.trip", "TRUE"),
        ("Main.start", "TRUE"),
        ("Main.wanted[1]", "TRUE"),
        ("Main.setups[2].limit", "40.0"),
        ("Main.start", "FALSE"),
    ] {
        site.ok(&["set", path, value]);
    }
    let written = Timestamp::now();
    let_scans_pass(&site);
    site.write("main.st", "an edit that was never loaded");

    let all = Why::ask(&site, &["main.ALL"]);
    assert_eq!(
        json!([all.0["path"], all.0["value"]]),
        json!(["Main.all", false])
    );
    all.has(
        json!({"kind": "statement", "line": line("all := a"), "source": "all := a AND b AND c;"}),
    );
    all.has(json!({"path": "Main.b", "value": false, "kind": "initial"}));
    assert!(!all.blames("Main.a") && !all.blames("Main.c"));
    assert_eq!(
        all.root()["also"][1],
        json!({"path": "Main.c", "value": true, "literal": "TRUE"})
    );

    // Both conditions stood in the way, though the second was never reached.
    let valve = Why::ask(&site, &["Main.valve"]);
    let outer = valve.has(json!({"kind": "condition", "line": line("IF auto"), "held": false}));
    assert_eq!(outer["skipped"]["line"], line("valve := TRUE"));
    valve.has(json!({"path": "Main.rain", "value": true, "kind": "write", "via": "control"}));
    valve.has(json!({"path": "Main.dry", "value": false}));
    assert!(!valve.blames("Main.auto"));
    let before = Why::ask(&site, &["Main.valve", "--at", &early.to_string()]);
    assert!(before.blames("Main.dry") && !before.blames("Main.rain"));

    // The button is long since off again.
    let phase = Why::ask(&site, &["Main.phase"]);
    let latch = phase.has(json!({"path": "Main.latched", "line": line("IF trip")}));
    assert!(early < time_of(latch) && time_of(latch) < written);
    phase.has(json!({"path": "Main.trip", "value": true, "kind": "write"}));
    phase.has(json!({"kind": "condition", "line": line("1: IF reset"), "held": false}));

    let late = Why::ask(&site, &["Main.late"]);
    late.has(json!({"path": "Main.delay.Q", "kind": "block", "block": "TON"}));
    late.has(json!({"path": "Main.start", "value": true, "kind": "write"}));
    let inside = Why::ask(&site, &["Main.delay.Q", "--library", "--depth", "3"]);
    inside.has(json!({"kind": "statement", "source": "Q := TRUE;"}));
    assert!(inside.causes().iter().any(|cause| cause["cut"] == true));

    let opened = Why::ask(&site, &["Main.opened[2]"]);
    assert!(opened.blames("Main.wanted[2]") && !opened.blames("Main.wanted[3]"));

    let gate = Why::ask(&site, &["Main.gates[2]"]);
    gate.has(json!({"path": "Main.gates[2]", "value": true, "line": line("gate := NOT")}));
    gate.has(json!({"kind": "condition", "line": line("IF reading"), "held": true}));
    gate.has(json!({"path": "reading", "value": 35.0}));
    gate.has(json!({"path": "Main.setups[2].limit", "value": 40.0, "kind": "write"}));

    let number = Why::ask(&site, &["Main.number"]);
    number.has(json!({"path": "Main.label", "value": "e-k35.0"}));
    number.has(json!({"path": "Main.setups[2].crop", "value": "Leek"}));

    site.ok(&["why", "Main.scans"]).says(&[
        &format!("set by main.st:{}", line("scans := scans")),
        "as earlier scans left it",
    ]);
    let refuses = |words: &[&str], why| site.run(&[&["why"], words].concat()).exits(1).says(&[why]);
    refuses(&["Main.valv"], "did you mean `Main.valve`");
    refuses(&["Main.gates"], "such as `Main.gates[1]`");
    refuses(&["Main.a", "--at", "dusk"], "`dusk` is not a time");
    refuses(&["Main.a", "--at", "-2h"], "the recording begins at");
}

#[test]
fn a_chart_s_output_does_not_lead_to_a_chart_that_drives_another() {
    let program = "
        VAR_GLOBAL lamp, pump : BOOL; END_VAR
        PROGRAM Other INITIAL_STEP Lit: lamp(N); END_STEP END_PROGRAM
        PROGRAM Main
          VAR scans : INT; done : BOOL; END_VAR
          INITIAL_STEP Water: pump(N); Count(N); END_STEP
          TRANSITION FROM Water TO Rest := done; END_TRANSITION
          STEP Rest: Count(N); END_STEP
          ACTION Count: scans := scans + 1; END_ACTION
        END_PROGRAM";
    let site = Site::new(program, SETTINGS);
    let _daemon = site.start();
    let_scans_pass(&site);
    site.ok(&["set", "Main.done", "TRUE"]);
    let_scans_pass(&site);
    let pump = Why::ask(&site, &["pump"]);
    assert!(pump.blames("Main.Water.X"), "{:#}", pump.0);
    assert!(!pump.blames("Other.Lit.X"), "{:#}", pump.0);
}
