//! Program instances: those that a CONFIGURATION declares, and the one that any other program is.

use super::{Declared, Home, Names, Symbol, UnitId, UnitKind, Var, VarId};
use crate::diagnostic::codes::configuration::BAD_PROGRAM;
use crate::st::report::listing;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, SectionKind};

impl<'a> Names<'a> {
    pub fn user_programs(&self) -> Vec<UnitId> {
        let units = self.user_units().into_iter();
        units
            .filter(|&unit| self[unit].kind == UnitKind::Program)
            .collect()
    }

    pub fn resources(&self) -> Vec<&'a ast::Resource> {
        let configurations = self.configurations.iter().copied();
        configurations.flat_map(|c| &c.resources).collect()
    }

    /// A CONFIGURATION that only holds globals leaves the programs to run as if there were none.
    pub fn is_configured(&self) -> bool {
        self.resources()
            .iter()
            .any(|resource| !resource.programs.is_empty())
    }

    pub(super) fn declare_program_instances(&mut self) {
        let has_programs =
            |c: &&ast::Configuration| c.resources.iter().any(|r| !r.programs.is_empty());
        let running: Vec<_> = self
            .configurations
            .iter()
            .copied()
            .filter(has_programs)
            .collect();
        if let [first, second, ..] = running[..] {
            let message = format!(
                "`{}` is a second CONFIGURATION with programs; `{}` is at {}",
                second.name.text,
                first.name.text,
                self.report.whereabouts(first.name.span)
            );
            let help =
                "one furrow is one PLC: leave one out of the sources, or merge their resources";
            self.report
                .add(BAD_PROGRAM, second.name.span, message, help);
        }
        for instance in self
            .resources()
            .into_iter()
            .flat_map(|resource| &resource.programs)
        {
            let program = match self.resolve_item(UnitId::ROOT, &instance.ty) {
                Some(Symbol::Unit(unit)) if self[unit].kind == UnitKind::Program => unit,
                Some(_) => {
                    let message = format!("`{}` is not a PROGRAM", instance.ty);
                    let help = "declare an instance of it in a PROGRAM, and run that";
                    self.report
                        .add(BAD_PROGRAM, instance.ty.span(), message, help);
                    continue;
                }
                None => continue,
            };
            let id = self.add_instance(
                program,
                &instance.name.text,
                instance.name.span,
                UnitId::ROOT,
            );
            self[program].instances.push(id);
            self[id].retention = instance.retention;
            self.declare_member(UnitId::ROOT, &instance.name, Symbol::Variable(id));
        }
        for program in self.user_programs() {
            let unit = &self[program];
            if let ([], Some(span), Some(scope)) = (&*unit.instances, unit.span, unit.parent) {
                let name = unit.name.clone();
                self[program].own_instance = Some(self.add_instance(program, &name, span, scope));
            }
        }
    }

    /// The program of which a variable is an instance.
    pub fn program_of(&self, id: VarId) -> Option<UnitId> {
        match self[id].declared {
            Declared::Unit(unit) if self[unit].kind == UnitKind::Program => Some(unit),
            _ => None,
        }
    }

    pub fn is_own_instance(&self, id: VarId) -> bool {
        self.program_of(id)
            .is_some_and(|program| self[program].own_instance == Some(id))
    }

    fn add_instance(&mut self, program: UnitId, name: &str, span: Span, scope: UnitId) -> VarId {
        let mut variable = Var::new(name, span, scope, SectionKind::Global, Home::Static);
        variable.declared = Declared::Unit(program);
        self.add_variable(variable)
    }

    /// The instance that a program's own name stands for.
    pub fn sole_instance(&self, program: UnitId, used_at: Option<Span>) -> Option<VarId> {
        let unit = &self[program];
        match *unit.instances.as_slice() {
            [only] => Some(only),
            [] => unit.own_instance,
            _ => {
                let names = listing(unit.instances.iter().map(|&id| &self[id].name));
                let message = format!("the program `{}` has more than one instance", unit.name);
                self.report.refuse(
                    BAD_PROGRAM,
                    used_at?,
                    message,
                    format!("name one of them: {names}"),
                )
            }
        }
    }
}
