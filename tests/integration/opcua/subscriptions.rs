use opcua::types::{
    DataChangeFilter, DataChangeTrigger, DeadbandType, ExtensionObject, MonitoringMode, StatusCode,
    Variant,
};

use super::serve;
use crate::support::scada::Notifications;
use crate::support::{Scada, wait_for, wait_until};

const PROGRAM: &str = "
PROGRAM Main
VAR
    count : DINT;
    goal : DINT;
    divisor : LREAL := 1.0;
    {attribute 'range' := '0..200'}
    level : LREAL;
    ratio : LREAL;
    row : ARRAY[0..4] OF INT := [0, 1, 2, 3, 4];
    grid : ARRAY[0..1, 0..1] OF INT;
    text : STRING := 'ééé';
END_VAR
IF count < goal THEN count := count + 1; END_IF
ratio := divisor / divisor;
END_PROGRAM";

const WRITABLE: &str = r#"writable = ["Main.goal", "Main.divisor", "Main.level", "Main.row"]"#;

fn with_deadband(scada: &Scada, name: &str, kind: DeadbandType, width: f64) -> Notifications {
    let filter = DataChangeFilter {
        trigger: DataChangeTrigger::StatusValue,
        deadband_type: kind as u32,
        deadband_value: width,
    };
    scada.subscribe_with(&[name], 0, |item| {
        item.requested_parameters.filter = ExtensionObject::from_message(filter.clone())
    })
}

#[test]
fn a_burst_of_changes_ends_on_the_last_value_whatever_the_interval_and_queue() {
    let (_site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    let subscribers =
        [(0.0, 1), (-1.0, 1), (300.0, 1), (20.0, 100), (300.0, 100)].map(|(interval, queue)| {
            scada.subscribe_with(&["Main.count"], 0, |item| {
                item.requested_parameters.sampling_interval = interval;
                item.requested_parameters.queue_size = queue;
            })
        });
    for goal in [15, 16, 40] {
        scada.write("Main.goal", goal);
        for seen in &subscribers {
            seen.wait_for("Main.count", StatusCode::Good, goal);
        }
    }
    for seen in &subscribers {
        let all = seen.all("Main.count");
        assert!(
            all.iter().all(|value| value.status() == StatusCode::Good),
            "no overflow bit: {all:?}"
        );
        let stamps: Vec<_> = all
            .iter()
            .filter_map(|value| value.source_timestamp)
            .collect();
        assert!(
            stamps.is_sorted_by(|a, b| a < b),
            "no two values with one time: {stamps:?}"
        );
    }
}

#[test]
fn a_client_that_takes_small_messages_loses_no_last_value() {
    let program =
        "PROGRAM Main VAR cells : ARRAY[1..1500] OF INT; step, i : INT; go : BOOL; END_VAR
        IF go AND step < 50 THEN step := step + 1; END_IF
        FOR i := 1 TO 1500 DO cells[i] := step; END_FOR END_PROGRAM";
    let (_site, _daemon, scada) = serve(program, "writable = [\"Main.go\"]");
    let paths: Vec<_> = (1..=1500)
        .map(|index| format!("Main.cells[{index}]"))
        .collect();
    let names: Vec<_> = paths.iter().map(String::as_str).collect();
    let seen = scada.subscribe_with(&names, 25, |_| {});
    scada.write("Main.go", true);
    for name in names {
        seen.wait_for(name, StatusCode::Good, 50_i16);
    }
}

#[test]
fn nan_is_bad_is_sent_once_and_passes_a_deadband() {
    let (_site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    let plain = scada.subscribe(&["Main.ratio", "Main.count"]);
    let filtered = with_deadband(&scada, "Main.ratio", DeadbandType::Absolute, 5.0);
    scada.write("Main.divisor", 0.0);
    filtered.wait_for("Main.ratio", StatusCode::BadOutOfRange, ());
    scada.write("Main.goal", 20);
    plain.wait_for("Main.count", StatusCode::Good, 20);
    assert_eq!(plain.all("Main.ratio").len(), 2);
    scada.write("Main.divisor", 2.0);
    filtered.wait_for("Main.ratio", StatusCode::Good, 1.0);
}

#[test]
fn a_percent_deadband_goes_by_the_range_and_lets_quality_through() {
    let (site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    let filtered = with_deadband(&scada, "Main.level", DeadbandType::Percent, 10.0);
    let plain = scada.subscribe(&["Main.level"]);
    for level in [19.0, 21.0] {
        scada.write("Main.level", level);
        plain.wait_for("Main.level", StatusCode::Good, level);
    }
    filtered.wait_for("Main.level", StatusCode::Good, 21.0);
    site.ok(&["stop"]);
    filtered.wait_for("Main.level", StatusCode::UncertainLastUsableValue, 21.0);
    let values: Vec<_> = filtered
        .all("Main.level")
        .into_iter()
        .map(|level| level.value.unwrap())
        .collect();
    assert_eq!(values, [0.0, 21.0, 21.0].map(Variant::Double));
}

#[test]
fn an_index_range_is_applied_once_or_refused() {
    let (_site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    let ranged = |name, range: &str| {
        scada.subscribe_with(&[name], 0, |item| {
            item.item_to_monitor.index_range = range.parse().unwrap()
        })
    };
    let seen = ranged("Main.row", "2:3");
    seen.wait_for("Main.row", StatusCode::Good, vec![2_i16, 3]);
    scada.write("Main.row[3]", 30_i16);
    seen.wait_for("Main.row", StatusCode::Good, vec![2_i16, 30]);
    assert_eq!(
        ranged("Main.grid", "0,0:1").items[0].1,
        StatusCode::BadIndexRangeInvalid
    );
    assert_eq!(
        ranged("Main.text", "1:2").items[0].1,
        StatusCode::BadIndexRangeNoData
    );
}

#[test]
fn an_item_that_reports_again_sends_its_value_again() {
    let (_site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    let seen = scada.subscribe(&["Main.goal"]);
    let watcher = scada.subscribe(&["Main.goal"]);
    let set_mode = |mode| {
        scada
            .runtime
            .block_on(scada.session.set_monitoring_mode(
                seen.subscription,
                mode,
                &[seen.items[0].0],
            ))
            .unwrap()
    };
    seen.wait_for("Main.goal", StatusCode::Good, 0);
    for (mode, goal) in [
        (MonitoringMode::Disabled, 0),
        (MonitoringMode::Disabled, 1),
        (MonitoringMode::Sampling, 2),
    ] {
        let before = seen.all("Main.goal").len();
        set_mode(mode);
        scada.write("Main.goal", goal);
        watcher.wait_for("Main.goal", StatusCode::Good, goal);
        set_mode(MonitoringMode::Reporting);
        wait_for(
            "another notification",
            || seen.all("Main.goal").len(),
            |count| *count > before,
        );
        assert_eq!(
            seen.all("Main.goal").pop().unwrap().value,
            Some(goal.into())
        );
    }
}

#[test]
fn a_subscription_follows_its_variables_through_reloads() {
    let (site, _daemon, scada) = serve(PROGRAM, WRITABLE);
    scada.write("Main.goal", 3);
    let seen = scada.subscribe(&["Main.count", "Main.text", "Main.level"]);
    seen.wait_for("Main.count", StatusCode::Good, 3);
    let hash = scada.value("ns=3;s=ProgramHash");

    let edited = PROGRAM.replace("count : DINT;", "shim : ARRAY[1..9] OF LINT; count : DINT;");
    site.write(
        "main.st",
        edited
            .replace("text : STRING := 'ééé';", "")
            .replace("level : LREAL", "level : INT"),
    );
    site.ok(&["reload"]);
    assert_ne!(scada.value("ns=3;s=ProgramHash"), hash);
    seen.wait_for("Main.text", StatusCode::BadNodeIdUnknown, ());
    seen.wait_for("Main.level", StatusCode::Good, 0_i16);
    scada.write("Main.goal", 4);
    seen.wait_for("Main.count", StatusCode::Good, 4);

    site.write("main.st", PROGRAM);
    site.ok(&["reload"]);
    seen.wait_for("Main.text", StatusCode::Good, "ééé");
    assert!(
        seen.all("Main.count")
            .iter()
            .all(|count| count.status() == StatusCode::Good)
    );
}

#[test]
fn what_the_library_keeps_of_ended_subscriptions_is_freed_once_no_client_is_left() {
    let site = crate::support::Site::new(PROGRAM, crate::support::scada::OPEN);
    let daemon = crate::support::Daemon::spawn(site.command(&["run"]).env("FURROW_LOG", "debug"));
    let scada = Scada::connect(&daemon);
    scada.subscribe(&["Main.goal"; 10_000]);
    scada.runtime.block_on(scada.session.disconnect()).unwrap();
    drop(scada);
    wait_until("the renewal", || {
        daemon.log().contains("renewing the idle OPC UA server")
    });
    assert_eq!(Scada::connect(&daemon).value("Main.goal"), 0.into());
}

#[test]
fn a_client_that_stays_is_served_while_those_that_come_and_go_get_a_fresh_server() {
    let settings = format!("{}{WRITABLE}", crate::support::scada::OPEN);
    let site = crate::support::Site::new(PROGRAM, &settings);
    let daemon = crate::support::Daemon::spawn(site.command(&["run"]).env("FURROW_LOG", "debug"));
    let logged = |line| daemon.log().matches(line).count();
    let steady = Scada::connect(&daemon);
    let seen = steady.subscribe(&["Main.count"]);

    for visit in 1..=3 {
        let visitor = Scada::connect(&daemon);
        visitor.write("Main.goal", visit as i32);
        seen.wait_for("Main.count", StatusCode::Good, visit as i32);
        visitor.subscribe(&["Main.goal"; 10_000]);
        (visitor.runtime.block_on(visitor.session.disconnect())).unwrap();
        drop(visitor);
        // The first visitor shared the steady client's server, which lives on.
        wait_until("the renewal", || {
            logged("for new connections") >= 1 && logged("renewing the idle") == visit - 1
        });
    }
    steady.write("Main.goal", 4);
    seen.wait_for("Main.count", StatusCode::Good, 4);

    (steady.runtime.block_on(steady.session.disconnect())).unwrap();
    drop(steady);
    wait_until("the first server's end", || {
        logged("renewing the idle") == 3
    });
    assert_eq!(Scada::connect(&daemon).value("Main.count"), 4.into());
}

#[test]
fn subscriptions_have_other_numbers_after_a_restart() {
    let first_number = || {
        let (_site, _daemon, scada) = serve(PROGRAM, WRITABLE);
        scada.subscribe(&["Main.count"]).subscription
    };
    assert_ne!(first_number(), first_number());
}
