//! Collects the problems of one file, up to a limit.

use std::sync::Arc;

use super::ast::Span;
use crate::diagnostic::{Code, Diagnostic, File, Severity};
use crate::sorting::Ordered;

/// A file with more errors than this is hardly ST, and the rest of them would teach nothing.
const MOST: usize = 100;

pub struct Problems<'a> {
    pub file: &'a Arc<File>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Problems<'a> {
    pub fn new(file: &'a Arc<File>) -> Self {
        Self {
            file,
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn add(&mut self, code: Code, span: Span, message: impl Into<String>, help: &str) {
        let problem = Diagnostic::new(code, message);
        let list = match problem.severity() {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        if list.len() < MOST {
            list.push(problem.at(self.file, span.range()).help(help));
        }
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= MOST
    }

    /// Drops what the lexer found in text that turned out not to be ST, unless that is all there
    /// is to say that the file is wrong.
    pub fn forget(&mut self, span: Span) {
        let inside = |problem: &Diagnostic| span.range().contains(&start(problem));
        if !self.errors.iter().all(inside) {
            self.errors.retain(|problem| !inside(problem));
        }
    }

    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.errors.append(&mut self.warnings);
        self.errors.order_by_key(start);
        self.errors
    }
}

fn start(problem: &Diagnostic) -> usize {
    problem.place.as_ref().map_or(0, |(_, range)| range.start)
}

/// Users' text in backquotes, cut short if it is long.
pub fn quoted(text: &str) -> String {
    let line = text.lines().next().unwrap_or_default();
    match line.floor_char_boundary(60) {
        end if end < text.len() => format!("`{}…`", &line[..end]),
        _ => format!("`{text}`"),
    }
}
