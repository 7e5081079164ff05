//! What vendors' tools let pass in code, so that a program that they compile is not refused for a
//! slip that does no harm.

use super::Lowerer;
use super::code::Spot;
use crate::diagnostic::codes::types::OTHER_ENUM;
use crate::st::names::{Symbol, UnitKind, key};
use crate::st::source::Span;
use crate::st::syntax::ast::{Expr, ExprKind, Name};
use crate::st::types::Ty;

impl Lowerer<'_, '_> {
    /// STEP 7 names the block before the data block that it calls, as in `Pump.Pump1()`.
    pub fn is_data_block_of(&mut self, name: &Name, block: &Expr) -> bool {
        let (ExprKind::Name(block) | ExprKind::Quoted { name: block, .. }) = &block.kind else {
            return false;
        };
        let (scope, globals) = (self.body.scope, self.names.namespace_of(self.body.scope));
        let Some(Symbol::Unit(unit)) = self.names.find_name(scope, block) else {
            return false;
        };
        let Some(Symbol::Variable(id)) = self.names.find_member(globals, &key(&name.text)) else {
            return false;
        };
        let ty = self.typer().type_of(id);
        self.names[unit].kind == UnitKind::Block && self.types.record(ty) == Some(unit)
    }

    /// CODESYS and TwinCAT only warn when one enum is given to another, so their own files may.
    pub fn excuse_other_enum(&mut self, span: Span, from: Ty, to: Ty) -> bool {
        let is_excused = self.sources.is_from_codesys(span.file);
        if is_excused {
            let [from, to] = [from, to].map(|ty| self.types.name(ty));
            let message = format!(
                "`{}` is {from}, and its number is taken as {to}",
                self.report.spell(span)
            );
            self.report
                .add(OTHER_ENUM, span, message, "use one enum for both");
        }
        is_excused
    }

    /// CODESYS and TwinCAT bind an enum to an in-out of the type that it is built on.
    pub fn is_enum_as_base(&self, given: &Spot, wanted: Ty) -> bool {
        let base = self
            .types
            .values_of(given.ty)
            .and(self.types.elementary(given.ty));
        self.sources.is_from_codesys(given.span.file) && base.map(Ty::of) == Some(wanted)
    }

    /// The text that `__POUNAME()` or `__POSITION()` stands for.
    pub fn place_in_source(&self, name: &Name) -> Option<String> {
        if name.is("__POUNAME") {
            return Some(self.names.full_name(self.body.scope));
        }
        name.is("__POSITION")
            .then(|| format!("Line {}", self.sources.line(name.span)))
    }
}
