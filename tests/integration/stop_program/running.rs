//! In the daemon, with a device and each way of looking on.

use opcua::types::StatusCode;

use super::*;
use crate::http::{PAGE_ON, get};
use crate::support::Scada;
use crate::support::device::Table;

#[test]
fn only_its_outputs_go_safe_and_it_starts_again_alone() {
    let relays = Device::start();
    let site = Site::new(FARM, &settings(&relays));
    let daemon = site.start();
    site.ok(&["set", "Frost.lamp", "TRUE"]);
    site.ok(&["force", "Irrigation.valve", "TRUE"]);
    wait_for_coils(&relays, [true; 3]);

    site.ok(&["set", "Irrigation.zone", "9"]);
    let status = wait_for_states(&site, ["faulted", "running"]);
    assert_eq!(status["state"], "running");
    assert_eq!(status["programs"][0]["fault"]["line"], 8);
    daemon.wait_for_log("Irrigation is stopped: index 9 is outside 1..2 at main.st:8");
    site.run(&["status", "--check"])
        .exits(1)
        .says(&["`furrow start Irrigation`"]);
    wait_for_coils(&relays, [false, false, true]);
    let shut = |coil| {
        let writes = relays.writes();
        (writes.iter()).rposition(|write| write.address == coil && write.value == 0)
    };
    assert!(
        shut(PUMP) < shut(VALVE),
        "`safe_delay` still gives the order"
    );

    let_frost_run(&site);
    let values = site.values(&["*"]);
    assert_eq!(values["before"], values["after"]);
    assert_eq!(
        values["Irrigation.zone"], 9,
        "the write that caused it stands"
    );

    (site.run(&["start", "Irrigation"]).exits(1)).says(&["faulted at once: index 9"]);
    (site.run(&["start", "Irigation"]).exits(1)).says(&["the programs are Irrigation, Frost"]);
    assert!(!relays.coil(PUMP));
    site.ok(&["set", "Irrigation.zone", "2"]);
    site.ok(&["start", "irrigation"])
        .says(&["Irrigation is running."]);
    wait_for_coils(&relays, [true; 3]);
    let values = site.values(&["*"]);
    assert_eq!(
        [&values["Irrigation.starts"], &values["Frost.starts"]],
        [2, 1]
    );
    assert_eq!(values["Irrigation.info.downtimeKnown"], true);
    assert_eq!(values["Frost.info.downtimeKnown"], false);
    assert_eq!(values["Frost.torn"], 0);
    assert_eq!(site.status()["fault"], Value::Null);
    assert_never_dipped(&relays, HEATER);
    assert_never_dipped(&relays, LAMP);
    assert!(!daemon.terminate().contains("half done"));
}

#[test]
fn what_it_publishes_turns_uncertain_everywhere_and_nothing_else_does() {
    let relays = Device::start();
    let more = format!("{PAGE_ON}[history]\nrecord = ['before', 'Frost.heater']\n");
    let site = Site::new(FARM, &(settings(&relays) + &more));
    let daemon = site.start();
    let scada = Scada::connect(&daemon);
    let seen = scada.subscribe(&["Irrigation.pump"]);
    seen.wait_for("Irrigation.pump", StatusCode::Good, true);

    site.ok(&["set", "Irrigation.zone", "9"]);
    seen.wait_for(
        "Irrigation.pump",
        StatusCode::UncertainLastUsableValue,
        true,
    );
    assert_eq!(scada.read("Frost.heater").status(), StatusCode::Good);
    let stopped = scada.value("ns=3;s=FaultedPrograms");
    assert!(format!("{stopped:?}").contains("Irrigation"), "{stopped:?}");
    assert_eq!(get(&daemon, "/healthz").code, 503);
    let metrics = get(&daemon, "/metrics").body;
    for line in [
        r#"furrow_program_state{program="Irrigation",state="faulted"} 1"#,
        r#"furrow_program_state{program="Frost",state="running"} 1"#,
        "furrow_faults_total 1",
    ] {
        assert!(metrics.contains(line), "{line} is not in {metrics}");
    }
    let page: Value = serde_json::from_str(&get(&daemon, "/api/status").body).unwrap();
    assert_eq!(page["programs"][0]["state"], "faulted");

    let last = |path: &str| {
        let ran = site.run(&["history", path, "--json"]);
        let rows = serde_json::from_str::<Value>(&ran.stdout).ok()?[path].take();
        rows.as_array()?.last().cloned()
    };
    let is_uncertain =
        |row: &Option<Value>| row.as_ref().is_some_and(|it| it["quality"] == "uncertain");
    let row = wait_for("history", || last("before"), is_uncertain).unwrap();
    assert_eq!(row["value"], site.value("after"));
    assert_eq!(last("Frost.heater").unwrap()["quality"], "good");

    site.ok(&["set", "Irrigation.zone", "1"]);
    site.ok(&["start"]);
    assert_eq!(scada.read("Irrigation.pump").status(), StatusCode::Good);
    let told = || site.ok(&["events"]).stdout;
    let events = wait_for("the journal", told, |it| {
        it.contains("Irrigation is running")
    });
    assert!(
        events.contains("Irrigation is stopped: index 9"),
        "{events}"
    );
    assert!(!events.contains("half done"), "{events}");
}

#[test]
fn the_watchdog_stops_one_and_the_last_fault_stops_the_site() {
    let relays = Device::start();
    let site = Site::new(FARM, &format!("watchdog = '200ms'\n{}", settings(&relays)));
    let _daemon = site.start();
    site.ok(&["set", "Frost.lamp", "TRUE"]);
    wait_for_coils(&relays, [true; 3]);

    site.ok(&["set", "Irrigation.spin", "TRUE"]);
    let status = wait_for_states(&site, ["faulted", "running"]);
    assert!(
        status["fault"]["message"]
            .as_str()
            .unwrap()
            .contains("watchdog")
    );
    wait_for_coils(&relays, [false, false, true]);
    assert_never_dipped(&relays, HEATER);
    assert_eq!(site.value("Frost.torn"), 0);

    site.ok(&["set", "Frost.divisor", "0"]);
    assert_eq!(wait_for_states(&site, ["faulted"; 2])["state"], "faulted");
    wait_until("every relay to open", || {
        !relays.coil(HEATER) && !relays.coil(LAMP)
    });

    site.ok(&["set", "Frost.divisor", "1"]);
    let pump_before = relays.history(Table::Coil, PUMP).len();
    site.ok(&["start", "Frost"]);
    wait_for_states(&site, ["faulted", "running"]);
    wait_for_coils(&relays, [false, false, true]);
    assert!(!relays.history(Table::Coil, PUMP)[pump_before..].contains(&1));

    site.ok(&["stop"]);
    (site.run(&["start", "Frost"]).exits(1)).says(&["start together"]);
    wait_for_states(&site, ["stopped"; 2]);
    site.ok(&["set", "Irrigation.spin", "FALSE"]);
    site.ok(&["start"]);
    wait_for_coils(&relays, [true; 3]);
}

#[test]
fn a_program_in_a_slow_task_starts_at_once_and_its_neighbour_keeps_its_turn() {
    let tasks =
        "CONFIGURATION Site RESOURCE Gateway ON Linux TASK Slow(INTERVAL := T#1h, PRIORITY := 1);
        PROGRAM north WITH Slow : Bed; PROGRAM south WITH Slow : Bed(divisor := 1);
        END_RESOURCE END_CONFIGURATION
        PROGRAM Bed VAR_INPUT divisor : INT; END_VAR VAR runs : INT; END_VAR
        runs := runs + 1 / divisor; END_PROGRAM";
    let site = Site::new(tasks, ALONE);
    let daemon = site.start();
    daemon.wait_for_log("north is stopped: division by zero");
    site.ok(&["set", "north.divisor", "1"]);
    site.ok(&["start", "north"]);
    let values = site.values(&["*.runs"]);
    assert_eq!([&values["north.runs"], &values["south.runs"]], [1, 1]);
}

#[test]
fn every_other_value_of_the_key_stops_all() {
    for key in ["", "on_fault = 'stop_all'\n", "on_fault = 'stop'\n"] {
        let relays = Device::start();
        let site = Site::new(FARM, &format!("{key}{}", relays_at(&relays.setting())));
        let _daemon = site.start();
        wait_for_coils(&relays, [true; 3]);
        site.ok(&["set", "Irrigation.zone", "9"]);
        wait_for_states(&site, ["faulted"; 2]);
        wait_for_coils(&relays, [false; 3]);
        (site.run(&["start", "Frost"]).exits(1)).says(&["start together"]);
    }
}

#[test]
fn each_fault_is_an_alarm_and_only_its_own_alarms_turn_unknown() {
    let program = FARM
        .replace(
            "VAR zone",
            "VAR {attribute 'alarm' := 'Dry'} dry : BOOL := TRUE; zone",
        )
        .replace(
            "VAR heater",
            "VAR {attribute 'alarm' := 'Cold'} cold : BOOL := TRUE; heater",
        );
    let site = Site::new(&program, ALONE);
    let _daemon = site.start();
    let wait_for_alarm = |path: &str, key: &str, wanted: bool| {
        let alarm = || {
            let list = site.ok(&["alarms", "--json"]).json()["alarms"].take();
            let found = list
                .as_array()
                .unwrap()
                .iter()
                .find(|it| it["path"] == path);
            found.cloned().unwrap_or_default()
        };
        wait_for(path, alarm, |alarm| alarm[key] == wanted)
    };
    wait_for_alarm("Irrigation.dry", "known", true);
    site.ok(&["set", "Irrigation.zone", "9"]);
    wait_for_alarm("Irrigation.dry", "known", false);
    wait_for_alarm("Frost.cold", "known", true);
    wait_for_alarm("Program.Fault", "active", true);
    site.ok(&["ack", "Program.Fault"]);
    site.ok(&["set", "Frost.divisor", "0"]);
    let alarm = wait_for_alarm("Program.Fault", "acknowledged", false);
    assert!(
        alarm["message"]
            .as_str()
            .unwrap()
            .contains("Frost is stopped"),
        "{alarm}"
    );
}
