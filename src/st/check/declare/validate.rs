//! Checks every declaration of users' code, whether or not anything uses it.

use crate::diagnostic::codes::calls::{INSTANCE_IN_FUNCTION, NEVER_CALLED, SHORT_LIVED};
use crate::diagnostic::codes::names::BAD_EXTERNAL;
use crate::diagnostic::codes::objects::ABSTRACT_USED;
use crate::diagnostic::codes::types::{BAD_DECLARATION, NOT_CONSTANT};
use crate::image::Retention;
use crate::st::check::Checker;
use crate::st::check::model::{Home, Lazy, Symbol, UnitKind, VarId};
use crate::st::check::report::suggest;
use crate::st::check::storage::MOST_STATE;
use crate::st::check::types::{Shape, Ty};
use crate::st::syntax::ast::{At, SectionKind};

impl Checker<'_> {
    pub fn check_declarations(&mut self) {
        for id in self.model.user_types() {
            let span = self.model[id].declaration.name.span;
            if let Some(ty) = self.named_type(id, span) {
                self.defaults(ty);
            }
        }
        let mut checked = 0;
        while checked < self.model.variable_count() {
            let variables = self.model.user_variables(checked);
            checked = self.model.variable_count();
            for id in variables {
                self.check_variable(id);
            }
        }
        for unit in self.model.user_units() {
            self.check_inheritance(unit);
        }
    }

    fn check_variable(&mut self, id: VarId) {
        let owner = self.model[id].owner;
        if self.model[id].home == Home::Member {
            let record = self.model.instance_unit(owner).unwrap_or(owner);
            self.record_layout(record);
        }
        self.refuse_stray_offset(id);
        let ty = self.type_of(id);
        self.refuse_stray_generic(id, ty);
        let variable = &self.model[id];
        let (name, span, section) = (variable.name.clone(), variable.span, variable.section);
        if variable.home == Home::Alias {
            self.alias_target(id);
            return;
        }
        if variable.edge.is_some() {
            let is_input = section == SectionKind::Input && variable.home != Home::Call;
            if !is_input || !self.types.same(ty, Ty::BOOL) {
                let message = format!("`{name}` cannot detect an edge");
                let help = "R_EDGE and F_EDGE are for BOOL inputs of a function block or program";
                self.report(BAD_DECLARATION, span, message, help);
            }
        }
        let is_open = matches!(
            self.types.shape(self.types.innermost(ty)),
            Shape::OpenArray { .. }
        );
        let is_outermost = self.types.innermost(ty) == ty;
        let is_kept_output = section == SectionKind::Output && self.model[id].home != Home::Call;
        if is_open && !(is_outermost && self.model[id].is_parameter() && !is_kept_output) {
            let message =
                format!("`{name}` has no bounds, and is not given an array to take them from");
            let help = "ARRAY[*] is for in-outs, inputs and a function's outputs; elsewhere write the bounds";
            self.report(BAD_DECLARATION, span, message, help);
            self.model[id].ty = Lazy::Done(Ty::ERROR);
        }
        if section == SectionKind::InOut {
            return;
        }
        if self.layout(ty).size > MOST_STATE {
            self.refuse_size::<()>(span);
        }
        let is_late = !self.initial_of(id).late.is_empty();
        if is_late && section == SectionKind::Input && self.model[id].home == Home::Call {
            let message = format!("the initial value of the input `{name}` is not constant");
            self.report(
                NOT_CONSTANT,
                span,
                message,
                "use a literal or a VAR CONSTANT",
            );
        }
        self.check_instance(id, ty);
    }

    fn check_instance(&mut self, id: VarId, ty: Ty) {
        let holds_instance = self.layout(ty).holds_instance;
        let variable = &self.model[id];
        let (name, span, type_name) = (variable.name.clone(), variable.span, self.types.name(ty));
        let is_own = matches!(variable.section, SectionKind::Local | SectionKind::Temp);
        let is_call_only = variable.home == Home::Call;
        if is_call_only && variable.retention == Retention::Retain && !variable.constant {
            let message = format!("`{name}` lasts for one call, so RETAIN does not keep it");
            let help = "remove RETAIN, or keep the value in a function block";
            self.report(SHORT_LIVED, span, message, help);
        }
        let variable = &self.model[id];
        let owner = &self.model[variable.owner];
        if holds_instance && is_call_only && owner.kind == UnitKind::Function {
            if variable.section == SectionKind::Input {
                return;
            }
            let message = format!(
                "the function `{}` cannot declare `{name}`: an instance of {type_name} needs memory between calls",
                owner.name
            );
            let help = format!(
                "make `{}` a FUNCTION_BLOCK, or pass `{name}` as VAR_IN_OUT",
                owner.name
            );
            return self.report(INSTANCE_IN_FUNCTION, span, message, help);
        }
        if holds_instance && is_call_only && is_own {
            let message = format!("the instance `{name}` starts afresh on every call");
            let help =
                "declare it in the block's VAR, or in a method's VAR_INST, to keep its state";
            self.report(SHORT_LIVED, span, message, help);
        }
        if let Some(unit) = self.types.record(self.types.innermost(ty))
            && self.model[unit].modifiers.is_abstract
        {
            let message = format!(
                "`{name}` cannot be an instance of the ABSTRACT `{}`",
                self.model[unit].name
            );
            let help = "use a block that extends it, or a REFERENCE TO it";
            self.report(ABSTRACT_USED, span, message, help);
        }
    }

    /// The variable that a VAR_EXTERNAL, or one declared AT another, stands for.
    pub fn alias_target(&mut self, id: VarId) -> Option<VarId> {
        let (declaration, owner) = (self.model[id].declaration?, self.model[id].owner);
        let (name, ty) = (&declaration.name, self.type_of(id));
        if let Some(At::Variable(viewed)) = &declaration.at {
            let found = self.use_member(owner, viewed);
            let Some(Symbol::Variable(target)) = found.filter(
                |found| matches!(*found, Symbol::Variable(v) if self.model[v].home != Home::Alias),
            ) else {
                let message = format!(
                    "there is no variable `{}` here for `{}` to lie over",
                    viewed.text, name.text
                );
                return self.refuse(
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
                self.report(BAD_DECLARATION, given.span(), message, help);
            }
            return self.sight(id, target).and(Some(target));
        }
        let namespace = self.namespace_of(owner);
        let target = match self.find_name(namespace, name) {
            Some(Symbol::Variable(target)) if self.model[target].home != Home::Alias => target,
            _ if self.is_excused(namespace, name) => return None,
            _ => {
                let nearest = self.nearest(&name.text, |checker| checker.names_in(namespace));
                let message = format!("there is no global `{}` for this VAR_EXTERNAL", name.text);
                let help = format!(
                    "declare `{} : {};` in a VAR_GLOBAL",
                    name.text,
                    self.types.name(ty)
                );
                return self.refuse(BAD_EXTERNAL, name.span, message, suggest(nearest, help));
            }
        };
        self.model.note_use(name, Symbol::Variable(target));
        let target_ty = self.type_of(target);
        if !self.types.same(ty, target_ty) {
            let [here, there] = [ty, target_ty].map(|ty| self.types.name(ty));
            let message = format!("`{}` is {here} here, but the global is {there}", name.text);
            let help = format!(
                "declare it as at {}",
                self.whereabouts(self.model[target].span)
            );
            return self.refuse(BAD_EXTERNAL, name.span, message, help);
        }
        Some(target)
    }

    pub fn warn_of_idle_instances(&mut self) {
        // Code that had errors, or was not read at all, may have held the call.
        if self.report.has_errors() {
            return;
        }
        for id in self.model.user_variables(0) {
            let variable = &self.model[id];
            let is_given = matches!(variable.section, SectionKind::Input | SectionKind::InOut);
            if let (Some(span), false) = (variable.output_read, variable.driven || is_given) {
                let name = &variable.name;
                let message = format!(
                    "`{name}` is never called, so `{}` never changes",
                    self.spell(span)
                );
                let read = self.sources.text(span).rsplit_once('.');
                let callee = read.map_or(&**name, |(instance, _)| instance.trim());
                let help = format!(
                    "call it on every scan, as in `{callee}(...);`, before reading its outputs"
                );
                self.report(NEVER_CALLED, span, message, help);
            }
        }
    }
}
