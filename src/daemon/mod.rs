//! Wiring: the order of start-up, supervision, reload and shutdown.

mod advice;
mod bad_inputs;
mod claim;
mod deployment;
mod events;
mod lock;
mod orders;
mod ownership;
mod priority;
mod records;
mod rehearsal;
mod reload;
mod restart;
mod services;
mod shutdown;
mod site;
mod start;
mod stop_record;
mod supervise;
mod systemd;
#[cfg(test)]
#[path = "../../tests/unit/daemon/mod.rs"]
mod tests;
mod time_sync;

pub use deployment::give_up_version;
pub use lock::{LockError, SiteLock};
pub use ownership::Ownership;
pub use services::Addresses;
pub use shutdown::Shortfall;
pub use site::{Bound, Site, blame_sources};
pub use start::run;
pub use systemd::MoreTime;

use crate::diagnostic::Diagnostic;

#[derive(Debug)]
pub enum RunError {
    /// The program or settings are wrong. No output or stored value was touched.
    Refused(Vec<Diagnostic>),
    Lock(LockError),
    /// Something else kept the program from its first scan.
    Failed(anyhow::Error),
    /// It ran, and did not end well.
    Ended(Vec<Shortfall>),
}

impl From<LockError> for RunError {
    fn from(error: LockError) -> Self {
        Self::Lock(error)
    }
}

impl From<anyhow::Error> for RunError {
    fn from(error: anyhow::Error) -> Self {
        Self::Failed(error)
    }
}
