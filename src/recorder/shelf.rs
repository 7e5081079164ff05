//! The recording's files, kept within `keep` and `max_size` and off the last of the disk. The
//! oldest segment goes first.

use std::collections::{BTreeMap, VecDeque};
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{Limits, metrics};
use crate::durable;
use crate::recording::{SIGNATURE, Segment};
use crate::sorting::IntoMap;

/// A file takes at least one of these.
const PAGE: u64 = 4096;
const WORTH_RECYCLING: u64 = 16_000_000;

#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("cannot write to {}: {error}", .path.display())]
    Io { path: PathBuf, error: io::Error },
    #[error("the disk is nearly full, and what is left is kept for retained state")]
    Cramped,
    #[error("`recorder.max_size` is too small for this program and its checkpoints")]
    TooSmall,
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> WriteError {
    move |error| WriteError::Io {
        path: path.into(),
        error,
    }
}

struct Stored {
    segment: Segment,
    bytes: u64,
    tail_bytes: u64,
    length: Duration,
}

pub struct Shelf {
    folder: PathBuf,
    /// The last is the one that is written to.
    segments: VecDeque<Stored>,
    /// The size of each one's file.
    programs: BTreeMap<u64, u64>,
}

fn size_of(path: &Path) -> u64 {
    path.metadata().map_or(0, |it| it.len())
}

fn remove(path: &Path) -> Result<(), WriteError> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(at(path)(error)),
        _ => Ok(()),
    }
}

/// Only a file that is expected to be new is made, so one that somebody has deleted is missed.
fn append(path: &Path, size: &mut u64, bytes: &[u8]) -> io::Result<File> {
    let is_new = *size == 0;
    let mut file = (OpenOptions::new().append(true).create(is_new).mode(0o640)).open(path)?;
    let bytes = [if is_new { &SIGNATURE[..] } else { &[] }, bytes].concat();
    *size += bytes.len() as u64;
    file.write_all(&bytes)?;
    Ok(file)
}

impl Shelf {
    pub fn open(folder: &Path) -> Result<Self, WriteError> {
        std::fs::create_dir_all(folder).map_err(at(folder))?;
        let all = Segment::all_in(folder).map_err(at(folder))?;
        let program = |it: &Segment| (it.program, size_of(&it.program_file(folder)));
        let programs: BTreeMap<_, _> = all.iter().map(program).into_map();
        let is_litter = |name: &str| {
            let id = name.strip_suffix(".program");
            let id = id.and_then(|id| u64::from_str_radix(id, 16).ok());
            durable::is_draft(name) || id.is_some_and(|id| !programs.contains_key(&id))
        };
        durable::sweep(folder, is_litter).map_err(at(folder))?;
        let stored = |segment: Segment| Stored {
            segment,
            bytes: size_of(&segment.file(folder)),
            tail_bytes: size_of(&segment.tail(folder)),
            length: segment.length(folder),
        };
        Ok(Self {
            folder: folder.into(),
            segments: all.into_iter().map(stored).collect(),
            programs,
        })
    }

    /// Starts a segment with its first checkpoint.
    pub fn begin(
        &mut self,
        (program, description): &(u64, Vec<u8>),
        checkpoint: &[u8],
        limits: Limits,
    ) -> Result<(), WriteError> {
        let number = self.segments.back().map_or(1, |it| it.segment.number + 1);
        let segment = Segment {
            number,
            program: *program,
        };
        let description = [&SIGNATURE[..], description].concat();
        self.programs.insert(*program, description.len() as u64);
        self.segments.push_back(Stored {
            segment,
            bytes: 0,
            tail_bytes: 0,
            length: Duration::ZERO,
        });
        self.make_room(checkpoint.len(), limits)?;
        let file = segment.program_file(&self.folder);
        durable::update(&file, &description).map_err(at(&file))?;
        if let Err(error) = self.seal(checkpoint, limits) {
            // Each try would leave another.
            return remove(&segment.file(&self.folder)).and(Err(error));
        }
        durable::sync_folder_of(&file).map_err(at(&file))
    }

    /// Adds frames to the segment for good, in place of its tail.
    pub fn seal(&mut self, frames: &[u8], limits: Limits) -> Result<(), WriteError> {
        self.make_room(frames.len(), limits)?;
        let Some(last) = self.segments.back_mut() else {
            return Ok(());
        };
        let path = last.segment.file(&self.folder);
        let file = append(&path, &mut last.bytes, frames);
        file.and_then(|file| file.sync_data()).map_err(at(&path))?;
        if std::mem::take(&mut last.tail_bytes) > 0 {
            remove(&last.segment.tail(&self.folder))?;
        }
        Ok(())
    }

    /// It outlasts a kill at once, and a power cut when the kernel has written it out.
    pub fn add_to_tail(&mut self, frame: &[u8], limits: Limits) -> Result<(), WriteError> {
        self.make_room(frame.len(), limits)?;
        let Some(last) = self.segments.back_mut() else {
            return Ok(());
        };
        let path = last.segment.tail(&self.folder);
        let added = append(&path, &mut last.tail_bytes, frame);
        added.map(drop).map_err(at(&path))
    }

    pub fn add_time(&mut self, time: Duration) {
        if let Some(last) = self.segments.back_mut() {
            last.length += time;
        }
    }

    /// Whether the segment is as much as should go at a time.
    pub fn is_segment_full(&self, limits: Limits) -> bool {
        self.segments.back().is_some_and(|it| {
            it.bytes + it.tail_bytes >= limits.segment_size()
                || it.length >= limits.segment_length()
        })
    }

    fn sizes(&self) -> impl Iterator<Item = u64> {
        let segments = self
            .segments
            .iter()
            .flat_map(|it| [it.bytes, it.tail_bytes]);
        segments.chain(self.programs.values().copied())
    }

    fn length(&self) -> Duration {
        (self.segments.iter()).fold(Duration::ZERO, |sum, it| sum.saturating_add(it.length))
    }

    fn make_room(&mut self, bytes: usize, limits: Limits) -> Result<(), WriteError> {
        let bytes = (bytes as u64).next_multiple_of(PAGE);
        loop {
            let taken: u64 = self.sizes().map(|it| it.next_multiple_of(PAGE)).sum();
            let lack = match durable::spare_on_disk(&self.folder).map_err(at(&self.folder))? {
                _ if taken + bytes > limits.max_size => Some(WriteError::TooSmall),
                spare if spare < bytes => Some(WriteError::Cramped),
                _ => None,
            };
            let Some(oldest) = self.segments.front().filter(|_| self.segments.len() > 1) else {
                return lack.map_or(Ok(()), Err);
            };
            match lack {
                // To give up what little there is would only feed whatever fills the disk.
                Some(WriteError::Cramped) if taken < WORTH_RECYCLING => {
                    return Err(WriteError::Cramped);
                }
                None if self.length() - oldest.length < limits.keep => return Ok(()),
                _ => self.remove_oldest()?,
            }
        }
    }

    fn remove_oldest(&mut self) -> Result<(), WriteError> {
        let Some(Stored { segment, .. }) = self.segments.pop_front() else {
            return Ok(());
        };
        remove(&segment.tail(&self.folder))?;
        remove(&segment.file(&self.folder))?;
        if (self.segments.iter()).all(|it| it.segment.program != segment.program) {
            self.programs.remove(&segment.program);
            remove(&segment.program_file(&self.folder))?;
        }
        Ok(())
    }

    pub fn show(&self) {
        metrics::BYTES.set(self.sizes().sum::<u64>().cast_signed());
        metrics::SECONDS.set(self.length().as_secs_f64());
    }
}
