//! CODESYS' conditional pragmas: `{define}`, `{IF defined(X)}`, `{ELSIF}`, `{ELSE}`, `{END_IF}`.

use std::collections::HashMap;

use super::pragmas::{first_word, unquoted};
use super::{Lexer, syntax};
use crate::st::syntax::problems::quoted;
use crate::st::syntax::token::is_any;

const DEEPEST_CONDITION: usize = 32;

#[derive(Default)]
pub struct Conditions {
    /// By upper-case name. `None` after `{undefine}`.
    defined: HashMap<String, Option<Box<str>>>,
    /// The open `{IF}`s, each with where it starts.
    open: Vec<(usize, Branch)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    NoneYet,
    /// An earlier branch was taken, or the whole `{IF}` is itself left out.
    Passed,
}

impl Conditions {
    pub fn leave_out(&self) -> bool {
        matches!(
            self.open.last(),
            Some((_, Branch::NoneYet | Branch::Passed))
        )
    }
}

impl Lexer<'_, '_> {
    /// Acts on the pragma that starts with `word`, if it is a conditional one.
    pub(super) fn conditional(&mut self, start: usize, word: &str, rest: &str) -> bool {
        // matiec's inline C has `if` and `else` too.
        let is_query = ["defined", "has"]
            .iter()
            .any(|query| rest.to_lowercase().contains(query));
        if rest.contains(';')
            || word == "if" && !is_query
            || word == "else" && self.conditions.open.is_empty()
        {
            return false;
        }
        let left_out = self.conditions.leave_out();
        if is_any(word, &["define", "undefine"]) {
            let (name, value) = first_word(rest);
            let value = is_any(word, &["define"]).then(|| unquoted(value));
            if !left_out {
                self.conditions.defined.insert(name.to_uppercase(), value);
            }
        } else if is_any(word, &["IF"]) {
            let branch = if left_out {
                Branch::Passed
            } else {
                self.choose(start, rest)
            };
            self.conditions.open.push((start, branch));
        } else if is_any(word, &["ELSIF", "ELSE", "END_IF"]) {
            self.next_branch(start, word, rest);
        } else {
            return false;
        }
        true
    }

    fn next_branch(&mut self, start: usize, word: &str, condition: &str) {
        let Some((opened, before)) = self.conditions.open.pop() else {
            let message = format!("{{{word}}} has no {{IF}} before it");
            return self.report(
                syntax::UNEXPECTED,
                start,
                message,
                "add the {IF}, or remove this",
            );
        };
        let branch = match before {
            _ if is_any(word, &["END_IF"]) => return,
            Branch::NoneYet if is_any(word, &["ELSE"]) => Branch::Taken,
            Branch::NoneYet => self.choose(start, condition),
            Branch::Taken | Branch::Passed => Branch::Passed,
        };
        self.conditions.open.push((opened, branch));
    }

    pub(super) fn close_conditions(&mut self) {
        if let Some(&(start, _)) = std::mem::take(&mut self.conditions.open).first() {
            let span = self.extract.span(start..start + 1);
            let (message, help) = ("this {IF} is never closed", "add {END_IF}");
            self.problems
                .add(syntax::UNCLOSED_BLOCK, span, message, help);
        }
    }

    fn choose(&mut self, start: usize, condition: &str) -> Branch {
        let mut reader = Reader {
            rest: condition,
            defined: &self.conditions.defined,
            assumed: None,
        };
        let verdict = reader.any(0).filter(|_| reader.rest.is_empty());
        if verdict.is_none() {
            let message = format!("the condition {} cannot be decided", quoted(condition));
            let help = "use defined(NAME) and hasvalue(NAME, 'text') with NOT, AND and OR, \
                        or keep only the branch that applies";
            self.report(syntax::UNSUPPORTED, start, message, help);
        } else if let Some(name) = reader.assumed {
            let message = format!("`{name}` is taken as not defined, which decides what code runs");
            let help = format!("put {{define {name}}} or {{undefine {name}}} above, in this file");
            self.report(syntax::CODE_LEFT_OUT, start, message, &help);
        }
        match verdict {
            Some(false) => Branch::NoneYet,
            _ => Branch::Taken,
        }
    }
}

/// Evaluates a condition. Each rule gives `None` for what it cannot read.
struct Reader<'text, 'names> {
    rest: &'text str,
    defined: &'names HashMap<String, Option<Box<str>>>,
    /// A name of which the file says nothing.
    assumed: Option<&'text str>,
}

impl Reader<'_, '_> {
    fn any(&mut self, depth: usize) -> Option<bool> {
        let mut value = self.all(depth)?;
        while self.word("OR") {
            value |= self.all(depth)?;
        }
        Some(value)
    }

    fn all(&mut self, depth: usize) -> Option<bool> {
        let mut value = self.test(depth)?;
        while self.word("AND") {
            value &= self.test(depth)?;
        }
        Some(value)
    }

    fn test(&mut self, depth: usize) -> Option<bool> {
        if depth > DEEPEST_CONDITION {
            return None;
        }
        if self.word("NOT") {
            return self.test(depth + 1).map(|value| !value);
        }
        for (word, value) in [("TRUE", true), ("1", true), ("FALSE", false), ("0", false)] {
            if self.word(word) {
                return Some(value);
            }
        }
        let is_query =
            self.word("defined") || self.word("project_defined") || self.word("hasvalue");
        self.mark('(')?;
        let value = if is_query {
            self.query()
        } else {
            self.any(depth + 1)
        }?;
        self.mark(')').map(|()| value)
    }

    /// `NAME`, or `NAME, 'value'`.
    fn query(&mut self) -> Option<bool> {
        let name;
        (name, self.rest) = first_word(self.rest);
        let known = self.defined.get(&name.to_uppercase());
        let value = match known {
            Some(value) => value.as_deref(),
            None if is_any(name, &["IsLittleEndian", "IsFPUSupported"]) => Some(""),
            None => {
                self.assumed = Some(name);
                None
            }
        };
        if self.mark(',').is_none() {
            return Some(value.is_some());
        }
        let (wanted, rest) = self.rest.split_at(self.rest.find(')')?);
        self.rest = rest;
        Some(value == Some(&*unquoted(wanted)))
    }

    fn word(&mut self, wanted: &str) -> bool {
        let (word, rest) = first_word(self.rest);
        let found = word.eq_ignore_ascii_case(wanted);
        if found {
            self.rest = rest;
        }
        found
    }

    fn mark(&mut self, mark: char) -> Option<()> {
        self.rest = self.rest.strip_prefix(mark)?.trim_start();
        Some(())
    }
}
