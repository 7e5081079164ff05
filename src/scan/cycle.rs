//! One turn of the scan thread: gathers a step's inputs, and publishes what it leaves. In steady
//! state it allocates nothing.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant, SystemTime};

use super::changes::{MOST_READERS, Tap};
use super::loaded::Surroundings;
use super::pace::Deadlines;
use super::relay::{Exchange, MOST_REQUESTS, Relay};
use super::request::{Action, Refusal, Request};
use super::steady::SteadyClocks;
use super::step::{Carry, Clocks, Command, Controller, Downtime, Inputs, Order, PowerOn, Scan};
use super::tape::Beginning;
use super::{Loaded, NoGoodState, Plc, Restored, duration, nanos};
use crate::image::{Force, RunState, ScanStats};

/// How often the devices are looked at while the first scan waits for them.
const STARTING_CYCLE: Duration = Duration::from_millis(2);

pub struct Boot {
    /// The error says why there is no good state, and what to do.
    pub restored: Result<Restored, NoGoodState>,
    /// An operator's stop outlasts a restart.
    pub stopped: bool,
    pub wall_time_valid: bool,
}

pub struct Cycle {
    controller: Controller,
    surroundings: Surroundings,
    exchange: Arc<Exchange>,
    relay: Relay,
    /// Where the controller's monotonic clock counts from.
    epoch: Instant,
    clocks: SteadyClocks,
    requests: Vec<Request>,
    orders: Vec<Order>,
    /// The forces as snapshots show them, and which revision of the controller's that is.
    forces: (Arc<[Force]>, u64),
    stats: ScanStats,
    sequence: u64,
}

fn utc(time: SystemTime) -> i64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, nanos)
}

impl Cycle {
    pub fn new(loaded: Loaded, boot: Boot) -> std::io::Result<(Self, Plc)> {
        let Loaded {
            mut program,
            mut surroundings,
        } = loaded;
        let state = match &boot.restored {
            Err(NoGoodState(advice)) => RunState::NoGoodState(advice.as_str().into()),
            Ok(_) if boot.stopped => RunState::Stopped,
            Ok(_) => RunState::Starting,
        };
        let restored = boot.restored.as_ref().ok();
        if let Some(restored) = restored {
            program.memory_mut().copy_from_slice(&restored.memory);
        }
        let clock = restored.map_or(Duration::ZERO, |restored| restored.clock);
        let first = surroundings.snapshots.refill(|snapshot| {
            snapshot.memory.copy_from_slice(program.memory());
            snapshot.state = state.clone();
            snapshot.clock = clock;
            snapshot.wall_time_valid = boot.wall_time_valid;
        });
        let exchange = Arc::new(Exchange::new(Arc::clone(first)));
        let (relay, changes) = Relay::spawn(&exchange)?;
        let plc = Plc::new(Arc::clone(&exchange), changes);
        let saved_at = restored.and_then(|restored| restored.saved_at);
        let power_on = PowerOn {
            state,
            clock: nanos(clock),
            downtime: saved_at.map_or(Downtime::Unknown, |saved_at| Downtime::SinceSave {
                saved_at_utc: utc(saved_at),
                resumed: None,
            }),
            from_backup: restored.is_some_and(|restored| restored.from_backup),
        };
        let mut cycle = Self {
            controller: Controller::new(program, power_on),
            surroundings,
            exchange,
            relay,
            epoch: Instant::now(),
            clocks: SteadyClocks::default(),
            requests: Vec::with_capacity(MOST_REQUESTS),
            orders: Vec::with_capacity(MOST_REQUESTS),
            forces: (Arc::default(), 0),
            stats: ScanStats::default(),
            sequence: 0,
        };
        cycle.take_up_tape(Beginning::Start);
        Ok((cycle, plc))
    }

    pub fn has_ended(&self) -> bool {
        self.exchange.ended.load(Ordering::Acquire)
    }

    /// Whether a turn would publish nothing new but the time.
    pub fn is_idle(&self, now: Instant) -> bool {
        let monotonic = nanos(now.saturating_duration_since(self.epoch));
        let shown = &self.surroundings.snapshots.latest().health;
        !self.controller.takes_inputs(monotonic, &[])
            && self.controller.forces().is_idle()
            && self.exchange.asked.is_empty()
            && Arc::ptr_eq(shown, &self.exchange.health.load_full())
    }

    /// Takes requests and inputs, steps the controller, and publishes a snapshot.
    pub fn turn(&mut self, deadline: Instant, now: Instant) -> Deadlines {
        let monotonic = nanos(now.saturating_duration_since(self.epoch));
        self.take_requests(monotonic);
        let has_requests = !self.requests.is_empty();
        let monotonic = (self.clocks).monotonic(&self.controller, monotonic, has_requests);
        let Surroundings {
            port,
            field,
            snapshots,
            tape,
            ..
        } = &mut self.surroundings;
        field.ready = *self.controller.state() == RunState::Running || port.ready();
        if self.controller.takes_inputs(monotonic, &self.orders) {
            port.read_inputs(field);
        }
        let (wall_time, elapsed) = read_together(self.epoch);
        let ahead = utc(wall_time) - nanos(elapsed);
        let clocks = Clocks {
            monotonic,
            utc: self.clocks.utc(ahead),
            utc_valid: self.exchange.wall_time_valid.load(Ordering::Relaxed),
        };
        if let Some(tape) = tape {
            tape.orders(&self.orders);
        }
        let inputs = Inputs {
            clocks,
            field,
            orders: &mut self.orders,
        };
        let outputs = self
            .controller
            .step(inputs, Some(&snapshots.latest().memory));
        if let Some(Scan::Completed { .. }) = outputs.scan {
            let memory = self.controller.program().memory();
            self.exchange.messages.gather(memory, wall_time, now);
        }
        if let Some(scan) = outputs.scan {
            self.count(scan, deadline, now);
        }
        self.publish(now, wall_time, clocks.utc_valid);
        if outputs.save {
            self.exchange.save_wanted.store(true, Ordering::Release);
        }
        self.record(clocks, outputs.scan);
        self.answer_requests();
        self.relay.wake();
        self.deadlines(now)
    }

    fn record(&mut self, clocks: Clocks, scan: Option<Scan>) {
        let Surroundings { field, tape, .. } = &mut self.surroundings;
        let Some(tape) = tape else {
            return;
        };
        let wants_checkpoint = (self.exchange.checkpoint_wanted).swap(false, Ordering::SeqCst);
        if tape.step(&self.controller, (clocks, field), scan, wants_checkpoint) {
            (self.exchange.tape_is_urgent).store(true, Ordering::Release);
        }
    }

    fn take_up_tape(&mut self, began: Beginning) {
        if let Some(writer) = &mut self.surroundings.tape {
            writer.checkpoint(&self.controller, began);
            self.exchange.tapes.force_push(Arc::clone(&writer.tape));
            (self.exchange.tape_is_urgent).store(true, Ordering::Release);
        }
    }

    /// Carries out those that are not the controller's, and lists the rest as its orders.
    fn take_requests(&mut self, now: i64) {
        let mut requests = std::mem::take(&mut self.requests);
        let room = MOST_REQUESTS - self.exchange.answered.len();
        requests.extend(std::iter::from_fn(|| self.exchange.asked.pop()).take(room));
        // These go first, so that no order is aimed at a replaced program.
        for request in &mut requests {
            request.outcome = match &mut request.action {
                Action::Swap { next, carry } => self.swap(next, carry, now),
                Action::Rewire(port) => {
                    std::mem::swap(port, &mut self.surroundings.port);
                    Ok(())
                }
                Action::Watch(tap) => self.add_tap(tap),
                Action::Order { .. } => Ok(()),
            };
        }
        for request in &mut requests {
            let Action::Order {
                catalog,
                command,
                by,
            } = &mut request.action
            else {
                continue;
            };
            let running = self.controller.program().catalog();
            if catalog
                .as_ref()
                .is_some_and(|own| !Arc::ptr_eq(own, running))
            {
                request.outcome = Err(Refusal::Reloaded);
            } else {
                let command = std::mem::replace(command, Command::Stop);
                let (outcome, by) = (Ok(()), by.clone());
                self.orders.push(Order {
                    command,
                    outcome,
                    by,
                });
            }
        }
        self.requests = requests;
    }

    /// Each order goes back into its request, to be freed on another thread.
    fn answer_requests(&mut self) {
        let mut orders = self.orders.drain(..);
        for mut request in self.requests.drain(..) {
            if let (Action::Order { command, .. }, Ok(())) = (&mut request.action, &request.outcome)
                && let Some(order) = orders.next()
            {
                (*command, request.outcome) = (order.command, order.outcome);
            }
            let answered = self.exchange.answered.push(request);
            assert!(answered.is_ok(), "no more were taken than would fit");
        }
    }

    fn swap(&mut self, next: &mut Loaded, carry: &mut Carry, now: i64) -> Result<(), Refusal> {
        let Surroundings { port, field, .. } = &mut next.surroundings;
        port.read_inputs(field);
        let began = match &mut self.surroundings.tape {
            Some(tape) => {
                tape.checkpoint(&self.controller, Beginning::CarriedOn);
                Beginning::Reload
            }
            // The recorder has been off.
            None => Beginning::Gap,
        };
        let reloaded = (self.controller).reload(&mut next.program, carry, field, now);
        reloaded.map_err(|fault| Refusal::WouldFault(Arc::new(fault)))?;
        std::mem::swap(&mut self.surroundings, &mut next.surroundings);
        self.take_up_tape(began);
        self.stats.reloads += 1;
        Ok(())
    }

    fn add_tap(&mut self, tap: &mut Option<Tap>) -> Result<(), Refusal> {
        let taps = &mut self.surroundings.taps;
        if taps.len() == MOST_READERS {
            return Err(Refusal::TooManyReaders(MOST_READERS));
        }
        let running = self.controller.program().catalog();
        if tap.as_ref().is_some_and(|tap| !tap.is_of(running)) {
            return Err(Refusal::Reloaded);
        }
        taps.extend(tap.take());
        Ok(())
    }

    fn count(&mut self, scan: Scan, deadline: Instant, began: Instant) {
        let stats = &mut self.stats;
        (stats.lateness).record(began.saturating_duration_since(deadline));
        match scan {
            Scan::Completed { skipped, faults } => {
                stats.faults += faults;
                stats.duration.record(began.elapsed());
                stats.overruns += skipped;
                stats.scans += 1;
            }
            Scan::Faulted => stats.faults += 1,
        }
    }

    fn deadlines(&self, now: Instant) -> Deadlines {
        let controller = &self.controller;
        let idle = |step| Deadlines {
            first: now + step,
            step,
        };
        match controller.state() {
            RunState::Running => Deadlines {
                first: self.epoch + duration(controller.next_scan()),
                step: duration(controller.tick()),
            },
            RunState::Starting => idle(STARTING_CYCLE),
            _ => idle(duration(controller.shortest_interval()).max(STARTING_CYCLE)),
        }
    }

    fn publish(&mut self, now: Instant, wall_time: SystemTime, wall_time_valid: bool) {
        let (controller, forces) = (&self.controller, self.controller.forces());
        if self.forces.1 != forces.revision {
            let shown = forces.held().iter().map(|force| Force {
                variable: force.write.variable.clone(),
                bytes: force.write.bytes.clone(),
                until: self.epoch + duration(force.until),
            });
            self.forces = (shown.collect(), forces.revision);
        }
        let Surroundings {
            port,
            field,
            snapshots,
            taps,
            ..
        } = &mut self.surroundings;
        self.sequence += 1;
        self.stats.cycle = duration(controller.shortest_interval());
        let snapshot = snapshots.refill(|snapshot| {
            (snapshot.memory).copy_from_slice(controller.program().memory());
            snapshot.sequence = self.sequence;
            snapshot.state = controller.state().clone();
            if let Some(faults) = controller.program_faults() {
                snapshot.program_faults = Arc::clone(faults);
            }
            snapshot.clock = duration(controller.clock());
            snapshot.wall_time = wall_time;
            snapshot.wall_time_valid = wall_time_valid;
            snapshot.taken = now;
            snapshot.stats = self.stats;
            snapshot.field.devices.clone_from(&field.status.devices);
            snapshot.field.inputs.clone_from(&field.status.inputs);
            snapshot.field.outputs.clone_from(&field.status.outputs);
            snapshot.forces = Arc::clone(&self.forces.0);
            forces.unforced(&mut snapshot.unforced);
            snapshot.made_safe = Arc::clone(&forces.made_safe);
            snapshot.health = self.exchange.health.load_full();
        });
        self.exchange.snapshot.store(Arc::clone(snapshot));
        port.write_outputs(snapshot);

        // The outputs are on their way before any time is spent on a reader.
        let spent = &self.exchange.spent_taps;
        while let Some(index) = taps.iter().position(Tap::is_abandoned) {
            if let Err(tap) = spent.push(taps.swap_remove(index)) {
                taps.push(tap);
                break;
            }
        }
        taps.iter_mut().for_each(|tap| tap.record(snapshot));
    }
}

/// A pause between the two readings would pass for a step of the wall clock, so it tries again.
fn read_together(epoch: Instant) -> (SystemTime, Duration) {
    let before = epoch.elapsed();
    let (wall_time, after) = (SystemTime::now(), epoch.elapsed());
    match after - before < Duration::from_millis(1) {
        true => (wall_time, after),
        false => (SystemTime::now(), epoch.elapsed()),
    }
}
