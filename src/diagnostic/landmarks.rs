//! What people call the stretches of a file that they drew and did not type.

use std::ops::Range;

use crate::sorting::Ordered;

/// In order of their starts. They nest, as elements do.
#[derive(Debug)]
pub struct Landmarks(Vec<Landmark>);

#[derive(Debug)]
struct Landmark {
    range: Range<usize>,
    /// With the names of all that are round it.
    name: String,
    outer: Option<usize>,
}

impl Landmarks {
    /// Each comes with the name of its unit, and its own.
    pub fn new(given: impl Iterator<Item = (Range<usize>, String, String)>) -> Self {
        let mut given: Vec<_> = given.collect();
        given.order_by_key(|(range, ..)| (range.start, std::cmp::Reverse(range.end)));
        let mut all = Self(Vec::new());
        let mut units: Vec<String> = Vec::new();
        for (range, unit, name) in given {
            let outer = all.round(range.start);
            let outer_name = outer.filter(|&outer| units[outer] == unit);
            let outer_name = outer_name.map_or(&unit, |outer| &all.0[outer].name);
            // A variable on a block's pin is in the rung that the block has named already.
            let is_new = |part: &&str| !outer_name.split(", ").any(|known| known == *part);
            let parts: Vec<_> = name.split(", ").skip_while(|part| !is_new(part)).collect();
            let name = [&[&**outer_name], &parts[..]].concat().join(", ");
            all.0.push(Landmark { range, name, outer });
            units.push(unit);
        }
        all
    }

    fn round(&self, offset: usize) -> Option<usize> {
        let passed = self.0.partition_point(|it| it.range.start <= offset);
        let mut outward = std::iter::successors(passed.checked_sub(1), |&it| self.0[it].outer);
        outward.find(|&index| self.0[index].range.contains(&offset))
    }

    /// The innermost that holds a byte: where it starts, and its name.
    pub fn at(&self, offset: usize) -> Option<(usize, &str)> {
        let found = &self.0[self.round(offset)?];
        Some((found.range.start, &found.name))
    }
}
