//! In `furrow sim`.

use super::*;
use crate::support::Ran;

const SCENARIO: &str = "
[[step]]
at = '1s'
set.'Irrigation.zone' = 9
expect_faulted = ['Irrigation']
expect_wire = { 'Irrigation.pump' = false, 'Irrigation.valve' = true }
[[step]]
at = '1500ms'
expect_wire = { 'Irrigation.valve' = false, 'Frost.heater' = true }
expect = { before = 100, after = 100 }
for = '400ms'
[[step]]
at = '2s'
set.'Irrigation.zone' = 1
start = ['Irrigation']
expect_faulted = []
expect_wire.'Irrigation.pump' = true
expect = { 'Irrigation.info.downtime' = '1s', 'Frost.scans' = 201, 'Frost.torn' = 0 }
";

fn play(key: &str, scenario: &str) -> Ran {
    let site = Site::new(
        FARM,
        &format!("{key}{}", relays_at("tcp = '127.0.0.1:502'")),
    );
    site.write("s.toml", scenario);
    site.run(&["sim", "--scenario", "s.toml", "--json"])
}

#[test]
fn a_scenario_provokes_a_fault_and_starts_the_program_again() {
    let report = play(ALONE, SCENARIO).exits(0).json();
    assert_eq!(report["scenario"]["passed"], 12);
    assert_eq!(report["fault"], Value::Null);
    let fault = &report["program_faults"][0];
    assert_eq!([&fault["program"], &fault["time"]], ["Irrigation", "1s"]);
}

#[test]
fn a_fault_that_nobody_expects_fails_the_run_but_does_not_end_it() {
    let unexpected = SCENARIO.replace("expect_faulted = ['Irrigation']", "");
    let ran = play(ALONE, &unexpected)
        .exits(3)
        .says(&["fault at 1s: index 9"]);
    assert_eq!(
        [&ran.json()["scans"], &ran.json()["fault"]["line"]],
        [201, 8]
    );

    let wrong = SCENARIO.replace("expect_faulted = []", "expect_faulted = ['Frost']");
    (play(ALONE, &wrong).exits(1)).says(&["stopped Frost, but they have stopped no program"]);
    (play(ALONE, &SCENARIO.replace("['Irrigation']", "['Pump']")).exits(1))
        .says(&["no program runs as `Pump`"]);
    play("", SCENARIO)
        .exits(1)
        .says(&["stop and start together"]);
}

#[test]
fn a_totaliser_does_not_count_the_time_in_which_its_program_was_stopped() {
    let program = "PROGRAM Meter VAR d : INT := 1; n : INT; water : Totaliser; END_VAR
        n := 1 / d; water(rate := 60.0, per := T#1m); END_PROGRAM
        PROGRAM Other VAR n : INT; END_VAR n := 1; END_PROGRAM";
    let site = Site::new(program, &format!("{ALONE}cycle = '1s'"));
    let steps = "[[step]]\nat = '10s'\nset.'Meter.d' = 0\nexpect_faulted = ['Meter']
        [[step]]\nat = '10m'\nset.'Meter.d' = 1\nstart = ['Meter']
        expect.'Meter.water.total' = { min = 9.0, max = 10.0 }";
    site.write("s.toml", steps);
    site.ok(&["sim", "--scenario", "s.toml"]);
}

#[test]
fn a_run_that_ends_before_it_has_looked_for_a_fault_fails() {
    let site = Site::new("PROGRAM Main END_PROGRAM", ALONE);
    site.write("s.toml", "[[step]]\nat = '1h'\nexpect_faulted = ['Main']");
    let ran = site.run(&["sim", "--scenario", "s.toml", "--for", "1s"]);
    ran.exits(1)
        .says(&["1 not reached", "not decided until 1h", "s.toml:"]);
}
