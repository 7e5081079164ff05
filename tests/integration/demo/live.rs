use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::http::client::Client;
use crate::support::scada::Scada;
use crate::support::{Daemon, Site, wait_for};

fn start(site: &Site) -> Daemon {
    let mut command = site.command(&["demo", "--state-dir", "."]);
    // Two demos that start together would both find the usual ports free.
    command.envs(["FURROW_OPCUA__LISTEN", "FURROW_HTTP__LISTEN"].map(|key| (key, "127.0.0.1:0")));
    let demo = Daemon::spawn(&mut command);
    demo.wait_for_log("Lettuce");
    demo
}

fn number(site: &Site, path: &str) -> f64 {
    site.value(path).as_f64().unwrap()
}

fn line_after(demo: &Daemon, label: &str) -> String {
    demo.wait_for_log(label).trim().to_owned()
}

#[test]
fn the_demo_waters_a_bed_and_its_total_goes_on_after_a_restart() {
    let site = Site::empty();
    let demo = start(&site);
    demo.wait_for_log("Watering");
    let node = line_after(&demo, "ns=2;s=");
    Scada::connect(&demo).wait_for_value(&node, true);
    wait_for(
        "the soil to get wetter",
        || number(&site, "Main.moisture[1]"),
        |percent| *percent > 27.0,
    );
    let litres = number(&site, "Main.meter.litres");
    assert!(litres > 0.0);

    let mut page =
        TcpStream::connect(line_after(&demo, "Status page   http://").trim_end_matches('/'))
            .unwrap();
    page.write_all(b"GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n")
        .unwrap();
    let mut answer = String::new();
    page.read_to_string(&mut answer).unwrap();
    assert!(answer.contains(" 200 "), "{answer}");

    let stranger = Client::new(&demo);
    let password = line_after(&demo, "with the password");
    stranger.log_in("grower", &password).is(200);
    assert!(stranger.get("/api/overview").body.contains("Bed 4"));

    site.run(&["demo", "--state-dir", "."])
        .exits(1)
        .says(&["already running"]);
    demo.terminate();
    let demo = start(&site);
    assert!(number(&site, "Main.meter.litres") >= litres);
    site.ok(&["stop"]);
    demo.wait_for_log("The program is stopped. To run it");
    demo.terminate();
}

#[test]
fn it_comes_with_a_simulated_week() {
    let site = Site::empty();
    start(&site).terminate();
    let ask =
        "history Main.beds[1].litres --from -6d --to -1d --every 1d --aggregate increase --json";
    let answer = site.ok(&Vec::from_iter(ask.split(' '))).json();
    let days = answer["Main.beds[1].litres"].as_array().unwrap();
    assert!(days.len() >= 5, "{days:?}");
    assert!(days.iter().all(|day| day["coverage"] == 1.0), "{days:?}");
    let litres: f64 = days.iter().filter_map(|day| day["value"].as_f64()).sum();
    assert!(litres > 100.0, "{days:?}");
    site.ok(&["events", "--to", "-1d"])
        .says(&["a simulated week begins", "device probes is lost"]);
}

#[test]
fn it_keeps_its_state_in_the_users_folder_and_leaves_busy_ports_alone() {
    // If these cannot be had, they are busy already.
    let _busy = ["127.0.0.1:4840", "127.0.0.1:8080"].map(TcpListener::bind);
    let site = Site::empty();
    let demo = Daemon::spawn(
        site.command(&["demo"])
            .env_remove("XDG_STATE_HOME")
            .env("HOME", site.path()),
    );
    let state = site.path().join(".local/state/furrow/demo/state");
    assert_eq!(line_after(&demo, "  State "), state.to_str().unwrap());
    demo.terminate();
    assert!(state.join("retain.db").exists());
}

#[test]
fn it_refuses_the_folder_of_a_real_site() {
    let site = Site::new("PROGRAM Main END_PROGRAM", "");
    let settings = || fs::read(site.path().join("furrow.toml")).unwrap();
    let before = settings();
    site.run(&["demo", "--state-dir", "."])
        .exits(1)
        .says(&["not the demo's own"]);
    site.run(&["demo", "--state-dir", "main.st"])
        .exits(1)
        .says(&["cannot use", "main.st"]);
    assert_eq!(settings(), before);
}

#[test]
fn the_field_alone_serves_a_starter_site_and_sees_its_safe_outputs() {
    let site = Site::empty();
    site.ok(&["init", "."]);
    let field =
        Daemon::spawn(&mut site.command(&["demo", "--field-only", "--listen", "127.0.0.1:0"]));
    let address = line_after(&field, "devices are at");
    site.run(&["demo", "--field-only", "--listen", &address])
        .exits(1)
        .says(&["cannot listen", &address]);
    let settings = fs::read_to_string(site.path().join("furrow.toml")).unwrap();
    site.write(
        "furrow.toml",
        settings
            .replace("127.0.0.1:5020", &address)
            .replace(":4840", ":0"),
    );

    // Reads coil 0 of a unit, and gives the reply's last byte: the coil, or an exception.
    let coil = |unit: u8| {
        let mut device = TcpStream::connect(&address).unwrap();
        device
            .write_all(&[0, 1, 0, 0, 0, 6, unit, 1, 0, 0, 0, 1])
            .unwrap();
        let mut reply = [0; 16];
        let length = device.read(&mut reply).unwrap();
        reply[length - 1]
    };
    let daemon = site.start();
    wait_for(
        "the pump and the first valve",
        || [coil(1), coil(2)],
        |coils| *coils == [1, 1],
    );
    daemon.terminate();
    assert_eq!([coil(1), coil(2), coil(3), coil(9)], [0, 0, 2, 11]);
    field.terminate();
}
