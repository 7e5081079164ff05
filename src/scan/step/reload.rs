//! Replaces the program between two steps, unless the new one would fault at once.

use std::sync::Arc;
use std::time::Duration;

use super::isolation::Isolation;
use super::{Controller, FieldInputs, Forces, Program, Rehearsal, Write, counterpart};
use crate::image::{Fault, RunState, Snapshot};
use crate::scan::nanos;

/// Moves the state of the running program into that of the next one.
pub type Carry = Box<dyn FnMut(&[u8], &mut [u8]) + Send>;

impl Controller {
    /// `field` holds the inputs of `next`, which comes back holding the program that it replaced.
    /// After an error the running program is as it was.
    pub fn reload(
        &mut self,
        next: &mut Program,
        carry: &mut Carry,
        field: &FieldInputs,
        now: i64,
    ) -> Result<(), Fault> {
        let clock = self.clock_at(now);
        let (old, run) = (&mut self.program, &mut self.run);
        run.forces.lift(old.memory_mut());
        carry(old.memory(), next.memory_mut());
        run.forces.hold(old.memory_mut());
        let memory = next.runner.state_mut();
        let forces = (run.forces).moved(&old.catalog.symbols, &next.catalog, memory);
        next.runner.follow(&old.runner, clock);
        if let (Some(next_isolation), Some(isolation)) = (&mut next.isolation, &old.isolation) {
            next_isolation.follow(isolation, &next.catalog.programs);
        }
        // Without the setting, a fault that stands is one of the whole site.
        let standing = (old.isolation.as_ref()).and_then(|isolation| isolation.faults().last());
        let standing = standing.filter(|_| next.isolation.is_none());
        let fault = standing.map(|standing| Arc::clone(&standing.fault));
        next.take_inputs(field, &forces);
        if fault.is_none() && run.state == RunState::Running {
            let rehearsal = next.rehearse((old.memory(), clock), false, &forces, false);
            rehearsal.fault.map_or(Ok(()), Err)?;
        }
        std::mem::swap(old, next);
        run.forces = forces;
        // The new program's ticks count from here.
        run.origin = (run.origin.0 + (clock - run.origin.1), clock);
        run.is_edited = true;
        if let Some(fault) = fault {
            run.state = RunState::Faulted(fault);
        }
        self.stop_if_none_runs();
        Ok(())
    }
}

/// What a reload from this snapshot would come to. It changes nothing, and can run on any thread.
pub fn rehearse(
    next: &mut Program,
    carry: &mut Carry,
    field: &FieldInputs,
    running: &Snapshot,
) -> Rehearsal {
    let untouched = next.memory().to_vec();
    carry(&running.memory, next.memory_mut());
    let mut forces = Forces::default();
    for force in running.forces.iter() {
        let (old, new) = (&running.catalog.symbols, &next.catalog);
        if let Some(variable) = counterpart(&force.variable, old, &new.symbols) {
            let (bytes, memory) = (force.bytes.clone(), next.runner.state_mut());
            // Two forces that now overlap are both placed by the reload; here the first will do.
            (forces.add(new, &Write { variable, bytes }, (0, Duration::MAX), memory)).ok();
        }
    }
    next.take_inputs(field, &forces);
    if let Some(isolation) = &mut next.isolation {
        isolation.take_over(&running.program_faults, &next.catalog.programs);
    }
    let earlier = (&*running.memory, nanos(running.clock));
    let first_scan = running.state != RunState::Running;
    let rehearsal = next.rehearse(earlier, first_scan, &forces, true);
    next.memory_mut().copy_from_slice(&untouched);
    next.isolation.iter_mut().for_each(Isolation::forget_all);
    rehearsal
}
