//! Fuzzes the control socket of a real daemon. The other parsers' turn is in `src/fuzz`.

#[path = "../../../src/fuzz/campaign.rs"]
mod campaign;
#[path = "../../../src/fuzz/mutate.rs"]
mod mutate;

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;

use serde_json::Value;

use crate::support::{PATIENCE, Site};

#[test]
fn every_line_on_the_control_socket_gets_an_answer() {
    let program = campaign::seeds(&["tests/fuzz/every-kind.st"], &["st"]).concat();
    let site = Site::new(&program, "cycle = \"1ms\"");
    let daemon = site.start();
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
                .write_all(&request.chain([b'\n']).collect::<Vec<_>>())
                .unwrap();
            let answer: Value = serde_json::from_str(&answers.next().unwrap().unwrap()).unwrap();
            assert!(answer.get("done").is_some() || answer["refused"].is_string());
            answer.get("done").is_some()
        },
    );

    assert!(site.status()["fault"].is_null());
    let log = daemon.terminate();
    assert!(!log.contains("panicked"), "{log}");
}
