//! Changing a running site: `diff`, `reload --reinit`, `deploy`, `confirm`, `rollback`, `versions`.

mod boot;
mod diff;
mod gateway;
mod ids;
mod kills;
mod rollout;
mod trial;

use serde_json::Value;

use crate::support::{Daemon, Ran, Site, wait_for};

/// `Main.edition` shows which one runs. Any but the first doubles `total` once, as a bad one might.
fn program(edition: u32) -> String {
    format!(
        "PROGRAM Main
           VAR edition, seen : DINT; divisor : DINT := 1; note, x : DINT; valve : BOOL; END_VAR
           VAR RETAIN total : DINT; spoilt : BOOL; END_VAR
           edition := {edition}; valve := TRUE;
           IF edition > 1 THEN
             IF NOT spoilt THEN total := total * 2; spoilt := TRUE; END_IF;
             x := 1 / divisor;
           END_IF;
         END_PROGRAM"
    )
}

const SETTINGS: &str = "cycle = '50ms'\nwatchdog = '30s'\n";

fn edition(number: u32) -> Site {
    Site::new(&program(number), SETTINGS)
}

/// Runs edition 1, with a total of 21.
fn running() -> (Site, Daemon) {
    let site = edition(1);
    let daemon = site.start();
    site.ok(&["set", "Main.total", "21"]);
    (site, daemon)
}

fn deploy(site: &Site, new: &Site, options: &[&str]) -> Ran {
    site.run(&[&["deploy", new.path().to_str().unwrap()], options].concat())
}

#[track_caller]
fn assert_runs(site: &Site, edition: u32, total: u32) {
    site.wait_for_value("Main.edition", edition);
    let is_running = |status: &Value| status["state"] == "running";
    wait_for("the program to run", || site.status(), is_running);
    assert_eq!(site.value("Main.total"), total);
}

fn id(site: &Site) -> String {
    site.status()["site_version"]["id"].as_str().unwrap().into()
}

/// Of each version, the oldest first.
fn standings(site: &Site) -> Vec<String> {
    let listed = site.ok(&["versions", "--json"]).json();
    let versions = listed["versions"].as_array().unwrap().iter().rev();
    let standing = |version: &Value| version["status"].as_str().unwrap().to_owned();
    versions.map(standing).collect()
}

fn problem(site: &Site, kind: &str) -> Option<String> {
    let status = site.status();
    let mut problems = status["problems"].as_array().unwrap().iter();
    let found = problems.find(|problem| problem["kind"] == kind)?;
    found["message"].as_str().map(str::to_owned)
}

fn valve_at(device: &crate::support::Device, address: u16) -> String {
    format!(
        "{SETTINGS}[[devices]]\nname = 'relays'\n{}\ntimeout = '10s'
        outputs = [{{ var = 'Main.valve', table = 'coil', address = {address} }}]\n",
        device.setting()
    )
}
