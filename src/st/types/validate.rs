//! Checks the type of every declaration in users' code, whether or not anything uses it.

use super::{Class, Shape, Ty, Typer};
use crate::diagnostic::codes::names::BAD_EXTERNAL;
use crate::diagnostic::codes::types::BAD_DECLARATION;
use crate::st::Dialect;
use crate::st::names::{Home, Symbol, VarId};
use crate::st::report::suggest;
use crate::st::syntax::ast::{At, SectionKind};

impl Typer<'_, '_> {
    pub(super) fn check_declarations(&mut self) {
        for id in self.names.user_types() {
            self.named_type(id, self.names[id].declaration.name.span);
        }
        for id in self.names.user_variables() {
            self.check_type_of(id);
        }
        for unit in self.names.user_units() {
            self.check_inheritance(unit);
        }
    }

    fn check_type_of(&mut self, id: VarId) {
        let ty = self.type_of(id);
        self.refuse_stray_generic(id, ty);
        let variable = &self.names[id];
        let (name, span, section) = (variable.name.clone(), variable.span, variable.section);
        if variable.home == Home::Alias {
            self.alias_target(id);
            return;
        }
        if variable.argument.is_some() && ty != Ty::ERROR && self.types.class(ty) != Class::Integer
        {
            let message = format!("the generic constant `{name}` is not an integer");
            self.report
                .add(BAD_DECLARATION, span, message, "declare it as INT or DINT");
            self.types.reject(id);
        }
        if variable.edge.is_some() {
            let is_input = section == SectionKind::Input && variable.home != Home::Call;
            if !is_input || !self.types.same(ty, Ty::BOOL) {
                let message = format!("`{name}` cannot detect an edge");
                let help = "R_EDGE and F_EDGE are for BOOL inputs of a function block or program";
                self.report.add(BAD_DECLARATION, span, message, help);
            }
        }
        let is_open = matches!(
            self.types.shape(self.types.innermost(ty)),
            Shape::OpenArray { .. }
        );
        let is_outermost = self.types.innermost(ty) == ty;
        let is_kept_output = section == SectionKind::Output && self.names[id].home != Home::Call;
        if is_open && !(is_outermost && self.names[id].is_parameter() && !is_kept_output) {
            let message =
                format!("`{name}` has no bounds, and is not given an array to take them from");
            let help = "ARRAY[*] is for in-outs, inputs and a function's outputs; elsewhere write the bounds";
            self.report.add(BAD_DECLARATION, span, message, help);
            self.types.reject(id);
        }
    }

    /// Siemens' ANY is a pointer with another layout, so that dialect has none.
    fn refuse_stray_generic(&mut self, id: VarId, ty: Ty) {
        let variable = &self.names[id];
        let is_allowed = self.names.sources.dialect(variable.span.file) != Dialect::Siemens
            && (variable.section == SectionKind::Input
                || self.names.sources.is_from_codesys(variable.span.file));
        if self.types.is_generic(self.types.innermost(ty)) && !is_allowed {
            let message = format!(
                "`{}` cannot have the generic type {}",
                variable.name,
                self.types.name(ty)
            );
            let help = "name one type, such as LREAL; only an input can be generic, as in CODESYS";
            self.report
                .add(BAD_DECLARATION, variable.span, message, help);
            self.types.reject(id);
        }
    }

    /// The variable that a VAR_EXTERNAL, or one declared AT another, stands for.
    pub fn alias_target(&mut self, id: VarId) -> Option<VarId> {
        let (declaration, owner) = (self.names[id].declaration?, self.names[id].owner);
        let (name, ty) = (&declaration.name, self.type_of(id));
        if let Some(At::Variable(viewed)) = &declaration.at {
            let found = self.names.use_member(owner, viewed);
            let Some(Symbol::Variable(target)) = found.filter(
                |found| matches!(*found, Symbol::Variable(v) if self.names[v].home != Home::Alias),
            ) else {
                let message = format!(
                    "there is no variable `{}` here for `{}` to lie over",
                    viewed.text, name.text
                );
                return self.report.refuse(
                    BAD_DECLARATION,
                    viewed.span,
                    message,
                    "name a variable of the same block",
                );
            };
            if let Some(given) = &declaration.initial {
                let message = format!(
                    "`{}` is only a view, and has no value of its own",
                    name.text
                );
                let help = format!("give the initial value to `{}`", viewed.text);
                self.report
                    .add(BAD_DECLARATION, given.span(), message, help);
            }
            return Some(target);
        }
        let namespace = self.names.namespace_of(owner);
        let target = match self.names.find_name(namespace, name) {
            Some(Symbol::Variable(target)) if self.names[target].home != Home::Alias => target,
            _ if self.names.is_excused(namespace, name) => return None,
            _ => {
                let nearest = self
                    .report
                    .nearest(&name.text, || self.names.names_in(namespace));
                let message = format!("there is no global `{}` for this VAR_EXTERNAL", name.text);
                let help = format!(
                    "declare `{} : {};` in a VAR_GLOBAL",
                    name.text,
                    self.types.name(ty)
                );
                return self.report.refuse(
                    BAD_EXTERNAL,
                    name.span,
                    message,
                    suggest(nearest, help),
                );
            }
        };
        self.names.note_use(name, Symbol::Variable(target));
        let target_ty = self.type_of(target);
        if !self.types.same(ty, target_ty) {
            let [here, there] = [ty, target_ty].map(|ty| self.types.name(ty));
            let message = format!("`{}` is {here} here, but the global is {there}", name.text);
            let help = format!(
                "declare it as at {}",
                self.report.whereabouts(self.names[target].span)
            );
            return self.report.refuse(BAD_EXTERNAL, name.span, message, help);
        }
        Some(target)
    }
}
