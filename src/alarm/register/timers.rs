//! What time does to an alarm: a shelving ends, chatter dies down, and the clock is put right.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{By, Note, Now, Register};
use crate::alarm::LONGEST_SHELVING;

/// An alarm that is raised on every scan would wear the flash out and fill the journal. After a
/// burst, it may clear once in each period.
const CHATTER_BURST: u32 = 200;
const CHATTER_PERIOD: Duration = Duration::from_secs(10);
/// A time that is shown is put right once the clock has stepped by more than this.
const LEAST_STEP: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Chatter {
    /// When its raises so far would have ended, had each waited for a whole period.
    booked_until: Duration,
    /// Its cause has gone, and it clears then unless that comes back.
    held_until: Option<Duration>,
}

impl Chatter {
    pub fn count(&mut self, now: Now) {
        self.booked_until = self.booked_until.max(now.steady) + CHATTER_PERIOD;
        self.release();
    }

    pub fn is_chattering(&self, now: Now) -> bool {
        self.booked_until > now.steady + CHATTER_BURST * CHATTER_PERIOD
    }

    pub fn hold(&mut self, now: Now) {
        self.held_until.get_or_insert(now.steady + CHATTER_PERIOD);
    }

    pub fn is_held(&self) -> bool {
        self.held_until.is_some()
    }

    pub fn release(&mut self) {
        self.held_until = None;
    }
}

pub(super) struct Shelf {
    length: Duration,
    /// By the steady clock.
    ends: Duration,
    /// An earlier run began it, and only the time of day can say how long furrow was down.
    awaits_clock: bool,
}

impl Shelf {
    pub fn new(length: Duration, now: Now) -> Self {
        Self {
            length,
            ends: now.steady + length,
            awaits_clock: false,
        }
    }

    /// The steady clock starts from zero with the run.
    pub fn restored(length: Duration) -> Self {
        let length = length.min(LONGEST_SHELVING);
        Self {
            length,
            ends: length,
            awaits_clock: true,
        }
    }

    pub fn seconds(&self) -> u64 {
        self.length.as_secs() + u64::from(self.length.subsec_nanos() > 0)
    }

    fn time_left(&mut self, until: Timestamp, now: Now) -> Duration {
        if self.awaits_clock {
            let by_clock = until.duration_since(now.wall).try_into();
            self.ends = self.ends.min(now.steady + by_clock.unwrap_or_default());
            self.awaits_clock = !now.wall_is_valid;
        }
        self.ends.saturating_sub(now.steady)
    }
}

pub(super) fn later(time: Timestamp, by: Duration) -> Timestamp {
    whole_milliseconds(time.checked_add(by).unwrap_or(time))
}

pub(super) fn whole_milliseconds(time: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time)
}

/// True if `shown` was too far from `right`, and has been changed.
fn put_right(shown: &mut Option<Timestamp>, right: Timestamp) -> bool {
    let is_off = shown.is_some_and(|it| it.duration_since(right).unsigned_abs() > LEAST_STEP);
    if is_off {
        *shown = Some(right);
    }
    is_off
}

impl Register {
    /// To be called a few times a second.
    pub fn pass_time(&mut self, now: Now) {
        for place in 0..self.entries.len() {
            let entry = &mut self.entries[place];
            let (mut since, mut until) = (entry.alarm.since, entry.alarm.shelved_until);
            let (mut has_stepped, mut is_due_back) = (false, false);
            if let Some((shelf, shown)) = entry.shelf.as_mut().zip(until) {
                let left = shelf.time_left(shown, now);
                is_due_back = left.is_zero();
                has_stepped = !is_due_back
                    && !shelf.awaits_clock
                    && put_right(&mut until, later(now.wall, left));
            }
            if let Some(raised) = entry.raised_without_clock.take_if(|_| now.wall_is_valid)
                && let Ok(right) = now.wall.checked_sub(now.steady.saturating_sub(raised))
            {
                has_stepped |= put_right(&mut since, whole_milliseconds(right));
            }
            if has_stepped {
                let alarm = Arc::make_mut(&mut entry.alarm);
                (alarm.since, alarm.shelved_until) = (since, until);
                let note = Note::Standing(Arc::clone(&entry.alarm), entry.memo());
                self.outcome.notes.push(note);
                self.outcome.changed.push(Arc::clone(&entry.alarm));
            }
            if entry
                .chatter
                .held_until
                .is_some_and(|end| end <= now.steady)
            {
                self.clear(place, now);
            }
            if is_due_back {
                self.unshelve(place, By::default(), now);
            }
        }
    }
}
