//! Values and addresses, and which operands decided them. A value is a constant of the tree.

use std::ops::Range;

use super::{Stop, Walked, Walker};
use crate::image::{FIRST_ADDRESS, SystemValue};
use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, ExprKind, LocalId, Place, Scalar, Target};
use crate::why::aims::{Aim, Dimension};
use crate::why::trail::{Seen, Weight};

/// The compiler leaves unfolded just what would fault.
pub fn whole(value: &Expr) -> Walked<i128> {
    fold::as_integer(value).ok_or(Stop::Fault)
}

pub fn bits_of(value: &Expr) -> u64 {
    let bits = match (&value.kind, value.ty) {
        (ExprKind::Real(real), Scalar::F32) => (*real as f32).to_bits().into(),
        (ExprKind::Real(real), _) => real.to_bits(),
        _ => fold::as_integer(value).unwrap_or(0) as u64,
    };
    bits & u64::MAX >> (64 - 8 * fold::bytes_in(value.ty))
}

/// The address that `QUALITY` asks about, if this is the test with which it begins.
fn asked_about(test: &Expr) -> Option<&Expr> {
    let ExprKind::Compare(_, address, map) = &test.kind else {
        return None;
    };
    let ExprKind::Load(Target::Memory(Place::Static(at))) = map.kind else {
        return None;
    };
    (at == SystemValue::QualityMap.address()).then_some(&**address)
}

fn offset_in_element(place: &Place) -> u32 {
    match place {
        Place::Field { base, offset } => offset_in_element(base).saturating_add(*offset),
        _ => 0,
    }
}

impl Walker<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Walked<Expr> {
        let value = match &expr.kind {
            ExprKind::Integer(_) | ExprKind::Real(_) => expr.clone(),
            ExprKind::Load(target) => {
                let address = self.target(target)?;
                self.load(address, expr.ty)?
            }
            ExprKind::Address(place) => fold::integer(expr.ty, self.aim(place, None)?),
            ExprKind::Unary(op, operand) => fold::unary(*op, self.expr(operand)?),
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right)?,
            ExprKind::Compare(comparison, left, right) => {
                fold::compare(*comparison, self.expr(left)?, self.expr(right)?)
            }
            ExprKind::Convert(operand) => fold::convert(self.expr(operand)?, expr.ty),
            ExprKind::Reinterpret(operand) => fold::reinterpret(self.expr(operand)?, expr.ty),
            ExprKind::Choose(condition, if_true, if_false) => {
                let held = whole(&self.expr(condition)?)? != 0;
                self.expr(if held { if_true } else { if_false })?
            }
            ExprKind::After(statements, value) => {
                self.block(statements)?;
                self.expr(value)?
            }
            ExprKind::Length(_)
            | ExprKind::Find(..)
            | ExprKind::CompareText(..)
            | ExprKind::FirstUnit(_)
            | ExprKind::Parse(..) => self.number_from_text(expr)?,
        };
        fold::is_constant(&value)
            .then_some(value)
            .ok_or(Stop::Fault)
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr) -> Walked<Expr> {
        let first = self.pending.len();
        let decisive = match op {
            BinaryOp::And | BinaryOp::AndThen if left.ty == Scalar::U8 => 0,
            BinaryOp::Or | BinaryOp::OrElse if left.ty == Scalar::U8 => 1,
            _ => return Ok(fold::binary(op, self.expr(left)?, self.expr(right)?)),
        };
        let a = whole(&self.expr(left)?)?;
        let second = self.pending.len();
        let is_skipped = a == decisive && matches!(op, BinaryOp::AndThen | BinaryOp::OrElse);
        let b = match is_skipped {
            true => self.try_out(None, |walker| whole(&walker.expr(right)?)),
            false => Some(whole(&self.expr(right)?)?),
        };
        let value = fold::binary_with(op, fold::integer(left.ty, a), b.unwrap_or(a));
        if let Some(address) = asked_about(left) {
            let address = whole(&self.expr(address)?)? as u32;
            self.pending.truncate(first);
            let is_good = Seen::Quality(whole(&value)? != 0);
            self.note_read(address..address.saturating_add(1), is_good);
        } else if whole(&value)? == decisive {
            let end = self.pending.len();
            match (a == decisive, b == Some(decisive)) {
                (true, true) => self.lighten(second..end, Weight::DecidesToo),
                (true, false) => self.lighten(second..end, Weight::Idle),
                (false, true) => self.lighten(first..second, Weight::Idle),
                // Bytes with no bit in common.
                (false, false) => {}
            }
        }
        Ok(value)
    }

    fn lighten(&mut self, reads: Range<usize>, weight: Weight) {
        for read in &mut self.pending[reads] {
            read.weight = read.weight.max(weight);
        }
    }

    pub(super) fn load(&mut self, address: u32, ty: Scalar) -> Walked<Expr> {
        let size = fold::bytes_in(ty);
        let value = fold::from_bytes(ty, self.bytes(address, size)?).ok_or(Stop::Fault)?;
        self.note_read(address..address + size, Seen::Number(ty, bits_of(&value)));
        Ok(value)
    }

    pub(super) fn local(&self, local: LocalId) -> u32 {
        self.local_in(self.context().call, local)
    }

    pub(super) fn target(&mut self, target: &Target) -> Walked<u32> {
        match target {
            Target::Local(local) => Ok(self.local(*local)),
            Target::Memory(place) => self.place(place),
        }
    }

    /// An index counts among the operands. The way to an instance or an in-out does not.
    pub(super) fn place(&mut self, place: &Place) -> Walked<u32> {
        self.locate(place, &mut Vec::new())
    }

    /// A place that is to be written. With no `size`, all the rest of its element may be.
    pub(super) fn aim(&mut self, place: &Place, size: Option<u32>) -> Walked<u32> {
        let (mark, mut dimensions) = (self.pending.len(), Vec::new());
        let address = self.locate(place, &mut dimensions)?;
        if let (Some(innermost), Some(_)) = (dimensions.last(), self.position.site) {
            let size = size.unwrap_or(innermost.stride.saturating_sub(offset_in_element(place)));
            let aim = Aim {
                address,
                size,
                dimensions,
                reads: self.pending[mark..].to_vec(),
                context: self.context(),
            };
            self.trail.add_aim(aim);
        }
        Ok(address)
    }

    fn locate(&mut self, place: &Place, dimensions: &mut Vec<Dimension>) -> Walked<u32> {
        Ok(match place {
            Place::Static(address) => *address,
            Place::Frame(offset) => self.trail.call(self.context()).frame + offset,
            Place::Constant(id) => self.constants[id.0 as usize],
            Place::At(address) => self.pointer(address)?,
            Place::Deref { pointer, size } => {
                let address = self.pointer(pointer)?;
                self.bytes(address, *size)?;
                (Some(address).filter(|&it| it >= FIRST_ADDRESS)).ok_or(Stop::Fault)?
            }
            Place::Field { base, offset } => self.locate(base, dimensions)?.wrapping_add(*offset),
            Place::Element {
                array,
                index,
                low,
                count,
                stride,
            } => {
                let start = self.locate(array, dimensions)?;
                let position = u32::try_from(whole(&self.expr(index)?)? - i128::from(*low));
                let position = position.ok().filter(|position| position < count);
                let (position, count, stride) = (position.ok_or(Stop::Fault)?, *count, *stride);
                if !fold::is_constant(index) {
                    dimensions.push(Dimension {
                        position,
                        count,
                        stride,
                    });
                }
                start.wrapping_add(position.wrapping_mul(stride))
            }
        })
    }

    fn pointer(&mut self, address: &Expr) -> Walked<u32> {
        let mark = self.pending.len();
        let address = whole(&self.expr(address)?)?;
        self.pending.truncate(mark);
        Ok(address as u32)
    }
}
