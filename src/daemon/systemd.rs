//! Tells a service manager, if there is one, how the daemon is doing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

pub use sd_notify::NotifyState;

use crate::image::Snapshot;

pub fn notify(states: &[NotifyState<'_>]) {
    static WAS_FAILING: AtomicBool = AtomicBool::new(false);
    let outcome = sd_notify::notify(states);
    if let (false, Err(error)) = (
        WAS_FAILING.swap(outcome.is_err(), Ordering::Relaxed),
        outcome,
    ) {
        tracing::warn!("cannot notify the service manager: {error}");
    }
}

/// Keeps the service manager from killing the process for being slow, until it is dropped.
pub struct MoreTime {
    _until_dropped: mpsc::Sender<()>,
}

impl MoreTime {
    const ASK_EVERY: Duration = Duration::from_millis(500);
    const MICROSECONDS_EACH: u32 = 60_000_000;
    /// Beyond the longest `safe_delay`, so that only a process that hangs is killed.
    const AT_MOST: Duration = Duration::from_secs(90 * 60);

    pub fn ask() -> Self {
        let (_until_dropped, dropped) = mpsc::channel();
        let began = Instant::now();
        let keep_asking = move || {
            while began.elapsed() < Self::AT_MOST {
                notify(&[NotifyState::ExtendTimeoutUsec(Self::MICROSECONDS_EACH)]);
                if dropped.recv_timeout(Self::ASK_EVERY) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        };
        let thread = std::thread::Builder::new().name("more-time".into());
        if let Err(error) = thread.spawn(keep_asking) {
            tracing::warn!("cannot ask the service manager for more time: {error}");
        }
        Self { _until_dropped }
    }
}

/// One line for `systemctl status`.
pub fn status_line(snapshot: &Snapshot) -> String {
    let mut parts = vec![match snapshot.state.fault_text() {
        Some(fault) => format!("faulted: {fault}"),
        None => snapshot.state.name().into(),
    }];
    if snapshot.state.fault_text().is_none() {
        parts.extend(snapshot.fault_text());
    }
    let devices = &snapshot.field.devices;
    let described = snapshot.catalog.field.devices.iter();
    let enabled = described.filter(|device| device.enabled).count();
    if enabled > 0 {
        let online = devices.iter().filter(|device| device.online).count();
        parts.push(format!("{online} of {enabled} devices online"));
    }
    if snapshot.health.alarms.active > 0 {
        parts.push(format!("alarms active: {}", snapshot.health.alarms.active));
    }
    if !snapshot.forces.is_empty() {
        parts.push(format!("{} forced", snapshot.forces.len()));
    }
    parts.extend(
        snapshot
            .health
            .store
            .alarm
            .as_ref()
            .map(|alarm| format!("not saving: {alarm}")),
    );
    parts.extend(
        snapshot
            .health
            .refused_reload
            .as_ref()
            .map(|_| "the last reload was refused".into()),
    );
    // A line break would start another message.
    parts.join("; ").replace(char::is_control, " ")
}
