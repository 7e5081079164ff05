//! The nodes of `urn:furrow:system`: how the runtime itself is doing.

use std::time::{Duration, SystemTime};

use opcua::types::{DateTime, Variant, VariantScalarTypeId};

use super::wire::timestamp;
use crate::image::path_text::{last_name, parent};
use crate::image::{DeviceStatus, FieldMap, Snapshot};

/// A path, a description and the way to read it from a `T`.
pub struct Gauge<T>(&'static str, &'static str, fn(&T) -> Variant);

pub const ROOT: &str = "System";
pub const DEVICES: &str = "Devices";
const FOLDERS: [&str; 4] = ["ScanTime", "Lateness", "Store", DEVICES];

#[rustfmt::skip]
static GAUGES: [Gauge<Snapshot>; 26] = [
    Gauge("State", "running, stopped or faulted", |s| s.state.name().into()),
    Gauge("Fault", "What stopped the program, and where; empty if nothing did", |s| text(s.fault_text())),
    Gauge("FaultedPrograms", "The programs that faults have stopped alone", faulted_programs),
    Gauge("ScanCount", "Scans completed since start-up", |s| s.stats.scans.into()),
    Gauge("Overruns", "Runs of a task skipped because their time had passed", |s| s.stats.overruns.into()),
    Gauge("Cycle", "The shortest interval of any task, in ms", |s| millis(s.stats.cycle)),
    Gauge("ProgramHash", "SHA-256 of the running program's sources", |s| s.catalog.hash.as_str().into()),
    Gauge("SiteVersion", "The id of the sources, library and settings that run", |s| s.catalog.version.as_str().into()),
    Gauge("OnTrial", "Whether that version is on trial", |s| s.health.deployment.trial.is_some().into()),
    Gauge("WentBack", "Why furrow went back to the last good version; empty if it has not", |s| text(s.health.deployment.went_back.clone())),
    Gauge("Reloads", "Reloads since start-up", |s| s.stats.reloads.into()),
    Gauge("RefusedReload", "Why the last reload was refused; empty if it was not", |s| text(s.health.refused_reload.clone())),
    Gauge("ClockValid", "Whether the time of day can be trusted", |s| s.wall_time_valid.into()),
    Gauge("Forced", "The paths of the variables that are forced", forced),
    Gauge("ScanTime.Last", "How long the last scan took, in ms", |s| millis(s.stats.duration.last)),
    Gauge("ScanTime.Mean", "How long a scan takes on average, in ms", |s| millis(s.stats.duration.mean())),
    Gauge("ScanTime.Max", "How long the longest scan took, in ms", |s| millis(s.stats.duration.max)),
    Gauge("Lateness.Last", "How late the last scan started, in ms", |s| millis(s.stats.lateness.last)),
    Gauge("Lateness.P99", "99% of scans started within this of their time, in ms", |s| millis(s.stats.lateness.quantile(0.99))),
    Gauge("Lateness.Max", "The latest start of any scan, in ms", |s| millis(s.stats.lateness.max)),
    Gauge("Store.Healthy", "Whether retained state is being saved", |s| s.health.store.alarm.is_none().into()),
    Gauge("Store.Alarm", "Why saving is failing or late; empty if it is not", |s| text(s.health.store.alarm.clone())),
    Gauge("Store.Recovery", "Which backup the state came from; empty if none", |s| text(s.health.store.recovery.clone())),
    Gauge("Store.LastSave", "When retained state was last saved", |s| time(s.health.store.last_save)),
    Gauge("Store.Saves", "Saves since start-up", |s| s.health.store.saves.into()),
    Gauge("Store.Failures", "Failed saves since start-up", |s| s.health.store.failures.into()),
];

#[rustfmt::skip]
static DEVICE_GAUGES: [Gauge<DeviceStatus>; 8] = [
    Gauge("Online", "Whether the device answers", |d| d.online.into()),
    Gauge("Requests", "Requests sent to it", |d| d.requests.into()),
    Gauge("Errors", "Errors of any kind", |d| d.errors.iter().sum::<u64>().into()),
    Gauge("Latency", "How long its last answer took, in ms", |d| millis(d.latency)),
    Gauge("PendingOutputs", "Outputs that it has not acknowledged yet", |d| d.pending_outputs.into()),
    Gauge("StuckOutputs", "Outputs that it keeps refusing or does not hold", |d| d.stuck_outputs.into()),
    Gauge("LastError", "Its last error; empty if it has had none", |d| text(d.last_error.as_ref().map(|(_, why)| why.to_string()))),
    Gauge("LastErrorTime", "When that was", |d| time(d.last_error.as_ref().map(|(when, _)| *when))),
];

fn text(text: Option<String>) -> Variant {
    text.unwrap_or_default().into()
}

fn millis(duration: Duration) -> Variant {
    (duration.as_secs_f64() * 1e3).into()
}

fn time(time: Option<SystemTime>) -> Variant {
    time.map_or_else(DateTime::null, timestamp).into()
}

fn faulted_programs(snapshot: &Snapshot) -> Variant {
    let names = snapshot.program_faults.iter().map(|it| it.name.to_string());
    (VariantScalarTypeId::String, names.collect::<Vec<_>>()).into()
}

fn forced(snapshot: &Snapshot) -> Variant {
    let paths: Vec<_> = snapshot
        .forces
        .iter()
        .map(|force| force.variable.path.clone())
        .collect();
    (VariantScalarTypeId::String, paths).into()
}

/// A device goes by its position in the `FieldMap`.
#[derive(Clone, Copy)]
pub enum System {
    Root,
    Folder(&'static str),
    Gauge(&'static Gauge<Snapshot>),
    Device(usize),
    DeviceGauge(usize, &'static Gauge<DeviceStatus>),
}

impl System {
    pub fn find(path: &str, field: &FieldMap) -> Option<Self> {
        let mut node = Self::Root;
        if path == ROOT {
            return Some(node);
        }
        // A device's name may hold a dot, so the path cannot simply be split.
        let leads_there = |child: &Self| {
            let rest = path.strip_prefix(&child.path(field));
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        while node.path(field) != path {
            let nearer = node.children(field).into_iter().filter(leads_there);
            node = nearer.max_by_key(|child| child.path(field).len())?;
        }
        Some(node)
    }

    pub fn path(self, field: &FieldMap) -> String {
        match self {
            Self::Root => ROOT.into(),
            Self::Folder(path) | Self::Gauge(&Gauge(path, ..)) => path.into(),
            Self::Device(device) => format!("{DEVICES}.{}", field.devices[device].name),
            Self::DeviceGauge(device, Gauge(name, ..)) => {
                format!("{}.{name}", Self::Device(device).path(field))
            }
        }
    }

    pub fn name(self, field: &FieldMap) -> &str {
        match self {
            Self::Root => ROOT,
            Self::Folder(name) | Self::DeviceGauge(_, &Gauge(name, ..)) => name,
            Self::Gauge(&Gauge(path, ..)) => last_name(path),
            Self::Device(device) => &field.devices[device].name,
        }
    }

    pub fn description(self, field: &FieldMap) -> Option<&str> {
        match self {
            Self::Root | Self::Folder(_) => None,
            Self::Gauge(&Gauge(_, about, _)) | Self::DeviceGauge(_, &Gauge(_, about, _)) => {
                Some(about)
            }
            Self::Device(device) => Some(&field.devices[device].location),
        }
    }

    pub fn parent(self) -> Option<Self> {
        Some(match self {
            Self::Root => return None,
            Self::Folder(_) => Self::Root,
            Self::Gauge(&Gauge(path, ..)) => match parent(path) {
                "" => Self::Root,
                folder => Self::Folder(folder),
            },
            Self::Device(_) => Self::Folder(DEVICES),
            Self::DeviceGauge(device, _) => Self::Device(device),
        })
    }

    pub fn children(self, field: &FieldMap) -> Vec<Self> {
        let gauges_in = |folder: &'static str| {
            let inside = move |gauge: &&Gauge<Snapshot>| parent(gauge.0) == folder;
            GAUGES.iter().filter(inside).map(Self::Gauge)
        };
        match self {
            Self::Root => gauges_in("").chain(FOLDERS.map(Self::Folder)).collect(),
            Self::Folder(DEVICES) => (0..field.devices.len()).map(Self::Device).collect(),
            Self::Folder(folder) => gauges_in(folder).collect(),
            Self::Device(device) => DEVICE_GAUGES
                .iter()
                .map(|gauge| Self::DeviceGauge(device, gauge))
                .collect(),
            Self::Gauge(_) | Self::DeviceGauge(..) => Vec::new(),
        }
    }

    pub fn has_value(self) -> bool {
        matches!(self, Self::Gauge(_) | Self::DeviceGauge(..))
    }

    pub fn value(self, snapshot: &Snapshot) -> Option<Variant> {
        match self {
            Self::Gauge(Gauge(_, _, read)) => Some(read(snapshot)),
            Self::DeviceGauge(device, Gauge(_, _, read)) => {
                snapshot.field.devices.get(device).map(read)
            }
            Self::Root | Self::Folder(_) | Self::Device(_) => None,
        }
    }
}
