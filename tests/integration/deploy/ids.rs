//! What a version's id covers, and where it shows.

use std::io::{Read, Write};

use super::*;
use crate::support::device::Table;
use crate::support::{Device, Scada};

#[test]
fn the_id_changes_with_what_runs_and_with_nothing_else() {
    let (site, _daemon) = running();
    let next = |new: &Site| {
        let difference = site
            .ok(&["diff", "--json", new.path().to_str().unwrap()])
            .json();
        difference["next"].as_str().unwrap().to_owned()
    };
    let mut ids = vec![id(&site)];
    for (name, text, is_another) in [
        ("README.md", "notes".into(), false),
        ("main.st", program(1).replace('\n', "\r\n"), false),
        (
            "furrow.d/a.toml",
            "plc.state_dir = '/elsewhere' # not the site's".into(),
            false,
        ),
        ("main.st", program(2), true),
        ("furrow.d/a.toml", "plc.dialect = 'matiec'".into(), true),
        (
            "furrow.d/a.toml",
            "plc.dialects.siemens = ['*.st']".into(),
            true,
        ),
        ("furrow.d/a.toml", "retain.interval = '1m'".into(), true),
    ] {
        let new = edition(1);
        new.write(name, &text);
        let id = next(&new);
        assert_eq!(!ids.contains(&id), is_another, "{name}: {text}");
        ids.push(id);
    }
}

#[test]
fn a_file_that_moves_into_another_dialect_makes_another_version() {
    let (site, _daemon) = running();
    let ids = ["own", "tia"].map(|folder| {
        let new = edition(1);
        let settings = "[plc]\nsources = ['main.st', 'parts']\ndialects.siemens = ['parts/tia']";
        new.write("furrow.d/a.toml", settings);
        new.write(
            &format!("parts/{folder}/a.st"),
            "VAR_GLOBAL CONSTANT days : DINT := DATE_TO_DINT(D#1990-01-08); END_VAR",
        );
        deploy(&site, &new, &["--trial", "0s"]).exits(0);
        assert_eq!(site.value("days") == 7, folder == "tia");
        id(&site)
    });
    assert_ne!(ids[0], ids[1]);
}

#[test]
fn a_profile_is_part_of_the_version() {
    let probe = Device::start();
    probe.set(Table::Input, 0, &[5, 6]);
    let (site, daemon) = running();
    let device =
        "[[devices]]\nname = 'probe'\nprofile = 'probe.toml'\nbind = 'Main'\ntimeout = '10s'";
    let new = Site::new(
        &program(1),
        &format!("{SETTINGS}{device}\n{}", probe.setting()),
    );
    let ids = [0, 1].map(|address| {
        let point = format!("name = 'note', table = 'input', address = {address}, format = 'i16'");
        new.write("probe.toml", format!("inputs = [{{ {point} }}]"));
        deploy(&site, &new, &["--trial", "0s"]).exits(0);
        id(&site)
    });
    assert_ne!(ids[0], ids[1]);
    drop((daemon, new));
    let _daemon = site.start();
    site.wait_for_value("Main.note", 6);
    assert_eq!(id(&site), ids[1]);
}

#[test]
fn the_id_shows_in_the_status_opc_ua_and_the_metrics() {
    let settings = format!("{SETTINGS}[http]\nlisten = '127.0.0.1:0'");
    let site = Site::new(&program(1), &settings);
    let daemon = site.start();
    deploy(&site, &Site::new(&program(2), &settings), &[]).exits(0);
    let id = id(&site);
    assert_eq!(site.ok(&["versions", "--json"]).json()["current"], *id);
    site.ok(&["status"]).says(&[&id]);
    Scada::connect(&daemon).wait_for_value("ns=3;s=SiteVersion", id.as_str());
    let mut page = String::new();
    let mut stream = std::net::TcpStream::connect(daemon.http_address()).unwrap();
    stream
        .write_all(b"GET /metrics HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")
        .unwrap();
    stream.read_to_string(&mut page).unwrap();
    for line in [
        format!("furrow_site_version_info{{id=\"{id}\"}} 1").as_str(),
        "furrow_version_on_trial 1",
    ] {
        assert!(page.contains(line), "{page}");
    }
}
