//! A program with its state, which is what a reload replaces.

use std::sync::Arc;

use super::forces::Forces;
use super::isolation::{Isolation, Rehearsing};
use super::runner::Runner;
use super::{FieldInputs, WallClock};
use crate::image::{Catalog, Fault, Quality, SystemValue};

/// Its buffers are made here, so that the scan thread need not.
pub struct Program {
    pub(super) runner: Runner,
    pub(super) catalog: Arc<Catalog>,
    pub(super) wall: WallClock,
    /// The state to go back to, when nobody else has a copy of that.
    pub(super) checkpoint: Box<[u8]>,
    pub(super) isolation: Option<Isolation>,
}

/// What the first scans of a new program would come to.
pub struct Rehearsal {
    /// In a task that runs by the clock.
    pub fault: Option<Fault>,
    /// In one that runs on its trigger, and that may count on the state in which that comes.
    pub fault_if_triggered: Option<Fault>,
    /// The state after the tasks that run by the clock. Only a rehearsal off the scan thread keeps it.
    pub scanned: Option<Vec<u8>>,
}

impl Program {
    pub fn new(runner: Runner, catalog: Arc<Catalog>, wall: WallClock) -> Self {
        Self {
            checkpoint: vec![0; runner.state().len()].into(),
            isolation: Isolation::new(&catalog.programs, runner.state().len()),
            runner,
            catalog,
            wall,
        }
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    pub fn memory(&self) -> &[u8] {
        self.runner.state()
    }

    pub fn memory_mut(&mut self) -> &mut [u8] {
        self.runner.state_mut()
    }

    pub(super) fn take_inputs(&mut self, field: &FieldInputs, forces: &Forces) {
        let memory = self.runner.state_mut();
        field.patches.iter().for_each(|patch| patch.apply(memory));
        forces.hold(memory);
        let map = SystemValue::QualityMap.get(memory) as usize;
        if map == 0 {
            return;
        }
        let bits = &mut memory[map..];
        if field.unmapped_is_good {
            bits.fill(u8::MAX);
        }
        for (point, reading) in self.catalog.field.inputs.iter().zip(&field.status.inputs) {
            let is_good = reading.quality == Quality::Good || forces.on(&point.addresses).is_some();
            let (byte, bit) = (
                point.addresses.start as usize / 8,
                point.addresses.start % 8,
            );
            bits[byte] = bits[byte] & !(1 << bit) | u8::from(is_good) << bit;
        }
    }

    /// Gives all that is not retained its initial value.
    pub(super) fn forget_unretained(&mut self) {
        self.catalog.forget_unretained(self.runner.state_mut());
    }

    /// Runs each task once, whether it is due or not, and then puts the state back. The program
    /// sees the time as in `earlier`, an image of the one before it, and a cycle on from `clock`.
    pub(super) fn rehearse(
        &mut self,
        (earlier, clock): (&[u8], i64),
        first_scan: bool,
        forces: &Forces,
        triggered_too: bool,
    ) -> Rehearsal {
        let runner = &mut self.runner;
        self.checkpoint.copy_from_slice(runner.state());
        for value in SystemValue::TOLD {
            value.set(runner.state_mut(), value.get(earlier));
        }
        SystemValue::FirstScan.set(runner.state_mut(), first_scan);
        let clock = clock.saturating_add(runner.shortest_interval());
        let mut between = Rehearsing {
            isolation: self.isolation.as_ref(),
            forces: forces.clone(),
        };
        let fault = runner.run_once(clock, false, &mut between).err();
        let scanned = triggered_too.then(|| runner.state().to_vec());
        let fault_if_triggered = (triggered_too && fault.is_none())
            .then(|| runner.run_once(clock, true, &mut between).err())
            .flatten();
        runner.state_mut().copy_from_slice(&self.checkpoint);
        Rehearsal {
            fault,
            fault_if_triggered,
            scanned,
        }
    }
}
