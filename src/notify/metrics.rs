//! The metrics of each recipient.

use std::sync::LazyLock;

use prometheus::{IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts};

use crate::service::registered;

static COUNTERS: LazyLock<[IntCounterVec; 3]> = LazyLock::new(|| {
    [
        ("furrow_notify_sent_total", "Messages that the peer took."),
        (
            "furrow_notify_failures_total",
            "Attempts to send that failed.",
        ),
        (
            "furrow_notify_dropped_total",
            "Messages given up, since the peer refused just those.",
        ),
    ]
    .map(|(name, help)| registered(IntCounterVec::new(Opts::new(name, help), &["name"])))
});

static GAUGES: LazyLock<[IntGaugeVec; 2]> = LazyLock::new(|| {
    [
        (
            "furrow_notify_waiting",
            "Messages that have yet to be sent.",
        ),
        (
            "furrow_notify_chattering",
            "Alarms whose news is held back since they chatter.",
        ),
    ]
    .map(|(name, help)| registered(IntGaugeVec::new(Opts::new(name, help), &["name"])))
});

pub struct Metrics {
    pub sent: IntCounter,
    pub failures: IntCounter,
    pub dropped: IntCounter,
    pub waiting: IntGauge,
    pub chattering: IntGauge,
}

impl Metrics {
    pub fn of(name: &str) -> Self {
        let [sent, failures, dropped] = COUNTERS.each_ref().map(|it| it.with_label_values(&[name]));
        let [waiting, chattering] = GAUGES.each_ref().map(|it| it.with_label_values(&[name]));
        Self {
            sent,
            failures,
            dropped,
            waiting,
            chattering,
        }
    }
}

/// One who is no longer served has nothing waiting.
impl Drop for Metrics {
    fn drop(&mut self) {
        self.waiting.set(0);
        self.chattering.set(0);
    }
}
