use std::fs::File;
use std::net::TcpListener;

use crate::support::{Ran, Site};

const PROGRAM: &str = "
PROGRAM Main
VAR setpoint, result, sometimes, probe : INT; END_VAR
result := setpoint * 2;
IF result > 9 THEN sometimes := 0; END_IF
END_PROGRAM";

fn hash_password(site: &Site, input: &[u8]) -> Ran {
    let file = File::open(site.write("password", input)).unwrap();
    Ran::from(site.command(&["opcua", "hash-password"]).stdin(file))
}

fn user(name: &str, hash: &str) -> String {
    format!(
        "[[opcua.users]]\nname = \"{name}\"\npassword_hash = \"{}\"\n",
        hash.trim()
    )
}

#[test]
fn check_warns_of_a_writable_variable_that_every_scan_overwrites() {
    let settings = r#"[opcua]
        writable = ["Main.*"]
        [[devices]]
        name = "probe"
        tcp = "127.0.0.1:5020"
        inputs = [{ var = "Main.probe", table = "input", address = 0, format = "i16" }]"#;
    let report = Site::new(PROGRAM, settings).ok(&["check", "--json"]).json();
    let warnings = report["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|problem| problem["code"] == "W0770");
    let messages: Vec<_> = warnings
        .map(|warning| {
            warning["message"]
                .as_str()
                .unwrap()
                .split(" on every")
                .next()
                .unwrap()
        })
        .collect();
    assert_eq!(
        messages,
        [
            "an input mapping overwrites `Main.probe`",
            "the program overwrites `Main.result`"
        ]
    );
}

#[test]
fn a_wrong_setting_is_named_with_its_line() {
    let site = Site::new(PROGRAM, "");
    let hash = hash_password(&site, b"secret\n").exits(0).stdout;
    let cases = [
        ("security = []".into(), "offers no way to connect"),
        ("security = [\"encrypted\"]".into(), "encrypt"),
        ("anonymous = true".into(), "anonymous"),
        (
            "hostname = \"opc.tcp://gw1:4840\"".into(),
            "is not a host's name",
        ),
        ("writeable = []".into(), "writable"),
        (user("scada", "secret"), "furrow opcua hash-password"),
        (
            user("scada", &hash.replace("m=19456", "m=999999999")),
            "more than 256 MiB",
        ),
        (user("", &hash), "must not be empty"),
        (user("scada", &hash).repeat(2), "two users named `scada`"),
    ];
    for (table, message) in cases {
        site.set_settings(&format!("[opcua]\n{table}"));
        site.run(&["check"])
            .exits(1)
            .says(&["furrow.toml:", message]);
    }
    site.set_settings(&format!(
        "[opcua]\nsecurity = [\"none\"]\n{}",
        user("scada", &hash)
    ));
    site.ok(&["check"]).says(&["W0771"]);
}

#[test]
fn a_password_is_one_line_of_text_and_gets_a_fresh_salt() {
    let site = Site::empty();
    let hash = || hash_password(&site, b"secret").exits(0).stdout;
    assert!(hash().starts_with("$argon2id$") && hash() != hash());
    hash_password(&site, b"\n").exits(1).says(&["empty"]);
    hash_password(&site, b"two\nlines")
        .exits(1)
        .says(&["one line"]);
    hash_password(&site, b"caf\xe9").exits(1).says(&["UTF-8"]);
}

#[test]
fn a_port_in_use_is_one_clear_line() {
    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = holder.local_addr().unwrap();
    let site = Site::new("PROGRAM Main END_PROGRAM", "");
    site.write(
        "furrow.toml",
        format!("[plc]\nsources = [\"main.st\"]\n[opcua]\nlisten = \"{address}\""),
    );
    let ran = site.run(&["run"]).exits(1);
    assert_eq!(
        ran.stderr,
        format!(
            "error: cannot listen for OPC UA on {address}: the port is in use; change `opcua.listen`\n"
        )
    );
}
