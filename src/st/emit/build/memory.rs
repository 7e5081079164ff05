//! Loads and stores. A load is skipped when its value is at hand.

use std::collections::HashSet;

use super::facts::{Area, Cell, Content};
use super::{Builder, Range};
use crate::st::emit::MEMORY_LIMIT;
use crate::st::emit::flow::{Address, Binary, Op, Reg, Stmt, Value, size_of};
use crate::st::ir::Scalar;

/// The counter of a FOR loop, taken to be unchanged by the body until a write shows otherwise.
pub struct Pin {
    cell: Cell,
    broken: bool,
}

/// An integer with a wider range than this is taken for an address, and not for an index.
const INDEXES: Range = Range::new(0, MEMORY_LIMIT as i64 / 2);

impl Builder {
    /// Takes apart an address that is known to be good.
    pub fn address(&mut self, value: Value) -> Address {
        self.narrow(value, Range::new(0, MEMORY_LIMIT.into()));
        match (self.settled(value), self.definition(value)) {
            (Value::Const(_, offset), _) => Address::fixed(offset as u32),
            (_, Some(Op::Binary(Binary::Add, Value::Reg(base), Value::Const(_, offset))))
                if offset >= 0 && self.range(Value::Reg(base)).low >= 0 =>
            {
                let (base, offset) = (Some(base), offset as u32);
                Address { base, offset }
            }
            (Value::Reg(reg), _) => Address {
                base: Some(reg),
                offset: 0,
            },
        }
    }

    pub fn address_value(&mut self, address: Address) -> Value {
        match address.base {
            Some(base) => self.add(Value::Reg(base), address.offset.into()),
            None => Value::i32(address.offset),
        }
    }

    /// Moves an address on by a number of bytes that is not negative.
    pub fn advance(&mut self, address: Address, bytes: Value) -> Address {
        let base = match (address.base, self.settled(bytes)) {
            (_, Value::Const(_, bytes)) => return address.plus(bytes as u32),
            (Some(base), _) => self.binary(Binary::Add, Value::Reg(base), bytes),
            (None, _) => bytes,
        };
        match base {
            Value::Const(_, base) => Address::fixed(base as u32).plus(address.offset),
            Value::Reg(base) => {
                // It may be an instance's too, and this array need not be as long as that one.
                self.distrust(base);
                Address {
                    base: Some(base),
                    offset: address.offset,
                }
            }
        }
    }

    /// Lets an instance's members be touched on any path through its body, since its address was
    /// checked before. Gives what to [`Self::distrust`] after the body.
    pub fn trust(&mut self, instance: Value) -> Option<Reg> {
        let base = self.address(instance).base?;
        let was_trusted = std::mem::replace(&mut self.registers[base.index as usize].trusted, true);
        (!was_trusted).then_some(base)
    }

    pub fn distrust(&mut self, base: Reg) {
        self.registers[base.index as usize].trusted = false;
    }

    fn area(&self, address: Address, size: u32) -> Area {
        let start = i64::from(address.offset);
        let mut reach = Range::new(start, start + i64::from(size.max(1)) - 1);
        let mut root = address.base;
        // Each step takes off the index of one array. Going on for ever would take quadratic time.
        for _ in 0..8 {
            let Some(base) = root.map(Value::Reg) else {
                break;
            };
            let (rest, index) = match self.definition(base) {
                _ if self.range(base).within(INDEXES) => (None, self.range(base)),
                Some(Op::Binary(Binary::Add, Value::Reg(rest), index))
                    if self.range(index).within(INDEXES) =>
                {
                    (Some(rest), self.range(index))
                }
                _ => break,
            };
            root = rest;
            reach = Range::new(reach.low + index.low, reach.high + index.high);
        }
        Area {
            address,
            size,
            root,
            reach,
        }
    }

    pub fn may_overlap(&self, a: (Address, u32), b: (Address, u32)) -> bool {
        self.area(a.0, a.1).may_overlap(&self.area(b.0, b.1))
    }

    fn recall(&mut self, address: Address, size: u32, content: Content) -> Option<Value> {
        let facts = self.learn()?;
        let value = match facts.cell(address, size, content) {
            Some(at) => {
                let cell = facts.cells.remove(at);
                facts.note_cell(cell);
                cell.value
            }
            None => {
                let pins = self.pins.iter().rev();
                let mut cells = pins.filter(|pin| !pin.broken).map(|pin| &pin.cell);
                let pinned = cells.find(|c| c.area.address == address && c.content == content);
                pinned?.value
            }
        };
        Some(self.settled(value))
    }

    fn cell(&self, address: Address, size: u32, content: Content, value: Value) -> Cell {
        Cell {
            area: self.area(address, size),
            content,
            value,
        }
    }

    fn remember(&mut self, address: Address, size: u32, content: Content, value: Value) {
        let cell = self.cell(address, size, content, value);
        if let Some(facts) = self.learn() {
            facts.note_cell(cell);
        }
    }

    pub(super) fn remember_scalar(&mut self, scalar: Scalar, address: Address, value: Value) {
        self.remember(address, size_of(scalar), Content::Scalar(scalar), value);
    }

    pub fn load(&mut self, scalar: Scalar, address: Address) -> Value {
        let (size, content) = (size_of(scalar), Content::Scalar(scalar));
        self.recall(address, size, content).unwrap_or_else(|| {
            let value = self.load_bytes(scalar, address);
            self.remember_scalar(scalar, address, value);
            value
        })
    }

    pub fn store(&mut self, scalar: Scalar, address: Address, value: Value) {
        self.store_bytes(scalar, address, value);
        self.remember_scalar(scalar, address, value);
    }

    /// A load that is not worth remembering, as part of a copy.
    pub fn load_bytes(&mut self, scalar: Scalar, address: Address) -> Value {
        self.note_load(address, size_of(scalar));
        self.define(scalar.into(), Op::Load(scalar, address), Range::of(scalar))
    }

    pub(super) fn note_load(&mut self, address: Address, size: u32) {
        if address.base.is_some() {
            self.based_loads.push(self.area(address, size));
        }
    }

    /// The addresses with a base from which the function's own frame, which is all that lies from
    /// `start` on, might be read. Its instance was there before the call.
    pub fn loads_that_may_reach(&self, start: u32, instance: Option<Reg>) -> HashSet<Address> {
        let may_reach = |area: &&Area| match area.root {
            Some(root) => Some(root) != instance,
            None => area.reach.high >= start.into(),
        };
        let areas = self.based_loads.iter().filter(may_reach);
        areas.map(|area| area.address).collect()
    }

    pub fn store_bytes(&mut self, scalar: Scalar, address: Address, value: Value) {
        self.note_store(scalar, address);
        self.push(Stmt::Store(scalar, address, value));
        self.wrote(address, size_of(scalar));
    }

    /// The length in bytes of the text in a variable of `size` bytes, if it is at hand.
    pub fn text_length(&mut self, address: Address, size: u32, wide: bool) -> Option<Value> {
        self.recall(address, size, Content::Length { wide })
    }

    pub fn note_text_length(&mut self, address: Address, size: u32, wide: bool, length: Value) {
        self.remember(address, size, Content::Length { wide }, length);
    }

    pub fn wrote(&mut self, address: Address, size: u32) {
        let area = self.area(address, size);
        if let Some(facts) = self.learn() {
            facts.cells.retain(|cell| !cell.area.may_overlap(&area));
            for pin in &mut self.pins {
                pin.broken |= pin.cell.area.may_overlap(&area);
            }
        }
    }

    pub fn wrote_anything(&mut self) {
        self.forget_memory();
        for pin in &mut self.pins {
            pin.broken = true;
        }
    }

    pub fn forget_memory(&mut self) {
        if let Some(facts) = self.learn() {
            facts.cells.clear();
        }
    }

    /// Answers loads from the address with `value`, even in loops, until [`Self::unpin`].
    pub fn pin(&mut self, scalar: Scalar, address: Address, value: Value) {
        let cell = self.cell(address, size_of(scalar), Content::Scalar(scalar), value);
        let broken = false;
        self.pins.push(Pin { cell, broken });
    }

    /// Whether the latest pin held. If it did not, the code built since is wrong.
    pub fn unpin(&mut self) -> bool {
        self.pins.pop().is_some_and(|pin| !pin.broken)
    }
}
