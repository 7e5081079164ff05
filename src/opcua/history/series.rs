//! What was recorded of one node, in OPC UA's own terms.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use opcua::types::{Array, NumericRange, StatusCode, Variant, VariantScalarTypeId as Builtin};
use tracing::debug;

use crate::image::Variable;
use crate::opcua::limits::{HISTORY_BYTES, HISTORY_VALUES};
use crate::opcua::space::{Slice, Space, TICKS_TO_UNIX_EPOCH, Wire, status_of};
use crate::past::{Direction, History, Sample, Typed};

/// Of 100 ns, since 1601.
pub type Ticks = i64;

pub const TICKS_PER_MILLI: Ticks = 10_000;
pub const TICKS_PER_SECOND: Ticks = 1000 * TICKS_PER_MILLI;
pub const ALWAYS: Range<Ticks> = 0..Ticks::MAX;

/// It holds until the next one.
#[derive(Clone, Debug)]
pub struct Entry {
    pub time: Ticks,
    pub status: StatusCode,
    /// Empty if it is Bad.
    pub value: Variant,
}

impl Entry {
    pub fn bad(time: Ticks, status: StatusCode) -> Self {
        let value = Variant::Empty;
        Self {
            time,
            status,
            value,
        }
    }

    /// Nothing was recorded from here on.
    pub fn is_gap(&self) -> bool {
        self.status == StatusCode::BadDataLost
    }

    /// TRUE counts as 1.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            Variant::Boolean(on) => Some(u8::from(on).into()),
            ref other => other.as_f64(),
        }
    }
}

pub struct Series {
    history: Arc<dyn History>,
    /// One, or one for each element that was asked for.
    paths: Vec<String>,
    /// Of the array; empty for a single value.
    lengths: Vec<u32>,
    wire: Wire,
    /// So many of its entries fit in one response.
    pub most_at_once: usize,
}

impl Series {
    pub fn new(
        space: &Space,
        variable: &Variable,
        range: &NumericRange,
    ) -> Result<Self, StatusCode> {
        let unrecorded = StatusCode::BadHistoryOperationUnsupported;
        let history = space.history_of(variable).ok_or(unrecorded)?;
        let shape = space.shape(variable).ok_or(unrecorded)?;
        let slice = Slice::new(&shape.lengths, range)?;
        let element = |position| Some(space.symbols().child(variable, position)?.path);
        let (paths, lengths) = match shape.lengths.is_empty() {
            true => (vec![variable.path.clone()], Vec::new()),
            false => (
                slice.positions().filter_map(element).collect(),
                slice.lengths(),
            ),
        };
        let each = size_of::<Variant>() + space.symbols().ty(shape.ty).size as usize;
        Ok(Self {
            most_at_once: (HISTORY_BYTES / each / paths.len().max(1)).clamp(1, HISTORY_VALUES),
            history,
            paths,
            lengths,
            wire: shape.wire,
        })
    }

    pub fn holds_numbers(&self) -> bool {
        self.lengths.is_empty()
            && !matches!(self.wire.builtin(), Builtin::String | Builtin::DateTime)
    }

    pub fn now(&self) -> Ticks {
        ticks(self.history.now())
    }

    /// The first `most` within `range`; fewer means that there are no more.
    pub async fn entries(
        &self,
        range: Range<Ticks>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<Entry>, StatusCode> {
        match self.paths.as_slice() {
            [path] if self.lengths.is_empty() => {
                self.entries_of(path, range, direction, most).await
            }
            _ => self.arrays(range, direction, most).await,
        }
    }

    /// An array has an entry whenever one of its elements has.
    async fn arrays(
        &self,
        range: Range<Ticks>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<Entry>, StatusCode> {
        let mut times = BTreeSet::new();
        for path in &self.paths {
            let entries = self
                .entries_of(path, range.clone(), direction, most)
                .await?;
            times.extend(entries.iter().map(|entry| entry.time));
            while times.len() > most {
                match direction {
                    Direction::Forward => times.pop_last(),
                    Direction::Backward => times.pop_first(),
                };
            }
        }
        let Some(last) = times.last() else {
            return Ok(Vec::new());
        };
        let mut rows: Vec<_> = (times.iter().rev())
            .map(|time| (*time, StatusCode::Good, Vec::new()))
            .collect();
        for path in &self.paths {
            // They reach back to the one that held at the first of the times.
            let (range, most) = (ALWAYS.start..last + 1, times.len());
            let entries = self
                .entries_of(path, range, Direction::Backward, most)
                .await?;
            let mut entries = entries.iter().peekable();
            for (time, status, values) in &mut rows {
                while entries.next_if(|entry| entry.time > *time).is_some() {}
                let own = entries
                    .peek()
                    .map_or(StatusCode::BadDataLost, |it| it.status);
                *status = std::cmp::max_by_key(*status, own, StatusCode::bits);
                values.extend(entries.peek().map(|entry| entry.value.clone()));
            }
        }
        if direction == Direction::Forward {
            rows.reverse();
        }
        Ok(rows.into_iter().map(|row| self.array(row)).collect())
    }

    fn array(&self, (time, status, values): (Ticks, StatusCode, Vec<Variant>)) -> Entry {
        let value_type = self.wire.builtin();
        if status.is_bad() {
            return Entry::bad(time, status);
        } else if values
            .iter()
            .any(|it| it.scalar_type_id() != Some(value_type))
        {
            return Entry::bad(time, StatusCode::BadTypeMismatch);
        }
        let value = Variant::Array(Box::new(Array {
            value_type,
            values,
            dimensions: (self.lengths.len() > 1).then(|| self.lengths.clone()),
        }));
        Entry {
            time,
            status,
            value,
        }
    }

    async fn entries_of(
        &self,
        path: &str,
        range: Range<Ticks>,
        direction: Direction,
        most: usize,
    ) -> Result<Vec<Entry>, StatusCode> {
        if range.is_empty() || most == 0 {
            return Ok(Vec::new());
        }
        // Subscriptions and other clients are served on this thread too.
        tokio::task::yield_now().await;
        let range = timestamp(range.start)..timestamp(range.end);
        let samples = self.history.samples(path, range, direction, most).await;
        let samples = samples.map_err(|why| {
            // The history's own service reports the cause as a problem.
            debug!("cannot read the history of {path} for OPC UA: {why}");
            StatusCode::BadDataUnavailable
        })?;
        Ok(samples.into_iter().map(|it| self.entry(it)).collect())
    }

    fn entry(&self, sample: Sample) -> Entry {
        let time = ticks(sample.time);
        let Some(reading) = sample.reading else {
            return Entry::bad(time, StatusCode::BadDataLost);
        };
        match status_of(reading.quality, reading.forced) {
            status if status.is_bad() => Entry::bad(time, status),
            status => Entry {
                time,
                status,
                value: self.variant(reading.typed),
            },
        }
    }

    /// A number from before a change of type takes the node's type, if that holds it exactly.
    fn variant(&self, Typed { value, ty }: Typed) -> Variant {
        let then = Wire::of(&ty.declared().kind).unwrap_or(self.wire);
        let variant = then.variant(value);
        if then.builtin() == self.wire.builtin() || then.unit() != self.wire.unit() {
            return variant;
        }
        let cast = variant.cast(self.wire.builtin());
        match cast.is_numeric() && variant.is_numeric() && cast.cast(then.builtin()) == variant {
            true => cast,
            false => variant,
        }
    }
}

fn ticks(time: Timestamp) -> Ticks {
    (time.as_nanosecond().div_euclid(100) + TICKS_TO_UNIX_EPOCH) as Ticks
}

pub fn timestamp(ticks: Ticks) -> Timestamp {
    let nanos = (i128::from(ticks.max(0)) - TICKS_TO_UNIX_EPOCH) * 100;
    match nanos < Timestamp::MAX.as_nanosecond() {
        true => Timestamp::from_nanosecond(nanos).unwrap_or(Timestamp::MIN),
        false => Timestamp::MAX,
    }
}
