//! The steps from one checkpoint to the next, which can be replayed by themselves.

use std::time::Duration;

use jiff::Timestamp;

use super::block::{Block, MILLISECOND};
use super::frame::{Extent, Frame, Heading};
use super::{ReadError, timestamp};
use crate::scan::tape::{Beginning, LONGEST_SILENCE};

pub struct Stretch {
    pub from: Timestamp,
    pub to: Timestamp,
    pub began: Beginning,
    /// At least one.
    pub steps: u64,
    pub program: u64,
    /// The number that its first step has in the files.
    pub(super) first: u64,
    pub opening: Frame,
    pub(super) blocks: Vec<(Extent, Frame)>,
    /// There is none after a kill.
    pub closing: Option<Frame>,
}

impl Stretch {
    /// The block that has this step, and the step that the block begins with.
    pub fn block_with(&self, step: u64) -> Result<(Block, u64), ReadError> {
        let after = (self.blocks).partition_point(|(it, _)| it.first - self.first <= step);
        let first = self.blocks[after - 1].0.first - self.first;
        Ok((self.block(after - 1)?, first))
    }

    /// Where its extent has other times than its steps, those of the extent are the true ones.
    pub(super) fn block(&self, place: usize) -> Result<Block, ReadError> {
        let (extent, frame) = &self.blocks[place];
        let mut block =
            Block::read(&frame.body()?, extent.count).map_err(|it| frame.damaged(it))?;
        let earliest = block.steps.iter().map(|step| block.label(step)).min();
        let behind = earliest.map_or(0, |earliest| extent.from.saturating_sub(earliest));
        block.correction = behind / MILLISECOND * MILLISECOND;
        Ok(block)
    }

    pub fn scans(&self) -> u64 {
        self.blocks.iter().map(|it| u64::from(it.0.scans)).sum()
    }

    /// How long it lasted, whatever steps the wall clock made meanwhile.
    pub fn length(&self) -> Duration {
        let (mut nanos, mut last) = (0_u64, None);
        for (extent, _) in &self.blocks {
            let pause = last.map_or(0, |last| extent.from.saturating_sub(last));
            let pause = pause.clamp(0, LONGEST_SILENCE).cast_unsigned();
            nanos = (nanos + pause)
                .saturating_add(extent.to.abs_diff(extent.from))
                .min(1 << 62);
            last = Some(extent.to);
        }
        Duration::from_nanos(nanos)
    }
}

/// Steps that do not follow on from a checkpoint cannot be replayed, and are left out.
pub(super) fn gather(frames: impl IntoIterator<Item = Frame>) -> Vec<Stretch> {
    let (mut all, mut is_open) = (Vec::<Stretch>::new(), false);
    for frame in frames {
        let open = all.last_mut().filter(|_| is_open);
        match frame.heading {
            Heading::Program { .. } => {}
            Heading::Steps(extent) => {
                let Some(open) = open else { continue };
                let next = open.first.saturating_add(open.steps);
                // A tail may repeat what the segment has.
                is_open = extent.first <= next;
                if extent.first == next {
                    if open.steps == 0 {
                        open.from = timestamp(extent.from);
                    }
                    open.to = timestamp(extent.to);
                    open.steps += u64::from(extent.count);
                    open.blocks.push((extent, frame));
                }
            }
            Heading::Checkpoint {
                program,
                step,
                mut began,
            } => {
                let leads_here = |it: &&mut Stretch| {
                    (it.program, it.first.saturating_add(it.steps)) == (program, step)
                };
                match (began, open.filter(leads_here)) {
                    (Beginning::CarriedOn, Some(open)) => open.closing = Some(frame.clone()),
                    (Beginning::CarriedOn, None) => began = Beginning::Gap,
                    _ => {}
                }
                if let Some(empty) = all.pop_if(|it| it.steps == 0)
                    && began != Beginning::Start
                    && empty.began != Beginning::CarriedOn
                {
                    began = empty.began;
                }
                all.push(Stretch {
                    from: Timestamp::UNIX_EPOCH,
                    to: Timestamp::UNIX_EPOCH,
                    began,
                    steps: 0,
                    program,
                    first: step,
                    opening: frame,
                    blocks: Vec::new(),
                    closing: None,
                });
                is_open = true;
            }
        }
    }
    all.pop_if(|it| it.steps == 0);
    all
}
