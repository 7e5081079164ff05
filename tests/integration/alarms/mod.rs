//! Alarms, through the daemon, its commands and the simulator.

mod declaring;
mod handling;
mod lasting;
mod own;
mod scenarios;

use serde_json::{Value, json};

use crate::support::{Site, wait_for};

const HISTORY: &str = "clock = 'rtc'\n[history]";
/// `blink` makes `pulse` true for one scan.
const PLANT: &str = "PROGRAM Main
    VAR
      {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'} tankLow : BOOL;
      {attribute 'alarm' := 'A pulse'} pulse : BOOL;
      {attribute 'alarm' := 'Pump ran dry'} dry : LatchedAlarm;
      blink, button : BOOL;
    END_VAR
    VAR RETAIN low, noFlow : BOOL; delay : TIME; END_VAR
    tankLow := low;
    pulse := blink;
    IF blink THEN blink := FALSE; END_IF;
    dry(condition := noFlow, delay := delay, acknowledge := button);
    END_PROGRAM";

#[track_caller]
fn listed(site: &Site) -> Vec<Value> {
    serde_json::from_value(site.ok(&["alarms", "--json"]).json()["alarms"].take()).unwrap()
}

/// Null until the daemon has such an alarm.
#[track_caller]
fn alarm(site: &Site, path: &str) -> Value {
    let all = site.ok(&["alarms", "--all", "--json"]).json();
    let mut all = all["alarms"].as_array().unwrap().iter();
    (all.find(|alarm| alarm["path"] == path).cloned()).unwrap_or_default()
}

/// Waits until the alarm has all that `wanted` has.
#[track_caller]
fn wait_for_alarm(site: &Site, path: &str, wanted: Value) -> Value {
    let fields = wanted.as_object().unwrap();
    wait_for(
        &format!("{path} to be {wanted}"),
        || alarm(site, path),
        |alarm| fields.iter().all(|(key, value)| alarm[key] == *value),
    )
}

fn state(active: bool, acknowledged: bool) -> Value {
    json!({"active": active, "acknowledged": acknowledged, "known": true})
}

#[track_caller]
fn set(site: &Site, name: &str, value: &str) {
    site.ok(&["set", &format!("Main.{name}"), value]);
}

/// Waits until the journal has just these kinds of events for an alarm, and gives them.
#[track_caller]
fn wait_for_story(site: &Site, path: &str, kinds: &str) -> Vec<Value> {
    let read = || {
        let ran = site.run(&["events", "--json"]);
        let all = serde_json::from_str::<Value>(&ran.stdout).unwrap_or_default();
        let all = all["events"].as_array().into_iter().flatten();
        let is_wanted = |it: &&Value| it["path"] == path && it["severity"].is_string();
        Vec::from_iter(all.filter(is_wanted).cloned())
    };
    wait_for(kinds, read, |events| {
        let told = events.iter().map(|event| event["kind"].as_str().unwrap());
        told.eq(kinds.split(' '))
    })
}

#[track_caller]
fn all_is_well(site: &Site) -> bool {
    site.ok(&["status"]).stdout.contains("All is well")
}
