//! Which version runs, and what has become of the others. It reads no clock and no file.
//!
//! ```text
//!  deploy ──► on trial ──► good ──► rolled back      by time or `confirm`; by `rollback`
//!                 ├──────► failed                    a fault, no confirmation, or no start
//!                 └──────► rolled back, replaced     by `rollback`; by another deploy
//! ```

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Fingerprint, Moment, Users};

const VERSIONS_KEPT: usize = 10;
/// So many starts in a row with no steady run between them mean that the version kills the daemon.
const MOST_SHORT_RUNS: u32 = 5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    /// Of the settings file that the site is started with.
    pub site: String,
    /// The number of the version that runs, and that boots.
    pub current: u32,
    pub trial: Option<Trial>,
    /// The store may still hold the state of a version that has been left.
    pub owes_state: bool,
    /// The patterns of a `--reinit` whose outcome the store may not have yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub owes_reinit: Vec<String>,
    /// Why furrow went back by itself, until someone deploys again.
    pub went_back: Option<String>,
    /// The site's own files as they were at the last deploy, by which later edits are told.
    pub on_disk: Fingerprint,
    /// No return to an earlier version changes them.
    #[serde(default)]
    pub users: Users,
    /// The oldest comes first.
    pub versions: Vec<Version>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Version {
    pub number: u32,
    pub id: String,
    pub status: Standing,
    /// In RFC 3339, if the clock could be trusted.
    pub deployed_at: Option<String>,
    /// The folder that it came from.
    pub from: String,
    /// Why it failed.
    pub reason: Option<String>,
    /// It has settings that only a restart applies, and has not yet been through one.
    pub awaits_restart: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    Trial,
    Good,
    Failed,
    RolledBack,
    /// By another deploy, before its trial was over.
    Replaced,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub left: Duration,
    pub needs_confirmation: bool,
    /// Starts of the daemon since it last ran steadily.
    pub short_runs: u32,
}

impl Ledger {
    /// For a site's first deploy. `running` is what it has run until now.
    pub fn new(site: String, running: Version, users: Users) -> Self {
        Self {
            site,
            current: running.number,
            trial: None,
            owes_state: false,
            owes_reinit: Vec::new(),
            went_back: None,
            on_disk: Fingerprint::default(),
            users,
            versions: vec![running],
        }
    }

    pub fn next_number(&self) -> u32 {
        self.versions
            .last()
            .map_or(0, |last| last.number)
            .saturating_add(1)
    }

    /// Whether the version that runs is the last that was deployed.
    pub fn is_at_latest(&self) -> bool {
        (self.versions.last()).is_some_and(|last| last.number == self.current)
    }

    pub fn version(&self, number: u32) -> Option<&Version> {
        self.versions
            .iter()
            .find(|version| version.number == number)
    }

    pub fn edit_current(&mut self, edit: impl FnOnce(&mut Version)) {
        let mut versions = self.versions.iter_mut();
        if let Some(current) = versions.find(|version| version.number == self.current) {
            edit(current);
        }
    }

    /// The good versions before the current one, the newest first.
    pub fn earlier_good(&self) -> impl Iterator<Item = &Version> {
        let versions = self.versions.iter().rev();
        versions.filter(|version| version.status == Standing::Good && version.number < self.current)
    }

    pub fn deploy(&mut self, mut version: Version, trial: Option<Trial>, reinit: Vec<String>) {
        if self.trial.is_some() {
            self.edit_current(|current| current.status = Standing::Replaced);
        }
        version.status = trial.map_or(Standing::Good, |_| Standing::Trial);
        (self.current, self.trial) = (version.number, trial);
        (self.went_back, self.owes_state) = (None, false);
        self.owes_reinit.extend(reinit);
        self.versions.push(version);
        let last_good = self.earlier_good().next().map(|version| version.number);
        let mut surplus = self.versions.len().saturating_sub(VERSIONS_KEPT);
        self.versions.retain(|version| {
            let goes = surplus > 0 && Some(version.number) != last_good;
            surplus -= usize::from(goes);
            !goes
        });
    }

    /// Whether a start would have to change what the store holds.
    pub fn is_ahead_of_store(&self) -> bool {
        self.owes_state || !self.owes_reinit.is_empty()
    }

    pub fn pass_trial(&mut self) {
        self.trial = None;
        self.edit_current(|current| current.status = Standing::Good);
    }

    /// A trial may have spoilt the state. After one, the old state is too old to want.
    pub fn usual_moment(&self) -> Moment {
        self.trial.map_or(Moment::Now, |_| Moment::Then)
    }

    /// Makes the last good version current, if there is one. `failure` is `None` if a person asked.
    pub fn go_back(&mut self, failure: Option<&str>, state: Moment) -> Option<()> {
        let good = self.earlier_good().next()?.clone();
        let left = self.version(self.current)?.id.clone();
        self.edit_current(|current| {
            current.status = failure.map_or(Standing::RolledBack, |_| Standing::Failed);
            current.reason = failure.map(str::to_owned);
        });
        self.went_back = failure.map(|why| {
            format!(
                "Version {left} failed, and furrow went back to version {}: {why}",
                good.id
            )
        });
        (self.current, self.trial) = (good.number, None);
        self.owes_state = state == Moment::Then;
        if self.owes_state {
            self.owes_reinit.clear();
        }
        Some(())
    }

    /// Counts a start of the daemon against a trial.
    pub fn note_start(&mut self) {
        let Some(trial) = &mut self.trial else { return };
        trial.short_runs = trial.short_runs.saturating_add(1);
        if trial.short_runs > MOST_SHORT_RUNS {
            let why = format!("furrow ended {MOST_SHORT_RUNS} times in a row soon after starting");
            self.go_back(Some(&why), Moment::Then);
        }
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Trial => "on trial",
            Self::Good => "good",
            Self::Failed => "failed",
            Self::RolledBack => "rolled back",
            Self::Replaced => "replaced",
        })
    }
}
