//! A path that spans array elements, such as `Main.beds[1..4].timer.Q`.

use std::fmt;
use std::ops::Range;

use crate::image::path_text::{index_range, key_of, prefix_ends, split_indexes, unquoted};
use crate::image::{AddressSet, Bounds};

/// No program has more bytes of state than this, so none has more values.
const MOST_VALUES: u32 = 64 << 20;

/// Its values are numbered from 0 by *position*, with the last index varying fastest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Path {
    /// The path without its indexes: `Main.beds[].m[,]`.
    pub(super) template: String,
    /// One for each index that the template leaves out.
    pub(super) bounds: Vec<Bounds>,
}

/// The positions of one value in two paths.
pub(super) type Pair = (usize, usize);

impl Path {
    pub fn parse(text: &str) -> Option<Self> {
        let (template, indexes) = split_indexes(text)?;
        let bounds = indexes.iter().map(|index| {
            let (low, high) = index_range(index)?;
            let count = u32::try_from(high.checked_sub(low)?).ok()?.checked_add(1)?;
            Some(Bounds { low, count })
        });
        let bounds: Vec<_> = bounds.collect::<Option<_>>()?;
        let count = bounds
            .iter()
            .try_fold(1u32, |all, b| all.checked_mul(b.count))?;
        (count <= MOST_VALUES).then_some(Self { template, bounds })
    }

    /// Stands in a note for what is no path of any program, and so is spelt as it is given.
    pub(super) fn named(text: String) -> Self {
        Self {
            template: text,
            bounds: Vec::new(),
        }
    }

    /// The paths of the variables round it, outermost first, and then itself.
    pub(super) fn prefixes(&self) -> impl Iterator<Item = Self> {
        prefix_ends(&self.template).map(|end| {
            let template = &self.template[..end];
            let indexes = unquoted(template, &['[', ',']).count();
            Self {
                template: template.into(),
                bounds: self.bounds.iter().take(indexes).copied().collect(),
            }
        })
    }

    /// What all paths into one declaration share, whatever their case and indexes.
    pub(super) fn key(&self) -> String {
        key_of(&self.template)
    }

    /// What all spellings of this very path share.
    pub fn identity(&self) -> String {
        key_of(&self.to_string())
    }

    pub fn count(&self) -> usize {
        self.bounds.iter().map(|b| b.count as usize).product()
    }

    pub fn all_positions(&self) -> AddressSet {
        std::iter::once(0..self.count() as u32).collect()
    }

    /// The path of one value.
    pub fn at(&self, position: usize) -> Self {
        self.block(position, self.bounds.len(), 1)
    }

    /// Takes in `next` if that is the single value that follows along the last index.
    pub(super) fn extend_to(&mut self, next: &Self) -> bool {
        let (Some((last, outer)), Some((next_last, next_outer))) =
            (self.bounds.split_last_mut(), next.bounds.split_last())
        else {
            return false;
        };
        let follows = self.template == next.template
            && outer == next_outer
            && last.high().checked_add(1) == Some(next_last.low);
        last.count += u32::from(follows);
        follows
    }

    /// The fewest paths that spell these positions.
    pub(super) fn parts(&self, positions: &AddressSet) -> Vec<Self> {
        if self.bounds.is_empty() {
            return positions.ranges().iter().map(|_| self.clone()).collect();
        }
        let strides = self.strides();
        let mut parts = Vec::new();
        for run in positions.ranges() {
            let (mut at, end) = (run.start as usize, run.end as usize);
            while at < end {
                let fits = |stride: &usize| at % stride == 0 && *stride <= end - at;
                let dimension = strides.iter().position(fits).unwrap_or(strides.len() - 1);
                let (stride, length) = (strides[dimension], self.bounds[dimension].count as usize);
                let count = ((end - at) / stride).min(length - at / stride % length);
                parts.push(self.block(at, dimension, count as u32));
                at += count * stride;
            }
        }
        parts
    }

    /// From `position`: `count` steps along `dimension`, and all of each later dimension.
    fn block(&self, position: usize, dimension: usize, count: u32) -> Self {
        let dimensions = self.bounds.iter().zip(self.strides()).enumerate();
        let bounds = dimensions.map(|(number, (bounds, stride))| {
            let low = bounds.low + (position / stride % bounds.count as usize) as i64;
            match number.cmp(&dimension) {
                std::cmp::Ordering::Less => Bounds { low, count: 1 },
                std::cmp::Ordering::Equal => Bounds { low, count },
                std::cmp::Ordering::Greater => *bounds,
            }
        });
        Self {
            template: self.template.clone(),
            bounds: bounds.collect(),
        }
    }

    /// How far the position moves for one step of each index.
    fn strides(&self) -> Vec<usize> {
        let mut stride = self.count();
        let next = |bounds: &Bounds| {
            stride /= bounds.count as usize;
            stride
        };
        self.bounds.iter().map(next).collect()
    }

    /// The indexes that this has in common with a path of the same key.
    pub(super) fn overlap(&self, other: &Self) -> Option<Vec<Bounds>> {
        let shared = self.bounds.iter().zip(&other.bounds).map(|(a, b)| {
            let (low, high) = (a.low.max(b.low), a.high().min(b.high()));
            (low <= high).then(|| Bounds {
                low,
                count: (high - low) as u32 + 1,
            })
        });
        shared.collect()
    }

    /// The position here of each value in `window`, which lies within this path.
    pub(super) fn positions(&self, window: &[Bounds]) -> impl Iterator<Item = usize> + use<> {
        Grid {
            start: 0,
            strides: self.strides(),
        }
        .window(&self.bounds, window)
        .points(window)
    }

    /// The positions, here and there, of each value that both paths name.
    pub(super) fn pairs(&self, other: &Self) -> impl Iterator<Item = Pair> + use<> {
        let shared = self.overlap(other);
        let pairs = shared.map(|shared| self.positions(&shared).zip(other.positions(&shared)));
        pairs.into_iter().flatten()
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut written = 0;
        for (at, bounds) in unquoted(&self.template, &['[', ',']).zip(&self.bounds) {
            write!(out, "{}{}", &self.template[written..=at], bounds.low)?;
            if bounds.count > 1 {
                write!(out, "..{}", bounds.high())?;
            }
            written = at + 1;
        }
        out.write_str(&self.template[written..])
    }
}

/// Evenly spaced points: the addresses or positions of a path's values.
#[derive(Clone, Debug, Default)]
pub(super) struct Grid {
    pub start: usize,
    /// One for each index.
    pub strides: Vec<usize>,
}

impl Grid {
    /// The part of a grid over `bounds` that lies in `window`.
    pub fn window(&self, bounds: &[Bounds], window: &[Bounds]) -> Self {
        let steps = window
            .iter()
            .zip(bounds)
            .map(|(part, whole)| (part.low - whole.low) as usize);
        let skipped: usize = steps
            .zip(&self.strides)
            .map(|(steps, stride)| steps * stride)
            .sum();
        Self {
            start: self.start + skipped,
            strides: self.strides.clone(),
        }
    }

    pub fn point(&self, bounds: &[Bounds], mut position: usize) -> usize {
        let mut point = self.start;
        for (bounds, stride) in bounds.iter().zip(&self.strides).rev() {
            point += position % bounds.count as usize * stride;
            position /= bounds.count as usize;
        }
        point
    }

    pub fn points(self, bounds: &[Bounds]) -> impl Iterator<Item = usize> + use<> {
        let mut outer = bounds.to_vec();
        let row = outer.pop().map_or(1, |last| last.count as usize);
        let step = self.strides.last().copied().unwrap_or(0);
        let rows: usize = outer.iter().map(|b| b.count as usize).product();
        (0..rows).flat_map(move |number| {
            let start = self.point(&outer, number);
            (0..row).map(move |index| start + index * step)
        })
    }
}

/// Gathers rising positions into runs.
#[derive(Debug, Default)]
pub(super) struct Runs(Vec<Range<u32>>);

impl Runs {
    pub fn add(&mut self, position: usize) {
        let position = position as u32;
        match self.0.last_mut() {
            Some(run) if run.end == position => run.end += 1,
            _ => self.0.push(position..position + 1),
        }
    }

    pub fn finish(self) -> AddressSet {
        self.0.into_iter().collect()
    }

    pub fn of(positions: impl Iterator<Item = usize>) -> AddressSet {
        let mut runs = Self::default();
        positions.for_each(|position| runs.add(position));
        runs.finish()
    }
}

/// Each member of a set of positions.
pub fn each(positions: &AddressSet) -> impl Iterator<Item = usize> {
    positions
        .ranges()
        .iter()
        .flat_map(|run| run.start as usize..run.end as usize)
}

pub(super) fn count(positions: &AddressSet) -> usize {
    positions.ranges().iter().map(|run| run.len()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> Path {
        Path::parse(text).unwrap()
    }

    #[test]
    fn paths_read_back_as_written() {
        for text in [
            "x",
            "%IX0.1",
            "Main.beds[1..4].m[-2..2,7].Q",
            "\"a[1], b\".c[0][1..2]",
        ] {
            assert_eq!(path(text).to_string(), text);
        }
        for text in [
            "",
            "a[",
            "a[]",
            "a[2..1]",
            "a[1]b",
            "[1]",
            "a.",
            "a,b",
            "\"a",
            "a[0..99999999999]",
        ] {
            assert_eq!(Path::parse(text), None, "{text}");
        }
    }

    #[test]
    fn case_indexes_and_needless_quotes_do_not_change_the_key() {
        assert_eq!(path("\"DB\".Beds[1..4]").key(), path("db.beds[9]").key());
        assert_ne!(path("\"a.b\"").key(), path("a.b").key());
        assert_ne!(path("a[1,2]").key(), path("a[1][2]").key());
    }

    #[test]
    fn positions_are_spelt_in_few_parts() {
        let parts = path("m[1..4,0..2]").parts(&[1..10, 11..12].into_iter().collect());
        let parts: Vec<_> = parts.iter().map(Path::to_string).collect();
        assert_eq!(parts, ["m[1,1..2]", "m[2..3,0..2]", "m[4,0]", "m[4,2]"]);
    }
}
