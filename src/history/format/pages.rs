//! A long block's samples, in pages that each have their totals and can be unpacked alone. A period
//! that ends in the block then costs one page. The pages share pco's tables, so they take little room.

use std::cell::RefCell;
use std::ops::Range;

use pco::data_types::Number;
use pco::wrapped::{FileCompressor, FileDecompressor};
use pco::{ChunkConfig, DecompressorScratch, PagingSpec};
use serde::{Deserialize, Serialize};

use super::column::{Column, Packed, Ranking, look_up, runs_of};
use super::{FormatError, Mark, Scale, Tick};
use crate::history::samples::Samples;
use crate::history::totals::Totals;

/// What pco unpacks at a time.
pub const SAMPLES_PER_PAGE: usize = 256;
/// The tables of pco's usual level take longer to build than a page takes to unpack.
const LEVEL: usize = 4;

#[derive(Debug, Serialize, Deserialize)]
pub struct Pages {
    /// Each mark, and how many samples in a row have it. They come first, to be read alone.
    marks: Vec<(Mark, u32)>,
    pages: Vec<Page>,
    ticks: Chunk,
    raws: Values,
}

#[derive(Debug, Serialize, Deserialize)]
struct Page {
    samples: u16,
    /// In ticks, from its first sample to the first of the next page.
    length: i64,
    totals: Totals,
}

#[derive(Debug, Serialize, Deserialize)]
enum Values {
    Whole(Chunk),
    Real(Chunk),
    Lreal(Chunk),
    /// As in a `Column`.
    Ranked(Column, Chunk),
}

/// pco's wrapped format: its header, one chunk's metadata, and then the pages.
#[derive(Debug, Serialize, Deserialize)]
struct Chunk {
    page_starts: Vec<u32>,
    bytes: Packed,
}

impl Pages {
    /// The samples are numbers, and the last of them holds `until` then.
    pub fn pack(samples: &Samples, scale: Scale, until: Tick) -> Result<Self, FormatError> {
        let each = (samples.len()).div_ceil(samples.len().div_ceil(SAMPLES_PER_PAGE));
        let page = |(number, ticks): (usize, &[Tick])| {
            let until = *samples.ticks.get((number + 1) * each).unwrap_or(&until);
            Page {
                samples: ticks.len() as u16,
                length: until - ticks[0],
                totals: Totals::of(samples, scale, ticks[0]..until),
            }
        };
        let pages: Vec<_> = samples.ticks.chunks(each).enumerate().map(page).collect();
        let counts = pages.iter().map(|page| page.samples.into()).collect();
        let config = ChunkConfig::default()
            .with_compression_level(LEVEL)
            .with_paging_spec(PagingSpec::Exact(counts));
        Ok(Self {
            pages,
            ticks: Chunk::pack(&samples.ticks, &config)?,
            raws: Values::pack(&samples.raws, scale, &config)?,
            marks: runs_of(&samples.marks),
        })
    }

    /// The ticks and the totals of each page, in a block that starts at `from`.
    pub fn outline(&self, from: Tick) -> impl Iterator<Item = (Range<Tick>, &Totals)> {
        self.pages.iter().scan(from, |next, page| {
            let from = *next;
            *next = from.saturating_add(page.length);
            Some((from..*next, &page.totals))
        })
    }

    pub fn unpack(&self) -> Result<Samples, FormatError> {
        self.unpack_pages(0..self.pages.len())
    }

    pub fn unpack_pages(&self, numbers: Range<usize>) -> Result<Samples, FormatError> {
        let count = |page: &Page| usize::from(page.samples);
        let wanted = self.pages.get(numbers.clone());
        let counts: Vec<_> = wanted.into_iter().flatten().map(count).collect();
        let ticks = self.ticks.unpack(numbers.start, &counts)?;
        let mut before: usize = self.pages.iter().take(numbers.start).map(count).sum();
        let mut marks = Vec::with_capacity(ticks.len());
        for &(mark, run) in &self.marks {
            let passed = before.min(run as usize);
            before -= passed;
            let taken = (run as usize - passed).min(ticks.len() - marks.len());
            marks.resize(marks.len() + taken, mark);
        }
        if ticks.is_empty() || marks.len() != ticks.len() {
            return Err(FormatError::Inconsistent);
        }
        Ok(Samples {
            ticks,
            raws: self.raws.unpack(numbers.start, &counts)?,
            marks,
            texts: Vec::new(),
        })
    }
}

impl Values {
    fn pack(raws: &[i64], scale: Scale, config: &ChunkConfig) -> Result<Self, FormatError> {
        let plain = match scale {
            Scale::Real => {
                let reals = raws.iter().map(|raw| f32::from_bits(*raw as u32));
                Self::Real(Chunk::pack(&Vec::from_iter(reals), config)?)
            }
            Scale::Lreal => {
                let reals = raws.iter().map(|raw| f64::from_bits(*raw as u64));
                Self::Lreal(Chunk::pack(&Vec::from_iter(reals), config)?)
            }
            _ => Self::Whole(Chunk::pack(raws, config)?),
        };
        let Some(Ranking { distinct, places }) = Ranking::of(raws, scale)? else {
            return Ok(plain);
        };
        let ranked = Self::Ranked(distinct, Chunk::pack(&places, config)?);
        let size = |values| postcard::to_allocvec::<Self>(values).map(|bytes| bytes.len());
        // Each page needs all the distinct values unpacked, so ranks must be worth that.
        let saves_much = size(&ranked)? < size(&plain)? * 7 / 8;
        Ok(if saves_much { ranked } else { plain })
    }

    fn unpack(&self, first: usize, counts: &[usize]) -> Result<Vec<i64>, FormatError> {
        Ok(match self {
            Self::Whole(chunk) => chunk.unpack(first, counts)?,
            Self::Real(chunk) => {
                let reals = chunk.unpack::<f32>(first, counts)?.into_iter();
                reals.map(|real| real.to_bits().into()).collect()
            }
            Self::Lreal(chunk) => {
                let reals = chunk.unpack::<f64>(first, counts)?.into_iter();
                reals.map(|real| real.to_bits().cast_signed()).collect()
            }
            Self::Ranked(distinct, places) => look_up(distinct, places.unpack(first, counts)?)?,
        })
    }
}

thread_local! {
    static SCRATCH: RefCell<DecompressorScratch> = RefCell::default();
}

impl Chunk {
    fn pack<T: Number>(numbers: &[T], config: &ChunkConfig) -> Result<Self, FormatError> {
        let file = FileCompressor::default();
        let mut chunk = file.chunk_compressor(numbers, config)?;
        let mut bytes = chunk.write_meta(file.write_header(Vec::new())?)?;
        let mut page_starts = Vec::new();
        for page in 0..chunk.n_per_page().len() {
            page_starts.push(bytes.len() as u32);
            bytes = chunk.write_page(page, bytes)?;
        }
        let bytes = Packed(bytes);
        Ok(Self { page_starts, bytes })
    }

    /// As many pages as `counts` has, from the `first` on.
    fn unpack<T: Number>(&self, first: usize, counts: &[usize]) -> Result<Vec<T>, FormatError> {
        let Packed(bytes) = &self.bytes;
        let (file, rest) = FileDecompressor::new(&bytes[..])?;
        let (chunk, _) = file.chunk_decompressor::<T, _>(rest)?;
        let mut numbers = vec![T::default(); counts.iter().sum()];
        let mut filled = 0;
        for (page, &count) in (first..).zip(counts) {
            let start = self.page_starts.get(page);
            let packed = start.and_then(|start| bytes.get(*start as usize..));
            let packed = packed.ok_or(FormatError::Inconsistent)?;
            SCRATCH.with_borrow_mut(|scratch| {
                let mut page = chunk.page_decompressor_with_scratch(packed, count, scratch)?;
                page.read(&mut numbers[filled..filled + count])
            })?;
            filled += count;
        }
        Ok(numbers)
    }
}
