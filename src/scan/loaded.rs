//! A program that is ready to run, with all that a reload replaces along with it.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::pool::Pool;
use super::{FieldPort, Runner, WallClock};
use crate::image::{Catalog, FieldStatus, RunState, ScanStats, Snapshot};

/// Its buffers are made here, so that the scan thread need not.
pub struct Loaded {
    pub(super) runner: Runner,
    pub(super) catalog: Arc<Catalog>,
    pub(super) port: Box<dyn FieldPort>,
    pub(super) wall: WallClock,
    pub(super) field: FieldStatus,
    pub(super) snapshots: Pool,
    /// The state before a scan, when that differs from the last snapshot by more than inputs.
    pub(super) before_scan: Box<[u8]>,
}

impl Loaded {
    pub fn new(
        runner: Runner,
        catalog: Arc<Catalog>,
        port: Box<dyn FieldPort>,
        wall: WallClock,
    ) -> Self {
        let field = FieldStatus::new(&catalog.field);
        let snapshots = Pool::new(Snapshot {
            catalog: Arc::clone(&catalog),
            memory: runner.state().into(),
            sequence: 0,
            state: RunState::Starting,
            clock: Duration::ZERO,
            wall_time: SystemTime::now(),
            wall_time_valid: false,
            taken: Instant::now(),
            stats: ScanStats::default(),
            field: field.clone(),
            forces: Arc::default(),
            health: Arc::default(),
        });
        let before_scan = vec![0; runner.state().len()].into();
        Self {
            runner,
            catalog,
            port,
            wall,
            field,
            snapshots,
            before_scan,
        }
    }

    /// Gives all that is not retained its initial value.
    pub(super) fn forget_unretained(&mut self) {
        let memory = self.runner.state_mut();
        let mut from = 0;
        let end = memory.len() as u32;
        for kept in self.catalog.retained.ranges().iter().chain([&(end..end)]) {
            let gap = from..kept.start as usize;
            memory[gap.clone()].copy_from_slice(&self.catalog.initial[gap]);
            from = kept.end as usize;
        }
    }
}
