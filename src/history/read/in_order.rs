//! Reads by ticks, one span after the other.

use std::ops::Range;
use std::time::Instant;

use async_trait::async_trait;
use jiff::Timestamp;

use super::parts::View;
use super::{Archive, events, micros, raw, timestamp};
use crate::history::format::Tick;
use crate::history::timeline::Placed;
use crate::past::{Direction, Event, InOrder, Place, Progress, Sample, Unavailable};

impl Archive {
    /// Of the first span that has any of these ticks, with only those.
    fn first_span(&self, path: &str, ticks: Range<Tick>) -> Option<(View<'_>, Placed)> {
        let recent = self.recent.lock();
        let series = recent.names.find(path)?;
        let mut parts = recent.spans().into_iter().map(|span| Placed {
            ticks: span.ticks.start.max(ticks.start)..span.ticks.end.min(ticks.end),
            ..span
        });
        let part = parts.find(|part| !part.ticks.is_empty())?;
        let mut view = View::new(&self.source, &recent, series, &part.times());
        (view.spans).retain(|span| span.ticks.contains(&part.ticks.start));
        Some((view, part))
    }
}

#[async_trait]
impl InOrder for Archive {
    fn progress(&self) -> Progress {
        self.recent.lock().progress
    }

    fn place_of(&self, moment: Instant) -> Place {
        let recent = self.recent.lock();
        Place(recent.ticks.map_or(recent.head, |it| it.whole(moment)))
    }

    fn time_of(&self, Place(tick): Place) -> Timestamp {
        timestamp(tick.saturating_add(self.recent.lock().timeline.placing(tick).offset))
    }

    async fn samples_in_order(
        &self,
        path: &str,
        places: Range<Place>,
        most: usize,
    ) -> Result<Vec<(Place, Sample)>, Unavailable> {
        let (mut from, mut found) = (places.start.0, Vec::new());
        while found.len() < most {
            let Some((view, part)) = self.first_span(path, from..places.end.0) else {
                break;
            };
            let wanted = most - found.len();
            let samples = raw::samples(&view, &part.times(), Direction::Forward, wanted).await;
            let samples = samples.map_err(|flaw| self.unavailable(flaw))?;
            let placed = |sample: Sample| (Place(micros(sample.time) - part.offset), sample);
            found.extend(samples.into_iter().map(placed));
            from = part.ticks.end;
        }
        Ok(found)
    }

    async fn events_in_order(
        &self,
        places: Range<Place>,
        most: usize,
    ) -> Result<Vec<(Place, Event)>, Unavailable> {
        let ticks = places.start.0.max(self.recent.lock().horizon)..places.end.0;
        let found = events::within(self, ticks, Direction::Forward, most).await;
        let found = found.map_err(|flaw| self.unavailable(flaw))?.into_iter();
        Ok(found
            .take(most)
            .map(|(tick, it)| (Place(tick), it))
            .collect())
    }
}
