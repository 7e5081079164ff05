//! Looks over a stretch of IR before it is lowered.

use crate::image::SystemValue;
use crate::sorting::Ordered;
use crate::st::ir::{
    ConstantId, Expr, ExprKind, FunctionId, LocalId, Place, Stmt, StmtKind, Target, Text, TextKind,
};

#[derive(Default)]
pub struct Survey<'a> {
    /// About how many operations it has, callees aside.
    pub size: usize,
    /// Each call, with the number of loops around it.
    pub calls: Vec<(FunctionId, u32)>,
    /// Sorted.
    pub assigned: Vec<LocalId>,
    pub constants: Vec<ConstantId>,
    pub literals: Vec<&'a [u8]>,
    pub has_loop: bool,
    pub reads_wall_time: bool,
    loop_depth: u32,
}

impl<'a> Survey<'a> {
    pub fn of(parts: &[&'a [Stmt]]) -> Self {
        let mut survey = Self::default();
        for part in parts {
            survey.block(part);
        }
        survey.assigned.order_by_key(|local| local.0);
        survey.assigned.dedup();
        survey
    }

    pub fn assigns(&self, local: LocalId) -> bool {
        let found = self.assigned.binary_search_by_key(&local.0, |l| l.0);
        found.is_ok()
    }

    fn block(&mut self, block: &'a [Stmt]) {
        for stmt in block {
            self.statement(stmt);
        }
    }

    fn repeated(&mut self, block: &'a [Stmt]) {
        self.has_loop = true;
        self.size += 4;
        self.loop_depth += 1;
        self.block(block);
        self.loop_depth -= 1;
    }

    fn statement(&mut self, stmt: &'a Stmt) {
        self.size += 1;
        match &stmt.kind {
            StmtKind::Assign(target, value) => {
                self.target(target);
                self.expr(value);
            }
            StmtKind::StoreText { to, text, .. } => {
                self.place(to);
                self.text(text);
            }
            StmtKind::Copy { to, from, .. } => {
                self.size += 3;
                self.place(to);
                self.place(from);
            }
            StmtKind::Zero { to, .. } => self.place(to),
            StmtKind::Call { call, results } => {
                self.calls.push((call.function, self.loop_depth));
                self.assigned.extend(results);
                for argument in &call.arguments {
                    self.expr(argument);
                }
            }
            StmtKind::If { arms, otherwise } => {
                for arm in arms {
                    self.size += 1;
                    self.expr(&arm.condition);
                    self.block(&arm.body);
                }
                self.block(otherwise);
            }
            StmtKind::Switch {
                selector,
                cases,
                otherwise,
            } => {
                self.expr(selector);
                for case in cases {
                    self.size += case.ranges.len();
                    self.block(&case.body);
                }
                self.block(otherwise);
            }
            StmtKind::Loop { body, latch } => {
                self.repeated(body);
                self.repeated(latch);
            }
            StmtKind::For(range) => {
                self.target(&range.counter);
                for bound in [&range.start, &range.end, &range.step] {
                    self.expr(bound);
                }
                self.repeated(&range.body);
            }
            StmtKind::Exit | StmtKind::Continue | StmtKind::Return | StmtKind::Fault(_) => {}
        }
    }

    fn target(&mut self, target: &'a Target) {
        match target {
            Target::Local(local) => self.assigned.push(*local),
            Target::Memory(place) => self.place(place),
        }
    }

    fn place(&mut self, place: &'a Place) {
        match place {
            Place::Static(at) => self.reads_wall_time |= *at == SystemValue::Utc.address(),
            Place::Frame(_) => {}
            Place::Constant(constant) => self.constants.push(*constant),
            Place::At(address) => self.expr(address),
            Place::Deref { pointer, .. } => {
                self.size += 4;
                self.expr(pointer);
            }
            Place::Field { base, .. } => self.place(base),
            Place::Element { array, index, .. } => {
                if !matches!(index.kind, ExprKind::Integer(_)) {
                    self.size += 5;
                }
                self.place(array);
                self.expr(index);
            }
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Integer(_) | ExprKind::Real(_) | ExprKind::Load(Target::Local(_)) => return,
            ExprKind::Load(Target::Memory(place)) | ExprKind::Address(place) => self.place(place),
            ExprKind::Unary(_, a) | ExprKind::Convert(a) | ExprKind::Reinterpret(a) => self.expr(a),
            ExprKind::Binary(_, a, b) | ExprKind::Compare(_, a, b) => {
                self.expr(a);
                self.expr(b);
            }
            ExprKind::Choose(a, b, c) => {
                self.expr(a);
                self.expr(b);
                self.expr(c);
            }
            ExprKind::After(first, value) => {
                self.block(first);
                self.expr(value);
            }
            ExprKind::Length(a) | ExprKind::FirstUnit(a) | ExprKind::Parse(a, _) => self.text(a),
            ExprKind::Find(a, b) | ExprKind::CompareText(_, a, b) => {
                self.text(a);
                self.text(b);
            }
        }
        self.size += 1;
    }

    fn text(&mut self, whole: &'a Text) {
        self.size += 6;
        match &whole.kind {
            TextKind::Literal(bytes) => self.literals.push(bytes),
            TextKind::Variable { place, .. } => self.place(place),
            TextKind::Concat(parts) => parts.iter().for_each(|part| self.text(part)),
            TextKind::Left { text, length } | TextKind::Right { text, length } => {
                self.text(text);
                self.expr(length);
            }
            TextKind::Mid {
                text,
                length,
                position,
            }
            | TextKind::Delete {
                text,
                length,
                position,
            } => {
                self.text(text);
                self.expr(length);
                self.expr(position);
            }
            TextKind::Insert {
                text,
                insert,
                position,
            } => {
                self.text(text);
                self.text(insert);
                self.expr(position);
            }
            TextKind::Replace {
                text,
                with,
                length,
                position,
            } => {
                self.text(text);
                self.text(with);
                self.expr(length);
                self.expr(position);
            }
            TextKind::Unit(value) | TextKind::Format(value, _) => self.expr(value),
            TextKind::Recode(text) => self.text(text),
            TextKind::After(first, text) => {
                self.block(first);
                self.text(text);
            }
        }
    }
}
