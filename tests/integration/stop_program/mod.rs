//! `on_fault = "stop_program"`: a fault stops only its own program.

mod changes;
mod ownership;
mod running;
mod simulated;

use serde_json::Value;

use crate::support::{Device, Site, wait_for, wait_until};

const ALONE: &str = "on_fault = 'stop_program'\n";

/// Irrigation faults half way through when `zone` is 9, and never ends while `spin` is on.
/// Frost runs after it, and counts the scans in which it finds one half done.
const FARM: &str = "VAR_GLOBAL RETAIN before, after : DINT; END_VAR
PROGRAM Irrigation
VAR zone : INT := 1; runs : ARRAY[1..2] OF DINT; pump, valve, spin : BOOL; starts : INT;
    info : StartInfo; END_VAR
  before := before + 1;
  pump := TRUE; valve := TRUE;
  IF zone = 9 THEN LogEvent('half done'); END_IF;
  runs[zone] := runs[zone] + 1;
  WHILE spin DO valve := NOT valve; END_WHILE;
  info();
  IF info.firstScan THEN starts := starts + 1; END_IF;
  after := after + 1;
END_PROGRAM
PROGRAM Frost
VAR heater, lamp : BOOL; scans, torn, share : DINT; divisor : DINT := 1; starts : INT;
    info : StartInfo; END_VAR
  heater := TRUE;
  scans := scans + 1;
  share := 10 / divisor;
  IF before <> after THEN torn := torn + 1; END_IF;
  info();
  IF info.firstScan THEN starts := starts + 1; END_IF;
END_PROGRAM
";

const PUMP: u16 = 0;
const VALVE: u16 = 1;
const HEATER: u16 = 2;
/// No program writes it.
const LAMP: u16 = 3;

/// `line` is where the relays are.
fn relays_at(line: &str) -> String {
    format!(
        "[[devices]]\nname = 'relays'\n{line}\npoll = '50ms'\ntimeout = '10s'\noutputs = [
           {{ var = 'Irrigation.pump', table = 'coil', address = {PUMP} }},
           {{ var = 'Irrigation.valve', table = 'coil', address = {VALVE}, safe_delay = '200ms' }},
           {{ var = 'Frost.heater', table = 'coil', address = {HEATER} }},
           {{ var = 'Frost.lamp', table = 'coil', address = {LAMP} }}]\n"
    )
}

fn settings(relays: &Device) -> String {
    format!("{ALONE}clock = 'rtc'\n{}", relays_at(&relays.setting()))
}

#[track_caller]
fn wait_for_coils(relays: &Device, wanted: [bool; 3]) {
    let coils = || [PUMP, VALVE, HEATER].map(|coil| relays.coil(coil));
    wait_for("the relays", coils, |coils| *coils == wanted);
}

/// Of Irrigation and Frost. Gives the whole status.
#[track_caller]
fn wait_for_states(site: &Site, wanted: [&str; 2]) -> Value {
    let has_them = |status: &Value| {
        let programs = status["programs"].as_array().unwrap().iter();
        let state_of = |name: &str| {
            let found = programs.clone().find(|program| program["name"] == name);
            found.unwrap()["state"].as_str().unwrap().to_owned()
        };
        ["Irrigation", "Frost"].map(state_of) == wanted
    };
    wait_for("the programs' states", || site.status(), has_them)
}

#[track_caller]
fn let_frost_run(site: &Site) {
    let scans = || site.value("Frost.scans").as_i64().unwrap();
    let target = scans() + 10;
    wait_until("more scans", || scans() >= target);
}

#[track_caller]
fn assert_never_dipped(relays: &Device, coil: u16) {
    let history = relays.history(crate::support::device::Table::Coil, coil);
    let mut once_on = history.iter().skip_while(|value| **value == 0).peekable();
    assert!(
        once_on.peek().is_some() && once_on.all(|value| *value == 1),
        "{history:?}"
    );
}
