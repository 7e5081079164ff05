//! The one state machine of all alarms. It reads no clock and does no I/O, so the daemon and the
//! simulator both drive it.
//!
//! ```text
//!              raised                      acknowledged
//!   normal ──────────► active, unacknowledged ──────────► active, acknowledged
//!     ▲                   ▲        │ cleared                     │ cleared
//!     │            raised │        ▼                             │
//!     ├────────────── cleared, unacknowledged                    │
//!     │ acknowledged                                             │
//!     └──────────────────────────────────────────────────────────┘
//! ```
//!
//! Being shelved and being unknown stand beside these, and change none of them.

mod entry;
mod latch;
mod timers;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

pub use entry::{Memo, Note};
pub use latch::Latch;

use super::{Alarm, AlarmError, Event, Handling, Origin, Signal, Transition};
use crate::image::Pattern;
use crate::sorting::Ordered;
use entry::Entry;
use timers::Shelf;

/// One moment by both clocks.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    pub wall: Timestamp,
    pub wall_is_valid: bool,
    /// Since any fixed moment, by a clock that never steps.
    pub steady: Duration,
}

impl Now {
    pub fn new(wall: Timestamp, wall_is_valid: bool, steady: Duration) -> Self {
        Self {
            wall: timers::whole_milliseconds(wall),
            wall_is_valid,
            steady,
        }
    }
}

/// Who did it, and through what.
#[derive(Clone, Copy, Default)]
pub struct By<'a> {
    pub user: Option<&'a str>,
    pub via: Option<&'a str>,
}

/// What has come of all that it was told since this was last taken.
#[derive(Default)]
pub struct Outcome {
    /// To be stored, in order.
    pub notes: Vec<Note>,
    /// To be shown. Of two with one path, the later holds.
    pub changed: Vec<Arc<Alarm>>,
    pub gone: Vec<String>,
    /// The places of those whose `LatchedAlarm` has yet to hear of their acknowledgement.
    pub resets: Vec<usize>,
}

/// An alarm is known by its place in the list that `define` was last given.
#[derive(Default)]
pub struct Register {
    entries: Vec<Entry>,
    /// By path, in lower case.
    places: HashMap<String, usize>,
    /// Tells the ids of this run from those of any other.
    run: u32,
    /// That of the latest transition.
    number: u64,
    outcome: Outcome,
}

impl Register {
    /// Goes on from what an earlier run has `kept`, with transitions whose numbers are above `number`.
    pub fn resume(kept: Vec<(Arc<Alarm>, Memo)>, run: u32, number: u64) -> Self {
        let entries = kept.into_iter().map(Entry::restored);
        Self {
            entries: entries.collect(),
            run,
            number,
            ..Self::default()
        }
    }

    /// From now on there are these. Each keeps the state of the one that had its path.
    pub fn define(&mut self, alarms: impl IntoIterator<Item = Alarm>, now: Now) {
        let old = std::mem::take(&mut self.entries).into_iter();
        let mut old: HashMap<_, _> = old.map(|it| (it.alarm.path.to_lowercase(), it)).collect();
        self.places.clear();
        for mut alarm in alarms {
            // A program may have taken the path of one of furrow's own.
            while self.places.contains_key(&alarm.path.to_lowercase()) {
                alarm.path.push('_');
            }
            let key = alarm.path.to_lowercase();
            let entry = match old.remove(&key) {
                Some(entry) => entry.redefined(alarm),
                None => Entry::new(alarm),
            };
            self.places.insert(key, self.entries.len());
            self.entries.push(entry);
        }
        let count = self.entries.len();
        let mut removed = Vec::from_iter(old.into_values());
        removed.order_by_key(|entry| entry.alarm.revision);
        self.entries.extend(removed);
        for place in count..self.entries.len() {
            if self.entries[place].alarm.is_listed() {
                self.transit(place, Event::Removed, By::default(), now, |alarm| {
                    (alarm.active, alarm.acknowledged) = (false, true);
                    alarm.shelved_until = None;
                });
            }
        }
        let gone = self.entries.drain(count..).map(|it| it.alarm.path.clone());
        self.outcome.gone.extend(gone);
        self.outcome.changed = self.entries.iter().map(|it| it.alarm.clone()).collect();
        self.outcome.resets.clear();
    }

    pub fn alarm(&self, place: usize) -> &Alarm {
        &self.entries[place].alarm
    }

    /// Whether it is active only because it chatters.
    pub fn is_held(&self, path: &str) -> bool {
        let place = self.places.get(&path.to_lowercase());
        place.is_some_and(|place| self.entries[*place].chatter.is_held())
    }

    pub fn count(&self) -> usize {
        self.entries.len()
    }

    pub fn take_outcome(&mut self) -> Outcome {
        std::mem::take(&mut self.outcome)
    }

    /// All that a later run needs of those that have ever changed.
    pub fn standings(&self) -> impl Iterator<Item = Note> {
        let changed = self.entries.iter().filter(|it| it.alarm.revision > 0);
        changed.map(|entry| Note::Standing(Arc::clone(&entry.alarm), entry.memo()))
    }

    /// Takes what a program's variables say. `is_known` if a running program has computed them.
    pub fn follow(&mut self, place: usize, signal: Signal, is_known: bool, now: Now) {
        match signal {
            Signal::Flag(is_present) => self.observe(place, is_known.then_some(is_present), now),
            Signal::Latch(latch) => self.follow_latch(place, latch, is_known, now),
        }
    }

    /// Takes whether its cause is present, if that is known.
    pub fn observe(&mut self, place: usize, is_present: Option<bool>, now: Now) {
        self.set_known(place, is_present.is_some());
        let entry = &mut self.entries[place];
        match (is_present, entry.alarm.active) {
            (Some(true), false) => self.raise(place, now),
            (Some(false), true) if entry.chatter.is_chattering(now) => {
                // Its cause is no longer a problem in `status`, so the alarm has to be one.
                if entry.alarm.origin != Origin::Program && !entry.chatter.is_held() {
                    self.outcome.changed.push(Arc::clone(&entry.alarm));
                }
                entry.chatter.hold(now);
            }
            (Some(false), true) => self.clear(place, now),
            _ => entry.chatter.release(),
        }
    }

    /// For one of furrow's own that is about to be raised, whose message has the reason.
    pub fn reword(&mut self, place: usize, message: String) {
        Arc::make_mut(&mut self.entries[place].alarm).message = message;
    }

    /// Gives the paths of those that it has changed.
    pub fn handle(
        &mut self,
        pattern: &str,
        handling: &Handling,
        by: By,
        now: Now,
    ) -> Result<Vec<String>, AlarmError> {
        let places = self.select(pattern);
        if places.is_empty() && pattern.trim() != "*" {
            return Err(AlarmError::NoSuchAlarm(pattern.into()));
        }
        let mut paths = Vec::new();
        for place in places {
            let before = self.alarm(place).revision;
            self.handle_one(place, handling, by, now);
            let alarm = self.alarm(place);
            paths.extend((alarm.revision != before).then(|| alarm.path.clone()));
        }
        Ok(paths)
    }

    fn select(&self, pattern: &str) -> Vec<usize> {
        if let Some(place) = self.places.get(&pattern.trim().to_lowercase()) {
            return vec![*place];
        }
        let pattern = Pattern::new(pattern);
        let places = 0..self.entries.len();
        Vec::from_iter(places.filter(|place| pattern.covers(&self.alarm(*place).path)))
    }

    pub fn handle_one(&mut self, place: usize, handling: &Handling, by: By, now: Now) {
        match handling {
            Handling::Acknowledge {
                comment,
                occurrence,
            } => {
                if occurrence.is_none_or(|meant| meant == self.alarm(place).occurrence) {
                    self.acknowledge(place, by, comment.as_deref(), now);
                    self.reset_latch(place);
                }
            }
            Handling::Shelve(time) => {
                self.entries[place].shelf = Some(Shelf::new(*time, now));
                self.transit(place, Event::Shelved, by, now, |alarm| {
                    alarm.shelved_until = Some(timers::later(now.wall, *time));
                });
            }
            Handling::Unshelve => self.unshelve(place, by, now),
        }
    }

    fn set_known(&mut self, place: usize, is_known: bool) {
        let alarm = &mut self.entries[place].alarm;
        if alarm.known != is_known {
            Arc::make_mut(alarm).known = is_known;
            self.outcome.changed.push(Arc::clone(alarm));
        }
    }

    fn raise(&mut self, place: usize, now: Now) {
        let (entry, number) = (&mut self.entries[place], self.number + 1);
        entry.chatter.count(now);
        entry.raised_without_clock = (!now.wall_is_valid).then_some(now.steady);
        self.transit(place, Event::Raised, By::default(), now, |alarm| {
            (alarm.active, alarm.acknowledged) = (true, false);
            (alarm.acknowledged_by, alarm.comment) = (None, None);
            (alarm.since, alarm.occurrence) = (Some(now.wall), number);
        });
    }

    fn clear(&mut self, place: usize, now: Now) {
        self.entries[place].chatter.release();
        self.transit(place, Event::Cleared, By::default(), now, |alarm| {
            alarm.active = false;
        });
    }

    fn acknowledge(&mut self, place: usize, by: By, comment: Option<&str>, now: Now) {
        if !self.alarm(place).acknowledged {
            self.transit(place, Event::Acknowledged, by, now, |alarm| {
                alarm.acknowledged = true;
                alarm.acknowledged_by = by.user.or(by.via).map(Into::into);
                alarm.comment = comment.filter(|text| !text.is_empty()).map(Into::into);
            });
        }
    }

    fn unshelve(&mut self, place: usize, by: By, now: Now) {
        if self.entries[place].shelf.take().is_some() {
            self.transit(place, Event::Unshelved, by, now, |alarm| {
                alarm.shelved_until = None;
            });
        }
    }

    fn transit(
        &mut self,
        place: usize,
        event: Event,
        by: By,
        now: Now,
        change: impl FnOnce(&mut Alarm),
    ) {
        self.number += 1;
        let entry = &mut self.entries[place];
        let alarm = Arc::make_mut(&mut entry.alarm);
        change(alarm);
        (alarm.revision, alarm.revised) = (self.number, Some(now.wall));
        alarm.revised_by = by.user.map(Into::into);
        let transition = Transition {
            number: self.number,
            id: format!("{:08x}-{:x}", self.run, self.number),
            event,
            time: now.wall,
            user: by.user.map(Into::into),
            via: by.via.map(Into::into),
            alarm: alarm.clone(),
        };
        let note = Note::Transition(Arc::new(transition), entry.memo());
        self.outcome.notes.push(note);
        self.outcome.changed.push(Arc::clone(&entry.alarm));
    }
}
