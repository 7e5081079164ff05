//! The routes of the status page. tests/page drives the page itself in a browser.

pub mod client;
mod descriptions;
mod login;
mod monitoring;
mod panel;
mod variables;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::Value;

use crate::support::{Daemon, PATIENCE, Ran, Site};

pub const PAGE_ON: &str = "[http]\nlisten = \"127.0.0.1:0\"\n";
const EMPTY_PROGRAM: &str = "PROGRAM Main VAR x : INT; END_VAR END_PROGRAM";

#[derive(Debug)]
pub struct Response {
    pub code: u16,
    head: String,
    pub body: String,
}

impl Response {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

pub fn get(daemon: &Daemon, target: &str) -> Response {
    send(daemon, &format!("GET {target} HTTP/1.0\r\n\r\n"))
}

fn send(daemon: &Daemon, request: &str) -> Response {
    let mut stream = TcpStream::connect(daemon.http_address()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    Response {
        code: head[9..12].parse().unwrap(),
        head: head.into(),
        body: body.into(),
    }
}

#[test]
fn the_page_is_off_until_the_settings_or_the_environment_ask_for_it() {
    let site = Site::new(EMPTY_PROGRAM, "");
    assert!(!site.start().terminate().contains("status page"));
    let daemon = Daemon::spawn(
        site.command(&["run"])
            .env("FURROW_HTTP__LISTEN", "localhost:0"),
    );
    let page = get(&daemon, "/");
    assert!(
        page.code == 200 && page.body.contains("<title>furrow"),
        "{page:?}"
    );
    assert!(
        page.head
            .contains("content-security-policy: default-src 'self'"),
        "{page:?}"
    );
}

#[test]
fn a_wrong_or_busy_address_gets_one_clear_message() {
    let site = Site::new(EMPTY_PROGRAM, "[http]\nlisten = \"8080\"");
    site.run(&["check"])
        .exits(1)
        .says(&["furrow.toml:4", "127.0.0.1:8080"]);
    site.set_settings("[http]\nport = 8080");
    site.run(&["check"])
        .exits(1)
        .says(&["furrow.toml:4", "port"]);
    site.set_settings("");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let ran = Ran::from(site.command(&["run"]).env("FURROW_HTTP__LISTEN", &address));
    assert_eq!(
        ran.exits(1)
            .says(&[&address, "in use"])
            .stderr
            .lines()
            .count(),
        1
    );
}

#[test]
fn nothing_can_be_changed_and_bad_requests_are_refused() {
    let site = Site::new(EMPTY_PROGRAM, PAGE_ON);
    let daemon = site.start();
    for method in ["POST", "PUT", "DELETE"] {
        assert_eq!(
            send(
                &daemon,
                &format!("{method} /api/values?path=Main.x HTTP/1.0\r\n\r\n")
            )
            .code,
            405
        );
    }
    assert_eq!(get(&daemon, "/page/../furrow.toml").code, 404);
    assert_eq!(get(&daemon, "/api/variables?from=-1").code, 400);
    assert_eq!(send(&daemon, "nonsense\r\n\r\n").code, 400);
    assert_eq!(get(&daemon, "/healthz").code, 200);
}

#[test]
fn idle_connections_neither_pile_up_nor_lock_others_out() {
    let site = Site::new(EMPTY_PROGRAM, PAGE_ON);
    let daemon = site.start();
    let idle: Vec<_> = (0..140)
        .map(|_| TcpStream::connect(daemon.http_address()).unwrap())
        .collect();
    assert_eq!(get(&daemon, "/healthz").code, 200);
    idle[0].set_read_timeout(Some(PATIENCE)).unwrap();
    assert_eq!((&idle[0]).read(&mut [0]).unwrap(), 0);
    daemon.terminate();
}
