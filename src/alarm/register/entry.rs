//! All that is known of one alarm, and the part of it that outlasts a restart.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Latch;
use super::timers::{Chatter, Shelf};
use crate::alarm::{Alarm, Origin, Transition};

/// What is stored beside an alarm, and not shown.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Memo {
    trips: u32,
    /// How long it was shelved for, which bounds that if the clock is wrong after a restart.
    shelf_seconds: u64,
}

#[derive(Clone, Debug)]
pub enum Note {
    Transition(Arc<Transition>, Memo),
    /// How it stands, with no transition to tell of it.
    Standing(Arc<Alarm>, Memo),
}

pub(super) struct Entry {
    pub alarm: Arc<Alarm>,
    pub shelf: Option<Shelf>,
    pub chatter: Chatter,
    /// When it was raised by the steady clock, until the time of day can be trusted.
    pub raised_without_clock: Option<Duration>,
    /// As last seen.
    pub latch: Option<Latch>,
    /// The latch's `count`, as far as its trips have been accounted for.
    pub trips: u32,
    /// Its latch has been told of the acknowledgement, and does not show that yet.
    pub is_being_reset: bool,
}

impl Entry {
    pub fn new(alarm: impl Into<Arc<Alarm>>) -> Self {
        Self {
            alarm: alarm.into(),
            shelf: None,
            chatter: Chatter::default(),
            raised_without_clock: None,
            latch: None,
            trips: 0,
            is_being_reset: false,
        }
    }

    pub fn restored((alarm, memo): (Arc<Alarm>, Memo)) -> Self {
        let length = Duration::from_secs(memo.shelf_seconds);
        Self {
            shelf: alarm.is_shelved().then(|| Shelf::restored(length)),
            trips: memo.trips,
            ..Self::new(alarm)
        }
    }

    pub fn redefined(mut self, new: Alarm) -> Self {
        let alarm = Arc::make_mut(&mut self.alarm);
        // One of furrow's own was given its reason when it was raised.
        if new.origin == Origin::Program || alarm.since.is_none() {
            alarm.message = new.message;
        }
        (alarm.path, alarm.severity, alarm.origin) = (new.path, new.severity, new.origin);
        self.is_being_reset = false;
        self
    }

    pub fn memo(&self) -> Memo {
        Memo {
            trips: self.trips,
            shelf_seconds: self.shelf.as_ref().map_or(0, Shelf::seconds),
        }
    }
}
