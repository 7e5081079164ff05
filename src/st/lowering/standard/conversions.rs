//! `X_TO_Y`, `TO_Y` and the BCD conversions.

use super::Call;
use crate::diagnostic::codes::types::TYPE_MISMATCH;
use crate::image::Elementary;
use crate::st::ir::{
    BinaryOp, Case, Comparison, Expr, ExprKind, Scalar, StmtKind, Text, TextKind, UnaryOp,
};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{
    DAY, Form, MILLISECOND, SECOND, Value, scale_duration, time_of_day,
};
use crate::st::names::{Symbol, UnitId, elementary_named, key};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::types::{Class, DEFAULT_STRING_CAPACITY, Ty, Types, scalar_of};
use crate::st::{Dialect, fold};

/// Room for any number, time or date as text.
const FORMATTED_CAPACITY: u32 = 64;
/// Siemens counts a DATE in days from 1990-01-01.
const SIEMENS_EPOCH: i64 = 7305 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Elementary(Elementary),
    Text { wide: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Coding {
    Plain,
    FromBcd,
    ToBcd,
}

#[derive(Clone, Copy, Debug)]
pub struct Conversion {
    /// `None` takes any type.
    from: Option<End>,
    to: End,
    coding: Coding,
}

impl End {
    fn named(name: &str) -> Option<Self> {
        match name {
            "STRING" => Some(Self::Text { wide: false }),
            "WSTRING" => Some(Self::Text { wide: true }),
            _ => elementary_named(name).map(Self::Elementary),
        }
    }

    fn ty(self, types: &mut Types) -> Ty {
        match self {
            Self::Elementary(elementary) => Ty::of(elementary),
            Self::Text { wide } => types.string(DEFAULT_STRING_CAPACITY, wide),
        }
    }
}

impl Conversion {
    /// `name` is in upper case.
    pub fn named(name: &str) -> Option<Self> {
        let (from, to) = name
            .strip_prefix("TO_")
            .map(|to| ("", to))
            .or_else(|| name.split_once("_TO_"))?;
        let (from, to, coding) = match (from.strip_suffix("BCD"), to.strip_prefix("BCD")) {
            _ if from == "BCD16" || from == "BCD32" => ("", to, Coding::FromBcd),
            (Some(from), None) => (from.trim_end_matches('_'), to, Coding::FromBcd),
            (None, Some("" | "16")) if !from.ends_with("DINT") => (from, "WORD", Coding::ToBcd),
            (None, Some("" | "32")) => (from, "DWORD", Coding::ToBcd),
            (None, Some(to)) => (from, to.strip_prefix('_')?, Coding::ToBcd),
            _ => (from, to, Coding::Plain),
        };
        let from = match from {
            "" | "ANY" | "ANY_NUM" | "ANY_INT" => None,
            from => Some(End::named(from)?),
        };
        Some(Self {
            from,
            to: End::named(to)?,
            coding,
        })
    }

    pub fn source(self, types: &mut Types) -> Option<Ty> {
        self.from.map(|from| from.ty(types))
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn conversion(&mut self, conversion: Conversion, mut call: Call) -> Option<Value> {
        let [mut value] = call.take()?;
        let (given, span) = (value.span, call.span);
        value = match conversion.source(self.types) {
            // A string keeps its own length, which may be more than a plain STRING's.
            Some(source) if self.types.text(source).is_some() => {
                let (capacity, _) = self.types.text(value.ty).unwrap_or((1, false));
                let source = self.types.string(capacity, self.types.text(source)?.1);
                self.coerce(value, source, call.sink(0))?
            }
            Some(source) => self.coerce(value, source, call.sink(0))?,
            None => self.concrete(value, None),
        };
        if conversion.coding != Coding::Plain {
            call.values = vec![value];
            self.expect(&call, 0, &[Class::Integer], "an integer or a bit string")?;
            let helper = if conversion.coding == Coding::ToBcd {
                "__TO_BCD"
            } else {
                "__FROM_BCD"
            };
            value = self.bcd_helper(helper, call.values.pop()?)?;
        }
        let source = value.ty;
        let from = match self.types.class(source) {
            Class::Pointer | Class::Interface => Some(Elementary::Dword),
            _ => self.types.elementary(source),
        };
        let has_names = self
            .types
            .values_of(source)
            .is_some_and(|values| values.converts_to_names);
        let converted = match (value.form, from, conversion.to) {
            (Form::Scalar(expr), _, End::Text { wide }) if has_names => {
                return self.enum_name(expr, source, wide, span);
            }
            (Form::Scalar(expr), Some(from), End::Elementary(to)) => self
                .convert_scalar(expr, from, to)
                .map(|expr| Value::scalar(Ty::of(to), expr, span)),
            (Form::Text(text), _, End::Elementary(to)) => {
                Some(Value::scalar(Ty::of(to), parse(text, to), span))
            }
            (Form::Scalar(expr), Some(from), End::Text { wide }) => {
                let form = Form::Text(fold::recode(format(expr, from), wide));
                Some(Value {
                    ty: self.types.string(FORMATTED_CAPACITY, wide),
                    form,
                    span,
                })
            }
            (Form::Text(text), _, End::Text { wide }) => {
                // One UTF-16 unit may take three bytes of UTF-8.
                let growth = if text.wide && !wide { 3 } else { 1 };
                let ty = self
                    .types
                    .string(self.types.text(source)?.0.saturating_mul(growth), wide);
                Some(Value {
                    ty,
                    form: Form::Text(fold::recode(text, wide)),
                    span,
                })
            }
            _ => None,
        };
        converted.or_else(|| {
            let message = format!(
                "`{}` is {}, which `{}` cannot convert",
                self.report.spell(given),
                self.types.name(source),
                call.name
            );
            self.report.refuse(
                TYPE_MISMATCH,
                given,
                message,
                "convert one number, time or string at a time",
            )
        })
    }

    /// The name of an enum's value, or its number if it has none.
    fn enum_name(&mut self, number: Expr, ty: Ty, wide: bool, span: Span) -> Option<Value> {
        let values = self.types.values_of(ty)?.values.clone();
        let capacity = values
            .iter()
            .map(|(name, _)| name.len() as u32)
            .fold(FORMATTED_CAPACITY, u32::max);
        let (text_type, mut code) = (self.types.string(capacity, wide), Vec::new());
        let (result, selector) = (
            self.temporary_in_frame(text_type, span),
            self.keep(number, &mut code),
        );
        let digits = format(selector.clone(), self.types.elementary(ty)?);
        let mut storing = |text| {
            let (form, mut body) = (Form::Text(fold::recode(text, wide)), Vec::new());
            self.store(
                result.clone(),
                Value {
                    ty: text_type,
                    form,
                    span,
                },
                &mut body,
            );
            body
        };
        let otherwise = storing(digits);
        let cases = values.into_iter().map(|(name, value)| Case {
            ranges: vec![value..=value],
            body: storing(fold::text(false, TextKind::Literal(name.into_bytes()))),
        });
        let cases = cases.collect();
        code.push(self.stmt(StmtKind::Switch {
            selector,
            cases,
            otherwise,
        }));
        Some(self.read(result)?.after(code))
    }

    /// One of the library's functions on the digits of a ULINT.
    pub(super) fn bcd_helper(&mut self, name: &str, value: Value) -> Option<Value> {
        let &Symbol::Unit(helper) = self.names[UnitId::LIBRARY].items.get(&key(name))? else {
            return None;
        };
        let (span, value) = (value.span, self.concrete(value, None));
        let bits = Value::scalar(
            Ty::of(Elementary::Ulint),
            fold::convert(value.into_scalar()?, Scalar::U64),
            span,
        );
        let (bits, mut code) = (
            self.coerce(bits, Ty::of(Elementary::Ulint), Sink::Named(name))?,
            Vec::new(),
        );
        Some(
            self.call_with(helper, None, vec![bits], &mut code, span)??
                .after(code),
        )
    }

    /// The nanoseconds that the number 1 stands for, and those that 0 does.
    fn time_scale(&self, ty: Elementary) -> (i64, i64) {
        use Elementary::{Date, Dt, Time, Tod};
        match (ty, self.body.dialect) {
            (Date, Dialect::Siemens) => (DAY, SIEMENS_EPOCH),
            (Time | Tod, Dialect::Matiec) | (Date | Dt, _) => (SECOND, 0),
            (Time | Tod, _) => (MILLISECOND, 0),
            _ => (1, 0),
        }
    }

    fn convert_scalar(&mut self, expr: Expr, from: Elementary, to: Elementary) -> Option<Expr> {
        let scalar = scalar_of(to);
        if to == Elementary::Bool {
            return Some(fold::compare_with(Comparison::NotEqual, expr, 0));
        }
        if to.is_temporal() {
            let (unit, epoch) = self.time_scale(to);
            let mut nanoseconds = expr;
            if !from.is_temporal() {
                nanoseconds = scale_duration(
                    BinaryOp::Multiply,
                    nanoseconds,
                    fold::integer(Scalar::I64, unit),
                );
                nanoseconds = shifted(nanoseconds, epoch);
            }
            return Some(match Class::of(to) {
                class if class == Class::of(from) => nanoseconds,
                Class::Date => self.start_of_day(nanoseconds),
                Class::TimeOfDay => time_of_day(nanoseconds),
                _ => nanoseconds,
            });
        }
        if from.is_temporal() {
            let (unit, epoch) = self.time_scale(from);
            let nanoseconds = fold::convert(
                shifted(expr, -epoch),
                if to.is_real() {
                    Scalar::F64
                } else {
                    Scalar::I64
                },
            );
            return Some(fold::convert(
                fold::binary_with(BinaryOp::Divide, nanoseconds, unit),
                scalar,
            ));
        }
        // On an S7, a REAL and a DWORD convert by their bits. CODESYS and matiec convert the number.
        let is_transfer = from.size() == to.size()
            && ((from.is_real() && to.is_bit_string()) || (from.is_bit_string() && to.is_real()));
        if is_transfer && self.body.dialect == Dialect::Siemens {
            self.placer().note_bytes_seen(Ty::of(from));
            return Some(fold::reinterpret(
                fold::convert(expr, scalar_of(from)),
                scalar,
            ));
        }
        let is_rounded = from.is_real() && !to.is_real();
        Some(fold::convert(
            if is_rounded {
                fold::unary(UnaryOp::Round, expr)
            } else {
                expr
            },
            scalar,
        ))
    }
}

fn shifted(nanoseconds: Expr, by: i64) -> Expr {
    if by == 0 {
        nanoseconds
    } else {
        fold::binary_with(BinaryOp::Add, nanoseconds, by)
    }
}

fn parse(text: Text, to: Elementary) -> Expr {
    match to {
        Elementary::Char | Elementary::Wchar => {
            fold::first_unit(fold::recode(text, to == Elementary::Wchar))
        }
        _ => fold::node(
            scalar_of(to),
            ExprKind::Parse(Box::new(fold::recode(text, false)), to),
        ),
    }
}

fn format(expr: Expr, from: Elementary) -> Text {
    if Class::of(from) == Class::Char {
        return fold::text(from == Elementary::Wchar, TextKind::Unit(expr));
    }
    // An intermediate result may be wider than its type, and is written in full.
    let shown = match expr.ty {
        scalar if scalar == scalar_of(from) => from,
        Scalar::U64 => Elementary::Ulint,
        _ => Elementary::Lint,
    };
    fold::text(
        false,
        TextKind::Format(fold::convert(expr, scalar_of(shown)), shown),
    )
}
