//! Statements.

use super::Lowerer;
use crate::st::emit::abi::Cause;
use crate::st::emit::flow::Value;
use crate::st::ir::{FaultKind, Stmt, StmtKind};

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn block(&mut self, block: &'a [Stmt]) {
        for stmt in block {
            if !self.b.is_reachable() {
                break;
            }
            let (site, used) = (self.site, self.scratch.used);
            self.move_to(stmt.site);
            self.foresee(0);
            self.statement(&stmt.kind);
            (self.site, self.scratch.used) = (site, used);
        }
    }

    fn statement(&mut self, statement: &'a StmtKind) {
        let innermost = self.activation.loops.last().copied();
        let jump = match statement {
            StmtKind::Exit => innermost.map(|labels| labels.exit),
            StmtKind::Continue => innermost.map(|labels| labels.latch),
            StmtKind::Return => self.activation.end,
            _ => None,
        };
        match statement {
            StmtKind::Assign(target, source) => {
                let value = self.expr(source);
                let slot = self.target(target);
                self.write(slot, source.ty, value);
            }
            StmtKind::StoreText { to, capacity, text } => self.store_text(to, *capacity, text),
            StmtKind::Copy { to, from, size } => {
                let from = self.place(from);
                let to = self.place(to);
                self.copy_whole(to, from, *size);
            }
            StmtKind::Zero { to, size } => {
                let to = self.place(to);
                self.zero(to, *size);
            }
            StmtKind::Call { call, results } => self.call(call, results),
            StmtKind::If { arms, otherwise } => self.if_statement(arms, otherwise),
            StmtKind::Switch {
                selector,
                cases,
                otherwise,
            } => self.switch(selector, cases, otherwise),
            StmtKind::Loop { body, latch } => self.plain_loop(body, latch),
            StmtKind::For(range) => self.for_loop(range),
            StmtKind::Exit | StmtKind::Continue | StmtKind::Return => {
                self.b
                    .jump(jump.expect("the checker refuses EXIT outside a loop"));
            }
            StmtKind::Fault(FaultKind::Index) => self.fault(Cause::Selector, Value::i32(0)),
            StmtKind::Fault(FaultKind::Pointer) => self.fault(Cause::Reference, Value::i32(0)),
        }
    }
}
