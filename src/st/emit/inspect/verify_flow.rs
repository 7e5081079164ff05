//! The rules of the emitter's own language.

use std::collections::{HashMap, HashSet};

use super::{Pass, Verdict, dominance, require};
use crate::st::emit::flow::{
    Address, Binary, Callee, Function, Label, Op, Reg, Stmt, Ty, Unary, VECTOR_SIZE, Value, walk,
};

/// The parameters and results of each callee, as it was first called or defined.
#[derive(Default)]
pub struct Signatures(HashMap<Callee, [Vec<Ty>; 2]>);

impl Signatures {
    fn agree(&mut self, callee: Callee, values: &[Value], regs: &[Reg], is_call: bool) -> Verdict {
        let values = values.iter().map(|value| value.ty()).collect();
        let regs = regs.iter().map(|reg| reg.ty).collect();
        let signature = if is_call {
            [values, regs]
        } else {
            [regs, values]
        };
        let first = self.0.entry(callee).or_insert_with(|| signature.clone());
        require(
            *first == signature,
            "a call does not fit its callee",
            &callee,
        )
    }
}

pub fn verify(
    pass: Pass,
    callee: Callee,
    function: &Function,
    signatures: &mut Signatures,
) -> Verdict {
    // Until it is pruned, a function has parameters that nobody passes.
    if pass != Pass::Lower {
        signatures.agree(callee, &function.results, &function.parameters, false)?;
    }
    let mut written = vec![false; function.registers as usize];
    let mut note = |regs: &[Reg]| {
        for reg in regs {
            if let Some(is_written) = written.get_mut(reg.index as usize) {
                *is_written = true;
            }
        }
    };
    note(&function.parameters);
    walk(&function.body, &mut |stmt| note(stmt.writes()));
    let mut verifier = Verifier {
        types: vec![None; written.len()],
        written,
        labels: HashSet::new(),
        open: Vec::new(),
        signatures,
    };
    verifier.block(&function.body)?;
    // A piece hands back every register that it may have written, so after that they are variables.
    match pass {
        Pass::Split => Ok(()),
        _ => dominance::verify(function),
    }
}

struct Verifier<'a> {
    /// These two are by the index of the register.
    written: Vec<bool>,
    types: Vec<Option<Ty>>,
    labels: HashSet<Label>,
    open: Vec<Label>,
    signatures: &'a mut Signatures,
}

impl Verifier<'_> {
    fn block(&mut self, code: &[Stmt]) -> Verdict {
        code.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &Stmt) -> Verdict {
        self.registers(stmt)?;
        require(is_well_typed(stmt), "the types do not fit", stmt)?;
        match stmt {
            Stmt::Call {
                callee,
                arguments,
                results,
            } => self.signatures.agree(*callee, arguments, results, true),
            Stmt::Block(label, body) | Stmt::Loop(label, body) => {
                require(self.labels.insert(*label), "two blocks share a label", stmt)?;
                self.open.push(*label);
                self.block(body)?;
                self.open.pop();
                Ok(())
            }
            Stmt::Jump(label) => {
                let is_open = self.open.contains(label);
                require(is_open, "a jump lies outside its block", stmt)
            }
            _ => stmt.bodies().iter().try_for_each(|body| self.block(body)),
        }
    }

    fn registers(&mut self, stmt: &Stmt) -> Verdict {
        // These may take a variable that has no value yet, and then make no use of it.
        let may_be_unset = matches!(
            stmt,
            Stmt::Let(_, Op::Get(_))
                | Stmt::Call {
                    callee: Callee::Piece(..),
                    ..
                }
        );
        let mut regs = stmt.writes().to_vec();
        stmt.reads(|reg| regs.push(reg));
        regs.into_iter().try_for_each(|reg| {
            let ty = self.types.get_mut(reg.index as usize);
            let exists = ty.is_some_and(|ty| *ty.get_or_insert(reg.ty) == reg.ty);
            require(exists, "there is no such register", stmt)?;
            let is_set = may_be_unset || self.written[reg.index as usize];
            require(is_set, "nothing gives an operand its value", stmt)
        })
    }
}

fn is_address(address: Address) -> bool {
    address.base.is_none_or(|base| base.ty == Ty::I32)
}

fn is_well_typed(stmt: &Stmt) -> bool {
    match *stmt {
        Stmt::Let(reg, op) => gives(op, reg.ty),
        Stmt::Set(variable, value) => variable.ty == value.ty(),
        Stmt::Store(scalar, address, value) => is_address(address) && value.ty() == scalar.into(),
        Stmt::Move { to, from, size } => {
            is_address(to) && is_address(from) && size.is_multiple_of(VECTOR_SIZE)
        }
        Stmt::SetGlobal(_, value) | Stmt::If(value, _) => value.ty() == Ty::I32,
        Stmt::Switch {
            index,
            ref table,
            ref arms,
        } => {
            let is_arm = |&arm: &u32| (arm as usize) < arms.len();
            index.ty() == Ty::I32 && !arms.is_empty() && table.iter().all(is_arm)
        }
        _ => true,
    }
}

fn gives(op: Op, ty: Ty) -> bool {
    match op {
        Op::Get(variable) => variable.ty == ty,
        Op::Global(_) => ty == Ty::I32,
        Op::Load(scalar, address) => is_address(address) && ty == scalar.into(),
        Op::Select(condition, a, b) => condition.ty() == Ty::I32 && a.ty() == ty && b.ty() == ty,
        Op::Unary(Unary::Convert { .. }, _) => true,
        Op::Unary(Unary::Reinterpret, a) => {
            let is_wide = |ty| matches!(ty, Ty::I64 | Ty::F64);
            is_wide(a.ty()) == is_wide(ty)
        }
        Op::Unary(Unary::Not | Unary::SignExtend8 | Unary::SignExtend16, a) => {
            a.ty() == ty && ty == Ty::I32
        }
        Op::Unary(_, a) => a.ty() == ty && ty.is_real(),
        Op::Binary(op, a, b) => {
            use Binary::*;
            let takes_reals = matches!(op, Add | Sub | Mul | Div | Eq | Ne | Lt | Le);
            let result = if op.compares() { Ty::I32 } else { a.ty() };
            a.ty() == b.ty() && ty == result && (takes_reals || !a.ty().is_real())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::st::emit::flow::{Global, Labels};
    use crate::st::ir::FunctionId;

    const X: Reg = Reg {
        index: 0,
        ty: Ty::I32,
    };
    const DEFINE: Stmt = Stmt::Let(X, Op::Global(Global::Fuel));
    const USE: Stmt = Stmt::SetGlobal(Global::Fuel, Value::Reg(X));

    fn broken_rule(body: Vec<Stmt>) -> Option<&'static str> {
        let function = Function {
            parameters: Vec::new(),
            results: Vec::new(),
            body,
            registers: 1,
            labels: Labels::default(),
        };
        let callee = Callee::Function(FunctionId(0));
        let verdict = verify(Pass::Prune, callee, &function, &mut Signatures::default());
        verdict.err().map(|breach| breach.rule)
    }

    fn maybe(then: Stmt) -> Stmt {
        Stmt::If(Value::i32(1), [vec![then], Vec::new()])
    }

    #[test]
    fn a_jump_has_exactly_one_block_to_go_to() {
        let label = Labels::default().fresh();
        let block = |stmt| Stmt::Block(label, vec![stmt]);
        let jump = || Stmt::Jump(label);
        assert_eq!(broken_rule(vec![block(jump())]), None);
        let nested = broken_rule(vec![block(block(jump()))]);
        assert_eq!(nested, Some("two blocks share a label"));
        let stray = broken_rule(vec![block(jump()), jump()]);
        assert_eq!(stray, Some("a jump lies outside its block"));
    }

    #[test]
    fn an_operand_has_its_value_on_every_path() {
        const UNSET: Option<&str> = Some("an operand may have no value");
        let label = Labels::default().fresh();
        let leave = || maybe(Stmt::Jump(label));
        let after = |body| broken_rule(vec![Stmt::Block(label, body), USE]);
        assert_eq!(after(vec![DEFINE, leave()]), None);
        assert_eq!(after(vec![leave(), DEFINE]), UNSET);
        assert_eq!(after(vec![maybe(DEFINE)]), UNSET);
        let or_fault = Stmt::If(Value::i32(1), [vec![DEFINE], vec![Stmt::Unreachable]]);
        assert_eq!(after(vec![or_fault]), None);
        assert_eq!(after(vec![DEFINE; 2]), Some("a register gets two values"));
    }

    #[test]
    fn types_and_signatures_must_fit() {
        let wide = Value::integer(Ty::I64, 1);
        let rule = broken_rule(vec![Stmt::Set(X, wide)]);
        assert_eq!(rule, Some("the types do not fit"));
        let call = Stmt::Call {
            callee: Callee::Function(FunctionId(0)),
            arguments: vec![wide],
            results: Vec::new(),
        };
        let rule = broken_rule(vec![call]);
        assert_eq!(rule, Some("a call does not fit its callee"));
    }
}
