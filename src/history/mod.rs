//! Records values and events, and keeps them in a file of their own. docs/history.md has the format.
//!
//! ```text
//!   scan ─► ring ───► recorder ─► recent ─► writer ─► store:  tail, then blocks
//!   journal ─────────────┘           │                  │
//!                                    └────► read ◄──────┘ ─► past::History
//! ```
//!
//! Each `interval`, what is new goes into one row of the tail, which is all that a save writes. Once
//! there is enough, it is sealed: each series is packed into blocks, and the tail starts again.

mod alarms;
mod backfill;
mod check;
mod format;
#[cfg(test)]
#[path = "../../tests/unit/fuzz/stored/history.rs"]
mod fuzz;
mod latest;
mod metrics;
mod names;
mod read;
mod recent;
mod recorder;
mod samples;
mod save;
mod service;
mod store;
#[cfg(test)]
#[path = "../../tests/unit/history/mod.rs"]
mod tests;
mod timeline;
mod totals;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use backfill::Backfill;
pub use read::FileError;
pub use service::Recording;
pub use store::Wanted;

use crate::past::History;
use crate::settings::Settings;
use read::Archive;

pub fn file(settings: &Settings) -> PathBuf {
    settings.state_dir().join("history.db")
}

/// For a process that does not record. `goes_on` says that a daemon has just saved, so that the
/// end of the file is not the start of a gap. `None` if there is no file.
pub async fn open(
    file: &Path,
    goes_on: bool,
    wanted: Wanted,
) -> Result<Option<Arc<dyn History>>, FileError> {
    let opening = async {
        if !file.try_exists()? || file.metadata()?.len() == 0 {
            return Ok(None);
        }
        let archive = Archive::new(file.into(), None);
        let mut recent = archive.source.load(wanted).await?;
        if !goes_on {
            recent.close(recent.head, |_| true);
        }
        *archive.recent.lock() = recent;
        Ok(Some(Arc::new(archive) as Arc<dyn History>))
    };
    opening.await.map_err(|flaw| FileError::new(file, flaw))
}

/// Writes a consistent copy to `target`, which must not exist, even while a daemon records. It has
/// what was last saved. False if there is no history.
pub async fn copy_to(settings: &Settings, target: &Path) -> Result<bool, FileError> {
    let file = file(settings);
    let copying = async {
        if !file.try_exists()? {
            return Ok(false);
        }
        match store::copy(&file, target).await {
            Err(store::StoreError::Damaged(_)) => {
                crate::durable::remove(target)?;
                store::salvage(&file, target).await?;
            }
            copied => copied?,
        }
        Ok(true)
    };
    copying.await.map_err(|flaw| FileError::new(&file, flaw))
}
