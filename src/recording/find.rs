//! From a time to a step. The wall clock may have passed a time twice, and then the later counts.

use std::time::Duration;

use jiff::Timestamp;

use super::block::MILLISECOND;
use super::frame::Extent;
use super::{Position, ReadError, Recording, timestamp};
use crate::scan::tape::LONGEST_SILENCE;

fn nanos(time: Timestamp) -> i64 {
    let nanos = time.as_nanosecond();
    nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}

impl Recording {
    pub fn start(&self) -> Position {
        Position::start_of(0)
    }

    /// The last step.
    pub fn end(&self) -> Position {
        self.end_of(self.stretches.len() - 1)
    }

    pub fn end_of(&self, stretch: usize) -> Position {
        let step = self.stretches[stretch].steps - 1;
        Position { stretch, step }
    }

    /// Where each block begins, the oldest first.
    fn blocks(&self) -> impl DoubleEndedIterator<Item = (Position, Extent)> {
        (self.stretches.iter().enumerate()).flat_map(|(stretch, whole)| {
            whole.blocks.iter().map(move |(extent, _)| {
                let step = extent.first - whole.first;
                (Position { stretch, step }, *extent)
            })
        })
    }

    fn block_round(&self, time: i64, latest: Position) -> Option<Position> {
        let covers = |it: Extent| it.from <= time && time <= it.to.saturating_add(LONGEST_SILENCE);
        let found = self.blocks().rfind(|it| it.0 <= latest && covers(it.1));
        found.map(|(start, _)| start)
    }

    fn last_step_by(&self, time: i64, start: Position) -> Result<Position, ReadError> {
        let (block, _) = self.stretches[start.stretch].block_with(start.step)?;
        let within = block
            .steps
            .iter()
            .rposition(|step| block.label(step) <= time);
        let step = start.step + within.unwrap_or_default() as u64;
        Ok(Position { step, ..start })
    }

    /// The step in force then. If nothing was being recorded, the last one before.
    pub fn at(&self, time: Timestamp) -> Result<Position, ReadError> {
        let (wanted, in_force) = (nanos(time), self.in_force_at(time));
        let is_at =
            |step: Position, time: i64| self.time_of(step).is_ok_and(|it| nanos(it) == time);
        if wanted % MILLISECOND != 0 || in_force.as_ref().is_ok_and(|it| is_at(*it, wanted)) {
            return in_force;
        }
        // History rounds a scan's time in its own way, and may make it a millisecond earlier.
        let soon = wanted.saturating_add(MILLISECOND);
        match self.in_force_at(timestamp(soon)) {
            Ok(next) if is_at(next, soon) => Ok(next),
            _ => in_force,
        }
    }

    fn in_force_at(&self, time: Timestamp) -> Result<Position, ReadError> {
        let wanted = nanos(time);
        let before = || {
            let earlier = self.blocks().filter(|it| it.1.to <= wanted);
            earlier.max_by_key(|it| it.1.to).map(|(start, _)| start)
        };
        match self.block_round(wanted, self.end()).or_else(before) {
            Some(start) => self.last_step_by(wanted, start),
            None => Err(ReadError::TooEarly {
                wanted: time,
                first: timestamp(self.blocks().map(|it| it.1.from).min().unwrap_or_default()),
            }),
        }
    }

    /// The step in force then, or else the first one after, but none after `last`.
    pub fn first_from(&self, time: Timestamp, last: Position) -> Result<Position, ReadError> {
        let wanted = nanos(time);
        if let Some(start) = self.block_round(wanted, last) {
            return Ok(self.last_step_by(wanted, start)?.min(last));
        }
        let later = self
            .blocks()
            .filter(|it| it.0 <= last && it.1.from > wanted);
        let first = later.min_by_key(|it| it.1.from).map(|(start, _)| start);
        first.ok_or(ReadError::NothingFrom(time))
    }

    pub fn time_of(&self, position: Position) -> Result<Timestamp, ReadError> {
        let (block, first) = self.stretches[position.stretch].block_with(position.step)?;
        Ok(timestamp(
            block.label(&block.steps[(position.step - first) as usize]),
        ))
    }

    /// Whether furrow was up and recording then.
    pub fn covers(&self, time: Timestamp) -> bool {
        let near = [nanos(time), nanos(time).saturating_add(MILLISECOND)];
        (near.into_iter()).any(|time| self.block_round(time, self.end()).is_some())
    }

    /// The checkpoint from which about so much is left, whatever the wall clock has done.
    pub fn back_from_end(&self, mut left: Duration) -> Position {
        let reaches = self.stretches.iter().rposition(|stretch| {
            left = left.saturating_sub(stretch.length());
            left.is_zero()
        });
        Position::start_of(reaches.unwrap_or_default())
    }
}
