//! Writes one function. A result that is used once is computed where it is used, on the stack,
//! because Cranelift's time and memory grow with the number of locals.

use std::collections::HashMap;

use wasm_encoder::{BlockType, InstructionSink, ValType};

use super::OverLimit;
use super::{Writer, operators, val_type};
use crate::st::emit::flow::{
    Address, Callee, Function, Helper, Label, Op, Reg, Stmt, VECTOR_SIZE, Value, walk,
};

const MOST_LOCALS: usize = 50_000;
const MOST_BYTES: usize = 7_000_000;

#[derive(Default)]
struct Register {
    uses: u32,
    local: Option<u32>,
    /// Its operation, while that waits to be written.
    deferred: Option<Op>,
}

struct Encoder<'w> {
    writer: &'w mut Writer,
    bytes: Vec<u8>,
    registers: HashMap<u32, Register>,
    locals: Vec<ValType>,
    /// Deferred operations that cannot wait beyond the next other statement, such as loads.
    pending: Vec<Reg>,
    /// One for each open block of WebAssembly.
    labels: Vec<Option<Label>>,
}

pub fn encode(
    writer: &mut Writer,
    function: &Function,
) -> Result<wasm_encoder::Function, OverLimit> {
    let mut encoder = Encoder {
        writer,
        bytes: Vec::new(),
        registers: HashMap::new(),
        locals: Vec::new(),
        pending: Vec::new(),
        labels: Vec::new(),
    };
    for &parameter in &function.parameters {
        encoder.local(parameter);
    }
    walk(&function.body, &mut |stmt| {
        let times = if let Stmt::Move { .. } = stmt { 2 } else { 1 };
        stmt.reads(|reg| encoder.register(reg).uses += times);
    });
    // A piece may return a value that it computes on only some paths, so none of these may wait.
    for reg in function.results.iter().filter_map(|value| value.reg()) {
        encoder.register(reg).uses += 2;
    }
    encoder.block(&function.body);
    for &result in &function.results {
        encoder.value(result);
    }
    encoder.sink().end();
    if encoder.locals.len() > MOST_LOCALS {
        return Err(OverLimit::Locals);
    } else if encoder.bytes.len() > MOST_BYTES {
        return Err(OverLimit::Code);
    }
    let locals = encoder.locals.split_off(function.parameters.len());
    let mut body = wasm_encoder::Function::new_with_locals_types(locals);
    body.raw(encoder.bytes);
    Ok(body)
}

impl Encoder<'_> {
    fn sink(&mut self) -> InstructionSink<'_> {
        InstructionSink::new(&mut self.bytes)
    }

    fn register(&mut self, reg: Reg) -> &mut Register {
        self.registers.entry(reg.index).or_default()
    }

    fn local(&mut self, reg: Reg) -> u32 {
        let register = self.registers.entry(reg.index).or_default();
        *register.local.get_or_insert_with(|| {
            self.locals.push(val_type(reg.ty));
            self.locals.len() as u32 - 1
        })
    }

    fn get(&mut self, reg: Reg) {
        let local = self.local(reg);
        self.sink().local_get(local);
    }

    fn set(&mut self, reg: Reg) {
        let local = self.local(reg);
        self.sink().local_set(local);
    }

    fn value(&mut self, value: Value) {
        match value {
            Value::Const(ty, bits) => operators::constant(&mut self.sink(), ty, bits),
            Value::Reg(reg) => match self.register(reg).deferred.take() {
                Some(op) => self.operation(reg, op),
                None => self.get(reg),
            },
        }
    }

    /// Gives the offset that the access is to add.
    fn address(&mut self, address: Address) -> u32 {
        self.value(address.base.map_or(Value::i32(0), Value::Reg));
        address.offset
    }

    fn operation(&mut self, result: Reg, op: Op) {
        match op {
            Op::Get(variable) => self.get(variable),
            Op::Global(global) => {
                self.sink().global_get(global as u32);
            }
            Op::Load(scalar, address) => {
                let offset = self.address(address);
                operators::load(&mut self.sink(), scalar, offset);
            }
            Op::Unary(op, a) => {
                self.value(a);
                operators::unary(&mut self.sink(), op, a.ty(), result.ty);
            }
            Op::Binary(op, a, b) => {
                self.value(a);
                self.value(b);
                operators::binary(&mut self.sink(), op, a.ty());
            }
            Op::Select(condition, a, b) => {
                for operand in [a, b, condition] {
                    self.value(operand);
                }
                self.sink().select();
            }
        }
    }

    /// Leaves the stack as it was, so it may come between a statement's operands and its effect.
    fn settle(&mut self) {
        for reg in std::mem::take(&mut self.pending) {
            if let Some(op) = self.register(reg).deferred.take() {
                self.operation(reg, op);
                self.set(reg);
            }
        }
    }

    fn block(&mut self, code: &[Stmt]) {
        let (code, last) = match code {
            // The end of a loop. With the way round as the branch, Cranelift needs no second jump.
            [
                rest @ ..,
                Stmt::If(goes_on, [then, leave]),
                Stmt::Jump(again),
            ] if then.is_empty() && matches!(leave[..], [Stmt::Jump(_)]) => {
                let arms = [vec![Stmt::Jump(*again)], leave.clone()];
                (rest, Some(Stmt::If(*goes_on, arms)))
            }
            _ => (code, None),
        };
        for stmt in code.iter().chain(&last) {
            self.statement(stmt);
        }
        self.settle();
    }

    /// Writes the body of the block that was just opened, and ends it.
    fn enclosed(&mut self, label: Option<Label>, code: &[Stmt]) {
        self.labels.push(label);
        self.block(code);
        self.labels.pop();
        self.sink().end();
    }

    fn depth_of(&self, label: Label) -> u32 {
        let depth = self
            .labels
            .iter()
            .rev()
            .position(|open| *open == Some(label));
        depth.expect("jumps lead to open labels") as u32
    }

    fn statement(&mut self, stmt: &Stmt) {
        if let Stmt::Let(reg, op) = *stmt {
            return self.define(reg, op);
        }
        self.operands(stmt);
        self.settle();
        match stmt {
            Stmt::Let(..) => {}
            Stmt::Set(variable, _) => self.set(*variable),
            Stmt::SetGlobal(global, _) => {
                self.sink().global_set(*global as u32);
            }
            Stmt::Store(scalar, address, _) => {
                operators::store(&mut self.sink(), *scalar, address.offset);
            }
            &Stmt::Move { to, from, size } => self.move_vectors(to, from, size),
            Stmt::Call {
                callee: Callee::Helper(Helper::Copy),
                ..
            } if !self.writer.tuning.runtime.has_vectors() => {
                self.sink().memory_copy(0, 0);
            }
            Stmt::Call {
                callee, results, ..
            } => {
                let index = self.writer.function_index(*callee);
                self.sink().call(index);
                results.iter().rev().for_each(|&result| self.set(result));
            }
            Stmt::If(_, [then, otherwise]) => self.branch(then, otherwise),
            Stmt::Switch { index, table, arms } => self.switch(*index, table, arms),
            Stmt::Block(label, body) => {
                self.sink().block(BlockType::Empty);
                self.enclosed(Some(*label), body);
            }
            Stmt::Loop(label, body) => {
                self.sink().loop_(BlockType::Empty);
                self.enclosed(Some(*label), body);
            }
            Stmt::Jump(label) => {
                let depth = self.depth_of(*label);
                self.sink().br(depth);
            }
            Stmt::Unreachable => {
                self.sink().unreachable();
            }
        }
    }

    fn define(&mut self, reg: Reg, op: Op) {
        let register = self.register(reg);
        if register.uses == 1 {
            register.deferred = Some(op);
            // Cranelift moves most operations back out of a loop, but not a division.
            let divides = matches!(op, Op::Binary(op, ..) if op.divides());
            if op.reads_state() || divides {
                self.pending.push(reg);
            }
        } else {
            self.operation(reg, op);
            self.set(reg);
        }
    }

    fn operands(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Set(_, value) | Stmt::SetGlobal(_, value) | Stmt::If(value, _) => {
                self.value(*value);
            }
            Stmt::Store(_, address, value) => {
                self.address(*address);
                self.value(*value);
            }
            Stmt::Call { arguments, .. } => arguments.iter().for_each(|&a| self.value(a)),
            _ => {}
        }
    }

    fn move_vectors(&mut self, to: Address, from: Address, size: u32) {
        let offsets = (0..size).step_by(VECTOR_SIZE as usize);
        for at in offsets.clone() {
            self.address(to);
            let offset = self.address(from.plus(at));
            self.sink().v128_load(operators::at(offset));
        }
        for at in offsets.rev() {
            self.sink().v128_store(operators::at(to.plus(at).offset));
        }
    }

    /// The condition is on the stack.
    fn branch(&mut self, then: &[Stmt], otherwise: &[Stmt]) {
        match (then, otherwise) {
            ([], [_, ..]) => {
                self.sink().i32_eqz();
                self.branch(otherwise, then);
            }
            ([Stmt::Jump(label)], _) => {
                let depth = self.depth_of(*label);
                self.sink().br_if(depth);
                self.block(otherwise);
            }
            _ => {
                self.sink().if_(BlockType::Empty);
                self.labels.push(None);
                self.block(then);
                self.labels.pop();
                if !otherwise.is_empty() {
                    self.sink().else_();
                }
                self.enclosed(None, otherwise);
            }
        }
    }

    fn switch(&mut self, index: Value, table: &[u32], arms: &[Vec<Stmt>]) {
        let last = arms.len() as u32 - 1;
        for _ in 0..=arms.len() {
            self.sink().block(BlockType::Empty);
            self.labels.push(None);
        }
        self.value(index);
        self.sink().br_table(table.iter().copied(), last);
        for (number, arm) in (0..).zip(arms) {
            self.sink().end();
            self.labels.pop();
            self.block(arm);
            self.sink().br(last - number);
        }
        self.sink().end();
        self.labels.pop();
    }
}
