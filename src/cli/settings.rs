//! `furrow settings`.

use std::io::{self, Write};

use anyhow::Context as _;
use serde_json::{Value, json};

use super::{Context, Outcome, failure};
use crate::logging::one_line;
use crate::settings::{Origin, SCHEMA, Setting};

/// Longer lines do not push the other origins to the right.
const WIDEST_COLUMN: usize = 60;

#[derive(clap::Args)]
pub struct Args {
    /// Write them as JSON
    #[arg(long)]
    json: bool,
    /// Print the JSON schema of all settings instead, for an editor
    #[arg(long, conflicts_with = "json")]
    schema: bool,
}

pub fn run(args: &Args, context: &Context) -> Outcome {
    if args.schema {
        return Ok(io::stdout().write_all(SCHEMA.as_bytes())?);
    }
    let settings = context.settings()?;
    failure::show(&settings.warnings);
    let listing = settings.listing().context("cannot list the settings")?;
    let mut out = io::stdout().lock();
    if args.json {
        let entries: Vec<_> = listing.iter().map(to_json).collect();
        return Ok(writeln!(out, "{:#}", json!({ "settings": entries }))?);
    }
    let lines: Vec<_> = (listing.iter())
        .map(|setting| format!("{} = {}", setting.key, as_toml(&setting.value)))
        .collect();
    let widths = lines.iter().map(|line| line.chars().count());
    let width = widths
        .filter(|width| *width <= WIDEST_COLUMN)
        .max()
        .unwrap_or(0);
    for (line, setting) in lines.iter().zip(&listing) {
        writeln!(
            out,
            "{}",
            one_line(&format!("{line:width$}  # {}", setting.origin))
        )?;
    }
    Ok(())
}

fn to_json(Setting { key, value, origin }: &Setting) -> Value {
    let (file, line, variable) = match origin {
        Origin::Default => (None, None, None),
        Origin::Line(file, line) => (Some(file), Some(line), None),
        Origin::Variable(name) => (None, None, Some(name)),
    };
    json!({
        "key": key,
        "value": value,
        "origin": origin.to_string(),
        "file": file,
        "line": line,
        "variable": variable,
    })
}

/// On one line, with a table's keys in their order.
fn as_toml(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(as_toml)).join(", "))
        }
        Value::Object(entries) => {
            let entries = entries
                .iter()
                .map(|(key, value)| format!("{key} = {}", as_toml(value)));
            format!("{{ {} }}", Vec::from_iter(entries).join(", "))
        }
        plain => plain.to_string(),
    }
}
