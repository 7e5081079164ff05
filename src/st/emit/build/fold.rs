//! Arithmetic, simplified by constants and ranges. Reals are left exactly as written.

use super::{Builder, Range};
use crate::st::emit::flow::{Binary, Op, Ty, Unary, Value};
use crate::st::ir::Scalar;

impl Builder {
    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        use Binary::*;
        let ty = a.ty();
        let result = if op.compares() { Ty::I32 } else { ty };
        if !self.optimise || ty.is_real() {
            let any = Range::any(result);
            let range = if op.compares() { Range::BOOL } else { any };
            return self.define(result, Op::Binary(op, a, b), range);
        }
        let (a, b) = (self.settled(a), self.settled(b));
        match (a, b) {
            (Value::Const(_, a), Value::Const(_, b)) => {
                return Value::integer(result, evaluate(op, ty, a, b));
            }
            (Value::Const(..), _) if matches!(op, Add | Mul | And | Or | Xor | Eq | Ne) => {
                return self.binary(op, b, a);
            }
            (_, Value::Const(_, constant)) => {
                if let Some(simpler) = self.with_constant(op, a, constant) {
                    return simpler;
                }
            }
            _ => {}
        }
        let (a_range, b_range) = (self.range(a), self.range(b));
        let natural = a_range.low >= 0 && b_range.low >= 0;
        let op = match op {
            Rem | RemU if natural && a_range.high < b_range.low => return a,
            Div if natural => DivU,
            Rem if natural => RemU,
            _ => op,
        };
        let range = Range::after(op, ty, a_range, b_range);
        self.define(result, Op::Binary(op, a, b), range)
    }

    fn with_constant(&mut self, op: Binary, a: Value, constant: i64) -> Option<Value> {
        use Binary::*;
        let (ty, range) = (a.ty(), self.range(a));
        let is_bool = ty == Ty::I32 && range.within(Range::BOOL);
        let is_mask = constant & constant.wrapping_add(1) == 0;
        Some(match (op, constant) {
            (Add | Sub | Or | Xor | Shl | ShrU | Rotl | Rotr, 0) | (Mul | Div | DivU, 1) => a,
            (And, -1) => a,
            (And, _) if is_mask && range.within(Range::new(0, constant)) => a,
            (And, _) => {
                let Op::Binary(And, inner, Value::Const(_, first)) = self.definition(a)? else {
                    return None;
                };
                self.binary(And, inner, Value::integer(ty, first & constant))
            }
            (Ne, 0) | (Eq, 1) if is_bool => a,
            (Eq, 0) | (Ne, 1) | (Xor, 1) if is_bool => self.not(a),
            (Sub, _) => self.add(a, constant.wrapping_neg()),
            (Add, _) => {
                let Op::Binary(Add, inner, Value::Const(_, first)) = self.definition(a)? else {
                    return None;
                };
                let sum = self.add(inner, first.wrapping_add(constant));
                self.narrow(sum, Range::after(Add, ty, range, Range::only(constant)));
                sum
            }
            _ => return None,
        })
    }

    pub fn add(&mut self, a: Value, constant: i64) -> Value {
        self.binary(Binary::Add, a, Value::integer(a.ty(), constant))
    }

    /// The constant that was added to `from` to give `to`, if that is how it came about.
    pub fn difference(&self, from: Value, to: Value) -> Option<i64> {
        match self.definition(to)? {
            Op::Binary(Binary::Add, base, Value::Const(_, step)) if base == from => Some(step),
            _ => None,
        }
    }

    /// AND on BOOL. With a NOT on the right, it takes the form that is one machine instruction.
    pub fn both(&mut self, left: Value, right: Value) -> Value {
        let right = match self.definition(right) {
            Some(Op::Unary(Unary::Not, inner)) => self.binary(Binary::Xor, inner, Value::i32(-1)),
            _ => right,
        };
        self.binary(Binary::And, left, right)
    }

    pub fn not(&mut self, a: Value) -> Value {
        match self.definition(a) {
            Some(Op::Unary(Unary::Not, inner)) => return inner,
            Some(Op::Binary(op, left, right)) if !left.ty().is_real() => {
                if let Some(opposite) = op.opposite() {
                    return self.binary(opposite, right, left);
                }
            }
            _ => {}
        }
        let range = self.range(a);
        let range = match range.single() {
            Some(value) => Range::only(value ^ 1),
            None => Range::after(Binary::Xor, Ty::I32, range, Range::only(1)),
        };
        self.define(Ty::I32, Op::Unary(Unary::Not, a), range)
    }

    /// An operation of whose result nothing is known.
    pub fn unary(&mut self, op: Unary, a: Value, result: Ty) -> Value {
        self.define(result, Op::Unary(op, a), Range::any(result))
    }

    /// `signed` says how to read the integer, or the narrower one.
    pub fn convert(&mut self, a: Value, to: Ty, signed: bool) -> Value {
        let from = a.ty();
        if from == to {
            return a;
        }
        let (range, any) = (self.range(a), Range::any(to));
        let (signed, range) = match (from, to) {
            (Ty::I64, Ty::I32) => match self.definition(a) {
                Some(Op::Unary(Unary::Convert { .. }, inner)) if inner.ty() == to => {
                    if range.within(Range::new(0, any.high)) {
                        self.narrow(inner, range);
                    }
                    return inner;
                }
                _ if range.within(any) => (true, range),
                _ => (true, range.single().map_or(any, wrapped_to_32_bits)),
            },
            (Ty::I32, Ty::I64) if range.low >= 0 => (false, range),
            (Ty::I32, Ty::I64) if signed => (true, range),
            (Ty::I32, Ty::I64) if range.high < 0 => (
                false,
                Range::new(range.low + (1 << 32), range.high + (1 << 32)),
            ),
            (Ty::I32, Ty::I64) => (false, Range::new(0, u32::MAX.into())),
            _ => (signed || range.low >= 0, any),
        };
        self.define(to, Op::Unary(Unary::Convert { signed }, a), range)
    }

    /// Brings an integer of the scalar's machine type into the scalar's range.
    pub fn wrap(&mut self, a: Value, scalar: Scalar) -> Value {
        let (range, allowed) = (self.range(a), Range::of(scalar));
        let op = match scalar {
            _ if range.within(allowed) => return a,
            Scalar::I8 => Unary::SignExtend8,
            Scalar::I16 => Unary::SignExtend16,
            _ => return self.binary(Binary::And, a, Value::i32(allowed.high)),
        };
        let wrapped = |n: i64| ((n - allowed.low) & (allowed.high - allowed.low)) + allowed.low;
        let range = range.single().map_or(allowed, |n| Range::only(wrapped(n)));
        self.define(Ty::I32, Op::Unary(op, a), range)
    }

    pub fn select(&mut self, condition: Value, a: Value, b: Value) -> Value {
        let range = self.range(a).union(self.range(b));
        self.select_within(condition, a, b, range)
    }

    pub(super) fn select_within(&mut self, test: Value, a: Value, b: Value, range: Range) -> Value {
        match (self.truth(test), self.definition(test)) {
            (Some(true), _) => a,
            (Some(false), _) => b,
            _ if a == b => a,
            (_, Some(Op::Unary(Unary::Not, inner))) => self.select_within(inner, b, a, range),
            (_, Some(Op::Binary(..)))
                if self.range(test).within(Range::BOOL)
                    && a.ty() == Ty::I32
                    && self.is_one_more(a, b) =>
            {
                let sum = self.binary(Binary::Add, b, test);
                self.narrow(sum, range);
                sum
            }
            _ => self.define(a.ty(), Op::Select(test, a, b), range),
        }
    }

    fn is_one_more(&self, a: Value, b: Value) -> bool {
        match (a, b) {
            (Value::Const(_, a), Value::Const(_, b)) => a - b == 1,
            _ => self.difference(b, a) == Some(1),
        }
    }

    /// The lesser of two signed integers.
    pub fn min(&mut self, a: Value, b: Value) -> Value {
        let (x, y) = (self.range(a), self.range(b));
        if y.high <= x.low {
            return b;
        }
        let less = self.binary(Binary::Lt, b, a);
        self.select_within(less, b, a, Range::new(x.low.min(y.low), x.high.min(y.high)))
    }

    /// The greater of two signed integers.
    pub fn max(&mut self, a: Value, b: Value) -> Value {
        let (x, y) = (self.range(a), self.range(b));
        if x.high <= y.low {
            return b;
        }
        let less = self.binary(Binary::Lt, a, b);
        self.select_within(less, b, a, Range::new(x.low.max(y.low), x.high.max(y.high)))
    }

    /// Whether a condition is known to hold, or known not to.
    pub fn truth(&self, condition: Value) -> Option<bool> {
        let range = self.range(condition);
        let is_known = range == Range::only(0) || !range.contains(0);
        is_known.then_some(!range.contains(0))
    }

    /// Learns what follows from a condition having turned out so.
    pub fn assume(&mut self, condition: Value, holds: bool) {
        self.assume_parts(condition, holds, 4);
    }

    fn assume_parts(&mut self, condition: Value, holds: bool, depth: u32) {
        match self.definition(condition).filter(|_| depth > 0) {
            Some(Op::Unary(Unary::Not, inner)) => self.assume_parts(inner, !holds, depth - 1),
            Some(Op::Binary(op, a, b)) if op == if holds { Binary::And } else { Binary::Or } => {
                self.assume_parts(a, holds, depth - 1);
                self.assume_parts(b, holds, depth - 1);
            }
            Some(Op::Binary(op, a, b)) if !a.ty().is_real() => match op.opposite() {
                Some(_) if holds => self.assume_comparison(op, a, b),
                Some(opposite) => self.assume_comparison(opposite, b, a),
                None => {}
            },
            _ => {}
        }
        let op = if holds { Binary::Ne } else { Binary::Eq };
        self.assume_comparison(op, condition, Value::i32(0));
    }

    fn assume_comparison(&mut self, op: Binary, a: Value, b: Value) {
        let (x, y) = (self.range(a), self.range(b));
        let gap = i64::from(matches!(op, Binary::Lt | Binary::LtU));
        let below = |low: i64| Range::new(low, y.high.saturating_sub(gap).max(low));
        let above = Range::new(x.low.saturating_add(gap), i64::MAX);
        let without = |range: Range, other: Range| match other.single() {
            Some(n) if range.low == n && n < range.high => Range::new(n + 1, range.high),
            Some(n) if range.high == n && n > range.low => Range::new(range.low, n - 1),
            _ => range,
        };
        let (for_a, for_b) = match op {
            Binary::Eq => (y, x),
            Binary::Ne => (without(x, y), without(y, x)),
            Binary::Lt | Binary::Le => (below(i64::MIN), above),
            Binary::LtU | Binary::LeU if y.low >= 0 => (below(0), above),
            _ => return,
        };
        self.narrow(a, for_a);
        self.narrow(b, for_b);
    }
}

fn wrapped_to_32_bits(number: i64) -> Range {
    Range::only((number as i32).into())
}

/// The caller wraps the result. A division by zero lies behind a fault, and is never reached.
fn evaluate(op: Binary, ty: Ty, a: i64, b: i64) -> i64 {
    let width = if ty == Ty::I32 { 32 } else { 64 };
    let unsigned = |n: i64| n as u64 & (u64::MAX >> (64 - width));
    let (a_bits, b_bits) = (unsigned(a), unsigned(b));
    let count = b as u32 % width;
    let rotate = |n: u32| (a_bits << n | a_bits >> ((width - n) % width)) as i64;
    match op {
        _ if op.divides() && b == 0 => 0,
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::Div => a.wrapping_div(b),
        Binary::DivU => (a_bits / b_bits) as i64,
        Binary::Rem => a.wrapping_rem(b),
        Binary::RemU => (a_bits % b_bits) as i64,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => a << count,
        Binary::ShrU => (a_bits >> count) as i64,
        Binary::Rotl => rotate(count),
        Binary::Rotr => rotate((width - count) % width),
        Binary::Eq => (a == b).into(),
        Binary::Ne => (a != b).into(),
        Binary::Lt => (a < b).into(),
        Binary::LtU => (a_bits < b_bits).into(),
        Binary::Le => (a <= b).into(),
        Binary::LeU => (a_bits <= b_bits).into(),
    }
}
