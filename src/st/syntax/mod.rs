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

use super::source::Sources;
use crate::diagnostic::Diagnostic;

/// Whether a word cannot be a name.
pub fn is_reserved(word: &str) -> bool {
    !token::Kind::of_word(word).is_name() || token::is_any(word, &["TRUE", "FALSE"])
}

/// One tree for each file, in the order of the files.
pub fn parse(sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> Vec<ast::Tree> {
    let trees = sources.ids().map(|file| {
        let extract = sources.extract(file, diagnostics);
        let mut problems = problems::Problems::new(sources.file(file));
        let lexed = lexer::lex(&extract, &mut problems);
        let items = parser::parse(&extract, &lexed, &mut problems);
        diagnostics.extend(problems.into_sorted());
        let allowances = (lexed.attributes.into_iter())
            .filter(|(_, attribute)| attribute.allows_warnings())
            .map(|(next, it)| (extract.span(lexed.tokens[next].range()).start, it))
            .collect();
        ast::Tree {
            file,
            items,
            allowances,
        }
    });
    trees.collect()
}
