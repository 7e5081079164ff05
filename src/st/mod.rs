//! The compiler: Structured Text in, a [`Program`] out.

pub mod analysis;
mod assignments;
mod chart;
mod check;
mod compile;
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
pub use library::on_demand::declaration_of;
pub use listing::listing;
pub use program::{Program, Site, Task};
pub use reach::{Obstacle, Untraced};
pub use source::files as source_files;
pub use source::{EXTENSIONS, NOT_SOURCES, Texts};
pub use syntax::is_reserved;

/// Chooses between meanings that differ from tool to tool. The grammar is the same for all.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    serde::Deserialize,
    serde::Serialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    #[default]
    Standard,
    Matiec,
    Siemens,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// With no CONFIGURATION, run just these programs, in this order.
    pub programs: Option<Vec<String>>,
    /// Work out all that each program can write.
    pub trace_writes: bool,
    /// Give the lines of the library's code sites too.
    pub library_sites: bool,
}
