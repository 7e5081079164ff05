//! Reads an initialiser of any shape into the parts of a value.

use std::rc::Rc;

use super::patch::{apply, repeat};
use super::{Initial, Late, Patch, Placer, Probe};
use crate::diagnostic::codes::types::BAD_INITIAL_VALUE;
use crate::st::names::{Home, Symbol, UnitId, UnitKind, VarId};
use crate::st::report::{Sink, plural};
use crate::st::syntax::ast::{
    ArgumentKind, Expr, ExprKind, Initialiser, Name, Repeated, SectionKind,
};
use crate::st::types::{Constants, Shape, Ty};

/// A value that is not constant costs code for each element that it is repeated for.
const MOST_LATE_REPEATS: u64 = 4096;

/// An array that is being filled in order.
#[derive(Clone, Copy)]
struct Filling {
    element: Ty,
    stride: u32,
    /// Elements in each step of the first index, where there are more indexes.
    row: Option<Ty>,
    scope: UnitId,
}

impl<'a> Placer<'_, 'a> {
    pub fn fill(
        &mut self,
        given: &'a Initialiser,
        ty: Ty,
        offset: u32,
        scope: UnitId,
        sink: Sink,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        match (given, self.types.shape(ty).clone()) {
            (_, Shape::Error) => None,
            (Initialiser::Value(value), _) => self.fill_value(value, ty, offset, scope, sink, out),
            (Initialiser::Array(entries, span), Shape::Array { element, bounds }) => {
                let stride = self.size_of(element);
                let has_rows = bounds.len() > 1 && self.types.innermost(element) == element;
                let row = has_rows.then(|| self.types.array(element, bounds[1..].into()));
                let filling = Filling {
                    element,
                    stride,
                    row,
                    scope,
                };
                let count = self.fill_entries(entries, filling, offset, sink, out)?;
                let room = bounds
                    .iter()
                    .fold(1u64, |n, b| n.saturating_mul(b.count.into()));
                if count > room {
                    let message = format!(
                        "{} has {}, but this gives {count} values",
                        self.report.describe_sink(sink),
                        plural(room as usize, "element")
                    );
                    let help = "remove some values, or widen the bounds";
                    return self.report.refuse(BAD_INITIAL_VALUE, *span, message, help);
                }
                Some(())
            }
            (Initialiser::Struct(members, _), Shape::Record(unit)) => {
                let mut filled = Some(());
                for (name, given) in members {
                    let member = self.fill_member(unit, name, given, offset, scope, out);
                    filled = filled.and(member);
                }
                filled
            }
            (Initialiser::Struct(members, _), _) if members.is_empty() => Some(()),
            (Initialiser::Ordered(values, _), Shape::Record(unit))
                if values.len() <= self.names.own_members(unit).len() =>
            {
                let mut filled = Some(());
                for (id, given) in self.names.own_members(unit).into_iter().zip(values) {
                    let offset = offset.saturating_add(self.offset_of(id)?);
                    filled = filled.and(self.fill_variable(id, given, offset, scope, out));
                }
                filled
            }
            (
                Initialiser::Array(_, span)
                | Initialiser::Struct(_, span)
                | Initialiser::Ordered(_, span),
                _,
            ) => {
                let message = format!(
                    "{} is {}, which cannot start as `{}`",
                    self.report.describe_sink(sink),
                    self.types.name(ty),
                    self.report.spell(*span)
                );
                let help = "an array starts as `[1, 2]`, a struct or instance as \
                            `(member := 1)`, and anything else as one value";
                self.report.refuse(BAD_INITIAL_VALUE, *span, message, help)
            }
        }
    }

    pub(super) fn fill_variable(
        &mut self,
        id: VarId,
        given: &'a Initialiser,
        offset: u32,
        scope: UnitId,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        let (ty, name) = (self.typer().type_of(id), Rc::clone(&self.names[id].name));
        let Some(bit) = self.layout.bit(id) else {
            return self.fill(given, ty, offset, scope, Sink::Named(&name), out);
        };
        let mut byte = [0];
        apply(&self.constant_initial(given, ty, scope, &name), &mut byte);
        out.patches.push(Patch::Bit(offset, bit, byte != [0]));
        Some(())
    }

    fn fill_member(
        &mut self,
        unit: UnitId,
        name: &'a Name,
        given: &'a Initialiser,
        offset: u32,
        scope: UnitId,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        match (self.names.use_member(unit, name), given) {
            (None, _) => self.names.refuse_unknown_member(unit, name),
            (Some(Symbol::Variable(id)), _)
                if self.names[id].home == Home::Member
                    && self.names[id].section != SectionKind::InOut
                    && (!self.names[id].constant || self.names[id].is_parameter()) =>
            {
                let offset = offset.saturating_add(self.offset_of(id)?);
                self.fill_variable(id, given, offset, scope, out)
            }
            (Some(Symbol::Property(_)), Initialiser::Value(value)) => {
                let (ty, property) = (self.types.type_of_unit(unit), Some(name));
                out.late.push(Late {
                    offset,
                    ty,
                    property,
                    value,
                });
                Some(())
            }
            (Some(_), _) => {
                let message = format!(
                    "`{}` cannot be given an initial value from outside",
                    name.text
                );
                let help = "only inputs, outputs and plain variables of the instance can";
                self.report
                    .refuse(BAD_INITIAL_VALUE, name.span, message, help)
            }
        }
    }

    /// Gives the number of elements that the entries cover.
    fn fill_entries(
        &mut self,
        entries: &'a [Repeated],
        filling: Filling,
        start: u32,
        sink: Sink,
        out: &mut Initial<'a>,
    ) -> Option<u64> {
        let mut filled = 0u64;
        for entry in entries {
            let bytes = u32::try_from(filled.saturating_mul(filling.stride.into()));
            let offset = start.saturating_add(bytes.unwrap_or(u32::MAX));
            let mut once = Initial::default();
            let (count, length) = match (&entry.count, entry.values.as_slice()) {
                (None, [Initialiser::Value(value)])
                    if let Some((count, value)) = self.as_repetition(value, filling.scope) =>
                {
                    self.fill_value(value, filling.element, 0, filling.scope, sink, &mut once)?;
                    (Some(count), 1)
                }
                (count, values) => (
                    count.as_ref(),
                    self.fill_run(values, filling, sink, &mut once)?,
                ),
            };
            let times = match count {
                Some(count) => self.repetitions(count, filling.scope)?,
                None => 1,
            };
            let stride = filling.stride.saturating_mul(length);
            if let (Some(late), true) = (
                once.late.first(),
                u64::from(times) * once.late.len() as u64 > MOST_LATE_REPEATS,
            ) {
                return self.report.refuse_variable_value(late.value.span);
            }
            for late in once.late {
                out.late.extend((0..times).map(|n| {
                    Late {
                        offset: offset
                            .saturating_add(late.offset)
                            .saturating_add(n.saturating_mul(stride)),
                        ..late
                    }
                }));
            }
            out.patches
                .extend(repeat(offset, times, stride, once.patches.into()));
            filled = filled.saturating_add(u64::from(times) * u64::from(length));
        }
        Some(filled)
    }

    /// The values inside one pair of brackets, and how many elements they cover.
    fn fill_run(
        &mut self,
        values: &'a [Initialiser],
        filling: Filling,
        sink: Sink,
        out: &mut Initial<'a>,
    ) -> Option<u32> {
        let mut length = 0u32;
        for value in values {
            let ty = match (value, filling.row) {
                (Initialiser::Array(..), Some(row)) => row,
                _ => filling.element,
            };
            self.fill(
                value,
                ty,
                length.saturating_mul(filling.stride),
                filling.scope,
                sink,
                out,
            )?;
            length = length.saturating_add(self.size_of(ty) / filling.stride);
        }
        Some(length.max(1))
    }

    /// `N(7)`, which the parser cannot tell from a call.
    fn as_repetition(&mut self, value: &'a Expr, scope: UnitId) -> Option<(&'a Expr, &'a Expr)> {
        let ExprKind::Call(count, arguments) = &value.kind else {
            return None;
        };
        let mut root = &**count;
        while let ExprKind::Member(outer, _) = &root.kind {
            root = outer;
        }
        let (ExprKind::Name(name) | ExprKind::Local(name)) = &root.kind else {
            return None;
        };
        let is_constant = match self.names.find_name(scope, name)? {
            Symbol::Variable(id) => self.names[id].constant,
            Symbol::Unit(unit) => self.names[unit].kind == UnitKind::List,
            _ => false,
        };
        match arguments.as_slice() {
            [only] if is_constant && let ArgumentKind::Positional(value) = &only.kind => {
                Some((count, value))
            }
            _ => None,
        }
    }

    fn repetitions(&mut self, count: &'a Expr, scope: UnitId) -> Option<u32> {
        let times = self.layout.integer(self.types, count, scope, None)?;
        u32::try_from(times).ok().or_else(|| {
            let message = format!("a value cannot be repeated {times} times");
            self.report.refuse(
                BAD_INITIAL_VALUE,
                count.span,
                message,
                "give a count that fits the array",
            )
        })
    }

    pub(super) fn fill_value(
        &mut self,
        value: &'a Expr,
        ty: Ty,
        offset: u32,
        scope: UnitId,
        sink: Sink,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        let evaluator = self.layout.evaluator;
        match evaluator.bytes(Placer::new(self.types, self.layout), value, scope, ty, sink) {
            Probe::Constant(bytes) => out.patches.push(Patch::Bytes(offset, bytes)),
            Probe::Variable => out.late.push(Late {
                offset,
                ty,
                property: None,
                value,
            }),
            Probe::Failed => return None,
        }
        Some(())
    }
}
