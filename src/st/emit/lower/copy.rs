//! Copying and clearing bytes.

use super::Lowerer;
use crate::st::emit::flow::{Address, Callee, Helper, VECTOR_SIZE, Value, size_of};
use crate::st::ir::Scalar;

fn widest_within(size: u32) -> Scalar {
    match size {
        0..2 => Scalar::U8,
        2..4 => Scalar::U16,
        4..8 => Scalar::U32,
        _ => Scalar::U64,
    }
}

/// Offsets of equal moves that cover `size` bytes. The last may overlap the one before.
fn equal_moves(size: u32) -> impl Iterator<Item = (Scalar, u32)> {
    let scalar = widest_within(size);
    let width = size_of(scalar);
    (0..size.div_ceil(width)).map(move |n| (scalar, (n * width).min(size - width)))
}

/// Offsets of moves that cover the bytes from `at` to `end` once, each as wide as its alignment.
fn aligned_moves(mut at: u32, end: u32) -> impl Iterator<Item = (Scalar, u32)> {
    std::iter::from_fn(move || {
        let alignment = 1 << at.trailing_zeros().min(3);
        let scalar = (at < end).then(|| widest_within(alignment.min(end - at)))?;
        at += size_of(scalar);
        Some((scalar, at - size_of(scalar)))
    })
}

/// `pieces`, which are in order, with moves for the gaps between them.
fn filled_out(pieces: &[(Scalar, u32)], size: u32) -> Vec<(Scalar, u32)> {
    let (mut moves, mut covered) = (Vec::new(), 0);
    for &(scalar, at) in pieces {
        moves.extend(aligned_moves(covered, at).chain([(scalar, at)]));
        covered = at + size_of(scalar);
    }
    moves.extend(aligned_moves(covered, size));
    moves
}

impl Lowerer<'_, '_> {
    /// Copies a structure or an array. The two may overlap, so every load comes before any store.
    pub(super) fn copy_whole(&mut self, to: Address, from: Address, size: u32) {
        let has_vectors = self.unit.tuning.runtime.has_vectors();
        if !has_vectors || size as usize > self.limits.inline_whole {
            return self.copy(to, from, Value::i32(size), size);
        }
        let pieces = self.b.stores_within(from, size);
        let unwritten = pieces.first().map_or(size, |&(_, at)| at);
        let in_vectors = unwritten - unwritten % VECTOR_SIZE;
        let rest = filled_out(&pieces, size).into_iter();
        let rest = rest.filter(|&(_, at)| at >= in_vectors);
        let loaded = rest.map(|(scalar, at)| (scalar, at, self.b.load(scalar, from.plus(at))));
        let loaded: Vec<_> = loaded.collect();
        if in_vectors > 0 {
            self.b.move_vectors(to, from, in_vectors);
        }
        for (scalar, at, value) in loaded {
            self.b.store(scalar, to.plus(at), value);
        }
    }

    /// Copies `length` bytes, which are no more than `most`. The two may overlap.
    pub(super) fn copy(&mut self, to: Address, from: Address, length: Value, most: u32) {
        let inline = 0..=self.limits.inline_bytes as i64;
        if let Some(size) = self.b.range(length).single()
            && inline.contains(&size)
        {
            let load = |(scalar, at)| (scalar, at, self.b.load_bytes(scalar, from.plus(at)));
            for (scalar, at, value) in equal_moves(size as u32).map(load).collect::<Vec<_>>() {
                self.b.store_bytes(scalar, to.plus(at), value);
            }
            return;
        }
        let arguments = vec![self.b.address_value(to), self.b.address_value(from), length];
        self.overwrite(Helper::Copy, arguments, to, most);
    }

    pub(super) fn zero(&mut self, to: Address, size: u32) {
        if size as usize <= self.limits.inline_whole {
            for (scalar, at) in aligned_moves(0, size) {
                let zero = Value::integer(scalar.into(), 0);
                self.b.store_bytes(scalar, to.plus(at), zero);
            }
            return;
        }
        let arguments = vec![self.b.address_value(to), Value::i32(size)];
        self.overwrite(Helper::Zero, arguments, to, size);
    }

    fn overwrite(&mut self, helper: Helper, arguments: Vec<Value>, to: Address, most: u32) {
        self.foresee(20 + u64::from(most) / 8);
        self.b.call(Callee::Helper(helper), arguments, &[]);
        self.b.wrote(to, most);
    }
}
