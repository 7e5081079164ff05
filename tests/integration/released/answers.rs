//! Whatever was written against a release keeps working. What a build answers is reduced to
//! facts, one to a line. Facts may be added, and none may go.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::Value;

use super::gateway::Gateway;
use super::{later_releases, nodes, read, releases};
use crate::http::get;
use crate::support::{Daemon, wait_for};

pub type Facts = BTreeSet<String>;
type Survey = fn(&Gateway) -> Facts;

/// Each with the name of its file. They start from the state `clean`.
pub const SURVEYS: [(&str, Survey); 6] = [
    ("commands", commands),
    ("offline", offline),
    ("daemon", daemon),
    ("metrics", metrics),
    ("nodes", nodes::survey),
    ("changes", changes),
];

fn commands(gateway: &Gateway) -> Facts {
    let mut facts = Facts::new();
    let mut waiting = vec![String::from("furrow")];
    while let Some(command) = waiting.pop() {
        let arguments: Vec<_> = command.split(' ').skip(1).chain(["-h"]).collect();
        let help = gateway.ok(&arguments).stdout;
        let (mut section, mut subject, mut position) = ("", String::new(), 0);
        for line in help.lines().filter(|line| !line.is_empty()) {
            let term = line.trim().split("  ").next().unwrap();
            if !line.starts_with(' ') {
                section = line;
            } else if section == "Commands:" && term != "help" {
                waiting.push(format!("{command} {term}"));
            } else if section == "Arguments:" && line.starts_with("  ") && term.contains(['<', '['])
            {
                position += 1;
                subject = format!("{command}: argument {position}");
                facts.insert(subject.clone());
                facts.extend(
                    term.starts_with('[')
                        .then(|| format!("{subject} is optional")),
                );
                facts.extend(term.ends_with("...").then(|| format!("{subject} repeats")));
            } else if term.starts_with('-') {
                let (flags, value) = term
                    .split_once(" <")
                    .map_or((term, ""), |(flags, _)| (flags, " VALUE"));
                for flag in flags.split(", ") {
                    subject = format!("{command}: {flag}{value}");
                    facts.insert(subject.clone());
                }
            }
            if let Some((_, values)) = line.split_once("[possible values: ") {
                let values = values.split(']').next().unwrap().split(", ");
                facts.extend(values.map(|value| format!("{subject} may be {value}")));
            }
        }
        facts.insert(command);
    }
    facts
}

/// The commands that need no daemon.
fn offline(gateway: &Gateway) -> Facts {
    let mut facts = Facts::new();
    let mut ask = |case: &str, line: &str| {
        let ran = gateway.run(&Vec::from_iter(line.split(' ')));
        facts.insert(format!("{line} ({case}) exits with {}", ran.code.unwrap()));
        let answer = ran.json();
        add_fields(&mut facts, &format!("{line} ({case}) "), &answer);
        answer
    };
    const SIM: &str = "sim --scenario scenario.toml --trace trace.csv --json";
    ask("sound", "retain export");
    ask("sound", "check --json");
    let simulated = ask("sound", SIM);
    let trace = read(gateway.folder.join("trace.csv"));

    gateway.edit("main.st", |text| {
        text.replace("season : INT", "season : DINT")
    });
    ask("edited", "check --json");
    gateway.edit("scenario.toml", |text| {
        text.replace("min = 12.0", "min = 12.9")
    });
    ask("missed", SIM);
    gateway.edit("main.st", |text| text.replace("IF crash", "IF NOT crash"));
    ask("faulted", "sim --json");
    gateway.edit("main.st", |text| text.replace(":= water;", ":= watr;"));
    ask("refused", "check --json");
    ask("refused", "sim --json");

    let values = simulated["values"].as_object().unwrap().iter();
    facts.extend(values.map(|(path, value)| format!("sim ends with {path} = {value}")));
    facts.insert(format!("sim ends after {} scans", simulated["scans"]));
    facts.extend(trace.lines().map(|row| format!("the trace has {row}")));
    facts
}

/// The commands that talk to the daemon, and the HTTP routes.
fn daemon(gateway: &Gateway) -> Facts {
    let daemon = start_and_settle(gateway);
    let mut facts = Facts::new();
    gateway.ok(&["force", "Main.setpoint", "3.5", "--for", "10m"]);
    let watched = gateway.ok(&["watch", "--once", "--json", "*"]).json();
    add_fields(&mut facts, "watch --once --json ", &watched);
    for route in [
        "/api/variables",
        "/api/variables?parent=Main&from=1",
        "/api/search?text=setpoint",
        "/api/values?path=Main.setpoint&path=Main.moisture",
    ] {
        let answer = serde_json::from_str(&get(&daemon, route).body).unwrap();
        add_fields(&mut facts, &format!("GET {route} "), &answer);
    }
    for route in ["/", "/metrics", "/api/variables?parent=none", "/none"] {
        facts.insert(format!("GET {route} gives {}", get(&daemon, route).code));
    }

    let mut look = |case: &str| {
        let status = wait_for(case, || gateway.status(), |status| status["state"] == case);
        add_fields(&mut facts, "status --json ", &status);
        let problems = status["problems"].as_array().unwrap().iter();
        let problems = problems.filter(|problem| problem["kind"] != "overruns");
        facts.extend(
            problems.map(|problem| format!("{case}: a problem of kind {}", problem["kind"])),
        );
        let page = serde_json::from_str(&get(&daemon, "/api/status").body).unwrap();
        add_fields(&mut facts, "GET /api/status ", &page);
        let (health, checked) = (
            get(&daemon, "/healthz"),
            gateway.run(&["status", "--check"]),
        );
        facts.insert(format!("{case}: GET /healthz gives {}", health.code));
        facts.extend(
            (health.code == 200)
                .then(|| format!("{case}: GET /healthz says {}", health.body.trim())),
        );
        facts.insert(format!(
            "{case}: status --check exits with {}",
            checked.code.unwrap()
        ));
    };
    look("running");
    gateway.ok(&["stop"]);
    look("stopped");
    gateway.ok(&["start"]);
    gateway.edit("main.st", |text| text.replace(":= water;", ":= watr;"));
    gateway.run(&["reload"]).exits(1);
    gateway.run(&["set", "Main.crash", "TRUE"]);
    look("faulted");
    facts
}

/// History, the journal, deploys, and the other commands that the first release lacked.
fn changes(gateway: &Gateway) -> Facts {
    let daemon = start_and_settle(gateway);
    gateway.ok(&["force", "Main.setpoint", "3.5", "--for", "10m"]);
    gateway.edit("main.st", |text| {
        (text.replace("season : INT", "season : DINT")).replace("valve := water", "valve := FALSE")
    });
    gateway.edit("furrow.toml", |text| {
        text.replace("scale = 2.0", "scale = 3.0")
    });
    std::fs::remove_file(gateway.folder.join("scenario.toml")).unwrap();
    let mut facts = Facts::new();
    for line in [
        "diff --json",
        "deploy . --confirm",
        "status --json",
        "versions --json",
        "settings --json",
        "user list --json",
        "profile list --json",
        "history Main.setpoint --json",
        "history Main.setpoint --aggregate avg --json",
        "events --json",
        "history Main.setpoint --csv",
        "history Main.setpoint --aggregate avg --csv",
        "events --csv",
    ] {
        let ran = gateway.ok(&Vec::from_iter(line.split(' ')));
        if line.ends_with("--json") {
            add_fields(&mut facts, &format!("{line} "), &ran.json());
        } else if line.ends_with("--csv") {
            let columns = ran
                .stdout
                .lines()
                .next()
                .unwrap()
                .trim_start_matches('\u{FEFF}');
            let columns = columns.split(',').enumerate();
            facts.extend(columns.map(|(place, name)| format!("{line} has {name} at {place}")));
        }
    }
    for route in [
        "/api/history?path=Main.setpoint&every=1y",
        "/api/events?kind=force",
    ] {
        let answer = serde_json::from_str(&get(&daemon, route).body).unwrap();
        add_fields(&mut facts, &format!("GET {route} "), &answer);
    }
    let journal = gateway.ok(&["events", "--json"]).json();
    let kinds = journal["events"].as_array().unwrap().iter();
    facts.extend(kinds.map(|event| format!("an event of kind {}", event["kind"])));
    facts
}

fn metrics(gateway: &Gateway) -> Facts {
    let daemon = start_and_settle(gateway);
    let fact = |line: &str| {
        if line.starts_with('#') {
            return line
                .strip_prefix("# TYPE ")
                .map(|rest| rest.replace(' ', " is a "));
        }
        // Labels whose values differ from build to build keep only their names.
        let series = line.rsplit_once(' ')?.0;
        let (name, labels) = series.split_once('{').unwrap_or((series, ""));
        let labels = labels.trim_end_matches('}').split(',');
        let label = |label: &str| match label.split_once('=') {
            Some((name @ ("version" | "program" | "id" | "le"), _)) => name.to_owned(),
            _ => label.to_owned(),
        };
        let labels: BTreeSet<_> = labels.map(label).collect();
        Some(format!("{name}{{{}}}", Vec::from_iter(labels).join(",")))
    };
    get(&daemon, "/metrics")
        .body
        .lines()
        .filter_map(fact)
        .collect()
}

/// Until it has saved and found that the probe is lost, so that every field has a value.
pub fn start_and_settle(gateway: &Gateway) -> Daemon {
    let daemon = gateway.start();
    gateway.ok(&["set", "season", "4"]);
    let has_settled = |status: &Value| {
        status["state"] == "running"
            && status["retain"]["last_save"].is_string()
            && status["devices"][0]["online"] == true
            && status["devices"][2]["last_error"].is_object()
    };
    wait_for("the site to settle", || gateway.status(), has_settled);
    daemon
}

fn add_fields(facts: &mut Facts, path: &str, value: &Value) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(items) => {
            for item in items {
                add_fields(facts, &format!("{path}[]"), item);
            }
            "array"
        }
        Value::Object(members) => {
            for (name, member) in members {
                add_fields(facts, &format!("{path}.{name}"), member);
            }
            "object"
        }
    };
    facts.insert(format!("{path}: {kind}"));
}

/// A field that was null has only to be there, and an integer is a number.
fn still_holds(fact: &str, facts: &Facts) -> bool {
    facts.contains(fact)
        || match fact.rsplit_once(": ") {
            Some((field, "null")) => facts
                .iter()
                .any(|new| new.starts_with(&format!("{field}: "))),
            Some((field, "number")) => facts.contains(&format!("{field}: integer")),
            _ => false,
        }
}

#[track_caller]
fn holds_to(name: &str, releases: Vec<PathBuf>) {
    let (_, survey) = SURVEYS.iter().find(|(known, _)| *known == name).unwrap();
    for release in releases {
        let facts = survey(&Gateway::upgraded(&release).with_state("clean"));
        let pinned = read(release.join(format!("answers/{name}.txt")));
        assert!(pinned.lines().count() > 20);
        let lost = pinned.lines().filter(|fact| !still_holds(fact, &facts));
        let lost = Vec::from_iter(lost).join("\n");
        assert!(
            lost.is_empty(),
            "true of {release:?}, and no longer:\n{lost}"
        );
    }
}

#[test]
fn every_command_and_flag_is_still_there() {
    holds_to("commands", releases());
}

#[test]
fn settings_scenarios_and_the_json_of_check_sim_and_export_still_hold() {
    holds_to("offline", releases());
}

#[test]
fn the_json_of_the_daemon_and_its_http_routes_still_holds() {
    holds_to("daemon", releases());
}

#[test]
fn every_metric_keeps_its_name_type_and_labels() {
    holds_to("metrics", releases());
}

#[test]
fn every_node_keeps_its_id_and_type() {
    holds_to("nodes", releases());
}

#[test]
fn the_json_and_csv_of_history_and_deploys_still_hold() {
    holds_to("changes", later_releases());
}

#[test]
fn a_field_may_be_added_but_may_not_go_or_change_its_type() {
    let fields = |json: &str| {
        let mut facts = Facts::new();
        add_fields(&mut facts, "", &serde_json::from_str(json).unwrap());
        facts
    };
    let pinned = fields(r#"{"a": [{"b": 1}], "c": null, "d": 0.5}"#);
    let holds = |json| pinned.iter().all(|fact| still_holds(fact, &fields(json)));
    assert!(holds(r#"{"a": [{"b": 2, "new": 1}], "c": "text", "d": 1}"#));
    assert!(!holds(r#"{"a": [{"b": 1}], "d": 0.5}"#));
    assert!(!holds(r#"{"a": [{"b": "1"}], "c": null, "d": 0.5}"#));
    assert!(!holds(r#"{"a": [{"b": 1.5}], "c": null, "d": 0.5}"#));
    assert!(!holds(r#"{"a": {"b": 1}, "c": null, "d": 0.5}"#));
}
