//! Gives each device's plan its cells, reusing those of the mapping that ran before.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::cells::{DeviceCell, OutputCell, RunCell};
use super::plan::{OutputPlan, Plan};
use crate::settings::devices::Slot;

#[derive(Clone)]
pub struct Wiring {
    pub plan: Arc<Plan>,
    pub status: Arc<DeviceCell>,
    /// Parallel to the plan's runs.
    pub runs: Vec<Arc<RunCell>>,
    /// The plan's outputs, and after them any that lost their mapping and are not yet safe.
    pub outputs: Vec<WiredOutput>,
}

#[derive(Clone)]
pub struct WiredOutput {
    pub plan: OutputPlan,
    pub cell: Arc<OutputCell>,
}

impl Wiring {
    /// Whether the program may rely on what the cells say.
    pub fn is_ready(&self) -> bool {
        let polled = || {
            self.status.known.load(Ordering::Acquire)
                && self.runs.iter().all(|run| run.is_settled())
        };
        self.runs.is_empty() || polled()
    }
}

/// Outputs go by unit and address, whichever device and variable they belong to.
type OutputKey = (String, Slot);

/// The new wiring, and the outputs of `old` that have no place in it, with their units' locations.
pub fn rewire(
    old: &[Wiring],
    plans: impl Iterator<Item = Arc<Plan>>,
) -> (Vec<Wiring>, Vec<(String, WiredOutput)>) {
    let mut devices = HashMap::new();
    let mut outputs: HashMap<OutputKey, &WiredOutput> = HashMap::new();
    for wiring in old {
        let location = wiring.plan.device.location();
        outputs.extend(
            wiring
                .outputs
                .iter()
                .map(|output| ((location.clone(), output.plan.slot), output)),
        );
        devices.insert((location, wiring.plan.device.name.value.clone()), wiring);
    }
    let wire = |plan: Arc<Plan>| {
        let location = plan.device.location();
        let before = devices.get(&(location.clone(), plan.device.name.value.clone()));
        let runs = plan.runs.iter().map(|run| {
            let kept = before
                .and_then(|before| Some(&before.runs[before.plan.runs.binary_search(run).ok()?]));
            kept.map_or_else(|| Arc::new(RunCell::new(run.count)), Arc::clone)
        });
        let wired = plan.outputs.iter().map(|output| {
            let key = (location.clone(), output.slot);
            let had_variable = outputs.get(&key).is_some_and(|old| old.plan.has_variable);
            // One that loses its variable is dropped, or it would keep its last value for ever.
            let kept = if had_variable && !output.has_variable {
                None
            } else {
                outputs.remove(&key).filter(|kept| !kept.cell.is_retired())
            };
            WiredOutput {
                plan: output.clone(),
                cell: kept.map(|kept| Arc::clone(&kept.cell)).unwrap_or_default(),
            }
        });
        Wiring {
            status: before
                .map(|before| Arc::clone(&before.status))
                .unwrap_or_default(),
            runs: runs.collect(),
            outputs: wired.collect(),
            plan,
        }
    };
    let new = plans.map(wire).collect();
    let mut dropped: Vec<_> = outputs
        .into_iter()
        .map(|((location, _), output)| (location, output.clone()))
        .collect();
    dropped.sort_by(|(_, a), (_, b)| a.plan.name.cmp(&b.plan.name));
    (new, dropped)
}

/// Leaves a dropped output with its unit, to be made safe when that answers. False if the unit is
/// gone or the address has a new use.
pub fn keep_pending(wirings: &mut [Wiring], location: &str, output: WiredOutput) -> bool {
    let mut on_unit: Vec<_> = wirings
        .iter_mut()
        .filter(|wiring| wiring.plan.device.location() == location)
        .collect();
    let mut others = on_unit.iter().flat_map(|wiring| &wiring.outputs);
    let taken =
        others.any(|other| other.plan.has_variable && other.plan.slot.overlaps(output.plan.slot));
    let home = on_unit.first_mut().filter(|_| !taken);
    home.map(|home| home.outputs.push(output)).is_some()
}
