//! Who is told of what, and when.

use std::time::{Duration, Instant};

use super::hook::Hook;
use super::{set, site};
use crate::support::{Device, clock, wait_for};

#[test]
fn a_webhook_gets_the_alarms_that_are_severe_enough_and_not_shelved() {
    let (phone, all) = (Hook::start(), Hook::start());
    let more = "severity = 'low'\nevents = ['raised', 'acknowledged']";
    let site = site(&(phone.table("phone") + &all.table("all") + more));
    let _daemon = site.start();
    set(&site, "door", true);
    set(&site, "tankLow", true);
    let raised = phone.wait_for("raised Main.tankLow");
    let listed = site.ok(&["alarms", "--json"]).json()["alarms"][0].take();
    for key in [
        "path",
        "message",
        "severity",
        "active",
        "acknowledged",
        "shelved_until",
        "since",
    ] {
        assert_eq!(raised.get(key), Some(&listed[key]), "{key}");
    }
    assert_eq!(raised["site"], "north");
    assert_eq!(raised["id"], phone.posts()[0].headers["idempotency-key"]);

    site.ok(&["shelve", "Main.frost", "--for", "1h"]);
    set(&site, "frost", true);
    site.ok(&["ack", "Main.tankLow"]);
    set(&site, "tankLow", false);
    site.ok(&["unshelve", "Main.frost"]);
    phone.wait_for("unshelved Main.frost");
    all.wait_for("unshelved Main.frost");
    assert_eq!(
        phone.story(),
        [
            "raised Main.tankLow",
            "cleared Main.tankLow",
            "unshelved Main.frost"
        ]
    );
    assert_eq!(
        all.story(),
        [
            "raised Main.door",
            "raised Main.tankLow",
            "acknowledged Main.tankLow",
            "unshelved Main.frost"
        ]
    );
    assert_ne!(phone.taken()[1]["id"], raised["id"]);
}

#[test]
fn escalation_waits_through_a_restart_and_spares_what_is_acknowledged() {
    let (phone, neighbour) = (Hook::start(), Hook::start());
    let site = site(&(phone.table("phone") + &neighbour.table("neighbour") + "after = '1h'"));
    let daemon = clock::start_with_offset(&site, 0);
    set(&site, "frost", true);
    set(&site, "odd", true);
    // A step of the clock is no time gone by.
    clock::set_offset(&site, 7200);
    set(&site, "tankLow", true);
    site.ok(&["ack", "Main.frost"]);
    set(&site, "frost", false);
    set(&site, "odd", false);
    phone.wait_for("cleared Main.odd");
    daemon.terminate();
    assert!(neighbour.posts().is_empty());

    let _daemon = clock::start_with_offset(&site, 7200 + 3600);
    neighbour.wait_for("raised Main.tankLow");
    set(&site, "tankLow", false);
    neighbour.wait_for("cleared Main.tankLow");
    assert_eq!(
        neighbour.story(),
        [
            "raised Main.odd",
            "raised Main.tankLow",
            "cleared Main.tankLow"
        ]
    );
    assert_eq!(neighbour.taken()[0]["active"], false);
}

#[test]
fn escalation_comes_no_sooner_than_its_time() {
    let hook = Hook::start();
    let site = site(&(hook.table("neighbour") + "after = '1s'"));
    let _daemon = site.start();
    let began = Instant::now();
    set(&site, "tankLow", true);
    hook.wait_for("raised Main.tankLow");
    assert!(began.elapsed() >= Duration::from_secs(1));
}

#[test]
fn a_flood_becomes_one_summary() {
    let hook = Hook::start();
    let site = site(&hook.table("phone"));
    let _daemon = site.start();
    set(&site, "dryBeds", 40);
    let summary = hook.wait_for("flood Notify.Flood");
    assert_eq!(summary["count"], 40);
    assert_eq!(summary["alarms"][39]["path"], "Main.dry[40]");
    set(&site, "frost", true);
    hook.wait_for("raised Main.frost");
    assert_eq!(hook.story().len(), 2);
}

#[test]
fn a_chattering_alarm_is_throttled_and_its_last_state_is_told() {
    let hook = Hook::start();
    let site = site(&(hook.table("phone") + "flood = 100"));
    let daemon = clock::start_with_offset(&site, 0);
    for _ in 0..9 {
        set(&site, "tankLow", true);
        set(&site, "tankLow", false);
    }
    set(&site, "tankLow", true);
    set(&site, "frost", true);
    hook.wait_for("raised Main.frost");
    let taken = hook.taken();
    let chattering = Vec::from_iter(taken.iter().map(|body| body["chattering"] == true));
    assert_eq!(
        chattering,
        [false, false, false, false, false, false, true, false]
    );

    daemon.terminate();
    let _daemon = clock::start_with_offset(&site, 601);
    let taken = wait_for("the count", || hook.taken(), |taken| taken.len() > 8);
    assert_eq!(taken[8]["repeats"], 6);
    assert_eq!(taken[8]["active"], true);
}

#[test]
fn a_lost_line_is_one_message() {
    let (hook, mut gateway) = (Hook::start(), Device::start());
    let unit = |n: u8| {
        let link = gateway.setting();
        let point = format!("{{ var = 'Main.inputs[{n}]', table = 'discrete', address = 0 }}");
        format!(
            "[[devices]]\nname = 'probe{n}'\n{link}\nunit = {n}\npoll = '{n}00ms'\ntimeout = '10s'\ninputs = [{point}]\n"
        )
    };
    let site = site(&(hook.table("phone") + &String::from_iter((1..=4).map(unit))));
    site.write(
        "main.st",
        "PROGRAM Main VAR inputs : ARRAY[1..4] OF BOOL; END_VAR END_PROGRAM",
    );
    let _daemon = site.start();
    let is_online = || {
        site.status()["devices"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["online"] == true)
    };
    crate::support::wait_until("every unit", is_online);
    gateway.stop();
    wait_for("the loss", || hook.taken(), |taken| !taken.is_empty());
    gateway.restart();
    let taken = wait_for("the return", || hook.taken(), |taken| taken.len() > 1);
    for (body, event) in taken.iter().zip(["raised", "cleared"]) {
        assert_eq!(body["event"], event);
        assert_eq!(body["count"], 4);
    }
    assert!(
        taken[0]["message"]
            .as_str()
            .unwrap()
            .starts_with("4 devices on ")
    );
}

#[test]
fn a_watcher_is_called_again_and_again_and_hears_of_no_alarm() {
    let hook = Hook::start();
    let site = site(&(hook.table("watch") + "events = []\nalive = '100ms'"));
    let _daemon = site.start();
    set(&site, "tankLow", true);
    let has_it = |body: &serde_json::Value| body["active_alarms"] == 1;
    let taken = wait_for(
        "calls",
        || hook.taken(),
        |all| all.len() > 2 && all.iter().any(has_it),
    );
    assert!(taken.iter().all(|body| body["event"] == "alive"));
    assert_ne!(taken[0]["id"], taken[1]["id"]);
}

#[test]
fn a_reload_adds_a_recipient_who_hears_what_stands_and_drops_another() {
    let (old, new) = (Hook::start(), Hook::start());
    let site = site("");
    let _daemon = site.start();
    set(&site, "frost", true);
    site.ok(&["ack", "Main.frost"]);
    set(&site, "tankLow", true);
    site.set_settings(&old.table("old"));
    site.ok(&["reload"]);
    let first = old.wait_for("raised Main.tankLow");
    site.set_settings(&new.table("new"));
    site.ok(&["reload"]);
    assert_eq!(new.wait_for("raised Main.tankLow")["id"], first["id"]);
    set(&site, "tankLow", false);
    new.wait_for("cleared Main.tankLow");
    assert_eq!(old.story(), ["raised Main.tankLow"]);
    let file = site.path().join("state/notify/old.json");
    crate::support::wait_until("its outbox to go", || !file.exists());
}

#[test]
fn an_alarm_that_waits_to_be_acknowledged_is_never_called_cleared() {
    let hook = Hook::start();
    let site = site(&(hook.table("phone") + "format = 'slack'"));
    let _daemon = site.start();
    site.ok(&["shelve", "Main.frost", "--for", "1h"]);
    for name in ["frost", "tankLow"] {
        set(&site, name, true);
        set(&site, name, false);
    }
    wait_for("two messages", || hook.taken(), |taken| taken.len() == 2);
    site.ok(&["unshelve", "Main.frost"]);
    let taken = wait_for("a third", || hook.taken(), |taken| taken.len() == 3);
    let headline = |at: usize| taken[at]["text"].as_str().unwrap().lines().next().unwrap();
    assert_eq!(
        headline(1),
        "north: Cause gone, but not acknowledged: Tank is low"
    );
    assert_eq!(
        headline(2),
        "north: Cause gone, but not acknowledged: Frost"
    );
}
