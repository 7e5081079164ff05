//! Finds where numbers, times, strings and addresses end. The parser reads their values.

use super::words::continues_word;
use super::{Kind, Lexer, is_any_quote, syntax};
use crate::image::Elementary;

impl Lexer<'_, '_> {
    pub(super) fn number(&mut self) -> Kind {
        self.digits();
        // In `flags.3` the number is a bit's, and has no fraction.
        if self.previous() == Some(Kind::Dot) {
            return Kind::Integer;
        }
        if self.byte(0) == b'#' {
            self.at += 1;
            self.skip_while(continues_word);
            return Kind::Integer;
        }
        let mut kind = Kind::Integer;
        if self.byte(0) == b'.' && self.byte(1) != b'.' {
            self.at += 1;
            self.digits();
            kind = Kind::Real;
        }
        let sign = usize::from(matches!(self.byte(1), b'+' | b'-'));
        if matches!(self.byte(0), b'e' | b'E') && self.byte(1 + sign).is_ascii_digit() {
            self.at += 1 + sign;
            self.digits();
            kind = Kind::Real;
        }
        // The tail of `5s` or `0xFF` belongs to the mistake, but `1TO 5` is two tokens.
        let end = self.at;
        self.skip_while(continues_word);
        if self.at > end && Kind::of_word(&self.text[end..self.at]).is_keyword() {
            self.at = end;
        }
        kind
    }

    fn digits(&mut self) {
        self.skip_while(|c| c.is_ascii_digit() || c == '_');
    }

    /// From the `#` after a prefix of this type.
    pub(super) fn temporal(&mut self, ty: Elementary) -> Kind {
        let (mut dashes, mut colons) = match ty {
            Elementary::Date | Elementary::Ldate => (2, 0),
            Elementary::Tod | Elementary::Ltod => (0, 2),
            Elementary::Dt | Elementary::Ldt => (3, 2),
            _ => (0, 0),
        };
        let is_duration = dashes + colons == 0;
        self.at += self.after_hash();
        self.at += usize::from(matches!(self.byte(0), b'+' | b'-'));
        loop {
            self.skip_while(continues_word);
            if !self.byte(1).is_ascii_digit() {
                return Kind::Temporal;
            }
            let lacks_unit = self.text.as_bytes()[self.at - 1].is_ascii_digit();
            match self.byte(0) {
                b'.' => {}
                b',' if is_duration && lacks_unit => {}
                b'-' if dashes > 0 => dashes -= 1,
                b':' if colons > 0 => colons -= 1,
                _ => return Kind::Temporal,
            }
            self.at += 1;
        }
    }

    pub(super) fn address(&mut self) -> Kind {
        let is_part = self.previous() == Some(Kind::Dot);
        self.at += 1;
        self.skip_while(|c| c.is_ascii_alphabetic());
        if self.byte(0) == b'*' {
            self.at += 1;
            return Kind::Address;
        }
        self.skip_while(continues_word);
        while !is_part && self.byte(0) == b'.' && self.byte(1).is_ascii_digit() {
            self.at += 1;
            self.skip_while(continues_word);
        }
        Kind::Address
    }

    pub(super) fn string(&mut self, mark: u8, kind: Kind) -> Kind {
        let start = self.at;
        self.at += 1;
        loop {
            match self.byte(0) {
                b'\n' | 0 => return self.unclosed_string(start, char::from(mark)),
                b'$' if self.byte(1) == mark || self.byte(1) == b'$' => self.at += 2,
                byte => {
                    self.at += 1;
                    if byte == mark {
                        return kind;
                    }
                }
            }
        }
    }

    fn unclosed_string(&mut self, start: usize, mark: char) -> Kind {
        let inside = &self.text[start + 1..self.at];
        let help = if inside.contains(|c: char| !c.is_ascii() && is_any_quote(c)) {
            format!("it ends in a curly quote, as pasted from a document: type {mark} instead")
        } else {
            format!("end it with {mark} on this line; write ${mark} for a quote, $$ for a dollar")
        };
        let message = "this string is never closed";
        self.report(syntax::UNTERMINATED, start, message, &help);
        Kind::Error
    }
}
