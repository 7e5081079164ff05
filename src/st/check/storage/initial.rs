//! Initial values, kept as patches over zeroed bytes so that a huge array costs one entry.

use std::rc::Rc;

use super::MOST_STATE;
use crate::diagnostic::codes::types::{BAD_INITIAL_VALUE, NOT_CONSTANT};
use crate::st::check::code::{Form, Probe, Sink, Value};
use crate::st::check::model::{Home, Lazy, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::check::report::{DETOUR, plural};
use crate::st::check::types::{Shape, Ty, scalar_of};
use crate::st::check::{Checker, fold};
use crate::st::ir::{ConstantId, Scalar, TextKind};
use crate::st::source::Span;
use crate::st::syntax::ast::{
    ArgumentKind, At, Expr, ExprKind, Initialiser, Name, Repeated, SectionKind,
};

/// A value that is not constant costs code for each element that it is repeated for.
const MOST_LATE_REPEATS: u64 = 4096;

#[derive(Clone, Debug)]
pub enum Patch {
    Bytes(u32, Vec<u8>),
    /// The offset of a byte, the number of a bit in it, and its value.
    Bit(u32, u32, bool),
    Repeat {
        offset: u32,
        count: u32,
        stride: u32,
        patches: Rc<[Patch]>,
    },
}

/// A part of an initial value that only running code can give.
#[derive(Clone, Copy, Debug)]
pub struct Late<'a> {
    pub offset: u32,
    pub ty: Ty,
    /// The part is a property of the instance at `offset`.
    pub property: Option<&'a Name>,
    pub value: &'a Expr,
}

#[derive(Debug, Default)]
pub struct Initial<'a> {
    pub patches: Vec<Patch>,
    pub late: Vec<Late<'a>>,
}

/// What lies outside `bytes` is dropped: that happens only after an error in a layout.
pub fn apply(patches: &[Patch], bytes: &mut [u8]) {
    for patch in patches {
        let (Patch::Bytes(offset, _) | Patch::Bit(offset, ..) | Patch::Repeat { offset, .. }) =
            patch;
        let Some(bytes) = bytes.get_mut(*offset as usize..) else {
            continue;
        };
        match patch {
            Patch::Bit(_, bit, value) => {
                if let Some(byte) = bytes.first_mut() {
                    *byte = *byte & !(1 << bit) | u8::from(*value) << bit;
                }
            }
            Patch::Bytes(_, new) => {
                if let Some(bytes) = bytes.get_mut(..new.len()) {
                    bytes.copy_from_slice(new);
                }
            }
            Patch::Repeat {
                count,
                stride,
                patches,
                ..
            } => {
                let elements = bytes.chunks_mut((*stride as usize).max(1));
                elements
                    .take(*count as usize)
                    .for_each(|element| apply(patches, element));
            }
        }
    }
}

fn repeat(offset: u32, count: u32, stride: u32, patches: Rc<[Patch]>) -> Option<Patch> {
    (!patches.is_empty()).then_some(Patch::Repeat {
        offset,
        count,
        stride,
        patches,
    })
}

/// An array that is being filled in order.
#[derive(Clone, Copy)]
struct Filling {
    element: Ty,
    stride: u32,
    /// Elements in each step of the first index, where there are more indexes.
    row: Option<Ty>,
    scope: UnitId,
}

impl<'a> Checker<'a> {
    /// What a variable of this type starts as. No patches means all zero.
    pub fn defaults(&mut self, ty: Ty) -> Rc<[Patch]> {
        if let Some(patches) = self.storage.defaults.get(&ty) {
            return Rc::clone(patches);
        }
        let size = self.size_of(ty);
        self.storage.defaults.insert(ty, Rc::new([]));
        let scalar = |scalar: Scalar, value: i128| {
            let bytes = fold::to_bytes(&fold::integer(scalar, value)).filter(|_| value != 0);
            bytes.map(|bytes| Patch::Bytes(0, bytes))
        };
        let mut patches = Vec::new();
        match (self.types.preset(ty), self.types.shape(ty).clone()) {
            (Some((base, named)), _) => {
                patches.extend(repeat(0, 1, size, self.defaults(base)));
                let (declaration, scope) = (self.model[named].declaration, self.model[named].scope);
                if let Some(given) = &declaration.initial {
                    patches.extend(self.constant_initial(
                        given,
                        base,
                        scope,
                        &declaration.name.text,
                    ));
                }
            }
            (_, Shape::Subrange { base, low, .. }) => patches.extend(scalar(scalar_of(base), low)),
            (_, Shape::Enum(base, _)) => {
                let first = self.types.values_of(ty).and_then(|e| e.values.first());
                patches.extend(first.and_then(|&(_, value)| scalar(scalar_of(base), value)));
            }
            (_, Shape::Array { element, .. }) => {
                let stride = self.size_of(element);
                patches.extend(repeat(0, size / stride, stride, self.defaults(element)));
            }
            (_, Shape::Record(unit)) => {
                if self.model.is_tagged(unit) {
                    patches.extend(scalar(Scalar::U32, unit.0.into()));
                }
                let lineage: Vec<_> = self.model.lineage(unit).collect();
                for id in lineage
                    .into_iter()
                    .flat_map(|u| self.own_members(u))
                    .collect::<Vec<_>>()
                {
                    patches.extend(self.member_defaults(id).into_iter().flatten());
                }
            }
            _ => {}
        }
        let patches: Rc<[Patch]> = patches.into();
        self.storage.defaults.insert(ty, Rc::clone(&patches));
        patches
    }

    fn member_defaults(&mut self, id: VarId) -> Option<Vec<Patch>> {
        if self.model[id].section == SectionKind::InOut {
            return None;
        }
        let (offset, ty) = (self.offset_of(id)?, self.type_of(id));
        let size = self.size_of(ty);
        let of_type = self.deeper(1, self.model[id].span, |checker| Some(checker.defaults(ty)))?;
        let own = self.initial_of(id).patches.as_slice().into();
        Some(
            [of_type, own]
                .into_iter()
                .filter_map(|p| repeat(offset, 1, size, p))
                .collect(),
        )
    }

    /// What a variable's own declaration adds to the defaults of its type.
    pub fn initial_of(&mut self, id: VarId) -> Rc<Initial<'a>> {
        let variable = &mut self.model[id];
        let (name, span, scope) = (variable.name.clone(), variable.span, variable.owner);
        let given = variable.declaration.and_then(|d| d.initial.as_ref());
        match &variable.initial {
            Lazy::Done(initial) => return Rc::clone(initial),
            Lazy::Working => {
                self.report_circle(&name, span);
                return Rc::default();
            }
            Lazy::Pending => variable.initial = Lazy::Working,
        }
        let mut initial = Initial::default();
        if let Some(given) = given {
            let filled = self.deeper(DETOUR, span, |checker| {
                checker.fill_variable(id, given, 0, scope, &mut initial)
            });
            // A constant with a wrong value must not cause errors where it is used.
            if filled.is_none() && self.model[id].constant {
                self.model[id].ty = Lazy::Done(Ty::ERROR);
            }
        }
        let initial = Rc::new(initial);
        self.model[id].initial = Lazy::Done(Rc::clone(&initial));
        initial
    }

    pub fn constant_initial(
        &mut self,
        given: &'a Initialiser,
        ty: Ty,
        scope: UnitId,
        name: &str,
    ) -> Vec<Patch> {
        let mut initial = Initial::default();
        self.deeper(DETOUR, given.span(), |checker| {
            checker.fill(given, ty, 0, scope, Sink::Named(name), &mut initial)
        });
        if let Some(late) = initial.late.first() {
            self.refuse_variable_value::<()>(late.value.span);
        }
        initial.patches
    }

    pub fn initial_bytes(&mut self, ty: Ty, initial: &Initial, span: Span) -> Option<Vec<u8>> {
        let size = self.size_of(ty);
        if size > MOST_STATE {
            return self.refuse_size(span);
        }
        let mut bytes = vec![0; size as usize];
        apply(&self.defaults(ty), &mut bytes);
        apply(&initial.patches, &mut bytes);
        Some(bytes)
    }

    /// The bytes of a VAR CONSTANT, if the checker can know them.
    pub fn folded(&mut self, id: VarId) -> Option<ConstantId> {
        let variable = &self.model[id];
        let is_located = matches!(variable.declaration?.at, Some(At::Location(_)));
        if !variable.constant
            || variable.is_parameter()
            || variable.home == Home::Alias
            || is_located
        {
            return None;
        }
        if variable.folded.is_none() {
            let (span, initial, ty) = (variable.span, self.initial_of(id), self.type_of(id));
            if !initial.late.is_empty() || self.layout(ty).holds_instance {
                return None;
            }
            let bytes = self.initial_bytes(ty, &initial, span)?;
            self.model[id].folded = self.constant(bytes, span);
        }
        self.model[id].folded
    }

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
                        self.describe_sink(sink),
                        plural(room as usize, "element")
                    );
                    let help = "remove some values, or widen the bounds";
                    return self.refuse(BAD_INITIAL_VALUE, *span, message, help);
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
                if values.len() <= self.own_members(unit).len() =>
            {
                let mut filled = Some(());
                for (id, given) in self.own_members(unit).into_iter().zip(values) {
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
                    self.describe_sink(sink),
                    self.types.name(ty),
                    self.spell(*span)
                );
                let help = "an array starts as `[1, 2]`, a struct or instance as \
                            `(member := 1)`, and anything else as one value";
                self.refuse(BAD_INITIAL_VALUE, *span, message, help)
            }
        }
    }

    fn fill_variable(
        &mut self,
        id: VarId,
        given: &'a Initialiser,
        offset: u32,
        scope: UnitId,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        let (ty, name) = (self.type_of(id), Rc::clone(&self.model[id].name));
        let Some(bit) = self.model[id].bit else {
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
        match (self.find_member(unit, &key(&name.text)), given) {
            (None, _) => self.refuse_unknown_member(unit, name),
            (Some(Symbol::Variable(id)), _)
                if self.model[id].home == Home::Member
                    && self.model[id].section != SectionKind::InOut
                    && (!self.model[id].constant || self.model[id].is_parameter()) =>
            {
                let offset = offset.saturating_add(self.offset_of(id)?);
                self.fill_variable(id, given, offset, scope, out)
            }
            (Some(Symbol::Property(_)), Initialiser::Value(value)) => {
                let (ty, property) = (self.type_of_unit(unit), Some(name));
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
                self.refuse(BAD_INITIAL_VALUE, name.span, message, help)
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
                return self.refuse_variable_value(late.value.span);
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
        let is_constant = match self.find_name(scope, name)? {
            Symbol::Variable(id) => self.model[id].constant,
            Symbol::Unit(unit) => self.model[unit].kind == UnitKind::List,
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
        let times = self.constant_integer(count, scope, None)?;
        u32::try_from(times).ok().or_else(|| {
            let message = format!("a value cannot be repeated {times} times");
            self.refuse(
                BAD_INITIAL_VALUE,
                count.span,
                message,
                "give a count that fits the array",
            )
        })
    }

    fn fill_value(
        &mut self,
        value: &'a Expr,
        ty: Ty,
        offset: u32,
        scope: UnitId,
        sink: Sink,
        out: &mut Initial<'a>,
    ) -> Option<()> {
        let probe = self.probe(scope, |checker| {
            let value = checker.value_for(value, ty, sink)?;
            checker
                .constant_bytes(value, ty)
                .or_else(|| checker.give_up())
        });
        match probe {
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

    pub fn constant_bytes(&mut self, value: Value, ty: Ty) -> Option<Vec<u8>> {
        let size = self.size_of(ty) as usize;
        match value.form {
            Form::Scalar(expr) => fold::to_bytes(&expr),
            Form::Memory(place) => Some(self.storage.constant_at(&place)?.get(..size)?.to_vec()),
            Form::Text(text) => {
                let TextKind::Literal(mut bytes) = text.kind else {
                    return None;
                };
                let unit = fold::unit_size(text.wide) as usize;
                bytes.truncate(size - unit);
                bytes.resize(bytes.len() + unit, 0);
                Some(bytes)
            }
        }
    }

    pub fn refuse_variable_value<T>(&mut self, span: Span) -> Option<T> {
        let message = format!("`{}` is not constant", self.spell(span));
        let help =
            "only literals, names from VAR CONSTANT and standard functions of them can stand here";
        self.refuse(NOT_CONSTANT, span, message, help)
    }
}
