//! The certificates and keys that settings name, and the state that only its own gateway should have.

use std::process::Command;

use super::*;

/// Makes NAME.pem and NAME.key.
fn make_certificate(site: &Site, name: &str) {
    let make = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN={name} \
         -keyout {name}.key -out {name}.pem"
    );
    let mut openssl = Command::new("openssl");
    Ran::from(openssl.current_dir(site.path()).args(make.split(' '))).exits(0);
}

fn page_with(certificate: &Path, key: &Path) -> String {
    format!("[http]\nlisten = '127.0.0.1:0'\ncertificate = {certificate:?}\nkey = {key:?}")
}

#[test]
fn a_certificate_and_its_key_come_along_from_wherever_they_lie() {
    let (site, vault, spare) = (Site::new(PROGRAM, ""), Site::empty(), Site::empty());
    make_certificate(&vault, "farm");
    fs::rename(vault.path().join("farm.pem"), site.path().join("farm.pem")).unwrap();
    let key = vault.path().join("farm.key");
    site.set_settings(&page_with("farm.pem".as_ref(), &key));
    let (backup, secret) = (back_up(&site), fs::read(&key).unwrap());
    fs::remove_file(&key).unwrap();
    spare.ok(&["-c", "furrow.toml", "restore", "--outside", &backup]);
    assert_eq!((fs::read(&key).unwrap(), mode_of(&key)), (secret, 0o600));
    spare.start().wait_for_log("https://");
}

#[test]
fn a_deployed_certificate_comes_with_its_version_and_is_no_part_of_the_id() {
    let (site, spare) = (Site::new(PROGRAM, ""), Site::empty());
    let _daemon = site.start();
    let ids = [(); 2].map(|()| {
        let new = Site::new(
            PROGRAM,
            &page_with("farm.pem".as_ref(), "farm.key".as_ref()),
        );
        make_certificate(&new, "farm");
        site.ok(&["deploy", new.path().to_str().unwrap(), "--trial", "0s"]);
        site.status()["site_version"].take()
    });
    assert!(ids[0]["id"] == ids[1]["id"] && ids[0]["number"] != ids[1]["number"]);
    restore(&spare, &back_up(&site));
    spare.start().wait_for_log("https://");
}

#[test]
fn a_file_that_only_shares_its_name_with_some_text_is_no_part_of_the_site() {
    let site = Site::new(PROGRAM, "clock = 'rtc'");
    site.write("rtc", "a log");
    let daemon = site.start();
    site.ok(&["deploy", "."]);
    daemon.terminate();
    site.write("rtc", "a longer log");
    let _daemon = site.start();
    assert!(!site.status().to_string().contains("has been edited"));
}

#[test]
fn a_replaced_site_leaves_no_alarms_notices_or_bookmark_to_the_restored_one() {
    let (site, spare) = (site_that_ran("1.5"), site_that_ran("2.5"));
    let stale = ["alarms.log", "notify/phone.json", "mqtt-bookmark.json"];
    for name in stale {
        site.write(&format!("state/{name}"), "stale");
        spare.write(&format!("state/{name}"), "stale");
    }
    spare.ok(&["restore", "--replace", &back_up(&site)]);
    for name in stale {
        assert!(!spare.path().join("state").join(name).exists(), "{name}");
    }
    assert_starts_with(&spare, 1.5);
}

#[test]
fn a_version_holds_its_authorities_and_its_script_and_its_id_covers_them() {
    let (site, spare) = (Site::new(PROGRAM, ""), Site::empty());
    let daemon = site.start();
    let new = Site::new(PROGRAM, "[[notify]]\nname = 'sms'\ncommand = ['./sms.sh']");
    let trust = "opcua.authorities = ['trusted']\nopcua.revocation_lists = ['none-yet']";
    new.write("furrow.d/trust.toml", trust);
    fs::create_dir(new.path().join("none-yet")).unwrap();
    let mut ids = Vec::new();
    for (is_new_authority, word) in [(true, "one"), (true, "one"), (false, "two")] {
        if is_new_authority {
            make_certificate(&new, "authority");
            new.write(
                "trusted/ca.pem",
                fs::read(new.path().join("authority.pem")).unwrap(),
            );
        }
        let script = new.write("sms.sh", format!("#!/bin/sh\necho {word} > sent"));
        fs::set_permissions(script, Permissions::from_mode(0o755)).unwrap();
        site.ok(&["deploy", new.path().to_str().unwrap(), "--trial", "0s"]);
        ids.push(site.status()["site_version"]["id"].take());
    }
    assert!(ids[0] != ids[1] && ids[1] != ids[2], "{ids:?}");
    // The folder that it came from has never been deployed to.
    restore(&spare, &back_up(&new));
    spare.ok(&["notify", "test"]);
    drop((daemon, new));
    site.ok(&["check", "--deployed"]);
    site.ok(&["notify", "test"]);
    for gateway in [site, spare] {
        assert_eq!(fs::read(gateway.path().join("sent")).unwrap(), b"two\n");
    }
}
