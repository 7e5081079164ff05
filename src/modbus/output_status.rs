//! Answers what `status`, `watch` and the page ask about outputs, straight from their cells, so
//! that the scan has nothing to copy.

use std::fmt;
use std::ops::Range;

use super::codec::Encoded;
use super::field::{DeviceOutputs, unmapped};
use super::mapping::{Mapping, OutputPoint};
use super::plan::Safe;
use super::wiring::Wiring;
use crate::image::{OnTheWire, OutputStatus, Snapshot, UnconfirmedOutput};
use crate::sorting::Ordered;

pub struct Outputs {
    /// The mapping's devices.
    wirings: Vec<Wiring>,
    /// Each with its device, by the address of its variable.
    points: Vec<(usize, OutputPoint)>,
    unmapped: Vec<DeviceOutputs>,
}

impl Outputs {
    pub fn new(mapping: &Mapping, wirings: &[Wiring], unmapped: &[DeviceOutputs]) -> Self {
        let mut points = Vec::new();
        for (index, device) in mapping.devices.iter().enumerate() {
            points.extend(device.outputs.iter().map(|point| (index, point.clone())));
        }
        points.order_by_key(|(_, point)| point.variable.addresses().start);
        Self {
            wirings: wirings[..mapping.devices.len()].to_vec(),
            points,
            unmapped: unmapped.to_vec(),
        }
    }

    fn of_point(
        &self,
        device: usize,
        point: &OutputPoint,
        snapshot: &Snapshot,
    ) -> Option<OnTheWire> {
        let feedback = self.wirings[device].outputs[point.position].cell.feedback();
        let wanted = point.encode(point.variable.load(&snapshot.memory));
        let is_failing = feedback.is_offline || feedback.is_refused;
        // While it runs, a value that is merely on its way is no news.
        let is_news = match snapshot.keeps_safe(&point.variable.addresses()) {
            true => feedback.held != wanted.raw(),
            false => !matches!(wanted, Encoded::Exact(_)),
        };
        (is_failing || is_news).then(|| OnTheWire {
            bytes: feedback.held.and_then(|raw| point.decode(raw)),
            is_current: !feedback.is_offline,
        })
    }
}

impl OutputStatus for Outputs {
    fn unconfirmed(&self, snapshot: &Snapshot) -> Vec<UnconfirmedOutput> {
        let mut found = Vec::new();
        for (device, wiring) in self.wirings.iter().enumerate() {
            for output in wiring.mapped_outputs() {
                let (feedback, may_be_on) = (output.cell.feedback(), output.cell.may_be_on());
                let must_be_safe =
                    snapshot.state.keeps_outputs_safe() || output.cell.is_held_safe();
                let is_unconfirmed = match must_be_safe {
                    true => feedback.safe_in == 0 && output.plan.safe != Safe::Hold,
                    false => feedback.is_refused || (feedback.is_offline && may_be_on),
                };
                found.extend(is_unconfirmed.then(|| UnconfirmedOutput {
                    name: output.plan.name.clone(),
                    device: Some(device),
                    record: None,
                    may_be_on,
                    must_be_safe,
                    is_failing: feedback.is_offline || feedback.is_refused,
                }));
            }
        }
        for group in &self.unmapped {
            let open = group
                .outputs
                .iter()
                .filter(|output| !unmapped::is_settled(output));
            found.extend(open.map(|output| {
                let feedback = output.cell.feedback();
                UnconfirmedOutput {
                    name: output.plan.name.clone(),
                    device: None,
                    record: Some(group.record_path().into()),
                    may_be_on: true,
                    must_be_safe: true,
                    is_failing: feedback.is_offline || feedback.is_refused,
                }
            }));
        }
        found
    }

    fn on_the_wire(&self, snapshot: &Snapshot, variable: &Range<u32>) -> Option<OnTheWire> {
        let addresses = |(_, point): &(usize, OutputPoint)| point.variable.addresses();
        let first = (self.points).partition_point(|point| addresses(point).start < variable.start);
        let points = self.points[first..].iter();
        points
            .take_while(|point| addresses(point) == *variable)
            .find_map(|(device, point)| self.of_point(*device, point, snapshot))
    }
}

impl fmt::Debug for Outputs {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} outputs", self.points.len())
    }
}
