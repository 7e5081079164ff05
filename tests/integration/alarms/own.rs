//! furrow's own alarms. Failing saves and power cuts are with the tests of what lasts.

use super::*;
use crate::support::device::Action;
use crate::support::{Daemon, Device, wait_until};

#[track_caller]
fn assert_tells(alarm: &Value, text: &str) {
    assert!(alarm["message"].as_str().unwrap().contains(text), "{alarm}");
}

#[test]
fn a_fault_stands_until_the_program_runs_again() {
    let program = "PROGRAM Main VAR RETAIN x : INT := 1; END_VAR VAR y : INT; END_VAR y := 10 / x; END_PROGRAM";
    let site = Site::new(program, HISTORY);
    let daemon = site.start();
    set(&site, "x", "0");
    let fault = wait_for_alarm(&site, "Program.Fault", state(true, false));
    assert_tells(&fault, "main.st:1");
    assert_eq!(fault["severity"], "critical");
    daemon.terminate();

    let _daemon = site.start();
    wait_for_alarm(&site, "Program.Fault", state(true, false));
    set(&site, "x", "1");
    site.ok(&["start"]);
    wait_for_story(&site, "Program.Fault", "alarm alarm_cleared");
    (site.ok(&["status"])).says(&["an earlier alarm is not acknowledged"]);
}

#[test]
fn a_program_that_faults_alone_leaves_only_its_own_alarms_unknown() {
    let unit = |name: &str| {
        format!(
            "PROGRAM {name} VAR x : INT := 1; y : INT; {{attribute 'alarm'}} low : BOOL := TRUE; END_VAR
            y := 10 / x; low := y > 0; END_PROGRAM\n"
        )
    };
    let site = Site::new(
        &(unit("Main") + &unit("Frost")),
        "on_fault = 'stop_program'",
    );
    let _daemon = site.start();
    set(&site, "x", "0");
    wait_for_alarm(&site, "Main.low", json!({"active": true, "known": false}));
    wait_for_alarm(&site, "Frost.low", state(true, false));
    site.ok(&["ack", "Program.Fault"]).says(&["Acknowledged"]);
    site.ok(&["set", "Frost.x", "0"]);
    assert_tells(
        &wait_for_alarm(&site, "Program.Fault", state(true, false)),
        "Frost",
    );
}

#[test]
fn a_device_that_is_lost_or_does_not_follow_is_an_alarm() {
    let mut device = Device::start();
    let settings = format!(
        "{HISTORY}\n[[devices]]\nname = 'pump'\n{}\nunit = 1\npoll = '50ms'\ntimeout = '10s'
        outputs = [{{ var = 'Main.run', table = 'coil', address = 0 }}]",
        device.setting()
    );
    let site = Site::new(
        "PROGRAM Main VAR run : BOOL; END_VAR END_PROGRAM",
        &settings,
    );
    let daemon = site.start();
    device.behave(|request| match request.values[..] {
        [1] => Action::Refuse(4),
        _ => Action::Answer,
    });
    set(&site, "run", "TRUE");
    let stuck = wait_for_alarm(&site, "Devices.pump.StuckOutput", state(true, false));
    assert_tells(&stuck, "Main.run");
    device.behave(|_| Action::Answer);
    wait_for_alarm(&site, "Devices.pump.StuckOutput", state(false, false));
    set(&site, "run", "FALSE");
    wait_until("the coil", || !device.coil(0));

    device.stop();
    let lost = wait_for_alarm(&site, "Devices.pump.Offline", state(true, false));
    assert_eq!(
        json!([lost["device"], lost["line"]]),
        json!(["pump", device.address()])
    );
    site.ok(&["reload"]);
    site.ok(&["ack", "Devices.pump"]);
    drop(daemon);
    let _daemon = site.start();
    wait_for_alarm(&site, "Devices.pump.Offline", state(true, true));
    device.restart();
    wait_for_story(&site, "Devices.pump.Offline", "alarm ack alarm_cleared");
}

#[test]
fn a_force_or_a_stop_is_an_alarm_only_once_it_has_lasted() {
    let site = Site::new(PLANT, "");
    let _daemon = site.start();
    site.ok(&["force", "Main.button", "TRUE"]);
    site.ok(&["stop"]);
    site.ok(&["ack", "*"]).says(&["nothing to acknowledge"]);

    site.set_settings("[alarms]\nforced_after = '100ms'\nstopped_after = '100ms'");
    site.ok(&["reload"]);
    assert_tells(
        &wait_for_alarm(&site, "Program.Forced", state(true, false)),
        "Main.button",
    );
    wait_for_alarm(&site, "Program.Stopped", state(true, false));
    site.ok(&["unforce", "*"]);
    site.ok(&["start"]);
    for path in ["Program.Forced", "Program.Stopped"] {
        wait_for_alarm(&site, path, state(false, false));
    }
}

#[test]
fn a_clock_that_is_not_trusted_is_an_alarm_if_the_program_needs_it() {
    // No test can overrule the machine's own timesyncd.
    if std::path::Path::new("/run/systemd/timesync/synchronized").exists() {
        return;
    }
    let site = Site::new(PLANT, "[alarms]\nclock_after = '0s'");
    let daemon = Daemon::spawn(site.command(&["run"]).env("PATH", site.path()));
    daemon.wait_until_ready();
    site.ok(&["ack", "*"]).says(&["nothing to acknowledge"]);
    site.write(
        "main.st",
        "PROGRAM Main VAR s : WeeklySchedule; END_VAR s(); END_PROGRAM",
    );
    site.ok(&["reload"]);
    wait_for_alarm(&site, "Clock.Untrusted", state(true, false));
}

#[test]
fn an_output_that_is_edited_out_and_cannot_be_made_safe_is_an_alarm() {
    let mut device = Device::start();
    let settings = format!(
        "[[devices]]\nname = 'io'\n{}\nunit = 1\noutputs = [{{ var = 'Main.valve', table = 'coil', address = 0 }}]",
        device.setting()
    );
    let site = Site::new(
        "PROGRAM Main VAR valve : BOOL := TRUE; END_VAR END_PROGRAM",
        &settings,
    );
    let _daemon = site.start();
    wait_until("the valve", || device.coil(0));
    device.stop();
    site.set_settings("");
    site.run(&["reload"]);
    assert_tells(
        &wait_for_alarm(&site, "Gateway.OutputsLeftOn", state(true, false)),
        "Main.valve",
    );
    device.restart();
    wait_for_alarm(&site, "Gateway.OutputsLeftOn", state(false, false));
}
