//! `/metrics`, in Prometheus's text format.
//!
//! The scan records nothing for it: the values below are in every snapshot already. A service adds
//! its own to the `prometheus` crate's default registry, from a static, so that they outlast a
//! restart of the service.

use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use prometheus::proto::MetricType::{COUNTER, GAUGE, SUMMARY};
use prometheus::{IntCounter, IntGauge, TextEncoder};

use super::exposition::Exposition;
use crate::image::Snapshot;
use crate::report::{Audience, Device, Service, Status};
use crate::service::registered;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub static TALLY: LazyLock<Tally> = LazyLock::new(|| Tally {
    viewers: registered(IntGauge::new(
        "furrow_panel_viewers",
        "Streams of pushed updates now open.",
    )),
    refused_logins: registered(IntCounter::new(
        "furrow_panel_refused_logins_total",
        "Logins to the panel that were refused.",
    )),
});

/// The panel's own.
pub struct Tally {
    pub viewers: IntGauge,
    pub refused_logins: IntCounter,
}

pub fn render(snapshot: &Snapshot) -> prometheus::Result<String> {
    let status = Status::new(snapshot, Audience::Public);
    let mut page = Exposition::default();
    gateway(&mut page, &status);
    page.gauge(
        "wall_time_needed",
        "1 if the program goes by the time of day.",
        u8::from(snapshot.catalog.uses_wall_time),
    );
    page.gauge(
        "order_not_recorded",
        "1 while a restart would undo the last stop or start.",
        u8::from(snapshot.health.unrecorded_order.is_some()),
    );
    page.gauge(
        "outputs_not_safe",
        "1 while an output may be on that no running program commands.",
        u8::from(status.leaves_outputs_on()),
    );
    version(&mut page, snapshot);
    scan(&mut page, snapshot);
    retain(&mut page, snapshot);
    devices(&mut page, &status.devices, snapshot);
    services(&mut page, &status.services);
    let mut families = page.families();
    families.extend(prometheus::gather());
    TextEncoder.encode_to_string(&families)
}

fn gateway(page: &mut Exposition, status: &Status) {
    let help = "The version of furrow and the hash of its program.";
    let labels = [
        ("version", status.version.as_str()),
        ("program", &status.program_hash),
    ];
    page.family("info", GAUGE, help).sample(&labels, 1);
    let mut states = page.family("state", GAUGE, "1 for the state that the program is in.");
    for state in ["running", "stopped", "faulted"] {
        states.sample(&[("state", state)], status.state == state);
    }
    let help = "1 for the state that each program instance is in.";
    let mut states = page.family("program_state", GAUGE, help);
    for program in &status.programs {
        for state in ["running", "stopped", "faulted"] {
            let labels = [("program", program.name.as_str()), ("state", state)];
            states.sample(&labels, program.state == state);
        }
    }
    page.gauge(
        "healthy",
        "1 while /healthz answers 200.",
        u8::from(status.healthy),
    );
    page.gauge(
        "uptime_seconds",
        "Time since the daemon started.",
        status.uptime_seconds as f64,
    );
    page.gauge(
        "wall_time_valid",
        "1 once the time of day can be trusted.",
        u8::from(status.time_valid),
    );
    page.gauge(
        "forces",
        "Variables that are forced.",
        status.forces.len() as f64,
    );
    page.counter("faults_total", "Faults of the program.", status.scan.faults);
    page.counter(
        "reloads_total",
        "Reloads that succeeded.",
        status.scan.reloads,
    );
    let refused = u8::from(status.refused_reload.is_some());
    page.gauge(
        "reload_refused",
        "1 while the last reload stands refused.",
        refused,
    );
}

fn version(page: &mut Exposition, snapshot: &Snapshot) {
    let help = "The id of the site's sources, library and settings.";
    (page.family("site_version_info", GAUGE, help))
        .sample(&[("id", snapshot.catalog.version.as_str())], 1);
    let deployment = &snapshot.health.deployment;
    for (name, help, is_so) in [
        (
            "version_on_trial",
            "1 while the site's version is on trial.",
            deployment.trial.is_some(),
        ),
        (
            "version_went_back",
            "1 from when a version fails until the next deploy.",
            deployment.went_back.is_some(),
        ),
        (
            "files_passed_over",
            "1 if the site's files have edits that its start did not run.",
            deployment.files_passed_over.is_some(),
        ),
    ] {
        page.gauge(name, help, u8::from(is_so));
    }
}

fn scan(page: &mut Exposition, snapshot: &Snapshot) {
    let stats = &snapshot.stats;
    page.counter("scans_total", "Completed scans.", stats.scans);
    page.counter(
        "scan_overruns_total",
        "Scans skipped because their time had passed.",
        stats.overruns,
    );
    page.gauge(
        "scan_cycle_seconds",
        "The shortest interval of any task.",
        stats.cycle.as_secs_f64(),
    );
    page.histogram(
        "scan_duration_seconds",
        "How long each scan took.",
        &stats.duration,
    );
    page.histogram(
        "scan_lateness_seconds",
        "How late each scan started.",
        &stats.lateness,
    );
}

fn retain(page: &mut Exposition, snapshot: &Snapshot) {
    let store = &snapshot.health.store;
    page.counter(
        "retain_saves_total",
        "Saves of retained state.",
        store.saves,
    );
    page.counter(
        "retain_save_failures_total",
        "Saves that failed.",
        store.failures,
    );
    page.gauge(
        "retain_alarm",
        "1 while saving is failing or late.",
        u8::from(store.alarm.is_some()),
    );
    page.gauge(
        "retain_recovered",
        "1 if this run began from a backup.",
        u8::from(store.recovery.is_some()),
    );
    if let Some(time) = store
        .last_save
        .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
    {
        page.gauge(
            "retain_last_save_timestamp_seconds",
            "When state was last saved.",
            time.as_secs_f64(),
        );
    }
}

fn services(page: &mut Exposition, services: &[Service]) {
    let mut each = |name, kind, help, value: fn(&Service) -> u64| {
        let mut family = page.family(name, kind, help);
        for service in services {
            family.sample(&[("service", &service.name)], value(service) as f64);
        }
    };
    each("service_up", GAUGE, "1 while the service runs.", |it| {
        it.up.into()
    });
    each(
        "service_problem",
        GAUGE,
        "1 while the service is down, was down in the last minute, or cannot do its job.",
        |it| it.problem.is_some().into(),
    );
    each(
        "service_restarts_total",
        COUNTER,
        "Times that the service was started again.",
        |it| it.restarts,
    );
}

fn devices(page: &mut Exposition, devices: &[Device], snapshot: &Snapshot) {
    let mut each = |name, kind, help, value: fn(&Device) -> u64| {
        let mut family = page.family(name, kind, help);
        // One that is not enabled must raise no alert.
        for device in devices.iter().filter(|device| device.enabled) {
            family.sample(&[("device", &device.name)], value(device) as f64);
        }
    };
    each(
        "device_online",
        GAUGE,
        "1 while the device answers.",
        |device| device.online.into(),
    );
    each(
        "device_polls_total",
        COUNTER,
        "Polls of the device.",
        |device| device.polls,
    );
    each(
        "device_requests_total",
        COUNTER,
        "Requests sent to the device.",
        |device| device.requests,
    );
    each(
        "device_bad_inputs",
        GAUGE,
        "Inputs with no good reading.",
        |device| device.bad_inputs as u64,
    );
    each(
        "device_pending_outputs",
        GAUGE,
        "Outputs not yet acknowledged.",
        |device| device.pending_outputs.into(),
    );
    each(
        "device_stuck_outputs",
        GAUGE,
        "Outputs that the device keeps refusing or does not hold.",
        |device| device.stuck_outputs.into(),
    );

    let mut errors = page.family(
        "device_errors_total",
        COUNTER,
        "Errors of the device, by kind.",
    );
    for device in devices {
        for (kind, count) in &device.errors {
            errors.sample(&[("device", &device.name), ("kind", kind)], *count as f64);
        }
    }
    let mut latency = page.family(
        "device_latency_seconds",
        SUMMARY,
        "How long the device took to answer.",
    );
    for (device, status) in devices.iter().zip(&snapshot.field.devices) {
        let sum = status.total_latency.as_secs_f64();
        latency.summary(&[("device", &device.name)], sum, status.answered);
    }
}
