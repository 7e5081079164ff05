//! Reads, sets and forces variables for an operator. Every error is a sentence for that operator.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;

use super::literal;
use super::protocol::Readings;
use crate::image::{Catalog, Force, Pattern, RunState, Selection, Snapshot, Variable};
use crate::report::Reading;
use crate::scan::{Durability, Plc, Refusal, Write};

/// Bounds the memory that one answer takes.
const MOST_READINGS: usize = 250_000;
/// Each force costs a little in every scan.
const MOST_FORCED_AT_ONCE: usize = 256;

pub fn read(snapshot: &Snapshot, patterns: &[String], limit: usize) -> Result<Readings, String> {
    let mut collector = Collector {
        snapshot,
        limit: limit.min(MOST_READINGS),
        seen: HashSet::new(),
        readings: Vec::new(),
    };
    let mut complete = true;
    for pattern in patterns {
        let variables = select(&snapshot.catalog, pattern)?;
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

pub async fn set(plc: &Plc, path: &str, text: &str, user: u32) -> Result<String, String> {
    let change = Change::parse(plc, path, text)?;
    let (catalog, path) = (&change.catalog, &change.variable.path);
    let snapshot = plc.snapshot();
    for Write { variable, .. } in &change.writes {
        let addresses = variable.addresses();
        if catalog.field.sets(&addresses) {
            return Err(format!(
                "`{}` is set from the field on every scan; hold it with `furrow force`",
                variable.path
            ));
        }
        // The scan checks again; this keeps a struct from being half written.
        if let Some(force) = snapshot.force_on(&addresses) {
            return Err(Refusal::Forced(force.variable.path.clone()).to_string());
        }
    }
    let is_reassigned = |write: &Write| {
        catalog
            .assigned
            .every_scan
            .overlaps(&write.variable.addresses())
    };
    let will_not_last =
        snapshot.state == RunState::Running && change.writes.iter().any(is_reassigned);
    drop(snapshot);

    let written = plc
        .write(catalog, change.writes.clone())
        .await
        .map_err(sentence)?;
    written
        .outcomes
        .into_iter()
        .try_for_each(|outcome| outcome.map(drop))
        .map_err(sentence)?;
    tracing::info!("{path} was set{} by user {user}", change.logged_value());
    let done = format!("{path} := {}", change.literal);
    match written.durability {
        Durability::NotDurable(why) => Err(format!(
            "{done} is applied but not saved, so a power cut would lose it: {why}"
        )),
        _ if will_not_last => Ok(format!(
            "{done}\nThe program assigns it on every scan; `furrow force` would hold it."
        )),
        Durability::Durable => Ok(format!("{done} (saved)")),
        Durability::NotRetained => Ok(done),
    }
}

pub async fn force(
    plc: &Plc,
    path: &str,
    text: &str,
    duration: Duration,
    user: u32,
) -> Result<String, String> {
    let change = Change::parse(plc, path, text)?;
    let (catalog, path) = (&change.catalog, &change.variable.path);
    if change.writes.len() > MOST_FORCED_AT_ONCE {
        return Err(format!(
            "one command forces at most {MOST_FORCED_AT_ONCE} values"
        ));
    }
    let forces = change
        .writes
        .iter()
        .map(|write| plc.force(catalog, write.clone(), duration));
    join_all(forces)
        .await
        .into_iter()
        .collect::<Result<(), _>>()
        .map_err(sentence)?;
    let duration = humantime::format_duration(duration);
    tracing::warn!(
        "{path} was forced{} for {duration} by user {user}",
        change.logged_value()
    );
    let mut done = format!("{path} is forced to {} for {duration}", change.literal);
    let will_linger = |write: &Write| {
        let (addresses, assigned) = (write.variable.addresses(), &catalog.assigned);
        assigned.ever.overlaps(&addresses)
            && !assigned.every_scan.overlaps(&addresses)
            && !catalog.field.sets(&addresses)
    };
    if change.writes.iter().any(will_linger) {
        done += "\nAfter that it keeps this value until the program next writes it, \
                 except that an output which the force turned on is turned off.";
    }
    let is_output = |write: &Write| {
        !catalog
            .field
            .outputs_in(&write.variable.addresses())
            .is_empty()
    };
    let is_rewritten = |write: &Write| {
        catalog.assigned.ever.overlaps(&write.variable.addresses()) && !is_output(write)
    };
    if change.writes.iter().any(is_rewritten) {
        done += "\nThe program writes it too, and sees its own value until the scan ends; no output is mapped to it.";
    }
    if plc.snapshot().state != RunState::Running && change.writes.iter().any(is_output) {
        return Ok(format!(
            "{done}\nThe output keeps its safe value until the program runs."
        ));
    }
    Ok(done)
}

pub async fn unforce(plc: &Plc, pattern: &str) -> Result<String, String> {
    let snapshot = plc.snapshot();
    let catalog = &snapshot.catalog;
    let named = select(catalog, pattern)?;
    // A list of globals has no addresses of its own, and an alias has another path.
    let by_path: Selection = named.iter().collect();
    let is_named = |force: &&Force| {
        by_path.covers(&force.variable.path)
            || named
                .iter()
                .any(|variable| force.overlaps(&variable.addresses()))
    };
    let forced = snapshot
        .forces
        .iter()
        .filter(is_named)
        .map(|force| &force.variable);
    let releases = forced.map(|variable| async move {
        match plc.unforce(catalog, variable.clone()).await {
            // It may have run out meanwhile.
            Ok(()) | Err(Refusal::NotForced(_)) => {
                Ok(format!("{} is no longer forced", variable.path))
            }
            Err(refusal) => Err(sentence(refusal)),
        }
    });
    let released = join_all(releases)
        .await
        .into_iter()
        .collect::<Result<Vec<_>, _>>()?;
    match named.as_slice() {
        _ if !released.is_empty() => Ok(released.join("\n")),
        [variable] if !pattern.contains('*') => {
            Err(Refusal::NotForced(variable.path.clone()).to_string())
        }
        _ => Ok("Nothing that matches was forced.".into()),
    }
}

/// A typed value, made ready for the scan.
struct Change {
    catalog: Arc<Catalog>,
    variable: Variable,
    writes: Vec<Write>,
    literal: String,
}

impl Change {
    fn parse(plc: &Plc, path: &str, text: &str) -> Result<Self, String> {
        let catalog = plc.snapshot().catalog.clone();
        let symbols = &catalog.symbols;
        let variable = symbols.resolve(path).map_err(sentence)?;
        let leaves = literal::parse(symbols, &variable, text)?;
        let value = leaves
            .first()
            .and_then(|(_, bytes)| symbols.read(variable.ty, bytes));
        let literal = value.map_or_else(
            || text.trim().into(),
            |value| symbols.literal(variable.ty, &value),
        );
        let writes = leaves
            .into_iter()
            .map(|(variable, bytes)| Write { variable, bytes })
            .collect();
        Ok(Self {
            catalog,
            variable,
            writes,
            literal,
        })
    }

    /// The status page shows the log, so a value that it may not show stays out.
    fn logged_value(&self) -> String {
        let is_published = self
            .writes
            .iter()
            .all(|write| self.catalog.shows(&write.variable));
        if is_published {
            format!(" to {}", self.literal)
        } else {
            String::new()
        }
    }
}

fn select(catalog: &Catalog, pattern: &str) -> Result<Vec<Variable>, String> {
    catalog
        .symbols
        .select(&Pattern::new(pattern))
        .map_err(sentence)
}

fn sentence(error: impl ToString) -> String {
    error.to_string()
}
