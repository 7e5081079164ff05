use jiff::{SignedDuration, Timestamp};

use super::{COUNTER, assert_has, files, let_scans_pass, pause, recording, replay, scans, size};
use crate::support::clock::{set_offset, start_with_offset};
use crate::support::{Site, wait_for, wait_until};

#[test]
fn it_outlasts_a_kill_a_torn_tail_another_program_and_steps_of_the_clock() {
    let site = Site::new(COUNTER, &recording("interval = '50ms'"));
    let daemon = site.start();
    let (before_the_kill, first) = pause(&site);
    site.ok(&["start"]);
    for _ in 0..3 {
        let written = size(&site, ".tail");
        wait_until("the tail to grow", || size(&site, ".tail") > written);
    }
    drop(daemon);
    let tail = std::fs::File::options()
        .write(true)
        .open(&files(&site, ".tail")[0]);
    tail.unwrap().set_len(size(&site, ".tail") - 5).unwrap();

    let daemon = start_with_offset(&site, 0);
    site.write(
        "main.st",
        COUNTER.replace("Main VAR", "Main VAR extra : LREAL;"),
    );
    site.ok(&["reload"]);
    let mut moments = vec![(before_the_kill, first)];
    // Ten years are more than `keep`, and must cost nothing.
    for offset in [10 * 365 * 24 * 3600, -3600] {
        set_offset(&site, offset);
        let_scans_pass(&site, 3);
        let (then, values) = pause(&site);
        let then = then.parse::<Timestamp>().unwrap() + SignedDuration::from_secs(offset);
        moments.push((then.to_string(), values));
        site.ok(&["start"]);
    }
    let (_, last) = pause(&site);
    daemon.terminate();
    for (then, values) in &moments {
        assert_has(&replay(&site, &["--to", then]), values);
    }
    assert_has(&replay(&site, &["--trace", "all.csv"]), &last);
}

#[test]
fn a_full_disk_costs_a_gap_and_no_scan() {
    let site = Site::new(COUNTER, &recording("interval = '50ms'"));
    let daemon = site.start();
    wait_until("a tail", || size(&site, ".tail") > 0);
    daemon.limit_files(Some(0));
    daemon.wait_for_log("nothing is being recorded");
    let problem = || site.ok(&["status"]).stdout;
    wait_for("the problem", problem, |it| it.contains("File too large"));
    let_scans_pass(&site, 10);
    daemon.limit_files(None);
    daemon.wait_for_log("the recording goes on");
    let (_, values) = pause(&site);
    let replayed = replay(&site, &[]);
    assert_has(&replayed, &values);
    assert!(replayed["scans"].as_i64().unwrap() <= scans(&site) - 10);
    assert!(replayed["notes"][0].as_str().unwrap().contains("has a gap"));
}

#[test]
fn the_oldest_goes_when_keep_or_max_size_is_reached() {
    // Each checkpoint has 4 kB that cannot be packed, and with that `keep` two come in a second.
    let noisy = "PROGRAM Main VAR n : DINT; i : INT; x : ARRAY[0..999] OF DWORD; w : DWORD := 1; END_VAR
        n := n + 1;
        FOR i := 0 TO 999 DO w := w XOR SHL(w, 13); w := w XOR SHR(w, 17); w := w XOR SHL(w, 5); x[i] := w; END_FOR;
        END_PROGRAM";
    for (program, limit) in [
        (COUNTER, "keep = '1s'"),
        (noisy, "keep = '4s'\nmax_size = '50kB'"),
    ] {
        let site = Site::new(program, &recording(&format!("interval = '50ms'\n{limit}")));
        let daemon = site.start();
        wait_until("a segment", || !files(&site, ".steps").is_empty());
        let oldest = files(&site, ".steps").remove(0);
        wait_until("the oldest to go", || {
            assert!(size(&site, "") <= 50_000);
            !oldest.exists()
        });
        let (_, values) = pause(&site);
        daemon.terminate();
        let replayed = replay(&site, &[]);
        assert_has(&replayed, &values);
        assert!(replayed["scans"].as_i64() < values["Main.n"].as_i64());
        assert!(replayed["checkpoints"].as_i64() >= Some(1));
    }
}
