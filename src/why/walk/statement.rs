//! Statements, and what each test keeps from running.

use super::expression::{bits_of, whole};
use super::{Flow, Stop, Walked, Walker};
use crate::st::fold;
use crate::st::ir::{Arm, Call, Case, Expr, For, LocalId, Stmt, StmtKind, Target};
use crate::why::trail::{Loop, Seen, Source};

impl Walker<'_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) -> Walked<Flow> {
        let (site, mut flow) = (self.position.site, Flow::Next);
        self.position.depth += 1;
        for (n, statement) in statements.iter().enumerate() {
            self.spend(1)?;
            self.position.site = statement.site;
            if let (Some(_), Some(call)) = (statement.site, self.position.call) {
                self.trail.calls[call as usize].has_lines = true;
            }
            flow = self.statement(&statement.kind)?;
            if flow != Flow::Next {
                self.try_block(self.jumped_after, &statements[n + 1..]);
                break;
            }
        }
        self.position.depth -= 1;
        self.position.site = site;
        Ok(flow)
    }

    /// Whether it would have ended in a jump.
    fn try_block(&mut self, barred_by: Option<u32>, statements: &[Stmt]) -> bool {
        let may_matter = barred_by.is_some() && !statements.is_empty();
        let flow = may_matter.then(|| self.try_out(barred_by, |walker| walker.block(statements)));
        flow.flatten().is_some_and(|flow| flow != Flow::Next)
    }

    fn statement(&mut self, kind: &StmtKind) -> Walked<Flow> {
        let mark = self.pending.len();
        match kind {
            StmtKind::Assign(target, value) => {
                let value = self.expr(value)?;
                let address = match target {
                    Target::Memory(place) => self.aim(place, Some(fold::bytes_in(value.ty)))?,
                    Target::Local(local) => self.local(*local),
                };
                let reads = self.reads_since(mark);
                self.store_number(address, &value, Source::Reads(reads))?;
            }
            StmtKind::StoreText { to, capacity, text } => {
                let (mut bytes, wide) = (self.text(text)?, text.wide);
                let (address, unit) = (self.aim(to, Some(1))?, 1 + usize::from(wide));
                bytes.truncate((*capacity as usize).saturating_mul(unit));
                let value = Seen::Text {
                    bytes: bytes.as_slice().into(),
                    wide,
                };
                bytes.resize(bytes.len() + unit, 0);
                let reads = self.reads_since(mark);
                self.store(address, &bytes, value, Source::Reads(reads))?;
            }
            StmtKind::Copy { to, from, size } => {
                let (from, to) = (self.place(from)?, self.aim(to, Some(*size))?);
                let reads = self.reads_since(mark);
                let bytes = self.bytes(from, *size)?.to_vec();
                self.store(to, &bytes, Seen::Unknown, Source::Copy(from, reads))?;
            }
            StmtKind::Zero { to, size } => {
                let to = self.aim(to, Some(*size))?;
                let zeros = vec![0; self.bytes(to, *size)?.len()];
                let reads = self.reads_since(mark);
                self.store(to, &zeros, Seen::Unknown, Source::Reads(reads))?;
            }
            StmtKind::Call { call, results } => self.call(call, results)?,
            StmtKind::If { arms, otherwise } => return self.choose_arm(arms, otherwise),
            StmtKind::Switch {
                selector,
                cases,
                otherwise,
            } => return self.choose_case(selector, cases, otherwise),
            StmtKind::Loop { body, latch } => loop {
                for part in [body, latch] {
                    if let Some(flow) = self.round(part)? {
                        return Ok(flow);
                    }
                }
            },
            StmtKind::For(header) => return self.count(header),
            StmtKind::Exit => return Ok(self.jump(Flow::Exit)),
            StmtKind::Continue => return Ok(self.jump(Flow::Continue)),
            StmtKind::Return => return Ok(self.jump(Flow::Return)),
            StmtKind::Fault(_) => return Err(Stop::Fault),
        }
        Ok(Flow::Next)
    }

    fn jump(&mut self, flow: Flow) -> Flow {
        self.jumped_after = self.position.guard;
        flow
    }

    fn store_number(&mut self, address: u32, value: &Expr, from: Source) -> Walked<()> {
        let (bits, size) = (bits_of(value), fold::bytes_in(value.ty) as usize);
        let seen = Seen::Number(value.ty, bits);
        self.store(address, &bits.to_le_bytes()[..size], seen, from)
    }

    fn call(&mut self, call: &Call, results: &[LocalId]) -> Walked<()> {
        let mut arguments = Vec::new();
        for argument in &call.arguments {
            let mark = self.pending.len();
            arguments.push((self.expr(argument)?, self.reads_since(mark)));
        }
        let (top, callee) = (self.memory.len(), self.enter(call.function)?);
        for ((value, reads), parameter) in arguments.into_iter().zip(0..) {
            let address = self.local_in(callee, LocalId(parameter));
            self.store_number(address, &value, Source::Reads(reads))?;
        }
        self.run_body(callee)?;
        let module = self.module;
        let function = &module.functions[call.function.0 as usize];
        for (&own, &callers) in function.results.iter().zip(results) {
            let mark = self.pending.len();
            let value = self.load(self.local_in(callee, own), function.locals[own.0 as usize])?;
            self.pending[mark].context.call = callee;
            let (address, reads) = (self.local(callers), self.reads_since(mark));
            self.store_number(address, &value, Source::Reads(reads))?;
        }
        self.memory.truncate(top);
        Ok(())
    }

    /// If an arm could have jumped, its test also guards all that follows the statement.
    fn choose_arm(&mut self, arms: &[Arm], otherwise: &[Stmt]) -> Walked<Flow> {
        let (outer, mut taken, mut may_jump) = (self.position.guard, otherwise, false);
        self.position.depth += 1;
        self.spend(1)?;
        for (n, arm) in arms.iter().enumerate() {
            self.position.site = arm.site;
            let mark = self.pending.len();
            let held = whole(&self.expr(&arm.condition)?)? != 0;
            let test = Some(self.note_test(mark, Some(held)));
            if !held {
                may_jump |= self.try_block(test, &arm.body);
                continue;
            }
            let rest = &arms[n + 1..];
            if !(rest.is_empty() && otherwise.is_empty()) {
                let flow = self.try_out(test, |walker| walker.choose_arm(rest, otherwise));
                may_jump |= flow.is_some_and(|flow| flow != Flow::Next);
            }
            taken = &arm.body;
            break;
        }
        self.position.depth -= 1;
        self.run_chosen(taken, outer, may_jump)
    }

    fn choose_case(&mut self, selector: &Expr, cases: &[Case], otherwise: &[Stmt]) -> Walked<Flow> {
        let (outer, mark) = (self.position.guard, self.pending.len());
        let value = whole(&self.expr(selector)?)?;
        let test = Some(self.note_test(mark, None));
        let has_it = |case: &Case| case.ranges.iter().any(|range| range.contains(&value));
        let chosen = cases.iter().position(has_it).unwrap_or(cases.len());
        let bodies = cases.iter().map(|case| case.body.as_slice());
        let (mut taken, mut may_jump) = (otherwise, false);
        for (n, body) in bodies.chain([otherwise]).enumerate() {
            match n == chosen {
                true => taken = body,
                false => may_jump |= self.try_block(test, body),
            }
        }
        self.run_chosen(taken, outer, may_jump)
    }

    fn run_chosen(&mut self, body: &[Stmt], outer: Option<u32>, may_jump: bool) -> Walked<Flow> {
        let guard = self.position.guard;
        let flow = self.block(body)?;
        if !may_jump && self.position.guard == guard {
            self.position.guard = outer;
        }
        Ok(flow)
    }

    /// One turn of a loop. Gives how the loop ends, if it does.
    fn round(&mut self, body: &[Stmt]) -> Walked<Option<Flow>> {
        self.spend(1)?;
        let guard = self.position.guard;
        let flow = self.block(body)?;
        self.position.guard = guard;
        Ok(match flow {
            Flow::Next | Flow::Continue => None,
            Flow::Exit => Some(Flow::Next),
            Flow::Return => Some(Flow::Return),
        })
    }

    fn count(&mut self, header: &For) -> Walked<Flow> {
        let (mark, ty) = (self.pending.len(), header.start.ty);
        let mut next = whole(&self.expr(&header.start)?)?;
        let end = whole(&self.expr(&header.end)?)?;
        let step = whole(&self.expr(&header.step)?)?;
        let counter = self.target(&header.counter)?;
        let is_past = |next| (step >= 0 && next > end) || (step < 0 && next < end);
        let (id, from) = (self.trail.loops.len(), self.trail.reads.len());
        let guard = self.position.guard;
        let barred_by = match is_past(next) && self.position.site.is_some() {
            true => Some(self.note_test(mark, Some(false))),
            false => None,
        };
        let bounds = from..self.reads_since(mark).end;
        self.trail.loops.push(Loop {
            bounds,
            left_after: None,
        });
        self.position.guard = guard;
        loop {
            self.pending.truncate(mark);
            self.store_number(counter, &fold::integer(ty, next), Source::Counting(id))?;
            if is_past(next) {
                // Only a loop that has not run at all is barred.
                self.try_block(barred_by, &header.body);
                return Ok(Flow::Next);
            }
            if let Some(flow) = self.round(&header.body)? {
                self.trail.loops[id].left_after = self.jumped_after;
                return Ok(flow);
            }
            next = whole(&self.load(counter, ty)?)? + step;
        }
    }
}
