//! Stamps the scan's changes and the journal's entries, and adds them to what is recent.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use rustix::time::{ClockId, clock_gettime};
use tracing::{Level, warn};

use super::alarms::AlarmEvents;
use super::format::{Boot, Mark, SeriesId, StoredType, Tick};
use super::recent::Recent;
use super::timeline::{Clock, MILLISECOND};
use super::{Archive, metrics};
use crate::past::{Place, Progress, describe, plain};
use crate::service::choice::{self, Editions};
use crate::tags::{Heard, Journal, Quality, Reader, Subscription, Update, Watched};

/// The last event of a run that ended in good order.
pub const SHUTDOWN: &str = "shutdown";

pub struct Recorder {
    archive: Arc<Archive>,
    tags: Reader,
    editions: Arc<Editions>,
    pub journal: Journal,
    alarms: AlarmEvents,
    /// `None` after changes were dropped: a new one brings every present value.
    pub subscription: Option<Subscription>,
    ticks: Ticks,
    watched: Option<Arc<Watched>>,
    /// One for each of `watched`.
    points: Vec<Option<Point>>,
    /// The snapshot that was the latest when the ring last had something in it.
    drained_at: u64,
}

struct Point {
    series: SeriesId,
    ty: Arc<StoredType>,
    deadband: f64,
}

/// Ties ticks to the monotonic clock.
#[derive(Clone, Copy)]
pub struct Ticks {
    began: Instant,
    first: Tick,
}

pub fn micros(duration: Duration) -> i64 {
    duration.as_micros() as i64
}

impl Ticks {
    fn exact(self, moment: Instant) -> Tick {
        self.first + micros(moment.saturating_duration_since(self.began))
    }

    /// Whole milliseconds pack far better than the jitter of the scan.
    pub fn whole(self, moment: Instant) -> Tick {
        self.exact(moment).div_euclid(MILLISECOND) * MILLISECOND
    }

    /// `None` if this thread was held up between the two clocks, which would look like a step.
    fn clock(self, is_valid: bool) -> Option<Clock> {
        let (before, time) = (Instant::now(), Timestamp::now().as_microsecond());
        (micros(before.elapsed()) < MILLISECOND).then(|| Clock {
            tick: self.exact(before),
            time,
            is_valid,
        })
    }

    fn boot(self) -> Option<Boot> {
        let id = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
        let uptime = Duration::try_from(clock_gettime(ClockId::Monotonic)).ok()?;
        Some(Boot {
            id: id.trim().into(),
            zero: self.exact(Instant::now()) - micros(uptime),
        })
    }
}

impl Recorder {
    /// Goes on from what `archive` has loaded. Nothing that it is given is older than `began`.
    pub fn begin(
        archive: Arc<Archive>,
        tags: Reader,
        editions: Arc<Editions>,
        (journal, mut alarms, subscription): (Journal, AlarmEvents, Subscription),
        began: Instant,
    ) -> Self {
        let mut recent = archive.recent.lock();
        alarms.complete(&mut recent);
        let ticks = Ticks {
            began,
            first: recent.next_start(),
        };
        let is_valid = tags.snapshot().wall_time_valid;
        let clock = loop {
            if let Some(clock) = ticks.clock(is_valid) {
                break clock;
            }
        };
        let head = recent.head;
        recent.close(head, |_| true);
        recent.timeline.begin_span(ticks.first, clock, ticks.boot());
        recent.head = ticks.first;
        recent.ticks = Some(ticks);
        recent.progress = Progress::at_start(rand::random(), Place(ticks.first));
        drop(recent);
        Self {
            archive,
            tags,
            editions,
            journal,
            alarms,
            subscription: Some(subscription),
            ticks,
            watched: None,
            points: Vec::new(),
            drained_at: u64::MAX,
        }
    }

    /// Takes in all that waits, until what is recent weighs `most`. The rest waits on in the ring
    /// and the journal, which count what they have to drop.
    pub fn catch_up(&mut self, most: usize) {
        let archive = Arc::clone(&self.archive);
        let snapshot = self.tags.snapshot();
        if self.alarms.fetch() {
            // So that a fault comes before its alarm.
            self.tags.look_for_happenings();
        }
        let mut is_idle = true;
        while archive.recent.lock().weight < most
            && let Some(update) = self.subscription.as_mut().and_then(Subscription::try_next)
        {
            self.take(&mut archive.recent.lock(), update);
            is_idle = false;
        }
        let recent = &mut *archive.recent.lock();
        let has_room = recent.weight < most;
        if !is_idle || !has_room {
            self.drained_at = self.tags.snapshot().sequence;
        } else if snapshot.sequence >= self.drained_at.saturating_add(2) {
            // A whole scan has had room to tell of anything that was dropped, and has not.
            recent.head = recent.head.max(self.ticks.whole(snapshot.taken));
        }
        while recent.weight < most
            && let Some(heard) = self.journal.try_next()
        {
            match heard {
                Heard::Entry(entry) => recent.note(self.ticks.whole(entry.taken), describe(&entry)),
                Heard::Gap(count) => {
                    self.warn(recent, "gap", format!("{count} events were dropped"))
                }
            }
        }
        while recent.weight < most
            && let Some((moment, event)) = self.alarms.take()
        {
            recent.note(self.ticks.whole(moment), event);
        }
        if recent.weight < most {
            recent.progress.complete_to = Place(recent.head);
        }
        // What still waits was stamped by the clock as it was.
        if has_room && let Some(clock) = self.ticks.clock(snapshot.wall_time_valid) {
            self.follow_clock(recent, clock);
        }
    }

    fn follow_clock(&self, recent: &mut Recent, clock: Clock) {
        let next = recent.next_start();
        let Some(step) = recent.timeline.observe(clock, next) else {
            return;
        };
        if step.begins_span {
            recent.restart_at(next);
        }
        let way = if step.by < 0 { "back" } else { "forward" };
        let by = Duration::from_millis(step.by.unsigned_abs() / 1000);
        let message = format!("the clock was set {way} by {:.3} s", by.as_secs_f64());
        warn!("{message}");
        let mut event = plain("clock", Level::INFO, message);
        (event.more).insert("seconds".into(), (step.by as f64 / 1e6).into());
        recent.note(next.max(self.ticks.whole(Instant::now())), event);
    }

    fn take(&mut self, recent: &mut Recent, update: Update) {
        if update.lost > 0 {
            return self.give_up(recent, &update);
        }
        metrics::CHANGES.inc_by(update.changes.len() as u64);
        let tick = match self.ticks.whole(update.taken) {
            whole if whole >= recent.head => whole,
            _ => self.ticks.exact(update.taken).max(recent.head),
        };
        if !(self.watched.as_ref()).is_some_and(|known| Arc::ptr_eq(known, &update.watched)) {
            self.follow_program(recent, update.watched, tick);
        }
        for change in update.changes {
            let (sample, Some(Some(point))) = (change.sample, self.points.get(change.index)) else {
                continue;
            };
            // Nothing has given it a value yet, so it has none to keep.
            if matches!(sample.quality, Quality::Starting | Quality::NotYetRead) {
                recent.close_one(point.series, tick);
                continue;
            }
            let sample = (
                tick,
                &sample.value,
                Mark::new(sample.quality, sample.forced),
            );
            recent.record(point.series, &point.ty, point.deadband, sample);
        }
        recent.head = tick + 1;
    }

    /// The ring does not say whose changes it dropped, so all have a gap until they are sent anew.
    fn give_up(&mut self, recent: &mut Recent, update: &Update) {
        let mut rest = self.subscription.take();
        let rest = std::iter::from_fn(|| rest.as_mut()?.try_next());
        let count = |update: &Update| update.lost + update.changes.len() as u64;
        let dropped = count(update) + rest.map(|update| count(&update)).sum::<u64>();
        metrics::DROPPED.inc_by(dropped);
        recent.close(recent.head, |_| true);
        let message = format!("history could not keep up, and has dropped {dropped} changes");
        self.warn(recent, "gap", message);
    }

    fn follow_program(&mut self, recent: &mut Recent, watched: Arc<Watched>, tick: Tick) {
        let (catalog, variables) = (&watched.catalog, &watched.variables);
        let settings = self.editions.of(catalog);
        (recent.names).follow(&settings.retain.renames(), &catalog.symbols);
        let deadbands = settings.history.iter();
        let deadbands =
            deadbands.flat_map(|it| choice::deadbands(&it.deadband, catalog, variables));
        let points = variables.iter().zip(deadbands).map(|(variable, deadband)| {
            Some(Point {
                ty: Arc::new(StoredType::of(catalog.symbols.ty(variable.ty))?),
                series: recent.names.adopt(&variable.path),
                deadband,
            })
        });
        self.points = points.collect();
        let recorded: HashSet<_> = self.points.iter().flatten().map(|it| it.series).collect();
        recent.close(tick, |series| !recorded.contains(&series));
        *self.archive.recorded.lock() = recorded;
        self.watched = Some(watched);
    }

    fn warn(&self, recent: &mut Recent, kind: &str, message: String) {
        warn!("{message}");
        let now = self.ticks.whole(Instant::now());
        recent.note(now, plain(kind, Level::WARN, message));
    }

    /// For the log and the journal both.
    pub fn report(&self, kind: &str, message: String) {
        self.warn(&mut self.archive.recent.lock(), kind, message);
    }

    pub fn end(&mut self) {
        self.tags.look_for_happenings();
        self.catch_up(usize::MAX);
        self.subscription = None;
        let mut recent = self.archive.recent.lock();
        let head = recent.head;
        recent.close(head, |_| true);
        let event = plain(SHUTDOWN, Level::INFO, "recording has ended".into());
        recent.note(self.ticks.whole(Instant::now()), event);
    }
}
