//! Implicit conversions: what may be stored where, and what deserves a warning.

use super::{Form, MILLISECOND, Meaning, Value};
use crate::diagnostic::codes::types::{NARROWING, OUT_OF_RANGE};
use crate::image::Elementary;
use crate::st::ir::{BinaryOp, Expr, ExprKind, Scalar, TextKind, UnaryOp};
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast;
use crate::st::types::{Class, Shape, Ty};
use crate::st::{Dialect, fold};

/// Whether it is a finite constant that 32 bits cannot hold.
fn is_past_real(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Real(value) => value.is_finite() && (*value as f32).is_infinite(),
        ExprKind::Unary(UnaryOp::Negate, operand) => is_past_real(operand),
        _ => false,
    }
}

impl<'a> Lowerer<'_, 'a> {
    /// An expression as a value of exactly this type. A REFERENCE TO is bound to it.
    pub fn value_for(&mut self, expr: &'a ast::Expr, ty: Ty, sink: Sink) -> Option<Value> {
        if self.types.is_generic(ty) && matches!(sink, Sink::Parameter { .. }) {
            return self.describe_argument(expr, ty, sink);
        }
        let Shape::Reference(target) = *self.types.shape(ty) else {
            let value = self.expression(expr, Some(ty))?;
            return self.coerce(value, ty, sink);
        };
        let address = match self.meaning(expr, Some(target))? {
            Meaning::Value(null) if null.as_integer() == Some(0) => fold::integer(Scalar::U32, 0),
            meaning => {
                let spot = self.as_spot(meaning, expr.span)?;
                let spot = self.follow(spot)?;
                let texts = [spot.ty, target].map(|ty| self.types.text(ty).map(|(_, wide)| wide));
                if !self.types.is_kind_of(spot.ty, target)
                    && (texts[0].is_none() || texts[0] != texts[1])
                {
                    return self.refuse_mismatch(spot.span, spot.ty, ty, sink);
                }
                if let (Some((given, _)), Some((wanted, _))) =
                    (self.types.text(spot.ty), self.types.text(target))
                    && given < wanted
                {
                    let message = format!(
                        "`{}` is shorter than {}, so a write through the reference could overrun it",
                        self.report.spell(spot.span),
                        self.types.name(target)
                    );
                    self.report.add(
                        NARROWING,
                        spot.span,
                        message,
                        "give both the same length, or pass it as VAR_IN_OUT",
                    );
                }
                fold::unchecked_address(self.place_of(spot)?)
            }
        };
        Some(Value::scalar(ty, address, expr.span))
    }

    pub fn coerce(&mut self, value: Value, to: Ty, sink: Sink) -> Option<Value> {
        if to == Ty::ERROR {
            return None;
        }
        let (from, span) = (value.ty, value.span);
        let form = match (value.form, self.types.class(to)) {
            (Form::Scalar(expr), Class::Text) if self.types.class(from) == Class::Char => {
                let text = fold::text(expr.ty == Scalar::U16, TextKind::Unit(expr));
                Some(Form::Text(fold::recode(text, self.types.text(to)?.1)))
            }
            (Form::Scalar(expr), _) => match self.types.scalar(to) {
                Some(scalar) => {
                    return self.coerce_scalar(Value::scalar(from, expr, span), to, scalar, sink);
                }
                None => None,
            },
            (Form::Text(text), Class::Text) => {
                let wide = self.types.text(to)?.1;
                let is_literal = matches!(text.kind, TextKind::Literal(_));
                (text.wide == wide || (wide && is_literal)).then(|| {
                    let text = fold::recode(text, wide);
                    self.warn_of_cut_text(&text, to, span, sink);
                    Form::Text(text)
                })
            }
            (Form::Text(text), Class::Char) if matches!(text.kind, TextKind::Literal(_)) => {
                let text = fold::recode(text, self.types.scalar(to) == Some(Scalar::U16));
                let is_single =
                    fold::as_integer(&fold::length(text.clone())).is_some_and(|n| n <= 1);
                is_single.then(|| Form::Scalar(fold::first_unit(text)))
            }
            (Form::Memory(place), Class::Interface) => self
                .types
                .implements(from, to)
                .then(|| Form::Scalar(fold::unchecked_address(place))),
            (Form::Memory(place), Class::Aggregate) => {
                let is_open = matches!(self.types.shape(to), Shape::OpenArray { .. });
                let is_plain = !self.placer().extent(to).holds_instance;
                let fits = self.types.same(from, to)
                    || (is_plain && self.types.is_kind_of(from, to))
                    || self.placer().is_alike(from, to);
                (fits && !is_open).then_some(Form::Memory(place))
            }
            _ => None,
        };
        let form = form.or_else(|| self.refuse_mismatch(span, from, to, sink))?;
        Some(Value { ty: to, form, span })
    }

    fn coerce_scalar(&mut self, value: Value, to: Ty, scalar: Scalar, sink: Sink) -> Option<Value> {
        let (from, span, constant) = (value.ty, value.span, value.as_integer());
        let expr = value.into_scalar()?;
        let size = |ty| self.types.elementary(ty).map_or(0, Elementary::size);
        // There a TIME is a DINT of milliseconds. The long one counts in another unit.
        let is_siemens = self.body.dialect == Dialect::Siemens
            && [from, to]
                .iter()
                .all(|&ty| self.types.elementary(ty) != Some(Elementary::Ltime));
        let is_allowed = match (self.types.class(from), self.types.class(to)) {
            (Class::Integer, Class::Integer) => {
                let are_enums = [from, to]
                    .iter()
                    .all(|&ty| self.types.values_of(ty).is_some());
                let is_allowed = !are_enums
                    || self.types.same(from, to)
                    || self.excuse_other_enum(span, from, to);
                if is_allowed && !are_enums {
                    self.check_integer(from, constant, to, span, sink)?;
                }
                is_allowed
            }
            (Class::Integer | Class::Real, Class::Real) => {
                return self.coerce_to_real(from, expr, to, span, sink);
            }
            (Class::Integer, Class::Duration) if is_siemens => {
                let milliseconds = fold::convert(expr, scalar);
                let time = fold::binary_with(BinaryOp::Multiply, milliseconds, MILLISECOND);
                return Some(Value::scalar(to, time, span));
            }
            (Class::Duration, Class::Integer) if is_siemens && size(to) >= 4 => {
                let milliseconds = fold::binary_with(BinaryOp::Divide, expr, MILLISECOND);
                return Some(Value::scalar(to, fold::convert(milliseconds, scalar), span));
            }
            (Class::Integer, Class::Bool) => {
                from == Ty::WHOLE_LITERAL && matches!(constant, Some(0 | 1))
            }
            (Class::Integer, Class::Char) => match constant {
                Some(code) => fold::range_of(scalar).contains(&code),
                None => size(from) <= size(to),
            },
            (Class::Char, Class::Char) => size(from) <= size(to),
            (Class::Char, Class::Integer) => {
                self.types
                    .elementary(to)
                    .is_some_and(Elementary::is_bit_string)
                    && size(from) <= size(to)
            }
            (Class::Pointer, Class::Pointer) => self.types.may_point_alike(from, to),
            (Class::Integer, Class::Pointer) => size(from) >= 4,
            (Class::Pointer, Class::Integer) => size(to) >= 4,
            (Class::Integer | Class::Pointer, Class::Interface) if constant == Some(0) => true,
            (_, Class::Interface) => self.types.implements(from, to),
            (from, to) => from == to,
        };
        if !is_allowed {
            return self.refuse_mismatch(span, from, to, sink);
        }
        Some(Value::scalar(to, fold::convert(expr, scalar), span))
    }

    fn check_integer(
        &mut self,
        from: Ty,
        constant: Option<i128>,
        to: Ty,
        span: Span,
        sink: Sink,
    ) -> Option<()> {
        let (source, target) = (self.types.elementary(from)?, self.types.elementary(to)?);
        let range_of = |ty, base: Elementary| match *self.types.shape(ty) {
            Shape::Subrange { low, high, .. } => low..=high,
            _ => base.range(),
        };
        let (given, room) = (range_of(from, source), range_of(to, target));
        let Some(constant) = constant else {
            let fits =
                target.range().contains(given.start()) && target.range().contains(given.end());
            if !fits && self.types.values_of(from).is_none() {
                self.warn_of_narrowing(span, from, to, sink);
            }
            return Some(());
        };
        if room.contains(&constant) {
            return Some(());
        }
        let message = format!(
            "{constant} does not fit {}, which is {}",
            self.report.describe_sink(sink),
            self.types.name(to)
        );
        let help = format!(
            "it holds {} to {}; use a wider type",
            room.start(),
            room.end()
        );
        // A value that only has the other sign, or that comes from typed constants, wraps.
        let bits = 8 * target.size();
        let has_the_bits = (-(1 << (bits - 1))..1 << bits).contains(&constant);
        // One written out in decimal, such as 40000 for an INT, is a slip that only CODESYS lets pass.
        let is_slip = self
            .sources
            .text(span)
            .bytes()
            .all(|c| c.is_ascii_digit() || c == b'_')
            && !self.sources.is_from_codesys(span.file);
        let wraps =
            room == target.range() && !is_slip && (has_the_bits || from != Ty::WHOLE_LITERAL);
        self.report.add(
            if wraps { NARROWING } else { OUT_OF_RANGE },
            span,
            message,
            help,
        );
        wraps.then_some(())
    }

    fn coerce_to_real(
        &mut self,
        from: Ty,
        expr: Expr,
        to: Ty,
        span: Span,
        sink: Sink,
    ) -> Option<Value> {
        let (source, scalar) = (self.types.elementary(from)?, self.types.scalar(to)?);
        let is_variable = !fold::is_constant(&expr);
        if scalar == Scalar::F32 && is_past_real(&expr) {
            let message = format!(
                "`{}` does not fit {}, which is REAL, and becomes an infinity",
                self.report.spell(span),
                self.report.describe_sink(sink)
            );
            let help = "a REAL holds up to 3.4E38; use LREAL";
            self.report.add(NARROWING, span, message, help);
        }
        let expr = if from == Ty::REAL_LITERAL {
            fold::settle(expr, scalar)
        } else {
            fold::convert(expr, scalar)
        };
        let size = fold::bytes_in(scalar);
        let loses = if source.is_real() {
            source.size() > size
        } else {
            source.size() >= size
        };
        if loses && is_variable && from != Ty::REAL_LITERAL {
            self.warn_of_narrowing(span, from, to, sink);
        }
        Some(Value::scalar(to, expr, span))
    }
}
