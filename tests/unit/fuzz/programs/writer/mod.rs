//! Writes random programs that are well typed, that end, and whose results the language defines.
//!
//! They aim at the optimiser. They have few variables, so that these are often used again, with
//! in-outs and pointers that alias them. Their guards prove some checks and not others, and the
//! bodies of their loops may change the counters.

mod calls;
mod expressions;
mod loops;
mod places;
mod statements;
mod types;
mod units;

use fastrand::Rng;

use super::draft::Draft;
use calls::Routine;
use places::Variable;
use types::{Compound, Ty};

struct Writer {
    random: Rng,
    /// There is a global of each.
    types: Vec<Ty>,
    compounds: Vec<Compound>,
    /// The method of the one interface.
    shared_method: Option<Routine>,
    /// One operation in this many goes without its guard.
    recklessness: u32,
    /// A small program has at most one unit beside `Main`, and is tried in a fraction of the time.
    is_large: bool,
    labels: u32,
    scope: Scope,
}

/// What the code being written can reach.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    routines: Vec<Routine>,
    /// What may be assigned to the interface value `link`.
    instances: Vec<String>,
    /// Integers that a guard or a loop has put within bounds, unless they have changed since.
    bounded: Vec<(String, i32, i32)>,
    /// Each label, and whether it lies ahead.
    labels: Vec<(String, bool)>,
    loops: u32,
    /// About how many statements a call of this body runs, as far as it is written.
    cost: u32,
}

/// The same for the same seed.
pub fn program(seed: u64) -> Draft {
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        types: Vec::new(),
        compounds: Vec::new(),
        shared_method: None,
        recklessness: if seed.is_multiple_of(5) { 30 } else { u32::MAX },
        is_large: seed < super::QUICK_PROGRAMS || seed.is_multiple_of(11),
        labels: 0,
        scope: Scope::default(),
    };
    Draft(writer.choose_types() + &writer.units())
}

impl Writer {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn is_reckless(&mut self) -> bool {
        self.one_in(self.recklessness)
    }
}
