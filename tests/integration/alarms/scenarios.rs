//! Alarms in the simulator, and the block for limits.

use super::PLANT;
use crate::sim;
use crate::support::Ran;

fn play(program: &str, scenario: &str) -> Ran {
    sim::play(&sim::with_scenario(program, scenario), &[])
}

#[test]
fn a_scenario_expects_and_acknowledges_them() {
    let scenario = r#"step = [
        { at = "0s", expect_alarm."*" = false, for = "1s" },
        { at = "1s", set = { "Main.blink" = true, "Main.noFlow" = true, "Main.delay" = "1s" } },
        { at = "1500ms", expect_alarm."Main.pulse" = { active = false, acknowledged = false } },
        { at = "1500ms", expect_alarm.Main.dry = true, within = "1s" },
        { at = "3s", acknowledge = ["Main.dry"], expect."Main.dry.unacknowledged" = false },
        { at = "3s", expect_alarm."Main.pulse".acknowledged = false },
        { at = "4s", running = false, expect_alarm."Main.dry" = { active = true, known = false } },
        { at = "5s", running = true },
        { at = "6s", power_cut = true, expect_alarm.Main.dry = { active = true, acknowledged = true }, for = "3s" },
        { at = "9s", expect."Main.dry" = { present = true, unacknowledged = false } },
        { at = "10s", set."Main.noFlow" = false, acknowledge = ["*"] },
        { at = "10s", expect_alarm."*" = { active = false, acknowledged = true } },
    ]"#;
    play(PLANT, scenario).exits(0).says(&["20 met, 0 missed"]);
}

#[test]
fn a_miss_and_a_mistake_are_told_with_their_lines() {
    let missed = "[[step]]\nat = '1s'\nexpect_alarm.'Main.dry' = true";
    (play(PLANT, missed).exits(1)).says(&[
        "expected Main.dry to be active, but it is not active",
        "s.toml:3",
    ]);
    let wrong = "[[step]]\nat = '1s'\nacknowledge = ['Main.dyr']\nexpect_alarm.'Main.low' = true
        expect_alarm.'Main.dry'.active = 'yes'\nexpect_alarm.'Main.pulse' = {}";
    play(PLANT, wrong).exits(1).says(&[
        "did you mean `Main.dry`?",
        "the program has no alarm `Main.low`",
        "expected true or false",
        "this expects nothing",
    ]);
}

#[test]
fn one_that_chatters_clears_once_it_has_been_quiet() {
    let program =
        "PROGRAM Main VAR {attribute 'alarm'} loose : BOOL; shakes : BOOL := TRUE; END_VAR
        loose := shakes AND NOT loose; END_PROGRAM";
    let scenario = r#"step = [
        { at = "5s", set."Main.shakes" = false, expect_alarm."Main.loose" = true, for = "9s" },
        { after = "0s", expect_alarm."Main.loose" = false, within = "2s" },
    ]"#;
    play(program, scenario).exits(0);
}

#[test]
fn a_limit_alarm_has_hysteresis_and_both_delays() {
    let program = "PROGRAM Main
        VAR bar : REAL := 3.0; ack, broken : BOOL; onlyHigh : LimitAlarm;
          p : LimitAlarm := (high := 5.0, low := 1.0, hysteresis := 0.5, delay := T#2s, clearDelay := T#3s);
        END_VAR
        p(value := SEL(broken, bar, SQRT(-bar)), acknowledge := ack); onlyHigh(value := bar, high := 100.0); END_PROGRAM";
    let scenario = r#"step = [
        { at = "0s", set."Main.bar" = 5.0, expect_alarm."*" = false, for = "5s" },
        { after = "0s", set."Main.bar" = 5.1, expect_alarm."*" = false, for = "1s" },
        { after = "0s", set."Main.bar" = 4.9, expect_alarm."*" = false, for = "5s" },
        { after = "0s", set."Main.bar" = 5.1, expect."Main.p.tooHigh" = false, for = "2s" },
        { after = "0s", expect_alarm."Main.p" = { highAlarm = true, lowAlarm = false } },
        { after = "1s", set."Main.bar" = 4.6, expect."Main.p.tooHigh" = true, for = "10s" },
        { after = "0s", set."Main.broken" = true, expect."Main.p.tooHigh" = true, for = "10s" },
        { after = "0s", set = { "Main.broken" = false, "Main.bar" = 4.5 }, expect."Main.p.tooHigh" = true, for = "3s" },
        { after = "0s", expect."Main.p" = { present = false, active = true } },
        { after = "1s", set."Main.ack" = true, expect."Main.p.active" = false },
        { after = "1s", set."Main.bar" = -1e30, expect."Main.p.tooLow" = true, within = "2s" },
        { after = "1s", set."Main.bar" = 1.4, expect_alarm."Main.p.lowAlarm" = true, for = "10s" },
        { after = "0s", acknowledge = ["Main.p"], set."Main.bar" = 1.5 },
        { after = "3s", expect = { "Main.p.active" = false, "Main.onlyHigh.active" = false } },
    ]"#;
    play(program, scenario).exits(0);
}
