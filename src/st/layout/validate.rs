//! Lays out every declaration in users' code, whether or not anything uses it.

use super::Placer;
use crate::diagnostic::codes::calls::{INSTANCE_IN_FUNCTION, SHORT_LIVED};
use crate::diagnostic::codes::objects::ABSTRACT_USED;
use crate::diagnostic::codes::types::NOT_CONSTANT;
use crate::image::Retention;
use crate::st::names::{Home, UnitKind, VarId};
use crate::st::report::MOST_STATE;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::Ty;

impl Placer<'_, '_> {
    pub(super) fn lay_out_declarations(&mut self) {
        for id in self.names.user_types() {
            self.defaults(self.types.known_named(id));
        }
        for id in self.names.user_variables() {
            if self.names.program_of(id).is_none() {
                self.check_variable(id);
            }
        }
    }

    fn check_variable(&mut self, id: VarId) {
        let owner = self.names[id].owner;
        if self.names[id].home == Home::Member {
            let record = self.names.instance_unit(owner).unwrap_or(owner);
            self.record_extent(record);
        }
        self.refuse_stray_offset(id);
        let (ty, variable) = (self.typer().type_of(id), &self.names[id]);
        let (name, span, section) = (&variable.name, variable.span, variable.section);
        if variable.home == Home::Alias {
            if section != SectionKind::External
                && let Some(viewed) = self.typer().alias_target(id)
            {
                self.sight(id, viewed);
            }
            return;
        }
        if section == SectionKind::InOut {
            return;
        }
        if self.extent(ty).size > MOST_STATE {
            self.report.refuse_size::<()>(span);
        }
        let is_late = !self.initial_of(id).late.is_empty();
        if is_late && section == SectionKind::Input && self.names[id].home == Home::Call {
            let message = format!("the initial value of the input `{name}` is not constant");
            self.report.add(
                NOT_CONSTANT,
                span,
                message,
                "use a literal or a VAR CONSTANT",
            );
        }
        self.check_instance(id, ty);
    }

    fn check_instance(&mut self, id: VarId, ty: Ty) {
        let holds_instance = self.extent(ty).holds_instance;
        let variable = &self.names[id];
        let (name, span, type_name) = (variable.name.clone(), variable.span, self.types.name(ty));
        let is_own = matches!(variable.section, SectionKind::Local | SectionKind::Temp);
        let is_call_only = variable.home == Home::Call;
        if is_call_only && variable.retention == Retention::Retain && !variable.constant {
            let message = format!("`{name}` lasts for one call, so RETAIN does not keep it");
            let help = "remove RETAIN, or keep the value in a function block";
            self.report.add(SHORT_LIVED, span, message, help);
        }
        let variable = &self.names[id];
        let owner = &self.names[variable.owner];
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
            return self.report.add(INSTANCE_IN_FUNCTION, span, message, help);
        }
        if holds_instance && is_call_only && is_own {
            let message = format!("the instance `{name}` starts afresh on every call");
            let help =
                "declare it in the block's VAR, or in a method's VAR_INST, to keep its state";
            self.report.add(SHORT_LIVED, span, message, help);
        }
        if let Some(unit) = self.types.record(self.types.innermost(ty))
            && self.names[unit].modifiers.is_abstract
        {
            let message = format!(
                "`{name}` cannot be an instance of the ABSTRACT `{}`",
                self.names[unit].name
            );
            let help = "use a block that extends it, or a REFERENCE TO it";
            self.report.add(ABSTRACT_USED, span, message, help);
        }
    }
}
