//! Connections that are not a well-behaved client's.

use std::io::{Read, Write};
use std::net::TcpStream;

use opcua::types::StatusCode;

use super::serve;
use crate::support::{Daemon, PATIENCE, Scada, Site};

const PROGRAM: &str = "PROGRAM Main VAR x : INT := 7; END_VAR END_PROGRAM";

pub struct Socket(pub TcpStream);

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

impl Socket {
    pub fn connect(daemon: &Daemon) -> Self {
        let stream =
            TcpStream::connect(daemon.opcua_endpoint().trim_start_matches("opc.tcp://")).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(stream)
    }

    fn send(&mut self, tag: &[u8; 4], body: &[u8]) -> &mut Self {
        self.0
            .write_all(&[tag, &(body.len() as u32 + 8).to_le_bytes(), body].concat())
            .unwrap();
        self
    }

    #[track_caller]
    pub fn expect(&mut self, tag: &[u8; 4]) -> Vec<u8> {
        let mut header = [0; 8];
        self.0.read_exact(&mut header).unwrap();
        let mut body = vec![0; u32::from_le_bytes(header[4..].try_into().unwrap()) as usize - 8];
        self.0.read_exact(&mut body).unwrap();
        assert_eq!(&header[..4], tag, "{}", String::from_utf8_lossy(&body));
        body
    }

    #[track_caller]
    fn refusal(&mut self) -> StatusCode {
        u32::from_le_bytes(self.expect(b"ERRF")[..4].try_into().unwrap()).into()
    }

    pub fn hello(daemon: &Daemon, path: &str) -> Self {
        let mut socket = Self::connect(daemon);
        let limits = [0_u32, 65_535, 65_535, 0, 0].map(u32::to_le_bytes).concat();
        socket.send(
            b"HELF",
            &[
                limits,
                sized(format!("{}{path}", daemon.opcua_endpoint()).as_bytes()),
            ]
            .concat(),
        );
        socket
    }

    /// Asks for a channel, in clear whatever the policy.
    pub fn open(daemon: &Daemon, policy: &str, certificate: &[u8]) -> Self {
        let mut socket = Self::hello(daemon, "");
        socket.expect(b"ACKF");
        let policy =
            sized(format!("http://opcfoundation.org/UA/SecurityPolicy#{policy}").as_bytes());
        let sequence = [1_u32, 1].map(u32::to_le_bytes).concat();
        let (open_request, empty_request_header) = ([1, 0, 0xBE, 0x01], [0; 29]);
        let issue_without_security = [0_u32, 0, 1, 0, 600_000].map(u32::to_le_bytes).concat();
        let security = [&[0; 4][..], &policy, &sized(certificate), &sized(&[])].concat();
        socket.send(
            b"OPNF",
            &[
                &security[..],
                &sequence,
                &open_request,
                &empty_request_header,
                &issue_without_security,
            ]
            .concat(),
        );
        socket
    }
}

#[test]
fn garbage_is_refused_at_once_and_logged_once() {
    let (_site, daemon, scada) = serve(PROGRAM, "");
    for _ in 0..3 {
        let mut browser = Socket::connect(&daemon);
        browser.0.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
        assert_eq!(browser.refusal(), StatusCode::BadTcpMessageTypeInvalid);
    }
    let mut huge = Socket::connect(&daemon);
    huge.0.write_all(b"HELF\xff\xff\xff\xff").unwrap();
    assert_eq!(huge.refusal(), StatusCode::BadTcpMessageTooLarge);
    Socket::hello(&daemon, "/path").expect(b"ACKF");
    assert_eq!(
        Socket::hello(&daemon, "0 is no port").refusal(),
        StatusCode::BadTcpEndpointUrlInvalid
    );
    daemon.wait_for_log("a URL that starts with opc.tcp://");
    assert_eq!(
        daemon.log().matches("what it sent is not OPC UA").count(),
        1
    );

    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..30 {
        let mut socket = Socket::open(&daemon, "None", &[]);
        socket.expect(b"OPNF");
        let noise: Vec<_> = std::iter::repeat_with(|| random.u8(..)).take(100).collect();
        assert!(socket.send(b"MSGF", &noise).refusal().is_bad());
    }
    assert_eq!(scada.value("Main.x"), 7_i16.into());
}

#[test]
fn idle_connections_lock_nobody_out_and_do_not_hold_up_the_end() {
    let (_site, daemon, earlier) = serve(PROGRAM, "");
    let mut idle: Vec<_> = (0..120).map(|_| Socket::connect(&daemon)).collect();
    assert_eq!(Scada::connect(&daemon).value("Main.x"), 7_i16.into());
    assert_eq!(earlier.value("Main.x"), 7_i16.into());
    assert_eq!(
        idle[0].0.read(&mut [0]).unwrap(),
        0,
        "the oldest has lost its place"
    );
    daemon.terminate();
}

#[test]
fn one_connection_too_many_is_told_so() {
    let (_site, daemon, first) = serve(PROGRAM, "");
    // A Read with no session, which the library answers with a fault.
    let ask = || {
        let mut socket = Socket::open(&daemon, "None", &[]);
        let channel = socket.expect(b"OPNF")[..4].to_vec();
        let token_and_sequence = [1_u32, 2, 2].map(u32::to_le_bytes).concat();
        socket.send(
            b"MSGF",
            &[
                &channel[..],
                &token_and_sequence,
                &[1, 0, 0x77, 0x02],
                &[0; 29 + 16],
            ]
            .concat(),
        );
        socket
    };
    let mut others: Vec<_> = (1..100).map(|_| ask()).collect();
    others
        .iter_mut()
        .for_each(|other| drop(other.expect(b"MSGF")));
    assert_eq!(ask().refusal(), StatusCode::BadTcpServerTooBusy);
    daemon.wait_for_log("there are 100 connections already");
    assert_eq!(first.value("Main.x"), 7_i16.into());
}

#[test]
fn by_default_a_stranger_gets_no_session_and_no_use_of_the_key() {
    let site = Site::new(PROGRAM, "[opcua]");
    let daemon = site.start();
    let mut plain = Socket::open(&daemon, "None", &[]);
    plain.expect(b"OPNF");
    let create_session = [[0; 16].as_slice(), &[1, 0, 0xCD, 0x01]].concat();
    assert_eq!(
        plain.send(b"MSGF", &create_session).refusal(),
        StatusCode::BadSecurityModeRejected
    );
    daemon.wait_for_log("add \"none\" to `opcua.security`");

    let certificate = super::certificates::own_certificate(&site)
        .to_der()
        .unwrap();
    let refusal = |policy, certificate: &[u8]| Socket::open(&daemon, policy, certificate).refusal();
    assert_eq!(
        refusal("Basic128Rsa15", &certificate),
        StatusCode::BadSecurityPolicyRejected
    );
    assert_eq!(
        refusal("Basic256Sha256", b"not one"),
        StatusCode::BadCertificateInvalid
    );
    assert_eq!(
        refusal("Basic256Sha256", &certificate),
        StatusCode::BadCertificateUntrusted
    );

    // The serial number is all that has to differ.
    for serial in 0..60 {
        let mut another = certificate.clone();
        another[18] = serial;
        assert_eq!(
            refusal("Basic256Sha256", &another),
            StatusCode::BadCertificateUntrusted
        );
    }
    assert_eq!(
        std::fs::read_dir(site.path().join("state/pki/rejected"))
            .unwrap()
            .count(),
        50
    );

    // Once trusted, it still gets nowhere with a request that is not encrypted as it claims.
    site.ok(&["opcua", "trust", "state/pki/own/cert.der"]);
    let mut reply = Vec::new();
    Socket::open(&daemon, "Basic256Sha256", &certificate)
        .0
        .read_to_end(&mut reply)
        .unwrap();
    assert!(!reply.starts_with(b"OPN"));
    Socket::open(&daemon, "None", &[]).expect(b"OPNF");
}
