use std::fs;
use std::os::unix::fs::PermissionsExt;

use opcua::crypto::X509;

use crate::support::Site;

const PROGRAM: &str = "PROGRAM Main VAR x : INT; END_VAR END_PROGRAM";
const CERTIFICATE: &str = "state/pki/own/cert.der";
const KEY: &str = "state/pki/private/private.pem";

pub fn own_certificate(site: &Site) -> X509 {
    X509::from_der(&fs::read(site.path().join(CERTIFICATE)).unwrap()).unwrap()
}

fn mode(site: &Site, name: &str) -> u32 {
    fs::metadata(site.path().join(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

#[test]
fn the_certificate_is_made_once_and_again_only_for_a_new_name() {
    let site = Site::new(PROGRAM, "[opcua]\nhostname = \"gw1.example\"");
    let daemon = site.start();
    assert!(
        daemon
            .opcua_endpoint()
            .starts_with("opc.tcp://gw1.example:")
    );
    daemon.terminate();
    let first = own_certificate(&site);
    for name in ["gw1.example", "localhost", "127.0.0.1"] {
        first.is_hostname_valid(name).unwrap();
    }
    assert_eq!(
        (mode(&site, KEY), mode(&site, "state/pki/private")),
        (0o600, 0o700)
    );

    fs::set_permissions(site.path().join(KEY), fs::Permissions::from_mode(0o644)).unwrap();
    site.start().terminate();
    assert_eq!(own_certificate(&site).thumbprint(), first.thumbprint());
    assert_eq!(mode(&site, KEY), 0o600);

    site.set_settings("[opcua]\nhostname = \"192.0.2.7\"");
    assert!(site.start().terminate().contains("does not name 192.0.2.7"));
    own_certificate(&site)
        .is_hostname_valid("192.0.2.7")
        .unwrap();
    assert_eq!(
        fs::read(site.path().join(format!("{CERTIFICATE}.old1"))).unwrap(),
        first.to_der().unwrap()
    );
}

#[test]
fn a_damaged_pair_is_set_aside_and_replaced() {
    let site = Site::new(PROGRAM, "[opcua]");
    site.write(KEY, "half a key");
    site.write(CERTIFICATE, "half a certificate");
    let log = site.start().terminate();
    assert!(
        log.contains("is not an RSA key") && log.contains("is damaged"),
        "{log}"
    );
    assert_eq!(
        fs::read(site.path().join(format!("{KEY}.old1"))).unwrap(),
        b"half a key"
    );
    assert_eq!(own_certificate(&site).key_length().unwrap(), 2048);
}

#[test]
fn a_folder_that_cannot_be_written_does_not_stop_the_site() {
    let site = Site::new(PROGRAM, "[opcua]");
    site.write("state/pki", "a file in the way");
    let log = site.start().terminate();
    assert!(
        log.contains("cannot keep an OPC UA certificate")
            && log.contains("until furrow is restarted"),
        "{log}"
    );
}

#[test]
fn trust_says_what_is_wrong_with_its_file() {
    let site = Site::new(PROGRAM, "[opcua]");
    site.ok(&["opcua", "trust"]).says(&["No client is waiting"]);
    site.run(&["opcua", "trust", "main.st"])
        .exits(1)
        .says(&["main.st is not a certificate"]);
    site.run(&["opcua", "trust", "client.der"])
        .exits(1)
        .says(&["client.der is neither a file nor a refused certificate"]);
    site.run(&["opcua", "trust", "."])
        .exits(1)
        .says(&["cannot read"]);
}
