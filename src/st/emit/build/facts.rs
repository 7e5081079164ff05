//! What is known at one point of a function. Each list keeps only its latest entries, so that
//! copying the facts at a branch takes constant time, and few values wait in registers.

use super::Range;
use crate::image::FIRST_ADDRESS;
use crate::st::emit::flow::{Address, Reg, Value};
use crate::st::ir::Scalar;

const VARIABLES: usize = 32;
const RANGES: usize = 24;
const CELLS: usize = 24;

#[derive(Clone, Default)]
pub struct Facts {
    variables: Vec<Variable>,
    /// Where more is known of a register here than where it got its value.
    ranges: Vec<(Reg, Range)>,
    pub cells: Vec<Cell>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub reg: Reg,
    pub value: Option<Value>,
    pub range: Range,
}

/// Memory whose content is at hand.
#[derive(Clone, Copy, PartialEq)]
pub struct Cell {
    pub area: Area,
    pub content: Content,
    pub value: Value,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Scalar(Scalar),
    /// The length in bytes of the text there.
    Length {
        wide: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub struct Area {
    pub address: Address,
    pub size: u32,
    /// Its bytes lie within `reach` of this address, or of 0.
    pub root: Option<Reg>,
    pub reach: Range,
}

impl Area {
    pub fn may_overlap(&self, other: &Self) -> bool {
        if self.address.base == other.address.base {
            let (a, b) = (self.address.offset, other.address.offset);
            a < b.saturating_add(other.size) && b < a.saturating_add(self.size)
        } else if self.root == other.root {
            self.reach.overlaps(other.reach)
        } else {
            !self.is_system() && !other.is_system()
        }
    }

    /// No pointer reaches the system values.
    fn is_system(&self) -> bool {
        self.root.is_none() && self.reach.high < FIRST_ADDRESS.into()
    }
}

fn push_bounded<T>(list: &mut Vec<T>, limit: usize, item: T) {
    if list.len() == limit {
        list.remove(0);
    }
    list.push(item);
}

impl Facts {
    pub fn variable(&self, reg: Reg) -> Option<Variable> {
        let mut variables = self.variables.iter().rev();
        variables.find(|v| v.reg.index == reg.index).copied()
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    pub fn forget_variable(&mut self, reg: Reg) {
        if let Some(at) = self.variables.iter().position(|v| v.reg.index == reg.index) {
            self.variables.remove(at);
        }
    }

    pub fn note_variable(&mut self, variable: Variable) {
        self.forget_variable(variable.reg);
        self.add_variable(variable);
    }

    /// For a variable of which nothing is noted yet.
    pub fn add_variable(&mut self, variable: Variable) {
        push_bounded(&mut self.variables, VARIABLES, variable);
    }

    pub fn range(&self, reg: Reg) -> Option<Range> {
        let found = self.ranges.iter().find(|(r, _)| r.index == reg.index);
        found.map(|&(_, range)| range)
    }

    pub fn ranges(&self) -> &[(Reg, Range)] {
        &self.ranges
    }

    pub fn note_range(&mut self, reg: Reg, range: Range) {
        self.ranges.retain(|(r, _)| r.index != reg.index);
        push_bounded(&mut self.ranges, RANGES, (reg, range));
    }

    pub fn cell(&self, address: Address, size: u32, content: Content) -> Option<usize> {
        self.cells.iter().rposition(|cell| {
            cell.area.address.offset == address.offset
                && cell.area.address.base == address.base
                && cell.area.size == size
                && cell.content == content
        })
    }

    pub fn note_cell(&mut self, cell: Cell) {
        push_bounded(&mut self.cells, CELLS, cell);
    }
}
