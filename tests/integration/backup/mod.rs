//! `backup` on one site, and `restore` on another.

mod named;
mod refusals;

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::support::{Device, Ran, Site, wait_for, wait_until};

const PROGRAM: &str = "PROGRAM Main VAR RETAIN setpoint : REAL; up, down : DINT; END_VAR
up := up + 1; down := down - 1; END_PROGRAM";
const HASH: &str = "$argon2id$v=19$m=19456,t=2,p=1$ieFYThqwaX9EI4pyWdG9rw$Vgho3aGuCbcuuFWlZEZK/jPHRze8KWGS5q1LEZYZSKE";

/// Every file under a folder, by its path from there.
fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let (name, kind) = (PathBuf::from(entry.file_name()), entry.file_type().unwrap());
        if kind.is_dir() {
            let inner = files_in(&entry.path()).into_iter();
            files.extend(inner.map(|(path, bytes)| (name.join(path), bytes)));
        } else if kind.is_file() {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

fn mode_of(path: impl AsRef<Path>) -> u32 {
    path.as_ref().metadata().unwrap().mode() & 0o7777
}

/// Gives the backup's path.
#[track_caller]
fn back_up(site: &Site) -> String {
    site.ok(&["backup", "site.backup"]);
    site.path().join("site.backup").display().to_string()
}

/// Into the spare's own folder, also on a machine that has the package's settings to be found.
#[track_caller]
fn restore(spare: &Site, backup: &str) -> Ran {
    match Path::new("/etc/furrow").exists() {
        true => spare.ok(&["-c", "furrow.toml", "restore", backup]),
        false => spare.ok(&["restore", backup]),
    }
}

/// It has stored this set point, and is stopped.
fn site_that_ran(setpoint: &str) -> Site {
    let site = Site::new(PROGRAM, "");
    let daemon = site.start();
    site.ok(&["set", "Main.setpoint", setpoint]);
    daemon.terminate();
    site
}

#[track_caller]
fn assert_starts_with(site: &Site, setpoint: f64) {
    let _daemon = site.start();
    assert_eq!(site.value("Main.setpoint"), setpoint);
    assert_eq!(site.status()["retain"]["recovery"], json!(null));
}

#[test]
fn a_running_site_comes_back_whole_in_an_empty_folder() {
    let site = Site::new(PROGRAM, "[retain]\ninterval = \"100ms\"");
    let long = format!("lib/{}/año.st", "deep".repeat(40));
    let carried = [
        (
            "furrow.d/10-plc.toml",
            "[plc]\nsources = [\"./main.st\", \"lib\"]",
        ),
        (
            "furrow.d/20-users.toml",
            "[[opcua.users]]\nname = \"scada\"\npassword_hash_file = \"secrets/scada\"",
        ),
        (
            "furrow.d/30-probe.toml",
            "[[devices]]\nname = \"probe\"\nserial = \"unplugged\"\nprofile = \"profiles/probe.toml\"",
        ),
        ("profiles/probe.toml", "unit = 7"),
        ("secrets/scada", HASH),
        ("scenario.toml", "duration = \"1s\""),
        ("scenarios/day.toml", "plant = ['../plant']"),
        ("plant/tank.st", "PROGRAM Tank END_PROGRAM"),
        (long.as_str(), "TYPE Count : DINT; END_TYPE"),
        ("state/pki/trusted/CN=scada [0a57].der", "a client"),
    ];
    for (name, text) in carried {
        site.write(name, text);
    }
    let secret = site.path().join("secrets/scada");
    fs::set_permissions(secret, Permissions::from_mode(0o600)).unwrap();
    site.write("lib/notes.txt", "not a source");
    site.write("state/pki/rejected/stranger.der", "a stranger");
    let _daemon = site.start();
    site.ok(&["set", "Main.setpoint", "31.5"]);
    let scans = site.status()["scan"]["count"].as_u64().unwrap();
    let backup = back_up(&site);
    assert_eq!(mode_of(&backup), 0o600);
    let count = || site.status()["scan"]["count"].as_u64().unwrap();
    wait_for("more scans", count, |count| *count > scans);

    let spare = Site::empty();
    let restored = restore(&spare, &backup);
    restored.says(&["keep 3 of 3 values", "old gateway is off"]);
    let (files, original) = (files_in(spare.path()), files_in(site.path()));
    for name in carried
        .map(|(name, _)| name)
        .iter()
        .chain(&["furrow.toml", "main.st"])
    {
        assert_eq!(files[Path::new(name)], original[Path::new(name)], "{name}");
    }
    for name in [
        "lib/notes.txt",
        "state/pki/rejected/stranger.der",
        "site.backup",
    ] {
        assert!(!files.contains_key(Path::new(name)), "{name}");
    }
    assert_eq!(mode_of(spare.path().join("secrets/scada")), 0o600);

    let _spare_daemon = spare.start();
    let values = spare.values(&["Main.*"]);
    assert_eq!(values["Main.setpoint"], 31.5);
    let count = |path: &str| values[path].as_i64().unwrap();
    assert_eq!(count("Main.up"), -count("Main.down"), "of one scan");
    assert_eq!(
        spare.status()["program_hash"],
        site.status()["program_hash"]
    );
}

#[test]
fn the_spare_makes_safe_an_output_that_was_edited_out_and_may_be_on() {
    let mut relays = Device::start();
    let device = format!(
        "[[devices]]\nname = 'old'\n{}\noutputs = [{{ var = 'Main.valve', table = 'coil', address = 0 }}]",
        relays.setting()
    );
    let site = Site::new(
        "PROGRAM Main VAR valve : BOOL := TRUE; END_VAR END_PROGRAM",
        &device,
    );
    let daemon = site.start();
    wait_until("the valve to open", || relays.coil(0));
    relays.stop();
    site.set_settings("");
    site.ok(&["reload"]).says(&["no longer mapped"]);
    let (backup, spare) = (back_up(&site), Site::empty());
    drop(daemon);
    restore(&spare, &backup);
    let _daemon = spare.start();
    let check = || spare.run(&["status", "--check"]);
    wait_for("the check to fail", check, |ran| ran.code == Some(1)).says(&["Main.valve"]);
    assert!(relays.coil(0));
    relays.restart();
    wait_until("the valve to shut", || !relays.coil(0));
}

#[test]
fn the_stored_state_and_a_stop_are_the_same_to_the_bit() {
    let site = Site::new(PROGRAM, "");
    let daemon = site.start();
    site.ok(&["stop"]);
    daemon.terminate();
    let spare = Site::empty();
    restore(&spare, &back_up(&site)).says(&["stays so until `furrow start`"]);
    let export = |site: &Site| site.ok(&["retain", "export"]).stdout;
    assert_eq!(export(&spare), export(&site));
    let _daemon = spare.start();
    assert_eq!(spare.status()["state"], "stopped");
}

#[test]
fn a_deployed_site_comes_back_with_its_versions_though_its_own_files_are_broken() {
    let site = Site::new(PROGRAM, "");
    let _daemon = site.start();
    site.ok(&["set", "Main.setpoint", "6.5"]);
    let edit = Site::new(&PROGRAM.replace("+ 1", "+ 2"), "");
    site.ok(&["deploy", edit.path().to_str().unwrap(), "--trial", "0s"]);
    site.write("furrow.toml", "half an edit");

    let spare = Site::empty();
    restore(&spare, &back_up(&site));
    let _spare_daemon = spare.start();
    assert_eq!(
        spare.status()["program_hash"],
        site.status()["program_hash"]
    );
    assert_eq!(spare.value("Main.setpoint"), 6.5);
    spare.ok(&["rollback"]);
    assert_ne!(
        spare.status()["program_hash"],
        site.status()["program_hash"]
    );
}

#[test]
fn the_history_comes_too_unless_it_is_left_out() {
    let settings = "clock = \"rtc\"\n[history]\nrecord = [\"Main.setpoint\"]\ninterval = \"1s\"";
    let site = Site::new(PROGRAM, settings);
    let _daemon = site.start();
    site.ok(&["set", "Main.setpoint", "17.25"]);
    site.ok(&["set", "Main.setpoint", "3.0"]);
    let rows = |site: &Site| site.ok(&["history", "Main.setpoint", "--json"]).stdout;
    wait_for("the history", || rows(&site), |rows| rows.contains("17.25"));
    let spare = Site::empty();
    restore(&spare, &back_up(&site));
    assert!(rows(&spare).contains("17.25"));
    let said = site.ok(&["backup", "site.backup", "--no-history"]).stdout;
    assert!(
        said.contains("retained state") && !said.contains("history"),
        "{said}"
    );
}

#[test]
fn the_settings_take_the_name_and_the_state_folder_that_the_spare_gives() {
    let backup = site_that_ran("2.5");
    let spare = Site::empty();
    let run = |arguments: &[&str]| {
        let mut command = spare.command(&["-c", "new/north.toml"]);
        Ran::from(
            command
                .env("FURROW_PLC__STATE_DIR", "../kept")
                .args(arguments),
        )
        .exits(0)
    };
    run(&["restore", &back_up(&backup)]);
    run(&["retain", "list"]).says(&["2.5"]);
    assert!(spare.path().join("kept/retain.db").exists());
    run(&["backup", "again.backup"]).says(&["FURROW_PLC__STATE_DIR is not in the backup"]);
}

#[test]
fn a_starter_site_is_set_aside_and_none_of_it_joins_the_restored_one() {
    let site = site_that_ran("4.0");
    site.write("furrow.d/all.toml", "[plc]\nsources = [\".\"]");
    let spare = Site::new("PROGRAM Starter END_PROGRAM", "");
    spare.write("program/other.st", "PROGRAM Main END_PROGRAM");
    spare.write("furrow.d/old.toml", "[plc]\ncycle = \"1h\"");
    let before = files_in(spare.path());
    restore(&spare, &back_up(&site)).says(&[".before-restore-1"]);
    assert_eq!(files_in(&spare.path().join(".before-restore-1")), before);
    assert_starts_with(&spare, 4.0);
}

#[test]
fn a_site_that_has_run_is_replaced_only_on_request_and_never_while_it_runs() {
    let (site, spare) = (site_that_ran("1.5"), site_that_ran("9.5"));
    let backup = back_up(&site);
    let daemon = spare.start();
    let refused = spare.run(&["restore", &backup, "--replace"]);
    refused.exits(1).says(&["already running"]);
    // Its log and its mark must not outlive it.
    drop(daemon);
    let before = files_in(spare.path());
    spare
        .run(&["restore", &backup])
        .exits(1)
        .says(&["--replace"]);
    assert_eq!(files_in(spare.path()), before);

    spare.ok(&["restore", &backup, "--replace"]);
    assert_starts_with(&spare, 1.5);
    spare.ok(&["retain", "import", "state/.before-restore-1/retain.db"]);
    assert_starts_with(&spare, 9.5);
}

#[test]
fn a_site_that_goes_back_to_its_own_backup_does_not_take_that_for_damage() {
    let site = site_that_ran("1.5");
    let (backup, daemon) = (back_up(&site), site.start());
    for setpoint in ["2.5", "3.5", "4.5"] {
        site.ok(&["set", "Main.setpoint", setpoint]);
    }
    daemon.terminate();
    site.ok(&["restore", &backup, "--replace"]);
    assert_starts_with(&site, 1.5);
}

#[test]
fn files_outside_the_folder_are_created_on_request_and_never_overwritten() {
    let site = Site::empty();
    site.write(
        "north/furrow.toml",
        "[plc]\nsources = [\"../common\", \"linked\"]",
    );
    site.write("common/main.st", PROGRAM);
    site.write("elsewhere/types.st", "TYPE Count : DINT; END_TYPE");
    symlink("../elsewhere", site.path().join("north/linked")).unwrap();
    let taken = site.ok(&["-c", "north/furrow.toml", "backup", "site.backup"]);
    taken.says(&["../common/main.st", "--outside"]);

    let spare = Site::empty();
    let backup = site.path().join("site.backup").display().to_string();
    let plain = ["-c", "north/furrow.toml", "restore", &backup];
    let allowed = [&plain[..], &["--outside"]].concat();
    spare
        .run(&plain)
        .exits(1)
        .says(&["common/main.st", "--outside"]);
    assert!(files_in(spare.path()).is_empty());
    let theirs = spare.write("common/main.st", "another site's");
    spare.run(&allowed).exits(1).says(&["differs"]);
    fs::remove_file(&theirs).unwrap();
    spare.ok(&allowed);
    assert_eq!(fs::read_to_string(theirs).unwrap(), PROGRAM);
    assert!(spare.path().join("north/linked/types.st").is_file());
    spare.ok(&plain);
}

#[test]
fn a_backup_replaces_only_a_backup_and_only_with_a_site_that_starts() {
    let site = Site::new(PROGRAM, "");
    site.run(&["backup", "main.st"])
        .exits(1)
        .says(&["not a furrow backup"]);
    let _daemon = site.start();
    let backup = back_up(&site);
    site.write("main.st", PROGRAM.replace("+ 1", "+ 2"));
    site.ok(&["backup", &backup])
        .says(&["edited since it was loaded"]);

    let good = fs::read(&backup).unwrap();
    site.write("main.st", "PROGRAM Main half an edit");
    site.run(&["backup", &backup])
        .exits(1)
        .says(&["main.st:1", "no backup was written"]);
    assert_eq!(fs::read(&backup).unwrap(), good);
}
