//! A whole site in one file, and back again. docs/backup.md has the guarantees and the format.

mod archive;
mod error;
mod folder;
#[cfg(test)]
#[path = "../../tests/unit/fuzz/stored/backup.rs"]
mod fuzz;
mod member;
mod restore;
mod take;

pub use member::{CERTIFICATES, HISTORY, Member, RETAINED, VERSIONS};
pub use restore::{Allowed, restore};
pub use take::take;
