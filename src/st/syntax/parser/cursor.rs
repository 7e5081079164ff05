//! Looks at tokens and moves past them.

use std::ops::RangeInclusive;

use super::{Kind, Parsed, Parser, Token};
use crate::st::syntax::ast::{Attribute, Name, QualifiedName, Span};
use crate::st::syntax::token::is_any;

impl<'a> Parser<'a, '_> {
    pub(super) fn nth(&self, ahead: usize) -> Token {
        let tokens = &self.lexed.tokens;
        tokens[(self.at + ahead).min(tokens.len() - 1)]
    }

    pub(super) fn token(&self) -> Token {
        self.lexed.tokens[self.at]
    }

    pub(super) fn kind(&self) -> Kind {
        self.token().kind
    }

    pub(super) fn previous(&self) -> Token {
        self.lexed.tokens[self.at.saturating_sub(1)]
    }

    pub(super) fn text(&self, token: Token) -> &'a str {
        &self.extract.text[token.range()]
    }

    pub(super) fn span(&self, token: Token) -> Span {
        self.extract.span(token.range())
    }

    /// From a token to the last one that was read.
    pub(super) fn since(&self, first: Token) -> Span {
        let end = self.previous().end.max(first.end);
        self.extract.span(first.start as usize..end as usize)
    }

    pub(super) fn is(&self, kind: Kind) -> bool {
        self.kind() == kind
    }

    pub(super) fn nth_is_word(&self, ahead: usize, words: &[&str]) -> bool {
        let token = self.nth(ahead);
        token.kind == Kind::Word && is_any(self.text(token), words)
    }

    pub(super) fn is_word(&self, word: &str) -> bool {
        self.nth_is_word(0, &[word])
    }

    /// Whether a token follows the one before it with no space between.
    pub(super) fn nth_touches(&self, ahead: usize, kind: Kind) -> bool {
        let before = if ahead == 0 {
            self.previous()
        } else {
            self.nth(ahead - 1)
        };
        self.nth(ahead).kind == kind && self.nth(ahead).start == before.end
    }

    pub(super) fn bump(&mut self) -> Token {
        let token = self.token();
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    pub(super) fn eat(&mut self, kind: Kind) -> bool {
        self.is(kind) && self.bump().kind == kind
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        if self.is_word(word) {
            self.shape.keywords.push(self.at);
        }
        self.is_word(word) && self.bump().kind == Kind::Word
    }

    pub(super) fn expect(&mut self, kind: Kind) -> Parsed<Token> {
        if self.is(kind) {
            Ok(self.bump())
        } else {
            Err(self.expected(kind.name()))
        }
    }

    /// One or more, with commas between.
    pub(super) fn list<T>(&mut self, rule: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.eat(Kind::Comma) {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    /// Reads a rule if `mark` comes first.
    pub(super) fn after<T>(
        &mut self,
        mark: Kind,
        rule: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.eat(mark).then(|| rule(self)).transpose()
    }

    pub(super) fn name_of(&self, token: Token) -> Name {
        let text = self.text(token);
        let text = match token.kind {
            Kind::Quoted => &text[1..text.len() - 1],
            _ => text,
        };
        Name {
            text: text.into(),
            span: self.span(token),
        }
    }

    /// Takes the next token as a name, whatever it is.
    pub(super) fn bump_name(&mut self) -> Name {
        let token = self.bump();
        self.name_of(token)
    }

    pub(super) fn name(&mut self) -> Parsed<Name> {
        if self.kind().is_name() && self.text(self.token()) != "\"\"" {
            Ok(self.bump_name())
        } else {
            Err(self.expected("a name"))
        }
    }

    pub(super) fn qualified_name(&mut self) -> Parsed<QualifiedName> {
        let mut whole = QualifiedName::from(self.block_name()?);
        while self.eat(Kind::Dot) {
            let qualifier = std::mem::replace(&mut whole.name, self.name()?);
            whole.qualifiers.push(qualifier);
        }
        Ok(whole)
    }

    /// A name, or STEP 7's `FB 10`, which is the same as `FB10`.
    pub(super) fn block_name(&mut self) -> Parsed<Name> {
        let (first, number) = (self.token(), self.nth(1));
        let is_numbered = number.kind == Kind::Integer && !number.starts_line;
        if !is_numbered || !self.nth_is_word(0, &["FB", "FC", "DB", "OB", "UDT", "SFB"]) {
            return self.name();
        }
        self.at += 2;
        Ok(Name {
            text: [self.text(first), self.text(number)].concat().into(),
            span: self.since(first),
        })
    }

    /// The attributes that stand just before any of these tokens.
    pub(super) fn attributes(&self, tokens: RangeInclusive<usize>) -> Vec<Attribute> {
        let all = &self.lexed.attributes;
        let later = &all[all.partition_point(|(next, _)| next < tokens.start())..];
        let found = later.iter().take_while(|(next, _)| next <= tokens.end());
        found.map(|(_, attribute)| attribute.clone()).collect()
    }

    /// The comment that ends the line of a declaration just read, or else the one above it.
    pub(super) fn comment(&self, first_token: usize) -> Option<Box<str>> {
        let all = &self.lexed.comments;
        let before = |token: usize| {
            let later = &all[all.partition_point(|comment| comment.next_token < token)..];
            later
                .iter()
                .take_while(move |comment| comment.next_token == token)
        };
        let trailing = before(self.at)
            .chain(before(self.at - 1))
            .find(|comment| comment.trails);
        let above = || before(first_token).filter(|comment| !comment.trails).last();
        let text = self.extract.text[trailing.or_else(above)?.range.clone()].trim();
        // CODESYS 2.3 keeps its own notes in comments that start with @.
        (!text.is_empty() && !text.starts_with('@')).then(|| text.into())
    }
}
