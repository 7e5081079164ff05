//! One step of the controller, which the daemon and the simulator both drive.
//!
//! It reads no clock, starts no thread and does no I/O: all that it learns comes in [`Inputs`].
//! Only the engine's watchdog looks at real time, and only to end a scan that does not.
//!
//! ```text
//!             field ready            fault
//! Starting ───────────────► Running ───────► Faulted
//!   ▲  ▲                       │ Stop           │ Start, Restart
//!   │  └─ Start ── Stopped ◄───┘                │
//!   └───────────────────────────────────────────┘       NoGoodState is never left
//! ```
//!
//! Where programs stop alone, it stays `Running` until the last of them has faulted.

mod checkpoint;
mod contested;
mod downtime;
mod forces;
mod inputs;
mod isolation;
mod orders;
mod program;
mod reload;
mod runner;
mod save_now;
mod wall;

use std::sync::Arc;

pub use downtime::Downtime;
pub use forces::{Forces, counterpart};
pub use inputs::{
    Author, Change, Clocks, Command, FieldInputs, Inputs, Order, Patch, PendingWrite, Write,
};
pub use program::{Program, Rehearsal};
pub use reload::{Carry, rehearse};
pub use runner::{Probe, Runner};
pub use wall::WallClock;

use crate::image::{Fault, ProgramFault, RunState, SystemValue};
use forces::AllTogether;
use isolation::{EachAlone, Isolation};
use runner::Between;
use save_now::SaveLimit;

/// How a run begins, beside the program's image.
pub struct PowerOn {
    pub state: RunState,
    /// The PLC clock, in nanoseconds.
    pub clock: i64,
    pub downtime: Downtime,
    pub from_backup: bool,
}

/// Times are in nanoseconds.
pub struct Controller {
    program: Program,
    run: Run,
}

/// All that a reload keeps and a power cut does not.
struct Run {
    state: RunState,
    forces: Forces,
    /// The PLC clock at the last completed scan.
    clock: i64,
    /// While running: a monotonic time, and what the PLC clock read then.
    origin: (i64, i64),
    /// By the monotonic clock.
    last_scan: Option<i64>,
    first_scan: bool,
    from_backup: bool,
    downtime: Downtime,
    saves: SaveLimit,
    /// The image has changed since the last step ended, by more than the field's inputs.
    is_edited: bool,
}

/// What a step did. The outputs are in the image while the state is `Running`, and else safe.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outputs {
    pub scan: Option<Scan>,
    /// The program has called `SaveNow`, and retained state is to be saved as it now is.
    pub save: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Scan {
    Completed {
        /// Runs of a task whose time had passed.
        skipped: u64,
        /// Programs that stopped alone.
        faults: u64,
    },
    Faulted,
}

impl From<PowerOn> for Run {
    fn from(power_on: PowerOn) -> Self {
        Self {
            state: power_on.state,
            forces: Forces::default(),
            clock: power_on.clock,
            origin: (0, 0),
            last_scan: None,
            first_scan: true,
            from_backup: power_on.from_backup,
            downtime: power_on.downtime,
            saves: SaveLimit::default(),
            is_edited: false,
        }
    }
}

impl Controller {
    pub fn new(program: Program, power_on: PowerOn) -> Self {
        let run = power_on.into();
        Self { program, run }
    }

    /// Begins again from `memory`, as a new controller with the same program would.
    pub fn power_on(&mut self, memory: &[u8], power_on: PowerOn) {
        self.program.memory_mut().copy_from_slice(memory);
        self.program.runner.forget_triggers();
        (self.program.isolation.iter_mut()).for_each(Isolation::forget_all);
        self.run = power_on.into();
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn state(&self) -> &RunState {
        &self.run.state
    }

    /// `None` unless programs stop alone.
    pub fn program_faults(&self) -> Option<&Arc<[ProgramFault]>> {
        self.program.isolation.as_ref().map(Isolation::faults)
    }

    pub fn forces(&self) -> &Forces {
        &self.run.forces
    }

    /// The PLC clock at the last completed scan.
    pub fn clock(&self) -> i64 {
        self.run.clock
    }

    /// The longest step of the clock that meets every task's deadlines.
    pub fn tick(&self) -> i64 {
        self.program.runner.tick()
    }

    pub fn shortest_interval(&self) -> i64 {
        self.program.runner.shortest_interval()
    }

    /// What the PLC clock reads at `now`: the last tick, so that timers see no jitter.
    pub fn clock_at(&self, now: i64) -> i64 {
        if self.run.state != RunState::Running {
            return self.run.clock;
        }
        let elapsed = (now - self.run.origin.0).max(0);
        (self.run.origin.1).saturating_add(elapsed - elapsed % self.tick())
    }

    /// While running, the monotonic time at which the PLC clock last ticked.
    pub fn last_tick(&self, now: i64) -> i64 {
        let (then, clock) = self.run.origin;
        then.saturating_add(self.clock_at(now) - clock)
    }

    /// Local time less UTC, as the program was last told.
    pub fn utc_offset(&self) -> i64 {
        self.program.wall.offset()
    }

    /// For a replay, which has the offset on record.
    pub fn fix_utc_offset(&mut self, offset: i64) {
        self.program.wall.fix(offset);
    }

    /// While running, the monotonic time of the next scan.
    pub fn next_scan(&self) -> i64 {
        let (then, clock) = self.run.origin;
        then.saturating_add(self.program.runner.next_due().saturating_sub(clock))
    }

    /// Between the scans of a slow task, the inputs stay those that its outputs came from.
    pub fn takes_inputs(&self, now: i64, orders: &[Order]) -> bool {
        let starts = |it: &Order| matches!(it.command, Command::Start | Command::StartProgram(_));
        self.run.state != RunState::Running
            || self.is_due(self.clock_at(now))
            || (self.program.isolation.is_some() && orders.iter().any(starts))
    }

    fn is_due(&self, clock: i64) -> bool {
        let runner = &self.program.runner;
        clock >= runner.next_due()
            || (clock > self.run.clock && runner.trigger_has_changed())
            || (self.program.isolation.as_ref()).is_some_and(Isolation::has_resuming)
    }

    /// Takes orders and inputs, and runs the tasks that are due.
    ///
    /// `previous` is a copy of the image as the last step left it, which a fault goes back to.
    /// With none, the image is half done after a fault.
    pub fn step(&mut self, inputs: Inputs, previous: Option<&[u8]>) -> Outputs {
        self.step_probed(inputs, previous, None)
    }

    pub fn step_probed(
        &mut self,
        inputs: Inputs,
        previous: Option<&[u8]>,
        probe: Probe,
    ) -> Outputs {
        let Inputs {
            clocks,
            field,
            orders,
        } = inputs;
        let now = clocks.monotonic;
        self.obey(orders, now);
        if self.run.state == RunState::Starting && field.ready {
            self.begin_running(now);
        }
        let forces = &mut self.run.forces;
        if !forces.is_idle() {
            let memory = self.program.memory_mut();
            self.run.is_edited |= forces.release(memory, |force| force.until <= now);
        }

        let clock = self.clock_at(now);
        let is_due = self.run.state == RunState::Running && self.is_due(clock);
        let scan = is_due.then(|| self.scan_or_roll_back(clock, clocks, field, previous, probe));
        if self.run.state != RunState::Running {
            let forces = &mut self.run.forces;
            forces.finish_fading(&(0..u32::MAX), self.program.memory_mut());
            self.program.take_inputs(field, forces);
        }
        self.run.is_edited = false;
        Outputs {
            scan,
            save: self.run.saves.grant(now),
        }
    }

    /// As `count` steps a tick apart from `clocks` on, with no orders, no `previous`, and `field`
    /// as in the step before, but faster. A call of `SaveNow` may go unreported. It ends at a
    /// fault, and gives the number of steps that were completed.
    pub fn coast(&mut self, mut clocks: Clocks, field: &FieldInputs, count: u64) -> u64 {
        let tick = self.tick();
        for done in 0..count {
            let is_plain = self.run.state == RunState::Running
                && !self.run.first_scan
                && self.program.isolation.is_none()
                && self.run.forces.is_idle()
                && field.patches.is_empty();
            if is_plain {
                return done + self.run_plainly(clocks, count - done);
            }
            let inputs = Inputs {
                clocks,
                field,
                orders: &mut [],
            };
            if let Some(Scan::Faulted) = self.step(inputs, None).scan {
                return done;
            }
            clocks.monotonic = clocks.monotonic.saturating_add(tick);
            clocks.utc = clocks.utc.saturating_add(tick);
        }
        count
    }

    /// With no force and no input, only the time changes from one scan to the next.
    fn run_plainly(&mut self, clocks: Clocks, count: u64) -> u64 {
        struct TellTime<'a> {
            wall: &'a mut WallClock,
            /// UTC less the PLC clock.
            ahead: i64,
            last_scan: i64,
        }
        impl Between for TellTime<'_> {
            #[inline]
            fn before_task(&mut self, clock: i64, memory: &mut [u8]) {
                self.wall.show(memory, self.ahead.saturating_add(clock));
                self.last_scan = clock;
            }
        }

        self.tell_program(clocks);
        let (first, tick) = (self.clock_at(clocks.monotonic), self.tick());
        let Program { runner, wall, .. } = &mut self.program;
        let mut time = TellTime {
            wall,
            ahead: clocks.utc.saturating_sub(first),
            last_scan: self.run.clock,
        };
        let (mut clock, mut left) = (first, count);
        while left > 0 {
            if let Err(fault) = runner.run_due(clock, &mut time) {
                self.run.state = RunState::Faulted(Arc::new(fault));
                break;
            }
            (clock, left) = (clock.saturating_add(tick), left - 1);
        }
        if time.last_scan >= first {
            self.run.clock = time.last_scan;
            self.run.last_scan = Some(clocks.monotonic.saturating_add(time.last_scan - first));
        }
        count - left
    }

    fn begin_running(&mut self, now: i64) {
        let run = &mut self.run;
        run.state = RunState::Running;
        run.origin = (now, run.clock);
        run.first_scan = true;
        run.downtime.resume(now, run.last_scan);
        self.program.runner.restart_at(run.clock);
        (self.program.isolation.iter_mut()).for_each(Isolation::forget_downtimes);
    }

    /// With no program left, heartbeats must end and every output go safe.
    fn stop_if_none_runs(&mut self) {
        let isolation = self.program.isolation.as_ref();
        if let Some(fault) = isolation.and_then(Isolation::last_fault_of_all) {
            self.run.state = RunState::Faulted(Arc::clone(fault));
        }
    }

    fn scan_or_roll_back(
        &mut self,
        clock: i64,
        clocks: Clocks,
        field: &FieldInputs,
        previous: Option<&[u8]>,
        probe: Probe,
    ) -> Scan {
        if self.run.is_edited && previous.is_some() && self.program.isolation.is_none() {
            let program = &mut self.program;
            program.checkpoint.copy_from_slice(program.runner.state());
        }
        self.program.take_inputs(field, &self.run.forces);
        let fault = match self.scan(clock, clocks, probe) {
            Ok(completed) => return completed,
            Err(fault) => fault,
        };
        if let Some(previous) = previous {
            let program = &mut self.program;
            let before = if self.run.is_edited {
                &program.checkpoint
            } else {
                previous
            };
            program.runner.state_mut().copy_from_slice(before);
        }
        self.run.forces.abandon_scan();
        self.run.state = RunState::Faulted(Arc::new(fault));
        Scan::Faulted
    }

    fn scan(&mut self, clock: i64, clocks: Clocks, probe: Probe) -> Result<Scan, Fault> {
        self.tell_program(clocks);
        let Program {
            runner,
            isolation,
            checkpoint,
            catalog,
            ..
        } = &mut self.program;
        let (run, mut faults) = (&mut self.run, 0);
        let skipped = match isolation {
            None => runner.run_due(clock, &mut AllTogether(&mut run.forces, probe))?,
            Some(isolation) => {
                let before = isolation.faults().len();
                let mut each = EachAlone {
                    isolation,
                    forces: &mut run.forces,
                    checkpoint,
                    now: clocks.monotonic,
                    probe,
                };
                let skipped = runner.run_due(clock, &mut each)?;
                isolation.complete_scan();
                let stopped = isolation.faults();
                faults = (stopped.len() - before) as u64;
                // No program is about to decide these, so a force that has ended must not linger.
                run.forces.finish_fading_of(
                    |variable| catalog.programs.leave_stale(stopped, &variable.addresses()),
                    runner.state_mut(),
                );
                skipped
            }
        };
        let memory = runner.state_mut();
        run.forces.complete_scan(memory);
        if SystemValue::SaveNow.get(memory) != 0 {
            SystemValue::SaveNow.set(memory, false);
            run.saves.ask();
        }
        run.clock = clock;
        run.last_scan = Some(clocks.monotonic);
        run.first_scan = false;
        if faults > 0 {
            self.stop_if_none_runs();
        }
        Ok(Scan::Completed { skipped, faults })
    }

    fn tell_program(&mut self, clocks: Clocks) {
        let (memory, run) = (self.program.runner.state_mut(), &mut self.run);
        self.program.wall.show(memory, clocks.utc);
        SystemValue::WallTimeValid.set(memory, clocks.utc_valid);
        let downtime = run.downtime.known(clocks);
        SystemValue::Downtime.set(memory, downtime.unwrap_or(0));
        SystemValue::DowntimeKnown.set(memory, downtime.is_some());
        SystemValue::FirstScan.set(memory, run.first_scan);
        SystemValue::FromBackup.set(memory, run.from_backup);
        SystemValue::MessageCount.set(memory, 0);
    }
}
