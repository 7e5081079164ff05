//! The first hold on a site: its lock, and an ear for `furrow stop` while the rest starts up.

use std::pin::pin;
use std::time::Duration;

use super::orders::record_stop;
use super::stop_record::StopRecord;
use super::{RunError, SiteLock};
use crate::control;
use crate::settings::Settings;
use crate::tags::OrderError;

const LOOK_EVERY: Duration = Duration::from_millis(20);

pub struct Claim {
    pub control: control::Server,
    pub stop_record: StopRecord,
    /// Last, so that the socket is gone before another daemon can make its own.
    pub lock: SiteLock,
}

impl Claim {
    pub fn take(settings: &Settings) -> Result<Self, RunError> {
        let lock = SiteLock::acquire(settings)?;
        Ok(Self {
            control: control::Server::open(settings)?,
            stop_record: StopRecord::open(settings),
            lock,
        })
    }

    /// Each stop that is ordered before `work` ends is on record by then. Other requests wait.
    pub async fn serve_stops_during<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            let done = tokio::time::timeout(LOOK_EVERY, &mut work).await;
            while let Some(stop) = self.control.early_stop(&OrderError::Overtaken) {
                stop.answer(record_stop(&self.stop_record).await);
            }
            if let Ok(outcome) = done {
                return outcome;
            }
        }
    }
}
