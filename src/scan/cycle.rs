//! One turn of the scan cycle, and the run state. In steady state it allocates nothing.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant, SystemTime};

use super::downtime::Downtime;
use super::forces::Forces;
use super::pace::Deadlines;
use super::relay::{Exchange, MOST_REQUESTS, Relay};
use super::request::{Action, Carry, Refusal, Request};
use super::{Loaded, Plc, Restored, duration, nanos};
use crate::image::{Fault, RunState, ScanStats, SystemValue};

/// How often the devices are looked at while the first scan waits for them.
const STARTING_CYCLE: Duration = Duration::from_millis(2);

pub struct Boot {
    /// The error says why there is no good state, and what to do.
    pub restored: Result<Restored, String>,
    /// An operator's stop outlasts a restart.
    pub stopped: bool,
    pub wall_time_valid: bool,
}

pub struct Cycle {
    loaded: Loaded,
    exchange: Arc<Exchange>,
    relay: Relay,
    state: RunState,
    forces: Forces,
    requests: Vec<Request>,
    stats: ScanStats,
    sequence: u64,
    /// The PLC clock at the last completed scan, in nanoseconds.
    clock: i64,
    /// While running: a moment, and what the PLC clock read then.
    origin: (Instant, i64),
    last_scan: Option<Instant>,
    first_scan: bool,
    from_backup: bool,
    downtime: Downtime,
}

impl Cycle {
    pub fn new(mut loaded: Loaded, boot: Boot) -> std::io::Result<(Self, Plc)> {
        let state = match &boot.restored {
            Err(advice) => RunState::NoGoodState(advice.as_str().into()),
            Ok(_) if boot.stopped => RunState::Stopped,
            Ok(_) => RunState::Starting,
        };
        let restored = boot.restored.as_ref().ok();
        if let Some(restored) = restored {
            loaded.runner.state_mut().copy_from_slice(&restored.memory);
        }
        let clock = restored.map_or(Duration::ZERO, |restored| restored.clock);
        let first = loaded.snapshots.refill(|snapshot| {
            snapshot.memory.copy_from_slice(loaded.runner.state());
            snapshot.state = state.clone();
            snapshot.clock = clock;
            snapshot.wall_time_valid = boot.wall_time_valid;
        });
        let exchange = Arc::new(Exchange::new(Arc::clone(first)));
        let (relay, changes) = Relay::spawn(&exchange)?;
        let plc = Plc::new(Arc::clone(&exchange), changes);
        let saved_at = restored.and_then(|restored| restored.saved_at);
        let cycle = Self {
            loaded,
            exchange,
            relay,
            state,
            forces: Forces::default(),
            requests: Vec::with_capacity(MOST_REQUESTS),
            stats: ScanStats::default(),
            sequence: 0,
            clock: nanos(clock),
            origin: (Instant::now(), 0),
            last_scan: None,
            first_scan: true,
            from_backup: restored.is_some_and(|restored| restored.from_backup),
            downtime: Downtime::SinceSave {
                saved_at,
                resumed: None,
            },
        };
        Ok((cycle, plc))
    }

    pub fn has_ended(&self) -> bool {
        self.exchange.ended.load(Ordering::Acquire)
    }

    /// Takes requests and inputs, runs the programs that are due, and publishes a snapshot.
    pub fn turn(&mut self, deadline: Instant, now: Instant) -> Deadlines {
        let mut requests = std::mem::take(&mut self.requests);
        let room = MOST_REQUESTS - self.exchange.answered.len();
        requests.extend(std::iter::from_fn(|| self.exchange.asked.pop()).take(room));
        // Changes go last, so that none is undone by a restart or aimed at a replaced program.
        for changes in [false, true] {
            for Request {
                action, outcome, ..
            } in &mut requests
            {
                if matches!(action, Action::Change { .. }) == changes {
                    *outcome = self.obey(action, now);
                }
            }
        }
        if self.state == RunState::Starting && self.loaded.port.ready() {
            self.begin_running(now);
        }
        let Loaded {
            runner, catalog, ..
        } = &mut self.loaded;
        let expired = self
            .forces
            .release(catalog, runner.state_mut(), |force| force.until <= now);

        let wall_time = SystemTime::now();
        let clock = self.clock_at(now);
        if self.state != RunState::Running {
            self.take_inputs();
        } else if clock >= self.loaded.runner.next_due() {
            self.stats
                .lateness
                .record(now.saturating_duration_since(deadline));
            self.scan_or_roll_back(clock, now, wall_time, expired || !requests.is_empty());
        } else {
            // Between the scans of a slow task, the inputs stay those that its outputs came from.
            self.forces.hold(self.loaded.runner.state_mut());
        }
        self.publish(now, wall_time);

        for request in requests.drain(..) {
            let answered = self.exchange.answered.push(request);
            assert!(answered.is_ok(), "no more were taken than would fit");
        }
        self.requests = requests;
        self.relay.wake();
        self.deadlines(now)
    }

    fn obey(&mut self, action: &mut Action, now: Instant) -> Result<(), Refusal> {
        let Loaded {
            runner, catalog, ..
        } = &mut self.loaded;
        match (action, &self.state) {
            (
                Action::Change {
                    catalog: theirs, ..
                },
                _,
            ) if !Arc::ptr_eq(theirs, catalog) => return Err(Refusal::Reloaded),
            (Action::Change { change, .. }, _) => {
                return change.apply(&mut self.forces, catalog, runner.state_mut());
            }
            (Action::Swap { next, carry }, _) => self.swap(next, carry, now),
            (Action::Start, RunState::NoGoodState(advice)) => {
                return Err(Refusal::NoGoodState(Arc::clone(advice)));
            }
            (Action::Start, RunState::Stopped | RunState::Faulted(_)) => {
                self.state = RunState::Starting
            }
            (Action::Restart, RunState::Faulted(_)) => {
                self.loaded.forget_unretained();
                self.state = RunState::Starting;
            }
            (Action::Stop, RunState::NoGoodState(_)) | (Action::Start | Action::Restart, _) => {}
            (Action::Stop, _) => self.state = RunState::Stopped,
        }
        Ok(())
    }

    fn swap(&mut self, next: &mut Loaded, carry: &mut Carry, now: Instant) {
        let clock = self.clock_at(now);
        let old = &mut self.loaded;
        self.forces
            .carry_over(&old.catalog, old.runner.state_mut(), &next.catalog);
        carry(old.runner.state(), next.runner.state_mut());
        next.runner.follow(&old.runner, clock);
        next.port
            .read_inputs(next.runner.state_mut(), &mut next.field);
        std::mem::swap(old, next);
        // The new program's ticks count from here.
        self.origin = (self.origin.0 + duration(clock - self.origin.1), clock);
        self.stats.reloads += 1;
    }

    fn begin_running(&mut self, now: Instant) {
        self.state = RunState::Running;
        self.origin = (now, self.clock);
        self.loaded.runner.restart_at(self.clock);
        self.first_scan = true;
        self.downtime.resume(now, self.last_scan);
    }

    /// The time of the last tick, so that timers do not see the thread's jitter.
    fn clock_at(&self, now: Instant) -> i64 {
        if self.state != RunState::Running {
            return self.clock;
        }
        let elapsed = nanos(now.saturating_duration_since(self.origin.0));
        self.origin
            .1
            .saturating_add(elapsed - elapsed % self.loaded.runner.tick())
    }

    fn deadlines(&self, now: Instant) -> Deadlines {
        let runner = &self.loaded.runner;
        let idle = |step| Deadlines {
            first: now + step,
            step,
        };
        match self.state {
            RunState::Running => Deadlines {
                first: self.origin.0 + duration(runner.next_due().saturating_sub(self.origin.1)),
                step: duration(runner.tick()),
            },
            RunState::Starting => idle(STARTING_CYCLE),
            _ => idle(runner.shortest_interval().max(STARTING_CYCLE)),
        }
    }

    fn take_inputs(&mut self) {
        let Loaded {
            runner,
            port,
            field,
            ..
        } = &mut self.loaded;
        port.read_inputs(runner.state_mut(), field);
        self.forces.hold(runner.state_mut());
    }

    /// `changed` says that the last snapshot no longer is the state to go back to.
    fn scan_or_roll_back(
        &mut self,
        clock: i64,
        now: Instant,
        wall_time: SystemTime,
        changed: bool,
    ) {
        if changed {
            self.loaded
                .before_scan
                .copy_from_slice(self.loaded.runner.state());
        }
        self.take_inputs();
        let Err(fault) = self.scan(clock, now, wall_time) else {
            return;
        };
        let Loaded {
            runner,
            snapshots,
            before_scan,
            ..
        } = &mut self.loaded;
        runner.state_mut().copy_from_slice(if changed {
            before_scan
        } else {
            &snapshots.latest().memory
        });
        self.take_inputs();
        self.state = RunState::Faulted(Arc::new(fault));
        self.stats.faults += 1;
    }

    fn scan(&mut self, clock: i64, now: Instant, wall_time: SystemTime) -> Result<(), Fault> {
        let Loaded { runner, wall, .. } = &mut self.loaded;
        let memory = runner.state_mut();
        let valid = self.exchange.wall_time_valid.load(Ordering::Relaxed);
        let since_1970 = wall_time.duration_since(SystemTime::UNIX_EPOCH);
        wall.show(memory, since_1970.map_or(0, nanos), valid);
        let downtime = self.downtime.known(now, valid.then_some(wall_time));
        SystemValue::Downtime.set(memory, downtime.map_or(0, nanos));
        SystemValue::DowntimeKnown.set(memory, downtime.is_some());
        SystemValue::FirstScan.set(memory, self.first_scan);
        SystemValue::FromBackup.set(memory, self.from_backup);

        self.stats.overruns += runner.run_due(clock, |memory| self.forces.hold(memory))?;
        self.stats.duration.record(now.elapsed());
        self.stats.scans += 1;
        self.clock = clock;
        self.last_scan = Some(now);
        self.first_scan = false;
        Ok(())
    }

    fn publish(&mut self, now: Instant, wall_time: SystemTime) {
        let Loaded {
            runner,
            port,
            field,
            snapshots,
            ..
        } = &mut self.loaded;
        self.sequence += 1;
        self.stats.cycle = runner.shortest_interval();
        let snapshot = snapshots.refill(|snapshot| {
            snapshot.memory.copy_from_slice(runner.state());
            snapshot.sequence = self.sequence;
            snapshot.state = self.state.clone();
            snapshot.clock = duration(self.clock);
            snapshot.wall_time = wall_time;
            snapshot.wall_time_valid = self.exchange.wall_time_valid.load(Ordering::Relaxed);
            snapshot.taken = now;
            snapshot.stats = self.stats;
            snapshot.field.devices.clone_from(&field.devices);
            snapshot.field.inputs.clone_from(&field.inputs);
            snapshot.forces = Arc::clone(self.forces.list());
            snapshot.health = self.exchange.health.load_full();
        });
        self.exchange.snapshot.store(Arc::clone(snapshot));
        port.write_outputs(snapshot);
    }
}
