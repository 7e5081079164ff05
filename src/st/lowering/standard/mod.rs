//! The standard functions, which take arguments of many types and are lowered in place.

mod addresses;
mod conversions;
mod numeric;
mod quality;
mod selection;
mod strings;
mod table;

use std::rc::Rc;

use super::Lowerer;
use super::call::{Callee, Outcome};
use super::code::{Run, Value};
use crate::diagnostic::codes::types::TYPE_MISMATCH;
use crate::image::SystemValue;
use crate::sorting::Ordered;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Place, Scalar};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ArgumentKind, Name};
use crate::st::types::{Class, DEFAULT_STRING_CAPACITY, Ty};
use table::{Function, Op};
pub use table::{find, names};

/// The name of each, with the names of its inputs.
pub fn standard_functions() -> Vec<(String, Vec<String>)> {
    let described = names().filter_map(|name| {
        let pins = find(&name)?.pins(0);
        Some((
            name.to_string(),
            pins.iter().map(|pin| pin.to_string()).collect(),
        ))
    });
    described.collect()
}

/// A call whose arguments are checked, in the order of the function's inputs.
struct Call<'c> {
    name: &'c str,
    pins: &'c [Rc<str>],
    values: Vec<Value>,
    hint: Option<Ty>,
    span: Span,
}

impl Call<'_> {
    fn sink(&self, pin: usize) -> Sink<'_> {
        let (pin, callee) = (&*self.pins[pin], self.name);
        Sink::Parameter { pin, callee }
    }

    /// The arguments, of which the table has fixed the number.
    fn take<const N: usize>(&mut self) -> Option<[Value; N]> {
        std::mem::take(&mut self.values).try_into().ok()
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub fn call_standard(
        &mut self,
        function: Function,
        name: &Name,
        arguments: &'a [Argument],
        hint: Option<Ty>,
        span: Span,
    ) -> Option<Outcome> {
        let is_input = |argument: &&Argument| match &argument.kind {
            ArgumentKind::Positional(_) => true,
            ArgumentKind::Input { name, .. } => !name.is("EN"),
            ArgumentKind::Output { .. } => false,
        };
        let (name, pins) = (
            name.text.to_ascii_uppercase(),
            function.pins(arguments.iter().filter(is_input).count()),
        );
        let matched = self.match_arguments(Callee::Standard(&name, &pins), arguments, span)?;
        let mut outcome = Outcome::default();
        let controls = self.controls(&matched, &name, &mut outcome.before)?;
        let mut call = Call {
            name: &name,
            pins: &pins,
            values: Vec::new(),
            hint,
            span,
        };
        let mut given: Vec<_> = matched
            .given
            .iter()
            .map(|given| (given.pin, given.expr))
            .collect();
        let value = if let Op::Address(op) = function.op {
            given.order_by_key(|(pin, _)| *pin);
            let expressions: Vec<_> = given.into_iter().map(|(_, expr)| expr).collect();
            let mark = self.mark();
            let value = self.address_function(op, &expressions, &call)?;
            // Its effect must stay, even if its result is not used.
            if self.has_effects(mark..self.mark()) {
                self.hold(value, &mut outcome.run)?
            } else {
                value
            }
        } else {
            call.values = self.standard_arguments(function.op, &given, &call, &mut outcome)?;
            self.apply(function.op, call)?
        };
        let mut value = Value { span, ..value };
        if controls.eno.is_some() {
            value = self.concrete(value, hint);
            value = self.hold(value, &mut outcome.run)?;
            self.send_eno(&controls, fold::boolean(true), &name, &mut outcome.run)?;
            outcome.skipped = self.skipped_call(&controls, &name)?;
        }
        (outcome.enable, outcome.value) = (controls.enable, Some(value));
        Some(outcome)
    }

    fn standard_arguments(
        &mut self,
        op: Op,
        given: &[(usize, &'a ast::Expr)],
        call: &Call,
        outcome: &mut Outcome,
    ) -> Option<Vec<Value>> {
        let (mut values, mut marks) = (Vec::new(), vec![self.mark()]);
        let mut like = call.hint.filter(|_| !matches!(op, Op::Compare(_)));
        for &(pin, expr) in given {
            let hint = match (op, &*call.pins[pin]) {
                (_, "G") => Some(Ty::BOOL),
                (_, "K" | "N" | "L" | "P") => Some(Ty::DINT),
                (Op::Convert(conversion), _) => conversion.source(self.types),
                (Op::Text(_), _) => Some(self.types.string(DEFAULT_STRING_CAPACITY, false)),
                (Op::Math(_) | Op::ToInteger(..), _) => None,
                _ => like,
            };
            let value = self.expression(expr, hint);
            let typed = value
                .as_ref()
                .map(|value| value.ty)
                .filter(|&ty| ty != Ty::WHOLE_LITERAL && ty != Ty::REAL_LITERAL);
            if hint == like && !matches!(&*call.pins[pin], "G" | "K") {
                like = typed.or(like);
            }
            values.push(value.map(|value| (pin, value)));
            marks.push(self.mark());
        }
        let values = values.into_iter().collect::<Option<Vec<_>>>()?;
        let settled = self.settled_count(&marks);
        let mut held = Vec::new();
        for (n, (pin, value)) in values.into_iter().enumerate() {
            held.push((
                pin,
                if n < settled {
                    self.hold(value, &mut outcome.before)?
                } else {
                    value
                },
            ));
        }
        held.order_by_key(|(pin, _)| *pin);
        Some(held.into_iter().map(|(_, value)| value).collect())
    }

    fn apply(&mut self, op: Op, mut call: Call) -> Option<Value> {
        let (hint, span) = (call.hint, call.span);
        match op {
            Op::Operator(op) => {
                let (mut values, mut run) = (call.values.into_iter(), Run::default());
                let mut result = values.next()?;
                for value in values {
                    result = self.operate(op, result, value, self.mark(), hint)?;
                    result = self.lengthen(&mut run, result, hint)?;
                }
                Some(result.after(run.code))
            }
            Op::Compare(comparison) => {
                let (mut code, mut run, is_long) =
                    (Vec::new(), Run::default(), call.values.len() > 2);
                let hold = |value| {
                    if is_long {
                        self.hold(value, &mut code)
                    } else {
                        Some(value)
                    }
                };
                let values: Vec<_> = call.values.into_iter().map(hold).collect::<Option<_>>()?;
                let mut all: Option<Value> = None;
                for pair in values.windows(2) {
                    let mut holds = self.compare(comparison, pair[0].clone(), pair[1].clone())?;
                    if let Some(earlier) = all {
                        holds = fold::binary(BinaryOp::AndThen, earlier.into_scalar()?, holds);
                    }
                    all = Some(self.lengthen(
                        &mut run,
                        Value::scalar(Ty::BOOL, holds, span),
                        None,
                    )?);
                }
                Some(all?.after(run.code).after(code))
            }
            Op::Not => {
                let [operand] = call.take()?;
                self.unary(ast::UnaryOp::Not, operand, hint, span)
            }
            Op::Move => call.values.pop(),
            Op::Clock(ty) => {
                self.needs_code()?;
                let clock = fold::load(Place::Static(SystemValue::Clock.address()), Scalar::I64);
                Some(Value::scalar(Ty::of(ty), clock, span))
            }
            Op::Math(op) => self.math(op, call),
            Op::Numeric(op) => self.numeric(op, call),
            Op::ToInteger(rounding, to) => self.whole_number(rounding, to, call),
            Op::Shift(op) => self.shift(op, call),
            Op::Select(op) => self.selection(op, call),
            Op::Text(op) => self.string_function(op, call),
            Op::Convert(conversion) => self.conversion(conversion, call),
            Op::Address(_) => None,
        }
    }

    /// Checks that an argument is of one of some classes, which `wanted` puts in words.
    fn expect(&mut self, call: &Call, pin: usize, classes: &[Class], wanted: &str) -> Option<()> {
        let value = &call.values[pin];
        if classes.contains(&self.types.class(value.ty)) {
            return Some(());
        }
        let (spelt, ty) = (self.report.spell(value.span), self.types.name(value.ty));
        let message = format!(
            "`{spelt}` is {ty}, but {} takes {wanted}",
            self.report.describe_sink(call.sink(pin))
        );
        let help = match classes {
            [Class::Text, ..] => format!("convert it, as in `TO_STRING({spelt})`"),
            [Class::Integer] => format!("convert it, as in `TO_DINT({spelt})`"),
            _ => format!("give {wanted}"),
        };
        self.report.refuse(TYPE_MISMATCH, value.span, message, help)
    }
}
