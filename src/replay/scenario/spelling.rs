//! Values as a scenario reads them.

use crate::image::{Symbols, Value, Variable};

/// JSON's escapes are TOML's too.
pub fn quoted(text: &str) -> String {
    (serde_json::Value::from(text).to_string()).replace('\x7f', "\\u007F")
}

/// `None` unless a scenario reads it back as the same value.
pub fn literally(symbols: &Symbols, leaf: &Variable, bytes: &[u8]) -> Option<String> {
    let value = symbols.read(leaf.ty, bytes)?;
    if let Value::Text(text) = &value {
        let encoded = symbols.encode(leaf.ty, &value).ok()?;
        let length = encoded
            .iter()
            .rposition(|byte| *byte != 0)
            .map_or(0, |last| last + 1);
        return (encoded[..length] == *bytes.get(..length)?).then(|| quoted(text));
    }
    let literal = symbols.literal(leaf.ty, &value);
    // A NaN is not, and so can meet no expectation.
    let is_itself = symbols.read(leaf.ty, bytes).as_ref() == Some(&value);
    if !is_itself || symbols.parse(leaf.ty, &literal).ok()? != bytes {
        return None;
    }
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_decimal = (literal.trim_start_matches('-').split_once('.'))
        .is_some_and(|(whole, part)| is_digits(whole) && is_digits(part));
    Some(match value {
        Value::Bool(on) => on.to_string(),
        _ if is_decimal || literal.parse::<i64>().is_ok() => literal,
        _ => quoted(&literal),
    })
}

pub fn exactly(symbols: &Symbols, leaf: &Variable, bytes: &[u8]) -> String {
    literally(symbols, leaf, bytes).unwrap_or_else(|| format!("{{ bytes = {bytes:?} }}"))
}
