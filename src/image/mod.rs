//! The shared vocabulary: paths, types, values, symbols and snapshots. It knows nothing else.

mod addresses;
mod catalog;
mod field;
pub mod literal;
mod path;
pub mod path_text;
mod pattern;
mod programs;
mod severity;
mod snapshot;
mod standing;
mod stats;
mod symbols;
mod system;
mod trie;
mod typed_text;
mod types;
mod value;

pub use addresses::AddressSet;
pub use catalog::{Assignments, Catalog, SourceText};
pub use field::*;
pub use path::PathError;
pub use pattern::{Pattern, Selection};
pub use programs::{ProgramFault, ProgramInstance, Programs, UnknownProgram};
pub use severity::Severity;
pub use snapshot::*;
pub use standing::Standing;
pub use stats::{Histogram, ScanStats};
pub use symbols::{Symbols, Variable};
pub use system::{CHART_ACTION, FIRST_ADDRESS, POOL_FLAGS, POOL_ITEMS, SystemValue};
pub use types::*;
pub use value::{Value, ValueError};
