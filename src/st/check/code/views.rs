//! Siemens' `bits AT word`, which sees a variable's bytes as an S7 lays them out. Where furrow's
//! layout differs, the view is a copy that is filled before each use and put back after a write.

use std::rc::Rc;

use super::Spot;
use crate::diagnostic::codes::syntax::UNSUPPORTED;
use crate::diagnostic::codes::types::BAD_DECLARATION;
use crate::st::check::model::VarId;
use crate::st::check::storage::{NoS7Layout, S7Layout, S7Part};
use crate::st::check::types::{Class, Ty};
use crate::st::check::{Checker, fold};
use crate::st::ir::{BinaryOp, Expr, Place, Scalar, Stmt};
use crate::st::source::Span;

#[derive(Debug)]
pub struct View {
    pub fill: Vec<Stmt>,
    pub put_back: Vec<Stmt>,
}

pub enum Sight {
    /// The variable's own bytes will do.
    Direct,
    Translated {
        view: Vec<S7Part>,
        viewed: Vec<S7Part>,
    },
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

fn end(part: &S7Part) -> u32 {
    part.start + part.bits
}

fn ones(count: u32) -> u64 {
    u64::MAX >> (64 - count)
}

impl Checker<'_> {
    /// How `id` sees the variable that it lies over.
    pub fn sight(&mut self, id: VarId, viewed: VarId) -> Option<Sight> {
        let [ty, viewed_ty] = [id, viewed].map(|id| self.type_of(id));
        if self.types.same(ty, viewed_ty) {
            return Some(Sight::Direct);
        }
        let [name, over] = [id, viewed].map(|id| self.model[id].name.clone());
        let span = self.model[id].span;
        let are_bytes = self.holds_only_bytes(ty) && self.holds_only_bytes(viewed_ty);
        let sight = match (self.s7_layout(ty), self.s7_layout(viewed_ty)) {
            _ if are_bytes => {
                (self.size_of(ty) <= self.size_of(viewed_ty)).then_some(Sight::Direct)
            }
            (Ok(view), Ok(viewed))
                if view.parts.iter().any(|p| end(p) > viewed.bits_taken.max(8)) =>
            {
                None
            }
            (Ok(view), Ok(viewed)) if view.parts.iter().all(|part| viewed.parts.contains(part)) => {
                Some(Sight::Direct)
            }
            (Ok(view), Ok(viewed)) => Some(Sight::Translated {
                view: view.parts,
                viewed: viewed.parts,
            }),
            (Err(why), _) | (_, Err(why)) => return self.refuse_view(&name, why, span),
        };
        sight.or_else(|| {
            let message = format!("`{name}` is larger than `{over}`, which it lies over");
            self.refuse(
                BAD_DECLARATION,
                span,
                message,
                "give the view a smaller type",
            )
        })
    }

    /// An array of them is laid out alike, however long.
    fn holds_only_bytes(&mut self, ty: Ty) -> bool {
        let element = self.types.innermost(ty);
        matches!(self.types.class(element), Class::Integer | Class::Char)
            && self.size_of(element) == 1
    }

    fn refuse_view<T>(&mut self, name: &str, why: NoS7Layout, span: Span) -> Option<T> {
        let (why, help) = match why {
            NoS7Layout::Holds(Ty::ERROR) => return None,
            NoS7Layout::Holds(ty) => (
                format!("an S7 holds {} in another form", self.types.name(ty)),
                "use a conversion function; for a string, use LEN(s), s[i] and the string functions",
            ),
            NoS7Layout::TooManyParts => (
                format!(
                    "it or its variable has more than {} parts",
                    S7Layout::MOST_PARTS
                ),
                "copy the piece that you need to a smaller variable, and view that",
            ),
        };
        let message = format!("the view `{name}` is not supported: {why}");
        self.refuse(UNSUPPORTED, span, message, help)
    }

    /// `spot` is that of the variable `viewed`.
    pub fn view_of(&mut self, id: VarId, viewed: VarId, spot: Spot) -> Option<Spot> {
        let (ty, span, read_only) = (self.type_of(id), spot.span, spot.read_only);
        let place = self.place_of(spot)?;
        let Sight::Translated { view, viewed } = self.sight(id, viewed)? else {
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
                let shared = part.start.max(source.start)..end(&part).min(end(&source));
                if shared.is_empty() {
                    continue;
                }
                let (mask, shift) = (ones(shared.end - shared.start), end(&part) - shared.end);
                let steps = [
                    (BinaryOp::ShiftRight, u64::from(end(&source) - shared.end)),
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
