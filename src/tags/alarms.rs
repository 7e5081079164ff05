//! The handle of the service that keeps the alarms.

use std::ops::Deref;
use std::sync::Arc;

use super::{Handle, Hub, Reader, Refusal, Via};
use crate::image::{AlarmHealth, Catalog, Variable};
use crate::scan::Write;

/// It can change nothing in the plant but whether a `LatchedAlarm` has been acknowledged.
#[derive(Clone)]
pub struct AlarmTags(Reader);

impl Handle for AlarmTags {
    fn from_hub(hub: &Hub, via: Via) -> Self {
        Self(Reader::from_hub(hub, via))
    }
}

impl Deref for AlarmTags {
    type Target = Reader;

    fn deref(&self) -> &Reader {
        &self.0
    }
}

impl AlarmTags {
    /// Turns off these members `unacknowledged`. The journal has the acknowledgement, and no write.
    pub async fn reset_latches(
        &self,
        catalog: &Arc<Catalog>,
        latches: Vec<Variable>,
    ) -> Result<(), Refusal> {
        let writes = latches
            .into_iter()
            .filter(|it| !it.constant)
            .map(Write::zero);
        let written = self.0.plc.write(catalog, writes.collect()).await?;
        (written.outcomes.into_iter()).try_for_each(|outcome| outcome.map(drop))
    }

    /// For the next snapshots.
    pub fn report(&self, alarms: &AlarmHealth) {
        (self.0.plc).report(|health| health.alarms.clone_from(alarms));
    }

    /// Waits until a snapshot shows all that was reported.
    pub async fn settle(&self) {
        self.0.plc.settle().await;
    }
}
