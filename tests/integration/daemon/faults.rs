use super::{number, valve_on, wait_for_state};
use crate::support::device::Device;
use crate::support::{Site, wait_for, wait_until};

const PROGRAM: &str = "FUNCTION_BLOCK Bed
VAR_INPUT divisor : INT; END_VAR
VAR_OUTPUT share : INT; END_VAR
  share := 100 / divisor;
END_FUNCTION_BLOCK
PROGRAM Main
VAR RETAIN before, after : DINT; END_VAR
VAR beds : ARRAY[1..2] OF Bed; divisor : INT := 1; valve, spin : BOOL; fresh : DINT; END_VAR
  valve := TRUE;
  fresh := fresh + 1;
  before := before + 1;
  beds[2](divisor := divisor);
  WHILE spin DO valve := NOT valve; END_WHILE;
  after := after + 1;
END_PROGRAM
";

#[test]
fn a_fault_names_its_place_shuts_the_valve_and_leaves_the_last_whole_scan() {
    let device = Device::start();
    let site = Site::new(PROGRAM, &valve_on(&device));
    let daemon = site.start();
    wait_until("the valve to open", || device.coil(0));

    site.ok(&["set", "Main.divisor", "0"]);
    let fault = wait_for_state(&site, "faulted")["fault"].take();
    assert_eq!(
        (&fault["file"], &fault["line"]),
        (&"main.st".into(), &4.into())
    );
    assert_eq!(fault["instance"], "Main.beds[2]");
    daemon.wait_for_log("division by zero at main.st:4 in Main.beds[2]");
    wait_until("the valve to shut", || !device.coil(0));
    let scans = number(&site, "Main.after");
    assert_eq!(
        number(&site, "Main.before"),
        scans,
        "the half-done scan is not published"
    );
    assert_eq!(
        number(&site, "Main.divisor"),
        0,
        "the write that caused it stands"
    );

    site.run(&["start"]).exits(1).says(&["division by zero"]);
    site.ok(&["set", "Main.divisor", "4"]);
    site.ok(&["start"]);
    wait_until("the valve to open", || device.coil(0));
    let values = site.values(&["Main.*"]);
    assert_eq!(values["Main.before"], values["Main.after"]);
    assert_eq!(
        values["Main.fresh"], values["Main.after"],
        "start resumes, and resets nothing"
    );
    assert_eq!(values["Main.beds[2].share"], 25);
}

#[test]
fn the_half_done_scan_is_not_saved() {
    let site = Site::new(PROGRAM, "");
    let daemon = site.start();
    site.ok(&["set", "Main.divisor", "0"]);
    let scans = number(&site, "Main.after");
    daemon.terminate();
    let _daemon = site.start();
    let values = site.values(&["Main.*"]);
    assert_eq!(values["Main.before"], values["Main.after"]);
    assert_eq!(
        values["Main.after"].as_i64(),
        values["Main.fresh"].as_i64().map(|fresh| fresh + scans)
    );
}

#[test]
fn an_endless_loop_trips_the_watchdog() {
    let device = Device::start();
    let site = Site::new(
        PROGRAM,
        &format!("watchdog = \"50ms\"\n{}", valve_on(&device)),
    );
    let _daemon = site.start();
    wait_until("the valve to open", || device.coil(0));
    site.ok(&["set", "Main.spin", "TRUE"]);
    let fault = wait_for_state(&site, "faulted")["fault"].take();
    assert!(
        fault["message"].as_str().unwrap().contains("watchdog"),
        "{fault}"
    );
    assert_eq!(fault["line"], 13);
    wait_until("the valve to shut", || !device.coil(0));
}

#[test]
fn a_restart_after_a_fault_keeps_only_what_is_retained() {
    let site = Site::new(PROGRAM, "on_fault = \"restart\"");
    let daemon = site.start();
    site.ok(&["set", "Main.divisor", "0"]);
    daemon.wait_for_log("restarts in 1s");
    site.wait_for_value("Main.divisor", 1);
    let values = site.values(&["Main.*"]);
    assert_eq!(values["Main.before"], values["Main.after"]);
    assert!(
        values["Main.fresh"].as_i64() < values["Main.after"].as_i64(),
        "{values}"
    );
    assert_eq!(site.status()["state"], "running");
}

#[test]
fn restarts_back_off_and_a_stop_ends_them() {
    let site = Site::new(
        &PROGRAM.replace("INT := 1", "INT"),
        "on_fault = \"restart\"",
    );
    let daemon = site.start();
    daemon.wait_for_log("restarts in 2s");
    site.ok(&["stop"]);
    let status = wait_for(
        "a steady stop",
        || site.status(),
        |status| status["state"] == "stopped",
    );
    assert_eq!(status["scan"]["count"], 0);
    assert!(status["scan"]["faults"].as_u64() >= Some(2));
}
