//! Turns the TOML reader's errors into diagnostics with a fix.

use std::sync::Arc;

use crate::diagnostic::codes::settings as codes;
use crate::diagnostic::{Diagnostic, File, suggest};
use crate::text;

const REFERENCE: &str = "docs/settings.md lists every key with its values";

/// For text that is not TOML.
pub fn syntax_error(file: &Arc<File>, error: &toml::de::Error) -> Diagnostic {
    let span = error.span().unwrap_or_default();
    let line = &file.text[file.line_range(span.start)];
    let help = text::pasted_character_hint(line).unwrap_or_else(|| {
        "write `key = value`, each key once, with text and times in straight quotes, as in cycle = \"10ms\"".into()
    });
    Diagnostic::new(codes::NOT_TOML, error.message())
        .at(file, span)
        .help(help)
}

/// For TOML that does not fit the type that it is read into.
pub fn value_error(file: &Arc<File>, error: &toml::de::Error) -> Diagnostic {
    let message = error.message();
    let quoted: Vec<_> = message.split('`').skip(1).step_by(2).collect();
    let choices = |known: &[&str], wrong| match suggest(wrong, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use one of: {}", known.join(", ")),
    };
    let diagnostic = match quoted.as_slice() {
        [key, known @ ..] if message.starts_with("unknown field") => {
            Diagnostic::new(codes::UNKNOWN_KEY, format!("unknown key `{key}`"))
                .help(choices(known, key))
        }
        [value, known @ ..] if message.starts_with("unknown variant") => {
            let message = format!(
                "unknown value `{value}`, expected one of: {}",
                known.join(", ")
            );
            Diagnostic::new(codes::WRONG_VALUE, message).help(choices(known, value))
        }
        [key] if message.starts_with("missing field") => {
            Diagnostic::new(codes::MISSING_KEY, format!("the key `{key}` is missing"))
                .help(format!("add `{key} = ...` here"))
        }
        _ => Diagnostic::new(codes::WRONG_VALUE, in_plain_words(message)).help(REFERENCE),
    };
    diagnostic.at(file, error.span().unwrap_or_default())
}

fn in_plain_words(message: &str) -> String {
    const EXPECTED: [(&str, &str); 9] = [
        ("u8", "a whole number from 0 to 255"),
        ("u16", "a whole number from 0 to 65535"),
        ("u32", "a whole number, not negative"),
        ("usize", "a whole number, not negative"),
        ("f64", "a number"),
        ("a boolean", "true or false"),
        ("a string", "text in quotes"),
        ("a sequence", "a list in brackets"),
        ("struct ", "a table"),
    ];
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return message.into();
    };
    let plain = EXPECTED.iter().find(|(term, _)| expected.starts_with(term));
    let found = found
        .trim_start_matches("invalid type: ")
        .trim_start_matches("invalid value: ");
    let found = found.replacen("sequence", "a list", 1);
    format!(
        "expected {}, found {found}",
        plain.map_or(expected, |(_, plain)| plain)
    )
}
