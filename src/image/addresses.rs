//! Sets of addresses in the image.

use std::ops::Range;

/// Sorted ranges that neither touch nor overlap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AddressSet(Vec<Range<u32>>);

impl AddressSet {
    pub fn ranges(&self) -> &[Range<u32>] {
        &self.0
    }

    pub fn contains(&self, address: u32) -> bool {
        self.overlaps(&(address..address.saturating_add(1)))
    }

    pub fn overlaps(&self, wanted: &Range<u32>) -> bool {
        let first = self.0.partition_point(|range| range.end <= wanted.start);
        self.0
            .get(first)
            .is_some_and(|range| range.start < wanted.end)
    }

    /// The parts of `whole` that are not in the set.
    pub fn gaps_in(&self, whole: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let starts = std::iter::once(0).chain(self.0.iter().map(|range| range.end));
        let ends = self.0.iter().map(|range| range.start).chain([u32::MAX]);
        let gaps = starts.zip(ends);
        gaps.map(move |(start, end)| start.max(whole.start)..end.min(whole.end))
            .filter(|gap| !gap.is_empty())
    }
}

impl FromIterator<Range<u32>> for AddressSet {
    fn from_iter<I: IntoIterator<Item = Range<u32>>>(ranges: I) -> Self {
        Self::joining(Vec::from_iter(ranges))
    }
}

impl AddressSet {
    /// Not generic, so that it is compiled once.
    fn joining(mut ranges: Vec<Range<u32>>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            if joins {
                kept.end = kept.end.max(next.end);
            }
            joins
        });
        ranges.shrink_to_fit();
        Self(ranges)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_and_keep_their_edges() {
        let set: AddressSet = [8..12, 0..2, 10..11, 12..14, 5..5].into_iter().collect();
        assert_eq!(set.ranges(), [0..2, 8..14]);
        assert!(set.contains(13) && !set.contains(14) && !set.contains(5));
        assert!(set.overlaps(&(2..9)) && !set.overlaps(&(2..8)));
    }
}
