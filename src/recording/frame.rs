//! The form of every file of a recording: a signature, and then frames with checksums. A frame's
//! heading says enough to find a moment, so no body is read before it is needed.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use super::ReadError;
use crate::scan::tape::{Beginning, Malformed};

/// Its last byte is the version of the format.
pub const SIGNATURE: &[u8; 8] = b"furrowR\x01";
const MARK: [u8; 2] = [0xF1, 0x52];
/// The mark, the kind, the body's length and checksum, four words, and a checksum of all that.
const HEADING: usize = 47;
/// How much is read at a time in search of the next frame after damage.
const SEARCH: usize = 64 << 10;
/// A power cut can leave the length of what was last written without its contents.
const SUSPECT_END: u64 = 128 << 10;
const LARGEST_INFLATED: usize = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub enum Heading {
    Program {
        id: u64,
    },
    /// `step` is the number of the one that follows it.
    Checkpoint {
        program: u64,
        step: u64,
        began: Beginning,
    },
    Steps(Extent),
}

/// What a block of steps spans. Times are UTC in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub first: u64,
    pub count: u32,
    pub scans: u32,
    pub from: i64,
    pub to: i64,
}

impl Heading {
    pub fn frame(self, body: &[u8]) -> Vec<u8> {
        let (kind, words) = match self {
            Self::Program { id } => (0, [id, 0, 0, 0]),
            Self::Checkpoint {
                program,
                step,
                began,
            } => (1, [program, step, began as u64, 0]),
            Self::Steps(it) => {
                let counts = u64::from(it.scans) << 32 | u64::from(it.count);
                let (from, to) = (it.from.cast_unsigned(), it.to.cast_unsigned());
                (2, [it.first, counts, from, to])
            }
        };
        let mut frame = Vec::with_capacity(HEADING + body.len());
        frame.extend([MARK[0], MARK[1], kind]);
        frame.extend((body.len() as u32).to_le_bytes());
        frame.extend(crc32fast::hash(body).to_le_bytes());
        frame.extend(words.into_iter().flat_map(u64::to_le_bytes));
        frame.extend(crc32fast::hash(&frame).to_le_bytes());
        frame.extend_from_slice(body);
        frame
    }

    /// With the length and the checksum of its body.
    fn read(bytes: &[u8]) -> Option<(Self, u32, u32)> {
        let (checked, checksum) = bytes.get(..HEADING)?.split_last_chunk()?;
        if !checked.starts_with(&MARK) || crc32fast::hash(checked) != u32::from_le_bytes(*checksum)
        {
            return None;
        }
        let half = |at: usize| u32::from_le_bytes(std::array::from_fn(|byte| checked[at + byte]));
        let [a, b, c, d] =
            [11, 19, 27, 35].map(|at| u64::from(half(at + 4)) << 32 | u64::from(half(at)));
        let heading = match checked[2] {
            0 => Self::Program { id: a },
            1 => Self::Checkpoint {
                program: a,
                step: b,
                began: *Beginning::ALL.get(c as usize)?,
            },
            2 if b as u32 > 0 => Self::Steps(Extent {
                first: a,
                count: b as u32,
                scans: (b >> 32) as u32,
                from: c.cast_signed(),
                to: d.cast_signed(),
            }),
            _ => return None,
        };
        Some((heading, half(3), half(7)))
    }
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub heading: Heading,
    path: Arc<Path>,
    /// Of the body.
    offset: u64,
    length: u32,
    checksum: u32,
    /// That of a tail, whose file may go at any moment.
    held: Option<Arc<[u8]>>,
}

impl Frame {
    pub fn body(&self) -> Result<Arc<[u8]>, ReadError> {
        if let Some(held) = &self.held {
            return Ok(Arc::clone(held));
        }
        let body = File::open(&self.path).and_then(|file| self.read_from(&file));
        let body = body.map_err(|error| ReadError::io(&self.path, error))?;
        body.ok_or_else(|| self.damaged(Malformed))
    }

    /// `None` if it fails its checksum.
    fn read_from(&self, file: &File) -> io::Result<Option<Arc<[u8]>>> {
        let mut body = vec![0; self.length as usize];
        file.read_exact_at(&mut body, self.offset)?;
        Ok((crc32fast::hash(&body) == self.checksum).then(|| body.into()))
    }

    pub fn inflated(&self) -> Result<Vec<u8>, ReadError> {
        inflate(&self.body()?).map_err(|why| self.damaged(why))
    }

    pub fn damaged(&self, _: Malformed) -> ReadError {
        ReadError::Damaged {
            path: self.path.to_path_buf(),
            offset: self.offset - HEADING as u64,
        }
    }
}

pub fn deflate(bytes: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec(bytes, 6)
}

pub fn inflate(bytes: &[u8]) -> Result<Vec<u8>, Malformed> {
    miniz_oxide::inflate::decompress_to_vec_with_limit(bytes, LARGEST_INFLATED).or(Err(Malformed))
}

/// All that are whole. What is torn or damaged is left out, and so shows as missing steps.
pub fn frames(path: &Path, is_tail: bool) -> Result<Vec<Frame>, ReadError> {
    let failed = |error| ReadError::io(path, error);
    let file = File::open(path).map_err(failed)?;
    let mut signature = [0; SIGNATURE.len()];
    match file.read_exact_at(&mut signature, 0) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(failed(error)),
        Ok(()) if signature == *SIGNATURE => {}
        Ok(()) if signature[..7] == SIGNATURE[..7] => return Err(ReadError::Later(path.into())),
        _ => return Err(ReadError::NotARecording(path.into())),
    }
    scan(&file, path.into(), is_tail).map_err(failed)
}

fn scan(file: &File, path: Arc<Path>, is_tail: bool) -> io::Result<Vec<Frame>> {
    let (mut frames, end) = (Vec::new(), file.metadata()?.len());
    let (mut at, mut window, mut wanted) = (SIGNATURE.len() as u64, Vec::new(), HEADING);
    while at + HEADING as u64 <= end {
        window.resize((wanted as u64).min(end - at) as usize, 0);
        file.read_exact_at(&mut window, at)?;
        let mut starts = 0..=window.len() - HEADING;
        let found = starts.find_map(|start| Some((start, Heading::read(&window[start..])?)));
        let Some((start, (heading, length, checksum))) = found else {
            (at, wanted) = (at + (window.len() - HEADING + 1) as u64, SEARCH);
            continue;
        };
        let offset = at + (start + HEADING) as u64;
        (at, wanted) = (offset + u64::from(length), HEADING);
        if at > end {
            break;
        }
        let mut frame = Frame {
            heading,
            path: Arc::clone(&path),
            offset,
            length,
            checksum,
            held: None,
        };
        if is_tail || offset + SUSPECT_END > end {
            let Some(body) = frame.read_from(file)? else {
                continue;
            };
            frame.held = is_tail.then_some(body);
        }
        frames.push(frame);
    }
    Ok(frames)
}
