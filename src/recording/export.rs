//! A part of a recording as one file, which needs no site to be replayed.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::frame::{Frame, Heading, SIGNATURE, deflate};
use super::{Beginning, Position, ReadError, Recording};

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Write(#[from] io::Error),
}

impl Recording {
    /// It begins at the checkpoint before `first`. `closing` is the checkpoint after `last`, for where
    /// the recording has none just there.
    pub fn export(
        &self,
        (first, last): (Position, Position),
        closing: Option<&[u8]>,
        out: &mut dyn Write,
    ) -> Result<(), ExportError> {
        let copy = |frame: &Frame, out: &mut dyn Write| -> Result<(), ExportError> {
            Ok(out.write_all(&frame.heading.frame(&frame.body()?))?)
        };
        out.write_all(SIGNATURE)?;
        let stretches = &self.stretches[first.stretch..=last.stretch];
        for program in BTreeSet::from_iter(stretches.iter().map(|it| it.program)) {
            copy(&self.program_frame(program)?, out)?;
        }
        for (stretch, index) in stretches.iter().zip(first.stretch..) {
            let is_last = index == last.stretch;
            let wanted = if is_last {
                last.step + 1
            } else {
                stretch.steps
            };
            copy(&stretch.opening, out)?;
            for (extent, frame) in &stretch.blocks {
                let start = extent.first - stretch.first;
                if start + u64::from(extent.count) <= wanted {
                    // Its times may have been corrected.
                    out.write_all(&Heading::Steps(*extent).frame(&frame.body()?))?;
                } else if start < wanted {
                    let (block, _) = stretch.block_with(start)?;
                    out.write_all(&block.frame(extent.first, 0..(wanted - start) as usize))?;
                }
            }
            if let Some(closing) = stretch.closing.as_ref().filter(|_| wanted == stretch.steps) {
                copy(closing, out)?;
            } else if let Some(closing) = closing.filter(|_| is_last) {
                let heading = Heading::Checkpoint {
                    program: stretch.program,
                    step: stretch.first + wanted,
                    began: Beginning::CarriedOn,
                };
                out.write_all(&heading.frame(&deflate(closing)))?;
            }
        }
        Ok(())
    }
}
