//! Reads what is owed from history, in order, and lets it go at a pace that the link can bear.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::future::pending;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::{sleep, sleep_until};
use tokio_util::task::AbortOnDropHandle;

use super::bookmark::Stretch;
use super::dialect::News;
use super::plant::event_news;
use crate::past::{History, Place, Slot, Unavailable};
use crate::tags::Watched;

/// After a restart of the broker, its subscribers need a moment to come back too.
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);
/// For history to take in the scans that are owed.
const PATIENCE: Duration = Duration::from_secs(30);
/// Samples in memory: for all paths together, and for each.
const PAGES: usize = 50_000;
const PAGE: RangeInclusive<usize> = 8..=1024;
const READ_AHEAD: usize = 4096;
/// In bytes. A chunk grows while the link takes it within `BRISK`, and else shrinks, so a live
/// value never waits long behind one. Brokers drop a much larger burst for a slow subscriber.
const CHUNK: RangeInclusive<usize> = 512..=32 << 10;
const BRISK: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub enum BacklogError {
    #[error(transparent)]
    Unreadable(#[from] Unavailable),
    #[error("history is not recording")]
    NotRecording,
}

enum Read {
    News(Place, News),
    /// All before this place has been given.
    End(Place),
    Failed(BacklogError),
}

pub struct Chunk {
    pub news: Vec<News>,
    /// What the broker will have had, once it has this.
    pub covers: Stretch,
}

struct Reading {
    stretch: Stretch,
    results: mpsc::Receiver<Read>,
    _task: AbortOnDropHandle<()>,
}

/// One chunk is on its way at a time.
pub struct Backlog {
    reading: Option<Reading>,
    in_flight_since: Option<Instant>,
    not_before: Instant,
    chunk_bytes: usize,
    bytes_each: usize,
}

impl Backlog {
    pub fn new() -> Self {
        Self {
            reading: None,
            in_flight_since: None,
            not_before: Instant::now() + FIRST_PAUSE,
            chunk_bytes: 4096,
            bytes_each: 128,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.reading.is_none() && self.in_flight_since.is_none()
    }

    pub fn read(&mut self, history: &Slot, watched: &Arc<Watched>, stretch: Stretch) {
        let (sender, results) = mpsc::channel(READ_AHEAD);
        let reader = Reader {
            history: history.clone(),
            watched: Arc::clone(watched),
            run: stretch.run,
            results: sender,
        };
        let task = tokio::spawn(reader.run(stretch.places.clone(), self.not_before));
        self.reading = Some(Reading {
            stretch,
            results,
            _task: AbortOnDropHandle::new(task),
        });
    }

    /// What has been read but not sent is still owed.
    pub fn abandon_reading(&mut self) {
        self.reading = None;
    }

    /// `rate` is in bytes a second. Cancel-safe.
    pub async fn next(&mut self, rate: u64) -> Result<Chunk, BacklogError> {
        let (Some(reading), None) = (&mut self.reading, self.in_flight_since) else {
            return pending().await;
        };
        sleep_until(self.not_before.into()).await;
        let bytes = (self.chunk_bytes as u64).min(rate) as usize;
        let (mut results, most) = (Vec::new(), (bytes / self.bytes_each).max(1));
        if reading.results.recv_many(&mut results, most).await == 0 {
            results.push(Read::Failed(BacklogError::NotRecording));
        }
        let (mut covers, mut news) = (reading.stretch.clone(), Vec::new());
        for result in results {
            match result {
                Read::News(place, one) => {
                    covers.places.end = place;
                    news.push(one);
                }
                Read::End(place) => (covers.places.end, self.reading) = (place, None),
                Read::Failed(error) => {
                    (self.reading, self.not_before) = (None, Instant::now() + PAUSE_AFTER_FAILURE);
                    return Err(error);
                }
            }
        }
        Ok(Chunk { news, covers })
    }

    pub fn sent(&mut self, count: usize, bytes: usize, rate: u64) {
        let now = Instant::now();
        self.in_flight_since = Some(now);
        self.not_before = now + Duration::from_secs_f64(bytes as f64 / rate as f64);
        self.bytes_each = bytes.checked_div(count).unwrap_or(self.bytes_each).max(1);
    }

    pub fn arrived(&mut self) {
        let is_brisk = (self.in_flight_since.take()).is_some_and(|sent| sent.elapsed() < BRISK);
        let bytes = match is_brisk {
            true => self.chunk_bytes + self.chunk_bytes / 2,
            false => self.chunk_bytes / 2,
        };
        self.chunk_bytes = bytes.clamp(*CHUNK.start(), *CHUNK.end());
    }
}

/// Merges the samples of every path, and the events, which are the lane after the last path.
struct Reader {
    history: Slot,
    watched: Arc<Watched>,
    run: u64,
    results: mpsc::Sender<Read>,
}

struct Lane {
    page: VecDeque<(Place, News)>,
    unread: Range<Place>,
}

impl Reader {
    async fn run(self, places: Range<Place>, not_before: Instant) {
        sleep_until(not_before.into()).await;
        let last = self
            .merge(places)
            .await
            .map_or_else(Read::Failed, Read::End);
        self.give(last).await;
    }

    async fn give(&self, result: Read) {
        // Whoever drops the other end ends this task too.
        drop(self.results.send(result).await);
    }

    /// It is let go after each page, since it stays on for as long as somebody holds it.
    fn history(&self) -> Result<Arc<dyn History>, BacklogError> {
        let same = self
            .history
            .get()
            .filter(|it| it.progress().run == self.run);
        same.ok_or(BacklogError::NotRecording)
    }

    async fn merge(&self, places: Range<Place>) -> Result<Place, BacklogError> {
        let began = Instant::now();
        let end = loop {
            let complete_to = self.history()?.progress().complete_to;
            if complete_to > places.start {
                break complete_to.min(places.end);
            } else if began.elapsed() > PATIENCE {
                return Err(BacklogError::NotRecording);
            }
            sleep(Duration::from_millis(100)).await;
        };
        let (mut lanes, mut heads) = (Vec::new(), BinaryHeap::new());
        for index in 0..=self.watched.variables.len() {
            let mut lane = Lane {
                page: VecDeque::new(),
                unread: places.start..end,
            };
            let first = self.peek(index, &mut lane).await?;
            heads.extend(first.map(|place| Reverse((place, index))));
            lanes.push(lane);
            tokio::task::consume_budget().await;
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            let lane = &mut lanes[index];
            if let Some((place, news)) = lane.page.pop_front() {
                self.give(Read::News(place, news)).await;
            }
            let next = self.peek(index, lane).await?;
            heads.extend(next.map(|place| Reverse((place, index))));
        }
        Ok(end)
    }

    /// The place of what the lane gives next.
    async fn peek(&self, index: usize, lane: &mut Lane) -> Result<Option<Place>, BacklogError> {
        if lane.page.is_empty() && !lane.unread.is_empty() {
            let (history, variables) = (self.history()?, &self.watched.variables);
            let most = (PAGES / (variables.len() + 1)).clamp(*PAGE.start(), *PAGE.end());
            let places = lane.unread.clone();
            lane.page = match variables.get(index) {
                Some(variable) => {
                    let samples = history.samples_in_order(&variable.path, places, most);
                    let news = |(place, sample)| (place, News::Value(index, sample));
                    samples.await?.into_iter().map(news).collect()
                }
                None => {
                    let events = history.events_in_order(places, most).await?;
                    let catalog = &self.watched.catalog;
                    let news = |(at, event)| (at, event_news(history.time_of(at), event, catalog));
                    events.into_iter().map(news).collect()
                }
            };
            lane.unread.start = match lane.page.back() {
                Some((last, _)) if lane.page.len() >= most => Place(last.0 + 1),
                _ => lane.unread.end,
            };
        }
        Ok(lane.page.front().map(|(place, _)| *place))
    }
}
