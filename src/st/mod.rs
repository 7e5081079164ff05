//! The compiler: Structured Text in, a [`Program`] out.

pub mod analysis;
mod assignments;
mod chart;
mod check;
mod compile;
mod dialect;
pub mod emit;
pub mod fold;
pub mod format;
pub mod ir;
mod layout;
mod library;
mod listing;
mod lowering;
mod names;
mod program;
mod reach;
mod report;
mod source;
mod syntax;
#[cfg(test)]
#[path = "../../tests/unit/compiler.rs"]
pub mod testing;
mod types;
mod wall_time;
mod warnings;

pub use compile::{analyse, compile, compile_tuned, trees};
pub use dialect::Dialect;
pub use library::on_demand::declaration_of;
pub use listing::listing;
pub use program::{Program, Site, Task};
pub use reach::{Obstacle, Untraced};
pub use source::files as source_files;
pub use source::{EXTENSIONS, NOT_SOURCES, Texts};
pub use syntax::is_reserved;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// That of each file that is given no other.
    pub dialect: Dialect,
    /// Files, folders and patterns of them that have a dialect of their own.
    pub dialects: Vec<(std::path::PathBuf, Dialect)>,
    /// With no CONFIGURATION, run just these programs, in this order.
    pub programs: Option<Vec<String>>,
    /// Work out all that each program can write.
    pub trace_writes: bool,
    /// Give the lines of the library's code sites too.
    pub library_sites: bool,
    /// Some code has been left out, so nothing follows from what the rest does not do.
    pub is_excerpt: bool,
}
