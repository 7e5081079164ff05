//! One transaction's worth, taken from [`super::recent::Recent`] quickly and packed elsewhere.

use std::ops::Range;
use std::sync::Arc;

use super::format::{
    Columns, FormatError, Piece, Placing, Record, SeriesId, Span, Start, Tail, Tick,
};
use super::samples::Stretch;
use super::store::{Row, Rows};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Adds to the tail.
    News,
    /// Turns all samples into blocks, and starts a new tail.
    Seal,
    /// The same with every name and span, for a file that may lack anything.
    All,
}

pub struct Save {
    /// If set, they replace the tail.
    pub sealed: Option<Arc<[Sealed]>>,
    pub fresh: Vec<Fresh>,
    pub ticks: Range<Tick>,
    pub horizon: Tick,
    pub placing: Placing,
    pub spans: Vec<Span>,
    pub names: Vec<Record>,
    pub events: Vec<(Tick, Arc<str>)>,
}

/// A stretch that has ended, and is to become blocks.
pub struct Sealed {
    pub series: SeriesId,
    pub path: String,
    pub placing: Placing,
    pub stretch: Stretch,
}

/// The part of a stretch that the tail lacks, which may be only its end.
pub struct Fresh {
    pub series: SeriesId,
    /// Set if it is the first part.
    pub path: Option<String>,
    pub stretch: Stretch,
}

impl Save {
    /// Where it is more than `max_size` has room for, as after that was lowered, the oldest expires.
    pub fn pack(&self, max_size: u64) -> Result<Rows, FormatError> {
        let mut rows = self.pack_from(self.horizon)?;
        if rows.fit(max_size) {
            return Ok(rows);
        }
        let end = self.ticks.start;
        let oldest = self.all_sealed().map(|it| it.stretch.from()).min();
        let (mut too_early, mut late) = (oldest.unwrap_or(end).max(self.horizon), end);
        // Until all but a hundredth of the time that would fit is kept.
        while late - too_early > ((end - too_early) / 100).max(1) {
            let horizon = too_early + (late - too_early) / 2;
            let newest = self.pack_from(horizon)?;
            if newest.fit(max_size) {
                (rows, late) = (newest, horizon);
            } else {
                too_early = horizon;
            }
        }
        // If nothing fits, the store refuses the whole, and says why.
        Ok(rows)
    }

    fn all_sealed(&self) -> impl Iterator<Item = &Sealed> {
        self.sealed.iter().flat_map(|sealed| sealed.iter())
    }

    fn pack_from(&self, horizon: Tick) -> Result<Rows, FormatError> {
        let mut rows = Vec::new();
        let mut add = |record: &Record| Row::of(record).map(|row| rows.push(row));
        for sealed in self.all_sealed() {
            let until = sealed.stretch.until.unwrap_or(self.ticks.start);
            if until <= horizon {
                continue;
            }
            let stretch = sealed.stretch.since(horizon);
            for block in stretch.blocks(until, sealed.series, &sealed.path, sealed.placing) {
                add(&block?)?;
            }
        }
        let pieces = self.fresh.iter().map(Fresh::pack);
        add(&Record::Tail(Tail {
            from: self.ticks.start,
            until: self.ticks.end,
            horizon,
            placing: self.placing,
            pieces: pieces.collect::<Result<_, _>>()?,
        }))?;
        for (tick, json) in self.events.iter().filter(|(tick, _)| *tick >= horizon) {
            add(&Record::Event(*tick, String::from(&**json)))?;
        }
        for span in &self.spans {
            add(&Record::Span(span.clone()))?;
        }
        for name in &self.names {
            add(name)?;
        }
        Ok(Rows {
            rows,
            replace_tail: self.sealed.is_some(),
            horizon,
        })
    }
}

impl Fresh {
    fn pack(&self) -> Result<Piece, FormatError> {
        let Stretch { ty, samples, .. } = &self.stretch;
        let is_carried = self.stretch.is_carried;
        Ok(Piece {
            series: self.series,
            ty: ty.narrowed_to(&samples.raws),
            start: self.path.clone().map(|path| Start { path, is_carried }),
            samples: Columns::pack(samples, ty.scale())?,
            end: self.stretch.until,
        })
    }
}
