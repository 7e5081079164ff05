//! Siemens' `bits AT word`, which sees a variable's bytes as an S7 lays them out. Where furrow's
//! layout differs, the view is a copy that is filled before each use and put back after a write.

use std::rc::Rc;

use super::Spot;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, Place, Scalar, Stmt};
use crate::st::layout::{S7Part, Sight};
use crate::st::lowering::Lowerer;
use crate::st::names::VarId;

#[derive(Debug)]
pub struct View {
    pub fill: Vec<Stmt>,
    pub put_back: Vec<Stmt>,
}

fn holder(part: S7Part) -> Scalar {
    match part.bits {
        ..=8 => Scalar::U8,
        16 => Scalar::U16,
        32 => Scalar::U32,
        _ => Scalar::U64,
    }
}

fn bits_of(part: S7Part, whole: &Place) -> Expr {
    let place = fold::field(whole.clone(), part.offset);
    fold::convert(fold::load(place, holder(part)), Scalar::U64)
}

fn ones(count: u32) -> u64 {
    u64::MAX >> (64 - count)
}

impl Lowerer<'_, '_> {
    /// `spot` is that of the variable `viewed`.
    pub fn view_of(&mut self, id: VarId, viewed: VarId, spot: Spot) -> Option<Spot> {
        let (ty, span, read_only) = (self.typer().type_of(id), spot.span, spot.read_only);
        let place = self.place_of(spot)?;
        let Sight::Translated { view, viewed } = self.placer().sight(id, viewed)? else {
            return Some(Spot {
                read_only,
                ..Spot::in_memory(ty, place, span)
            });
        };
        let spot = self.temporary_in_frame(ty, span);
        let copy = spot.clone().into_place()?;
        let view = Some(Rc::new(View {
            fill: self.transfer((&viewed, &place), (&view, &copy), false),
            put_back: self.transfer((&view, &copy), (&viewed, &place), true),
        }));
        Some(Spot {
            view,
            read_only,
            ..spot
        })
    }

    /// Sets each part of `to` from the parts of `from` that share its bits. Its other bits are
    /// cleared, unless they are to be kept.
    fn transfer(
        &self,
        from: (&[S7Part], &Place),
        to: (&[S7Part], &Place),
        keeps: bool,
    ) -> Vec<Stmt> {
        let mut code = Vec::new();
        for &part in to.0 {
            let (mut value, mut left) = (fold::integer(Scalar::U64, 0), ones(part.bits));
            for &source in from.0 {
                let shared = part.start.max(source.start)..part.end().min(source.end());
                if shared.is_empty() {
                    continue;
                }
                let (mask, shift) = (ones(shared.end - shared.start), part.end() - shared.end);
                let steps = [
                    (BinaryOp::ShiftRight, u64::from(source.end() - shared.end)),
                    (BinaryOp::And, mask),
                    (BinaryOp::ShiftLeft, shift.into()),
                ];
                let piece = (steps.into_iter()).fold(bits_of(source, from.1), |bits, (op, by)| {
                    fold::binary_with(op, bits, by)
                });
                value = fold::binary(BinaryOp::Or, value, piece);
                left &= !(mask << shift);
            }
            if keeps && left == ones(part.bits) {
                continue;
            }
            if keeps && left != 0 {
                let kept = fold::binary_with(BinaryOp::And, bits_of(part, to.1), left);
                value = fold::binary(BinaryOp::Or, value, kept);
            }
            let place = fold::field(to.1.clone(), part.offset);
            code.push(self.set_memory(place, fold::convert(value, holder(part))));
        }
        code
    }
}
