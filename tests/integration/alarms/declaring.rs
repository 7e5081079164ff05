//! Which variables are alarms, and what their messages are.

use serde_json::json;

use super::*;

fn declared(program: &str) -> Vec<String> {
    let report = Site::new(program, "").ok(&["check", "--json"]).json();
    let all = report["alarms"].as_array().into_iter().flatten();
    let line = |it: &Value| {
        ["path", "severity", "message"]
            .map(|key| it[key].as_str().unwrap().to_owned())
            .join(" | ")
    };
    all.map(line).collect()
}

#[test]
fn every_instance_is_found_with_a_message_that_says_which() {
    let program = "
        FUNCTION_BLOCK Valve
          VAR {attribute 'alarm' := 'No flow'} {attribute 'severity' := 'High'} dry : LatchedAlarm; END_VAR
        END_FUNCTION_BLOCK
        FUNCTION_BLOCK Bed
          VAR_IN_OUT other : Valve; END_VAR
          VAR valve : Valve; {attribute 'alarm' := 'Check {label} now'} lost : BOOL; END_VAR
        END_FUNCTION_BLOCK
        FUNCTION_BLOCK Mine EXTENDS LatchedAlarm VAR extra : INT; END_VAR END_FUNCTION_BLOCK
        PROGRAM Main
          VAR
            {attribute 'label' := 'Bed'} beds : ARRAY[1..2] OF Bed;
            {attribute 'severity' := 'low'} spare : Valve;
            {attribute 'alarm' := 'Door open'} doors : ARRAY[0..0, 3..4] OF BOOL;
            {attribute 'label' := 'Line pressure'} limit : LimitAlarm;
            plain : Mine;
            {attribute 'alarm' := 'Twin'} a, b : BOOL;
            quiet : ARRAY[1..1000000] OF BOOL;
          END_VAR
        END_PROGRAM";
    assert_eq!(
        declared(program),
        [
            "Main.beds[1].valve.dry | high | Bed [1]: No flow",
            "Main.beds[1].lost | medium | Check Bed [1] now",
            "Main.beds[2].valve.dry | high | Bed [2]: No flow",
            "Main.beds[2].lost | medium | Check Bed [2] now",
            "Main.spare.dry | low | spare: No flow",
            "Main.doors[0,3] | medium | Door open [0,3]",
            "Main.doors[0,4] | medium | Door open [0,4]",
            "Main.limit.highAlarm | medium | Line pressure: Too high",
            "Main.limit.lowAlarm | medium | Line pressure: Too low",
            "Main.plain | medium | plain",
            "Main.a | medium | Twin (Main.a)",
            "Main.b | medium | Twin (Main.b)",
        ]
    );
}

#[test]
fn a_programs_own_block_of_that_name_is_no_alarm() {
    let program = "FUNCTION_BLOCK LatchedAlarm VAR_OUTPUT active : INT; END_VAR END_FUNCTION_BLOCK
        PROGRAM Main VAR a : LatchedAlarm; END_VAR END_PROGRAM";
    assert!(declared(program).is_empty());
}

#[test]
fn an_attribute_that_has_no_effect_is_warned_of() {
    let program = "PROGRAM Main VAR
        {attribute 'alarm' := 'Low'} level : REAL;
        {attribute 'alarm' := 'Low'} {attribute 'severity' := 'urgent'} low : BOOL;
        END_VAR END_PROGRAM";
    Site::new(program, "").ok(&["check"]).says(&[
        "W0321",
        "REAL cannot be an alarm",
        "`urgent` is not a severity",
        "Alarms in the program: 1.",
    ]);
}

#[test]
fn history_records_them_unasked() {
    let site = Site::new(PLANT, HISTORY);
    let _daemon = site.start();
    set(&site, "low", "TRUE");
    wait_for_story(&site, "Main.tankLow", "alarm");
    let recorded = site.ok(&["history", "Main", "--json"]).json();
    let paths = Vec::from_iter(recorded.as_object().unwrap().keys());
    let wanted = ["tankLow", "pulse", "dry.present", "dry.active"].map(|it| format!("Main.{it}"));
    assert_eq!(json!(paths), json!(wanted));
    let rows = recorded["Main.tankLow"].as_array().unwrap();
    assert_eq!(rows.last().unwrap()["value"], true);
}
