//! A file as it is spelt, for the formatter: all that the syntax tree leaves out.

use std::ops::Range;

use super::ast::Item;
use super::problems::Problems;
use super::token::{Kind, Token};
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

/// For each END keyword that a container leaves out, where it stands in the text, and its word.
pub fn implied_closers(
    sources: &Sources,
    extract: &Extract,
) -> impl Iterator<Item = (usize, String)> {
    let mut problems = Problems::new(sources.file(extract.file));
    let lexed = lexer::lex(extract, &mut problems);
    let (_, shape) = parser::parse_with_shape(extract, &lexed, &mut problems);
    shape
        .blocks
        .into_iter()
        .filter_map(move |(opener, closer)| {
            let closer = lexed
                .tokens
                .get(closer)
                .filter(|it| it.kind == Kind::EndOfObject)?;
            let word = extract.text[lexed.tokens[opener].range()].to_uppercase();
            let word = if word.starts_with("PROPERTY") {
                "PROPERTY"
            } else {
                &word
            };
            Some((closer.start as usize, format!("END_{word}")))
        })
}

/// The insides of the comments in a container's text.
pub fn comments(sources: &Sources, extract: &Extract) -> impl Iterator<Item = Range<usize>> {
    let lexed = lexer::lex(extract, &mut Problems::new(sources.file(extract.file)));
    lexed.comments.into_iter().map(|comment| comment.range)
}
