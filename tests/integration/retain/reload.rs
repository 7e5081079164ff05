//! What a live reload does with state.

use serde_json::json;

use super::shapes::{EVERY_TYPE, assert_filled, filled_site, nanos};
use super::*;

#[test]
fn every_type_is_carried_into_a_program_that_is_laid_out_anew() {
    let site = filled_site();
    let daemon = run(&site);
    let moved = EVERY_TYPE.replace(
        "fill : BOOL;",
        "padding : ARRAY[1..5] OF LINT; fill : BOOL;",
    );
    site.write(
        "main.st",
        moved.replace(
            "VAR_INPUT water : BOOL;",
            "VAR_INPUT more : LREAL; water : BOOL;",
        ),
    );
    assert_eq!(
        site.ok(&["reload"]).stdout.lines().count(),
        1,
        "nothing is worth a note"
    );
    assert_filled(&site);
    daemon.terminate();
    let _daemon = run(&site);
    assert_filled(&site);
}

#[test]
fn unretained_state_carries_over_with_no_scan_lost_or_repeated() {
    let program = |more: &str| {
        format!(
            "PROGRAM Main
               VAR {more} timer : TON; edge : R_TRIG; edges : INT; scans : DINT; longest : TIME; wentBack : BOOL; END_VAR
               VAR RETAIN keptScans : DINT; END_VAR
               VAR apart : DINT; END_VAR
               timer(IN := TRUE, PT := T#1h);
               wentBack := wentBack OR timer.ET < longest;
               longest := timer.ET;
               edge(CLK := TRUE);
               IF edge.Q THEN edges := edges + 1; END_IF;
               scans := scans + 1;
               keptScans := keptScans + 1;
               apart := scans - keptScans;
             END_PROGRAM"
        )
    };
    let site = site(&program(""), "");
    let _daemon = run(&site);
    for more in ["a : LREAL;", "b : ARRAY[1..9] OF BOOL;", ""] {
        let before = nanos(&site.value("Main.timer.ET"));
        site.write("main.st", program(more));
        site.ok(&["reload"]);
        scan_twice(&site);
        assert!(nanos(&site.value("Main.timer.ET")) > before);
        let expected = json!({"Main.edges": 1, "Main.wentBack": false, "Main.apart": 0});
        assert_eq!(
            site.values(&["Main.edges", "Main.wentBack", "Main.apart"]),
            expected
        );
    }
}

#[test]
fn what_a_reload_drops_is_reported_and_stored_as_it_last_was() {
    let first = "
        PROGRAM Main
          VAR RETAIN gone, big : DINT; END_VAR
          VAR source : DINT; limit : INT := 1; END_VAR
          IF source <> 0 THEN gone := source; big := source; END_IF;
        END_PROGRAM";
    let site = site(first, "interval = \"1h\"");
    let daemon = run(&site);
    set(&site, &[("Main.source", "70000")]);
    site.wait_for_value("Main.big", 70_000);
    site.write(
        "main.st",
        "PROGRAM Main VAR RETAIN big : INT; END_VAR VAR limit : INT := 2; END_VAR END_PROGRAM",
    );
    let told = [
        "Main.gone: not kept",
        "Main.source: not kept",
        "Main.big: reset",
        "Main.limit: kept: its initial value was edited",
    ];
    site.ok(&["reload"]).says(&told);
    assert_eq!(site.values(&["*"]), json!({"Main.big": 0, "Main.limit": 1}));
    set(&site, &[("Main.big", "4")]);
    drop(daemon);

    let _daemon = run(&site);
    assert_eq!(site.value("Main.big"), 4);
    site.write("main.st", first);
    site.ok(&["reload"])
        .says(&["Main.gone: brought back", "Main.big: brought back"]);
    assert_eq!(
        site.values(&["Main.gone", "Main.big"]),
        json!({"Main.gone": 70_000, "Main.big": 70_000})
    );
}

#[test]
fn a_rename_applies_to_unretained_state_and_only_once() {
    let site = site(
        "PROGRAM Main VAR a : INT; t : ARRAY[1..2] OF INT; END_VAR END_PROGRAM",
        "",
    );
    let _daemon = run(&site);
    set(&site, &[("Main.a", "1"), ("Main.t", "[2,3]")]);
    site.write(
        "main.st",
        "PROGRAM Main VAR a : INT; t : ARRAY[1..3] OF INT; END_VAR END_PROGRAM",
    );
    site.set_settings(&settings(
        r#"renames = [{ from = "Main.a", to = "Main.t[3]" }]"#,
    ));
    for _ in 0..2 {
        site.ok(&["reload"]);
        assert_eq!(
            site.values(&["*"]),
            json!({"Main.a": 0, "Main.t[1]": 2, "Main.t[2]": 3, "Main.t[3]": 1})
        );
    }
}

#[test]
fn a_new_interval_and_new_patterns_apply_at_once() {
    let site = site(
        "PROGRAM Main VAR n : DINT; END_VAR n := n + 1; END_PROGRAM",
        "interval = \"1h\"",
    );
    let _daemon = run(&site);
    site.set_settings(&settings("interval = \"20ms\"\nalso = [\"Main.n\"]"));
    site.ok(&["reload"]);
    let count = || stored(&site)["Main.n"].as_i64();
    let first = wait_for("a save", count, Option::is_some);
    wait_for("another", count, |later| *later > first);
}

#[test]
fn a_variable_that_is_retained_again_keeps_its_running_value_and_nothing_says_otherwise() {
    let kept = retaining("total : DINT;");
    let site = site(&kept, "");
    let _daemon = run(&site);
    set(&site, &[("Main.total", "11")]);
    site.write("main.st", kept.replace("RETAIN", ""));
    site.ok(&["reload"]);
    set(&site, &[("Main.total", "22")]);
    site.write("main.st", &kept);
    let notes = site.ok(&["reload"]).stdout;
    assert!(!notes.contains("brought back"), "{notes}");
    assert_eq!(site.value("Main.total"), 22);
}
