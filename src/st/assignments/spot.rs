//! Addresses that are known only relative to a parameter, or as one of several.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::image::AddressSet;

/// Beyond this many places, an array is taken as a whole.
const MOST_PLACES: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Base {
    Image,
    Parameter(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Spot {
    base: Base,
    offsets: Vec<u32>,
    /// It may lie up to this far past any of the offsets.
    spread: u32,
    /// Whether every offset is reached, and not just some.
    pub exact: bool,
}

impl Spot {
    pub fn new(base: Base, offset: u32) -> Self {
        Self {
            base,
            offsets: vec![offset],
            spread: 0,
            exact: true,
        }
    }

    pub fn plus(mut self, bytes: u32) -> Self {
        self.offsets
            .iter_mut()
            .for_each(|offset| *offset = offset.saturating_add(bytes));
        self
    }

    /// The elements at these positions of the array here: each of them if `each`, or else any.
    pub fn elements(mut self, positions: Range<u32>, stride: u32, each: bool) -> Self {
        self = self.plus(positions.start.saturating_mul(stride));
        let count = positions.len() as u32;
        if self.offsets.len().saturating_mul(positions.len()) > MOST_PLACES {
            self.spread = self
                .spread
                .saturating_add(count.saturating_sub(1).saturating_mul(stride));
            self.exact = false;
            return self;
        }
        let starts =
            |offset: u32| (0..count).map(move |position| offset.saturating_add(position * stride));
        self.offsets = self.offsets.into_iter().flat_map(starts).collect();
        self.exact &= each;
        self
    }
}

/// Ranges of bytes, by the base that they count from.
#[derive(Clone, Debug, Default)]
pub struct Bytes(BTreeMap<Base, Vec<Range<u32>>>);

impl Bytes {
    pub fn ranges_of(&self, base: Base) -> impl Iterator<Item = Range<u32>> {
        self.0.get(&base).into_iter().flatten().cloned()
    }

    /// Adds the bytes `part` of what is at `spot`.
    pub fn add(&mut self, spot: &Spot, part: Range<u32>) {
        let end = part.end.saturating_add(spot.spread);
        let ranges = self.0.entry(spot.base).or_default();
        // Merging before the list grows keeps repeated writes from taking room.
        if ranges.len() + spot.offsets.len() > ranges.capacity() {
            merge(ranges);
            ranges.reserve(ranges.len() + spot.offsets.len());
        }
        ranges.extend(
            spot.offsets
                .iter()
                .map(|at| at.saturating_add(part.start)..at.saturating_add(end)),
        );
    }

    /// Adds a callee's bytes, given where its parameters point. With `only_exact`, leaves out
    /// those that might not be reached.
    pub fn add_moved(&mut self, callee: &Self, arguments: &[Option<Spot>], only_exact: bool) {
        let image = Spot::new(Base::Image, 0);
        for (base, ranges) in &callee.0 {
            let spot = match base {
                Base::Image => Some(&image),
                Base::Parameter(index) => arguments.get(*index as usize).and_then(Option::as_ref),
            };
            let Some(spot) = spot.filter(|spot| spot.exact || !only_exact) else {
                continue;
            };
            let too_many = spot.offsets.len() > 1
                && spot.offsets.len().saturating_mul(ranges.len()) > 16 * MOST_PLACES;
            match (too_many, ranges.first().zip(ranges.last())) {
                (true, Some((first, last))) if !only_exact => self.add(spot, first.start..last.end),
                (true, _) => {}
                (false, _) => ranges
                    .iter()
                    .for_each(|range| self.add(spot, range.clone())),
            }
        }
    }

    pub fn extend(&mut self, other: Self) {
        for (base, ranges) in other.0 {
            self.0.entry(base).or_default().extend(ranges);
        }
    }

    pub fn merged(mut self) -> Self {
        self.0.values_mut().for_each(merge);
        self
    }

    /// The bytes that both have.
    pub fn common(self, other: Self) -> Self {
        let (mut ours, theirs) = (self.merged(), other.merged());
        for (base, ranges) in &mut ours.0 {
            let theirs = theirs.0.get(base).map_or(&[][..], Vec::as_slice);
            let shared = |range: &Range<u32>| {
                let Range { start, end } = *range;
                let touching = theirs[theirs.partition_point(|other| other.end <= start)..].iter();
                touching
                    .take_while(move |other| other.start < end)
                    .map(move |other| other.start.max(start)..other.end.min(end))
            };
            *ranges = ranges.iter().flat_map(shared).collect();
        }
        ours
    }
}

fn merge(ranges: &mut Vec<Range<u32>>) {
    let set: AddressSet = ranges.drain(..).collect();
    ranges.extend_from_slice(set.ranges());
}
