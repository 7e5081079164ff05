//! Index ranges. The library's own join the dimensions of an array end to end, and can cut a
//! string inside a character.

use std::ops::Range;

use opcua::types::{NumericRange, StatusCode};

/// A block of an array's elements.
pub struct Slice {
    /// For each dimension, its length and the indexes that are taken, counted from 0.
    dimensions: Vec<(u32, Range<u32>)>,
    /// The range reached past the end, which a read may do and a write may not.
    pub clipped: bool,
}

impl Slice {
    pub fn new(lengths: &[u32], range: &NumericRange) -> Result<Self, StatusCode> {
        let ranges = match range {
            NumericRange::None => &vec![NumericRange::None; lengths.len()],
            NumericRange::MultipleRanges(ranges) => ranges,
            single => std::slice::from_ref(single),
        };
        if ranges.len() != lengths.len() {
            return Err(StatusCode::BadIndexRangeNoData);
        }
        let mut slice = Self {
            dimensions: Vec::new(),
            clipped: false,
        };
        for (range, &length) in ranges.iter().zip(lengths) {
            let wanted = match *range {
                NumericRange::Index(index) => index..index.saturating_add(1),
                NumericRange::Range(first, last) => first..last.saturating_add(1),
                _ => 0..length,
            };
            if wanted.start >= length && range.has_range() {
                return Err(StatusCode::BadIndexRangeNoData);
            }
            slice.clipped |= wanted.end > length;
            slice
                .dimensions
                .push((length, wanted.start..wanted.end.min(length)));
        }
        Ok(slice)
    }

    pub fn lengths(&self) -> Vec<u32> {
        self.dimensions
            .iter()
            .map(|(_, taken)| taken.len() as u32)
            .collect()
    }

    pub fn count(&self) -> usize {
        self.dimensions
            .iter()
            .map(|(_, taken)| taken.len())
            .product()
    }

    /// Where its elements stand in the whole array, in row-major order.
    pub fn positions(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.count() as u32).map(|mut rest| {
            let (mut position, mut stride) = (0, 1);
            for (length, taken) in self.dimensions.iter().rev() {
                position += (taken.start + rest % taken.len() as u32) * stride;
                rest /= taken.len() as u32;
                stride *= length;
            }
            position
        })
    }
}
