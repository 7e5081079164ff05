//! The outputs that earlier settings may have left on, and that the present ones do not name.

use super::plan::{Plan, Safe};
use crate::settings::{Owed, Settings};

pub struct Leftovers {
    /// On units that the settings still have.
    pub on_known_units: Vec<Plan>,
    pub on_removed_units: Vec<Plan>,
}

impl Leftovers {
    pub fn new(settings: &Settings, earlier: &[Owed]) -> Self {
        let (mut covered, mut plans) = (settings.outputs(), Vec::new());
        for device in earlier.iter().flat_map(|owed| &owed.settings.devices) {
            let mut plan = Plan::writes_only(device);
            plan.outputs.retain(|output| {
                output.safe != Safe::Hold && covered.insert((device.location(), output.slot))
            });
            plans.extend((!plan.outputs.is_empty()).then_some(plan));
        }
        let (on_known_units, on_removed_units) =
            (plans.into_iter()).partition(|plan| settings.has_unit_of(&plan.device));
        Self {
            on_known_units,
            on_removed_units,
        }
    }
}
