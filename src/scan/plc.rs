//! The adapters' handle on the running scan.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};

use super::Loaded;
use super::relay::{Exchange, MOST_REQUESTS};
use super::request::{Action, Carry, Change, PendingWrite, Refusal, Request, Write};
use crate::image::{Catalog, Health, Snapshot, Variable};

/// Short enough that a client hears why before its own time runs out.
const LONGEST_WAIT_FOR_SAVE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Plc {
    exchange: Arc<Exchange>,
    changes: watch::Receiver<()>,
    /// Keeps half the queue from writes, so that a flood of them leaves room for a stop.
    admission: Arc<Semaphore>,
    saver: Arc<ArcSwapOption<mpsc::UnboundedSender<SaveRequest>>>,
}

/// Asks for the latest snapshot to be made durable now. The error says why it could not be.
pub type SaveRequest = oneshot::Sender<Result<(), String>>;

#[derive(Debug)]
pub struct Written {
    /// For each write, the bytes that it replaced.
    pub outcomes: Vec<Result<Vec<u8>, Refusal>>,
    /// Of those that were applied to retained variables.
    pub durability: Durability,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Durability {
    NotRetained,
    Durable,
    /// Applied, but a power cut would lose it, for this reason.
    NotDurable(String),
}

impl Plc {
    pub(super) fn new(exchange: Arc<Exchange>, changes: watch::Receiver<()>) -> Self {
        let admission = Arc::new(Semaphore::new(MOST_REQUESTS / 2));
        Self {
            exchange,
            changes,
            admission,
            saver: Arc::default(),
        }
    }

    /// The latest. Let go of it soon: the scan reuses those that nobody holds.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.exchange.snapshot.load_full()
    }

    /// The latest snapshot, as soon as it satisfies `wanted`. `None` once the scan has ended.
    /// One comes at least every 50 ms, unless a scan takes longer; a slow caller misses some.
    pub async fn wait_for(
        &self,
        mut wanted: impl FnMut(&Snapshot) -> bool,
    ) -> Option<Arc<Snapshot>> {
        let mut changes = self.changes.clone();
        loop {
            changes.mark_unchanged();
            let snapshot = self.snapshot();
            if wanted(&snapshot) {
                return Some(snapshot);
            }
            drop(snapshot);
            changes.changed().await.ok()?;
        }
    }

    /// Applies the writes together before one scan. Answers once a snapshot shows them and, if any
    /// is retained, once that is stored. The variables belong to `catalog`.
    pub async fn write(
        &self,
        catalog: &Arc<Catalog>,
        writes: Vec<Write>,
    ) -> Result<Written, Refusal> {
        writes.iter().try_for_each(check_write)?;
        let pending = writes.into_iter().map(|write| PendingWrite {
            write,
            forced: None,
        });
        let (catalog, Change::Write(done)) = self
            .change(catalog, Change::Write(pending.collect()))
            .await?
        else {
            unreachable!("a request comes back as it went");
        };
        let is_retained = |done: &PendingWrite| {
            done.forced.is_none() && catalog.retained.overlaps(&done.write.variable.addresses())
        };
        let durability = if done.iter().any(is_retained) {
            self.save()
                .await
                .map_or_else(Durability::NotDurable, |()| Durability::Durable)
        } else {
            Durability::NotRetained
        };
        let outcome = |done: PendingWrite| {
            done.forced
                .map_or(Ok(done.write.bytes), |path| Err(Refusal::Forced(path)))
        };
        let outcomes = done.into_iter().map(outcome).collect();
        Ok(Written {
            outcomes,
            durability,
        })
    }

    pub async fn force(
        &self,
        catalog: &Arc<Catalog>,
        write: Write,
        duration: Duration,
    ) -> Result<(), Refusal> {
        check_write(&write)?;
        self.change(catalog, Change::Force(write, duration))
            .await
            .map(drop)
    }

    /// Ends every force that touches `variable`.
    pub async fn unforce(&self, catalog: &Arc<Catalog>, variable: Variable) -> Result<(), Refusal> {
        self.change(catalog, Change::Unforce(variable))
            .await
            .map(drop)
    }

    /// Changes what the next snapshots say of health. `edit` may be called more than once.
    pub fn report(&self, edit: impl Fn(&mut Health)) {
        self.exchange.health.rcu(|health| {
            let mut health = Health::clone(health);
            edit(&mut health);
            health
        });
    }

    /// Waits until a snapshot shows all that was reported before.
    pub async fn settle(&self) {
        // The next one may have been under way already.
        let shown = self.snapshot().sequence + 2;
        self.wait_for(|snapshot| snapshot.sequence >= shown).await;
    }

    /// Makes the caller the one who stores retained state.
    pub fn save_requests(&self) -> mpsc::UnboundedReceiver<SaveRequest> {
        let (sender, receiver) = mpsc::unbounded_channel();
        self.saver.store(Some(Arc::new(sender)));
        receiver
    }

    /// Has the latest snapshot stored now.
    pub async fn save(&self) -> Result<(), String> {
        const NO_STORE: &str = "the retained store is not running";
        let (request, answer) = oneshot::channel();
        let saver = self.saver.load_full().ok_or(NO_STORE)?;
        saver.send(request).map_err(|_| NO_STORE)?;
        let answer = tokio::time::timeout(LONGEST_WAIT_FOR_SAVE, answer).await;
        let too_slow = |_| format!("the disk has not answered in {LONGEST_WAIT_FOR_SAVE:?}");
        answer.map_err(too_slow)?.map_err(|_| NO_STORE)?
    }

    pub fn set_wall_time_valid(&self, valid: bool) {
        self.exchange
            .wall_time_valid
            .store(valid, Ordering::Relaxed);
    }

    pub async fn stop(&self) -> Result<(), Refusal> {
        self.ask(Action::Stop).await?.1
    }

    /// Resumes from the last completed scan.
    pub async fn start(&self) -> Result<(), Refusal> {
        self.ask(Action::Start).await?.1
    }

    /// If faulted, resumes as after a power cut: with only the retained part of the last completed scan.
    pub async fn restart(&self) -> Result<(), Refusal> {
        self.ask(Action::Restart).await?.1
    }

    /// Replaces the program between two scans.
    pub async fn swap(&self, next: Loaded, carry: Carry) -> Result<(), Refusal> {
        self.ask(Action::Swap {
            next: Box::new(next),
            carry,
        })
        .await?
        .1
    }

    /// Tells the scan thread to end after its present cycle.
    pub fn end(&self) {
        self.exchange.ended.store(true, Ordering::Release);
    }

    pub fn has_ended(&self) -> bool {
        self.exchange.ended.load(Ordering::Acquire)
    }

    async fn change(
        &self,
        catalog: &Arc<Catalog>,
        change: Change,
    ) -> Result<(Arc<Catalog>, Change), Refusal> {
        let _permit = self.admission.acquire().await.map_err(|_| Refusal::Ended)?;
        let mut action = Action::Change {
            catalog: Arc::clone(catalog),
            change,
        };
        loop {
            let (
                Action::Change {
                    catalog,
                    mut change,
                },
                outcome,
            ) = self.ask(action).await?
            else {
                unreachable!("a request comes back as it went");
            };
            if outcome != Err(Refusal::Reloaded) {
                return outcome.map(|()| (catalog, change));
            }
            let current = Arc::clone(&self.snapshot().catalog);
            change
                .rebind(&catalog.symbols, &current.symbols)
                .ok_or(Refusal::Reloaded)?;
            action = Action::Change {
                catalog: current,
                change,
            };
        }
    }

    async fn ask(&self, action: Action) -> Result<(Action, Result<(), Refusal>), Refusal> {
        let (reply, answer) = oneshot::channel();
        let request = Request {
            action,
            outcome: Ok(()),
            reply,
        };
        self.exchange
            .asked
            .push(request)
            .map_err(|_| Refusal::Busy)?;
        tokio::select! {
            biased;
            answer = answer => answer.map_err(|_| Refusal::Ended),
            _ = self.wait_for(|_| false) => Err(Refusal::Ended),
        }
    }
}

fn check_write(Write { variable, bytes }: &Write) -> Result<(), Refusal> {
    // Here and not on the scan thread, which a mistake in an adapter must not bring down.
    assert_eq!(
        bytes.len(),
        variable.size as usize,
        "a write to {}",
        variable.path
    );
    if variable.constant {
        return Err(Refusal::Constant(variable.path.clone()));
    }
    Ok(())
}
