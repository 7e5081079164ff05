//! Watches chosen variables after each scan, and feeds their changes to the trace and the plot.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Scenario;
use super::plot::Plot;
use super::trace::Trace;
use crate::image::{Symbols, Value, Variable};

pub struct Recorder<'a> {
    symbols: &'a Symbols,
    /// Each with its bytes as last recorded, which are empty at first.
    watched: Vec<(Variable, Vec<u8>)>,
    /// Which of them have no value at present.
    absent: Vec<bool>,
    /// The least time between two looks.
    every: Duration,
    next_look: Duration,
    trace: Option<Trace>,
    plot: Option<Plot>,
}

/// The leaves to record: those in `watched`, or else those that the scenario watches, or else
/// those that it mentions, or else all that OPC UA would publish.
pub fn recorded(symbols: &Symbols, watched: &[Variable], scenario: &Scenario) -> Vec<Variable> {
    let choices = [
        leaves(symbols, watched),
        leaves(symbols, &scenario.watch),
        leaves(symbols, scenario.mentioned()),
    ];
    choices
        .into_iter()
        .find(|choice| !choice.is_empty())
        .unwrap_or_else(|| {
            let mut all = leaves(symbols, [&symbols.root()]);
            all.retain(|leaf| leaf.exposed && !leaf.constant);
            all
        })
}

/// Every single value in `variables`, once.
fn leaves<'a>(
    symbols: &Symbols,
    variables: impl IntoIterator<Item = &'a Variable>,
) -> Vec<Variable> {
    let (mut leaves, mut seen) = (Vec::new(), HashSet::new());
    for variable in variables {
        symbols.for_each_leaf(variable, |leaf| {
            if seen.insert(leaf.path.clone()) {
                leaves.push(leaf.clone());
            }
        });
    }
    leaves
}

impl<'a> Recorder<'a> {
    /// `length` is that of the whole run.
    pub fn create(
        symbols: &'a Arc<Symbols>,
        leaves: Vec<Variable>,
        (trace, plot): (Option<&Path>, Option<&Path>),
        (every, length): (Duration, Duration),
    ) -> Result<Self> {
        let plot = plot.map(|path| Plot::create(path, symbols, &leaves, length));
        let plot = plot.transpose()?;
        let trace = trace.map(|path| Trace::create(path, &leaves)).transpose()?;
        let absent = vec![false; leaves.len()];
        let watched = leaves.into_iter().map(|leaf| (leaf, Vec::new())).collect();
        Ok(Self {
            symbols,
            watched,
            absent,
            every,
            next_look: Duration::ZERO,
            trace,
            plot,
        })
    }

    /// The time of the next scan that it wants to see.
    pub fn next_look(&self) -> Duration {
        self.next_look
    }

    /// Leaves its cells in the trace empty from the next look on, or fills them again.
    pub fn set_absent(&mut self, index: usize, is_absent: bool) {
        if std::mem::replace(&mut self.absent[index], is_absent) != is_absent {
            self.watched[index].1.clear();
        }
    }

    pub fn after_scan(&mut self, time: Duration, memory: &[u8]) -> Result<()> {
        if time < self.next_look {
            return Ok(());
        }
        self.next_look = time + self.every;
        self.look(time, memory, !self.every.is_zero())
    }

    /// Records the state after the last scan, and completes the files.
    pub fn finish(
        mut self,
        last_scan: Option<(Duration, &[u8])>,
        misses: &[Duration],
    ) -> Result<()> {
        if let Some((time, memory)) = last_scan {
            self.look(time, memory, true)?;
        }
        self.trace.map(Trace::finish).transpose()?;
        self.plot.map(|plot| plot.finish(misses)).transpose()?;
        Ok(())
    }

    fn look(&mut self, time: Duration, memory: &[u8], mut wants_row: bool) -> Result<()> {
        for (index, (variable, recorded)) in self.watched.iter_mut().enumerate() {
            let bytes = variable.bytes(memory);
            if bytes == recorded {
                continue;
            }
            bytes.clone_into(recorded);
            wants_row = true;
            let value = self
                .symbols
                .read(variable.ty, bytes)
                .unwrap_or(Value::Bool(false));
            if let Some(trace) = &mut self.trace {
                match self.absent[index] {
                    true => trace.clear(index),
                    false => trace.set(index, self.symbols.literal(variable.ty, &value), &value),
                }
            }
            if let Some(plot) = &mut self.plot {
                plot.set(index, time, value);
            }
        }
        if let Some(plot) = &mut self.plot {
            plot.extend_to(time);
        }
        match &mut self.trace {
            Some(trace) if wants_row => trace.write_row(time),
            _ => Ok(()),
        }
    }
}
