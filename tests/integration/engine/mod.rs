//! Generated code and the engine that runs it.

mod differential;
mod faults;
mod generator;
mod giants;
mod loops;
mod text;

use std::ops::Range;

use serde_json::Value;

/// The ways to run a program, which must all agree.
#[derive(Clone, Copy, Debug)]
pub enum Mode {
    Optimised,
    Plain,
    Pulley,
}

impl Mode {
    pub const ALL: [Self; 3] = [Self::Optimised, Self::Plain, Self::Pulley];
}

/// Set `FURROW_TEST_SEEDS=100..200` for a longer search.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(range) = std::env::var("FURROW_TEST_SEEDS") else {
        return 0..count;
    };
    let (first, end) = range.split_once("..").expect("a range such as 100..200");
    first.parse().unwrap()..end.parse().unwrap()
}

/// The report of `furrow sim --json`. The program must compile.
pub fn simulate(source: &str, scans: u32, mode: Mode) -> Value {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.st"), source).unwrap();
    let mut command = crate::support::furrow();
    command.current_dir(&folder);
    command.args(["sim", "main.st", "--json", "--scans", &scans.to_string()]);
    match mode {
        Mode::Optimised => &mut command,
        Mode::Plain => command.env("FURROW_OPTIMISE", "0"),
        Mode::Pulley => command.env("FURROW_ENGINE", "pulley"),
    };
    let output = command.output().unwrap();
    if !matches!(output.status.code(), Some(0 | 3)) {
        let log = String::from_utf8_lossy(&output.stderr);
        panic!(
            "{mode:?}: {} in {}\n{log}",
            output.status,
            folder.keep().display()
        );
    }
    serde_json::from_slice(&output.stdout).unwrap()
}

/// Runs one scan in every mode, and compares variables of `Main` with an object's members.
fn expect(source: &str, expected: &Value) {
    for mode in Mode::ALL {
        let report = simulate(source, 1, mode);
        assert_eq!(report["fault"], Value::Null, "{mode:?}");
        for (name, value) in expected.as_object().unwrap() {
            assert_eq!(
                &report["values"][format!("Main.{name}")],
                value,
                "{name}, {mode:?}"
            );
        }
    }
}
