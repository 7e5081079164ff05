//! Builds one function, and optimises each operation as it is added: from what is known at that
//! point, it may find the result already at hand. With optimisation off it knows nothing.

mod branch;
mod facts;
mod fold;
mod memory;
mod range;
mod select;
mod stores;

use std::collections::{HashMap, VecDeque};

pub use branch::Arm;
use facts::{Facts, Variable};
pub use range::Range;

use super::flow::{Address, Callee, Function, Global, Label, Labels, Op, Reg, Stmt, Ty, Value};
use super::{Limits, Tuning};
use crate::st::ir::Scalar;

struct Register {
    /// Holds wherever the register may be used.
    range: Range,
    op: Option<Op>,
    /// The list of statements in which it got its value.
    scope: usize,
    /// Every address that is based on it is good on every path from here.
    trusted: bool,
}

pub struct Builder {
    optimise: bool,
    limits: Limits,
    registers: Vec<Register>,
    /// The list of statements being written, and those that it lies in.
    code: Vec<Stmt>,
    scope: usize,
    outer: Vec<(Vec<Stmt>, usize, u64)>,
    scope_is_open: Vec<bool>,
    computed: HashMap<(Op, Ty), Reg>,
    /// `None` where no path leads.
    facts: Option<Facts>,
    /// For each open label, what holds at all the jumps to it so far.
    labels: Vec<(Label, Option<Facts>)>,
    label_source: Labels,
    pins: Vec<memory::Pin>,
    based_loads: Vec<facts::Area>,
    /// Newest first, on whatever path. They choose how to copy, and nothing rests on them.
    latest_stores: VecDeque<(Scalar, Address)>,
    /// An upper bound on the operations that the code runs without paying fuel.
    pub work: u64,
    /// The part of `work` that lies before a poll, or before the loop that is being built.
    pub watched_work: u64,
}

impl Builder {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            optimise: tuning.optimise,
            limits: tuning.limits,
            registers: Vec::new(),
            code: Vec::new(),
            scope: 0,
            outer: Vec::new(),
            scope_is_open: vec![true],
            computed: HashMap::new(),
            facts: Some(Facts::default()),
            labels: Vec::new(),
            label_source: Labels::default(),
            pins: Vec::new(),
            based_loads: Vec::new(),
            latest_stores: VecDeque::new(),
            work: 0,
            watched_work: 0,
        }
    }

    pub fn finish(self, parameters: Vec<Reg>, results: Vec<Value>) -> Function {
        Function {
            parameters,
            results,
            body: self.code,
            registers: self.registers.len() as u32,
            labels: self.label_source,
        }
    }

    pub fn is_reachable(&self) -> bool {
        self.facts.is_some()
    }

    /// A parameter or a variable, which only ever holds values in `range`.
    pub fn register(&mut self, ty: Ty, range: Range) -> Reg {
        let index = self.registers.len() as u32;
        self.registers.push(Register {
            range,
            op: None,
            scope: self.scope,
            trusted: false,
        });
        Reg { index, ty }
    }

    fn push(&mut self, stmt: Stmt) {
        if self.is_reachable() {
            self.work += 1;
            self.code.push(stmt);
        }
    }

    /// The facts, if any are to be learnt.
    fn learn(&mut self) -> Option<&mut Facts> {
        self.facts.as_mut().filter(|_| self.optimise)
    }

    fn define(&mut self, ty: Ty, op: Op, range: Range) -> Value {
        if let Some(value) = range.single().filter(|_| self.optimise && !ty.is_real()) {
            return Value::Const(ty, value);
        }
        let reusable = self.optimise && !op.reads_state() && self.is_reachable();
        if reusable
            && let Some(&reg) = self.computed.get(&(op, ty))
            && self.scope_is_open[self.registers[reg.index as usize].scope]
            && self.registers.len() - (reg.index as usize) < self.limits.reuse_distance
        {
            self.narrow(Value::Reg(reg), range);
            return Value::Reg(reg);
        }
        let reg = self.register(ty, range);
        self.registers[reg.index as usize].op = Some(op);
        if reusable {
            self.computed.insert((op, ty), reg);
        }
        self.push(Stmt::Let(reg, op));
        Value::Reg(reg)
    }

    fn definition(&self, value: Value) -> Option<Op> {
        let reg = value.reg().filter(|_| self.optimise)?;
        self.registers[reg.index as usize].op
    }

    pub fn range(&self, value: Value) -> Range {
        self.range_given(self.facts.as_ref(), value)
    }

    fn range_given(&self, facts: Option<&Facts>, value: Value) -> Range {
        match value {
            Value::Const(ty, number) if !ty.is_real() => Range::only(number),
            Value::Reg(reg) if self.optimise && !reg.ty.is_real() => facts
                .and_then(|facts| facts.range(reg))
                .unwrap_or(self.registers[reg.index as usize].range),
            _ => Range::any(value.ty()),
        }
    }

    /// Notes that from here on the integer lies in `range`.
    pub fn narrow(&mut self, value: Value, range: Range) {
        let before = self.range(value);
        let range = before.intersection(range);
        if range != before
            && let Some(reg) = value.reg()
            && let Some(facts) = self.learn()
        {
            facts.note_range(reg, range);
        }
    }

    /// The constant that the value is known to equal, or else the value.
    fn settled(&self, value: Value) -> Value {
        let single = self.range(value).single();
        single.map_or(value, |number| Value::Const(value.ty(), number))
    }

    pub fn declared_range(&self, variable: Reg) -> Range {
        self.registers[variable.index as usize].range
    }

    pub fn variable_range(&self, variable: Reg) -> Range {
        self.variable_range_given(self.facts.as_ref(), variable)
    }

    fn variable_range_given(&self, facts: Option<&Facts>, variable: Reg) -> Range {
        match facts.and_then(|facts| facts.variable(variable)) {
            Some(Variable { value, range, .. }) => value.map_or(range, |value| {
                range.intersection(self.range_given(facts, value))
            }),
            None => self.declared_range(variable),
        }
    }

    pub fn get(&mut self, variable: Reg) -> Value {
        let known = self.facts.as_ref().and_then(|f| f.variable(variable));
        let range = self.variable_range(variable);
        let value = match known.and_then(|known| known.value) {
            Some(value) => self.settled(value),
            None => self.define(variable.ty, Op::Get(variable), range),
        };
        self.note_variable(variable, Some(value), range);
        value
    }

    pub fn set(&mut self, variable: Reg, value: Value) {
        self.push(Stmt::Set(variable, value));
        let declared = self.declared_range(variable);
        self.note_variable(
            variable,
            Some(value),
            declared.intersection(self.range(value)),
        );
    }

    /// Forgets the variable's value, at the head of a loop that changes it within `range`.
    pub fn vary(&mut self, variable: Reg, range: Range) {
        if range != self.declared_range(variable) {
            self.note_variable(variable, None, range);
        } else if let Some(facts) = self.learn() {
            facts.forget_variable(variable);
        }
    }

    fn note_variable(&mut self, reg: Reg, value: Option<Value>, range: Range) {
        if let Some(facts) = self.learn() {
            facts.note_variable(Variable { reg, value, range });
        }
    }

    pub fn global(&mut self, global: Global) -> Value {
        self.define(Ty::I32, Op::Global(global), Range::any(Ty::I32))
    }

    pub fn set_global(&mut self, global: Global, value: Value) {
        self.push(Stmt::SetGlobal(global, value));
    }

    /// The caller must say what the callee writes, with [`Self::wrote`] or [`Self::wrote_anything`].
    pub fn call(
        &mut self,
        callee: Callee,
        arguments: Vec<Value>,
        results: &[(Ty, Range)],
    ) -> Vec<Value> {
        let results = results.iter().map(|&(ty, range)| self.register(ty, range));
        let results: Vec<_> = results.collect();
        let values = results.iter().copied().map(Value::Reg).collect();
        self.push(Stmt::Call {
            callee,
            arguments,
            results,
        });
        values
    }

    pub fn unreachable(&mut self) {
        self.push(Stmt::Unreachable);
        self.facts = None;
    }
}
