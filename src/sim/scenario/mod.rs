//! A scenario: what to set at which time, and what must then hold.

mod read;
mod variables;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::condition::Condition;
use super::time::Moment;
use crate::diagnostic::File;
use crate::image::Variable;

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
    pub wall_time: Option<Moment>,
    pub wall_time_valid: Option<bool>,
    pub set: Vec<(Variable, Vec<u8>)>,
    pub expect: Vec<Expectation>,
    pub timing: Timing,
    pub note: Option<String>,
}

/// All that is not retained starts afresh.
#[derive(Clone, Copy, Debug, Default)]
pub struct Restart {
    pub downtime: Option<Duration>,
    pub from_backup: bool,
}

/// After which scans a step's expectations must hold. Each span counts from the step's time.
#[derive(Clone, Copy, Debug, Default)]
pub enum Timing {
    #[default]
    AtOnce,
    Throughout(Duration),
    Within(Duration),
}

#[derive(Debug)]
pub struct Expectation {
    pub variable: Variable,
    pub condition: Condition,
    pub place: (Arc<File>, Range<usize>),
}

impl Step {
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

    /// Every variable that it sets or checks, in order of first mention.
    pub fn mentioned(&self) -> impl Iterator<Item = &Variable> {
        self.steps.iter().flat_map(|step| {
            let set = step.set.iter().map(|(variable, _)| variable);
            set.chain(step.expect.iter().map(|expected| &expected.variable))
        })
    }
}
