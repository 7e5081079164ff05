//! Warnings about programs that are valid, but will go wrong in the field.
//!
//! Each rule reads users' syntax trees, with what the checker took the names for. Where it cannot
//! tell, it says nothing. What only the settings can decide waits in [`Doubts`].

mod allow;
mod code;
mod doubts;
mod instances;
mod outputs;
mod place;
mod timers;
mod totals;
mod walk;

use super::check::Checked;
use super::source::Sources;
use super::syntax::ast::Tree;
use crate::diagnostic::Diagnostic;

pub use doubts::Doubts;

pub fn give(
    trees: &[Tree],
    sources: &Sources,
    checked: &Checked,
    problems: &mut Vec<Diagnostic>,
) -> Doubts {
    let code = code::Code::new(trees, sources, &checked.variables);
    let uses = instances::Uses::new(&code);
    problems.extend(uses.never_called(&code));
    problems.extend(timers::called_in_branches(&code, &uses));
    problems.extend(totals::summed_in_reals(&code));
    let written_twice = outputs::written_twice(&code, checked, problems);
    Doubts::new(&code, written_twice)
}
