//! Takes entries off the scan's tape, and gathers them into frames. All of it blocks.
//!
//! After any failure the steps are dropped up to the next checkpoint, which begins a new segment.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::shelf::{Shelf, WriteError};
use super::{Limits, metrics};
use crate::recording::{Beginning, Block, CLOCK_STEP, Change, Description, Heading, deflate};
use crate::scan::tape::{Entry, LONGEST_SILENCE, Malformed, Source, Step, Tape};

/// In bytes of memory.
const HEAVIEST_BLOCK: usize = 1 << 20;

/// A program's id, and its frame.
type ProgramFrame = (u64, Vec<u8>);

pub struct Writer {
    folder: PathBuf,
    shelf: Option<Shelf>,
    tape: Option<(Arc<Tape>, Arc<ProgramFrame>)>,
    /// There is a segment that the next step follows on in.
    is_open: bool,
    /// Steps that the segment does not have yet, the number of the first, and how many the tail has.
    block: Block,
    first: u64,
    in_tail: usize,
    weight: usize,
    /// Those of the step that comes next.
    orders: Option<Vec<u8>>,
    last_monotonic: Option<i64>,
    /// It lasts until a segment has been begun again.
    pub failure: Option<WriteError>,
    /// When the latest checkpoint came, and its size on the disk.
    pub checkpoint: (Instant, usize),
    /// Steps that were lost since the service last looked.
    pub dropped: u64,
}

impl Writer {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            shelf: None,
            tape: None,
            is_open: false,
            block: Block::default(),
            first: 0,
            in_tail: 0,
            weight: 0,
            orders: None,
            last_monotonic: None,
            failure: None,
            checkpoint: (Instant::now(), 0),
            dropped: 0,
        }
    }

    /// Orders are written at once, and the other steps only if `is_due`.
    pub fn catch_up(
        &mut self,
        next_tape: &dyn Fn() -> Option<Arc<Tape>>,
        limits: Limits,
        is_due: bool,
    ) {
        loop {
            // First, since the scan is done with a tape once there is another.
            let next = next_tape();
            self.drain(limits);
            let Some(tape) = next else { break };
            self.attempt(|it| it.seal(&[], limits));
            let description = Description::frame(&tape.catalog, &tape.conditions);
            (self.tape, self.is_open) = (Some((tape, Arc::new(description))), false);
        }
        let news = self.in_tail..self.block.steps.len();
        if !news.is_empty() && (is_due || !self.block.orders_in(&news).is_empty()) {
            self.attempt(|it| {
                let frame = it.block.frame(it.first, news.clone());
                it.shelf()?.add_to_tail(&frame, limits)?;
                it.in_tail = news.end;
                Ok(())
            });
        }
        self.shelf.iter().for_each(Shelf::show);
    }

    pub fn is_segment_full(&self, limits: Limits) -> bool {
        (self.shelf.as_ref()).is_some_and(|shelf| shelf.is_segment_full(limits))
    }

    fn drain(&mut self, limits: Limits) {
        let Some((tape, description)) = self.tape.clone() else {
            return;
        };
        let mut buffer = Vec::new();
        while let Some(entry) = tape.read(&mut buffer).transpose() {
            match entry.expect("the scan has written it") {
                Entry::Orders(orders) => self.orders = Some(orders.to_vec()),
                Entry::Step(step, changes) => {
                    (self.add_step(step, changes, limits)).expect("the scan has written it");
                }
                Entry::Checkpoint(began, body) => {
                    self.attempt(|it| it.add_checkpoint(began, body, &description, limits));
                }
            }
        }
        self.lose(tape.take_dropped());
    }

    fn add_step(
        &mut self,
        step: Step,
        mut changes: Source,
        limits: Limits,
    ) -> Result<(), Malformed> {
        let has_jumped = |last: &Step| last.ahead.abs_diff(step.ahead) > CLOCK_STEP;
        let heaviest = usize::try_from(limits.segment_size())
            .map_or(HEAVIEST_BLOCK, |it| it.min(HEAVIEST_BLOCK));
        if self.weight >= heaviest || self.block.steps.last().is_some_and(has_jumped) {
            self.attempt(|it| it.seal(&[], limits));
        }
        let (orders, last) = (
            self.orders.take(),
            self.last_monotonic.replace(step.monotonic),
        );
        let Some(shelf) = self.shelf.as_mut().filter(|_| self.is_open) else {
            self.lose(1);
            return Ok(());
        };
        let passed = last.map_or(0, |last| {
            (step.monotonic - last).clamp(0, 2 * LONGEST_SILENCE)
        });
        shelf.add_time(Duration::from_nanos(passed.cast_unsigned()));
        let index = self.block.steps.len() as u32;
        self.block.steps.push(step);
        self.weight += size_of::<Step>() + orders.as_ref().map_or(0, Vec::len);
        (self.block.orders).extend(orders.map(|orders| (index, orders)));
        while !changes.0.is_empty() {
            self.weight += size_of::<Change>();
            self.block.changes.push(Change {
                step: index,
                channel: changes.small()?,
                value: changes.number()?,
            });
        }
        Ok(())
    }

    fn add_checkpoint(
        &mut self,
        began: Beginning,
        body: &[u8],
        description: &(u64, Vec<u8>),
        limits: Limits,
    ) -> Result<(), WriteError> {
        let body = deflate(body);
        (self.checkpoint, self.orders) = ((Instant::now(), body.len()), None);
        let (program, step) = (description.0, self.first + self.block.steps.len() as u64);
        let frame = |began| {
            Heading::Checkpoint {
                program,
                step,
                began,
            }
            .frame(&body)
        };
        let began = match (began, self.is_open) {
            (Beginning::CarriedOn, false) => Beginning::Gap,
            (Beginning::CarriedOn, true) => {
                self.seal(&frame(began), limits)?;
                if !self.is_segment_full(limits) {
                    return Ok(());
                }
                began
            }
            _ => {
                self.seal(&[], limits)?;
                began
            }
        };
        self.shelf()?.begin(description, &frame(began), limits)?;
        (self.is_open, self.failure) = (true, None);
        Ok(())
    }

    /// Packs the steps so far, and puts them on the disk with what is to follow them.
    fn seal(&mut self, then: &[u8], limits: Limits) -> Result<(), WriteError> {
        let count = self.block.steps.len();
        let mut frames = match count {
            0 => Vec::new(),
            _ => self.block.frame(self.first, 0..count),
        };
        frames.extend_from_slice(then);
        if !frames.is_empty() {
            self.shelf()?.seal(&frames, limits)?;
        }
        self.forget_block();
        Ok(())
    }

    fn forget_block(&mut self) {
        self.first += std::mem::take(&mut self.block).steps.len() as u64;
        (self.in_tail, self.weight) = (0, 0);
    }

    fn shelf(&mut self) -> Result<&mut Shelf, WriteError> {
        let shelf = self
            .shelf
            .take()
            .map_or_else(|| Shelf::open(&self.folder), Ok)?;
        Ok(self.shelf.insert(shelf))
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), WriteError>) {
        if let Err(error) = work(self) {
            metrics::FAILURES.inc();
            self.lose((self.block.steps.len() - self.in_tail) as u64);
            self.forget_block();
            // What is on the disk is no longer known, so it is looked at afresh.
            (self.shelf, self.is_open, self.failure) = (None, false, Some(error));
        }
    }

    fn lose(&mut self, steps: u64) {
        metrics::DROPPED.inc_by(steps);
        self.dropped += steps;
    }
}
