//! Tells a service manager, if there is one, how the daemon is doing.

use std::sync::atomic::{AtomicBool, Ordering};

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

/// One line for `systemctl status`.
pub fn status_line(snapshot: &Snapshot) -> String {
    let mut parts = vec![match snapshot.state.fault_text() {
        Some(fault) => format!("faulted: {fault}"),
        None => snapshot.state.name().into(),
    }];
    let devices = &snapshot.field.devices;
    if !devices.is_empty() {
        let online = devices.iter().filter(|device| device.online).count();
        parts.push(format!("{online} of {} devices online", devices.len()));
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
