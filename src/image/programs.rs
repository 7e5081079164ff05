//! The program instances that the tasks run, and those of them that a fault has stopped.

use std::ops::Range;
use std::sync::Arc;

use super::{AddressSet, Fault, FieldMap};

#[derive(Clone, Debug, Default)]
pub struct Programs {
    /// In the order of their declaration.
    pub all: Vec<ProgramInstance>,
    /// A fault stops only its own program. Otherwise the sets of addresses are left empty.
    pub stop_alone: bool,
}

#[derive(Clone, Debug, Default)]
pub struct ProgramInstance {
    /// Its path.
    pub name: Arc<str>,
    /// Its own entry of the module, and those of its blocks that have tasks of their own.
    pub entries: Range<usize>,
    /// Its own variables.
    pub addresses: Range<u32>,
    /// It writes nothing else, whatever it is given.
    pub writes: AddressSet,
    /// Other than through a pointer.
    pub reads: AddressSet,
    /// What is out of date while it is stopped.
    pub publishes: AddressSet,
}

/// A program that is stopped by a fault of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct ProgramFault {
    /// An index of `Programs::all`.
    pub program: usize,
    pub name: Arc<str>,
    pub fault: Arc<Fault>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no program runs as `{}`; the programs are {known}", .name.escape_debug())]
pub struct UnknownProgram {
    name: String,
    known: String,
}

impl Programs {
    /// Works out what each publishes.
    pub fn new(mut all: Vec<ProgramInstance>, stop_alone: bool, field: &FieldMap) -> Self {
        if stop_alone {
            let written = all.iter().flat_map(|it| it.writes.ranges()).cloned();
            let outputs = field.outputs.iter().map(|output| output.addresses.clone());
            let spoken_for: AddressSet = written.chain(outputs).collect();
            for program in &mut all {
                // Such as its settings, which a stop of the whole site makes uncertain too.
                let own = spoken_for.gaps_in(program.addresses.clone());
                program.publishes = own.chain(program.writes.ranges().iter().cloned()).collect();
            }
        }
        Self { all, stop_alone }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        (self.all.iter()).position(|program| program.name.eq_ignore_ascii_case(name))
    }

    /// For a name that a person has given.
    pub fn resolve(&self, name: &str) -> Result<usize, UnknownProgram> {
        self.find(name).ok_or_else(|| {
            let known: Vec<_> = self.all.iter().map(|program| &*program.name).collect();
            UnknownProgram {
                name: name.into(),
                known: known.join(", "),
            }
        })
    }

    pub fn writers_of(&self, addresses: &Range<u32>) -> impl Iterator<Item = &ProgramInstance> {
        (self.all.iter()).filter(move |program| program.writes.overlaps(addresses))
    }

    /// Whether one of `faults` holds the output at these addresses safe.
    pub fn hold_safe(&self, faults: &[ProgramFault], output: &Range<u32>) -> bool {
        (faults.iter()).any(|stopped| self.all[stopped.program].writes.overlaps(output))
    }

    /// Whether one of `faults` leaves any of these addresses out of date.
    pub fn leave_stale(&self, faults: &[ProgramFault], addresses: &Range<u32>) -> bool {
        (faults.iter()).any(|stopped| self.all[stopped.program].publishes.overlaps(addresses))
    }
}

impl ProgramFault {
    /// Those of `now` that have come about since `before`.
    pub fn news<'a>(before: &'a [Self], now: &'a [Self]) -> impl Iterator<Item = &'a Self> {
        let is_known = |new: &Self| (before.iter()).any(|old| Arc::ptr_eq(&old.fault, &new.fault));
        now.iter().filter(move |new| !is_known(new))
    }

    /// Those of `before` whose programs are among `programs`, and no longer stopped.
    pub fn ended<'a>(
        before: &'a [Self],
        now: &'a [Self],
        programs: &'a Programs,
    ) -> impl Iterator<Item = &'a Self> {
        before.iter().filter(|old| {
            let program = programs.find(&old.name);
            program.is_some_and(|program| now.iter().all(|new| new.program != program))
        })
    }
}

impl std::fmt::Display for ProgramFault {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} is stopped: {}", self.name, self.fault)
    }
}
