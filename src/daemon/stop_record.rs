//! The file that makes an operator's stop outlast a restart. It follows the last order as soon as
//! the disk allows, and is a standing problem until then.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::sync::{Mutex, watch};
use tokio::time::timeout;
use tracing::info;

use crate::blocking::spawn_blocking;
use crate::durable;
use crate::image::UnrecordedOrder;
use crate::scan::Plc;
use crate::settings::Settings;

const LONGEST_WAIT_FOR_DISK: Duration = Duration::from_secs(5);
const RETRY_EVERY: Duration = Duration::from_millis(200);
const NOTE: &str =
    "While this file exists, furrow does not run the program. `furrow start` removes it.\n";

#[derive(Clone)]
pub struct StopRecord {
    is_stopped: Arc<AtomicBool>,
    /// Locked for a whole write, so that a slow one cannot land on top of a later one.
    file: Arc<Mutex<PathBuf>>,
    unrecorded: watch::Sender<Option<UnrecordedOrder>>,
}

impl StopRecord {
    pub fn open(settings: &Settings) -> Self {
        let file = settings.state_dir().join("stopped");
        // In doubt it is stopped: pumping during maintenance is the worse mistake.
        let is_stopped = file.try_exists().unwrap_or(true);
        Self {
            is_stopped: Arc::new(is_stopped.into()),
            file: Arc::new(Mutex::new(file)),
            unrecorded: watch::Sender::default(),
        }
    }

    /// By the last order, whether or not that is on the disk.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    pub async fn set(&self, is_stopped: bool) -> io::Result<()> {
        self.is_stopped.store(is_stopped, Ordering::Relaxed);
        self.write().await
    }

    /// Tries once more, if the file is behind.
    pub async fn catch_up(&self) -> io::Result<()> {
        if self.unrecorded.borrow().is_some() {
            self.write().await?;
            info!("the last stop or start is now on record");
        }
        Ok(())
    }

    /// Shows a file that is behind as a problem, and keeps trying. It never returns.
    pub async fn keep_up(self, plc: Plc) {
        let mut changes = self.unrecorded.subscribe();
        loop {
            let unrecorded = changes.borrow_and_update().clone();
            plc.report(|health| health.unrecorded_order.clone_from(&unrecorded));
            if unrecorded.is_none() {
                // This holds the sender too, so that cannot be gone.
                _ = changes.changed().await;
                continue;
            }
            while timeout(RETRY_EVERY, changes.changed()).await.is_err() {
                if let Err(error) = self.catch_up().await {
                    tracing::trace!("the last stop or start is still not on record: {error}");
                }
            }
        }
    }

    /// Waits until the status tells whether the file is behind.
    pub async fn wait_until_shown(&self, plc: &Plc) {
        plc.wait_for(|snapshot| snapshot.health.unrecorded_order == *self.unrecorded.borrow())
            .await;
    }

    async fn write(&self) -> io::Result<()> {
        let writing = async {
            let file = Arc::clone(&self.file).lock_owned().await;
            let is_stopped = self.is_stopped();
            spawn_blocking(move || write(&file, is_stopped)).await?
        };
        let outcome = timeout(LONGEST_WAIT_FOR_DISK, writing).await;
        let outcome = outcome.unwrap_or_else(|_| {
            Err(io::Error::new(
                io::ErrorKind::TimedOut,
                "the disk does not answer",
            ))
        });
        let unrecorded = outcome.as_ref().err().map(|error| UnrecordedOrder {
            is_stop: self.is_stopped(),
            // Not the whole error, which names another temporary file each time.
            why: error.kind().to_string(),
        });
        self.unrecorded
            .send_if_modified(|shown| std::mem::replace(shown, unrecorded.clone()) != unrecorded);
        outcome
    }
}

fn write(file: &Path, is_stopped: bool) -> io::Result<()> {
    if !is_stopped {
        return durable::remove(file);
    }
    // A full disk usually has room for an empty file still, and a read-only one may have the file.
    durable::replace(file, NOTE.as_bytes())
        .or_else(|_| durable::replace(file, b""))
        .or_else(|error| if file.is_file() { Ok(()) } else { Err(error) })
}
