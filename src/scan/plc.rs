//! The adapters' handle on the running scan.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::{Semaphore, mpsc, oneshot, watch};

use super::changes::{Changes, EarlyWatch, Feed};
use super::looks::Looks;
use super::relay::{Exchange, MOST_REQUESTS, Wakes};
use super::request::{Action, Refusal, Request};
use super::step::{Author, Carry, Change, Command, PendingWrite, Write};
use super::tape::Tape;
use super::{FieldPort, Loaded};
use crate::blocking::spawn_blocking;
use crate::image::{Catalog, Health, Snapshot, Variable};

/// Short enough that a client hears why before its own time runs out.
const LONGEST_WAIT_FOR_SAVE: Duration = Duration::from_secs(3);

/// A save that has been asked for.
pub struct Saving(oneshot::Receiver<Result<(), SaveError>>);

impl Saving {
    /// After `TooSlow`, and only then, it can be waited for again.
    pub async fn wait(&mut self) -> Result<(), SaveError> {
        let answer = tokio::time::timeout(LONGEST_WAIT_FOR_SAVE, &mut self.0).await;
        (answer.map_err(|_| SaveError::TooSlow)?).map_err(|_| SaveError::NoStore)?
    }
}

#[derive(Clone)]
pub struct Plc {
    exchange: Arc<Exchange>,
    changes: watch::Receiver<()>,
    looks: watch::Receiver<()>,
    /// Keeps half the queue from writes, so that a flood of them leaves room for a stop.
    admission: Arc<Semaphore>,
    readers: Arc<Readers>,
    /// Whose the orders are that are given through this handle.
    author: Option<Arc<Author>>,
}

/// Those who watch for changes.
struct Readers {
    feeds: ArcSwap<Vec<Weak<Feed>>>,
    /// Its one permit keeps a new reader and a reload from missing each other.
    turn: Semaphore,
}

/// Asks for the latest snapshot to be made durable now. The error says why it could not be.
pub type SaveRequest = oneshot::Sender<Result<(), SaveError>>;

/// One failure is told to all who shared the save.
#[derive(Clone, Debug, thiserror::Error)]
pub enum SaveError {
    #[error("the retained store is not running")]
    NoStore,
    #[error("there is no good retained state, so nothing is saved")]
    NoGoodState,
    #[error("the disk has not answered in {LONGEST_WAIT_FOR_SAVE:?}")]
    TooSlow,
    #[error("{0:#}")]
    Disk(Arc<anyhow::Error>),
}

impl From<anyhow::Error> for SaveError {
    fn from(error: anyhow::Error) -> Self {
        Self::Disk(Arc::new(error))
    }
}

#[derive(Debug)]
pub struct Written {
    /// For each write, the bytes that it replaced.
    pub outcomes: Vec<Result<Vec<u8>, Refusal>>,
    /// Of those that were applied to retained variables.
    pub durability: Durability,
}

#[derive(Clone, Debug)]
pub enum Durability {
    NotRetained,
    Durable,
    /// Applied, but a power cut would lose it, for this reason.
    NotDurable(SaveError),
}

impl Plc {
    pub(super) fn new(exchange: Arc<Exchange>, wakes: Wakes) -> Self {
        let admission = Arc::new(Semaphore::new(MOST_REQUESTS / 2));
        Self {
            exchange,
            changes: wakes.each,
            looks: wakes.paced,
            admission,
            readers: Arc::new(Readers {
                feeds: ArcSwap::default(),
                turn: Semaphore::new(1),
            }),
            author: None,
        }
    }

    /// The same handle, but the recording names this user for its orders.
    pub fn by(&self, user: &str, via: &str) -> Self {
        let (user, via) = (user.into(), via.into());
        Self {
            author: Some(Arc::new(Author { user, via })),
            ..self.clone()
        }
    }

    /// The latest. Let go of it soon: the scan reuses those that nobody holds.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.exchange.snapshot.load_full()
    }

    /// No more than `longest` passes between two of them.
    pub fn looks(&self, longest: Duration) -> Looks {
        Looks::new(self.looks.clone(), longest)
    }

    /// The latest snapshot, as soon as it satisfies `wanted`. `None` once the scan has ended.
    /// One comes at least every 100 ms, unless a scan takes longer; a slow caller misses some.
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
        let pending = writes.into_iter().map(PendingWrite::from);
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
        self.exchange.saver.store(Some(Arc::new(sender)));
        receiver
    }

    /// Has the latest snapshot stored now.
    pub async fn save(&self) -> Result<(), SaveError> {
        self.begin_save()?.wait().await
    }

    pub fn begin_save(&self) -> Result<Saving, SaveError> {
        let (request, answer) = oneshot::channel();
        let saver = self.exchange.saver.load_full().ok_or(SaveError::NoStore)?;
        saver.send(request).map_err(|_| SaveError::NoStore)?;
        Ok(Saving(answer))
    }

    /// What the program has said with `LogEvent`, and how many more were dropped. It is for one reader.
    pub fn take_messages(&self) -> (Vec<super::messages::Message>, u64) {
        self.exchange.messages.take()
    }

    pub fn next_tape(&self) -> Option<Arc<Tape>> {
        self.exchange.tapes.pop()
    }

    pub async fn tape_has_news(&self) {
        self.exchange.tape_news.notified().await;
    }

    /// It is on the tape after the next [`Self::settle`], if there was room.
    pub fn want_checkpoint(&self) {
        (self.exchange.checkpoint_wanted).store(true, Ordering::SeqCst);
    }

    pub fn set_wall_time_valid(&self, valid: bool) {
        self.exchange
            .wall_time_valid
            .store(valid, Ordering::Relaxed);
    }

    pub async fn stop(&self) -> Result<(), Refusal> {
        self.order(Command::Stop).await
    }

    /// Resumes from the last completed scan.
    pub async fn start(&self) -> Result<(), Refusal> {
        self.order(Command::Start).await
    }

    /// The same for one program, which a fault has stopped alone. Gives its name as declared.
    pub async fn start_program(&self, name: &str) -> Result<Arc<str>, Refusal> {
        let catalog = Arc::clone(&self.snapshot().catalog);
        let program = catalog.programs.resolve(name)?;
        let name = Arc::clone(&catalog.programs.all[program].name);
        let order = self.action(Some(catalog), Command::StartProgram(program));
        self.ask(order).await?.1?;
        Ok(name)
    }

    /// If faulted, resumes as after a power cut: with only the retained part of the last completed scan.
    pub async fn restart(&self) -> Result<(), Refusal> {
        self.order(Command::Restart).await
    }

    /// Replaces the program between two scans, unless the new one would fault at once.
    pub async fn swap(&self, mut next: Loaded, carry: Carry) -> Result<(), Refusal> {
        let turn = self.readers.turn.acquire().await;
        let _turn = turn.map_err(|_| Refusal::Ended)?;
        for feed in self.feeds() {
            let (shared, catalog) = (Arc::clone(&feed), Arc::clone(next.program.catalog()));
            match spawn_blocking(move || shared.tap(&catalog)).await {
                Ok(tap) => next.surroundings.taps.push(tap),
                // A service's defect ends its own watch, and never a reload.
                Err(_) => feed.close(),
            }
        }
        let next = Box::new(next);
        self.ask(Action::Swap { next, carry }).await?.1
    }

    /// Gives the running program another port, made from the same mapping as its own.
    pub async fn rewire(&self, port: Box<dyn FieldPort>) -> Result<(), Refusal> {
        self.ask(Action::Rewire(port)).await?.1
    }

    /// Every change from now on of the variables that `select` picks, beginning with their present
    /// values. It is asked again at each reload, and never on the scan thread.
    pub async fn watch(
        &self,
        select: impl Fn(&Catalog) -> Vec<Variable> + Send + Sync + 'static,
    ) -> Result<Changes, Refusal> {
        let turn = self.readers.turn.acquire().await;
        let _turn = turn.map_err(|_| Refusal::Ended)?;
        let catalog = Arc::clone(&self.snapshot().catalog);
        let (feed, tap) = Feed::open(Box::new(select), &catalog);
        let changes = Changes::new(Arc::clone(&feed), self.changes.clone());
        self.ask(Action::Watch(Some(tap))).await?.1?;
        self.keep_feed(feed);
        Ok(changes)
    }

    /// `None` if a reload has come first, and left it behind.
    pub async fn resume_watch(&self, EarlyWatch(feed): EarlyWatch) -> Option<Changes> {
        let _turn = self.readers.turn.acquire().await.ok()?;
        (self.snapshot().stats.reloads == 0).then(|| {
            self.keep_feed(Arc::clone(&feed));
            Changes::new(feed, self.changes.clone())
        })
    }

    fn keep_feed(&self, feed: Arc<Feed>) {
        let feeds = self.feeds().into_iter().chain([feed]);
        let feeds = feeds.map(|feed| Arc::downgrade(&feed));
        self.readers.feeds.store(Arc::new(feeds.collect()));
    }

    fn feeds(&self) -> Vec<Arc<Feed>> {
        let known = self.readers.feeds.load();
        let feeds = known.iter().filter_map(Weak::upgrade);
        feeds.filter(|feed| !feed.is_closed()).collect()
    }

    /// Tells the scan thread to end after its present cycle.
    pub fn end(&self) {
        self.exchange.ended.store(true, Ordering::Release);
    }

    pub fn has_ended(&self) -> bool {
        self.exchange.ended.load(Ordering::Acquire)
    }

    async fn order(&self, command: Command) -> Result<(), Refusal> {
        self.ask(self.action(None, command)).await?.1
    }

    fn action(&self, catalog: Option<Arc<Catalog>>, command: Command) -> Action {
        let by = self.author.clone();
        Action::Order {
            catalog,
            command,
            by,
        }
    }

    async fn change(
        &self,
        catalog: &Arc<Catalog>,
        mut change: Change,
    ) -> Result<(Arc<Catalog>, Change), Refusal> {
        let _permit = self.admission.acquire().await.map_err(|_| Refusal::Ended)?;
        let mut catalog = Arc::clone(catalog);
        loop {
            let action = self.action(Some(Arc::clone(&catalog)), Command::Change(change));
            let (action, outcome) = self.ask(action).await?;
            let Action::Order {
                command: Command::Change(returned),
                ..
            } = action
            else {
                unreachable!("a request comes back as it went");
            };
            change = returned;
            if outcome != Err(Refusal::Reloaded) {
                return outcome.map(|()| (catalog, change));
            }
            let current = Arc::clone(&self.snapshot().catalog);
            change
                .rebind(&catalog.symbols, &current.symbols)
                .ok_or(Refusal::Reloaded)?;
            catalog = current;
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
