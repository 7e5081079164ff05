//! Runs the tasks that are due at a given time on the PLC clock, be it real or virtual.

use std::time::Duration;

use crate::engine::Engine;
use crate::image::{Fault, SystemValue};
use crate::scan::nanos;
use crate::scan::tape::{Malformed, Sink, Source};
use crate::sorting::Ordered;
use crate::st::Task;

/// What is done between the parts of a scan. Reaching the state takes several dependent loads,
/// which a short scan cannot afford to make for nothing.
pub(super) trait Between {
    #[inline]
    fn before_task(&mut self, _clock: i64, _memory: &mut [u8]) {}
    /// Whether it is to run now, though its task is not due.
    #[inline]
    fn is_out_of_turn(&self, _entry: usize) -> bool {
        false
    }
    #[inline]
    fn run(&mut self, entry: usize, engine: &mut Engine) -> Result<(), Fault> {
        engine.run(entry)
    }
}

/// Is shown each entry that runs, with the image just before it (false) and just after (true).
pub type Probe<'a> = Option<&'a mut dyn FnMut(usize, bool, &[u8])>;

#[inline]
pub(super) fn run_probed(
    entry: usize,
    engine: &mut Engine,
    probe: &mut Probe,
) -> Result<(), Fault> {
    let Some(probe) = probe else {
        return engine.run(entry);
    };
    probe(entry, false, engine.state());
    engine.run(entry)?;
    probe(entry, true, engine.state());
    Ok(())
}

/// Times are nanoseconds on the PLC clock.
pub struct Runner {
    engine: Engine,
    /// Most urgent first.
    tasks: Vec<Scheduled>,
    tick: i64,
}

struct Scheduled {
    name: String,
    /// For a task with only a trigger, how often that is looked at.
    interval: i64,
    periodic: bool,
    trigger: Option<Trigger>,
    due: i64,
    entries: Vec<usize>,
}

struct Trigger {
    address: usize,
    was_on: bool,
}

impl Runner {
    /// Every task is first due at zero. `cycle` serves those with no interval of their own.
    pub fn new(engine: Engine, tasks: &[Task], cycle: Duration) -> Self {
        let mut by_urgency: Vec<_> = tasks.iter().collect();
        by_urgency.order_by_key(|task| task.priority);
        let schedule = |task: &Task| {
            let interval = task.interval.filter(|interval| !interval.is_zero());
            Scheduled {
                name: task.name.clone(),
                interval: nanos(interval.unwrap_or(cycle)).max(1),
                periodic: interval.is_some() || task.trigger.is_none(),
                trigger: task.trigger.map(|address| Trigger {
                    address: address as usize,
                    was_on: false,
                }),
                due: 0,
                entries: task.entries.clone(),
            }
        };
        let tasks: Vec<_> = by_urgency.into_iter().map(schedule).collect();
        let tick = tasks
            .iter()
            .map(|task| task.interval)
            .reduce(common_divisor);
        let tick = tick.unwrap_or(nanos(cycle).max(1));
        Self {
            engine,
            tasks,
            tick,
        }
    }

    pub fn state(&self) -> &[u8] {
        self.engine.state()
    }

    pub fn state_mut(&mut self) -> &mut [u8] {
        self.engine.state_mut()
    }

    /// The longest step of the clock that meets every task's deadlines.
    pub(super) fn tick(&self) -> i64 {
        self.tick
    }

    pub(super) fn shortest_interval(&self) -> i64 {
        let shortest = self.tasks.iter().map(|task| task.interval).min();
        shortest.unwrap_or(self.tick)
    }

    pub(super) fn next_due(&self) -> i64 {
        self.tasks.iter().map(|task| task.due).min().unwrap_or(0)
    }

    /// Makes every task due at `clock`.
    pub(super) fn restart_at(&mut self, clock: i64) {
        self.tasks.iter_mut().for_each(|task| task.due = clock);
    }

    /// Takes over from the program that ran before a reload. Tasks that it had keep their rhythm,
    /// others are due at `clock`, and no trigger fires for having been on already.
    pub(super) fn follow(&mut self, earlier: &Self, clock: i64) {
        for task in &mut self.tasks {
            let mut same = earlier
                .tasks
                .iter()
                .filter(|old| old.interval == task.interval);
            let same = same.find(|old| old.name.eq_ignore_ascii_case(&task.name));
            task.due = same.map_or(clock, |old| old.due);
            if let Some(trigger) = &mut task.trigger {
                trigger.was_on = self.engine.state()[trigger.address] != 0;
            }
        }
    }

    pub(super) fn save(&self, out: &mut dyn Sink) {
        out.count(self.tasks.len());
        for task in &self.tasks {
            out.text(&task.name);
            out.signed(task.interval);
            out.signed(task.due);
            out.flag(task.trigger.as_ref().is_some_and(|it| it.was_on));
        }
    }

    /// Tasks that were not saved are as after a reload at `clock`.
    pub(super) fn restore(&mut self, source: &mut Source, clock: i64) -> Result<(), Malformed> {
        let mut saved = source.list(|it| Ok((it.text()?, it.time()?, it.time()?, it.flag()?)))?;
        for task in &mut self.tasks {
            let same = (saved.iter())
                .position(|it| it.0.eq_ignore_ascii_case(&task.name) && it.1 == task.interval);
            let same = same.map(|place| saved.remove(place));
            task.due = same.map_or(clock, |it| it.2);
            if let Some(trigger) = &mut task.trigger {
                let is_on = self.engine.state()[trigger.address] != 0;
                trigger.was_on = same.map_or(is_on, |it| it.3);
            }
        }
        Ok(())
    }

    pub(super) fn forget_triggers(&mut self) {
        for trigger in self.tasks.iter_mut().flat_map(|task| &mut task.trigger) {
            trigger.was_on = false;
        }
    }

    pub(super) fn trigger_has_changed(&self) -> bool {
        let mut triggers = self.tasks.iter().flat_map(|task| &task.trigger);
        triggers.any(|trigger| (self.state()[trigger.address] != 0) != trigger.was_on)
    }

    /// Runs one scan. Returns how many runs were skipped because `clock` has passed them by.
    /// After a fault the state is half done.
    #[inline]
    pub(super) fn run_due(&mut self, clock: i64, between: &mut impl Between) -> Result<u64, Fault> {
        let Self { engine, tasks, .. } = self;
        let mut skipped = 0;
        engine.begin_scan();
        for task in tasks {
            let state = engine.state_mut();
            if task.take_turn(clock, state, &mut skipped) {
                task.begin(clock, state, between);
                task.run(engine, between)?;
                continue;
            }
            for &entry in &task.entries {
                if between.is_out_of_turn(entry) && task.runs_by_clock(engine.state()) {
                    task.begin(clock, engine.state_mut(), between);
                    between.run(entry, engine)?;
                }
            }
        }
        Ok(skipped)
    }

    /// Runs either the tasks that the clock drives or those that wait for a trigger, out of turn.
    pub(super) fn run_once(
        &mut self,
        clock: i64,
        triggered: bool,
        between: &mut impl Between,
    ) -> Result<(), Fault> {
        let Self { engine, tasks, .. } = self;
        engine.begin_scan();
        for task in tasks {
            let state = engine.state_mut();
            if triggered != task.runs_by_clock(state) {
                task.begin(clock, state, between);
                task.run(engine, between)?;
            }
        }
        Ok(())
    }
}

impl Scheduled {
    /// A trigger that is on suspends the interval.
    fn runs_by_clock(&self, state: &[u8]) -> bool {
        self.periodic && (self.trigger.as_ref()).is_none_or(|on| state[on.address] == 0)
    }

    #[inline]
    fn begin(&self, clock: i64, state: &mut [u8], between: &mut impl Between) {
        between.before_task(clock, state);
        SystemValue::Clock.set(state, clock);
        SystemValue::Cycle.set(state, self.interval);
    }

    #[inline]
    fn run(&self, engine: &mut Engine, between: &mut impl Between) -> Result<(), Fault> {
        for &entry in &self.entries {
            between.run(entry, engine)?;
        }
        Ok(())
    }

    #[inline]
    fn take_turn(&mut self, clock: i64, state: &[u8], skipped: &mut u64) -> bool {
        let is_due = clock >= self.due;
        if is_due {
            let late = clock - self.due;
            let missed = if late < self.interval {
                0
            } else {
                late / self.interval
            };
            self.due = self
                .due
                .saturating_add((missed + 1).saturating_mul(self.interval));
            *skipped += if self.periodic {
                missed.unsigned_abs()
            } else {
                0
            };
        }
        let Some(trigger) = &mut self.trigger else {
            return is_due;
        };
        // The standard suspends a task's interval while its SINGLE input is on.
        let is_on = state[trigger.address] != 0;
        let was_on = std::mem::replace(&mut trigger.was_on, is_on);
        if is_on {
            !was_on
        } else {
            is_due && self.periodic
        }
    }
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
