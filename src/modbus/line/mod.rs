//! What goes on one connection next, so that outputs come first and silent units starve nobody.
//!
//! A [`Line`] reads no clock and does no I/O. The driver tells it the time and what became of each
//! action, and the cells carry values to and from the scan. So a test can run hours of a bad line
//! in a moment.
//!
//! ```text
//!                      connected(Ok)                   next: Send
//!  ┌──────────────┐ ─────────────────► ┌──────┐ ─────────────────────► ┌──────────┐ replied, and
//!  │ disconnected │                    │ idle │                        │ in a job │ the job has
//!  └──────────────┘ ◄───────────────── └──────┘ ◄───────────────────── └──────────┘ more requests:
//!    connected(Err):   the connection   next: Wait,    replied, and     commands     next: Send
//!    every unit is     has ended, or    SendOneOff     the job is done  wait
//!    lost; back off    next: Disconnect
//! ```
//!
//! `unit.rs` and `output.rs` draw the states of each device and each output.

mod attempts;
mod jobs;
mod one_off;
mod outcome;
mod output;
mod polls;
mod report;
mod schedule;
mod sequence;
mod setup;
#[cfg(test)]
#[path = "../../../tests/unit/modbus/line/mod.rs"]
mod tests;
mod transaction;
mod unit;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use attempts::{Round, backoff};
use jobs::{Moment, Priority};
pub use one_off::{AskError, OneOff};
use outcome::Started;
use output::Output;
use schedule::Choice;
pub use sequence::{FirstStage, SafeSequence};
use unit::Unit;

use super::link::{Ending, Failure, Request};
use super::wiring::Wiring;
use crate::settings::devices::Link;
use crate::sorting::Ordered;

/// A name lookup and a handshake may need longer than a reply does.
const PATIENT_CONNECT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub struct Now {
    pub at: Instant,
    /// Only stamps readings and errors. Nothing is decided by it.
    pub wall: SystemTime,
}

#[derive(Clone)]
pub enum Command {
    /// These are its devices from now on.
    Adopt(Vec<Wiring>),
    Follow,
    GoSafe(FirstStage),
    /// The outputs of stopped programs go safe, and those of programs that run again follow them.
    FollowHolds(FirstStage),
    /// Only the outputs that are no longer mapped go safe.
    ReleaseUnmapped(FirstStage),
    /// Go safe, and do nothing else.
    ShutDown(FirstStage),
}

/// What outputs are driven by.
#[derive(Clone, Default)]
pub enum Drive {
    /// No request at all is sent.
    Halted,
    /// Devices are polled, and no output is written.
    #[default]
    Starting,
    Program,
    Safe(Arc<SafeSequence>),
    ShutDown(Arc<SafeSequence>),
}

pub enum Action {
    /// To be followed by [`Line::connected`].
    Connect {
        timeout: Duration,
    },
    /// To be followed by [`Line::replied`].
    Send(Exchange),
    /// The same, for the one-off request that was offered.
    SendOneOff,
    RefuseOneOff(AskError),
    Disconnect,
    /// Until then, unless a command comes or an output changes.
    Wait(Instant),
}

pub struct Exchange {
    pub unit: u8,
    pub request: Request,
    pub timeout: Duration,
}

pub struct Reply {
    pub result: Result<Vec<u16>, Failure>,
    /// A late reply may come until then.
    pub quiet_until: Instant,
    pub closed: Option<Closed>,
}

/// The end of a connection.
pub struct Closed {
    pub ending: Ending,
    /// How many it carried.
    pub answers: u64,
}

enum InProgress {
    Job { unit: usize, job: Box<Started> },
    OneOff { sent_at: Instant },
}

pub struct Line {
    link: Link,
    pause: Duration,
    units: Vec<Unit>,
    drive: Drive,
    round: Round,
    is_connected: bool,
    /// The connection was made with settings that a reload has replaced.
    is_outdated: bool,
    in_progress: Option<InProgress>,
    /// Those that came during a job.
    commands: Vec<Command>,
    /// Nothing is sent before this: a late reply may be coming, or connecting is backed off.
    free_at: Instant,
    /// Connections in a row that failed or gave no answer.
    fruitless: u32,
    /// No probe is sent before this while any unit answers.
    probes_at: Instant,
    /// A one-off request counts as due no sooner than this.
    one_offs_at: Instant,
}

impl Line {
    pub fn new(link: Link, drive: Drive, now: Instant) -> Self {
        Self {
            link,
            pause: Duration::ZERO,
            units: Vec::new(),
            drive,
            round: Round::default(),
            is_connected: false,
            is_outdated: false,
            in_progress: None,
            commands: Vec::new(),
            free_at: now,
            fruitless: 0,
            probes_at: now,
            one_offs_at: now,
        }
    }

    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The least silence before each request.
    pub fn pause(&self) -> Duration {
        self.pause
    }

    /// How many different unit numbers it has.
    pub fn unit_count(&self) -> usize {
        let numbers = self.units.iter().map(|unit| unit.plan.device.unit);
        numbers.collect::<HashSet<_>>().len()
    }

    fn is_shutting_down(&self) -> bool {
        matches!(self.drive, Drive::ShutDown(_))
    }

    /// It takes effect at the next call of [`Self::next`] that is not in the middle of a job.
    pub fn obey(&mut self, command: Command) {
        self.commands.push(command);
    }

    /// `scans` counts those that have completed.
    pub fn next(&mut self, now: Now, scans: u64, one_off: Option<&OneOff>) -> Action {
        if let Some(InProgress::Job { unit, job }) = &mut self.in_progress {
            let device = &self.units[*unit].plan.device;
            return match self.is_connected {
                true if now.at < self.free_at => Action::Wait(self.free_at),
                true => Action::Send(job.send(device, now.at)),
                false => Action::Connect {
                    timeout: device.timeout,
                },
            };
        }
        for command in std::mem::take(&mut self.commands) {
            self.apply(command, now.at);
        }
        self.units.iter_mut().for_each(|unit| unit.observe(now));
        if let Some(objection) = one_off.and_then(|one_off| self.objection_to(one_off)) {
            return Action::RefuseOneOff(objection);
        }
        let is_needless = one_off.is_none() && self.units.iter().all(Unit::is_finished);
        if (std::mem::take(&mut self.is_outdated) || is_needless) && self.is_connected {
            self.is_connected = false;
            return Action::Disconnect;
        }
        let moment = Moment {
            now: now.at,
            round: self.round,
            running: matches!(self.drive, Drive::Program),
            scans,
            shutting_down: self.is_shutting_down(),
        };
        match self.choose(&moment, one_off) {
            Choice::Wait(until) => Action::Wait(until),
            Choice::OneOff(timeout) if !self.is_connected => self.connect(timeout),
            Choice::Job(unit, _) if !self.is_connected => {
                self.connect(self.units[unit].plan.device.timeout)
            }
            Choice::OneOff(_) => {
                self.round.0 += 1;
                self.in_progress = Some(InProgress::OneOff { sent_at: now.at });
                Action::SendOneOff
            }
            Choice::Job(unit, job) => {
                self.round.0 += u64::from(job.priority == Priority::Routine);
                let Some(mut job) = self.units[unit].start(job.task, moment) else {
                    return Action::Wait(now.at);
                };
                let exchange = job.send(&self.units[unit].plan.device, now.at);
                let job = Box::new(job);
                self.in_progress = Some(InProgress::Job { unit, job });
                Action::Send(exchange)
            }
        }
    }

    fn connect(&self, timeout: Duration) -> Action {
        let timeout = match self.fruitless == 0 || self.is_shutting_down() {
            true => timeout,
            false => timeout.max(PATIENT_CONNECT),
        };
        Action::Connect { timeout }
    }

    /// A new connection says when it may first be used.
    pub fn connected(&mut self, result: Result<Instant, &Failure>, now: Now) {
        self.is_connected = result.is_ok();
        match result {
            Ok(quiet_until) => self.free_at = quiet_until,
            Err(why) => {
                self.in_progress = None;
                for unit in &mut self.units {
                    unit.report.failure(why, why.to_string(), now.wall);
                    unit.lose(why);
                }
                self.back_off(now.at);
            }
        }
    }

    pub fn replied(&mut self, reply: Reply, now: Now) {
        self.free_at = reply.quiet_until;
        let is_broken = matches!(reply.result, Err(Failure::Connection(_)));
        let mut tells_of_devices = true;
        match self.in_progress.take() {
            Some(InProgress::Job { unit, mut job }) => {
                let (began, device) = (job.moment.now, &mut self.units[unit]);
                let cost = reply.quiet_until.max(now.at) - began;
                match device.advance(&mut job, reply.result, now) {
                    None => self.in_progress = Some(InProgress::Job { unit, job }),
                    Some(outcome) => {
                        device.finish(&job, outcome, cost, now);
                        if device.is_lost() {
                            self.probes_at = began + self.probe_period(cost);
                        }
                    }
                }
            }
            Some(InProgress::OneOff { sent_at }) => {
                let end = reply.quiet_until.max(now.at);
                self.one_offs_at = end + (end - sent_at);
                // The silence of a unit that may not exist says nothing of the others.
                tells_of_devices = is_broken;
            }
            None => {}
        }
        if let Some(closed) = reply.closed {
            self.is_connected = false;
            if tells_of_devices {
                self.closed(&closed, now.at);
            }
        }
    }

    fn closed(&mut self, closed: &Closed, now: Instant) {
        match closed.answers {
            0 => self.back_off(now),
            _ => self.fruitless = 0,
        }
        // A device that closes after every reply would never get past its set-up.
        if closed.ending == Ending::Gone && closed.answers > 1 {
            self.units.iter_mut().for_each(Unit::assume_rebooted);
        }
    }

    fn back_off(&mut self, now: Instant) {
        let failures = if self.is_shutting_down() {
            0
        } else {
            self.fruitless
        };
        self.free_at = self.free_at.max(now + backoff(failures));
        self.fruitless = self.fruitless.saturating_add(1);
    }

    fn apply(&mut self, command: Command, now: Instant) {
        let outputs = self.units.iter_mut().flat_map(|unit| &mut unit.outputs);
        match command {
            Command::Adopt(wirings) => self.adopt(&wirings, now),
            Command::Follow => {
                outputs.for_each(Output::follow);
                self.drive = Drive::Program;
            }
            Command::GoSafe(stage) => {
                self.drive = Drive::Safe(Arc::clone(stage.sequence()));
                self.go_safe(&stage, now);
            }
            Command::ShutDown(stage) => {
                self.drive = Drive::ShutDown(Arc::clone(stage.sequence()));
                outputs.for_each(Output::shut_down);
                self.go_safe(&stage, now);
            }
            Command::FollowHolds(stage) => {
                let is_running = matches!(self.drive, Drive::Program);
                outputs.for_each(|output| output.follow_hold(&stage, is_running, now));
            }
            Command::ReleaseUnmapped(stage) => {
                for output in outputs.filter(|output| output.cell.is_unmapped()) {
                    output.go_safe(stage.sequence(), Some(&stage), now);
                }
            }
        }
    }

    fn go_safe(&mut self, stage: &FirstStage, now: Instant) {
        for unit in &mut self.units {
            for output in &mut unit.outputs {
                output.go_safe(stage.sequence(), Some(stage), now);
            }
            // No heartbeat is sent from now on, so none is refused.
            unit.heartbeat.attempts = Default::default();
        }
    }

    /// Whatever has the same cell as before carries on as it was.
    fn adopt(&mut self, wirings: &[Wiring], now: Instant) {
        let mut old_units = std::mem::take(&mut self.units);
        let mut old_outputs: HashMap<_, _> = (old_units.iter_mut())
            .flat_map(|unit| std::mem::take(&mut unit.outputs))
            .map(|output| (Arc::as_ptr(&output.cell), output))
            .collect();
        for wiring in wirings {
            let kept = (old_units.iter()).position(|unit| unit.report.is_of(&wiring.status));
            let mut unit = match kept {
                Some(index) => old_units.swap_remove(index),
                None => Unit::new(wiring, now),
            };
            unit.replan(wiring, now);
            for wired in &wiring.outputs {
                let kept = old_outputs.remove(&Arc::as_ptr(&wired.cell));
                let mut output = kept.unwrap_or_else(|| Output::new(wired, &self.drive, now));
                output.replan(wired.plan.clone());
                unit.outputs.push(output);
            }
            unit.outputs.order_by_key(|output| output.plan.slot);
            self.units.push(unit);
        }
        let devices = wirings.iter().map(|wiring| &wiring.plan.device);
        let longest_pause = devices.clone().map(|device| device.pause).max();
        self.pause = longest_pause.unwrap_or_default();
        let mut links = devices.map(|device| &*device.link);
        if let Some(link) = links.find(|link| **link != self.link) {
            self.is_outdated |= !self.link.connects_like(link);
            self.link = link.clone();
        }
    }
}
