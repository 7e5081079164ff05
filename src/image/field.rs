//! Field devices and their points, as the other adapters see them.

use std::fmt::Debug;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::Snapshot;

/// Which variables are wired to which devices.
#[derive(Clone, Debug, Default)]
pub struct FieldMap {
    pub devices: Vec<DeviceInfo>,
    /// Sorted by address.
    pub inputs: Vec<PointInfo>,
    /// Sorted by address.
    pub outputs: Vec<PointInfo>,
    /// The BOOLs named by `online` and `valid`, which the field sets on every scan too.
    pub flags: super::AddressSet,
    /// Several may share a flag.
    pub flag_owners: Vec<FlagOwner>,
}

#[derive(Clone, Debug)]
pub struct FlagOwner {
    pub flag: u32,
    /// An index of `FieldMap::devices`.
    pub device: usize,
    /// The input whose `valid` it is.
    pub input: Option<Range<u32>>,
}

#[derive(Clone, Debug)]
pub struct DeviceInfo {
    pub name: String,
    /// Where it is, for people: `192.0.2.7:502 unit 1`.
    pub location: String,
    /// Alike for those that share a serial port or a connection.
    pub line: String,
    /// If not, it is never asked anything, and its inputs are lost.
    pub enabled: bool,
}

#[derive(Clone, Debug)]
pub struct PointInfo {
    /// For people: `Main.open[2] (valves, coil 1)`.
    pub name: String,
    /// The bytes of its variable.
    pub addresses: Range<u32>,
    /// An index of `FieldMap::devices`.
    pub device: usize,
    pub unit: Option<String>,
    pub range: Option<[f64; 2]>,
    /// The bytes of an output's variable that stand for its safe value, if it has one.
    pub safe_bytes: Option<u64>,
}

impl FieldMap {
    /// The positions in `inputs` of the points within these addresses.
    pub fn inputs_in(&self, addresses: &Range<u32>) -> Range<usize> {
        points_in(&self.inputs, addresses)
    }

    /// Whether every scan sets any of these addresses from the field.
    pub fn sets(&self, addresses: &Range<u32>) -> bool {
        !self.inputs_in(addresses).is_empty() || self.flags.overlaps(addresses)
    }

    pub fn outputs_in(&self, addresses: &Range<u32>) -> Range<usize> {
        points_in(&self.outputs, addresses)
    }
}

fn points_in(points: &[PointInfo], addresses: &Range<u32>) -> Range<usize> {
    let start = points.partition_point(|point| point.addresses.end <= addresses.start);
    let end = points.partition_point(|point| point.addresses.start < addresses.end);
    start..end.max(start)
}

/// Runs parallel to the lists of a `FieldMap`. Copying it in place allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct FieldStatus {
    pub devices: Vec<DeviceStatus>,
    pub inputs: Vec<Reading>,
    /// `None` where there is no real field.
    pub outputs: Option<Arc<dyn OutputStatus>>,
}

/// What the devices are known to hold at the moment of asking, which is later than the snapshot.
pub trait OutputStatus: Debug + Send + Sync {
    /// While their program runs, those whose device fails them; otherwise all that are not safe yet.
    /// In both cases also those that have lost their mapping and may be on.
    fn unconfirmed(&self, snapshot: &Snapshot) -> Vec<UnconfirmedOutput>;

    /// `None` unless the variable is an output, and its value would mislead.
    fn on_the_wire(&self, snapshot: &Snapshot, variable: &Range<u32>) -> Option<OnTheWire>;
}

pub struct UnconfirmedOutput {
    pub name: String,
    /// An index of `FieldMap::devices`, if it is mapped.
    pub device: Option<usize>,
    /// If it is not, the file that keeps it in mind.
    pub record: Option<PathBuf>,
    /// furrow has written another value than the safe one, or has found one there.
    pub may_be_on: bool,
    /// No running program commands it.
    pub must_be_safe: bool,
    /// Its device is offline, refuses it or does not hold it. Otherwise it is on its way.
    pub is_failing: bool,
}

pub struct OnTheWire {
    /// As the variable would have them. `None` if that is not known.
    pub bytes: Option<u64>,
    /// False if the device has gone offline since.
    pub is_current: bool,
}

impl FieldStatus {
    pub fn new(map: &FieldMap) -> Self {
        Self {
            devices: vec![DeviceStatus::default(); map.devices.len()],
            inputs: vec![Reading::default(); map.inputs.len()],
            outputs: None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    pub quality: Quality,
    /// When the value in the image was read from its device.
    pub read_at: Option<SystemTime>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quality {
    #[default]
    NotYetRead,
    Good,
    DeviceLost,
    /// The device answers, but refuses this point's request.
    Refused,
    /// Outside its `range`, not a number, or too big for its variable.
    Implausible,
}

impl Quality {
    /// Its device answers, and yet it has no good reading.
    pub fn is_fault_of_the_point(self) -> bool {
        !matches!(self, Self::Good | Self::NotYetRead | Self::DeviceLost)
    }
}

#[derive(Clone, Debug, Default)]
pub struct DeviceStatus {
    pub online: bool,
    pub requests: u64,
    pub polls: u64,
    /// Counts in the order of `DEVICE_ERROR_KINDS`.
    pub errors: [u64; DEVICE_ERROR_KINDS.len()],
    /// Of the last request that was answered.
    pub latency: Duration,
    /// Summed over the `answered` requests.
    pub total_latency: Duration,
    pub answered: u64,
    /// Outputs whose wanted value the device has not acknowledged yet.
    pub pending_outputs: u32,
    /// Outputs that it keeps refusing, or that keep reading back as another value. Refused set-up
    /// writes and heartbeats count too.
    pub stuck_outputs: u32,
    pub last_error: Option<(SystemTime, Arc<str>)>,
}

pub const DEVICE_ERROR_KINDS: [&str; 6] = [
    "connection",
    "timeout",
    "bad_reply",
    "exception",
    "read_back",
    "clamped",
];
