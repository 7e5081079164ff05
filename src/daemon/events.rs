//! Logs what the scan thread may not: changes that show from one snapshot to the next.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{error, info, warn};

use super::bad_inputs::BadInputs;
use super::systemd::{self, NotifyState};
use crate::image::{Force, MadeSafe, ProgramFault, RunState, Snapshot};

pub const STOPPED: &str = "the program is stopped, and outputs are driven to their safe values";
const QUIET_AFTER_OVERRUN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Events {
    state: Option<RunState>,
    faults: u64,
    program_faults: Arc<[ProgramFault]>,
    forces: Arc<[Force]>,
    made_safe: u64,
    overruns: u64,
    overruns_logged: Option<Instant>,
    bad_inputs: BadInputs,
    status: String,
}

impl Events {
    /// A daemon that `is_ending` tells of its stop itself, so that the log has it in its place.
    pub fn observe(&mut self, snapshot: &Snapshot, is_ending: bool) {
        let faults = std::mem::replace(&mut self.faults, snapshot.stats.faults);
        let has_faulted = faults != self.faults && !snapshot.catalog.programs.stop_alone;
        self.observe_programs(snapshot);
        if self.state.as_ref() != Some(&snapshot.state) || has_faulted {
            self.state = Some(snapshot.state.clone());
            match &snapshot.state {
                RunState::Starting => {}
                RunState::Running => info!("the program is running"),
                RunState::Stopped if is_ending => {}
                RunState::Stopped => info!("{STOPPED}"),
                RunState::Faulted(_) if !snapshot.program_faults.is_empty() => {
                    error!(
                        "no program is left running, and all outputs are driven to their safe values"
                    )
                }
                RunState::Faulted(fault) => {
                    error!(
                        journalled = true,
                        "fault: {fault}; outputs are driven to their safe values"
                    )
                }
                RunState::NoGoodState(advice) => {
                    error!(
                        journalled = true,
                        "outputs are driven to their safe values: {advice}"
                    )
                }
            }
        }
        self.observe_forces(snapshot);
        self.observe_made_safe(snapshot);
        self.observe_overruns(snapshot);
        self.bad_inputs.observe(snapshot);
        let status = systemd::status_line(snapshot);
        if status != self.status {
            systemd::notify(&[NotifyState::Status(&status)]);
            self.status = status;
        }
    }

    fn observe_programs(&mut self, snapshot: &Snapshot) {
        let (faults, programs) = (&snapshot.program_faults, &snapshot.catalog.programs);
        let earlier = std::mem::replace(&mut self.program_faults, Arc::clone(faults));
        for stopped in ProgramFault::news(&earlier, faults) {
            error!("fault: {stopped}; its outputs are driven to their safe values");
        }
        if snapshot.state == RunState::Running {
            ProgramFault::ended(&earlier, faults, programs)
                .for_each(|started| info!("{} is running", started.name));
        }
    }

    fn observe_forces(&mut self, snapshot: &Snapshot) {
        let earlier = std::mem::replace(&mut self.forces, Arc::clone(&snapshot.forces));
        if Arc::ptr_eq(&earlier, &self.forces) {
            return;
        }
        for force in earlier
            .iter()
            .filter(|force| !snapshot.is_forced(&force.variable.path))
        {
            let how = if force.until <= snapshot.taken {
                "expired"
            } else {
                "ended"
            };
            info!("the force on {} has {how}", force.variable.path);
        }
    }

    fn observe_made_safe(&mut self, snapshot: &Snapshot) {
        let MadeSafe { count, latest } = &*snapshot.made_safe;
        let new = (count - std::mem::replace(&mut self.made_safe, *count)) as usize;
        for path in &latest[latest.len().saturating_sub(new)..] {
            warn!(
                "{path} was given its safe value when its force ended, since the force hid what the program wants"
            );
        }
        if new > latest.len() {
            warn!("so were {} more outputs", new - latest.len());
        }
    }

    fn observe_overruns(&mut self, snapshot: &Snapshot) {
        let stats = &snapshot.stats;
        let is_quiet = self
            .overruns_logged
            .is_some_and(|at| at.elapsed() < QUIET_AFTER_OVERRUN);
        if stats.overruns > self.overruns && !is_quiet {
            warn!(
                "{} scans were skipped; the cycle is {:?}, the longest scan {:.1?} and the latest start {:.1?} late",
                stats.overruns - self.overruns,
                stats.cycle,
                stats.duration.max,
                stats.lateness.max,
            );
            self.overruns = stats.overruns;
            self.overruns_logged = Some(Instant::now());
        }
    }
}
