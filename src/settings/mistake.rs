//! What can be wrong with a value before its table's own checks see it.

use std::fmt::Display;
use std::ops::Range;

use serde::de::{self, Expected, Unexpected};

#[derive(Debug, thiserror::Error)]
pub(super) enum Mistake {
    #[error("unknown key `{key}`")]
    UnknownKey {
        key: String,
        known: &'static [&'static str],
    },
    #[error("unknown value `{value}`, expected one of: {}", known.join(", "))]
    UnknownValue {
        value: String,
        known: &'static [&'static str],
    },
    #[error("the key `{0}` is missing")]
    MissingKey(&'static str),
    #[error("expected {expected}, found {found}")]
    WrongType { expected: String, found: String },
    /// By the value's own type, whose error serde passes on only as text.
    #[error("{0}")]
    Refused(String),
    #[error("this number is too large")]
    HugeNumber,
    #[error("no setting is a bare date or time of day; put it in quotes")]
    Date,
    #[error("both `{0}` and `{0}_file` are given; keep one")]
    GivenTwice(&'static str),
    #[error("this key is unknown: only a secret can be given as `KEY_file`")]
    NoSecret,
    #[error("a secret is text in quotes")]
    SecretNotText,
    #[error("{}", .0.message)]
    SecretUnreadable(Box<crate::diagnostic::Diagnostic>),
    #[error("{0} is empty")]
    SecretEmpty(String),
    #[error("its value is not UTF-8")]
    NotUnicode,
    #[error("no entry of this list is named {name}")]
    NoEntry { name: String, known: Vec<String> },
    #[error("{0} fits the names of several entries of this list; use a drop-in")]
    SeveralEntries(String),
    #[error("it names an entry of a list, but none of its keys; add `__KEY`")]
    WholeEntry,
    #[error(transparent)]
    Layering(config::ConfigError),
}

/// A mistake, with the innermost value that was being read.
#[derive(Debug, thiserror::Error)]
#[error("{mistake}")]
pub(super) struct Misread {
    pub mistake: Box<Mistake>,
    pub span: Option<Range<usize>>,
}

impl Misread {
    pub fn at(mut self, span: &Range<usize>) -> Self {
        self.span.get_or_insert_with(|| span.clone());
        self
    }
}

impl From<Mistake> for Misread {
    fn from(mistake: Mistake) -> Self {
        let mistake = Box::new(mistake);
        Self {
            mistake,
            span: None,
        }
    }
}

impl de::Error for Misread {
    fn custom<T: Display>(message: T) -> Self {
        Mistake::Refused(message.to_string()).into()
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Seq => "a list".into(),
            Unexpected::Map => "a table".into(),
            other => other.to_string(),
        };
        let expected = in_plain_words(expected.to_string());
        Mistake::WrongType { expected, found }.into()
    }

    fn invalid_value(found: Unexpected, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_variant(value: &str, known: &'static [&'static str]) -> Self {
        let value = value.into();
        Mistake::UnknownValue { value, known }.into()
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        let key = key.into();
        Mistake::UnknownKey { key, known }.into()
    }

    fn missing_field(key: &'static str) -> Self {
        Mistake::MissingKey(key).into()
    }

    /// TOML has refused a key that is repeated, so one of the two was `KEY_file`.
    fn duplicate_field(key: &'static str) -> Self {
        Mistake::GivenTwice(key).into()
    }
}

fn in_plain_words(expected: String) -> String {
    const PLAIN: [(&str, &str); 13] = [
        ("a nonzero u16", "a whole number from 1 to 65535"),
        ("u8", "a whole number from 0 to 255"),
        ("u16", "a whole number from 0 to 65535"),
        ("u32", "a whole number, not negative"),
        ("u64", "a whole number, not negative"),
        ("usize", "a whole number, not negative"),
        ("i64", "a whole number"),
        ("f64", "a number"),
        ("a boolean", "true or false"),
        ("a string", "text in quotes"),
        ("path string", "a path in quotes"),
        ("a sequence", "a list in brackets"),
        ("struct ", "a table"),
    ];
    let plain = PLAIN.iter().find(|(term, _)| expected.starts_with(term));
    plain.map_or(expected, |(_, plain)| (*plain).into())
}
