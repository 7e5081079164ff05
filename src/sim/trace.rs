//! Writes watched variables to CSV.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::image::{Value, Variable};

pub struct Trace {
    path: PathBuf,
    writer: csv::Writer<File>,
    /// The time in seconds, and then each variable.
    row: Vec<String>,
    last_written: Option<Duration>,
}

impl Trace {
    pub fn create(path: &Path, variables: &[Variable]) -> Result<Self> {
        let file = File::create(path).with_context(|| cannot_write(path))?;
        let mut writer = csv::Writer::from_writer(file);
        let paths = variables
            .iter()
            .map(|variable| as_text(variable.path.clone()));
        let row: Vec<_> = std::iter::once("time".to_owned()).chain(paths).collect();
        writer
            .write_record(&row)
            .with_context(|| cannot_write(path))?;
        Ok(Self {
            path: path.to_owned(),
            writer,
            row,
            last_written: None,
        })
    }

    pub fn set(&mut self, column: usize, literal: String, value: &Value) {
        self.row[column + 1] = match value {
            // The literal's own quote keeps it text. Where lists are split at semicolons, one
            // would begin a new cell, so it is written as its escape.
            Value::Text(_) if literal.starts_with('"') => literal.replace(';', "$003B"),
            Value::Text(_) => literal.replace(';', "$3B"),
            _ if literal.parse().is_ok_and(f64::is_finite) => literal,
            _ => as_text(literal),
        };
    }

    pub fn clear(&mut self, column: usize) {
        self.row[column + 1].clear();
    }

    pub fn write_row(&mut self, time: Duration) -> Result<()> {
        if self.last_written.replace(time) == Some(time) {
            return Ok(());
        }
        let seconds = format!("{}.{:09}", time.as_secs(), time.subsec_nanos());
        self.row[0] = seconds
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned();
        self.writer
            .write_record(&self.row)
            .with_context(|| cannot_write(&self.path))
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer
            .flush()
            .with_context(|| cannot_write(&self.path))
    }
}

/// Keeps a spreadsheet from taking a name for a formula.
fn as_text(text: String) -> String {
    let inert = text.trim_start_matches('"');
    if inert.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the trace to {}", path.display())
}
