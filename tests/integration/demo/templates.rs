//! `furrow init --template`, and the tutorial that starts from it.

use std::process::Command;

use crate::docs::{arguments, blocks, read};
use crate::support::device::Table;
use crate::support::{Daemon, Device, Ran, Site, wait_until};

#[test]
fn each_template_checks_clean_and_passes_its_scenarios() {
    // The tutorial plays the scenarios of `irrigation`.
    for (kind, plays) in [
        ("irrigation", false),
        ("greenhouse", true),
        ("pump-station", true),
    ] {
        let site = Site::empty();
        let init = ["init", ".", "--template", kind];
        let said = site
            .ok(&init)
            .says(&["furrow.toml", "plant/plant.st", "furrow run"]);
        site.ok(&["check"]).says(&[
            "makes these outputs safe",
            "The recorder keeps",
            "no errors, no warnings",
        ]);
        let scenarios = said
            .stdout
            .lines()
            .filter(|line| line.starts_with("  scenarios/"));
        assert!(scenarios.clone().count() >= 2, "{said:?}");
        for scenario in scenarios.filter(|_| plays) {
            let ran = site
                .ok(&["sim", "--scenario", scenario.trim()])
                .says(&[" 0 missed\n"]);
            assert_eq!(ran.stderr, "");
        }

        let mine = site.write("plant/plant.st", "mine");
        site.run(&init).exits(1).says(&["nothing was written"]);
        assert_eq!(std::fs::read_to_string(mine).unwrap(), "mine");
    }
    let site = Site::empty();
    (site.run(&["init", "x", "--template", "orchard"]).exits(2)).says(&["pump-station"]);
    assert!(!site.path().join("x").exists());
}

#[test]
fn a_plant_that_is_missing_or_misspelt_is_refused() {
    let site = Site::new("PROGRAM Main VAR x : INT; END_VAR x := 1; END_PROGRAM", "");
    for (plant, complaint) in [
        ("['nowhere.st']", "nowhere.st"),
        ("'plant.st'", "expected a list"),
        ("[3]", "expected a path"),
    ] {
        site.write("s.toml", format!("plant = {plant}\n[[step]]\nat = '0s'"));
        (site.run(&["sim", "--scenario", "s.toml"]).exits(1)).says(&[complaint]);
    }
}

/// As step 3 asks: the template's devices, but where the test's are.
fn wired(settings: &str, devices: &[Device]) -> String {
    let mut devices = devices.iter();
    let rewire = |line: &str| match line.split_once(" = ") {
        Some(("serial", _)) => format!("{}\ntimeout = '10s'", devices.next().unwrap().setting()),
        Some(("profile", r#""delta-vfd-e""#)) => format!("{line}\nascii = false"),
        _ => line.replace(":8080", ":0"),
    };
    let lines: Vec<_> = settings.lines().map(rewire).collect();
    lines.join("\n")
        + "\n[opcua]\nlisten = '127.0.0.1:0'\nsecurity = ['none']\nanonymous = 'read'\n"
}

fn edited(program: &str, diff: &str) -> String {
    let lines: Vec<_> = diff.lines().map(|line| &line[1..]).collect();
    lines
        .chunks(2)
        .fold(program.into(), |program: String, change| {
            assert!(program.contains(change[0]), "{} is not there", change[0]);
            program.replace(change[0], change[1])
        })
}

#[test]
fn the_tutorial_leads_from_the_template_to_a_deployed_site() {
    let (page, site) = (read("docs/tutorial.md"), Site::empty());
    let devices: [Device; 5] = std::array::from_fn(|_| Device::start());
    let [valves, drive, gauge, meter, _air] = &devices;
    // 2.5 bar, and 40 l/min.
    gauge.set(Table::Input, 0, &[8000]);
    meter.set(Table::Input, 0, &[0x4220, 0]);
    let text_of = |name: &str| std::fs::read_to_string(site.path().join(name)).unwrap();
    let (mut folder, mut daemon, mut said) = (site.path().to_owned(), None, String::new());
    for line in blocks(&page, "sh").into_iter().flat_map(str::lines) {
        let Some(arguments) = arguments(line) else {
            match line.strip_prefix("cd ") {
                Some(inner) => folder.push(inner),
                None => {
                    Ran::from(Command::new("sh").args(["-c", line]).current_dir(&folder)).exits(0);
                    let next = edited(&text_of("next/program/main.st"), blocks(&page, "diff")[0]);
                    site.write("next/program/main.st", next);
                    // It is long, and has been played already.
                    std::fs::remove_file(site.path().join("next/scenarios/morning.toml")).unwrap();
                }
            }
            continue;
        };
        let mut command = site.command(&arguments);
        command.current_dir(&folder);
        if line.contains("morning") {
            // Three hours at the template's own cycle are slow in a debug build.
            command.env("FURROW_PLC__CYCLE", "500ms");
        }
        if arguments == ["run"] {
            site.write(
                "farm/furrow.toml",
                wired(&text_of("farm/furrow.toml"), &devices),
            );
            daemon
                .insert(Daemon::spawn(&mut command))
                .wait_until_ready();
            continue;
        }
        said += &Ran::from(&mut command).exits(0).stdout;
        if line.contains("runNow") {
            wait_until("the valve to open", || valves.coil(0));
            wait_until("the pump to start", || drive.holding(0x2000) == 0x12);
        }
    }
    assert_eq!(said.matches(" 0 missed\n").count(), 2, "{said}");
    assert!(
        said.contains("Passed: ")
            && said.contains("On the recording")
            && folder.join("morning.svg").exists(),
        "{said}"
    );
    let asked = |arguments: &[&str]| {
        site.ok(&[&["-c", "farm/furrow.toml"], arguments].concat())
            .json()
    };
    assert_eq!(
        asked(&["versions", "--json"])["versions"][0]["status"],
        "good"
    );
    let values = asked(&[
        "watch",
        "--once",
        "--json",
        "Main.raining",
        "Main.zones[1].volume",
    ]);
    assert_eq!(values["Main.raining"], false);
    assert_eq!(values["Main.zones[1].volume"], 600.0);
    assert!(valves.coil(0), "the zone has gone on watering");
}
