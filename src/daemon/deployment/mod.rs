//! Which version of the site runs, and the orders that change that. `reload.rs` makes each switch.

mod boot;
mod edits;
mod orders;
mod switching;
mod trial;

use std::slice;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tracing::warn;

pub use boot::{boot, give_up_version};

use super::reload::Departure;
use crate::blocking::spawn_blocking;
use crate::carry;
use crate::deploy::{Bundle, Ledger, StoreError, Versions};
use crate::image::{AddressSet, Catalog, DeploymentHealth, TrialLeft};
use crate::scan::{Plc, Saving};

const LONGEST_WAIT_FOR_DISK: Duration = Duration::from_secs(10);

pub struct Deployment {
    versions: Versions,
    /// `None` until the site's first deploy.
    ledger: Option<Ledger>,
    /// Those of the running version, which may be gone from the disk by the time they are wanted.
    files: Arc<Bundle>,
    /// How the last good version was left, while another is on trial.
    departure: Option<Departure>,
    /// Why the site's own files are not what runs, if someone has edited them.
    files_passed_over: Option<String>,
    watch: trial::Watch,
    /// A save that was asked for since the last switch, and has not been answered.
    settling: Option<Saving>,
    writer: Arc<Writer>,
    /// Why the ledger on the disk may be behind.
    unrecorded: Option<String>,
}

/// Writes the latest ledger, so that a write that was stuck cannot undo a later one.
#[derive(Default)]
struct Writer {
    latest: Mutex<Option<Ledger>>,
    turn: Mutex<()>,
}

#[derive(Debug, thiserror::Error)]
enum NotRecorded {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the disk does not answer")]
    Stuck,
}

impl Deployment {
    fn new(versions: Versions, ledger: Option<Ledger>, files: Bundle) -> Self {
        Self {
            versions,
            ledger,
            files: Arc::new(files),
            departure: None,
            files_passed_over: None,
            watch: trial::Watch::new(),
            settling: None,
            writer: Arc::default(),
            unrecorded: None,
        }
    }

    /// Heeds `ledger` at once. If the disk does not take it, the watch tries again.
    async fn record(&mut self, ledger: Ledger) -> Result<(), NotRecorded> {
        *self.writer.latest.lock() = Some(ledger.clone());
        self.ledger = Some(ledger);
        let (writer, versions) = (Arc::clone(&self.writer), self.versions.clone());
        let writing = spawn_blocking(move || {
            let _turn =
                (writer.turn.try_lock_for(LONGEST_WAIT_FOR_DISK)).ok_or(NotRecorded::Stuck)?;
            let latest = writer.latest.lock().clone();
            Ok(latest.map_or(Ok(()), |ledger| versions.record(&ledger))?)
        });
        let outcome = match tokio::time::timeout(LONGEST_WAIT_FOR_DISK, writing).await {
            Ok(Ok(outcome)) => outcome,
            _ => Err(NotRecorded::Stuck),
        };
        let why = outcome.as_ref().err().map(ToString::to_string);
        if let Some(why) = why.as_ref().filter(|_| why != self.unrecorded) {
            warn!("cannot record which version runs: {why}");
        }
        (self.unrecorded, self.watch.last_recorded) = (why, Instant::now());
        outcome
    }

    /// For a change that must not happen unless it is on record.
    async fn record_or_undo(&mut self, ledger: Ledger) -> Result<(), NotRecorded> {
        let before = self.ledger.clone();
        let outcome = self.record(ledger).await;
        if outcome.is_err() {
            self.writer.latest.lock().clone_from(&before);
            self.unrecorded = self.unrecorded.take().filter(|_| before.is_some());
            self.ledger = before;
        }
        outcome
    }

    /// For a change that stands whether or not the disk takes it now.
    async fn record_in_time(&mut self, ledger: Ledger) {
        // `record` has logged a failure, and it shows as a problem.
        self.record(ledger).await.ok();
    }

    /// What a deploy was to start afresh, if a power cut came before that was stored.
    pub fn owed_reinit(&self, catalog: &Catalog) -> AddressSet {
        let owed = self.ledger.iter().flat_map(|ledger| &ledger.owes_reinit);
        // One by one, since a later deploy may have removed what an earlier one named.
        let pick = |pattern: &String| match carry::pick(&catalog.symbols, slice::from_ref(pattern))
        {
            Ok((fresh, _)) => {
                warn!("the last deploy was cut off, so {pattern} starts afresh now");
                fresh
            }
            Err(error) => {
                warn!("the last deploy was cut off, and {pattern} cannot start afresh: {error}");
                AddressSet::default()
            }
        };
        let picked = Vec::from_iter(owed.map(pick));
        picked
            .iter()
            .flat_map(AddressSet::ranges)
            .cloned()
            .collect()
    }

    pub fn show_on(&self, plc: &Plc) {
        let ledger = self.ledger.as_ref();
        let trial = ledger.and_then(|ledger| ledger.trial);
        let health = DeploymentHealth {
            number: ledger.map(|ledger| ledger.current),
            trial: trial.map(|trial| TrialLeft {
                time: trial.left,
                needs_confirmation: trial.needs_confirmation,
            }),
            went_back: ledger.and_then(|ledger| ledger.went_back.clone()),
            files_passed_over: self.files_passed_over.clone(),
            unrecorded: self.unrecorded.clone(),
        };
        plc.report(|all| all.deployment.clone_from(&health));
    }
}
