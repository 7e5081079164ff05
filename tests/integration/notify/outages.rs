//! Dead peers, kills and bad disks.

use super::hook::{Hook, SECRET};
use super::{problem, set, site};
use crate::support::{wait_for, wait_until};

#[test]
fn messages_wait_through_an_outage_and_a_kill_and_keep_their_ids() {
    let (hook, other) = (Hook::start(), Hook::start());
    hook.answer(|_| 503);
    let site = site(&(hook.table("phone") + "severity = 'high'\n" + &other.table("other")));
    let daemon = site.start();
    set(&site, "tankLow", true);
    set(&site, "tankLow", false);
    other.wait_for("cleared Main.tankLow");
    let shown = wait_for(
        "the problem",
        || problem(&site),
        |it| it.contains("2 waiting"),
    );
    assert!(shown.contains("phone") && shown.contains("503"), "{shown}");
    let seen = daemon.log() + &site.status().to_string();
    assert!(
        !seen.contains(SECRET) && !seen.contains("so much for"),
        "{seen}"
    );
    drop(daemon);

    hook.answer(|_| 200);
    let daemon = site.start();
    hook.wait_for("cleared Main.tankLow");
    assert_eq!(
        hook.story()[..2],
        ["raised Main.tankLow", "cleared Main.tankLow"]
    );
    assert_eq!(hook.taken()[0], hook.posts()[0].json());
    assert_eq!(problem(&site), "");

    daemon.terminate();
    let _daemon = site.start();
    set(&site, "frost", true);
    hook.wait_for("raised Main.frost");
    let story = hook.story();
    assert_eq!(
        story
            .iter()
            .filter(|line| line.ends_with("tankLow"))
            .count(),
        2
    );
}

#[test]
fn a_peer_that_asks_for_a_pause_gets_it() {
    let hook = Hook::start();
    hook.answer(|_| 429);
    let site = site(&hook.table("phone"));
    let _daemon = site.start();
    set(&site, "tankLow", true);
    let posts = wait_for("a second try", || hook.posts(), |posts| posts.len() > 1);
    // The first pause is otherwise one second.
    assert!((posts[1].came - posts[0].came).as_secs() >= 2);
}

#[test]
fn a_silent_peer_is_called_again() {
    let hook = Hook::start();
    hook.answer(|_| 0);
    let site = site(&(hook.table("phone") + "timeout = '1s'"));
    let daemon = site.start();
    set(&site, "tankLow", true);
    daemon.wait_for_log("no answer within 1s");
    hook.answer(|_| 200);
    hook.wait_for("raised Main.tankLow");
}

#[test]
fn a_long_outage_ends_in_a_summary_that_misses_nothing() {
    let hook = Hook::start();
    hook.answer(|_| 503);
    let site = site(&(hook.table("phone") + "flood = 30"));
    let _daemon = site.start();
    set(&site, "dryBeds", 30);
    wait_until("an attempt", || !hook.posts().is_empty());
    set(&site, "dryBeds", 40);
    set(&site, "frost", true);
    hook.answer(|_| 200);
    site.ok(&["reload"]);
    let summary = hook.wait_for("flood Notify.Flood");
    assert_eq!(hook.taken().len(), 31);
    assert_eq!(summary["count"], 11);
    assert_eq!(summary["alarms"][0]["path"], "Main.frost");
    assert_eq!(summary["severity"], "critical");
}

#[test]
fn a_message_that_the_peer_will_not_have_holds_up_no_other() {
    let hook = Hook::start();
    hook.answer(|post| {
        if post.body.contains("Main.odd") {
            400
        } else {
            200
        }
    });
    let site = site(&hook.table("phone"));
    let daemon = site.start();
    set(&site, "odd", true);
    set(&site, "frost", true);
    hook.wait_for("raised Main.frost");
    daemon.wait_for_log("is given up: the server answered 400");
}

#[test]
fn a_damaged_outbox_is_set_aside_and_what_stands_is_told_again() {
    let hook = Hook::start();
    hook.answer(|_| 503);
    let site = site(&hook.table("phone"));
    let daemon = site.start();
    set(&site, "tankLow", true);
    wait_until("an attempt", || !hook.posts().is_empty());
    daemon.terminate();
    site.write("state/notify/phone.json", "{\"clock\": 12");
    hook.answer(|_| 200);
    let daemon = site.start();
    assert_eq!(
        hook.wait_for("raised Main.tankLow")["id"],
        hook.posts()[0].json()["id"]
    );
    daemon.wait_for_log("phone.damaged");
}

#[test]
fn a_disk_that_fails_stops_no_message() {
    let hook = Hook::start();
    let site = site(&hook.table("phone"));
    site.write("state/notify", "a file, where the folder should be");
    let _daemon = site.start();
    set(&site, "tankLow", true);
    hook.wait_for("raised Main.tankLow");
    wait_for(
        "the problem",
        || problem(&site),
        |it| it.contains("cannot be saved"),
    );
}
