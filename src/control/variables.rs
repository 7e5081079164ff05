//! Reads, sets and forces variables for an operator, and says what came of it.

use std::collections::HashSet;
use std::time::Duration;

use super::protocol::Readings;
use crate::access::User;
use crate::image::{PathError, Pattern, RunState, Snapshot, Variable};
use crate::report::Reading;
use crate::tags::{Durability, Forced, Given, Operator, SaveError, WriteError, Writer};

/// Bounds the memory that one answer takes.
const MOST_READINGS: usize = 250_000;

#[derive(Debug, thiserror::Error)]
pub enum SetError {
    #[error(transparent)]
    Refused(#[from] WriteError),
    #[error("{assignment} is applied but not saved, so a power cut would lose it: {why}")]
    NotSaved { assignment: String, why: SaveError },
}

pub fn read(snapshot: &Snapshot, patterns: &[String], limit: usize) -> Result<Readings, PathError> {
    let mut collector = Collector {
        snapshot,
        limit: limit.min(MOST_READINGS),
        seen: HashSet::new(),
        readings: Vec::new(),
    };
    let mut complete = true;
    for pattern in patterns {
        let variables = snapshot.catalog.symbols.select(&Pattern::new(pattern))?;
        complete = complete && variables.iter().all(|variable| collector.add(variable));
    }
    Ok(Readings {
        state: snapshot.state.name().into(),
        readings: collector.readings,
        truncated: !complete,
    })
}

struct Collector<'a> {
    snapshot: &'a Snapshot,
    limit: usize,
    seen: HashSet<String>,
    readings: Vec<Reading>,
}

impl Collector<'_> {
    /// Says whether there was room for every leaf in it.
    fn add(&mut self, variable: &Variable) -> bool {
        if variable.hidden {
            return true;
        }
        let snapshot = self.snapshot;
        let Some(reading) = Reading::take(snapshot, variable) else {
            return snapshot
                .catalog
                .symbols
                .children(variable)
                .all(|child| self.add(&child));
        };
        if self.seen.insert(reading.path.clone()) {
            if self.readings.len() == self.limit {
                return false;
            }
            self.readings.push(reading);
        }
        true
    }
}

pub async fn set(tags: &Writer, user: &User, path: &str, text: &str) -> Result<String, SetError> {
    let written = tags.write(user, path, Given::Text(text)).await?;
    let assignment = format!("{} := {}", written.path, written.literal);
    match written.durability {
        Durability::NotDurable(why) => Err(SetError::NotSaved { assignment, why }),
        _ if written.is_overwritten => Ok(format!(
            "{assignment}\nThe program assigns it on every scan; `furrow force` would hold it."
        )),
        Durability::Durable => Ok(format!("{assignment} (saved)")),
        Durability::NotRetained => Ok(assignment),
    }
}

pub async fn force(
    tags: &Operator,
    user: &User,
    path: &str,
    text: &str,
    duration: Duration,
) -> Result<String, WriteError> {
    let Forced {
        path,
        literal,
        variables,
        catalog,
        outside_range,
    } = tags.force(user, path, Given::Text(text), duration).await?;
    let duration = humantime::format_duration(duration);
    let mut done = format!("{path} is forced to {literal} for {duration}");
    done.extend(outside_range.map(|outside| format!("\nWarning: {outside}.")));
    let will_linger = |variable: &Variable| {
        let (addresses, assigned) = (variable.addresses(), &catalog.assigned);
        assigned.ever.overlaps(&addresses)
            && !assigned.every_scan.overlaps(&addresses)
            && !catalog.field.sets(&addresses)
    };
    if variables.iter().any(will_linger) {
        done += "\nAfter that it may keep this value until the program next writes it, unless it is retained or an output. \
                 An output takes its safe value if the force has hidden what the program wants.";
    }
    let is_output =
        |variable: &Variable| !catalog.field.outputs_in(&variable.addresses()).is_empty();
    let is_rewritten = |variable: &Variable| {
        catalog.assigned.ever.overlaps(&variable.addresses()) && !is_output(variable)
    };
    if variables.iter().any(is_rewritten) {
        done += "\nThe program writes it too, and sees its own value until the scan ends; no output is mapped to it.";
    }
    let snapshot = tags.snapshot();
    let is_idle = |output: &Variable| *snapshot.state_at(&output.addresses()) != RunState::Running;
    if variables.iter().any(|it| is_output(it) && is_idle(it)) {
        done += "\nThe output keeps its safe value until the program runs.";
    }
    Ok(done)
}

pub async fn unforce(tags: &Operator, user: &User, pattern: &str) -> Result<String, WriteError> {
    let released = tags.unforce(user, pattern).await?;
    if released.is_empty() {
        return Ok("Nothing that matches was forced.".into());
    }
    let lines: Vec<_> = (released.iter())
        .map(|path| format!("{path} is no longer forced"))
        .collect();
    Ok(lines.join("\n"))
}
