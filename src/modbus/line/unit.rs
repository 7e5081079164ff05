//! One device on a line, and whether it answers.
//!
//! ```text
//!  ┌─────────┐  any answer  ┌───────────┐  no answer to `retries` + 1 requests  ┌──────┐
//!  │ Unknown │ ───────────► │ Answering │ ────────────────────────────────────► │ Lost │
//!  └─────────┘              └───────────┘ ◄──────────────────────────────────── └──────┘
//!       │                                  an answer to a probe: `setup` and       ▲
//!       │                                  every output are written again          │
//!       └───────────── no answer to its first poll, or no connection ──────────────┘
//! ```
//!
//! A refusal is an answer. A lost unit gets only probes.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::Now;
use super::attempts::{Attempts, Round};
use super::output::Output;
use super::polls::Polls;
use super::report::Report;
use super::setup::Setup;
use super::transaction::LearntModes;
use crate::modbus::link::Failure;
use crate::modbus::plan::Plan;
use crate::modbus::wiring::Wiring;
use crate::settings::devices::{Block, Table};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Health {
    Unknown,
    Answering,
    Lost,
}

pub struct Unit {
    pub plan: Arc<Plan>,
    pub health: Health,
    pub polls: Polls,
    /// Sorted by slot.
    pub outputs: Vec<Output>,
    /// Among its mapped outputs.
    pub has_coil: bool,
    pub report: Report,
    pub learnt: LearntModes,
    pub setup: Setup,
    pub heartbeat: Heartbeat,
    /// Requests in a row with no answer.
    pub unanswered: u32,
    pub failed_at: Option<Instant>,
    pub probe_at: Instant,
    pub ping_at: Instant,
    /// The output whose turn it is.
    pub next_ping: usize,
    is_removed: bool,
    is_preview: bool,
}

pub struct Heartbeat {
    pub attempts: Attempts,
    pub due: Instant,
    /// The count of scans at the last beat.
    pub scans: u64,
    pub sent_in: Option<Round>,
    pub count: u16,
}

impl Unit {
    pub fn new(wiring: &Wiring, now: Instant) -> Self {
        Self {
            plan: Arc::clone(&wiring.plan),
            health: Health::Unknown,
            polls: Polls::new(wiring, now),
            outputs: Vec::new(),
            has_coil: false,
            report: Report::new(&wiring.plan.device.name, Arc::clone(&wiring.status)),
            learnt: LearntModes::default(),
            setup: Setup::default(),
            heartbeat: Heartbeat {
                attempts: Attempts::default(),
                due: now,
                scans: 0,
                sent_in: None,
                count: 0,
            },
            unanswered: 0,
            failed_at: None,
            probe_at: now,
            ping_at: now + wiring.plan.device.poll,
            next_ping: 0,
            is_removed: false,
            is_preview: wiring.is_preview,
        }
    }

    pub fn replan(&mut self, wiring: &Wiring, now: Instant) {
        let device = &wiring.plan.device;
        if self.plan.device.setup != device.setup {
            self.setup = Setup::default();
        }
        if device.heartbeat.is_none() {
            self.heartbeat.attempts = Attempts::default();
        }
        self.plan = Arc::clone(&wiring.plan);
        self.is_removed = wiring.is_removed || !device.enabled;
        let mut tables = (self.plan.outputs.iter()).map(|output| output.slot.block.table);
        self.has_coil = tables.any(|table| table == Table::Coil);
        self.heartbeat.due = self.heartbeat.due.min(now);
        self.ping_at = self.ping_at.min(now + device.poll);
        self.polls.replan(wiring, now);
        if self.is_lost() {
            self.polls.lost();
        }
    }

    pub fn is_lost(&self) -> bool {
        self.health == Health::Lost
    }

    /// It has left the settings or is disabled, and none of its outputs needs making safe any more.
    pub fn is_finished(&self) -> bool {
        self.is_removed && self.outputs.iter().all(Output::is_left_alone)
    }

    /// The outputs that start within a block.
    pub fn outputs_in(&self, block: Block) -> Range<usize> {
        let before = |end: u32| {
            self.outputs.partition_point(|output| {
                let own = output.plan.slot.block;
                (own.table, u32::from(own.address)) < (block.table, end)
            })
        };
        before(block.address.into())..before(block.end())
    }

    /// Catches up with the scan and the clock, and publishes the device's state.
    pub fn observe(&mut self, now: Now) {
        let lost = self.is_lost();
        for output in &mut self.outputs {
            output.observe(now, lost, &mut self.report);
        }
        // The program is told only once it has fresh values to go with the news.
        if self.health == Health::Answering
            && !self.report.status.online
            && self.polls.all_settled()
        {
            self.report.status.online = true;
            if !self.is_preview {
                let place = self.plan.device.location();
                tracing::info!("device {} is online ({place})", self.report.name);
            }
        }
        self.report.status.pending_outputs = self.pending_outputs(now.at);
        let stuck = self.outputs.iter().filter(|output| output.is_stuck());
        let unarmed = self.setup.refusals() + usize::from(self.heartbeat.attempts.is_refused());
        self.report.status.stuck_outputs = (stuck.count() + unarmed) as u32;
        self.report.publish(lost || self.report.status.online);
    }

    /// The device may have been switched off and on.
    pub fn assume_rebooted(&mut self) {
        self.setup.start_again();
        self.outputs.iter_mut().for_each(Output::write_again);
    }

    pub fn answered(&mut self, now: Now) {
        if self.is_lost() {
            // Whatever the program did during the probe is stale too.
            self.observe(now);
            self.assume_rebooted();
            self.outputs.iter_mut().for_each(Output::device_returned);
            self.polls.resume(now.at);
        }
        (self.health, self.unanswered, self.failed_at) = (Health::Answering, 0, None);
    }

    /// Follows each try that finds it silent.
    pub fn lose(&mut self, why: &Failure) {
        self.outputs.iter_mut().for_each(Output::device_is_silent);
        if !self.is_lost() {
            if !self.is_preview {
                let (name, place) = (&self.report.name, self.plan.device.location());
                tracing::warn!(
                    journalled = true,
                    "device {name} is offline ({place}): {why}"
                );
            }
            self.health = Health::Lost;
            self.report.status.online = false;
            self.polls.lost();
        }
    }
}
