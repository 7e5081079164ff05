//! Text in braces: attributes, conditions, notes for an editor, and matiec's inline C.

use super::words::continues_word;
use super::{Attribute, Kind, Lexer, syntax};
use crate::image::literal::{decode_narrow, parse_string};
use crate::st::dialect;
use crate::st::syntax::token::is_any;

/// These may hold any text, and none of them changes what a program does.
#[rustfmt::skip]
const NOTES: [&str; 9] = [
    "region", "endregion", "warning", "info", "text", "analysis", "flag", "library", "bitaccess",
];

impl Lexer<'_, '_> {
    pub(super) fn pragma(&mut self) -> Option<Kind> {
        let start = self.at;
        let Some(length) = pragma_length(self.rest()) else {
            return Some(self.never_closed(start, "pragma", "}"));
        };
        self.at += length;
        let inside = self.text[start + 1..self.at - 1].trim();
        let (word, rest) = first_word(inside);
        if is_any(word, &NOTES) {
            return None;
        }
        if word.eq_ignore_ascii_case("attribute") {
            let (name, value) = rest.split_once(":=").unzip();
            self.keep_attribute(start, name.unwrap_or(rest), value);
        } else if word.eq_ignore_ascii_case("dialect") && !is_setting(rest) {
            let in_file = self.extract.span(start..self.at).range().start;
            if dialect::pragma(self.text).is_none_or(|(at, _)| (at, at) != (start, in_file)) {
                let help = "start the file with {dialect standard}, {dialect matiec} or \
                            {dialect siemens}; for XML, use `plc.dialects` in the settings";
                let message = "this cannot choose the file's dialect";
                self.report(syntax::UNEXPECTED, start, message, help);
            }
        } else if word.eq_ignore_ascii_case("error") && rest.starts_with('\'') {
            let message = format!("the source stops its own compilation here: {rest}");
            self.report(
                syntax::UNSUPPORTED,
                start,
                message,
                "do as it says, or remove the pragma",
            );
        } else if !word.is_empty() && is_setting(rest) {
            for (name, value) in inside.split(';').filter_map(|part| part.split_once(":=")) {
                self.keep_attribute(start, name, Some(value));
            }
        } else if !self.conditional(start, word, rest) && looks_like_c(inside) {
            let help = "write it in ST: to skip it would change what the program does";
            self.report(
                syntax::INLINE_C,
                start,
                "C code in braces cannot be run",
                help,
            );
        }
        None
    }

    fn keep_attribute(&mut self, start: usize, name: &str, value: Option<&str>) {
        if !self.conditions.leave_out() {
            let attribute = Attribute {
                name: unquoted(name),
                value: value.map(unquoted),
                span: self.extract.span(start..self.at),
            };
            self.out.attributes.push((self.out.tokens.len(), attribute));
        }
    }
}

pub fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find(|c| !continues_word(c)).unwrap_or(text.len()));
    (word, rest.trim_start())
}

/// Whether this follows the first word of Siemens' `Name := 'value'` or `S7.extern := 'value'`.
fn is_setting(rest: &str) -> bool {
    let after_name = rest.trim_start_matches(|c| continues_word(c) || c == '.');
    after_name.trim_start().starts_with(":=")
}

/// Up to and including the brace that closes the first.
fn pragma_length(text: &str) -> Option<usize> {
    if text.starts_with("{{") {
        let close = text.find("}}")?;
        return Some(text.len() - text[close..].trim_start_matches('}').len());
    }
    let mut depth = 0_usize;
    let bytes = text.as_bytes();
    for (at, &byte) in bytes.iter().enumerate() {
        let alone_in_quotes =
            || at > 0 && bytes[at - 1] == b'\'' && bytes.get(at + 1) == Some(&b'\'');
        match byte {
            b'{' | b'}' if alone_in_quotes() => {}
            b'{' => depth += 1,
            b'}' if depth == 1 => return Some(at + 1),
            b'}' => depth -= 1,
            _ => {}
        }
    }
    None
}

fn looks_like_c(inside: &str) -> bool {
    let code: String = inside.split('\'').step_by(2).collect();
    let mut before_brackets = code.match_indices('(').map(|(at, _)| &code[..at]);
    code.starts_with(['#', '{'])
        || code.contains(';')
        || ["->", "++", "__"].iter().any(|sign| code.contains(sign))
        || is_any(
            first_word(&code).0,
            &["if", "else", "for", "while", "switch"],
        )
        || before_brackets.any(|before| before.ends_with(continues_word))
}

pub fn unquoted(text: &str) -> Box<str> {
    let text = text.trim();
    match parse_string(text) {
        Ok(bytes) => decode_narrow(&bytes).into(),
        Err(_) => text.trim_matches(['\'', '"']).into(),
    }
}
