//! The commands that a broker brings, in JSON and in Sparkplug.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use super::{assert_unharmed, campaign, site, start};
use crate::support::{Daemon, PATIENCE, Site};

const PUBLISH: u8 = 3;

/// Just enough of a broker for one client.
struct Broker {
    stream: BufReader<TcpStream>,
    commands: u32,
}

fn varint(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number > 0x7F {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

/// A packet of MQTT, or a field of a protocol buffer: both are a tag, a length and the contents.
fn tagged(tag: u8, contents: &[u8]) -> Vec<u8> {
    [&[tag], &varint(contents.len())[..], contents].concat()
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|it| it == text.as_bytes())
}

impl Broker {
    fn start(settings: &str, first_message: &str) -> (Site, Daemon, Self) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let site = site(&format!(
            "[mqtt]\nurl = 'mqtt://{}'\npublish = ['Main.level']\n{settings}
             writable = ['Main.mode', 'Main.beds', 'Main.grid', 'Main.l*', 'Main.flags', 'Main.s*', 'Main.day']",
            listener.local_addr().unwrap()
        ));
        let daemon = start(&site);
        let stream = listener.accept().unwrap().0;
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        let (stream, commands) = (BufReader::new(stream), 0);
        let mut broker = Self { stream, commands };
        while !holds(&broker.next_message(), first_message) {}
        (site, daemon, broker)
    }

    fn send(&mut self, packet: &[u8]) {
        self.stream.get_mut().write_all(packet).unwrap();
    }

    fn publish(&mut self, topic: &str, payload: &[u8]) {
        let length = (topic.len() as u16).to_be_bytes();
        self.send(&tagged(
            PUBLISH << 4,
            &[&length, topic.as_bytes(), payload].concat(),
        ));
    }

    fn byte(&mut self) -> u8 {
        let mut byte = [0];
        self.stream.read_exact(&mut byte).unwrap();
        byte[0]
    }

    /// Answers the client's packets until one is a message, and gives that with its topic.
    fn next_message(&mut self) -> Vec<u8> {
        loop {
            let (first, mut length) = (self.byte(), 0);
            for shift in (0..).step_by(7) {
                let byte = self.byte();
                length |= usize::from(byte & 0x7F) << shift;
                if byte < 0x80 {
                    break;
                }
            }
            let mut body = vec![0; length];
            self.stream.read_exact(&mut body).unwrap();
            match first >> 4 {
                1 => self.send(&tagged(0x20, &[0, 0])),
                8 => self.send(&tagged(0x90, &[body[0], body[1], 0])),
                12 => self.send(&tagged(0xD0, &[])),
                PUBLISH if first & 0b110 == 0 => return body,
                PUBLISH => {
                    let id = 2 + usize::from(u16::from_be_bytes([body[0], body[1]]));
                    self.send(&tagged(0x40, &body[id..id + 2]));
                    return body;
                }
                other => panic!("packet {other} was not expected"),
            }
        }
    }

    /// Not every command is answered, so one that must be refused follows it. Says whether any
    /// before that was obeyed.
    fn settle(&mut self, command_for: impl Fn(&str) -> (String, Vec<u8>)) -> bool {
        self.commands += 1;
        let path = format!("nothing_{}_", self.commands);
        let (topic, payload) = command_for(&path);
        self.publish(&topic, &payload);
        let mut was_obeyed = false;
        loop {
            let message = self.next_message();
            was_obeyed |= holds(&message, r#""ok":true"#);
            if holds(&message, &path) {
                return was_obeyed;
            }
        }
    }
}

/// An input is a path and a payload.
#[test]
fn every_command_in_json_is_survived() {
    let (_site, daemon, mut broker) = Broker::start("topic = 'farm'", "online");
    campaign::run("mqtt", &campaign::seed_lines("mqtt.txt"), 60, |input| {
        let mut parts = input.splitn(2, |&byte| byte == b' ');
        let [path, payload] = [(); 2].map(|()| parts.next().unwrap_or_default());
        // No broker passes on a topic with these.
        let path = String::from_utf8_lossy(path).replace(['\0', '+', '#'], "");
        broker.publish(&format!("farm/set/{path:.2000}"), payload);
        broker.settle(|path| (format!("farm/set/{path}"), b"1".into()))
    });
    assert_unharmed(daemon);
}

#[test]
fn every_command_in_sparkplug_is_survived() {
    const TOPIC: &str = "spBv1.0/farm/NCMD/north";
    let settings = "format = 'sparkplug'\ngroup = 'farm'\nnode = 'north'";
    let (_site, daemon, mut broker) = Broker::start(settings, "NBIRTH");
    // A metric with a name, a data type of 0 and a value, which starts with its field's tag.
    let command = |name: &str, value: &[u8]| {
        tagged(
            0x12,
            &[&tagged(0x0A, name.as_bytes())[..], &[0x20, 0], value].concat(),
        )
    };
    let seeds = [
        command("Main.grid[0,1]", &[0x50, 0xFF, 0x01]),
        command("Main.soak", &[0x58, 0xE8, 0x07]),
        command("Main.stamp", &[0x58, 0xE8, 0x07]),
        command("Main.level", &[0x65, 0, 0, 0x20, 0x40]),
        command("Main.litres", &[0x69, 0, 0, 0, 0, 0, 0, 0x04, 0x40]),
        [
            command("Main.beds[1].open", &[0x70, 1]),
            command("Main.mode", &tagged(0x7A, b"Auto")),
        ]
        .concat(),
        command("Node Control/Rebirth", &[0x70, 1]),
        [&[0x08, 0x01][..], &tagged(0x12, &[0x10, 12, 0x50, 0])].concat(),
    ];
    campaign::run("sparkplug", &seeds, 60, |input| {
        broker.publish(TOPIC, input);
        broker.settle(|path| (TOPIC.into(), command(path, &[0x70, 1])))
    });
    assert_unharmed(daemon);
}
