//! Follows values, events and alarms, and gathers what is news. It goes on through an outage.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use jiff::Timestamp;
use serde_json::{Map, Value as Json, json};
use tokio::sync::watch;
use tracing::{Level, warn};

use super::dialect::{AlarmList, Item, News};
use super::table::{self, Table};
use crate::alarm::{Alarms, Feed};
use crate::image::Catalog;
use crate::past::{self, Event, Slot};
use crate::service::Shared;
use crate::service::choice::Editions;
use crate::tags::{self, EarlyWatch, Heard, Journal, Reader, Refusal, Subscription, Update};

/// Beyond one for each point. At this bound only the latest value of each is kept.
const MOST_WAITING: usize = 10_000;
/// Of events and answers, when that happens.
const MOST_KEPT: usize = 200;
const MOST_ALARMS_LISTED: usize = 100;
/// An alarm waits no longer, whatever the `interval`.
const ALARM_INTERVAL: Duration = Duration::from_secs(1);
/// A transition that seems older is of a clock that has been set since.
const LONGEST_ALARM_DELAY: Duration = Duration::from_secs(60);

/// Lets the first run miss nothing of the daemon's start.
pub struct Early {
    pub watch: EarlyWatch,
    /// The number of the alarms' last transition in earlier runs.
    pub transition: u64,
}

pub struct Plant {
    tags: Reader,
    editions: Arc<Editions>,
    history: Slot,
    subscription: Subscription,
    journal: Journal,
    /// Entries from before it are not for this run.
    since: Option<Instant>,
    alarms: Alarms,
    alarms_changed: watch::Receiver<()>,
    transitions: Feed,
    alarms_told: AlarmList,
    alarms_are_due: bool,
    pub table: Table,
    pub waiting: Vec<Item>,
    /// When the latest of all that has been taken in happened.
    pub heard_to: Instant,
}

pub enum Change {
    Values(Update),
    Journal(Heard),
    Alarms,
}

/// What a change means, beside the news that it adds.
#[derive(Default)]
pub struct Effect {
    pub is_reload: bool,
    /// So many changes will not be sent as they happened.
    pub skipped: u64,
    /// It happened then, which is before something that was heard of earlier.
    pub late: Option<Instant>,
}

/// As history stamps it, so that a repeat from there has the very same time.
fn stamp(history: &Slot, taken: Instant, time: SystemTime) -> Timestamp {
    match history.get() {
        Some(history) => history.time_of(history.place_of(taken)),
        None => to_the_millisecond(time.try_into().unwrap_or_default()),
    }
}

pub fn to_the_millisecond(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}

/// It spells no value of a variable that is not published.
pub fn event_news(time: Timestamp, mut event: Event, catalog: &Catalog) -> News {
    if (event.path.as_ref()).is_some_and(|path| tags::find(catalog, path).is_none()) {
        (event.old, event.new) = (Json::Null, Json::Null);
    }
    let time = to_the_millisecond(event.transition().map_or(time, |it| it.time));
    let mut fields = Map::from_iter([("time".to_owned(), time.to_string().into())]);
    if let Json::Object(own) = json!(event) {
        fields.extend(own);
    }
    News::Event(time, fields.into())
}

impl Plant {
    pub async fn follow(
        tags: &Reader,
        shared: &Shared,
        editions: &Arc<Editions>,
        early: Option<Early>,
    ) -> Result<Self, Refusal> {
        let since = early.is_none().then(Instant::now);
        let chooser = editions.chooser(table::published);
        let after = (early.as_ref()).map_or_else(|| shared.alarms.latest(), |it| it.transition);
        let mut subscription = tags.resume(early.map(|it| it.watch), chooser).await?;
        let (table, first) = loop {
            let update = subscription.next().await.ok_or(Refusal::Ended)?;
            let when = (
                stamp(&shared.history, update.taken, update.time),
                update.taken,
            );
            let settings = editions.of(&update.watched.catalog);
            if let Some(table) = Table::new(Arc::clone(&update.watched), settings, None, when) {
                break (table, update);
            }
        };
        let mut plant = Self {
            tags: tags.clone(),
            editions: Arc::clone(editions),
            history: shared.history.clone(),
            subscription,
            journal: tags.journal(0),
            since,
            alarms: shared.alarms.clone(),
            alarms_changed: shared.alarms.changes(),
            transitions: shared.alarms.feed(after),
            alarms_told: AlarmList::default(),
            alarms_are_due: false,
            table,
            waiting: Vec::new(),
            heard_to: first.taken,
        };
        plant.take(Change::Values(first));
        plant.alarms_changed.mark_changed();
        Ok(plant)
    }

    /// Cancel-safe.
    pub async fn next(&mut self) -> Result<Change, Refusal> {
        // A ring that is never empty must not keep the socket from being read.
        tokio::task::consume_budget().await;
        tokio::select! {
            update = self.subscription.next() => update.map(Change::Values).ok_or(Refusal::Ended),
            heard = self.journal.next() => Ok(Change::Journal(heard)),
            Ok(()) = self.alarms_changed.changed() => Ok(Change::Alarms),
        }
    }

    pub fn try_next(&mut self) -> Option<Change> {
        let update = self.subscription.try_next().map(Change::Values);
        let heard = update.or_else(|| self.journal.try_next().map(Change::Journal));
        heard.or_else(|| {
            let has_changed = self.alarms_changed.borrow_and_update().has_changed();
            has_changed.then_some(Change::Alarms)
        })
    }

    /// What waits is of the old program then, and `take` will drop its values.
    pub fn is_reload(&self, change: &Change) -> bool {
        matches!(change, Change::Values(it) if !Arc::ptr_eq(&it.watched, &self.table.watched))
    }

    pub fn take(&mut self, change: Change) -> Effect {
        let mut effect = Effect::default();
        let taken = match change {
            Change::Values(update) => self.take_values(update, &mut effect),
            Change::Journal(Heard::Entry(entry)) => {
                if self.since.is_some_and(|since| entry.taken < since) {
                    return effect;
                }
                self.add_event(past::describe(&entry), entry.taken, entry.time);
                entry.taken
            }
            Change::Journal(Heard::Gap(count)) => {
                // A run that starts late finds the journal's start gone, and had no use for it.
                if self.since.is_none() || self.journal.position() > count {
                    effect.skipped = count;
                    let message = format!("MQTT could not keep up with {count} events");
                    warn!("{message}");
                    let gap = past::plain("gap", Level::WARN, message);
                    self.add_event(gap, self.heard_to, SystemTime::now());
                }
                self.heard_to
            }
            Change::Alarms => {
                self.alarms_are_due = self.alarms_told != self.list_alarms();
                self.take_transitions(&mut effect)
            }
        };
        effect.late = (taken < self.heard_to).then_some(taken);
        self.heard_to = self.heard_to.max(taken);
        effect.skipped += self.keep_within_bound();
        effect
    }

    /// Gives how many items had to make room.
    pub fn add_answers(&mut self, answers: impl Iterator<Item = News>) -> u64 {
        let taken = Instant::now();
        (self.waiting).extend(answers.map(|news| Item { taken, news }));
        self.keep_within_bound()
    }

    fn keep_within_bound(&mut self) -> u64 {
        match self.waiting.len() > MOST_WAITING + self.table.points.len() {
            true => self.thin(),
            false => 0,
        }
    }

    fn take_values(&mut self, update: Update, effect: &mut Effect) -> Instant {
        let taken = update.taken;
        let time = stamp(&self.history, taken, update.time);
        if !Arc::ptr_eq(&update.watched, &self.table.watched) {
            let settings = self.editions.of(&update.watched.catalog);
            let table = Table::new(update.watched, settings, Some(&self.table), (time, taken));
            // With none, this service is about to be stopped.
            let Some(table) = table else {
                return self.heard_to;
            };
            (self.table, effect.is_reload) = (table, true);
            (self.waiting).retain(|item| !matches!(item.news, News::Value(..)));
        }
        effect.skipped = update.lost;
        for change in update.changes {
            if let Some(point) = self.table.points.get_mut(change.index)
                && point.take(change.sample, time, taken)
            {
                let news = News::Value(change.index, point.sample.clone());
                self.waiting.push(Item { taken, news });
            }
        }
        taken
    }

    /// Gives when the earliest happened, or a little before.
    fn take_transitions(&mut self, effect: &mut Effect) -> Instant {
        let Some(news) = self.transitions.try_next() else {
            return self.heard_to;
        };
        effect.skipped = news.has_gap.into();
        let (now, mut earliest) = (Instant::now(), self.heard_to);
        for transition in &news.transitions {
            let age = Duration::try_from(Timestamp::now().duration_since(transition.time));
            let age = age.ok().filter(|age| *age < LONGEST_ALARM_DELAY);
            // History works this moment out by itself, and may round it the other way.
            let age = age.unwrap_or_default() + Duration::from_millis(2);
            let taken = now.checked_sub(age).unwrap_or(now);
            earliest = earliest.min(taken);
            self.add_event(Event::from(&**transition), taken, SystemTime::now());
        }
        earliest
    }

    fn add_event(&mut self, event: Event, taken: Instant, time: SystemTime) {
        let time = stamp(&self.history, taken, time);
        let news = event_news(time, event, self.table.catalog());
        self.waiting.push(Item { taken, news });
    }

    /// Keeps the latest value of each point, and the latest of the rest. Gives how many it drops.
    pub fn thin(&mut self) -> u64 {
        let before = self.waiting.len();
        let (mut is_seen, mut others) = (vec![false; self.table.points.len()], 0);
        self.waiting.reverse();
        self.waiting.retain(|item| match item.news {
            News::Value(index, _) => !std::mem::replace(&mut is_seen[index], true),
            _ => {
                others += 1;
                others <= MOST_KEPT
            }
        });
        self.waiting.reverse();
        (before - self.waiting.len()) as u64
    }

    /// How long after the last sending the next is due. `None` if there is nothing to send.
    pub fn patience(&self) -> Option<Duration> {
        let interval = self.table.mqtt.interval.0;
        let for_alarms = self.alarms_are_due.then(|| interval.min(ALARM_INTERVAL));
        for_alarms.or((!self.waiting.is_empty()).then_some(interval))
    }

    pub fn alarms_are_due(&self) -> bool {
        self.alarms_are_due
    }

    /// The list as it stands, for one who will send it.
    pub fn tell_alarms(&mut self) -> AlarmList {
        self.alarms_are_due = false;
        self.alarms_told = self.list_alarms();
        self.alarms_told.clone()
    }

    fn list_alarms(&self) -> AlarmList {
        let listed = self.alarms.list();
        let heeded = || listed.iter().filter(|alarm| !alarm.is_shelved());
        let first = listed.iter().take(MOST_ALARMS_LISTED);
        AlarmList {
            active: heeded().filter(|alarm| alarm.active).count(),
            unacknowledged: heeded().filter(|alarm| !alarm.acknowledged).count(),
            alarms: first.map(|alarm| json!(alarm)).collect(),
        }
    }

    /// So that the last of a run, such as the stop of the program, is in the journal.
    pub fn look_for_happenings(&self) {
        self.tags.look_for_happenings();
    }
}
