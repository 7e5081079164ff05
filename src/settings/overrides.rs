//! The few keys that differ between deployments of one site, which the environment may override.

use config::{Config, Environment, FileFormat};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const KEYS: [(&str, &str); 5] = [
    ("plc", "state_dir"),
    ("plc", "runtime_dir"),
    ("opcua", "listen"),
    ("opcua", "hostname"),
    ("http", "listen"),
];

/// Overriding values are given spans past any file's end, so that errors can name their variable.
const FIRST_SPAN: usize = usize::MAX - KEYS.len();

fn variable((table, key): (&str, &str)) -> String {
    format!("FURROW_{table}__{key}").to_uppercase()
}

/// The environment variable that gave the value at this offset.
pub fn variable_at(offset: usize) -> Option<String> {
    KEYS.get(offset.checked_sub(FIRST_SPAN)?)
        .copied()
        .map(variable)
}

/// Lays the environment over `document`, which was parsed from `text`.
///
/// `config` does the layering. The typed pass stays with `toml`, because `config` knows no line
/// numbers and would take `1.6` or `"yes"` for an address.
pub fn apply(text: &str, document: &mut DeTable<'_>) -> Result<(), config::ConfigError> {
    let given = KEYS
        .map(variable)
        .into_iter()
        .filter_map(|name| Some((name.clone(), std::env::var(name).ok()?)));
    let environment = Environment::with_prefix("FURROW")
        .prefix_separator("_")
        .separator("__");
    let layered = Config::builder()
        .add_source(config::File::from_str(text, FileFormat::Toml))
        .add_source(environment.ignore_empty(true).source(Some(given.collect())))
        .build()?;
    for (index, (table, key)) in KEYS.into_iter().enumerate() {
        let is_overridden =
            std::env::var(variable((table, key))).is_ok_and(|value| !value.is_empty());
        if !is_overridden {
            continue;
        }
        let value = layered.get_string(&format!("{table}.{key}"))?;
        let span = FIRST_SPAN + index..FIRST_SPAN + index;
        let table = document
            .entry(Spanned::new(span.clone(), table.into()))
            .or_insert_with(|| Spanned::new(span.clone(), DeValue::Table(DeTable::new())));
        if let DeValue::Table(table) = table.get_mut() {
            table.insert(
                Spanned::new(span.clone(), key.into()),
                Spanned::new(span, DeValue::String(value.into())),
            );
        }
    }
    Ok(())
}
