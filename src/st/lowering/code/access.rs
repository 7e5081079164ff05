//! Reaching into things: members, bits and what pointers lead to.

use super::{Form, Meaning, ReadOnly, Receiver, Seat, Spot, Value};
use crate::diagnostic::codes::names::{NOT_ACCESSIBLE, UNKNOWN_MEMBER};
use crate::diagnostic::codes::types::{BAD_INDEX, BAD_OPERAND};
use crate::st::layout::{TAG_SIZE, type_of_width};
use crate::st::lowering::Lowerer;
use crate::st::names::{Home, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::report::{listing, plural, suggest};
use crate::st::source::Span;
use crate::st::syntax::ast::{Access, Name, SectionKind, Width};
use crate::st::types::{Class, Shape, Ty};
use crate::st::{Dialect, fold};

impl Lowerer<'_, '_> {
    pub fn member(&mut self, outer: Meaning, name: &Name, span: Span) -> Option<Meaning> {
        match outer {
            Meaning::Scope(scope) => self.scope_member(scope, name, span),
            Meaning::Type(ty) => self.type_member(ty, name, span),
            Meaning::Function(routine) | Meaning::Method(_, routine) => {
                let (noun, called) = (self.names[routine].kind.noun(), &self.names[routine].name);
                let message = format!(
                    "`{called}` is a {noun}, which keeps no `{}` between calls",
                    name.text
                );
                let help = format!(
                    "take an output during the call, as in `{called}(..., {} => x);`",
                    name.text
                );
                self.report.refuse(NOT_ACCESSIBLE, span, message, help)
            }
            outer => {
                let spot = self.container(outer, span)?;
                match *self.types.shape(spot.ty) {
                    Shape::Record(unit) | Shape::Interface(unit) => {
                        self.unit_member(spot, unit, name, span)
                    }
                    _ => self.named_bit(spot, name, span),
                }
            }
        }
    }

    /// Something to reach into. A value stands as a variable that cannot be written.
    pub fn container(&mut self, outer: Meaning, span: Span) -> Option<Spot> {
        let value = match outer {
            Meaning::Spot(spot) if !matches!(spot.seat, Seat::Property(..)) => {
                return self.follow(spot);
            }
            Meaning::Spot(spot) if matches!(self.types.shape(spot.ty), Shape::Reference(_)) => {
                return self.follow(spot);
            }
            Meaning::Spot(spot) if self.types.class(spot.ty) == Class::Integer => {
                return Some(spot);
            }
            other => self.as_value(other, span)?,
        };
        let (ty, span) = (value.ty, value.span);
        let place = match value.form {
            Form::Memory(place) => place,
            _ => {
                let (value, mut code) = (self.concrete(value, None), Vec::new());
                let copy = self.temporary_in_frame(value.ty, span);
                self.store(copy.clone(), value, &mut code)?;
                fold::at(fold::after(code, fold::address(self.place_of(copy)?)))
            }
        };
        Some(Spot {
            read_only: Some(ReadOnly::Result),
            ..Spot::in_memory(ty, place, span)
        })
    }

    fn scope_member(&mut self, scope: UnitId, name: &Name, span: Span) -> Option<Meaning> {
        let (unit, key) = (&self.names[scope], key(&name.text));
        let listed = || Some(Symbol::Variable(*unit.listed.get(&key)?.first()?));
        match unit
            .members
            .get(&key)
            .or(unit.items.get(&key))
            .copied()
            .or_else(listed)
        {
            Some(symbol) => self.named_meaning(symbol, name, span),
            None if unit.enum_values.contains_key(&key) => self.name(scope, name, None),
            None if scope == UnitId::LIBRARY => {
                let path = self.report.spell(span);
                self.names
                    .report_missing_library(path.split('.').next()?, &path, span);
                None
            }
            None => self.names.refuse_unknown_member(scope, name),
        }
    }

    /// A value of an enum, or a constant of a block.
    pub fn type_member(&mut self, ty: Ty, name: &Name, span: Span) -> Option<Meaning> {
        if let Some(value) = self.enum_value(ty, name) {
            self.note_enum_value(ty, name);
            return Some(Meaning::Value(Value { span, ..value }));
        }
        let type_name = self.types.name(ty);
        if let Some(unit) = self.types.record(ty) {
            let is_program = self.names[unit].kind == UnitKind::Program;
            return match self.names.use_member(unit, name) {
                None => self.names.refuse_unknown_member(unit, name),
                Some(Symbol::Variable(id)) if is_program || self.placer().folded(id).is_some() => {
                    self.variable_in(id, None, span).map(Meaning::Spot)
                }
                Some(_) if is_program => self.give_up(),
                Some(_) => {
                    let message = format!(
                        "`{type_name}` is a type, and only an instance of it has `{}`",
                        name.text
                    );
                    let help = format!(
                        "declare `my{type_name} : {type_name};` and write `my{type_name}.{}`",
                        name.text
                    );
                    self.report.refuse(UNKNOWN_MEMBER, span, message, help)
                }
            };
        }
        let values = self
            .types
            .values_of(ty)
            .iter()
            .flat_map(|e| &e.values)
            .map(|(name, _)| name.as_str().into())
            .collect::<Vec<_>>();
        let help = match listing(&values).as_str() {
            "" => "only an enum has named values".to_owned(),
            values => format!("its values are {values}"),
        };
        let nearest = self.report.nearest(&name.text, || values);
        let message = format!("{type_name} has no value `{}`", name.text);
        self.report
            .refuse(UNKNOWN_MEMBER, name.span, message, suggest(nearest, help))
    }

    fn unit_member(
        &mut self,
        outer: Spot,
        unit: UnitId,
        name: &Name,
        span: Span,
    ) -> Option<Meaning> {
        let symbol = self.names.use_member(unit, name);
        match symbol.or_else(|| self.names.refuse_unknown_member(unit, name))? {
            Symbol::Variable(id) => {
                self.check_access(Symbol::Variable(id), name.span)?;
                self.member_variable(outer, unit, id, span)
                    .map(Meaning::Spot)
            }
            symbol => {
                let receiver = self.receiver(outer)?;
                self.routine_meaning(receiver, symbol, span)
            }
        }
    }

    fn member_variable(
        &mut self,
        outer: Spot,
        unit: UnitId,
        id: VarId,
        span: Span,
    ) -> Option<Spot> {
        let variable = &self.names[id];
        let (section, home, owner) = (variable.section, variable.home, variable.owner);
        let is_this = outer.root.is_none() && self.body.this.is_some() && self.is_inside(owner);
        if (home == Home::Call && !variable.constant && !is_this)
            || self.names[unit].kind == UnitKind::Interface
        {
            let message = format!("`{}` is not kept in the instance", variable.name);
            return self.report.refuse(
                NOT_ACCESSIBLE,
                span,
                message,
                "declare it in a block's VAR_OUTPUT to read it from outside",
            );
        }
        let barrier = self.write_barrier(&outer, unit, id);
        let (root, local, view) = (outer.root, outer.local, outer.view.clone());
        let record = outer.into_place()?;
        let is_data = matches!(self.names[owner].kind, UnitKind::Struct | UnitKind::Union);
        let bit = is_data
            .then(|| self.placer().offset_of(id).and(self.layout.bit(id)))
            .flatten();
        let mut spot = match (bit, self.layout.constant_at(&record).is_some()) {
            (Some(shift), _) => {
                let byte = fold::field(record, self.placer().offset_of(id)?);
                let whole = Box::new(Spot::in_memory(Ty::BYTE, byte, span));
                Spot::new(Ty::BOOL, Seat::Part { whole, shift }, span)
            }
            (None, true) if home == Home::Member => {
                let ty = Some(self.typer().type_of(id)).filter(|&ty| ty != Ty::ERROR)?;
                Spot::in_memory(ty, fold::field(record, self.placer().offset_of(id)?), span)
            }
            _ => self.variable_in(id, Some(record), span)?,
        };
        // VAR_INPUT CONSTANT binds the block's own code, not its users.
        if section == SectionKind::Input && !is_this {
            spot.read_only = None;
        }
        if self.names[owner].kind == UnitKind::Union {
            let ty = self.typer().type_of(id);
            self.placer().note_bytes_seen(ty);
        }
        spot.read_only = spot.read_only.or(barrier);
        spot.root = root;
        spot.view = spot.view.or(view);
        spot.local = local && home == Home::Member && section != SectionKind::InOut;
        Some(spot)
    }

    /// Why a member may not be written from here.
    fn write_barrier(&self, outer: &Spot, unit: UnitId, id: VarId) -> Option<ReadOnly> {
        let (variable, record) = (&self.names[id], &self.names[unit]);
        if !record.kind.has_instances() || outer.read_only == Some(ReadOnly::Constant) {
            return outer.read_only;
        }
        let in_data_block = outer
            .root
            .is_some_and(|root| self.names[root].data_block.is_some());
        let is_siemens =
            in_data_block || record.optimized.is_some() || self.body.dialect == Dialect::Siemens;
        let is_open = is_siemens || record.kind == UnitKind::Program || variable.access.is_some();
        match variable.section {
            _ if self.is_inside(variable.owner) || in_data_block => None,
            SectionKind::Input | SectionKind::InOut => None,
            SectionKind::Output => Some(ReadOnly::Output),
            _ => (!is_open).then_some(ReadOnly::Internal),
        }
    }

    /// Whether the code being checked belongs to a unit or to one derived from it.
    fn is_inside(&self, unit: UnitId) -> bool {
        let own = self.names.instance_unit(self.body.scope);
        own.is_some_and(|own| self.names.lineage(own).any(|base| base == unit))
    }

    pub fn check_access(&mut self, symbol: Symbol, span: Span) -> Option<()> {
        let (access, owner) = match symbol {
            Symbol::Variable(id) => (self.names[id].access, self.names[id].owner),
            Symbol::Unit(unit) => (self.names[unit].modifiers.access, self.names[unit].parent?),
            Symbol::Type(_) | Symbol::Property(_) => return Some(()),
        };
        let scope = self.body.scope;
        let is_within = |unit| self.names.outwards(scope).any(|outer| outer == unit);
        let word = match access {
            Some(Access::Private) if !is_within(owner) => "PRIVATE",
            Some(Access::Protected) if !is_within(owner) && !self.is_inside(owner) => "PROTECTED",
            Some(Access::Internal) if !is_within(self.names.namespace_of(owner)) => "INTERNAL",
            _ => return Some(()),
        };
        let message = format!(
            "`{}` is {word} in `{}`",
            self.names.describe_symbol(symbol).0,
            self.names[owner].name
        );
        self.report.refuse(
            NOT_ACCESSIBLE,
            span,
            message,
            "make it PUBLIC, or reach it through a public method",
        )
    }

    /// The instance that a block variable or an interface value stands for.
    pub fn receiver(&mut self, spot: Spot) -> Option<Receiver> {
        self.needs_code()?;
        let (shape, exact) = (self.types.shape(spot.ty).clone(), spot.exact);
        match shape {
            Shape::Record(unit) => Some(Receiver {
                variable: spot.leaf.filter(|_| exact),
                address: fold::address(self.place_of(spot)?),
                unit,
                exact,
            }),
            Shape::Interface(unit) => Some(Receiver {
                address: fold::address(fold::deref(self.read(spot)?.into_scalar()?, TAG_SIZE)),
                unit,
                exact: false,
                variable: None,
            }),
            _ => None,
        }
    }

    /// `flags.READY`, where READY is a constant.
    fn named_bit(&mut self, spot: Spot, name: &Name, span: Span) -> Option<Meaning> {
        let (spelt, ty) = (self.report.spell(spot.span), self.types.name(spot.ty));
        let help = match self.types.class(spot.ty) {
            Class::Integer => {
                if let Some(Symbol::Variable(id)) = self.names.find_name(self.body.scope, name)
                    && self.names[id].constant
                    && let Some(constant) = self.variable_spot(id, name.span)
                    && let Some(bit) = self.read(constant)?.as_integer()
                {
                    self.names.note_use(name, Symbol::Variable(id));
                    return self.part(
                        Meaning::Spot(spot),
                        Width::Bit,
                        u32::try_from(bit).unwrap_or(u32::MAX),
                        span,
                    );
                }
                "only structs and instances have members; a bit is picked as `.3`".to_owned()
            }
            Class::Pointer => format!("follow the pointer first: `{spelt}^.{}`", name.text),
            Class::Aggregate => format!("pick an element first: `{spelt}[i].{}`", name.text),
            _ => "only structs and instances have members".to_owned(),
        };
        let message = format!("`{spelt}` is {ty}, which has no member `{}`", name.text);
        self.report.refuse(UNKNOWN_MEMBER, name.span, message, help)
    }

    pub fn part(
        &mut self,
        outer: Meaning,
        width: Width,
        index: u32,
        span: Span,
    ) -> Option<Meaning> {
        let whole = self.container(outer, span)?;
        let ty = Ty::of(type_of_width(width));
        let bits = if width == Width::Bit {
            1
        } else {
            8 * self.placer().size_of(ty)
        };
        let (spelt, whole_name) = (self.report.spell(whole.span), self.types.name(whole.ty));
        if !matches!(self.types.class(whole.ty), Class::Integer | Class::Char) {
            let message = format!("`{spelt}` is {whole_name}, which has no bits to pick");
            return self.report.refuse(
                BAD_OPERAND,
                span,
                message,
                "bits are picked from BYTE, WORD, DWORD, LWORD and integers",
            );
        }
        let count = 8 * self.placer().size_of(whole.ty) / bits;
        if index >= count {
            let message = format!(
                "`{}` lies outside `{spelt}`, which is {whole_name}",
                self.report.spell(span)
            );
            let help = format!(
                "it has {} of that size, counted from 0",
                plural(count as usize, "part")
            );
            return self.report.refuse(BAD_INDEX, span, message, help);
        }
        let (read_only, local) = (whole.read_only, whole.local);
        let (whole, shift) = (Box::new(whole), index * bits);
        Some(Meaning::Spot(Spot {
            read_only,
            local,
            ..Spot::new(ty, Seat::Part { whole, shift }, span)
        }))
    }

    pub fn dereference(&mut self, pointer: Value, span: Span) -> Option<Spot> {
        match *self.types.shape(pointer.ty) {
            Shape::Pointer(target) if target != Ty::ERROR => {
                Some(self.pointee(target, pointer.into_scalar()?, span))
            }
            _ => {
                let message = format!(
                    "`{}` is {}, which `^` cannot follow",
                    self.report.spell(pointer.span),
                    self.types.name(pointer.ty)
                );
                self.report.refuse(
                    BAD_OPERAND,
                    span,
                    message,
                    "`^` is for a POINTER TO or a REF_TO; a REFERENCE TO needs no mark",
                )
            }
        }
    }
}
