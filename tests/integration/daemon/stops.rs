//! A stop always gets through, and holds.

use std::io::Write;
use std::os::unix::net::UnixStream;

use rustix::process::Signal;

use super::valve_on;
use crate::support::device::{Action, Table};
use crate::support::{Daemon, Device, Site, wait_until};

const OPEN_VALVE: &str = "PROGRAM Main VAR valve, wet : BOOL; END_VAR valve := TRUE; END_PROGRAM";

fn has_problem(site: &Site, kind: &str) -> bool {
    let status = site.status();
    let mut problems = status["problems"].as_array().unwrap().iter();
    problems.any(|problem| problem["kind"] == kind)
}

#[test]
fn no_crowd_of_clients_keeps_a_stop_out() {
    let site = Site::new(OPEN_VALVE, "");
    let _daemon = site.start();
    let unread = "{\"command\":\"status\"}\n".repeat(200);
    for sent in ["", "{\"command\":", &unread] {
        let connect = |_| {
            let mut stream = UnixStream::connect(site.path().join("state/control.sock")).unwrap();
            // It may have been closed for a newer one already.
            drop(stream.write_all(sent.as_bytes()));
            stream
        };
        let _crowd: Vec<_> = (0..140).map(connect).collect();
        site.ok(&["stop"]);
        assert_eq!(site.status()["state"], "stopped");
        site.ok(&["start"]);
    }
}

#[test]
fn a_stop_while_the_first_scan_waits_for_a_silent_device_switches_nothing_on() {
    let (relays, silent) = (Device::start(), Device::start());
    silent.behave(|_| Action::Ignore);
    let inputs = r#"inputs = [{ var = "Main.wet", table = "discrete", address = 0 }]"#;
    let probe = format!(
        "[[devices]]\nname = \"probe\"\n{}\ntimeout = \"30s\"\n{inputs}",
        silent.setting()
    );
    let site = Site::new(OPEN_VALVE, &(valve_on(&relays) + &probe));
    let daemon = Daemon::spawn(&mut site.command(&["run"]));
    wait_until("the first poll", || !silent.requests().is_empty());
    assert_eq!(site.status()["starting"], true);
    site.ok(&["stop"]);
    daemon.wait_until_ready();
    wait_until("the safe value", || !relays.writes().is_empty());
    assert_eq!(site.status()["scan"]["count"], 0);
    assert!(!relays.history(Table::Coil, 0).contains(&1));
}

/// A daemon that is held up before it has a scan, until its source, a pipe, is written.
fn held_up(site: &Site) -> Daemon {
    let source = site.path().join("main.st");
    site.write("state/has-run", "");
    std::fs::remove_file(&source).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, &source, 0o600.into()).unwrap();
    let daemon = Daemon::spawn(&mut site.command(&["run"]));
    wait_until("the socket", || {
        UnixStream::connect(site.path().join("state/control.sock")).is_ok()
    });
    daemon
}

/// A pipe can be read only once, which is all that a start may do.
fn let_go_on(site: &Site) {
    let mut pipe = std::fs::File::create(site.path().join("main.st")).unwrap();
    pipe.write_all(OPEN_VALVE.as_bytes()).unwrap();
}

#[test]
fn a_stop_or_a_signal_before_there_is_a_scan_switches_nothing_on() {
    for is_signal in [false, true] {
        let device = Device::start();
        let site = Site::new(OPEN_VALVE, &valve_on(&device));
        let daemon = held_up(&site);
        if is_signal {
            daemon.signal(Signal::TERM);
        } else {
            site.ok(&["stop"]);
        }
        let_go_on(&site);
        if !is_signal {
            daemon.wait_until_ready();
            assert_eq!(site.status()["state"], "stopped");
            daemon.signal(Signal::TERM);
        }
        assert_eq!(daemon.wait_for_exit(), Some(0));
        assert!(!device.history(Table::Coil, 0).contains(&1));
    }
}

/// A folder in the file's place stands in for a read-only disk, which would need root.
#[test]
fn a_stop_that_the_disk_refuses_is_a_problem_until_it_is_recorded() {
    let site = Site::new(OPEN_VALVE, "");
    let daemon = site.start();
    let obstacle = site.path().join("state/stopped");
    std::fs::create_dir(&obstacle).unwrap();
    site.run(&["stop"])
        .exits(1)
        .says(&["cannot record the stop"]);
    site.ok(&["status"])
        .says(&["furrow is stopped", "a restart would run the program again"]);
    std::fs::remove_dir(&obstacle).unwrap();
    wait_until("the record", || !has_problem(&site, "order_not_recorded"));
    drop(daemon);
    let daemon = site.start();
    assert_eq!(site.status()["state"], "stopped");

    std::fs::remove_file(&obstacle).unwrap();
    std::fs::create_dir(&obstacle).unwrap();
    site.ok(&["start"]).says(&["a restart would stop it again"]);
    assert!(has_problem(&site, "order_not_recorded"));
    daemon.signal(Signal::TERM);
    assert_eq!(daemon.wait_for_exit(), Some(1));
    daemon.wait_for_log("the next run will not heed it");
}
