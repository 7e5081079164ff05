//! History as a service: one task takes changes in, and another saves, so a slow disk drops none.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::{Notify, mpsc};
use tokio::time::{sleep, sleep_until, timeout};
use tracing::{error, info, warn};

use super::alarms::AlarmEvents;
use super::latest::Latest;
use super::recorder::{Recorder, SHUTDOWN, micros};
use super::samples::{BYTES_PER_SAMPLE, SAMPLES_PER_BLOCK};
use super::save::Scope;
use super::store::{Rows, StoreError};
use super::writer::{Reply, Request, Writer};
use super::{Archive, metrics};
use crate::alarm::Alarms;
use crate::blocking::spawn_blocking;
use crate::diagnostic::Diagnostic;
use crate::image::Catalog;
use crate::logging;
use crate::past::{Direction, Event, History, Slot, Unavailable};
use crate::service::choice::{Editions, recorded};
use crate::service::{Commit, Context, Service, Shared};
use crate::settings::Settings;
use crate::settings::history::HistorySettings;
use crate::tags::{EarlyWatch, Reader, Select, Via};

const LONGEST_BETWEEN_LOOKS: Duration = Duration::from_millis(250);
/// While each look brings more than `BUSY_WEIGHT`, so that the ring does not fill.
const LOOK_EVERY: Duration = Duration::from_millis(50);
const BUSY_WEIGHT: usize = 500 * BYTES_PER_SAMPLE;
const RETRY_EVERY: Duration = Duration::from_secs(2);
const SLOW: Duration = Duration::from_secs(30);
const DAY: Duration = Duration::from_secs(24 * 3600);
/// In bytes of memory, and within these, enough for a whole block of each series.
const SEAL_WEIGHT: std::ops::RangeInclusive<usize> = 2 << 20..=32 << 20;
/// How many times that the tail may weigh. One of slow sensors is mostly headings, and sealing it
/// sooner would make blocks too short to pack well.
const TAIL_PER_SEAL: usize = 4;
/// What may wait in memory for a disk that fails, at least.
const WAITING_WEIGHT: usize = 8 << 20;

pub struct Recording {
    file: PathBuf,
    slot: Slot,
    alarms: Alarms,
    /// The number of their latest transition when history was turned on.
    alarms_before: u64,
    editions: Arc<Editions>,
    /// Until the first run takes it.
    early: Mutex<Option<EarlyWatch>>,
}

impl Service for Recording {
    type Tags = Reader;
    const VIA: Via = Via {
        name: "history",
        title: "history",
    };
    const STARTS_BEFORE_THE_SCAN: bool = true;
    const TIME_TO_CLOSE: Duration = Duration::from_secs(15);

    fn is_wanted(settings: &Settings) -> bool {
        settings.history.is_some()
    }

    fn check(settings: &Settings, catalog: &Catalog, problems: &mut Vec<Diagnostic>) {
        super::check::check(settings, catalog, problems);
    }

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        Ok(Self {
            file: super::file(settings),
            slot: shared.history.clone(),
            alarms: shared.alarms.clone(),
            alarms_before: shared.alarms.latest(),
            editions: Editions::new(settings),
            early: Mutex::default(),
        })
    }

    fn watch_from_first_scan(&self, watch: &mut dyn FnMut(Select) -> EarlyWatch) {
        *self.early.lock() = Some(watch(self.editions.chooser(recorded)));
    }

    fn prepare(&self, settings: &Settings, catalog: &Arc<Catalog>) -> anyhow::Result<Commit> {
        self.editions.add(catalog, settings);
        Ok(Box::new(|| ()))
    }

    async fn run(&self, context: Context<Reader>) -> anyhow::Result<()> {
        metrics::show();
        let (tags, stop) = (&context.tags, &context.stop);
        let journal = tags.journal_to_keep();
        let early = self.early.lock().take();
        let earliest = [journal.next_taken(), early.as_ref().map(EarlyWatch::began)];
        let began = earliest
            .into_iter()
            .flatten()
            .fold(Instant::now(), Ord::min);
        // First, so that the ring holds what happens while the file is opened.
        let subscription = tags.resume(early, self.editions.chooser(recorded)).await?;
        let (ask, requests) = mpsc::channel(16);
        let archive = Arc::new(Archive::new(self.file.clone(), Some(ask)));
        let mut writer = Writer::new(self.file.clone());
        loop {
            match writer.load().await {
                Ok(recent) => break *archive.recent.lock() = recent,
                Err(flaw) => complain(&context, &writer.blame(flaw)),
            }
            if stop.run_until_cancelled(sleep(RETRY_EVERY)).await.is_none() {
                return Ok(());
            }
        }
        let earlier = recall(&archive).await;
        let ended_badly = (earlier.first()).is_some_and(|(_, last)| last.kind != SHUTDOWN);
        let latest = Arc::new(Latest::new(tags, earlier));
        logging::show_journal(Arc::downgrade(&latest) as _);
        let alarms = AlarmEvents::resume(&self.alarms, &*archive, self.alarms_before).await;
        let feeds = (journal, alarms, subscription);
        let recorder = Recorder::begin(
            Arc::clone(&archive),
            tags.clone(),
            Arc::clone(&self.editions),
            feeds,
            began,
        );
        if ended_badly {
            let message = "the last recording was cut off, so its end may be missing";
            recorder.report("gap", message.into());
        }
        let run = Run {
            context: &context,
            archive: &archive,
            recorder: RefCell::new(recorder),
            is_heavy: Notify::new(),
            is_busy: Cell::new(false),
        };
        run.catch_up();
        self.slot.offer(Arc::downgrade(&archive) as _);
        tokio::select! {
            biased;
            failure = run.record(&self.editions) => failure,
            ended = run.save(writer, requests) => ended,
        }
    }
}

/// The last events in the file, the newest first.
async fn recall(archive: &Archive) -> Vec<(Timestamp, Event)> {
    let all = Timestamp::MIN..Timestamp::MAX;
    let earlier = archive.events(all, Direction::Backward, logging::EVENTS_KEPT);
    earlier.await.unwrap_or_else(|why| {
        warn!("the events of earlier runs cannot be shown: {why}");
        Vec::new()
    })
}

fn complain(context: &Context<Reader>, why: &dyn std::fmt::Display) {
    metrics::FAILURES.inc();
    let why = why.to_string();
    if context.health.0.borrow().as_ref() != Some(&why) {
        error!("history is not being saved: {why}");
    }
    context.health.set(Some(why));
}

struct Run<'a> {
    context: &'a Context<Reader>,
    archive: &'a Archive,
    recorder: RefCell<Recorder>,
    /// Enough has gathered to be sealed.
    is_heavy: Notify,
    is_busy: Cell<bool>,
}

struct Limits {
    keep: Duration,
    max_size: u64,
    interval: Duration,
    seal_weight: usize,
    tail_weight: usize,
    most_weight: usize,
}

impl Run<'_> {
    fn limits(&self) -> Limits {
        let (settings, usual) = (self.context.settings.borrow(), HistorySettings::default());
        let history = settings.history.as_ref().unwrap_or(&usual);
        let share = |part| usize::try_from(history.max_size.0 / part).unwrap_or(usize::MAX);
        let blocks = self.archive.recorded.lock().len() * SAMPLES_PER_BLOCK;
        let seal_weight = (blocks.saturating_mul(BYTES_PER_SAMPLE))
            .clamp(*SEAL_WEIGHT.start(), *SEAL_WEIGHT.end())
            .min(share(8));
        Limits {
            keep: history.keep.0,
            max_size: history.max_size.0,
            interval: history.interval.0,
            seal_weight,
            tail_weight: (TAIL_PER_SEAL * seal_weight).min(share(8)),
            most_weight: (2 * seal_weight).max(WAITING_WEIGHT.min(share(4))),
        }
    }

    fn catch_up(&self) {
        let (limits, before) = (self.limits(), self.archive.recent.lock().weight);
        self.recorder.borrow_mut().catch_up(limits.most_weight);
        let weight = self.archive.recent.lock().weight;
        if weight >= limits.seal_weight {
            self.is_heavy.notify_waiters();
        }
        self.is_busy
            .set(weight > before + BUSY_WEIGHT || weight >= limits.most_weight);
    }

    async fn record(&self, editions: &Arc<Editions>) -> anyhow::Result<()> {
        let mut looks = self.context.tags.looks(LONGEST_BETWEEN_LOOKS);
        loop {
            match self.is_busy.get() {
                true => sleep(LOOK_EVERY).await,
                false => looks.next().await,
            }
            if self.context.stop.is_cancelled() {
                return std::future::pending().await;
            }
            self.catch_up();
            if self.recorder.borrow().subscription.is_none() {
                let subscription = self
                    .context
                    .tags
                    .subscribe(editions.chooser(recorded))
                    .await?;
                self.recorder.borrow_mut().subscription = Some(subscription);
            }
        }
    }

    async fn save(
        &self,
        mut writer: Writer,
        mut requests: mpsc::Receiver<Request>,
    ) -> anyhow::Result<()> {
        let (stop, mut settings) = (&self.context.stop, self.context.settings.clone());
        let (mut checked, mut asked) = (Instant::now(), None);
        loop {
            let (began, is_last) = (Instant::now(), stop.is_cancelled());
            for repair in writer.repairs.drain(..) {
                self.recorder.borrow().report("repair", repair);
            }
            match is_last {
                true => self.recorder.borrow_mut().end(),
                false => self.catch_up(),
            }
            let saved = self.save_once(&mut writer, &mut asked, &mut requests).await;
            if is_last || saved.is_err() {
                writer.close().await;
                return saved;
            }
            if checked.elapsed() > DAY {
                checked = Instant::now();
                writer.check().await;
            }
            let due = began
                + self
                    .limits()
                    .interval
                    .saturating_sub(2 * LOOK_EVERY)
                    .max(LOOK_EVERY);
            if !writer.repairs.is_empty() {
                continue;
            }
            tokio::select! {
                () = stop.cancelled() => {}
                () = sleep_until(due.into()) => {}
                () = self.is_heavy.notified() => {}
                Ok(()) = settings.changed() => {}
                Some(request) = requests.recv() => match request {
                    Request::Save(reply) => asked = Some(reply),
                    Request::Check => writer.check().await,
                },
            }
        }
    }

    /// Keeps trying until it is stored, or the service is stopped.
    async fn save_once(
        &self,
        writer: &mut Writer,
        asked: &mut Option<Reply>,
        requests: &mut mpsc::Receiver<Request>,
    ) -> anyhow::Result<()> {
        let heard = self.recorder.borrow().journal.position();
        let (rows, events) = self.pack(std::mem::take(&mut writer.needs_all)).await?;
        let horizon = loop {
            let writing = writer.write(&rows, self.limits().max_size);
            let flaw = match self.complaining_if_slow(writing).await {
                Ok(stored) => {
                    metrics::BYTES.set(stored.bytes as i64);
                    self.recovered(stored.is_cramped);
                    break stored.horizon;
                }
                Err(flaw) => flaw,
            };
            let is_hopeless = matches!(flaw, StoreError::TooSmall(_));
            let why = Unavailable(Arc::new(writer.blame(flaw)));
            complain(self.context, &why);
            answer(asked.take(), Err(why.clone()));
            if is_hopeless {
                writer.needs_all = true;
                break rows.horizon;
            }
            if self.context.stop.is_cancelled() {
                return Err(why.into());
            }
            tokio::select! {
                () = self.context.stop.cancelled() => {}
                () = sleep(RETRY_EVERY) => {}
                Some(Request::Save(reply)) = requests.recv() => answer(Some(reply), Err(why)),
            }
        };
        self.archive.recent.lock().saved(events, horizon);
        self.recorder.borrow().journal.kept_to(heard);
        answer(asked.take(), Ok(()));
        Ok(())
    }

    async fn complaining_if_slow<T>(&self, writing: impl Future<Output = T>) -> T {
        let mut writing = std::pin::pin!(writing);
        if let Ok(done) = timeout(SLOW, &mut writing).await {
            return done;
        }
        complain(
            self.context,
            &format_args!("a save has taken over {SLOW:?}"),
        );
        writing.await
    }

    /// With how many events it has.
    async fn pack(&self, needs_all: bool) -> anyhow::Result<(Rows, usize)> {
        let limits = self.limits();
        let save = {
            let mut recent = self.archive.recent.lock();
            let expiry = recent.timeline.expiry(recent.head, micros(limits.keep));
            recent.horizon = recent.horizon.max(expiry);
            // The tail cannot expire, so it holds only a small share of `keep`.
            let is_old = recent.head - recent.sealed_at > micros(DAY.min(limits.keep / 8));
            let is_due = is_old
                || recent.weight >= limits.seal_weight
                || recent.weight + recent.tail_overhead >= limits.tail_weight;
            recent.take_save(match needs_all {
                true => Scope::All,
                false if is_due => Scope::Seal,
                false => Scope::News,
            })
        };
        let events = save.events.len();
        let packing = spawn_blocking(move || save.pack(limits.max_size));
        Ok((packing.await??, events))
    }

    fn recovered(&self, is_cramped: bool) {
        let cramped = "the disk is nearly full, so the oldest history is deleted early";
        let (health, problem) = (&self.context.health, is_cramped.then(|| cramped.to_owned()));
        match (&*health.0.borrow(), &problem) {
            (Some(_), None) => info!("history is being saved again"),
            (None, Some(_)) => warn!("{cramped}"),
            _ => {}
        }
        health.set(problem);
    }
}

fn answer(reply: Option<Reply>, outcome: Result<(), Unavailable>) {
    // One who has stopped waiting reads what is there.
    drop(reply.map(|reply| reply.send(outcome)));
}
