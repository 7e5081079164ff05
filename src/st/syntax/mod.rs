//! From text to syntax trees.
//!
//! There is one grammar for every dialect. Parsing always gives a tree, and reports each
//! independent mistake once.

pub mod ast;
mod bodies;
mod build;
mod il;
mod lexer;
mod parser;
mod problems;
mod sfc;
pub mod spelling;
pub mod token;

use super::source::{Extract, Sources};
use crate::diagnostic::Diagnostic;

/// Whether a word cannot be a name.
pub fn is_reserved(word: &str) -> bool {
    !token::Kind::of_word(word).is_name() || token::is_any(word, &["TRUE", "FALSE"])
}

/// The tree of one file, and the mistakes in it. `chart::parse` gives those of all the files.
pub fn parse_extract(sources: &Sources, extract: &Extract) -> (ast::Tree, Vec<Diagnostic>) {
    let file = extract.file;
    let mut problems = problems::Problems::new(sources.file(file));
    let lexed = lexer::lex(extract, &mut problems);
    let items = parser::parse(extract, &lexed, &mut problems);
    let allowances = (lexed.attributes.into_iter())
        .filter(|(_, attribute)| attribute.allows_warnings())
        .map(|(next, it)| (extract.span(lexed.tokens[next].range()).start, it))
        .collect();
    let tree = ast::Tree {
        file,
        items,
        allowances,
    };
    (tree, problems.into_sorted())
}
