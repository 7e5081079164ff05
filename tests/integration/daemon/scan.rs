use rustix::process::Signal;

use super::{let_scans_pass, number};
use crate::support::{Site, wait_for, wait_until};

#[test]
fn the_clock_stands_still_while_stopped_and_the_gap_is_told() {
    let program = "PROGRAM Main
        VAR last, gap, down : TIME; starts : INT; END_VAR
          IF __FIRST_SCAN THEN
            starts := starts + 1; gap := TIME() - last; down := __DOWNTIME;
          END_IF;
          last := TIME();
        END_PROGRAM";
    let site = Site::new(program, "");
    let _daemon = site.start();
    let_scans_pass(&site, 3);
    site.ok(&["stop"]);
    site.ok(&["start"]);
    assert_eq!(site.value("Main.starts"), 2);
    assert_eq!(
        site.value("Main.gap"),
        site.ok(&["sim", "--json"]).json()["values"]["Main.gap"]
    );
    assert_ne!(site.value("Main.down"), site.value("Main.gap"));
}

#[test]
fn missed_scans_are_counted_and_never_caught_up() {
    let program = "PROGRAM Main VAR scans, ticks : LINT; END_VAR
          scans := scans + 1;
          ticks := TIME_TO_LINT(TIME()) + 1;
        END_PROGRAM";
    let site = Site::new(program, "cycle = \"1ms\"");
    let daemon = site.start();
    wait_until("an overrun", || {
        daemon.signal(Signal::STOP);
        site.ok(&["check", "main.st"]);
        daemon.signal(Signal::CONT);
        site.status()["scan"]["overruns"].as_i64() > Some(0)
    });
    site.ok(&["stop"]);
    let overruns = site.status()["scan"]["overruns"].as_i64().unwrap();
    assert_eq!(
        number(&site, "Main.scans") + overruns,
        number(&site, "Main.ticks")
    );
    daemon.wait_for_log("scans were skipped");
}

#[test]
fn tasks_run_most_urgent_first_and_a_trigger_fires_once() {
    let program = "
        PROGRAM Note VAR_INPUT mark : STRING; END_VAR VAR_EXTERNAL order : STRING[3]; END_VAR
          order := CONCAT(order, mark);
        END_PROGRAM
        CONFIGURATION Farm
          VAR_GLOBAL order : STRING[3]; go : BOOL; END_VAR
          RESOURCE Shed ON PLC
            TASK Slow(INTERVAL := T#1h, PRIORITY := 5);
            TASK Urgent(INTERVAL := T#2h, PRIORITY := 1);
            TASK Event(SINGLE := go, PRIORITY := 0);
            PROGRAM slow WITH Slow : Note(mark := 's');
            PROGRAM urgent WITH Urgent : Note(mark := 'u');
            PROGRAM event WITH Event : Note(mark := 'e');
          END_RESOURCE
        END_CONFIGURATION";
    let site = Site::new(program, "");
    let _daemon = site.start();
    assert_eq!(site.value("order"), "us");
    site.ok(&["set", "order", "''"]);
    site.ok(&["set", "go", "TRUE"]);
    site.wait_for_value("order", "e");
    site.ok(&["reload"]);
    let_scans_pass(&site, 3);
    assert_eq!(
        site.value("order"),
        "e",
        "a reload runs no task out of turn"
    );
}

#[test]
fn a_slow_task_does_not_hold_up_an_operator() {
    let site = Site::new(
        "PROGRAM Main VAR scans, n : INT; END_VAR scans := scans + 1; END_PROGRAM",
        "cycle = \"1h\"",
    );
    let _daemon = site.start();
    site.ok(&["set", "Main.n", "7"]);
    assert_eq!(
        site.values(&["Main.*"]),
        serde_json::json!({"Main.scans": 1, "Main.n": 7})
    );
}

#[test]
fn a_trusted_clock_is_valid_and_tells_the_downtime_over_a_restart() {
    let program =
        "PROGRAM Main VAR RETAIN n : DINT; END_VAR VAR valid, known : BOOL; offset : DINT; END_VAR
          n := n + 1; valid := __WALL_VALID; known := __DOWNTIME_KNOWN;
          offset := TIME_TO_DINT(__UTC_OFFSET) / 60000;
        END_PROGRAM";
    let site = Site::new(program, "clock = \"rtc\"\ntimezone = \"IST-5:30\"");
    let daemon = site.start();
    let values = site.values(&["Main.valid", "Main.known", "Main.offset"]);
    assert_eq!(
        values,
        serde_json::json!({"Main.valid": true, "Main.known": false, "Main.offset": 330})
    );
    daemon.terminate();
    let _daemon = site.start();
    wait_for(
        "the downtime",
        || site.value("Main.known"),
        |known| *known == true,
    );
}
