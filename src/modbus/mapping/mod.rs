//! Binds the points in the settings to the program's variables, and says what is wrong with that.

mod advice;
mod binder;
mod ends;
mod scalar;
mod suitable;
mod variables;

use std::sync::Arc;

use binder::Binder;
pub(super) use ends::{Source, Target, little_endian};
use scalar::Scalar;
pub use variables::point_variables;

use super::codec::Raw;
use super::plan::Plan;
use super::points::Input;
use crate::diagnostic::{Diagnostic, once_for_each_place};
use crate::image::{DeviceInfo, FieldMap, FlagOwner, PointInfo, Quality, Symbols};
use crate::scan::Patch;
use crate::settings::Settings;
use crate::settings::devices::{Encoding, Exponent, Slot};
use crate::sorting::Ordered;

#[derive(Clone, Debug)]
pub struct Mapping {
    pub(super) devices: Vec<MappedDevice>,
}

#[derive(Clone, Debug)]
pub(super) struct MappedDevice {
    pub plan: Arc<Plan>,
    pub online: Option<u32>,
    pub inputs: Vec<InputPoint>,
    pub outputs: Vec<OutputPoint>,
    /// Of a device that is not enabled, which has them in place of the others.
    pub idle_inputs: Vec<InputPoint>,
    /// The `valid` flags of its outputs, likewise.
    pub idle_flags: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct InputPoint {
    pub variable: Target,
    pub slot: Slot,
    /// Which of the plan's runs holds it, and the first address of that.
    pub run: usize,
    pub run_start: u16,
    pub encoding: Encoding,
    pub invalid: Box<[Raw]>,
    pub exponent: Option<Exponent>,
    pub range: Option<[f64; 2]>,
    /// The variable's bytes.
    pub on_loss: Option<u64>,
    pub valid: Option<u32>,
    /// Its place in `FieldMap::inputs`.
    pub index: usize,
    path: String,
    unit: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) struct OutputPoint {
    pub variable: Source,
    /// Its place in the plan's outputs.
    pub position: usize,
    pub encoding: Encoding,
    pub range: Option<[f64; 2]>,
    pub valid: Option<u32>,
    path: String,
    unit: Option<String>,
}

/// What the devices that are not enabled say on every scan.
#[derive(Default)]
pub(super) struct Disabled {
    /// They come after all others, as they clear flags.
    pub patches: Vec<Patch>,
    /// Places in `FieldMap::inputs`.
    pub lost_inputs: Vec<usize>,
}

impl Mapping {
    /// Points with errors are left out.
    pub fn resolve(settings: &Settings, symbols: &Symbols, problems: &mut Vec<Diagnostic>) -> Self {
        let mut found = Vec::new();
        let mut binder = Binder::new(settings, symbols, &mut found);
        let mut devices: Vec<_> = settings
            .devices
            .iter()
            .map(|device| binder.bind(device))
            .collect();
        binder.finish();
        let mut inputs: Vec<_> = devices
            .iter_mut()
            .flat_map(|device| device.inputs.iter_mut().chain(&mut device.idle_inputs))
            .collect();
        inputs.order_by_key(|input| input.variable.addresses().start);
        for (index, input) in inputs.into_iter().enumerate() {
            input.index = index;
        }
        let mapping = Self { devices };
        advice::give(settings, &mapping.plans().collect::<Vec<_>>(), &mut found);
        problems.extend(once_for_each_place(found));
        mapping
    }

    pub(super) fn plans(&self) -> impl Iterator<Item = Arc<Plan>> {
        self.devices.iter().map(|device| Arc::clone(&device.plan))
    }

    pub(super) fn disabled(&self) -> Disabled {
        let mut disabled = Disabled::default();
        for device in &self.devices {
            for point in &device.idle_inputs {
                let mut input = Input::new(point.clone());
                input.reading.quality = Quality::DeviceLost;
                disabled.patches.extend(input.patches());
                disabled.lost_inputs.push(point.index);
            }
            let flags = device.idle_flags.iter();
            (disabled.patches).extend(flags.map(|flag| Patch::flag(*flag, false)));
        }
        disabled
    }

    pub fn field_map(&self) -> FieldMap {
        let (mut map, mut flags) = (FieldMap::default(), Vec::new());
        for (device, mapped) in self.devices.iter().enumerate() {
            let settings = &mapped.plan.device;
            let owner = |flag, input| FlagOwner {
                flag,
                device,
                input,
            };
            map.devices.push(DeviceInfo {
                name: settings.name.value.clone(),
                location: settings.location(),
                line: settings.link.place(),
                enabled: settings.enabled,
            });
            for point in mapped.inputs.iter().chain(&mapped.idle_inputs) {
                map.inputs.push(PointInfo {
                    name: settings.name_of_point(&point.path, point.slot),
                    addresses: point.variable.addresses(),
                    device,
                    unit: point.unit.clone(),
                    range: point.range,
                    safe_bytes: None,
                });
                let input = Some(point.variable.addresses());
                flags.extend(point.valid.map(|flag| owner(flag, input)));
            }
            for point in &mapped.outputs {
                let planned = &mapped.plan.outputs[point.position];
                map.outputs.push(PointInfo {
                    name: planned.name.clone(),
                    addresses: point.variable.addresses(),
                    device,
                    unit: point.unit.clone(),
                    range: point.range,
                    safe_bytes: point.safe_bytes(planned.safe),
                });
                flags.extend(point.valid.map(|flag| owner(flag, None)));
            }
            let others = mapped.idle_flags.iter().copied().chain(mapped.online);
            flags.extend(others.map(|flag| owner(flag, None)));
        }
        map.inputs.order_by_key(|point| point.addresses.start);
        map.outputs.order_by_key(|point| point.addresses.start);
        map.flags = flags.iter().map(|it| it.flag..it.flag + 1).collect();
        map.flag_owners = flags;
        map
    }
}
