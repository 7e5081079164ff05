//! Wiring: the order of start-up, supervision, reload and shutdown.

mod adapters;
mod events;
mod lock;
mod orders;
mod priority;
mod records;
mod reload;
mod restart;
mod site;
mod start;
#[cfg(test)]
mod steady_state;
mod supervise;
mod systemd;
mod time_sync;

use std::net::SocketAddr;

pub use lock::{LockError, SiteLock};
pub use site::Site;
pub use start::run;

use crate::diagnostic::Diagnostic;

#[derive(Debug)]
pub enum StartError {
    /// The program or settings are wrong. No output or stored value was touched.
    Refused(Vec<Diagnostic>),
    Failed(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for StartError {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// Where a running daemon can be reached.
#[derive(Clone, Debug)]
pub struct Addresses {
    pub opcua_endpoint: String,
    pub http: Option<SocketAddr>,
}
