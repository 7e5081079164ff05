//! What the panel asks of the daemon. tests/page drives the panel itself.

use std::io::{BufRead, Read};

use miniz_oxide::inflate::decompress_to_vec;
use serde_json::{Value, json};

use super::PAGE_ON;
use super::client::{Client, WRITABLE, set_http, site};
use crate::support::{Site, wait_for, wait_until};

#[test]
fn only_what_is_writable_is_written_and_only_by_a_user_with_the_role() {
    let site = site(&format!("{WRITABLE}\n[history]"));
    let daemon = site.start();
    let grower = Client::of(&daemon, "operate");
    Client::new(&daemon).write("Main.dry", 9).is(401);
    let reader = Client::of(&daemon, "read");
    reader.write("Main.dry", 9).refuses(403, "may only read");
    grower.write("Main.fixed", 9).refuses(403, "http.writable");
    grower.write("Main.beds[1].hidden", 9).is(404);
    grower.write("Main.dry", 61).refuses(400, "5 to 60");
    grower.write("Main.dry", Value::Null).is(400);
    grower.write("Main.mode", "Turbo").is(400);
    let unfinished = grower.post("/api/write", json!({"path": "Main.dry"}));
    unfinished.refuses(400, "`value`");
    assert_eq!(site.value("Main.dry"), 30.0);

    assert_eq!(grower.write("Main.dry", 22.5).is(200).json()["saved"], true);
    grower.write("Main.mode", "Auto").is(200);
    assert_eq!(site.value("Main.mode"), "Auto");
    let journal = || {
        reader
            .get("/api/journal?kind=write&text=DRY+operate")
            .json()
    };
    let found = wait_for("the journal", journal, |it| it["events"][0].is_object());
    let event = &found["events"][0];
    assert_eq!(
        json!([event["path"], event["via"], event["old"], event["new"]]),
        json!(["Main.dry", "http", 30.0, 22.5])
    );
    drop(daemon);
    let _daemon = site.start();
    assert_eq!(site.value("Main.dry"), 22.5);
}

#[test]
fn only_an_admin_forces_stops_starts_and_sees_the_source() {
    let site = site(WRITABLE);
    let daemon = site.start();
    let (grower, admin) = (Client::of(&daemon, "operate"), Client::of(&daemon, "admin"));
    let force = json!({"path": "Main.dry", "value": 70, "for": "10m"});
    for (client, code) in [(&Client::new(&daemon), 401), (&grower, 403)] {
        client.get("/api/source").is(code);
        client.get("/api/live?instance=Main").is(code);
        client.post("/api/force", force.clone()).is(code);
        client.post("/api/unforce", json!({"path": "*"})).is(code);
        client.post("/api/stop", json!({})).is(code);
        client.post("/api/start", json!({})).is(code);
    }
    site.write("main.st", "an edit that was never loaded");
    let source = admin.get("/api/source").json();
    assert_eq!(source["files"][0]["text"], super::client::PROGRAM);
    let mut updates = admin.follow("instance=Main.beds[2]&path=Main.dry");
    assert_eq!(updates.values["Main.beds[2].hidden"], 7);

    admin.post("/api/force", force).is(200);
    updates.until(|it| it.values["Main.dry"]["forced"] == true);
    grower.write("Main.dry", 9).refuses(409, "forced");
    admin.post("/api/unforce", json!({"path": "*"})).is(200);
    admin.post("/api/stop", json!({})).is(200);
    updates.until(|it| it.values["Main.dry"]["quality"] == "uncertain");
    admin.post("/api/start", json!({})).is(200);
    updates.until(|it| it.values["Main.dry"] == 30.0);
}

/// Each group's name, and then for each card its owner's path or the paths in it.
fn outline(overview: &Value) -> Value {
    let list = |value: &Value| value.as_array().unwrap().clone();
    let card = |card: Value| match &card["owner"]["path"] {
        Value::Null => (list(&card["values"]).iter().map(|it| it["path"].clone())).collect(),
        path => path.clone(),
    };
    let group = |group: Value| {
        let cards: Value = list(&group["cards"]).into_iter().map(card).collect();
        json!([group["name"], cards])
    };
    list(&overview["groups"]).into_iter().map(group).collect()
}

#[test]
fn the_overview_makes_itself_unless_the_settings_choose() {
    let site = site(WRITABLE);
    let daemon = site.start();
    let (stranger, grower) = (Client::new(&daemon), Client::of(&daemon, "operate"));
    let overview = grower.get("/api/overview").json();
    let cards = ["Main", "Main.beds[1]", "Main.beds[2]", "Main.control"];
    assert_eq!(outline(&overview), json!([["Main", cards]]));
    let values = &overview["groups"][0]["cards"][0]["values"];
    assert_eq!(
        values[0],
        json!({"path": "Main.dry", "type": "REAL", "label": "Dry below", "unit": "%",
               "range": [5.0, 60.0], "sort": "real", "setting": true, "writable": true})
    );
    assert_eq!(values[1]["choices"], json!(["Off", "Auto"]));

    let (public, private) = (stranger.get("/api/overview"), overview.to_string());
    assert!(private.contains("Main.control.setpoint") && !private.contains("hidden"));
    assert!(!public.body.contains("setpoint") && !public.body.contains("writable"));
    stranger.get("/api/live?path=Main.beds[1].hidden").is(404);
    let knows = stranger.with(&format!("If-None-Match: {}", public.header("etag")));
    knows.get("/api/overview").is(304);

    let updates = stranger.follow("overview");
    assert!(!updates.values.contains_key("Main.control.setpoint"));
    set_http(
        &site,
        "[[panel]]\nname = 'Water'\nshow = ['Main.beds[2]', 'Main.run', 'Main.beds[1]', 'Main.dry']
         [[panel]]\nname = 'Air'\nshow = ['Main.control.out']",
    );
    site.ok(&["reload"]);
    updates.ends();
    assert_eq!(
        outline(&knows.get("/api/overview").is(200).json()),
        json!([
            [
                "Water",
                ["Main.beds[2]", ["Main.run", "Main.dry"], "Main.beds[1]"]
            ],
            ["Air", [["Main.control.out"]]],
        ])
    );
}

#[test]
fn only_changes_are_pushed_and_idle_connections_do_not_end_a_stream() {
    let site = site("");
    let daemon = site.start();
    let mut updates = Client::new(&daemon).follow("overview");
    updates.until(|it| it.values["Main.run"] == "T#5m");
    updates.until(|it| it.latest.as_object().unwrap().len() == 1);
    let connect = |_| std::net::TcpStream::connect(daemon.http_address()).unwrap();
    let _idle: Vec<_> = (0..140).map(connect).collect();
    site.ok(&["set", "Main.fixed", "4"]);
    updates.until(|it| it.values["Main.fixed"] == 4);
    assert_eq!(updates.latest["values"].as_object().unwrap().len(), 1);
}

#[test]
fn alarms_are_pushed_and_handled_by_role() {
    let site = site("[history]");
    let daemon = site.start();
    let (reader, grower) = (Client::of(&daemon, "read"), Client::of(&daemon, "operate"));
    let mut updates = reader.follow("");
    site.ok(&["set", "Main.tankLow", "TRUE"]);
    updates.until(|it| it.latest["alarms"]["first"][0]["path"] == "Main.tankLow");
    assert_eq!(
        reader.get("/api/values?path=Main.tankLow").json()[0]["alarm"],
        true
    );

    let alarm = || reader.get("/api/alarms").json()["alarms"][0].take();
    let named = json!({"path": "Main.tankLow"});
    reader
        .post("/api/alarms/acknowledge", named.clone())
        .is(403);
    assert_eq!(alarm()["acknowledged"], false);
    grower
        .post("/api/alarms/acknowledge", named.clone())
        .is(200);
    assert_eq!(alarm()["acknowledged_by"], "operate");
    let shelve = |time| json!({"path": "Main.tankLow", "for": time});
    grower.post("/api/alarms/shelve", shelve("90d")).is(400);
    grower.post("/api/alarms/shelve", shelve("8h")).is(200);
    assert!(alarm()["shelved_until"].is_string());
    grower.post("/api/alarms/unshelve", named).is(200);
    assert!(alarm()["shelved_until"].is_null());
    let unknown = json!({"path": "Main.none"});
    grower.post("/api/alarms/acknowledge", unknown).is(404);

    site.ok(&["stop"]);
    site.ok(&["set", "Main.beds[1].hidden", "8"]);
    site.ok(&["set", "Main.fixed", "8"]);
    let journal = || reader.get("/api/journal").body;
    let told = wait_for("the journal", journal, |it| it.contains("Main.fixed"));
    assert!(told.contains("Tank is low") && !told.contains("hidden"));
}

#[test]
fn the_journal_comes_in_pages_that_neither_skip_nor_repeat() {
    let site = site(&format!("{WRITABLE}\n[history]"));
    let daemon = site.start();
    let grower = Client::of(&daemon, "operate");
    for minutes in 1..=60 {
        grower.write("Main.run", format!("T#{minutes}s")).is(200);
    }
    let page = |more: &str| grower.get(&format!("/api/journal?kind=write{more}")).json();
    let first = wait_for("all", || page(""), |it| it["events"][0]["new"] == "T#1m");
    let second = page(&format!("&to={}", first["next"].as_str().unwrap()));
    assert_eq!(first["events"][49]["new"], "T#11s");
    assert_eq!(second["events"][0]["new"], "T#10s");
    assert_eq!(second["events"].as_array().unwrap().len(), 10);
    assert!(second["next"].is_null());
}

#[test]
fn a_chart_has_lines_bands_and_gaps_and_keeps_text_as_text() {
    let site = site("[history]\nrecord = ['Main']");
    let daemon = site.start();
    let stranger = Client::new(&daemon);
    let chart = |query: &str| stranger.get(&format!("/api/chart?{query}"));
    site.ok(&["set", "Main.beds[1].open", "TRUE"]);
    let both = "path=Main.dry&path=Main.beds[1].open&title=%3Cb%3E%01&from=-10m&width=360";
    wait_until("history to open", || chart(both).code == 200);
    site.ok(&["set", "Main.dry", "40"]);
    let drawn = wait_for(
        "a chart",
        || chart(both).json(),
        |it| it["series"][0]["most"] == 40.0,
    );
    assert_eq!(drawn["series"][0]["least"], 30.0);
    assert!(drawn["series"][0]["coverage"].as_f64().unwrap() < 0.5);

    let picture = roxmltree::Document::parse(drawn["svg"].as_str().unwrap()).unwrap();
    let has = |tag: &str, attribute: &str, colour: &str| {
        let mut all = picture.descendants().filter(|it| it.has_tag_name(tag));
        all.any(|it| it.attribute(attribute) == Some(colour))
    };
    assert_eq!(picture.root_element().attribute("width"), Some("360"));
    assert!(has("polyline", "stroke", "#1F6FB2"), "the line");
    assert!(has("rect", "fill", "#1B8A6B"), "the band");
    assert!(has("rect", "fill", "#E9E9E9"), "the time before the start");
    assert!(!picture.descendants().any(|it| it.has_tag_name("b")));

    site.ok(&["set", "Main.dry", "60"]);
    site.ok(&["force", "Main.dry", "3.0E38"]);
    for query in ["from=-1y", "from=-2s", "from=2001-01&to=2002-01", "width=0"] {
        let paths = "path=Main.dry&path=Main.mode&path=Main.run";
        chart(&format!("{paths}&{query}")).is(200);
    }
    chart("path=Main.beds[1].hidden").is(404);
    chart("path=Main.dry&from=now").is(400);
    chart("path=Main.dry&width=wide").refuses(400, "width");
}

#[test]
fn every_route_is_in_the_openapi_description() {
    let described: Value =
        serde_json::from_str(include_str!("../../../src/http/openapi.json")).unwrap();
    let routes = include_str!("../../../src/http/routes.rs").split(".route(\"");
    let routes = routes.skip(1).filter_map(|rest| rest.split_once("\", "));
    let mut count = 1;
    for (route, rest) in routes.filter(|(route, _)| *route != "/panel/") {
        let method = rest.split('(').next().unwrap();
        assert!(described["paths"][route][method].is_object(), "{route}");
        count += 1;
    }
    assert_eq!(described["paths"].as_object().unwrap().len(), count);
}

#[test]
fn a_stream_in_gzip_can_be_read_as_it_comes_and_ends_whole() {
    const HEADER: usize = 10;
    let site = site("");
    let daemon = site.start();
    let reader = Client::of(&daemon, "read").with("Accept-Encoding: gzip, br");
    let mut stream = reader.open_stream("overview");
    let lines = stream.by_ref().lines().map(Result::unwrap);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    assert!(head.contains(&"content-encoding: gzip".into()), "{head:?}");

    let mut packed = vec![0; HEADER];
    stream.read_exact(&mut packed).unwrap();
    let mut read_messages = |count: usize| loop {
        let mut byte = [0];
        stream.read_exact(&mut byte).unwrap();
        packed.extend(byte);
        let so_far = decompress_to_vec(&packed[HEADER..]).unwrap_or_else(|cut| cut.output);
        if so_far.windows(2).filter(|it| *it == b"\n\n").count() == count {
            break packed.len();
        }
    };
    let first_packed = read_messages(1);
    read_messages(2);
    reader.post("/api/logout", json!({})).is(200);
    stream.read_to_end(&mut packed).unwrap();

    let (blocks, trailer) = packed[HEADER..].split_last_chunk::<8>().unwrap();
    let plain = String::from_utf8(decompress_to_vec(blocks).unwrap()).unwrap();
    let sums = [crc32fast::hash(plain.as_bytes()), plain.len() as u32];
    assert_eq!(trailer[..], sums.map(u32::to_le_bytes).concat()[..]);
    let first = plain.lines().next().unwrap();
    assert!(first.contains("Main.dry") && first_packed < first.len());
}

#[test]
fn an_admin_starts_one_of_the_programs_that_have_stopped_alone() {
    let program = "
        CONFIGURATION Site RESOURCE Gateway ON Linux TASK Fast(INTERVAL := T#100ms, PRIORITY := 1);
        PROGRAM north WITH Fast : Bed; PROGRAM south WITH Fast : Bed; PROGRAM west WITH Fast : Bed;
        END_RESOURCE END_CONFIGURATION
        PROGRAM Bed VAR divisor : INT := 1; share : INT; END_VAR share := 1 / divisor; END_PROGRAM";
    let token = "0123456789abcdef0123456789abcdef0123456789abcdef";
    let settings = format!(
        "on_fault = 'stop_program'\n{PAGE_ON}
         [[http.tokens]]\nname = 'engineer'\nrole = 'admin'\ntoken = '{token}'"
    );
    let site = Site::new(program, &settings);
    let daemon = site.start();
    let admin = Client::new(&daemon).with(&format!("Authorization: Bearer {token}"));
    let mut updates = admin.follow("");
    site.ok(&["set", "north.divisor", "0"]);
    site.ok(&["set", "south.divisor", "0"]);
    updates.until(|it| it.latest["status"]["stopped_alone"] == json!(["north", "south"]));
    site.ok(&["set", "north.divisor", "1"]);
    site.ok(&["set", "south.divisor", "1"]);

    let north = json!({"program": "north"});
    let stranger = Client::new(&daemon);
    stranger.post("/api/start", north.clone()).is(401);
    admin.post("/api/stop", north.clone()).is(400);
    admin.post("/api/start", north).is(200);
    updates.until(|it| it.latest["status"]["stopped_alone"] == json!(["south"]));
    admin.post("/api/start", json!({})).is(200);
    updates.until(|it| it.latest["status"]["stopped_alone"] == json!([]));
}
