//! The IR's operators in terms of the machine's.

use super::Lowerer;
use crate::st::emit::abi::{Cause, Host, Maths};
use crate::st::emit::build::Range;
use crate::st::emit::flow::{Binary, Callee, Ty, Unary, Value, is_unsigned, size_of};
use crate::st::ir::{BinaryOp, Comparison, Scalar, UnaryOp};

impl Lowerer<'_, '_> {
    pub(super) fn unary(&mut self, op: UnaryOp, scalar: Scalar, a: Value) -> Value {
        let ty = a.ty();
        let zero = Value::Const(ty, 0);
        match op {
            UnaryOp::Not => self.b.not(a),
            UnaryOp::Negate if ty.is_real() => self.b.unary(Unary::Negate, a, ty),
            UnaryOp::Negate => self.binary(BinaryOp::Subtract, scalar, zero, a),
            UnaryOp::Complement => {
                let ones = self.b.wrap(Value::integer(ty, -1), scalar);
                self.b.binary(Binary::Xor, a, ones)
            }
            UnaryOp::Abs if ty.is_real() => self.b.unary(Unary::Abs, a, ty),
            UnaryOp::Abs if is_unsigned(scalar) => a,
            UnaryOp::Abs => {
                let negated = self.b.binary(Binary::Sub, zero, a);
                let greater = self.b.max(a, negated);
                self.b.wrap(greater, scalar)
            }
            UnaryOp::Sqrt => self.b.unary(Unary::Sqrt, a, ty),
            UnaryOp::Round => self.b.unary(Unary::Round, a, ty),
            UnaryOp::Floor => self.b.unary(Unary::Floor, a, ty),
            UnaryOp::Ln => self.maths(Maths::Ln, a, zero),
            UnaryOp::Log => self.maths(Maths::Log, a, zero),
            UnaryOp::Exp => self.maths(Maths::Exp, a, zero),
            UnaryOp::Sin => self.maths(Maths::Sin, a, zero),
            UnaryOp::Cos => self.maths(Maths::Cos, a, zero),
            UnaryOp::Tan => self.maths(Maths::Tan, a, zero),
            UnaryOp::Asin => self.maths(Maths::Asin, a, zero),
            UnaryOp::Acos => self.maths(Maths::Acos, a, zero),
            UnaryOp::Atan => self.maths(Maths::Atan, a, zero),
        }
    }

    pub(super) fn binary(&mut self, op: BinaryOp, scalar: Scalar, a: Value, b: Value) -> Value {
        let is_real = a.ty().is_real();
        let result = match op {
            BinaryOp::Add => self.b.binary(Binary::Add, a, b),
            BinaryOp::Subtract => self.b.binary(Binary::Sub, a, b),
            BinaryOp::Multiply => self.b.binary(Binary::Mul, a, b),
            BinaryOp::Divide if is_real => self.b.binary(Binary::Div, a, b),
            BinaryOp::Divide => self.divide(scalar, a, b),
            BinaryOp::Remainder if is_real => self.maths(Maths::Remainder, a, b),
            BinaryOp::Remainder => {
                self.check_divisor(b);
                let op = if is_unsigned(scalar) {
                    Binary::RemU
                } else {
                    Binary::Rem
                };
                self.b.binary(op, a, b)
            }
            BinaryOp::Power => self.maths(Maths::Power, a, b),
            BinaryOp::Atan2 => self.maths(Maths::Atan2, a, b),
            BinaryOp::Min => return self.extreme(Comparison::Less, scalar, a, b),
            BinaryOp::Max => return self.extreme(Comparison::Greater, scalar, a, b),
            BinaryOp::And | BinaryOp::AndThen => return self.b.binary(Binary::And, a, b),
            BinaryOp::Or | BinaryOp::OrElse => return self.b.binary(Binary::Or, a, b),
            BinaryOp::Xor => return self.b.binary(Binary::Xor, a, b),
            BinaryOp::ShiftLeft => self.shift(Binary::Shl, scalar, a, b),
            BinaryOp::ShiftRight => self.shift(Binary::ShrU, scalar, a, b),
            BinaryOp::RotateLeft => self.rotate(Binary::Rotl, scalar, a, b),
            BinaryOp::RotateRight => self.rotate(Binary::Rotr, scalar, a, b),
        };
        self.b.wrap(result, scalar)
    }

    /// A REAL is worked out as an LREAL, which leaves its own 24 bits as good as they can be.
    fn maths(&mut self, function: Maths, a: Value, b: Value) -> Value {
        let [x, y] = [a, b].map(|operand| self.b.convert(operand, Ty::F64, true));
        let arguments = vec![Value::i32(function as i32), x, y];
        let result = self.call_for(Callee::Host(Host::Maths), arguments, Ty::F64);
        self.b.convert(result, a.ty(), true)
    }

    fn check_divisor(&mut self, divisor: Value) {
        let zero = Value::integer(divisor.ty(), 0);
        let is_zero = self.b.binary(Binary::Eq, divisor, zero);
        self.fault_if(is_zero, Cause::DivisionByZero, Value::i32(0));
    }

    fn divide(&mut self, scalar: Scalar, a: Value, b: Value) -> Value {
        self.check_divisor(b);
        let ty = a.ty();
        if is_unsigned(scalar) {
            return self.b.binary(Binary::DivU, a, b);
        } else if self.b.range(a).low > Range::any(ty).low {
            return self.b.binary(Binary::Div, a, b);
        }
        // The machine traps on the least value divided by -1.
        let is_minus_one = self.b.binary(Binary::Eq, b, Value::integer(ty, -1));
        let negated = self.b.binary(Binary::Sub, Value::integer(ty, 0), a);
        let dividend = self.b.select(is_minus_one, negated, a);
        let divisor = self.b.select(is_minus_one, Value::integer(ty, 1), b);
        self.b.binary(Binary::Div, dividend, divisor)
    }

    fn extreme(&mut self, op: Comparison, scalar: Scalar, a: Value, b: Value) -> Value {
        if a.ty().is_real() || matches!(scalar, Scalar::U32 | Scalar::U64) {
            let takes_right = self.compare(op, scalar, b, a);
            self.b.select(takes_right, b, a)
        } else if op == Comparison::Less {
            self.b.min(a, b)
        } else {
            self.b.max(a, b)
        }
    }

    /// The value's own bits, with no copies of its sign above them.
    fn bits_of(&mut self, scalar: Scalar, a: Value) -> Value {
        match scalar {
            Scalar::I8 => self.b.wrap(a, Scalar::U8),
            Scalar::I16 => self.b.wrap(a, Scalar::U16),
            _ => a,
        }
    }

    fn shift(&mut self, op: Binary, scalar: Scalar, a: Value, count: Value) -> Value {
        let width = Value::integer(count.ty(), (8 * size_of(scalar)).into());
        let is_within = self.b.binary(Binary::LtU, count, width);
        let count = self.b.convert(count, a.ty(), false);
        let bits = self.bits_of(scalar, a);
        let shifted = self.b.binary(op, bits, count);
        self.b.select(is_within, shifted, Value::integer(a.ty(), 0))
    }

    fn rotate(&mut self, op: Binary, scalar: Scalar, a: Value, count: Value) -> Value {
        let count = self.b.convert(count, a.ty(), false);
        // A narrow value repeated through the word rotates as the word does.
        let copies = match size_of(scalar) {
            1 => 0x0101_0101,
            2 => 0x0001_0001,
            _ => 1,
        };
        let bits = self.bits_of(scalar, a);
        let word = self
            .b
            .binary(Binary::Mul, bits, Value::integer(a.ty(), copies));
        self.b.binary(op, word, count)
    }
}
