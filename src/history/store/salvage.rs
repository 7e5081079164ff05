//! Gets every whole record out of a damaged file.
//!
//! SQLite reaches a row only through the pages above it, so one bad page can hide a whole table.
//! This goes through the file page by page instead, by SQLite's published file format, and takes
//! whatever passes its own checksum.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;

use sqlx::Connection;
use tokio::runtime::Handle;

use super::{JOURNAL, PAGE, Row, Store, StoreError, beside};
use crate::blocking::spawn_blocking;
use crate::durable;
use crate::history::format::{Basis, Block, Placing, Record, SeriesId, Span, Tick};

pub(super) const DAMAGED: &str = ".damaged";
const TABLE_LEAF: u8 = 13;
const PAGES_AT_ONCE: u64 = 4096;

/// Puts the salvage in the place of `file`, which is kept beside it while there is room.
pub async fn repair(file: &Path) -> Result<(), StoreError> {
    let (new, damaged) = (beside(file, ".new"), beside(file, DAMAGED));
    for leftover in [&new, &beside(&new, JOURNAL), &damaged] {
        durable::remove(leftover)?;
    }
    let needed = file.metadata()?.len();
    if let Some(lacking @ 1..) = needed.checked_sub(durable::spare_on_disk(file)?) {
        return Err(StoreError::NoRoomToRepair(lacking.div_ceil(1_000_000)));
    }
    salvage(file, &new).await?;
    // A link, so that there is no moment with no file. Not every file system has them.
    fs::hard_link(file, &damaged).or_else(|_| fs::rename(file, &damaged))?;
    durable::remove(&beside(file, JOURNAL))?;
    fs::rename(&new, file)?;
    // This also puts the rename on the disk.
    Ok(durable::remove(&beside(&new, JOURNAL))?)
}

/// `target` must not exist.
pub async fn salvage(file: &Path, target: &Path) -> Result<(), StoreError> {
    let (file, target) = (file.to_owned(), target.to_owned());
    let work = move || Handle::current().block_on(copy_records(&file, &target));
    spawn_blocking(work).await.map_err(std::io::Error::from)?
}

/// It blocks.
async fn copy_records(file: &Path, target: &Path) -> Result<(), StoreError> {
    let pages = Pages::open(file)?;
    let mut store = Store::open(target).await?;
    let mut hints = Hints::default();
    for first in (1..=pages.count).step_by(PAGES_AT_ONCE as usize) {
        let mut transaction = store.connection.begin().await?;
        for number in first..first + PAGES_AT_ONCE {
            for record in pages.records(number) {
                hints.take(&record);
                Row::of(&record)?.insert(&mut transaction).await?;
            }
        }
        transaction.commit().await?;
    }
    let mut transaction = store.connection.begin().await?;
    for record in hints.missing() {
        Row::of(&record)?.insert(&mut transaction).await?;
    }
    // Free pages hold rows of the tail that have since become blocks.
    let stale = sqlx::query("DELETE FROM tail WHERE id < (SELECT max(until) FROM blocks)");
    stale.execute(&mut *transaction).await?;
    transaction.commit().await?;
    store.close().await
}

/// What blocks say of their series and spans, each with when it was said. The rows that are meant
/// to say it count as the very latest.
#[derive(Default)]
struct Hints {
    paths: BTreeMap<SeriesId, (Tick, String)>,
    offsets: BTreeMap<Tick, (Tick, i64)>,
}

impl Hints {
    fn take(&mut self, record: &Record) {
        match record {
            Record::Block(block) => self.take_block(block),
            Record::PagedBlock(block) => self.take_block(block),
            Record::Tail(tail) => self.place(tail.placing, tail.until),
            Record::Span(span) => latest(&mut self.offsets, span.start, Tick::MAX, span.offset),
            Record::Series(series, path) => {
                latest(&mut self.paths, *series, Tick::MAX, path.clone())
            }
            Record::Event(..) | Record::Renames(_) => {}
        }
    }

    fn take_block<S>(&mut self, block: &Block<S>) {
        let path = block.path.clone();
        latest(&mut self.paths, block.series, block.until, path);
        self.place(block.placing, block.until);
    }

    fn place(&mut self, placing: Placing, said: Tick) {
        latest(&mut self.offsets, placing.span, said, placing.offset);
    }

    fn missing(self) -> impl Iterator<Item = Record> {
        let paths = self
            .paths
            .into_iter()
            .filter(|(_, hint)| hint.0 != Tick::MAX);
        let spans = self
            .offsets
            .into_iter()
            .filter(|(_, hint)| hint.0 != Tick::MAX);
        let spans = spans.map(|(start, (_, offset))| Span {
            start,
            offset,
            basis: Basis::Unconfirmed,
            boot: None,
        });
        (paths.map(|(series, (_, path))| Record::Series(series, path)))
            .chain(spans.map(Record::Span))
    }
}

fn latest<K: Ord, V>(hints: &mut BTreeMap<K, (Tick, V)>, key: K, said: Tick, hint: V) {
    if hints.get(&key).is_none_or(|known| known.0 < said) {
        hints.insert(key, (said, hint));
    }
}

struct Pages {
    file: File,
    count: u64,
}

impl Pages {
    fn open(path: &Path) -> std::io::Result<Self> {
        let file = File::open(path)?;
        let count = file.metadata()?.len() / PAGE as u64;
        Ok(Self { file, count })
    }

    /// They count from 1. One that the disk cannot give is as lost as one that is garbled.
    fn page(&self, number: u64) -> Option<[u8; PAGE]> {
        let mut page = [0; PAGE];
        let at = number.checked_sub(1)? * PAGE as u64;
        self.file.read_exact_at(&mut page, at).ok().map(|()| page)
    }

    fn records(&self, number: u64) -> Vec<Record> {
        let Some(page) = self.page(number).filter(|page| page[0] == TABLE_LEAF) else {
            return Vec::new();
        };
        let cells = usize::from(u16::from_be_bytes([page[3], page[4]]));
        let pointers = page[8..].as_chunks::<2>().0.iter().take(cells);
        let record = |pointer: &[u8; 2]| {
            let row = self.row(page.get(usize::from(u16::from_be_bytes(*pointer))..)?)?;
            Record::from_bytes(last_blob(&row)?).ok()
        };
        pointers.filter_map(record).collect()
    }

    /// A cell has its row's size and id, the start of the row, and where the rest of it goes on.
    fn row(&self, mut cell: &[u8]) -> Option<Vec<u8>> {
        const MOST_LOCAL: usize = PAGE - 35;
        const LEAST_LOCAL: usize = (PAGE - 12) * 32 / 255 - 23;
        let size = varint(&mut cell).filter(|size| *size <= self.count * PAGE as u64)? as usize;
        varint(&mut cell)?;
        if size <= MOST_LOCAL {
            return Some(cell.get(..size)?.into());
        }
        let local = Some(LEAST_LOCAL + (size - LEAST_LOCAL) % (PAGE - 4));
        let local = local.filter(|local| *local <= MOST_LOCAL);
        let (start, rest) = cell.split_at_checked(local.unwrap_or(LEAST_LOCAL))?;
        let (mut row, mut next) = (start.to_vec(), *rest.first_chunk()?);
        while row.len() < size {
            let page = self.page(u32::from_be_bytes(next).into())?;
            let (link, content) = page.split_first_chunk()?;
            row.extend(content);
            next = *link;
        }
        row.truncate(size);
        Some(row)
    }
}

/// A row starts with the size of its header, which then has a number for each column's type.
fn last_blob(row: &[u8]) -> Option<&[u8]> {
    let mut header = row.get(1..usize::from(*row.first()?))?;
    let last_type = std::iter::from_fn(|| varint(&mut header)).last()?;
    let size = usize::try_from(last_type.checked_sub(12)? / 2).ok()?;
    row.get(row.len().checked_sub(size)?..)
}

/// Seven bits a byte, the highest first, and all eight of a ninth.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7F);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}
