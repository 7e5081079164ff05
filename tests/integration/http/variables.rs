use serde_json::json;

use super::{PAGE_ON, get};
use crate::support::{Daemon, Site};

const PROGRAM: &str = "
FUNCTION_BLOCK Lock
VAR_OUTPUT open : BOOL; END_VAR
VAR code : DINT := 4711; tries : INT; END_VAR
END_FUNCTION_BLOCK
PROGRAM Main
VAR
    door : Lock;
    {attribute 'unit' := 'bar'}
    pressure : REAL := 2.5;
    table : ARRAY[1..450] OF INT;
END_VAR
END_PROGRAM";

fn paths(daemon: &Daemon, target: &str) -> Vec<String> {
    let listing = get(daemon, target).json();
    let entries = listing["variables"].as_array().unwrap();
    entries
        .iter()
        .map(|entry| entry["path"].as_str().unwrap().into())
        .collect()
}

#[test]
fn only_what_opc_ua_publishes_is_shown() {
    let site = Site::new(
        PROGRAM,
        &format!("{PAGE_ON}[opcua]\npublish = [\"*.tries\"]"),
    );
    let daemon = site.start();
    assert_eq!(paths(&daemon, "/api/variables"), ["Main"]);
    assert_eq!(
        paths(&daemon, "/api/variables?parent=main.door"),
        ["Main.door.open", "Main.door.tries"]
    );
    assert_eq!(
        paths(&daemon, "/api/search?text=DOOR"),
        ["Main.door.open", "Main.door.tries"]
    );
    assert_eq!(
        get(&daemon, "/api/variables?parent=Main.door.code").code,
        404
    );
    let values = get(
        &daemon,
        "/api/values?path=Main.door.code&path=Main.pressure&path=Main.door&path=x",
    )
    .json();
    let pressure = json!({
        "path": "Main.pressure", "value": 2.5, "literal": "2.5", "unit": "bar", "forced": false, "bad": null, "number": 2.5,
    });
    assert_eq!(values, json!([pressure]));

    site.ok(&["set", "Main.door.code", "987654321"]);
    site.ok(&["force", "Main.door.code", "987654321"]);
    let status = get(&daemon, "/api/status");
    assert_eq!(status.json()["forces"][0]["path"], "Main.door.code");
    assert!(!status.body.contains("987654321"), "{status:?}");
    assert_eq!(site.status()["forces"][0]["value"], 987654321);
}

#[test]
fn long_lists_come_a_page_at_a_time() {
    let site = Site::new(PROGRAM, PAGE_ON);
    let daemon = site.start();
    let page = |from: u32| {
        get(
            &daemon,
            &format!("/api/variables?parent=Main.table&from={from}"),
        )
        .json()
    };
    assert_eq!(
        (&page(200)["variables"][0]["path"], &page(200)["next"]),
        (&json!("Main.table[201]"), &json!(400))
    );
    assert_eq!(
        (
            page(400)["variables"].as_array().unwrap().len(),
            &page(400)["next"]
        ),
        (50, &json!(null))
    );
    assert_eq!(page(u32::MAX)["variables"], json!([]));
    assert_eq!(
        get(&daemon, "/api/search?text=table").json()["truncated"],
        true
    );
    assert_eq!(
        paths(&daemon, "/api/search?text=tab*450"),
        ["Main.table[450]"]
    );
}
