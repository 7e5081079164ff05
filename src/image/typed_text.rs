//! Reads a value that someone typed as an ST literal, for a variable of a known type.

use super::literal;
use super::{Elementary, Kind, Symbols, TypeId, Value, ValueError};

impl Symbols {
    /// All the bytes of a leaf that holds the literal `text`. Forms that are plain from the type
    /// are taken too: `5s` for a TIME, text with no quotes for a STRING, `1` for TRUE.
    pub fn parse(&self, ty: TypeId, text: &str) -> Result<Vec<u8>, ValueError> {
        let declared = self.ty(ty);
        let wrong = |expected: &str| {
            let (text, name) = (text.escape_debug(), &declared.name);
            ValueError::WrongType(format!(
                "`{text}` is not of type {name}: expected {expected}"
            ))
        };
        let bare = text.trim();
        let value = match &declared.kind {
            Kind::String { wide, .. } => {
                let units = parse_text(text, *wide)
                    .map_err(|why| wrong(&format!("text in quotes ({why})")))?;
                return self.encode_units(ty, units);
            }
            Kind::Elementary(base) | Kind::Subrange { base, .. } => {
                parse_elementary(*base, bare).ok_or_else(|| wrong(example(*base)))?
            }
            Kind::Enum { values, .. } => {
                let name = match bare.rsplit_once(['#', '.']) {
                    Some((prefix, name)) if prefix.eq_ignore_ascii_case(&declared.name) => name,
                    _ => bare,
                };
                let named = values
                    .iter()
                    .find(|(known, _)| known.eq_ignore_ascii_case(name));
                let number = named
                    .map(|(_, number)| *number)
                    .or_else(|| literal::parse_integer(bare).ok());
                Value::Integer(number.ok_or_else(|| {
                    let names: Vec<_> = values.iter().map(|(name, _)| name.as_str()).collect();
                    wrong(&format!("one of {}", names.join(", ")))
                })?)
            }
            Kind::Pointer { .. } => {
                return Err(ValueError::WrongType(
                    "only the program can set a pointer or reference".into(),
                ));
            }
            Kind::Array { .. } | Kind::Record { .. } => {
                let message = format!(
                    "{} is not a single value: name an element or member",
                    declared.name
                );
                return Err(ValueError::WrongType(message));
            }
        };
        self.encode(ty, &value)
    }
}

/// Little-endian units.
fn parse_text(text: &str, wide: bool) -> Result<Vec<u8>, literal::LiteralError> {
    let widen = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let quoted = |quote| text.len() >= 2 && text.starts_with(quote) && text.ends_with(quote);
    Ok(match (quoted('\''), quoted('"'), wide) {
        (true, _, false) => literal::parse_string(text)?,
        (true, _, true) => widen(&literal::decode_narrow(&literal::parse_string(text)?)),
        (_, true, false) => {
            String::from_utf16_lossy(&literal::parse_wide_string(text)?).into_bytes()
        }
        (_, true, true) => literal::parse_wide_string(text)?
            .into_iter()
            .flat_map(u16::to_le_bytes)
            .collect(),
        (_, _, false) => text.into(),
        (_, _, true) => widen(text),
    })
}

fn parse_elementary(ty: Elementary, text: &str) -> Option<Value> {
    if ty.is_temporal() {
        return parse_temporal(ty, text).map(|nanos| Value::Integer(nanos.into()));
    }
    let text = match text.split_once('#') {
        Some((prefix, rest))
            if Elementary::named(prefix).is_some_and(|named| !named.is_temporal()) =>
        {
            rest
        }
        _ => text,
    };
    let real = || {
        let real = literal::parse_real(text).ok();
        let real = real.or_else(|| literal::parse_integer(text).ok().map(|whole| whole as f64));
        real.filter(|real| real.is_finite())
    };
    match ty {
        Elementary::Bool => match text.to_ascii_uppercase().as_str() {
            "TRUE" | "1" => Some(Value::Bool(true)),
            "FALSE" | "0" => Some(Value::Bool(false)),
            _ => None,
        },
        Elementary::Real => real()
            .map(|real| real as f32)
            .filter(|real| real.is_finite())
            .map(Value::Real),
        Elementary::Lreal => real().map(Value::Lreal),
        Elementary::Char | Elementary::Wchar => {
            let unit = parse_text(text, ty == Elementary::Wchar).ok()?;
            (unit.len() == ty.size() as usize).then(|| Value::Integer(ty.read_integer(&unit)))
        }
        _ => literal::parse_integer(text).ok().map(Value::Integer),
    }
}

fn parse_temporal(ty: Elementary, text: &str) -> Option<i64> {
    let short_form = |ty| match ty {
        Elementary::Ltime => Elementary::Time,
        Elementary::Ldate => Elementary::Date,
        Elementary::Ltod => Elementary::Tod,
        Elementary::Ldt => Elementary::Dt,
        other => other,
    };
    let parsed = if text.contains('#') {
        literal::parse_temporal(text)
    } else {
        literal::parse_temporal(&format!("{}#{text}", ty.name()))
    };
    let (found, nanos) = parsed.ok()?;
    (short_form(found) == short_form(ty)).then_some(nanos)
}

fn example(ty: Elementary) -> &'static str {
    match ty {
        Elementary::Bool => "TRUE or FALSE",
        Elementary::Real | Elementary::Lreal => {
            "a number in its range, such as 2.5, with a point and not a comma"
        }
        Elementary::Time | Elementary::Ltime => "a duration such as T#1m30s",
        Elementary::Date | Elementary::Ldate => "a date such as D#2026-05-01",
        Elementary::Tod | Elementary::Ltod => "a time of day such as TOD#06:30:00",
        Elementary::Dt | Elementary::Ldt => "a date and time such as DT#2026-05-01-06:30:00",
        Elementary::Char | Elementary::Wchar => "one character, such as 'A'",
        _ => "a whole number such as 42 or 16#FF",
    }
}
