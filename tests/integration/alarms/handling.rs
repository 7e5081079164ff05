//! The state machine, and all that shows it.

use super::*;
use crate::http::get;
use crate::support::wait_until;

#[test]
fn an_alarm_is_listed_until_it_has_cleared_and_is_acknowledged() {
    let site = Site::new(PLANT, &format!("{HISTORY}\n[http]\nlisten = '127.0.0.1:0'"));
    let daemon = site.start();
    site.ok(&["alarms", "--check"]).says(&["No alarm is"]);
    set(&site, "low", "TRUE");
    let raised = wait_for_alarm(&site, "Main.tankLow", state(true, false));
    assert_eq!(
        json!(["message", "severity", "shelved_until"].map(|key| &raised[key])),
        json!(["Tank is low", "high", null])
    );
    assert_eq!(listed(&site), [raised]);
    (site.run(&["alarms", "--check"]).exits(1))
        .says(&["high  Main.tankLow  active, unacknowledged"]);

    wait_until("status to show it", || !all_is_well(&site));
    // A restart would mend nothing, so these answer as they always have.
    (site.ok(&["status", "--check"])).says(&["error: Alarm Main.tankLow", "Tank is low"]);
    assert_eq!(get(&daemon, "/healthz").code, 200);
    assert_eq!(site.status()["problems"][0]["kind"], "alarm");
    let metrics = get(&daemon, "/metrics").body;
    assert!(metrics.contains("furrow_alarms_active{severity=\"high\"} 1\n"));
    assert!(metrics.contains("furrow_alarms_unacknowledged{severity=\"low\"} 0\n"));

    (site.ok(&["ack", "main.TANKLOW", "--comment", "a lorry is coming"]))
        .says(&["Acknowledged: Main.tankLow"]);
    assert_eq!(listed(&site)[0]["acknowledged"], true);
    let counts = json!({"active": 1, "unacknowledged": 0, "shelved": 0});
    assert_eq!(site.status()["alarms"], counts);
    assert!(!all_is_well(&site));
    site.ok(&["ack", "*"]).says(&["nothing to acknowledge"]);
    (site.run(&["ack", "Main.tank"]).exits(1)).says(&["there is no alarm `Main.tank`"]);

    set(&site, "low", "FALSE");
    let story = wait_for_story(&site, "Main.tankLow", "alarm ack alarm_cleared");
    let me = rustix::process::getuid().as_raw().to_string();
    assert_eq!(
        json!(["user", "via", "comment"].map(|key| &story[1][key])),
        json!([me, "control", "a lorry is coming"])
    );
    assert_ne!(story[0]["id"], story[2]["id"]);
    assert!(listed(&site).is_empty());
    wait_until("all to be well", || all_is_well(&site));
}

#[test]
fn one_that_lasts_a_scan_is_not_missed_even_if_that_is_the_first() {
    let program = PLANT.replace(
        "blink, button : BOOL",
        "blink : BOOL := TRUE; button : BOOL",
    );
    let site = Site::new(&program, &format!("cycle = '1ms'\n{HISTORY}"));
    let _daemon = site.start();
    wait_for_alarm(&site, "Main.pulse", state(false, false));
    set(&site, "blink", "TRUE");
    wait_for_story(
        &site,
        "Main.pulse",
        "alarm alarm_cleared alarm alarm_cleared",
    );
}

#[test]
fn an_acknowledgement_from_either_side_shows_on_the_other() {
    let site = Site::new(PLANT, HISTORY);
    let _daemon = site.start();
    let trip = || {
        set(&site, "noFlow", "TRUE");
        wait_for_alarm(&site, "Main.dry", state(true, false));
        set(&site, "noFlow", "FALSE");
        wait_for_alarm(&site, "Main.dry", state(false, false));
    };
    trip();
    assert!(!all_is_well(&site), "the pump is still held off");
    site.ok(&["ack", "*"]);
    assert_eq!(site.value("Main.dry.unacknowledged"), false);
    site.wait_for_value("Main.dry.active", false);

    trip();
    set(&site, "button", "TRUE");
    let twice = "alarm alarm_cleared ack alarm alarm_cleared ack";
    let story = wait_for_story(&site, "Main.dry", twice);
    assert_eq!(
        json!([story[2]["via"], story[5]["via"]]),
        json!(["control", "program"])
    );

    // The button is stuck now, and must hide nothing.
    trip();
}

#[test]
fn a_stopped_programs_alarms_are_unknown_and_can_be_acknowledged() {
    let site = Site::new(PLANT, HISTORY);
    let _daemon = site.start();
    set(&site, "noFlow", "TRUE");
    wait_for_alarm(&site, "Main.dry", state(true, false));
    site.ok(&["stop"]);
    set(&site, "dry.present", "FALSE");
    wait_for_alarm(&site, "Main.dry", json!({"active": true, "known": false}));
    set(&site, "dry.present", "TRUE");
    site.ok(&["alarms"]).says(&["active when last known"]);
    site.ok(&["ack", "Main.dry"]);
    assert_eq!(site.value("Main.dry.unacknowledged"), false);
    site.ok(&["start"]);
    wait_for_alarm(&site, "Main.dry", state(true, true));
    wait_for_story(&site, "Main.dry", "alarm ack");
}

#[test]
fn shelving_is_bounded_and_ends_by_itself() {
    let site = Site::new(PLANT, HISTORY);
    let _daemon = site.start();
    (site
        .run(&["shelve", "Main.tankLow", "--for", "31d"])
        .exits(1))
    .says(&["1s to 30d"]);
    (site.ok(&["shelve", "Main.tankLow", "--for", "8h"])).says(&["Shelved for 8h: Main.tankLow"]);
    assert!(listed(&site)[0]["shelved_until"].is_string());
    set(&site, "low", "TRUE");
    wait_until("status to show it", || !all_is_well(&site));
    site.ok(&["alarms", "--check"])
        .says(&["shelved for 7h 59m more"]);
    site.ok(&["unshelve", "Main"])
        .says(&["Unshelved: Main.tankLow"]);
    site.run(&["alarms", "--check"]).exits(1);
    site.ok(&["shelve", "Main.tankLow", "--for", "1s"]);
    let story = wait_for_story(
        &site,
        "Main.tankLow",
        "shelve alarm unshelve shelve unshelve",
    );
    assert!(story[2]["user"].is_string() && story[4]["user"].is_null());
    assert!(listed(&site)[0]["shelved_until"].is_null());
}

#[test]
fn one_that_chatters_is_held_active() {
    let program = "PROGRAM Main VAR {attribute 'alarm'} loose : BOOL; n : DINT; END_VAR
        n := n + 1; loose := n < 1000 AND NOT loose; END_PROGRAM";
    let site = Site::new(program, &format!("cycle = '1ms'\n{HISTORY}"));
    let _daemon = site.start();
    wait_for(
        "the end",
        || site.value("Main.n"),
        |n| n.as_i64() > Some(1000),
    );
    site.ok(&["ack", "Main.loose"]);
    let raised = site.ok(&["events", "--json", "--kind", "alarm"]).json();
    let count = raised["events"].as_array().unwrap().len();
    assert!((200..210).contains(&count), "{count} of 500");
}

#[test]
fn a_flood_is_journalled_whole_and_status_names_a_few() {
    let program = "PROGRAM Main
        VAR {attribute 'alarm' := 'Leak'} leaks : ARRAY[1..1050] OF BOOL; wet : BOOL; i : INT; END_VAR
        FOR i := 1 TO 1050 DO leaks[i] := wet; END_FOR; END_PROGRAM";
    let site = Site::new(
        program,
        &format!("cycle = '100ms'\n{HISTORY}\nrecord = ['Main.wet']"),
    );
    let daemon = site.start();
    set(&site, "wet", "TRUE");
    daemon.wait_for_log("alarms have changed 1040 more times");
    let journalled = || site.ok(&["events", "--csv", "--kind", "alarm"]).stdout;
    wait_until("the journal", || journalled().lines().count() == 1 + 1050);
    site.ok(&["status"])
        .says(&["`furrow alarms` lists 1040 more."]);
}
