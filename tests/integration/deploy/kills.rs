//! The daemon is killed during a deploy, a trial and a return.

use std::time::Instant;

use super::*;

#[test]
fn a_trial_goes_on_through_a_power_cut() {
    let (site, daemon) = running();
    deploy(&site, &edition(2), &[]).exits(0);
    site.ok(&["set", "Main.total", "50"]);
    drop(daemon);
    let daemon = site.start();
    assert_runs(&site, 2, 50);
    site.ok(&["set", "Main.divisor", "0"]);
    assert_runs(&site, 1, 21);

    deploy(&site, &edition(3), &["--confirm", "--trial", "3s"]).exits(0);
    drop(daemon);
    let _daemon = site.start();
    assert_runs(&site, 1, 21);
    assert_eq!(standings(&site), ["good", "failed", "failed"]);
}

#[test]
fn a_version_that_keeps_ending_the_daemon_fails_its_trial() {
    let (site, daemon) = running();
    deploy(&site, &edition(2), &[]).exits(0);
    site.ok(&["set", "Main.total", "50"]);
    drop(daemon);
    for _ in 0..5 {
        drop(site.start());
    }
    let _daemon = site.start();
    assert_runs(&site, 1, 21);
    site.ok(&["retain", "export"]).says(&["\"value\":21"]);
}

#[test]
fn a_power_cut_during_the_switch_does_not_lose_reinit() {
    let device = crate::support::Device::start();
    // The switch waits for the valve that the new version no longer maps.
    let slow = valve_at(&device, 0).replace("address = 0", "address = 0, safe_delay = '50s'");
    let site = Site::new(&program(1), &slow);
    let daemon = site.start();
    site.ok(&["set", "Main.total", "21"]);
    site.ok(&["set", "Main.spoilt", "TRUE"]);
    let new = Site::new(&program(2), &valve_at(&device, 1));
    std::thread::scope(|scope| {
        scope.spawn(|| deploy(&site, &new, &["--reinit", "Main.total"]));
        let ledger = site.path().join("state/versions/ledger.json");
        let is_recorded =
            || std::fs::read_to_string(&ledger).is_ok_and(|it| it.contains("Main.total"));
        crate::support::wait_until("the deploy to be on record", is_recorded);
        drop(daemon);
    });
    site.ok(&["retain", "export"]).says(&["\"value\":21"]);

    let daemon = site.start();
    assert_runs(&site, 2, 0);
    assert_eq!(site.value("Main.spoilt"), true);
    // It is answered only once the start is over. No later start does it again.
    site.ok(&["confirm"]);
    site.ok(&["set", "Main.total", "5"]);
    drop(daemon);
    let _daemon = site.start();
    assert_runs(&site, 2, 5);
}

/// Each version has two files that must go together, and spoils the total. Whenever the kill comes,
/// the site ends on the good version with its own total. `DEPLOY_KILLS=300` makes the long run.
#[test]
fn no_kill_leaves_a_mixed_version_or_a_spoilt_state() {
    let kills: u32 = std::env::var("DEPLOY_KILLS").map_or(10, |count| count.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(14);
    let in_two_files = |number: u32| {
        let site = Site::new(
            &program(number).replace("valve := TRUE", "seen := Part()"),
            SETTINGS,
        );
        site.write(
            "part.st",
            format!("FUNCTION Part : DINT Part := {number}; END_FUNCTION"),
        );
        site.write("furrow.d/more.toml", "plc.sources = ['main.st', 'part.st']");
        site
    };
    let (site, new) = (in_two_files(1), in_two_files(2));
    let options = ["--confirm", "--trial", "300ms"];
    let is_back = || !standings(&site).contains(&"trial".into());

    let rehearsal = in_two_files(1);
    let daemon = rehearsal.start();
    let started = Instant::now();
    deploy(&rehearsal, &new, &[&options[..], &["--wait"]].concat()).exits(1);
    rehearsal.wait_for_value("Main.edition", 1);
    let whole_cycle = started.elapsed();
    drop(daemon);

    let (mut daemon, mut booted_new) = (site.start(), 0);
    for kill in 1..=kills {
        site.ok(&["set", "Main.total", &kill.to_string()]);
        std::thread::scope(|scope| {
            scope.spawn(|| deploy(&site, &new, &options));
            std::thread::sleep(whole_cycle.mul_f64(1.1 * rng.f64()));
            drop(daemon);
        });
        booted_new += u32::from(!is_back());
        if rng.bool() {
            let _starting = Daemon::spawn(&mut site.command(&["run"]));
            std::thread::sleep(whole_cycle.mul_f64(0.3 * rng.f64()));
        }
        daemon = site.start();
        let seen = site.values(&["Main.edition", "Main.seen"]);
        assert_eq!(seen["Main.edition"], seen["Main.seen"], "after kill {kill}");
        crate::support::wait_until("the return", is_back);
        assert_runs(&site, 1, kill);
        assert_eq!(site.status()["retain"]["recovery"], Value::Null);
        // It is answered only when the return has been finished.
        site.ok(&["reload"]);
    }
    println!("{kills} kills, {booted_new} of them during a trial");
}
