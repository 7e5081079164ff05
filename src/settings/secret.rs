//! Passwords, tokens and hashes, which are never shown, logged or copied into a record.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::mistake::Mistake;
use crate::text;

/// By which the reader knows a secret.
pub(super) const TYPE_NAME: &str = "furrow::Secret";
/// The same, for a key that may also hold a list of them.
pub(super) const ONE_OR_LIST: &str = "furrow::Secrets";
pub(super) const FILE_SUFFIX: &str = "_file";
pub(super) const HIDDEN: &str = "(secret)";

/// A key of this type can also be given as `KEY_file`. It has no `Display`, and neither `Debug`
/// nor `Serialize` shows it.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(HIDDEN)
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(HIDDEN)
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Secret;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a secret")
            }

            fn visit_str<E>(self, text: &str) -> Result<Secret, E> {
                Ok(Secret(text.into()))
            }
        }
        deserializer.deserialize_newtype_struct(TYPE_NAME, Visitor)
    }
}

/// All of the file but the line breaks at its end.
pub(super) fn read_file(path: &Path) -> Result<String, Mistake> {
    let file = text::read(path).map_err(|problem| Mistake::SecretUnreadable(Box::new(problem)))?;
    match file.text.trim_end_matches('\n') {
        "" => Err(Mistake::SecretEmpty(file.name.to_string())),
        secret => Ok(secret.into()),
    }
}

/// Settings with stars for their secrets, since a problem quotes its line and reaches the log and
/// the status page. Reading stops at a mistake, so besides those that are `known`, it masks
/// whatever follows a key that sounds like one.
pub(super) fn mask(text: &str, known: impl Iterator<Item = Range<usize>>) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let signs = text.match_indices('=').map(|(at, _)| at);
    let suspected = signs.filter(|at| ends_with_secret_key(&text[..*at]));
    for span in suspected.map(|at| value_after(text, at + 1)).chain(known) {
        let hidden = bytes.get_mut(span).into_iter().flatten();
        for byte in hidden.filter(|byte| !b"\n\"".contains(&**byte)) {
            *byte = b'*';
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn ends_with_secret_key(text: &str) -> bool {
    const SOUNDS: [&str; 8] = [
        "pass", "pasw", "hash", "secret", "token", "webhook", "smtp", "command",
    ];
    let text = text.trim_end_matches([' ', '\t', '"', '\'']);
    let key = text
        .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
        .next();
    let key = key.unwrap_or_default().to_lowercase();
    !key.ends_with(FILE_SUFFIX) && SOUNDS.iter().any(|sound| key.contains(sound))
}

/// Plain quoted text, or else all the rest of the line.
fn value_after(text: &str, from: usize) -> Range<usize> {
    let line = text[from..].split('\n').next().unwrap_or_default();
    let value = line.trim_start();
    let start = from + line.len() - value.len();
    let length = match value
        .strip_prefix('"')
        .and_then(|rest| rest.split_once('"'))
    {
        Some((inner, after))
            if !inner.contains('\\') && after.trim_start().starts_with([',', '}']) =>
        {
            inner.len() + 2
        }
        _ => value.len(),
    };
    start..start + length
}
