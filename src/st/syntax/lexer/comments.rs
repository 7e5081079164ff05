//! Comments in their four spellings.

use std::ops::Range;

use super::{Comment, Kind, Lexer, syntax};

impl Lexer<'_, '_> {
    pub(super) fn line_comment(&mut self) {
        let start = self.at + 2;
        self.skip_while(|c| c != '\n');
        self.keep_comment(start..self.at);
    }

    /// The OpenPLC Editor appends its debugger's C, each line wrapped as a comment although it
    /// may hold `(void *)`.
    pub(super) fn at_embedded_file(&self) -> bool {
        let rest = self.rest();
        let is_marked = rest.starts_with("(*DBG:") || rest.starts_with("(*FILE:");
        let is_whole = |line: &str| line.trim_end().ends_with("*)");
        is_marked && self.starts_line && rest.lines().next().is_some_and(is_whole)
    }

    /// TIA Portal's `(/* text */)`, as opposed to a call with only a comment for arguments.
    pub(super) fn at_translated_comment(&self) -> bool {
        let after_statement = self.starts_line || self.previous() == Some(Kind::Semicolon);
        let inside = self.rest().strip_prefix("(/*").filter(|_| after_statement);
        let after = inside.and_then(|text| text.split_once("*/"));
        after.is_some_and(|(_, after)| after.starts_with(')'))
    }

    /// `(* *)` and `/* */` each nest in their own kind. Where nesting would leave one open for
    /// good, the text was written for a tool such as matiec, whose comments end at the first close.
    pub(super) fn block_comment(&mut self, open: &'static str, close: &str) -> Option<Kind> {
        let start = self.at;
        let inside = &self.rest()[open.len()..];
        let may_nest = open != "(/*" && self.extract.comments_nest;
        let nested = (may_nest && !self.flat_comments.contains(&open))
            .then(|| nested_length(inside, open, close))
            .flatten();
        let Some(length) = nested.or_else(|| inside.find(close)) else {
            return Some(self.never_closed(start, "comment", close));
        };
        self.at += open.len() + length + close.len();
        if may_nest && nested.is_none() && inside[..length + 1].contains(open) {
            if !self.flat_comments.contains(&open) {
                self.flat_comments.push(open);
            }
            let message = format!(
                "this comment holds another `{open}`, and is taken to end at the first `{close}`"
            );
            let help = format!(
                "if code stands before the second `{open}`, add the missing `{close}`; \
                 otherwise remove that `{open}`"
            );
            self.report(syntax::UNBALANCED_COMMENT, start, message, &help);
        }
        self.keep_comment(start + open.len()..self.at - close.len());
        self.starts_line |= inside[..length].contains('\n');
        None
    }

    fn keep_comment(&mut self, range: Range<usize>) {
        if !self.conditions.leave_out() {
            self.out.comments.push(Comment {
                next_token: self.out.tokens.len(),
                trails: !self.starts_line,
                range,
            });
        }
    }
}

/// How much of the text after an opening mark comes before the close that matches it.
fn nested_length(text: &str, open: &str, close: &str) -> Option<usize> {
    let (open, close) = (open.as_bytes(), close.as_bytes());
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        let rest = &text.as_bytes()[at..];
        at += if rest.is_empty() || rest.starts_with(b"(*DBG:") {
            return None;
        } else if rest.starts_with(close) {
            if depth == 0 {
                return Some(at);
            }
            depth -= 1;
            close.len()
        } else if rest.starts_with(open) && !rest[1..].starts_with(close) {
            depth += 1;
            open.len()
        } else {
            1
        };
    }
}
