//! Replaces a branch between short arms by running both and selecting the results, which costs
//! less than a branch that the processor cannot predict.

use super::{Arm, Builder};
use crate::st::emit::flow::{Address, Binary, Op, Reg, Stmt, Value};
use crate::st::ir::Scalar;

const MOST_SELECTS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Destination {
    Variable(Reg),
    Memory(Scalar, Address),
}

impl Builder {
    fn is_always_good(&self, address: Address) -> bool {
        let is_trusted = |base: Reg| self.registers[base.index as usize].trusted;
        address.base.is_none_or(is_trusted)
    }

    /// An arm is simplified on the strength of its condition, so its checks may be gone.
    fn may_run_anyway(&self, op: Op) -> bool {
        match op {
            Op::Load(_, address) => self.is_always_good(address),
            Op::Binary(op, ..) => !op.divides(),
            _ => true,
        }
    }

    /// The last value that a short arm gives to each destination, if its operations may all run
    /// before any of its writes.
    fn writes_of(&self, arm: &Arm) -> Option<Vec<(Destination, Value)>> {
        arm.facts.as_ref()?;
        let mut writes: Vec<(Destination, Value)> = Vec::new();
        let mut cost = 0;
        for stmt in &arm.code {
            let (destination, value) = match *stmt {
                Stmt::Let(reg, op) => {
                    let sees_write = writes.iter().any(|&(written, _)| match (op, written) {
                        (Op::Get(variable), _) => written == Destination::Variable(variable),
                        (Op::Load(..), Destination::Memory(..)) => true,
                        _ => false,
                    });
                    cost += usize::from(!matches!(op, Op::Get(_)));
                    if sees_write || reg.ty.is_real() || !self.may_run_anyway(op) {
                        return None;
                    }
                    continue;
                }
                Stmt::Set(variable, value) => (Destination::Variable(variable), value),
                Stmt::Store(scalar, address, value) if self.is_always_good(address) => {
                    (Destination::Memory(scalar, address), value)
                }
                _ => return None,
            };
            writes.retain(|&(earlier, _)| earlier != destination);
            writes.push((destination, value));
            // Cranelift selects between reals with a branch anyway.
            if value.ty().is_real() || writes.len() > MOST_SELECTS {
                return None;
            }
        }
        (cost <= self.limits.arm_cost).then_some(writes)
    }

    fn hoist(&mut self, arm: &Arm) {
        let operations = arm.code.iter().filter(|s| matches!(s, Stmt::Let(..)));
        self.code.extend(operations.cloned());
    }

    /// Gives whether it did.
    pub(super) fn select_instead(&mut self, condition: Value, arms: &[Arm; 2]) -> bool {
        if !self.optimise || !self.is_reachable() {
            return false;
        }
        if self.extreme_instead(condition, arms) {
            return true;
        }
        let [Some(then), Some(otherwise)] = arms.each_ref().map(|arm| self.writes_of(arm)) else {
            return false;
        };
        let mut destinations = Vec::new();
        for &(destination, _) in then.iter().chain(&otherwise) {
            if !destinations.contains(&destination) {
                destinations.push(destination);
            }
        }
        // Two stores might overlap, and then their order would matter.
        let is_store = |d: &&Destination| matches!(d, Destination::Memory(..));
        if destinations.len() > MOST_SELECTS || destinations.iter().filter(is_store).count() > 1 {
            return false;
        }
        arms.iter().for_each(|arm| self.hoist(arm));
        for destination in destinations {
            let [a, b] = [&then, &otherwise].map(|writes| {
                match writes.iter().find(|w| w.0 == destination) {
                    Some(&(_, value)) => value,
                    None => self.value_in(destination),
                }
            });
            let a_range = self.range_given(arms[0].facts.as_ref(), a);
            let b_range = self.range_given(arms[1].facts.as_ref(), b);
            let value = self.select_within(condition, a, b, a_range.union(b_range));
            self.put(destination, value);
        }
        true
    }

    fn value_in(&mut self, destination: Destination) -> Value {
        match destination {
            Destination::Variable(variable) => self.get(variable),
            Destination::Memory(scalar, address) => self.load(scalar, address),
        }
    }

    fn put(&mut self, destination: Destination, value: Value) {
        match destination {
            Destination::Variable(variable) => self.set(variable, value),
            Destination::Memory(scalar, address) => self.store(scalar, address, value),
        }
    }

    /// `IF x < least THEN least := x` is the one select between reals that is one instruction.
    fn extreme_instead(&mut self, condition: Value, [then, otherwise]: &[Arm; 2]) -> bool {
        let Some(Op::Binary(Binary::Lt, a, b)) = self.definition(condition) else {
            return false;
        };
        let (destination, new) = match (&then.code[..], &otherwise.code[..]) {
            (&[Stmt::Set(variable, new)], []) => (Destination::Variable(variable), new),
            (&[Stmt::Store(scalar, to, new)], []) if self.is_always_good(to) => {
                (Destination::Memory(scalar, to), new)
            }
            _ => return false,
        };
        if !new.ty().is_real() || ![a, b].contains(&new) {
            return false;
        }
        let old = self.value_in(destination);
        let is_extreme = [(a, b), (b, a)].contains(&(new, old));
        if is_extreme {
            let extreme = self.select(condition, new, old);
            self.put(destination, extreme);
        }
        is_extreme
    }

    /// Runs an arm here although it may not be needed, if it is cheap and only computes values.
    /// Gives whether it did.
    pub fn run_anyway(&mut self, arm: &Arm) -> bool {
        let is_harmless = |s: &Stmt| matches!(s, Stmt::Let(_, op) if self.may_run_anyway(*op));
        let is_cheap =
            arm.code.len() <= self.limits.operand_cost && arm.code.iter().all(is_harmless);
        if !self.optimise || !is_cheap || !self.is_reachable() {
            return false;
        }
        self.hoist(arm);
        for stmt in &arm.code {
            if let Stmt::Let(reg, Op::Load(scalar, address)) = *stmt {
                self.remember_scalar(scalar, address, Value::Reg(reg));
            }
        }
        true
    }
}
