//! Recognises what furrow will not run, so that it is refused by name and only once.

use super::{Kind, Parser, Reported, Token};
use crate::diagnostic::codes::syntax;

const STL_OPERATORS: [&str; 9] = ["A", "AN", "U", "UN", "O", "ON", "L", "T", "CALL"];

impl<'a> Parser<'a, '_> {
    /// If a body in another language starts here, reports it and skips it.
    pub(super) fn refuse_other_language(&mut self, unit: &str) -> bool {
        let Some(language) = self.other_language() else {
            return false;
        };
        let first = self.bump();

        let message =
            format!("`{unit}` is written in {language}, in a form that furrow cannot read");
        let help = "export ladder, FBD and SFC as PLCopen XML; otherwise use the ST that the \
                    editor generates, or rewrite this body in ST";
        self.report(syntax::OTHER_LANGUAGE, self.span(first), message, help);
        if first.kind != Kind::OtherLanguage {
            let second = self.at;
            self.skip_to_closer();
            self.forget_since(second);
        }
        true
    }

    fn other_language(&self) -> Option<&'a str> {
        Some(match self.kind() {
            Kind::OtherLanguage => self.text(self.token()),
            Kind::Word if self.is_word("_LD_BODY") => "ladder (LD)",
            Kind::Word if self.is_word("_FBD_BODY") => "FBD (function block diagram)",
            Kind::Word if self.is_word("_CFC_BODY") => "CFC (continuous function chart)",
            Kind::Word if self.at_statement_list() => "Siemens' STL, an Instruction List (IL)",
            _ => return None,
        })
    }

    /// An operator and an operand with only a space between, which ST never has.
    pub(super) fn at_instruction(&self, ahead: usize, operators: &[&str]) -> bool {
        use Kind::*;
        let operand = self.nth(ahead + 1);
        let is_operand = matches!(
            operand.kind,
            Word | Quoted | Integer | Real | Temporal | String
        ) || matches!(operand.kind, True | False | Address | Hash | Minus);
        self.nth_is_word(ahead, operators)
            && is_operand
            && !operand.starts_line
            && self.nth(ahead + 2).kind != Equal
    }

    fn at_statement_list(&self) -> bool {
        let is_network = self.is_word("NETWORK") && self.nth(1).starts_line;
        is_network && self.nth(1).kind.is_name() || self.at_instruction(0, &STL_OPERATORS)
    }

    pub(super) fn unsupported(&mut self, token: Token, what: &str, help: &str) -> Reported {
        let message = format!("{what} is not supported");
        self.report(syntax::UNSUPPORTED, self.span(token), message, help);
        Reported
    }

    /// Refuses CODESYS' `__TRY`, and skips to its `__ENDTRY`.
    pub(super) fn refuse_try(&mut self) -> Reported {
        let first = self.bump();
        let mut open = 1;
        while open > 0 && !self.is(Kind::End) && !self.at_item() {
            open += usize::from(self.is_word("__TRY"));
            open -= usize::from(self.is_word("__ENDTRY"));
            self.bump();
        }
        let help = "a fault stops the program: test the divisor, index or pointer before using it";
        self.unsupported(first, "catching exceptions with __TRY", help)
    }
}
