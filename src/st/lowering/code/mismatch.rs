//! What is said when a value does not suit the place that it goes to.

use crate::diagnostic::codes::types::{NARROWING, NEEDS_CONVERSION, TYPE_MISMATCH};
use crate::image::Elementary;
use crate::st::fold;
use crate::st::ir::{Text, TextKind};
use crate::st::lowering::Lowerer;
use crate::st::lowering::call::generic;
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::types::{Class, Shape, Ty};

impl Lowerer<'_, '_> {
    /// Words for where a value comes from and where it goes.
    fn describe_ends(&self, span: Span, sink: Sink) -> (String, String) {
        let (spelt, described) = (
            format!("`{}`", self.report.spell(span)),
            self.report.describe_sink(sink),
        );
        match sink {
            Sink::Output { .. } => (described, spelt),
            _ => (spelt, described),
        }
    }

    pub(super) fn warn_of_cut_text(&mut self, text: &Text, to: Ty, span: Span, sink: Sink) {
        let (TextKind::Literal(bytes), Some((room, wide))) = (&text.kind, self.types.text(to))
        else {
            return;
        };
        let length = bytes.len() / fold::unit_size(wide) as usize;
        if length > room as usize && !matches!(sink, Sink::Role(_)) {
            let message = format!(
                "`{}` does not fit {}, which is {}, and is cut short",
                self.report.spell(span),
                self.report.describe_sink(sink),
                self.types.name(to)
            );
            let unit = if wide { "units" } else { "bytes of UTF-8" };
            let help = format!("it takes {length} {unit}; declare a longer string");
            self.report.add(NARROWING, span, message, help);
        }
    }

    pub(super) fn warn_of_narrowing(&mut self, span: Span, from: Ty, to: Ty, sink: Sink) {
        let (source, target) = self.describe_ends(span, sink);
        let [given, wanted] = [from, to].map(|ty| self.types.name(ty));
        let message =
            format!("{source} is {given} and {target} is {wanted}, so narrowing it can lose data");
        let help = match self.conversion_call(span, from, to) {
            Some(call) if !matches!(sink, Sink::Output { .. }) => {
                format!("use a wider type, or write `{call}` if that is meant")
            }
            _ => format!("declare {target} as {given}"),
        };
        self.report.add(NARROWING, span, message, help);
    }

    /// How to write the conversion between two types, if there is one.
    fn conversion_call(&self, span: Span, from: Ty, to: Ty) -> Option<String> {
        let word = |ty| match self.types.text(ty) {
            Some((_, wide)) => Some(if wide { "WSTRING" } else { "STRING" }),
            None if ty == Ty::WHOLE_LITERAL => Some("DINT"),
            None if ty == Ty::REAL_LITERAL => Some("REAL"),
            None => self.types.elementary(ty).map(Elementary::name),
        };
        let (from, to) = (word(from)?, word(to)?);
        (from != to).then(|| format!("{from}_TO_{to}({})", self.report.spell(span)))
    }

    pub fn refuse_mismatch<T>(&mut self, span: Span, from: Ty, to: Ty, sink: Sink) -> Option<T> {
        let (spelt, wanted) = (self.report.spell(span), self.types.name(to));
        let (source, target) = self.describe_ends(span, sink);
        let message = format!(
            "{source} is {}, but {target} is {wanted}",
            self.types.name(from)
        );
        let is_literal = !spelt.contains([' ', '('])
            && (spelt.contains('#') || spelt.starts_with(|c: char| c.is_ascii_digit()));
        let (code, help) = match (
            self.types.class(from),
            self.types.class(to),
            self.conversion_call(span, from, to),
        ) {
            _ if matches!(sink, Sink::Output { .. }) => (
                TYPE_MISMATCH,
                format!(
                    "send it to a variable of the type {}",
                    self.types.name(from)
                ),
            ),
            (Class::Real, Class::Integer, Some(call)) => (
                NEEDS_CONVERSION,
                format!("round it with `{call}`, or cut off the fraction with TRUNC"),
            ),
            (Class::Integer | Class::Real, Class::Duration, _) if is_literal => (
                NEEDS_CONVERSION,
                format!("write a time with its unit, as in `T#{spelt}s` or `T#{spelt}ms`"),
            ),
            (Class::Duration | Class::Integer, Class::TimeOfDay, _) if is_literal => (
                NEEDS_CONVERSION,
                "write a time of day, as in `TOD#06:30:00`".into(),
            ),
            (Class::Integer, Class::Bool, _) => (
                NEEDS_CONVERSION,
                format!("compare it, as in `{spelt} <> 0`"),
            ),
            (Class::Text, Class::Text, _) if spelt.starts_with('"') => (
                NEEDS_CONVERSION,
                "write a STRING in single quotes; double quotes make a WSTRING".into(),
            ),
            (_, _, Some(call)) if self.types.values_of(to).is_none() => {
                (NEEDS_CONVERSION, format!("convert it with `{call}`"))
            }
            _ if self.types.is_generic(to) => (TYPE_MISMATCH, "give it the variable as an argument of the call".into()),
            _ if self.types.is_generic(from) => (TYPE_MISMATCH, generic::HOW_TO_USE.into()),
            (_, Class::Interface, _) => (
                TYPE_MISMATCH,
                format!("give an instance of a block that IMPLEMENTS {wanted}"),
            ),
            (Class::Pointer, Class::Pointer, _) => (
                TYPE_MISMATCH,
                "a REF_TO takes only its own type or a derived block; try `?=` for a base, or declare a POINTER TO".into(),
            ),
            (_, Class::Pointer, _) if matches!(self.types.shape(to), Shape::Pointer(_)) => (
                TYPE_MISMATCH,
                format!("take its address with `ADR({spelt})` or `REF({spelt})`"),
            ),
            (Class::Aggregate, ..) if let Some(output) = self.types.first_output(from) => (
                TYPE_MISMATCH,
                format!("read one of its outputs, as in `{spelt}.{output}`"),
            ),
            _ => (TYPE_MISMATCH, format!("give a value of the type {wanted}")),
        };
        self.report.refuse(code, span, message, help)
    }
}
