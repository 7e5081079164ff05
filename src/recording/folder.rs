//! The files of a site's recording. Segments are numbered, so their order owes nothing to a clock.

use std::io;
use std::path::{Path, PathBuf};

use super::ReadError;
use super::frame::{Frame, frames};
use crate::settings::Settings;

pub fn folder(settings: &Settings) -> PathBuf {
    settings.state_dir().join("recording")
}

/// Checkpoints and steps of one program, which are only ever added to. It begins with a checkpoint.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Segment {
    pub number: u64,
    pub program: u64,
}

impl Segment {
    /// The oldest first.
    pub fn all_in(folder: &Path) -> io::Result<Vec<Self>> {
        let parse = |name: &str| {
            let (number, program) = name.strip_suffix(".steps")?.split_once('-')?;
            Some(Self {
                number: number.parse::<u32>().ok()?.into(),
                program: u64::from_str_radix(program, 16).ok()?,
            })
        };
        let mut all = Vec::new();
        for entry in folder.read_dir()? {
            all.extend(entry?.file_name().to_str().and_then(parse));
        }
        all.sort_unstable();
        Ok(all)
    }

    pub fn file(self, folder: &Path) -> PathBuf {
        folder.join(format!("{:08}-{:016x}.steps", self.number, self.program))
    }

    /// The latest steps, until there are enough of them to pack well.
    pub fn tail(self, folder: &Path) -> PathBuf {
        self.file(folder).with_extension("tail")
    }

    pub fn program_file(self, folder: &Path) -> PathBuf {
        folder.join(format!("{:016x}.program", self.program))
    }

    /// The tail is read first, since the recorder deletes it once the segment has its steps.
    pub(super) fn frames(self, folder: &Path) -> Result<Vec<Frame>, ReadError> {
        let tail = match frames(&self.tail(folder), true) {
            Err(error) if error.is_absence() => Vec::new(),
            tail => tail?,
        };
        Ok([frames(&self.file(folder), false)?, tail].concat())
    }
}
