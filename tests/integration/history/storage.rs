//! The file: its limits, a disk that fails, damage, and what the first release of it wrote.

use std::fs;
use std::path::{Path, PathBuf};

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use super::{COUNTER, good, recording, rows, runs, time, wait_for_event, wait_for_samples};
use crate::http::{PAGE_ON, get};
use crate::support::{Daemon, Site, wait_for};

/// Values that do not pack.
const NOISE: &str = "PROGRAM Main VAR n : DINT; i : INT; v : ARRAY[1..20] OF LREAL; END_VAR
    n := n + 1; FOR i := 1 TO 20 DO v[i] := SIN(n * 1.7 * i); END_FOR; END_PROGRAM";

fn file(site: &Site) -> PathBuf {
    site.path().join("state/history.db")
}

fn history_problem(site: &Site) -> Option<String> {
    let status = site.status();
    let services = status["services"].as_array().unwrap();
    let history = services.iter().find(|it| it["name"] == "history").unwrap();
    history["problem"].as_str().map(Into::into)
}

#[test]
fn keep_holds() {
    let site = Site::new(COUNTER, &recording("keep = '1s'\ninterval = '100ms'"));
    let daemon = site.start();
    let first = wait_for_samples(&site, "Main.n", 1).remove(0);
    let read = || rows(&site, "Main.n", &[]).remove(0);
    wait_for("expiry", read, |oldest| {
        time(oldest).duration_since(time(&first)).as_secs() >= 1
    });
    daemon.terminate();
    let steady = rows(&site, "Main.x", &[]);
    assert_eq!(good(&steady), [0.0]);
    let kept = time(&steady[steady.len() - 1]).duration_since(time(&steady[0]));
    assert!((999..=1001).contains(&kept.as_millis()), "{kept}");
    assert!(super::events(&site, &["--kind", "startup"]).is_empty());
}

#[test]
fn max_size_holds_and_a_lower_one_shrinks_the_file() {
    let settings = |size| {
        format!(
            "cycle = '4ms'\n{}",
            recording(&format!("max_size = '{size}'"))
        )
    };
    let site = Site::new(NOISE, &settings("300kB"));
    let _daemon = site.start();
    let size = || {
        let files = fs::read_dir(site.path().join("state")).unwrap().flatten();
        let own = files.filter(|it| it.file_name().to_string_lossy().starts_with("history"));
        own.map(|it| it.metadata().unwrap().len()).sum::<u64>()
    };
    let first = wait_for_samples(&site, "Main.n", 1).remove(0);
    let oldest = || {
        assert!(size() <= 300_000);
        rows(&site, "Main.n", &[]).remove(0)
    };
    wait_for("the oldest to go", oldest, |oldest| *oldest != first);
    assert!(good(&rows(&site, "Main.n", &[])).len() > 200);
    site.set_settings(&settings("150kB"));
    site.ok(&["reload"]);
    wait_for("a smaller file", size, |size| *size <= 150_000);
}

#[test]
fn a_max_size_far_below_what_is_not_yet_packed_keeps_the_newest() {
    let settings = |size| {
        let history = recording(&format!("max_size = '{size}'"));
        format!("cycle = '4ms'\n{history}")
    };
    let site = Site::new(NOISE, &settings("500MB"));
    let daemon = site.start();
    wait_for_samples(&site, "Main.n", 800);
    // An event, so that making room has something recent to delete.
    site.ok(&["stop"]);
    let all = good(&rows(&site, "Main.n", &[]));
    daemon.terminate();
    site.set_settings(&settings("100kB"));
    site.write("main.st", "PROGRAM Main VAR n : DINT; END_VAR END_PROGRAM");
    let daemon = site.start();
    let read = || good(&rows(&site, "Main.n", &[]));
    wait_for("the oldest to go", read, |kept| kept.first() != all.first());
    assert_eq!(history_problem(&site), None);
    daemon.terminate();
    let kept = good(&rows(&site, "Main.n", &[]));
    let newest = &all[all.len() - 20..];
    assert!(kept.windows(20).any(|run| run == newest), "{kept:?}");
    assert!(fs::metadata(file(&site)).unwrap().len() <= 100_000);
}

#[test]
fn noisy_sensors_take_less_than_two_bytes_a_sample() {
    // Enough sensors that a seal comes just as each has a block's worth.
    let program = "PROGRAM Main
        VAR x : ARRAY[1..125] OF REAL; n, last, i, raw : DINT; seed : LINT := 1; END_VAR
          IF n < last THEN
            n := n + 1;
            FOR i := 1 TO 125 DO
              seed := seed * 48271 MOD 2147483647;
              raw := 2000 + i + n / 50 + 2 * TO_DINT(seed MOD 5 + seed / 5 MOD 5) + n MOD 2;
              x[i] := TO_REAL(TO_LREAL(raw) * 0.01);
            END_FOR;
          END_IF;
        END_PROGRAM";
    let settings = "cycle = '2ms'\nclock = 'rtc'\n[history]\nrecord = ['Main.x']";
    let site = Site::new(program, settings);
    let daemon = site.start();
    // In bursts that the ring can hold, so that a busy machine drops none.
    for scans in (0..=3200_usize).step_by(400) {
        site.ok(&["set", "Main.last", &scans.to_string()]);
        site.wait_for_value("Main.n", scans);
        // A reading can repeat only where the drift takes a step.
        wait_for_samples(&site, "Main.x[7]", 1 + scans - scans / 50);
    }
    daemon.terminate();
    let samples = 125 * good(&rows(&site, "Main.x[7]", &[])).len() as u64;
    let size = fs::metadata(file(&site)).unwrap().len();
    assert!(size < 2 * samples, "{size} bytes for {samples} samples");
}

/// Writes beyond the limit fail, as on a full disk. Retained state is small enough to go on.
fn limit_files(daemon: &Daemon, bytes: Option<u64>) {
    let limit = Rlimit {
        current: bytes,
        maximum: None,
    };
    prlimit(Pid::from_raw(daemon.pid() as i32), Resource::Fsize, limit).unwrap();
}

#[test]
fn a_disk_that_fails_costs_no_scan_or_save_and_what_was_dropped_is_a_gap() {
    // A burst is enough to fill what may wait in memory, and the ring.
    let program = "PROGRAM Main VAR RETAIN kept : INT; END_VAR
        VAR n, burst : DINT; i : INT; seed : LINT := 1; v : ARRAY[1..200] OF DINT; END_VAR
          n := n + 1;
          IF burst > 0 THEN
            burst := burst - 1;
            FOR i := 1 TO 200 DO seed := seed * 48271 MOD 2147483647; v[i] := TO_DINT(seed); END_FOR;
          END_IF;
        END_PROGRAM";
    let site = Site::new(
        program,
        &format!(
            "cycle = '4ms'\n{}",
            recording(&format!("max_size = '4MB'\n{PAGE_ON}"))
        ),
    );
    let mut command = std::process::Command::new("sh");
    let script = "trap '' XFSZ; exec \"$0\" run";
    command.args(["-c", script, env!("CARGO_BIN_EXE_furrow")]);
    let daemon = Daemon::spawn(command.current_dir(site.path()));
    daemon.wait_until_ready();
    wait_for_samples(&site, "Main.n", 1);
    limit_files(&daemon, Some(100_000));
    site.ok(&["set", "Main.burst", "1400"]);
    let problem = wait_for("the problem", || history_problem(&site), Option::is_some);
    assert!(problem.unwrap().contains("history.db"));
    let metrics = get(&daemon, "/metrics").body;
    assert!(metrics.contains("furrow_service_problem{service=\"history\"} 1"));
    site.ok(&["set", "Main.kept", "1"]);
    assert_eq!(site.status()["retain"]["failures"], 0);
    site.ok(&["history", "Main.kept"])
        .says(&["the latest may be missing"]);
    site.wait_for_value("Main.burst", 0);
    let full = site.value("Main.n").as_i64().unwrap();

    limit_files(&daemon, None);
    wait_for("the recovery", || history_problem(&site), Option::is_none);
    assert!(
        wait_for_event(&site, "gap")["message"]
            .as_str()
            .unwrap()
            .contains("dropped")
    );
    let read = || runs(&rows(&site, "Main.n", &[]));
    wait_for("a new run", read, |runs| {
        runs.len() > 1 && *runs[runs.len() - 1].start() > full
    });
    assert_eq!(
        super::events(&site, &["--kind", "write"])[1]["path"],
        "Main.kept"
    );
}

#[test]
fn a_file_with_no_header_is_read_and_then_repaired_and_a_deleted_one_is_made_again() {
    let site = Site::new(COUNTER, &recording(""));
    let daemon = site.start();
    wait_for_samples(&site, "Main.n", 50);
    daemon.terminate();
    let whole = rows(&site, "Main.n", &[]);
    let mut bytes = fs::read(file(&site)).unwrap();
    bytes[..1024].fill(0xFF);
    fs::write(file(&site), &bytes).unwrap();
    assert_eq!(rows(&site, "Main.n", &[]), whole);
    assert_eq!(fs::read(file(&site)).unwrap(), bytes);

    let _daemon = site.start();
    wait_for_event(&site, "repair");
    assert!(wait_for_samples(&site, "Main.n", whole.len() + 10).starts_with(&whole));
    assert!(site.path().join("state/history.db.damaged").exists());
    fs::remove_file(file(&site)).unwrap();
    wait_for_samples(&site, "Main.n", 10);
}

/// Until the next start packs them, the samples are in the tail, and are added up one by one.
#[test]
fn periods_that_end_inside_paged_blocks_add_up_as_the_samples_do() {
    // `scaled` packs best by its ranks. The others pack as they are.
    let program = "PROGRAM Main
        VAR n, last, meter : DINT; on : BOOL; scaled : REAL; wave : LREAL; END_VAR
          IF n < last THEN
            n := n + 1; meter := n MOD 300; on := NOT on; wave := SIN(n * 1.7);
            scaled := TO_REAL(EXP(TO_LREAL(n * n MOD 97) / 9.0));
          END_IF;
        END_PROGRAM";
    let site = Site::new(program, &format!("cycle = '1ms'\n{}", recording("")));
    let daemon = site.start();
    for last in ["450", "900"] {
        site.ok(&["start"]);
        site.ok(&["set", "Main.last", last]);
        site.wait_for_value("Main.n", last.parse::<u32>().unwrap());
        site.ok(&["stop"]);
    }
    wait_for_samples(&site, "Main.n", 900);
    daemon.terminate();
    let end = jiff::Timestamp::now().to_string();
    let ask = |more: &[&str]| {
        let words = [&["history", "Main", "--json", "--to", &end], more].concat();
        site.ok(&words).json()
    };
    let answers = || {
        let of_periods = |(every, aggregate)| ask(&["--every", every, "--aggregate", aggregate]);
        let periods = [
            ("37ms", "avg"),
            ("600ms", "avg"),
            ("600ms", "min"),
            ("150ms", "max"),
            ("600ms", "increase"),
            ("600ms", "starts"),
        ];
        (ask(&[]), periods.map(of_periods))
    };
    let (samples, periods) = answers();
    let daemon = site.start();
    wait_for_event(&site, "shutdown");
    daemon.terminate();
    let (packed_samples, packed_periods) = answers();
    assert_eq!(packed_samples, samples);
    let rows_of = |answers: [serde_json::Value; 6]| {
        let paths = answers.into_iter().map(serde_json::from_value::<Rows>);
        Vec::from_iter(paths.flat_map(|it| it.unwrap().into_values().flatten()))
    };
    let (rows, packed_rows) = (rows_of(periods), rows_of(packed_periods));
    assert!(rows.len() > 200 && rows.len() == packed_rows.len());
    for (row, mut packed) in rows.into_iter().zip(packed_rows) {
        // Sums are rounded in another order.
        let both = row["value"].as_f64().zip(packed["value"].as_f64());
        if both.is_some_and(|(a, b)| (a - b).abs() < 1e-7) {
            packed["value"] = row["value"].clone();
        }
        assert_eq!(packed, row);
    }
}

type Rows = std::collections::BTreeMap<String, Vec<serde_json::Value>>;

/// The file was written by a daemon, and has every kind of record and of column. Never replace it.
#[test]
fn the_first_format_still_reads_the_same() {
    reads_the_same("format-1");
}

/// This one has paged blocks, of whole numbers and of reals, and a force. Never replace it.
#[test]
fn the_second_format_still_reads_the_same() {
    reads_the_same("format-2");
}

fn reads_the_same(format: &str) {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/integration/history");
    let stored = stored.join(format);
    let site = Site::new(COUNTER, &recording("keep = '3650d'"));
    site.write(
        "state/history.db",
        fs::read(stored.join("history.db")).unwrap(),
    );
    let wanted = fs::read_to_string(stored.join("answers.txt")).unwrap();
    let end = wanted.lines().next().unwrap();
    let answers = || {
        let asks = [
            &["history", "Old"][..],
            &["history", "Old", "--aggregate", "avg"],
            &["history", "Old", "--aggregate", "increase"],
            &["events"],
        ];
        let answers = asks.map(|ask| site.ok(&[ask, &["--json", "--to", end]].concat()).stdout);
        format!("{end}\n{}", answers.concat())
    };
    assert_eq!(answers(), wanted);
    let _daemon = site.start();
    wait_for_samples(&site, "Main.n", 1);
    assert_eq!(answers(), wanted);
}
