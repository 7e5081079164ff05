//! What a variable holds when its force ends.

use super::{let_scans_pass, number, valve_on};
use crate::support::device::Table;
use crate::support::{Daemon, Device, Site, wait_until};

const PROGRAM: &str = "
FUNCTION_BLOCK Bed
VAR_INPUT limit : INT := 5; END_VAR
VAR_IN_OUT shared : INT; END_VAR
VAR_OUTPUT latched : INT; END_VAR
  IF limit > 100 THEN latched := 1; shared := 1; END_IF;
END_FUNCTION_BLOCK
PROGRAM Main
VAR beds : ARRAY[1..3] OF Bed; i, lent : INT; END_VAR
VAR RETAIN setpoint : INT := 30; END_VAR
  FOR i := 1 TO 3 DO beds[i](shared := lent); END_FOR;
END_PROGRAM
";

#[test]
fn only_what_the_program_never_writes_gets_its_old_value_back() {
    let site = Site::new(PROGRAM, "");
    let _daemon = site.start();
    for (path, after) in [
        ("Main.setpoint", 30),
        ("Main.beds[2].limit", 5),
        ("Main.beds[2].latched", 77),
        ("Main.lent", 77),
    ] {
        site.ok(&["force", path, "77"]);
        site.ok(&["unforce", path]);
        assert_eq!(number(&site, path), after, "{path}");
    }
}

#[test]
fn a_forced_value_is_not_what_a_restart_finds() {
    let site = Site::new(PROGRAM, "");
    let daemon = site.start();
    site.ok(&["set", "Main.setpoint", "41"]);
    site.ok(&["force", "Main.setpoint", "99"]);
    daemon.terminate();
    let _daemon = site.start();
    assert_eq!(number(&site, "Main.setpoint"), 41);
}

#[test]
fn a_force_follows_its_variable_over_a_reload_or_ends_with_its_type() {
    let site = Site::new(PROGRAM, "");
    let daemon = site.start();
    site.ok(&["force", "Main.beds[3].latched", "7"]);
    site.ok(&["force", "Main.setpoint", "99"]);
    let edited = PROGRAM
        .replace("VAR beds", "VAR first : LREAL; beds")
        .replace("setpoint : INT", "setpoint : DINT");
    site.write("main.st", edited);
    site.ok(&["reload"])
        .says(&["the force on Main.setpoint has ended"]);
    let_scans_pass(&site, 2);
    let forces = site.status()["forces"].take();
    assert_eq!(forces.as_array().unwrap().len(), 1, "{forces}");
    assert_eq!(number(&site, "Main.beds[3].latched"), 7);
    assert_eq!(number(&site, "Main.setpoint"), 30);
    daemon.wait_for_log("the force on Main.setpoint has ended");
}

#[test]
fn a_force_leaves_no_output_on_that_only_an_event_would_reset() {
    let program = "PROGRAM Main
        VAR open, want, tripped, valve, pump : BOOL; row : ARRAY[1..2] OF BOOL := [TRUE, FALSE]; END_VAR
          IF open THEN valve := TRUE; row[1] := TRUE; row[2] := TRUE; tripped := TRUE; END_IF;
          pump := want;
        END_PROGRAM";
    let device = Device::start();
    let outputs = "outputs = [
        { var = 'Main.valve', table = 'coil', address = 0 },
        { var = 'Main.pump', table = 'coil', address = 1 },
        { var = 'Main.row', table = 'coil', address = 2, count = 2 }]";
    let settings = format!(
        "cycle = '100ms'\n[[devices]]\nname = 'io'\n{}\n{outputs}",
        device.setting()
    );
    let site = Site::new(program, &settings);
    let _daemon = site.start();
    site.ok(&["force", "Main.tripped", "TRUE"])
        .says(&["The program writes it too"]);
    site.ok(&["force", "Main.pump", "TRUE"]);
    site.ok(&["set", "Main.want", "TRUE"]);
    site.ok(&["force", "Main.row", "[TRUE, TRUE]"]);
    // Orders are taken between scans too, and a force that no scan has met hides nothing.
    let_scans_pass(&site, 1);
    site.ok(&["unforce", "*"]);
    site.ok(&["force", "Main.valve", "TRUE", "--for", "200ms"]);
    site.wait_for_value("Main.valve", false);
    // What is no output, or is decided on every scan, is the program's own affair.
    let paths = ["Main.tripped", "Main.pump", "Main.row[1]", "Main.row[2]"];
    assert_eq!(
        paths.map(|path| site.value(path)),
        [true, true, true, false]
    );
    // A write is repeated if its answer is slow, which is no dip.
    let mut pump = device.history(Table::Coil, 1);
    pump.dedup();
    assert_eq!(pump, [0, 1]);

    // Nor does the end of a force turn anything on.
    site.ok(&["force", "Main.row[1]", "FALSE"]);
    let_scans_pass(&site, 1);
    site.ok(&["unforce", "*"]);
    assert_eq!(site.value("Main.row[1]"), false);
}

const ON_EVENTS: &str = "PROGRAM Main
    VAR open, shut : BOOL; END_VAR
    VAR RETAIN valve : BOOL; END_VAR
      IF open THEN valve := TRUE; open := FALSE; END_IF;
      IF shut THEN valve := FALSE; shut := FALSE; END_IF;
    END_PROGRAM";

fn site_with_an_open_valve(device: &Device) -> (Site, Daemon) {
    let site = Site::new(ON_EVENTS, &valve_on(device));
    let daemon = site.start();
    site.ok(&["set", "Main.open", "TRUE"]);
    wait_until("the valve to open", || device.coil(0));
    (site, daemon)
}

#[test]
fn a_restart_does_not_open_a_valve_that_the_program_shut_under_a_force() {
    let device = Device::start();
    let (site, daemon) = site_with_an_open_valve(&device);
    site.ok(&["force", "Main.valve", "FALSE"]);
    site.ok(&["set", "Main.shut", "TRUE"]);
    let_scans_pass(&site, 2);
    daemon.terminate();
    let _daemon = site.start();
    let_scans_pass(&site, 2);
    assert_eq!(site.value("Main.valve"), false);
    assert!(!device.coil(0));
}

#[test]
fn a_valve_that_the_program_shut_under_a_force_shuts_when_that_ends() {
    let device = Device::start();
    let (site, daemon) = site_with_an_open_valve(&device);
    site.ok(&["force", "Main.valve", "TRUE"]);
    site.ok(&["set", "Main.shut", "TRUE"]);
    let_scans_pass(&site, 2);
    // A reload keeps what is known of the program's wishes.
    site.write("main.st", ON_EVENTS.replace("VAR open", "VAR spare, open"));
    site.ok(&["reload"]);
    site.ok(&["force", "Main.valve", "TRUE", "--for", "300ms"]);
    wait_until("the valve to shut", || !device.coil(0));
    daemon.wait_for_log("Main.valve was given its safe value when its force ended");
}

#[test]
fn to_ask_for_a_variable_s_quality_is_not_to_write_it() {
    let program = "PROGRAM Main VAR flow : INT; isGood : BOOL; END_VAR
        isGood := QUALITY(flow); END_PROGRAM";
    let site = Site::new(program, "");
    let _daemon = site.start();
    let said = site.ok(&["force", "Main.flow", "3"]).stdout;
    assert!(
        said.contains("forced") && !said.contains("writes"),
        "{said}"
    );
}
