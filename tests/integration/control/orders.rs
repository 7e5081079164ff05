use serde_json::json;

use super::{PROGRAM, site};
use crate::support::Site;

#[test]
fn status_says_that_all_is_well_and_how_the_scan_keeps_time() {
    let site = Site::new(PROGRAM, "cycle = \"1s\"");
    let _daemon = site.start();
    site.ok(&["status", "--check"]).says(&[
        "furrow is running. All is well.",
        "1000 ms cycle",
        "is ready with program",
    ]);
    let status = site.status();
    assert_eq!(
        (&status["state"], &status["problems"], &status["fault"]),
        (&json!("running"), &json!([]), &json!(null))
    );
    assert_eq!(status["scan"]["cycle_ms"], 1000.0);
    let quantiles =
        ["p50", "p99", "max"].map(|key| status["scan"]["duration_ms"][key].as_f64().unwrap());
    assert!(quantiles[0] > 0.0 && quantiles.is_sorted(), "{quantiles:?}");
}

#[test]
fn a_stop_survives_a_power_cut_and_so_does_a_start() {
    let site = site();
    let daemon = site.start();
    site.ok(&["stop"]);
    assert_eq!(site.status()["state"], "stopped");
    drop(daemon);

    let daemon = site.start();
    site.ok(&["status", "--check"])
        .says(&["furrow is stopped.", "furrow start"]);
    assert_eq!(site.value("Main.scans"), 0);
    site.ok(&["start"]);
    assert_eq!(site.status()["state"], "running");
    drop(daemon);

    let _daemon = site.start();
    assert_eq!(site.status()["state"], "running");
}

#[test]
fn a_fault_is_shown_with_its_source_line_until_a_start() {
    let site = site();
    let _daemon = site.start();
    site.ok(&["force", "Main.divisor", "0"]);
    site.run(&["status", "--check"]).exits(1).says(&[
        "faulted",
        "division by zero",
        "14 | share := 100 / divisor;",
    ]);
    let status = site.status();
    assert_eq!(
        (&status["fault"]["line"], &status["fault"]["instance"]),
        (&json!(14), &json!("Main"))
    );
    assert_eq!(
        (&status["healthy"], &status["problems"][0]["kind"]),
        (&json!(false), &json!("fault"))
    );
    site.ok(&["unforce", "Main.divisor"]);
    site.ok(&["start"]);
    assert_eq!(site.status()["fault"], json!(null));
}

#[test]
fn a_refused_reload_shows_its_errors_and_stands_as_a_problem() {
    let site = site();
    let _daemon = site.start();
    site.write("main.st", PROGRAM.replace("setpoint * 2", "setpiont * 3"));
    site.run(&["reload"])
        .exits(1)
        .says(&["main.st:13", "setpiont"]);
    site.ok(&["status"])
        .says(&["the next start would fail", "setpiont"]);
    site.write("main.st", PROGRAM.replace("setpoint * 2", "setpoint * 3"));
    site.ok(&["reload"]);
    site.wait_for_value("Main.doubled", 15);
    assert_eq!(site.status()["refused_reload"], json!(null));
}
