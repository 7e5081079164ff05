//! The end of the journal, which `status` shows as the recent events while history is on.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::SystemTime;

use jiff::Timestamp;
use parking_lot::Mutex;
use tracing::Level;

use crate::image::Catalog;
use crate::logging::{self, EVENTS_KEPT};
use crate::past::{Event, describe};
use crate::sorting::Ordered;
use crate::tags::{self, Entry, Heard, Journal, Reader};

pub struct Latest {
    tags: Reader,
    /// Those that the file had, oldest first.
    stored: Vec<(SystemTime, Event)>,
    /// A listener of its own, so that an answer never waits for the recorder.
    since: Mutex<(Journal, VecDeque<Arc<Entry>>)>,
}

impl Latest {
    /// `stored` has the newest first.
    pub fn new(tags: &Reader, stored: Vec<(Timestamp, Event)>) -> Self {
        let timed = |(time, event): (Timestamp, _)| {
            (time.try_into().unwrap_or(SystemTime::UNIX_EPOCH), event)
        };
        Self {
            tags: tags.clone(),
            stored: stored.into_iter().rev().map(timed).collect(),
            since: Mutex::new((tags.journal_to_keep(), VecDeque::new())),
        }
    }

    fn entries(&self) -> Vec<Arc<Entry>> {
        self.tags.look_for_happenings();
        let (journal, entries) = &mut *self.since.lock();
        while let Some(heard) = journal.try_next() {
            // What has been dropped is older than all that is left.
            if let Heard::Entry(entry) = heard {
                entries.push_back(entry);
            }
        }
        entries.drain(..entries.len().saturating_sub(EVENTS_KEPT));
        entries.shrink_to(2 * EVENTS_KEPT);
        entries.iter().cloned().collect()
    }
}

impl logging::Journal for Latest {
    fn with(&self, mut lines: Vec<logging::Event>) -> Vec<logging::Event> {
        let catalog = Arc::clone(&self.tags.snapshot().catalog);
        let entries = self.entries().into_iter();
        lines.extend(entries.map(|entry| shown(entry.time, &describe(&entry), &catalog)));
        lines.order_by_key(|line| line.time);
        let stored = self
            .stored
            .iter()
            .map(|(time, event)| shown(*time, event, &catalog));
        let surplus = (stored.len() + lines.len()).saturating_sub(EVENTS_KEPT);
        stored.chain(lines).skip(surplus).collect()
    }
}

/// The status page shows it to anybody, so it spells no value that is not published.
fn shown(time: SystemTime, event: &Event, catalog: &Catalog) -> logging::Event {
    let is_published = |path: &String| tags::find(catalog, path).is_some();
    let message = match event.path.as_ref().is_some_and(is_published) {
        true => event.with_values(),
        false => event.message.clone(),
    };
    let mut levels = [Level::ERROR, Level::WARN].into_iter();
    let level = levels.find(|level| logging::level_name(*level) == event.level);
    logging::Event {
        time,
        level: level.unwrap_or(Level::INFO),
        message: logging::one_line(&message),
    }
}
