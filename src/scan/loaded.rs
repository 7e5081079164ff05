//! A program that is ready to run, with all that a reload replaces along with it.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::changes::{EarlyWatch, Feed, Select, Tap};
use super::pool::Pool;
use super::step::Program;
use super::tape::{Conditions, TapeWriter};
use super::{FieldInputs, FieldPort, Runner, WallClock};
use crate::image::{Catalog, Overlay, RunState, ScanStats, Snapshot};

pub struct Loaded {
    pub(super) program: Program,
    pub(super) surroundings: Surroundings,
}

/// What the cycle keeps around one program. Its buffers are made here, so that the scan thread
/// need not.
pub(super) struct Surroundings {
    pub port: Box<dyn FieldPort>,
    pub field: FieldInputs,
    pub snapshots: Pool,
    pub taps: Vec<Tap>,
    pub tape: Option<TapeWriter>,
}

impl Loaded {
    pub fn new(
        runner: Runner,
        catalog: Arc<Catalog>,
        port: Box<dyn FieldPort>,
        wall: WallClock,
    ) -> Self {
        Self::of(Program::new(runner, catalog, wall), port)
    }

    /// For the first program of a run, so that not even its first scan is missed.
    pub fn watch(&mut self, select: Select) -> EarlyWatch {
        let (feed, tap) = Feed::open(select, self.program.catalog());
        self.surroundings.taps.push(tap);
        EarlyWatch(feed)
    }

    /// Has all that enters its steps put on a tape, for the flight recorder.
    pub fn record(&mut self, conditions: Option<Conditions>) {
        let catalog = Arc::clone(self.program.catalog());
        self.surroundings.tape = conditions.map(|it| TapeWriter::new(catalog, it));
    }

    pub fn of(program: Program, port: Box<dyn FieldPort>) -> Self {
        let field = FieldInputs::new(&program.catalog().field);
        let snapshots = Pool::new(Snapshot {
            catalog: Arc::clone(program.catalog()),
            memory: program.memory().into(),
            sequence: 0,
            state: RunState::Starting,
            program_faults: Arc::default(),
            clock: Duration::ZERO,
            wall_time: SystemTime::now(),
            wall_time_valid: false,
            taken: Instant::now(),
            stats: ScanStats::default(),
            field: field.status.clone(),
            forces: Arc::default(),
            unforced: Overlay::default(),
            made_safe: Arc::default(),
            health: Arc::default(),
        });
        let surroundings = Surroundings {
            port,
            field,
            snapshots,
            taps: Vec::with_capacity(super::changes::MOST_READERS),
            tape: None,
        };
        Self {
            program,
            surroundings,
        }
    }
}
