//! Causes outside the program: forces, stops, faults, reloads, restarts, and the recording's own limits.

use jiff::Timestamp;
use serde_json::json;

use super::{SETTINGS, Why, line_of, time_of};
use crate::support::{Device, Site, wait_until};

const PROGRAM: &str = "
PROGRAM Main
  VAR RETAIN limit : INT := 5; END_VAR
  VAR level, spare, share : INT; divisor : INT := 1; valve : BOOL; END_VAR
  valve := level < limit;
  share := spare / divisor;
END_PROGRAM";

#[test]
fn what_came_from_outside_is_named_over_reloads_and_restarts() {
    let device = Device::start();
    let devices = format!(
        "[[devices]]\nname = 'board'\n{}\ntimeout = '10s'
         inputs = [{{ var = 'Main.level', table = 'holding', address = 0, format = 'i16' }}]
         outputs = [{{ var = 'Main.valve', table = 'coil', address = 0 }}]\n",
        device.setting()
    );
    let site = Site::new(PROGRAM, &format!("clock = 'rtc'\n{devices}"));
    let daemon = site.start();
    site.ok(&["set", "Main.limit", "7"]);
    site.run(&["why", "Main.valve"])
        .exits(1)
        .says(&["[recorder]"]);
    daemon.terminate();

    site.set_settings(&format!("{SETTINGS}{devices}"));
    let daemon = site.start();
    site.wait_for_value("Main.valve", true);
    let first = Why::ask(&site, &["Main.valve"]);
    first.has(json!({"path": "Main.limit", "value": 7, "kind": "before_recording"}));
    first.has(json!({"path": "Main.level", "kind": "input", "device": "board", "quality": "good"}));

    site.ok(&["set", "Main.limit", "9"]);
    let written = Timestamp::now();
    let edited = PROGRAM.replace("VAR level", "VAR added : LREAL := 1.5;\n level");
    site.write("main.st", &edited);
    site.ok(&["reload"]);
    site.ok(&["force", "Main.level", "20", "--for", "1h"]);
    site.wait_for_value("Main.valve", false);
    let forced = Why::ask(&site, &["Main.valve"]);
    forced.has(json!({"path": "Main.valve", "line": line_of(&edited, "valve := level")}));
    forced.has(json!({"path": "Main.level", "value": 20, "kind": "force", "via": "control"}));
    assert_eq!(Why::ask(&site, &["Main.added"]).root()["kind"], "reload");
    daemon.terminate();

    let while_down = Timestamp::now().to_string();
    let _daemon = site.start();
    wait_until("the valve to open", || device.coil(0));
    site.ok(&["stop"]);
    let stopped = Why::ask(&site, &["Main.valve"]);
    stopped.has(json!({"kind": "safe", "value": false, "via": "control"}));
    stopped.has(json!({"kind": "statement", "path": "Main.valve", "value": true}));
    let limit = stopped.has(json!({"path": "Main.limit", "value": 9, "kind": "write"}));
    assert!(time_of(limit) < written);
    let down = Why::with_notes(&site, &["Main.valve", "--at", &while_down]);
    assert_eq!(down.0["value"], false);
    let hurried = Why::with_notes(&site, &["Main.limit", "--search", "0s"]);
    assert_eq!(hurried.root()["kind"], "not_searched");

    site.ok(&["start"]);
    site.ok(&["set", "Main.divisor", "0"]);
    wait_until("the fault", || site.status()["state"] == "faulted");
    site.ok(&["why", "Main.valve"])
        .says(&["Main.valve = FALSE, its safe value", "division by zero"]);
}
