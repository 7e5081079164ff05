//! The flight recorder's files, and how to find a moment in them. docs/recorder.md has the format.

mod block;
mod column;
mod correction;
mod description;
mod export;
mod find;
mod folder;
mod frame;
mod layout;
mod stretch;

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;

pub use block::{Block, Change};
pub use correction::CLOCK_STEP;
pub use description::Description;
pub use folder::{Segment, folder};
pub use frame::{Frame, Heading, SIGNATURE, deflate};
pub use stretch::Stretch;

use crate::scan::step::Author;
use crate::scan::tape::read_orders;
pub use crate::scan::tape::{Act, Beginning};

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("cannot read {}: {error}", .path.display())]
    Io { path: PathBuf, error: io::Error },
    #[error("{} is not a recording of furrow's", .0.display())]
    NotARecording(PathBuf),
    #[error("{} was written by a later furrow, in a format that this one does not know", .0.display())]
    Later(PathBuf),
    #[error("{} is damaged at byte {offset}", .path.display())]
    Damaged { path: PathBuf, offset: u64 },
    #[error("{} holds no recorded step", .0.display())]
    Empty(PathBuf),
    #[error("the program that was running is missing from {}, or damaged", .0.display())]
    NoProgram(PathBuf),
    #[error("nothing is recorded as early as {wanted:.3}: the recording begins at {first:.3}")]
    TooEarly { wanted: Timestamp, first: Timestamp },
    #[error("nothing is recorded from {0:.3} up to the end that is asked for")]
    NothingFrom(Timestamp),
}

impl ReadError {
    fn io(path: &Path, error: io::Error) -> Self {
        let path = path.into();
        Self::Io { path, error }
    }

    /// As when the recorder has deleted the file, or was killed as it made it.
    fn is_absence(&self) -> bool {
        match self {
            Self::Io { error, .. } => error.kind() == ErrorKind::NotFound,
            Self::NotARecording(_) => true,
            _ => false,
        }
    }
}

/// One recorded step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub stretch: usize,
    pub step: u64,
}

impl Position {
    pub fn start_of(stretch: usize) -> Self {
        Self { stretch, step: 0 }
    }
}

#[derive(Clone, Debug)]
pub struct RecordedOrder {
    pub step: u64,
    pub time: Timestamp,
    pub by: Option<Author>,
    pub act: Act,
}

/// As it was when it was opened.
pub struct Recording {
    /// The oldest first. There is at least one.
    pub stretches: Vec<Stretch>,
    /// Files that could not be read, whose steps are missing.
    pub passed_over: Vec<ReadError>,
    path: PathBuf,
    /// Those of an exported file. A site has a file for each.
    programs: Option<Vec<Frame>>,
}

pub fn timestamp(nanos: i64) -> Timestamp {
    Timestamp::from_nanosecond(nanos.into()).expect("any i64 is in range")
}

impl Recording {
    /// A site's folder, or an exported file.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let (mut frames, mut passed_over, mut programs) = (Vec::new(), Vec::new(), None);
        if path.is_dir() {
            for segment in Segment::all_in(path).map_err(|error| ReadError::io(path, error))? {
                match segment.frames(path) {
                    Ok(more) => frames.extend(more),
                    Err(ReadError::Io { error, .. }) if error.kind() == ErrorKind::NotFound => {}
                    Err(error) => passed_over.push(error),
                }
            }
        } else {
            frames = frame::frames(path, false)?;
            let is_program = |it: &mut Frame| matches!(it.heading, Heading::Program { .. });
            programs = Some(frames.extract_if(.., is_program).collect());
        }
        let mut stretches = stretch::gather(frames);
        correction::correct(&mut stretches);
        if stretches.is_empty() {
            return Err(passed_over.pop().unwrap_or(ReadError::Empty(path.into())));
        }
        Ok(Self {
            stretches,
            passed_over,
            path: path.into(),
            programs,
        })
    }

    fn program_frame(&self, program: u64) -> Result<Frame, ReadError> {
        let file = Segment { number: 0, program }.program_file(&self.path);
        let (frames, place) = match &self.programs {
            Some(frames) => (frames.clone(), &self.path),
            None => (frame::frames(&file, false)?, &file),
        };
        let is_it = |it: &Frame| matches!(it.heading, Heading::Program { id } if id == program);
        (frames.into_iter().find(is_it)).ok_or_else(|| ReadError::NoProgram(place.clone()))
    }

    pub fn description(&self, stretch: usize) -> Result<Description, ReadError> {
        let frame = self.program_frame(self.stretches[stretch].program)?;
        Description::read(&frame.inflated()?).map_err(|why| frame.damaged(why))
    }

    /// The runs of stretches in which the program had the sources that it has in `last`, from `first`
    /// on. One whose program cannot be read is in none.
    pub fn same_sources(&self, first: usize, last: usize) -> Result<Vec<Range<usize>>, ReadError> {
        let texts = |it: Description| Vec::from_iter(it.sources.into_iter().map(|it| it.text));
        let (wanted, mut known) = (texts(self.description(last)?), BTreeMap::new());
        let mut runs = Vec::<Range<usize>>::new();
        for stretch in first..=last {
            let look = || {
                self.description(stretch)
                    .is_ok_and(|it| texts(it) == wanted)
            };
            let program = self.stretches[stretch].program;
            let is_same = *known.entry(program).or_insert_with(look);
            match runs.last_mut() {
                _ if !is_same => {}
                Some(run) if run.end == stretch => run.end += 1,
                _ => runs.push(stretch..stretch + 1),
            }
        }
        Ok(runs)
    }

    /// All that were given in a stretch, also those that were refused.
    pub fn orders(&self, stretch: usize) -> Result<Vec<RecordedOrder>, ReadError> {
        let (whole, mut all) = (&self.stretches[stretch], Vec::new());
        for (extent, frame) in &whole.blocks {
            let (block, first) = whole.block_with(extent.first - whole.first)?;
            for (step, orders) in &block.orders {
                let time = timestamp(block.label(&block.steps[*step as usize]));
                let step = first + u64::from(*step);
                let orders = read_orders(orders).map_err(|why| frame.damaged(why))?;
                all.extend((orders.into_iter()).map(|(by, act)| RecordedOrder {
                    step,
                    time,
                    by,
                    act,
                }));
            }
        }
        Ok(all)
    }
}

impl Segment {
    /// How much time it has on record. What cannot be read has none.
    pub fn length(self, folder: &Path) -> Duration {
        let stretches = stretch::gather(self.frames(folder).unwrap_or_default());
        (stretches.iter().map(Stretch::length)).fold(Duration::ZERO, Duration::saturating_add)
    }
}
