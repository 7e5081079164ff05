//! How a value, its type and its quality are stored. Every value but text is 64 bits, its `raw`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::image::{Elementary, Kind, Type, Value};
use crate::past::ValueType;
use crate::tags::Quality;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum StoredType {
    /// Also a subrange of it.
    Plain(Base),
    Enum {
        name: String,
        base: Base,
        values: Vec<(String, i128)>,
    },
    Text {
        capacity: u32,
        wide: bool,
    },
}

/// Stored by name, so that the order of `Elementary` is no part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "&'static str", try_from = "String")]
pub struct Base(Elementary);

impl From<Base> for &'static str {
    fn from(base: Base) -> Self {
        base.0.name()
    }
}

impl TryFrom<String> for Base {
    type Error = super::FormatError;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        (Elementary::named(&name).map(Self)).ok_or(super::FormatError::Inconsistent)
    }
}

/// What number a `raw` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Signed,
    Unsigned,
    /// Counted as seconds.
    Nanoseconds,
    Real,
    Lreal,
    /// None: it is a place in a list of texts.
    Text,
}

impl StoredType {
    pub fn plain(base: Elementary) -> Self {
        Self::Plain(Base(base))
    }

    /// `None` for what is not a single value, and for an address, which means nothing later.
    pub fn of(ty: &Type) -> Option<Self> {
        Some(match &ty.kind {
            Kind::Elementary(base) | Kind::Subrange { base, .. } => Self::plain(*base),
            Kind::Enum { base, values } => Self::Enum {
                name: ty.name.clone(),
                base: Base(*base),
                values: values.clone(),
            },
            &Kind::String { capacity, wide } => Self::Text { capacity, wide },
            Kind::Array { .. } | Kind::Record { .. } | Kind::Pointer { .. } => return None,
        })
    }

    /// An enum with only the names that these values need.
    pub fn narrowed_to(&self, raws: &[i64]) -> Self {
        let mut narrowed = self.clone();
        if let Self::Enum { values, .. } = &mut narrowed {
            values.retain(|(_, value)| raws.contains(&(*value as i64)));
        }
        narrowed
    }

    /// Takes in the names of another narrowing of the same type.
    pub fn widen(&mut self, other: Self) {
        if let (
            Self::Enum { values, .. },
            Self::Enum {
                values: mut more, ..
            },
        ) = (self, other)
        {
            more.retain(|value| !values.contains(value));
            values.append(&mut more);
        }
    }

    pub fn value_type(&self) -> Arc<ValueType> {
        let (name, size, kind) = match self.clone() {
            Self::Plain(Base(base)) => (base.name().into(), base.size(), Kind::Elementary(base)),
            Self::Enum { name, base, values } => {
                let base = base.0;
                (name, base.size(), Kind::Enum { base, values })
            }
            Self::Text { capacity, wide } => {
                let (name, width) = if wide { ("WSTRING", 2) } else { ("STRING", 1) };
                let size = capacity.saturating_add(1).saturating_mul(width);
                (name.into(), size, Kind::String { capacity, wide })
            }
        };
        Arc::new(ValueType::new(Type { name, size, kind }))
    }

    pub fn scale(&self) -> Scale {
        match self {
            Self::Text { .. } => Scale::Text,
            Self::Plain(Base(base))
            | Self::Enum {
                base: Base(base), ..
            } => match base {
                Elementary::Real => Scale::Real,
                Elementary::Lreal => Scale::Lreal,
                _ if base.is_temporal() => Scale::Nanoseconds,
                _ if base.is_signed() => Scale::Signed,
                _ => Scale::Unsigned,
            },
        }
    }

    /// `texts` is the list that a text's `raw` is a place in.
    pub fn value(&self, raw: i64, texts: &[String]) -> Value {
        match self.scale() {
            _ if *self == Self::plain(Elementary::Bool) => Value::Bool(raw != 0),
            Scale::Signed | Scale::Nanoseconds => Value::Integer(raw.into()),
            Scale::Unsigned => Value::Integer(raw.cast_unsigned().into()),
            Scale::Real => Value::Real(f32::from_bits(raw as u32)),
            Scale::Lreal => Value::Lreal(f64::from_bits(raw.cast_unsigned())),
            Scale::Text => Value::Text(texts.get(raw as usize).cloned().unwrap_or_default()),
        }
    }

    /// The error is the text, which has no `raw` of its own.
    pub fn raw(value: &Value) -> Result<i64, &str> {
        Ok(match value {
            Value::Bool(on) => (*on).into(),
            Value::Integer(whole) => *whole as i64,
            Value::Real(real) => real.to_bits().into(),
            Value::Lreal(real) => real.to_bits().cast_signed(),
            Value::Text(text) => return Err(text),
        })
    }
}

impl Scale {
    #[inline(always)]
    pub fn number(self, raw: i64) -> f64 {
        match self {
            Self::Signed => raw as f64,
            Self::Unsigned => raw.cast_unsigned() as f64,
            Self::Nanoseconds => raw as f64 / 1e9,
            Self::Real => f32::from_bits(raw as u32).into(),
            Self::Lreal => f64::from_bits(raw.cast_unsigned()),
            Self::Text => 0.0,
        }
    }

    /// Exact for whole numbers that are too big for a float to tell apart.
    #[inline(always)]
    pub fn change(self, from: i64, to: i64) -> f64 {
        let unsigned = |raw: i64| i128::from(raw.cast_unsigned());
        match self {
            Self::Signed => nearest(i128::from(to) - i128::from(from)),
            Self::Unsigned => nearest(unsigned(to) - unsigned(from)),
            Self::Nanoseconds => nearest(i128::from(to) - i128::from(from)) / 1e9,
            Self::Real | Self::Lreal | Self::Text => self.number(to) - self.number(from),
        }
    }
}

/// No branch goes by the sign, which noise makes unpredictable.
#[inline(always)]
fn nearest(whole: i128) -> f64 {
    match i64::try_from(whole) {
        Ok(small) => small as f64,
        Err(_) => whole as f64,
    }
}

/// A place in `QUALITIES`, and `FORCED`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark(u8);

const FORCED: u8 = 0x80;
const QUALITIES: [Quality; 9] = [
    Quality::Good,
    Quality::Starting,
    Quality::Stopped,
    Quality::NoGoodState,
    Quality::NotYetRead,
    Quality::DeviceLost,
    Quality::Refused,
    Quality::Implausible,
    Quality::NotANumber,
];
/// Stands for a quality that the list lacks, so that it is never taken for a good one.
const OTHERWISE: usize = 7;

impl Mark {
    pub fn new(quality: Quality, forced: bool) -> Self {
        let place = QUALITIES.iter().position(|known| *known == quality);
        Self(place.unwrap_or(OTHERWISE) as u8 | if forced { FORCED } else { 0 })
    }

    pub fn quality(self) -> Quality {
        let known = QUALITIES.get(usize::from(self.0 & !FORCED));
        *known.unwrap_or(&QUALITIES[OTHERWISE])
    }

    pub fn is_forced(self) -> bool {
        self.0 & FORCED != 0
    }

    #[inline]
    pub fn is_good(self) -> bool {
        self.0 & !FORCED == 0
    }
}
