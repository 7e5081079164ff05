//! Shows the emitter's own language. `r3` is a register, and `[r3+8]` an address.

use std::fmt::{Display, Formatter, Result};

use super::{braces, commas};
use crate::st::emit::flow::{Address, Callee, Function, Op, Reg, Stmt, Ty, Value};

fn declared(regs: &[Reg]) -> String {
    commas(regs.iter().map(|reg| format!("{reg}: {:?}", reg.ty)))
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let (parameters, results) = (declared(&self.parameters), commas(&self.results));
        write!(out, "({parameters}) -> ({results}) {}", braces(&self.body))
    }
}

impl Display for Callee {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Host(host) => write!(out, "host.{host:?}"),
            Self::Helper(helper) => write!(out, "helper.{helper:?}"),
            Self::Function(id) => write!(out, "f{}", id.0),
            Self::Piece(id, piece) => write!(out, "f{}.{piece}", id.0),
        }
    }
}

impl Display for Stmt {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Let(reg, op) => write!(out, "{} = {op}", declared(&[*reg])),
            Self::Set(variable, value) => write!(out, "set {variable}, {value}"),
            Self::SetGlobal(global, value) => write!(out, "set {global:?}, {value}"),
            Self::Store(scalar, to, value) => write!(out, "store {scalar:?} {to}, {value}"),
            Self::Move { to, from, size } => write!(out, "move {size} bytes, {to} := {from}"),
            Self::Call {
                callee,
                arguments,
                results,
            } => {
                if !results.is_empty() {
                    write!(out, "{} = ", declared(results))?;
                }
                write!(out, "call {callee}({})", commas(arguments))
            }
            Self::If(condition, [then, otherwise]) => {
                write!(out, "if {condition} {}", braces(then))?;
                if !otherwise.is_empty() {
                    write!(out, " else {}", braces(otherwise))?;
                }
                Ok(())
            }
            Self::Switch { index, table, arms } => {
                write!(out, "switch {index} {table:?}")?;
                let mut arms = arms.iter().enumerate();
                arms.try_for_each(|(number, arm)| write!(out, " arm {number} {}", braces(arm)))
            }
            Self::Block(label, body) => write!(out, "block {label:?} {}", braces(body)),
            Self::Loop(label, body) => write!(out, "loop {label:?} {}", braces(body)),
            Self::Jump(label) => write!(out, "jump {label:?}"),
            Self::Unreachable => out.write_str("unreachable"),
        }
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Self::Get(variable) => write!(out, "get {variable}"),
            Self::Global(global) => write!(out, "get {global:?}"),
            Self::Load(scalar, from) => write!(out, "load {scalar:?} {from}"),
            Self::Unary(op, a) => write!(out, "{op:?} {a}"),
            Self::Binary(op, a, b) => write!(out, "{op:?} {a}, {b}"),
            Self::Select(condition, a, b) => write!(out, "select {condition}, {a}, {b}"),
        }
    }
}

impl Display for Address {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self.base {
            Some(base) => write!(out, "[{base}+{}]", self.offset),
            None => write!(out, "[{}]", self.offset),
        }
    }
}

impl Display for Value {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match *self {
            Self::Const(Ty::F32, bits) => write!(out, "{:?}", f32::from_bits(bits as u32)),
            Self::Const(Ty::F64, bits) => write!(out, "{:?}", f64::from_bits(bits as u64)),
            Self::Const(_, number) => number.fmt(out),
            Self::Reg(reg) => reg.fmt(out),
        }
    }
}

impl Display for Reg {
    fn fmt(&self, out: &mut Formatter) -> Result {
        write!(out, "r{}", self.index)
    }
}
