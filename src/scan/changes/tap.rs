//! The scan thread's end of one reader's ring. Once built, it neither waits nor allocates.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use super::{FRAME_WORDS, Feed, STANDINGS, Watched, entry_words};
use crate::image::{Catalog, Force, ProgramFault, Quality, RunState, Snapshot, Standing};
use crate::scan::nanos;

pub struct Tap {
    feed: Arc<Feed>,
    watched: Arc<Watched>,
    points: Box<[Point]>,
    /// The bytes of each point in turn, as last seen.
    seen: Box<[u8]>,
    /// The list that `Point::is_forced` was worked out from.
    forces: Option<Arc<[Force]>>,
    /// The same for `Point::is_stale`.
    faults: Option<Arc<[ProgramFault]>>,
    has_begun: bool,
}

struct Point {
    address: u32,
    size: u32,
    source: Source,
    is_forced: bool,
    /// A fault has stopped its program alone.
    is_stale: bool,
    standing: Standing,
    /// The reader lacks its present value.
    is_owed: bool,
}

#[derive(Clone, Copy)]
enum Source {
    Program,
    /// With its place in `FieldStatus::inputs`.
    Input(u32),
    /// The field keeps it true to life whether the program runs or not.
    Flag,
}

impl Tap {
    pub(super) fn new(feed: Arc<Feed>, watched: Arc<Watched>) -> Self {
        let field = &watched.catalog.field;
        let points = watched.variables.iter().map(|variable| {
            let addresses = variable.addresses();
            Point {
                address: variable.address,
                size: variable.size,
                source: match field.inputs_in(&addresses).next() {
                    Some(index) => Source::Input(index as u32),
                    None if field.flags.overlaps(&addresses) => Source::Flag,
                    None => Source::Program,
                },
                is_forced: false,
                is_stale: false,
                standing: Standing::Good,
                is_owed: true,
            }
        });
        let points: Box<[_]> = points.collect();
        let size = points.iter().map(|point| point.size as usize).sum();
        Self {
            feed,
            watched,
            points,
            seen: vec![0; size].into(),
            forces: None,
            faults: None,
            has_begun: false,
        }
    }

    pub fn is_of(&self, catalog: &Arc<Catalog>) -> bool {
        Arc::ptr_eq(&self.watched.catalog, catalog)
    }

    pub fn is_abandoned(&self) -> bool {
        self.feed.is_closed()
    }

    /// Writes one frame, if anything has changed since the last snapshot.
    pub fn record(&mut self, snapshot: &Snapshot) {
        self.follow_forces(snapshot);
        self.follow_faults(snapshot);
        let ring = &self.feed.ring;
        let free = ring.free();
        let (mut at, mut count, mut lost) = (free.start + FRAME_WORDS, 0, 0);
        let mut seen = &mut *self.seen;
        for (index, point) in (0u64..).zip(&mut self.points) {
            let before;
            (before, seen) = std::mem::take(&mut seen).split_at_mut(point.size as usize);
            let bytes = &snapshot.memory[point.address as usize..][..before.len()];
            let standing = point.standing_in(snapshot);
            let differs = standing != point.standing || !same(before, bytes);
            if differs {
                before.copy_from_slice(bytes);
                point.standing = standing;
            } else if !point.is_owed {
                continue;
            }
            let is_change = differs && self.has_begun;
            point.is_owed = at + entry_words(point.size) > free.end;
            if point.is_owed {
                lost += u64::from(is_change);
                continue;
            }
            let standing = STANDINGS.iter().position(|known| *known == standing);
            let standing = standing.unwrap_or_default() as u64;
            ring.put(at, index | standing << 32 | u64::from(!is_change) << 40);
            for (position, part) in (at + 1..).zip(bytes.chunks(8)) {
                let word = (part.iter().rev()).fold(0, |word, byte| word << 8 | u64::from(*byte));
                ring.put(position, word);
            }
            at += entry_words(point.size);
            count += 1;
        }
        // The first frame tells of a reload even if nothing is left to watch.
        let is_first = self.watched.written_to.load(Ordering::Relaxed) == 0;
        self.has_begun = true;
        if (count > 0 || is_first) && at <= free.end {
            let time = snapshot.wall_time.duration_since(SystemTime::UNIX_EPOCH);
            let header: [u64; FRAME_WORDS as usize] = [
                self.watched.number,
                count,
                time.map_or(0, nanos).unsigned_abs(),
                snapshot.wall_time_valid.into(),
                nanos(snapshot.taken.saturating_duration_since(self.feed.epoch)).unsigned_abs(),
                self.feed.lost.swap(0, Ordering::Relaxed) + lost,
            ];
            (free.start..)
                .zip(header)
                .for_each(|(position, word)| ring.put(position, word));
            self.watched.written_to.store(at, Ordering::Release);
            ring.written_to(at);
        } else if lost > 0 {
            self.feed.lost.fetch_add(lost, Ordering::Relaxed);
        }
    }

    fn follow_forces(&mut self, snapshot: &Snapshot) {
        let is_current = |known: &Arc<[Force]>| Arc::ptr_eq(known, &snapshot.forces);
        if self.forces.as_ref().is_some_and(is_current) {
            return;
        }
        for point in &mut self.points {
            let addresses = point.address..point.address + point.size;
            point.is_forced = snapshot.force_on(&addresses).is_some();
        }
        self.forces = Some(Arc::clone(&snapshot.forces));
    }

    fn follow_faults(&mut self, snapshot: &Snapshot) {
        let (programs, faults) = (&snapshot.catalog.programs, &snapshot.program_faults);
        if (self.faults.as_ref()).is_some_and(|known| Arc::ptr_eq(known, faults)) {
            return;
        }
        for point in &mut self.points {
            let addresses = point.address..point.address + point.size;
            point.is_stale = programs.leave_stale(faults, &addresses);
        }
        self.faults = Some(Arc::clone(faults));
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.watched.is_over.store(true, Ordering::Release);
    }
}

impl Point {
    #[inline]
    fn standing_in(&self, snapshot: &Snapshot) -> Standing {
        let reading = match self.source {
            Source::Program => None,
            Source::Input(index) => Some(snapshot.field.inputs[index as usize].quality),
            Source::Flag => Some(Quality::Good),
        };
        let state = match self.is_stale {
            true => &RunState::Stopped,
            false => &snapshot.state,
        };
        Standing::new(reading, self.is_forced, state)
    }
}

/// Fixed lengths become plain loads, where one that varies would call memcmp.
#[inline]
fn same(a: &[u8], b: &[u8]) -> bool {
    match a.len() {
        1 => a[0] == b[0],
        2 => a[..2] == b[..2],
        4 => a[..4] == b[..4],
        8 => a[..8] == b[..8],
        _ => a == b,
    }
}
