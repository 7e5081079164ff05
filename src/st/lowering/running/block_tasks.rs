//! Block instances with a task of their own. Only the task runs one: a call of it passes its
//! inputs and takes its outputs.

use crate::diagnostic::codes::configuration::BAD_TASK;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, FunctionId, Place, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Body, Mode, Receiver, RoutineKind, Spot};
use crate::st::names::{Home, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::source::Span;
use crate::st::syntax::ast::{Name, SectionKind};

#[derive(Clone, Copy, Debug)]
pub struct TaskedBlock {
    /// Where the configuration names it.
    named_at: Span,
    unit: UnitId,
    address: u32,
}

impl Lowerer<'_, '_> {
    pub fn find_tasked_blocks(&mut self) {
        for instance in self.names.resources().into_iter().flat_map(|r| &r.programs) {
            let found = self
                .names
                .find_member(UnitId::ROOT, &key(&instance.name.text));
            let Some(Symbol::Variable(program)) = found else {
                continue;
            };
            for given in &instance.block_tasks {
                let block = self.tasked_block(program, &given.block);
                self.tasked_blocks.extend(block);
            }
        }
    }

    fn tasked_block(&mut self, program: VarId, name: &Name) -> Option<TaskedBlock> {
        let owner = self.names.program_of(program)?;
        let Some(symbol) = self.names.use_member(owner, name) else {
            return self.names.refuse_unknown_member(owner, name);
        };
        let refuse = |lowerer: &mut Self, why: &str, help: &str| {
            let message = format!("`{}` cannot have a task: {why}", name.text);
            lowerer.report.refuse(BAD_TASK, name.span, message, help)
        };
        let Some((id, unit)) = self.own_block(symbol) else {
            let help = "name an instance that the program declares in its VAR";
            return refuse(self, "it is not an instance of a function block", help);
        };
        if (self.names.parameters(unit).iter()).any(|&parameter| self.typer().is_bound(parameter)) {
            let help = "make that parameter an input, or reach the variable as a global";
            return refuse(self, "a task has no variable for its VAR_IN_OUT", help);
        }
        let address =
            (self.placer().address_of(program)?).saturating_add(self.placer().offset_of(id)?);
        if (self.tasked_blocks.iter()).any(|block| block.address == address) {
            return refuse(self, "it has one already", "remove one of them");
        }
        Some(TaskedBlock {
            named_at: name.span,
            unit,
            address,
        })
    }

    /// The variable and its type, if it is an instance that lies in the program's own memory.
    fn own_block(&mut self, symbol: Symbol) -> Option<(VarId, UnitId)> {
        let Symbol::Variable(id) = symbol else {
            return None;
        };
        let ty = self.typer().type_of(id);
        let (unit, variable) = (self.types.record(ty)?, &self.names[id]);
        let is_own = variable.home == Home::Member && variable.section != SectionKind::InOut;
        (is_own && self.names[unit].kind == UnitKind::Block).then_some((id, unit))
    }

    /// What the task runs.
    pub(super) fn block_entry(&mut self, name: &Name) -> Option<FunctionId> {
        let blocks = &self.tasked_blocks;
        let block = *blocks.iter().find(|block| block.named_at == name.span)?;
        let id = self.routines.id(RoutineKind::BlockEntry(block.address));
        let (code, body) = self.within(Body::new(UnitId::ROOT, Mode::Code), |lowerer| {
            lowerer.body.site = lowerer.site(name.span);
            let ty = lowerer.types.type_of_unit(block.unit);
            let spot = Spot::in_memory(ty, Place::Static(block.address), name.span);
            lowerer.call_instance(spot, &[], name.span)
        });
        self.routines
            .define(id, &name.text, body, code.unwrap_or_default());
        Some(id)
    }

    /// Makes the run of a body skip the instances that only their tasks may run. It goes by
    /// address, because one program's code serves instances with and without such a task.
    pub fn unless_tasked(&mut self, receiver: &Receiver, run: Vec<Stmt>) -> Vec<Stmt> {
        let is_entry = self.body.scope == UnitId::ROOT;
        let is_other = (self.tasked_blocks.iter())
            .filter(|block| !is_entry && self.names.is_a(block.unit, receiver.unit))
            .map(|block| {
                fold::compare_with(
                    Comparison::NotEqual,
                    receiver.address.clone(),
                    block.address,
                )
            });
        match fold::joined(BinaryOp::And, is_other.collect()) {
            Some(is_other) => vec![self.branch(is_other, run, Vec::new())],
            None => run,
        }
    }
}
