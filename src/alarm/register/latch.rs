//! Keeps an alarm and its `LatchedAlarm` in step, whichever of the two hears of something first.

use super::{By, Now, Register};

const THE_PROGRAM: By = By {
    user: None,
    via: Some("program"),
};

/// A `LatchedAlarm` after one scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Latch {
    pub condition: bool,
    pub present: bool,
    pub unacknowledged: bool,
    /// `acknowledge`, as the block last took it.
    pub pin: bool,
    /// Its `count`, which starts again from 0 at a restart unless it is retained.
    pub trips: u32,
}

impl Register {
    pub(super) fn follow_latch(&mut self, place: usize, latch: Latch, is_known: bool, now: Now) {
        let entry = &mut self.entries[place];
        if let Some(last) = entry.latch.replace(latch) {
            // A button that is stuck looks pressed to a program that has just begun.
            let is_pressed = latch.pin && !last.pin && is_known && entry.alarm.known;
            let has_let_go = last.unacknowledged && !latch.unacknowledged;
            let has_begun_again = latch.trips < last.trips;
            if is_pressed || has_let_go && !has_begun_again && !entry.is_being_reset {
                self.acknowledge(place, THE_PROGRAM, None, now);
            }
        }
        self.entries[place].is_being_reset &= latch.unacknowledged;
        if !is_known {
            return self.observe(place, None, now);
        }
        self.set_known(place, true);

        let entry = &mut self.entries[place];
        let (was_active, occurrence) = (entry.alarm.active, entry.alarm.occurrence);
        // After a restart the delay runs again, for a cause that has never gone.
        let holds = latch.present || was_active && latch.condition;
        let has_tripped = latch.trips > entry.trips && (latch.present || latch.unacknowledged);
        if latch.present || !holds {
            entry.trips = latch.trips;
        }
        let is_chatter =
            was_active && !entry.alarm.acknowledged && entry.chatter.is_chattering(now);
        if has_tripped && !is_chatter {
            entry.trips = latch.trips;
            if was_active {
                self.clear(place, now);
            }
            self.raise(place, now);
        }
        self.observe(place, Some(holds), now);

        if self.alarm(place).occurrence != occurrence && !latch.unacknowledged {
            self.acknowledge(place, THE_PROGRAM, None, now);
        }
        if self.alarm(place).acknowledged && !self.entries[place].is_being_reset {
            self.reset_latch(place);
        }
    }

    pub(super) fn reset_latch(&mut self, place: usize) {
        let entry = &mut self.entries[place];
        if entry.latch.is_some_and(|latch| latch.unacknowledged) {
            entry.is_being_reset = true;
            self.outcome.resets.push(place);
        }
    }
}
