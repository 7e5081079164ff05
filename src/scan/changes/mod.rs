//! Every change of chosen variables, for readers that must not miss a pulse between two snapshots.
//!
//! Each reader has a ring of its own, so a slow one costs nobody else a change. The scan's end of
//! it is a [`Tap`], which a reload replaces along with the program; the ring stays. When a ring is
//! full, changes are dropped and counted, and the latest value of each such variable is sent as
//! soon as there is room.
//!
//! ```text
//! frame:   selection number, count of entries, wall time, time is valid, monotonic time, lost before it
//! entry:   index | standing << 32 | is a refresh << 40, and then the variable's bytes
//! ```

mod reader;
mod ring;
mod tap;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use arc_swap::ArcSwap;

pub use reader::{Batch, Changed, Changes};
pub use tap::Tap;

use crate::image::{Catalog, Quality, Standing, Variable};
pub(super) use ring::Ring;

pub const MOST_READERS: usize = 64;

const FRAME_WORDS: u64 = 6;
/// A ring holds this many changes of each variable that it first watches, within these bounds in
/// words. A number takes two, so the largest holds 1.3 s at 100,000 changes a second.
const CHANGES_PER_VARIABLE: usize = 1024;
const RING_WORDS: std::ops::RangeInclusive<usize> = 1 << 16..=1 << 18;

const STANDINGS: [Standing; 9] = [
    Standing::Good,
    Standing::Forced,
    Standing::Starting,
    Standing::Stopped,
    Standing::NoGoodState,
    Standing::Input(Quality::NotYetRead),
    Standing::Input(Quality::DeviceLost),
    Standing::Input(Quality::Refused),
    Standing::Input(Quality::Implausible),
];

/// Chooses what to watch in a program. Arrays and records stand for all that they hold.
pub type Select = Box<dyn Fn(&Catalog) -> Vec<Variable> + Send + Sync>;

/// What one reader watches in one program.
#[derive(Debug)]
pub struct Watched {
    pub catalog: Arc<Catalog>,
    /// Each holds a single value.
    pub variables: Vec<Variable>,
    number: u64,
    /// Where its last frame ends in the ring.
    written_to: AtomicU64,
    /// Its tap is gone, so no more frames will come.
    is_over: AtomicBool,
}

/// A watch that was set before the first scan, and has no reader yet.
pub struct EarlyWatch(pub(super) Arc<Feed>);

impl EarlyWatch {
    pub fn began(&self) -> Instant {
        self.0.epoch
    }
}

/// All that a reader and its taps share.
pub struct Feed {
    select: Select,
    ring: Ring,
    /// Those that the reader may yet meet a frame of.
    selections: ArcSwap<Vec<Arc<Watched>>>,
    numbers: AtomicU64,
    /// Changes that were dropped, and that no frame has told of yet.
    lost: AtomicU64,
    is_closed: AtomicBool,
    /// Where the monotonic time of a frame counts from.
    epoch: Instant,
}

impl Feed {
    pub fn open(select: Select, catalog: &Arc<Catalog>) -> (Arc<Self>, Tap) {
        let variables = leaves(&select, catalog);
        let words: usize = variables
            .iter()
            .map(|leaf| entry_words(leaf.size) as usize)
            .sum();
        let wanted = words.saturating_mul(CHANGES_PER_VARIABLE);
        let wanted = wanted.clamp(*RING_WORDS.start(), *RING_WORDS.end());
        let feed = Arc::new(Self {
            select,
            // However many there are, all can change in one scan.
            ring: Ring::new(wanted.max(words + FRAME_WORDS as usize)),
            selections: ArcSwap::default(),
            numbers: AtomicU64::new(0),
            lost: AtomicU64::new(0),
            is_closed: AtomicBool::new(false),
            epoch: Instant::now(),
        });
        let tap = feed.tap_of(catalog, variables);
        (feed, tap)
    }

    /// For the program that a reload is about to bring.
    pub fn tap(self: &Arc<Self>, catalog: &Arc<Catalog>) -> Tap {
        self.tap_of(catalog, leaves(&self.select, catalog))
    }

    fn tap_of(self: &Arc<Self>, catalog: &Arc<Catalog>, variables: Vec<Variable>) -> Tap {
        let watched = Arc::new(Watched {
            catalog: Arc::clone(catalog),
            variables,
            number: self.numbers.fetch_add(1, Ordering::Relaxed),
            written_to: AtomicU64::new(0),
            is_over: AtomicBool::new(false),
        });
        self.keep_selections(Some(&watched));
        Tap::new(Arc::clone(self), watched)
    }

    /// Lets go of those that are done with, so that old programs do not pile up.
    fn keep_selections(&self, new: Option<&Arc<Watched>>) {
        let read = self.ring.unread().start;
        let is_needed = |watched: &&Arc<Watched>| {
            !watched.is_over.load(Ordering::Acquire)
                || watched.written_to.load(Ordering::Acquire) > read
        };
        self.selections.rcu(|all| {
            let kept = all.iter().filter(is_needed).chain(new);
            kept.cloned().collect::<Vec<_>>()
        });
    }

    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Release);
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }
}

fn leaves(select: &Select, catalog: &Catalog) -> Vec<Variable> {
    let mut leaves = Vec::new();
    for variable in select(catalog) {
        (catalog.symbols).for_each_leaf(&variable, |leaf| leaves.push(leaf.clone()));
    }
    leaves
}

fn entry_words(size: u32) -> u64 {
    1 + u64::from(size.div_ceil(8))
}
