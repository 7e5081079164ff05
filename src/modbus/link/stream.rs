//! The bytes of a socket or a serial port, and the silences between them.

use std::io;
use std::path::Path;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::Instant;
use tokio_serial::{SerialStream, StopBits};
use tokio_util::either::Either;

use super::{FRAME_ROOM, Failure, before};
use crate::settings::devices::{Framing, Link, Parity};

pub struct Stream {
    io: Either<TcpStream, SerialStream>,
    /// What has come in and is not dealt with yet.
    pub received: Vec<u8>,
    /// Whether frames carry their length, so that `received` can be kept in step with them.
    delimited: bool,
    /// The silence before each request.
    pub gap: Duration,
    last_byte: Instant,
    quiet_until: Instant,
}

impl Stream {
    pub async fn open(link: &Link, timeout: Duration) -> Result<Self, Failure> {
        let io = match link {
            Link::Tcp(address) | Link::RtuOverTcp(address) => connect(address, timeout)
                .await
                .map(Either::Left)
                .map_err(|error| format!("cannot connect: {error}")),
            Link::Serial {
                path,
                baud,
                framing,
            } => open_port(path, *baud, *framing).map(Either::Right),
        };
        let now = Instant::now();
        Ok(Self {
            io: io.map_err(Failure::Connection)?,
            received: Vec::new(),
            delimited: matches!(link, Link::Tcp(_)),
            gap: link.frame_gap(),
            last_byte: now,
            quiet_until: now,
        })
    }

    pub fn is_socket(&self) -> bool {
        matches!(self.io, Either::Left(_))
    }

    pub fn abort(self) {
        if let Either::Left(socket) = &self.io
            && let Err(error) = socket.set_zero_linger()
        {
            tracing::debug!("cannot reset a connection: {error}");
        }
    }

    pub fn quiet_until(&self) -> Instant {
        self.quiet_until
    }

    pub fn keep_quiet(&mut self, time: Duration) {
        self.quiet_until = Instant::now() + time;
    }

    /// Waits for the silence that must come before a request. In RTU, all that came is dropped.
    pub async fn settle(&mut self, patience: Duration) -> Result<(), Failure> {
        let give_up = self.quiet_until.max(Instant::now()) + self.gap + patience;
        loop {
            if !self.delimited {
                self.received.clear();
            }
            let silent_at = self.quiet_until.max(self.last_byte + self.gap);
            // A timer would round a wait of nothing up to a millisecond.
            let heard = match silent_at <= Instant::now() {
                true => self.read().now_or_never().transpose()?.is_some(),
                false => self.receive(silent_at).await?,
            };
            if !heard {
                return Ok(());
            }
            if Instant::now() > give_up || self.received.len() > 8 * FRAME_ROOM {
                return Err(Failure::BadReply(
                    "is drowned by noise or by another master",
                ));
            }
        }
    }

    /// There is no flush: on a serial port that blocks, and heeds no deadline.
    pub async fn send(&mut self, frame: &[u8], deadline: Instant) -> Result<(), Failure> {
        let sent = before(deadline, self.io.write_all(frame)).await?;
        self.last_byte = Instant::now();
        sent.ok_or_else(|| Failure::Connection("the request cannot be sent".into()))
    }

    /// Adds to `received`. False once the deadline has passed.
    pub async fn receive(&mut self, deadline: Instant) -> Result<bool, Failure> {
        if self.last_byte > deadline {
            return Ok(false);
        }
        Ok(before(deadline, self.read()).await?.is_some())
    }

    async fn read(&mut self) -> io::Result<()> {
        let mut chunk = [0; FRAME_ROOM];
        let length = self.io.read(&mut chunk).await?;
        if length == 0 {
            let what = if self.is_socket() {
                "the device closed the connection"
            } else {
                "the port is gone"
            };
            return Err(io::Error::other(what));
        }
        self.received.extend(&chunk[..length]);
        self.last_byte = Instant::now();
        Ok(())
    }
}

async fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let socket = before(Instant::now() + timeout, TcpStream::connect(address)).await?;
    let socket = socket.ok_or(io::ErrorKind::TimedOut)?;
    socket.set_nodelay(true)?;
    Ok(socket)
}

fn open_port(path: &Path, baud: u32, framing: Framing) -> Result<SerialStream, String> {
    let parity = match framing.parity {
        Parity::None => tokio_serial::Parity::None,
        Parity::Even => tokio_serial::Parity::Even,
        Parity::Odd => tokio_serial::Parity::Odd,
    };
    let stop_bits = if framing.two_stop_bits {
        StopBits::Two
    } else {
        StopBits::One
    };
    let builder = tokio_serial::new(path.to_string_lossy(), baud)
        .parity(parity)
        .stop_bits(stop_bits);
    SerialStream::open(&builder).map_err(|error| {
        let advice = match error.kind {
            tokio_serial::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                "; is this user in the dialout group?"
            }
            tokio_serial::ErrorKind::NoDevice => "; is another program using it?",
            _ => "",
        };
        format!("cannot open the port: {error}{advice}")
    })
}
