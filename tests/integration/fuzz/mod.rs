//! Fuzzes all that a real daemon listens to, and the language server. The other parsers' turn is in
//! `tests/unit/fuzz`.

#[path = "../../unit/fuzz/campaign.rs"]
mod campaign;
mod editor;
#[path = "../../unit/fuzz/guide.rs"]
mod guide;
mod http;
mod mqtt;
#[path = "../../unit/fuzz/mutate.rs"]
mod mutate;
mod opcua;

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use serde_json::Value;

use crate::modbus_server::{self, Panel};
use crate::support::{Daemon, PATIENCE, Site};

/// Under `bench/fuzz`, this is the one process that has libFuzzer in it.
fn fuzzed(site: &Site, command: &str) -> Command {
    let Some(binary) = std::env::var_os("FURROW_FUZZ_BINARY") else {
        return site.command(&[command]);
    };
    let mut guided = Command::new(binary);
    guided.current_dir(site.path()).arg(command).env_clear();
    guided.envs(std::env::vars_os().filter(|(name, _)| name == guide::SOCKET));
    // Or else the daemon starts itself afresh, and finds the guide's socket taken.
    guided.env("MALLOC_ARENA_MAX", "1");
    guided
}

fn start(site: &Site) -> Daemon {
    let daemon = Daemon::spawn(&mut fuzzed(site, "run"));
    daemon.wait_until_ready();
    daemon
}

#[track_caller]
fn assert_unharmed(daemon: Daemon) {
    let log = daemon.terminate();
    let panic = log.find("panicked").map(|at| &log[at..]);
    assert!(panic.is_none(), "{:.2000}", panic.unwrap_or_default());
}

/// With a variable of every kind.
fn site(settings: &str) -> Site {
    let program = campaign::seed_file("every-kind.st");
    Site::new(
        &program,
        &format!("cycle = \"1ms\"\nclock = \"rtc\"\n{settings}"),
    )
}

#[test]
fn every_line_on_the_control_socket_gets_an_answer() {
    let site = site("");
    let daemon = start(&site);
    let stream = UnixStream::connect(site.path().join("state/control.sock")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut answers = BufReader::new(&stream).lines();

    campaign::run(
        "control",
        &campaign::seed_lines("requests.txt"),
        300,
        |input| {
            let request = input.iter().copied().filter(|&byte| byte != b'\n');
            (&stream)
                .write_all(&request.chain(*b"\n").collect::<Vec<_>>())
                .unwrap();
            let answer: Value = serde_json::from_str(&answers.next().unwrap().unwrap()).unwrap();
            assert!(answer.get("done").is_some() || answer["refused"].is_string());
            answer.get("done").is_some()
        },
    );

    assert!(site.status()["fault"].is_null());
    assert_unharmed(daemon);
}

#[test]
fn every_request_to_the_modbus_server_gets_an_answer() {
    let program = "PROGRAM Main VAR on : ARRAY[1..10] OF BOOL; rate : REAL; count : SINT;
        run : TIME; crop : STRING(3); END_VAR END_PROGRAM";
    let points = r#"points = [
      { var = "Main.on", table = "coil", address = 0, count = 10, writable = true },
      { var = "Main.on", table = "discrete", address = 0, count = 10 },
      { var = "Main.rate", table = "input", address = 0, format = "bcd32" },
      { var = "Main.rate", table = "holding", address = 0, format = "f32", writable = true },
      { var = "Main.count", table = "holding", address = 2, format = "sm16", writable = true },
      { var = "Main.on", table = "holding", address = 3, bit = 0, count = 10, writable = true },
      { var = "Main.run", table = "holding", address = 4, format = "f32", writable = true },
      { var = "Main.crop", table = "holding", address = 6, format = "string", registers = 2, writable = true },
    ]"#;
    let settings = modbus_server::settings(points);
    let site = Site::new(program, &format!("cycle = \"1ms\"\n{settings}"));
    let daemon = start(&site);
    let mut panel = Panel::connect(&daemon);

    let seeds = campaign::seed_lines("modbus.txt");
    campaign::run("modbus-server", &seeds, 1000, |input| {
        let mut request = campaign::numbers_as_bytes(input);
        request.resize(request.len().clamp(1, 253), 0);
        let answer = panel.ask(&request);
        assert!(matches!(answer, Ok(_) | Err(1..=4)), "{answer:?}");
        answer.is_ok()
    });

    assert_unharmed(daemon);
}
