//! The blocks for farms. Each `NAME.st` is a program, and `NAME.toml` what it must do.

use std::path::Path;
use std::process::Command;

use super::{all_true, meets, on_a_task};
use crate::support::{Ran, Site, furrow, wait_for};

macro_rules! scenarios {
    ($($name:ident: $cycle:literal),* $(,)?) => {$(
        #[test]
        fn $name() {
            let program = include_str!(concat!(stringify!($name), ".st"));
            let scenario = include_str!(concat!(stringify!($name), ".toml"));
            meets(&on_a_task(program, $cycle), scenario);
        }
    )*};
}

scenarios! {
    zone: "1s",
    sequencer: "1s",
    pumps: "1s",
    treatment: "1s",
    schedule: "10s",
    starts: "10s",
    weather: "1m",
    climate: "1s",
    meters: "1s",
}

#[test]
fn only_a_zone_that_saves_at_once_keeps_a_run_through_an_early_power_cut() {
    for saves in [true, false] {
        let program = format!(
            "PROGRAM Test
               VAR RETAIN zone : IrrigationZone := (duration := T#1h, saveAtOnce := {saves}); END_VAR
               zone();
             END_PROGRAM"
        );
        let scenario = format!(
            "step = [
              {{ at = '1s', set.Main.zone.runNow = true, expect.Main.zone.valve = true }},
              {{ at = '3s', power_cut = true, expect.Main.zone.valve = {saves} }}]"
        );
        meets(&on_a_task(&program, "1s"), &scenario);
    }
}

#[test]
fn no_block_writes_to_disk_at_rest_however_its_readings_wander() {
    let settings = "cycle = '5ms'\nclock = 'rtc'\n[retain]\ninterval = '1ms'";
    let site = Site::new(include_str!("at_rest.st"), settings);
    let scans = |count: u64| {
        let has_them = |status: &serde_json::Value| status["scan"]["count"].as_u64() > Some(count);
        wait_for("some scans", || site.status(), has_them)
    };
    // The first run stores the meters' first readings and the schedule's next start.
    let daemon = site.start();
    scans(10);
    daemon.terminate();

    let _daemon = site.start();
    assert_eq!(scans(100)["retain"]["saves"], 0);
}

#[test]
fn users_names_hide_the_librarys_which_goes_on_using_its_own() {
    let program = "
        TYPE IdleReason : (Rain, Dew); END_TYPE
        FUNCTION_BLOCK IrrigationZone VAR_OUTPUT mine : BOOL := TRUE; END_VAR END_FUNCTION_BLOCK
        FUNCTION_BLOCK MeterStep END_FUNCTION_BLOCK
        FUNCTION_BLOCK LatchedAlarm END_FUNCTION_BLOCK
        FUNCTION SaturationPressure : REAL SaturationPressure := -1.0; END_FUNCTION
        FUNCTION Soaking : INT Soaking := 7; END_FUNCTION
        PROGRAM Paused VAR count : INT := 3; END_VAR END_PROGRAM
        PROGRAM Main
          VAR zone : IrrigationZone; {attribute 'allow' := 'W0401'} line : ZoneSequencer;
              meter : MeterTotal; why : IdleReason;
              reading : LREAL; deficit : REAL; sum : INT; END_VAR
          reading := reading + 2.0;
          meter(reading := reading);
          why := Dew;
          deficit := VapourDeficit(38.0, 52.0) + SaturationPressure();
          sum := Soaking() + Paused.count;
        END_PROGRAM";
    let scenario = "[[step]]
        at = '20ms'
        expect.Main = { zone.mine = true, why = 'Dew', sum = 10, deficit = { min = 2.17, max = 2.19 } }
        expect.'Main.meter' = { total = 4.0, whyIdle = 'NotIdle' }";
    meets(program, scenario);
}

#[test]
fn the_librarys_values_are_written_bare_where_their_type_is_plain() {
    all_true(
        "zone : IrrigationZone := (mode := Off);",
        "zone();",
        1,
        &[
            "zone.whyIdle = SwitchedOff",
            "zone.outcome = RunOutcome#NotRun",
        ],
    );
}

#[test]
fn the_twelve_zone_site_is_short() {
    let lines = |text: &str| text.lines().count();
    assert!(
        lines(include_str!(
            "../../../../templates/irrigation/program/main.st"
        )) < 40
    );
    assert!(lines(include_str!("../../../../templates/irrigation/furrow.toml")) < 60);
}

/// The whole season is a benchmark.
#[test]
fn the_twelve_zone_site_keeps_its_promises_through_a_day_of_troubles() {
    let mut command = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/farm/run"));
    command.arg(furrow().get_program());
    command.envs([("FURROW_DAYS", "1"), ("FURROW_SEED", "10")]);
    command.env("FURROW_PLC__CYCLE", "2s");
    Ran::from(&mut command).exits(0).says(&[
        "most zones open: 2",
        "Interrupted",
        "Estimated",
        "promises broken: 0",
    ]);
}
