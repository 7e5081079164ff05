//! What the `retain` commands do to the store.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use tracing::warn;

use super::disk::Disk;
use super::folder::Folder;
use super::format::Base;
use super::reader::{self, SQLITE_MAGIC};
use super::start::Preview;
use super::state::State;
use super::survey::{Found, Survey, survey};
use crate::blocking::spawn_blocking;
use crate::image::Catalog;
use crate::settings::Settings;

/// What the next start would find; `None` if nothing has been stored yet.
pub async fn stored(settings: &Settings) -> anyhow::Result<Option<State>> {
    match survey(&Folder::of(settings)).await?.found {
        Found::Nothing => Ok(None),
        Found::Current(stored) => Ok(Some(stored.state)),
        Found::Older { stored, story } => {
            warn!("{story}");
            Ok(Some(stored.state))
        }
        Found::NoGoodCopy(advice) => bail!(advice),
    }
}

/// The state in a backup. `None` if the file is not a database at all.
pub async fn read_backup(file: &Path) -> anyhow::Result<Option<State>> {
    // A pipe can be read only once, so it is left to the reader of exports.
    if !file.is_file() {
        return Ok(None);
    }
    let mut start = Vec::new();
    let opened = std::fs::File::open(file);
    opened
        .and_then(|opened| {
            opened
                .take(SQLITE_MAGIC.len() as u64)
                .read_to_end(&mut start)
        })
        .with_context(|| format!("cannot read {}", file.display()))?;
    if start != SQLITE_MAGIC {
        return Ok(None);
    }
    let stored = reader::read(file)
        .await
        .map_err(|flaw| anyhow!("{} {flaw}", file.display()))?;
    Ok(Some(stored.state))
}

/// Writes a database that `read_backup` reads, whole or not at all, and on a thread of its own.
pub async fn write_copy(file: &Path, state: &State) -> anyhow::Result<()> {
    let (file, state) = (file.to_owned(), state.clone());
    let writing = spawn_blocking(move || {
        let (folder, base) = (Folder::holding(&file), Base::of(&state));
        tokio::runtime::Handle::current().block_on(folder.create(&file, &base, &state.stamp))
    });
    writing.await?.map(drop)
}

/// What the program would make of `state`. The error is for one that it would take nothing from.
pub fn try_on(state: &State, settings: &Settings, catalog: &Catalog) -> anyhow::Result<Preview> {
    let fit = state.fit(catalog, &settings.retain.renames());
    let report = fit.report(catalog);
    if let Some(note) =
        (report.notes.first()).filter(|_| report.kept == 0 && state.count(false) > 0)
    {
        bail!("none of these values fits this site's program, so nothing was imported ({note})");
    }
    Ok(Preview::new(Some(state), None, &fit, catalog))
}

/// Makes `state` all that the store holds. Returns the copy of what it held before, whose name
/// tells the `occasion`. The caller holds the site's lock.
pub async fn replace(
    settings: &Settings,
    mut state: State,
    occasion: &str,
) -> anyhow::Result<Option<PathBuf>> {
    let folder = Folder::of(settings);
    let Survey {
        found,
        damaged,
        last_number,
    } = survey(&folder).await?;
    let mut copy = None;
    if let Found::Current(old) | Found::Older { stored: old, .. } = found {
        let name = folder.unused_name(&format!("retain-before-{occasion}"));
        folder
            .create(&name, &Base::of(&old.state), &old.state.stamp)
            .await?;
        copy = Some(name);
    }
    damaged.iter().try_for_each(|file| folder.set_aside(file))?;
    state.stamp.number = last_number + 1;
    let base = Base::of(&state);
    let mut disk = Disk::new(folder.clone(), None);
    disk.replace(&base, &state.stamp).await?;
    disk.close().await;
    folder.retire_mark()?;
    // Or else a recovery would undo this.
    folder
        .back_up(&base, &state.stamp)
        .await
        .context("the state is replaced, but not backed up")?;
    Ok(copy)
}
