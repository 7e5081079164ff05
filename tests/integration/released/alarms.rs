//! The alarm log, the outbox, the history and MQTT's bookmark of commit cd4b9fc open whole.

use std::net::TcpListener;

use serde_json::{Value, json};

use super::deployed::includes;
use super::{copy_folder, folder, read};
use crate::notify::hook::Hook;
use crate::support::{Site, wait_for};

#[test]
fn alarms_stand_as_they_stood_and_waiting_messages_go_out() {
    let release = folder().join("cd4b9fc");
    let pinned: Value = serde_json::from_str(&read(release.join("answers.json"))).unwrap();
    let (hook, silent_broker) = (Hook::start(), TcpListener::bind("127.0.0.1:0").unwrap());
    let settings = format!(
        "clock = 'rtc'\n[history]\nkeep = '3650d'\nrecord = ['Main']\n{}
        [mqtt]\nurl = 'mqtt://{}'\nformat = 'sparkplug'\ngroup = 'farm'\nnode = 'north'",
        hook.table("phone"),
        silent_broker.local_addr().unwrap()
    );
    let site = Site::new(&read(release.join("main.st")), &settings);
    copy_folder(&release.join("state"), &site.path().join("state"));
    let daemon = site.start();

    let of_program = || {
        let mut listed = site.ok(&["alarms", "--json"]).json();
        (listed["alarms"].as_array_mut().unwrap()).retain(|it| it["origin"] == "program");
        listed
    };
    wait_for("the alarms", of_program, |now| {
        includes(now, &pinned["alarms"])
    });

    hook.wait_for("cleared Main.frost");
    let waiting = [
        "raised Main.tankLow",
        "raised Main.frost",
        "cleared Main.frost",
    ];
    assert_eq!(hook.story()[..3], waiting);
    assert_eq!(hook.taken()[0]["id"], "3195ded2-664b063192626");

    let end = pinned["end"].as_str().unwrap();
    for (name, words) in [
        ("history", &["history", "Main.scaled", "Main.frost"][..]),
        ("average", &["history", "Main", "--aggregate", "avg"]),
        ("events", &["events"]),
    ] {
        let now = site.ok(&[words, &["--json", "--to", end]].concat()).json();
        assert!(includes(&now, &pinned[name]), "{name}: {now}");
    }

    daemon.terminate();
    let bookmark = read(site.path().join("state/mqtt-bookmark.json"));
    let bookmark: Value = serde_json::from_str(&bookmark).unwrap();
    assert_eq!(bookmark["owed"][0]["start"], json!(125_000));
}
