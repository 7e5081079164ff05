//! What a deployed site starts with, whatever has become of its own files.

use super::*;
use crate::support::{Device, wait_until};

fn deployed() -> Site {
    let (site, _daemon) = running();
    deploy(&site, &edition(2), &["--trial", "0s"]).exits(0);
    site.wait_for_value("Main.total", 42);
    site.ok(&["set", "Main.total", "42"]);
    site
}

#[test]
fn edits_that_are_broken_or_half_copied_never_boot_and_are_told_of() {
    let site = deployed();
    let daemon = site.start();
    assert_runs(&site, 2, 42);
    assert_eq!(site.status()["problems"], serde_json::json!([]));
    drop(daemon);
    for (name, text, says) in [
        ("main.st", program(9), "has been edited"),
        ("main.st", program(9)[..90].into(), "does not compile"),
        ("furrow.toml", "[plc]\nsour".into(), "furrow.toml:2"),
    ] {
        site.write(name, text);
        let daemon = site.start();
        assert_runs(&site, 2, 42);
        assert!(problem(&site, "files_passed_over").unwrap().contains(says));
        daemon.wait_for_log(says);
    }
    std::fs::remove_file(site.path().join("furrow.toml")).unwrap();
    let daemon = Daemon::spawn(&mut site.command(&["-c", "furrow.toml", "run"]));
    daemon.wait_until_ready();
    site.ok(&["-c", "furrow.toml", "versions"]).says(&["* 2"]);
}

#[test]
fn a_reload_takes_edits_but_never_undoes_a_deploy_by_the_way() {
    let site = deployed();
    let daemon = site.start();
    site.ok(&["reload"]).says(&["read again"]);
    assert_runs(&site, 2, 42);
    site.write("furrow.d/slow.toml", "plc.cycle = '60ms'");
    site.run(&["reload"])
        .exits(1)
        .says(&["main.st", "would undo"]);
    site.write("main.st", "PROGRAM");
    let own = format!(
        "{}/main.st:1",
        site.path().canonicalize().unwrap().display()
    );
    site.run(&["reload"]).exits(1).says(&[&own]);
    site.write("main.st", program(3));
    site.ok(&["reload"]);
    assert_eq!(standings(&site), ["good"; 3]);
    drop(daemon);
    let _daemon = site.start();
    assert_runs(&site, 3, 42);
    assert_eq!(site.status()["problems"], serde_json::json!([]));
}

#[test]
fn a_site_that_is_edited_in_place_can_go_back_to_what_ran() {
    let site = Site::empty();
    site.write(
        "common/twice.st",
        "FUNCTION Twice : DINT VAR_INPUT n : DINT; END_VAR Twice := 2 * n; END_FUNCTION",
    );
    let absolute = site.write(
        "elsewhere/one.st",
        "FUNCTION One : DINT One := 1; END_FUNCTION",
    );
    site.write(
        "north/main.st",
        program(1).replace("x := 1", "x := Twice(One())"),
    );
    site.write(
        "north/site.toml",
        format!("[plc]\nsources = ['.', '../common', {absolute:?}]\n{SETTINGS}[opcua]\nlisten = '127.0.0.1:0'\nsecurity = ['none']"),
    );
    let north = |arguments: &[&str]| site.ok(&[&["-c", "north/site.toml"], arguments].concat());
    let start = || {
        let daemon = Daemon::spawn(&mut site.command(&["-c", "north/site.toml", "run"]));
        daemon.wait_until_ready();
        daemon
    };
    let edition =
        || north(&["watch", "--once", "--json", "Main.edition"]).json()["Main.edition"].take();
    let daemon = start();
    site.write("north/main.st", program(2));
    north(&["deploy", "north"]);
    north(&["check"]).says(&["has been deployed"]);
    for folder in ["common", "elsewhere"] {
        std::fs::remove_dir_all(site.path().join(folder)).unwrap();
    }
    drop(daemon);
    let _daemon = start();
    assert_eq!(edition(), 2);
    north(&["rollback"]);
    wait_until("the first edition", || edition() == 1);
}

#[test]
fn safe_and_the_other_commands_follow_the_deployed_version() {
    let relays = Device::start();
    let (site, daemon) = running();
    let new = Site::new(
        &program(2),
        &format!("state_dir = 'other'\n{}", valve_at(&relays, 3)),
    );
    deploy(&site, &new, &["--trial", "0s"])
        .exits(0)
        .says(&["Main.valve is newly mapped"]);
    wait_until("the valve to open", || relays.coil(3));
    daemon.terminate();
    drop(new);
    site.write("furrow.toml", "[plc");
    relays.set_coil(3, true);
    site.ok(&["safe"]).says(&["1 of 1"]);
    assert!(!relays.coil(3));
    site.ok(&["settings"]).says(&["devices.relays"]);
    site.ok(&["retain", "list"]).says(&["42"]);
    site.run(&["check"]).exits(1);
}

#[test]
fn a_damaged_version_makes_way_for_an_earlier_one_and_never_runs() {
    let site = deployed();
    site.write("state/versions/ledger.json", "{");
    site.write("state/versions/2/files/main.st", program(9));
    let daemon = site.start();
    assert_runs(&site, 1, 42);
    assert!(problem(&site, "went_back").unwrap().contains("is damaged"));
    drop(daemon);
    site.write("state/versions/1/files/main.st", "");
    site.run(&["run"])
        .exits(1)
        .says(&["no deployed version can be started"]);
    std::fs::remove_dir_all(site.path().join("state/versions")).unwrap();
    let _daemon = site.start();
    assert_runs(&site, 1, 42);
}

#[test]
fn a_version_that_cannot_start_makes_way_even_after_its_trial() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (site, daemon) = running();
    let new = edition(2);
    new.write(
        "furrow.d/port.toml",
        format!("opcua.listen = '{}'", taken.local_addr().unwrap()),
    );
    deploy(&site, &new, &["--trial", "0s"])
        .exits(0)
        .says(&["needs a restart"]);
    site.wait_for_value("Main.total", 42);
    daemon.terminate();
    let _daemon = site.start();
    assert_runs(&site, 1, 42);
    assert!(
        problem(&site, "went_back")
            .unwrap()
            .contains("cannot start")
    );
}

#[test]
fn old_versions_are_removed_but_never_the_last_good_one() {
    let (site, _daemon) = running();
    for number in 2..=12 {
        deploy(&site, &edition(number), &[]).exits(0);
    }
    assert_eq!(standings(&site).len(), 10);
    assert!(!site.path().join("state/versions/2").exists());
    site.ok(&["rollback"]);
    assert_runs(&site, 1, 21);
}

#[test]
fn a_profile_that_is_named_by_its_full_path_boots_from_the_version_too() {
    let (relays, shared) = (Device::start(), Site::empty());
    let profile = "outputs = [{ name = 'valve', table = 'coil', address = 3 }]";
    let path = shared.write("relays.toml", profile);
    let device = format!("{}\nprofile = {path:?}\nbind = 'Main'", relays.setting());
    let settings = format!("{SETTINGS}[[devices]]\nname = 'relays'\ntimeout = '10s'\n{device}");
    let (site, daemon) = running();
    deploy(
        &site,
        &Site::new(&program(2), &settings),
        &["--trial", "0s"],
    )
    .exits(0);
    daemon.terminate();
    shared.write("relays.toml", &profile[..20]);
    let _daemon = site.start();
    wait_until("the valve to open", || relays.coil(3));
    assert_eq!(problem(&site, "went_back"), None);
    let backup = shared.path().join("site.backup");
    let taken = site.ok(&["backup", backup.to_str().unwrap()]);
    assert!(!taken.stdout.contains("--outside"), "{}", taken.stdout);
}

/// The package asks this before it restarts a site on a new furrow.
#[test]
fn check_can_go_by_the_version_that_would_boot() {
    edition(1).ok(&["check", "--deployed"]);
    let site = deployed();
    site.write("main.st", "PROGRAM");
    site.run(&["check"]).exits(1);
    site.ok(&["check", "--deployed"]);
    site.write("main.st", program(2));
    site.write("state/versions/2/files/main.st", program(9));
    site.ok(&["check"]);
    site.run(&["check", "--deployed"])
        .exits(1)
        .says(&["is damaged"]);
}

#[test]
fn a_dead_device_that_a_deploy_adds_is_told_of_once_and_by_its_own_file() {
    let mut relays = Device::start();
    relays.stop();
    let inputs = "inputs = [{ var = 'Main.seen', table = 'input', address = 0, format = 'u16' }]";
    let new = Site::new(&program(2), &(valve_at(&relays, 3) + inputs));
    let (site, daemon) = running();
    let told = deploy(&site, &new, &[]).exits(0).stdout;
    let own = new.path().join("furrow.toml:");
    assert!(told.contains(own.to_str().unwrap()), "{told}");
    daemon.wait_for_log("Deployed version");
    assert_eq!(daemon.log().matches("is offline").count(), 1);
}
