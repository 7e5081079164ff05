//! Moves values from one program to another by path. It knows only `image`.
//!
//! State is seen as [`Column`]s, so that an array costs one match whatever its length. An [`Entry`]
//! is a column's values with no program behind them, which is what the store keeps; [`pour`] puts
//! entries into a program. A [`Plan`] does the same from memory to memory, between two scans.

mod column;
mod conversion;
mod entry;
mod leaf;
mod outline;
mod path;
mod plan;
mod pointer;
mod pools;
mod pour;
mod reinit;
mod released;
mod rename;
mod report;
mod schedule;
mod summary;
mod translate;

pub use column::Column;
pub use conversion::Conversion;
pub use entry::Entry;
pub use leaf::{Leaf, WrongValue};
pub use path::{Path, each};
pub use plan::Plan;
pub use pointer::{Targets, address_of, target_of};
pub use pour::{Poured, pour};
pub use reinit::pick;
pub use rename::{Rename, WrongRename};
pub use report::{Note, Outcome, Report};
pub use schedule::{Renames, Schedule};
pub use translate::translate;
