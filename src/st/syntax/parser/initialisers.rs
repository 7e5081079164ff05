//! Initial values of every shape.

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::image::Elementary;
use crate::st::syntax::ast::*;

impl Parser<'_, '_> {
    /// The `:= value` of a declaration, if it has one.
    pub(super) fn initial_value(&mut self, ty: &TypeSpec) -> Parsed<Option<Initialiser>> {
        if self.is(Kind::Equal) {
            let (span, message) = (self.span(self.token()), "`=` compares; it gives no value");
            self.fail(syntax::FOREIGN_SPELLING, span, message, "write `:=`");
        } else if self.assignment_operator() == Some(AssignOp::Bind) {
            self.bump();
        } else if !self.is(Kind::Assign) {
            return Ok(None);
        }
        self.bump();
        let may_be_array = match &ty.kind {
            TypeKind::Named(name) => Elementary::named(&name.name.text).is_none(),
            kind => matches!(kind, TypeKind::Array { .. }),
        };
        if !may_be_array {
            return self.initialiser().map(Some);
        }
        // CODESYS 2.3 and STEP 7 write an array's values with no brackets round them.
        let first = self.token();
        let mut entries = self.list(Self::repeated)?;
        let is_array = matches!(ty.kind, TypeKind::Array { .. });
        if let [
            Repeated {
                count: None,
                values,
            },
        ] = &mut entries[..]
            && !(is_array && values.first().is_some_and(is_one_element))
        {
            return Ok(values.pop());
        }
        Ok(Some(Initialiser::Array(entries, self.since(first))))
    }

    pub(super) fn initialiser(&mut self) -> Parsed<Initialiser> {
        let first = self.token();
        if self.is(Kind::Struct) && self.nth(1).kind == Kind::Open {
            self.bump();
        }
        if self.eat(Kind::OpenBracket) {
            let entries =
                self.nested(|parser| parser.entries(Kind::CloseBracket, Self::repeated))?;
            return Ok(Initialiser::Array(entries, self.since(first)));
        }
        let is_named = self.nth(1).kind.is_name() && self.nth(2).kind == Kind::Assign;
        if self.is(Kind::Open) && (is_named || self.nth(1).kind == Kind::Close) {
            self.bump();
            let members = self.nested(|parser| parser.entries(Kind::Close, Self::member_value))?;
            return Ok(Initialiser::Struct(members, self.since(first)));
        }
        if self.is(Kind::Open) && self.at_ordered_members() {
            self.bump();
            let members = self.nested(|parser| parser.entries(Kind::Close, Self::initialiser))?;
            return Ok(Initialiser::Ordered(members, self.since(first)));
        }
        let value = self.expression()?;
        Ok(match value.kind {
            ExprKind::Aggregate(whole) => *whole,
            _ => Initialiser::Value(value),
        })
    }

    /// Whether the bracket that opens here holds a list, and not an expression.
    fn at_ordered_members(&self) -> bool {
        let mut depth = 0;
        for token in &self.lexed.tokens[self.at..] {
            match token.kind {
                Kind::Open | Kind::OpenBracket => depth += 1,
                Kind::Close | Kind::CloseBracket => depth -= 1,
                Kind::Comma if depth == 1 => return true,
                _ => {}
            }
            if depth == 0 || depth > super::DEEPEST || token.kind == Kind::Semicolon {
                break;
            }
        }
        self.nth(1).kind == Kind::OpenBracket
    }

    /// Any number, with commas between and perhaps after, and then the closing mark.
    pub(super) fn entries<T>(
        &mut self,
        close: Kind,
        rule: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut entries = Vec::new();
        while !self.eat(close) {
            entries.push(rule(self)?);
            if !self.is(close) && !self.eat(Kind::Comma) {
                return Err(self.expected(&format!("`,` or {}", close.name())));
            }
        }
        Ok(entries)
    }

    pub(super) fn member_value(&mut self) -> Parsed<(Name, Initialiser)> {
        let name = self.name()?;
        self.expect(Kind::Assign)?;
        let value = self.initialiser()?;
        self.no_decimal_comma()?;
        Ok((name, value))
    }

    fn repeated(&mut self) -> Parsed<Repeated> {
        if !self.is(Kind::Integer) || self.nth(1).kind != Kind::Open {
            let values = vec![self.initialiser()?];
            return Ok(Repeated {
                count: None,
                values,
            });
        }
        let count = Some(self.literal()?);
        self.bump();
        let entries = self.nested(|parser| parser.entries(Kind::Close, Self::repeated))?;
        let values = entries
            .into_iter()
            .flat_map(|entry| match entry.count.as_ref() {
                None => entry.values,
                Some(count) => {
                    let span = count.span;
                    vec![Initialiser::Array(vec![entry], span)]
                }
            });
        Ok(Repeated {
            count,
            values: values.collect(),
        })
    }
}

/// Whether a value that stands alone after an array is its first element and not the whole.
fn is_one_element(value: &Initialiser) -> bool {
    match value {
        Initialiser::Value(value) => matches!(value.kind, ExprKind::Literal(_)),
        Initialiser::Struct(members, _) => !members.is_empty(),
        Initialiser::Ordered(..) => true,
        Initialiser::Array(..) => false,
    }
}
