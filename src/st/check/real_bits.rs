//! Notices a program that can look at the bits of a real.
//!
//! Processors differ in the sign and payload of a NaN that they work out. Making those alike doubles
//! the time of arithmetic, so it is done only for a program that could tell the difference.

use std::collections::HashSet;

use super::Checker;
use super::model::UnitId;
use super::types::{Class, Ty};

#[derive(Default)]
pub struct RealBits {
    pub are_seen: bool,
    searched: HashSet<UnitId>,
}

impl Checker<'_> {
    /// For a variable whose bytes are reached as another type: by a pointer, a union or a conversion.
    pub(super) fn note_bytes_seen(&mut self, ty: Ty) {
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop().filter(|_| !self.real_bits.are_seen) {
            let ty = self.types.innermost(ty);
            self.real_bits.are_seen = self.types.class(ty) == Class::Real;
            let mut record = self.types.record(ty);
            while let Some(unit) = record.filter(|&unit| self.real_bits.searched.insert(unit)) {
                for member in self.own_members(unit) {
                    pending.push(self.type_of(member));
                }
                record = self.model[unit].base;
            }
        }
    }
}
