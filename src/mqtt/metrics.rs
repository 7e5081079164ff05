//! MQTT's own metrics. They appear once it has been turned on.

use std::sync::LazyLock;

use prometheus::{Gauge, IntCounter, IntGauge};

use crate::service::registered;

pub struct Metrics {
    pub connected: IntGauge,
    pub connections: IntCounter,
    pub sent_bytes: IntCounter,
    pub backlog: Gauge,
    pub skipped: IntCounter,
    pub refused_commands: IntCounter,
}

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| Metrics {
    connected: registered(IntGauge::new(
        "furrow_mqtt_connected",
        "1 while the broker is connected.",
    )),
    connections: registered(IntCounter::new(
        "furrow_mqtt_connections_total",
        "Connections that the broker has accepted.",
    )),
    sent_bytes: registered(IntCounter::new(
        "furrow_mqtt_sent_bytes_total",
        "Bytes of MQTT that were sent, without those of TLS and TCP.",
    )),
    backlog: registered(Gauge::new(
        "furrow_mqtt_backlog_seconds",
        "How much of history has yet to be forwarded.",
    )),
    skipped: registered(IntCounter::new(
        "furrow_mqtt_skipped_total",
        "Changes that a slow link left to the backlog.",
    )),
    refused_commands: registered(IntCounter::new(
        "furrow_mqtt_refused_commands_total",
        "Commands that were not obeyed.",
    )),
});

pub fn show() {
    LazyLock::force(&METRICS);
}
