//! The program's alarms, in the daemon's own state machine.

use std::sync::Arc;
use std::time::Duration;

use super::scenario::Aspect;
use crate::alarm::{By, Declared, Handling, Now, Register, declared};
use crate::image::{ProgramFault, Programs, Symbols};
use crate::scan::Write;

/// Only the end of chatter waits for it.
const LOOK_AT_TIME_EVERY: Duration = Duration::from_secs(1);

pub struct Alarms {
    symbols: Arc<Symbols>,
    declared: Vec<Declared>,
    register: Register,
    /// The address of each variable's lowest byte, that byte as last seen, and its alarm's place.
    seen: Vec<(usize, u8, usize)>,
    next_look: Duration,
    was_running: Option<bool>,
    faults: Vec<ProgramFault>,
}

impl Alarms {
    pub fn new(symbols: Arc<Symbols>, now: Now) -> Self {
        let (declared, mut register) = (declared(&symbols), Register::default());
        register.define(declared.iter().map(|it| it.alarm.clone()), now);
        let seen = declared.iter().enumerate().flat_map(|(place, declared)| {
            (declared.variables.iter()).map(move |it| (it.address as usize, 0, place))
        });
        Self {
            seen: seen.collect(),
            symbols,
            declared,
            register,
            next_look: Duration::ZERO,
            was_running: None,
            faults: Vec::new(),
        }
    }

    pub fn is(&self, place: usize, aspect: Aspect) -> bool {
        let alarm = self.register.alarm(place);
        match aspect {
            Aspect::Active => alarm.active,
            Aspect::Acknowledged => alarm.acknowledged,
            Aspect::Known => alarm.known,
        }
    }

    /// Takes the state that a scan or a restart has left.
    pub fn follow(
        &mut self,
        memory: &[u8],
        is_running: bool,
        (programs, faults): (&Programs, &[ProgramFault]),
        now: Now,
    ) {
        let is_all_new =
            self.was_running.replace(is_running) != Some(is_running) || self.faults != faults;
        if is_all_new {
            self.faults = faults.to_vec();
        }
        let mut changed = Vec::new();
        for (address, byte, place) in &mut self.seen {
            if std::mem::replace(byte, memory[*address]) != *byte || is_all_new {
                changed.push(*place);
            }
        }
        changed.dedup();
        for place in changed {
            let declared = &self.declared[place];
            let value = |part: usize| {
                let variable = &declared.variables[part];
                self.symbols.read(variable.ty, variable.bytes(memory))
            };
            if let Some(signal) = declared.signal(value) {
                let mut variables = declared.variables.iter();
                let is_stale = variables.any(|it| programs.leave_stale(faults, &it.addresses()));
                self.register
                    .follow(place, signal, is_running && !is_stale, now);
            }
        }
        if now.steady >= self.next_look {
            self.next_look = now.steady + LOOK_AT_TIME_EVERY;
            self.register.pass_time(now);
        }
    }

    pub fn acknowledge(&mut self, place: usize, now: Now) {
        let handling = Handling::Acknowledge {
            comment: None,
            occurrence: None,
        };
        (self.register).handle_one(place, &handling, By::default(), now);
    }

    /// The writes that tell the program of acknowledgements.
    pub fn take_resets(&mut self) -> Vec<Write> {
        let places = self.register.take_outcome().resets.into_iter();
        let latches = places.filter_map(|place| self.declared[place].latch());
        latches.cloned().map(Write::zero).collect()
    }
}
