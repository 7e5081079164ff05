use std::net::TcpListener;

use rustix::process::Signal;

use super::{let_scans_pass, valve_on};
use crate::support::device::{Device, Table};
use crate::support::{Ran, Site, wait_until};

const OPEN_VALVE: &str = "PROGRAM Main\nVAR valve : BOOL; END_VAR\n  valve := TRUE;\nEND_PROGRAM\n";

#[track_caller]
fn assert_one_line(ran: Ran, texts: &[&str]) {
    let ran = ran.exits(1).says(texts);
    assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
}

#[test]
fn a_wrong_program_is_refused_before_anything_is_touched() {
    let device = Device::start();
    let site = Site::new(
        &OPEN_VALVE.replace("valve :=", "valev :="),
        &valve_on(&device),
    );
    site.run(&["run"])
        .exits(1)
        .says(&["main.st:3:3", "valev := TRUE;", "`valve`"]);
    assert_eq!(device.connections(), 0);
    assert!(!site.path().join("state").exists());
}

#[test]
fn sources_with_no_program_pass_check_but_do_not_run() {
    let site = Site::new("FUNCTION One : INT One := 1; END_FUNCTION", "");
    site.ok(&["check"]);
    site.run(&["run"])
        .exits(1)
        .says(&["no PROGRAM", "furrow.toml:2"]);
}

#[test]
fn a_port_in_use_is_one_line_and_touches_no_output() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let device = Device::start();
    let site = Site::new(OPEN_VALVE, &valve_on(&device));
    for variable in ["FURROW_OPCUA__LISTEN", "FURROW_HTTP__LISTEN"] {
        assert_one_line(
            Ran::from(site.command(&["run"]).env(variable, &address)),
            &[&address, "in use"],
        );
    }
    assert_eq!(device.connections(), 0);
    assert!(!site.path().join("state/retain.db").exists());
}

#[test]
fn a_state_folder_that_cannot_be_created_is_one_line() {
    let site = Site::new(OPEN_VALVE, "state_dir = \"main.st/state\"");
    assert_one_line(
        site.run(&["run"]),
        &["cannot create", "main.st/state", "plc.state_dir"],
    );
}

#[test]
fn a_second_daemon_on_the_same_state_is_one_line_and_leaves_the_first_alone() {
    let site = Site::new(OPEN_VALVE, "");
    let _first = site.start();
    assert_one_line(site.run(&["run"]), &["already running"]);
    let mut elsewhere = site.command(&["run"]);
    elsewhere.env("FURROW_PLC__RUNTIME_DIR", "other");
    assert_one_line(Ran::from(&mut elsewhere), &["already running"]);
    let_scans_pass(&site, 2);
}

#[test]
fn an_absent_device_does_not_stop_start_up_and_is_picked_up() {
    let mut device = Device::start();
    device.stop();
    let site = Site::new(OPEN_VALVE, &valve_on(&device));
    let _daemon = site.start();
    assert_eq!(site.status()["state"], "running");
    device.restart();
    wait_until("the valve to open", || device.coil(0));
}

#[test]
fn either_signal_makes_outputs_safe_and_exits_cleanly() {
    for signal in [Signal::TERM, Signal::INT] {
        let device = Device::start();
        let site = Site::new(OPEN_VALVE, &valve_on(&device));
        let daemon = site.start();
        wait_until("the valve to open", || device.coil(0));
        daemon.signal(signal);
        assert_eq!(daemon.wait_for_exit(), Some(0));
        assert_eq!(
            device.history(Table::Coil, 0).first(),
            Some(&1),
            "no output before the first scan"
        );
        assert!(!device.coil(0));
    }
}

#[test]
fn a_site_that_was_stopped_holds_outputs_safe_from_boot() {
    let device = Device::start();
    let site = Site::new(OPEN_VALVE, &valve_on(&device));
    let daemon = site.start();
    site.ok(&["stop"]);
    drop(daemon);
    device.set_coil(0, true);
    let _daemon = site.start();
    wait_until("the valve to shut", || !device.coil(0));
    assert_eq!(site.status()["scan"]["count"], 0);
    site.ok(&["start"]);
    wait_until("the valve to open", || device.coil(0));
}

#[cfg(target_env = "gnu")]
#[test]
fn the_daemon_keeps_to_one_heap_unless_told_otherwise() {
    let setting_with = |given: Option<&str>| {
        let site = Site::new("PROGRAM Main END_PROGRAM", "");
        let mut command = site.command(&["run"]);
        command.env_remove("MALLOC_ARENA_MAX");
        command.envs(given.map(|count| ("MALLOC_ARENA_MAX", count)));
        let daemon = crate::support::Daemon::spawn(&mut command);
        daemon.wait_until_ready();
        let environment = std::fs::read(format!("/proc/{}/environ", daemon.pid())).unwrap();
        let mut entries = environment.split(|&byte| byte == 0);
        entries.find_map(|entry| Some(entry.strip_prefix(b"MALLOC_ARENA_MAX=")?.to_vec()))
    };
    assert_eq!(setting_with(None).unwrap(), b"1");
    assert_eq!(setting_with(Some("4")).unwrap(), b"4");
}
