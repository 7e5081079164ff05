//! Follows one function's statements and notes what they write.

use std::collections::HashMap;
use std::mem::take;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::spot::{Base, Bytes, Spot};
use crate::st::fold::bytes_in;
use crate::st::ir::{
    BinaryOp, Call, Expr, ExprKind, For, FunctionId, LocalId, Module, Place, Scalar, Stmt,
    StmtKind, Target, Text, TextKind,
};

/// A longer chain of calls is not followed, so that the stack holds.
const DEEPEST_CALL: u32 = 512;

#[derive(Default)]
pub struct Summary {
    pub ever: Bytes,
    /// Replaced on every call, by a value that does not come from the old one.
    pub certain: Bytes,
    /// The first bytes of what has had its address stored, as for an in-out or a pointer.
    pub lent: Bytes,
}

pub struct Summaries<'a> {
    module: &'a Module,
    known: HashMap<FunctionId, Rc<Summary>>,
    depth: u32,
}

impl<'a> Summaries<'a> {
    pub fn new(module: &'a Module) -> Self {
        Self {
            module,
            known: HashMap::new(),
            depth: 0,
        }
    }

    pub fn of(&mut self, id: FunctionId) -> Rc<Summary> {
        if let Some(summary) = self.known.get(&id) {
            return Rc::clone(summary);
        }
        // A call that comes round to this function again finds it empty.
        self.known.insert(id, Rc::default());
        let function = &self.module.functions[id.0 as usize];
        let body = if self.depth < DEEPEST_CALL {
            function.body.as_slice()
        } else {
            &[]
        };
        self.depth += 1;
        let parameters = (0..function.parameters)
            .map(|index| (LocalId(index), Spot::new(Base::Parameter(index), 0)));
        let mut walk = Walk {
            summaries: self,
            found: Summary::default(),
            addresses: parameters.collect(),
            counters: Vec::new(),
            reads: Vec::new(),
            may_have_left: false,
        };
        walk.block(body);
        let Summary {
            ever,
            certain,
            lent,
        } = walk.found;
        let summary = Rc::new(Summary {
            ever: ever.merged(),
            certain: certain.merged(),
            lent: lent.merged(),
        });
        self.depth -= 1;
        self.known.insert(id, Rc::clone(&summary));
        summary
    }
}

#[derive(PartialEq)]
enum Counter {
    Local(LocalId),
    Memory(Spot),
}

struct Walk<'a, 'b> {
    summaries: &'b mut Summaries<'a>,
    found: Summary,
    addresses: HashMap<LocalId, Spot>,
    /// Of the enclosing FOR loops that step by one between constants.
    counters: Vec<(Counter, RangeInclusive<i128>)>,
    reads: Vec<Spot>,
    /// After a RETURN, EXIT or CONTINUE, no write is certain.
    may_have_left: bool,
}

impl Walk<'_, '_> {
    fn block(&mut self, body: &[Stmt]) {
        body.iter()
            .for_each(|statement| self.statement(&statement.kind));
    }

    /// Returns what `walk` certainly writes, without counting that as certain here.
    fn branch(&mut self, walk: impl FnOnce(&mut Self)) -> Bytes {
        let outer = take(&mut self.found.certain);
        walk(self);
        std::mem::replace(&mut self.found.certain, outer)
    }

    fn one_of<'s>(&mut self, bodies: impl Iterator<Item = &'s Vec<Stmt>>) {
        let each = bodies.map(|body| self.branch(|walk| walk.block(body)));
        let in_all = each.reduce(Bytes::common).unwrap_or_default();
        self.found.certain.extend(in_all);
    }

    fn statement(&mut self, statement: &StmtKind) {
        let reads_before = self.reads.len();
        match statement {
            StmtKind::Assign(Target::Local(local), value) => {
                let address = self.expression(value);
                self.addresses.remove(local);
                self.addresses.extend(address.map(|spot| (*local, spot)));
            }
            StmtKind::Assign(Target::Memory(to), value) => {
                self.operand(value);
                self.write(to, bytes_in(value.ty), reads_before);
            }
            StmtKind::StoreText { to, capacity, text } => {
                self.text(text);
                self.write(to, (capacity + 1) << u32::from(text.wide), reads_before);
            }
            StmtKind::Copy { to, from, size } => {
                self.read(from);
                self.write(to, *size, reads_before);
            }
            StmtKind::Zero { to, size } => self.write(to, *size, reads_before),
            StmtKind::Call { call, .. } => self.call(call),
            StmtKind::If { arms, otherwise } => {
                self.branch(|walk| arms.iter().for_each(|arm| walk.operand(&arm.condition)));
                self.one_of(arms.iter().map(|arm| &arm.body).chain([otherwise]));
            }
            StmtKind::Switch {
                selector,
                cases,
                otherwise,
            } => {
                self.operand(selector);
                self.one_of(cases.iter().map(|case| &case.body).chain([otherwise]));
            }
            StmtKind::Loop { body, latch } => {
                self.branch(|walk| [body, latch].into_iter().for_each(|part| walk.block(part)));
            }
            StmtKind::For(for_loop) => self.for_loop(for_loop),
            StmtKind::Exit | StmtKind::Continue | StmtKind::Return => self.may_have_left = true,
            StmtKind::Fault(_) => {}
        }
    }

    fn for_loop(
        &mut self,
        For {
            counter,
            start,
            end,
            step,
            body,
        }: &For,
    ) {
        [start, end, step]
            .into_iter()
            .for_each(|bound| self.operand(bound));
        if let Target::Memory(place) = counter {
            self.write(place, bytes_in(start.ty), self.reads.len());
        }
        let (Some(counter), Some(start), Some(end), Some(1)) = (
            self.counter(counter),
            constant(start),
            constant(end),
            constant(step),
        ) else {
            self.branch(|walk| walk.block(body));
            return;
        };
        self.counters.push((counter, start..=end));
        let certain = self.branch(|walk| walk.block(body));
        self.counters.pop();
        if start <= end {
            self.found.certain.extend(certain);
        }
    }

    fn counter(&mut self, target: &Target) -> Option<Counter> {
        match target {
            Target::Local(local) => Some(Counter::Local(*local)),
            Target::Memory(place) => self.place(place).map(Counter::Memory),
        }
    }

    fn write(&mut self, to: &Place, size: u32, reads_before: usize) {
        let Some(spot) = self.place(to) else {
            return;
        };
        self.found.ever.add(&spot, 0..size);
        if spot.exact && !self.may_have_left && !self.reads[reads_before..].contains(&spot) {
            self.found.certain.add(&spot, 0..size);
        }
    }

    fn read(&mut self, place: &Place) {
        let spot = self.place(place);
        self.reads.extend(spot);
    }

    fn call(&mut self, call: &Call) {
        let arguments: Vec<_> = call
            .arguments
            .iter()
            .map(|argument| self.expression(argument))
            .collect();
        let callee = self.summaries.of(call.function);
        self.found.ever.add_moved(&callee.ever, &arguments, false);
        self.found.lent.add_moved(&callee.lent, &arguments, false);
        if !self.may_have_left {
            self.found
                .certain
                .add_moved(&callee.certain, &arguments, true);
        }
    }

    fn place(&mut self, place: &Place) -> Option<Spot> {
        match place {
            Place::Static(address) => Some(Spot::new(Base::Image, *address)),
            Place::Frame(_) | Place::Constant(_) => None,
            Place::At(pointer) => self.expression(pointer),
            Place::Deref { pointer, .. } => {
                self.operand(pointer);
                None
            }
            Place::Field { base, offset } => Some(self.place(base)?.plus(*offset)),
            Place::Element {
                array,
                index,
                low,
                count,
                stride,
            } => {
                let array = self.place(array);
                self.operand(index);
                let position =
                    |index: i128| (index - i128::from(*low)).clamp(0, (*count).into()) as u32;
                let known = self
                    .values_of(index)
                    .map(|values| position(*values.start())..position(*values.end() + 1));
                Some(array?.elements(known.clone().unwrap_or(0..*count), *stride, known.is_some()))
            }
        }
    }

    /// Every value that an index takes, if it is a constant or a loop's counter.
    fn values_of(&mut self, index: &Expr) -> Option<RangeInclusive<i128>> {
        match &index.kind {
            ExprKind::Integer(value) => Some(*value..=*value),
            ExprKind::Convert(inner) => self.values_of(inner),
            ExprKind::Load(Target::Memory(Place::Element { .. })) => None,
            ExprKind::Load(target) if !self.counters.is_empty() => {
                let wanted = self.counter(target)?;
                let (_, values) = self
                    .counters
                    .iter()
                    .find(|(counter, _)| *counter == wanted)?;
                Some(values.clone())
            }
            _ => None,
        }
    }

    /// An expression whose value, if it is an address, is lost from sight.
    fn operand(&mut self, expression: &Expr) {
        if let Some(spot) = self
            .expression(expression)
            .filter(|_| expression.ty == Scalar::U32)
        {
            self.found.lent.add(&spot, 0..1);
        }
    }

    /// Returns where the value points, if it is a known address.
    fn expression(&mut self, expression: &Expr) -> Option<Spot> {
        match &expression.kind {
            ExprKind::Integer(_) | ExprKind::Real(_) => {}
            ExprKind::Load(Target::Local(local)) => return self.addresses.get(local).cloned(),
            ExprKind::Load(Target::Memory(place)) => self.read(place),
            ExprKind::Address(place) => return self.place(place),
            ExprKind::Unary(_, inner) | ExprKind::Convert(inner) | ExprKind::Reinterpret(inner) => {
                self.operand(inner)
            }
            ExprKind::Binary(_, left, right) | ExprKind::Compare(_, left, right) => {
                match may_be_address(expression) {
                    true => self.operand(left),
                    false => drop(self.expression(left)),
                }
                self.branch(|walk| walk.operand(right));
            }
            ExprKind::Choose(condition, yes, no) => {
                self.branch(|walk| {
                    [condition, yes, no]
                        .into_iter()
                        .for_each(|part| walk.operand(part))
                });
            }
            ExprKind::After(statements, value) => {
                self.block(statements);
                return self.expression(value);
            }
            ExprKind::Length(text) | ExprKind::FirstUnit(text) | ExprKind::Parse(text, _) => {
                self.text(text)
            }
            ExprKind::Find(left, right) | ExprKind::CompareText(_, left, right) => {
                self.text(left);
                self.text(right);
            }
        }
        None
    }

    fn text(&mut self, text: &Text) {
        match &text.kind {
            TextKind::Variable { place, .. } => self.read(place),
            TextKind::After(statements, _) => self.block(statements),
            _ => {}
        }
        let (texts, numbers) = text.operands();
        texts.iter().for_each(|text| self.text(text));
        numbers.iter().for_each(|number| self.operand(number));
    }
}

/// Whether an operation on an address could give one. QUALITY, for one, only looks it up.
fn may_be_address(operation: &Expr) -> bool {
    match &operation.kind {
        ExprKind::Binary(BinaryOp::And, _, mask) => !matches!(constant(mask), Some(0..=7)),
        ExprKind::Binary(op, ..) => !matches!(op, BinaryOp::Multiply | BinaryOp::ShiftRight),
        _ => false,
    }
}

fn constant(expression: &Expr) -> Option<i128> {
    match expression.kind {
        ExprKind::Integer(value) => Some(value),
        _ => None,
    }
}
