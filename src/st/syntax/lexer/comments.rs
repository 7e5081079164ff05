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

    /// Only `(* *)` nests. Where nesting would leave it open for good, the text was written for a
    /// tool such as matiec, whose comments end at the first `*)`.
    pub(super) fn block_comment(&mut self, open: &str, close: &str) -> Option<Kind> {
        let start = self.at;
        let inside = &self.rest()[open.len()..];
        let may_nest = open == "(*" && self.extract.comments_nest;
        let nested = (may_nest && self.comments_nest)
            .then(|| nested_length(inside))
            .flatten();
        let Some(length) = nested.or_else(|| inside.find(close)) else {
            return Some(self.never_closed(start, "comment", close));
        };
        self.at += open.len() + length + close.len();
        if may_nest && nested.is_none() && inside[..length + 1].contains(open) {
            self.comments_nest = false;
            let message = "this comment holds another `(*`, and is taken to end at the first `*)`";
            let help = "if code stands before the second `(*`, add the missing `*)`; \
                        otherwise remove that `(*`";
            self.report(syntax::UNBALANCED_COMMENT, start, message, help);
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

/// How much of the text after a `(*` comes before the `*)` that matches it.
fn nested_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        at += match &text.as_bytes()[at..] {
            [] | [b'(', b'*', b'D', b'B', b'G', b':', ..] => return None,
            [b'*', b')', ..] if depth == 0 => return Some(at),
            [b'*', b')', ..] => {
                depth -= 1;
                2
            }
            [b'(', b'*', next, ..] if *next != b')' => {
                depth += 1;
                2
            }
            _ => 1,
        };
    }
}
