//! What an editor wants to know of sources that may be unfinished: their problems, and what each
//! name means. No code is generated.

mod describe;
mod index;
mod variables;

pub use super::library::on_demand::names as library_on_demand;
pub use super::lowering::standard_functions;
pub use super::source::{FileId, Sources, Span};
pub use super::syntax::ast;
pub(super) use describe::describe;
pub use index::{Declaration, DeclarationId, Index, Kind};
pub use variables::{Variable, Variables};

use super::Program;
use crate::diagnostic::Diagnostic;

#[derive(Debug, Default)]
pub struct Analysis {
    /// Empty if a file cannot be read.
    pub sources: Sources,
    pub trees: Vec<ast::Tree>,
    pub problems: Vec<Diagnostic>,
    pub index: Index,
    /// Present if there is no error. It has no code: it is for checking settings against.
    pub program: Option<Program>,
    /// Of that program, before any code has run.
    pub initial_state: Vec<u8>,
}
