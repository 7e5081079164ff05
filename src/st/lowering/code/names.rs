//! What a name means in code.

use std::rc::Rc;

use super::{Meaning, Mode, ReadOnly, Receiver, Seat, Spot, Value};
use crate::diagnostic::codes::names::{
    AMBIGUOUS_NAME, STARTS_AS_ITSELF, UNKNOWN_NAME, WRONG_KIND_OF_NAME,
};
use crate::diagnostic::codes::objects::NO_INSTANCE;
use crate::diagnostic::codes::types::CONTAINS_ITSELF;
use crate::image::{Elementary, SystemValue};
use crate::st::fold;
use crate::st::ir::{ExprKind, Place, Scalar};
use crate::st::lowering::Lowerer;
use crate::st::names::{EnumOwner, Meant, Symbol, UnitId, UnitKind, VarId, key, vendor};
use crate::st::report::{listing, suggest};
use crate::st::source::Span;
use crate::st::syntax::ast::{Name, attribute};
use crate::st::types::Ty;

impl Lowerer<'_, '_> {
    /// `hint` is the type that the context would like, which tells enums apart.
    pub fn name(&mut self, scope: UnitId, name: &Name, hint: Option<Ty>) -> Option<Meaning> {
        let earlier = self.enum_so_far.and_then(|values| values.value(&name.text));
        if let Some((value, declared)) = earlier {
            self.names.note(name.span, Meant::EnumValue(declared));
            return Some(Meaning::Value(whole_literal(value, name.span)));
        }
        let symbol = self.names.find_name(scope, name);
        if let Some(Symbol::Variable(id)) = symbol {
            self.check_self_reference(id, name)?;
            self.suspect_case(id, name);
        }
        if let Some(value) = hint.and_then(|ty| self.enum_value(ty, name)) {
            let is_hidden = match symbol {
                Some(Symbol::Variable(id)) => {
                    let ty = self.typer().type_of(id);
                    self.types.same(ty, value.ty) || self.types.same(ty, Ty::INT)
                }
                _ => false,
            };
            if !is_hidden {
                self.note_enum_value(value.ty, name);
                return Some(Meaning::Value(value));
            }
        }
        let is_variable = match symbol {
            Some(Symbol::Variable(id)) => {
                let owner = self.names[id].owner;
                owner != UnitId::LIBRARY || self.names[scope].library
            }
            other => matches!(other, Some(Symbol::Property(_))),
        };
        let owners = if is_variable {
            Vec::new()
        } else {
            self.names.find_enum_owners(scope, name)
        };
        match symbol {
            _ if !owners.is_empty() => self
                .bare_enum_value(&owners, name, hint)
                .map(Meaning::Value),
            Some(symbol) => self.named_meaning(symbol, name, name.span),
            None => self
                .built_in_name(name)
                .or_else(|| self.refuse_unknown_name(scope, name, hint)),
        }
    }

    /// A name that is spelt as a global is, and not as the local that it finds, is the likely cause
    /// of any error around it.
    fn suspect_case(&mut self, id: VarId, name: &Name) {
        if *self.names[id].name != *name.text
            && let Some(hidden) = self.names.hidden_by(id, name)
            && *self.names[hidden].name == *name.text
        {
            let (used, own) = (&name.text, &self.names[id].name);
            let help = format!(
                "case is ignored in names, so `{used}` here is the local `{own}`: rename one of them, or write `.{used}` for the global"
            );
            self.report.suspect(name.span, help);
        }
    }

    /// Says so where a declaration names its own variable and plainly means one that it hides.
    fn check_self_reference(&mut self, id: VarId, name: &Name) -> Option<()> {
        let variable = &self.names[id];
        let in_type = self.types.is_resolving(id);
        if !in_type && !self.layout.is_filling(id) {
            return Some(());
        }
        let (own, is_circle) = (Rc::clone(&variable.name), in_type || variable.constant);
        let Some(hidden) = self.names.hidden_by(id, name) else {
            return Some(());
        };
        let hidden = &self.names[hidden];
        let message = format!(
            "`{}` here is the local `{own}` that is being declared, not the `{}` at {}",
            name.text,
            hidden.name,
            self.report.whereabouts(hidden.span)
        );
        let help = format!(
            "case is ignored in names, and a local hides a global: rename one of them, or write `.{}` for the global",
            hidden.name
        );
        let code = if is_circle {
            CONTAINS_ITSELF
        } else {
            STARTS_AS_ITSELF
        };
        self.report.add(code, name.span, message, help);
        (!is_circle).then_some(())
    }

    pub fn enum_value(&self, ty: Ty, name: &Name) -> Option<Value> {
        let (value, _) = self.types.values_of(ty)?.value(&name.text)?;
        Some(Value::scalar(
            ty,
            fold::integer(self.types.scalar(ty)?, value),
            name.span,
        ))
    }

    pub fn note_enum_value(&self, ty: Ty, name: &Name) {
        let values = self.types.values_of(ty);
        if let Some((_, declared)) = values.and_then(|values| values.value(&name.text)) {
            self.names.note(name.span, Meant::EnumValue(declared));
        }
    }

    fn bare_enum_value(
        &mut self,
        owners: &[EnumOwner],
        name: &Name,
        hint: Option<Ty>,
    ) -> Option<Value> {
        let is_open = |owner: &&EnumOwner| match **owner {
            EnumOwner::Type(id) => {
                attribute(&self.names[id].declaration.attributes, "qualified_only").is_none()
            }
            EnumOwner::Variable(_) => true,
        };
        let open: Vec<_> = owners.iter().filter(is_open).copied().collect();
        let owners = if open.is_empty() { owners } else { &open };
        let mut values = Vec::new();
        for &owner in owners {
            let ty = match owner {
                EnumOwner::Type(id) => self.typer().named_type(id, name.span)?,
                EnumOwner::Variable(id) => self.typer().type_of(id),
            };
            values.push(self.enum_value(self.types.innermost(ty), name)?);
        }
        if values.len() == 1 || hint == Some(Ty::ERROR) {
            return values
                .pop()
                .inspect(|value| self.note_enum_value(value.ty, name));
        }
        let choices = listing(
            values
                .iter()
                .map(|v| format!("`{}#{}`", self.types.name(v.ty), name.text)),
        );
        let message = format!("`{}` is a value of more than one enum", name.text);
        self.report.refuse(
            AMBIGUOUS_NAME,
            name.span,
            message,
            format!("write one of {choices}"),
        )
    }

    fn built_in_name(&mut self, name: &Name) -> Option<Meaning> {
        if name.is("NULL") {
            let ty = self.types.pointer(Ty::ERROR);
            return Some(Meaning::Value(Value::scalar(
                ty,
                fold::integer(Scalar::U32, 0),
                name.span,
            )));
        }
        // Siemens' other name for a function's result.
        if let (true, Some(result)) = (name.is("RET_VAL"), self.names[self.body.scope].result) {
            return self.variable_spot(result, name.span).map(Meaning::Spot);
        }
        // Code that runs has been enabled.
        if name.is("EN") && self.body.scope != self.names.namespace_of(self.body.scope) {
            return Some(Meaning::Value(Value::scalar(
                Ty::BOOL,
                fold::boolean(true),
                name.span,
            )));
        }
        let (value, _, ty) = SystemValue::ALL
            .into_iter()
            .find(|(_, known, _)| name.is(known))?;
        Some(Meaning::Spot(Spot {
            read_only: (!value.is_written_by_program()).then_some(ReadOnly::Constant),
            ..Spot::in_memory(Ty::of(ty), Place::Static(value.address()), name.span)
        }))
    }

    fn refuse_unknown_name<T>(
        &mut self,
        scope: UnitId,
        name: &Name,
        hint: Option<Ty>,
    ) -> Option<T> {
        let text = &name.text;
        if Elementary::named(text).is_some() {
            // Beside something already refused, as in Siemens' `TypeOf(#v) = Int`, it may be right.
            if hint == Some(Ty::ERROR) {
                return None;
            }
            let help = format!("to convert a value, write `TO_{}(x)`", text.to_uppercase());
            return self.report.refuse(
                WRONG_KIND_OF_NAME,
                name.span,
                format!("`{text}` is a type, not a value"),
                help,
            );
        }
        let is_quoted = self.sources.text(name.span).starts_with('"');
        let subject = format!("name {text} in {}", if is_quoted { 0 } else { scope.0 });
        if self.names.is_excused(scope, name) || !self.report.is_first(&subject) {
            return None;
        }
        let nearest = self.report.nearest(text, || {
            let scopes = self.names.scopes(scope, name.span);
            let mut names: Vec<_> = scopes.flat_map(|unit| self.names.names_in(unit)).collect();
            let values = hint.and_then(|ty| self.types.values_of(ty));
            names.extend(
                values
                    .iter()
                    .flat_map(|e| &e.values)
                    .map(|(name, _)| Rc::from(&**name)),
            );
            names.extend(["TRUE", "FALSE"].map(Rc::from));
            names
        });
        // A slip in a plain file is likelier than a vendor's variable of much the same name.
        let is_slip = nearest.is_some() && !self.sources.is_from_codesys(name.span.file);
        if !is_slip && self.names.blame_vendor(text, name.span) {
            return None;
        }
        if nearest.is_none() && self.names.is_put_down_to_library(name) {
            return None;
        }
        let is_known = |&ty: &Ty| ![Ty::ERROR, Ty::WHOLE_LITERAL].contains(&ty);
        let ty = self.types.name(hint.filter(is_known).unwrap_or(Ty::INT));
        let help = if is_quoted {
            format!(
                "declare the tag in a VAR_GLOBAL, as in `\"{text}\" : {ty};`, or add its data block to the sources"
            )
        } else {
            format!("declare it between VAR and END_VAR, as in `{text} : {ty};`")
        };
        self.report.refuse(
            UNKNOWN_NAME,
            name.span,
            format!("`{text}` is not declared"),
            suggest(nearest, help),
        )
    }

    /// The name before a dot, which may also be a library's or the stem of a file of globals.
    pub fn qualifier(&mut self, name: &Name) -> Option<Meaning> {
        let (scope, text) = (self.body.scope, &name.text);
        match self.names.find_name(scope, name) {
            Some(symbol) => self.named_meaning(symbol, name, name.span),
            None if self.names.list_aliases.contains(&key(text)) => {
                Some(Meaning::Scope(UnitId::ROOT))
            }
            None if vendor::is_built_in(text) => Some(Meaning::Scope(UnitId::LIBRARY)),
            None if vendor::is_library_name(text)
                || self.report.knows(&format!("library {text}")) =>
            {
                self.names.report_missing_library(text, text, name.span);
                None
            }
            None if self.report.is_first(&format!("type {text}")) => {
                self.refuse_unknown_name(scope, name, None)
            }
            None => None,
        }
    }

    /// As `symbol_meaning`, where `name` is what stands for it in the source.
    pub fn named_meaning(&mut self, symbol: Symbol, name: &Name, span: Span) -> Option<Meaning> {
        self.names.note_use(name, symbol);
        self.symbol_meaning(symbol, span)
    }

    /// What a symbol means when its name stands alone.
    pub fn symbol_meaning(&mut self, symbol: Symbol, span: Span) -> Option<Meaning> {
        match symbol {
            // An instance may have its program's name, and must not hide that one's constants.
            Symbol::Variable(id)
                if self.body.mode != Mode::Code && self.names.program_of(id).is_some() =>
            {
                Some(Meaning::Type(self.typer().type_of(id)))
            }
            Symbol::Variable(id) => {
                self.check_access(symbol, span)?;
                let id = self.names[id].edge.map_or(id, |edge| edge.seen);
                self.variable_spot(id, span).map(Meaning::Spot)
            }
            Symbol::Type(id) => self.typer().named_type(id, span).map(Meaning::Type),
            Symbol::Unit(unit) if !self.names[unit].kind.is_member() => match self.names[unit].kind
            {
                UnitKind::Function => Some(Meaning::Function(unit)),
                UnitKind::Namespace | UnitKind::List => Some(Meaning::Scope(unit)),
                UnitKind::Program if self.body.mode == Mode::Code => {
                    // Inside itself, a program's name means the running instance.
                    if self.names.instance_unit(self.body.scope) == Some(unit) {
                        return self.this(span).map(Meaning::Spot);
                    }
                    let instance = self.names.sole_instance(unit, Some(span))?;
                    self.variable_spot(instance, span).map(Meaning::Spot)
                }
                _ => Some(Meaning::Type(self.types.type_of_unit(unit))),
            },
            Symbol::Unit(_) | Symbol::Property(_) => {
                let this = self.this(span)?;
                let receiver = self.receiver(this)?;
                self.routine_meaning(receiver, symbol, span)
            }
        }
    }

    pub fn routine_meaning(
        &mut self,
        receiver: Receiver,
        symbol: Symbol,
        span: Span,
    ) -> Option<Meaning> {
        match symbol {
            Symbol::Property(property) => {
                let accessor = property.accessors().next()?;
                let value = *self.names[accessor].variables.last()?;
                let ty = Some(self.typer().type_of(value)).filter(|&ty| ty != Ty::ERROR)?;
                Some(Meaning::Spot(Spot::new(
                    ty,
                    Seat::Property(receiver, property),
                    span,
                )))
            }
            Symbol::Unit(routine) => {
                self.check_access(symbol, span)?;
                Some(Meaning::Method(receiver, routine))
            }
            Symbol::Variable(_) | Symbol::Type(_) => None,
        }
    }

    pub fn this(&mut self, span: Span) -> Option<Spot> {
        self.needs_code()?;
        let (Some(unit), Some(place)) = (
            self.names.instance_unit(self.body.scope),
            self.body.this.clone(),
        ) else {
            let message = format!(
                "`{}` needs an instance, and there is none here",
                self.report.spell(span)
            );
            let help = "THIS and SUPER are for the code of a function block and its methods";
            return self.report.refuse(NO_INSTANCE, span, message, help);
        };
        Some(Spot::behind(self.types.type_of_unit(unit), place, span))
    }

    pub fn base_of_this(&mut self, span: Span) -> Option<Spot> {
        let this = self.this(span)?;
        let unit = self.types.record(this.ty)?;
        match self.names[unit].base {
            Some(base) => Some(Spot {
                ty: self.types.type_of_unit(base),
                exact: true,
                ..this
            }),
            None if self.names.is_incomplete(unit) => None,
            None => {
                let message = format!("`{}` has no base for SUPER to reach", self.names[unit].name);
                self.report.refuse(
                    NO_INSTANCE,
                    span,
                    message,
                    "give it one with EXTENDS, or use THIS",
                )
            }
        }
    }
}

pub fn whole_literal(value: i128, span: Span) -> Value {
    let expr = fold::node(Scalar::I64, ExprKind::Integer(value));
    Value::scalar(Ty::WHOLE_LITERAL, expr, span)
}
