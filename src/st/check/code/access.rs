//! Reaching into things: members, bits and what pointers lead to.

use super::{Form, Meaning, ReadOnly, Receiver, Seat, Spot, Value};
use crate::diagnostic::codes::names::{NOT_ACCESSIBLE, UNKNOWN_MEMBER};
use crate::diagnostic::codes::types::{BAD_INDEX, BAD_OPERAND};
use crate::st::Dialect;
use crate::st::check::model::{Home, Symbol, UnitId, UnitKind, Var, VarId, key};
use crate::st::check::report::{listing, plural, suggest};
use crate::st::check::storage::{TAG_SIZE, type_of_width};
use crate::st::check::types::{Class, Shape, Ty};
use crate::st::check::{Checker, fold};
use crate::st::source::Span;
use crate::st::syntax::ast::{Access, Name, SectionKind, Width};

impl Checker<'_> {
    pub fn member(&mut self, outer: Meaning, name: &Name, span: Span) -> Option<Meaning> {
        match outer {
            Meaning::Scope(scope) => self.scope_member(scope, name, span),
            Meaning::Type(ty) => self.type_member(ty, name, span),
            Meaning::Function(routine) | Meaning::Method(_, routine) => {
                let (noun, called) = (self.model[routine].kind.noun(), &self.model[routine].name);
                let message = format!(
                    "`{called}` is a {noun}, which keeps no `{}` between calls",
                    name.text
                );
                let help = format!(
                    "take an output during the call, as in `{called}(..., {} => x);`",
                    name.text
                );
                self.refuse(NOT_ACCESSIBLE, span, message, help)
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
        let (unit, key) = (&self.model[scope], key(&name.text));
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
                let path = self.spell(span);
                self.report_missing_library(path.split('.').next()?, &path, span);
                None
            }
            None => self.refuse_unknown_member(scope, name),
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
            let is_program = self.model[unit].kind == UnitKind::Program;
            return match self.use_member(unit, name) {
                None => self.refuse_unknown_member(unit, name),
                Some(Symbol::Variable(id)) if is_program || self.folded(id).is_some() => {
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
                    self.refuse(UNKNOWN_MEMBER, span, message, help)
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
        let nearest = self.nearest(&name.text, |_| values);
        let message = format!("{type_name} has no value `{}`", name.text);
        self.refuse(UNKNOWN_MEMBER, name.span, message, suggest(nearest, help))
    }

    fn unit_member(
        &mut self,
        outer: Spot,
        unit: UnitId,
        name: &Name,
        span: Span,
    ) -> Option<Meaning> {
        let symbol = self.use_member(unit, name);
        match symbol.or_else(|| self.refuse_unknown_member(unit, name))? {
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
        let variable = &self.model[id];
        let (section, home, owner) = (variable.section, variable.home, variable.owner);
        let is_wired = variable.declaration.is_some_and(|d| d.at.is_some());
        let is_this = outer.root.is_none() && self.body.this.is_some() && self.is_inside(owner);
        if (home == Home::Call && !variable.constant && !is_this)
            || self.model[unit].kind == UnitKind::Interface
        {
            let message = format!("`{}` is not kept in the instance", variable.name);
            return self.refuse(
                NOT_ACCESSIBLE,
                span,
                message,
                "declare it in a block's VAR_OUTPUT to read it from outside",
            );
        }
        if let (SectionKind::Output, Some(instance), false) = (section, outer.leaf, is_wired) {
            self.model[instance].output_read.get_or_insert(span);
        }
        let barrier = self.write_barrier(&outer, unit, id);
        let (root, local, view) = (outer.root, outer.local, outer.view.clone());
        let record = outer.into_place()?;
        let is_data = matches!(self.model[owner].kind, UnitKind::Struct | UnitKind::Union);
        let bit = is_data
            .then(|| self.offset_of(id).and(self.model[id].bit))
            .flatten();
        let mut spot = match (bit, self.storage.constant_at(&record).is_some()) {
            (Some(shift), _) => {
                let byte = fold::field(record, self.offset_of(id)?);
                let whole = Box::new(Spot::in_memory(Ty::BYTE, byte, span));
                Spot::new(Ty::BOOL, Seat::Part { whole, shift }, span)
            }
            (None, true) if home == Home::Member => {
                let ty = Some(self.type_of(id)).filter(|&ty| ty != Ty::ERROR)?;
                Spot::in_memory(ty, fold::field(record, self.offset_of(id)?), span)
            }
            _ => self.variable_in(id, Some(record), span)?,
        };
        // VAR_INPUT CONSTANT binds the block's own code, not its users.
        if section == SectionKind::Input && !is_this {
            spot.read_only = None;
        }
        if self.model[owner].kind == UnitKind::Union {
            let ty = self.type_of(id);
            self.note_bytes_seen(ty);
        }
        spot.read_only = spot.read_only.or(barrier);
        spot.root = root;
        spot.view = spot.view.or(view);
        spot.local = local && home == Home::Member && section != SectionKind::InOut;
        Some(spot)
    }

    /// Why a member may not be written from here.
    fn write_barrier(&self, outer: &Spot, unit: UnitId, id: VarId) -> Option<ReadOnly> {
        let (variable, record) = (&self.model[id], &self.model[unit]);
        if !record.kind.has_instances() || outer.read_only == Some(ReadOnly::Constant) {
            return outer.read_only;
        }
        let in_data_block = outer
            .root
            .is_some_and(|root| self.model[root].data_block.is_some());
        let is_siemens =
            in_data_block || record.optimized.is_some() || self.options.dialect == Dialect::Siemens;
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
        let own = self.model.instance_unit(self.body.scope);
        own.is_some_and(|own| self.model.lineage(own).any(|base| base == unit))
    }

    pub fn check_access(&mut self, symbol: Symbol, span: Span) -> Option<()> {
        let (access, owner) = match symbol {
            Symbol::Variable(id) => (self.model[id].access, self.model[id].owner),
            Symbol::Unit(unit) => (self.model[unit].modifiers.access, self.model[unit].parent?),
            Symbol::Type(_) | Symbol::Property(_) => return Some(()),
        };
        let scope = self.body.scope;
        let is_within = |unit| self.model.outwards(scope).any(|outer| outer == unit);
        let word = match access {
            Some(Access::Private) if !is_within(owner) => "PRIVATE",
            Some(Access::Protected) if !is_within(owner) && !self.is_inside(owner) => "PROTECTED",
            Some(Access::Internal) if !is_within(self.namespace_of(owner)) => "INTERNAL",
            _ => return Some(()),
        };
        let message = format!(
            "`{}` is {word} in `{}`",
            self.describe_symbol(symbol).0,
            self.model[owner].name
        );
        self.refuse(
            NOT_ACCESSIBLE,
            span,
            message,
            "make it PUBLIC, or reach it through a public method",
        )
    }

    pub fn refuse_unknown_member<T>(&mut self, unit: UnitId, name: &Name) -> Option<T> {
        if self.is_incomplete(unit) || self.model.excused.contains(&key(&name.text)) {
            return None;
        }
        let nearest = self.nearest(&name.text, |checker| checker.names_in(unit));
        let variables = self
            .model
            .all_variables(unit)
            .into_iter()
            .map(|id| &self.model[id]);
        let is_shown = |v: &&Var| !v.hidden && (v.is_parameter() || !self.model[unit].library);
        let routines = self.model[unit]
            .routines
            .iter()
            .map(|&routine| &self.model[routine].name);
        let help =
            match listing(variables.filter(is_shown).map(|v| &v.name).chain(routines)).as_str() {
                "" => "declare it there".to_owned(),
                names => format!("it has {names}"),
            };
        let message = match &*self.model[unit].name {
            "" => format!("there is no global `{}`", name.text),
            owner => format!("`{owner}` has no member `{}`", name.text),
        };
        self.refuse(UNKNOWN_MEMBER, name.span, message, suggest(nearest, help))
    }

    /// The instance that a block variable or an interface value stands for.
    pub fn receiver(&mut self, spot: Spot) -> Option<Receiver> {
        self.needs_code()?;
        let (shape, exact) = (self.types.shape(spot.ty).clone(), spot.exact);
        match shape {
            Shape::Record(unit) => Some(Receiver {
                address: fold::address(self.place_of(spot)?),
                unit,
                exact,
            }),
            Shape::Interface(unit) => Some(Receiver {
                address: fold::address(fold::deref(self.read(spot)?.into_scalar()?, TAG_SIZE)),
                unit,
                exact: false,
            }),
            _ => None,
        }
    }

    /// `flags.READY`, where READY is a constant.
    fn named_bit(&mut self, spot: Spot, name: &Name, span: Span) -> Option<Meaning> {
        let (spelt, ty) = (self.spell(spot.span), self.types.name(spot.ty));
        let help = match self.types.class(spot.ty) {
            Class::Integer => {
                if let Some(Symbol::Variable(id)) = self.find_name(self.body.scope, name)
                    && self.model[id].constant
                    && let Some(constant) = self.variable_spot(id, name.span)
                    && let Some(bit) = self.read(constant)?.as_integer()
                {
                    self.model.note_use(name, Symbol::Variable(id));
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
        self.refuse(UNKNOWN_MEMBER, name.span, message, help)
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
            8 * self.size_of(ty)
        };
        let (spelt, whole_name) = (self.spell(whole.span), self.types.name(whole.ty));
        if !matches!(self.types.class(whole.ty), Class::Integer | Class::Char) {
            let message = format!("`{spelt}` is {whole_name}, which has no bits to pick");
            return self.refuse(
                BAD_OPERAND,
                span,
                message,
                "bits are picked from BYTE, WORD, DWORD, LWORD and integers",
            );
        }
        let count = 8 * self.size_of(whole.ty) / bits;
        if index >= count {
            let message = format!(
                "`{}` lies outside `{spelt}`, which is {whole_name}",
                self.spell(span)
            );
            let help = format!(
                "it has {} of that size, counted from 0",
                plural(count as usize, "part")
            );
            return self.refuse(BAD_INDEX, span, message, help);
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
                    self.spell(pointer.span),
                    self.types.name(pointer.ty)
                );
                self.refuse(
                    BAD_OPERAND,
                    span,
                    message,
                    "`^` is for a POINTER TO or a REF_TO; a REFERENCE TO needs no mark",
                )
            }
        }
    }
}
