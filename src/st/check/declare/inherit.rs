//! Links units to their bases, interfaces and namespaces, and checks what they promise.

use crate::diagnostic::codes::names::WRONG_KIND_OF_NAME;
use crate::diagnostic::codes::objects::{BAD_BASE, BAD_OVERRIDE, NOT_IMPLEMENTED};
use crate::st::check::model::{Home, Symbol, Unit, UnitId, UnitKind, VarId, key};
use crate::st::check::storage::MOST_NESTING;
use crate::st::check::types::Shape;
use crate::st::check::{Checker, vendor};
use crate::st::source::Span;
use crate::st::syntax::ast::{Access, QualifiedName};

impl Checker<'_> {
    pub fn link_units(&mut self) {
        for unit in self.model.unit_ids() {
            for using in std::mem::take(&mut self.model[unit].usings) {
                self.link_using(unit, using);
            }
        }
        for unit in self.model.unit_ids() {
            let Some(pou) = self.model[unit].pou else {
                continue;
            };
            let is_interface = self.model[unit].kind == UnitKind::Interface;
            let extended = pou.extends.iter().map(|name| (name, is_interface));
            let implemented = pou.implements.iter().map(|name| (name, true));
            for (name, wants_interface) in extended.chain(implemented) {
                match self.resolve_parent(unit, name, wants_interface) {
                    Some(parent) if self.has_room_for(unit, parent, name) => {
                        self.adopt(unit, parent)
                    }
                    _ => self.model[unit].incomplete = true,
                }
            }
        }
    }

    fn link_using(&mut self, unit: UnitId, using: &QualifiedName) {
        let first = using.qualifiers.first().unwrap_or(&using.name);
        if self.find_item(unit, first).is_none() {
            if !vendor::is_built_in(&first.text) {
                self.report_missing_library(&first.text, &using.to_string(), using.span());
                self.model[unit].incomplete = true;
            }
            return;
        }
        match self.resolve_item(unit, using) {
            Some(Symbol::Unit(used)) if self.model[used].kind == UnitKind::Namespace => {
                self.model[unit].imports.push((first.span.file, used));
            }
            Some(_) => {
                let message = format!("`{using}` is not a namespace");
                self.report(
                    WRONG_KIND_OF_NAME,
                    using.span(),
                    message,
                    "USING takes a NAMESPACE",
                );
            }
            None => {}
        }
    }

    fn adopt(&mut self, unit: UnitId, parent: UnitId) {
        self.model[parent].heirs.push(unit);
        if self.model[parent].kind == UnitKind::Interface {
            return self.model[unit].interfaces.push(parent);
        }
        self.model[unit].base = Some(parent);
        // A block has one ENO, which its oldest base holds.
        if let Some(eno) = self.model[unit].eno.take() {
            self.model[unit].members.remove("eno");
            self.model[unit]
                .variables
                .retain(|&variable| variable != eno);
        }
    }

    fn resolve_parent(
        &mut self,
        unit: UnitId,
        name: &QualifiedName,
        wants_interface: bool,
    ) -> Option<UnitId> {
        let scope = self.namespace_of(unit);
        let is_imported = self.find_item(scope, &name.name).is_none();
        let ty = self.resolve_type_name(name, if is_imported { unit } else { scope })?;
        let own_name = &self.model[unit].name;
        let (message, help) = match *self.types.shape(ty) {
            Shape::Record(parent) | Shape::Interface(parent) if self.model.is_a(parent, unit) => (
                format!("`{own_name}` would inherit from itself through `{name}`"),
                "remove one EXTENDS from the circle",
            ),
            Shape::Interface(parent) if wants_interface => return Some(parent),
            _ if wants_interface => (
                format!("`{name}` is not an interface"),
                "a block EXTENDS a block and IMPLEMENTS an interface",
            ),
            Shape::Record(parent) if self.model[parent].modifiers.is_final => (
                format!("`{name}` is FINAL, so `{own_name}` cannot extend it"),
                "remove FINAL, or hold an instance of it instead",
            ),
            Shape::Record(parent) if self.model[parent].kind.has_instances() => {
                return Some(parent);
            }
            _ => (
                format!("`{name}` is not a function block or class"),
                "a block EXTENDS a block and IMPLEMENTS an interface",
            ),
        };
        self.refuse(BAD_BASE, name.span(), message, help)
    }

    /// Holds inheritance to the nesting limit, in whichever order its links are made.
    pub fn has_room_for(&mut self, heir: UnitId, parent: UnitId, name: &QualifiedName) -> bool {
        let (ancestors, below) = (self.model.ancestors(parent), self.model[heir].generations);
        if below + ancestors.len() as u32 > MOST_NESTING {
            return self.refuse_nesting::<()>(name.span()).is_some();
        }
        for (generations, ancestor) in (below + 1..).zip(ancestors) {
            let known = &mut self.model[ancestor].generations;
            *known = generations.max(*known);
        }
        true
    }

    /// The routine of `unit` that has the name and kind of `routine`: its own or an inherited one.
    pub fn counterpart(&self, unit: UnitId, routine: UnitId) -> Option<UnitId> {
        let Unit { name, kind, .. } = &self.model[routine];
        let name = key(name);
        self.model.lineage(unit).find_map(|unit| {
            match (self.model[unit].members.get(&name)?, kind) {
                (Symbol::Property(property), UnitKind::Getter) => property.get,
                (Symbol::Property(property), UnitKind::Setter) => property.set,
                (&Symbol::Unit(found), UnitKind::Method | UnitKind::Action) => Some(found),
                _ => None,
            }
        })
    }

    pub fn check_inheritance(&mut self, unit: UnitId) {
        let Some(span) = self.model[unit].span else {
            return;
        };
        for routine in self.model[unit].routines.clone() {
            self.check_override(unit, routine);
        }
        if let Some(base) = self.model[unit].base {
            for id in self.model[unit].variables.clone() {
                let (name, span) = self.describe_symbol(Symbol::Variable(id));
                let has_path =
                    |id: VarId| matches!(self.model[id].home, Home::Member | Home::Static);
                if let Some(first @ Symbol::Variable(inherited)) =
                    self.find_member(base, &key(&name))
                    && has_path(id)
                    && has_path(inherited)
                    && !self.model[inherited].hidden
                    && let Some(span) = span
                {
                    self.report_duplicate(&name, span, first);
                }
            }
        }
        if self.model[unit].kind.has_instances() && !self.is_incomplete(unit) {
            for ancestor in self.model.ancestors(unit) {
                for promised in self.model[ancestor].routines.clone() {
                    self.check_promise(unit, promised, span);
                }
            }
        }
    }

    fn check_override(&mut self, unit: UnitId, routine: UnitId) {
        let Unit {
            name,
            span: Some(span),
            modifiers,
            ..
        } = &self.model[routine]
        else {
            return;
        };
        let (name, span, is_override) = (name.clone(), *span, modifiers.is_override);
        let replaced = self.model[unit]
            .base
            .and_then(|base| self.counterpart(base, routine));
        match replaced {
            Some(replaced) if self.model[replaced].modifiers.is_final => {
                let message = format!("`{name}` is FINAL in the base, so it cannot be overridden");
                self.report(BAD_OVERRIDE, span, message, "rename it, or remove FINAL");
            }
            Some(replaced) if self.is_virtual(replaced) => self.check_signature(routine, replaced),
            None if is_override && !self.is_incomplete(unit) => {
                let ancestors = self.model.ancestors(unit).into_iter().skip(1);
                if !ancestors
                    .into_iter()
                    .any(|a| self.counterpart(a, routine).is_some())
                {
                    let message = format!("`{name}` is marked OVERRIDE, but no base has it");
                    self.report(
                        BAD_OVERRIDE,
                        span,
                        message,
                        "check its spelling, or remove OVERRIDE",
                    );
                }
            }
            _ => {}
        }
    }

    /// Whether a routine of the same name in a derived block takes its place.
    pub fn is_virtual(&self, routine: UnitId) -> bool {
        let routine = &self.model[routine];
        routine.modifiers.access != Some(Access::Private)
            && !routine.name.eq_ignore_ascii_case("FB_init")
    }

    pub fn is_abstract(&self, routine: UnitId) -> bool {
        let in_interface = |owner: UnitId| self.model[owner].kind == UnitKind::Interface;
        let routine = &self.model[routine];
        routine.kind.is_member()
            && (routine.modifiers.is_abstract || routine.parent.is_some_and(in_interface))
    }

    fn check_promise(&mut self, unit: UnitId, promised: UnitId, span: Span) {
        if !self.is_abstract(promised) {
            return;
        }
        match self.counterpart(unit, promised) {
            Some(found) if !self.is_abstract(found) => self.check_signature(found, promised),
            _ if self.model[unit].modifiers.is_abstract => {}
            _ => {
                let owner = self.model[promised].parent.unwrap_or(unit);
                let part = match self.model[promised].kind {
                    UnitKind::Getter => "the GET of ",
                    UnitKind::Setter => "the SET of ",
                    _ => "",
                };
                let [own, owner, name] =
                    [unit, owner, promised].map(|u| self.model[u].name.clone());
                let message = format!("`{own}` does not implement {part}`{owner}.{name}`");
                let help = format!(
                    "add `{}`, or make `{own}` ABSTRACT",
                    self.signature(promised)
                );
                self.report(NOT_IMPLEMENTED, span, message, help);
            }
        }
    }

    fn check_signature(&mut self, routine: UnitId, model: UnitId) {
        if self.model[routine].incomplete || self.model[model].incomplete {
            return;
        }
        let [own, wanted] = [routine, model].map(|unit| {
            let variables = self
                .model
                .parameters(unit)
                .to_vec()
                .into_iter()
                .chain(self.model[unit].result);
            let shapes = variables.map(|id| (self.model[id].section, self.type_of(id)));
            shapes.collect::<Vec<_>>()
        });
        let agree = |(a, b): (&(_, _), &(_, _))| a.0 == b.0 && self.types.same(a.1, b.1);
        if own.len() == wanted.len() && own.iter().zip(&wanted).all(agree) {
            return;
        }
        let owner = self.model[model].parent.unwrap_or(model);
        let (name, owner) = (&self.model[routine].name, &self.model[owner].name);
        let message =
            format!("`{name}` does not have the parameters and result that it has in `{owner}`");
        let help = format!("declare it as `{}`", self.signature(model));
        if let Some(span) = self.model[routine].span {
            self.report(BAD_OVERRIDE, span, message, help);
        }
    }
}
