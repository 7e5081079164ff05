//! What happened, and who did it: the one point that every write, force and order passes.
//!
//! The latest entries are kept, so a listener that starts late or is restarted loses nothing. One
//! that falls further behind is told how many it has missed, and holds nobody up.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use serde_json::Value as Json;
use tokio::sync::Notify;

use super::OrderKind;
use super::happenings::{Happening, Watcher};

/// About 8,000 writes of single values.
const MOST_BYTES: usize = 2 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Counts from 0 in each run of the daemon.
    pub number: u64,
    pub time: SystemTime,
    /// When it was done, by a clock that never steps.
    pub taken: Instant,
    /// `None` for what nobody did, such as a force running out.
    pub user: Option<String>,
    pub via: Option<&'static str>,
    pub action: Action,
}

/// Values are spelt as in JSON everywhere. A list of more than 256 ends in `"..."`. The variable
/// may be one that is not published.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Write {
        path: String,
        old: Json,
        new: Json,
    },
    Force {
        path: String,
        old: Json,
        new: Json,
        duration: Duration,
    },
    /// By a user, or because its time was up or a reload took its variable away.
    Unforce {
        path: String,
    },
    /// One that failed, or changed nothing. Otherwise it is what `Happened`, with its user.
    Order {
        kind: OrderKind,
        /// What the user was told, if it was not carried out in full.
        failure: Option<String>,
    },
    Happened(Happening),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Heard {
    Entry(Arc<Entry>),
    /// So many were dropped before this listener came for them.
    Gap(u64),
}

#[derive(Default)]
pub(super) struct Entries {
    kept: Mutex<Kept>,
    added: Notify,
    pub(super) watcher: Mutex<Watcher>,
}

#[derive(Default)]
struct Kept {
    entries: VecDeque<Arc<Entry>>,
    dropped: u64,
    bytes: usize,
    /// All before this number are on the disk.
    stored: u64,
}

impl Entries {
    pub fn record(&self, by: Option<(&str, &'static str)>, time: SystemTime, action: Action) {
        self.record_at(by, (time, Instant::now()), action);
    }

    pub fn record_at(
        &self,
        by: Option<(&str, &'static str)>,
        (time, taken): (SystemTime, Instant),
        action: Action,
    ) {
        let mut kept = self.kept.lock();
        let entry = Entry {
            number: kept.dropped + kept.entries.len() as u64,
            time,
            taken,
            user: by.map(|(user, _)| user.to_owned()),
            via: by.map(|(_, via)| via),
            action,
        };
        kept.bytes += entry.bytes();
        while kept.bytes > MOST_BYTES
            && let Some(oldest) = kept.entries.pop_front()
        {
            kept.bytes -= oldest.bytes();
            kept.dropped += 1;
        }
        kept.entries.push_back(Arc::new(entry));
        drop(kept);
        self.added.notify_waiters();
    }

    pub fn kept_to(&self) -> u64 {
        self.kept.lock().stored
    }
}

impl Entry {
    /// Roughly, in memory.
    fn bytes(&self) -> usize {
        fn of(json: &Json) -> usize {
            match json {
                Json::String(text) => text.len(),
                Json::Array(items) => items.iter().map(|it| size_of::<Json>() + of(it)).sum(),
                _ => 0,
            }
        }
        let beside = match &self.action {
            Action::Write { path, old, new } | Action::Force { path, old, new, .. } => {
                path.len() + of(old) + of(new)
            }
            Action::Unforce { path } => path.len(),
            Action::Order { failure, .. } => failure.as_ref().map_or(0, String::len),
            Action::Happened(happening) => happening.message.len(),
        };
        size_of::<Self>() + beside
    }
}

/// One listener's place in the journal.
pub struct Journal {
    entries: Arc<Entries>,
    next: u64,
}

impl Journal {
    pub(super) fn new(entries: Arc<Entries>, next: u64) -> Self {
        Self { entries, next }
    }

    /// The number of the entry that it hears next.
    pub fn position(&self) -> u64 {
        self.next
    }

    /// When that entry was made, or the oldest that is left.
    pub fn next_taken(&self) -> Option<Instant> {
        let kept = self.entries.kept.lock();
        let place = usize::try_from(self.next.saturating_sub(kept.dropped)).ok()?;
        kept.entries.get(place).map(|entry| entry.taken)
    }

    /// Says that all before this number are on the disk.
    pub fn kept_to(&self, number: u64) {
        self.entries.kept.lock().stored = number;
    }

    /// Cancel-safe.
    pub async fn next(&mut self) -> Heard {
        let entries = Arc::clone(&self.entries);
        loop {
            let added = entries.added.notified();
            if let Some(heard) = self.try_next() {
                return heard;
            }
            added.await;
        }
    }

    /// `None` if it has heard all so far.
    pub fn try_next(&mut self) -> Option<Heard> {
        let kept = self.entries.kept.lock();
        let Some(position) = self.next.checked_sub(kept.dropped) else {
            let missed = kept.dropped - std::mem::replace(&mut self.next, kept.dropped);
            return Some(Heard::Gap(missed));
        };
        let entry = kept.entries.get(usize::try_from(position).ok()?)?;
        self.next += 1;
        Some(Heard::Entry(Arc::clone(entry)))
    }
}
