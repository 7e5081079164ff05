//! Numerical and bit-string functions.

use super::Call;
use crate::image::Elementary;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, Expr, Scalar, UnaryOp};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Value, whole_literal};
use crate::st::syntax::ast;
use crate::st::types::{Class, Ty, scalar_of};

const NUMBERS: &[Class] = &[Class::Integer, Class::Real];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumericOp {
    Abs,
    Negate,
    Atan2,
    Square,
    Fraction,
    /// Siemens' NORM_X.
    Normalise,
    /// Siemens' SCALE_X.
    Scale,
    IsValid,
    IsBcd,
    SwapBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    TowardZero,
    Down,
    Up,
}

impl Lowerer<'_, '_> {
    pub(super) fn math(&mut self, op: UnaryOp, mut call: Call) -> Option<Value> {
        self.expect(&call, 0, NUMBERS, "a number")?;
        let [operand] = call.take()?;
        let common = self.common_real(&[&operand]);
        Some(Value::scalar(
            common.ty,
            common.unary(op, common.take(operand)?),
            call.span,
        ))
    }

    pub(super) fn numeric(&mut self, op: NumericOp, mut call: Call) -> Option<Value> {
        let (span, first) = (call.span, call.values.first()?.ty);
        match op {
            NumericOp::Negate => {
                return self.unary(ast::UnaryOp::Negate, call.values.pop()?, None, span);
            }
            NumericOp::SwapBytes => return self.swap_bytes(call),
            NumericOp::IsBcd => {
                self.expect(&call, 0, &[Class::Integer], "a bit string")?;
                return self.bcd_helper("__IS_BCD", call.values.pop()?);
            }
            NumericOp::Abs if first == Ty::WHOLE_LITERAL => {
                return Some(whole_literal(call.values[0].as_integer()?.abs(), span));
            }
            NumericOp::Abs if self.types.class(first) == Class::Duration => {
                return Some(Value::scalar(
                    first,
                    fold::unary(UnaryOp::Abs, call.values.pop()?.into_scalar()?),
                    span,
                ));
            }
            _ => {}
        }
        for pin in 0..call.values.len() {
            self.expect(&call, pin, NUMBERS, "a number")?;
        }
        let values: Vec<_> = call.values.iter().collect();
        if op == NumericOp::Abs {
            let common = self.common_number(&values, 4, None);
            let operand = common.take(call.values.pop()?)?;
            let is_unsigned = matches!(common.scalar, Scalar::U32 | Scalar::U64);
            return Some(Value::scalar(
                common.ty,
                if is_unsigned {
                    operand
                } else {
                    common.unary(UnaryOp::Abs, operand)
                },
                span,
            ));
        }
        let common = self.common_real(&values);
        if op == NumericOp::Atan2 {
            let [y, x] = call.take()?;
            return Some(Value::scalar(
                common.ty,
                common.binary(BinaryOp::Atan2, common.take(y)?, common.take(x)?),
                span,
            ));
        }
        let (mut code, mut operands) = (Vec::new(), Vec::new());
        for value in call.values {
            let operand = common.take_settled(value)?;
            operands.push(self.keep(operand, &mut code));
        }
        let subtract = |a: &Expr, b: &Expr| fold::binary(BinaryOp::Subtract, a.clone(), b.clone());
        let (ty, result) = match (op, operands.as_slice()) {
            (NumericOp::Square, [x]) => (
                common.ty,
                fold::binary(BinaryOp::Multiply, x.clone(), x.clone()),
            ),
            (NumericOp::Fraction, [x]) => (
                common.ty,
                fold::binary_with(BinaryOp::Remainder, x.clone(), 1),
            ),
            // Only a finite number less itself is zero.
            (NumericOp::IsValid, [x]) => (
                Ty::BOOL,
                fold::compare_with(Comparison::Equal, subtract(x, x), 0),
            ),
            (NumericOp::Normalise, [low, x, high]) => (
                common.ty,
                fold::binary(BinaryOp::Divide, subtract(x, low), subtract(high, low)),
            ),
            (_, [low, x, high]) => {
                let scaled = fold::binary(
                    BinaryOp::Add,
                    fold::binary(BinaryOp::Multiply, x.clone(), subtract(high, low)),
                    low.clone(),
                );
                match call.hint.filter(|&ty| {
                    self.types.class(ty) == Class::Integer
                        && self.types.class(first) == Class::Integer
                }) {
                    Some(ty) => (
                        ty,
                        fold::convert(fold::unary(UnaryOp::Round, scaled), self.types.scalar(ty)?),
                    ),
                    None => (common.ty, scaled),
                }
            }
            _ => return None,
        };
        Some(Value::scalar(ty, fold::after(code, result), span))
    }

    fn swap_bytes(&mut self, mut call: Call) -> Option<Value> {
        self.expect(
            &call,
            0,
            &[Class::Integer, Class::Real, Class::Char],
            "a number or a bit string",
        )?;
        let value = self.concrete(call.values.pop()?, call.hint);
        let (ty, mut code) = (value.ty, Vec::new());
        self.placer().note_bytes_seen(ty);
        let word = self.in_own_width(value)?;
        let (scalar, size) = (word.ty, fold::bytes_in(word.ty));
        let bits = match scalar {
            Scalar::F32 => fold::reinterpret(word, Scalar::U32),
            Scalar::F64 => fold::reinterpret(word, Scalar::U64),
            _ => word,
        };
        let bits = self.keep(bits, &mut code);
        let moved = (0..size).map(|n| {
            let byte = fold::binary_with(
                BinaryOp::And,
                fold::binary_with(BinaryOp::ShiftRight, bits.clone(), 8 * n),
                0xFF,
            );
            fold::binary_with(BinaryOp::ShiftLeft, byte, 8 * (size - 1 - n))
        });
        let swapped = moved.reduce(|a, b| fold::binary(BinaryOp::Or, a, b))?;
        let swapped = if fold::is_real(scalar) {
            fold::reinterpret(swapped, scalar)
        } else {
            swapped
        };
        Some(Value::scalar(ty, fold::after(code, swapped), call.span))
    }

    /// TRUNC and its kin give the type that their context wants, or else DINT.
    pub(super) fn whole_number(
        &mut self,
        rounding: Rounding,
        to: Option<Elementary>,
        mut call: Call,
    ) -> Option<Value> {
        self.expect(&call, 0, NUMBERS, "a real number")?;
        let [operand] = call.take()?;
        let common = self.common_real(&[&operand]);
        let real = common.take_settled(operand)?;
        let negate = |x| fold::unary(UnaryOp::Negate, x);
        let whole = match rounding {
            Rounding::TowardZero => real,
            Rounding::Nearest => fold::unary(UnaryOp::Round, real),
            Rounding::Down => fold::unary(UnaryOp::Floor, real),
            Rounding::Up => negate(fold::unary(UnaryOp::Floor, negate(real))),
        };
        let hinted = call.hint.and_then(|ty| self.types.elementary(ty));
        if to.is_none()
            && rounding != Rounding::TowardZero
            && hinted.is_some_and(Elementary::is_real)
        {
            return Some(Value::scalar(common.ty, whole, call.span));
        }
        let ty = to
            .or(hinted.filter(|&ty| Class::of(ty) == Class::Integer))
            .unwrap_or(Elementary::Dint);
        let scalar = if to.is_none() && ty.size() < 4 {
            Scalar::I32
        } else {
            scalar_of(ty)
        };
        Some(Value::scalar(
            Ty::of(ty),
            fold::convert(whole, scalar),
            call.span,
        ))
    }

    pub(super) fn shift(&mut self, op: BinaryOp, mut call: Call) -> Option<Value> {
        let checks = [
            self.expect(&call, 0, &[Class::Integer], "a bit string"),
            self.expect(&call, 1, &[Class::Integer], "an integer"),
        ];
        checks.into_iter().collect::<Option<()>>()?;
        let [operand, count] = call.take()?;
        let is_literal = operand.ty == Ty::WHOLE_LITERAL;
        let hint = call
            .hint
            .filter(|&ty| self.types.class(ty) == Class::Integer)
            .unwrap_or(Ty::DWORD);
        let operand = self.concrete(operand, Some(hint));
        let ty = Ty::of(self.types.elementary(operand.ty)?);
        let mut bits = self.in_own_width(operand)?;
        // A literal has no width of its own to be shifted out of.
        if is_literal && op == BinaryOp::ShiftLeft && fold::bytes_in(bits.ty) < 4 {
            bits = fold::convert(bits, Scalar::I32);
        }
        let count = self.concrete(count, None).into_scalar()?;
        let shifted = match self.types.elementary(ty) {
            Some(ty) if op == BinaryOp::ShiftRight && ty.is_signed() => {
                self.shift_keeping_sign(bits, count)
            }
            _ => fold::binary(op, bits, count),
        };
        Some(Value::scalar(ty, shifted, call.span))
    }

    /// The standard shifts only bit strings. CODESYS and Siemens shift signed integers too, and
    /// fill with the sign; OSCAT's dates depend on that.
    fn shift_keeping_sign(&mut self, bits: Expr, count: Expr) -> Expr {
        let mut code = Vec::new();
        let [bits, count] = [bits, count].map(|expr| self.keep(expr, &mut code));
        let shifted = |expr| fold::binary(BinaryOp::ShiftRight, expr, count.clone());
        let inverted = |expr| fold::binary_with(BinaryOp::Xor, expr, -1);
        let is_negative = fold::compare_with(Comparison::Less, bits.clone(), 0);
        let is_within_width =
            fold::compare_with(Comparison::NotEqual, shifted(fold::integer(bits.ty, -1)), 0);
        let fills = fold::binary(BinaryOp::And, is_negative, is_within_width);
        let filled = inverted(shifted(inverted(bits.clone())));
        fold::after(code, fold::choose(fills, filled, shifted(bits)))
    }
}
