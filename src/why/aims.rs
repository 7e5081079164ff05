//! Statements that reach an element by an index, and so might have written another.

use super::trail::{Context, Read, Trail};

/// Past so many, it is no longer known which elements a statement has reached.
const MOST_AIMS: usize = 20_000;
const MOST_NAMED: usize = 3;

/// One index that is not a constant. `position` counts from 0.
pub struct Dimension {
    pub position: u32,
    pub count: u32,
    pub stride: u32,
}

pub struct Aim {
    pub address: u32,
    pub size: u32,
    /// The outermost first.
    pub dimensions: Vec<Dimension>,
    /// Of the indexes.
    pub reads: Vec<Read>,
    pub context: Context,
}

impl Aim {
    fn reaches(&self, address: u32) -> bool {
        address.wrapping_sub(self.address) < self.size
    }

    /// With whatever values of its indexes.
    fn could_reach(&self, address: u32) -> bool {
        let skipped =
            |sum: u32, it: &Dimension| sum.wrapping_add(it.position.wrapping_mul(it.stride));
        let first = (self.address).wrapping_sub(self.dimensions.iter().fold(0, skipped));
        let within = |offset: u32, it: &Dimension| {
            (offset.checked_div(it.stride)? < it.count).then(|| offset % it.stride)
        };
        let offset = address.checked_sub(first);
        let rest = offset.and_then(|offset| self.dimensions.iter().try_fold(offset, within));
        rest.is_some_and(|rest| rest < self.size)
    }
}

impl Trail {
    pub fn add_aim(&mut self, aim: Aim) {
        if self.aims.len() < MOST_AIMS {
            self.aims.push(aim);
        }
    }

    /// The last aim of each statement that has gone to other elements, and never to this variable.
    pub fn aimed_past(&self, read: &Read) -> Vec<usize> {
        if self.aims.len() == MOST_AIMS {
            return Vec::new();
        }
        let address = read.addresses.start;
        let hits = self.aims.iter().filter(|it| it.reaches(address));
        let (mut known, mut past) = (Vec::from_iter(hits.map(|it| it.context.site)), Vec::new());
        for (id, aim) in self.aims.iter().enumerate().rev() {
            if past.len() < MOST_NAMED
                && aim.context.writes < read.context.writes
                && aim.could_reach(address)
                && !known.contains(&aim.context.site)
            {
                known.push(aim.context.site);
                past.push(id);
            }
        }
        past
    }
}
