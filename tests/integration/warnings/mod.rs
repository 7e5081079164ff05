//! The warnings about valid programs. A line that must have one ends in `//! CODE words`.

use serde_json::Value;

use crate::support::Site;

/// Checks a site, which must pass, with the marked warnings and no other problem in its program.
#[track_caller]
fn assert_marked(program: &str, settings: &str) {
    let report = Site::new(program, settings).ok(&["check", "--json"]).json();
    let mut found = report["diagnostics"].as_array().unwrap().clone();
    found.retain(|it| it["file"].as_str().unwrap().ends_with("main.st"));
    let mut misses = Vec::new();
    for (line, text) in (1..).zip(program.lines()) {
        let Some((_, words)) = text.split_once("//! ") else {
            continue;
        };
        let is_it = |it: &Value| {
            let said = format!("{} {}", it["code"], it["message"]);
            it["line"] == line && words.split(' ').all(|word| said.contains(word))
        };
        match found.iter().position(is_it) {
            Some(position) => drop(found.remove(position)),
            None => misses.push(format!("line {line} has no `{words}`")),
        }
    }
    misses.extend(found.iter().map(|extra| format!("also {extra}")));
    assert!(misses.is_empty(), "\n{}", misses.join("\n"));
}

#[test]
fn an_output_written_in_two_places() {
    let wiring = r#"
        [[devices]]
        name = "board"
        tcp = "127.0.0.1:1"
        outputs = [
          { var = "Main.wired", table = "coil", address = 0 },
          { var = "Main.valves[*]", table = "coil", address = 1 },
          { var = "shared", table = "coil", address = 8 },
          { var = "Main.bed.inner", table = "coil", address = 9 },
        ]"#;
    assert_marked(include_str!("outputs.st"), wiring);
}

#[test]
fn instances_timers_and_totals() {
    assert_marked(include_str!("blocks.st"), "");
}

#[test]
fn a_setpoint_that_any_protocol_may_write() {
    let settings = r#"
        [retain]
        also = ["Main.keptBySettings"]
        [http]
        listen = "127.0.0.1:0"
        writable = ["Main.byPanel", "Main.dryBelow"]
        [mqtt]
        url = "mqtt://127.0.0.1:1"
        writable = ["byBroker"]
        [modbus_server]
        listen = "127.0.0.1:0"
        points = [{ var = "Main.byModbus", table = "holding", address = 0, format = "u16", writable = true }]
        [opcua]
        writable = ["Main.dryBelow", "Main.kept*", "Main.beds", "Main.clamped", "Main.enabled", "Main.quiet*"]"#;
    assert_marked(include_str!("setpoints.st"), settings);
}

#[test]
fn a_site_with_warnings_starts_and_logs_them() {
    let program = "PROGRAM Main VAR litres : REAL; most : INT := 5; END_VAR
        litres := litres + 0.5; END_PROGRAM";
    let site = Site::new(
        program,
        "[opcua]\nsecurity = [\"none\"]\nwritable = [\"Main.most\"]",
    );
    let daemon = site.start();
    daemon.wait_for_log("warning[W0512]");
    daemon.wait_for_log("warning[W0513]");
}

#[test]
fn none_fires_on_the_example_site_or_a_template() {
    let site = Site::empty();
    site.ok(&["init", "example"]);
    let kinds = ["irrigation", "greenhouse", "pump-station"];
    for kind in kinds {
        site.ok(&["init", kind, "--template", kind]);
    }
    for folder in kinds.into_iter().chain(["example"]) {
        let settings = format!("{folder}/furrow.toml");
        let report = site.ok(&["check", "--json", "-c", &settings]).json();
        assert_eq!(report["diagnostics"], serde_json::json!([]), "{folder}");
    }
}
