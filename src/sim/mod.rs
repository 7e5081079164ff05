//! The simulator: a program on a virtual clock at full speed, with no I/O and no stored state.

mod alarms;
mod checks;
mod condition;
mod faults;
mod machine;
mod plot;
mod progress;
mod recorder;
pub mod report;
mod scenario;
mod store;
pub mod time;
mod trace;

use std::time::Duration;

use anyhow::Result;

pub use checks::Checks;
pub use machine::{Machine, Setup};
pub use recorder::{Recorder, recorded};
pub use scenario::{Resume, Scenario};

use crate::diagnostic::Diagnostic;
use crate::image::{Fault, Symbols};
use faults::Faults;
use progress::Progress;

/// How many scans run between two looks at the progress bar.
const BATCH: u64 = 256;

pub struct Outcome<'a> {
    /// Those that were completed.
    pub scans: u64,
    /// What the clock would read in the next.
    pub time: Duration,
    /// One that stopped all programs, and ended the run.
    pub fault: Option<Fault>,
    pub program_faults: Faults,
    pub checks: Checks<'a>,
    /// Steps that the daemon would refuse.
    pub refused: Vec<Diagnostic>,
}

/// Runs `scans` scans, or up to a fault. Scans that nothing looks at run in a tight loop.
pub fn run<'a>(
    machine: &mut Machine<'a>,
    symbols: &'a Symbols,
    scenario: &'a Scenario,
    scans: u64,
    mut recorder: Option<Recorder>,
) -> Result<Outcome<'a>> {
    if scenario.has_alarms() {
        machine.follow_alarms();
    }
    let mut checks = Checks::new(symbols);
    let mut steps = scenario.steps.iter().peekable();
    let mut progress = Progress::new(machine.time_of(scans));
    let mut fault = None;
    while machine.scans() < scans {
        let (scan, now) = (machine.scans(), machine.time_of(machine.scans()));
        let mut about_faults = Vec::new();
        while let Some(step) = steps.next_if(|step| step.at <= now) {
            machine.apply(step);
            checks.open(step);
            about_faults.extend(step.expect_faulted.is_some().then_some(step));
        }
        let end = if checks.any_open() || !about_faults.is_empty() {
            scan + 1
        } else {
            let next_step = steps.peek().map(|step| machine.scan_at(step.at));
            let next_look = recorder
                .as_ref()
                .map(|recorder| machine.scan_at(recorder.next_look()) + 1);
            let stops = next_step.into_iter().chain(next_look);
            stops.fold(scans.min(scan + BATCH), u64::min).max(scan + 1)
        };
        if let Err(stop) = machine.run_to(end) {
            fault = Some(stop);
            break;
        }
        (about_faults.into_iter()).for_each(|step| machine.check_faulted(step));
        let time = machine.time_of(end - 1);
        if checks.any_open() {
            checks.after_scan(time, machine.time_of(end), machine);
        }
        if let Some(recorder) = &mut recorder {
            recorder.after_scan(time, machine.state())?;
        }
        if scan / BATCH != end / BATCH {
            progress.show(time);
        }
    }
    let scans = machine.scans();
    if let Some(recorder) = recorder {
        let last = scans.checked_sub(1).filter(|_| fault.is_none());
        let misses: Vec<_> = checks.misses.iter().map(|miss| miss.time).collect();
        recorder.finish(
            last.map(|scan| (machine.time_of(scan), machine.state())),
            &misses,
        )?;
    }
    checks.passed += machine.faults.passed;
    Ok(Outcome {
        scans,
        time: machine.time_of(scans),
        fault,
        program_faults: std::mem::take(&mut machine.faults),
        checks,
        refused: std::mem::take(&mut machine.refused),
    })
}
