//! The scan's end of the flight recorder: all that enters a step, put into a ring with no lock or
//! allocation. What does not fit is counted, and a checkpoint begins the record anew.

mod channels;
mod codec;
mod orders;
mod writer;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

pub use channels::Channels;
pub use codec::{Malformed, Sink, Source};
pub use orders::{Act, read_orders};
pub use writer::LONGEST_SILENCE;
pub(super) use writer::TapeWriter;

use super::changes::Ring;
use super::step::Controller;
use crate::image::Catalog;
use crate::st;

/// The settings that bear on what a program does with its inputs.
#[derive(Clone, Debug)]
pub struct Conditions {
    pub options: st::Options,
    pub cycle: Duration,
    pub watchdog: Duration,
    /// For people only. A name or a POSIX rule, or empty if the zone has neither.
    pub zone: String,
    /// The patterns of `retain.also`.
    pub also_retained: Vec<String>,
}

/// How a checkpoint stands to the step before it. Recordings hold these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beginning {
    /// It is what that step left.
    CarriedOn = 0,
    Start = 1,
    Reload = 2,
    /// Steps are missing between the two.
    Gap = 3,
}

impl Beginning {
    pub const ALL: [Self; 4] = [Self::CarriedOn, Self::Start, Self::Reload, Self::Gap];
}

/// What came of a step. Recordings hold these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    NoScan = 0,
    Scanned = 1,
    Faulted = 2,
    /// By the watchdog. No replay can work that out, so the checkpoint that follows must tell.
    CutShort = 3,
}

impl Outcome {
    pub const ALL: [Self; 4] = [Self::NoScan, Self::Scanned, Self::Faulted, Self::CutShort];
}

/// Times are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub monotonic: i64,
    /// UTC less the monotonic time.
    pub ahead: i64,
    pub outcome: Outcome,
}

impl Step {
    pub fn utc(&self) -> i64 {
        self.monotonic.saturating_add(self.ahead)
    }
}

pub enum Entry<'a> {
    /// To be read with [`Checkpoint::read`].
    Checkpoint(Beginning, &'a [u8]),
    /// Those of the step that follows, to be read with [`read_orders`].
    Orders(&'a [u8]),
    /// With the number and the new value of each channel that has changed.
    Step(Step, Source<'a>),
}

/// All that the next step depends on, beside what enters it.
pub struct Checkpoint<'a> {
    pub channels: Vec<u64>,
    pub memory: &'a [u8],
    /// For `Controller::restore`.
    pub controller: &'a [u8],
}

impl<'a> Checkpoint<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let mut source = Source(bytes);
        Ok(Self {
            channels: source.list(Source::number)?,
            memory: source.bytes()?,
            controller: source.0,
        })
    }

    pub fn write(channels: &[u64], controller: &Controller, out: &mut dyn Sink) {
        out.count(channels.len());
        channels.iter().for_each(|value| out.number(*value));
        out.bytes(controller.program().memory());
        controller.save(out);
    }
}

const CHECKPOINT: u64 = 0;
const ORDERS: u64 = 1;
const STEP: u64 = 2;

/// The record of one loaded program. Each entry is a word with its length, and then its bytes.
pub struct Tape {
    pub catalog: Arc<Catalog>,
    pub conditions: Conditions,
    ring: Ring,
    dropped: AtomicU64,
}

impl Tape {
    /// For its one reader. `None` if all so far is read.
    pub fn read<'a>(&self, buffer: &'a mut Vec<u8>) -> Result<Option<Entry<'a>>, Malformed> {
        let unread = self.ring.unread();
        if unread.is_empty() {
            return Ok(None);
        }
        let length = self.ring.get(unread.start);
        let words = unread.start + 1..unread.start + 1 + length.div_ceil(8);
        buffer.clear();
        buffer.extend((words.clone()).flat_map(|at| self.ring.get(at).to_le_bytes()));
        self.ring.read_to(words.end);
        let mut source = Source(&buffer[..length as usize]);
        Ok(Some(match source.number()? {
            CHECKPOINT => Entry::Checkpoint(source.choice(&Beginning::ALL)?, source.0),
            ORDERS => Entry::Orders(source.0),
            _ => {
                let step = Step {
                    monotonic: source.time()?,
                    ahead: source.signed()?,
                    outcome: source.choice(&Outcome::ALL)?,
                };
                Entry::Step(step, source)
            }
        }))
    }

    /// How many steps have found no room since the last call.
    pub fn take_dropped(&self) -> u64 {
        self.dropped.swap(0, Ordering::Relaxed)
    }
}
