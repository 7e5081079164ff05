//! Runs one recipient's outbox on the real clock, disk and network.
//!
//! A message does not wait for its save. The alarms' own store has each transition before the feed
//! does, so after a kill the feed is heard again from where the saved outbox left off.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::mem::replace;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{Fuse, FusedFuture, LocalBoxFuture};
use tokio::time::{sleep, timeout};
use tracing::{debug, error, info, warn};

use super::channel::{self, Failure};
use super::letter::Letter;
use super::message::{Message, new_id};
use super::metrics::Metrics;
use super::outbox::{Line, Outbox};
use super::sieve::Moment;
use super::store;
use crate::alarm::{Alarms, Event, News, Origin, Transition};
use crate::blocking::spawn_blocking;
use crate::durable;
use crate::service::Context;
use crate::settings::Settings;
use crate::settings::notify::Recipient;
use crate::tags::Reader;

const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A mobile link drops a call now and then, which is no problem to show.
const FAILURES_TO_SHOW: u32 = 3;
const BETWEEN_SAVES: Duration = Duration::from_millis(100);
const AFTER_A_FAILED_SAVE: Duration = Duration::from_secs(5);
/// What the feed would make good is saved only this often, to spare the flash.
const BETWEEN_IDLE_SAVES: Duration = Duration::from_secs(300);
const TIME_TO_FINISH_A_CALL: Duration = Duration::from_secs(2);
const LONGEST_WAIT_FOR_A_LINE: Duration = Duration::from_secs(60);

/// What all the couriers share.
pub struct Office<'a> {
    pub context: &'a Context<Reader>,
    pub alarms: &'a Alarms,
    pub folder: &'a Path,
    pub problems: RefCell<BTreeMap<String, String>>,
}

impl Office<'_> {
    fn report(&self, name: &str, problem: Option<String>) {
        let mut problems = self.problems.borrow_mut();
        problems.remove(name);
        problems.extend(problem.map(|problem| (name.to_owned(), problem)));
        let all = Vec::from_iter(problems.values().map(String::as_str)).join("; ");
        (self.context.health).set(Some(all).filter(|all| !all.is_empty()));
    }
}

type Task<T> = Fuse<LocalBoxFuture<'static, T>>;

pub struct Courier<'a> {
    office: &'a Office<'a>,
    settings: Arc<Settings>,
    recipient: Recipient,
    metrics: Metrics,
    outbox: Outbox,
    /// The outbox's clock at some instant.
    clock: (Moment, Instant),

    /// Gives whether the message was one from the outbox, and how it went.
    sending: Task<(bool, Result<(), Failure>)>,
    next_try: Moment,
    next_alive: Moment,
    /// In a row, with the last of them.
    failures: Option<(u32, Failure)>,

    file: PathBuf,
    saving: Task<io::Result<()>>,
    /// When the last save began, and the last transition that it had.
    saved: (Moment, u64),
    unsaved: Option<io::Error>,
}

impl<'a> Courier<'a> {
    /// Until the service stops or the settings drop the recipient, whose name it then gives.
    /// One who is new hears of the unacknowledged alarms, and of the transitions `after` that one.
    pub async fn serve(office: &'a Office<'a>, recipient: Recipient, after: u64) -> String {
        let name = recipient.name.value.clone();
        let file = store::file(office.folder, &name);
        let path = file.clone();
        // A panic there is in the log, and leaves it as good as new.
        let stored = spawn_blocking(move || store::load(&path))
            .await
            .ok()
            .flatten();
        let is_new = stored.is_none();
        let (mut outbox, now) = stored.unwrap_or_default();
        if is_new {
            (outbox.heard, outbox.must_be_saved) = (after, true);
        } else if outbox.heard > office.alarms.latest() {
            // The alarms' store has lost its end, or all that it had.
            outbox.heard = after;
        }
        let settings = Arc::clone(&office.context.settings.borrow());
        let mut courier = Self {
            office,
            settings,
            recipient,
            metrics: Metrics::of(&name),
            clock: (now, Instant::now()),
            sending: Fuse::terminated(),
            next_try: now,
            next_alive: now,
            failures: None,
            file,
            saving: Fuse::terminated(),
            saved: (now, outbox.heard),
            unsaved: None,
            outbox,
        };
        let is_dropped = courier.work(is_new).await;
        courier.close(is_dropped).await;
        office.report(&name, None);
        name
    }

    fn now(&self) -> Moment {
        self.clock.0.plus(self.clock.1.elapsed())
    }

    fn name(&self) -> &str {
        &self.recipient.name
    }

    /// True if it ends because the settings have dropped the recipient.
    async fn work(&mut self, is_new: bool) -> bool {
        let context = self.office.context;
        let mut settings = context.settings.clone();
        settings.mark_changed();
        let mut feed = self.office.alarms.feed(self.outbox.heard);
        if let Some(news) = feed.try_next() {
            self.hear(&news);
        }
        if is_new {
            self.hear_standing();
        }
        loop {
            let wait = self.advance();
            tokio::select! {
                biased;
                () = context.stop.cancelled() => return false,
                Ok(()) = settings.changed() => {
                    let in_force = Arc::clone(&settings.borrow_and_update());
                    if !self.reload(in_force) {
                        return true;
                    }
                }
                (is_queued, outcome) = &mut self.sending => self.sent(is_queued, outcome),
                outcome = &mut self.saving => self.note_save(outcome),
                news = feed.next() => self.hear(&news),
                () = sleep(wait) => {}
            }
        }
    }

    fn reload(&mut self, settings: Arc<Settings>) -> bool {
        let Some(recipient) = (settings.notify.iter()).find(|it| it.name.value == self.name())
        else {
            return false;
        };
        if recipient.alive != self.recipient.alive {
            self.next_alive = self.now();
        }
        self.recipient = recipient.clone();
        self.settings = settings;
        // The reload may be the cure.
        self.next_try = self.now();
        true
    }

    fn hear(&mut self, news: &News) {
        let now = self.now();
        for transition in &news.transitions {
            self.outbox.hear(transition, now, &self.recipient);
        }
        if news.has_gap {
            self.hear_standing();
        }
    }

    /// Takes in the unacknowledged alarms whose raising it has not heard.
    fn hear_standing(&mut self) {
        let (alarms, now) = (self.office.alarms, self.now());
        let kept = alarms.feed(0).try_next().map(|news| news.transitions);
        let kept = kept.unwrap_or_default();
        for alarm in alarms.list() {
            if alarm.acknowledged || alarm.occurrence > self.outbox.heard {
                continue;
            }
            let place = kept.binary_search_by_key(&alarm.occurrence, |it| it.number);
            let id = place.map_or_else(|_| new_id(), |place| kept[place].id.clone());
            let raise = Transition {
                number: alarm.occurrence,
                id,
                event: Event::Raised,
                time: alarm.since.unwrap_or_else(jiff::Timestamp::now),
                user: None,
                via: None,
                alarm: Arc::unwrap_or_clone(alarm),
            };
            self.outbox.hear(&raise, now, &self.recipient);
        }
    }

    /// Begins all that is due, and says how long it may rest.
    fn advance(&mut self) -> Duration {
        let now = self.now();
        let (alarms, settings) = (self.office.alarms, &self.settings);
        let line = |name: &str| line_named(name, alarms, settings);
        let for_outbox = self.outbox.advance(now, &self.recipient, line);
        let times = [for_outbox, self.send_if_due(now), self.save_if_due(now)];
        self.show();
        let next = times.into_iter().flatten().min();
        next.map_or(BETWEEN_IDLE_SAVES, |next| now.until(next))
    }

    fn send_if_due(&mut self, now: Moment) -> Option<Moment> {
        let queued = self.outbox.next();
        if !self.sending.is_terminated() || queued.is_none() && self.recipient.alive.is_none() {
            return None;
        }
        let is_queued = queued.is_some();
        let due = if is_queued { now } else { self.next_alive };
        let due = due.max(self.next_try);
        if now < due {
            return Some(due);
        }
        let (recipient, settings) = (self.recipient.clone(), Arc::clone(&self.settings));
        let letter = match queued {
            Some(message) => Letter::new(message, &recipient, &settings),
            None => Letter::new(&self.alive(), &recipient, &settings),
        };
        let send = async move {
            (
                is_queued,
                channel::send(&letter, &recipient, &settings).await,
            )
        };
        self.sending = send.boxed_local().fuse();
        None
    }

    /// It never waits in the outbox, since an old one would be a lie.
    fn alive(&self) -> Message {
        let listed = self.office.alarms.list();
        Message::Alive {
            id: new_id(),
            state: self.office.context.tags.snapshot().state.name().into(),
            active: listed.iter().filter(|alarm| alarm.active).count(),
            unacknowledged: listed.iter().filter(|alarm| !alarm.acknowledged).count(),
        }
    }

    fn sent(&mut self, is_queued: bool, outcome: Result<(), Failure>) {
        let (now, before) = (
            self.now(),
            self.failures.take().map_or(0, |(count, _)| count),
        );
        let name = &self.recipient.name.value;
        let Err(failure) = outcome else {
            self.metrics.sent.inc();
            if before > 0 {
                info!("messages reach {name} again");
            }
            if is_queued {
                self.outbox.delivered();
            } else if let Some(period) = &self.recipient.alive {
                self.next_alive = now.plus(period.0);
            }
            return;
        };
        self.metrics.failures.inc();
        if is_queued
            && failure.blames_the_message()
            && let Some(message) = self.outbox.refused(before == 0)
        {
            self.metrics.dropped.inc();
            let id = message.id();
            return error!("{name} takes others, so message {id} is given up: {failure}");
        }
        if before == 0 {
            warn!("a message did not reach {name}, and furrow keeps trying: {failure}");
        } else {
            debug!("a message did not reach {name}: {failure}");
        }
        let pause = crate::service::back_off(before, LONGEST_PAUSE);
        self.next_try = now.plus(pause.max(failure.asks_to_wait()));
        self.failures = Some((before.saturating_add(1), failure));
    }

    fn save_if_due(&mut self, now: Moment) -> Option<Moment> {
        let (began, heard) = self.saved;
        let due = began.plus(match () {
            () if !self.saving.is_terminated() => return None,
            () if self.unsaved.is_some() => AFTER_A_FAILED_SAVE,
            () if self.outbox.must_be_saved => BETWEEN_SAVES,
            () if self.outbox.heard != heard => BETWEEN_IDLE_SAVES,
            () => return None,
        });
        if now < due {
            return Some(due);
        }
        self.begin_save(now);
        None
    }

    fn begin_save(&mut self, now: Moment) {
        self.saved = (now, self.outbox.heard);
        self.outbox.must_be_saved = false;
        let (file, contents) = (self.file.clone(), store::encode(&self.outbox, now));
        let save = async move { spawn_blocking(move || store::save(&file, &contents?)).await? };
        self.saving = save.boxed_local().fuse();
    }

    fn note_save(&mut self, outcome: io::Result<()>) {
        let before = replace(&mut self.unsaved, outcome.err());
        if let (None, Some(error)) = (before, &self.unsaved) {
            error!("cannot write {}: {error}", self.file.display());
        }
    }

    fn show(&self) {
        let (name, waiting) = (self.name(), self.outbox.waiting());
        self.metrics.waiting.set(waiting as i64);
        (self.metrics.chattering).set(self.outbox.sieve.muted() as i64);
        let problem = match (&self.failures, &self.unsaved) {
            (Some((FAILURES_TO_SHOW.., failure)), _) => Some(format!(
                "messages do not reach {name} ({waiting} waiting): {failure}"
            )),
            (_, Some(error)) => Some(format!("the messages for {name} cannot be saved: {error}")),
            _ => None,
        };
        self.office.report(name, problem);
    }

    async fn close(mut self, is_dropped: bool) {
        if !self.sending.is_terminated()
            && let Ok((is_queued, outcome)) =
                timeout(TIME_TO_FINISH_A_CALL, &mut self.sending).await
        {
            self.sent(is_queued, outcome);
        }
        self.sending = Fuse::terminated();
        self.finish_save().await;
        if is_dropped {
            if let waiting @ 1.. = self.outbox.waiting() {
                warn!(
                    "{} is gone from the settings; messages unsent: {waiting}",
                    self.name()
                );
            }
            let file = self.file.clone();
            let remove = async move { spawn_blocking(move || durable::remove(&file)).await? };
            self.saving = remove.boxed_local().fuse();
        } else {
            self.begin_save(self.now());
        }
        self.finish_save().await;
    }

    async fn finish_save(&mut self) {
        if !self.saving.is_terminated() {
            let outcome = (&mut self.saving).await;
            self.note_save(outcome);
        }
    }
}

fn line_named(name: &str, alarms: &Alarms, settings: &Settings) -> Line {
    let (mut units, mut spread) = (Vec::new(), Duration::ZERO);
    for alarm in alarms.all() {
        if let Origin::LostDevice { device, line } = &alarm.origin
            && line == name
            && let Some(unit) = settings.devices.iter().find(|it| it.name.value == *device)
            && unit.enabled
        {
            units.push(alarm.path.clone());
            // Its poll must fall due and its tries run out, in RTU at two timeouts each.
            let tries = 2 * (u32::from(unit.retries) + 1);
            spread = spread.max(unit.poll + (unit.timeout + unit.pause) * tries);
        }
    }
    let spread = (2 * spread + Duration::from_secs(1)).min(LONGEST_WAIT_FOR_A_LINE);
    Line { units, spread }
}
