//! Turns the IR's functions into machine operations with every check spelt out.
//!
//! A fault needs the innermost user's line and the innermost instance. Each function takes both
//! from its caller as two more parameters, which are pruned where it has its own or cannot fault.

mod arithmetic;
mod choice;
mod copy;
mod expression;
mod function;
mod guard;
mod loops;
mod place;
mod statement;
mod text;

use std::collections::{HashMap, HashSet};

use super::abi::{Cause, RECURSION_LIMIT};
use super::build::Builder;
use super::flow::{Address, Label, Reg, Value};
use super::plan::Plan;
use super::wasm::Memory;
use super::{Limits, MEMORY_LIMIT, Tuning, out_of_memory};
use crate::diagnostic::Diagnostic;
use crate::image::TypeId;
use crate::sorting::Ordered;
use crate::st::ir::{self, FunctionId};

/// The stack for recursive calls is no larger than this, unless one call of each needs more.
const STACK_LIMIT: u64 = 64 << 20;

/// What the functions of one program share.
pub struct Unit<'a> {
    module: &'a ir::Module,
    plan: &'a Plan<'a>,
    tuning: &'a Tuning,
    has_recursion: bool,
    lowered: HashMap<FunctionId, Signature>,
    causes: HashMap<Cause, u32>,
    /// The end of the frames so far. A function that is not recursive has its own for good.
    frames_end: u64,
    /// The sizes of the frames that go on the stack.
    stacked_frames: Vec<u64>,
    /// FOR loops whose bodies were found to write where the counter may be.
    unsteady_loops: HashSet<*const ir::For>,
    /// Those that were unrolled in vain.
    rolled_loops: HashSet<*const ir::For>,
    unrolling_budget: usize,
}

/// What a caller must know of a function.
struct Signature {
    /// For each argument, then the site and the instance, whether it is passed.
    passed: Vec<bool>,
    /// The work that the caller pays fuel for.
    work: u64,
}

impl<'a> Unit<'a> {
    pub fn new(module: &'a ir::Module, plan: &'a Plan<'a>, tuning: &'a Tuning) -> Self {
        Self {
            module,
            plan,
            tuning,
            has_recursion: plan.order.iter().any(|&id| plan.of(id).recursive),
            lowered: HashMap::new(),
            causes: HashMap::new(),
            frames_end: plan.constants_end.into(),
            stacked_frames: Vec::new(),
            unsteady_loops: HashSet::new(),
            rolled_loops: HashSet::new(),
            unrolling_budget: tuning.limits.unrolling_budget,
        }
    }

    pub fn memory(&self) -> Result<Memory, Diagnostic> {
        let largest = self.stacked_frames.iter().max().copied().unwrap_or(0);
        let deepest = (largest * u64::from(RECURSION_LIMIT)).min(STACK_LIMIT);
        let end = self.frames_end + deepest.max(self.stacked_frames.iter().sum());
        if end > MEMORY_LIMIT.into() {
            return Err(out_of_memory("the variables of functions and methods"));
        }
        Ok(Memory {
            stack_start: self.frames_end as u32,
            end: end as u32,
        })
    }

    pub fn into_causes(self) -> Vec<Cause> {
        let mut causes: Vec<_> = self.causes.into_iter().collect();
        causes.order_by_key(|&(_, number)| number);
        causes.into_iter().map(|(cause, _)| cause).collect()
    }
}

/// Lowers one function, with those that are inlined into it.
struct Lowerer<'u, 'a> {
    unit: &'u mut Unit<'a>,
    limits: &'a Limits,
    b: Builder,
    scratch: Scratch,
    /// The line being lowered.
    site: Value,
    instance: Instance,
    activation: Activation<'a>,
}

/// The state of the innermost body being lowered.
struct Activation<'a> {
    scalars: &'a [ir::Scalar],
    locals: Vec<Slot>,
    frame: Address,
    /// Where RETURN leads.
    end: Option<Label>,
    loops: Vec<LoopLabels>,
}

#[derive(Clone, Copy)]
struct LoopLabels {
    exit: Label,
    latch: Label,
}

/// Where a scalar is kept.
#[derive(Clone, Copy)]
enum Slot {
    /// A local that nothing assigns.
    Fixed(Value),
    Variable(Reg),
    Memory(Address),
}

#[derive(Clone, Copy)]
enum Instance {
    Own {
        address: Value,
        ty: TypeId,
    },
    /// Packed as the host takes it.
    Inherited(Value),
}

/// The function's memory, for frames and temporary text. Each statement gives back what it took.
struct Scratch {
    start: Address,
    used: u64,
    peak: u64,
}

impl Scratch {
    /// Too large a total is refused once the function is lowered.
    fn take(&mut self, size: u64) -> Address {
        let address = self.start.plus(self.used.min(MEMORY_LIMIT.into()) as u32);
        self.used += size.next_multiple_of(8);
        self.peak = self.peak.max(self.used);
        address
    }
}
