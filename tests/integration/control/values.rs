use serde_json::json;

use super::site;
use crate::support::Site;

#[test]
fn every_type_takes_its_literal_and_shows_it_again() {
    #[rustfmt::skip]
    let cases = [
        ("BOOL", "TRUE"), ("SINT", "-128"), ("INT", "-5"), ("DINT", "2147483647"),
        ("LINT", "-9223372036854775808"), ("USINT", "255"), ("UINT", "65535"), ("UDINT", "4294967295"),
        ("ULINT", "18446744073709551615"), ("BYTE", "200"), ("WORD", "65535"), ("DWORD", "7"),
        ("LWORD", "9223372036854775809"), ("REAL", "-0.1"), ("LREAL", "1234.5678"), ("TIME", "T#1m30s"),
        ("LTIME", "LTIME#1s5ns"), ("DATE", "D#2026-05-01"), ("LDATE", "LDATE#2026-05-01"),
        ("TOD", "TOD#06:30:00"), ("LTOD", "LTOD#06:30:00"), ("DT", "DT#2026-05-01-06:30:00"),
        ("LDT", "LDT#2026-05-01-06:30:00"), ("CHAR", "'A'"), ("WCHAR", "\"ñ\""), ("STRING", "'it$'s é'"),
        ("WSTRING", "\"畑\""), ("Mode", "Auto"), ("INT(0..10)", "10"),
    ];
    let declarations: String = cases
        .iter()
        .zip(0..)
        .map(|((ty, _), n)| format!("v{n} : {ty};\n"))
        .collect();
    let program = format!(
        "TYPE Mode : (Off, Auto); END_TYPE PROGRAM Main VAR {declarations} END_VAR END_PROGRAM"
    );
    let site = Site::new(&program, "");
    let _daemon = site.start();
    for ((_, literal), n) in cases.iter().zip(0..) {
        site.ok(&["set", &format!("main.V{n}"), literal]);
    }
    let table = site.ok(&["watch", "--once", "Main"]).stdout;
    let shown: Vec<_> = table
        .lines()
        .map(|row| row.split_once(' ').unwrap().1.trim())
        .collect();
    assert_eq!(shown, cases.map(|(_, literal)| literal));
    assert_eq!(site.value("Main.v8"), json!(u64::MAX));
}

#[test]
fn a_write_shows_with_its_effect_as_soon_as_it_is_answered() {
    let site = site();
    let _daemon = site.start();
    site.ok(&["set", "Main.setpoint", "16#10"])
        .says(&["Main.setpoint := 16"]);
    assert_eq!(
        site.values(&["*.setpoint", "Main.doubled"]),
        json!({"Main.setpoint": 16, "Main.doubled": 32})
    );
    site.ok(&["set", "Main.doubled", "1"])
        .says(&["every scan", "furrow force"]);
}

#[test]
fn a_wrong_write_is_refused_with_its_cause_and_changes_nothing() {
    let site = site();
    let _daemon = site.start();
    for command in ["set", "force"] {
        for (path, value, cause) in [
            ("Main.setpont", "1", "did you mean `Main.setpoint`?"),
            ("setpoint", "1", "did you mean `Main.setpoint`?"),
            ("Main.setpoint", "40000", "outside INT"),
            ("Main.setpoint", "1.5", "not of type INT"),
            ("Main.setpoint", "", "not of type INT"),
            ("Main.beds", "5", "is a constant"),
            ("Main", "1", "name one member"),
        ] {
            site.run(&[command, path, value]).exits(1).says(&[cause]);
        }
    }
    site.run(&["set", "Main.setpoint"]).exits(2);
    site.run(&["force", "Main.setpoint", "1", "--for", "0s"])
        .exits(2);
    site.run(&["force", "Main.setpoint", "1", "--for", "10"])
        .exits(2)
        .says(&["unit"]);
    assert_eq!(site.value("Main.setpoint"), 5);
    assert_eq!(site.status()["forces"], json!([]));
}

#[test]
fn arrays_and_structs_are_set_whole_or_not_at_all() {
    let program = "
        TYPE Bed : STRUCT name : STRING; low : INT := 7; days : ARRAY[1..2] OF BOOL; END_STRUCT END_TYPE
        PROGRAM Main VAR beds : ARRAY[1..2] OF Bed; m : ARRAY[0..1, 0..1] OF INT; END_VAR END_PROGRAM";
    let site = Site::new(program, "");
    let _daemon = site.start();
    site.ok(&[
        "set",
        "Main.beds",
        "[(name := 'a, $'(b', days := [2(TRUE)]), (LOW := -1)]",
    ]);
    let beds = json!({
        "Main.beds[1].name": "a, '(b", "Main.beds[1].low": 7, "Main.beds[1].days[1]": true, "Main.beds[1].days[2]": true,
        "Main.beds[2].name": "", "Main.beds[2].low": -1, "Main.beds[2].days[1]": false, "Main.beds[2].days[2]": false,
    });
    assert_eq!(site.values(&["Main.beds"]), beds);
    site.ok(&["set", "Main.m", "[1, 3(0)]"]);
    site.ok(&["set", "Main.m", "[[1, 2], [3, 4]]"]);
    for wrong in [
        "[9, 9, 9]",
        "[9, 9, 9, x]",
        "[9, 9, 9, 9,]",
        "[[9], [9, 9, 9]]",
        "[4000000000(9)]",
        "9",
        "[9, 9, 9, 9]]",
    ] {
        site.run(&["set", "Main.m", wrong])
            .exits(1)
            .says(&["Main.m"]);
    }
    site.run(&["set", "Main.beds[1]", "(low := 1, low := 2)"])
        .exits(1)
        .says(&["twice"]);
    site.run(&["set", "Main.beds[1]", "(low := 1, nmae := 'x')"])
        .exits(1)
        .says(&["Main.beds[1].name"]);
    assert_eq!(site.values(&["Main.beds"]), beds);
    assert_eq!(
        site.values(&["Main.m"]),
        json!({"Main.m[0,0]": 1, "Main.m[0,1]": 2, "Main.m[1,0]": 3, "Main.m[1,1]": 4})
    );

    site.ok(&["force", "Main.m", "[4(8)]"]);
    assert_eq!(site.status()["forces"].as_array().unwrap().len(), 4);
    site.run(&["set", "Main", "(beds := [2((low := 0))], m := [4(0)])"])
        .exits(1)
        .says(&["is forced"]);
    assert_eq!(site.values(&["Main.beds"]), beds);
    site.ok(&["unforce", "Main.m"]);
    assert_eq!(site.status()["forces"], json!([]));
}
