//! What stays the gateway's own through deploys and returns: its drop-ins, and its users.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use super::*;
use crate::http::PAGE_ON;
use crate::http::client::{Client, PASSWORD, with_password};
use crate::support::device::Table;
use crate::support::{Device, wait_until};

const AT_ONCE: [&str; 2] = ["--trial", "0s"];
const USERS: &str = "furrow.d/users.toml";
/// Nobody knows its password.
const HASH: &str = "$argon2id$v=19$m=8,t=1,p=1$c2FsdHNhbHQ$c2VjcmV0c2VjcmV0c2VjcmV0";

fn user(name: &str, more: &str) -> String {
    format!("[[users]]\nname = '{name}'\npassword_hash = '{HASH}'\n{more}\n")
}

/// Those that the daemon has, which a diff shows as they would go if a deploy named nobody.
fn users(site: &Site) -> Vec<String> {
    let nobody = edition(1);
    nobody.write(USERS, "# Nobody");
    let difference = site
        .ok(&["diff", "--json", nobody.path().to_str().unwrap()])
        .json();
    let changes = difference["settings"].as_array().unwrap().iter();
    let name = |change: &Value| {
        let key = change["key"].as_str()?.strip_prefix("users.")?;
        key.strip_suffix(".name").map(String::from)
    };
    let removed = changes.filter(|change| change["new"].is_null());
    removed.filter_map(name).collect()
}

#[test]
fn a_deploy_keeps_the_drop_ins_that_it_lacks_with_the_files_that_they_name() {
    let relays = Device::start();
    let (site, new) = (edition(1), edition(2));
    for folder in [&site, &new] {
        folder.set_settings(&valve_at(&relays, 0));
    }
    site.write(
        "furrow.d/site.toml",
        "[[devices]]\nname = 'relays'\nenabled = false
        [[devices]]\nname = 'probe'\nserial = 'none'\nprofile = 'probe.toml'\nenabled = false
        [[users]]\nname = 'scada'\npassword_hash_file = 'scada.hash'",
    );
    site.write("probe.toml", "unit = 7");
    site.write("scada.hash", HASH);
    new.write(
        "scenario.toml",
        "[[step]]\nat = '100ms'\nexpect_wire.'Main.valve' = true",
    );
    let daemon = site.start();
    let told = deploy(&site, &new, &AT_ONCE).exits(0);
    let told = told.says(&[
        "Passed: ",
        "gateway: furrow.d/site.toml",
        "gateway: probe.toml",
        "gateway: scada.hash",
    ]);
    assert!(!told.stdout.contains("Mappings"), "{told:?}");
    deploy(&site, &new, &AT_ONCE).says(&["runs already"]);
    drop(daemon);
    fs::remove_file(site.path().join("probe.toml")).unwrap();
    let _daemon = site.start();
    assert_runs(&site, 2, 0);
    assert_eq!(relays.history(Table::Coil, 0), [0u16; 0]);

    new.write("furrow.d/site.toml", "");
    deploy(&site, &new, &AT_ONCE).exits(0);
    wait_until("the valve to open", || relays.coil(0));
}

#[test]
fn a_user_who_is_removed_stays_out_through_a_stale_deploy_a_return_and_a_restart() {
    let settings = format!("{SETTINGS}{PAGE_ON}writable = ['Main.note']");
    let [site, new] = [1, 2].map(|number| Site::new(&program(number), &settings));
    with_password(
        &site,
        &["user", "add", "bob", "--role", "operate"],
        PASSWORD,
    );
    new.write(USERS, fs::read(site.path().join(USERS)).unwrap());
    let daemon = site.start();
    deploy(&site, &new, &[]).exits(0);
    let bob = Client::of(&daemon, "bob");
    assert_eq!(bob.write("Main.note", 1).code, 200);

    site.ok(&["user", "remove", "bob"]);
    site.ok(&["reload"]).says(&["changed users"]);
    assert_eq!(bob.write("Main.note", 2).code, 401);
    assert_runs(&site, 2, 0);
    new.write("main.st", program(3));
    deploy(&site, &new, &[])
        .exits(0)
        .says(&[&format!("gateway: {USERS}")]);
    assert_eq!(users(&site), [""; 0]);
    site.ok(&["rollback"]);
    assert_eq!(users(&site), [""; 0]);
    assert_eq!(
        site.ok(&["versions", "--json"]).json()["current"],
        id(&site)
    );

    daemon.terminate();
    site.write(USERS, user("ann", ""));
    let _daemon = site.start();
    assert_eq!(users(&site), ["ann"]);
    assert_eq!(problem(&site, "files_passed_over"), None);
}

#[test]
fn the_later_change_of_users_wins_and_none_keeps_a_version_from_running() {
    let (site, daemon) = running();
    site.write(USERS, user("stale", ""));
    site.write("furrow.d/own.toml", user("fitter", ""));
    site.ok(&["reload"]);
    let new = Site::new(&program(2).replace("note, x", "note, added, x"), SETTINGS);
    let ann = user("ann", "writable = ['Main.added']");
    new.write(USERS, ann + &user("bob", ""));
    new.write("furrow.d/own.toml", "");
    deploy(&site, &new, &AT_ONCE).exits(0);
    site.ok(&["reload"]);
    assert_eq!(users(&site), ["ann", "bob"]);

    // The gateway's own program is broken, and is refused, but the user goes.
    site.write("main.st", "PROGRAM");
    site.ok(&["user", "remove", "bob"]);
    site.run(&["reload"])
        .exits(1)
        .says(&["users has been taken"]);
    assert_eq!(users(&site), ["ann"]);
    site.write("main.st", program(1));
    site.ok(&["rollback"])
        .says(&["\"fitter\" can log in again"]);
    assert_eq!(users(&site), ["ann"]);

    drop(daemon);
    site.write(USERS, "[[use");
    let _daemon = site.start();
    assert_runs(&site, 1, 42);
    let told = problem(&site, "files_passed_over").unwrap();
    assert!(
        told.contains("earlier ones are in force: furrow.d/users.toml:1"),
        "{told}"
    );
    let listed = site.ok(&["user", "list"]).says(&["ann"]).stdout;
    assert!(
        !listed.contains("bob") && !listed.contains("stale"),
        "{listed}"
    );
}

#[test]
fn a_script_that_is_left_behind_is_told_of_and_one_that_may_now_be_run_is_a_change() {
    let (site, _daemon) = running();
    let notify = "[[notify]]\nname = 'sms'\ncommand = ['./sms.sh']
        [[notify]]\nname = 'mail'\ncommand = ['sh', 'mail.sh']";
    let new = Site::new(&program(1), &format!("{SETTINGS}{notify}"));
    let script = new.write("sms.sh", "#!/bin/sh\n");
    new.write("mail.sh", "exit 0");
    deploy(&site, &new, &AT_ONCE)
        .exits(0)
        .says(&["mail.sh\" is not deployed"]);
    site.write("mail.sh", "exit 0");
    fs::set_permissions(script, Permissions::from_mode(0o755)).unwrap();
    let told = deploy(&site, &new, &AT_ONCE).says(&["differ\n  sms.sh", "Deployed version"]);
    assert!(!told.stderr.contains("not deployed"), "{told:?}");
    site.ok(&["notify", "test"]);
}

#[test]
fn a_return_and_files_that_are_passed_over_are_alarms() {
    let (site, daemon) = running();
    let wait_for_alarm = |path: &str, active: bool| {
        let alarm = || {
            let all = site.ok(&["alarms", "--all", "--json"]).json();
            let mut all = all["alarms"].as_array().unwrap().iter();
            all.find(|alarm| alarm["path"] == path).unwrap().clone()
        };
        wait_for(path, alarm, |it| {
            it["active"] == active && it["known"] == true
        })
    };
    deploy(&site, &edition(2), &["--confirm", "--trial", "100ms"]).exits(0);
    let alarm = wait_for_alarm("Gateway.WentBack", true);
    assert!(
        alarm["message"].to_string().contains("not confirmed"),
        "{alarm}"
    );
    site.ok(&["ack", "*"]);
    let log = daemon.terminate();
    let place = |text: &str| log.rfind(text).unwrap();
    assert!(
        place("the program is stopped") < place("outputs are safe"),
        "{log}"
    );

    site.write("main.st", "PROGRAM");
    let _daemon = site.start();
    wait_for_alarm("Gateway.FilesPassedOver", true);
    assert_eq!(
        wait_for_alarm("Gateway.WentBack", true)["acknowledged"],
        true
    );
    deploy(&site, &edition(1), &[]).exits(0);
    wait_for_alarm("Gateway.FilesPassedOver", false);
    wait_for_alarm("Gateway.WentBack", false);
}
