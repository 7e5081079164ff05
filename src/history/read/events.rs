//! The journal's events, stored or not yet.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use super::{Archive, Merge, ticks_within, timestamp};
use crate::history::format::{FormatError, Record, Tick};
use crate::history::store::StoreError;
use crate::past::{Direction, Event};

pub async fn events(
    archive: &Archive,
    times: &Range<i64>,
    direction: Direction,
    most: usize,
) -> Result<Vec<(Timestamp, Event)>, StoreError> {
    let mut merge = Merge::new(&archive.recent.lock().spans(), times, direction, most);
    while let Some(span) = merge.next_span() {
        let found = within(archive, ticks_within(&span, times), direction, most).await?;
        let timed = found
            .into_iter()
            .map(|(tick, event)| (tick + span.offset, event));
        merge.add(timed.map(|(time, event)| (time, (timestamp(time), event))));
    }
    Ok(merge.finish())
}

/// At least the first `most`, if there are so many.
pub async fn within(
    archive: &Archive,
    mut ticks: Range<Tick>,
    direction: Direction,
    most: usize,
) -> Result<BTreeMap<Tick, Event>, StoreError> {
    let statement = match direction {
        Direction::Forward => {
            "SELECT id, record FROM events WHERE id >= ? AND id < ? ORDER BY id LIMIT ?"
        }
        Direction::Backward => {
            "SELECT id, record FROM events WHERE id >= ? AND id < ? ORDER BY id DESC LIMIT ?"
        }
    };
    let held: Vec<_> = {
        let recent = archive.recent.lock();
        let held = recent
            .events
            .iter()
            .filter(|(tick, _)| ticks.contains(tick));
        match direction {
            Direction::Forward => held.take(most).cloned().collect(),
            Direction::Backward => held.rev().take(most).cloned().collect(),
        }
    };
    let mut found = BTreeMap::new();
    for (tick, json) in held {
        found.insert(
            tick,
            serde_json::from_str(&json).map_err(FormatError::from)?,
        );
    }
    // One that is damaged must not make the page look like the last.
    let mut wanted = most;
    while wanted > 0 && !ticks.is_empty() {
        let arguments = [
            ticks.start,
            ticks.end,
            wanted.try_into().unwrap_or(i64::MAX),
        ];
        let rows = archive.source.fetch(statement, &arguments).await?;
        ticks = match (rows.last().filter(|row| ticks.contains(&row.0)), direction) {
            (None, _) => 0..0,
            (Some((last, _)), Direction::Forward) => last + 1..ticks.end,
            (Some((last, _)), Direction::Backward) => ticks.start..*last,
        };
        for (tick, row) in rows {
            match parse(tick, &row) {
                Ok(event) => {
                    found.insert(tick, event);
                    wanted -= 1;
                }
                Err(flaw) => archive.source.pass_over(&flaw),
            }
        }
    }
    Ok(found)
}

fn parse(tick: Tick, row: &[u8]) -> Result<Event, FormatError> {
    match Record::from_bytes(row)? {
        Record::Event(own, json) if own == tick => Ok(serde_json::from_str(&json)?),
        _ => Err(FormatError::Inconsistent),
    }
}
