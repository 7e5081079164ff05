//! Programs whose variables have other names or types than the recorded one's.

use serde_json::{Value, json};

use super::{let_scans_pass, recording, replay};
use crate::support::device::Table;
use crate::support::{Device, Site};

const TANK: &str = "PROGRAM Main VAR RETAIN lim : INT := 50; END_VAR
    VAR level : INT; valve : BOOL; n : DINT; END_VAR
    n := n + 1; valve := level > lim; END_PROGRAM";
const RENAMES: &str = "[retain]\nrenames = [{ from = 'Main.level', to = 'Main.depth' },
    { from = 'Main.valve', to = 'Main.drain' }]\n";

fn renamed(text: &str) -> String {
    text.replace("level", "depth").replace("valve", "drain")
}

fn notes(replayed: &Value) -> String {
    replayed["notes"].to_string()
}

#[test]
fn renames_and_new_types_are_followed_and_what_is_lost_is_named() {
    let device = Device::start();
    let settings = recording(&format!(
        "[[devices]]\nname = 'io'\n{}\npoll = '20ms'\ntimeout = '5s'
        inputs = [{{ var = 'Main.level', table = 'input', address = 0, format = 'i16' }}]
        outputs = [{{ var = 'Main.valve', table = 'coil', address = 0 }}]\n",
        device.setting()
    ));
    let site = Site::new(TANK, &settings);
    let _daemon = site.start();
    for (level, is_open) in [(60, true), (10, false)] {
        device.set(Table::Input, 0, &[level]);
        site.wait_for_value("Main.valve", is_open);
    }
    site.ok(&["set", "Main.lim", "-5"]);
    site.wait_for_value("Main.valve", true);
    let tried = |program: &str, more: &[&str]| {
        site.write("edit.st", program);
        replay(&site, &[&["edit.st"], more].concat())
    };

    let retyped = tried(&TANK.replace(": INT", ": REAL"), &[]);
    assert_eq!(retyped["differences"], json!([]));
    assert_eq!(retyped["values"]["Main.level"], 10.0);
    assert_eq!(retyped["values"]["Main.lim"], -5.0);
    assert!(!notes(&retyped).contains("Main."));
    let unsigned = tried(&TANK.replace(": INT", ": UINT"), &[]);
    assert!(notes(&unsigned).contains("that they fit: Main.lim"));
    let undeclared = notes(&tried(&renamed(TANK), &[]));
    assert!(
        undeclared.contains("not fed them: Main.level"),
        "{undeclared}"
    );
    assert!(
        undeclared.contains("not compared: Main.valve"),
        "{undeclared}"
    );

    let higher = TANK.replace(":= 50", ":= 70");
    assert_eq!(tried(&higher, &[])["differences"], json!([]));
    let afresh = tried(&higher, &["--reinit", "Main.lim"]);
    assert_eq!(afresh["differences"][0]["path"], "Main.valve");

    site.write("next/main.st", renamed(TANK));
    let file = std::fs::read_to_string(site.path().join("furrow.toml")).unwrap();
    site.write("next/furrow.toml", renamed(&file) + RENAMES);
    site.write("furrow.toml", file.clone() + RENAMES);
    let declared = tried(&renamed(TANK), &[]);
    assert_eq!(declared["differences"], json!([]));
    assert!(!notes(&declared).contains("Main."));
    site.write("furrow.toml", file);
    let deploy = ["deploy", "next", "--trial", "0s"];
    let first = site.ok(&deploy);
    first.says(&["No output differs", "mappings are NOT tried"]);

    let edited = renamed(TANK).replace("> lim", "< lim");
    site.write("next/main.st", &edited);
    let second = site.ok(&deploy).says(&["Main.drain", "other versions"]);
    assert!(!second.stdout.contains("NOT tried"));
    let_scans_pass(&site, 2);
    site.write("next/main.st", edited + "\n// The same.");
    site.ok(&deploy).says(&["No output differs"]);

    let trace = ["--trace", "t.csv", "--watch", "Main.depth"];
    assert!(notes(&replay(&site, &trace)).contains("Main.depth"));
    let trace = std::fs::read_to_string(site.path().join("t.csv")).unwrap();
    assert!(trace.starts_with("time,Main.depth\n0,\n"), "{trace}");
    assert!(trace.ends_with(",10\n"), "{trace}");
}
