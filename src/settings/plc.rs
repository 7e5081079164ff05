//! The `[plc]` table.

use std::path::PathBuf;
use std::time::Duration;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::{Located, Period, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::WRONG_VALUE;
use crate::st::Dialect;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PlcSettings {
    pub sources: Located<Vec<Located<PathBuf>>>,
    #[serde(default = "default_cycle")]
    pub cycle: Located<Period>,
    pub programs: Option<Located<Vec<String>>>,
    #[serde(default = "default_state_dir")]
    pub state_dir: PathBuf,
    pub runtime_dir: Option<PathBuf>,
    #[serde(default)]
    pub clock: ClockSource,
    /// The machine's own when absent.
    #[serde(skip_serializing)]
    pub timezone: Option<Zone>,
    #[serde(default = "default_watchdog")]
    pub watchdog: Located<Period>,
    #[serde(default)]
    pub on_fault: Located<OnFault>,
    #[serde(default)]
    pub dialect: Dialect,
    #[serde(default, skip_serializing_if = "Dialects::is_empty")]
    pub dialects: Dialects,
}

/// The files, folders and patterns that have another dialect than the site's.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Dialects {
    standard: Vec<Located<PathBuf>>,
    matiec: Vec<Located<PathBuf>>,
    siemens: Vec<Located<PathBuf>>,
}

impl Dialects {
    pub fn all(&self) -> impl Iterator<Item = (&Located<PathBuf>, Dialect)> {
        let lists = [
            (&self.standard, Dialect::Standard),
            (&self.matiec, Dialect::Matiec),
            (&self.siemens, Dialect::Siemens),
        ];
        (lists.into_iter())
            .flat_map(|(paths, dialect)| paths.iter().map(move |path| (path, dialect)))
    }

    fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }
}

/// When wall time counts as valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ClockSource {
    #[default]
    Ntp,
    Rtc,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OnFault {
    #[default]
    StopAll,
    StopProgram,
    /// The first name of `StopAll`.
    Stop,
    Restart,
}

/// A name from the time zone database, or a POSIX rule for a machine that has none.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Zone(pub TimeZone);

#[derive(Debug, thiserror::Error)]
#[error(
    "this machine knows no time zone `{}`; use a name such as \"Europe/Madrid\", and install tzdata",
    .0.escape_debug()
)]
pub struct UnknownZone(String);

impl TryFrom<String> for Zone {
    type Error = UnknownZone;

    fn try_from(name: String) -> Result<Self, UnknownZone> {
        let zone = TimeZone::get(&name).or_else(|_| TimeZone::posix(&name));
        zone.map(Self).map_err(|_| UnknownZone(name))
    }
}

impl PlcSettings {
    pub const DEFAULT_CYCLE: Duration = Duration::from_millis(10);
    pub const DEFAULT_WATCHDOG: Duration = Duration::from_millis(500);
    pub const DEFAULT_STATE_DIR: &str = "state";

    pub fn time_zone(&self) -> TimeZone {
        self.timezone
            .as_ref()
            .map_or_else(TimeZone::system, |zone| zone.0.clone())
    }

    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if self.sources.is_empty() {
            let problem = settings.problem(
                WRONG_VALUE,
                &self.sources,
                "`sources` names no file or folder",
            );
            problems.push(problem.help("name the program's files, as in sources = [\"program\"]"));
        }
        if let Some(none) = self
            .programs
            .as_ref()
            .filter(|programs| programs.is_empty())
        {
            let problem = settings.problem(WRONG_VALUE, none, "`programs` names no program");
            problems.push(problem.help("leave the key out to run every program"));
        }
        for (n, (path, dialect)) in self.dialects.all().enumerate() {
            let mut earlier = self.dialects.all().take(n);
            if earlier.any(|(other, given)| other.value == path.value && given != dialect) {
                let message = format!("`{}` is given two dialects", path.display());
                problems.push(
                    settings
                        .problem(WRONG_VALUE, path, message)
                        .help("remove one of them"),
                );
            }
        }
        for (key, period, least) in [
            ("cycle", &self.cycle, "100us"),
            ("watchdog", &self.watchdog, "1ms"),
        ] {
            if least
                .parse()
                .is_ok_and(|least: Period| period.value < least)
            {
                let problem =
                    settings.problem(WRONG_VALUE, period, format!("`{key}` is too short"));
                problems.push(problem.help(format!("give at least \"{least}\"")));
            }
        }
    }
}

fn default_cycle() -> Located<Period> {
    Period(PlcSettings::DEFAULT_CYCLE).into()
}

fn default_watchdog() -> Located<Period> {
    Period(PlcSettings::DEFAULT_WATCHDOG).into()
}

fn default_state_dir() -> PathBuf {
    PlcSettings::DEFAULT_STATE_DIR.into()
}
