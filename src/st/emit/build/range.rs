//! The values that an integer can have, read as a signed number of its machine type.

use crate::st::emit::flow::{Binary, Ty};
use crate::st::ir::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const BOOL: Self = Self::new(0, 1);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn only(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn any(ty: Ty) -> Self {
        match ty {
            Ty::I32 => Self::new(i32::MIN.into(), i32::MAX.into()),
            _ => Self::new(i64::MIN, i64::MAX),
        }
    }

    pub fn of(scalar: Scalar) -> Self {
        match scalar {
            Scalar::I8 => Self::new(-0x80, 0x7f),
            Scalar::U8 => Self::new(0, 0xff),
            Scalar::I16 => Self::new(-0x8000, 0x7fff),
            Scalar::U16 => Self::new(0, 0xffff),
            _ => Self::any(scalar.into()),
        }
    }

    pub fn single(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn within(self, outer: Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Ranges with nothing in common arise only in code that never runs, where any answer will do.
    pub fn intersection(self, other: Self) -> Self {
        match self.overlaps(other) {
            true => Self::new(self.low.max(other.low), self.high.min(other.high)),
            false => self,
        }
    }

    /// The results of an operation on integers of type `ty`.
    pub fn after(op: Binary, ty: Ty, a: Self, b: Self) -> Self {
        if op.compares() {
            return compare(op, a, b).map_or(Self::BOOL, |holds| Self::only(holds.into()));
        }
        let any = Self::any(ty);
        match unwrapped(op, ty, a, b) {
            Some((low, high)) if low >= any.low.into() && high <= any.high.into() => {
                Self::new(low as i64, high as i64)
            }
            _ => any,
        }
    }
}

fn compare(op: Binary, a: Range, b: Range) -> Option<bool> {
    let (holds, fails) = match op {
        Binary::LtU | Binary::LeU if a.low < 0 || b.low < 0 => return None,
        Binary::Lt | Binary::LtU => (a.high < b.low, a.low >= b.high),
        Binary::Le | Binary::LeU => (a.high <= b.low, a.low > b.high),
        Binary::Eq => (a == b && a.low == a.high, !a.overlaps(b)),
        _ => (!a.overlaps(b), a == b && a.low == a.high),
    };
    (holds || fails).then_some(holds)
}

fn unwrapped(op: Binary, ty: Ty, a: Range, b: Range) -> Option<(i128, i128)> {
    let (a_low, a_high) = (i128::from(a.low), i128::from(a.high));
    let (b_low, b_high) = (i128::from(b.low), i128::from(b.high));
    let corners = |f: fn(i128, i128) -> i128| {
        let [w, x] = [f(a_low, b_low), f(a_low, b_high)];
        let [y, z] = [f(a_high, b_low), f(a_high, b_high)];
        (w.min(x).min(y).min(z), w.max(x).max(y).max(z))
    };
    let width = if ty == Ty::I32 { 32 } else { 64 };
    let natural = a.low >= 0 && b.low >= 0;
    let shifts = b.within(Range::new(0, width - 1));
    Some(match op {
        Binary::Add => (a_low + b_low, a_high + b_high),
        Binary::Sub => (a_low - b_high, a_high - b_low),
        Binary::Mul => corners(|a, b| a * b),
        Binary::Div if !b.contains(0) => corners(|a, b| a / b),
        Binary::DivU if natural => (a_low / b_high.max(1), a_high / b_low.max(1)),
        Binary::Rem => {
            let most = (b_low.abs().max(b_high.abs()) - 1).max(0);
            (a_low.clamp(-most, 0), a_high.clamp(0, most))
        }
        Binary::RemU if b.low >= 0 => (0, (b_high - 1).max(0)),
        Binary::And if natural => (0, a_high.min(b_high)),
        Binary::And if a.low >= 0 => (0, a_high),
        Binary::And if b.low >= 0 => (0, b_high),
        Binary::Or | Binary::Xor if natural => {
            let bits = 64 - (a.high | b.high).leading_zeros();
            (0, (1 << bits) - 1)
        }
        Binary::Shl if shifts => corners(|a, b| a << b),
        Binary::ShrU if shifts && natural => corners(|a, b| a >> b),
        Binary::ShrU if shifts => (0, ((1 << width) - 1) >> b_low),
        _ => return None,
    })
}
