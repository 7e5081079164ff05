//! Finds each write that a later one is certain to replace within the scan.
//!
//! Each statement is summed up by its [`Effect`], and each routine once.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::super::code::Code;
use super::super::place::{self, Place};
use super::super::walk::{call, given, is_zero, last_name, literal, parts};
use super::reads::Reads;
use crate::sorting::IntoMap;
use crate::st::syntax::ast::*;

#[derive(Clone, Copy)]
pub struct Write<'a> {
    pub target: &'a Expr,
    /// `None` for a block's output.
    value: Option<&'a Expr>,
    time: u32,
    /// It depends on the value that it replaces, as in `valve := valve AND safe`.
    pub refines: bool,
    is_in_branch: bool,
}

#[derive(Clone, Default)]
pub struct Effect<'a> {
    /// A write to each place that may be the last.
    pub last: BTreeMap<Place, Write<'a>>,
    /// The same, for those after which the rest of the body may be skipped.
    before_leaving: BTreeMap<Place, Write<'a>>,
    /// The first write to each place that is certain to be written.
    certain: BTreeMap<Place, Write<'a>>,
    may_leave: bool,
}

pub struct Replaced<'a> {
    pub place: Place,
    pub first: &'a Expr,
    pub second: &'a Expr,
    /// The first value may have served the program in between.
    pub was_read: bool,
}

pub struct Flow<'a> {
    code: &'a Code<'a>,
    pub replaced: Vec<Replaced<'a>>,
    /// By routine. One that is being worked out has no effect yet.
    effects: HashMap<usize, Rc<Effect<'a>>>,
    reads: Reads<'a>,
    /// Changes wherever a subscript may.
    stretch: u32,
}

impl<'a> Flow<'a> {
    pub fn new(code: &'a Code<'a>) -> Self {
        Self {
            code,
            replaced: Vec::new(),
            effects: HashMap::new(),
            reads: Reads::default(),
            stretch: 1,
        }
    }

    pub fn routine(&mut self, index: usize) -> Rc<Effect<'a>> {
        if let Some(known) = self.effects.get(&index) {
            return Rc::clone(known);
        }
        self.effects.insert(index, Rc::default());
        let routine = &self.code.routines[index];
        let mut effect = self.body(routine.body, routine.unit);
        effect.last.append(&mut effect.before_leaving);
        effect.may_leave = false;
        let effect = Rc::new(effect);
        self.effects.insert(index, Rc::clone(&effect));
        effect
    }

    fn body(&mut self, body: &'a [Stmt], unit: &Pou) -> Effect<'a> {
        let mut all = Effect::default();
        for statement in body {
            self.reads.now += 1;
            let began = self.reads.now;
            let mut next = self.statement(statement, unit);
            next.certain
                .retain(|place, it| !it.refines && self.reads.last(place) < began);
            for (place, write) in &mut next.last {
                write.refines |= self.reads.last(place) >= began;
            }
            for (place, second) in next.certain {
                if let Some(first) = all.last.remove(&place) {
                    self.note_replaced(&place, first, second);
                }
                if !all.may_leave {
                    all.certain.entry(place).or_insert(second);
                }
            }
            for (place, write) in next.last {
                all.last.entry(place).or_insert(write);
            }
            all.before_leaving.extend(next.before_leaving);
            if next.may_leave {
                all.may_leave = true;
                all.before_leaving.extend(std::mem::take(&mut all.last));
            }
        }
        all
    }

    fn note_replaced(&mut self, place: &Place, first: Write<'a>, second: Write<'a>) {
        let is_default = |value| is_zero(value) || literal(value).is_some() && second.is_in_branch;
        let is_cleared_first = !first.is_in_branch && first.value.is_some_and(is_default);
        if !is_cleared_first && first.target.span != second.target.span {
            self.replaced.push(Replaced {
                place: place.clone(),
                first: first.target,
                second: second.target,
                was_read: self.reads.last(place).max(self.reads.last_call) > first.time,
            });
        }
    }

    fn statement(&mut self, statement: &'a Stmt, unit: &Pou) -> Effect<'a> {
        let mut effect = Effect::default();
        if let Some((callee, arguments)) = call(statement) {
            return self.call(callee, arguments, unit);
        }
        match &statement.kind {
            StmtKind::Assign(it) if it.op == AssignOp::Bind => {}
            StmtKind::Assign(it) => {
                match it.op {
                    AssignOp::Compound(_) => {
                        self.reads
                            .feed(self.code, &it.target, &[&it.target, &it.value])
                    }
                    _ => self.reads.feed(self.code, &it.target, &[&it.value]),
                }
                self.write(&mut effect, &it.target, Some(&it.value));
                if matches!(it.op, AssignOp::Set | AssignOp::Reset) {
                    effect = either([effect, Effect::default()]);
                }
            }
            StmtKind::Exit | StmtKind::Continue | StmtKind::Return => effect.may_leave = true,
            StmtKind::Goto(_) | StmtKind::Label(_) => effect.may_leave = true,
            kind => {
                let (own, bodies) = parts(statement);
                for expr in own {
                    self.reads.read(self.code, expr);
                }
                let is_loop = !matches!(kind, StmtKind::If { .. } | StmtKind::Case { .. });
                self.stretch += u32::from(is_loop);
                let mut ways: Vec<_> = bodies.into_iter().map(|it| self.body(it, unit)).collect();
                self.stretch += u32::from(is_loop);
                ways.extend(is_loop.then(Effect::default));
                effect = either(ways);
            }
        }
        effect
    }

    fn call(&mut self, callee: &'a Expr, arguments: &'a [Argument], unit: &Pou) -> Effect<'a> {
        let is_output = |it: &&Argument| matches!(it.kind, ArgumentKind::Output { .. });
        let inputs = arguments.iter().filter(|it| !is_output(it));
        let values: Vec<_> = inputs.filter_map(given).collect();
        self.reads.feed(self.code, callee, &values);
        self.reads.read(self.code, callee);
        let mut effect = self.effect_of(callee, unit);
        for target in arguments.iter().filter(is_output).filter_map(given) {
            self.write(&mut effect, target, None);
        }
        self.stretch += 1;
        let is_enabling =
            |it: &Argument| matches!(&it.kind, ArgumentKind::Input { name, .. } if name.is("EN"));
        match arguments.iter().any(is_enabling) {
            true => either([effect, Effect::default()]),
            false => effect,
        }
    }

    /// What a call does to the variables that its caller knows by the same names.
    fn effect_of(&mut self, callee: &Expr, unit: &Pou) -> Effect<'a> {
        let code = self.code;
        let Some(name) = last_name(callee) else {
            self.reads.last_call = self.reads.now;
            return Effect::default();
        };
        let block = code.variable(name).and_then(|it| it.block.as_ref());
        if block.is_some_and(|block| block.in_library) {
            return Effect::default();
        }
        let is_bare = matches!(callee.kind, ExprKind::Name(_));
        let own = code
            .routine(&unit.name.text, &name.text)
            .filter(|_| is_bare && block.is_none());
        let other = || match block {
            Some(block) => code.routine(&block.name, ""),
            None => code.routine(&name.text, "").filter(|_| is_bare),
        };
        let found = own.or_else(other).map(|index| self.routine(index));
        self.reads.now += 1;
        self.reads.last_call = self.reads.now;
        let mut effect = Effect::default();
        if let Some(found) = found {
            let is_shared =
                |(place, _): &(&Place, &Write)| super::is_shared(code, place, own.is_some());
            let timed = |(place, write): (&Place, &Write<'a>)| {
                (
                    place.clone(),
                    Write {
                        time: self.reads.now,
                        ..*write
                    },
                )
            };
            effect.last = found.last.iter().filter(is_shared).map(timed).into_map();
            effect.certain = found.certain.iter().filter(is_shared).map(timed).into_map();
        }
        effect
    }

    fn write(&mut self, effect: &mut Effect<'a>, target: &'a Expr, value: Option<&'a Expr>) {
        let Some(place) = place::of(self.code, target, self.stretch) else {
            return;
        };
        self.stretch += u32::from(place.len() == 1);
        let write = Write {
            target,
            value,
            time: self.reads.now,
            refines: false,
            is_in_branch: false,
        };
        effect.certain.insert(place.clone(), write);
        effect.last.insert(place, write);
    }
}

/// The effect of taking just one of these ways.
fn either<'a>(ways: impl IntoIterator<Item = Effect<'a>>) -> Effect<'a> {
    let mut ways = ways.into_iter();
    let mut all = ways.next().unwrap_or_default();
    for way in ways {
        all.certain
            .retain(|place, _| way.certain.contains_key(place));
        for (place, write) in way.last {
            all.last.entry(place).or_insert(write);
        }
        all.before_leaving.extend(way.before_leaving);
        all.may_leave |= way.may_leave;
    }
    for write in all.last.values_mut().chain(all.certain.values_mut()) {
        write.is_in_branch = true;
    }
    all
}
