//! Keeps the copies of the settings that `furrow safe` and the next start go by.

use std::io;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use tokio::sync::oneshot;
use tracing::{error, warn};

use crate::modbus;
use crate::settings::{Owed, Settings};

const LONGEST_WAIT_FOR_DISK: Duration = Duration::from_secs(5);

type Job = Box<dyn FnOnce() -> io::Result<()> + Send>;

/// Writes in order, on a thread of its own, so that nothing waits for a slow disk.
pub struct Records(Sender<Job>);

impl Records {
    pub fn start() -> io::Result<Self> {
        let (sender, jobs) = mpsc::channel::<Job>();
        std::thread::Builder::new()
            .name("records".into())
            .spawn(|| {
                for error in jobs.into_iter().filter_map(|job| job().err()) {
                    warn!("cannot keep a copy of the settings for `furrow safe`: {error}");
                }
            })?;
        Ok(Self(sender))
    }

    fn queue(&self, job: impl FnOnce() -> io::Result<()> + Send + 'static) {
        if self.0.send(Box::new(job)).is_err() {
            error!("the thread that keeps copies of the settings has died");
        }
    }

    /// `earlier` are the settings whose outputs have been dealt with at the start.
    pub fn started(&self, settings: &Settings, earlier: Vec<Owed>) {
        let settings = settings.clone();
        self.queue(move || {
            settings.record_as_owed()?;
            earlier.iter().try_for_each(Owed::forget)?;
            settings.record_as_last_run()
        });
    }

    /// `settled` are the old settings, if no output that they dropped may still be on.
    pub fn reloaded(&self, settings: &Settings, settled: Option<Settings>) {
        let settings = settings.clone();
        let settled = settled.filter(|old| old.file.text != settings.file.text);
        self.queue(move || {
            settings.record_as_owed()?;
            settled.iter().try_for_each(Settings::record_as_settled)?;
            settings.record_as_last_run()
        });
    }

    pub async fn ended_safe(self, settings: Settings) {
        let (done, wait) = oneshot::channel::<()>();
        self.queue(move || {
            let _tell_when_dropped = done;
            settings.record_as_settled()
        });
        if tokio::time::timeout(LONGEST_WAIT_FOR_DISK, wait)
            .await
            .is_err()
        {
            warn!("cannot record that the outputs are safe: the disk does not answer");
        }
    }
}

/// Makes safe the outputs that an earlier run may have left on, and that these settings lack.
/// Each is tried once more and then given up, or a device that is gone would slow every start.
pub fn settle_earlier_runs(settings: &Settings) -> anyhow::Result<Vec<Owed>> {
    let (mut earlier, own) = (Vec::new(), settings.outputs());
    for owed in settings.owed_by_others() {
        earlier.extend(owed.inspect_err(|why| error!("{why}")));
    }
    for Owed { settings, .. } in &earlier {
        if !settings.written_outputs().is_subset(&own) {
            warn!(
                "an earlier run had outputs that are no longer mapped, so those are made safe first"
            );
            for name in modbus::drive_safe_except(settings, &own)? {
                error!(
                    "{name} is no longer mapped, and its safe value was not confirmed; check it by hand"
                );
            }
        }
    }
    Ok(earlier)
}
