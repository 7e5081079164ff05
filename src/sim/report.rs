//! Tells how a run ended, for scripts and for people.

use std::io::{self, Write};

use serde_json::json;

use super::scenario::Subject;
use super::time::show_duration;
use super::{Outcome, Scenario};
use crate::image::{Fault, Symbols, Value, Variable};

/// A run that has ended, with the state after its last completed scan.
pub struct Report<'a> {
    pub symbols: &'a Symbols,
    pub memory: &'a [u8],
    pub scenario: Option<&'a Scenario>,
    pub outcome: &'a Outcome<'a>,
}

impl Report<'_> {
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        let Outcome {
            scans,
            fault,
            program_faults,
            checks,
            ..
        } = self.outcome;
        write!(out, r#"{{"scans": {scans}, "values": "#)?;
        self.values().write_json(out)?;
        let first = program_faults
            .unexpected()
            .map(|it| &*it.cause.fault)
            .next();
        write!(
            out,
            ", \"fault\": {}",
            json!(fault.as_ref().or(first).map(fault_json))
        )?;
        if !program_faults.all.is_empty() {
            let all = program_faults.all.iter().map(|stop| {
                let mut told = fault_json(&stop.cause.fault);
                told["program"] = (*stop.cause.name).into();
                told["time"] = show_duration(stop.time).into();
                told["expected"] = stop.is_expected.into();
                told
            });
            write!(
                out,
                r#", "program_faults": {}"#,
                json!(all.collect::<Vec<_>>())
            )?;
        }
        if self.scenario.is_some() {
            let misses = checks.misses.iter().map(|miss| {
                let (file, span) = &miss.expectation.place;
                let mut told = json!({
                    "time": show_duration(miss.time), "variable": miss.expectation.variable.path,
                    "expected": miss.expected, "actual": miss.actual,
                    "file": file.name, "line": file.line(span.start),
                });
                if matches!(miss.expectation.subject, Subject::Wire(_)) {
                    told["wire"] = true.into();
                }
                told
            });
            let misses: Vec<_> = misses.collect();
            let tally =
                json!({"passed": checks.passed, "unchecked": self.unchecked(), "misses": misses});
            write!(out, r#", "scenario": {tally}"#)?;
        }
        writeln!(out, "}}")
    }

    /// The values in `shown`, or with no scenario those that OPC UA would publish; then a summary.
    pub fn write_text(&self, out: &mut impl Write, shown: &[Variable]) -> io::Result<()> {
        if !shown.is_empty() || self.scenario.is_none() {
            self.values().write_text(out, shown)?;
        }
        let Outcome {
            scans,
            time,
            checks,
            ..
        } = self.outcome;
        let plural = if *scans == 1 { "" } else { "s" };
        write!(
            out,
            "{scans} scan{plural}, {} simulated",
            show_duration(*time)
        )?;
        if self.scenario.is_some() {
            write!(
                out,
                "; expectations: {} met, {} missed",
                checks.passed,
                checks.misses.len() + self.outcome.program_faults.misses.len()
            )?;
        }
        if self.unchecked() > 0 {
            write!(out, ", {} not reached", self.unchecked())?;
        }
        writeln!(out)
    }

    /// How many expectations were still undecided when the run ended.
    fn unchecked(&self) -> usize {
        let unreached = |scenario| self.outcome.checks.unreached(scenario).len();
        self.scenario.map_or(0, unreached)
    }

    fn values(&self) -> Values<'_> {
        Values {
            symbols: self.symbols,
            memory: self.memory,
        }
    }
}

pub fn fault_json(fault: &Fault) -> serde_json::Value {
    json!({"message": fault.message, "file": fault.file, "line": fault.line, "instance": fault.instance})
}

/// All the variables of an image.
pub struct Values<'a> {
    pub symbols: &'a Symbols,
    pub memory: &'a [u8],
}

impl Values<'_> {
    /// They are written as they are found, because a program can have millions.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut separator = "";
        write!(out, "{{")?;
        self.for_each_value(&[self.symbols.root()], |leaf, value| {
            let (path, value) = (json!(leaf.path), self.symbols.json(leaf.ty, value));
            write!(
                out,
                "{}\n  {path}: {value}",
                std::mem::replace(&mut separator, ",")
            )
        })?;
        write!(out, "\n}}")
    }

    /// Those in `shown`, or else those that OPC UA would publish.
    pub fn write_text(&self, out: &mut dyn Write, shown: &[Variable]) -> io::Result<()> {
        let everything = [self.symbols.root()];
        let under = if shown.is_empty() { &everything } else { shown };
        self.for_each_value(under, |leaf, value| {
            if shown.is_empty() && !leaf.exposed {
                return Ok(());
            }
            let literal = self.symbols.literal(leaf.ty, value);
            writeln!(out, "{} = {literal}", leaf.path)
        })
    }

    fn for_each_value(
        &self,
        under: &[Variable],
        mut visit: impl FnMut(&Variable, &Value) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut outcome = Ok(());
        for variable in under {
            self.symbols.for_each_leaf(variable, |leaf| {
                if let (Ok(()), Some(value)) = (
                    &outcome,
                    self.symbols.read(leaf.ty, leaf.bytes(self.memory)),
                ) {
                    outcome = visit(leaf, &value);
                }
            });
        }
        outcome
    }
}
