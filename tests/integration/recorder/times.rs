//! How a moment is found: by a time from history, after the clock was set, and in the site's zone.

use jiff::{SignedDuration, Timestamp};

use super::{COUNTER, assert_has, let_scans_pass, pause, replay};
use crate::support::Site;
use crate::support::clock::{set_offset, start_with_offset};

#[test]
fn a_moment_before_the_clock_was_set_is_found_by_its_true_time_also_in_an_export() {
    let settings = "clock = 'rtc'\ncycle = '10ms'\ntimezone = 'ABC-3'\n[recorder]\n";
    let site = Site::new(COUNTER, settings);
    let daemon = start_with_offset(&site, 1000 - Timestamp::now().as_second());
    let_scans_pass(&site, 3);
    let (then, values) = pause(&site);
    site.ok(&["start"]);
    set_offset(&site, 0);
    let_scans_pass(&site, 3);
    daemon.terminate();

    let replayed = replay(&site, &["--to", &then]);
    assert_has(&replayed, &values);
    assert_eq!(replayed["notes"], serde_json::json!([]));

    site.ok(&["replay", "--to", &then, "--export", "cut.rec"]);
    let exported = replay(&site, &["--recording", "cut.rec"]);
    assert_has(&exported, &values);
    assert_eq!(exported["time"], replayed["time"]);
    assert_eq!(exported["checkpoints"], 1);
    let time: Timestamp = replayed["time"].as_str().unwrap().parse().unwrap();
    let local = (time + SignedDuration::from_hours(3)).strftime("%Y-%m-%d %H:%M:%S");
    site.ok(&["replay", "--recording", "cut.rec"])
        .says(&[&local.to_string()]);

    // History may give a scan a time that is one millisecond earlier than the recording's.
    let site = Site::new(COUNTER, &settings.replace("10ms", "100ms"));
    let daemon = site.start();
    let_scans_pass(&site, 3);
    daemon.terminate();
    let time_at = |time: Timestamp| -> Timestamp {
        let replayed = replay(&site, &["--to", &time.to_string()]);
        replayed["time"].as_str().unwrap().parse().unwrap()
    };
    let last = time_at(Timestamp::now());
    let scan = time_at(last - SignedDuration::from_millis(50));
    assert_eq!(time_at(scan - SignedDuration::from_millis(1)), scan);
    assert!(time_at(scan - SignedDuration::from_millis(2)) < scan);
}
