//! Aggregates, CSV and HTTP.

use serde_json::{Value, json};

use super::{good, recording, rows, time, wait_for_event, wait_for_samples};
use crate::http::{PAGE_ON, get};
use crate::support::Site;

#[test]
fn aggregates_go_by_time_and_leave_out_a_stop_and_tell_a_reset_from_a_force() {
    let program = "PROGRAM Main VAR meter : UDINT := 100; pump : BOOL; END_VAR END_PROGRAM";
    let site = Site::new(program, &recording(""));
    let daemon = site.start();
    wait_for_samples(&site, "Main.pump", 1);
    for order in [
        "set Main.meter 150",
        "set Main.pump TRUE",
        "stop",
        "set Main.meter 170",
        "start",
        "set Main.meter 169",
        "force Main.meter 50",
        "unforce Main.meter",
        "set Main.pump FALSE",
        "set Main.meter 30",
        "set Main.pump TRUE",
    ] {
        site.ok(&Vec::from_iter(order.split(' ')));
    }
    daemon.terminate();
    let whole = |path, aggregate| rows(&site, path, &["--aggregate", aggregate]).remove(0);
    for (aggregate, wanted) in [
        ("increase", 99.0),
        ("min", 30.0),
        ("max", 170.0),
        ("last", 30.0),
    ] {
        assert_eq!(
            whole("Main.meter", aggregate)["value"],
            wanted,
            "{aggregate}"
        );
    }
    assert_eq!(whole("Main.pump", "starts")["value"], 2);

    let pump = rows(&site, "Main.pump", &[]);
    let seconds = |counts: fn(&Value) -> bool| -> f64 {
        let held = pump
            .array_windows()
            .filter(|[row, _]| row["quality"] == "good" && counts(row));
        held.map(|[a, b]| time(b).duration_since(time(a)).as_secs_f64())
            .sum()
    };
    let (on, covered) = (seconds(|row| row["value"] == true), seconds(|_| true));
    let is = |number: &Value, wanted: f64| (number.as_f64().unwrap() - wanted).abs() < 1e-6;
    assert!(is(&whole("Main.pump", "on-time")["value"], on));
    assert!(is(&whole("Main.pump", "avg")["value"], on / covered));
    let (from, to) = (time(&pump[0]), time(&pump[pump.len() - 1]));
    let range = [
        "--from",
        &from.to_string(),
        "--to",
        &to.to_string(),
        "--aggregate",
        "avg",
    ];
    let coverage = &rows(&site, "Main.pump", &range)[0]["coverage"];
    assert!(is(
        coverage,
        covered / to.duration_since(from).as_secs_f64()
    ));
    let parts = rows(
        &site,
        "Main.meter",
        &["--every", "10ms", "--aggregate", "increase"],
    );
    assert_eq!(
        parts
            .iter()
            .filter_map(|row| row["value"].as_f64())
            .sum::<f64>(),
        99.0
    );

    let later = ["--from", &time(&pump[1]).to_string()];
    assert!(good(&rows(&site, "Main.meter", &later))[0] == 170);
    assert!(
        good(&rows(
            &site,
            "Main.meter",
            &[&later[..], &["--opening"]].concat()
        ))[0]
            == 150
    );
    for (wrong, words) in [
        (&["--from", "June"][..], "is not a time"),
        (&["--every", "often"], "is not a period"),
        (&["--from", "now", "--to", "-1h"], "before it starts"),
        (&["--from", "-1y", "--every", "1ms"], "periods"),
    ] {
        site.run(&[&["history", "Main"], wrong].concat())
            .exits(1)
            .says(&[words]);
    }
}

#[test]
fn text_stays_text_in_a_spreadsheet() {
    let program = "PROGRAM Main VAR s : STRING := 'Pâté, fresh'; x : INT := -5; END_VAR
        IF __FIRST_SCAN THEN LogEvent('=1+1'); END_IF; END_PROGRAM";
    let site = Site::new(
        program,
        &format!("timezone = 'Asia/Kolkata'\n{}", recording("")),
    );
    let _daemon = site.start();
    wait_for_samples(&site, "Main.s", 1);
    for text in ["'=SUM(A1)'", "'007'", "'true'", "'Mar 1'", "'a;@b\"$N-c'"] {
        site.ok(&["set", "Main.s", text]);
    }
    let table = |arguments: &[&str]| -> Vec<Vec<String>> {
        let text = site.ok(arguments).stdout;
        let text = text.strip_prefix('\u{FEFF}').unwrap();
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(text.as_bytes());
        reader.deserialize().map(Result::unwrap).collect()
    };
    wait_for_samples(&site, "Main.s", 6);
    let values = table(&["history", "Main", "--csv"]);
    let cells: Vec<_> = values.iter().map(|row| &row[2]).collect();
    let wanted = [
        "value",
        "Pâté, fresh",
        "'=SUM(A1)",
        "'007",
        "'true",
        "'Mar 1",
        "a;'@b\"\n'-c",
        "-5",
    ];
    assert_eq!(cells, wanted);
    let utc: jiff::Timestamp = values[1][4].parse().unwrap();
    let local = utc + jiff::SignedDuration::from_mins(330);
    assert_eq!(values[1][0], local.strftime("%F %T%.3f").to_string());
    assert_eq!(table(&["events", "--csv", "--kind", "log"])[1][7], "'=1+1");
}

#[test]
fn http_has_the_same_but_only_of_what_is_published() {
    let program = "FUNCTION_BLOCK Lock VAR pin : INT; END_VAR END_FUNCTION_BLOCK
        PROGRAM Main VAR x : INT; door : Lock; END_VAR END_PROGRAM";
    let site = Site::new(program, &recording(PAGE_ON));
    let daemon = site.start();
    wait_for_samples(&site, "Main.x", 1);
    site.ok(&["set", "Main.door.pin", "31415"]);
    site.ok(&["set", "Main.x", "3"]);
    let json = |target| serde_json::from_str::<Value>(&get(&daemon, target).body).unwrap();
    let samples = wait_for_samples(&site, "Main.x", 2);
    assert_eq!(
        json("/api/history?path=*&from=-1h"),
        json!({ "Main.x": samples })
    );
    assert_eq!(
        json("/api/history?path=main.x&aggregate=max")["Main.x"][0]["value"],
        3
    );
    assert_eq!(wait_for_event(&site, "write")["new"], 31415);
    let writes = json("/api/events?kind=write");
    assert_eq!(writes["events"].as_array().unwrap().len(), 1);
    assert_eq!(writes["events"][0]["path"], "Main.x");
    let csv = get(
        &daemon,
        "/api/history?path=Main.x&every=1d&aggregate=on-time&format=csv",
    );
    assert!(
        csv.body
            .contains("time,path,value,quality,coverage,utc\r\n")
    );
    for (query, code) in [
        ("path=Main.door.pin", 404),
        ("", 400),
        ("path=Main.x&from=soon", 400),
        ("path=Main.x&aggregate=sum", 400),
        ("path=Main.x&format=table", 400),
    ] {
        assert_eq!(
            get(&daemon, &format!("/api/history?{query}")).code,
            code,
            "{query}"
        );
    }
    assert!(
        get(&daemon, "/metrics")
            .body
            .contains("\nfurrow_history_dropped_total 0\n")
    );
    daemon.terminate();

    let daemon = site.start();
    wait_for_samples(&site, "Main.x", 3);
    let recent = site.status()["events"].to_string();
    assert!(
        recent.contains("from 0 to 3") && !recent.contains("31415"),
        "{recent}"
    );
    site.set_settings(&format!("clock = 'rtc'\n{PAGE_ON}"));
    site.ok(&["reload"]);
    assert_eq!(get(&daemon, "/api/events").code, 404);
}
