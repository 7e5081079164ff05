//! Puts steps on the tape. It runs on the scan thread.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{
    Beginning, CHECKPOINT, Channels, Checkpoint, Conditions, ORDERS, Outcome, STEP, Sink, Tape,
    orders,
};
use crate::image::{Catalog, Fault, RunState};
use crate::scan::FieldInputs;
use crate::scan::changes::Ring;
use crate::scan::step::{Clocks, Controller, Order, Scan};

/// In nanoseconds. A step that does nothing is left out, but one is kept this often to show that
/// furrow was up.
pub const LONGEST_SILENCE: i64 = 5_000_000_000;
/// Minutes of a small site, beside the room for checkpoints.
const LEAST_WORDS: usize = 24 << 10;

pub struct TapeWriter {
    pub tape: Arc<Tape>,
    /// As of the last step on the tape.
    channels: Channels,
    row: Vec<u64>,
    /// In words.
    capacity: u64,
    /// Nothing more can be written before a checkpoint.
    is_broken: bool,
    /// The next step is written even if it does nothing.
    owes_step: bool,
    /// When the last step was written, and the revision of the forces then.
    last: (i64, u64),
    is_urgent: bool,
}

impl TapeWriter {
    pub fn new(catalog: Arc<Catalog>, conditions: Conditions) -> Self {
        let channels = Channels::new(&catalog.field);
        let words = LEAST_WORDS + 3 * catalog.initial.len() / 8 + 16 * channels.values.len();
        let ring = Ring::new(words);
        Self {
            capacity: ring.free().end,
            tape: Arc::new(Tape {
                catalog,
                conditions,
                ring,
                dropped: AtomicU64::new(0),
            }),
            row: channels.values.clone(),
            channels,
            is_broken: false,
            owes_step: true,
            last: (0, 0),
            is_urgent: false,
        }
    }

    fn room(&self) -> u64 {
        let free = self.tape.ring.free();
        free.end - free.start
    }

    /// Between two steps.
    pub fn checkpoint(&mut self, controller: &Controller, mut began: Beginning) {
        if self.is_broken {
            // A try costs a copy of the image, so it waits until the reader has caught up.
            if self.room() < self.capacity {
                return;
            }
            began = Beginning::Gap;
        }
        let mut pen = Pen::new(&self.tape.ring, CHECKPOINT);
        pen.number(began as u64);
        Checkpoint::write(&self.channels.values, controller, &mut pen);
        self.is_broken = !pen.commit();
        self.owes_step |= began != Beginning::CarriedOn;
    }

    /// Before their step, which swaps the bytes of a write for those that it replaces.
    pub fn orders(&mut self, given: &[Order]) {
        if given.is_empty() {
            return;
        }
        (self.owes_step, self.is_urgent) = (true, true);
        if !self.is_broken {
            let mut pen = Pen::new(&self.tape.ring, ORDERS);
            orders::write(given, &self.tape.catalog.programs, &mut pen);
            self.is_broken = !pen.commit();
        }
    }

    /// After the step. Says whether the reader should be woken.
    pub fn step(
        &mut self,
        controller: &Controller,
        (clocks, field): (Clocks, &FieldInputs),
        scan: Option<Scan>,
        wants_checkpoint: bool,
    ) -> bool {
        let outcome = outcome(controller, scan);
        let has_faulted = matches!(outcome, Outcome::Faulted | Outcome::CutShort);
        let revision = controller.forces().revision;
        let mut counts = self.owes_step
            || wants_checkpoint
            || scan.is_some()
            || revision != self.last.1
            || clocks.monotonic - self.last.0 >= LONGEST_SILENCE;
        // While nothing runs, the inputs still go into the image.
        if counts || *controller.state() != RunState::Running {
            let wall = (clocks.utc_valid, controller.utc_offset());
            self.channels.capture(field, wall, &mut self.row);
            counts |= self.row != self.channels.values;
        }
        if counts {
            self.write_step(clocks, outcome);
            (self.last, self.owes_step) = ((clocks.monotonic, revision), false);
        }
        if has_faulted || wants_checkpoint || self.is_broken {
            self.checkpoint(controller, Beginning::CarriedOn);
        }
        let is_filling = self.is_broken || self.room() < self.capacity / 4 * 3;
        std::mem::take(&mut self.is_urgent) || has_faulted || is_filling
    }

    fn write_step(&mut self, clocks: Clocks, outcome: Outcome) {
        if !self.is_broken {
            let mut pen = Pen::new(&self.tape.ring, STEP);
            pen.signed(clocks.monotonic);
            pen.signed(clocks.utc.saturating_sub(clocks.monotonic));
            pen.number(outcome as u64);
            for (channel, (new, old)) in self.row.iter().zip(&self.channels.values).enumerate() {
                if new != old {
                    pen.count(channel);
                    pen.number(*new);
                }
            }
            self.is_broken = !pen.commit();
        }
        if self.is_broken {
            self.tape.dropped.fetch_add(1, Ordering::Relaxed);
        }
        std::mem::swap(&mut self.row, &mut self.channels.values);
    }
}

fn outcome(controller: &Controller, scan: Option<Scan>) -> Outcome {
    let is_watchdogs = |fault: &Fault| fault.message.starts_with("the watchdog");
    let is_cut_short = match (scan, controller.state()) {
        (None, _) => return Outcome::NoScan,
        (Some(Scan::Completed { faults: 0, .. }), _) => return Outcome::Scanned,
        (Some(Scan::Completed { faults, .. }), _) => {
            let all = controller.program_faults().map_or(&[][..], |it| it);
            (all.iter().rev().take(faults as usize)).any(|it| is_watchdogs(&it.fault))
        }
        (Some(Scan::Faulted), state) => matches!(state, RunState::Faulted(it) if is_watchdogs(it)),
    };
    match is_cut_short {
        true => Outcome::CutShort,
        false => Outcome::Faulted,
    }
}

/// One entry on its way into the ring, where nobody sees it before it is whole.
struct Pen<'a> {
    ring: &'a Ring,
    room: Range<u64>,
    /// In bytes.
    length: u64,
    /// The bytes that do not fill a word yet.
    word: u64,
}

impl<'a> Pen<'a> {
    fn new(ring: &'a Ring, kind: u64) -> Self {
        let mut pen = Self {
            ring,
            room: ring.free(),
            length: 0,
            word: 0,
        };
        pen.number(kind);
        pen
    }

    fn store(&self, word: u64) {
        let position = self.room.start + 1 + self.length / 8;
        if position < self.room.end {
            self.ring.put(position, word);
        }
    }

    /// Says whether it has fitted.
    fn commit(self) -> bool {
        self.store(self.word);
        let end = self.room.start + 1 + self.length.div_ceil(8);
        if end <= self.room.end {
            self.ring.put(self.room.start, self.length);
            self.ring.written_to(end);
        }
        end <= self.room.end
    }
}

impl Sink for Pen<'_> {
    fn raw(&mut self, mut bytes: &[u8]) {
        while let Some((&byte, rest)) = bytes.split_first() {
            let filled = self.length % 8;
            if filled == 0
                && let Some((word, rest)) = bytes.split_first_chunk()
            {
                self.store(u64::from_le_bytes(*word));
                (self.length, bytes) = (self.length + 8, rest);
                continue;
            }
            self.word |= u64::from(byte) << (8 * filled);
            if filled == 7 {
                self.store(self.word);
                self.word = 0;
            }
            (self.length, bytes) = (self.length + 1, rest);
        }
    }
}
