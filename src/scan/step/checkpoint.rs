//! All that a controller knows beside its image, so that another can go on from the same point.
//! It goes by paths and names, and saving it allocates nothing.

use std::sync::Arc;

use super::{Controller, Downtime, Forces, Run, SaveLimit};
use crate::image::{Fault, RunState, Variable};
use crate::scan::tape::{Malformed, Sink, Source};

/// The variable that now stands for a saved path, if its bytes mean the same.
pub type Locate<'a> = &'a dyn Fn(&str) -> Option<Variable>;

impl Controller {
    pub fn save(&self, out: &mut dyn Sink) {
        let run = &self.run;
        match &run.state {
            RunState::Starting => out.number(0),
            RunState::Running => out.number(1),
            RunState::Stopped => out.number(2),
            RunState::Faulted(fault) => {
                out.number(3);
                save_fault(fault, out);
            }
            RunState::NoGoodState(advice) => {
                out.number(4);
                out.text(advice);
            }
        }
        match run.downtime {
            Downtime::Unknown => out.number(0),
            Downtime::Known(downtime) => {
                out.number(1);
                out.signed(downtime);
            }
            Downtime::SinceSave {
                saved_at_utc,
                resumed,
            } => {
                out.number(2);
                out.signed(saved_at_utc);
                out.optional_time(resumed);
            }
        }
        for time in [run.clock, run.origin.0, run.origin.1] {
            out.signed(time);
        }
        out.optional_time(run.last_scan);
        for flag in [run.first_scan, run.from_backup, run.is_edited] {
            out.flag(flag);
        }
        run.forces.save(out);
        self.program.runner.save(out);
        match &self.program.isolation {
            Some(isolation) => isolation.save(out),
            None => out.count(0),
        }
    }

    /// `memory` is an image of this program, but `saved` may come from another version of it.
    pub fn restore(
        &mut self,
        saved: &[u8],
        memory: &[u8],
        locate: Locate,
    ) -> Result<(), Malformed> {
        if memory.len() != self.program.memory().len() {
            return Err(Malformed);
        }
        self.program.memory_mut().copy_from_slice(memory);
        let source = &mut Source(saved);
        let state = match source.number()? {
            0 => RunState::Starting,
            1 => RunState::Running,
            2 => RunState::Stopped,
            3 => RunState::Faulted(read_fault(source)?),
            4 => RunState::NoGoodState(source.text()?.into()),
            _ => return Err(Malformed),
        };
        let downtime = match source.number()? {
            0 => Downtime::Unknown,
            1 => Downtime::Known(source.signed()?),
            2 => Downtime::SinceSave {
                saved_at_utc: source.signed()?,
                resumed: source.optional_time()?,
            },
            _ => return Err(Malformed),
        };
        self.run = Run {
            state,
            downtime,
            clock: source.time()?,
            origin: (source.time()?, source.time()?),
            last_scan: source.optional_time()?,
            first_scan: source.flag()?,
            from_backup: source.flag()?,
            is_edited: source.flag()?,
            forces: Forces::read(source, &self.program.catalog, locate)?,
            saves: SaveLimit::default(),
        };
        self.program.runner.restore(source, self.run.clock)?;
        match &mut self.program.isolation {
            Some(isolation) => isolation.restore(source, &self.program.catalog.programs),
            None => Ok(()),
        }
    }
}

pub(super) fn save_fault(fault: &Fault, out: &mut dyn Sink) {
    for text in [&*fault.message, &fault.file, &fault.source, &fault.instance] {
        out.text(text);
    }
    out.number(fault.line.into());
}

pub(super) fn read_fault(source: &mut Source) -> Result<Arc<Fault>, Malformed> {
    Ok(Arc::new(Fault {
        message: source.string()?,
        file: source.text()?.into(),
        source: source.text()?.into(),
        instance: source.string()?,
        line: source.small()?,
    }))
}
