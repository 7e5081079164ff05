//! Follows a program's statements into each call, and notes the bytes that they touch.

mod expression;

use std::collections::{HashMap, HashSet};
use std::mem::{replace, take};
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use super::Obstacle;
use super::address::Address;
use super::memory::Memory;
use crate::st::fold::bytes_in;
use crate::st::ir::{
    Case, Expr, ExprKind, FaultKind, For, FunctionId, LocalId, Module, Place, Scalar, SiteId, Stmt,
    StmtKind, Target,
};

const DEEPEST_CALL: u32 = 512;
/// For each program, so that following calls which fan out without end does end.
const MOST_STATEMENTS: u32 = 20_000_000;

#[derive(Default)]
pub struct Found {
    pub writes: Vec<Range<u32>>,
    pub reads: Vec<Range<u32>>,
    /// The first.
    pub obstacle: Option<(Obstacle, Option<SiteId>)>,
}

/// What holds one value while a function runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Local(LocalId),
    Frame(u32),
    State(u32),
}

/// What is known inside one call.
#[derive(Default)]
struct Scope {
    addresses: HashMap<Holder, Address>,
    /// Each holder that has been assigned, in order.
    assigned: Vec<Holder>,
    /// Of the enclosing FOR loops that count between constants.
    counters: Vec<(Holder, RangeInclusive<i128>)>,
}

pub struct Walk<'a, 'b> {
    module: &'a Module,
    memory: &'a mut Memory<'b>,
    found: Found,
    followed: HashSet<(FunctionId, Vec<Address>)>,
    scope: Scope,
    /// The user's statement that is being followed.
    site: Option<SiteId>,
    depth: u32,
    statements: u32,
}

impl<'a, 'b> Walk<'a, 'b> {
    pub fn new(module: &'a Module, memory: &'a mut Memory<'b>) -> Self {
        Self {
            module,
            memory,
            found: Found::default(),
            followed: HashSet::new(),
            scope: Scope::default(),
            site: None,
            depth: 0,
            statements: 0,
        }
    }

    pub fn through(mut self, entries: &[FunctionId]) -> Found {
        (entries.iter()).for_each(|entry| self.call(*entry, Vec::new()));
        self.found
    }

    fn give_up(&mut self, obstacle: Obstacle) {
        self.found.obstacle.get_or_insert((obstacle, self.site));
    }

    fn call(&mut self, id: FunctionId, arguments: Vec<Address>) {
        if self.depth == DEEPEST_CALL {
            return self.give_up(Obstacle::TooManyCalls);
        } else if !self.followed.insert((id, arguments.clone())) {
            return;
        }
        let parameters = (0..).map(|index| Holder::Local(LocalId(index)));
        let inner = Scope {
            addresses: parameters.zip(arguments).collect(),
            ..Scope::default()
        };
        let (outer, module) = (replace(&mut self.scope, inner), self.module);
        self.depth += 1;
        self.block(&module.functions[id.0 as usize].body);
        self.depth -= 1;
        self.scope = outer;
    }

    fn block(&mut self, body: &[Stmt]) {
        let outer = self.site;
        for statement in body {
            self.site = statement.site.or(outer);
            if self.statements == MOST_STATEMENTS {
                return self.give_up(Obstacle::TooManyCalls);
            }
            self.statements += 1;
            self.statement(&statement.kind);
        }
        self.site = outer;
    }

    /// For code that may not run: what it assigns is unknown afterwards.
    fn maybe(&mut self, walk: impl FnOnce(&mut Self)) {
        let before = self.scope.assigned.len();
        walk(self);
        for holder in &self.scope.assigned[before..] {
            self.scope.addresses.remove(holder);
        }
    }

    /// For a loop, whose later passes start from less than the first one knew.
    fn repeatedly(&mut self, parts: &[&[Stmt]]) {
        loop {
            let known = self.scope.addresses.len();
            (parts.iter()).for_each(|part| self.maybe(|walk| walk.block(part)));
            if self.scope.addresses.len() == known {
                return;
            }
        }
    }

    fn assign(&mut self, holder: Holder, value: Address) {
        self.scope.assigned.push(holder);
        match value {
            Address::Unknown => self.scope.addresses.remove(&holder),
            value => self.scope.addresses.insert(holder, value),
        };
    }

    fn held_by(&self, holder: Holder) -> Address {
        (self.scope.addresses.get(&holder).cloned()).unwrap_or(Address::Unknown)
    }

    /// The same address, as code outside this call sees it.
    fn passed_on(&self, address: Address) -> Address {
        let Address::Frame(offset) = address else {
            return address;
        };
        match self.held_by(Holder::Frame(offset)) {
            Address::Unknown => Address::outside(),
            bound => Address::Binding(Rc::new(bound)),
        }
    }

    fn statement(&mut self, statement: &StmtKind) {
        match statement {
            StmtKind::Assign(target, value) => {
                let address = self.expression(value);
                self.store(target, value.ty, address);
            }
            StmtKind::StoreText { to, capacity, text } => {
                self.text(text);
                let (to, size) = (self.place(to), (capacity + 1) << u32::from(text.wide));
                self.write(&to, 0);
                if let Address::State(places) = &to {
                    let text = |at: &u32| *at..at + self.memory.text_size(*at, size);
                    self.found.writes.extend(places.exact.iter().map(text));
                }
            }
            StmtKind::Copy { to, from, size } => {
                self.read(from, *size);
                let to = self.place(to);
                self.write(&to, *size);
                if let Address::State(places) = &to {
                    (places.bytes(*size)).for_each(|bytes| self.memory.overwrite(&bytes));
                }
            }
            StmtKind::Zero { to, size } => {
                let to = self.place(to);
                self.write(&to, *size);
            }
            StmtKind::Call { call, results } => {
                let mut arguments = Vec::new();
                for argument in &call.arguments {
                    let address = self.expression(argument);
                    arguments.push(self.passed_on(address));
                }
                self.call(call.function, arguments);
                for result in results {
                    self.assign(Holder::Local(*result), Address::Unknown);
                }
            }
            StmtKind::If { arms, otherwise } => self.maybe(|walk| {
                for arm in arms {
                    walk.site = arm.site.or(walk.site);
                    walk.expression(&arm.condition);
                    walk.maybe(|walk| walk.block(&arm.body));
                }
                walk.block(otherwise);
            }),
            StmtKind::Switch {
                selector,
                cases,
                otherwise,
            } => {
                self.expression(selector);
                match dispatched_on(selector, otherwise) {
                    Some(receiver) => self.dispatch(receiver, cases),
                    None => (cases.iter().map(|case| &case.body).chain([otherwise]))
                        .for_each(|body| self.maybe(|walk| walk.block(body))),
                }
            }
            StmtKind::Loop { body, latch } => self.repeatedly(&[body, latch]),
            StmtKind::For(for_loop) => self.for_loop(for_loop),
            StmtKind::Exit | StmtKind::Continue | StmtKind::Return | StmtKind::Fault(_) => {}
        }
    }

    /// An instance keeps its class, so only that class's method runs on it.
    fn dispatch(&mut self, receiver: Holder, cases: &[Case]) {
        let (all, module) = (self.held_by(receiver), self.module);
        let class_at = |at: u32| {
            let tag = module.initial_state.get(at as usize..)?.first_chunk()?;
            let tag = i128::from(u32::from_le_bytes(*tag));
            (cases.iter()).position(|case| case.ranges.iter().any(|tags| tags.contains(&tag)))
        };
        for (index, case) in cases.iter().enumerate() {
            if let Address::State(places) = &all {
                let is_its = |at: &u32| class_at(*at).is_none_or(|class| class == index);
                let its: Vec<_> = places.exact.iter().copied().filter(is_its).collect();
                if its.is_empty() && places.within.ranges().is_empty() && !places.or_outside {
                    continue;
                }
                self.assign(receiver, places.with_exact(its.into_iter()));
            }
            self.maybe(|walk| walk.block(&case.body));
        }
        self.assign(receiver, all);
    }

    fn for_loop(&mut self, for_loop: &For) {
        let For {
            counter,
            start,
            end,
            step,
            body,
        } = for_loop;
        for bound in [start, end, step] {
            self.expression(bound);
        }
        self.store(counter, start.ty, Address::Unknown);
        let bounds = self.values_of(start).zip(self.values_of(end));
        let Some((holder, (first, last))) = self.holder_of(counter).zip(bounds) else {
            return self.repeatedly(&[body]);
        };
        // It is followed as if the body left the counter alone, and again if that proves wrong.
        let values = *first.start().min(last.start())..=*first.end().max(last.end());
        let (written, assigned) = (self.found.writes.len(), self.scope.assigned.len());
        let followed = take(&mut self.followed);
        self.scope.counters.push((holder, values));
        self.repeatedly(&[body]);
        self.scope.counters.pop();
        self.followed.extend(followed);
        let is_meddled_with = match holder {
            Holder::State(at) => (self.found.writes[written..].iter())
                .any(|bytes| bytes.start < at + bytes_in(start.ty) && at < bytes.end),
            _ => self.scope.assigned[assigned..].contains(&holder),
        };
        if is_meddled_with {
            self.repeatedly(&[body]);
        }
    }

    fn store(&mut self, target: &Target, ty: Scalar, value: Address) {
        let place = match target {
            Target::Local(local) => return self.assign(Holder::Local(*local), value),
            Target::Memory(place) => place,
        };
        let (to, value) = (self.place(place), self.passed_on(value));
        self.write(&to, bytes_in(ty));
        match to {
            Address::Frame(offset) => self.assign(Holder::Frame(offset), value),
            Address::State(places) if ty == Scalar::U32 => self.memory.store(&places, &value),
            _ => {}
        }
    }

    fn write(&mut self, to: &Address, size: u32) {
        match to {
            Address::Unknown => self.give_up(Obstacle::Pointer),
            Address::Frame(_) | Address::Binding(_) => {}
            Address::State(places) => self.found.writes.extend(places.bytes(size)),
        }
    }
}

/// The receiver, if this is the switch on its class by which the checker calls a virtual method.
fn dispatched_on(selector: &Expr, otherwise: &[Stmt]) -> Option<Holder> {
    let (ExprKind::Load(Target::Memory(Place::At(receiver))), [only]) = (&selector.kind, otherwise)
    else {
        return None;
    };
    match (&receiver.kind, &only.kind) {
        (ExprKind::Load(Target::Local(local)), StmtKind::Fault(FaultKind::Pointer)) => {
            Some(Holder::Local(*local))
        }
        _ => None,
    }
}
