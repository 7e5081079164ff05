//! History's own metrics. They appear once it has been turned on.

use std::sync::LazyLock;

use prometheus::{IntCounter, IntGauge};

use crate::service::registered;

pub static CHANGES: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Changes that history has taken from the scan, before any deadband.";
    registered(IntCounter::new("furrow_history_changes_total", help))
});

pub static DROPPED: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Changes that history had to drop. Their time reads as a gap.";
    registered(IntCounter::new("furrow_history_dropped_total", help))
});

pub static FAILURES: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Failed attempts to open or write the history.";
    registered(IntCounter::new("furrow_history_failures_total", help))
});

pub static BYTES: LazyLock<IntGauge> = LazyLock::new(|| {
    let help = "The size of the history's file.";
    registered(IntGauge::new("furrow_history_size_bytes", help))
});

pub fn show() {
    for counter in [&CHANGES, &DROPPED, &FAILURES] {
        LazyLock::force(counter);
    }
}
