//! The manual's rollout, through a real sshd on loopback to gateways that are folders.

use std::fs::Permissions;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::*;

const GATEWAYS: [&str; 3] = ["north", "south", "east"];

fn executable(folder: &Site, name: &str, text: &str) {
    std::fs::set_permissions(folder.write(name, text), Permissions::from_mode(0o755)).unwrap();
}

/// Each gateway has a key of its own, whose sessions start in that gateway's folder. `bin/ssh` in
/// `office` is the real ssh with these settings in place of the user's.
fn serve(office: &Site, gateways: &[(Site, Daemon)]) -> Daemon {
    let folder = office.path().display();
    let make_key = |name: &str| {
        let mut keygen = Command::new("ssh-keygen");
        keygen
            .args(["-q", "-t", "ed25519", "-N", "", "-f"])
            .arg(office.path().join(name));
        Ran::from(&mut keygen).exits(0);
        std::fs::read_to_string(office.path().join(format!("{name}.pub"))).unwrap()
    };
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    office.write(
        "known_hosts",
        format!("[127.0.0.1]:{port} {}", make_key("host")),
    );
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_furrow"))
        .parent()
        .unwrap()
        .display();
    let (mut keys, mut hosts) = (String::new(), String::new());
    for (name, (site, _)) in GATEWAYS.iter().zip(gateways) {
        let session = format!(
            "cd {} && PATH={binaries}:$PATH sh -c \\\"$SSH_ORIGINAL_COMMAND\\\"",
            site.path().display()
        );
        keys += &format!("restrict,command=\"{session}\" {}", make_key(name));
        hosts += &format!("Host {name}\nIdentityFile {folder}/{name}\n");
    }
    office.write("authorized_keys", keys);
    office.write(
        "ssh_config",
        format!("{hosts}Host *\nHostName 127.0.0.1\nPort {port}\nIdentitiesOnly yes\nUserKnownHostsFile {folder}/known_hosts\n"),
    );
    executable(
        office,
        "bin/ssh",
        &format!("#!/bin/sh\nexec /usr/bin/ssh -F {folder}/ssh_config \"$@\"\n"),
    );
    let settings = office.write(
        "sshd_config",
        format!(
            "ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/authorized_keys
            StrictModes no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\nPidFile none\n"
        ),
    );
    if rustix::process::geteuid().is_root() {
        // As root it insists on this empty folder, which its service would have made.
        std::fs::create_dir_all("/run/sshd").unwrap();
    }
    assert!(
        std::fs::exists("/usr/sbin/sshd").unwrap(),
        "install openssh-server and rsync"
    );
    let sshd = Daemon::spawn(
        Command::new("/usr/sbin/sshd")
            .args(["-D", "-e", "-f"])
            .arg(settings),
    );
    sshd.wait_for_log("Server listening");
    sshd
}

#[test]
fn a_rollout_stops_at_the_first_gateway_that_fails() {
    let (office, gateways) = (Site::empty(), GATEWAYS.map(|_| running()));
    let _sshd = serve(&office, &gateways);
    let manual = include_str!("../../../docs/deploy.md");
    let mut blocks = manual
        .split("```")
        .filter_map(|block| block.strip_prefix("sh\n"));
    executable(
        &office,
        "rollout",
        blocks.find(|block| block.starts_with("#!")).unwrap(),
    );
    let roll_out = |new: &Site| {
        let path = format!(
            "{}/bin:{}",
            office.path().display(),
            std::env::var("PATH").unwrap()
        );
        let mut script = Command::new("sh");
        script
            .arg(office.path().join("rollout"))
            .arg(new.path())
            .args(GATEWAYS);
        Ran::from(script.env("PATH", path).env("SOAK", "1"))
    };
    let editions = || {
        gateways
            .each_ref()
            .map(|(site, _)| site.value("Main.edition"))
    };

    roll_out(&edition(2)).exits(0);
    assert_eq!(editions(), [2, 2, 2]);
    let ids = gateways.each_ref().map(|(site, _)| id(site));
    assert!(ids.iter().all(|id| *id == ids[0]), "{ids:?}");

    // It passes every check, and then faults on its second scan, in the south alone.
    gateways[1].0.ok(&["set", "Main.note", "1"]);
    let fragile = "seen := seen + note; x := 1 / (2 - seen)";
    let new = Site::new(&program(3).replace("x := 1 / divisor", fragile), SETTINGS);
    roll_out(&new).exits(1).says(&["== south"]);
    assert_runs(&gateways[1].0, 2, 42);
    assert_eq!(editions(), [3, 2, 2]);
    assert_eq!(standings(&gateways[2].0), ["good", "good"]);

    // Nothing faults, but it has cut off its device.
    let mut relays = crate::support::Device::start();
    relays.stop();
    let cut_off = roll_out(&Site::new(&program(4), &valve_at(&relays, 0)));
    cut_off.exits(1).says(&["relays is offline"]);
    assert_eq!(editions(), [4, 2, 2]);
    assert_eq!(standings(&gateways[0].0).last().unwrap(), "trial");
}
