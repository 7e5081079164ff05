//! The blocks and functions that furrow supplies, run through `furrow sim`.

mod control;
mod farm;
mod meters;
mod schedule;
mod standard;
mod sun;
mod vendor;

use serde_json::Value;

use crate::sim::{play, with_scenario};
use crate::support::Site;

/// Needs no tzdata. In 2026 it changes on 29 March at 02:00 and on 25 October at 03:00.
const CENTRAL_EUROPE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

/// A program that runs as `Main`, once in each `cycle`.
fn program(cycle: &str, variables: &str, body: &str) -> String {
    on_a_task(
        &format!("PROGRAM Test {variables}\n{body}\nEND_PROGRAM"),
        cycle,
    )
}

/// Runs the source's `PROGRAM Test` as `Main`, once in each `cycle`.
fn on_a_task(source: &str, cycle: &str) -> String {
    format!(
        "{source}
         CONFIGURATION Site RESOURCE Gateway ON PLC
           TASK Cyclic(INTERVAL := T#{cycle}, PRIORITY := 1);
           PROGRAM Main WITH Cyclic : Test;
         END_RESOURCE END_CONFIGURATION"
    )
}

/// Asserts that the program compiles with no warning, and meets the scenario.
#[track_caller]
fn meets(program: &str, scenario: &str) {
    let ran = play(&with_scenario(program, scenario), &[]).exits(0);
    assert_eq!(ran.stderr, "");
}

/// The variables of a program after a run with these options.
#[track_caller]
fn values(program: &str, options: &[&str]) -> Value {
    let site = Site::empty();
    site.write("main.st", program);
    let ran = site.run(&[&["sim", "main.st", "--json"], options].concat());
    ran.exits(0).json()["values"].take()
}

/// Asserts that each BOOL expression is true in the last of `scans` scans, after `body`.
#[track_caller]
fn all_true(variables: &str, body: &str, scans: u32, claims: &[&str]) {
    let variables = format!(
        "VAR {variables} k : DINT; holds : ARRAY[0..{}] OF BOOL; END_VAR",
        claims.len() - 1
    );
    let tests: String = claims
        .iter()
        .enumerate()
        .map(|(index, claim)| format!("holds[{index}] := {claim};\n"))
        .collect();
    let program = program("10ms", &variables, &format!("{body}\n{tests}k := k + 1;"));
    let values = values(&program, &["--scans", &scans.to_string()]);
    for (index, claim) in claims.iter().enumerate() {
        assert_eq!(
            values[format!("Main.holds[{index}]")],
            true,
            "{claim}\n{values}"
        );
    }
}
