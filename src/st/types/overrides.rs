//! Whether a unit agrees with what it inherits, and keeps what it promises.

use super::Typer;
use crate::diagnostic::codes::objects::{BAD_OVERRIDE, NOT_IMPLEMENTED};
use crate::st::names::{Home, Symbol, Unit, UnitId, UnitKind, VarId, key};
use crate::st::source::Span;

impl Typer<'_, '_> {
    pub fn check_inheritance(&mut self, unit: UnitId) {
        let Some(span) = self.names[unit].span else {
            return;
        };
        for routine in self.names[unit].routines.clone() {
            self.check_override(unit, routine);
        }
        if let Some(base) = self.names[unit].base {
            for id in self.names[unit].variables.clone() {
                let (name, span) = self.names.describe_symbol(Symbol::Variable(id));
                let has_path =
                    |id: VarId| matches!(self.names[id].home, Home::Member | Home::Static);
                if let Some(first @ Symbol::Variable(inherited)) =
                    self.names.find_member(base, &key(&name))
                    && has_path(id)
                    && has_path(inherited)
                    && !self.names[inherited].hidden
                    && let Some(span) = span
                {
                    self.names.report_duplicate(&name, span, first);
                }
            }
        }
        if self.names[unit].kind.has_instances() && !self.names.is_incomplete(unit) {
            for ancestor in self.names.ancestors(unit) {
                for promised in self.names[ancestor].routines.clone() {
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
        } = &self.names[routine]
        else {
            return;
        };
        let (name, span, is_override) = (name.clone(), *span, modifiers.is_override);
        let replaced = self.names[unit]
            .base
            .and_then(|base| self.names.counterpart(base, routine));
        match replaced {
            Some(replaced) if self.names[replaced].modifiers.is_final => {
                let message = format!("`{name}` is FINAL in the base, so it cannot be overridden");
                self.report
                    .add(BAD_OVERRIDE, span, message, "rename it, or remove FINAL");
            }
            Some(replaced) if self.names.is_virtual(replaced) => {
                self.check_signature(routine, replaced)
            }
            None if is_override && !self.names.is_incomplete(unit) => {
                let ancestors = self.names.ancestors(unit).into_iter().skip(1);
                if !ancestors
                    .into_iter()
                    .any(|a| self.names.counterpart(a, routine).is_some())
                {
                    let message = format!("`{name}` is marked OVERRIDE, but no base has it");
                    self.report.add(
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

    fn check_promise(&mut self, unit: UnitId, promised: UnitId, span: Span) {
        if !self.names.is_abstract(promised) {
            return;
        }
        match self.names.counterpart(unit, promised) {
            Some(found) if !self.names.is_abstract(found) => self.check_signature(found, promised),
            _ if self.names[unit].modifiers.is_abstract => {}
            _ => {
                let owner = self.names[promised].parent.unwrap_or(unit);
                let part = match self.names[promised].kind {
                    UnitKind::Getter => "the GET of ",
                    UnitKind::Setter => "the SET of ",
                    _ => "",
                };
                let [own, owner, name] =
                    [unit, owner, promised].map(|u| self.names[u].name.clone());
                let message = format!("`{own}` does not implement {part}`{owner}.{name}`");
                let help = format!(
                    "add `{}`, or make `{own}` ABSTRACT",
                    self.signature(promised, &self.names.parameters(promised))
                );
                self.report.add(NOT_IMPLEMENTED, span, message, help);
            }
        }
    }

    fn check_signature(&mut self, routine: UnitId, model: UnitId) {
        if self.names[routine].incomplete || self.names[model].incomplete {
            return;
        }
        let [own, wanted] = [routine, model].map(|unit| {
            let variables = self
                .names
                .parameters(unit)
                .to_vec()
                .into_iter()
                .chain(self.names[unit].result);
            let shapes = variables.map(|id| (self.names[id].section, self.type_of(id)));
            shapes.collect::<Vec<_>>()
        });
        let agree = |(a, b): (&(_, _), &(_, _))| a.0 == b.0 && self.types.same(a.1, b.1);
        if own.len() == wanted.len() && own.iter().zip(&wanted).all(agree) {
            return;
        }
        let owner = self.names[model].parent.unwrap_or(model);
        let (name, owner) = (&self.names[routine].name, &self.names[owner].name);
        let message =
            format!("`{name}` does not have the parameters and result that it has in `{owner}`");
        let help = format!(
            "declare it as `{}`",
            self.signature(model, &self.names.parameters(model))
        );
        if let Some(span) = self.names[routine].span {
            self.report.add(BAD_OVERRIDE, span, message, help);
        }
    }
}
