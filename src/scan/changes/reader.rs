//! A service's end of its ring.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::watch;

use super::{FRAME_WORDS, Feed, STANDINGS, Watched, entry_words};
use crate::image::{Standing, Value};

/// Dropping it ends the watch.
pub struct Changes {
    feed: Arc<Feed>,
    published: watch::Receiver<()>,
    /// That of the last batch.
    watched: Option<Arc<Watched>>,
}

/// The changes of one scan.
#[derive(Debug)]
pub struct Batch {
    /// Another one, by `Arc::ptr_eq`, means that the program was reloaded.
    pub watched: Arc<Watched>,
    pub time: SystemTime,
    pub time_valid: bool,
    /// The same moment by a clock that never steps.
    pub taken: Instant,
    /// How many changes since the batch before were dropped because the ring was full.
    pub lost: u64,
    pub changes: Vec<Changed>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Changed {
    /// Its place in `Watched::variables`.
    pub index: usize,
    pub value: Value,
    pub standing: Standing,
    /// It is the present value, sent at the start, after a reload or after a gap, and need not
    /// have changed in this scan.
    pub is_refresh: bool,
}

impl Changes {
    pub(in crate::scan) fn new(feed: Arc<Feed>, published: watch::Receiver<()>) -> Self {
        Self {
            feed,
            published,
            watched: None,
        }
    }

    /// `None` once the scan has ended and all is read, or the choice of variables has panicked.
    /// It is safe to cancel.
    pub async fn next(&mut self) -> Option<Batch> {
        loop {
            self.published.mark_unchanged();
            if let Some(batch) = self.try_next() {
                return Some(batch);
            }
            if self.feed.is_closed() || self.published.changed().await.is_err() {
                return self.try_next();
            }
        }
    }

    pub fn try_next(&mut self) -> Option<Batch> {
        let start = self.feed.ring.unread().next()?;
        let [number, count, time, time_valid, taken, lost]: [u64; FRAME_WORDS as usize] =
            std::array::from_fn(|word| self.feed.ring.get(start + word as u64));
        let watched = self.selection(number);
        let (ring, symbols) = (&self.feed.ring, &watched.catalog.symbols);
        let (mut at, mut bytes) = (start + FRAME_WORDS, Vec::new());
        let mut changes = Vec::with_capacity(count as usize);
        for _ in 0..count {
            let head = ring.get(at);
            let index = head as u32 as usize;
            let variable = &watched.variables[index];
            let end = at + entry_words(variable.size);
            bytes.clear();
            (at + 1..end).for_each(|position| bytes.extend(ring.get(position).to_le_bytes()));
            at = end;
            let value = symbols.read(variable.ty, &bytes[..variable.size as usize]);
            changes.extend(value.map(|value| Changed {
                index,
                value,
                standing: STANDINGS[usize::from((head >> 32) as u8)],
                is_refresh: head >> 40 != 0,
            }));
        }
        ring.read_to(at);
        Some(Batch {
            watched,
            time: SystemTime::UNIX_EPOCH + Duration::from_nanos(time),
            time_valid: time_valid != 0,
            taken: self.feed.epoch + Duration::from_nanos(taken),
            lost,
            changes,
        })
    }

    fn selection(&mut self, number: u64) -> Arc<Watched> {
        let is_it = |watched: &&Arc<Watched>| watched.number == number;
        if let Some(watched) = self.watched.as_ref().filter(is_it) {
            return Arc::clone(watched);
        }
        self.feed.keep_selections(None);
        let found = self.feed.selections.load().iter().find(is_it).cloned();
        let found = found.expect("a selection is kept while a frame of it is unread");
        Arc::clone(self.watched.insert(found))
    }
}

impl Drop for Changes {
    fn drop(&mut self) {
        self.feed.close();
    }
}
