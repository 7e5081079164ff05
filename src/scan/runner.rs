//! Runs the tasks that are due at a given time on the PLC clock, be it real or virtual.

use std::time::Duration;

use super::{duration, nanos};
use crate::engine::Engine;
use crate::image::{Fault, SystemValue};
use crate::st::Task;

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
        by_urgency.sort_by_key(|task| task.priority);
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
    pub fn tick(&self) -> i64 {
        self.tick
    }

    pub(super) fn shortest_interval(&self) -> Duration {
        let shortest = self.tasks.iter().map(|task| task.interval).min();
        duration(shortest.unwrap_or(self.tick))
    }

    pub(super) fn next_due(&self) -> i64 {
        self.tasks.iter().map(|task| task.due).min().unwrap_or(0)
    }

    /// Makes every task due at `clock`.
    pub fn restart_at(&mut self, clock: i64) {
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

    /// Runs one scan, calling `after_program` with the state after each program. Returns how many
    /// runs were skipped because `clock` has passed them by. After a fault the state is half done.
    #[inline]
    pub fn run_due(
        &mut self,
        clock: i64,
        mut after_program: impl FnMut(&mut [u8]),
    ) -> Result<u64, Fault> {
        self.scan(clock, |_| {}, |engine| after_program(engine.state_mut()))
    }

    /// As `run_due`, calling `prepare` with the state before each task. Reaching the state takes
    /// several dependent loads, which a short scan cannot afford to make twice.
    #[inline]
    pub fn run_prepared(
        &mut self,
        clock: i64,
        prepare: impl FnMut(&mut [u8]),
    ) -> Result<u64, Fault> {
        self.scan(clock, prepare, |_| {})
    }

    #[inline]
    fn scan(
        &mut self,
        clock: i64,
        mut prepare: impl FnMut(&mut [u8]),
        mut after_program: impl FnMut(&mut Engine),
    ) -> Result<u64, Fault> {
        let Self { engine, tasks, .. } = self;
        let mut skipped = 0;
        engine.begin_scan();
        for task in tasks {
            let state = engine.state_mut();
            if !task.take_turn(clock, state, &mut skipped) {
                continue;
            }
            prepare(state);
            SystemValue::Clock.set(state, clock);
            SystemValue::Cycle.set(state, task.interval);
            for entry in &task.entries {
                engine.run(*entry)?;
                after_program(engine);
            }
        }
        Ok(skipped)
    }
}

impl Scheduled {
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
