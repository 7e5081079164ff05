//! The recorder's own metrics. They appear once it has been turned on.

use std::sync::LazyLock;

use prometheus::{Gauge, IntCounter, IntGauge};

use crate::service::registered;

pub static DROPPED: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Steps that the recorder had to drop. Their time reads as a gap.";
    registered(IntCounter::new("furrow_recorder_dropped_total", help))
});

pub static FAILURES: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Failed attempts to write the recording.";
    registered(IntCounter::new("furrow_recorder_failures_total", help))
});

pub static BYTES: LazyLock<IntGauge> = LazyLock::new(|| {
    let help = "The size of the recording's files.";
    registered(IntGauge::new("furrow_recorder_size_bytes", help))
});

pub static SECONDS: LazyLock<Gauge> = LazyLock::new(|| {
    let help = "How much time the recording holds.";
    registered(Gauge::new("furrow_recorder_length_seconds", help))
});

pub fn show() {
    LazyLock::force(&DROPPED);
    LazyLock::force(&FAILURES);
    LazyLock::force(&BYTES);
    LazyLock::force(&SECONDS);
}
