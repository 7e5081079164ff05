//! What is stored. A record is one of [`Record`] in postcard's wire format, and then its CRC-32.
//!
//! Released files must open for ever, and postcard goes by position. So no field here may be added,
//! removed or moved, and a new variant goes at the end of its enum, along with a new migration.

mod column;
mod pages;
mod value;

use serde::{Deserialize, Serialize};

pub use column::Columns;
pub use pages::{Pages, SAMPLES_PER_PAGE};
pub use value::{Mark, Scale, StoredType};

use super::samples::Samples;
use super::totals::Totals;

/// Microseconds of recording. The count goes on from run to run and never steps, so it orders all
/// that is stored, whatever the clock said. A [`Span`] turns it into a time of day.
pub type Tick = i64;

/// Stays with a variable through renames and changes of type.
pub type SeriesId = u32;

#[derive(Debug, Serialize, Deserialize)]
pub enum Record {
    Block(Block),
    Tail(Tail),
    /// With the JSON of a `past::Event`.
    Event(Tick, String),
    Span(Span),
    Series(SeriesId, String),
    /// Each from and to.
    Renames(Vec<(String, String)>),
    PagedBlock(Block<Pages>),
}

/// All that is known of a series from one tick until another. Time that no block covers is a gap.
#[derive(Debug, Serialize, Deserialize)]
pub struct Block<S = Columns> {
    pub series: SeriesId,
    /// This and `placing` are as they were then, and serve only if the tables of them are lost.
    pub path: String,
    pub placing: Placing,
    pub ty: StoredType,
    pub from: Tick,
    pub until: Tick,
    /// Its first sample only repeats the last of the block before.
    pub is_carried: bool,
    pub totals: Totals,
    pub samples: S,
}

/// A block whose samples have not been looked at. A long query needs only the totals of most.
pub struct Unopened {
    pub heading: Block<()>,
    record: Vec<u8>,
    samples_at: usize,
    is_paged: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Placing {
    pub span: Tick,
    pub offset: i64,
}

/// One save. A series with no piece in it went on unchanged.
#[derive(Debug, Serialize, Deserialize)]
pub struct Tail {
    pub from: Tick,
    pub until: Tick,
    /// All before it has expired.
    pub horizon: Tick,
    pub placing: Placing,
    pub pieces: Vec<Piece>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Piece {
    pub series: SeriesId,
    pub ty: StoredType,
    /// Set if it does not go on from the piece before.
    pub start: Option<Start>,
    pub samples: Columns,
    /// Where a gap, or another type, begins.
    pub end: Option<Tick>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Start {
    pub path: String,
    pub is_carried: bool,
}

/// Ticks that ran along with the time of day. It lasts until the next one starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    pub start: Tick,
    /// Added to a tick, it gives microseconds since 1970 in UTC.
    pub offset: i64,
    pub basis: Basis,
    pub boot: Option<Boot>,
}

/// What an offset rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Basis {
    /// A valid clock, so it never moves again.
    Settled,
    /// A clock that might be right.
    Unconfirmed,
    /// The spans around it, since the clock was plainly wrong.
    Estimated,
}

/// Lets a later run of the same boot tell an earlier one the time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Boot {
    pub id: String,
    /// The tick at which the kernel's monotonic clock would have read zero.
    pub zero: Tick,
}

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("its checksum is wrong")]
    Checksum,
    #[error("its parts do not agree")]
    Inconsistent,
    #[error(transparent)]
    Layout(#[from] postcard::Error),
    #[error(transparent)]
    Codec(#[from] pco::errors::PcoError),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
}

impl Record {
    pub fn to_bytes(&self) -> Result<Vec<u8>, FormatError> {
        let mut bytes = postcard::to_allocvec(self)?;
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FormatError> {
        Ok(postcard::from_bytes(checked(bytes)?)?)
    }
}

impl<S> Block<S> {
    pub fn with<T>(self, samples: T) -> Block<T> {
        Block {
            series: self.series,
            path: self.path,
            placing: self.placing,
            ty: self.ty,
            from: self.from,
            until: self.until,
            is_carried: self.is_carried,
            totals: self.totals,
            samples,
        }
    }
}

impl Unopened {
    pub fn from_bytes(record: Vec<u8>) -> Result<Self, FormatError> {
        /// The places of these two in `Record`, which are a record's first byte.
        const BLOCK: u8 = 0;
        const PAGED_BLOCK: u8 = 6;

        let body = checked(&record)?;
        let [variant @ (BLOCK | PAGED_BLOCK), block @ ..] = body else {
            return Err(FormatError::Inconsistent);
        };
        let (heading, samples) = postcard::take_from_bytes(block)?;
        Ok(Self {
            heading,
            samples_at: body.len() - samples.len(),
            is_paged: *variant == PAGED_BLOCK,
            record,
        })
    }

    /// `None` if it is all of a piece.
    pub fn pages(&self) -> Result<Option<Pages>, FormatError> {
        let read = || postcard::from_bytes(&self.record[self.samples_at..]);
        Ok(self.is_paged.then(read).transpose()?)
    }

    pub fn has_forced(&self) -> Result<bool, FormatError> {
        let samples = &self.record[self.samples_at..];
        let marks: Vec<(Mark, u32)> = match self.is_paged {
            true => postcard::take_from_bytes(samples)?.0,
            false => postcard::from_bytes::<Columns>(samples)?.marks,
        };
        Ok(marks.iter().any(|(mark, _)| mark.is_forced()))
    }

    pub fn samples(&self) -> Result<Samples, FormatError> {
        match self.pages()? {
            Some(pages) => pages.unpack(),
            None => postcard::from_bytes::<Columns>(&self.record[self.samples_at..])?.unpack(),
        }
    }
}

/// Without its checksum.
fn checked(record: &[u8]) -> Result<&[u8], FormatError> {
    match record.split_last_chunk() {
        Some((body, sum)) if crc32fast::hash(body).to_le_bytes() == *sum => Ok(body),
        _ => Err(FormatError::Checksum),
    }
}
