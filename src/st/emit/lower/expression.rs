//! Expressions.

use super::Lowerer;
use crate::st::emit::build::Range;
use crate::st::emit::flow::{Binary, Ty, Unary, Value, is_unsigned, size_of};
use crate::st::ir::{BinaryOp, Comparison, Expr, ExprKind, NAN, Scalar, UnaryOp};

impl<'a> Lowerer<'_, 'a> {
    /// Processors differ in the bits of a NaN that they work out, so where those can be seen each
    /// becomes the same one.
    pub(super) fn expr(&mut self, expr: &'a Expr) -> Value {
        let value = self.operand(expr);
        if !(self.unit.module.sees_bits_of_reals && may_make_nan(expr)) {
            return value;
        }
        let is_number = self.b.binary(Binary::Eq, value, value);
        self.b
            .select(is_number, value, Value::real(value.ty(), NAN))
    }

    /// For a value whose bits are not seen if it is a NaN.
    fn operand(&mut self, expr: &'a Expr) -> Value {
        let ty = Ty::from(expr.ty);
        match &expr.kind {
            ExprKind::Integer(number) if ty.is_real() => Value::real(ty, *number as f64),
            ExprKind::Integer(number) => Value::integer(ty, *number as i64),
            ExprKind::Real(number) => Value::real(ty, *number),
            ExprKind::Load(target) => {
                let slot = self.target(target);
                self.read(slot, expr.ty)
            }
            ExprKind::Address(place) => {
                let address = self.place(place);
                self.b.address_value(address)
            }
            ExprKind::Unary(op, operand) => {
                let operand = self.operand(operand);
                self.unary(*op, expr.ty, operand)
            }
            ExprKind::Binary(BinaryOp::AndThen, left, right) => {
                self.logic(Binary::And, left, right)
            }
            ExprKind::Binary(BinaryOp::OrElse, left, right) => self.logic(Binary::Or, left, right),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.binary(*op, expr.ty, left, right)
            }
            ExprKind::Compare(op, left, right) => {
                let (a, b) = (self.operand(left), self.operand(right));
                self.compare(*op, left.ty, a, b)
            }
            ExprKind::Convert(operand) => {
                let value = self.operand(operand);
                self.convert(value, operand.ty, expr.ty)
            }
            ExprKind::Reinterpret(operand) => {
                let value = self.expr(operand);
                self.b.unary(Unary::Reinterpret, value, ty)
            }
            ExprKind::Choose(condition, a, b) => {
                let condition = self.expr(condition);
                self.choose(expr.ty, condition, |this| this.expr(a), |this| this.expr(b))
            }
            ExprKind::After(first, value) => {
                self.block(first);
                self.expr(value)
            }
            ExprKind::Length(text) => self.length(text),
            ExprKind::Find(text, wanted) => self.find(text, wanted),
            ExprKind::CompareText(op, left, right) => {
                let order = self.order(left, right);
                self.compare(*op, Scalar::I32, order, Value::i32(0))
            }
            ExprKind::FirstUnit(text) => self.first_unit(text),
            ExprKind::Parse(text, elementary) => self.parse(text, *elementary, expr.ty),
        }
    }

    pub(super) fn choose(
        &mut self,
        scalar: Scalar,
        condition: Value,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let result = self.b.register(scalar.into(), Range::of(scalar));
        self.if_else(
            condition,
            |this| {
                let value = then(this);
                this.b.set(result, value);
            },
            |this| {
                let value = otherwise(this);
                this.b.set(result, value);
            },
        );
        self.b.get(result)
    }

    fn logic(&mut self, op: Binary, left: &'a Expr, right: &'a Expr) -> Value {
        let left = self.expr(left);
        let deciding = op == Binary::Or;
        match self.b.truth(left) {
            Some(truth) if truth == deciding => return left,
            Some(_) => return self.expr(right),
            None => {}
        }
        let opened = self.b.open_arm();
        // Simplified on the strength of `left`, the right operand could be any number when it
        // runs anyway. AND with zero hides that, but OR with one does not.
        if op == Binary::And {
            self.b.assume(left, true);
        }
        let right = self.expr(right);
        let mut undecided = self.b.close_arm(opened);
        if self.b.run_anyway(&undecided) {
            return match op {
                Binary::And => self.b.both(left, right),
                _ => self.b.binary(op, left, right),
            };
        }
        let result = self.b.register(Ty::I32, Range::of(Scalar::U8));
        undecided.finish_with(result, right);
        let decided = self.arm(|this| this.b.set(result, Value::i32(deciding)));
        match deciding {
            true => self.b.branch(left, decided, undecided),
            false => self.b.branch(left, undecided, decided),
        }
        self.b.get(result)
    }

    pub(super) fn compare(&mut self, op: Comparison, scalar: Scalar, a: Value, b: Value) -> Value {
        let (less, less_or_equal) = match scalar {
            Scalar::U32 | Scalar::U64 => (Binary::LtU, Binary::LeU),
            _ => (Binary::Lt, Binary::Le),
        };
        match op {
            Comparison::Equal => self.b.binary(Binary::Eq, a, b),
            Comparison::NotEqual => self.b.binary(Binary::Ne, a, b),
            Comparison::Less => self.b.binary(less, a, b),
            Comparison::LessOrEqual => self.b.binary(less_or_equal, a, b),
            Comparison::Greater => self.b.binary(less, b, a),
            Comparison::GreaterOrEqual => self.b.binary(less_or_equal, b, a),
        }
    }

    pub(super) fn convert(&mut self, value: Value, from: Scalar, to: Scalar) -> Value {
        let ty = Ty::from(to);
        if !value.ty().is_real() {
            let converted = self.b.convert(value, ty, !is_unsigned(from));
            return self.b.wrap(converted, to);
        } else if size_of(to) >= 4 {
            return self.b.convert(value, ty, !is_unsigned(to));
        }
        let allowed = Range::of(to);
        let whole = self.b.convert(value, ty, true);
        let whole = self.b.max(whole, Value::i32(allowed.low));
        self.b.min(whole, Value::i32(allowed.high))
    }
}

fn may_make_nan(expr: &Expr) -> bool {
    Ty::from(expr.ty).is_real()
        && match &expr.kind {
            // These only hand on a NaN that they are given.
            ExprKind::Convert(operand)
            | ExprKind::Unary(UnaryOp::Negate | UnaryOp::Abs, operand) => may_make_nan(operand),
            ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, a, b) => {
                may_make_nan(a) || may_make_nan(b)
            }
            kind => matches!(kind, ExprKind::Unary(..) | ExprKind::Binary(..)),
        }
}
