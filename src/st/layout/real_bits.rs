//! Notices a program that can look at the bits of a real.
//!
//! Processors differ in the sign and payload of a NaN that they work out. Making those alike doubles
//! the time of arithmetic, so it is done only for a program that could tell the difference.

use std::collections::HashSet;

use super::{Layout, Placer};
use crate::st::names::UnitId;
use crate::st::types::{Class, Ty};

#[derive(Default)]
pub struct RealBits {
    are_seen: bool,
    searched: HashSet<UnitId>,
}

impl Layout<'_> {
    pub fn sees_bits_of_reals(&self) -> bool {
        self.real_bits.are_seen
    }
}

impl Placer<'_, '_> {
    /// For a variable whose bytes are reached as another type: by a pointer, a union or a conversion.
    pub fn note_bytes_seen(&mut self, ty: Ty) {
        let mut pending = vec![ty];
        while let Some(ty) = pending.pop().filter(|_| !self.layout.real_bits.are_seen) {
            let ty = self.types.innermost(ty);
            self.layout.real_bits.are_seen = self.types.class(ty) == Class::Real;
            let mut record = self.types.record(ty);
            while let Some(unit) =
                record.filter(|&unit| self.layout.real_bits.searched.insert(unit))
            {
                for member in self.names.own_members(unit) {
                    pending.push(self.typer().type_of(member));
                }
                record = self.names[unit].base;
            }
        }
    }
}
