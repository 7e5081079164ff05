//! The `[modbus_server]` table. Its points are checked with the program, by the server.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::devices::{Device, Frames, Framing, Link, OnBad, Route, Rs485, SerialPort, ServedEntry};
use super::listen::{Listen, Network};
use super::{Located, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::devices::LINE_CONFLICT;
use crate::diagnostic::codes::modbus_server::OPEN_TO_WRITES;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// Leaves descriptors for the devices and the store.
const MOST_CONNECTIONS: usize = 256;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ModbusServerSettings {
    listen: Option<Located<Listen<1502>>>,
    serial: Option<Located<PathBuf>>,
    baud: Option<Located<u32>>,
    framing: Option<Located<Framing>>,
    echo: Option<Located<bool>>,
    rs485: Option<Located<bool>>,
    pub unit: Option<Located<u8>>,
    allow: Option<Located<Vec<Network>>>,
    pub max_connections: Located<usize>,
    pub max_connections_per_client: Located<usize>,
    pub on_bad: UsualOnBad,
    pub stopped_is_bad: bool,
    pub openplc: Located<bool>,
    /// Of the locations in OpenPLC's layout.
    pub writable: Vec<Located<String>>,
    #[serde(skip_serializing)]
    pub points: Arc<Vec<ServedEntry>>,
}

impl Default for ModbusServerSettings {
    fn default() -> Self {
        Self {
            listen: None,
            serial: None,
            baud: None,
            framing: None,
            echo: None,
            rs485: None,
            unit: None,
            allow: None,
            max_connections: 64.into(),
            max_connections_per_client: 32.into(),
            on_bad: UsualOnBad::Exception,
            stopped_is_bad: false,
            openplc: false.into(),
            writable: Vec::new(),
            points: Arc::default(),
        }
    }
}

/// For the points that have no `on_bad` of their own.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum UsualOnBad {
    Exception,
    Hold,
}

impl From<UsualOnBad> for OnBad {
    fn from(usual: UsualOnBad) -> Self {
        match usual {
            UsualOnBad::Exception => Self::Exception,
            UsualOnBad::Hold => Self::Hold,
        }
    }
}

impl ModbusServerSettings {
    /// With `serial` alone it listens nowhere.
    pub fn tcp_address(&self) -> Option<SocketAddr> {
        let given = self.listen.as_deref().copied();
        let listen = given.or(self.serial.is_none().then(Listen::default));
        listen.map(|listen| listen.0)
    }

    pub fn serial_port(&self, settings: &Settings) -> Option<SerialPort> {
        Some(SerialPort {
            path: settings.resolve(self.serial.as_ref()?),
            baud: self.baud.as_deref().copied().unwrap_or(9600),
            framing: self.framing.as_deref().copied().unwrap_or_default(),
            rs485: (self.rs485.as_deref() == Some(&true)).then(Rs485::default),
        })
    }

    pub fn serial_unit(&self) -> u8 {
        self.unit.as_deref().copied().unwrap_or(1)
    }

    pub fn echoes(&self) -> bool {
        self.echo.as_deref() == Some(&true)
    }

    pub fn allows(&self, client: IpAddr) -> bool {
        let holds = |network: &Network| network.contains(client);
        (self.allow.as_ref()).is_none_or(|allow| allow.iter().any(holds))
    }

    pub fn device_on_its_port<'a>(&self, settings: &'a Settings) -> Option<&'a Device> {
        let own = Link::new(Route::Serial(self.serial_port(settings)?), Frames::Rtu).place();
        (settings.devices.iter()).find(|device| device.enabled && device.link.place() == own)
    }

    /// Takes back the keys that a reload cannot apply, and names those that differed.
    pub fn keep_ports_of(&mut self, old: &Self) -> Vec<&'static str> {
        fn keep<T: Clone + PartialEq>(new: &mut T, old: &T) -> bool {
            std::mem::replace(new, old.clone()) != *old
        }
        let changes = [
            ("modbus_server.listen", keep(&mut self.listen, &old.listen)),
            ("modbus_server.serial", keep(&mut self.serial, &old.serial)),
            ("modbus_server.baud", keep(&mut self.baud, &old.baud)),
            (
                "modbus_server.framing",
                keep(&mut self.framing, &old.framing),
            ),
            ("modbus_server.echo", keep(&mut self.echo, &old.echo)),
            ("modbus_server.rs485", keep(&mut self.rs485, &old.rs485)),
        ];
        let changed = changes.into_iter().filter(|(_, has_changed)| *has_changed);
        changed.map(|(key, _)| key).collect()
    }

    /// For a server that has something writable.
    pub fn warn_if_open(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if let (Some(listen), None) = (&self.listen, &self.allow)
            && !listen.0.ip().is_loopback()
        {
            let message = "Modbus has no login, so anyone who can reach this address may write";
            let help = "name the clients, as in allow = [\"192.168.1.40\"]";
            problems.push(settings.problem(OPEN_TO_WRITES, listen, message).help(help));
        }
    }

    /// Once the devices have been checked.
    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        let mut check = Check { settings, problems };
        for (key, cap) in [
            ("max_connections", &self.max_connections),
            (
                "max_connections_per_client",
                &self.max_connections_per_client,
            ),
        ] {
            check.within(key, Some(cap), 1, MOST_CONNECTIONS);
        }
        if self.tcp_address().is_none() {
            check.needs("allow", self.allow.as_ref(), "`listen`");
        }
        if !*self.openplc {
            check.needs("writable", self.writable.first(), "openplc = true");
        }
        let Some(serial) = &self.serial else {
            check.needs("baud", self.baud.as_ref(), "`serial`");
            check.needs("framing", self.framing.as_ref(), "`serial`");
            check.needs("echo", self.echo.as_ref(), "`serial`");
            check.needs("rs485", self.rs485.as_ref(), "`serial`");
            return;
        };
        check.within("baud", self.baud.as_ref(), 300, 4_000_000);
        check.within("unit", self.unit.as_ref(), 1, 247);
        if let Some(framing) = self.framing.as_ref().filter(|it| it.seven_bits) {
            let problem = settings.problem(WRONG_VALUE, framing, "RTU needs eight data bits");
            problems.push(problem.help("give a framing such as \"8E1\", and set the panel to RTU"));
        }
        if serial.as_os_str().is_empty() {
            let problem = settings.problem(WRONG_VALUE, serial, "`serial` names no port");
            problems.push(problem.help("give a path under /dev/serial/by-id/"));
        } else if let Some(device) = self.device_on_its_port(settings) {
            let message = format!("device {:?} is polled on this port", *device.name);
            let help = "a line has one master, so the panel needs a port of its own";
            problems.push(settings.problem(LINE_CONFLICT, serial, message).help(help));
        }
    }
}

struct Check<'a> {
    settings: &'a Settings,
    problems: &'a mut Vec<Diagnostic>,
}

impl Check<'_> {
    fn within<T>(&mut self, key: &str, given: Option<&Located<T>>, least: T, most: T)
    where
        T: PartialOrd + std::fmt::Display,
    {
        if let Some(given) = given.filter(|given| given.value < least || given.value > most) {
            let message = format!("`{key}` cannot be {}", given.value);
            let problem = self.settings.problem(WRONG_VALUE, given, message);
            (self.problems).push(problem.help(format!("give a number from {least} to {most}")));
        }
    }

    fn needs<T>(&mut self, key: &str, given: Option<&Located<T>>, other: &str) {
        if let Some(given) = given {
            let message = format!("`{key}` means nothing without {other}");
            let problem = self.settings.problem(MISSING_KEY, given, message);
            (self.problems).push(problem.help(format!("add {other}, or remove `{key}`")));
        }
    }
}
