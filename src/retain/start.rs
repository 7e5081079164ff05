//! What a start makes of the stored state: for real, and as a preview.

use std::fmt;
use std::sync::Arc;

use anyhow::bail;
use rustix::process::Signal;
use serde::Serialize;
use tokio::signal::unix::{SignalKind, signal};
use tracing::{error, info, warn};

use super::Store;
use super::disk::Disk;
use super::folder::Folder;
use super::ledger::{Ledger, Unsaved};
use super::state::{Fit, State};
use super::survey::{Found, Survey, survey};
use crate::carry::{Entry, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::retain::OLD_VALUES_RETURN;
use crate::image::{AddressSet, Catalog, StoreHealth};
use crate::scan::{NoGoodState, Restored};
use crate::settings::Settings;

/// What the next start would keep, convert and reset.
#[derive(Debug, Serialize)]
pub struct Preview {
    /// When the state was saved; `None` if there is none yet.
    saved_at: Option<String>,
    /// Why it is not the last save, if it is not.
    recovery: Option<String>,
    #[serde(flatten)]
    report: Report,
    /// How many values the program retains.
    retained: usize,
    /// How many stored values it has no place for.
    dormant: usize,
}

impl Store {
    /// The caller holds the site's lock. The outer error refuses the start; the inner one means
    /// that there is no good state, and says what to do. What lies in `fresh` gets its initial value.
    pub async fn open(
        settings: &Settings,
        catalog: &Arc<Catalog>,
        fresh: &AddressSet,
    ) -> anyhow::Result<(Self, Result<Restored, NoGoodState>)> {
        // Once this signal has a handler, a limit on file size fails a write and does not kill furrow.
        drop(signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?);
        let folder = Folder::of(settings);
        if let Err(error) = folder.sweep() {
            warn!("cannot remove the files that an earlier run left half made: {error}");
        }
        let Survey {
            found,
            damaged,
            last_number,
        } = survey(&folder).await?;
        for file in damaged {
            // The writer tries again before it goes near the file.
            folder
                .set_aside(&file)
                .unwrap_or_else(|failure| error!("{failure:#}"));
        }
        let mut health = StoreHealth::default();
        let (stored, tail) = match found {
            Found::Nothing => (None, None),
            Found::Current(stored) => (Some(stored.state), Some(stored.tail)),
            Found::Older { stored, story } => {
                error!("{story}");
                health.recovery = Some(story);
                (Some(stored.state), None)
            }
            Found::NoGoodCopy(advice) => {
                error!("{advice}");
                health.alarm = Some(advice.clone());
                return Ok((
                    Self {
                        writer: None,
                        health,
                    },
                    Err(NoGoodState(advice)),
                ));
            }
        };
        health.last_save = stored.as_ref().map(|state| state.stamp.wall_time);
        let mut state = stored.unwrap_or_default();
        let mut fit = state.fit(catalog, &settings.retain.renames());
        match health.last_save {
            Some(_) => log(&state, &fit, catalog),
            None if settings.has_run_before() && !fit.columns.is_empty() => warn!(
                "furrow has run here before, but {} and its backups are not there, so this start is from the initial values",
                folder.database().display()
            ),
            None => info!(
                "no retained state is stored in {} yet, so this first start is from the initial values",
                folder.database().display()
            ),
        }
        let mut restored = Restored {
            memory: std::mem::take(&mut fit.poured.memory),
            clock: state.stamp.clock,
            saved_at: state.stamp.valid_wall_time(),
            from_backup: health.recovery.is_some(),
        };
        state.stamp.number = last_number;
        let mut ledger = Ledger::new(
            &state,
            fit,
            catalog,
            &restored.memory,
            settings.retain.clone(),
        );
        // After the ledger has the stored values, so that it sees these change.
        if !fresh.ranges().is_empty() {
            let afresh = state.fit_but(fresh, catalog, &settings.retain.renames());
            restored.memory = afresh.poured.memory;
        }
        if tail.is_none() {
            ledger.unsaved = Unsaved::Everything;
        }
        Ok((
            Self {
                writer: Some((ledger, Disk::new(folder, tail))),
                health,
            },
            Ok(restored),
        ))
    }
}

fn log(state: &State, fit: &Fit, catalog: &Catalog) {
    let Preview {
        report,
        retained,
        dormant,
        ..
    } = Preview::new(Some(state), None, fit, catalog);
    info!(
        "restored {} of {retained} retained values, {}",
        report.kept, state.stamp
    );
    for (outcome, line) in report.lines() {
        if outcome <= Outcome::InitialValueEdited {
            warn!("{line}");
        } else {
            info!("{line}");
        }
    }
    if dormant > 0 {
        info!("{}", dormant_line(dormant));
    }
}

fn dormant_line(count: usize) -> String {
    let values = if count == 1 { "value" } else { "values" };
    format!(
        "the store keeps {count} {values} that this program has no place for; `furrow retain list` shows all"
    )
}

/// Changes and creates nothing, and works beside a running daemon.
pub async fn preview(settings: &Settings, catalog: &Catalog) -> anyhow::Result<Preview> {
    let (state, recovery) = match survey(&Folder::of(settings)).await?.found {
        Found::Nothing => (None, None),
        Found::Current(stored) => (Some(stored.state), None),
        Found::Older { stored, story } => (Some(stored.state), Some(story)),
        Found::NoGoodCopy(advice) => bail!(advice),
    };
    let fit = state
        .as_ref()
        .unwrap_or(&State::default())
        .fit(catalog, &settings.retain.renames());
    Ok(Preview::new(state.as_ref(), recovery, &fit, catalog))
}

impl Preview {
    /// A valve may open on a value that nobody remembers.
    pub fn warning(&self) -> Option<Diagnostic> {
        let message = self.report.warning_of_old_values()?;
        Some(Diagnostic::new(OLD_VALUES_RETURN, message))
    }

    pub(super) fn new(
        state: Option<&State>,
        recovery: Option<String>,
        fit: &Fit,
        catalog: &Catalog,
    ) -> Self {
        let mut report = fit.report(catalog);
        (report.notes).retain(|note| state.is_some() || note.outcome == Outcome::NotRenamed);
        Self {
            saved_at: state.map(|state| format!("{:.0}", state.stamp.timestamp())),
            recovery,
            report,
            retained: fit.columns.iter().map(|column| column.count()).sum(),
            dormant: fit.poured.left.iter().map(Entry::count).sum(),
        }
    }
}

impl fmt::Display for Preview {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            saved_at,
            recovery,
            report,
            retained,
            dormant,
        } = self;
        match saved_at {
            None if *retained == 0 => {
                writeln!(out, "Retained state: the program retains nothing.")?
            }
            Some(time) => writeln!(
                out,
                "Retained state, saved at {time}: the next start would keep {} of {retained} values.",
                report.kept
            )?,
            None => writeln!(
                out,
                "Retained state: none is stored yet, so all {retained} values would start at their initial values."
            )?,
        }
        let notes = report.lines().map(|(_, line)| line);
        let mut lines = recovery
            .iter()
            .cloned()
            .chain(notes)
            .chain((*dormant > 0).then(|| dormant_line(*dormant)));
        lines.try_for_each(|line| writeln!(out, "  {line}"))
    }
}
