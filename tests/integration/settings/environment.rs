use super::{PROGRAM, PUMP, in_effect, run_with};
use crate::support::Site;

#[test]
fn any_plain_key_takes_its_own_type_from_the_environment_which_comes_last() {
    let site = Site::new(PROGRAM, PUMP);
    site.write(
        "furrow.d/site.toml",
        "plc.cycle = \"2s\"\nplc.watchdog = \"3s\"",
    );
    let cases = [
        ("FURROW_PLC__CYCLE", "50ms", "plc.cycle", "\"50ms\""),
        ("FURROW_PLC__CLOCK", "rtc", "plc.clock", "\"rtc\""),
        ("FURROW_PLC__STATE_DIR", "2026", "plc.state_dir", "\"2026\""),
        (
            "FURROW_OPCUA__HOSTNAME",
            "true",
            "opcua.hostname",
            "\"true\"",
        ),
        (
            "FURROW_RETAIN__ALSO",
            "[\"Main.level\"]",
            "retain.also",
            "[\"Main.level\"]",
        ),
        (
            "FURROW_DEVICES__NORTH_PUMP__UNIT",
            "0x10",
            "devices.north-pump.unit",
            "16",
        ),
    ];
    let mut variables = cases.map(|(name, text, ..)| (name, text)).to_vec();
    variables.push(("FURROW_PLC__WATCHDOG", ""));
    let settings = in_effect(&site, &variables);
    for (name, _, key, value) in cases {
        assert_eq!(settings[key], format!("{value} from {name}"));
    }
    assert_eq!(settings["plc.watchdog"], "\"3s\" from furrow.d/site.toml:2");
    assert_eq!(
        settings["devices.north-pump.baud"],
        "19200 from furrow.toml:6"
    );
}

#[test]
fn a_mistake_names_its_variable() {
    let site = Site::new(PROGRAM, PUMP);
    for (name, text, said) in [
        ("FURROW_PLC__CYLCE", "1s", "did you mean `cycle`?"),
        ("FURROW_PLC__CYCLE", "10", "not a time with a unit"),
        ("FURROW_PLC__CYCLE", "0ms", "too short"),
        ("FURROW_PLC__CYCLE__MORE", "1s", "found a table"),
        ("FURROW_PLC__", "1", "unknown key"),
        ("FURROW_PLC__SOURCES", "[\"gone.st\"]", "gone.st"),
        ("FURROW_RETAIN__ALSO", "Main.level", "a list in brackets"),
        ("FURROW_RETAIN__ALSO", "[\"Main.levl\"]", "`Main.level`"),
        ("FURROW_DEVICES__NORTH_PUMP__UNIT", "1.6", "a whole number"),
        ("FURROW_DEVICES__NORTH_PUMP__UNIT", "yes", "a whole number"),
        ("FURROW_DEVICES__NORTH_PUMP__UNIT", "300", "cannot be 300"),
        ("FURROW_DEVICES__NORTH_PUMP", "1", "none of its keys"),
        (
            "FURROW_DEVICES__NORTH_PMP__UNIT",
            "1",
            "did you mean `NORTH_PUMP`?",
        ),
    ] {
        let blame = format!("in the environment variable {name}: ");
        run_with(&site, &[(name, text)], &["check"])
            .exits(1)
            .says(&[&blame, said]);
    }
}

#[test]
fn a_variable_that_names_no_table_stops_nothing() {
    let site = Site::new(PROGRAM, "");
    let variables = [
        ("FURROW_RETIAN__INTERVAL", "1s"),
        ("FURROW_SITE_NAME", "north"),
    ];
    run_with(&site, &variables, &["check"]).exits(0).says(&[
        "FURROW_RETIAN__INTERVAL",
        "did you mean `retain`?",
        "1 warning",
    ]);
}

#[test]
fn a_variable_can_name_one_device_of_a_repeat() {
    let probes = "[[devices]]\nname = 'probe{n}'\nrepeat = [1, 3]\nserial = 'none'";
    let site = Site::new(PROGRAM, probes);
    let [enabled, unit] = [
        "FURROW_DEVICES__PROBE2__ENABLED",
        "FURROW_DEVICES__PROBE2__UNIT",
    ];
    let settings = in_effect(&site, &[(enabled, "false"), (unit, "9")]);
    assert_eq!(
        settings["devices.probe2.enabled"],
        format!("false from {enabled}")
    );
    assert_eq!(settings["devices.probe2.unit"], format!("9 from {unit}"));
    assert_eq!(settings["devices.probe3.enabled"], "true from default");
    let beyond = run_with(&site, &[("FURROW_DEVICES__PROBE4__UNIT", "9")], &["check"]);
    beyond.exits(1).says(&["PROBE4"]);
}
