//! A sequence across reloads, power cuts and edits.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Scada, Site};

/// It comes to rest in Water, with the pump stored by the step before.
const CHART: &str = "
    VAR_GLOBAL lamp : BOOL; END_VAR
    PROGRAM Main
    VAR go, pump, valve, stirrer : BOOL; entries : INT; END_VAR
      INITIAL_STEP Idle: pump(R); END_STEP
      TRANSITION FROM Idle TO Prime := go; END_TRANSITION
      STEP Prime: pump(S); go(R); END_STEP
      TRANSITION FROM Prime TO Water := TRUE; END_TRANSITION
      STEP Water: valve(N); lamp(N); Count(P1); END_STEP
      TRANSITION FROM Water TO Idle := Water.T > T#1h; END_TRANSITION
      ACTION Count: entries := entries + 1; END_ACTION
      (* more *)
    END_PROGRAM";

const ALARM: &str = "Main.SFCState.restarted";

fn water(site: &Site, step: &str) {
    site.ok(&["set", "Main.go", "true"]);
    site.wait_for_value(&format!("Main.{step}.X"), true);
}

fn state(site: &Site) -> Value {
    let count = format!("{ALARM}.count");
    let paths = ["Main.pump", "Main.valve", "lamp", "Main.entries", &count];
    let values = site.values(&paths);
    paths.iter().map(|&path| values[path].clone()).collect()
}

/// It returns once the new program has scanned.
fn reload(site: &Site, program: &str) -> String {
    site.write("main.st", program);
    let ran = site.ok(&["reload"]);
    site.ok(&["set", "Main.go", "false"]);
    ran.stdout + &ran.stderr
}

#[test]
fn a_reload_goes_on_where_the_chart_still_fits_and_starts_again_aloud_where_it_does_not() {
    let site = Site::new(CHART, "");
    let daemon = site.start();
    water(&site, "Water");
    Scada::connect(&daemon).wait_for_value("Main.Water.X", true);
    let watering = |entries: u32, restarts: u32| json!([true, true, true, entries, restarts]);
    let idle = |entries: u32, restarts: u32| json!([false, false, false, entries, restarts]);

    // Another initial step, a step further on, and a whole new network.
    let grown = CHART.replace("Idle", "Rest").replace(
        "(* more *)",
        "TRANSITION FROM Water TO Drain := FALSE; END_TRANSITION STEP Drain: END_STEP
         INITIAL_STEP Stir: stirrer(N); END_STEP",
    );
    reload(&site, &grown);
    assert_eq!(state(&site), watering(1, 0));
    assert_eq!(site.value("Main.Rest.X"), false);
    assert_eq!(site.value("Main.stirrer"), true);

    // The active step under a name that the settings give.
    site.set_settings("[retain]\nrenames = [{ from = 'Main.Water', to = 'Main.Soak' }]");
    let renamed = grown.replace("Water", "Soak");
    reload(&site, &renamed);
    assert_eq!(state(&site), watering(1, 0));

    // And under one that they do not, with no step left that names the valve or the lamp.
    let cut = renamed
        .replace("Soak", "Wait")
        .replace("valve(N); lamp(N);", "");
    let said = reload(&site, &cut);
    assert!(
        said.contains("Main.valve: reset: a step held it on"),
        "{said}"
    );
    assert_eq!(state(&site), idle(1, 1));
    assert_eq!(site.value("Main.Rest.X"), true);
    let alarms = || site.ok(&["alarms"]).stdout;
    crate::support::wait_for("the alarm", alarms, |list| {
        list.contains("Sequence Main lost its place, and has started again")
    });

    // A parallel branch is added beside the active step, and would never get its token.
    reload(&site, &renamed);
    water(&site, "Soak");
    let wider = (renamed.replace("Prime TO Soak", "Prime TO (Soak, Dose)"))
        .replace("FROM Soak TO", "FROM (Soak, Dose) TO")
        .replace("STEP Drain:", "STEP Dose: END_STEP STEP Drain:");
    reload(&site, &wider);
    assert_eq!(state(&site), idle(2, 2));

    // The pump is stored where the new chart would have reset it already.
    water(&site, "Soak");
    reload(
        &site,
        &wider
            .replace("Prime: pump(S);", "Prime:")
            .replace("Drain:", "Drain: pump(S);"),
    );
    assert_eq!(state(&site), idle(3, 3));

    // A second token, from a person.
    site.ok(&["set", "Main.Prime.X", "true"]);
    assert_eq!(state(&site), idle(3, 4));
}

#[test]
fn after_a_kill_it_resumes_but_nothing_that_an_edit_has_cut_loose_stays_on() {
    let site = Site::new(CHART, "[retain]\nalso = ['Main', 'lamp']");
    let mut daemon = site.start();
    water(&site, "Water");
    let without_valve = CHART.replace("valve(N); lamp(N);", "");
    for (program, wanted) in [
        (CHART, json!([true, true, true, 1, 0])),
        (&without_valve, json!([true, false, false, 1, 0])),
        (
            &CHART.replace("Water", "Soak"),
            json!([false, false, false, 1, 1]),
        ),
        // The step that was cut out while it was active comes back beside the one that is now.
        (CHART, json!([false, false, false, 1, 2])),
    ] {
        // A write to a retained variable is answered once all is saved.
        site.ok(&["set", "Main.stirrer", "true"]);
        site.ok(&["set", "Main.stirrer", "false"]);
        daemon.signal(Signal::KILL);
        daemon.wait_for_exit();
        site.write("main.st", program);
        daemon = site.start();
        site.ok(&["set", "Main.go", "false"]);
        assert_eq!(state(&site), wanted, "{program}");
    }
}

#[test]
fn the_timers_of_steps_and_of_stored_actions_go_on_after_a_power_cut() {
    let program = "
        FUNCTION_BLOCK Cycle
        VAR_OUTPUT limited, delayed, late : BOOL; END_VAR
          INITIAL_STEP Start: limited(SL, T#60s); delayed(SD, T#60s); END_STEP
          TRANSITION FROM Start TO Wait := TRUE; END_TRANSITION
          STEP Wait: late(D, T#59s); END_STEP
          TRANSITION FROM Wait TO Done := Wait.T >= T#70s; END_TRANSITION
          STEP Done: delayed(R); END_STEP
        END_FUNCTION_BLOCK
        PROGRAM Main
        VAR RETAIN kept : Cycle; END_VAR
        VAR fresh, half : Cycle; END_VAR
          kept(); fresh(); half();
        END_PROGRAM";
    let settings = "cycle = '1s'\n[retain]\ninterval = '1s'\nalso = ['Main.half.Wait']";
    let site = Site::new(program, settings);
    let scenario = r#"
        [[step]]
        at = "40s"
        power_cut = { downtime = "3h" }
        expect."Main.kept" = { limited = true, delayed = false, late = false }
        for = "18s"
        [[step]]
        at = "64s"
        expect."Main.kept" = { limited = false, delayed = true, late = true }
        expect."Main.fresh" = { limited = true, delayed = false, late = false }
        expect_alarm."Main.kept" = { acknowledged = true }
        expect_alarm."Main.fresh" = { acknowledged = true }
        expect_alarm."Main.half" = { acknowledged = false }
        [[step]]
        at = "75s"
        expect."Main.kept.Done.X" = true
    "#;
    site.write("cut.toml", scenario);
    site.ok(&["sim", "--scenario", "cut.toml"]);
}
