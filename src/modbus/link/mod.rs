//! One connection, with one request on it at a time.
//!
//! tokio-modbus encodes and decodes, but it talks to a pipe and not to the device. Only a whole
//! frame that answers the request in hand goes into that pipe, because the library by itself takes
//! late replies for data, loses step after an error and blocks in `tcdrain`.

mod request;
mod rtu;
mod stream;
mod tcp;

use std::future::pending;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, timeout_at};
use tokio_modbus::client::{Client, Context};
use tokio_modbus::slave::{Slave, SlaveContext};

pub use request::{Failure, Request};
use stream::Stream;

use crate::settings::devices::Link;

/// More than the longest frame of either kind.
const FRAME_ROOM: usize = 512;

/// A connection on which nothing was ever heard is kept this long, so that timeouts cause no storm.
const SHORTEST_LIFE: Duration = Duration::from_secs(5);

pub struct Connection {
    stream: Stream,
    framer: Framer,
    client: Context,
    pipe: DuplexStream,
    opened: Instant,
    least_gap: Duration,
    answers: u64,
    timeouts_in_a_row: usize,
    /// One of those was a write, which must not reach the device when it has turned stale.
    write_is_stuck: bool,
    broken: Option<Ending>,
}

/// Why a connection must be opened afresh.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The other end closed it or fell silent, so it may have lost power.
    Gone,
    OutOfStep,
}

enum Framer {
    Tcp,
    Rtu(rtu::Framer),
}

impl Connection {
    pub async fn open(link: &Link, timeout: Duration) -> Result<Self, Failure> {
        let stream = Stream::open(link, timeout).await?;
        let (near, pipe) = tokio::io::duplex(FRAME_ROOM);
        let (client, framer) = match link {
            Link::Tcp(_) => (tokio_modbus::client::tcp::attach(near), Framer::Tcp),
            _ => (
                tokio_modbus::client::rtu::attach(near),
                Framer::Rtu(rtu::Framer::new(link.byte_time())),
            ),
        };
        Ok(Self {
            stream,
            framer,
            client,
            pipe,
            opened: Instant::now(),
            least_gap: link.frame_gap(),
            answers: 0,
            timeouts_in_a_row: 0,
            write_is_stuck: false,
            broken: None,
        })
    }

    pub fn set_pause(&mut self, pause: Duration) {
        self.stream.gap = pause.max(self.least_gap);
    }

    pub fn gap(&self) -> Duration {
        self.stream.gap
    }

    /// No request may go out before this, as a late reply may be on its way.
    pub fn quiet_until(&self) -> Instant {
        self.stream.quiet_until()
    }

    /// Silence does not end a serial port, nor a socket on which another of its `units` may answer.
    pub fn ending(&self, units: impl Fn() -> usize) -> Option<Ending> {
        let silent = self.timeouts_in_a_row > 0 && self.timeouts_in_a_row >= units().min(3);
        let had_its_chance =
            self.answers > 0 || self.write_is_stuck || self.opened.elapsed() >= SHORTEST_LIFE;
        self.broken
            .or((silent && had_its_chance && self.stream.is_socket()).then_some(Ending::Gone))
    }

    /// Closes it so that the kernel does not deliver an old request once the network is back.
    /// Gives the number of answers that it carried.
    pub fn abort(self) -> u64 {
        self.stream.abort();
        self.answers
    }

    /// The values read, with a bit as 0 or 1. A write gives none.
    pub async fn call(
        &mut self,
        unit: u8,
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<u16>, Failure> {
        let outcome = self.exchange(unit, request, timeout).await;
        match (&outcome, &self.framer) {
            (Err(Failure::Connection(_)), _) => self.broken = Some(Ending::Gone),
            (Err(Failure::BadReply(_)), Framer::Tcp) => self.broken = Some(Ending::OutOfStep),
            (Err(Failure::Timeout | Failure::BadReply(_)), Framer::Rtu(_)) => {
                self.stream.keep_quiet(timeout)
            }
            _ => {}
        }
        match outcome {
            Err(Failure::Timeout) => {
                self.timeouts_in_a_row += 1;
                self.write_is_stuck |= !matches!(request, Request::Read(_));
            }
            Err(Failure::Connection(_) | Failure::BadReply(_)) => {}
            Ok(_) | Err(Failure::Exception(_)) => {
                self.answers += 1;
                (self.timeouts_in_a_row, self.write_is_stuck) = (0, false);
            }
        }
        outcome
    }

    async fn exchange(
        &mut self,
        unit: u8,
        request: &Request,
        timeout: Duration,
    ) -> Result<Vec<u16>, Failure> {
        let Self {
            stream,
            framer,
            client,
            pipe,
            ..
        } = self;
        client.set_slave(Slave(unit));
        let relay = async {
            let mut sent = Vec::with_capacity(FRAME_ROOM);
            pipe.read_buf(&mut sent).await?;
            stream.settle(timeout).await?;
            let reply = match framer {
                Framer::Tcp => tcp::exchange(stream, &sent, timeout).await?,
                Framer::Rtu(framer) => framer.exchange(stream, &sent, request, timeout).await?,
            };
            pipe.write_all(&reply).await?;
            pending().await
        };
        let answer = tokio::select! {
            biased;
            answer = client.call(request.to_library()) => answer,
            failed = relay => return failed,
        };
        match answer {
            Ok(Ok(response)) => request.check(response),
            Ok(Err(exception)) => Err(Failure::Exception(exception)),
            Err(tokio_modbus::Error::Protocol(_)) => {
                Err(Failure::BadReply("is for another unit or function"))
            }
            Err(tokio_modbus::Error::Transport(_)) => {
                // The library's decoder does not recover.
                self.broken = Some(Ending::OutOfStep);
                Err(Failure::BadReply("is malformed"))
            }
        }
    }
}

/// `None` once the deadline has passed.
async fn before<T>(
    deadline: Instant,
    work: impl Future<Output = io::Result<T>>,
) -> io::Result<Option<T>> {
    timeout_at(deadline, work).await.ok().transpose()
}
