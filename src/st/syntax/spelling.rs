//! A file as it is spelt, for the formatter: all that the syntax tree leaves out.

use std::ops::Range;

use super::ast::Item;
use super::problems::Problems;
use super::token::Token;
use super::{lexer, parser};
use crate::diagnostic::{Diagnostic, Severity};
use crate::st::source::{Extract, FileId, Sources};

/// What the parser took the tokens for, by their indexes.
#[derive(Default)]
pub struct Shape {
    /// The opening word of each block, and its END.
    pub blocks: Vec<(usize, usize)>,
    /// Words such as BY and RETAIN, which elsewhere may be names.
    pub keywords: Vec<usize>,
    /// Bodies in Instruction List.
    pub instructions: Vec<Range<usize>>,
}

pub struct Spelling<'a> {
    pub text: &'a str,
    /// The last is `End`.
    pub tokens: Vec<Token>,
    /// Comments, pragmas and whatever else stands between the tokens, but for blanks.
    pub asides: Vec<Range<usize>>,
    pub shape: Shape,
    pub items: Vec<Item>,
}

/// Reads a file of plain text, or gives its errors.
pub fn read(sources: &Sources, id: FileId) -> Result<Spelling<'_>, Vec<Diagnostic>> {
    let file = sources.file(id);
    let extract = Extract::plain(id, &file.text);
    let mut problems = Problems::new(file);
    let lexed = lexer::lex(&extract, &mut problems);
    let (items, shape) = parser::parse_with_shape(&extract, &lexed, &mut problems);
    let mut errors = problems.into_sorted();
    errors.retain(|problem| problem.severity() == Severity::Error);
    if !errors.is_empty() {
        return Err(errors);
    }
    Ok(Spelling {
        text: &file.text,
        tokens: lexed.tokens,
        asides: lexed.asides,
        shape,
        items,
    })
}
