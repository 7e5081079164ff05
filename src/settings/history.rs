//! The `[history]` table.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Located, Period, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::WRONG_VALUE;

const DAY: u64 = 24 * 3600;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HistorySettings {
    /// Patterns. None means all that is mapped to a device or writable.
    pub record: Vec<Located<String>>,
    /// Patterns that are recorded as well.
    pub also: Vec<Located<String>>,
    pub keep: Located<Period>,
    pub max_size: Located<Size>,
    /// The most that a power cut can lose.
    pub interval: Located<Period>,
    /// Where two apply, the later does.
    pub deadband: Vec<Deadband>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { var = \"Main.moisture*\", by = 0.5 }"
)]
pub struct Deadband {
    pub var: Located<String>,
    pub by: Located<f64>,
}

impl Default for HistorySettings {
    fn default() -> Self {
        Self {
            record: Vec::new(),
            also: Vec::new(),
            keep: Period(Duration::from_secs(400 * DAY)).into(),
            max_size: Size(500_000_000).into(),
            interval: Period::millis(60_000).into(),
            deadband: Vec::new(),
        }
    }
}

impl HistorySettings {
    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if self.interval.value < Period::millis(1) {
            let problem = settings.problem(WRONG_VALUE, &self.interval, "`interval` is too short");
            problems.push(problem.help("give at least \"1ms\"; on flash storage, \"60s\" or more"));
        }
        if self.keep.value < Period::millis(1000) {
            let problem = settings.problem(WRONG_VALUE, &self.keep, "`keep` is too short");
            problems.push(problem.help("give at least \"1s\"; \"400d\" keeps a year and a month"));
        }
        if self.max_size.0 < 100_000 {
            let problem = settings.problem(WRONG_VALUE, &self.max_size, "`max_size` is too small");
            problems.push(problem.help("give at least \"100kB\""));
        }
        for deadband in &self.deadband {
            deadband.validate(settings, problems);
        }
    }
}

impl Deadband {
    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if !(self.by.is_finite() && self.by.value >= 0.0) {
            let message = "a deadband must be a number, and not below 0";
            problems.push(settings.problem(WRONG_VALUE, &self.by, message));
        }
    }
}

/// A number of bytes, written `"500MB"` or `"1.5GiB"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Size(pub u64);

#[derive(Debug, thiserror::Error)]
#[error("`{}` is not a size with a unit, such as \"500MB\" or \"2GB\"", .0.escape_debug())]
pub struct NotASize(String);

const UNITS: [(&str, u64); 9] = [
    ("TB", 1_000_000_000_000),
    ("GB", 1_000_000_000),
    ("MB", 1_000_000),
    ("kB", 1000),
    ("TiB", 1 << 40),
    ("GiB", 1 << 30),
    ("MiB", 1 << 20),
    ("KiB", 1 << 10),
    ("B", 1),
];

impl TryFrom<String> for Size {
    type Error = NotASize;

    fn try_from(text: String) -> Result<Self, NotASize> {
        let parse = || {
            let (number, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic)?);
            let (_, each) = UNITS.iter().find(|it| it.0.eq_ignore_ascii_case(unit))?;
            let bytes = number.trim().parse::<f64>().ok()? * *each as f64;
            (0.0..1e18)
                .contains(&bytes)
                .then_some(Self(bytes.round() as u64))
        };
        parse().ok_or_else(|| NotASize(text.clone()))
    }
}

impl From<Size> for String {
    fn from(Size(bytes): Size) -> Self {
        let whole = UNITS.iter().find(|(_, each)| bytes.is_multiple_of(*each));
        whole.map_or_else(Self::new, |(unit, each)| format!("{}{unit}", bytes / each))
    }
}
