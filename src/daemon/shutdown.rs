//! The end of a run: outputs safe, the last save, and the truth about both.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use tokio::time::timeout;
use tracing::{error, info};

use super::events::STOPPED;
use super::orders::Running;
use super::supervise::Death;
use super::systemd::{self, MoreTime, NotifyState};
use crate::blocking::spawn_blocking;
use crate::modbus::{self, DeviceOutputs};

const LONGEST_FINAL_SAVE: Duration = Duration::from_secs(30);

/// A reason why a run cannot be said to have ended well.
#[derive(Debug, thiserror::Error)]
pub enum Shortfall {
    #[error("{0}; furrow will not run on without it")]
    Died(Death),
    #[error("these outputs are not confirmed safe: {}", .0.join(", "))]
    NotSafe(Vec<String>),
    #[error(
        "an earlier run may have left outputs on that are not confirmed safe, since their record cannot be read; check by hand and delete {}",
        .0.display()
    )]
    RecordUnreadable(PathBuf),
    #[error("the final save failed: {0:#}")]
    NotSaved(anyhow::Error),
    #[error("the final save failed: the disk does not answer")]
    SaveTimedOut,
    #[error("the last stop or start is not on record, so the next run will not heed it: {0}")]
    OrderNotRecorded(io::Error),
}

impl Running {
    /// The last save does not wait for the outputs, nor they for it: power may be failing.
    pub async fn shut_down(self, death: Option<Death>) -> Vec<Shortfall> {
        let Self {
            settings,
            plc,
            field,
            saver,
            services,
            records,
            stop_record,
            mut deployment,
        } = self;
        info!("shutting down");
        systemd::notify(&[NotifyState::Stopping]);
        let _more_time = MoreTime::ask();
        match timeout(settings.plc.watchdog.0 + Duration::from_secs(1), plc.stop()).await {
            Ok(Ok(())) => info!("{STOPPED}"),
            Ok(Err(refusal)) => error!("cannot stop the program: {refusal}"),
            Err(_) => error!("cannot stop the program: the scan does not answer"),
        }
        let after_failure = death.is_some();
        let making_safe = async {
            let mut unconfirmed = field.shutdown().await.unconfirmed;
            if after_failure && !unconfirmed.is_empty() {
                // What has died may be the line that these are on, so they get one of their own.
                let (copy, open) = (settings.copy_for_record(), unconfirmed.iter());
                let open: Vec<_> = open.map(DeviceOutputs::record).collect();
                let afresh = spawn_blocking(move || modbus::drive_safe(copy, &open)).await;
                match afresh.map_err(anyhow::Error::from).flatten() {
                    Ok(outcome) => unconfirmed = outcome.unconfirmed,
                    Err(error) => error!("cannot reach the devices afresh: {error:#}"),
                }
            }
            let names = unconfirmed.iter().flat_map(DeviceOutputs::names);
            let names: Vec<_> = names.map(String::from).collect();
            let unreadable = records.close(unconfirmed).await;
            if !names.is_empty() {
                return Err(Shortfall::NotSafe(names));
            } else if let Some(record) = unreadable.into_iter().next() {
                return Err(Shortfall::RecordUnreadable(record));
            }
            info!("outputs are safe");
            Ok(())
        };
        let saving = async {
            let saved = timeout(LONGEST_FINAL_SAVE, saver.finish()).await;
            saved
                .map_err(|_| Shortfall::SaveTimedOut)?
                .map_err(Shortfall::NotSaved)
        };
        let blaming = async {
            if let Some(death) = &death {
                deployment.note_death(death).await;
            }
        };
        let (safe, saved, (), ()) = tokio::join!(making_safe, saving, blaming, services.close());
        let recorded = stop_record.catch_up().await;
        plc.end();
        let shortfalls = [
            death.map(Shortfall::Died),
            safe.err(),
            saved.err(),
            recorded.err().map(Shortfall::OrderNotRecorded),
        ];
        shortfalls.into_iter().flatten().collect()
    }
}
