//! EXIT, CONTINUE and GOTO.
//!
//! The IR has no jumps, so a list with labels becomes a loop over its stretches. A jump puts its
//! label's number in one local and leaves loop after loop until it reaches that list.

use std::collections::HashMap;

use crate::diagnostic::codes::statements::{BAD_JUMP, OUTSIDE_LOOP};
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, Expr, LocalId, Scalar, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::names::{Key, key};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Name};

/// Numbers that no label has, for an EXIT or CONTINUE that must first leave a list with labels.
#[derive(Clone, Copy, Debug)]
pub enum Leave {
    Exit = 1,
    Continue = 2,
}

#[derive(Debug)]
enum Level {
    Loop,
    Labels(HashMap<Key, u32>),
}

#[derive(Debug, Default)]
pub struct Jumps {
    levels: Vec<Level>,
    /// Holds the number of the jump under way, or 0.
    pending: Option<LocalId>,
    labels: u32,
}

impl Leave {
    fn kind(self) -> StmtKind {
        match self {
            Self::Exit => StmtKind::Exit,
            Self::Continue => StmtKind::Continue,
        }
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub fn statements(&mut self, statements: &'a [ast::Stmt]) -> Vec<Stmt> {
        let first = self.body.jumps.labels + Leave::Continue as u32 + 1;
        let mut labels = HashMap::new();
        let mut count = 0;
        for statement in statements {
            if let ast::StmtKind::Label(name) = &statement.kind {
                if labels.insert(key(&name.text), first + count).is_some() {
                    let message = format!("there is already a label `{}`", name.text);
                    self.report
                        .add(BAD_JUMP, name.span, message, "rename one of them");
                }
                count += 1;
            }
        }
        if count == 0 {
            return self.plain_statements(statements);
        }
        self.body.jumps.labels += count;
        self.body.jumps.levels.push(Level::Labels(labels));
        let mut pass = Vec::new();
        let stretches =
            statements.split(|statement| matches!(statement.kind, ast::StmtKind::Label(_)));
        for (number, stretch) in (first - 1..).zip(stretches) {
            let mut body = vec![self.set_pending(0)];
            body.extend(self.plain_statements(stretch));
            let is_due = self.pending_is(Comparison::LessOrEqual, number);
            pass.push(self.branch(is_due, body, Vec::new()));
        }
        pass.push(self.stmt(StmtKind::Exit));
        self.body.jumps.levels.pop();

        let is_before = self.pending_is(Comparison::Less, first);
        let is_elsewhere = fold::binary(
            BinaryOp::Or,
            is_before,
            self.pending_is(Comparison::GreaterOrEqual, first + count),
        );
        let body = vec![
            self.stmt(StmtKind::Loop {
                body: pass,
                latch: Vec::new(),
            }),
            self.when(is_elsewhere, StmtKind::Exit),
        ];
        let mut code = vec![self.stmt(StmtKind::Loop {
            body,
            latch: Vec::new(),
        })];
        if let Some(Level::Loop) = self.body.jumps.levels.last() {
            for leave in [Leave::Exit, Leave::Continue] {
                let (is_due, done) = (
                    self.pending_is(Comparison::Equal, leave as u32),
                    self.set_pending(0),
                );
                code.push(self.branch(is_due, vec![done, self.stmt(leave.kind())], Vec::new()));
            }
        }
        self.pass_jump_on(&mut code);
        code
    }

    pub fn loop_body(&mut self, statements: &'a [ast::Stmt]) -> Vec<Stmt> {
        self.body.jumps.levels.push(Level::Loop);
        let code = self.statements(statements);
        self.body.jumps.levels.pop();
        code
    }

    pub fn finish_loop(&mut self, kind: StmtKind, out: &mut Vec<Stmt>) {
        out.push(self.stmt(kind));
        self.pass_jump_on(out);
    }

    /// After a loop that a jump may have left, leaves the next one too.
    fn pass_jump_on(&mut self, out: &mut Vec<Stmt>) {
        if self.body.jumps.labels > 0 && !self.body.jumps.levels.is_empty() {
            let is_jumping = self.pending_is(Comparison::NotEqual, 0);
            out.push(self.when(is_jumping, StmtKind::Exit));
        }
    }

    pub fn leave(&mut self, leave: Leave, span: Span, out: &mut Vec<Stmt>) -> Option<()> {
        match self
            .body
            .jumps
            .levels
            .iter()
            .rev()
            .position(|level| matches!(level, Level::Loop))
        {
            Some(0) => out.push(self.stmt(leave.kind())),
            Some(_) => out.extend([self.set_pending(leave as u32), self.stmt(StmtKind::Exit)]),
            None => {
                let word = if matches!(leave, Leave::Exit) {
                    "EXIT"
                } else {
                    "CONTINUE"
                };
                let help = format!(
                    "{word} belongs in FOR, WHILE or REPEAT; RETURN leaves the whole block"
                );
                return self.report.refuse(
                    OUTSIDE_LOOP,
                    span,
                    format!("{word} is not inside a loop"),
                    help,
                );
            }
        }
        Some(())
    }

    pub fn goto(&mut self, label: &Name, out: &mut Vec<Stmt>) -> Option<()> {
        let number = self
            .body
            .jumps
            .levels
            .iter()
            .rev()
            .find_map(|level| match level {
                Level::Labels(labels) => labels.get(&key(&label.text)).copied(),
                Level::Loop => None,
            });
        let Some(number) = number else {
            let message = format!(
                "there is no label `{}` that this jump can reach",
                label.text
            );
            let help = "a jump may leave an IF, a CASE or a loop, but not enter one";
            return self.report.refuse(BAD_JUMP, label.span, message, help);
        };

        out.extend([self.set_pending(number), self.stmt(StmtKind::Exit)]);
        Some(())
    }

    fn pending(&mut self) -> LocalId {
        let pending = self
            .body
            .jumps
            .pending
            .unwrap_or_else(|| self.body.add_local(Scalar::U32));
        *self.body.jumps.pending.insert(pending)
    }

    fn set_pending(&mut self, number: u32) -> Stmt {
        let pending = self.pending();
        self.set_local(pending, fold::integer(Scalar::U32, number))
    }

    fn pending_is(&mut self, comparison: Comparison, number: u32) -> Expr {
        fold::compare_with(comparison, fold::local(self.pending(), Scalar::U32), number)
    }
}
