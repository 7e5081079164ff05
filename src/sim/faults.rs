//! The faults that stop single programs, after which a run goes on.

use std::sync::Arc;
use std::time::Duration;

use super::scenario::Step;
use super::time::show_duration;
use crate::diagnostic::{Diagnostic, codes};
use crate::image::{ProgramFault, Programs};

#[derive(Default)]
pub struct Faults {
    standing: Arc<[ProgramFault]>,
    /// In order of time.
    pub all: Vec<Stop>,
    /// How many steps have had their `expect_faulted` met.
    pub passed: usize,
    pub misses: Vec<Diagnostic>,
}

pub struct Stop {
    pub time: Duration,
    pub cause: ProgramFault,
    /// By a step of the scenario, and so it does not fail the run.
    pub is_expected: bool,
}

impl Faults {
    pub fn observe(&mut self, standing: &Arc<[ProgramFault]>, time: Duration) {
        if Arc::ptr_eq(&self.standing, standing) {
            return;
        }
        let earlier = std::mem::replace(&mut self.standing, Arc::clone(standing));
        (self.all).extend(ProgramFault::news(&earlier, standing).map(|cause| Stop {
            time,
            cause: cause.clone(),
            is_expected: false,
        }));
    }

    pub fn unexpected(&self) -> impl Iterator<Item = &Stop> {
        self.all.iter().filter(|stop| !stop.is_expected)
    }

    pub fn check(&mut self, step: &Step, programs: &Programs) {
        let Some(expected) = &step.expect_faulted else {
            return;
        };
        let mut actual: Vec<_> = self.standing.iter().map(|it| it.program).collect();
        actual.sort_unstable();
        for program in actual.iter().filter(|program| expected.contains(program)) {
            if let Some(latest) = self.all.iter_mut().rfind(|it| it.cause.program == *program) {
                latest.is_expected = true;
            }
        }
        if actual == *expected {
            self.passed += 1;
            return;
        }
        let names = |indexes: &[usize]| match indexes {
            [] => "no program".to_owned(),
            _ => Vec::from_iter(indexes.iter().map(|at| &*programs.all[*at].name)).join(", "),
        };
        let message = format!(
            "at {}, expected faults to have stopped {}, but they have stopped {}",
            show_duration(step.at),
            names(expected),
            names(&actual)
        );
        let problem = Diagnostic::new(codes::scenario::MISS, message);
        self.misses.push(step.blame(problem));
    }
}
