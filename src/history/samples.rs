//! Samples of one series in memory.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::format::{
    Block, Columns, FormatError, Mark, Pages, Placing, Record, SAMPLES_PER_PAGE, Scale, SeriesId,
    StoredType, Tick, Unopened,
};
use super::totals::Totals;
use crate::image::Value;

/// A tick, a raw value and a mark.
pub const BYTES_PER_SAMPLE: usize = 17;
/// The usual size, give or take a half. Larger blocks pack better,
/// but more waits in memory to fill them, and more is lost with one that is damaged.
pub const SAMPLES_PER_BLOCK: usize = 1024;
const TEXT_PER_BLOCK: usize = 16 << 10;
/// How far back a text is looked for, so that one that keeps coming back is stored once.
const TEXTS_SEARCHED: usize = 32;

/// In columns of equal length, in order of time.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    pub ticks: Vec<Tick>,
    pub raws: Vec<i64>,
    pub marks: Vec<Mark>,
    pub texts: Vec<String>,
}

/// Samples of one type, in one span, with no gap. It is never empty, and starts at its first.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub ty: Arc<StoredType>,
    pub samples: Samples,
    /// Its first sample only repeats the last of the stretch before.
    pub is_carried: bool,
    /// `None` while it goes on.
    pub until: Option<Tick>,
}

impl Samples {
    pub fn len(&self) -> usize {
        self.ticks.len()
    }

    pub fn push(&mut self, tick: Tick, raw_or_text: Result<i64, &str>, mark: Mark) {
        let raw = raw_or_text.unwrap_or_else(|text| {
            let mut latest = self.texts.iter().enumerate().rev().take(TEXTS_SEARCHED);
            let place = latest.find_map(|(place, known)| (known == text).then_some(place));
            place.unwrap_or_else(|| {
                self.texts.push(text.into());
                self.texts.len() - 1
            }) as i64
        });
        self.ticks.push(tick);
        self.raws.push(raw);
        self.marks.push(mark);
    }

    pub fn extend_from(&mut self, other: &Self, places: Range<usize>) {
        for at in places {
            self.push(other.ticks[at], other.raw_or_text(at), other.marks[at]);
        }
    }

    pub fn slice(&self, places: Range<usize>) -> Self {
        let mut slice = Self::default();
        slice.extend_from(self, places);
        slice
    }

    pub fn raw_or_text(&self, at: usize) -> Result<i64, &str> {
        let raw = self.raws[at];
        (self.texts.get(raw as usize)).map_or(Ok(raw), |text| Err(text))
    }

    /// The place of the sample that is in force at `tick`, or else of the first.
    pub fn in_force_at(&self, tick: Tick) -> usize {
        (self.ticks.partition_point(|own| *own <= tick)).saturating_sub(1)
    }
}

impl Stretch {
    pub fn from(&self) -> Tick {
        self.samples.ticks[0]
    }

    pub fn value(&self, at: usize) -> Value {
        self.ty.value(self.samples.raws[at], &self.samples.texts)
    }

    /// A new one that begins at `tick` with this one's last sample.
    pub fn sequel(&self, tick: Tick, is_carried: bool) -> Self {
        let count = self.samples.len();
        let mut samples = self.samples.slice(count - 1..count);
        samples.ticks[0] = tick;
        Self {
            ty: Arc::clone(&self.ty),
            samples,
            is_carried,
            until: None,
        }
    }

    /// Without the samples before the one that is in force at `tick`.
    pub fn since(&self, tick: Tick) -> Cow<'_, Self> {
        match self.samples.in_force_at(tick) {
            0 => Cow::Borrowed(self),
            first => Cow::Owned(Self {
                ty: Arc::clone(&self.ty),
                samples: self.samples.slice(first..self.samples.len()),
                is_carried: false,
                until: self.until,
            }),
        }
    }

    pub fn of_block(stored: &Unopened) -> Result<Self, FormatError> {
        let (block, samples) = (&stored.heading, stored.samples()?);
        if samples.ticks.first() != Some(&block.from) {
            return Err(FormatError::Inconsistent);
        }
        Ok(Self {
            ty: Arc::new(block.ty.clone()),
            samples,
            is_carried: block.is_carried,
            until: Some(block.until),
        })
    }

    pub fn blocks(
        &self,
        until: Tick,
        series: SeriesId,
        path: &str,
        placing: Placing,
    ) -> impl Iterator<Item = Result<Record, FormatError>> {
        let (count, scale): (_, Scale) = (self.samples.len(), self.ty.scale());
        let text: usize = self.samples.texts.iter().map(String::len).sum();
        // To the nearest, or a few samples too many would make two halves, each alone on its page.
        let blocks = ((count + SAMPLES_PER_BLOCK / 2) / SAMPLES_PER_BLOCK).max(1);
        let blocks = blocks.max(text.div_ceil(TEXT_PER_BLOCK));
        let each = count.div_ceil(blocks);
        (0..count).step_by(each).filter_map(move |first| {
            let samples = self.samples.slice(first..count.min(first + each));
            let from = samples.ticks[0];
            let until = *self.samples.ticks.get(first + each).unwrap_or(&until);
            let heading = Block {
                series,
                path: path.into(),
                placing,
                ty: self.ty.narrowed_to(&samples.raws),
                from,
                until,
                is_carried: self.is_carried && first == 0,
                totals: Totals::of(&samples, scale, from..until),
                samples: (),
            };
            let is_paged = scale != Scale::Text && samples.len() > SAMPLES_PER_PAGE * 3 / 2;
            (from < until).then(|| {
                Ok(match is_paged {
                    true => Record::PagedBlock(heading.with(Pages::pack(&samples, scale, until)?)),
                    false => Record::Block(heading.with(Columns::pack(&samples, scale)?)),
                })
            })
        })
    }
}
