use serde_json::json;

use super::{COUNTER, assert_has, files, let_scans_pass, pause, recording, replay, size};
use crate::support::device::Table;
use crate::support::{Device, Site, wait_for, wait_until};

/// Its sums depend on every input, both clocks and every write, in every scan.
const BED: &str = "
PROGRAM Main
VAR RETAIN dryBelow : REAL := 30.0; END_VAR
VAR
  moisture, mean : REAL; ok, valve : BOOL; name : STRING(20) := 'bed';
  n, badScans, openScans : DINT; delay : TON; clock : WallClock; mix : LWORD;
  chosen : POINTER TO DINT;
END_VAR
  n := n + 1;
  IF chosen = 0 THEN chosen := ADR(openScans); END_IF;
  clock();
  delay(IN := ok AND moisture < dryBelow, PT := T#50ms);
  valve := delay.Q;
  IF valve THEN chosen^ := chosen^ + 1; END_IF;
  IF NOT QUALITY(moisture) THEN badScans := badScans + 1; END_IF;
  mean := mean * 0.99 + SIN(moisture) * 0.01;
  mix := ROL(mix, 7) XOR TO_LWORD(TO_LINT(TO_LTIME(clock.utc - DT#2020-01-01-00:00:00)));
END_PROGRAM";

const SECRET: &str = "a-secret-in-the-settings";

fn bed(device: &Device) -> Site {
    let wiring = format!(
        "[[notify]]\nname = 'phone'\nseverity = 'critical'\ncommand = ['true', '{SECRET}']
        [[devices]]\nname = 'io'\n{}\npoll = '20ms'\ntimeout = '5s'
        inputs = [{{ var = 'Main.moisture', table = 'input', address = 0, format = 'u16', scale = 0.1, range = [2, 70], valid = 'Main.ok' }}]
        outputs = [{{ var = 'Main.valve', table = 'coil', address = 0 }}]",
        device.setting()
    );
    device.set(Table::Input, 0, &[350]);
    Site::new(BED, &recording(&wiring))
}

#[test]
fn a_night_is_replayed_bit_for_bit_exported_and_made_a_scenario() {
    let device = Device::start();
    let site = bed(&device);
    let daemon = site.start();
    device.set(Table::Input, 0, &[251]);
    site.wait_for_value("Main.valve", true);
    device.set(Table::Input, 0, &[0]);
    site.wait_for_value("Main.ok", false);
    site.ok(&["set", "Main.name", "'lettuce'"]);
    site.ok(&["force", "Main.valve", "TRUE", "--for", "100ms"]);
    wait_until("the force's end", || site.status()["forces"] == json!([]));
    device.set(Table::Input, 0, &[333]);
    site.wait_for_value("Main.ok", true);
    site.ok(&["force", "Main.moisture", "12.5"]);
    site.wait_for_value("Main.valve", true);
    let (then, values) = pause(&site);
    site.ok(&["start"]);
    let_scans_pass(&site, 3);

    // With the daemon up. Its checkpoint falls in the middle of a force.
    let replayed = replay(&site, &["--to", &then]);
    assert_has(&replayed, &values);
    assert_eq!(replayed["scans"], values["Main.n"]);
    assert!(values["Main.badScans"].as_i64() > Some(0));
    assert_eq!(replayed["forced"], json!(["Main.moisture"]));
    let later = jiff::Timestamp::now().to_string();
    site.ok(&["unforce", "Main.moisture"]);
    site.wait_for_value("Main.valve", false);
    site.ok(&["set", "Main.dryBelow", "40"]);
    site.wait_for_value("Main.valve", true);
    site.ok(&["reload"]);
    let_scans_pass(&site, 3);
    let (_, at_the_end) = pause(&site);
    daemon.terminate();

    let outputs = [
        "--trace",
        "t.csv",
        "--plot",
        "p.svg",
        "--watch",
        "Main.valve",
    ];
    let replayed = replay(&site, &outputs);
    assert_has(&replayed, &at_the_end);
    assert_eq!(replayed["scans"], at_the_end["Main.n"]);
    assert!(replayed["checkpoints"].as_i64() >= Some(3));
    let read = |name: &str| std::fs::read_to_string(site.path().join(name)).unwrap();
    let trace = read("t.csv");
    assert!(trace.starts_with("time,Main.valve\n0,FALSE\n"), "{trace}");
    assert!(trace.matches("TRUE").count() >= 4, "{trace}");
    assert!(read("p.svg").contains("Main.valve"));

    site.ok(&["replay", "--to", &then, "--export", "night.rec"]);
    let (laptop, export) = (Site::empty(), site.path().join("night.rec"));
    let exported = std::fs::read(export).unwrap();
    assert!(!super::format::program_text(&exported).contains(SECRET));
    laptop.write("night.rec", exported);
    assert_has(&replay(&laptop, &["--recording", "night.rec"]), &values);

    // From the start, and from the middle of a run.
    for from in ["2000-01-01", &later] {
        site.ok(&["replay", "--from", from, "--scenario", "night.toml"]);
        let simulated = site
            .ok(&["sim", "--scenario", "night.toml", "--json"])
            .json();
        assert_has(&simulated, &at_the_end);
        assert!(simulated["scenario"]["passed"].as_i64() >= Some(3));
    }
    site.write("main.st", BED.replace("T#50ms", "T#1h"));
    let edited = site.run(&["sim", "--scenario", "night.toml"]);
    edited.exits(1).says(&["expected Main.valve to be TRUE"]);
}

#[test]
fn an_edit_is_tried_on_the_past_by_replay_and_by_deploy() {
    let device = Device::start();
    let site = bed(&device);
    let _daemon = site.start();
    for (raw, is_open) in [(280, true), (350, false), (200, true)] {
        device.set(Table::Input, 0, &[raw]);
        site.wait_for_value("Main.valve", is_open);
    }
    let_scans_pass(&site, 10);

    // Another layout alone makes no difference.
    let moved = BED.replace(
        "VAR RETAIN",
        "VAR spare : ARRAY[1..9] OF LINT; END_VAR VAR RETAIN",
    );
    site.write("moved.st", &moved);
    assert_eq!(replay(&site, &["moved.st"])["differences"], json!([]));
    site.write(
        "next/main.st",
        moved.replace("< dryBelow", "< dryBelow - 5.0"),
    );
    let differences = replay(&site, &["next/main.st"])["differences"].take();
    let [only] = &differences.as_array().unwrap()[..] else {
        panic!("{differences}");
    };
    let told = json!([only["path"], only["recorded"], only["replayed"]]);
    assert_eq!(told, json!(["Main.valve", true, false]));
    assert!(only["until"].is_string());

    site.write(
        "bad.st",
        BED.replace("n := n + 1;", "n := n + 1; badScans := 1 / (n - 3);"),
    );
    let faulty = site.run(&["replay", "bad.st"]).exits(3);
    faulty.says(&["FAULTS", "division by zero"]);

    let settings = std::fs::read(site.path().join("furrow.toml")).unwrap();
    site.write("next/furrow.toml", settings);
    let deploy = ["deploy", "next", "--trial", "0s"];
    let warning = "recorded inputs do not respond to the new outputs";
    site.ok(&deploy)
        .says(&["On the recording from", "Main.valve", warning]);

    for file in files(&site, ".program") {
        std::fs::write(file, "damaged").unwrap();
    }
    site.write("next/main.st", BED);
    site.ok(&deploy).says(&["was not tried on the recording"]);
    assert!(site.run(&["watch", "--once", "Main.spare"]).code != Some(0));
}

#[test]
fn a_fault_is_on_the_disk_at_once_and_a_watchdog_is_not_waited_for() {
    let program = format!(
        "{COUNTER} PROGRAM Other VAR spin : BOOL; m : DINT; END_VAR m := m + 1; WHILE spin DO m := m + 1; END_WHILE; END_PROGRAM"
    );
    for on_fault in ["stop_all", "stop_program"] {
        let settings = format!("on_fault = '{on_fault}'\n{}", recording("interval = '5m'"));
        let site = Site::new(&program, &settings);
        let daemon = site.start();
        let fault = |path: &str, value: &str, cause: &str| {
            let sealed = size(&site, ".steps");
            site.ok(&["set", path, value]);
            daemon.wait_for_log(cause);
            wait_for("the flush", || size(&site, ".steps"), |now| *now > sealed);
        };
        wait_until("the first checkpoint", || size(&site, ".steps") > 0);
        fault("Other.spin", "TRUE", "the watchdog stopped");
        site.ok(&["set", "Other.spin", "FALSE"]);
        site.ok(&["start"]);
        fault("Main.divisor", "0", "division by zero");
        let values = site.values(&["Main"]);
        drop(daemon);

        let replayed = replay(&site, &[]);
        assert_has(&replayed, &values);
        assert_eq!(replayed["fault"]["message"], "division by zero");
        assert!(replayed["checkpoints"].as_i64() >= Some(1));
    }
}

#[test]
fn nothing_is_recorded_until_the_settings_ask() {
    let site = Site::new(COUNTER, "");
    let _daemon = site.start();
    site.run(&["replay"])
        .exits(1)
        .says(&["the recorder is off"]);
    assert!(!site.path().join("state/recording").exists());

    site.set_settings(&recording("[http]\nlisten = '127.0.0.1:0'"));
    site.ok(&["reload"]);
    site.ok(&["status"]).says(&["recorder"]);
    site.ok(&["check"]).says(&["The recorder keeps 7 days"]);
    let (then, values) = pause(&site);
    assert_has(&replay(&site, &["--from", &then]), &values);
    for (arguments, why) in [
        (&["--to", "2001-01-01"][..], "the recording begins at"),
        (&["--to", "soon"], "is not a time"),
        (&["--from", "now", "--to", "-1h"], "--from is later"),
        (&["--trace", "main.st"], "among this run's inputs"),
        (&["--scenario", "furrow.toml"], "among this run's inputs"),
        (&["--recording", "main.st"], "is not a recording"),
    ] {
        site.run(&[&["replay"], arguments].concat())
            .exits(1)
            .says(&[why]);
    }
}
