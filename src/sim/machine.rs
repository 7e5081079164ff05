//! The program under test on a virtual clock, with what the daemon would tell it about time.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::scenario::{Restart, Step};
use super::time::{Moment, nanos};
use crate::image::{Catalog, Fault, SystemValue};
use crate::scan::{Runner, WallClock};

pub struct Machine {
    runner: Runner,
    catalog: Arc<Catalog>,
    zone: TimeZone,
    wall: WallClock,
    /// UTC less the PLC clock, in nanoseconds.
    wall_ahead: i64,
    wall_valid: bool,
    first_scan: bool,
    /// Completed so far.
    scans: u64,
}

impl Machine {
    pub fn new(mut runner: Runner, catalog: Arc<Catalog>, zone: TimeZone, start: Moment) -> Self {
        make_field_healthy(runner.state_mut(), &catalog);
        Self {
            runner,
            catalog,
            wall: WallClock::new(zone.clone()),
            wall_ahead: start.utc_nanos(&zone),
            zone,
            wall_valid: true,
            first_scan: true,
            scans: 0,
        }
    }

    pub fn state(&self) -> &[u8] {
        self.runner.state()
    }

    pub fn scans(&self) -> u64 {
        self.scans
    }

    /// What the PLC clock reads in a scan, counted from 0.
    pub fn time_of(&self, scan: u64) -> Duration {
        Duration::from_nanos(scan.saturating_mul(self.runner.tick().unsigned_abs()))
    }

    /// The first scan at or after `time`.
    pub fn scan_at(&self, time: Duration) -> u64 {
        nanos(time)
            .unsigned_abs()
            .div_ceil(self.runner.tick().unsigned_abs())
    }

    pub fn apply(&mut self, step: &Step) {
        if let Some(restart) = step.restart {
            self.restart(restart);
        }
        if let Some(moment) = step.wall_time {
            self.wall_ahead = moment
                .utc_nanos(&self.zone)
                .saturating_sub(nanos(self.time_of(self.scans)));
        }
        self.wall_valid = step.wall_time_valid.unwrap_or(self.wall_valid);
        for (variable, bytes) in &step.set {
            variable
                .bytes_mut(self.runner.state_mut())
                .copy_from_slice(bytes);
        }
    }

    fn restart(
        &mut self,
        Restart {
            downtime,
            from_backup,
        }: Restart,
    ) {
        let memory = self.runner.state_mut();
        let mut restored = self.catalog.initial.clone();
        for kept in self.catalog.retained.ranges() {
            let kept = kept.start as usize..kept.end as usize;
            restored[kept.clone()].copy_from_slice(&memory[kept]);
        }
        memory.copy_from_slice(&restored);
        make_field_healthy(memory, &self.catalog);
        let lost = downtime.map_or(0, nanos);
        SystemValue::Downtime.set(memory, lost);
        SystemValue::DowntimeKnown.set(memory, downtime.is_some());
        SystemValue::FromBackup.set(memory, from_backup);
        self.wall_ahead = self.wall_ahead.saturating_add(lost);
        self.first_scan = true;
        self.runner.restart_at(nanos(self.time_of(self.scans)));
    }

    /// Runs until `end` scans are complete. After a fault the state is half done.
    pub fn run_to(&mut self, end: u64) -> Result<(), Fault> {
        let tick = self.runner.tick();
        let mut clock = nanos(self.time_of(self.scans));
        while self.scans < end {
            let utc = self.wall_ahead.saturating_add(clock);
            self.runner.run_prepared(clock, |memory| {
                self.wall.show(memory, utc, self.wall_valid);
                SystemValue::FirstScan.set(memory, self.first_scan);
            })?;
            self.first_scan = false;
            self.scans += 1;
            clock = clock.saturating_add(tick);
        }
        Ok(())
    }
}

/// Turns on every `online` and `valid` flag, so that a scenario need only state the faults.
fn make_field_healthy(memory: &mut [u8], catalog: &Catalog) {
    for flags in catalog.field.flags.ranges() {
        memory[flags.start as usize..flags.end as usize].fill(1);
    }
}
