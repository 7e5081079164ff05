//! The daemon's controller on a virtual clock, with simulated devices and a simulated disk.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::alarms::Alarms;
use super::faults::Faults;
use super::scenario::{Expectation, Restart, Resume, Step, Subject};
use super::store::{Save, Store};
use super::time::{Moment, nanos};
use crate::alarm::Now;
use crate::diagnostic::{Diagnostic, codes};
use crate::image::{Catalog, Fault, ProgramFault, Quality, RunState, Value};
use crate::scan::step::{
    Change, Clocks, Command, Controller, Downtime, Inputs, Order, PowerOn, Program,
};
use crate::scan::{FieldInputs, Patch, Refusal, Runner, SimulatedField, WallClock, Write};

/// The site that is simulated.
pub struct Setup {
    pub runner: Runner,
    pub catalog: Arc<Catalog>,
    pub field: Box<dyn SimulatedField>,
    pub save_interval: Duration,
    pub zone: TimeZone,
    pub start: Moment,
}

pub struct Machine<'a> {
    controller: Controller,
    catalog: Arc<Catalog>,
    field: Box<dyn SimulatedField>,
    inputs: FieldInputs,
    /// What a scenario has said with `input` and `good`, by address and by input.
    held: BTreeMap<u32, Patch>,
    held_good: BTreeMap<usize, bool>,
    /// Only if the scenario looks at the wire or cuts the power, as it takes a look at every scan.
    store: Option<Store>,
    /// Only if the scenario names one, for the same reason.
    alarms: Option<Alarms>,
    zone: TimeZone,
    /// The controller's monotonic time less that of the run, in nanoseconds.
    monotonic_ahead: i64,
    /// No scan before this one runs.
    stalled_until: u64,
    /// UTC less the monotonic time.
    wall_ahead: i64,
    wall_valid: bool,
    /// For the next scan, each with the step that gave it.
    orders: Vec<Order>,
    ordered_by: Vec<&'a Step>,
    /// The next scan differs from the last by more than its time.
    has_news: bool,
    /// One of the orders is a write that the daemon would save before it answered.
    owes_save: bool,
    /// Completed so far.
    scans: u64,
    /// Orders that the daemon would refuse.
    pub refused: Vec<Diagnostic>,
    /// Those that stopped single programs.
    pub faults: Faults,
}

impl<'a> Machine<'a> {
    /// `in_detail` is needed for a power cut, and to know what is on the wire.
    pub fn new(setup: Setup, in_detail: bool) -> Self {
        let Setup { catalog, zone, .. } = setup;
        let wall = WallClock::new(zone.clone());
        let mut program = Program::new(setup.runner, Arc::clone(&catalog), wall);
        make_field_healthy(program.memory_mut(), &catalog);
        let power_on = PowerOn {
            state: RunState::Starting,
            clock: 0,
            downtime: Downtime::Unknown,
            from_backup: false,
        };
        let controller = Controller::new(program, power_on);
        Self {
            store: in_detail.then(|| Store::new(setup.save_interval, &controller, Duration::ZERO)),
            controller,
            inputs: FieldInputs {
                ready: true,
                // Sources alone say nothing of which variables are inputs.
                unmapped_is_good: catalog.field.devices.is_empty(),
                ..FieldInputs::new(&catalog.field)
            },
            catalog,
            field: setup.field,
            held: BTreeMap::new(),
            held_good: BTreeMap::new(),
            monotonic_ahead: 0,
            stalled_until: 0,
            wall_ahead: setup.start.utc_nanos(&zone),
            zone,
            wall_valid: true,
            alarms: None,
            orders: Vec::new(),
            ordered_by: Vec::new(),
            has_news: true,
            owes_save: false,
            scans: 0,
            refused: Vec::new(),
            faults: Faults::default(),
        }
    }

    pub fn follow_alarms(&mut self) {
        self.alarms = Some(Alarms::new(Arc::clone(&self.catalog.symbols), self.now()));
    }

    /// A scenario cannot ask when an alarm was raised, so the time of day plays no part.
    fn now(&self) -> Now {
        Now::new(Timestamp::UNIX_EPOCH, true, self.time_of(self.scans))
    }

    fn show_alarms_the_state(&mut self) {
        let (now, is_running) = (self.now(), *self.controller.state() == RunState::Running);
        if let Some(alarms) = &mut self.alarms {
            let faults = self.controller.program_faults().map_or(&[][..], |it| it);
            let stopped = (&self.catalog.programs, faults);
            alarms.follow(self.controller.program().memory(), is_running, stopped, now);
        }
    }

    /// These orders come last, since no step of the scenario answers for them.
    fn order_resets(&mut self) {
        for write in self.alarms.iter_mut().flat_map(Alarms::take_resets) {
            self.owes_save |= self.catalog.retained.overlaps(&write.variable.addresses());
            let change = Change::Write(vec![write.into()]);
            self.orders.push(Command::Change(change).into());
        }
    }

    pub fn state(&self) -> &[u8] {
        self.controller.program().memory()
    }

    /// After the first scan of a step.
    pub fn check_faulted(&mut self, step: &Step) {
        self.faults.check(step, &self.catalog.programs);
    }

    pub fn scans(&self) -> u64 {
        self.scans
    }

    /// The time of a scan, counted from 0.
    pub fn time_of(&self, scan: u64) -> Duration {
        Duration::from_nanos(scan.saturating_mul(self.controller.tick().unsigned_abs()))
    }

    /// The first scan at or after `time`.
    pub fn scan_at(&self, time: Duration) -> u64 {
        (nanos(time).unsigned_abs()).div_ceil(self.controller.tick().unsigned_abs())
    }

    /// `None` for an output that has never been written.
    pub fn actual(&self, expectation: &Expectation) -> Option<Value> {
        let (symbols, variable) = (&self.catalog.symbols, &expectation.variable);
        match expectation.subject {
            Subject::Variable => symbols.read(variable.ty, variable.bytes(self.state())),
            Subject::Alarm(place, aspect) => {
                Some(Value::Bool(self.alarms.as_ref()?.is(place, aspect)))
            }
            Subject::Wire(output) => {
                let bytes = self.field.wire(output)?.to_le_bytes();
                symbols.read(variable.ty, bytes.get(..variable.size as usize)?)
            }
        }
    }

    fn clocks(&self) -> Clocks {
        let monotonic = nanos(self.time_of(self.scans)).saturating_add(self.monotonic_ahead);
        Clocks {
            monotonic,
            utc: self.wall_ahead.saturating_add(monotonic),
            utc_valid: self.wall_valid,
        }
    }

    pub fn apply(&mut self, step: &'a Step) {
        self.has_news = true;
        if let Some(restart) = step.restart {
            self.restart(restart);
        }
        if let Some((resume, state)) = &step.resume {
            self.resume(step, resume, state);
        }
        if let Some(overrun) = step.overrun {
            self.stalled_until = self.scans.saturating_add(self.scan_at(overrun));
        }
        for write in &step.input {
            for piece in Patch::pieces(write.variable.addresses()) {
                let mut bytes = [0; 8];
                let offset = (piece.start - write.variable.address) as usize;
                bytes[..piece.len()].copy_from_slice(&write.bytes[offset..][..piece.len()]);
                (self.held).insert(piece.start, Patch::new(piece, u64::from_le_bytes(bytes)));
            }
        }
        self.held_good.extend(step.good.iter().copied());
        if let Some(moment) = step.wall_time {
            let now = self.clocks().monotonic;
            self.wall_ahead = moment.utc_nanos(&self.zone).saturating_sub(now);
        }
        self.wall_valid = step.wall_time_valid.unwrap_or(self.wall_valid);
        for &(device, online) in &step.online {
            let memory = self.controller.program().memory();
            self.field.set_online(device, online, memory);
        }
        for &(input, number) in &step.readings {
            self.field.report(input, number);
        }
        for write in &step.set {
            let addresses = write.variable.addresses();
            self.owes_save |= self.catalog.retained.overlaps(&addresses);
            for input in self.catalog.field.inputs_in(&addresses) {
                if self.catalog.field.inputs[input].addresses == addresses {
                    self.field.notice_write(input, &write.bytes);
                }
            }
        }
        let now = self.now();
        if let Some(alarms) = &mut self.alarms {
            (step.acknowledge.iter()).for_each(|place| alarms.acknowledge(*place, now));
        }
        for command in step.commands() {
            self.orders.push(command.into());
            self.ordered_by.push(step);
        }
    }

    fn resume(&mut self, step: &Step, resume: &Resume, state: &[Write]) {
        let mut memory = self.catalog.initial.to_vec();
        for Write { variable, bytes } in state {
            variable.bytes_mut(&mut memory).copy_from_slice(bytes);
        }
        let symbols = &self.catalog.symbols;
        let restored =
            (self.controller).restore(&resume.controller, &memory, &|path| symbols.find(path));
        if restored.is_err() {
            let problem = Diagnostic::new(
                codes::scenario::WRONG_VALUE,
                "this step's `resume` is damaged",
            );
            self.refused
                .push(step.blame(problem.help("write it again with `furrow replay --scenario`")));
        }
        let utc = self.clocks().utc;
        self.monotonic_ahead = resume.monotonic - nanos(self.time_of(self.scans));
        self.wall_ahead = utc.saturating_sub(resume.monotonic);
        self.held.clear();
        self.held_good.clear();
    }

    fn restart(&mut self, restart: Restart) {
        let (now, time) = (self.clocks().monotonic, self.time_of(self.scans));
        self.controller.obey(&mut self.orders, now);
        self.note_refusals();
        if let Some(store) = &mut self.store
            && std::mem::take(&mut self.owes_save)
        {
            store.follow(&self.controller, time, true);
        }
        let saved = match &mut self.store {
            Some(store) if restart.is_power_cut => Save {
                memory: std::mem::take(&mut store.last.memory),
                ..store.last
            },
            _ => {
                // Unless the gateway has lost its power, it leaves the outputs safe as it ends.
                self.field.make_safe();
                Save::of(&self.controller, self.controller.clock_at(now), time)
            }
        };
        let Save { mut memory, .. } = saved;
        self.catalog.forget_unretained(&mut memory);
        make_field_healthy(&mut memory, &self.catalog);
        let power_on = PowerOn {
            state: match self.controller.state() {
                RunState::Stopped => RunState::Stopped,
                _ => RunState::Starting,
            },
            clock: saved.clock,
            // The program counts it from the last save.
            downtime: (restart.downtime).map_or(Downtime::Unknown, |downtime| {
                Downtime::Known(nanos(downtime + (time - saved.at)))
            }),
            from_backup: restart.from_backup,
        };
        self.controller.power_on(&memory, power_on);
        self.show_alarms_the_state();
        self.field.forget_readings();
        let downtime = restart.downtime.map_or(0, nanos);
        self.wall_ahead = self.wall_ahead.saturating_add(downtime);
        if let Some(store) = &mut self.store {
            *store = Store::new(store.interval(), &self.controller, time);
        }
    }

    /// Runs until `end` scans are complete. After a fault of all programs the state is half done.
    pub fn run_to(&mut self, end: u64) -> Result<(), Fault> {
        let stop_alone = self.catalog.programs.stop_alone;
        while self.scans < end {
            if self.scans < self.stalled_until {
                self.scans = self.stalled_until.min(end);
                continue;
            }
            if self.has_news || self.store.is_some() || self.alarms.is_some() || stop_alone {
                self.step();
            } else {
                let (clocks, count) = (self.clocks(), end - self.scans);
                self.scans += self.controller.coast(clocks, &self.inputs, count);
            }
            if let RunState::Faulted(fault) = self.controller.state()
                && !stop_alone
            {
                return Err(Fault::clone(fault));
            }
        }
        Ok(())
    }

    fn step(&mut self) {
        let (clocks, time) = (self.clocks(), self.time_of(self.scans));
        // What the devices have to say waits for a step that takes it.
        if self.has_news && self.controller.takes_inputs(clocks.monotonic, &self.orders) {
            let utc = Duration::from_nanos(clocks.utc.max(0).unsigned_abs());
            self.has_news =
                (self.field).read_inputs(&mut self.inputs, SystemTime::UNIX_EPOCH + utc);
            self.inputs.patches.extend(self.held.values());
            for (&input, &is_good) in &self.held_good {
                let quality = if is_good {
                    Quality::Good
                } else {
                    Quality::DeviceLost
                };
                self.inputs.status.inputs[input].quality = quality;
            }
        }
        self.order_resets();
        let inputs = Inputs {
            clocks,
            field: &self.inputs,
            orders: &mut self.orders,
        };
        let outputs = self.controller.step(inputs, None);
        self.note_refusals();
        self.show_alarms_the_state();
        let state = self.controller.state();
        let faults: &[ProgramFault] = match self.controller.program_faults() {
            Some(faults) => {
                self.faults.observe(faults, time);
                faults
            }
            None if matches!(state, RunState::Faulted(_)) => return,
            None => &[],
        };
        self.scans += 1;
        let at_once = std::mem::take(&mut self.owes_save) || outputs.save;
        if let Some(store) = &mut self.store {
            store.follow(&self.controller, time, at_once);
            let (memory, programs) = (self.controller.program().memory(), &self.catalog.programs);
            let is_running = *state == RunState::Running;
            let goes_safe = |output: &Range<u32>| !is_running || programs.hold_safe(faults, output);
            self.field.write_outputs(memory, &goes_safe, time);
        }
    }

    fn note_refusals(&mut self) {
        for (order, step) in self.orders.drain(..).zip(self.ordered_by.drain(..)) {
            let is_start = matches!(order.command, Command::StartProgram(_));
            let held_off = match order.command {
                Command::Change(Change::Write(writes)) => {
                    writes.into_iter().find_map(|write| write.forced)
                }
                _ => None,
            };
            let message = match order.outcome.err().or(held_off.map(Refusal::Forced)) {
                Some(Refusal::Forced(path)) => format!("`{path}` is forced"),
                // A pattern need not pick only what is forced.
                Some(Refusal::NotForced(_)) | None => continue,
                Some(refusal) => refusal.to_string(),
            };
            let problem = Diagnostic::new(
                codes::scenario::WRONG_VALUE,
                format!("this step is refused: {message}"),
            );
            let problem = problem.help(match is_start {
                true => "`running = true` starts all programs",
                false => "a force lasts until `unforce`, `force_for` or a restart",
            });
            self.refused.push(step.blame(problem));
        }
    }
}

/// Turns on every `online` and `valid` flag, so that a scenario need only state the faults.
fn make_field_healthy(memory: &mut [u8], catalog: &Catalog) {
    for flags in catalog.field.flags.ranges() {
        memory[flags.start as usize..flags.end as usize].fill(1);
    }
}
