//! Unary and binary operators on booleans, numbers, strings and pointers.

use std::cmp::Ordering;

use super::{Form, Value, whole_literal};
use crate::diagnostic::codes::types::{
    BAD_OPERAND, DIVISION_BY_ZERO, OUT_OF_RANGE, SIGN_BEFORE_POWER,
};
use crate::st::fold;
use crate::st::ir::{self, Comparison, Expr, ExprKind, LocalId, Scalar, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::call::generic;
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, BinaryOp, Link, UnaryOp};
use crate::st::types::{Class, Ty};

/// A flat chain is cut after this many operators, to keep the IR shallow.
const LONGEST_RUN: usize = 16;

fn comparison(op: BinaryOp) -> Option<Comparison> {
    Some(match op {
        BinaryOp::Equal => Comparison::Equal,
        BinaryOp::NotEqual => Comparison::NotEqual,
        BinaryOp::Less => Comparison::Less,
        BinaryOp::LessOrEqual => Comparison::LessOrEqual,
        BinaryOp::Greater => Comparison::Greater,
        BinaryOp::GreaterOrEqual => Comparison::GreaterOrEqual,
        _ => return None,
    })
}

fn operation(op: BinaryOp) -> ir::BinaryOp {
    match op {
        BinaryOp::Or | BinaryOp::OrElse => ir::BinaryOp::Or,
        BinaryOp::Xor => ir::BinaryOp::Xor,
        BinaryOp::And | BinaryOp::AndThen => ir::BinaryOp::And,
        BinaryOp::Add => ir::BinaryOp::Add,
        BinaryOp::Multiply => ir::BinaryOp::Multiply,
        BinaryOp::Divide => ir::BinaryOp::Divide,
        BinaryOp::Modulo => ir::BinaryOp::Remainder,
        BinaryOp::Power => ir::BinaryOp::Power,
        _ => ir::BinaryOp::Subtract,
    }
}

fn is_logical(op: ir::BinaryOp) -> bool {
    matches!(op, ir::BinaryOp::And | ir::BinaryOp::Or | ir::BinaryOp::Xor)
}

/// The statements of a long chain so far, and the local that holds its value.
#[derive(Default)]
pub struct Run {
    pub code: Vec<Stmt>,
    length: usize,
    local: Option<(LocalId, Scalar)>,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn chain(
        &mut self,
        first: &'a ast::Expr,
        links: &'a [Link],
        hint: Option<Ty>,
    ) -> Option<Value> {
        let head = links.first()?;
        let is_comparison = comparison(head.op).is_some();
        if head.op == BinaryOp::Power
            && matches!(first.kind, ast::ExprKind::Unary(UnaryOp::Negate, _))
        {
            let (base, exponent) = (
                self.report.spell(first.span),
                self.report.spell(head.operand.span),
            );
            let message =
                format!("this is `({base}) ** {exponent}`: the sign binds tighter than `**`");
            let help = "add parentheses to say which is meant; other compilers differ here";
            self.report.add(
                SIGN_BEFORE_POWER,
                first.span.to(head.operand.span),
                message,
                help,
            );
        }
        let hint = hint.filter(|_| !is_comparison);
        // A name that several enums have, or a quoted text, takes its meaning from the other side.
        let (mut early, mut left_hint) = (None, hint);
        if is_comparison && self.needs_context(first) {
            let right = self.expression(&head.operand, None);
            left_hint = Some(right.as_ref().map_or(Ty::ERROR, |right| right.ty));
            early = Some(right);
        }
        let (mut left, mut run) = (self.expression(first, left_hint), Run::default());
        for link in links {
            let right_hint = match left.as_ref().map(|left| left.ty) {
                Some(Ty::WHOLE_LITERAL | Ty::REAL_LITERAL) => hint,
                left => left.or(Some(Ty::ERROR)),
            };
            let mark = self.mark();
            let right = early
                .take()
                .unwrap_or_else(|| self.expression(&link.operand, right_hint));
            left = left.zip(right).and_then(|(left, right)| {
                let value = self.operate(link.op, left, right, mark, hint)?;
                self.lengthen(&mut run, value, hint)
            });
        }
        Some(left?.after(run.code))
    }

    fn needs_context(&mut self, expr: &ast::Expr) -> bool {
        match &expr.kind {
            ast::ExprKind::Name(name) => {
                self.names.find_enum_owners(self.body.scope, name).len() > 1
                    && self.names.find_name(self.body.scope, name).is_none()
            }
            ast::ExprKind::Quoted { name, .. } => {
                self.names.find_name(self.body.scope, name).is_none()
            }
            _ => false,
        }
    }

    /// Counts one more operator in a chain, and moves the value to a local when there are many.
    pub fn lengthen(&mut self, run: &mut Run, value: Value, hint: Option<Ty>) -> Option<Value> {
        run.length += 1;
        if !run.length.is_multiple_of(LONGEST_RUN) || value.ty == Ty::WHOLE_LITERAL {
            return Some(value);
        }
        let Value { ty, form, span } = self.concrete(value, hint);
        match form {
            Form::Scalar(expr) if !fold::is_constant(&expr) => {
                let reused = run.local.filter(|(_, scalar)| *scalar == expr.ty);
                let (local, scalar) = reused.unwrap_or_else(|| (self.temporary(expr.ty), expr.ty));
                run.local = Some((local, scalar));
                run.code.push(self.set_local(local, expr));
                Some(Value::scalar(ty, fold::local(local, scalar), span))
            }
            form => Some(Value { ty, form, span }),
        }
    }

    /// `mark` was taken just before the right operand was checked.
    pub fn operate(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        mark: usize,
        hint: Option<Ty>,
    ) -> Option<Value> {
        let span = left.span.to(right.span);
        let is_additive = matches!(op, BinaryOp::Add | BinaryOp::Subtract);
        let (left, right) = if is_additive || comparison(op).is_some() {
            self.milliseconds_beside_time(left, right)?
        } else {
            (left, right)
        };
        if let Some(comparison) = comparison(op) {
            let mut code = Vec::new();
            let must_hold =
                matches!(left.form, Form::Text(_)) && self.has_effects(mark..self.mark());
            let left = if must_hold {
                self.hold(left, &mut code)?
            } else {
                left
            };
            let result = self.compare(comparison, left, right)?;
            return Some(Value::scalar(Ty::BOOL, fold::after(code, result), span));
        }
        let (spelling, operation) = (op.spelling(), operation(op));
        let classes = (self.types.class(left.ty), self.types.class(right.ty));
        let is_bit = |value: &Value| {
            value.ty == Ty::WHOLE_LITERAL && matches!(value.as_integer(), Some(0 | 1))
        };
        let is_bool = |class, value: &Value| class == Class::Bool || is_bit(value);
        let (ty, expr) = match classes {
            (Class::Integer, Class::Integer) if op != BinaryOp::Power => {
                return self.on_integers(operation, left, right);
            }
            _ if is_logical(operation)
                && is_bool(classes.0, &left)
                && is_bool(classes.1, &right) =>
            {
                (Ty::BOOL, self.on_booleans(op, left, right, mark)?)
            }
            (a, b)
                if a.is_number()
                    && b.is_number()
                    && !is_logical(operation)
                    && op != BinaryOp::Modulo =>
            {
                if let Some(power) = self.whole_power(op, &left, &right, hint) {
                    return Some(whole_literal(power, span));
                }
                let common = self.common_real(&[&left, &right]);
                (
                    common.ty,
                    common.binary(operation, common.take(left)?, common.take(right)?),
                )
            }
            (Class::Pointer, Class::Integer | Class::Pointer)
            | (Class::Integer, Class::Pointer)
                if op != BinaryOp::Power =>
            {
                let pointers = [&left, &right]
                    .into_iter()
                    .filter(|v| self.types.class(v.ty) == Class::Pointer);
                let ty = match (pointers.collect::<Vec<_>>().as_slice(), op) {
                    ([pointer], BinaryOp::Add | BinaryOp::Subtract) => pointer.ty,
                    _ => Ty::DWORD,
                };
                let [left, right] = [left.into_scalar()?, right.into_scalar()?]
                    .map(|e| fold::convert(e, Scalar::U32));
                (ty, fold::binary(operation, left, right))
            }
            _ => match self.temporal_result(operation, &left, &right) {
                Some(ty) => (ty, self.on_times(operation, ty, left, right)?),
                None => return self.refuse_operands(spelling, &left, &right),
            },
        };
        Some(Value::scalar(ty, expr, span))
    }

    /// `2 ** 8` where an integer is wanted.
    fn whole_power(
        &self,
        op: BinaryOp,
        base: &Value,
        exponent: &Value,
        hint: Option<Ty>,
    ) -> Option<i128> {
        let wants_integer = op == BinaryOp::Power && self.types.class(hint?) == Class::Integer;
        let power = base
            .as_integer()?
            .checked_pow(u32::try_from(exponent.as_integer()?).ok()?)?;
        (wants_integer && power.unsigned_abs() <= u64::MAX.into()).then_some(power)
    }

    fn on_booleans(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        mark: usize,
    ) -> Option<Expr> {
        let [left, right] =
            [left.into_scalar()?, right.into_scalar()?].map(|e| fold::convert(e, Scalar::U8));
        let operation = match op {
            BinaryOp::And if self.has_effects(mark..self.mark()) => ir::BinaryOp::And,
            BinaryOp::Or if self.has_effects(mark..self.mark()) => ir::BinaryOp::Or,
            BinaryOp::And | BinaryOp::AndThen => ir::BinaryOp::AndThen,
            BinaryOp::Or | BinaryOp::OrElse => ir::BinaryOp::OrElse,
            _ => ir::BinaryOp::Xor,
        };
        Some(fold::binary(operation, left, right))
    }

    fn on_integers(&mut self, op: ir::BinaryOp, left: Value, right: Value) -> Option<Value> {
        let span = left.span.to(right.span);
        if matches!(op, ir::BinaryOp::Divide | ir::BinaryOp::Remainder)
            && right.as_integer() == Some(0)
        {
            let message = format!("`{}` divides by zero", self.report.spell(span));
            self.report.add(
                DIVISION_BY_ZERO,
                span,
                message,
                "the program will fault if this runs; change the divisor",
            );
        } else if let (Ty::WHOLE_LITERAL, Ty::WHOLE_LITERAL) = (left.ty, right.ty) {
            let (a, b) = (left.as_integer()?, right.as_integer()?);
            let exact = if op == ir::BinaryOp::Multiply {
                a.checked_mul(b)
            } else {
                fold::on_integers(op, a, b, 64)
            };
            let Some(exact) = exact.filter(|n| n.unsigned_abs() <= u64::MAX.into()) else {
                let message = format!(
                    "`{}` does not fit any integer type",
                    self.report.spell(span)
                );
                return self.report.refuse(
                    OUT_OF_RANGE,
                    span,
                    message,
                    "compute it in LREAL, by writing a number as `1.0`",
                );
            };
            return Some(whole_literal(exact, span));
        }
        let mut common =
            self.common_number(&[&left, &right], if is_logical(op) { 1 } else { 4 }, None);
        // The product of two unsigned 16-bit numbers can pass a signed 32-bit one.
        let bound = |value: &Value| match value.as_scalar().map(|expr| expr.ty) {
            _ if value.ty == Ty::WHOLE_LITERAL => {
                value.as_integer().filter(|n| (0..=0xFFFF).contains(n))
            }
            Some(Scalar::U16) => Some(0xFFFF),
            _ => None,
        };
        if let (ir::BinaryOp::Multiply, Some(a), Some(b)) = (op, bound(&left), bound(&right))
            && a * b > i32::MAX.into()
        {
            common.scalar = Scalar::I64;
        }
        let expr = fold::binary(op, common.take(left)?, common.take(right)?);
        Some(Value::scalar(common.ty, expr, span))
    }

    pub fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Option<Expr> {
        let classes = [&left, &right].map(|value| self.types.class(value.ty));
        let is_address = |class| matches!(class, Class::Pointer | Class::Interface);
        if classes == [Class::Integer; 2] && !self.common_number(&[&left, &right], 1, None).is_exact
        {
            return self.compare_across_signs(comparison, left, right);
        }
        if classes.iter().all(|&class| is_address(class)) {
            return Some(fold::compare(
                comparison,
                left.into_scalar()?,
                right.into_scalar()?,
            ));
        }
        if classes.contains(&Class::Aggregate) && !classes.contains(&Class::Interface) {
            let aggregate = if classes[0] == Class::Aggregate {
                &left
            } else {
                &right
            };
            let spelt = self.report.spell(aggregate.span);
            let message = format!(
                "`{spelt}` is {}, which cannot be compared as a whole",
                self.types.name(aggregate.ty)
            );
            let help = match self.types.first_output(aggregate.ty) {
                Some(output) => format!("compare one of its outputs, as in `{spelt}.{output}`"),
                None if self.types.is_generic(left.ty) => generic::HOW_TO_USE.into(),
                None => "compare its members or elements one by one".to_owned(),
            };
            return self
                .report
                .refuse(BAD_OPERAND, aggregate.span, message, help);
        }
        // Siemens compares a time with a plain 0, which is the same in every unit.
        let zero_as_time = |value: Value| match value.as_integer() {
            Some(0) if value.ty == Ty::WHOLE_LITERAL && classes.contains(&Class::Duration) => {
                Value {
                    ty: Ty::TIME,
                    ..value
                }
            }
            _ => value,
        };
        let (_, values) = self.unify(vec![zero_as_time(left), zero_as_time(right)], None)?;
        let mut forms = values
            .into_iter()
            .map(|value| self.concrete(value, None).form);
        match (forms.next()?, forms.next()?) {
            (Form::Scalar(left), Form::Scalar(right)) => {
                Some(fold::compare(comparison, left, right))
            }
            (Form::Text(left), Form::Text(right)) => {
                let kind = ExprKind::CompareText(comparison, Box::new(left), Box::new(right));
                Some(fold::node(Scalar::U8, kind))
            }
            _ => None,
        }
    }

    /// ULINT against a signed number: a negative one is less, and the rest compare as unsigned.
    fn compare_across_signs(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
    ) -> Option<Expr> {
        let mut code = Vec::new();
        let [left, right] = [left, right].map(|value| self.concrete(value, None).into_scalar());
        let [left, right] = [left?, right?].map(|expr| self.keep(expr, &mut code));
        let (signed, order) = if left.ty == Scalar::U64 {
            (&right, Ordering::Greater)
        } else {
            (&left, Ordering::Less)
        };
        let is_negative = fold::compare_with(Comparison::Less, signed.clone(), 0);
        let [left, right] = [left, right].map(|expr| fold::convert(expr, Scalar::U64));
        let if_negative = fold::boolean(fold::holds(comparison, Some(order)));
        Some(fold::after(
            code,
            fold::choose(
                is_negative,
                if_negative,
                fold::compare(comparison, left, right),
            ),
        ))
    }

    fn refuse_operands<T>(&mut self, spelling: &str, left: &Value, right: &Value) -> Option<T> {
        let [a, b] = [left, right].map(|value| self.types.name(value.ty));
        let classes = [left, right].map(|value| self.types.class(value.ty));
        let instance = [left, right]
            .into_iter()
            .find_map(|v| Some((self.report.spell(v.span), self.types.first_output(v.ty)?)));
        let help = match (classes, spelling) {
            _ if let Some((instance, output)) = instance => {
                format!("use one of the instance's outputs, as in `{instance}.{output}`")
            }
            _ if self.types.is_generic(left.ty) || self.types.is_generic(right.ty) => {
                generic::HOW_TO_USE.into()
            }
            ([Class::Text, _] | [_, Class::Text], "+") => "join strings with CONCAT(a, b)".into(),
            (
                [Class::Bool, Class::Integer] | [Class::Integer, Class::Bool],
                "AND" | "OR" | "XOR",
            ) => "compare the number, as in `(n <> 0)`; comparisons bind tighter than AND and OR"
                .into(),
            ([Class::Bool, _] | [_, Class::Bool], "+" | "-" | "*" | "/") => {
                "convert the BOOL with BOOL_TO_INT, or use AND and OR".into()
            }
            ([Class::Real, _] | [_, Class::Real], "MOD") => {
                "MOD is for integers; for reals use LMOD(a, b)".into()
            }
            ([Class::Duration, _] | [_, Class::Duration], _) => {
                "add or subtract times such as T#1s, or multiply or divide a time by a number"
                    .into()
            }
            _ => "convert one operand, with a function such as TO_DINT or TO_REAL".to_owned(),
        };
        let message = format!("`{spelling}` cannot be used on {a} and {b}");
        self.report
            .refuse(BAD_OPERAND, left.span.to(right.span), message, help)
    }

    pub fn unary(
        &mut self,
        op: UnaryOp,
        operand: Value,
        hint: Option<Ty>,
        span: Span,
    ) -> Option<Value> {
        let (ty, class) = (operand.ty, self.types.class(operand.ty));
        let hinted = hint.map(|ty| self.types.class(ty));
        let (ty, expr) = match (op, class) {
            (UnaryOp::Plus, Class::Integer | Class::Real | Class::Duration) => {
                return Some(Value { span, ..operand });
            }
            (UnaryOp::Negate, _) if ty == Ty::WHOLE_LITERAL => {
                return Some(whole_literal(-operand.as_integer()?, span));
            }
            (UnaryOp::Negate, Class::Duration) => {
                (ty, fold::unary(ir::UnaryOp::Negate, operand.into_scalar()?))
            }
            (UnaryOp::Negate, Class::Integer | Class::Real) => {
                let common = self.common_number(&[&operand, &whole_literal(-1, span)], 4, None);
                (
                    common.ty,
                    common.unary(ir::UnaryOp::Negate, common.take(operand)?),
                )
            }
            (UnaryOp::Not, Class::Bool) => (Ty::BOOL, fold::not(operand.into_scalar()?)),
            (UnaryOp::Not, _) if ty == Ty::WHOLE_LITERAL && hinted == Some(Class::Bool) => (
                Ty::BOOL,
                fold::not(
                    self.coerce(operand, Ty::BOOL, Sink::Role("the result"))?
                        .into_scalar()?,
                ),
            ),
            (UnaryOp::Not, _) if ty == Ty::WHOLE_LITERAL && hinted != Some(Class::Integer) => {
                return Some(whole_literal(!operand.as_integer()?, span));
            }
            (UnaryOp::Not, Class::Integer) => {
                let operand = self.concrete(operand, hint);
                let ty = Ty::of(self.types.elementary(operand.ty)?);
                (
                    ty,
                    fold::unary(ir::UnaryOp::Complement, self.in_own_width(operand)?),
                )
            }
            _ => {
                let (sign, help) = match (op, self.types.first_output(ty)) {
                    (UnaryOp::Not, Some(output)) => {
                        let instance = self.report.spell(operand.span);
                        ("NOT", format!("use an output, as in `{instance}.{output}`"))
                    }
                    (UnaryOp::Not, None) => (
                        "NOT",
                        "NOT is for BOOL and bit strings; write `NOT (a = b)`".into(),
                    ),
                    _ => ("a sign", "a sign is for numbers and times".into()),
                };
                let message = format!(
                    "{sign} cannot be used on `{}`, which is {}",
                    self.report.spell(operand.span),
                    self.types.name(ty)
                );
                return self.report.refuse(BAD_OPERAND, span, message, help);
            }
        };
        Some(Value::scalar(ty, expr, span))
    }
}
