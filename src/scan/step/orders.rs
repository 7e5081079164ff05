//! The first part of a step: what operators and SCADA have ordered.

use std::sync::Arc;

use super::{Change, Command, Controller, Order, PendingWrite};
use crate::image::RunState;
use crate::scan::Refusal;

impl Controller {
    /// What [`Self::step`] begins with. It stands alone only before [`Self::power_on`].
    pub fn obey(&mut self, orders: &mut [Order], now: i64) {
        // Changes go last, so that none is undone by a restart.
        for changes in [false, true] {
            for Order {
                command, outcome, ..
            } in &mut *orders
            {
                if matches!(command, Command::Change(_)) == changes {
                    *outcome = self.carry_out(command, now);
                    self.run.is_edited = true;
                }
            }
        }
    }

    fn carry_out(&mut self, command: &mut Command, now: i64) -> Result<(), Refusal> {
        match (command, &self.run.state) {
            (Command::Change(change), _) => return self.change(change, now),
            (Command::Start | Command::StartProgram(_), RunState::NoGoodState(advice)) => {
                return Err(Refusal::NoGoodState(Arc::clone(advice)));
            }
            (Command::Start, _) => self.start(None),
            (Command::StartProgram(program), _) => return self.start_alone(*program),
            (Command::Restart, RunState::Faulted(_)) => {
                let (program, forces) = (&mut self.program, &mut self.run.forces);
                forces.lift(program.memory_mut());
                program.forget_unretained();
                let catalog = &program.catalog;
                *forces = forces.moved(&catalog.symbols, catalog, program.runner.state_mut());
                self.run.state = RunState::Starting;
            }
            (Command::Stop, RunState::NoGoodState(_)) | (Command::Restart, _) => {}
            (Command::Stop, _) => {
                // A stop takes the place of a fault, whether that was of one program or of all.
                (self.program.isolation.iter_mut()).for_each(|isolation| isolation.start(None));
                self.run.state = RunState::Stopped;
            }
        }
        Ok(())
    }

    fn start(&mut self, only: Option<usize>) {
        (self.program.isolation.iter_mut()).for_each(|isolation| isolation.start(only));
        if matches!(self.run.state, RunState::Stopped | RunState::Faulted(_)) {
            self.run.state = RunState::Starting;
        }
    }

    /// It never starts a program that was not named.
    fn start_alone(&mut self, program: usize) -> Result<(), Refusal> {
        let isolation = self.program.isolation.as_ref();
        let are_others_held = isolation.is_some_and(|it| it.last_fault_of_all().is_some());
        let has_others = self.program.catalog.programs.all.len() > 1;
        if has_others && self.run.state.keeps_outputs_safe() && !are_others_held {
            return Err(Refusal::AllStopped);
        }
        self.start(Some(program));
        Ok(())
    }

    fn change(&mut self, change: &mut Change, now: i64) -> Result<(), Refusal> {
        let (forces, memory) = (&mut self.run.forces, self.program.runner.state_mut());
        match change {
            Change::Write(writes) => {
                for PendingWrite { write, forced } in writes {
                    let addresses = write.variable.addresses();
                    if let Some(force) = forces.on(&addresses) {
                        *forced = Some(force.write.variable.path.clone());
                        continue;
                    }
                    forces.finish_fading(&addresses, memory);
                    let place = write.variable.bytes_mut(memory);
                    place.swap_with_slice(&mut write.bytes);
                }
                Ok(())
            }
            Change::Force(write, duration) => {
                forces.add(&self.program.catalog, write, (now, *duration), memory)
            }
            Change::Unforce(variable) => {
                let addresses = variable.addresses();
                let released = forces.release(memory, |force| force.overlaps(&addresses));
                released
                    .then_some(())
                    .ok_or_else(|| Refusal::NotForced(variable.path.clone()))
            }
        }
    }
}
