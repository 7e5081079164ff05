//! "Why did zone 7 not water at 02:00?", on the irrigation template with a rain gauge and a tank.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::{SETTINGS, Why};
use crate::support::clock::{set_offset, start_with_offset};
use crate::support::device::Table;
use crate::support::{Device, Site, wait_until};

const VALVE: &str = "Main.zones[7].valve";
const RAIN: u16 = 0;
const TANK: u16 = 1;
const PRESSURE: u16 = 2;

const POINTS: &str = "
timeout = '10s'
poll = '50ms'
online = 'Main.valvesOnline'
inputs = [
  { var = 'Main.gauge', table = 'holding', address = 0, format = 'i16' },
  { var = 'Main.tank', table = 'holding', address = 1, format = 'i16' },
  { var = 'Main.pressure', table = 'holding', address = 2, format = 'i16', range = [0, 10] },
  { var = 'Main.flow', table = 'holding', address = 3, format = 'i16' },
]";

fn farm(device: &Device) -> Site {
    let mut program = crate::docs::read("templates/irrigation/program/main.st");
    for (old, new) in [
        ("TOD#06:00:00, TOD#19:00:00", "TOD#02:00:00"),
        (
            "pressure, flow :",
            "rain : RainDelay; pressure, flow, gauge, tank :",
        ),
        (
            "schedule();",
            "rain(rain := gauge);\n  schedule(permit := NOT rain.active);",
        ),
        ("permit := drive.valid", "permit := tank > 10.0"),
    ] {
        assert!(program.contains(old), "{old}");
        program = program.replace(old, new);
    }
    let line = device.setting();
    Site::new(
        &program,
        &format!("{SETTINGS}[[devices]]\nname = 'io'\n{line}{POINTS}"),
    )
}

/// The daemon's clock is so many seconds ahead.
fn offset_for(time: &str) -> i64 {
    time.parse::<Timestamp>().unwrap().as_second() - Timestamp::now().as_second()
}

#[test]
fn each_cause_of_a_dry_zone_is_found_and_no_other() {
    let device = Device::start();
    let set = |address, value| device.set(Table::Holding, address, &[value]);
    set(TANK, 80);
    let site = farm(&device);
    let daemon = start_with_offset(&site, offset_for("2030-06-01T01:00:00Z"));
    site.wait_for_value("Main.pump.ready", true);
    let go_to = |time| {
        let offset = offset_for(time);
        set_offset(&site, offset);
        move || (Timestamp::now() + SignedDuration::from_secs(offset)).to_string()
    };

    set(RAIN, 12);
    site.wait_for_value("Main.rain.active", true);
    let now = go_to("2030-06-01T02:00:01Z");
    site.wait_for_value("Main.schedule.skippedStarts", 1);
    let in_rain = now();

    site.ok(&["set", "Main.rain.cancel", "TRUE"]);
    set(TANK, 4);
    site.wait_for_value("Main.pump.ready", false);
    let now = go_to("2030-06-02T02:00:01Z");
    site.wait_for_value("Main.zones[7].whyIdle", "NoPermit");
    site.wait_for_value("Main.zones[7].busy", true);
    let with_low_tank = now();

    set(PRESSURE, 999);
    set(TANK, 80);
    site.wait_for_value("Main.pump.whyIdle", "SensorLost");
    // The zones are called before the pump, so they see its new reason a scan later.
    let scans = || site.status()["scan"]["count"].as_u64().unwrap();
    let seen_by = scans() + 1;
    wait_until("another scan", || scans() > seen_by);
    let with_dead_sensor = now();

    site.ok(&["set", "Main.zones[7].mode", "Off"]);
    set(PRESSURE, 2);
    site.wait_for_value("Main.pump.ready", true);
    let switched_off = now();
    daemon.terminate();

    let ask = |time: &str| {
        let answer = Why::ask(&site, &[VALVE, "--at", time]);
        assert_eq!(answer.0["value"], false);
        assert!(answer.causes().len() <= 40, "{:#}", answer.0);
        assert!(!answer.blames("Main.zones[1].busy"));
        answer
    };
    let rain = ask(&in_rain);
    rain.has(json!({"path": "Main.rain.active", "value": true, "block": "RainDelay"}));
    rain.has(json!({"path": "Main.gauge", "value": 12.0, "kind": "input", "device": "io"}));
    assert!(!rain.blames("Main.tank"));

    let tank = ask(&with_low_tank);
    tank.has(json!({"path": "Main.tank", "value": 4.0, "quality": "good"}));

    let sensor = ask(&with_dead_sensor);
    sensor.has(json!({"path": "QUALITY(Main.pressure)", "value": false, "quality": "bad"}));

    let off = ask(&switched_off);
    off.has(json!({"path": "Main.zones[7].mode", "value": "Off", "kind": "write"}));
    assert!(!off.blames("QUALITY(Main.pressure)"));
}
