//! Lets a fault stop its own program alone, under `on_fault = "stop_program"`.
//!
//! All that a program can write is copied aside before each of its runs, and put back if the run
//! faults. So the next program of the same scan already finds the state as if it had not run.

use std::ops::Range;
use std::sync::Arc;

use super::checkpoint::{read_fault, save_fault};
use super::forces::{AllTogether, Forces};
use super::runner::{Between, Probe, run_probed};
use crate::engine::Engine;
use crate::image::{Fault, ProgramFault, Programs, SystemValue};
use crate::scan::tape::{Malformed, Sink, Source};

/// Copying so many bytes for nothing costs less than starting another copy.
const WIDEST_GAP: u32 = 256;

/// Times are by the monotonic clock, in nanoseconds.
pub struct Isolation {
    programs: Vec<Isolated>,
    /// The program that each entry of the module belongs to.
    owners: Vec<usize>,
    /// In the order in which they came about. It is replaced only when it changes.
    faults: Arc<[ProgramFault]>,
}

struct Isolated {
    name: Arc<str>,
    /// They cover all that it can write.
    to_copy: Vec<Range<usize>>,
    is_faulted: bool,
    /// From a fault until it has been through a scan again.
    idle_since: Option<i64>,
    /// How long that was, which it is told in place of the site's downtime.
    downtime: Option<i64>,
}

impl Isolated {
    fn is_resuming(&self) -> bool {
        self.idle_since.is_some() && !self.is_faulted
    }
}

impl Isolation {
    /// `None` unless programs stop alone.
    pub fn new(programs: &Programs, state_size: usize) -> Option<Self> {
        if !programs.stop_alone {
            return None;
        }
        let (mut all, mut owners) = (Vec::new(), Vec::new());
        for (index, program) in programs.all.iter().enumerate() {
            owners.resize(program.entries.end, index);
            let mut parts = program.writes.ranges().to_vec();
            parts.dedup_by(|next, kept| {
                let is_near = next.start - kept.end <= WIDEST_GAP;
                kept.end = if is_near { next.end } else { kept.end };
                is_near
            });
            let inside = |address: u32| state_size.min(address as usize);
            all.push(Isolated {
                name: Arc::clone(&program.name),
                to_copy: (parts.iter().map(|it| inside(it.start)..inside(it.end))).collect(),
                is_faulted: false,
                idle_since: None,
                downtime: None,
            });
        }
        Some(Self {
            programs: all,
            owners,
            faults: Arc::default(),
        })
    }

    pub fn faults(&self) -> &Arc<[ProgramFault]> {
        &self.faults
    }

    /// The latest fault, once no program is left to run.
    pub fn last_fault_of_all(&self) -> Option<&Arc<Fault>> {
        let is_all = self.faults.len() == self.programs.len();
        self.faults.last().filter(|_| is_all).map(|it| &it.fault)
    }

    pub fn has_faulted(&self, program: usize) -> bool {
        self.programs[program].is_faulted
    }

    pub fn runs(&self, entry: usize) -> bool {
        !self.has_faulted(self.owners[entry])
    }

    /// Whether a program has been started, and waits for its first scan.
    pub fn has_resuming(&self) -> bool {
        self.programs.iter().any(Isolated::is_resuming)
    }

    /// Clears the fault of one program, or of all.
    pub fn start(&mut self, only: Option<usize>) {
        let stays = |stopped: &&ProgramFault| only.is_some_and(|only| only != stopped.program);
        self.faults = self.faults.iter().filter(stays).cloned().collect();
        for (index, program) in self.programs.iter_mut().enumerate() {
            program.is_faulted &= only.is_some_and(|only| only != index);
        }
    }

    /// The whole site begins to run, and has a downtime of its own to tell.
    pub fn forget_downtimes(&mut self) {
        (self.programs.iter_mut()).for_each(|program| program.downtime = None);
    }

    /// As after a power cut.
    pub fn forget_all(&mut self) {
        self.start(None);
        for program in &mut self.programs {
            (program.idle_since, program.downtime) = (None, None);
        }
    }

    /// Takes over after a reload, in which a program is known by its name.
    pub fn follow(&mut self, earlier: &Self, programs: &Programs) {
        for old in &earlier.programs {
            if let Some(new) = programs.find(&old.name) {
                let new = &mut self.programs[new];
                (new.idle_since, new.downtime) = (old.idle_since, old.downtime);
            }
        }
        self.take_over(&earlier.faults, programs);
    }

    /// Stops the programs that these faults of another version have stopped, and no others.
    pub fn take_over(&mut self, faults: &[ProgramFault], programs: &Programs) {
        (self.programs.iter_mut()).for_each(|program| program.is_faulted = false);
        let moved = faults.iter().filter_map(|old| {
            let program = programs.find(&old.name)?;
            self.programs[program].is_faulted = true;
            Some(ProgramFault {
                program,
                ..old.clone()
            })
        });
        self.faults = moved.collect();
    }

    pub fn save(&self, out: &mut dyn Sink) {
        out.count(self.programs.len());
        for program in &self.programs {
            out.text(&program.name);
            out.optional_time(program.idle_since);
            out.optional_time(program.downtime);
        }
        out.count(self.faults.len());
        for stopped in &*self.faults {
            out.text(&stopped.name);
            save_fault(&stopped.fault, out);
        }
    }

    pub fn restore(&mut self, source: &mut Source, programs: &Programs) -> Result<(), Malformed> {
        self.forget_all();
        let saved = source.list(|it| Ok((it.text()?, it.optional_time()?, it.optional_time()?)))?;
        if saved.is_empty() {
            return Ok(());
        }
        for (name, idle_since, downtime) in saved {
            if let Some(program) = programs.find(name) {
                let program = &mut self.programs[program];
                (program.idle_since, program.downtime) = (idle_since, downtime);
            }
        }
        let faults = source.list(|it| {
            Ok(ProgramFault {
                program: 0,
                name: it.text()?.into(),
                fault: read_fault(it)?,
            })
        })?;
        self.take_over(&faults, programs);
        Ok(())
    }

    pub fn complete_scan(&mut self) {
        for program in self.programs.iter_mut().filter(|it| !it.is_faulted) {
            program.idle_since = None;
        }
    }

    fn stop(&mut self, program: usize, fault: Fault, now: i64) {
        let stopped = &mut self.programs[program];
        stopped.is_faulted = true;
        stopped.idle_since.get_or_insert(now);
        let new = ProgramFault {
            program,
            name: Arc::clone(&stopped.name),
            fault: Arc::new(fault),
        };
        self.faults = self.faults.iter().cloned().chain([new]).collect();
    }
}

/// Runs the programs of one scan, and lets no fault out.
pub struct EachAlone<'a, 'p> {
    pub isolation: &'a mut Isolation,
    pub forces: &'a mut Forces,
    /// As large as the state.
    pub checkpoint: &'a mut [u8],
    pub now: i64,
    pub probe: Probe<'p>,
}

impl Between for EachAlone<'_, '_> {
    fn is_out_of_turn(&self, entry: usize) -> bool {
        self.isolation.programs[self.isolation.owners[entry]].is_resuming()
    }

    fn run(&mut self, entry: usize, engine: &mut Engine) -> Result<(), Fault> {
        const TOLD: [SystemValue; 3] = [
            SystemValue::FirstScan,
            SystemValue::Downtime,
            SystemValue::DowntimeKnown,
        ];
        let index = self.isolation.owners[entry];
        let program = &mut self.isolation.programs[index];
        if program.is_faulted {
            return Ok(());
        }
        self.forces.before_program(entry, engine);
        let memory = engine.state_mut();
        let told_to_all = TOLD.map(|value| value.get(memory));
        if let Some(then) = program.idle_since {
            SystemValue::FirstScan.set(memory, true);
            program.downtime = Some(self.now - then);
        }
        if let Some(downtime) = program.downtime {
            SystemValue::Downtime.set(memory, downtime);
            SystemValue::DowntimeKnown.set(memory, true);
        }
        copy(&program.to_copy, memory, self.checkpoint);
        // Each has the whole allowance, or one that is nearly too slow would get the next one blamed.
        engine.begin_scan();
        match run_probed(entry, engine, &mut self.probe) {
            Ok(()) => self.forces.after_program(entry, engine),
            Err(fault) => {
                copy(&program.to_copy, self.checkpoint, engine.state_mut());
                self.isolation.stop(index, fault, self.now);
            }
        }
        let memory = engine.state_mut();
        (TOLD.into_iter().zip(told_to_all)).for_each(|(value, was)| value.set(memory, was));
        Ok(())
    }
}

/// For a rehearsal, which leaves out the programs that are stopped, and ends at any other's fault.
pub struct Rehearsing<'a> {
    pub isolation: Option<&'a Isolation>,
    pub forces: Forces,
}

impl Between for Rehearsing<'_> {
    fn run(&mut self, entry: usize, engine: &mut Engine) -> Result<(), Fault> {
        match self.isolation {
            Some(isolation) if !isolation.runs(entry) => return Ok(()),
            Some(_) => engine.begin_scan(),
            None => {}
        }
        AllTogether(&mut self.forces, None).run(entry, engine)
    }
}

fn copy(parts: &[Range<usize>], from: &[u8], to: &mut [u8]) {
    for part in parts {
        to[part.clone()].copy_from_slice(&from[part.clone()]);
    }
}
