//! A recursive-descent parser, with one function for each rule.
//!
//! A rule that cannot go on reports why and returns `Err(Reported)`. The nearest statement or
//! declaration catches that, skips to where the next one starts and leaves an error node.

mod configuration;
mod cursor;
mod data_blocks;
mod events;
mod expressions;
mod il;
mod initialisers;
mod items;
mod literals;
mod recovery;
mod refusals;
mod sfc;
mod statements;
mod types;
mod units;
mod variables;

use std::cell::OnceCell;
use std::collections::HashSet;

use super::ast::Item;
use super::bodies::Waiting;
use super::lexer::Lexed;
use super::problems::Problems;
use super::spelling::Shape;
use super::token::{Kind, Token};
use crate::st::source::Extract;

/// For statements and declarations, and again for each expression.
const DEEPEST: usize = 256;

/// Proof that the user has been told.
struct Reported;

type Parsed<T> = Result<T, Reported>;

pub fn parse(extract: &Extract, lexed: &Lexed, problems: &mut Problems) -> Vec<Item> {
    parse_with_shape(extract, lexed, problems).0
}

pub fn parse_with_shape(
    extract: &Extract,
    lexed: &Lexed,
    problems: &mut Problems,
) -> (Vec<Item>, Shape) {
    let mut parser = Parser {
        extract,
        lexed,
        problems,
        shape: Shape::default(),
        at: 0,
        open: Vec::new(),
        depth: 0,
        height: 0,
        quiet_until: 0,
        abandoned_at: None,
        misaligned: None,
        broken_statements: 0,
        jump_targets: OnceCell::new(),
        timed_names: OnceCell::new(),
        action_names: OnceCell::new(),
        waiting: Waiting::default(),
        keywords_as_names: Vec::new(),
        copies: Vec::new(),
        copied_tokens: 0,
    };
    (parser.file(), parser.shape)
}

struct Parser<'a, 'file> {
    extract: &'a Extract<'a>,
    lexed: &'a Lexed,
    problems: &'a mut Problems<'file>,
    shape: Shape,
    /// The index of the next token.
    at: usize,
    /// The blocks that are waiting for their END, outermost first.
    open: Vec<Block>,
    /// How many brackets and operators enclose this place in an expression.
    depth: usize,
    /// The greatest depth that the operand being read reaches.
    height: usize,
    /// No mistake is reported before this token, since it would follow from the last one.
    quiet_until: usize,
    /// The token at which reading was given up.
    abandoned_at: Option<usize>,
    /// A block whose END stood left of it, and so may have been meant for an outer one.
    misaligned: Option<Block>,
    /// How many unreadable statements may have been meant to open a block.
    broken_statements: usize,
    /// In upper case.
    jump_targets: OnceCell<HashSet<String>>,
    /// The names that stand before `.T`, in upper case.
    timed_names: OnceCell<HashSet<String>>,
    action_names: OnceCell<HashSet<String>>,
    waiting: Waiting,
    /// Keywords that have been reported as names, so that their uses are not reported too.
    keywords_as_names: Vec<Kind>,
    /// Where each declaration of several names starts, and how many tokens it stands for.
    copies: Vec<(u32, usize)>,
    copied_tokens: usize,
}

#[derive(Clone, Copy)]
struct Block {
    opener: Token,
    closer: Kind,
}
