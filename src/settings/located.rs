//! Values that remember where they stand in the settings file.

use std::fmt;
use std::ops::{Deref, Range};
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use crate::image::{Elementary, literal};

/// Equal to another when the values are, wherever they stand.
#[derive(Clone, Debug, Default)]
pub struct Located<T> {
    pub value: T,
    /// Empty for a default.
    pub span: Range<usize>,
}

impl<T> From<T> for Located<T> {
    fn from(value: T) -> Self {
        Self { value, span: 0..0 }
    }
}

impl<T> Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: PartialEq> PartialEq for Located<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Located<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = toml::Spanned::deserialize(deserializer)?;
        Ok(Self {
            span: spanned.span(),
            value: spanned.into_inner(),
        })
    }
}

/// A length of time, written `"100ms"`, `"1h 30m"` or `"T#5s"`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(pub Duration);

impl Period {
    /// Keeps every sum of periods and instants far from overflow.
    const LONGEST: Duration = Duration::from_secs(10 * 366 * 24 * 3600);

    pub const fn millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis))
    }
}

impl std::str::FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let duration = match literal::parse_temporal(text) {
            Ok((Elementary::Time | Elementary::Ltime, nanos)) => {
                u64::try_from(nanos).ok().map(Duration::from_nanos)
            }
            // To humantime a capital M is a month, which nobody means here.
            _ => humantime::parse_duration(&text.to_lowercase()).ok(),
        };
        let shown = text.escape_debug();
        match duration {
            Some(duration) if duration <= Self::LONGEST => Ok(Self(duration)),
            Some(_) => Err(format!("`{shown}` is longer than ten years")),
            None if text.contains(',') => Err(format!(
                "`{shown}` has a decimal comma; write a point, as in \"1.5s\""
            )),
            None => Err(format!(
                "`{shown}` is not a time with a unit, such as \"100ms\", \"10s\" or \"1h\""
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Period;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a time with a unit, in quotes, such as \"100ms\"")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Period, E> {
                text.parse().map_err(E::custom)
            }
        }
        deserializer.deserialize_str(Visitor)
    }
}
