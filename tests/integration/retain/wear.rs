//! How much is written. bench/retain measures it at the block layer.

use super::*;

const PROGRAM: &str = "
    PROGRAM Main
      VAR RETAIN totals : ARRAY[0..9999] OF LREAL; idle : TON; END_VAR
      VAR changing : BOOL; i : INT; END_VAR
      idle(IN := FALSE, PT := T#1s);
      IF changing THEN
        FOR i := 0 TO 9 DO totals[i * 1000 + 7] := totals[i * 1000 + 7] + 1.0; END_FOR;
      END_IF;
    END_PROGRAM";

/// What it has passed to `write`, so also its log and its answers to commands.
fn bytes_written(daemon: &Daemon) -> u64 {
    let counts = std::fs::read_to_string(format!("/proc/{}/io", daemon.pid())).unwrap();
    counts
        .lines()
        .find_map(|line| line.strip_prefix("wchar: "))
        .unwrap()
        .parse()
        .unwrap()
}

fn saves(site: &Site) -> u64 {
    site.status()["retain"]["saves"].as_u64().unwrap()
}

#[test]
fn nothing_is_written_while_nothing_changes() {
    let site = site(PROGRAM, "interval = \"1ms\"");
    store(&site, &[("Main.totals[3]", "1.5")]);
    let before = files(&site);
    let _daemon = run(&site);
    wait_for(
        "many intervals",
        || site.status()["scan"]["count"].as_u64(),
        |scans| *scans > Some(30),
    );
    assert_eq!(saves(&site), 0);
    assert!(files(&site) == before);
}

#[test]
fn ten_scattered_changes_among_ten_thousand_cost_less_than_16_kib() {
    let site = site(PROGRAM, "interval = \"10ms\"");
    let daemon = run(&site);
    set(&site, &[("Main.changing", "TRUE")]);
    wait_for("the first saves", || saves(&site), |saves| *saves > 2);
    let (bytes_before, saves_before) = (bytes_written(&daemon), saves(&site));
    // Enough for SQLite to move its log into the database.
    let saves = wait_for(
        "more saves",
        || saves(&site) - saves_before,
        |saves| *saves > 120,
    );
    let each = (bytes_written(&daemon) - bytes_before) / saves;
    assert!(
        (4096..16 * 1024).contains(&each),
        "{each} bytes for each save"
    );
}

#[test]
fn the_log_of_changes_does_not_grow_without_end() {
    let program = "
        PROGRAM Main
          VAR RETAIN all : ARRAY[1..2000] OF LINT; END_VAR VAR i : INT; END_VAR
          FOR i := 1 TO 2000 DO all[i] := all[i] + 1; END_FOR;
        END_PROGRAM";
    let site = site(program, "interval = \"10ms\"");
    let daemon = run(&site);
    wait_for("many saves", || saves(&site), |saves| *saves > 30);
    daemon.terminate();
    assert!(files(&site)["retain.db"].len() < 160 * 1024);
}
