//! A script's side of the panel's API.

use std::fs::File;
use std::io::{BufRead, BufReader, Lines, Write};
use std::net::TcpStream;

use serde_json::{Map, Value, json};

use super::{PAGE_ON, Response, send};
use crate::support::{Daemon, PATIENCE, Ran, Site};

pub const PASSWORD: &str = "tomato";

pub const PROGRAM: &str = "
TYPE Mode : (Off, Auto); END_TYPE
FUNCTION_BLOCK Bed
  VAR_OUTPUT open : BOOL; END_VAR
  VAR hidden : INT := 7; pause : TON; END_VAR
END_FUNCTION_BLOCK
PROGRAM Main
  VAR RETAIN
    {attribute 'label' := 'Dry below'} {attribute 'unit' := '%'} {attribute 'range' := '5..60'}
    dry : REAL := 30.0;
  END_VAR
  VAR
    mode : Mode;
    run : TIME := T#5m;
    fixed : INT;
    {attribute 'alarm' := 'Tank is low'} tankLow : BOOL;
    beds : ARRAY[1..2] OF Bed;
    control : PidController;
  END_VAR
END_PROGRAM";

pub const WRITABLE: &str = "writable = ['Main.dry', 'Main.mode', 'Main.run']";

/// `more` goes on from inside `[http]`. There is a user for each role, named after it.
pub fn site(more: &str) -> Site {
    let site = Site::new(PROGRAM, "");
    set_http(&site, more);
    for role in ["read", "operate", "admin"] {
        with_password(&site, &["user", "add", role, "--role", role], PASSWORD);
    }
    site
}

pub fn set_http(site: &Site, more: &str) {
    site.set_settings(&format!("clock = 'rtc'\n{PAGE_ON}{more}"));
}

pub fn with_password(site: &Site, arguments: &[&str], password: &str) {
    let input = File::open(site.write("password", password)).unwrap();
    Ran::from(site.command(arguments).stdin(input)).exits(0);
}

#[derive(Clone)]
pub struct Client<'a> {
    daemon: &'a Daemon,
    headers: String,
}

impl<'a> Client<'a> {
    pub fn new(daemon: &'a Daemon) -> Self {
        let headers = String::new();
        Self { daemon, headers }
    }

    #[track_caller]
    pub fn of(daemon: &'a Daemon, user: &str) -> Self {
        let stranger = Self::new(daemon);
        let answer = stranger.log_in(user, PASSWORD).is(200);
        let cookie = answer.header("set-cookie").split(';').next().unwrap();
        stranger.with(&format!("Cookie: other=1; {cookie}"))
    }

    pub fn with(&self, header: &str) -> Self {
        Self {
            daemon: self.daemon,
            headers: format!("{}{header}\r\n", self.headers),
        }
    }

    pub fn get(&self, target: &str) -> Response {
        send(self.daemon, &self.head_of_get(target))
    }

    fn head_of_get(&self, target: &str) -> String {
        format!("GET {target} HTTP/1.0\r\n{}\r\n", self.headers)
    }

    pub fn post(&self, target: &str, body: Value) -> Response {
        let sender = self.with("Content-Type: application/json");
        sender.post_text(target, &body.to_string())
    }

    pub fn post_text(&self, target: &str, body: &str) -> Response {
        let headers = self
            .with(&format!("Content-Length: {}", body.len()))
            .headers;
        let request = format!("POST {target} HTTP/1.0\r\n{headers}\r\n{body}");
        send(self.daemon, &request)
    }

    pub fn log_in(&self, name: &str, password: &str) -> Response {
        self.post("/api/login", json!({"name": name, "password": password}))
    }

    pub fn write(&self, path: &str, value: impl Into<Value>) -> Response {
        self.post("/api/write", json!({"path": path, "value": value.into()}))
    }

    pub fn open_stream(&self, query: &str) -> BufReader<TcpStream> {
        let mut stream = TcpStream::connect(self.daemon.http_address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let request = self.head_of_get(&format!("/api/live?{query}"));
        stream.write_all(request.as_bytes()).unwrap();
        BufReader::new(stream)
    }

    pub fn follow(&self, query: &str) -> Updates {
        let mut updates = Updates {
            lines: self.open_stream(query).lines(),
            paths: Vec::new(),
            values: Map::new(),
            latest: Value::Null,
        };
        assert!(updates.advance());
        updates
    }
}

pub struct Updates {
    lines: Lines<BufReader<TcpStream>>,
    paths: Vec<String>,
    /// By path, from all messages so far.
    pub values: Map<String, Value>,
    pub latest: Value,
}

impl Updates {
    /// False at the end of the stream.
    pub fn advance(&mut self) -> bool {
        let mut lines = self.lines.by_ref().map(Result::unwrap);
        let Some(line) = lines.find(|line| line.starts_with("data:")) else {
            return false;
        };
        self.latest = serde_json::from_str(&line["data:".len()..]).unwrap();
        if let Ok(paths) = serde_json::from_value(self.latest["paths"].clone()) {
            self.paths = paths;
        }
        for (index, value) in self.latest["values"].as_object().into_iter().flatten() {
            let path = self.paths[index.parse::<usize>().unwrap()].clone();
            self.values.insert(path, value.clone());
        }
        true
    }

    /// A message comes each second, so this does not wait for ever.
    #[track_caller]
    pub fn until(&mut self, wanted: impl Fn(&Self) -> bool) {
        let began = std::time::Instant::now();
        while !wanted(self) {
            assert!(
                self.advance() && began.elapsed() < PATIENCE,
                "{:?}",
                self.values
            );
        }
    }

    #[track_caller]
    pub fn ends(mut self) {
        let began = std::time::Instant::now();
        while self.advance() {
            assert!(began.elapsed() < PATIENCE, "the stream goes on");
        }
    }
}

impl Response {
    #[track_caller]
    pub fn is(self, code: u16) -> Self {
        assert_eq!(self.code, code, "{self:?}");
        self
    }

    #[track_caller]
    pub fn refuses(self, code: u16, reason: &str) {
        let error = self.is(code).json()["error"].take();
        assert!(error.as_str().unwrap().contains(reason), "{error}");
    }

    /// Empty if it is not there.
    pub fn header(&self, name: &str) -> &str {
        let mut pairs = self.head.lines().filter_map(|line| line.split_once(": "));
        pairs.find(|pair| pair.0 == name).map_or("", |pair| pair.1)
    }
}
