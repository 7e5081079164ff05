//! Has a released binary write and answer all that the other tests compare with.

use std::fs;

use super::answers::SURVEYS;
use super::gateway::{Gateway, PINNED_AT};
use super::{copy_folder, deployed, folder};
use crate::support::wait_until;

#[test]
#[ignore = "it writes the data: see README.md"]
fn pin_a_release() {
    let given = |name| std::env::var(name).expect("run tests/integration/released/pin");
    let release = folder().join(given("PIN_VERSION"));
    let fresh = || {
        if fs::exists(PINNED_AT).unwrap() {
            fs::remove_dir_all(PINNED_AT).unwrap();
        }
        Gateway::released(&release, given("PIN_BINARY").into())
    };
    store(&fresh());
    deployed::store(&fresh().within(deployed::SITE));
    fs::create_dir(release.join("answers")).unwrap();
    for (name, survey) in SURVEYS {
        let facts = survey(&fresh().with_state("clean"));
        let text: String = facts.into_iter().map(|fact| fact + "\n").collect();
        fs::write(release.join(format!("answers/{name}.txt")), text).unwrap();
    }
}

fn store(gateway: &Gateway) {
    let keep = |name: &str, text: String| fs::write(gateway.release.join(name), text).unwrap();
    let keep_state = |name| copy_folder(&gateway.folder.join("state"), &gateway.release.join(name));
    let keep_values = |name| keep(name, format!("{:#}\n", gateway.kept_values()));

    // An earlier program leaves a dormant value, and one to be renamed.
    let retired = "retired : INT := 7;";
    gateway.edit("main.st", |text| {
        text.replace("litres", "total")
            .replace("(* retired *)", retired)
    });
    let daemon = gateway.start();
    gateway.ok(&["set", "Main.total", "1250.5"]);
    daemon.terminate();
    gateway.edit("main.st", |text| {
        text.replace("total", "litres").replace(retired, "")
    });

    gateway.ok(&["opcua", "trust", "client/own/cert.der"]);
    let daemon = gateway.start();
    wait_until("it to run", || gateway.status()["state"] == "running");
    for (path, value) in gateway.set_points() {
        gateway.ok(&["set", "--", &path, &value]);
    }
    keep_values("clean.json");
    daemon.terminate();
    keep_state("clean");
    keep("export.json", gateway.ok(&["retain", "export"]).stdout);

    let daemon = gateway.start();
    wait_until("the valve to open", || gateway.board.coil(0));
    gateway.ok(&["set", "Main.litres", "2000.25"]);
    keep_values("killed.json");
    drop(daemon);
    keep_state("killed");

    let daemon = gateway.start();
    gateway.ok(&["stop"]);
    daemon.terminate();
    keep_state("stopped");
}
