//! One output: what should be written next, and what the device is known to hold.
//!
//! ```text
//!  ┌───────────┐ first scan ┌───────────┐ ◄────────────── start, from any state
//!  │ Untouched │ ─────────► │ Following │
//!  └───────────┘            └───────────┘
//!        └──── go safe ───────────┤
//!                                 ▼
//!                           ┌─────────┐    ┌────────────┐    ┌──────────┐
//!                           │ Delayed │ ─► │ StartPulse │ ─► │ EndPulse │
//!                           └─────────┘    └────────────┘    └──────────┘
//!                             │     │                             │
//!                      "hold" │     └────────► ┌──────┐ ◄─────────┘
//!                             │                │ Safe │ ◄──────────────────┐ it reads
//!                             │                └──────┘                    │ back wrong
//!                             ▼     acknowledged, │ │ acknowledged,  ┌───────────┐
//!                     ┌───────────┐ and unmapped  │ └──────────────► │ Verifying │
//!                     │ LeftAlone │ ◄─────────────┘   at shutdown    └───────────┘
//!                     └───────────┘ ◄── it reads back right, or cannot be read ──┘
//! ```

mod feedback;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use feedback::Readable;

use super::attempts::{Attempts, Round};
use super::report::{ErrorKind, Report};
use super::{Drive, FirstStage, Now, SafeSequence};
use crate::modbus::cells::{Fit, OutputCell, Wanted};
use crate::modbus::codec::Raw;
use crate::modbus::plan::{OutputPlan, Safe};
use crate::modbus::wiring::WiredOutput;

/// Edges of a bit that are played after the fact: two pulses. More would only delay the present.
const LONGEST_BACKLOG: u64 = 4;

/// A value that keeps going in and out of bounds is logged this often at most.
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(60);

/// Going safe again writes a safe value again, unless it was confirmed this recently.
const JUST_CONFIRMED: Duration = Duration::from_secs(5);

/// How often a delay looks whether the first stage, on other lines too, is over.
const FIRST_STAGE_RECHECK: Duration = Duration::from_millis(5);

pub struct Output {
    pub plan: OutputPlan,
    pub cell: Arc<OutputCell>,
    pub attempts: Attempts,
    /// It is never written together with its neighbours, as the device refused that.
    pub alone: bool,
    pub written_in: Option<Round>,
    pub readable: Readable,
    wanted: Wanted,
    seen: u64,
    state: State,
    is_shutting_down: bool,
    /// The last of the program's changes that is dealt with.
    done: u64,
    /// What was acknowledged, for as long as nothing calls for writing it again.
    confirmed: Option<Raw>,
    /// What the device last acknowledged or read back, however long ago.
    held: Option<Raw>,
    /// Whether it may have been on before the write that is under way.
    was_on: bool,
    written_at: Instant,
    /// The end of a missed pulse that is being played.
    hold_until: Option<Instant>,
    /// What the device held at the last read-back, if that was not what had been written.
    mismatch: Option<Raw>,
    /// The first and the latest of a run of refusals and mismatches.
    failing: Option<(Instant, Instant)>,
    /// The latest try to make it safe came to nothing.
    has_failed: bool,
    complained: Option<(Fit, Instant)>,
    /// The number of the latest sequence that it was part of.
    sequence: u64,
    first_stage: Option<FirstStage>,
}

enum State {
    /// Nothing may be written before the first scan.
    Untouched,
    Following,
    Delayed(Arc<SafeSequence>),
    StartPulse(Duration),
    EndPulse(Instant),
    Safe(Raw),
    Verifying(Raw),
    LeftAlone,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub raw: Raw,
    pub at: Instant,
    pub reason: Reason,
    /// The change that it deals with.
    change: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Safe,
    Change,
    /// The leading edge of a pulse that is over already.
    Replay,
    Refresh,
}

/// The order of the requests of going safe.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    #[default]
    On,
    Survey,
    Unknown,
    AlreadySafe,
    Verify,
}

impl Output {
    pub fn new(wired: &WiredOutput, drive: &Drive, now: Instant) -> Self {
        let mut output = Self {
            plan: wired.plan.clone(),
            cell: Arc::clone(&wired.cell),
            attempts: Attempts::default(),
            alone: false,
            written_in: None,
            readable: Readable::Untried,
            wanted: Wanted::default(),
            seen: 0,
            state: State::Untouched,
            is_shutting_down: matches!(drive, Drive::ShutDown(_)),
            done: 0,
            confirmed: None,
            held: None,
            was_on: false,
            written_at: now,
            hold_until: None,
            mismatch: None,
            failing: None,
            has_failed: false,
            complained: None,
            sequence: 0,
            first_stage: None,
        };
        // A cell that comes from another line has had its past played there.
        output.done = output.cell.load(&mut 0).map_or(0, |wanted| wanted.change);
        match drive {
            Drive::Halted | Drive::Starting => {}
            Drive::Program => output.follow(),
            Drive::Safe(sequence) | Drive::ShutDown(sequence) => {
                output.go_safe(sequence, None, now)
            }
        }
        output
    }

    /// Takes the settings of a reload. An output that is safe moves to its new safe state.
    pub fn replan(&mut self, plan: OutputPlan) {
        let changed = plan.safe != self.plan.safe;
        if !plan.read_back && self.mismatch.take().is_some() {
            self.failing = None;
        }
        self.plan = plan;
        if changed && self.held.is_some() {
            self.cell.set_may_be_on(true);
        }
        if changed && matches!(self.state, State::Safe(_) | State::LeftAlone) {
            self.make_safe_now();
        }
    }

    pub fn follow(&mut self) {
        if !self.cell.is_unmapped() && !self.cell.is_held_safe() {
            // A pulse cut short could leave a latching valve half thrown.
            if let State::EndPulse(end) = self.state {
                self.hold_until = Some(end);
            }
            (self.state, self.confirmed, self.first_stage) = (State::Following, None, None);
            self.attempts.hurry();
        }
    }

    /// Goes safe if its own program has stopped, or follows it if it runs again.
    pub fn follow_hold(&mut self, stage: &FirstStage, is_running: bool, now: Instant) {
        match (self.cell.is_held_safe(), &self.state) {
            (true, State::Untouched | State::Following) => {
                self.go_safe(stage.sequence(), Some(stage), now);
            }
            (true, _) | (false, State::Following) => {}
            (false, _) if is_running => self.follow(),
            (false, _) => {}
        }
    }

    /// Comes before the last [`Self::go_safe`].
    pub fn shut_down(&mut self) {
        self.is_shutting_down = true;
    }

    pub fn go_safe(
        &mut self,
        sequence: &Arc<SafeSequence>,
        stage: Option<&FirstStage>,
        now: Instant,
    ) {
        (self.sequence, self.has_failed) = (sequence.number, false);
        self.attempts.hurry();
        match self.state {
            State::Untouched | State::Following => {}
            State::Safe(_) if now > self.written_at + JUST_CONFIRMED => return self.write_again(),
            _ => return,
        }
        let is_there = self.is_at_safe_value();
        if self.plan.safe_delay.is_zero() || is_there || self.plan.safe == Safe::Hold {
            self.make_safe_now();
            self.first_stage = stage.filter(|_| !is_there).cloned();
        } else {
            self.state = State::Delayed(Arc::clone(sequence));
        }
    }

    fn make_safe_now(&mut self) {
        self.confirmed = None;
        self.state = match self.plan.safe {
            Safe::Value(raw) => State::Safe(raw),
            Safe::Pulse(length) => State::StartPulse(length),
            Safe::Hold => State::LeftAlone,
        };
    }

    pub fn is_left_alone(&self) -> bool {
        matches!(self.state, State::LeftAlone)
    }

    /// Catches up with the scan and the clock, and publishes what is known of the device.
    pub fn observe(&mut self, now: Now, offline: bool, report: &mut Report) {
        if let Some(wanted) = self.cell.load(&mut self.seen) {
            if wanted.fit != self.wanted.fit {
                self.complain(wanted.fit, now, report);
            }
            self.wanted = wanted;
            self.done = self.done.max(wanted.stale);
        }
        if self.delay_ends(now.at).is_some_and(|end| end <= now.at) {
            self.make_safe_now();
        }
        if offline {
            self.discard_backlog();
            // At shutdown a device that was lost gets one more try.
            self.has_failed |= !self.is_shutting_down;
        }
        let is_acknowledged = matches!(self.state, State::Safe(raw) if self.confirmed == Some(raw));
        if is_acknowledged || offline || self.is_left_alone() {
            self.leave_first_stage(now.at);
        }
        self.conclude(now.at, offline);
        self.publish(offline);
    }

    fn leave_first_stage(&mut self, now: Instant) {
        if let Some(stage) = self.first_stage.take() {
            stage.leave(now);
        }
    }

    fn complain(&mut self, fit: Fit, now: Now, report: &mut Report) {
        let name = &self.plan.name;
        let message = match fit {
            Fit::Exact => return,
            Fit::Clamped => format!("{name} does not fit its register or range, and is clamped"),
            Fit::NotANumber => format!("{name} is NaN, and is not written"),
        };
        if self
            .complained
            .is_none_or(|(of, then)| of != fit || now.at >= then + COMPLAINT_INTERVAL)
        {
            self.complained = Some((fit, now.at));
            tracing::warn!("{message}");
        }
        report.error(ErrorKind::Clamped, message, now.wall);
    }

    /// When to look again at a delay that is running.
    fn delay_ends(&self, now: Instant) -> Option<Instant> {
        let State::Delayed(sequence) = &self.state else {
            return None;
        };
        Some(match sequence.delays_from(now) {
            Some(start) => start + self.plan.safe_delay,
            None => now + FIRST_STAGE_RECHECK,
        })
    }

    /// The next moment at which going safe needs the line.
    pub fn timed_write(&self, now: Instant) -> Option<Instant> {
        match self.state {
            State::EndPulse(end) => Some(end),
            _ => self.delay_ends(now),
        }
    }

    /// Of its safe write.
    pub fn urgency(&self) -> Urgency {
        match (&self.state, self.held) {
            (State::Safe(_), None) => Urgency::Unknown,
            (State::Safe(safe), Some(held)) if held == *safe => Urgency::AlreadySafe,
            _ => Urgency::On,
        }
    }

    /// `refresh` is for an output that has none of its own.
    pub fn next(&self, now: Instant, offline: bool, refresh: Option<Duration>) -> Option<Step> {
        let step = |raw, at, reason| Step {
            raw,
            at: self.attempts.earliest(at),
            reason,
            change: self.done,
        };
        let pending = match self.state {
            State::Untouched | State::Verifying(_) | State::LeftAlone => return None,
            State::Following => self.next_change(now),
            State::Delayed(_) => None,
            // A pulse whose end may not get through is not begun.
            State::StartPulse(_) => Some(step(self.plan.raw_of(!offline), now, Reason::Safe)),
            State::EndPulse(end) => Some(step(self.plan.raw_of(false), end, Reason::Safe)),
            State::Safe(raw) => (self.confirmed != Some(raw)).then(|| step(raw, now, Reason::Safe)),
        };
        pending.or_else(|| {
            let due = self.written_at + self.plan.refresh.or(refresh)?;
            Some(step(self.confirmed?, due, Reason::Refresh))
        })
    }

    fn next_change(&self, now: Instant) -> Option<Step> {
        let Wanted {
            value,
            change,
            previous,
            ..
        } = self.wanted;
        let value = match self.plan.safe {
            Safe::Value(raw) if !self.plan.has_variable => raw,
            _ => value?,
        };
        let behind = change.saturating_sub(self.done);
        // How many changes are still to be played after this write.
        let left = match behind {
            0 if self.confirmed == Some(value) => return None,
            0 | 1 => 0,
            _ if self.plan.slot.is_boolean() => behind.min(LONGEST_BACKLOG - behind % 2) - 1,
            _ => (self.confirmed == Some(value)).into(),
        };
        let (raw, reason) = match left % 2 {
            1 => (previous, Reason::Replay),
            _ => (value, Reason::Change),
        };
        let at = self.hold_until.map_or(now, |until| until.max(now));
        Some(Step {
            raw,
            at: self.attempts.earliest(at),
            reason,
            change: change - left,
        })
    }

    /// The device will not take it for now, so nothing waits for it and nothing is played late.
    pub fn give_way(&mut self, now: Instant) {
        self.leave_first_stage(now);
        self.discard_backlog();
    }

    fn discard_backlog(&mut self) {
        (self.done, self.confirmed, self.hold_until) = (self.wanted.change, None, None);
    }
}
