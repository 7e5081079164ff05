//! Every change of chosen variables, also one that lasts a single scan, through any reload.

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::{Quality, Reader, Refusal, Sample, Trust};
use crate::image::{Catalog, Standing, Variable};
use crate::scan::{Batch, Changed, Changes, EarlyWatch, Select, Watched};

/// Dropping it frees its ring.
pub struct Subscription(Changes);

/// The changes of one scan.
#[derive(Debug)]
pub struct Update {
    /// Another one, by `Arc::ptr_eq`, means that the program was reloaded.
    pub watched: Arc<Watched>,
    pub time: SystemTime,
    pub time_valid: bool,
    /// The same moment by a clock that never steps.
    pub taken: Instant,
    /// How many changes since the update before were dropped, because the reader fell behind.
    pub lost: u64,
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// Its place in `Watched::variables`.
    pub index: usize,
    /// Its time is that of the scan.
    pub sample: Sample,
    /// It is the present value, sent at the start, after a reload or after a gap.
    pub is_refresh: bool,
}

impl Reader {
    /// `choose` is asked again for each program that a reload brings.
    pub async fn subscribe(
        &self,
        choose: impl Fn(&Catalog) -> Vec<Variable> + Send + Sync + 'static,
    ) -> Result<Subscription, Refusal> {
        self.plc.watch(choose).await.map(Subscription)
    }

    /// Goes on from the first scan if there is an `early` watch, and otherwise subscribes.
    pub async fn resume(
        &self,
        early: Option<EarlyWatch>,
        choose: Select,
    ) -> Result<Subscription, Refusal> {
        if let Some(early) = early
            && let Some(changes) = self.plc.resume_watch(early).await
        {
            return Ok(Subscription(changes));
        }
        self.subscribe(choose).await
    }
}

impl Subscription {
    /// `None` once the scan has ended and all is read. Cancel-safe.
    pub async fn next(&mut self) -> Option<Update> {
        self.0.next().await.map(Update::from)
    }

    /// `None` if all so far is read.
    pub fn try_next(&mut self) -> Option<Update> {
        self.0.try_next().map(Update::from)
    }
}

impl From<Batch> for Update {
    fn from(batch: Batch) -> Self {
        let change = |changed: Changed| {
            let trust = Trust {
                quality: Quality::from(changed.standing),
                time: batch.time,
                forced: changed.standing == Standing::Forced,
            };
            Change {
                index: changed.index,
                sample: Sample::new(changed.value, trust),
                is_refresh: changed.is_refresh,
            }
        };
        Self {
            changes: batch.changes.into_iter().map(change).collect(),
            watched: batch.watched,
            time: batch.time,
            time_valid: batch.time_valid,
            taken: batch.taken,
            lost: batch.lost,
        }
    }
}
