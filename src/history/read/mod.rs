//! Answers queries from the store and from what is still in memory.

mod events;
mod in_order;
mod parts;
mod raw;
mod source;
mod summaries;

use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};

use super::format::{SeriesId, Tick};
use super::recent::Recent;
use super::store::StoreError;
use super::timeline::Placed;
use super::writer::Request;
use crate::past::{Direction, Event, History, Sample, Summary, Unavailable};
use crate::sorting::Ordered;
use parts::View;
use source::Source;

pub struct Archive {
    pub recent: Mutex<Recent>,
    /// The series that are being recorded.
    pub recorded: Mutex<HashSet<SeriesId>>,
    pub source: Source,
    /// `None` where nothing is being recorded.
    writer: Option<mpsc::Sender<Request>>,
}

#[derive(Debug, thiserror::Error)]
#[error("{file} {flaw}")]
pub struct FileError {
    file: String,
    flaw: StoreError,
}

impl FileError {
    pub fn new(file: &Path, flaw: StoreError) -> Self {
        let file = file.display().to_string();
        Self { file, flaw }
    }
}

impl Archive {
    /// With no `writer` to repair the file, damage is read round.
    pub fn new(file: PathBuf, writer: Option<mpsc::Sender<Request>>) -> Self {
        Self {
            recent: Mutex::default(),
            recorded: Mutex::default(),
            source: Source::new(file, writer.clone()),
            writer,
        }
    }

    /// Memory is looked at first, since a stretch leaves it only once it is in the store.
    fn view(&self, path: &str, times: &Range<i64>) -> Option<View<'_>> {
        let recent = self.recent.lock();
        let series = recent.names.find(path)?;
        Some(View::new(&self.source, &recent, series, times))
    }

    fn unavailable(&self, flaw: StoreError) -> Unavailable {
        Unavailable(Arc::new(FileError::new(self.source.file(), flaw)))
    }
}

impl Recent {
    /// Each lasts a tick beyond its last sample or event, where a gap may begin.
    fn spans(&self) -> Vec<Placed> {
        (self.timeline).placed(self.horizon..self.head.max(self.last_event) + 1)
    }
}

/// The first microsecond that is not before `time`.
fn micros(time: Timestamp) -> i64 {
    (time.as_nanosecond() + 999).div_euclid(1000) as i64
}

fn timestamp(micros: i64) -> Timestamp {
    Timestamp::from_microsecond(micros).unwrap_or_default()
}

/// The ticks of `span` that stand for some of these times.
fn ticks_within(span: &Placed, times: &Range<i64>) -> Range<Tick> {
    span.ticks.start.max(times.start - span.offset)..span.ticks.end.min(times.end - span.offset)
}

/// The first `most` things of all spans. Those overlap if a clock that was valid went back.
struct Merge<T> {
    /// The next to be read is the last.
    spans: Vec<Placed>,
    direction: Direction,
    most: usize,
    found: Vec<(i64, T)>,
}

impl<T> Merge<T> {
    fn new(spans: &[Placed], times: &Range<i64>, direction: Direction, most: usize) -> Self {
        let is_wanted = |span: &&Placed| !ticks_within(span, times).is_empty();
        let mut spans: Vec<_> = spans.iter().filter(is_wanted).cloned().collect();
        spans.order_by_key(|span| std::cmp::Reverse(Self::earliest_turn(span, direction)));
        Self {
            spans,
            direction,
            most,
            found: Vec::new(),
        }
    }

    /// Rises in the order of reading.
    fn turn(time: i64, direction: Direction) -> i64 {
        match direction {
            Direction::Forward => time,
            Direction::Backward => -time,
        }
    }

    fn earliest_turn(span: &Placed, direction: Direction) -> i64 {
        let Range { start, end } = span.times();
        Self::turn(start, direction).min(Self::turn(end, direction))
    }

    /// `None` once no other could add anything.
    fn next_span(&mut self) -> Option<Placed> {
        let last = self.found.get(self.most.checked_sub(1)?);
        self.spans.pop().filter(|span| {
            last.is_none_or(|(turn, _)| Self::earliest_turn(span, self.direction) <= *turn)
        })
    }

    fn add(&mut self, timed: impl IntoIterator<Item = (i64, T)>) {
        for (time, thing) in timed {
            self.found.push((Self::turn(time, self.direction), thing));
        }
        self.found.order_by_key(|(turn, _)| *turn);
        self.found.truncate(self.most);
    }

    fn finish(self) -> Vec<T> {
        self.found.into_iter().map(|(_, thing)| thing).collect()
    }
}

#[async_trait]
impl History for Archive {
    fn is_recorded(&self, path: &str) -> bool {
        let series = self.recent.lock().names.find(path);
        series.is_some_and(|series| self.recorded.lock().contains(&series))
    }

    fn has_samples(&self, path: &str) -> bool {
        self.recent.lock().names.find(path).is_some()
    }

    fn paths(&self) -> Vec<String> {
        self.recent.lock().names.paths()
    }

    fn extent(&self) -> Option<Range<Timestamp>> {
        let times = self.recent.lock().spans().into_iter().map(|it| it.times());
        let all = times.reduce(|all, more| all.start.min(more.start)..all.end.max(more.end))?;
        Some(timestamp(all.start)..timestamp(all.end))
    }

    fn now(&self) -> Timestamp {
        let (now, latest) = (Timestamp::now(), self.recent.lock().spans().pop());
        match latest {
            Some(span) if super::timeline::is_unset(micros(now)) => {
                now.max(timestamp(span.times().end))
            }
            _ => now,
        }
    }

    async fn save(&self) -> Result<(), Unavailable> {
        let (reply, answer) = oneshot::channel();
        let asking = async {
            self.writer
                .as_ref()?
                .send(Request::Save(reply))
                .await
                .ok()?;
            answer.await.ok()
        };
        // A writer that has ended has saved what it could.
        asking.await.unwrap_or(Ok(()))
    }

    async fn samples(
        &self,
        path: &str,
        range: Range<Timestamp>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<Sample>, Unavailable> {
        let times = micros(range.start)..micros(range.end);
        let Some(view) = self.view(path, &times) else {
            return Ok(Vec::new());
        };
        let found = raw::samples(&view, &times, direction, most).await;
        found.map_err(|flaw| self.unavailable(flaw))
    }

    async fn summaries(
        &self,
        path: &str,
        edges: &[Timestamp],
    ) -> Result<Vec<Summary>, Unavailable> {
        let edges: Vec<_> = edges.iter().copied().map(micros).collect();
        let times = match edges[..] {
            [first, .., last] => first..last,
            _ => return Ok(Vec::new()),
        };
        // The last good value before them counts too, however old it is.
        let Some(view) = self.view(path, &(micros(Timestamp::MIN)..times.end)) else {
            return Ok(vec![Summary::default(); edges.len() - 1]);
        };
        let found = summaries::summaries(&view, &edges, &times).await;
        found.map_err(|flaw| self.unavailable(flaw))
    }

    async fn events(
        &self,
        range: Range<Timestamp>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<(Timestamp, Event)>, Unavailable> {
        let times = micros(range.start)..micros(range.end);
        let found = events::events(self, &times, direction, most).await;
        found.map_err(|flaw| self.unavailable(flaw))
    }
}
