//! `furrow modbus`: tools for commissioning. They only read.

mod probe;
mod scan;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{anyhow, bail};

use super::{Context, Failure, Outcome};
use crate::diagnostic::suggest;
use crate::modbus::link::{self, Connection, Request};
use crate::settings::Period;
use crate::settings::devices::{Block, Device, Framing, Link, Table, host_and_port};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Read registers or bits, and show every way of decoding them
    Probe(probe::Args),
    /// Find the units that answer on a line
    Scan(scan::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> Outcome {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let outcome = runtime.block_on(async {
            match self {
                Self::Probe(args) => probe::run(args, context).await,
                Self::Scan(args) => scan::run(args, context).await,
            }
        });
        runtime.shutdown_background();
        outcome
    }
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Place {
    /// A Modbus TCP device or gateway
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    tcp: Option<String>,
    /// A converter that passes RTU frames over TCP
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    rtu_over_tcp: Option<String>,
    /// A serial port
    #[arg(long, value_name = "PATH")]
    serial: Option<PathBuf>,
    /// The line of this device in the settings
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
}

#[derive(clap::Args)]
struct LineArgs {
    #[command(flatten)]
    place: Place,
    /// The speed of the serial port
    #[arg(long, default_value_t = 9600, conflicts_with_all = NOT_SERIAL, value_parser = clap::value_parser!(u32).range(300..=4_000_000))]
    baud: u32,
    /// Data bits, parity and stop bits of the serial port
    #[arg(long, default_value = "8N1", conflicts_with_all = NOT_SERIAL)]
    framing: Framing,
    /// How long to wait for a reply [default: 500ms, or 100ms for a scan]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Period>,
}

const NOT_SERIAL: [&str; 3] = ["tcp", "rtu_over_tcp", "device"];

/// A connection that is opened again whenever it has to be.
struct Line {
    link: Link,
    timeout: Duration,
    /// If the line was named by one.
    device: Option<Device>,
    connection: Option<Connection>,
}

impl Line {
    const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

    fn new(args: LineArgs, usual_timeout: Duration, context: &Context) -> Result<Self, Failure> {
        let LineArgs {
            place,
            baud,
            framing,
            timeout,
        } = args;
        let device = place
            .device
            .map(|name| find_device(&name, context))
            .transpose()?;
        let link = (place.tcp.map(Link::Tcp))
            .or(place.rtu_over_tcp.map(Link::RtuOverTcp))
            .or(place.serial.map(|path| Link::Serial {
                path,
                baud,
                framing,
            }))
            .or(device.as_ref().map(|device| device.link.value.clone()))
            .ok_or_else(|| {
                anyhow!("name a line with --tcp, --rtu-over-tcp, --serial or --device")
            })?;
        let timeout = timeout
            .map(|given| given.0)
            .or(device.as_ref().map(|device| device.timeout));
        Ok(Self {
            link,
            timeout: timeout.unwrap_or(usual_timeout),
            device,
            connection: None,
        })
    }

    /// The outer error says that the line cannot be opened.
    async fn read(
        &mut self,
        unit: u8,
        block: Block,
    ) -> anyhow::Result<Result<Vec<u16>, link::Failure>> {
        if unit < self.link.first_unit() {
            bail!(
                "in RTU, unit 0 is a broadcast, which no device answers; give a unit from 1 to 255"
            );
        }
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(&self.link, Self::CONNECT_TIMEOUT)
                .await
                .map_err(|why| anyhow!("{}: {why}", self.link))?,
        };
        connection.set_pause(
            self.device
                .as_ref()
                .map_or(Duration::ZERO, |device| device.pause),
        );
        let outcome = connection
            .call(unit, &Request::Read(block), self.timeout)
            .await;
        self.connection = connection
            .ending(|| usize::MAX)
            .is_none()
            .then_some(connection);
        Ok(outcome)
    }
}

fn find_device(name: &str, context: &Context) -> Result<Device, Failure> {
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

/// Takes the hexadecimal of many manuals too.
fn address(text: &str) -> Result<u16, String> {
    let number = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => i64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let number = number.map_err(|_| "give a number such as 100 or 0x64")?;
    u16::try_from(number)
        .map_err(|_| as_in_a_manual(number).unwrap_or("give a number from 0 to 65535".into()))
}

fn as_in_a_manual(number: i64) -> Option<String> {
    let (table, address) = Table::from_manual(number)?;
    Some(format!(
        "a manual's {number} is --table {} --address {address}",
        table.name()
    ))
}
