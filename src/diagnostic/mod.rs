//! Problems found in users' files: programs, settings, scenarios and imports.

pub mod codes;
mod file;
mod landmarks;
mod report;
mod suggest;

use std::ops::Range;
use std::sync::Arc;

pub use file::File;
pub use landmarks::Landmarks;
pub use report::{harmless, most_important, render, to_json};
pub use suggest::suggest;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// A stable problem code. Those that start with W are warnings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code(pub &'static str);

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// The file, and a range of bytes in its text.
    pub place: Option<(Arc<File>, Range<usize>)>,
}

impl Diagnostic {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            help: None,
            place: None,
        }
    }

    pub fn at(mut self, file: &Arc<File>, span: Range<usize>) -> Self {
        if let Some((_, landmark)) = file.landmark(span.start) {
            self.message = format!("{landmark}: {}", self.message);
        }
        self.place = Some((Arc::clone(file), span));
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn severity(&self) -> Severity {
        if self.code.0.starts_with('W') {
            Severity::Warning
        } else {
            Severity::Error
        }
    }
}

/// Keeps the first problem of each kind at a place, such as a line that eight devices share.
pub fn once_for_each_place(problems: Vec<Diagnostic>) -> impl Iterator<Item = Diagnostic> {
    let mut seen = std::collections::HashSet::new();
    problems.into_iter().filter(move |problem| {
        let place = problem.place.as_ref();
        place.is_none_or(|(file, span)| {
            seen.insert((problem.code.0, file.name.clone(), span.clone()))
        })
    })
}

pub fn has_errors(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|d| d.severity() == Severity::Error)
}
