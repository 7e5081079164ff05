//! Who did what, and what the program says.

use serde_json::{Value, json};

use super::{events, recording, wait_for_event};
use crate::support::scada::OPEN;
use crate::support::{Scada, Site, wait_for};

const PROGRAM: &str = "PROGRAM Main VAR x : INT := 1; y : INT; say : INT; END_VAR
    y := 10 / x;
    WHILE say > 0 DO LogEvent(CONCAT('zone ', INT_TO_STRING(say))); say := say - 1; END_WHILE;
    END_PROGRAM";

fn texts<'a>(events: &'a [Value], key: &str) -> Vec<&'a str> {
    events.iter().map(|it| it[key].as_str().unwrap()).collect()
}

#[test]
fn it_tells_the_story_of_a_run_with_who_did_what() {
    let site = Site::new(PROGRAM, &recording(&format!("{OPEN}writable = ['Main.x']")));
    let daemon = site.start();
    wait_for_event(&site, "start");
    Scada::connect(&daemon).write("Main.x", 2_i16);
    site.ok(&["force", "Main.y", "9", "--for", "1m"]);
    site.ok(&["unforce", "Main.y"]);
    site.ok(&["stop"]);
    site.ok(&["reload"]);
    site.ok(&["start"]);
    site.write("main.st", "nonsense // not for all eyes");
    site.run(&["reload"]).exits(1);
    site.ok(&["set", "Main.x", "0"]);
    wait_for_event(&site, "fault");
    daemon.terminate();

    let mut all = events(&site, &[]);
    // A write is told of once it is answered, which may be after the fault that it causes.
    all.retain(|event| event["new"] != 0);
    let kinds = "startup start write force unforce stop reload start refused fault";
    assert!(texts(&all, "kind").join(" ").starts_with(kinds), "{all:?}");
    assert_eq!(all.last().unwrap()["kind"], "shutdown");
    let who = |at: usize| ["path", "user", "via", "old", "new"].map(|key| all[at][key].clone());
    let me = rustix::process::getuid().as_raw().to_string();
    assert_eq!(
        json!(who(2)),
        json!(["Main.x", "(anonymous)", "opcua", 1, 2])
    );
    assert_eq!(json!(who(3)), json!(["Main.y", me, "control", 5, 9]));
    assert_eq!(json!(who(5)), json!([null, me, "control", null, null]));
    let refused = all[8]["message"].as_str().unwrap();
    assert!(
        refused.contains("main.st:1") && !refused.contains("all eyes"),
        "{refused}"
    );
    assert!(all[9]["message"].as_str().unwrap().contains("main.st:2"));
    (site.ok(&["events", "--from", "-1h"]))
        .says(&["Main.x was set by user (anonymous) through opcua: from 1 to 2"]);
    assert!(events(&site, &["--to", "-1h"]).is_empty());
}

#[test]
fn the_programs_messages_are_kept_and_status_shows_them_after_a_restart() {
    let site = Site::new(
        &PROGRAM.replace("say : INT", "say : INT := 2"),
        &recording(""),
    );
    let daemon = site.start();
    site.wait_for_value("Main.say", 0);
    site.ok(&["set", "Main.say", "35"]);
    let dropped = wait_for_event(&site, "gap");
    assert!(
        dropped["message"]
            .as_str()
            .unwrap()
            .starts_with("3 messages")
    );
    let said = [2, 1].into_iter().chain((4..=35).rev());
    let said: Vec<_> = said.map(|zone| format!("zone {zone}")).collect();
    assert_eq!(texts(&events(&site, &["--kind", "log"]), "message"), said);
    assert_eq!(site.values(&["*"]).as_object().unwrap().len(), 3);
    daemon.terminate();

    let _daemon = site.start();
    let recent = || site.status()["events"].to_string();
    wait_for("earlier events", recent, |all| all.contains("zone 17"));
}

#[test]
fn a_program_that_logs_on_every_scan_is_held_back() {
    let program = "PROGRAM Main VAR i : INT; END_VAR
        FOR i := 1 TO 10 DO LogEvent('again'); END_FOR; END_PROGRAM";
    let (site, began) = (
        Site::new(program, &recording("")),
        std::time::Instant::now(),
    );
    let _daemon = site.start();
    let scans = || site.status()["scan"]["count"].as_u64().unwrap();
    wait_for("scans", scans, |scans| *scans > 200);
    wait_for_event(&site, "gap");
    let kept = events(&site, &["--kind", "log"]).len() as u64;
    assert!(
        (256..=1001 + began.elapsed().as_secs()).contains(&kept),
        "{kept}"
    );
}

#[test]
fn the_recent_events_of_the_status_are_the_journals_in_this_run_and_the_next() {
    let program = "PROGRAM Main VAR x : INT; d : INT := 1; END_VAR x := x / d; END_PROGRAM";
    let site = Site::new(program, &recording(""));
    let daemon = site.start();
    wait_for_event(&site, "start");
    let recent = || site.status()["events"].as_array().unwrap().clone();
    let count = |words: &str| {
        let has = |event: &&Value| event["message"].as_str().unwrap().contains(words);
        recent().iter().filter(has).count()
    };
    site.ok(&["force", "Main.x", "3", "--for", "1h"]);
    assert_eq!(
        (count("was forced"), count("was forced for 1h by user")),
        (1, 1)
    );
    site.run(&["set", "Main.d", "0"]);
    daemon.wait_for_log("fault: ");
    assert_eq!((count("Main.d was set by"), count("fault: ")), (1, 1));
    assert_eq!(count("is ready with"), 0);
    site.write("main.st", "PROGRAM");
    daemon.signal(rustix::process::Signal::HUP);
    wait_for(
        "what only the log has",
        || count("reload refused"),
        |n| *n == 1,
    );
    assert!(!daemon.terminate().contains("journalled"));

    site.write("main.st", program);
    let _daemon = site.start();
    wait_for("both starts", || count("has started with"), |n| *n == 2);
    assert_eq!((count("Main.d was set by"), count("fault: ")), (1, 1));
}
