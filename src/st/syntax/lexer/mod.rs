//! Cuts text into tokens, and sets comments and attributes aside.
//!
//! It is written by hand because a few lines are free text in one dialect and code in another.

mod comments;
mod conditions;
mod literals;
mod pragmas;
mod words;

use std::collections::BTreeSet;
use std::ops::Range;

use super::ast::{Attribute, Name};
use super::problems::{Problems, quoted};
use super::token::{Kind, Token};
use crate::diagnostic::Code;
use crate::diagnostic::codes::syntax;
use crate::st::source::{Extract, PartKind};
use crate::text::pasted_character;

#[derive(Default)]
pub struct Lexed {
    /// The last is `End`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Comment>,
    /// All else between the tokens but blanks: comments with their marks, pragmas, Siemens' header
    /// lines, and code that is left out together with the pragmas round it.
    pub asides: Vec<Range<usize>>,
    /// Each with the index of the token that follows it.
    pub attributes: Vec<(usize, Attribute)>,
    /// The words of text that was given up after an error, any of which may be declared there.
    pub lost_names: Vec<Name>,
}

pub struct Comment {
    pub next_token: usize,
    /// Whether it stands on the line of the token before it.
    pub trails: bool,
    /// Without its marks.
    pub range: Range<usize>,
}

pub fn lex(extract: &Extract, problems: &mut Problems) -> Lexed {
    let mut lexer = Lexer {
        extract,
        problems,
        text: "",
        at: 0,
        starts_line: true,
        in_header: false,
        flat_comments: Vec::new(),
        has_regions: None,
        conditions: conditions::Conditions::default(),
        out: Lexed::default(),
    };
    for part in &extract.parts {
        lexer.text = &extract.text[..part.range.end];
        lexer.at = part.range.end;
        lexer.starts_line = true;
        match part.kind {
            PartKind::Code => lexer.code(part.range.start),
            PartKind::ListName => lexer.push(Kind::ListName, part.range.start),
            PartKind::Unreadable => lexer.give_up(part.range.start),
            PartKind::EndOfObject => lexer.push(Kind::EndOfObject, part.range.start),
            PartKind::OtherLanguage => lexer.push(Kind::OtherLanguage, part.range.start),
        }
    }
    lexer.at = extract.text.trim_end().len();
    lexer.starts_line = true;
    lexer.push(Kind::End, lexer.at);
    lexer.out
}

struct Lexer<'a, 'file> {
    extract: &'a Extract<'a>,
    problems: &'a mut Problems<'file>,
    /// The extract's text up to the end of the present part.
    text: &'a str,
    at: usize,
    starts_line: bool,
    /// Whether Siemens' TITLE and VERSION lines may come here.
    in_header: bool,
    /// The opening marks of the kinds of comment that have turned out not to nest in this part.
    flat_comments: Vec<&'static str>,
    has_regions: Option<bool>,
    conditions: conditions::Conditions,
    out: Lexed,
}

impl<'a> Lexer<'a, '_> {
    fn code(&mut self, from: usize) {
        self.at = from;
        self.flat_comments.clear();
        while self.at < self.text.len() {
            let (start, is_left_out) = (self.at, self.conditions.leave_out());
            let is_blank = matches!(self.byte(0), b' ' | b'\t'..=b'\r');
            match (self.next(), self.out.asides.last_mut()) {
                (_, Some(aside)) if is_left_out => aside.end = self.at,
                (Some(kind), _) => self.push(kind, start),
                (None, _) if is_blank => {}
                (None, _) => self.out.asides.push(start..self.at),
            }
        }
        self.close_conditions();
    }

    /// Moves past one token, or past one thing that is none.
    fn next(&mut self) -> Option<Kind> {
        match (self.byte(0), self.byte(1)) {
            (b'\n', _) => {
                self.starts_line = true;
                self.at += 1;
            }
            (b' ' | b'\t' | b'\r' | b'\x0B' | b'\x0C', _) => self.at += 1,
            (b'/', b'/') => self.line_comment(),
            (b'(', b'*') if self.at_embedded_file() => self.skip_while(|c| c != '\n'),
            (b'(', b'*') => return self.block_comment("(*", "*)"),
            (b'/', b'*') => return self.block_comment("/*", "*/"),
            (b'(', b'/') if self.at_translated_comment() => {
                return self.block_comment("(/*", "*/)");
            }
            (b'{', _) => return self.pragma(),
            (b'\'', _) => return Some(self.string(b'\'', Kind::String)),
            (b'"', _) => return Some(self.string(b'"', Kind::Quoted)),
            (b'0'..=b'9', _) => return Some(self.number()),
            (b'%', next) if next.is_ascii_alphabetic() => return Some(self.address()),
            _ if self.rest().starts_with(words::starts_word) => return self.word(),
            _ => return self.mark(),
        }
        None
    }

    fn push(&mut self, kind: Kind, start: usize) {
        if self.conditions.leave_out() {
            return;
        }
        self.track_header(kind, start);
        self.out.tokens.push(Token {
            kind,
            starts_line: std::mem::take(&mut self.starts_line),
            start: start as u32,
            end: self.at as u32,
        });
    }

    /// Zero past the end, which no file holds.
    fn byte(&self, ahead: usize) -> u8 {
        *self.text.as_bytes().get(self.at + ahead).unwrap_or(&0)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn previous(&self) -> Option<Kind> {
        self.out.tokens.last().map(|token| token.kind)
    }

    fn skip_while(&mut self, belongs: impl Fn(char) -> bool) {
        let rest = self.rest();
        self.at += rest.find(|c| !belongs(c)).unwrap_or(rest.len());
    }

    /// Reports the text from `start` to here.
    fn report(&mut self, code: Code, start: usize, message: impl Into<String>, help: &str) {
        if !self.conditions.leave_out() {
            let span = self.extract.span(start..self.at);
            self.problems.add(code, span, message, help);
        }
    }

    /// Reports an opening mark at `start`, and gives up the rest of the part.
    fn never_closed(&mut self, start: usize, what: &str, close: &str) -> Kind {
        let message = format!("this {what} is never closed");
        let help = format!("end it with `{close}`; one that is opened inside it needs its own");
        let span = self.extract.span(start..start + close.len());
        self.problems
            .add(syntax::UNTERMINATED, span, message, &help);
        self.give_up(start);
        Kind::Error
    }

    fn give_up(&mut self, start: usize) {
        let span = self.extract.span(start..start);
        let words: BTreeSet<_> = self.text[start..]
            .split(|c| !words::continues_word(c))
            .collect();
        self.out
            .lost_names
            .extend(words.into_iter().map(|word| Name {
                text: word.into(),
                span,
            }));
        self.at = self.text.len();
    }

    fn mark(&mut self) -> Option<Kind> {
        let (kind, length) = match (self.byte(0), self.byte(1)) {
            (b':', b'=') => (Kind::Assign, 2),
            (b'=', b'>') => (Kind::Arrow, 2),
            (b'?', b'=') => (Kind::Attempt, 2),
            (b'?', _) if self.follows_word("ST") => (Kind::Attempt, 1),
            (b'+', b'=') => (Kind::PlusAssign, 2),
            (b'-', b'=') => (Kind::MinusAssign, 2),
            (b'*', b'=') => (Kind::StarAssign, 2),
            (b'/', b'=') => (Kind::SlashAssign, 2),
            (b'<', b'>') => (Kind::NotEqual, 2),
            (b'<', b'=') => (Kind::LessOrEqual, 2),
            (b'>', b'=') => (Kind::GreaterOrEqual, 2),
            (b'*', b'*') => (Kind::Power, 2),
            (b'.', b'.') => (Kind::Range, 2),
            (b'=', b'=') => return Some(self.foreign_mark(2, Kind::Equal)),
            (b'!', b'=') => return Some(self.foreign_mark(2, Kind::NotEqual)),
            (b'&', b'&') => return Some(self.foreign_mark(2, Kind::And)),
            (b'|', b'|') => return Some(self.foreign_mark(2, Kind::Or)),
            (b'|', _) => return Some(self.foreign_mark(1, Kind::Or)),
            (b'!' | b'~', _) => return Some(self.foreign_mark(1, Kind::Not)),
            (b'%', _) => return Some(self.foreign_mark(1, Kind::Mod)),
            (b'=', _) => (Kind::Equal, 1),
            (b'<', _) => (Kind::Less, 1),
            (b'>', _) => (Kind::Greater, 1),
            (b'+', _) => (Kind::Plus, 1),
            (b'-', _) => (Kind::Minus, 1),
            (b'*', _) => (Kind::Star, 1),
            (b'/', _) => (Kind::Slash, 1),
            (b'&', _) => (Kind::Ampersand, 1),
            (b'^', _) => (Kind::Caret, 1),
            (b'#', _) => (Kind::Hash, 1),
            (b'.', _) => (Kind::Dot, 1),
            (b',', _) => (Kind::Comma, 1),
            (b':', _) => (Kind::Colon, 1),
            (b';', _) => (Kind::Semicolon, 1),
            (b'(', _) => (Kind::Open, 1),
            (b')', _) => (Kind::Close, 1),
            (b'[', _) => (Kind::OpenBracket, 1),
            (b']', _) => (Kind::CloseBracket, 1),
            _ => return self.stray_character(),
        };
        self.at += length;
        Some(kind)
    }

    fn foreign_mark(&mut self, length: usize, meant: Kind) -> Kind {
        self.at += length;
        self.foreign_spelling(self.at - length, meant)
    }

    /// Reports the text from `start`, and carries on as if what was meant had been written.
    fn foreign_spelling(&mut self, start: usize, meant: Kind) -> Kind {
        let message = format!("{} is not ST", quoted(&self.text[start..self.at]));
        let help = format!("write {}", meant.name());
        self.report(syntax::FOREIGN_SPELLING, start, message, &help);
        meant
    }

    fn stray_character(&mut self) -> Option<Kind> {
        let start = self.at;
        let c = self.rest().chars().next()?;
        self.skip_while(|next| next == c);
        // Joining two files leaves the second one's byte-order mark at the start of a line.
        if c == '\u{FEFF}' && self.starts_line {
            return None;
        }
        if self.problems.is_full() {
            return Some(Kind::Error);
        }
        let number = u32::from(c);
        let Some((what, fix)) = pasted_character(c) else {
            let message = format!("the character `{c}` (U+{number:04X}) has no meaning in ST");
            let help = "remove it, or put it in a comment or a string";
            self.report(syntax::STRAY_CHARACTER, start, message, help);
            return Some(Kind::Error);
        };
        let message = format!("this is {what} (U+{number:04X}), as pasted from a document");
        self.report(syntax::STRAY_CHARACTER, start, message, fix);
        if is_any_quote(c) {
            self.skip_while(|next| next != '\n' && !is_any_quote(next));
            self.skip_while(is_any_quote);
        }
        let is_blank = c.is_whitespace() || what.contains("invisible");
        (!is_blank).then_some(Kind::Error)
    }
}

fn is_any_quote(c: char) -> bool {
    matches!(c, '\'' | '"') || pasted_character(c).is_some_and(|(what, _)| what.ends_with("quote"))
}
