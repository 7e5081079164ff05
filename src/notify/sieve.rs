//! Decides, alarm by alarm, which transitions a recipient hears of, and when. It reads no clock.
//!
//! ```text
//!             severe enough,        still unacknowledged       a fourth raise within `throttle`
//!   raised ──────────────────► held ────────────────────► told ────────────────────────────────► muted
//!             and not shelved       `after` later            ▲       a whole `throttle` with none    │
//!                                                            └───────────────────────────────────────┘
//! ```

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::message::Notice;
use crate::alarm::{Event, Origin, Transition};
use crate::settings::notify::{Recipient, Told};
use crate::sorting::Ordered;

/// An alarm that is raised more often than this within `throttle` chatters.
const MOST_RAISES: usize = 3;

/// Milliseconds on the outbox's own clock, which never steps and goes on from run to run.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Moment(u64);

impl Moment {
    pub fn plus(self, time: Duration) -> Self {
        let millis = u64::try_from(time.as_millis()).unwrap_or(u64::MAX);
        Self(self.0.saturating_add(millis))
    }

    pub fn until(self, later: Self) -> Duration {
        Duration::from_millis(later.0.saturating_sub(self.0))
    }
}

/// By path, the alarms that there is something to remember of.
#[derive(Default, Serialize, Deserialize)]
pub struct Sieve(BTreeMap<String, Track>);

#[derive(Default, Serialize, Deserialize)]
struct Track {
    /// Of the last raise that was heard.
    occurrence: u64,
    is_listed: bool,
    is_active: bool,
    /// That raise has been passed on, so what follows it is of interest.
    is_told: bool,
    held: Option<(Moment, Box<Transition>)>,
    raises: Vec<Moment>,
    muted: Option<Muted>,
}

#[derive(Serialize, Deserialize)]
struct Muted {
    until: Moment,
    latest: Option<Box<Transition>>,
    repeats: u64,
}

impl Sieve {
    /// Gives what is to be told at once.
    pub fn hear(&mut self, heard: &Transition, now: Moment, rules: &Recipient) -> Option<Notice> {
        let alarm = &heard.alarm;
        let is_severe = alarm.severity >= rules.severity;
        if !is_severe && !self.0.contains_key(&alarm.path) {
            return None;
        }
        let track = self.0.entry(alarm.path.clone()).or_default();
        if heard.event == Event::Raised && track.occurrence == alarm.occurrence {
            return None;
        }
        let is_removed = heard.event == Event::Removed;
        if is_raise(heard) {
            track.occurrence = alarm.occurrence;
        }
        track.is_listed = alarm.is_listed() && !is_removed;
        track.is_active = alarm.active && !is_removed;
        if alarm.is_shelved() || is_removed {
            (track.held, track.muted, track.is_told) = (None, None, false);
            return None;
        }
        if alarm.acknowledged {
            track.held = None;
        } else if let Some((_, held)) = &mut track.held {
            held.alarm.clone_from(alarm);
            return None;
        }
        if is_raise(heard) {
            track.is_told = is_severe && rules.after.0.is_zero();
            if is_severe && !track.is_told && !alarm.acknowledged {
                track.held = Some((now.plus(rules.after.0), Box::new(heard.clone())));
            }
        }
        track.pass(heard, now, rules)
    }

    /// What has been held back until now, oldest first.
    pub fn release(&mut self, now: Moment, rules: &Recipient) -> Vec<Notice> {
        let mut due = Vec::new();
        self.0.retain(|_, track| {
            due.extend(track.unmute(now, rules));
            if let Some((_, raise)) = track.held.take_if(|(until, _)| *until <= now) {
                track.is_told = true;
                due.extend(track.pass(&raise, now, rules));
            }
            track
                .raises
                .retain(|then| then.plus(rules.throttle.0) > now);
            track.is_listed || track.muted.is_some() || !track.raises.is_empty()
        });
        due.order_by_key(|notice| notice.transition.number);
        due
    }

    pub fn next_due(&self) -> Option<Moment> {
        let times = self.0.values().flat_map(|track| {
            let held = track.held.as_ref().map(|(until, _)| *until);
            [held, track.muted.as_ref().map(|muted| muted.until)]
        });
        times.flatten().min()
    }

    /// Whether the alarm is active, and that has been passed on.
    pub fn stands_told(&self, path: &str) -> bool {
        (self.0.get(path)).is_some_and(|track| track.is_told && track.is_active)
    }

    pub fn is_holding(&self, path: &str) -> bool {
        self.0.get(path).is_some_and(|track| track.held.is_some())
    }

    pub fn muted(&self) -> usize {
        self.0.values().filter(|it| it.muted.is_some()).count()
    }
}

impl Track {
    fn pass(&mut self, heard: &Transition, now: Moment, rules: &Recipient) -> Option<Notice> {
        let kind = match heard.event {
            _ if is_raise(heard) => Told::Raised,
            // One of furrow's own that only marks a moment, such as a power cut.
            Event::Cleared
                if heard.alarm.origin == Origin::Furrow
                    && heard.alarm.since == Some(heard.time) =>
            {
                return None;
            }
            Event::Cleared => Told::Cleared,
            Event::Acknowledged => Told::Acknowledged,
            _ => return None,
        };
        if !self.is_told || !rules.events.contains(&kind) {
            return None;
        }
        if let Some(muted) = &mut self.muted {
            muted.repeats = muted.repeats.saturating_add((kind == Told::Raised).into());
            muted.latest = Some(Box::new(heard.clone()));
            return None;
        }
        if kind == Told::Raised {
            self.raises.retain(|then| then.plus(rules.throttle.0) > now);
            self.raises.push(now);
            if self.raises.len() > MOST_RAISES {
                self.mute(now, rules);
            }
        }
        Some(Notice {
            chattering: self.muted.is_some(),
            ..Notice::from(heard.clone())
        })
    }

    fn mute(&mut self, now: Moment, rules: &Recipient) {
        self.raises.clear();
        self.muted = Some(Muted {
            until: now.plus(rules.throttle.0),
            latest: None,
            repeats: 0,
        });
    }

    /// Once its time is up, gives the latest that happened meanwhile.
    fn unmute(&mut self, now: Moment, rules: &Recipient) -> Option<Notice> {
        let muted = self.muted.take_if(|muted| muted.until <= now)?;
        let chattering = muted.repeats > 0;
        if chattering {
            self.mute(now, rules);
        }
        Some(Notice {
            transition: *muted.latest?,
            chattering,
            repeats: muted.repeats,
        })
    }
}

/// One that comes off the shelf and still wants attention is news again.
fn is_raise(heard: &Transition) -> bool {
    let wants_attention = heard.alarm.active || !heard.alarm.acknowledged;
    heard.event == Event::Raised || heard.event == Event::Unshelved && wants_attention
}
