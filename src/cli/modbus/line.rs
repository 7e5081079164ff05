//! The line that a command is aimed at, and requests on it.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{anyhow, bail};
use clap::builder::RangedI64ValueParser;
use tokio_modbus::ExceptionCode;

use super::as_in_a_manual;
use super::master::{Asked, Master};
use crate::cli::{self, Context};
use crate::diagnostic::suggest;
use crate::modbus::link::{Failure, Request};
use crate::settings::Period;
use crate::settings::devices::{
    BAUD_RATES, Caller, Device, Frames, Framing, Link, Route, SerialPort, host_and_port,
};

const USUAL_TIMEOUT: Duration = Duration::from_millis(500);

pub const ON_THE_NETWORK: [&str; 4] = ["tcp", "rtu_over_tcp", "udp", "accept"];

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Place {
    /// A Modbus TCP device or gateway
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    tcp: Option<String>,
    /// A converter that passes RTU frames over TCP
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    rtu_over_tcp: Option<String>,
    /// A device that takes Modbus TCP's frames over UDP
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    udp: Option<String>,
    /// Wait here for a modem to dial in
    #[arg(long, value_name = "IP:PORT")]
    accept: Option<SocketAddr>,
    /// A serial port
    #[arg(long, value_name = "PATH")]
    serial: Option<PathBuf>,
    /// The line of this device in the settings
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
}

#[derive(clap::Args)]
pub struct LineArgs {
    #[command(flatten)]
    place: Place,
    /// What the modem says first
    #[arg(long, value_name = "TEXT", conflicts_with_all = ["tcp", "rtu_over_tcp", "udp", "serial", "device"])]
    registration: Option<String>,
    /// The frames that a modem or a UDP device speaks
    #[arg(long, conflicts_with_all = ["tcp", "rtu_over_tcp", "serial", "ascii"])]
    frames: Option<Frames>,
    /// Speak Modbus ASCII, as a 7-bit framing does by itself
    #[arg(long)]
    pub ascii: bool,
    /// The adapter hands back each request
    #[arg(long)]
    echo: bool,
    /// Have the kernel switch the RS-485 driver
    #[arg(long, conflicts_with_all = ON_THE_NETWORK)]
    rs485: bool,
    /// How long to wait after connecting
    #[arg(long, value_name = "TIME")]
    connect_delay: Option<Period>,
    /// Take a reply whatever its unit and transaction id
    #[arg(long)]
    no_check_header: bool,
    /// How long to wait for a reply [default: 500ms, or 100ms for a scan]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Period>,
    /// Show the bytes that are sent and received
    #[arg(long)]
    trace: bool,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct PortArgs {
    /// The speed of the serial port [default: 9600, or the line's]
    #[arg(long, conflicts_with_all = ON_THE_NETWORK, value_parser = baud_rates())]
    pub baud: Option<u32>,
    /// Data bits, parity and stop bits of the serial port [default: 8N1, or the line's]
    #[arg(long, conflicts_with_all = ON_THE_NETWORK)]
    pub framing: Option<Framing>,
}

/// One device on a line.
#[derive(clap::Args)]
pub struct UnitArgs {
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    port: PortArgs,
    /// The device's number on its line, as it is now [default: 1]
    #[arg(long)]
    unit: Option<u8>,
}

impl UnitArgs {
    /// Gives its line, and its number there.
    pub fn open(self, context: &Context) -> Result<(Line, u8), cli::Failure> {
        let mut line = Line::new(self.line, context)?;
        line.tune(self.port)?;
        let own = line.device.as_ref().map(|device| device.unit);
        Ok((line, self.unit.or(own).unwrap_or(1)))
    }
}

pub fn baud_rates() -> RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(i64::from(*BAUD_RATES.start())..=i64::from(*BAUD_RATES.end()))
}

impl LineArgs {
    fn link(&self, device: Option<&Device>) -> Option<Link> {
        let Place {
            tcp,
            rtu_over_tcp,
            udp,
            accept,
            serial,
            ..
        } = &self.place;
        let caller = accept.map(|address| Caller {
            address,
            registration: self.registration.clone(),
        });
        let port = serial.clone().map(|path| SerialPort {
            path,
            baud: 9600,
            framing: Framing::default(),
            rs485: None,
        });
        let rtu = |route| Link::new(route, Frames::Rtu);
        (tcp.clone().map(Link::tcp))
            .or(rtu_over_tcp.clone().map(Route::Tcp).map(rtu))
            .or(udp.clone().map(|to| Link::new(Route::Udp(to), Frames::Tcp)))
            .or(caller.map(Route::Accept).map(rtu))
            .or(port.map(Route::Serial).map(rtu))
            .or(device.map(|device| device.link.value.clone()))
    }

    /// The running line's settings stand in for those that the command leaves open.
    fn on_running_line(&self, named: Link, mut running: Link) -> Link {
        let Place {
            tcp,
            rtu_over_tcp,
            device,
            ..
        } = &self.place;
        if device.is_some() {
            running.quirks.include(&named.quirks);
            if let (Route::Serial(port), Some(own)) = (&mut running.route, named.serial()) {
                (port.baud, port.framing) = (own.baud, own.framing);
            }
        }
        if device.is_some() || tcp.is_some() || rtu_over_tcp.is_some() {
            running.frames = named.frames;
        }
        running
    }

    fn apply_to(&self, link: &mut Link) {
        let ascii = self.ascii.then_some(Frames::Ascii);
        link.frames = ascii.or(self.frames).unwrap_or(link.frames);
        if let (Route::Serial(port), true) = (&mut link.route, self.rs485) {
            port.rs485.get_or_insert_default();
        }
        let quirks = &mut link.quirks;
        quirks.echo |= self.echo;
        quirks.connect_delay = self.connect_delay.map_or(quirks.connect_delay, |it| it.0);
        if self.no_check_header {
            quirks.unchecked_units.extend(0..=u8::MAX);
        }
        quirks.traced_units.clear();
    }
}

pub struct Line {
    pub link: Link,
    /// If the command or the device gives one.
    pub timeout: Option<Duration>,
    /// If the line was named by one.
    device: Option<Device>,
    shows_trace: bool,
    master: Master,
}

impl Line {
    pub fn new(args: LineArgs, context: &Context) -> Result<Self, cli::Failure> {
        let name = args.place.device.as_deref();
        let device = name.map(|name| find_device(name, context)).transpose()?;
        let mut link = args
            .link(device.as_ref())
            .ok_or_else(|| anyhow!("name a line, as with --tcp, --serial or --device"))?;
        let master = match Master::daemon_with(&link, context) {
            Some((daemon, running)) => {
                writeln!(io::stderr(), "Asking through the running daemon.")?;
                link = args.on_running_line(link, running);
                daemon
            }
            None => {
                let pause = device.as_ref().map(|device| device.pause);
                Master::own(&link, pause.unwrap_or_default())
            }
        };
        args.apply_to(&mut link);
        let timeout = args.timeout.map(|given| given.0);
        Ok(Self {
            link,
            timeout: timeout.or(device.as_ref().map(|device| device.timeout)),
            device,
            shows_trace: args.trace,
            master,
        })
    }

    pub fn tune(&mut self, wanted: PortArgs) -> anyhow::Result<()> {
        match &mut self.link.route {
            Route::Serial(port) => {
                port.baud = wanted.baud.unwrap_or(port.baud);
                port.framing = wanted.framing.unwrap_or(port.framing);
                if port.framing.seven_bits {
                    self.link.frames = Frames::Ascii;
                }
            }
            _ if wanted.baud.is_none() && wanted.framing.is_none() => {}
            _ => bail!(
                "{} is on the network, so its baud rate and framing are set in the converter",
                self.link
            ),
        }
        Ok(())
    }

    pub async fn ask(&mut self, unit: u8, request: &Request) -> Asked {
        if unit < self.link.first_unit() {
            bail!(
                "on a serial bus, unit 0 is a broadcast, which no device answers; give a unit from 1 to 255"
            );
        }
        let timeout = self.timeout.unwrap_or(USUAL_TIMEOUT);
        let (master, link) = (&mut self.master, &self.link);
        let start = self.shows_trace.then(|| master.trace(link, unit, None));
        let cursor = start.transpose()?.map(|page| page.cursor);
        let outcome = master.ask(link, unit, request, timeout).await?;
        if cursor.is_some() {
            for entry in master.trace(link, unit, cursor)?.entries {
                writeln!(io::stderr(), "{}", entry.text)?;
            }
        }
        Ok(outcome)
    }

    /// What failed, and what to try.
    pub fn explain(&self, unit: u8, request: &Request, why: &Failure) -> String {
        let what = format!("{request} of {}: {why}", self.link.location(unit));
        let advice = match (why, &self.link.route, self.link.frames) {
            (Failure::Exception(ExceptionCode::IllegalDataAddress), ..) => {
                let manual = as_in_a_manual(request.block().address.into());
                let usual = match request.is_read() {
                    true => "try the address one lower, another --count or another --table",
                    false => "try the address one lower",
                };
                return format!("{what}; {}", manual.as_deref().unwrap_or(usual));
            }
            (Failure::Exception(ExceptionCode::IllegalFunction), ..) => match request {
                Request::Read(_) => "try another --table",
                Request::WriteSingle(..) => "try --multiple",
                Request::WriteMultiple(..) => "try one value at a time, without --multiple",
            },
            (Failure::Exception(_) | Failure::Connection(_), ..) => return what,
            (_, Route::Serial(_), _) => {
                "check --unit, --baud and --framing, and that A and B are not swapped"
            }
            (_, Route::Tcp(_), Frames::Tcp) => {
                "check --unit, or try --rtu-over-tcp if this is a serial converter"
            }
            (_, Route::Tcp(_), _) => "check --unit and the converter's baud rate, or try --tcp",
            (_, Route::Udp(_) | Route::Accept(_), _) => "check --unit, or try other --frames",
        };
        format!("{what}; {advice}")
    }
}

pub fn find_device(name: &str, context: &Context) -> Result<Device, cli::Failure> {
    let devices = context.settings()?.devices;
    let found = devices
        .iter()
        .find(|device| device.name.eq_ignore_ascii_case(name));
    found.cloned().ok_or_else(|| {
        let near = suggest(name, devices.iter().map(|device| device.name.as_str()));
        let hint = near
            .map(|near| format!("; did you mean {near:?}?"))
            .unwrap_or_default();
        anyhow!("the settings have no device {name:?}{hint}").into()
    })
}
