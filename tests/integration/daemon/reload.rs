use rustix::process::Signal;

use super::{let_scans_pass, number, valve_on};
use crate::support::device::{Device, Table};
use crate::support::{Site, wait_until};

fn program(extra: &str, version: i32) -> String {
    format!(
        "PROGRAM Main
VAR {extra} scans : DINT; timer : TON; valve : BOOL; version : INT; END_VAR
  scans := scans + 1;
  timer(IN := TRUE, PT := T#1h);
  valve := TRUE;
  version := {version};
END_PROGRAM"
    )
}

#[test]
fn a_reload_carries_all_state_and_no_output_dips() {
    let device = Device::start();
    let site = Site::new(&program("", 0), &valve_on(&device));
    let daemon = site.start();
    wait_until("the valve to open", || device.coil(0));
    for version in 1..=4 {
        site.write(
            "main.st",
            program(&format!("padding : ARRAY[0..{version}] OF LREAL;"), version),
        );
        if version % 2 == 0 {
            site.ok(&["reload"]).says(&["Reloaded"]);
            assert_eq!(site.value("Main.version"), version);
        } else {
            daemon.signal(Signal::HUP);
            site.wait_for_value("Main.version", version);
        }
    }
    let_scans_pass(&site, 3);
    assert!(!device.history(Table::Coil, 0).contains(&0));
    assert_eq!(device.connections(), 1);
    site.ok(&["stop"]);
    assert_eq!(site.status()["scan"]["count"], number(&site, "Main.scans"));
}

#[test]
fn a_refused_reload_leaves_the_old_program_running_under_an_alarm() {
    let device = Device::start();
    let site = Site::new(&program("", 1), &valve_on(&device));
    let _daemon = site.start();
    let wrong_programs = [
        (
            program("", 2).replace("scans + 1", "scnas + 1"),
            "main.st:3:12",
        ),
        (program("", 2).replace("valve", "tap"), "Main.valve"),
    ];
    for (wrong, named) in wrong_programs {
        site.write("main.st", wrong);
        site.run(&["reload"]).exits(1).says(&[named]);
        let status = site.status();
        assert_eq!(status["state"], "running");
        assert!(
            status["problems"].to_string().contains("reload"),
            "{status}"
        );
        assert!(
            status["refused_reload"].as_str().unwrap().contains(named),
            "{status}"
        );
        assert_eq!(site.value("Main.version"), 1);
    }
    site.write("main.st", program("", 3));
    site.ok(&["reload"]);
    assert!(site.status()["refused_reload"].is_null());
}

#[test]
fn broken_settings_do_not_cut_the_operator_off() {
    let site = Site::new(&program("", 1), "state_dir = \"kept\"");
    let _daemon = site.start();
    wait_until("the copy of the settings", || {
        site.path().join("kept/last-run.toml").exists()
    });
    site.set_settings("state_dir = \"kept\"\ncycle = 10ms");
    site.run(&["reload"]).exits(1).says(&["furrow.toml:4"]);
    site.ok(&["stop"]);
}

#[test]
fn a_new_cycle_applies_and_a_setting_that_needs_a_restart_is_named() {
    let site = Site::new(&program("", 1), "");
    let _daemon = site.start();
    site.set_settings("cycle = \"7ms\"\nclock = \"rtc\"\n[http]\nlisten = \"127.0.0.1:0\"");
    for _ in 0..2 {
        site.ok(&["reload"])
            .says(&["`plc.clock` has changed", "`http.listen` has changed"]);
    }
    assert_eq!(site.status()["scan"]["cycle_ms"], 7.0);
    let_scans_pass(&site, 3);
}
