//! A release's deployed versions, its history and its backup open whole.

use std::fs;

use serde_json::{Value, json};

use super::gateway::Gateway;
use super::{copy_folder, later_releases, read};
use crate::support::wait_for;

/// The folder, within a release's site, of the one that is deployed.
pub const SITE: &str = "small";

/// Leaves two good versions, one that failed, and one on trial. Each had a total of its own.
pub fn store(gateway: &Gateway) {
    let daemon = gateway.start();
    let deploy = |edition: u32, options: &[&str]| {
        let [old, new] = [edition - 1, edition].map(|it| format!("edition := {it};"));
        gateway.edit("main.st", |text| text.replace(&old, &new));
        gateway.ok(&[&["deploy", "."], options].concat());
    };
    let count = |total: &str| gateway.ok(&["set", "Main.total", total]);
    count("10");
    deploy(2, &["--trial", "0s"]);
    count("20");
    deploy(3, &[]);
    count("30");
    gateway.run(&["set", "Main.divisor", "0"]);
    runs(gateway, 2, 20);
    deploy(4, &["--confirm", "--trial", "1000h"]);
    count("40");
    let end = jiff::Timestamp::now().to_string();
    gateway.ok(&[
        "backup",
        gateway.release.join("site.backup").to_str().unwrap(),
    ]);
    let answers = json!({"end": end, "answers": answers(gateway, &end)});
    fs::write(
        gateway.release.join("deployed.json"),
        format!("{answers:#}\n"),
    )
    .unwrap();
    daemon.terminate();
    copy_folder(&gateway.folder, &gateway.release.join("deployed"));
}

fn answers(gateway: &Gateway, end: &str) -> Value {
    json!({
        "versions": gateway.ok(&["versions", "--json"]).json()["versions"],
        "history": gateway.ok(&["history", "Main", "--json", "--to", end]).json(),
        "events": gateway.ok(&["events", "--json", "--to", end]).json()["events"],
    })
}

#[track_caller]
fn runs(gateway: &Gateway, edition: u32, total: u32) {
    let values = || {
        gateway
            .ok(&["watch", "--once", "--json", "Main.edition", "Main.total"])
            .json()
    };
    let wanted = json!({"Main.edition": edition, "Main.total": total});
    wait_for("the version to run", values, |values| *values == wanted);
}

/// Whether it has all that was there, though it may have more fields.
pub fn includes(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(a, b)| includes(a, b))
        }
        (_, Value::Object(then)) => then.iter().all(|(name, it)| includes(&now[name], it)),
        _ => now == then,
    }
}

#[track_caller]
fn goes_on_as_it_was_left(gateway: &Gateway) {
    let pinned: Value = serde_json::from_str(&read(gateway.release.join("deployed.json"))).unwrap();
    let now = answers(gateway, pinned["end"].as_str().unwrap());
    assert!(includes(&now, &pinned["answers"]), "{now:#}");

    let _daemon = gateway.start();
    runs(gateway, 4, 40);
    assert_eq!(gateway.status()["site_version"]["needs_confirmation"], true);
    gateway.ok(&["rollback"]);
    runs(gateway, 2, 20);
    gateway.ok(&["rollback", "--state", "then"]);
    runs(gateway, 1, 10);
    let certificates = [gateway.folder.clone(), gateway.release.join("deployed")];
    let [now, then] =
        certificates.map(|site| fs::read(site.join("state/pki/own/cert.der")).unwrap());
    assert!(now == then);
}

#[test]
fn a_trial_goes_on_and_each_earlier_version_comes_back_with_its_state() {
    for release in later_releases() {
        let gateway = Gateway::upgraded(&release).within("upgraded");
        copy_folder(&release.join("deployed"), &gateway.folder);
        goes_on_as_it_was_left(&gateway);
    }
}

/// That release kept the users in each version.
#[test]
fn a_user_of_a_deployed_site_can_be_removed_for_good() {
    for release in later_releases() {
        let gateway = Gateway::upgraded(&release).within("upgraded");
        copy_folder(&release.join("deployed"), &gateway.folder);
        let _daemon = gateway.start();
        let has_grower = || gateway.ok(&["user", "list"]).stdout.contains("grower");
        assert!(has_grower());
        gateway.ok(&["user", "remove", "grower"]);
        gateway.ok(&["reload"]).says(&["changed users"]);
        gateway.ok(&["rollback"]);
        runs(&gateway, 2, 20);
        assert!(!has_grower());
    }
}

#[test]
fn a_backup_of_a_whole_site_is_restored() {
    for release in later_releases() {
        let gateway = Gateway::upgraded(&release).within("spare");
        let backup = release.join("site.backup");
        gateway.ok(&["-c", "furrow.toml", "restore", backup.to_str().unwrap()]);
        goes_on_as_it_was_left(&gateway);
    }
}
