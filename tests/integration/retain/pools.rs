//! What `__NEW` made, over a reload and over a restart.

use serde_json::json;

use super::*;

/// `added` comes first, so that it moves the rest and takes the first item at start-up.
fn program(added: &str) -> String {
    format!(
        "PROGRAM Main
        VAR {added} make, isNull, isShared : BOOL; seen, seenEarly : INT; spare : POINTER TO INT; END_VAR
        VAR RETAIN late : POINTER TO INT; early : POINTER TO INT := __NEW(INT); END_VAR
        IF make THEN late := __NEW(INT); late^ := 41; early^ := 42; make := FALSE; END_IF
        isNull := late = 0;
        IF NOT isNull THEN seen := late^; END_IF
        seenEarly := early^;
        spare := __NEW(INT);
        isShared := spare = late OR spare = early;
        __DELETE(spare);
        END_PROGRAM"
    )
}

#[test]
fn a_reload_keeps_items_and_a_restart_leaves_no_pointer_dangling() {
    let site = site(&program(""), "");
    let seen = || site.values(&["Main.is*", "Main.seen*"]);
    let daemon = run(&site);
    set(&site, &[("Main.make", "TRUE")]);
    site.wait_for_value("Main.seen", 41);

    site.write("main.st", program("added : POINTER TO INT := __NEW(INT);"));
    site.ok(&["reload"]);
    set(&site, &[("Main.seen", "0")]);
    scan_twice(&site);
    let kept = json!({"Main.isNull": false, "Main.isShared": false, "Main.seen": 41, "Main.seenEarly": 42});
    assert_eq!(seen(), kept);
    daemon.wait_for_log("Main.added: set to null: a reload cannot add to a pool");

    daemon.terminate();
    let daemon = run(&site);
    let fresh =
        json!({"Main.isNull": true, "Main.isShared": false, "Main.seen": 0, "Main.seenEarly": 0});
    assert_eq!(seen(), fresh);
    daemon.wait_for_log("Main.late: set to null: what __NEW made");
    daemon.wait_for_log("Main.early: reset: what __NEW made");
}
