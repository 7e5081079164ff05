//! The scan cycle, its clock and tasks, and its exchange with the adapters.

mod changes;
mod cycle;
mod loaded;
mod looks;
mod messages;
mod pace;
mod plc;
mod pool;
mod relay;
mod request;
mod simulated;
mod steady;
pub mod step;
pub mod tape;

use std::time::{Duration, SystemTime};

pub use changes::{Batch, Changed, Changes, EarlyWatch, Select, Watched};
pub use cycle::Boot;
#[cfg(test)]
pub use cycle::Cycle;
pub use loaded::Loaded;
pub use looks::Looks;
pub use pace::spawn;
pub use plc::{Durability, Plc, SaveError, SaveRequest, Saving};
pub use request::Refusal;
pub use simulated::{Reported, SimulatedField};
pub use step::{FieldInputs, Patch, Runner, WallClock, Write};

use crate::image::Snapshot;

/// The scan thread's end of the field I/O. No method may wait, lock, log or allocate.
pub trait FieldPort: Send {
    /// Whether each device has been polled once, or has timed out.
    fn ready(&mut self) -> bool;

    /// Brings the patches and the status up to date. It is given the same `inputs` each time.
    fn read_inputs(&mut self, inputs: &mut FieldInputs);

    /// Sees every snapshot as it is published.
    fn write_outputs(&mut self, snapshot: &Snapshot);
}

/// The state that a run starts from.
#[derive(Clone, Debug)]
pub struct Restored {
    /// The initial image, with the stored values laid over it.
    pub memory: Vec<u8>,
    pub clock: Duration,
    /// When it was saved, if wall time was valid then.
    pub saved_at: Option<SystemTime>,
    pub from_backup: bool,
}

fn nanos(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}

fn duration(nanos: i64) -> Duration {
    Duration::from_nanos(nanos.try_into().unwrap_or(0))
}

/// Nothing may run or be saved. It says what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NoGoodState(pub String);
