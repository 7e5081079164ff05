//! The shared vocabulary: paths, types, values, symbols and snapshots. It knows nothing else.

pub mod literal;
mod system;
mod types;

pub use system::{FIRST_ADDRESS, SystemValue};
pub use types::*;

/// Every type of a program, and the list of globals and program instances where paths start.
#[derive(Debug)]
pub struct Symbols {
    types: Vec<Type>,
    root: TypeId,
}

impl Symbols {
    /// `root` is a record of flavour `List`, at address 0.
    pub fn new(types: Vec<Type>, root: TypeId) -> Self {
        Self { types, root }
    }
}
