//! The `[recorder]` table.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::history::Size;
use super::{Located, Period, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::WRONG_VALUE;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct RecorderSettings {
    /// Of recorded time, so that neither an outage nor a step of the clock makes anything old.
    pub keep: Located<Period>,
    pub max_size: Located<Size>,
    /// The most that a kill can lose.
    pub interval: Located<Period>,
}

impl Default for RecorderSettings {
    fn default() -> Self {
        Self {
            keep: Period(Duration::from_secs(7 * 24 * 3600)).into(),
            max_size: Size(200_000_000).into(),
            interval: Period::millis(1000).into(),
        }
    }
}

impl RecorderSettings {
    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if self.interval.value < Period::millis(50) {
            let problem = settings.problem(WRONG_VALUE, &self.interval, "`interval` is too short");
            problems.push(problem.help("give at least \"50ms\"; \"5m\" spares the flash most"));
        }
        if self.keep.value < Period::millis(1000) {
            let problem = settings.problem(WRONG_VALUE, &self.keep, "`keep` is too short");
            problems.push(problem.help("give at least \"1s\"; \"7d\" keeps a week"));
        }
        if self.max_size.0 < 50_000 {
            let problem = settings.problem(WRONG_VALUE, &self.max_size, "`max_size` is too small");
            problems.push(problem.help("give at least \"50kB\""));
        }
    }
}
