//! Writes a history that no scan made, such as the demo's simulated past.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use super::format::{Mark, StoredType, Tick};
use super::read::FileError;
use super::recent::Recent;
use super::save::Scope;
use super::store::{Store, StoreError};
use super::timeline::Clock;
use crate::image::{Elementary, Value};
use crate::tags::Quality;

/// Times must not go back from one call to the next.
pub struct Backfill {
    file: PathBuf,
    start: Timestamp,
    recent: Recent,
}

impl Backfill {
    /// `file` must not exist.
    pub fn new(file: &Path, start: Timestamp) -> Self {
        let mut recent = Recent::default();
        let clock = Clock {
            tick: 0,
            time: start.as_microsecond(),
            is_valid: true,
        };
        recent.timeline.begin_span(0, clock, None);
        Self {
            file: file.into(),
            start,
            recent,
        }
    }

    fn tick(&self, time: Timestamp) -> Tick {
        time.as_microsecond() - self.start.as_microsecond()
    }

    pub fn record(&mut self, time: Timestamp, path: &str, value: &Value, quality: Quality) {
        let ty = match value {
            Value::Bool(_) => StoredType::plain(Elementary::Bool),
            Value::Integer(_) => StoredType::plain(Elementary::Lint),
            Value::Real(_) => StoredType::plain(Elementary::Real),
            Value::Lreal(_) => StoredType::plain(Elementary::Lreal),
            Value::Text(_) => StoredType::Text {
                capacity: 255,
                wide: false,
            },
        };
        let series = self.recent.names.adopt(path);
        let sample = (self.tick(time), value, Mark::new(quality, false));
        self.recent.record(series, &Arc::new(ty), 0.0, sample);
    }

    pub fn note(&mut self, time: Timestamp, kind: &str, message: &str) {
        let event = crate::past::plain(kind, tracing::Level::INFO, message.into());
        self.recent.note(self.tick(time), event);
    }

    /// Stores all so far, with the last values holding until `time`.
    pub async fn save(&mut self, time: Timestamp) -> Result<(), FileError> {
        self.recent.head = self.recent.head.max(self.tick(time));
        let save = self.recent.take_save(Scope::Seal);
        self.recent.saved(save.events.len(), 0);
        let saving = async {
            let mut store = Store::open(&self.file).await?;
            store.write(&save.pack(u64::MAX)?, u64::MAX).await?;
            store.close().await
        };
        (saving.await).map_err(|flaw: StoreError| FileError::new(&self.file, flaw))
    }
}
