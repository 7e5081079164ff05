//! A scenario: what to set at which time, and what must then hold.

mod alarms;
mod devices;
mod read;
mod recorded;
mod variables;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

pub use alarms::Aspect;
pub use recorded::Resume;

use super::condition::Condition;
use super::time::Moment;
use crate::diagnostic::{Diagnostic, File};
use crate::image::Variable;
use crate::scan::step::{Change, Command};
use crate::scan::{Reported, Write};

#[derive(Debug, Default)]
pub struct Scenario {
    pub start: Option<Moment>,
    pub time_zone: Option<TimeZone>,
    pub length: Option<Duration>,
    pub watch: Vec<Variable>,
    /// In order of time.
    pub steps: Vec<Step>,
}

/// Acts just before the first scan at or after its time, in the order of these fields.
#[derive(Debug, Default)]
pub struct Step {
    pub at: Duration,
    pub restart: Option<Restart>,
    /// With the variables that then differ from their initial values.
    pub resume: Option<(Resume, Vec<Write>)>,
    /// For so long no scan runs.
    pub overrun: Option<Duration>,
    pub wall_time: Option<Moment>,
    pub wall_time_valid: Option<bool>,
    /// Devices by their places in the `FieldMap`, and whether each answers from now on.
    pub online: Vec<(usize, bool)>,
    /// Inputs by their places in the `FieldMap`.
    pub readings: Vec<(usize, Reported)>,
    /// What is laid over the image before every scan from now on, whatever the devices say.
    pub input: Vec<Write>,
    /// Inputs by their places in the `FieldMap`, and what `QUALITY` says of each from now on.
    pub good: Vec<(usize, bool)>,
    /// A start, or a stop.
    pub running: Option<bool>,
    /// Programs to start alone, by their places in the catalog.
    pub start: Vec<usize>,
    pub unforce: Vec<Variable>,
    pub set: Vec<Write>,
    pub force: Vec<Write>,
    pub force_for: Option<Duration>,
    /// Alarms by their places among those that the program declares.
    pub acknowledge: Vec<usize>,
    pub expect: Vec<Expectation>,
    /// The programs that faults must have stopped after its first scan, and no others. Sorted.
    pub expect_faulted: Option<Vec<usize>>,
    pub timing: Timing,
    pub note: Option<String>,
    pub place: Option<(Arc<File>, Range<usize>)>,
}

/// All that is not retained starts afresh.
#[derive(Clone, Copy, Debug, Default)]
pub struct Restart {
    pub downtime: Option<Duration>,
    pub from_backup: bool,
    /// There was no last save, and no time to make the outputs safe.
    pub is_power_cut: bool,
}

/// After which scans a step's expectations must hold. Each span counts from the step's time.
#[derive(Clone, Copy, Debug, Default)]
pub enum Timing {
    #[default]
    AtOnce,
    Throughout(Duration),
    Within(Duration),
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub variable: Variable,
    pub subject: Subject,
    pub condition: Condition,
    pub place: (Arc<File>, Range<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Variable,
    /// What the device holds of the output with this place in the `FieldMap`.
    Wire(usize),
    /// Of the alarm with this place among those that the program declares.
    Alarm(usize, Aspect),
}

/// As for `furrow force`.
const USUAL_FORCE: Duration = Duration::from_secs(3600);

impl Step {
    /// What it orders of the controller.
    pub fn commands(&self) -> impl Iterator<Item = Command> {
        let running = (self.running).map(|runs| if runs { Command::Start } else { Command::Stop });
        let unforce = self.unforce.iter().cloned().map(Change::Unforce);
        let writes = self.set.iter().map(|write| write.clone().into());
        let set = (!self.set.is_empty()).then(|| Change::Write(writes.collect()));
        let duration = self.force_for.unwrap_or(USUAL_FORCE);
        let force = (self.force.iter()).map(move |write| Change::Force(write.clone(), duration));
        let changes = unforce.chain(set).chain(force);
        let start = self.start.iter().copied().map(Command::StartProgram);
        running
            .into_iter()
            .chain(start)
            .chain(changes.map(Command::Change))
    }

    pub fn blame(&self, problem: Diagnostic) -> Diagnostic {
        match &self.place {
            Some((file, span)) => problem.at(file, span.clone()),
            None => problem,
        }
    }

    /// When its span ends, and so where the `after` of the next step counts from.
    pub fn end(&self) -> Duration {
        match self.timing {
            Timing::AtOnce => self.at,
            Timing::Throughout(span) | Timing::Within(span) => self.at + span,
        }
    }
}

impl Scenario {
    /// The time of the last scan.
    pub fn end(&self) -> Duration {
        let ends = self.steps.iter().map(Step::end);
        ends.chain(self.length).max().unwrap_or_default()
    }

    /// Whether it cuts the power or looks at the wire.
    pub fn needs_detail(&self) -> bool {
        self.steps.iter().any(|step| {
            step.restart.is_some_and(|restart| restart.is_power_cut)
                || (step.expect.iter()).any(|expected| matches!(expected.subject, Subject::Wire(_)))
        })
    }

    pub fn has_alarms(&self) -> bool {
        self.steps.iter().any(|step| {
            !step.acknowledge.is_empty()
                || (step.expect.iter()).any(|it| matches!(it.subject, Subject::Alarm(..)))
        })
    }

    /// Every variable that it sets or checks, in order of first mention.
    pub fn mentioned(&self) -> impl Iterator<Item = &Variable> {
        self.steps.iter().flat_map(|step| {
            let set = (step.set.iter().chain(&step.input).chain(&step.force))
                .map(|write| &write.variable);
            set.chain(step.expect.iter().map(|expected| &expected.variable))
        })
    }
}
