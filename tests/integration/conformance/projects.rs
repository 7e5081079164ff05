//! What one file cannot show: many files, settings, and programs too long to keep as data.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::support::Site;

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, n| {
        writeln!(text, "{}", line(n)).unwrap();
        text
    })
}

fn values(program: &str) -> Value {
    Site::new(program, "")
        .ok(&["sim", "main.st", "--json"])
        .json()["values"]
        .take()
}

#[track_caller]
fn assert_one_error(program: &str, words: &str) {
    let report = Site::new(program, "")
        .run(&["check", "main.st", "--json"])
        .exits(1)
        .json();
    let found = report["diagnostics"].as_array().unwrap();
    assert_eq!(found.len(), 1, "{found:#?}");
    assert!(
        found[0]["message"].as_str().unwrap().contains(words),
        "{found:#?}"
    );
}

#[test]
fn files_come_in_any_order_and_programs_run_in_the_order_of_their_names() {
    let site = Site::empty();
    site.write(
        "site/b.st",
        "PROGRAM Second GVL.trail := trail * 10 + Step(2); END_PROGRAM",
    );
    site.write(
        "site/a.st",
        "PROGRAM First trail := trail * 10 + Step(1); END_PROGRAM",
    );
    site.write("site/GVL.st", "VAR_GLOBAL trail : Count; END_VAR");
    site.write("site/z.st", "TYPE Count : DINT; END_TYPE FUNCTION Step : Count VAR_INPUT n : Count; END_VAR Step := n; END_FUNCTION");
    let report = site.ok(&["sim", "site", "--json"]).json();
    assert_eq!(report["values"], json!({"trail": 12}));
}

#[test]
fn the_settings_choose_programs_and_their_order() {
    let programs = repeated(3, |n| {
        format!(
            "PROGRAM P{n} VAR ran : BOOL; END_VAR ran := TRUE; trail := trail * 10 + {n}; END_PROGRAM"
        )
    });
    let site = Site::new(
        &format!("VAR_GLOBAL trail : INT; END_VAR {programs}"),
        "programs = [\"p2\", \"P1\"]",
    );
    let report = site.ok(&["sim", "--json"]).json();
    assert_eq!(
        report["values"],
        json!({"trail": 21, "P2.ran": true, "P1.ran": true})
    );
    site.set_settings("programs = [\"P7\"]");
    site.run(&["check"])
        .exits(1)
        .says(&["E0602", "P7", "P0, P1, P2"]);
}

#[test]
fn a_library_needs_no_program_and_the_standard_one_adds_no_variables() {
    let site = Site::new(
        "FUNCTION_BLOCK Soak VAR t : TON; END_VAR t(); END_FUNCTION_BLOCK",
        "",
    );
    assert_eq!(
        site.ok(&["check", "main.st", "--json"]).json()["diagnostics"],
        json!([])
    );
    assert_eq!(
        values("PROGRAM Main VAR n : INT; END_VAR END_PROGRAM"),
        json!({"Main.n": 0})
    );
}

#[test]
fn state_past_the_limit_is_refused_once_by_name() {
    for declarations in [
        "a : ARRAY[0..100000000] OF BYTE;",
        "a : ARRAY[1..100000, 1..100000, 1..100000] OF LREAL := [1.0];",
        "a : ARRAY[0..9223372036854775807] OF BYTE;",
        "a, b, c : ARRAY[1..30000000] OF BYTE;",
        "a : STRING[4000000000];",
    ] {
        for (open, close) in [
            ("PROGRAM Main VAR", "END_PROGRAM"),
            ("FUNCTION F VAR", "END_FUNCTION"),
            ("VAR_GLOBAL", ""),
        ] {
            assert_one_error(&format!("{open} {declarations} END_VAR {close}"), "64 MiB");
        }
    }
}

#[test]
fn types_nest_up_to_the_limit_in_either_order() {
    let chain = |levels: usize, is_reversed: bool| {
        let types = repeated(levels, |n| {
            let n = if is_reversed { levels - 1 - n } else { n };
            format!("TYPE T{} : STRUCT m : T{n}; END_STRUCT END_TYPE", n + 1)
        });
        format!(
            "TYPE T0 : INT := 7; END_TYPE {types} PROGRAM Main VAR x : T{levels}; END_VAR END_PROGRAM"
        )
    };
    for is_reversed in [false, true] {
        assert_eq!(
            values(&chain(200, is_reversed))[format!("Main.x{}", ".m".repeat(200))],
            7
        );
        assert_one_error(&chain(400, is_reversed), "256 levels of nesting");
    }
    let arrays = repeated(400, |n| {
        format!("TYPE A{} : ARRAY[1..1] OF A{n}; END_TYPE", n + 1)
    });
    assert_one_error(
        &format!("TYPE A0 : INT; END_TYPE {arrays} VAR_GLOBAL x : A400; END_VAR"),
        "256 levels of nesting",
    );
    let blocks = repeated(400, |n| {
        format!("FUNCTION_BLOCK B{n} EXTENDS B{} END_FUNCTION_BLOCK", n + 1)
    });
    assert_one_error(
        &format!("{blocks} FUNCTION_BLOCK B400 END_FUNCTION_BLOCK"),
        "256 levels of nesting",
    );
}

#[test]
fn long_chains_of_constants_and_of_arguments_are_not_nesting() {
    let constants = repeated(1000, |n| format!("C{} : DINT := C{n} + 1;", n + 1));
    let ones = vec!["one"; 1000].join(", ");
    let program = format!(
        "VAR_GLOBAL CONSTANT C0 : DINT := 0; {constants} END_VAR
         PROGRAM Main VAR one : INT := 1; sum, most, last : DINT; same : BOOL; END_VAR
           sum := ADD({ones}); most := MAX({ones}, 5); same := EQ({ones}); last := C1000;
         END_PROGRAM"
    );
    let values = values(&program);
    let got = ["sum", "most", "same", "last"].map(|name| values[format!("Main.{name}")].clone());
    assert_eq!(got, [json!(1000), json!(5), json!(true), json!(1000)]);
}

#[test]
fn a_long_circle_of_calls_is_one_error() {
    let functions = repeated(1000, |n| {
        format!(
            "FUNCTION F{n} : BOOL F{n} := TRUE AND F{}(); END_FUNCTION",
            (n + 1) % 1000
        )
    });
    assert_one_error(&functions, "recursion");
}

#[test]
fn characters_count_from_zero_in_a_file_that_twincat_saved() {
    let site = Site::empty();
    site.write(
        "MAIN.TcPOU",
        r#"<?xml version="1.0" encoding="utf-8"?>
<TcPlcObject Version="1.1.0.1"><POU Name="MAIN">
<Declaration>PROGRAM MAIN VAR s : STRING(2) := '47'; digit, last : INT; END_VAR</Declaration>
<Implementation><ST>digit := s[0] - 48; last := s[2]; s[1] := 33;</ST></Implementation>
</POU></TcPlcObject>"#,
    );
    let report = site.ok(&["sim", "MAIN.TcPOU", "--json"]).json();
    assert_eq!(
        report["values"],
        json!({"MAIN.s": "4!", "MAIN.digit": 4, "MAIN.last": 0})
    );
}
