//! The daemon is killed at random moments: while it starts, runs, reloads and stops.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::*;

/// Each scan changes values on many pages, so that any mix of two scans shows. It changes enough
/// of them that the log is often folded into the base.
const PROGRAM: &str = "
    FUNCTION_BLOCK Bed VAR_INPUT scans : DINT; END_VAR END_FUNCTION_BLOCK
    PROGRAM Main
      VAR RETAIN
        first : DINT; order : DINT; wide : ARRAY[0..4999] OF DINT; beds : ARRAY[1..3] OF Bed; torn : BOOL; last : DINT;
      END_VAR
      VAR i : DINT; END_VAR
      FOR i := 0 TO 4999 BY 2 DO
        IF wide[i] <> first THEN torn := TRUE; END_IF;
        wide[i] := first + 1;
      END_FOR;
      IF last <> first OR beds[2].scans <> first THEN torn := TRUE; END_IF;
      first := first + 1;
      beds[2](scans := first);
      last := first;
    END_PROGRAM";

/// Writes rising numbers until the daemon dies. Returns the last that was acknowledged, and the last tried.
fn write_until(site: &Site, killed: &AtomicBool, mut acknowledged: i64) -> (i64, i64) {
    let mut tried = acknowledged;
    while !killed.load(Ordering::Relaxed) {
        tried += 1;
        if site.run(&["set", "Main.order", &tried.to_string()]).code == Some(0) {
            acknowledged = tried;
        }
    }
    (acknowledged, tried)
}

/// `RETAIN_KILLS=1000` makes the long run.
#[test]
fn no_state_is_torn_and_no_acknowledged_write_is_lost() {
    let kills: u32 = std::env::var("RETAIN_KILLS").map_or(12, |count| count.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(5);
    let site = site(PROGRAM, "interval = \"10ms\"");
    let (mut acknowledged, mut tried, mut scans, mut writes) = (0, 0, 0, 0);
    for kill in 0..=kills {
        let started = Instant::now();
        let daemon = site.start();
        let start_up = started.elapsed();
        let found = site.values(&["Main.first", "Main.order", "Main.torn"]);
        scan_twice(&site);
        assert_eq!(site.value("Main.torn"), false, "after kill {kill}");
        assert_eq!(
            site.status()["retain"]["recovery"],
            Value::Null,
            "after kill {kill}"
        );
        let order = found["Main.order"].as_i64().unwrap();
        assert!(
            (acknowledged..=tried).contains(&order),
            "after kill {kill}: {order}, and {acknowledged} was acknowledged"
        );
        assert!(
            found["Main.first"].as_i64().unwrap() >= scans,
            "after kill {kill}"
        );

        scans = site.value("Main.first").as_i64().unwrap();
        set(&site, &[("Main.order", &(order + 1).to_string())]);
        let killed = AtomicBool::new(false);
        (acknowledged, tried) = std::thread::scope(|scope| {
            let writer = scope.spawn(|| write_until(&site, &killed, order + 1));
            std::thread::sleep(Duration::from_micros(rng.u64(..150_000)));
            if let Some(signal) = rng
                .choice([None, None, Some(Signal::TERM), Some(Signal::HUP)])
                .unwrap()
            {
                daemon.signal(signal);
                std::thread::sleep(Duration::from_micros(rng.u64(..60_000)));
            }
            drop(daemon);
            killed.store(true, Ordering::Relaxed);
            writer.join().unwrap()
        });
        writes += acknowledged - order;
        if rng.u8(..4) == 0 {
            let _starting = Daemon::spawn(&mut site.command(&["run"]));
            std::thread::sleep(start_up.mul_f64(0.5 + rng.f64()));
        }
    }
    println!("{kills} kills, {writes} acknowledged writes, {scans} scans");
}
