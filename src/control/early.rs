//! Picks the stops out of what arrives before the daemon can serve anything else.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::Write;
use std::os::unix::net::{UnixListener, UnixStream};

use rustix::net::{RecvFlags, recv};

use super::connections::MOST_CONNECTIONS;
use super::protocol::Request;
use super::server::encode;
use crate::tags::Done;

/// Connections whose requests are still unread, oldest first.
#[derive(Default)]
pub struct Waiting(pub VecDeque<UnixStream>);

pub struct EarlyOrder(UnixStream);

impl Waiting {
    /// Never waits. Each start that came before the stop is refused with `overtaken`.
    pub fn take_stop(
        &mut self,
        listener: &UnixListener,
        admits: impl Fn(&UnixStream) -> bool,
        overtaken: &dyn Display,
    ) -> Option<EarlyOrder> {
        let is_stop = |stream: &UnixStream| matches!(peek(stream), Some(Request::Stop));
        // An error in accepting is met again, and logged, once the server runs.
        let arrived = listener.incoming().map_while(Result::ok);
        self.0.extend(arrived.take(MOST_CONNECTIONS).filter(admits));
        let Some(position) = self.0.iter().position(is_stop) else {
            self.0
                .drain(..self.0.len().saturating_sub(MOST_CONNECTIONS));
            return None;
        };
        let stop = self.0.remove(position);
        for (place, stream) in std::mem::take(&mut self.0).into_iter().enumerate() {
            if place < position
                && matches!(
                    peek(&stream),
                    Some(Request::Start | Request::StartProgram { .. })
                )
            {
                EarlyOrder(stream).answer(Err(overtaken));
            } else {
                self.0.push_back(stream);
            }
        }
        stop.map(EarlyOrder)
    }
}

/// Enough for a stop or a start.
type Line = [u8; 128];

fn peek(stream: &UnixStream) -> Option<Request> {
    let mut line: Line = [0; _];
    let (length, _) = recv(stream, &mut line, RecvFlags::PEEK | RecvFlags::DONTWAIT).ok()?;
    serde_json::from_slice(line[..length].strip_suffix(b"\n")?).ok()
}

impl EarlyOrder {
    pub fn answer(mut self, outcome: Result<Done, impl Display>) {
        // Closing with the request unread would reset the connection.
        let mut line: Line = [0; _];
        let taken = recv(&self.0, &mut line, RecvFlags::DONTWAIT);
        let answered = (taken.map_err(Into::into))
            .and_then(|_| encode(outcome))
            .and_then(|answer| self.0.write_all(&answer));
        if let Err(error) = answered {
            tracing::debug!("nobody waited for the answer to an order: {error}");
        }
    }
}
