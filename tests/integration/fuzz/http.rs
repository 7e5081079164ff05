//! The queries and orders of the HTTP API. An input is a method, a target and a body.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use super::{assert_unharmed, campaign, site, start};
use crate::http::PAGE_ON;
use crate::support::PATIENCE;

const TOKEN: &str = "0123456789abcdef0123456789abcdef0123456789abcdef";
/// An export may go on for far longer.
const MOST_READ: u64 = 64 << 10;

fn request(input: &[u8]) -> Vec<u8> {
    let mut parts = input.splitn(3, |&byte| byte == b' ');
    let [method, target, body] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let method = if method == b"POST" { "POST" } else { "GET" };
    let escaped = target.iter().map(|&byte| match byte.is_ascii_graphic() {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    });
    let head = format!(
        "{method} /{} HTTP/1.0\r\nAuthorization: Bearer {TOKEN}\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n",
        escaped.skip(1).take(4000).collect::<String>(),
        body.len().min(4000)
    );
    [head.as_bytes(), &body[..body.len().min(4000)]].concat()
}

#[test]
fn every_request_gets_an_answer() {
    let site = site(&format!(
        "[history]\n{PAGE_ON}writable = ['Main.beds', 'Main.soak', 'Main.level', 'Main.mode']
         [[http.tokens]]\nname = 'fuzzer'\ntoken_file = 'token'\nrole = 'admin'"
    ));
    site.write("token", TOKEN);
    let daemon = start(&site);
    let address = daemon.http_address();
    campaign::run("http", &campaign::seed_lines("http.txt"), 100, |input| {
        let mut stream = TcpStream::connect(&address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(&request(input)).unwrap();
        let mut lines = BufReader::new(stream.take(MOST_READ)).split(b'\n');
        let status = String::from_utf8(lines.next().unwrap().unwrap()).unwrap();
        assert_ne!(&status[9..12], "500");
        // The live stream has no end, and a request that is refused unread may end in a reset.
        lines
            .map_while(Result::ok)
            .find(|line| line.starts_with(b"data:"));
        status[9..].starts_with('2')
    });
    assert_unharmed(daemon);
}
