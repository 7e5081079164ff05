//! Versions of a site, kept whole in the state folder. docs/deploy.md has the rules.
//!
//! A [`Bundle`] is a site's files in memory. [`Versions`] keeps each in a folder that never changes,
//! and the [`Ledger`] says which one boots. Replacing the ledger is the only step that changes
//! that, so a power cut finds one version or the other. The daemon does the switching.

mod bundle;
mod difference;
mod gateway;
mod ledger;
mod order;
mod unified;
mod versions;

use sha2::{Digest, Sha256};

pub use bundle::{Bundle, Fingerprint, normalised};
pub use difference::{Difference, Side};
pub use gateway::{Fitted, Users};
pub use ledger::{Ledger, Standing, Trial, Version};
pub use order::{DeployOrder, DiffOrder, Moment, ReloadOrder, RollbackOrder};
pub use unified::unified_diff;
pub use versions::{Opened, StoreError, Versions, settings_in_force, settings_of_current_version};

use crate::settings::{Purpose, Settings};
use crate::sorting::Ordered;
use crate::text;

/// The same on every gateway that runs the same sources, library and settings, and trusts the same.
pub fn version_id(settings: &Settings, program_hash: &str, library_hash: &str) -> String {
    let mut hash = Sha256::new();
    let dialect = format!("{:?}", settings.plc.dialect);
    for part in [
        program_hash,
        library_hash,
        &dialect,
        &settings.portable_text(),
    ] {
        hash.update(part);
        hash.update([0]);
    }
    let mut shared = settings.named_files();
    shared.retain(|it| matches!(it.purpose, Purpose::Trust | Purpose::Program));
    shared.order_by(|one, other| one.given.cmp(&other.given));
    for file in shared.iter().filter(|it| it.given.is_relative()) {
        // One that cannot be read refuses the site.
        if let Ok(bytes) = text::read_bytes(&file.path, text::DEFAULT_LIMIT) {
            hash.update(Sha256::digest(bytes));
        }
    }
    format!("{:x}", hash.finalize())[..12].into()
}
