//! What a step is told of the world, as a row of numbers of which few change from one to the next.

use std::ops::Range;

use crate::image::{FieldMap, Quality};
use crate::scan::{FieldInputs, Patch};
use crate::sorting::Ordered;

const FIELD_IS_READY: usize = 0;
/// It is kept, and not looked up again, since the rules of a zone change.
const UTC_OFFSET: usize = 2;
/// From here on, whether the field sets each slot and to what. Then the quality of each input.
const SLOTS: usize = 3;

/// Recordings hold their places, so a new one goes last.
const QUALITIES: [Quality; 5] = [
    Quality::NotYetRead,
    Quality::Good,
    Quality::DeviceLost,
    Quality::Refused,
    Quality::Implausible,
];

pub struct Channels {
    /// All that a patch can set, in order of address.
    pub slots: Vec<Range<u32>>,
    pub values: Vec<u64>,
}

impl Channels {
    pub const WALL_TIME_IS_VALID: usize = 1;

    pub fn new(map: &FieldMap) -> Self {
        let inputs = (map.inputs.iter()).flat_map(|it| Patch::pieces(it.addresses.clone()));
        let flags = map.flags.ranges().iter().cloned().flatten();
        let mut slots: Vec<_> = inputs.chain(flags.map(|flag| flag..flag + 1)).collect();
        slots.order_by_key(|slot| (slot.start, slot.end));
        slots.dedup();
        let values = vec![0; SLOTS + 2 * slots.len() + map.inputs.len()];
        Self { slots, values }
    }

    /// Fills `row`, which is as long as `values`.
    pub(super) fn capture(&self, field: &FieldInputs, wall: (bool, i64), row: &mut [u64]) {
        row.fill(0);
        row[FIELD_IS_READY] = field.ready.into();
        row[Self::WALL_TIME_IS_VALID] = wall.0.into();
        row[UTC_OFFSET] = wall.1.cast_unsigned();
        let (slots, qualities) = row[SLOTS..].split_at_mut(2 * self.slots.len());
        let mut next = 0;
        for patch in &field.patches {
            let wanted = patch.addresses();
            let found = match self.slots.get(next) == Some(&wanted) {
                true => Ok(next),
                false => (self.slots)
                    .binary_search_by_key(&(wanted.start, wanted.end), |it| (it.start, it.end)),
            };
            if let Ok(slot) = found {
                (slots[2 * slot], slots[2 * slot + 1]) = (1, patch.bytes());
                next = slot + 1;
            }
        }
        for (quality, reading) in qualities.iter_mut().zip(&field.status.inputs) {
            let place = QUALITIES.iter().position(|it| *it == reading.quality);
            *quality = place.unwrap_or_default() as u64;
        }
    }

    pub fn field_is_ready(&self) -> bool {
        self.values[FIELD_IS_READY] != 0
    }

    pub fn wall_time_is_valid(&self) -> bool {
        self.values[Self::WALL_TIME_IS_VALID] != 0
    }

    /// In nanoseconds.
    pub fn utc_offset(&self) -> i64 {
        self.values[UTC_OFFSET].cast_signed()
    }

    /// `None` while the field leaves the slot alone.
    pub fn bytes(&self, slot: usize) -> Option<u64> {
        let at = SLOTS + 2 * slot;
        (self.values[at] != 0).then_some(self.values[at + 1])
    }

    pub fn quality(&self, input: usize) -> Quality {
        let place = self.values[SLOTS + 2 * self.slots.len() + input];
        QUALITIES.get(place as usize).copied().unwrap_or_default()
    }
}
