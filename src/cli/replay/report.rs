//! Tells what a replay came to, for scripts and for people.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Context as _, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value as Json, json};

use super::local;
use super::run::Run;
use crate::cli::control::table;
use crate::image::{Fault, RunState, Symbols, Variable};
use crate::replay::Comparison;
use crate::sim::report::{Values, fault_json};
use crate::sim::time::show_duration;

const OPEN_LOOP: &str = "The recorded inputs do not respond to the new outputs: a valve that would have opened wets no soil here. \
So trust the first difference, and take the later ones with care.";
const MOST_ROWS: usize = 20;

/// It has the state at the end that was asked for, though the replay has gone on to a checkpoint.
pub struct Report<'a> {
    run: Run<'a>,
    symbols: Arc<Symbols>,
    memory: Vec<u8>,
    state: RunState,
    fault: Option<Arc<Fault>>,
    forced: Vec<String>,
    watched: Vec<Variable>,
    times: (Timestamp, Timestamp),
}

impl<'a> Report<'a> {
    pub fn new(mut run: Run<'a>, watch: &[String]) -> Result<Self> {
        let times = run.times.context("no step of this part can be replayed")?;
        let controller = run.controller();
        let symbols = Arc::clone(&controller.program().catalog().symbols);
        let (memory, state) = (
            controller.program().memory().to_vec(),
            controller.state().clone(),
        );
        let alone = controller.program_faults().and_then(|it| it.last());
        let fault = match &state {
            RunState::Faulted(fault) => Some(Arc::clone(fault)),
            _ => alone.map(|it| Arc::clone(&it.fault)),
        };
        let forced = controller.forces().held().iter();
        let forced = forced.map(|it| it.write.variable.path.clone()).collect();
        run.check_the_rest();
        Ok(Self {
            watched: crate::cli::sim::watched(&symbols, watch)?,
            run,
            symbols,
            memory,
            state,
            fault,
            forced,
            times,
        })
    }

    pub fn has_departed(&self) -> bool {
        !self.run.replay.departures.is_empty()
    }

    pub fn candidate_has_faulted(&self) -> bool {
        (self.run.comparison.as_ref()).is_some_and(|it| it.fault.is_some())
    }

    fn values(&self) -> Values<'_> {
        Values {
            symbols: &self.symbols,
            memory: &self.memory,
        }
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let (run, text) = (&self.run, |time: Timestamp| time.to_string());
        write!(out, r#"{{"scans": {}, "values": "#, run.scans)?;
        self.values().write_json(out)?;
        let differences = run.comparison.iter().flat_map(|it| &it.differences).map(|it| {
            json!({"path": it.path, "time": text(it.time), "recorded": it.recorded, "replayed": it.replayed, "until": it.until.map(text)})
        });
        let departures = run.replay.departures.iter().map(|it| {
            let value = |(path, recorded, replayed): &(String, Json, Json)| {
                json!({"path": path, "recorded": recorded, "replayed": replayed})
            };
            json!({"after": text(it.after), "by": text(it.by), "values": Vec::from_iter(it.values.iter().map(value))})
        });
        let rest = [
            ("differences", differences.collect()),
            (
                "differences_left_out",
                json!(run.comparison.as_ref().map_or(0, |it| it.left_out)),
            ),
            ("time", json!(text(self.times.1))),
            ("state", json!(self.state.name())),
            ("fault", json!(self.fault.as_deref().map(fault_json))),
            ("forced", json!(self.forced)),
            ("checkpoints", json!(run.replay.checked)),
            ("departures", departures.collect()),
            ("notes", json!(self.notes())),
        ];
        for (key, value) in rest {
            write!(out, ",\n\"{key}\": {value}")?;
        }
        writeln!(out, "}}")
    }

    fn notes(&self) -> Vec<String> {
        let caveats = self.run.comparison.iter().map(|_| OPEN_LOOP.to_owned());
        self.run.all_notes().into_iter().chain(caveats).collect()
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (run, zone) = (&self.run, self.run.zone);
        if run.comparison.is_none() || !self.watched.is_empty() {
            self.values().write_text(out, &self.watched)?;
        }
        if let Some(comparison) = &run.comparison {
            write!(out, "{}", differences(comparison, zone, self.times.1))?;
        } else {
            let (time, state) = (local(self.times.1, zone), self.state.name());
            let why = self.fault.as_ref().map(|fault| format!(": {fault}"));
            writeln!(
                out,
                "At {time} the program was {state}{}.",
                why.unwrap_or_default()
            )?;
            if let Some(forced) = crate::report::name_list(&self.forced) {
                writeln!(out, "Forced then: {forced}.")?;
            }
        }
        let checked = run.replay.checked;
        let verdict = match (checked, run.replay.departures.len()) {
            (0, _) => "no checkpoint follows to check it against".into(),
            (_, 0) => format!("checkpoints that agree: all {checked}"),
            (_, departed) => format!("checkpoints that DISAGREE: {departed} of {checked}"),
        };
        let plural = if run.scans == 1 { "" } else { "s" };
        writeln!(
            out,
            "{} scan{plural} up to {}; {verdict}",
            run.scans,
            local(self.times.1, zone)
        )
    }

    pub fn write_warnings(&self, out: &mut dyn Write) -> io::Result<()> {
        (self.run.all_notes().iter()).try_for_each(|note| writeln!(out, "note: {note}"))?;
        for departure in self.run.replay.departures.iter().take(MOST_ROWS) {
            let [after, by] = [departure.after, departure.by].map(|it| local(it, self.run.zone));
            writeln!(
                out,
                "error: the replay departs from the recording between {after} and {by}, so its values there are not to be trusted; values that differ: {}",
                departure.count
            )?;
            for (path, recorded, replayed) in &departure.values {
                writeln!(
                    out,
                    "  {path} was {recorded}, and is replayed as {replayed}"
                )?;
            }
        }
        Ok(())
    }
}

/// A row for each output that differs, in the order in which they first do.
pub fn differences(comparison: &Comparison, zone: &TimeZone, end: Timestamp) -> String {
    let heading = [
        "Output",
        "First differs",
        "Recorded",
        "Now",
        "Times",
        "In all",
    ];
    let (mut rows, mut paths) = (
        vec![heading.map(String::from).to_vec()],
        std::collections::HashSet::new(),
    );
    for first in comparison
        .differences
        .iter()
        .filter(|it| paths.insert(&it.path))
        .take(MOST_ROWS + 1)
    {
        let all = || {
            comparison
                .differences
                .iter()
                .filter(|it| it.path == first.path)
        };
        let lasted = all().filter_map(|it| {
            it.until
                .unwrap_or(end)
                .duration_since(it.time)
                .try_into()
                .ok()
        });
        rows.push(vec![
            first.path.clone(),
            local(first.time, zone),
            first.recorded.to_string(),
            first.replayed.to_string(),
            all().count().to_string(),
            show_duration(lasted.fold(
                std::time::Duration::ZERO,
                std::time::Duration::saturating_add,
            )),
        ]);
    }
    let is_cut = rows.len() > MOST_ROWS + 1 || comparison.left_out > 0;
    rows.truncate(MOST_ROWS + 1);
    let mut text = match rows.len() {
        1 => "No output differs from the recording.\n".to_owned(),
        _ => table(&rows, "  "),
    };
    if is_cut {
        text += "There are more; `furrow replay SOURCE --json` lists them.\n";
    }
    if let Some((time, fault)) = &comparison.fault {
        text += &format!(
            "The new program FAULTS at {}, and the comparison ends there: {fault}\n",
            local(*time, zone)
        );
    }
    text + OPEN_LOOP + "\n"
}
