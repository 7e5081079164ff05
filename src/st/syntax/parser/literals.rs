//! The values of literals and addresses.

use super::{Kind, Parsed, Parser, Reported, Token};
use crate::diagnostic::codes::syntax;
use crate::image::Elementary;
use crate::image::literal::{self, LiteralError};
use crate::st::syntax::ast::*;
use crate::st::syntax::problems::quoted;

impl Parser<'_, '_> {
    pub(super) fn literal(&mut self) -> Parsed<Expr> {
        let (text, span) = (self.text(self.token()), self.span(self.token()));
        let is_dtl = text
            .get(..4)
            .is_some_and(|prefix| prefix.eq_ignore_ascii_case("DTL#"));
        let kind = match self.literal_value()? {
            Some(Literal::Temporal(_, ns)) if is_dtl => dtl_members(ns, span),
            value => value.map_or(ExprKind::Error, ExprKind::Literal),
        };
        Ok(Expr { kind, span })
    }

    /// `None` for one that is misspelt, and has been reported.
    fn literal_value(&mut self) -> Parsed<Option<Literal>> {
        let token = self.token();
        let text = self.text(token);
        let value = match token.kind {
            Kind::True => Ok(Literal::Bool(true)),
            Kind::False => Ok(Literal::Bool(false)),
            Kind::Integer => literal::parse_integer(text).and_then(|value| {
                let fits = value <= u64::MAX.into();
                fits.then_some(Literal::Integer(value))
                    .ok_or(LiteralError::TooLarge)
            }),
            Kind::Real => literal::parse_real(text).map(Literal::Real),
            Kind::Temporal => {
                literal::parse_temporal(text).map(|(ty, ns)| Literal::Temporal(ty, ns))
            }
            Kind::String => literal::parse_string(text).map(Literal::String),
            Kind::Quoted => literal::parse_wide_string(text).map(Literal::WideString),
            _ => return Err(self.expected("a value")),
        };
        self.bump();
        Ok(value
            .inspect_err(|&error| self.bad_literal(token, error))
            .ok())
    }

    fn bad_literal(&mut self, token: Token, error: LiteralError) {
        let (text, span) = (self.text(token), self.span(token));
        if error == LiteralError::DecimalComma {
            let help = format!("write {}, with a point", quoted(&text.replace(',', ".")));
            return self.report(
                syntax::DECIMAL_COMMA,
                span,
                "this time has a decimal comma",
                &help,
            );
        }
        let as_duration = format!("T#{text}");
        let help = match text.strip_prefix("0x") {
            Some(digits) => format!("write {}", quoted(&format!("16#{digits}"))),
            None if literal::parse_temporal(&as_duration).is_ok() => {
                format!("a duration needs its prefix: {}", quoted(&as_duration))
            }
            None => error.to_string(),
        };
        let message = format!("{} is not a valid literal", quoted(text));
        self.report(syntax::BAD_LITERAL, span, message, &help);
    }

    /// What follows the `#` of `INT#5`, `W#16#FF` or `Mode#Auto`.
    pub(super) fn typed_literal(&mut self, ty: QualifiedName) -> Parsed<ExprKind> {
        let prefix = if ty.qualifiers.is_empty() {
            &*ty.name.text
        } else {
            ""
        };
        let elementary = Elementary::named(prefix);
        if self.is(Kind::Word) && elementary.is_none() {
            if ty.name.is("P") && self.nth(1).kind == Kind::Dot {
                let help = "pass the variable or the array itself";
                return Err(self.unsupported(self.token(), "a P# pointer to an address", help));
            }
            let name = self.bump_name();
            let (span, kind) = (name.span, ExprKind::Name(name));
            return Ok(ExprKind::Qualified(
                Box::new(ty),
                Box::new(Expr { kind, span }),
            ));
        }
        let first = self.token();
        let negative = self.eat(Kind::Minus);
        let is_signed = negative || self.eat(Kind::Plus);
        if is_signed && !matches!(self.kind(), Kind::Integer | Kind::Real) {
            return Err(self.expected("a number"));
        }
        let value = match self.literal_value()? {
            None => return Ok(ExprKind::Error),
            Some(Literal::Integer(value)) if negative => Literal::Integer(-value),
            Some(Literal::Real(value)) if negative => Literal::Real(-value),
            Some(value) => value,
        };
        let is = |name: &str| prefix.eq_ignore_ascii_case(name);
        let is_wide = is("WSTRING") || is("WCHAR");
        let value = match value {
            Literal::String(_) if is_wide => self.widened(first),
            value => value,
        };
        let is_text = matches!(value, Literal::String(_) | Literal::WideString(_));
        Ok(match elementary.or_else(|| siemens_prefix(prefix)) {
            Some(elementary) => ExprKind::Typed(elementary, value),
            None if is_text && (is("STRING") || is("WSTRING") || is("UTF8")) => {
                ExprKind::Literal(value)
            }
            None => {
                let (kind, span) = (ExprKind::Literal(value), self.since(first));
                ExprKind::Qualified(Box::new(ty), Box::new(Expr { kind, span }))
            }
        })
    }

    /// Siemens writes `WSTRING#'text'`, in single quotes but with escapes of four digits.
    fn widened(&self, token: Token) -> Literal {
        let text = self.text(token);
        let requoted = format!("\"{}\"", text[1..text.len() - 1].replace('"', "$0022"));
        Literal::WideString(literal::parse_wide_string(&requoted).unwrap_or_else(|_| {
            let bytes = literal::parse_string(text).unwrap_or_default();
            literal::decode_narrow(&bytes).encode_utf16().collect()
        }))
    }

    pub(super) fn location(&mut self) -> Parsed<Location> {
        let token = self.expect(Kind::Address)?;
        let text = self.text(token).to_ascii_uppercase();
        if text.starts_with("%DB") {
            let help = "name the block and its variable, as in \"Tank\".level";
            return Err(self.unsupported(token, "reaching a data block by its address", help));
        }
        let span = self.span(token);
        location(&text, span).ok_or_else(|| {
            self.bad_address(
                token,
                "write %I, %Q or %M, a size X, B, W, D or L, and a number",
            )
        })
    }

    /// What follows AT in a declaration.
    pub(super) fn place(&mut self) -> Parsed<At> {
        let token = self.token();
        let text = self.text(token).to_ascii_uppercase();
        let (Some(width @ (Width::Bit | Width::Byte)), numbers) =
            split_width(text.trim_start_matches('%'))
        else {
            return self.location().map(At::Location);
        };
        self.bump();
        let numbers: Option<Vec<u32>> = numbers.split('.').map(|n| n.parse().ok()).collect();
        let (byte, bit) = match (width, numbers.as_deref()) {
            (Width::Byte, Some(&[byte])) => (byte, None),
            (Width::Bit, Some(&[byte, bit @ 0..8])) => (byte, Some(bit)),
            _ => {
                let help =
                    "place a member at a byte, as in %B2, or at a bit from 0 to 7, as in %X3.0";
                return Err(self.bad_address(token, help));
            }
        };
        let span = self.span(token);
        Ok(At::Offset(Offset { byte, bit, span }))
    }

    /// The `3` of `x.3`, or the `%B1` of `x.%B1`.
    pub(super) fn part(&mut self) -> Parsed<(Width, u32)> {
        let token = self.bump();
        let text = self.text(token).to_ascii_uppercase();
        let (width, number) = split_width(text.trim_start_matches('%'));
        match number.parse() {
            Ok(number) => Ok((width.unwrap_or(Width::Bit), number)),
            Err(_) => Err(self.bad_address(token, "write a part as .3, .%X3, .%B1, .%W0 or .%D0")),
        }
    }

    fn bad_address(&mut self, token: Token, help: &str) -> Reported {
        let message = format!("{} is not a valid address", quoted(self.text(token)));
        self.report(syntax::BAD_LITERAL, self.span(token), message, help);
        Reported
    }
}

/// Siemens' DTL is a struct, so its literal gives that struct's members.
fn dtl_members(ns: i64, span: Span) -> ExprKind {
    let Ok(moment) = jiff::Timestamp::from_nanosecond(ns.into()) else {
        return ExprKind::Error;
    };
    let time = jiff::tz::Offset::UTC.to_datetime(moment);
    let members = [
        ("YEAR", i32::from(time.year())),
        ("MONTH", time.month().into()),
        ("DAY", time.day().into()),
        ("WEEKDAY", time.weekday().to_sunday_one_offset().into()),
        ("HOUR", time.hour().into()),
        ("MINUTE", time.minute().into()),
        ("SECOND", time.second().into()),
        ("NANOSECOND", time.subsec_nanosecond()),
    ];
    let members = members.map(|(name, value)| {
        let (text, kind) = (
            name.into(),
            ExprKind::Literal(Literal::Integer(value.into())),
        );
        (Name { text, span }, Initialiser::Value(Expr { kind, span }))
    });
    ExprKind::Aggregate(Box::new(Initialiser::Struct(members.into(), span)))
}

fn siemens_prefix(prefix: &str) -> Option<Elementary> {
    Some(match prefix.to_ascii_uppercase().as_str() {
        "B" => Elementary::Byte,
        "W" => Elementary::Word,
        "DW" => Elementary::Dword,
        "LW" => Elementary::Lword,
        "L" => Elementary::Dint,
        _ => return None,
    })
}

fn location(text: &str, span: Span) -> Option<Location> {
    // E and A are the German letters that Siemens' tools also use.
    let area = match text.get(1..2)? {
        "I" | "E" => Area::Input,
        "Q" | "A" => Area::Output,
        "M" => Area::Memory,
        _ => return None,
    };
    let (width, numbers) = split_width(&text[2..]);
    let address = match numbers {
        "*" => Vec::new(),
        _ => numbers
            .split('.')
            .map(|number| number.parse().ok())
            .collect::<Option<_>>()?,
    };
    Some(Location {
        area,
        width,
        address,
        span,
    })
}

fn split_width(text: &str) -> (Option<Width>, &str) {
    let width = match text.bytes().next() {
        Some(b'X') => Width::Bit,
        Some(b'B') => Width::Byte,
        Some(b'W') => Width::Word,
        Some(b'D') => Width::Dword,
        Some(b'L') => Width::Lword,
        _ => return (None, text),
    };
    (Some(width), &text[1..])
}
