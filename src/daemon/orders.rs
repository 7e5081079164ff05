//! A site that is up, and what an operator can order of it.

use std::path::PathBuf;
use std::time::Duration;

use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tracing::{error, info, warn};

use super::adapters::Adapters;
use super::records::Records;
use super::systemd::{self, NotifyState};
use crate::durable;
use crate::image::RunState;
use crate::modbus::{self, Field, LeftOn};
use crate::retain::Saver;
use crate::scan::Plc;
use crate::settings::Settings;

const LONGEST_WAIT_FOR_DISK: Duration = Duration::from_secs(5);
const LONGEST_FINAL_SAVE: Duration = Duration::from_secs(30);

pub struct Running {
    /// Those in force: a reload leaves out what needs a restart.
    pub settings: Settings,
    pub plc: Plc,
    pub field: Field,
    pub saver: Saver,
    pub records: Records,
}

fn stop_marker(settings: &Settings) -> PathBuf {
    settings.state_dir().join("stopped")
}

/// In doubt it is: pumping during maintenance is the worse mistake.
pub fn is_stop_recorded(settings: &Settings) -> bool {
    stop_marker(settings).try_exists().unwrap_or(true)
}

async fn on_disk(
    work: impl FnOnce() -> std::io::Result<()> + Send + 'static,
) -> anyhow::Result<()> {
    let done = timeout(LONGEST_WAIT_FOR_DISK, spawn_blocking(work)).await;
    Ok(done.map_err(|_| anyhow::anyhow!("the disk does not answer"))???)
}

/// All that a stop needs, so that one can be carried out during a reload.
pub struct Stopper {
    plc: Plc,
    marker: PathBuf,
}

impl Stopper {
    pub async fn stop(&self) -> Result<String, String> {
        info!("stop ordered");
        self.plc
            .stop()
            .await
            .map_err(|refusal| refusal.to_string())?;
        let marker = self.marker.clone();
        let note = b"While this file exists, furrow does not run the program. `furrow start` removes it.\n";
        // A full disk usually has room for an empty file still.
        let record =
            move || durable::replace(&marker, note).or_else(|_| durable::replace(&marker, b""));
        if let Err(error) = on_disk(record).await {
            let message = format!(
                "stopped, but a restart would run the program again: cannot record the stop: {error}"
            );
            error!("{message}");
            return Err(message);
        }
        Ok("Stopped until `furrow start`, also across a restart. Outputs are driven to their safe values.".into())
    }
}

impl Running {
    pub fn stopper(&self) -> Stopper {
        Stopper {
            plc: self.plc.clone(),
            marker: stop_marker(&self.settings),
        }
    }

    pub async fn start(&self) -> Result<String, String> {
        info!("start ordered");
        self.plc
            .start()
            .await
            .map_err(|refusal| refusal.to_string())?;
        let marker = stop_marker(&self.settings);
        let forgotten = on_disk(move || durable::remove(&marker)).await;
        let begun = self
            .plc
            .wait_for(|snapshot| snapshot.state != RunState::Starting)
            .await;
        if let Some(fault) = begun.and_then(|snapshot| snapshot.state.fault_text()) {
            return Err(format!("started, and faulted at once: {fault}"));
        }
        Ok(match forgotten {
            Ok(()) => "Running.".into(),
            Err(error) => {
                warn!("cannot remove the record of the stop: {error}");
                format!(
                    "Running, but a restart would stop it again: cannot remove the record of the stop: {error}"
                )
            }
        })
    }

    /// Raises a standing problem for those that furrow has given up.
    pub fn report_abandoned(&self, left_on: &[LeftOn]) {
        for output in left_on.iter().filter(|output| !output.is_pending) {
            self.plc
                .report(|health| health.abandoned_outputs.push(output.name.clone()));
        }
    }

    /// The last save does not wait for the outputs, nor they for it: power may be failing.
    pub async fn shut_down(self, adapters: Adapters, after_failure: bool) {
        let Self {
            settings,
            plc,
            field,
            saver,
            records,
        } = self;
        info!("shutting down");
        systemd::notify(&[NotifyState::Stopping]);
        match timeout(settings.plc.watchdog.0 + Duration::from_secs(1), plc.stop()).await {
            Ok(Ok(())) => {}
            Ok(Err(refusal)) => error!("cannot stop the program: {refusal}"),
            Err(_) => error!("cannot stop the program: the scan does not answer"),
        }
        let making_safe = async {
            let mut unconfirmed = field.shutdown().await;
            if after_failure && !unconfirmed.is_empty() {
                // What has died may be the line that these are on, so they get one of their own.
                let settings = settings.clone();
                let afresh = spawn_blocking(move || {
                    modbus::drive_safe(&settings, &settings.owed_by_others())
                })
                .await;
                match afresh.map_err(anyhow::Error::from).flatten() {
                    Ok(remaining) => unconfirmed = remaining,
                    Err(error) => error!("cannot reach the devices afresh: {error:#}"),
                }
            }
            match unconfirmed.as_slice() {
                [] => {
                    info!("outputs are safe");
                    records.ended_safe(settings).await;
                }
                outputs => error!(
                    "these outputs are not confirmed safe: {}",
                    outputs.join(", ")
                ),
            }
        };
        let saving = async {
            match timeout(LONGEST_FINAL_SAVE, saver.finish()).await {
                Ok(Ok(())) => {}
                Ok(Err(error)) => error!("the final save failed: {error:#}"),
                Err(_) => error!("the final save failed: the disk does not answer"),
            }
        };
        tokio::join!(making_safe, saving, adapters.close());
        plc.end();
    }
}
