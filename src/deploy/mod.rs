//! Versions of a site, kept whole in the state folder. docs/deploy.md has the rules.
//!
//! A [`Bundle`] is a site's files in memory. [`Versions`] keeps each in a folder that never changes,
//! and the [`Ledger`] says which one boots. Replacing the ledger is the only step that changes
//! that, so a power cut finds one version or the other. The daemon does the switching.

mod bundle;
mod difference;
mod ledger;
mod order;
mod versions;

use sha2::{Digest, Sha256};

pub use bundle::{Bundle, Fingerprint};
pub use difference::{Difference, Side};
pub use ledger::{Ledger, Standing, Trial, Version};
pub use order::{DeployOrder, DiffOrder, Moment, ReloadOrder, RollbackOrder};
pub use versions::{StoreError, Versions, settings_in_force, settings_of_current_version};

use crate::settings::{Purpose, Settings};
use crate::{st, text};

/// The same on every gateway that runs the same sources, library and settings, and trusts the same.
pub fn version_id(settings: &Settings, program_hash: &str) -> String {
    let mut hash = Sha256::new();
    let library = st::library_files(settings.plc.dialect);
    let (dialect, tables) = (
        format!("{:?}", settings.plc.dialect),
        settings.portable_text(),
    );
    let texts = library.iter().map(|(_, text)| &**text);
    for part in [program_hash, &dialect, &tables].into_iter().chain(texts) {
        hash.update(part);
        hash.update([0]);
    }
    // One that cannot be read refuses the site.
    let named = settings.named_files().into_iter();
    let mut shared = Vec::from_iter(
        (named.filter(|it| {
            it.given.is_relative() && matches!(it.purpose, Purpose::Trust | Purpose::Program)
        }))
        .filter_map(|it| {
            Some((
                it.given,
                text::read_bytes(&it.path, text::DEFAULT_LIMIT).ok()?,
            ))
        }),
    );
    shared.sort();
    for (_, bytes) in shared {
        hash.update(Sha256::digest(bytes));
    }
    format!("{:x}", hash.finalize())[..12].into()
}
