//! What did not happen: elements that no index came to, tasks that were not started, and buttons
//! that were pressed in vain.

use serde_json::json;

use super::{SETTINGS, Why, line_of};
use crate::support::{Device, Site};

const PROGRAM: &str = "
TYPE Setup : STRUCT limit : INT := 3; END_STRUCT END_TYPE
PROGRAM MainType
  VAR
    cmd, button, enable : BOOL; go : BOOL := TRUE; mode, i, x, phase : INT;
    nz : INT := 2; cur, pick : INT := 1; none : INT;
    z, zones, idle : ARRAY[1..3] OF BOOL; delays : ARRAY[1..3] OF TON;
    setup : Setup; setups : ARRAY[1..2] OF Setup; delay : TON;
  END_VAR
  IF cmd AND enable THEN mode := 1; END_IF; cmd := FALSE;
  IF button AND enable THEN mode := 2; END_IF;
  button := FALSE;
  FOR i := 1 TO nz DO
    z[i] := go;
    delays[i](IN := go, PT := T#0s);
  END_FOR;
  FOR i := 1 TO none DO idle[i] := go; END_FOR;
  zones[cur] := go;
  setup := setups[pick];
  CASE phase OF
    0: x := 1;
    1: x := 2;
  END_CASE;
  delay(IN := go, PT := T#1h);
END_PROGRAM
PROGRAM EventType
  VAR done : BOOL; END_VAR
  done := TRUE;
END_PROGRAM
PROGRAM ChartType
  VAR valve, dry : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Wet := dry; END_TRANSITION
  STEP Wet: valve(N); END_STEP
  TRANSITION FROM Wet TO Idle := NOT dry; END_TRANSITION
END_PROGRAM
CONFIGURATION Site
  VAR_GLOBAL call : BOOL; END_VAR
  RESOURCE Gateway ON PLC
    TASK fast(INTERVAL := T#50ms, PRIORITY := 1);
    TASK slow(INTERVAL := T#200ms, PRIORITY := 2);
    TASK rare(SINGLE := call, PRIORITY := 3);
    PROGRAM Main WITH fast : MainType;
    PROGRAM Chart WITH slow : ChartType;
    PROGRAM Event WITH rare : EventType;
  END_RESOURCE
END_CONFIGURATION";

#[test]
fn what_did_not_happen_has_a_cause() {
    let site = Site::new(PROGRAM, SETTINGS);
    let _daemon = site.start();
    let line = |text| line_of(PROGRAM, text);
    site.wait_for_value("Main.z[1]", true);
    for button in ["Main.cmd", "Main.button"] {
        site.ok(&["set", button, "TRUE"]);
        site.wait_for_value(button, false);
    }

    let done = Why::ask(&site, &["Event.done"]);
    let trigger = done.has(json!({"kind": "trigger", "task": "rare", "held": false}));
    assert_eq!(trigger["skipped"]["line"], line("done := TRUE"));
    done.has(json!({"path": "call", "value": false}));

    let mode = Why::ask(&site, &["Main.mode"]);
    for button in ["Main.cmd", "Main.button"] {
        mode.has(json!({"path": button, "value": false, "kind": "statement"}));
        mode.has(json!({"path": button, "value": true, "kind": "overwritten", "via": "control"}));
    }

    for (path, statement, cause) in [
        ("Main.z[3]", "z[i] :=", "Main.nz"),
        ("Main.delays[3].Q", "delays[i](", "Main.nz"),
        ("Main.idle[2]", "idle[i] :=", "Main.none"),
        ("Main.zones[2]", "zones[cur] :=", "Main.cur"),
    ] {
        let why = Why::ask(&site, &[path]);
        why.has(json!({"kind": "index", "line": line(statement)}));
        why.has(json!({"path": cause}));
    }
    assert!(Why::ask(&site, &["Main.setup.limit"]).blames("Main.pick"));

    let case = Why::ask(&site, &["Main.x"]);
    case.has(json!({"kind": "condition", "line": line("CASE phase"), "skipped": null}));
    let timing = Why::ask(&site, &["Main.delay.Q"]);
    assert_eq!(timing.root()["block"], "TON");
    assert_eq!(timing.root()["also"][0]["path"], "Main.delay.ET");

    // Also between the runs of its task.
    site.ok(&["stop"]);
    assert!(Why::with_notes(&site, &["Chart.valve"]).blames("Chart.dry"));
    site.ok(&["start"]);

    site.ok(&["set", "call", "TRUE"]);
    site.ok(&["set", "Chart.dry", "TRUE"]);
    site.wait_for_value("Event.done", true);
    site.wait_for_value("Chart.valve", true);
    let done = Why::ask(&site, &["Event.done"]);
    done.has(json!({"kind": "trigger", "task": "rare", "held": true}));
    done.has(json!({"path": "call", "value": true, "kind": "write"}));
    let chart = Why::ask(&site, &["Chart.valve"]);
    chart.has(json!({"path": "Chart.Wet.X", "value": true, "block": "the chart"}));
    chart.has(json!({"path": "Chart.dry", "kind": "write"}));
    assert!(!chart.0.to_string().contains("__"), "{:#}", chart.0);

    // The replay of all three tasks agrees with every checkpoint.
    let replayed = site.ok(&["replay", "--json"]).json();
    assert_eq!(replayed["values"]["Event.done"], true);
    assert!(replayed["checkpoints"].as_i64() >= Some(2));
}

#[test]
fn a_flag_names_its_device_and_a_recorder_that_was_off_leaves_a_gap() {
    let program = "PROGRAM Main VAR level, limit : INT; online, ok, valve : BOOL; END_VAR
        valve := online AND ok; END_PROGRAM";
    let mut device = Device::start();
    let devices = format!(
        "[[devices]]\nname = 'board'\n{}\npoll = '20ms'\nonline = 'Main.online'
         inputs = [{{ var = 'Main.level', table = 'holding', address = 0, format = 'i16', valid = 'Main.ok' }}]\n",
        device.setting()
    );
    let settings = format!("{SETTINGS}{devices}");
    let site = Site::new(program, &settings);
    let _daemon = site.start();
    site.wait_for_value("Main.valve", true);
    let before = jiff::Timestamp::now();
    device.stop();
    site.wait_for_value("Main.online", false);
    let after = jiff::Timestamp::now();

    site.set_settings(&settings.replace("[recorder]\n", ""));
    site.ok(&["reload"]);
    site.ok(&["set", "Main.limit", "7"]);
    site.set_settings(&settings);
    site.ok(&["reload"]);

    let lost = Why::with_notes(&site, &["Main.valve"]);
    for flag in ["Main.online", "Main.ok"] {
        let flag = lost.has(json!({"path": flag, "device": "board", "quality": "bad"}));
        assert!(flag["text"].as_str().unwrap().contains("device lost"));
        let since = super::time_of(flag);
        assert!(before.as_second() - 1 <= since.as_second() && since <= after);
    }
    assert_eq!(
        Why::with_notes(&site, &["Main.limit"]).root()["kind"],
        "gap"
    );
    site.ok(&["replay"]).says(&["the recording has a gap"]);
}
