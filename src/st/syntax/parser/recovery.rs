//! Reports mistakes, keeps track of open blocks, and finds where to go on.

use super::{Block, DEEPEST, Kind, Parsed, Parser, Reported, Token};
use crate::diagnostic::Code;
use crate::diagnostic::codes::syntax;
use crate::st::syntax::ast::{Name, Span};
use crate::st::syntax::problems::quoted;

impl Parser<'_, '_> {
    /// Reports a mistake that stands on its own.
    pub(super) fn report(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: &str,
    ) {
        if self.abandoned_at.is_none() {
            self.problems.add(code, span, message, help);
        }
    }

    /// Reports that the text cannot go on as it does, unless that follows from the last mistake.
    pub(super) fn fail(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: &str,
    ) -> Reported {
        let beside_lexer_error = self.is(Kind::Error) || self.previous().kind == Kind::Error;
        let is_known_misuse = self.keywords_as_names.contains(&self.kind());
        if self.at >= self.quiet_until && !beside_lexer_error && !is_known_misuse {
            self.report(code, span, message, help);
        }
        self.quiet_until = self.at + 1;
        if self.problems.is_full() {
            self.abandon();
        }
        Reported
    }

    pub(super) fn abandon(&mut self) {
        self.abandoned_at.get_or_insert(self.at);
        self.at = self.lexed.tokens.len() - 1;
    }

    pub(super) fn found(&self) -> String {
        match self.kind() {
            kind @ (Kind::End | Kind::EndOfObject | Kind::ListName | Kind::OtherLanguage) => {
                kind.name().to_owned()
            }
            _ => quoted(self.text(self.token())),
        }
    }

    pub(super) fn expected(&mut self, what: &str) -> Reported {
        if let Err(reported) = self.no_decimal_comma() {
            return reported;
        }
        let (token, found) = (self.token(), self.found());
        let message = format!("expected {what}, found {found}");
        // What is missing at the end of a line is that line's mistake, not the next one's.
        if token.starts_line && self.at > 0 && token.kind != Kind::End {
            let before = self.previous();
            if before.kind != Kind::Semicolon && !before.kind.is_closer() {
                let help = format!("add {what} after {}", quoted(self.text(before)));
                return self.fail(syntax::UNEXPECTED, self.span(before), message, &help);
            }
        }
        let help = format!("write {what} before {found}, or in its place");
        self.fail(syntax::UNEXPECTED, self.span(token), message, &help)
    }

    pub(super) fn no_decimal_comma(&mut self) -> Parsed<()> {
        let (whole, fraction) = (self.previous(), self.nth(1));
        let is_number = self.nth_touches(1, Kind::Integer) || self.nth_touches(1, Kind::Real);
        if whole.kind != Kind::Integer || !self.nth_touches(0, Kind::Comma) || !is_number {
            return Ok(());
        }
        let span = self.span(whole).to(self.span(fraction));
        let mended = format!("{}.{}", self.text(whole), self.text(fraction));
        let help = format!("write {}, with a point", quoted(&mended));
        Err(self.fail(
            syntax::DECIMAL_COMMA,
            span,
            "this number has a decimal comma",
            &help,
        ))
    }

    /// Ends a statement or a declaration. One that plainly ends without it is kept.
    pub(super) fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        let next_is_new = self.token().starts_line
            || self.at_structure()
            || self.kind().is_name() && matches!(self.nth(1).kind, Kind::Assign | Kind::Colon);
        if !next_is_new {
            return Err(self.expected("`;`"));
        }
        let last = self.previous();
        let help = format!("add a semicolon after {}", quoted(self.text(last)));
        self.fail(
            syntax::MISSING_SEMICOLON,
            self.span(last),
            "expected `;` here",
            &help,
        );
        Ok(())
    }

    pub(super) fn too_deep(&mut self) -> Reported {
        let message = format!("this is past the nesting limit of {DEEPEST} levels");
        let help = "move the inner part to a variable, a function or a type of its own";
        self.report(syntax::TOO_DEEP, self.span(self.token()), message, help);
        self.abandon();
        Reported
    }

    /// Reads what stands inside a bracket or after a prefix operator.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST {
            return Err(self.too_deep());
        }
        self.depth += 1;
        self.height = self.height.max(self.depth);
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// Reads a block from its opening word to its END.
    pub(super) fn block<T>(&mut self, closer: Kind, inside: impl FnOnce(&mut Self) -> T) -> T {
        // The unit around the statements is not one of their levels, nor is its method.
        let is_level = |block: &&Block| !is_unit_closer(block.closer);
        if self.open.len() >= DEEPEST && self.open.iter().filter(is_level).count() >= DEEPEST {
            self.too_deep();
        }
        let (first, opener) = (self.at, self.bump());
        let block = Block { opener, closer };
        self.open.push(block);
        let result = inside(self);
        self.open.pop();
        self.shape.blocks.push((first, self.at));
        self.close(block);
        result
    }

    fn close(&mut self, block: Block) {
        if block.is_closed_by(self.kind()) {
            if is_unit_closer(block.closer) {
                self.misaligned = None;
                self.broken_statements = 0;
            } else if self.misaligned.is_none() && self.is_left_of(block.opener) {
                self.misaligned = Some(block);
            }
            self.bump();
            return;
        }
        let suspect = self.misaligned.take().filter(|inner| {
            inner.closer == block.closer && inner.opener.start > block.opener.start
        });
        let opener = suspect.unwrap_or(block).opener;
        let line = self.problems.file.line(self.span(opener).start as usize);
        let word = self
            .text(opener)
            .split_whitespace()
            .next()
            .unwrap_or_default();
        let (word, closer, found) = (word.to_uppercase(), block.closer.name(), self.found());
        let message = format!("expected {closer} for the {word} on line {line}, found {found}");
        let help = format!("add {closer} where that {word} ends");
        self.fail(
            syntax::UNCLOSED_BLOCK,
            self.span(self.token()),
            message,
            &help,
        );
        if self.kind().is_closer() && !self.is_awaited(self.kind()) {
            self.bump();
        }
    }

    /// The blanks before a token that starts its line.
    fn indentation(&self, token: Token) -> Option<usize> {
        let before = self.extract.text[..token.start as usize].bytes().rev();
        let blanks = before.take_while(|&byte| byte == b' ' || byte == b'\t');
        token.starts_line.then(|| blanks.count())
    }

    fn is_left_of(&self, opener: Token) -> bool {
        let here = self.indentation(self.token());
        here.is_some() && (!opener.starts_line || here < self.indentation(opener))
    }

    pub(super) fn is_awaited(&self, closer: Kind) -> bool {
        self.open
            .iter()
            .rev()
            .any(|block| block.is_closed_by(closer))
    }

    /// Whether this END ends what is being read: an open block waits for it, or it stands just
    /// where the innermost block's own END should.
    pub(super) fn at_closer(&self) -> bool {
        let in_place = |block: &Block| {
            is_unit_closer(block.closer) == is_unit_closer(self.kind())
                && self.indentation(self.token()) == self.indentation(block.opener)
        };
        self.is(Kind::End)
            || self.kind().is_closer()
                && (self.is_awaited(self.kind()) || self.open.last().is_some_and(in_place))
    }

    /// Whether a word that shapes the program comes next, which no expression can hold.
    pub(super) fn at_structure(&self) -> bool {
        use Kind::*;
        let kind = self.kind();
        matches!(
            kind,
            If | Elsif | Else | Case | For | While | Repeat | Until | Region
        ) || matches!(kind, OtherLanguage | End)
            || kind.is_closer()
            || kind.opens_section()
            || self.at_item()
            || self.at_member()
    }

    /// Skips the rest of a statement or declaration that began at token `first`.
    pub(super) fn skip_statement(&mut self, first: usize) {
        if self.at == first {
            self.bump();
        }
        while self.previous().kind != Kind::Semicolon && !self.at_structure() {
            // An unclosed string has swallowed the semicolon.
            if self.token().starts_line && self.previous().kind == Kind::Error {
                break;
            }
            self.bump();
        }
        if self.previous().kind != Kind::Semicolon {
            self.quiet_until = self.at + usize::from(self.is(Kind::End));
        }
    }

    /// Skips past `mark`, if it comes before the statement ends.
    pub(super) fn skip_past(&mut self, mark: Kind) {
        while !self.eat(mark) && !self.eat(Kind::Semicolon) && !self.at_structure() {
            self.bump();
        }
    }

    /// Withdraws what the lexer said of the tokens from `first` on, which have been skipped.
    pub(super) fn forget_since(&mut self, first: usize) {
        if first < self.at {
            self.problems.forget(self.since(self.lexed.tokens[first]));
        }
    }

    /// What the tokens from `first` to here may have been meant to declare.
    pub(super) fn names_since(&self, first: usize) -> Vec<Name> {
        const MOST: usize = 100_000;
        let tokens = self.lexed.tokens[first..self.at].iter();
        let names = tokens.filter(|token| token.kind.is_name()).take(MOST);
        names.map(|&token| self.name_of(token)).collect()
    }
}

impl Block {
    fn is_closed_by(self, kind: Kind) -> bool {
        kind == self.closer || kind == Kind::EndOfObject && is_unit_closer(self.closer)
    }
}

fn is_unit_closer(kind: Kind) -> bool {
    use Kind::*;
    matches!(
        kind,
        EndProgram | EndFunction | EndFunctionBlock | EndOrganizationBlock | EndClass
    ) || matches!(
        kind,
        EndInterface | EndMethod | EndProperty | EndGet | EndSet | EndAction
    ) || matches!(
        kind,
        EndType | EndDataBlock | EndConfiguration | EndResource
    )
}
