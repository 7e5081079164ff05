use serde_json::json;

use super::site;
use crate::support::device::Table;
use crate::support::{Device, Site, wait_for, wait_until};

#[test]
fn a_force_holds_against_the_program_and_shows_in_every_view() {
    let site = site();
    let _daemon = site.start();
    site.ok(&["force", "Main.doubled", "-7"])
        .says(&["forced to -7 for 1h"]);
    assert_eq!(site.value("Main.doubled"), -7);
    let force = &site.status()["forces"][0];
    assert_eq!(
        (&force["path"], &force["value"]),
        (&json!("Main.doubled"), &json!(-7))
    );
    assert!((3500..=3600).contains(&force["remaining_seconds"].as_u64().unwrap()));
    site.ok(&["status"])
        .says(&["1 variable is forced", "Main.doubled := -7"]);
    site.ok(&["watch", "--once", "Main.doubled"])
        .says(&["-7  (forced)"]);
    site.run(&["set", "Main.doubled", "1"])
        .exits(1)
        .says(&["furrow unforce"]);

    site.ok(&["unforce", "main.doubled"]);
    assert_eq!(site.value("Main.doubled"), 10);
    site.run(&["unforce", "Main.doubled"])
        .exits(1)
        .says(&["not forced"]);
    site.ok(&["unforce", "*"]);
}

#[test]
fn a_force_runs_out_and_gives_a_setpoint_back() {
    let site = site();
    let daemon = site.start();
    site.ok(&["force", "Main.setpoint", "9", "--for", "300ms"]);
    wait_for(
        "the force to end",
        || site.status()["forces"].take(),
        |forces| *forces == json!([]),
    );
    assert_eq!(site.value("Main.setpoint"), 5);
    assert!(
        daemon
            .terminate()
            .contains("Main.setpoint was forced to 9 for 300ms")
    );
}

#[test]
fn a_force_says_when_its_value_may_outlast_it() {
    let program = "PROGRAM Main VAR full, valve : BOOL; END_VAR IF full THEN valve := FALSE; END_IF; END_PROGRAM";
    let site = Site::new(program, "");
    let _daemon = site.start();
    site.ok(&["force", "Main.valve", "TRUE"])
        .says(&["until the program next writes it"]);
    let plain = site.ok(&["force", "Main.full", "FALSE"]);
    assert_eq!(plain.stdout, "Main.full is forced to FALSE for 1h\n");
}

#[test]
fn a_force_on_retained_state_does_not_survive_a_restart() {
    let site = Site::new(
        "PROGRAM Main VAR RETAIN limit : INT; END_VAR END_PROGRAM",
        "",
    );
    let daemon = site.start();
    site.ok(&["set", "Main.limit", "3"]).says(&["(saved)"]);
    site.ok(&["force", "Main.limit", "99"]);
    daemon.terminate();
    let _daemon = site.start();
    assert_eq!(site.value("Main.limit"), 3);
    assert_eq!(site.status()["forces"], json!([]));
}

#[test]
fn a_force_beats_the_field_and_reaches_its_output_but_not_through_a_stop() {
    let device = Device::start();
    device.set(Table::Input, 0, &[20]);
    let program =
        "PROGRAM Main VAR level : INT; valve : BOOL; END_VAR valve := level > 50; END_PROGRAM";
    let settings = format!(
        r#"[[devices]]
        name = "tank"
        {}
        poll = "20ms"
        timeout = "10s"
        inputs = [{{ var = "Main.level", table = "input", address = 0, format = "i16" }}]
        outputs = [{{ var = "Main.valve", table = "coil", address = 0 }}]"#,
        device.setting()
    );
    let site = Site::new(program, &settings);
    let _daemon = site.start();
    site.run(&["set", "Main.level", "80"])
        .exits(1)
        .says(&["from the field", "furrow force"]);
    site.ok(&["force", "Main.level", "80"]);
    wait_until("the valve to open", || device.coil(0));
    site.ok(&["force", "Main.valve", "FALSE"]);
    wait_until("the valve to shut", || !device.coil(0));
    site.ok(&["force", "Main.valve", "TRUE"]);
    wait_until("the valve to open again", || device.coil(0));

    site.ok(&["stop"]);
    wait_until("the safe value", || !device.coil(0));
    site.ok(&["force", "Main.valve", "TRUE"])
        .says(&["keeps its safe value"]);
    site.ok(&["unforce", "*"])
        .says(&["Main.level", "Main.valve"]);
    site.wait_for_value("Main.level", 20);
}
