//! The state of the whole gateway at one moment.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};

use super::outputs::Unconfirmed;
use super::problems::{self, Problem};
use crate::image::{DEVICE_ERROR_KINDS, Histogram, Quality, RunState, Snapshot};
use crate::{logging, tags};

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

pub fn uptime_starts_now() {
    LazyLock::force(&STARTED);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// Has opened the control socket, and may see everything.
    Operator,
    /// Has not logged in, and sees no value that OPC UA does not publish.
    Public,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    pub state: String,
    /// About to run, once every device has been polled. `state` is `stopped` meanwhile.
    pub starting: bool,
    /// The scan answers and the program has not faulted.
    pub healthy: bool,
    /// All that needs attention, worst first.
    pub problems: Vec<Problem>,
    #[serde(default)]
    pub alarms: AlarmCounts,
    /// If programs have stopped alone, the first of their faults.
    pub fault: Option<Fault>,
    #[serde(default)]
    pub programs: Vec<Program>,
    pub refused_reload: Option<String>,
    pub host: String,
    pub version: String,
    pub program_hash: String,
    /// Of the site, as `version` is of furrow.
    #[serde(default)]
    pub site_version: SiteVersion,
    pub uptime_seconds: u64,
    pub time: String,
    pub time_valid: bool,
    pub scan: Scan,
    pub devices: Vec<Device>,
    #[serde(default)]
    pub unconfirmed_outputs: Vec<Unconfirmed>,
    pub retain: Retain,
    #[serde(default)]
    pub services: Vec<Service>,
    pub forces: Vec<Force>,
    pub events: Vec<Event>,
}

/// One alarm can count in all three.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct AlarmCounts {
    pub active: usize,
    pub unacknowledged: usize,
    pub shelved: usize,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct SiteVersion {
    pub id: String,
    /// Its place in `furrow versions`, if the site has been deployed.
    pub number: Option<u32>,
    /// Set while it is on trial.
    pub trial_seconds_left: Option<u64>,
    pub needs_confirmation: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Program {
    pub name: String,
    pub state: String,
    /// Set if it has stopped alone.
    pub fault: Option<Fault>,
}

/// It has no place if it is the retained state that is at fault.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Fault {
    pub message: String,
    pub file: Option<String>,
    pub line: Option<u32>,
    pub source: Option<String>,
    pub instance: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Scan {
    pub count: u64,
    pub overruns: u64,
    pub faults: u64,
    pub reloads: u64,
    pub cycle_ms: f64,
    /// Since the scan thread last published its state.
    pub age_ms: f64,
    pub duration_ms: Timing,
    pub lateness_ms: Timing,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Timing {
    pub last: f64,
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
    pub p999: f64,
    pub max: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Device {
    pub name: String,
    pub location: String,
    /// An older daemon does not say.
    #[serde(default = "yes")]
    pub enabled: bool,
    pub online: bool,
    pub polls: u64,
    pub requests: u64,
    pub errors: BTreeMap<String, u64>,
    pub latency_ms: f64,
    pub bad_inputs: usize,
    pub pending_outputs: u32,
    pub stuck_outputs: u32,
    pub last_error: Option<DeviceError>,
}

fn yes() -> bool {
    true
}

impl Device {
    /// Not online only because its first poll has not ended.
    pub fn is_waiting(&self) -> bool {
        !self.online && self.polls == 0 && self.last_error.is_none()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DeviceError {
    pub time: String,
    pub message: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Retain {
    pub last_save: Option<String>,
    pub saves: u64,
    pub failures: u64,
    pub alarm: Option<String>,
    pub recovery: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Service {
    pub name: String,
    pub address: Option<String>,
    pub up: bool,
    pub restarts: u64,
    /// Why it is down, was down lately, or cannot do its job.
    pub problem: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Force {
    pub path: String,
    pub value: Option<serde_json::Value>,
    pub literal: Option<String>,
    pub remaining_seconds: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Event {
    pub time: String,
    pub level: String,
    pub message: String,
}

impl Status {
    /// Whether an output may be on that no running program commands.
    pub fn leaves_outputs_on(&self) -> bool {
        self.problems.iter().any(Problem::leaves_outputs_on)
    }

    pub fn new(snapshot: &Snapshot, audience: Audience) -> Self {
        let (stats, store) = (&snapshot.stats, &snapshot.health.store);
        let (devices, outputs) = (devices(snapshot), snapshot.unconfirmed_outputs());
        Self {
            state: snapshot.state.name().into(),
            starting: snapshot.state == RunState::Starting,
            healthy: problems::is_healthy(snapshot).is_ok(),
            problems: problems::find(snapshot, &devices, &outputs),
            alarms: AlarmCounts {
                active: snapshot.health.alarms.active,
                unacknowledged: snapshot.health.alarms.unacknowledged,
                shelved: snapshot.health.alarms.shelved,
            },
            fault: fault(snapshot),
            programs: programs(snapshot),
            refused_reload: snapshot.health.refused_reload.clone(),
            host: rustix::system::uname().nodename().to_string_lossy().into(),
            version: env!("CARGO_PKG_VERSION").into(),
            program_hash: snapshot.catalog.hash.clone(),
            site_version: site_version(snapshot),
            uptime_seconds: STARTED.elapsed().as_secs(),
            time: rfc3339(SystemTime::now()),
            time_valid: snapshot.wall_time_valid,
            scan: Scan {
                count: stats.scans,
                overruns: stats.overruns,
                faults: stats.faults,
                reloads: stats.reloads,
                cycle_ms: milliseconds(stats.cycle),
                age_ms: milliseconds(snapshot.taken.elapsed()),
                duration_ms: timing(&stats.duration),
                lateness_ms: timing(&stats.lateness),
            },
            devices,
            unconfirmed_outputs: outputs.iter().map(Unconfirmed::from).collect(),
            retain: Retain {
                last_save: store.last_save.map(rfc3339),
                saves: store.saves,
                failures: store.failures,
                alarm: store.alarm.clone(),
                recovery: store.recovery.clone(),
            },
            services: services(snapshot),
            forces: forces(snapshot, audience),
            events: logging::recent().into_iter().map(event).collect(),
        }
    }
}

fn site_version(snapshot: &Snapshot) -> SiteVersion {
    let deployment = &snapshot.health.deployment;
    SiteVersion {
        id: snapshot.catalog.version.clone(),
        number: deployment.number,
        trial_seconds_left: (deployment.trial).map(|trial| trial.time.as_secs_f64().ceil() as u64),
        needs_confirmation: (deployment.trial).is_some_and(|trial| trial.needs_confirmation),
    }
}

impl From<&crate::image::Fault> for Fault {
    fn from(fault: &crate::image::Fault) -> Self {
        Self {
            message: fault.message.clone(),
            file: Some(fault.file.to_string()),
            line: Some(fault.line),
            source: Some(fault.source.to_string()),
            instance: Some(fault.instance.clone()),
        }
    }
}

fn fault(snapshot: &Snapshot) -> Option<Fault> {
    let first = snapshot.program_faults.first().map(|it| &it.fault);
    match (first, &snapshot.state) {
        (Some(fault), _) | (None, RunState::Faulted(fault)) => Some(Fault::from(&**fault)),
        (None, other) => other.fault_text().map(|message| Fault {
            message,
            ..Fault::default()
        }),
    }
}

fn programs(snapshot: &Snapshot) -> Vec<Program> {
    let all = snapshot.catalog.programs.all.iter().enumerate();
    let described = all.map(|(index, program)| {
        let fault = snapshot.fault_of(index).map(|it| Fault::from(&*it.fault));
        Program {
            name: program.name.to_string(),
            state: (fault.as_ref().map_or(snapshot.state.name(), |_| "faulted")).into(),
            fault,
        }
    });
    described.collect()
}

fn timing(times: &Histogram) -> Timing {
    Timing {
        last: milliseconds(times.last),
        mean: milliseconds(times.mean()),
        p50: milliseconds(times.quantile(0.5)),
        p99: milliseconds(times.quantile(0.99)),
        p999: milliseconds(times.quantile(0.999)),
        max: milliseconds(times.max),
    }
}

fn devices(snapshot: &Snapshot) -> Vec<Device> {
    let map = &snapshot.catalog.field;
    let described = map
        .devices
        .iter()
        .zip(&snapshot.field.devices)
        .map(|(info, status)| Device {
            name: info.name.clone(),
            location: info.location.clone(),
            enabled: info.enabled,
            online: status.online,
            polls: status.polls,
            requests: status.requests,
            errors: DEVICE_ERROR_KINDS
                .map(String::from)
                .into_iter()
                .zip(status.errors)
                .collect(),
            latency_ms: milliseconds(status.latency),
            bad_inputs: 0,
            pending_outputs: status.pending_outputs,
            stuck_outputs: status.stuck_outputs,
            last_error: status
                .last_error
                .as_ref()
                .map(|(time, message)| DeviceError {
                    time: rfc3339(*time),
                    message: message.to_string(),
                }),
        });
    let mut devices: Vec<_> = described.collect();
    for (point, reading) in map.inputs.iter().zip(&snapshot.field.inputs) {
        if let Some(device) = (devices.get_mut(point.device)).filter(|device| device.enabled) {
            device.bad_inputs += usize::from(!matches!(
                reading.quality,
                Quality::Good | Quality::NotYetRead
            ));
        }
    }
    devices
}

fn services(snapshot: &Snapshot) -> Vec<Service> {
    let all = snapshot.health.services.iter();
    let described = all.map(|(name, health)| Service {
        name: (*name).into(),
        address: health.address.clone(),
        up: health.is_up,
        restarts: health.restarts,
        problem: health.problem.as_ref().or(health.failure.as_ref()).cloned(),
    });
    described.collect()
}

fn forces(snapshot: &Snapshot, audience: Audience) -> Vec<Force> {
    let symbols = &snapshot.catalog.symbols;
    let describe = |force: &crate::image::Force| {
        let (variable, ty) = (&force.variable, force.variable.ty);
        let may_see = audience == Audience::Operator || tags::is_shown(&snapshot.catalog, variable);
        let value = symbols.read(ty, &force.bytes).filter(|_| may_see);
        let remaining = force.until.saturating_duration_since(Instant::now());
        Force {
            path: variable.path.clone(),
            value: value.as_ref().map(|value| symbols.json(ty, value)),
            literal: value.as_ref().map(|value| symbols.literal(ty, value)),
            remaining_seconds: remaining.as_secs_f64().ceil() as u64,
        }
    };
    snapshot.forces.iter().map(describe).collect()
}

fn event(event: logging::Event) -> Event {
    Event {
        time: rfc3339(event.time),
        level: logging::level_name(event.level).into(),
        message: event.message,
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

fn rfc3339(time: SystemTime) -> String {
    format!("{:.3}", jiff::Timestamp::try_from(time).unwrap_or_default())
}
