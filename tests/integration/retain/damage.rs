//! What a power cut or a failing card leaves: files that are cut short, damaged or gone.

use serde_json::json;

use super::*;
use crate::support::Device;
use crate::support::device::Table;

/// Every scan leaves all of `copies` equal to `order`.
const PROGRAM: &str = "
    PROGRAM Main
      VAR RETAIN order : DINT; copies : ARRAY[1..300] OF LINT; END_VAR
      VAR i : INT; END_VAR
      FOR i := 1 TO 300 DO copies[i] := order; END_FOR;
    END_PROGRAM";

/// The backup holds order 1. Orders 2 to 6 were acknowledged, and the daemon killed.
fn killed_site() -> Site {
    let site = site(PROGRAM, "");
    store(&site, &[("Main.order", "1")]);
    let _daemon = run(&site);
    for order in 2..=6 {
        set(&site, &[("Main.order", &order.to_string())]);
    }
    site
}

/// The state must be one whole scan, and either the last or else owned up to.
#[track_caller]
fn assert_whole_and_honest(site: &Site, last: i64, case: &str) -> i64 {
    let ran = site.run(&["retain", "export"]);
    assert_eq!(ran.code, Some(0), "{case}: {}", ran.stderr);
    let values = by_path(&ran.json()["values"]);
    let values = values.as_object().unwrap();
    let order = values["Main.order"].as_i64().unwrap();
    assert!(
        values.len() == 301 && values.values().all(|value| *value == order),
        "{case}: torn"
    );
    assert!(
        order == last || ran.stderr.contains("recovered"),
        "{case}: went back to {order} in silence"
    );
    assert!((1..=last).contains(&order), "{case}: {order}");
    order
}

/// Cuts, flips a bit and blanks a sector, each at `points` places. `RETAIN_DAMAGE=50` makes 50 times as many.
fn damage_everywhere(site: &Site, name: &str, last: i64, points: usize) -> Vec<i64> {
    let points = points * std::env::var("RETAIN_DAMAGE").map_or(1, |times| times.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(2);
    let good = files(site);
    let length = good[name].len();
    let mut found = Vec::new();
    for point in 0..points {
        let anywhere = point * length / points + rng.usize(..(length / points).max(1));
        // Most of a page is unused, so bits are flipped where there is something, and in the header.
        let used: Vec<_> = (0..length).filter(|at| good[name][*at] != 0).collect();
        let flipped = if point % 4 == 0 {
            rng.usize(..100)
        } else {
            used[rng.usize(..used.len())]
        };
        for how in ["cut", "flip", "blank"] {
            let mut damaged = good.clone();
            let bytes = damaged.get_mut(name).unwrap();
            match how {
                "cut" => bytes.truncate(if point == 0 { 0 } else { anywhere }),
                "flip" => bytes[flipped] ^= 1 << rng.u8(..8),
                _ => bytes
                    .chunks_mut(512)
                    .nth(anywhere / 512)
                    .unwrap()
                    .fill(if rng.bool() { 0 } else { 0xFF }),
            }
            put_files(site, &damaged);
            found.push(assert_whole_and_honest(
                site,
                last,
                &format!("{name}, {how} at {anywhere} or {flipped}"),
            ));
            assert!(files(site) == damaged, "reading changed the files");
        }
    }
    put_files(site, &good);
    found
}

#[test]
fn a_log_that_is_cut_or_damaged_anywhere_gives_a_whole_scan() {
    let mut found = damage_everywhere(&killed_site(), "retain.db-wal", 6, 24);
    found.sort_unstable();
    found.dedup();
    assert!(
        found.len() > 3,
        "what is left of the log should be used: {found:?}"
    );
}

#[test]
fn a_database_that_is_cut_or_damaged_anywhere_gives_a_whole_scan() {
    let site = killed_site();
    assert!(damage_everywhere(&site, "retain.db", 6, 12).contains(&1));
    site.start().terminate();
    assert!(
        damage_everywhere(&site, "retain.db", 6, 12)
            .iter()
            .all(|order| *order == 6)
    );
}

#[test]
fn lost_saves_are_reported_and_the_daemon_goes_on() {
    let site = killed_site();
    let mut cut = files(&site);
    let log = cut.get_mut("retain.db-wal").unwrap();
    log.truncate(log.len() - 100);
    put_files(&site, &cut);
    let daemon = run(&site);
    assert_eq!(site.value("Main.order"), 5);
    assert_says(
        site.status()["retain"]["recovery"].as_str().unwrap(),
        &["its latest saves are gone", " ago"],
    );
    set(&site, &[("Main.order", "7")]);
    drop(daemon);
    assert_eq!(
        files(&site)["retain-damaged-1.db-wal"],
        cut["retain.db-wal"]
    );
    let _daemon = run(&site);
    assert_eq!(
        (
            site.value("Main.order"),
            &site.status()["retain"]["recovery"]
        ),
        (json!(7), &Value::Null)
    );
}

#[test]
fn a_damaged_file_is_set_aside_and_the_backup_used() {
    let program = "
        PROGRAM Main VAR RETAIN total : DINT; END_VAR VAR stale : BOOL; END_VAR stale := __FROM_BACKUP; END_PROGRAM";
    let site = site(program, "");
    store(&site, &[("Main.total", "5")]);
    // SQLite itself finds nothing wrong with the first, and takes the second for a new database.
    Sqlite::open(&site)
        .execute("UPDATE variables SET value = x'06000000'; UPDATE saves SET changes = x''")
        .close();
    for (number, damaged) in [(1, files(&site)["retain.db"].clone()), (2, Vec::new())] {
        site.write("state/retain.db", &damaged);
        let daemon = run(&site);
        assert_eq!(
            site.values(&["*"]),
            json!({"Main.total": 5, "Main.stale": true})
        );
        assert_says(
            &daemon.terminate(),
            &[
                "retain.db is damaged",
                "retain-backup.db, saved at 2",
                " ago",
            ],
        );
        assert_eq!(
            files(&site)[&format!("retain-damaged-{number}.db")],
            damaged
        );
    }
    std::fs::remove_file(state_file(&site, "retain.db")).unwrap();
    site.write("state/retain-backup.db", "not a database");
    let daemon = run(&site);
    assert_eq!(site.value("Main.total"), 5);
    assert_says(
        &daemon.log(),
        &[
            "retain.db is missing",
            "from the backup state/retain-backup-older.db",
        ],
    );
}

#[test]
fn with_no_good_copy_nothing_runs_until_someone_decides() {
    let program = "PROGRAM Main VAR RETAIN total : DINT; END_VAR VAR ran : BOOL; END_VAR ran := TRUE; END_PROGRAM";
    let site = site(program, "");
    store(&site, &[("Main.total", "5")]);
    site.write("saved.json", site.ok(&["retain", "export"]).stdout);
    for (remedy, total) in [
        (&["retain", "import", "saved.json"][..], 5),
        (&["retain", "reset"], 0),
    ] {
        let ruined = ["retain.db", "retain-backup.db"].map(|name| (name.to_owned(), vec![7; 8192]));
        put_files(&site, &ruined.into());
        // The second time, the damaged files have been set aside.
        for _ in 0..2 {
            let daemon = site.start();
            let status = site.status();
            assert_eq!(status["state"], "faulted");
            assert_says(
                &status["problems"].to_string(),
                &["furrow retain import", "furrow retain reset"],
            );
            site.run(&["start"]).exits(1);
            site.run(&["set", "Main.total", "9"]).exits(1);
            site.ok(&["reload"]);
            assert_eq!(site.value("Main.ran"), false);
            daemon.terminate();
        }
        assert_eq!(
            Vec::from_iter(files(&site).keys()),
            ["retain-damaged-1.db", "retain-damaged-2.db"]
        );
        site.run(&["retain", "export"])
            .exits(1)
            .says(&["no good backup"]);
        site.ok(remedy);
        let _daemon = run(&site);
        assert_eq!(
            site.values(&["*"]),
            json!({"Main.total": total, "Main.ran": true})
        );
    }
}

#[test]
fn with_no_good_copy_a_valve_that_was_left_open_is_shut() {
    let device = Device::start();
    device.set_coil(0, true);
    let mapping = r#"outputs = [{ var = "Main.valve", table = "coil", address = 0 }]"#;
    let devices = format!(
        "[[devices]]\nname = \"bed\"\n{}\n{mapping}",
        device.setting()
    );
    let site = site(&retaining("valve : BOOL := TRUE;"), &devices);
    site.write("state/retain.db", "ruined");
    let daemon = site.start();
    wait_for("the valve to shut", || device.coil(0), |open| !open);
    daemon.terminate();
    assert!(!device.history(Table::Coil, 0).contains(&1));
}

#[test]
fn a_database_from_a_newer_furrow_is_refused_untouched() {
    let site = site(&retaining("total : DINT;"), "");
    store(&site, &[("Main.total", "5")]);
    site.write("saved.json", site.ok(&["retain", "export"]).stdout);
    let upgrade =
        "INSERT INTO _sqlx_migrations VALUES (9000, 'later', 0, TRUE, x'00', 0); DROP TABLE saves";
    Sqlite::open(&site).execute(upgrade).close();
    let before = files(&site);
    for command in [
        &["run"][..],
        &["retain", "list"],
        &["retain", "reset"],
        &["retain", "import", "saved.json"],
    ] {
        site.run(command)
            .exits(1)
            .says(&["retain.db was written by a newer furrow"]);
    }
    site.run(&["check"]).says(&["newer furrow"]);
    assert!(files(&site) == before);
}

#[test]
fn files_that_are_deleted_under_the_daemon_are_written_again() {
    let site = site(&retaining("a, b : DINT;"), "");
    let daemon = run(&site);
    set(&site, &[("Main.a", "1")]);
    for (name, value) in [("retain.db", 2), ("retain.db-wal", 3)] {
        set(&site, &[("Main.b", "0")]);
        std::fs::remove_file(state_file(&site, name)).unwrap();
        set(&site, &[("Main.b", &value.to_string())]);
        assert_eq!(stored(&site), json!({"Main.a": 1, "Main.b": value}));
    }
    daemon.terminate();
}

#[test]
fn a_site_that_never_stops_cleanly_is_backed_up_as_it_starts() {
    let site = site(&retaining("total : DINT;"), "");
    let daemon = run(&site);
    set(&site, &[("Main.total", "5")]);
    drop(daemon);
    let daemon = run(&site);
    wait_for(
        "the backup",
        || state_file(&site, "retain-backup.db").exists(),
        |made| *made,
    );
    drop(daemon);
    site.write("state/retain.db", "ruined");
    assert_eq!(stored(&site), json!({"Main.total": 5}));
}
