//! What a start makes of the state that an earlier program stored.

use serde_json::json;

use super::*;

#[test]
fn values_follow_their_paths_and_the_rest_waits_for_the_earlier_program() {
    let first = format!(
        "TYPE Mode : (Off, Auto, Hand); END_TYPE {}",
        retaining(
            "gone, small, big : DINT; mode, lost : Mode; log : ARRAY[1..4] OF INT; limit : INT := 5; name : STRING[9];"
        )
    );
    let second = format!(
        "TYPE Mode : (Off, Rain, Idle, Auto); END_TYPE {}",
        retaining(
            "name : STRING[3]; LIMIT : INT := 6; log : ARRAY[0..2] OF INT; added : INT := 9; lost, mode : Mode; big, small : INT;"
        )
    );
    let site = site(&first, "");
    #[rustfmt::skip]
    store(&site, &[
        ("Main.gone", "1"), ("Main.small", "2"), ("Main.big", "70000"), ("Main.mode", "Auto"), ("Main.lost", "Hand"),
        ("Main.log", "[11,12,13,14]"), ("Main.name", "'north'"),
    ]);
    let mut original = stored(&site);

    site.write("main.st", &second);
    let told = [
        "Main.gone: not kept: it is not in the program",
        "Main.log[3..4]: not kept",
        "Main.big: reset: its DINT value does not fit INT",
        "Main.lost: reset",
        "Main.name: reset",
        "Main.small: converted: from DINT to INT",
        "Main.LIMIT: kept: its initial value was edited",
        "Main.added: new",
        "Main.log[0]: new",
    ];
    let untouched = files(&site);
    site.ok(&["check"])
        .says(&told)
        .says(&["would keep 5 of 10 values"]);
    let preview = site.ok(&["check", "--json"]).json()["retain"].take();
    assert_eq!(
        (&preview["kept"], &preview["dormant"]),
        (&json!(5), &json!(6))
    );
    assert_eq!(files(&site), untouched);

    let daemon = run(&site);
    let expected = json!({
        "Main.name": "", "Main.LIMIT": 5, "Main.log[0]": 0, "Main.log[1]": 11, "Main.log[2]": 12, "Main.added": 9,
        "Main.lost": "Off", "Main.mode": "Auto", "Main.big": 0, "Main.small": 2,
    });
    assert_eq!(site.values(&["*"]), expected);
    set(&site, &[("Main.small", "3"), ("Main.big", "4")]);
    assert_says(&daemon.terminate(), &told);
    site.ok(&["retain", "list"]).says(&["Dormant", "70000"]);

    let daemon = run(&site);
    assert_eq!(site.value("Main.big"), 4);
    assert!(
        !daemon.terminate().contains("not kept"),
        "each edit is reported once"
    );

    site.write("main.st", &first);
    let daemon = run(&site);
    original["Main.small"] = 3.into();
    assert_eq!(site.values(&["*"]), original);
    assert_says(
        &daemon.log(),
        &["Main.big: brought back", "Main.log[3..4]: brought back"],
    );
}

#[test]
fn a_constant_takes_its_new_value_inside_a_retained_instance() {
    let program = |size: i32| {
        let block = format!(
            "FUNCTION_BLOCK Tank VAR CONSTANT size : INT := {size}; END_VAR VAR level : INT; END_VAR END_FUNCTION_BLOCK"
        );
        block + "\n" + &retaining("tank : Tank;")
    };
    let site = site(&program(100), "");
    store(&site, &[("Main.tank.level", "7")]);
    site.write("main.st", program(200));
    let _daemon = run(&site);
    assert_eq!(
        site.values(&["*"]),
        json!({"Main.tank.size": 200, "Main.tank.level": 7})
    );
}

#[test]
fn a_variable_that_is_no_longer_retained_starts_afresh() {
    let site = site(&retaining("n : INT;"), "");
    store(&site, &[("Main.n", "7")]);
    site.write("main.st", "PROGRAM Main VAR n : INT; END_VAR END_PROGRAM");
    let daemon = run(&site);
    assert_eq!(site.value("Main.n"), 0);
    assert_says(
        &daemon.log(),
        &["Main.n: not kept: it is no longer retained"],
    );
}

#[test]
fn a_rename_is_made_once_and_undone_for_the_earlier_program() {
    let program = |member: &str, rest: &str| {
        format!(
            "TYPE Bed : STRUCT {member} : INT; END_STRUCT; END_TYPE {}",
            retaining(rest)
        )
    };
    let first = program("sum", "beds : ARRAY[1..2] OF Bed; spare : INT; a, b : INT;");
    let site = site(&first, "");
    store(
        &site,
        &[
            ("Main.beds[1].sum", "1"),
            ("Main.beds[2].sum", "2"),
            ("Main.spare", "3"),
            ("Main.a", "4"),
            ("Main.b", "5"),
        ],
    );

    site.write(
        "main.st",
        program("litres", "beds : ARRAY[1..3] OF Bed; a, b : INT;"),
    );
    site.set_settings(&settings(
        r#"renames = [
             { from = "Main.beds[*].sum", to = "Main.beds[*].litres" },
             { from = "Main.spare", to = "Main.beds[3].litres" },
             { from = "Main.a", to = "Main.b" },
             { from = "Main.b", to = "Main.a" },
             { from = "Main.x", to = "Main.mistyped" },
           ]"#,
    ));
    site.ok(&["check"]).says(&[
        "Main.beds[1..2].litres: renamed: it was Main.beds[1..2].sum",
        "Main.x: not renamed",
        "Main.mistyped",
    ]);
    store(&site, &[("Main.beds[2].litres", "20")]);
    let daemon = run(&site);
    let expected = json!({"Main.beds[1].litres": 1, "Main.beds[2].litres": 20, "Main.beds[3].litres": 3, "Main.a": 5, "Main.b": 4});
    assert_eq!(site.values(&["*"]), expected);
    daemon.terminate();

    site.write("main.st", first);
    site.set_settings(&settings(""));
    let _daemon = run(&site);
    let expected = json!({"Main.beds[1].sum": 1, "Main.beds[2].sum": 20, "Main.spare": 3, "Main.a": 5, "Main.b": 4});
    assert_eq!(site.values(&["*"]), expected);
}

#[test]
fn a_rename_that_was_forgotten_can_be_declared_later() {
    for by_reload in [false, true] {
        let site = site(&retaining("old : INT;"), "");
        store(&site, &[("Main.old", "7")]);
        site.write("main.st", retaining("fresh : INT;"));
        let mut daemon = run(&site);
        site.set_settings(&settings(
            r#"renames = [{ from = "Main.old", to = "Main.fresh" }]"#,
        ));
        if by_reload {
            site.ok(&["reload"]).says(&["Main.fresh: renamed"]);
        } else {
            daemon.terminate();
            daemon = run(&site);
        }
        assert_eq!(site.value("Main.fresh"), 7);
        daemon.terminate();
        assert_eq!(stored(&site), json!({"Main.fresh": 7}));
    }
}

/// Points its pointers when `aim` is set, and shows what they reach.
fn pointing(variables: &str, spare: &str) -> String {
    format!(
        "INTERFACE Source METHOD read : INT END_METHOD END_INTERFACE
         FUNCTION_BLOCK Well IMPLEMENTS Source
           VAR depth : INT; END_VAR
           METHOD read : INT read := depth; END_METHOD
         END_FUNCTION_BLOCK
         PROGRAM Main
           VAR RETAIN {variables} cell, orphan : REF_TO INT; source : Source; letter : POINTER TO BYTE; END_VAR
           VAR aim, orphaned : BOOL; viaCell, viaSource : INT; viaLetter : BYTE; END_VAR
           IF aim THEN
             aim := FALSE;
             cell := REF(cells[2]); orphan := REF({spare}); source := wells[2]; letter := ADR(text) + 1;
           END_IF;
           IF cell <> NULL THEN
             viaCell := cell^; viaSource := source.read(); viaLetter := letter^; orphaned := orphan = NULL;
           END_IF;
         END_PROGRAM"
    )
}

#[test]
fn pointers_go_by_the_path_that_they_point_to() {
    let first = pointing(
        "spare : INT; cells : ARRAY[1..3] OF INT; wells : ARRAY[1..2] OF Well; text : STRING[5];",
        "spare",
    );
    let second = pointing(
        "text : STRING[50]; wells : ARRAY[0..4] OF Well; cells : ARRAY[-5..5] OF INT;",
        "cells[1]",
    );
    for by_reload in [false, true] {
        let site = site(&first, "");
        let mut daemon = run(&site);
        set(
            &site,
            &[
                ("Main.cells[2]", "22"),
                ("Main.wells[2].depth", "33"),
                ("Main.text", "'abc'"),
                ("Main.aim", "TRUE"),
            ],
        );
        site.wait_for_value("Main.viaCell", 22);
        site.write("main.st", &second);
        if by_reload {
            site.ok(&["reload"]);
        } else {
            daemon.terminate();
            daemon = run(&site);
        }
        set(
            &site,
            &[
                ("Main.cells[2]", "23"),
                ("Main.wells[2].depth", "34"),
                ("Main.text", "'xyz'"),
            ],
        );
        scan_twice(&site);
        let expected = json!({"Main.viaCell": 23, "Main.viaSource": 34, "Main.viaLetter": b'y', "Main.orphaned": true});
        assert_eq!(site.values(&["Main.via*", "Main.orphaned"]), expected);
        daemon.wait_for_log("Main.orphan: set to null: Main.spare, which it pointed to, is gone");
    }
}

#[test]
fn wrong_settings_are_refused_at_their_line() {
    for (wrong, says) in [
        ("interval = \"0s\"", "too short"),
        ("interval = 10", "a time with a unit"),
        ("intervall = \"1s\"", "intervall"),
        ("also = [\"Main.nothing*\"]", "Main.nothing*"),
        (r#"renames = [{ from = "a[", to = "b" }]"#, "is not a path"),
        (
            r#"renames = [{ from = "a[*]", to = "b" }]"#,
            "same number of `*`",
        ),
        (r#"renames = [{ from = "a", to = "A" }]"#, "the same path"),
        (
            r#"renames = [{ from = "a", to = "b" }, { from = "a", to = "c" }]"#,
            "renamed twice",
        ),
        (
            r#"renames = [{ from = "a", to = "c" }, { from = "b", to = "c" }]"#,
            "two variables",
        ),
        (r#"renames = ["a"]"#, "from = "),
    ] {
        site(&retaining("n : INT;"), wrong)
            .run(&["check"])
            .exits(1)
            .says(&["furrow.toml:5", says]);
    }
}
