//! Watches a version on trial, and goes back from one that fails.

use std::time::{Duration, Instant};

use tracing::{error, info};

use super::Deployment;
use crate::daemon::orders::Running;
use crate::deploy::Moment;
use crate::image::{RunState, Snapshot};
use crate::scan::{Plc, SaveError};

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// A run this long shows that the version does not kill the daemon.
const STEADY_RUN: Duration = Duration::from_secs(60);

/// Time is counted on the monotonic clock, so no step of the wall clock ends a trial.
pub struct Watch {
    /// The count of faults as the trial, or this run of it, began.
    faults: u64,
    started: Instant,
    last_look: Instant,
    pub last_recorded: Instant,
}

impl Watch {
    pub fn new() -> Self {
        let now = Instant::now();
        Self {
            faults: 0,
            started: now,
            last_look: now,
            last_recorded: now,
        }
    }

    pub fn since(faults: u64) -> Self {
        Self {
            faults,
            ..Self::new()
        }
    }

    fn has_faulted(&self, snapshot: &Snapshot) -> bool {
        snapshot.stats.faults > self.faults
    }
}

impl Deployment {
    /// Resolves when `follow_trial` has something to do. It is safe to cancel.
    pub async fn is_due(&self, plc: &Plc) {
        let Some(ledger) = &self.ledger else {
            return std::future::pending().await;
        };
        let after = |time: Duration| tokio::time::sleep_until((self.watch.last_look + time).into());
        match ledger.trial {
            Some(trial) => tokio::select! {
                Some(_) = plc.wait_for(|snapshot| self.watch.has_faulted(snapshot)) => {}
                () = after(trial.left.clamp(LOOK_EVERY / 20, LOOK_EVERY)) => {}
            },
            None if ledger.is_ahead_of_store() || self.unrecorded.is_some() => {
                after(5 * LOOK_EVERY).await
            }
            None => std::future::pending().await,
        }
    }

    /// The daemon has come up with this version's settings.
    pub async fn note_started(&mut self) {
        self.watch = Watch::new();
        let Some(mut ledger) = self.ledger.clone() else {
            return;
        };
        ledger.edit_current(|current| current.awaits_restart = false);
        if self.ledger.as_ref() != Some(&ledger) {
            self.record_in_time(ledger).await;
        }
    }

    /// The daemon is ending for the loss of a part. The next start finishes the return.
    pub async fn note_death(&mut self, why: &impl ToString) {
        if let Some(mut ledger) = self.ledger.clone().filter(|ledger| ledger.trial.is_some()) {
            ledger.go_back(Some(&why.to_string()), Moment::Then);
            self.record_in_time(ledger).await;
        }
    }
}

impl Running {
    pub async fn follow_trial(&mut self) {
        if let Some(why) = self.look_at_trial().await
            && let Err(refused) = self.go_back(Some(&why), Moment::Then).await
        {
            // The ledger names the good version, so a start will do what a switch could not.
            error!(
                "cannot switch to the last good version, so furrow ends: {}",
                refused.summary
            );
            self.plc.end();
        }
        self.settle_state().await;
        self.deployment.show_on(&self.plc);
    }

    /// Says why the version has failed, if it has.
    async fn look_at_trial(&mut self) -> Option<String> {
        let (deployment, snapshot) = (&mut self.deployment, self.plc.snapshot());
        let watch = &mut deployment.watch;
        let elapsed = std::mem::replace(&mut watch.last_look, Instant::now()).elapsed();
        let mut ledger = deployment.ledger.clone()?;
        let mut is_worth_recording = deployment.unrecorded.is_some();
        if let Some(trial) = &mut ledger.trial {
            if watch.has_faulted(&snapshot) {
                let fault = snapshot.fault_text();
                return Some(
                    fault.map_or("it faulted".into(), |fault| format!("it faulted: {fault}")),
                );
            }
            // A program that is stopped proves nothing, but a link that is lost stays lost.
            let all_run = snapshot.state == RunState::Running && snapshot.program_faults.is_empty();
            if trial.needs_confirmation || all_run {
                trial.left = trial.left.saturating_sub(elapsed);
            }
            if watch.started.elapsed() > STEADY_RUN {
                trial.short_runs = 0;
            }
            let period = (trial.left / 10).clamp(LOOK_EVERY / 2, STEADY_RUN);
            is_worth_recording |= watch.last_recorded.elapsed() >= period
                && deployment.ledger.as_ref().and_then(|it| it.trial) != Some(*trial);
            if trial.left.is_zero() && trial.needs_confirmation {
                return Some("it was not confirmed in time".into());
            } else if trial.left.is_zero() {
                info!("version {} has passed its trial", snapshot.catalog.version);
                ledger.pass_trial();
                (deployment.departure, is_worth_recording) = (None, true);
            }
        }
        drop(snapshot);
        match is_worth_recording {
            true => deployment.record_in_time(ledger).await,
            false => deployment.ledger = Some(ledger),
        }
        None
    }

    /// Once the store has the state that came back or started afresh, a start must not do that again.
    pub async fn settle_state(&mut self) {
        let deployment = &mut self.deployment;
        let owing = deployment.ledger.clone();
        let owing = owing.filter(|it| it.is_ahead_of_store() && !self.plc.has_ended());
        let Some(mut ledger) = owing else { return };
        // On a slow disk each new save would outlast the wait, so the one under way is waited for.
        let saving = deployment.settling.take();
        let Some(mut saving) = saving.or_else(|| self.plc.begin_save().ok()) else {
            return;
        };
        match saving.wait().await {
            Ok(()) => {
                ledger.owes_state = false;
                ledger.owes_reinit.clear();
                deployment.record_in_time(ledger).await;
            }
            Err(SaveError::TooSlow) => deployment.settling = Some(saving),
            // The store shows that as a problem, and the watch tries again.
            Err(_) => {}
        }
    }
}
