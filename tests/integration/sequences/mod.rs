//! Sequential function charts and Instruction List.

mod drawn;
mod instructions;
mod resuming;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use opcua::types::StatusCode;

use crate::support::scada::OPEN;
use crate::support::{Scada, Site};

fn data(name: &str) -> PathBuf {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    project.join("tests/integration/sequences").join(name)
}

fn text(name: &str) -> String {
    std::fs::read_to_string(data(name)).unwrap()
}

/// Each line `//~ Main.valve __##_` gives a value for each scan: `_` and `#` for a BOOL, or a digit.
#[track_caller]
fn assert_waves(name: &str, source: &str, marks: &str) {
    let lines = marks
        .lines()
        .filter_map(|line| line.trim().strip_prefix("//~ "));
    let wanted: Vec<_> = lines.map(|line| line.split_once(' ').unwrap()).collect();
    let scans = wanted.iter().map(|(_, wave)| wave.trim().len()).max();
    let scans = scans.unwrap().to_string();
    let site = Site::empty();
    site.write(name, source);
    let mut arguments = vec!["sim", name, "--scans", &scans, "--trace", "trace.csv"];
    arguments.extend(["--every", "10ms"]);
    arguments.extend(wanted.iter().flat_map(|(path, _)| ["--watch", path]));
    site.ok(&arguments);

    let trace = std::fs::read_to_string(site.path().join("trace.csv")).unwrap();
    let mut rows = trace.lines().map(|row| row.split(','));
    let heading: Vec<_> = rows.next().unwrap().collect();
    let mut waves: HashMap<&str, String> = HashMap::new();
    for (path, cell) in rows.flat_map(|row| heading.iter().zip(row)) {
        *waves.entry(path).or_default() += &cell.replace("TRUE", "#").replace("FALSE", "_");
    }
    let misses = wanted
        .iter()
        .filter(|(path, wave)| !waves[path].starts_with(wave.trim()));
    let misses = misses.map(|(path, wave)| format!("{path}\n  {}\n  {}", wave.trim(), waves[path]));
    let misses: Vec<_> = misses.collect();
    assert!(misses.is_empty(), "wanted, and got:\n{}", misses.join("\n"));
}

#[test]
fn qualifiers_branches_and_flags_act_in_the_scans_that_the_manual_gives() {
    let source = text("charts.st");
    assert_waves("charts.st", &source, &source);
}

#[test]
fn the_irrigation_sequence_in_the_manual_passes_its_scenario() {
    let page = crate::docs::read("docs/sequences.md");
    let [settings, scenario] = crate::docs::blocks(&page, "toml")[..2] else {
        panic!("the page has settings and then a scenario");
    };
    let site = Site::new(crate::docs::blocks(&page, "iecst")[0], settings);
    site.write("watering.toml", scenario);
    let report = site.ok(&["check", "main.st", "--json"]).json();
    assert_eq!(report["diagnostics"], serde_json::json!([]));
    site.ok(&["sim", "--scenario", "watering.toml"]);
    site.ok(&["fmt", "--check", "main.st"]);
}

#[test]
fn a_chart_shows_no_internals_and_only_a_pattern_that_names_a_step_s_x_makes_it_writable() {
    let program = "PROGRAM Main VAR valve, go : BOOL; END_VAR
        INITIAL_STEP Idle: END_STEP
        TRANSITION FROM Idle TO Water := go; END_TRANSITION
        STEP Water: valve(N); END_STEP
        END_PROGRAM";
    let settings = format!("{OPEN}writable = ['Main', 'Main.Water.X']");
    let site = Site::new(program, &settings);
    let ran = site.ok(&["check"]);
    let said = ran.stdout + &ran.stderr;
    assert!(said.contains("W0770") && !said.contains("__sfc"), "{said}");
    let daemon = site.start();
    let scada = Scada::connect(&daemon);
    let internal = scada.read("Main.__sfc_valve.Q");
    assert_eq!(internal.status, Some(StatusCode::BadNodeIdUnknown));
    assert_eq!(
        scada.write("Main.Idle.X", false),
        StatusCode::BadNotWritable
    );
    assert_eq!(scada.write("Main.Water.X", false), StatusCode::Good);
}

#[test]
fn wide_parallel_branches_are_known_to_be_safe_without_trying_every_marking() {
    let names = |row: usize| Vec::from_iter((0..24).map(|it| format!("S{it}_{row}"))).join(", ");
    let mut chart = format!(
        "PROGRAM Main INITIAL_STEP Idle: END_STEP
           TRANSITION FROM Idle TO ({}) := TRUE; END_TRANSITION
           TRANSITION FROM ({}) TO Idle := TRUE; END_TRANSITION\n",
        names(0),
        names(2)
    );
    for branch in 0..24 {
        for row in 0..3 {
            chart += &format!("STEP S{branch}_{row}: END_STEP\n");
        }
        for (from, to) in [(0, 1), (1, 2)] {
            chart += &format!(
                "TRANSITION FROM S{branch}_{from} TO S{branch}_{to} := TRUE; END_TRANSITION\n"
            );
        }
    }
    let site = Site::new(&(chart + "END_PROGRAM"), "");
    let report = site.ok(&["check", "main.st", "--json"]).json();
    assert_eq!(report["diagnostics"], serde_json::json!([]));
}
