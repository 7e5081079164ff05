//! Makes the handles, and is itself kept by the daemon alone.

use std::sync::Arc;

use tokio::runtime::Handle as Runtime;
use tokio::sync::mpsc;

use super::journal::{Entries, Journal};
use super::operator::ForceEnds;
use super::write::Reach;
use super::{Operator, Order, Refusal, Via, Writer};
use crate::image::Snapshot;
use crate::scan::Plc;

/// A service names the type of handle that it needs, and is given no more.
pub trait Handle {
    fn from_hub(hub: &Hub, via: Via) -> Self;
}

impl Handle for Reader {
    fn from_hub(hub: &Hub, _: Via) -> Self {
        hub.reader.clone()
    }
}

/// It writes what the settings make writable through `via`.
impl Handle for Writer {
    fn from_hub(hub: &Hub, via: Via) -> Self {
        Self::new(hub.reader.clone(), via, Reach::Published)
    }
}

/// It also lets an admin force what is published, and give orders.
impl Handle for Operator {
    fn from_hub(hub: &Hub, via: Via) -> Self {
        hub.promote(Writer::from_hub(hub, via))
    }
}

/// For those who are logged in to the gateway itself: it reaches every variable.
pub struct LocalOperator(pub Operator);

impl Handle for LocalOperator {
    fn from_hub(hub: &Hub, via: Via) -> Self {
        Self(hub.promote(Writer::new(hub.reader.clone(), via, Reach::Everything)))
    }
}

#[derive(Clone)]
pub struct Hub {
    reader: Reader,
    orders: mpsc::Sender<Order>,
    force_ends: ForceEnds,
}

impl Hub {
    /// Changes run to their end on `runtime`, which must outlast every service.
    pub fn new(plc: Plc, orders: mpsc::Sender<Order>, runtime: Runtime) -> Self {
        let reader = Reader {
            plc,
            entries: Arc::default(),
            runtime,
        };
        reader.watch_for_happenings();
        Self {
            force_ends: ForceEnds::watch(&reader),
            reader,
            orders,
        }
    }

    fn promote(&self, writer: Writer) -> Operator {
        Operator::new(writer, self.orders.clone(), self.force_ends.clone())
    }
}

/// Sees the plant, and can change nothing.
#[derive(Clone)]
pub struct Reader {
    pub(super) plc: Plc,
    pub(super) entries: Arc<Entries>,
    pub(super) runtime: Runtime,
}

impl Reader {
    /// The latest. Let go of it soon: the scan reuses those that nobody holds.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.plc.snapshot()
    }

    /// The latest snapshot, as soon as it satisfies `wanted`. `None` once the scan has ended.
    pub async fn wait_for(&self, wanted: impl FnMut(&Snapshot) -> bool) -> Option<Arc<Snapshot>> {
        self.plc.wait_for(wanted).await
    }

    /// About ten a second, and never more than `longest` apart.
    pub fn looks(&self, longest: std::time::Duration) -> super::Looks {
        self.plc.looks(longest)
    }

    /// Every write, force and order from number `first` on. The first of a run is 0.
    pub fn journal(&self, first: u64) -> Journal {
        Journal::new(Arc::clone(&self.entries), first)
    }

    /// For the one listener that stores the journal: it goes on from its last `Journal::kept_to`.
    pub fn journal_to_keep(&self) -> Journal {
        self.journal(self.entries.kept_to())
    }

    /// A client that hangs up, or a service that dies, must not leave a change out of the journal.
    pub(super) async fn to_its_end<T: Send + 'static>(
        &self,
        change: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Refusal> {
        match self.runtime.spawn(change).await {
            Ok(outcome) => Ok(outcome),
            Err(ended) if ended.is_panic() => std::panic::resume_unwind(ended.into_panic()),
            Err(_) => Err(Refusal::Ended),
        }
    }
}
