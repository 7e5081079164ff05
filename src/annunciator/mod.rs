//! The service that keeps the alarms: it follows the program's and furrow's own, takes what users
//! ask, and stores each transition before anybody is told of it.
//!
//! ```text
//!   scan ─► ring ─► program ─┐             ┌─► the list, `status`, the metrics
//!   snapshots ────► own ─────┼─► register ─┤
//!   requests ────────────────┘             └─► saver ─► file ─► the feed: journal, notifications
//! ```

mod file;
#[cfg(test)]
#[path = "../../tests/unit/fuzz/stored/alarms.rs"]
mod fuzz;
mod own;
mod program;
mod run;
mod saver;
mod tally;

use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use parking_lot::Mutex;

use crate::alarm::{Desk, Register};
use crate::blocking::spawn_blocking;
use crate::service::{Context, Service, Shared};
use crate::settings::Settings;
use crate::tags::{AlarmTags, EarlyWatch, Select, Via};
use file::Stored;

pub struct Annunciator {
    file: PathBuf,
    desk: Desk,
    /// These two wait for the first run.
    stored: Mutex<Option<Stored>>,
    early: Mutex<Option<EarlyWatch>>,
}

impl Service for Annunciator {
    type Tags = AlarmTags;
    const VIA: Via = Via {
        name: "alarms",
        title: "the alarm service",
    };
    const STARTS_BEFORE_THE_SCAN: bool = true;
    const TIME_TO_CLOSE: Duration = Duration::from_secs(10);

    fn bind(settings: &Settings, shared: &Shared) -> anyhow::Result<Self> {
        let file = settings.state_dir().join("alarms.log");
        let (desk, mut stored) = (Desk(shared.alarms.clone()), file::read(&file));
        stored.show_on(&desk);
        Ok(Self {
            file,
            desk,
            stored: Mutex::new(Some(stored)),
            early: Mutex::default(),
        })
    }

    fn watch_from_first_scan(&self, watch: &mut dyn FnMut(Select) -> EarlyWatch) {
        *self.early.lock() = Some(watch(Box::new(program::variables)));
    }

    async fn run(&self, context: Context<AlarmTags>) -> anyhow::Result<()> {
        let (early, first) = (self.early.lock().take(), self.stored.lock().take());
        let choose = Box::new(program::variables);
        let subscription = context.tags.resume(early, choose).await?;
        let was_cut_off = first.as_ref().is_some_and(|stored| stored.was_cut_off);
        let stored = match first {
            Some(stored) => stored,
            None => {
                let file = self.file.clone();
                let mut stored = spawn_blocking(move || file::read(&file)).await?;
                stored.show_on(&self.desk);
                stored
            }
        };
        // By the clock too, so that numbers rise even where the last of them never reached the disk.
        let by_clock = u64::try_from(Timestamp::now().as_microsecond()).unwrap_or_default();
        let number = self.desk.0.latest().max(by_clock);
        let register = Register::resume(stored.standings, rand::random(), number);
        let saver = saver::Saver::new(self.file.clone(), stored.lines);
        let run = run::Run::new(&context, &self.desk, register, saver, was_cut_off);
        run.serve(subscription).await
    }
}
