//! Outputs that may be on though the settings in force no longer name them. furrow keeps each, on
//! its line and on record, until its device confirms the safe value.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use crate::modbus::aliases::{Aliases, unit_address};
use crate::modbus::plan::{OutputPlan, Plan, Safe};
use crate::modbus::wiring::{self, WiredOutput, Wiring};
use crate::settings::devices::Device;
use crate::settings::{OutputRecord, SettingsCopy};
use crate::sorting::{IntoMap, Ordered};

/// Some outputs of one device, with the settings that say how to make them safe.
#[derive(Clone)]
pub struct DeviceOutputs {
    /// Without its points. Its link is spelt as in the settings in force.
    pub(super) device: Device,
    pub(in crate::modbus) outputs: Vec<WiredOutput>,
    settings: Arc<SettingsCopy>,
}

impl DeviceOutputs {
    /// Those that are to hold have no safe value, and are left out.
    pub(super) fn new<'a>(
        device: &Device,
        outputs: impl Iterator<Item = &'a WiredOutput>,
        settings: &Arc<SettingsCopy>,
    ) -> Option<Self> {
        let outputs = outputs.filter(|output| output.plan.safe != Safe::Hold);
        let outputs: Vec<_> = outputs.cloned().collect();
        (!outputs.is_empty()).then(|| {
            let mut device = device.clone();
            (device.inputs, device.outputs, device.heartbeat) = (Vec::new(), Vec::new(), None);
            Self {
                device,
                outputs,
                settings: Arc::clone(settings),
            }
        })
    }

    /// All that earlier runs may have left on. Where two records name one, the first counts.
    pub(super) fn recorded_in(records: &[OutputRecord]) -> Vec<Self> {
        let (mut groups, mut seen) = (Vec::new(), HashSet::new());
        for record in records {
            for device in &record.settings.devices {
                let wire = |mut plan: OutputPlan| {
                    let name = record
                        .outputs
                        .get(&(device.name.value.clone(), plan.slot))?;
                    plan.name = name.clone().unwrap_or(plan.name);
                    let is_new = seen.insert((unit_address(device), plan.slot));
                    let cell = Arc::default();
                    is_new.then_some(WiredOutput { plan, cell })
                };
                let plans = Plan::writes_only(device).outputs.into_iter();
                let outputs: Vec<_> = plans.filter_map(wire).collect();
                for output in &outputs {
                    output.cell.unmap();
                    output.cell.set_may_be_on(true);
                }
                groups.extend(Self::new(device, outputs.iter(), &record.settings));
            }
        }
        groups
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|output| output.plan.name.as_str())
    }

    /// Takes the names that a record of the same settings has, as those go by the program.
    pub fn rename(&mut self, record: &OutputRecord) {
        if record.settings.path != self.settings.path {
            return;
        }
        for WiredOutput { plan, .. } in &mut self.outputs {
            let key = (self.device.name.value.clone(), plan.slot);
            if let Some(Some(name)) = record.outputs.get(&key) {
                plan.name.clone_from(name);
            }
        }
    }

    /// The file that keeps them on record.
    pub fn record_path(&self) -> &Path {
        &self.settings.path
    }

    pub fn record(&self) -> OutputRecord {
        let plans = self.outputs.iter().map(|output| &output.plan);
        record_of(&self.settings, plans.map(|plan| (&self.device, plan)))
    }

    /// Lets go of those that are known to be safe or were given up, and gives their names.
    pub fn drop_settled(&mut self) -> Vec<String> {
        let settled = self.outputs.extract_if(.., |output| is_settled(output));
        settled.map(|output| output.plan.name).collect()
    }

    /// A person has taken them over, so they are written no more.
    pub fn give_up(&mut self) {
        (self.outputs.drain(..)).for_each(|output| output.cell.give_up());
    }
}

pub(in crate::modbus) fn is_settled(output: &WiredOutput) -> bool {
    !output.cell.may_be_on() || output.cell.is_given_up()
}

pub(super) fn record_of<'a>(
    settings: &Arc<SettingsCopy>,
    outputs: impl Iterator<Item = (&'a Device, &'a OutputPlan)>,
) -> OutputRecord {
    let entry = |(device, plan): (&Device, &OutputPlan)| {
        let key = (device.name.value.clone(), plan.slot);
        (key, Some(plan.name.clone()))
    };
    let written = outputs.filter(|(_, plan)| plan.safe != Safe::Hold);
    OutputRecord {
        settings: Arc::clone(settings),
        outputs: written.map(entry).into_map(),
    }
}

/// Leaves in `groups` only what is still to be made safe. An address that has a new use passes to
/// that. `all_go_safe` says that no program will run.
pub(super) fn hand_over(
    groups: &mut Vec<DeviceOutputs>,
    mapped: &[Wiring],
    aliases: &Aliases,
    all_go_safe: bool,
) {
    let mut heirs: HashMap<_, Vec<_>> = HashMap::new();
    for wiring in mapped.iter().filter(|_| !groups.is_empty()) {
        let on_unit = heirs.entry(unit_address(&wiring.plan.device));
        // With no variable, a pulse is given only on going safe.
        on_unit
            .or_default()
            .extend((wiring.outputs.iter()).filter(|heir| {
                all_go_safe || heir.plan.has_variable || !matches!(heir.plan.safe, Safe::Pulse(_))
            }));
    }
    for heirs in heirs.values_mut() {
        heirs.order_by_key(|heir| heir.plan.slot);
    }
    for group in groups.iter_mut() {
        group.device.link.value = aliases.link_of(&group.device).clone();
        group.drop_settled();
        let Some(heirs) = heirs.get(&unit_address(&group.device)) else {
            continue;
        };
        group.outputs.retain(|old| {
            let old = old.plan.slot;
            let start =
                |heir: &WiredOutput| (heir.plan.slot.block.table, heir.plan.slot.block.address);
            let end =
                heirs.partition_point(|heir| start(heir) <= (old.block.table, old.block.address));
            let mut near = (heirs[..end].iter().rev())
                .take_while(|heir| heir.plan.slot.block.contains(old.block));
            let heir = near.find(|heir| old.mask() & !heir.plan.slot.mask() == 0);
            heir.inspect(|heir| heir.cell.set_may_be_on(true)).is_none()
        });
    }
    groups.retain(|group| !group.outputs.is_empty());
}

/// Puts each group on its unit, and adds a unit for it where the settings have none.
pub(super) fn attach(groups: &[DeviceOutputs], wirings: &mut Vec<Wiring>, old: &[Wiring]) {
    for group in groups {
        let address = unit_address(&group.device);
        let is_home = |wiring: &Wiring| unit_address(&wiring.plan.device) == address;
        let home = wirings.iter().position(is_home).unwrap_or_else(|| {
            let known: Vec<_> = wirings.iter().chain(old).cloned().collect();
            let plan = Arc::new(Plan::writes_only(&group.device));
            let removed = wiring::rewire(&known, &[plan], &Aliases::default());
            wirings.extend(removed.into_iter().map(|wiring| Wiring {
                is_removed: true,
                is_preview: false,
                ..wiring
            }));
            wirings.len() - 1
        });
        wirings[home].outputs.extend(group.outputs.iter().cloned());
    }
}
