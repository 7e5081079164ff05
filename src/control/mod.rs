//! The Unix socket through which commands such as `furrow status` reach the running daemon.

mod client;
mod literal;
mod protocol;
mod server;
mod socket;
mod variables;

use tokio::sync::oneshot;

pub use client::Client;
pub use protocol::{Readings, Request};
pub use server::Server;

/// What only the daemon can carry out. Either answer is a sentence for the operator.
pub struct Order {
    pub kind: OrderKind,
    pub reply: oneshot::Sender<Result<String, String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OrderKind {
    Stop,
    Start,
    Reload,
}
