//! Writes a stretch of a recording as a scenario: the state at its start, all that entered from
//! then on, and each output's values as expectations.
//!
//! The simulator's scans are a tick apart, so each recorded step is given its tick. A scan that was
//! late gets its wall time set, and ticks that an overrun skipped are skipped there too.

mod entering;
mod spelling;

use std::fmt::Write as _;
use std::sync::Arc;
use std::time::Duration;

use super::comparison::outputs_of;
use super::wiring::wired_variables;
use super::{Replay, Stepped};
use crate::carry;
use crate::image::{Catalog, Kind, RunState, Section, Variable};
use crate::recording::Act;
use crate::scan::step::Controller;
use crate::sim::Resume;
use crate::sim::time::show_duration;
use crate::sorting::Ordered;
use spelling::{exactly, literally, quoted};

const MOST_STEPS: usize = 200_000;

#[derive(Debug, thiserror::Error)]
pub enum ScenarioError {
    #[error(
        "the scenario would have more than {MOST_STEPS} steps; choose a shorter stretch with --from and --to"
    )]
    TooLong,
    #[error("the program ran no scan in this stretch, so there is nothing to make a scenario of")]
    NoScan,
}

/// A variable, and what it has held since when.
struct Followed {
    variable: Variable,
    bytes: Vec<u8>,
    since: u64,
}

/// What is known of the controller before a step.
struct Before {
    /// While it runs, the monotonic time of its next scan.
    due: Option<i64>,
    forced: Vec<String>,
    /// Until the scenario has begun, or begun again: its image, and the rest of it.
    whole: Option<(Vec<u8>, Vec<u8>)>,
}

pub struct ScenarioWriter {
    catalog: Arc<Catalog>,
    /// Each with its tick.
    steps: Vec<(u64, String)>,
    expected: Vec<Followed>,
    inputs: Vec<Followed>,
    are_good: Vec<bool>,
    before: Option<Before>,
    /// The length of a tick, and the monotonic time of tick 0 as things stand.
    tick: i64,
    origin: i64,
    /// The first tick that has had no scan.
    next: u64,
    /// UTC at tick 0 as things stand, and whether it is valid.
    wall: Option<(i64, bool)>,
    /// It has come to a fault, with which it ends.
    pub has_faulted: bool,
}

impl ScenarioWriter {
    /// `watched` is expected beside the outputs.
    pub fn new(catalog: &Arc<Catalog>, watched: &[Variable]) -> Self {
        let follow = |variable| Followed {
            variable,
            bytes: Vec::new(),
            since: 0,
        };
        let mut expected = Vec::from_iter(outputs_of(catalog).into_iter().map(|it| it.0));
        for variable in watched {
            (catalog.symbols).for_each_leaf(variable, |leaf| expected.push(leaf.clone()));
        }
        let mut known = std::collections::HashSet::new();
        expected.retain(|it| known.insert(it.path.clone()));
        let wired = wired_variables(&catalog.symbols, &catalog.field).into_values();
        let mut inputs = Vec::from_iter(wired.filter(|it| catalog.field.sets(&it.addresses())));
        inputs.order_by_key(|it| it.address);
        Self {
            catalog: Arc::clone(catalog),
            steps: Vec::new(),
            expected: expected.into_iter().map(follow).collect(),
            inputs: inputs.into_iter().map(follow).collect(),
            are_good: Vec::new(),
            before: None,
            tick: 1,
            origin: 0,
            next: 0,
            wall: None,
            has_faulted: false,
        }
    }

    /// Whether the replay's program is the one that the scenario is for, wired the same way.
    fn suits(&self, replay: &Replay) -> bool {
        let (own, theirs) = (&self.catalog, replay.catalog());
        let wiring =
            |it: &Catalog| Vec::from_iter(it.field.inputs.iter().map(|it| it.addresses.clone()));
        Arc::ptr_eq(own, theirs)
            || (own.hash == theirs.hash
                && own.initial == theirs.initial
                && wiring(own) == wiring(theirs))
    }

    /// Before each step. `is_break` says that its state does not follow from the step before.
    pub fn before_step(&mut self, replay: &Replay, is_break: bool) {
        let controller = replay.controller();
        let must_resume = is_break || (self.before.as_ref()).is_none_or(|it| it.whole.is_some());
        if self.has_faulted || must_resume && !self.suits(replay) {
            self.before = None;
            return;
        }
        let whole = must_resume.then(|| {
            let mut saved = Vec::new();
            controller.save(&mut saved);
            (controller.program().memory().to_vec(), saved)
        });
        self.before = Some(Before {
            due: (*controller.state() == RunState::Running).then(|| controller.next_scan()),
            forced: forced(controller).collect(),
            whole,
        });
    }

    pub fn after_step(&mut self, replay: &Replay, stepped: &Stepped) -> Result<(), ScenarioError> {
        let is_restart = replay.acts.iter().any(|it| matches!(it.1, Act::Restart));
        let can_begin = |it: &mut Before| it.whole.is_none() || stepped.scanned && !is_restart;
        let Some(mut before) = self.before.take_if(can_begin) else {
            return Ok(());
        };
        let (controller, now) = (replay.controller(), stepped.clocks.monotonic);
        let tick = match (before.whole.take(), before.due) {
            (Some(whole), due) => self.resume(controller, whole, due, stepped),
            (None, Some(due)) => {
                let (due, tick) = (self.tick_at(due), self.tick_at(now));
                if due < tick {
                    self.overrun(due, tick);
                }
                tick
            }
            (None, None) => {
                let tick = self.tick_at(now);
                if stepped.scanned {
                    self.origin = now - self.time(tick);
                }
                tick
            }
        };
        self.orders(replay, tick);
        let still = Vec::from_iter(forced(controller));
        let ended = before.forced.iter().filter(|path| !still.contains(path));
        let ended = Vec::from_iter(ended.map(|path| quoted(path)));
        if !ended.is_empty() {
            self.steps
                .push((tick, format!("unforce = [{}]\n", ended.join(", "))));
        }
        self.tell(replay, stepped, tick);
        if stepped.scanned {
            self.next = tick + 1;
        }
        self.has_faulted = stepped.faulted;
        if !stepped.faulted {
            self.observe(controller.program().memory(), tick);
        }
        self.before = Some(before);
        (self.steps.len() <= MOST_STEPS)
            .then_some(())
            .ok_or(ScenarioError::TooLong)
    }

    fn time(&self, tick: u64) -> i64 {
        tick.cast_signed().saturating_mul(self.tick)
    }

    fn span(&self, ticks: u64) -> String {
        quoted(&show_duration(Duration::from_nanos(
            self.time(ticks).cast_unsigned(),
        )))
    }

    fn tick_at(&self, monotonic: i64) -> u64 {
        let tick = monotonic.saturating_sub(self.origin).max(0) / self.tick;
        tick.cast_unsigned().max(self.next)
    }

    /// Gives its tick.
    fn resume(
        &mut self,
        controller: &Controller,
        (memory, saved): (Vec<u8>, Vec<u8>),
        due: Option<i64>,
        stepped: &Stepped,
    ) -> u64 {
        for place in 0..self.expected.len() {
            self.expect_until(place, self.next);
            self.expected[place].bytes.clear();
        }
        let after_all = self.steps.iter().map(|it| it.0 + 1).max();
        let (tick, now) = (
            self.next.max(after_all.unwrap_or(0)),
            stepped.clocks.monotonic,
        );
        self.tick = controller.tick();
        let monotonic = due.map_or(now, |due| now - (now - due).rem_euclid(self.tick));
        (self.origin, self.wall) = (monotonic - self.time(tick), None);
        self.inputs.iter_mut().for_each(|input| input.bytes.clear());
        self.are_good.clear();
        let resume = Resume {
            monotonic,
            controller: saved,
        };
        let mut text = format!(
            "note = \"as recorded at {}\"\nresume = {}\n",
            stepped.time,
            quoted(&resume.to_text())
        );
        if let Some(faults) = controller
            .program_faults()
            .filter(|it| !it.is_empty() && !stepped.faulted)
        {
            let names = Vec::from_iter(faults.iter().map(|it| quoted(&it.name)));
            _ = writeln!(text, "expect_faulted = [{}]", names.join(", "));
        }
        text += "[step.state]\n";
        let (symbols, initial) = (&self.catalog.symbols, &self.catalog.initial);
        symbols.walk(&symbols.root(), &mut |leaf| {
            let bytes = leaf.bytes(&memory);
            if symbols.is_leaf(leaf.ty)
                && leaf.section != Section::InOut
                && bytes != leaf.bytes(initial)
            {
                let value = match symbols.kind(leaf) {
                    Kind::Pointer { .. } => quoted(&carry::target_of(symbols, leaf, bytes)),
                    _ => exactly(symbols, leaf, bytes),
                };
                _ = writeln!(text, "{} = {value}", quoted(&leaf.path));
            }
            true
        });
        self.steps.push((tick, text));
        tick
    }

    fn overrun(&mut self, from: u64, to: u64) {
        self.steps
            .push((from, format!("overrun = {}\n", self.span(to - from))));
        // What was written just before it shows only in the scan after it.
        (self.expected.iter_mut().filter(|it| it.since == from)).for_each(|it| it.since = to);
    }

    fn observe(&mut self, memory: &[u8], tick: u64) {
        for place in 0..self.expected.len() {
            let bytes = self.expected[place].variable.bytes(memory);
            if bytes != self.expected[place].bytes {
                self.expect_until(place, tick);
                (self.expected[place].bytes, self.expected[place].since) = (bytes.to_vec(), tick);
            }
        }
    }

    fn expectation(&self, followed: &Followed) -> Option<String> {
        let Followed {
            variable, bytes, ..
        } = followed;
        let value =
            (!bytes.is_empty()).then(|| literally(&self.catalog.symbols, variable, bytes))??;
        Some(format!("expect.{} = {value}\n", quoted(&variable.path)))
    }

    fn expect_until(&mut self, place: usize, tick: u64) {
        let followed = &self.expected[place];
        if let Some(text) = self.expectation(followed).filter(|_| followed.since < tick) {
            let text = format!("{text}for = {}\n", self.span(tick - followed.since));
            self.steps.push((followed.since, text));
        }
    }

    /// `zone` is as the key `timezone` takes it.
    pub fn finish(mut self, zone: &str) -> Result<String, ScenarioError> {
        let last = self.next.checked_sub(1).ok_or(ScenarioError::NoScan)?;
        let last = (self
            .steps
            .iter()
            .map(|it| it.0)
            .chain(self.expected.iter().map(|it| it.since)))
        .fold(last, u64::max);
        (0..self.expected.len()).for_each(|place| self.expect_until(place, last));
        let at_the_end = self.expected.iter().filter(|_| !self.has_faulted);
        let at_the_end: String = at_the_end.filter_map(|it| self.expectation(it)).collect();
        self.steps.push((
            last,
            format!("note = \"the end of the stretch\"\n{at_the_end}"),
        ));
        self.steps.order_by_key(|step| step.0);
        let mut text = format!(
            "# Written by `furrow replay --scenario`. It expects what the outputs did; edit that to what they should do.\n\ntimezone = {}\n",
            quoted(zone)
        );
        for (tick, step) in &self.steps {
            _ = write!(text, "\n[[step]]\nat = {}\n{step}", self.span(*tick));
        }
        Ok(text)
    }
}

fn forced(controller: &Controller) -> impl Iterator<Item = String> {
    (controller.forces().held().iter()).map(|it| it.write.variable.path.clone())
}
