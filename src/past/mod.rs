//! What was recorded, as the services and commands read it. It knows no database: they are handed
//! a [`History`] at wiring.
//!
//! Every call answers with one page, so memory is bounded however long the range is. A time is a
//! cursor: no two samples of a path have the same one.

mod alarm;
mod event;
mod export;
mod in_order;
mod journal;
mod layout;
mod periods;
mod query;
mod sample;
mod when;

use std::ops::Range;
use std::sync::{Arc, Weak};

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;

pub use event::Event;
pub use export::Export;
pub use in_order::{InOrder, Place, Progress};
pub use journal::{describe, plain};
pub use layout::{Format, Layout};
pub use periods::Every;
pub use query::{Aggregate, Detail, Limits, Query, QueryError};
pub use sample::{Reading, Sample, Summary, Typed, ValueType};
pub use when::when;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Oldest first, from the start of the range.
    Forward,
    /// Newest first, from its end.
    Backward,
}

/// The history cannot be read just now. It says why, for people.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
pub struct Unavailable(pub Arc<dyn std::error::Error + Send + Sync>);

/// Where the history is to be had while it is on. A reload can turn it on or off, so ask each time.
#[derive(Clone, Default)]
pub struct Slot(Arc<Mutex<Option<Weak<dyn History>>>>);

impl Slot {
    pub fn get(&self) -> Option<Arc<dyn History>> {
        self.0.lock().as_ref()?.upgrade()
    }

    /// It stays for as long as somebody else holds it.
    pub fn offer(&self, history: Weak<dyn History>) {
        *self.0.lock() = Some(history);
    }
}

/// Paths name single values, in any case. One that was never recorded has no samples. Ranges hold
/// their start and not their end, and may reach to `Timestamp::MIN` and `Timestamp::MAX`.
#[async_trait]
pub trait History: InOrder + Send + Sync {
    /// Whether its changes are being recorded now. It does not wait for the disk.
    fn is_recorded(&self, path: &str) -> bool;

    /// Whether it is one of `paths`. It does not wait for the disk either.
    fn has_samples(&self, path: &str) -> bool;

    /// All that have been recorded, now or earlier, in the order in which they first were.
    fn paths(&self) -> Vec<String>;

    /// From the oldest moment that is kept to the newest. `None` if there is nothing.
    fn extent(&self) -> Option<Range<Timestamp>>;

    /// The present, as a sample would be stamped, which is not 1970 just because the clock says so.
    fn now(&self) -> Timestamp;

    /// Puts all so far on the disk, for a reader in another process. Those here have no need of it.
    async fn save(&self) -> Result<(), Unavailable> {
        Ok(())
    }

    /// The first `most` samples within `range`; fewer means that there are no more. A sample holds
    /// until the next, so the one in force at `t` is the first of `Timestamp::MIN..t + 1 ns`, backward.
    async fn samples(
        &self,
        path: &str,
        range: Range<Timestamp>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<Sample>, Unavailable>;

    /// One for the time between each two neighbours of `edges`, which must rise.
    async fn summaries(&self, path: &str, edges: &[Timestamp])
    -> Result<Vec<Summary>, Unavailable>;

    /// The first `most` events within `range`; fewer means that there are no more.
    async fn events(
        &self,
        range: Range<Timestamp>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<(Timestamp, Event)>, Unavailable>;
}
