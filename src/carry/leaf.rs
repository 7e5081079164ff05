//! The type of a single value, apart from any program, and when a value fits another type.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::image::path_text::unquoted;
use crate::image::{Elementary, Kind, POINTER_SIZE, Symbols, Type, TypeId, Value, literal};
use crate::sorting::Ordered;

const ONLY: TypeId = TypeId(0);
const LONGEST_STRING: u32 = 64 << 20;

/// A table of one type, so that it reads and prints values just as a program's table does.
#[derive(Clone, Debug)]
pub struct Leaf(Arc<Symbols>, Arc<EnumIndex>);

/// Positions among an enum's values, sorted so that one is found quickly and with no allocation.
#[derive(Debug, Default)]
struct EnumIndex {
    by_number: Vec<usize>,
    by_name: Vec<usize>,
}

/// JSON that is no value of a type.
#[derive(Debug, thiserror::Error)]
pub enum WrongValue {
    #[error("{json} is not of type {ty}")]
    OtherType { json: serde_json::Value, ty: String },
    #[error(transparent)]
    Literal(#[from] crate::image::ValueError),
}

impl PartialEq for Leaf {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.spelling() == other.spelling()
    }
}

impl Leaf {
    /// `None` for an array or a record.
    pub(super) fn new(kind: Kind) -> Option<Self> {
        let (name, size) = match &kind {
            Kind::Elementary(base) => return Some(Self::elementary(*base)),
            Kind::Subrange { base, range } => (
                format!("{}({}..{})", base.name(), range.start(), range.end()),
                base.size(),
            ),
            Kind::Enum { base, values } => {
                let values: Vec<_> = values
                    .iter()
                    .map(|(name, number)| format!("{name}:={number}"))
                    .collect();
                (
                    format!("{}({})", base.name(), values.join(",")),
                    base.size(),
                )
            }
            Kind::String {
                capacity,
                wide: false,
            } => (format!("STRING[{capacity}]"), capacity + 1),
            Kind::String {
                capacity,
                wide: true,
            } => (format!("WSTRING[{capacity}]"), 2 * (capacity + 1)),
            Kind::Pointer { .. } => ("POINTER".to_owned(), POINTER_SIZE),
            Kind::Array { .. } | Kind::Record { .. } => return None,
        };
        Some(Self::of(Type { name, size, kind }))
    }

    pub fn elementary(ty: Elementary) -> Self {
        Self::of(Type {
            name: ty.name().into(),
            size: ty.size(),
            kind: Kind::Elementary(ty),
        })
    }

    fn of(ty: Type) -> Self {
        let mut index = EnumIndex::default();
        if let Kind::Enum { values, .. } = &ty.kind {
            index.by_number = (0..values.len()).collect();
            index.by_name = index.by_number.clone();
            index.by_number.order_by_key(|at| values[*at].1);
            (index.by_name).order_by(|a, b| compare_names(&values[*a].0, &values[*b].0));
        }
        Self(Arc::new(Symbols::new(vec![ty], ONLY)), Arc::new(index))
    }

    /// The inverse of [`Self::spelling`].
    pub fn parse(text: &str) -> Option<Self> {
        let inside = |open, close| text.strip_suffix(close)?.split_once(open);
        let kind = if let Some((base, values)) = inside('(', ')') {
            restricted(Elementary::named(base)?, values)?
        } else if let Some((name @ ("STRING" | "WSTRING"), capacity)) = inside('[', ']') {
            let capacity = capacity
                .parse()
                .ok()
                .filter(|capacity| *capacity <= LONGEST_STRING)?;
            Kind::String {
                capacity,
                wide: name == "WSTRING",
            }
        } else if text == "POINTER" {
            Kind::Pointer { target: None }
        } else {
            Kind::Elementary(Elementary::named(text)?)
        };
        Self::new(kind)
    }

    /// `DINT`, `INT(0..100)`, `INT(Off:=0,Auto:=1)`, `STRING[20]` or `POINTER`. It is stored.
    pub fn spelling(&self) -> &str {
        &self.0.ty(ONLY).name
    }

    /// As [`Self::spelling`], but short whatever an enum holds.
    pub fn brief(&self) -> &str {
        if self.is_enum() {
            "enum"
        } else {
            self.spelling()
        }
    }

    pub(super) fn is_enum(&self) -> bool {
        matches!(self.kind(), Kind::Enum { .. })
    }

    pub fn kind(&self) -> &Kind {
        &self.0.ty(ONLY).kind
    }

    pub fn size(&self) -> usize {
        self.0.ty(ONLY).size as usize
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.kind(), Kind::Pointer { .. })
    }

    pub fn literal(&self, bytes: &[u8]) -> String {
        let value = self.0.read(ONLY, bytes);
        value
            .map(|value| self.0.literal(ONLY, &value))
            .unwrap_or_default()
    }

    pub fn json(&self, bytes: &[u8]) -> serde_json::Value {
        let value = self.0.read(ONLY, bytes);
        value
            .map(|value| self.0.json(ONLY, &value))
            .unwrap_or_default()
    }

    /// The inverse of [`Self::json`], for every value that JSON can spell.
    pub fn bytes_of(&self, json: &serde_json::Value) -> Result<Vec<u8>, WrongValue> {
        use serde_json::Value as Json;
        let wrong = || WrongValue::OtherType {
            json: json.clone(),
            ty: self.brief().into(),
        };
        let bytes = match (self.kind(), json) {
            (Kind::String { .. }, Json::String(text)) => {
                self.0.encode(ONLY, &Value::Text(text.clone()))
            }
            (Kind::Elementary(Elementary::Char | Elementary::Wchar), Json::String(text)) => {
                let mut bytes = vec![0; self.size()];
                return self
                    .write_text(text, &mut bytes)
                    .map(|()| bytes)
                    .ok_or_else(wrong);
            }
            (Kind::String { .. }, _) | (_, Json::Null | Json::Array(_) | Json::Object(_)) => {
                return Err(wrong());
            }
            (Kind::Elementary(base), Json::String(text)) if base.is_real() => {
                let special = text.parse().ok().filter(|real: &f64| !real.is_finite());
                let special = special.filter(|_| !text.contains(|c: char| c.is_ascii_digit()));
                let mut bytes = vec![0; self.size()];
                return special
                    .and_then(|real| self.write_real(real, &mut bytes))
                    .map(|()| bytes)
                    .ok_or_else(wrong);
            }
            (_, Json::String(text)) => self.0.parse(ONLY, text),
            (_, Json::Bool(_) | Json::Number(_)) => self.0.parse(ONLY, &json.to_string()),
        };
        Ok(bytes?)
    }

    /// Writes `bytes`, a value of type `from`, to `out` if it fits this type exactly.
    pub fn convert(&self, from: &Self, bytes: &[u8], out: &mut [u8]) -> Option<()> {
        use Elementary::{Bool, Char, Wchar};
        match (from.kind(), self.kind()) {
            (Kind::String { wide, .. }, Kind::String { wide: wide_too, .. })
                if wide == wide_too =>
            {
                let width = 1 + usize::from(*wide);
                let units = bytes
                    .chunks(width)
                    .take_while(|unit| unit.iter().any(|byte| *byte != 0));
                let text = &bytes[..units.count() * width];
                (text.len() < out.len()).then(|| pad(text, out))
            }
            (Kind::String { .. } | Kind::Elementary(Char | Wchar), _) => {
                self.write_text(from.json(bytes).as_str()?.trim_end_matches('\0'), out)
            }
            (
                Kind::Enum { base, values },
                Kind::Enum {
                    values: new_values, ..
                },
            ) => {
                let number = base.read_integer(bytes);
                let (by_number, by_name) = (&from.1.by_number, &self.1.by_name);
                let first = by_number.partition_point(|at| values[*at].1 < number);
                let later = by_number[first..].iter().map(|at| &values[*at]);
                let mut names = later.take_while(|(_, value)| *value == number);
                let number = names.find_map(|(name, _)| {
                    let found =
                        by_name.binary_search_by(|at| compare_names(&new_values[*at].0, name));
                    Some(new_values[by_name[found.ok()?]].1)
                })?;
                pad(&number.to_le_bytes()[..out.len()], out);
                Some(())
            }
            (Kind::Elementary(Bool), _) => None,
            (Kind::Elementary(old), Kind::Elementary(new)) if old.is_temporal() => {
                same_meaning(*old, *new, old.read_integer(bytes)).then(|| pad(bytes, out))
            }
            (Kind::Elementary(old) | Kind::Subrange { base: old, .. }, _) if !old.is_temporal() => {
                match from.0.read(ONLY, bytes)? {
                    Value::Integer(whole) => self.write_whole(whole, out),
                    Value::Real(real) => self.write_real(real.into(), out),
                    Value::Lreal(real) => self.write_real(real, out),
                    Value::Bool(_) | Value::Text(_) => None,
                }
            }
            _ => None,
        }
    }

    fn write_whole(&self, whole: i128, out: &mut [u8]) -> Option<()> {
        let range = match self.kind() {
            Kind::Elementary(base) if base.is_real() => {
                return (whole as f64 as i128 == whole)
                    .then(|| self.write_real(whole as f64, out))?;
            }
            Kind::Elementary(base) if base.is_integer() || base.is_bit_string() => base.range(),
            Kind::Subrange { range, .. } => range.clone(),
            _ => return None,
        };
        range
            .contains(&whole)
            .then(|| pad(&whole.to_le_bytes()[..out.len()], out))
    }

    fn write_real(&self, real: f64, out: &mut [u8]) -> Option<()> {
        match self.kind() {
            Kind::Elementary(Elementary::Lreal) => {
                pad(&real.to_le_bytes(), out);
                Some(())
            }
            Kind::Elementary(Elementary::Real) => {
                let short = real as f32;
                (f64::from(short) == real || real.is_nan()).then(|| pad(&short.to_le_bytes(), out))
            }
            _ => (real.fract() == 0.0).then(|| self.write_whole(real as i128, out))?,
        }
    }

    fn write_text(&self, text: &str, out: &mut [u8]) -> Option<()> {
        let bytes = match self.kind() {
            Kind::String { .. } => self.0.encode(ONLY, &Value::Text(text.into())).ok()?,
            Kind::Elementary(Elementary::Wchar) => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Kind::Elementary(Elementary::Char) if text.is_empty() => vec![0],
            Kind::Elementary(Elementary::Char) => {
                vec![(0..=u8::MAX).find(|byte| literal::decode_narrow(&[*byte]) == text)?]
            }
            _ => return None,
        };
        (bytes.len() <= out.len()).then(|| pad(&bytes, out))
    }
}

/// A subrange or an enum, from the text between its brackets.
fn restricted(base: Elementary, text: &str) -> Option<Kind> {
    let number = |text: &str| {
        text.parse()
            .ok()
            .filter(|number| base.range().contains(number))
    };
    if !text.contains(":=") {
        let (low, high) = text.split_once("..")?;
        return Some(Kind::Subrange {
            base,
            range: number(low)?..=number(high)?,
        });
    }
    let mut start = 0;
    let values = unquoted(text, &[',']).chain([text.len()]).map(|end| {
        let (name, value) = text[std::mem::replace(&mut start, end + 1)..end].rsplit_once(":=")?;
        Some((name.to_owned(), number(value)?))
    });
    Some(Kind::Enum {
        base,
        values: values.collect::<Option<_>>()?,
    })
}

fn compare_names(a: &str, b: &str) -> Ordering {
    let folded = |byte: u8| byte.to_ascii_lowercase();
    a.bytes().map(folded).cmp(b.bytes().map(folded))
}

fn same_meaning(old: Elementary, new: Elementary, nanos: i128) -> bool {
    use Elementary::{Date, Dt, Ldate, Ldt, Ltime, Ltod, Time, Tod};
    const DAY: i128 = 86_400_000_000_000;
    match (old, new) {
        (Time | Ltime, Time | Ltime)
        | (Tod | Ltod, Tod | Ltod)
        | (Date | Ldate | Dt | Ldt, Dt | Ldt) => true,
        (Date | Ldate | Dt | Ldt, Date | Ldate) => nanos % DAY == 0,
        _ => false,
    }
}

fn pad(bytes: &[u8], out: &mut [u8]) {
    let (used, rest) = out.split_at_mut(bytes.len());
    used.copy_from_slice(bytes);
    rest.fill(0);
}

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;

    fn converted(from: &str, value: Json, to: &str) -> Option<Json> {
        let (from, to) = (Leaf::parse(from).unwrap(), Leaf::parse(to).unwrap());
        let mut out = vec![0xAA; to.size()];
        to.convert(&from, &from.bytes_of(&value).unwrap(), &mut out)
            .map(|()| to.json(&out))
    }

    #[test]
    fn values_that_fit_exactly_are_converted() {
        for (from, value, to, expected) in [
            ("DINT", json!(-128), "SINT", json!(-128)),
            ("ULINT", json!(u64::MAX), "LWORD", json!(u64::MAX)),
            ("DINT", json!(16_777_216), "REAL", json!(16_777_216.0)),
            ("LREAL", json!(-3.0), "INT(-5..5)", json!(-3)),
            ("LREAL", json!(0.5), "REAL", json!(0.5)),
            ("STRING[9]", json!("né"), "STRING[3]", json!("né")),
            ("STRING[9]", json!("né"), "WSTRING[2]", json!("né")),
            ("CHAR", json!("€"), "WCHAR", json!("€")),
            (
                "INT(Off:=0,Auto:=1)",
                json!("Auto"),
                "DINT(AUTO:=7)",
                json!("AUTO"),
            ),
        ] {
            assert_eq!(converted(from, value, to), Some(expected), "{from} to {to}");
        }
    }

    #[test]
    fn values_that_would_change_are_not() {
        for (from, value, to) in [
            ("DINT", json!(128), "SINT"),
            ("INT", json!(-1), "WORD"),
            ("INT", json!(6), "INT(-5..5)"),
            ("DINT", json!(16_777_217), "REAL"),
            ("ULINT", json!(u64::MAX), "LREAL"),
            ("LREAL", json!(0.1), "REAL"),
            ("LREAL", json!(1e300), "LINT"),
            ("REAL", json!("NaN"), "DINT"),
            ("REAL", json!(2.5), "DINT"),
            ("STRING[9]", json!("né"), "STRING[2]"),
            ("STRING[9]", json!("1"), "INT"),
            ("TIME", json!("T#1s"), "LINT"),
            ("LINT", json!(1), "TIME"),
            ("DT", json!("DT#2026-05-01-06:30:00"), "DATE"),
            ("BOOL", json!(true), "INT"),
            ("INT", json!(1), "INT(Off:=0,Auto:=1)"),
            ("INT(Off:=0,Auto:=1)", json!("Auto"), "INT(Off:=0,Hand:=1)"),
        ] {
            assert_eq!(converted(from, value, to), None, "{from} to {to}");
        }
    }
}
