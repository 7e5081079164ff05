//! `furrow diff`, and `reload --reinit`.

use serde_json::json;

use super::*;
use crate::support::device::Table;
use crate::support::{Device, wait_until};

#[test]
fn a_diff_shows_code_mappings_values_and_outputs_and_changes_nothing() {
    let relays = Device::start();
    let site = Site::new(&program(1), &valve_at(&relays, 0));
    let _daemon = site.start();
    wait_until("the valve to open", || relays.coil(0));
    site.ok(&["diff"]).says(&["are the same"]);
    site.ok(&["set", "Main.total", "21"]);
    let edited = program(1)
        .replace("valve := TRUE", "valve := FALSE")
        .replace("DINT := 1", "DINT := 5");
    site.write("main.st", edited);
    site.set_settings(&valve_at(&relays, 4).replace("50ms", "60ms"));
    site.ok(&["diff"]).says(&[
        "--- main.st",
        "-           edition := 1; valve := TRUE;",
        "+           edition := 1; valve := FALSE;",
        r#"~ plc.cycle = "60ms", was "50ms""#,
        "- devices.relays.outputs = ",
        r#""address":4"#,
        "Main.total = 21 (initially 0, retained)",
        "Main.divisor = 1 (initially 5)",
        "Main.divisor: kept: its initial value was edited",
        "Main.valve is TRUE, and would be FALSE",
    ]);
    let difference = site.ok(&["diff", "--json", "--reinit", "*.total"]).json();
    let first = json!({"path": "Main.divisor", "value": 1, "initial": 5, "retained": false});
    assert_eq!(difference["values"][0], first);
    assert!(!difference["values"].to_string().contains("total"));

    site.write("main.st", "PROGRAM");
    site.run(&["diff"])
        .exits(1)
        .says(&["would be refused", "main.st:1"]);
    assert_eq!(
        (site.status()["problems"].take(), site.value("Main.total")),
        (json!([]), json!(21))
    );
    assert!(
        !relays.history(Table::Coil, 0).contains(&0) && relays.history(Table::Coil, 4).is_empty()
    );
}

#[test]
fn a_diff_shows_no_secret() {
    let (site, _daemon) = running();
    let hash = "$argon2id$v=19$m=8,t=1,p=1$c2FsdHNhbHQ$c2VjcmV0c2VjcmV0c2VjcmV0";
    site.write(
        "furrow.d/users.toml",
        format!("[[users]]\nname = 'grower'\nrole = 'read'\npassword_hash = '{hash}'"),
    );
    for arguments in [&["diff"][..], &["diff", "--json"]] {
        let said = site
            .ok(arguments)
            .says(&["users.grower.role", "furrow.d/users.toml"])
            .stdout;
        assert!(!said.contains("c2VjcmV0"), "{said}");
    }
}

#[test]
fn reinit_gives_initial_values_to_what_it_names_and_saves_them() {
    let program = "VAR_GLOBAL RETAIN shared : INT := 1; END_VAR
        PROGRAM Main VAR plain : INT := 2; END_VAR VAR RETAIN a : ARRAY[1..4] OF INT := [4(3)]; END_VAR END_PROGRAM";
    let site = Site::new(program, "[retain]\ninterval = '1h'");
    let daemon = site.start();
    for (path, value) in [
        ("shared", "9"),
        ("Main.plain", "9"),
        ("Main.a", "[9,9,9,9]"),
    ] {
        site.ok(&["set", path, value]);
    }
    site.run(&["reload", "--reinit", "Main.plian"])
        .exits(1)
        .says(&["Main.plian"]);
    assert_eq!(site.status()["problems"], json!([]));
    site.write("main.st", program.replace(":= 2", ":= 5"));
    let said = site
        .ok(&["reload", "--reinit", "*.PLAIN", "--reinit", "Main.a[2..3]"])
        .stdout;
    assert!(!said.contains("was edited"), "{said}");
    let expected = json!({"shared": 9, "Main.plain": 5, "Main.a[1]": 9, "Main.a[2]": 3, "Main.a[3]": 3, "Main.a[4]": 9});
    assert_eq!(site.values(&["*"]), expected);
    drop(daemon);
    let _daemon = site.start();
    assert_eq!(site.values(&["*"]), expected);
}

#[test]
fn a_zone_that_comes_back_is_warned_of_first_and_can_start_afresh() {
    let zones = |count: u32| {
        format!(
            "TYPE Zone : STRUCT open : BOOL; a, b, c : INT; END_STRUCT END_TYPE
             PROGRAM Main VAR RETAIN zones : ARRAY[1..{count}] OF Zone; END_VAR VAR valve : BOOL; i : INT; END_VAR
               valve := FALSE; FOR i := 9 TO {count} DO valve := valve OR zones[i].open; END_FOR;
             END_PROGRAM"
        )
    };
    let relays = Device::start();
    let site = Site::new(&zones(12), &valve_at(&relays, 0));
    let _daemon = site.start();
    site.ok(&["set", "Main.zones[10].open", "TRUE"]);
    wait_until("the valve to open", || relays.coil(0));
    site.write("main.st", zones(8));
    site.ok(&["reload"])
        .says(&["dormant: 16", "may switch outputs on"]);
    wait_until("the valve to shut", || !relays.coil(0));
    site.write("main.st", zones(12));
    let advice = "--reinit 'Main.zones[9..12]'";
    site.ok(&["diff"])
        .says(&[advice, "Main.valve is FALSE, and would be TRUE"]);
    let written = relays.history(Table::Coil, 0).len();
    let said = site.ok(&["reload", "--reinit", "Main.zones[9..12]"]).stdout;
    assert!(!said.contains("back"), "{said}");
    assert_eq!(site.value("Main.zones[10].open"), false);
    assert!(!relays.history(Table::Coil, 0)[written..].contains(&1));
}

#[test]
fn what_blocks_work_out_inside_themselves_is_only_in_the_json() {
    let program =
        "PROGRAM Main VAR pause : TON; END_VAR pause(IN := TRUE, PT := T#1ms); END_PROGRAM";
    let site = Site::new(program, "");
    let _daemon = site.start();
    site.wait_for_value("Main.pause.Q", true);
    let said = site
        .ok(&["diff"])
        .says(&["Main.pause.Q", "more; see --json"]);
    assert!(!said.stdout.contains("Main.pause.PT"), "{said:?}");
    site.ok(&["diff", "--json"]).says(&["Main.pause.PT"]);
}
