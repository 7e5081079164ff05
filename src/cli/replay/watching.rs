//! Feeds a replay to the simulator's trace and plot, whose time counts from the first step.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;

use super::Args;
use super::run::Run;
use crate::carry::Conversion;
use crate::image::{Catalog, Variable};
use crate::recording::{Beginning, Position, Recording};
use crate::replay::Stepped;
use crate::report::name_list;
use crate::sim::{self, Recorder, Scenario};

pub struct Watching<'a> {
    recorder: Recorder<'a>,
    /// That of the last program, whose variables are the ones to watch.
    catalog: &'a Arc<Catalog>,
    leaves: Vec<Variable>,
    /// Their latest values, as an image of that program.
    memory: Vec<u8>,
    /// The program that is running, and where it has each of them.
    running: Option<Arc<Catalog>>,
    sources: Vec<Option<(Variable, Option<Conversion>)>>,
    /// Those that have had no value at some time, by their places.
    missed: BTreeSet<usize>,
    elapsed: Duration,
    /// The wall time and the monotonic time of the last step.
    last: Option<(Timestamp, i64)>,
}

fn between(from: Timestamp, to: Timestamp) -> Duration {
    to.duration_since(from).try_into().unwrap_or_default()
}

/// What the trace's time will come to.
fn length(recording: &Recording, (first, last): (Position, Position)) -> Result<Duration> {
    let stretches = &recording.stretches[first.stretch..=last.stretch];
    let breaks = stretches
        .windows(2)
        .filter(|it| matches!(it[1].began, Beginning::Start | Beginning::Gap));
    let all = (stretches.iter().map(|it| it.length()))
        .chain(breaks.map(|it| between(it[0].to, it[1].from)));
    let all = all.fold(Duration::ZERO, Duration::saturating_add);
    let before = between(stretches[0].from, recording.time_of(first)?);
    let after = between(
        recording.time_of(last)?,
        recording.stretches[last.stretch].to,
    );
    Ok(all.checked_sub(before + after).unwrap_or(all))
}

impl<'a> Watching<'a> {
    pub fn new(
        args: &Args,
        catalog: &'a Arc<Catalog>,
        recording: &Recording,
        range: (Position, Position),
    ) -> Result<Self> {
        let watched = super::super::sim::watched(&catalog.symbols, &args.watched.watch)?;
        let leaves = sim::recorded(&catalog.symbols, &watched, &Scenario::default());
        let files = (args.watched.trace.as_deref(), args.watched.plot.as_deref());
        let times = (
            args.watched.every.unwrap_or_default(),
            length(recording, range)?,
        );
        Ok(Self {
            recorder: Recorder::create(&catalog.symbols, leaves.clone(), files, times)?,
            catalog,
            leaves,
            memory: catalog.initial.to_vec(),
            running: None,
            sources: Vec::new(),
            missed: BTreeSet::new(),
            elapsed: Duration::ZERO,
            last: None,
        })
    }

    pub fn look(&mut self, run: &Run, stepped: &Stepped) -> Result<()> {
        let program = run.controller().program();
        let running = program.catalog();
        if !(self.running.as_ref()).is_some_and(|it| Arc::ptr_eq(it, running)) {
            let (own, theirs) = (&*self.catalog.symbols, &*running.symbols);
            let source = |leaf: &Variable| {
                if std::ptr::eq(own, theirs) {
                    return Some((leaf.clone(), None));
                }
                let source = theirs.find(&leaf.path)?;
                let conversion = match own.same_layout(leaf.ty, theirs, source.ty) {
                    true => None,
                    false => Some(Conversion::between((theirs, &source), (own, leaf))?),
                };
                Some((source, conversion))
            };
            self.sources = self.leaves.iter().map(source).collect();
            self.running = Some(Arc::clone(running));
        }
        for (place, (leaf, source)) in self.leaves.iter().zip(&self.sources).enumerate() {
            let shown = leaf.bytes_mut(&mut self.memory);
            let copied = source.as_ref().and_then(|(source, conversion)| {
                let bytes = source.bytes(program.memory());
                match conversion {
                    Some(conversion) => shown.copy_from_slice(&conversion.apply(bytes)?),
                    None => shown.copy_from_slice(bytes),
                }
                Some(())
            });
            self.recorder.set_absent(place, copied.is_none());
            self.missed.extend(copied.is_none().then_some(place));
        }
        let now = (stepped.time, stepped.clocks.monotonic);
        let passed = match self.last.replace(now) {
            None => Duration::ZERO,
            Some((time, _)) if run.is_after_break => between(time, now.0),
            Some((_, then)) => Duration::from_nanos((now.1 - then).max(0).cast_unsigned()),
        };
        self.elapsed = self.elapsed.saturating_add(passed);
        self.recorder.after_scan(self.elapsed, &self.memory)
    }

    /// Gives a note on the variables that it could not always show.
    pub fn finish(self) -> Result<Option<String>> {
        let last = self.last.map(|_| (self.elapsed, &self.memory[..]));
        self.recorder.finish(last, &[])?;
        let missed = name_list(self.missed.iter().map(|place| &self.leaves[*place].path));
        Ok(missed.map(|paths| {
            format!("an earlier program lacked these, or had values that do not fit them, so the trace is empty there, and the plot means nothing: {paths}")
        }))
    }
}
