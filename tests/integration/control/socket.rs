use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use super::{PROGRAM, site};
use crate::support::{PATIENCE, Ran, Site, furrow, wait_until};

#[test]
fn only_its_owner_and_group_can_open_it() {
    let site = site();
    let daemon = site.start();
    let socket = site.path().join("state/control.sock");
    assert_eq!(
        socket.metadata().unwrap().permissions().mode() & 0o777,
        0o660
    );
    daemon.terminate();
    assert!(!socket.exists());
}

#[test]
fn commands_say_when_there_is_no_daemon() {
    let site = site();
    site.run(&["status"])
        .exits(1)
        .says(&["not running", "state/control.sock"]);
    drop(site.start());
    site.run(&["stop"]).exits(1).says(&["not running"]);
    let site = Site::new(PROGRAM, "cycel = \"1s\"");
    site.run(&["status"])
        .exits(1)
        .says(&["furrow.toml:3", "cycel"]);
}

#[test]
fn it_is_found_in_a_deep_folder_and_from_another_one() {
    let site = Site::new(PROGRAM, &format!("runtime_dir = \"{}\"", "far/".repeat(60)));
    let _daemon = site.start();
    let settings = site.path().join("furrow.toml");
    Ran::from(
        furrow()
            .current_dir("/")
            .args(["status", "-c"])
            .arg(settings),
    )
    .exits(0)
    .says(&["running"]);
}

#[test]
fn it_is_found_after_the_settings_are_broken_or_edited() {
    let site = Site::new(PROGRAM, "runtime_dir = \"run\"");
    let _daemon = site.start();
    wait_until("the copy of the settings", || {
        site.path().join("state/last-run.toml").exists()
    });
    site.set_settings("runtime_dir = \"elsewhere\"");
    site.ok(&["status"]);
    site.write("furrow.toml", "[plc\nsources = ");
    site.run(&["reload"])
        .exits(1)
        .says(&["refused", "furrow.toml:1"]);
    site.ok(&["stop"]);
    assert_eq!(site.status()["state"], "stopped");
}

#[test]
fn it_is_found_after_a_reload_that_names_other_folders() {
    let site = Site::new(PROGRAM, "runtime_dir = \"run\"");
    let _daemon = site.start();
    let copy = site.path().join("state/last-run.toml");
    wait_until("the copy of the settings", || copy.exists());
    for (folders, cycle) in [
        ("runtime_dir = \"elsewhere\"", "21ms"),
        ("state_dir = \"moved\"", "22ms"),
    ] {
        site.set_settings(&format!("{folders}\ncycle = \"{cycle}\""));
        site.ok(&["reload"]).says(&["needs a restart"]);
        wait_until("the new copy", || {
            std::fs::read_to_string(&copy).unwrap().contains(cycle)
        });
        assert_eq!(site.status()["state"], "running");
        site.run(&["safe"]).exits(1).says(&["furrow is running"]);
    }
}

#[test]
fn another_site_in_the_same_folder_is_not_taken_for_this_one() {
    let site = Site::new(PROGRAM, "");
    let _daemon = site.start();
    wait_until("the copy of the settings", || {
        site.path().join("state/last-run.toml").exists()
    });
    site.write(
        "other.toml",
        "[plc]\nsources = ['main.st']\nstate_dir = 'other'",
    );
    site.run(&["-c", "other.toml", "stop"])
        .exits(1)
        .says(&["not running"]);
    site.ok(&["-c", "other.toml", "safe"]);
    assert_eq!(site.status()["state"], "running");
}

#[test]
fn commands_work_even_if_the_socket_file_cannot_be_made() {
    let site = site();
    site.write("state/control.sock/in-the-way", "");
    let daemon = site.start();
    daemon.wait_for_log("cannot create the control socket");
    site.ok(&["set", "Main.setpoint", "6"]);
    assert_eq!(site.value("Main.doubled"), 12);
}

#[test]
fn nonsense_is_refused_and_a_silent_client_holds_nobody_up() {
    let site = site();
    let _daemon = site.start();
    let connect = || UnixStream::connect(site.path().join("state/control.sock")).unwrap();
    let _silent = connect();
    let mut stream = connect();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut answers = BufReader::new(stream.try_clone().unwrap()).lines();
    let (nested, endless) = ("[".repeat(9999) + "\n", "x".repeat(1 << 20));
    let requests: [&[u8]; 5] = [
        b"\n",
        b"\xff\x00\n",
        b"{\"command\":\"set\"}\n",
        nested.as_bytes(),
        endless.as_bytes(),
    ];
    for request in requests {
        stream.write_all(request).unwrap();
        let answer = answers.next().unwrap().unwrap();
        assert!(answer.starts_with("{\"refused\":"), "{answer}");
    }
    assert_eq!(site.status()["state"], "running");
}
