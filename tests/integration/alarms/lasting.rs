//! What a restart, a reload, a power cut, a clock step and a bad disk do to alarms.

use std::fs;

use jiff::Timestamp;

use super::*;
use crate::support::clock::{set_offset, start_with_offset};
use crate::support::wait_until;

fn file(site: &Site) -> std::path::PathBuf {
    site.path().join("state/alarms.log")
}

#[test]
fn neither_a_restart_nor_a_power_cut_nor_a_reload_raises_one_twice() {
    let site = Site::new(PLANT, HISTORY);
    let daemon = site.start();
    // It has the journal saved, as a site that has run for a minute would.
    site.ok(&["events"]);
    set(&site, "low", "TRUE");
    set(&site, "blink", "TRUE");
    wait_for_alarm(&site, "Main.pulse", state(false, false));
    site.ok(&["shelve", "Main.dry"]);
    site.ok(&["ack", "Main.tankLow"]);
    let before = listed(&site);
    assert_eq!(before.len(), 3);
    let is_as_before = || {
        let of_the_program = || {
            listed(&site)
                .into_iter()
                .filter(|it| it["origin"] == "program")
        };
        wait_for(
            "the same alarms",
            || Vec::from_iter(of_the_program()),
            |all| *all == before,
        );
    };

    // The journal has not been saved yet, and gets these from the alarms' own file.
    drop(daemon);
    let restarted = Timestamp::now();
    let daemon = site.start();
    is_as_before();
    wait_for_story(&site, "Gateway.PowerCut", "alarm alarm_cleared");
    site.ok(&["ack", "Gateway.PowerCut"]);
    daemon.terminate();
    let _daemon = site.start();
    is_as_before();
    site.write(
        "main.st",
        PLANT.replace(
            "PROGRAM Main",
            "PROGRAM Main VAR {attribute 'alarm'} new : BOOL; END_VAR",
        ),
    );
    site.ok(&["reload"]);
    wait_for_alarm(&site, "Main.new", state(false, true));
    is_as_before();
    let story = wait_for_story(&site, "Main.tankLow", "alarm ack");
    let time = |time: &Value| time.as_str().unwrap().parse::<Timestamp>().unwrap();
    assert!(time(&story[1]["time"]) < restarted, "{story:?}");
    wait_for_story(&site, "Gateway.PowerCut", "alarm alarm_cleared ack");

    site.write(
        "main.st",
        PLANT.replace("{attribute 'alarm' := 'A pulse'}", ""),
    );
    site.ok(&["reload"]);
    wait_for_story(&site, "Main.pulse", "alarm alarm_cleared alarm_removed");
    assert!(alarm(&site, "Main.pulse").is_null());
}

#[test]
fn a_latch_that_is_not_retained_waits_out_its_delay_as_the_same_alarm() {
    let site = Site::new(PLANT, HISTORY);
    let daemon = site.start();
    set(&site, "noFlow", "TRUE");
    let raised = wait_for_alarm(&site, "Main.dry", state(true, false));
    site.ok(&["ack", "Main.dry"]);
    set(&site, "delay", "T#1h");
    daemon.terminate();

    let _daemon = site.start();
    wait_for_alarm(&site, "Main.dry", state(true, true));
    assert_eq!(site.value("Main.dry.present"), false);
    set(&site, "delay", "T#0s");
    site.wait_for_value("Main.dry.present", true);
    site.wait_for_value("Main.dry.unacknowledged", false);
    assert_eq!(alarm(&site, "Main.dry")["since"], raised["since"]);
    wait_for_story(&site, "Main.dry", "alarm ack");
}

#[test]
fn the_pin_acknowledges_one_that_the_program_has_forgotten() {
    let site = Site::new(PLANT, "");
    let daemon = site.start();
    set(&site, "noFlow", "TRUE");
    wait_for_alarm(&site, "Main.dry", state(true, false));
    set(&site, "noFlow", "FALSE");
    daemon.terminate();
    let _daemon = site.start();
    wait_for_alarm(&site, "Main.dry", state(false, false));
    set(&site, "button", "TRUE");
    wait_for_alarm(&site, "Main.dry", state(false, true));
}

#[test]
fn a_retained_latch_that_tripped_unheard_is_raised() {
    let site = Site::new(PLANT, "[retain]\nalso = ['Main.dry']");
    let daemon = site.start();
    set(&site, "noFlow", "TRUE");
    site.wait_for_value("Main.dry.present", true);
    set(&site, "noFlow", "FALSE");
    daemon.terminate();
    fs::remove_file(file(&site)).unwrap();
    let daemon = site.start();
    wait_for_alarm(&site, "Main.dry", state(false, false));
    site.ok(&["ack", "Main.dry"]);
    drop(daemon);
    let _daemon = site.start();
    wait_for_alarm(&site, "Main.dry", state(false, true));
    assert_eq!(site.value("Main.dry.active"), false);
}

#[test]
fn a_step_of_the_clock_neither_ends_a_shelving_nor_stretches_it() {
    const DAY: i64 = 24 * 3600;
    let site = Site::new(PLANT, "clock = 'rtc'");
    let daemon = start_with_offset(&site, 0);
    site.ok(&["shelve", "Main.tankLow", "--for", "1h"]);
    let seconds_left = || {
        let until = alarm(&site, "Main.tankLow")["shelved_until"].take();
        let until: Timestamp = until.as_str()?.parse().unwrap();
        Some(until.as_second() - Timestamp::now().as_second())
    };
    for offset in [DAY, -DAY, 0] {
        set_offset(&site, offset);
        let is_right = |left: i64| (3300..=3601).contains(&(left - offset));
        wait_for("the new time", seconds_left, |left| is_right(left.unwrap()));
    }
    daemon.terminate();

    // Time that passes while furrow is down counts.
    let _daemon = start_with_offset(&site, DAY);
    wait_for("its end", seconds_left, Option::is_none);
}

#[test]
fn a_damaged_line_costs_no_other() {
    let site = Site::new(PLANT, "");
    let daemon = site.start();
    site.ok(&["shelve", "Main.pulse"]);
    site.ok(&["shelve", "Main.tankLow"]);
    daemon.terminate();
    let text = fs::read_to_string(file(&site)).unwrap();
    fs::write(
        file(&site),
        text.replace("A pulse", "A pulsf") + "0123 {\"torn",
    )
    .unwrap();

    let daemon = site.start();
    daemon.wait_for_log("alarms.log are damaged");
    site.ok(&["shelve", "Main.dry"]);
    daemon.terminate();
    let daemon = site.start();
    let paths = listed(&site).into_iter().map(|mut it| it["path"].take());
    assert_eq!(Vec::from_iter(paths), ["Main.tankLow", "Main.dry"]);
    assert!(!daemon.terminate().contains("damaged"));
}

#[test]
fn a_full_disk_silences_nothing_and_is_caught_up_with() {
    let site = Site::new(PLANT, "");
    let daemon = site.start();
    site.ok(&["ack", "*"]);
    daemon.limit_files(Some(0));
    set(&site, "blink", "TRUE");
    daemon.wait_for_log("alarm Main.pulse was raised: A pulse");
    let complains = || {
        site.ok(&["status"])
            .stdout
            .contains("would lose the state of alarms")
    };
    wait_until("the complaint", complains);
    site.run(&["set", "Main.delay", "T#1s"]).exits(1);
    wait_for_alarm(&site, "Retain.SavesFailing", state(true, false));

    daemon.limit_files(None);
    wait_until("the save", || !complains());
    wait_for_alarm(&site, "Retain.SavesFailing", state(false, false));
    drop(daemon);
    let _daemon = site.start();
    wait_for_alarm(&site, "Main.pulse", state(false, false));
}
