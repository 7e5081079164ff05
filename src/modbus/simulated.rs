//! The mapped devices as the simulator sees them: the points' own rules, and a line with no delay.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use super::codec::{Number, Raw};
use super::mapping::{Disabled, Mapping, OutputPoint, little_endian};
use super::plan::Safe;
use super::points::Input;
use crate::image::Quality;
use crate::scan::{FieldInputs, Patch, Reported, SimulatedField};
use crate::sorting::Ordered;

pub struct Simulated {
    devices: Vec<Device>,
    /// In the order of the `FieldMap`, as are the outputs.
    inputs: Vec<Sensor>,
    outputs: Vec<Actuator>,
    disabled: Disabled,
}

struct Device {
    is_online: bool,
    is_enabled: bool,
    /// Its `online`, and the `valid` of its outputs.
    flags: Vec<u32>,
    /// It has come back, and what its loss did is yet to be undone.
    has_returned: bool,
}

struct Sensor {
    input: Input,
    device: usize,
    reports: Option<Number>,
    /// The bytes that it has on its device's return, if it reports nothing of its own.
    left_alone: Option<u64>,
}

struct Actuator {
    point: OutputPoint,
    device: usize,
    safe: Safe,
    safe_delay: Duration,
    held: Option<Raw>,
    /// Since when it has been going safe.
    safe_since: Option<Duration>,
    /// When its device first took the safe value, which begins a pulse.
    made_safe_at: Option<Duration>,
}

impl Actuator {
    fn raw_of(&self, on: bool) -> Raw {
        (on != self.point.encoding.invert).into()
    }
}

impl Simulated {
    pub fn new(mapping: Mapping) -> Self {
        let (mut devices, mut inputs, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        let disabled = mapping.disabled();
        for (device, mapped) in mapping.devices.into_iter().enumerate() {
            let valid = mapped.outputs.iter().filter_map(|point| point.valid);
            devices.push(Device {
                is_online: mapped.plan.device.enabled,
                is_enabled: mapped.plan.device.enabled,
                flags: valid.chain(mapped.online).collect(),
                has_returned: false,
            });
            let points = mapped.inputs.into_iter().chain(mapped.idle_inputs);
            inputs.extend(points.map(|point| Sensor {
                input: Input::new(point),
                device,
                reports: None,
                left_alone: None,
            }));
            outputs.extend(mapped.outputs.into_iter().map(|point| {
                let plan = &mapped.plan.outputs[point.position];
                Actuator {
                    point,
                    device,
                    safe: plan.safe,
                    safe_delay: plan.safe_delay,
                    held: None,
                    safe_since: None,
                    made_safe_at: None,
                }
            }));
        }
        inputs.order_by_key(|sensor| sensor.input.point.index);
        outputs.order_by_key(|output| output.point.variable.addresses().start);
        Self {
            devices,
            inputs,
            outputs,
            disabled,
        }
    }
}

impl SimulatedField for Simulated {
    fn set_online(&mut self, index: usize, online: bool, memory: &[u8]) {
        let device = &mut self.devices[index];
        if !device.is_enabled || std::mem::replace(&mut device.is_online, online) == online {
            return;
        }
        device.has_returned = online;
        for sensor in &mut self.inputs {
            if sensor.device == index && !online && sensor.reports.is_none() {
                // Text stays as it is in the image.
                let scalar = sensor.input.point.variable.scalar();
                let bytes = scalar.map_or(0, |scalar| scalar.load(memory));
                sensor.input.good = Some(*sensor.left_alone.get_or_insert(bytes));
            }
        }
    }

    fn report(&mut self, input: usize, number: Reported) {
        let sensor = &mut self.inputs[input];
        sensor.left_alone = None;
        sensor.reports = Some(match number {
            Reported::Whole(whole) => Number::Whole(whole),
            Reported::Real(real) => Number::Real(real),
        });
    }

    fn notice_write(&mut self, input: usize, bytes: &[u8]) {
        let sensor = &mut self.inputs[input];
        let Some(scalar) = sensor.input.point.variable.scalar() else {
            return;
        };
        let bytes = little_endian(bytes);
        if let Some(number) = &mut sensor.reports {
            *number = scalar.number_of(bytes);
        } else if let Some(left_alone) = &mut sensor.left_alone {
            *left_alone = bytes;
        }
    }

    fn forget_readings(&mut self) {
        (self.inputs.iter_mut()).for_each(|sensor| sensor.input.good = None);
    }

    fn read_inputs(&mut self, inputs: &mut FieldInputs, time: SystemTime) -> bool {
        // A flag that several points or devices share is true only if all of them are good.
        let (patches, mut later) = (&mut inputs.patches, Vec::new());
        patches.clear();
        for Sensor {
            input,
            device,
            reports,
            left_alone,
        } in &mut self.inputs
        {
            let is_ours = reports.is_some() || left_alone.is_some();
            match *reports {
                _ if !self.devices[*device].is_online => {
                    input.reading.quality = Quality::DeviceLost
                }
                Some(number) => input.take_scaled(number, time),
                None => (input.reading.quality, input.good) = (Quality::Good, left_alone.take()),
            }
            inputs.status.inputs[input.point.index] = input.reading;
            if is_ours {
                patches.extend(input.point.valid.map(|flag| Patch::flag(flag, true)));
                later.extend(input.patches());
            }
        }
        let mut is_passing = false;
        for (device, shown) in self.devices.iter_mut().zip(&mut inputs.status.devices) {
            shown.online = device.is_online;
            if !device.is_online {
                later.extend(device.flags.iter().map(|flag| Patch::flag(*flag, false)));
            } else if std::mem::take(&mut device.has_returned) {
                patches.extend(device.flags.iter().map(|flag| Patch::flag(*flag, true)));
                is_passing = true;
            }
        }
        patches.extend(later);
        patches.extend_from_slice(&self.disabled.patches);
        is_passing
    }

    fn write_outputs(
        &mut self,
        memory: &[u8],
        goes_safe: &dyn Fn(&Range<u32>) -> bool,
        now: Duration,
    ) {
        for output in &mut self.outputs {
            let goes_safe = goes_safe(&output.point.variable.addresses());
            output.safe_since = goes_safe.then(|| output.safe_since.unwrap_or(now));
            let wanted = match output.safe_since {
                _ if !self.devices[output.device].is_online => {
                    output.made_safe_at = None;
                    None
                }
                None => {
                    output.made_safe_at = None;
                    let bytes = output.point.variable.load(memory);
                    output.point.encode(bytes).raw()
                }
                Some(since) if now < since + output.safe_delay => None,
                Some(_) => match (output.safe, *output.made_safe_at.get_or_insert(now)) {
                    (Safe::Value(raw), _) => Some(raw),
                    (Safe::Pulse(length), began) => Some(output.raw_of(now < began + length)),
                    (Safe::Hold, _) => None,
                },
            };
            output.held = wanted.or(output.held);
        }
    }

    fn make_safe(&mut self) {
        for output in &mut self.outputs {
            output.held = match output.safe {
                Safe::Value(raw) if self.devices[output.device].is_online => Some(raw),
                Safe::Pulse(_) if self.devices[output.device].is_online => {
                    Some(output.raw_of(false))
                }
                _ => output.held,
            };
        }
    }

    fn wire(&self, output: usize) -> Option<u64> {
        let output = &self.outputs[output];
        output.point.decode(output.held?)
    }
}
