//! Where in history the broker has got to. It is all that store and forward keeps of its own.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::metrics::METRICS;
use super::owed::Owed;
use super::state_file::StateFile;
use crate::past::{History, Place, Slot};

/// By how much history may place a moment later than `place_of` does.
const SLACK: i64 = 2000;

pub struct Bookmark {
    history: Slot,
    /// With no bookmark to go by, nothing from before it is owed.
    since: Instant,
    file: StateFile<Position>,
    position: Position,
    saved: Instant,
}

#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
struct Position {
    /// Sparkplug's `bdSeq` for the next.
    connections: u8,
    /// The recording that `owed` was last right for.
    run: Option<u64>,
    owed: Owed,
}

/// Places of one recording.
#[derive(Clone)]
pub struct Stretch {
    pub run: u64,
    pub places: Range<Place>,
}

impl Bookmark {
    pub async fn open(folder: &Path, history: Slot, since: Instant) -> Self {
        // Better all of history again than a part of it never.
        let mut all = Position::default();
        all.owed.add_from(Place(0));
        let (file, position) = StateFile::open(folder.join("mqtt-bookmark.json"), all).await;
        Self {
            history,
            since,
            file,
            position: position.unwrap_or_default(),
            saved: Instant::now(),
        }
    }

    /// `None` while it is off. One that has started anew is owed from its start.
    pub fn history(&mut self) -> Option<Arc<dyn History>> {
        let history = self.history.get()?;
        let (progress, position) = (history.progress(), &mut self.position);
        if position.run.replace(progress.run) != Some(progress.run) {
            let is_first = position.owed == Owed::default();
            position.owed.add_from(match is_first {
                true => history.place_of(self.since),
                false => progress.began,
            });
        }
        Some(history)
    }

    /// It is on the disk before it is used.
    pub async fn number_connection(&mut self) -> u8 {
        let number = self.position.connections;
        self.position.connections = number.wrapping_add(1);
        self.save().await;
        number
    }

    /// The broker has all that happened after the first of these moments, up to the last.
    pub fn settle_live(&mut self, moments: &Range<Instant>) {
        if let Some(history) = self.history() {
            let (start, end) = (
                history.place_of(moments.start),
                history.place_of(moments.end),
            );
            (self.position.owed).settle(&(Place(start.0 + SLACK)..Place(end.0 + 1)));
        }
    }

    pub fn settle(&mut self, sent: &Stretch) {
        if self.position.run == Some(sent.run) {
            self.position.owed.settle(&sent.places);
        }
    }

    pub fn owe_from(&mut self, moment: Instant) {
        if let Some(history) = self.history() {
            self.position.owed.add_from(history.place_of(moment));
        }
    }

    pub fn owed(&self) -> Owed {
        self.position.owed.clone()
    }

    pub fn owe_again(&mut self, earlier: &Owed) {
        self.position.owed.add(earlier);
    }

    /// The oldest that is owed up to `moment`, after which all goes as it happens.
    pub fn backlog(&mut self, moment: Instant) -> Option<Stretch> {
        let history = self.history();
        let end = history.map(|history| Place(history.place_of(moment).0 + SLACK));
        let stretches = || end.iter().flat_map(|end| self.position.owed.before(*end));
        let micros = stretches().map(|it| it.end.0 as f64 - it.start.0 as f64);
        METRICS
            .backlog
            .set(micros.fold(0.0, |all, it| all + it) / 1e6);
        Some(Stretch {
            run: self.position.run?,
            places: stretches().next()?,
        })
    }

    /// What history has not stored stays owed on the disk: after a power cut it uses those places
    /// again, for other samples.
    pub async fn save(&mut self) {
        let unstored = self.history().map(|history| history.progress().stored_to);
        let mut position = self.position.clone();
        if let Some(place) = unstored {
            position.owed.add_from(place);
        }
        self.file.save(&position).await;
        self.saved = Instant::now();
    }

    pub async fn save_every(&mut self, period: Duration) {
        if self.saved.elapsed() >= period {
            self.save().await;
        }
    }

    /// History stores all that it has as it stops too.
    pub async fn close(mut self) {
        self.file.save(&self.position).await;
    }
}
