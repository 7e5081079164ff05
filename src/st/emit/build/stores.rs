//! What the latest stores show: one that is overwritten before anything reads it can go, and a copy
//! is fastest in the pieces in which its source was written. A load that spans two recent stores
//! has to wait until both have reached the cache.

use super::Builder;
use crate::st::emit::flow::{Address, Op, Stmt, size_of};
use crate::st::ir::Scalar;

/// How many statements or stores are looked back over.
const LOOK_BACK: usize = 48;

impl Builder {
    /// Called before each store.
    pub(super) fn note_store(&mut self, scalar: Scalar, address: Address) {
        if !self.optimise || !self.is_reachable() {
            return;
        }
        if self.latest_stores.len() == LOOK_BACK {
            self.latest_stores.pop_back();
        }
        self.latest_stores.push_front((scalar, address));

        let size = size_of(scalar);
        let is_covered = |s: &Stmt| matches!(*s, Stmt::Store(old, at, _) if at == address && size_of(old) <= size);
        let Some(distance) = self.code.iter().rev().take(LOOK_BACK).position(is_covered) else {
            return;
        };
        let earlier = self.code.len() - 1 - distance;
        let mut allowance = 4 * LOOK_BACK;
        if self.never_sees(&self.code[earlier + 1..], (address, size), &mut allowance) {
            self.code.remove(earlier);
        }
    }

    /// Whether the code surely runs to its end, and does not read those bytes.
    fn never_sees(&self, code: &[Stmt], bytes: (Address, u32), allowance: &mut usize) -> bool {
        let Some(left) = allowance.checked_sub(code.len()) else {
            return false;
        };
        *allowance = left;
        code.iter().all(|stmt| match *stmt {
            Stmt::Let(_, Op::Load(scalar, from)) => {
                !self.may_overlap(bytes, (from, size_of(scalar)))
            }
            Stmt::Move { from, size, .. } => !self.may_overlap(bytes, (from, size)),
            Stmt::Let(..) | Stmt::Set(..) | Stmt::SetGlobal(..) | Stmt::Store(..) => true,
            Stmt::If(_, ref arms) => arms
                .iter()
                .all(|arm| self.never_sees(arm, bytes, allowance)),
            _ => false,
        })
    }

    /// The latest stores that lie within these bytes and apart from each other, by their offsets.
    pub fn stores_within(&self, start: Address, size: u32) -> Vec<(Scalar, u32)> {
        let mut found: Vec<(Scalar, u32)> = Vec::new();
        for &(scalar, address) in &self.latest_stores {
            let at = address.offset.wrapping_sub(start.offset);
            let end = at.saturating_add(size_of(scalar));
            let is_apart =
                |&(other, from): &(Scalar, u32)| end <= from || from + size_of(other) <= at;
            if address.base == start.base && end <= size && found.iter().all(is_apart) {
                found.push((scalar, at));
            }
        }
        found.sort_unstable_by_key(|&(_, at)| at);
        found
    }

    /// Copies whole vectors.
    pub fn move_vectors(&mut self, to: Address, from: Address, size: u32) {
        self.note_load(from, size);
        self.push(Stmt::Move { to, from, size });
        self.wrote(to, size);
        self.latest_stores
            .retain(|(_, at)| at.base != to.base || at.offset.wrapping_sub(to.offset) >= size);
    }
}
