//! Gives each device's plan its line and its cells, reusing those of the mapping that ran before.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::aliases::{Aliases, unit_address};
use super::cells::{DeviceCell, OutputCell, RunCell};
use super::plan::{OutputPlan, Plan};

/// A line's link as it was spelt when the line was opened, made unique if need be.
pub type LineName = Arc<str>;

#[derive(Clone)]
pub struct Wiring {
    pub plan: Arc<Plan>,
    pub line: LineName,
    pub status: Arc<DeviceCell>,
    /// Parallel to the plan's runs.
    pub runs: Vec<Arc<RunCell>>,
    /// The plan's outputs, and after them any that lost their mapping and are not yet safe.
    pub outputs: Vec<WiredOutput>,
    /// The unit has left the settings, and is kept only until its outputs are safe.
    pub is_removed: bool,
    /// It is read only for a rehearsal, so the log says nothing of its coming and going.
    pub is_preview: bool,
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

    pub fn mapped_outputs(&self) -> &[WiredOutput] {
        &self.outputs[..self.plan.outputs.len()]
    }
}

/// Outputs keep their cells by unit and address, whichever device and variable they belong to.
pub fn rewire(old: &[Wiring], plans: &[Arc<Plan>], aliases: &Aliases) -> Vec<Wiring> {
    let lines = line_names(old, plans, aliases);
    let (mut devices, mut outputs) = (HashMap::new(), HashMap::new());
    for wiring in old {
        let address = aliases.address_of(&wiring.plan.device);
        let mapped = wiring.mapped_outputs().iter();
        outputs.extend(mapped.map(|output| ((address.clone(), output.plan.slot), output)));
        devices.insert((address, wiring.plan.device.name.as_str()), wiring);
    }
    let wire = |plan: &Arc<Plan>| {
        let address = unit_address(&plan.device);
        let line = Arc::clone(&lines[&address.0]);
        let before = devices.get(&(address.clone(), plan.device.name.as_str()));
        let before = before.filter(|before| before.line == line);
        let runs = plan.runs.iter().map(|run| {
            let kept = before
                .and_then(|before| Some(&before.runs[before.plan.runs.binary_search(run).ok()?]));
            kept.map_or_else(|| Arc::new(RunCell::new(run.count)), Arc::clone)
        });
        let wired = plan.outputs.iter().map(|output| {
            let kept = outputs.remove(&(address.clone(), output.slot));
            // One that loses its variable is made safe, or it would keep its last value for ever.
            let kept = kept.filter(|old| output.has_variable || !old.plan.has_variable);
            WiredOutput {
                plan: output.clone(),
                cell: kept.map(|kept| Arc::clone(&kept.cell)).unwrap_or_default(),
            }
        });
        Wiring {
            plan: Arc::clone(plan),
            status: (before.map(|before| Arc::clone(&before.status))).unwrap_or_default(),
            runs: runs.collect(),
            outputs: wired.collect(),
            line,
            is_removed: false,
            is_preview: false,
        }
    };
    plans.iter().map(wire).collect()
}

/// The line for each link of `plans`. One that is only respelt keeps its line.
fn line_names(old: &[Wiring], plans: &[Arc<Plan>], aliases: &Aliases) -> HashMap<String, LineName> {
    let wanted: HashSet<_> = (plans.iter().map(|plan| plan.device.link.to_string())).collect();
    let same = |wiring: &Wiring| wiring.plan.device.link.to_string();
    let respelt = |wiring: &Wiring| aliases.address_of(&wiring.plan.device).0;
    let heirs = (old.iter().map(|wiring| (same(wiring), wiring)))
        .chain(old.iter().map(|wiring| (respelt(wiring), wiring)));
    let (mut names, mut taken) = (HashMap::new(), HashSet::new());
    for (link, wiring) in heirs {
        if wanted.contains(&link) && !names.contains_key(&link) && taken.insert(&wiring.line) {
            names.insert(link, Arc::clone(&wiring.line));
        }
    }
    for link in wanted {
        let mut name = link.clone();
        while old.iter().any(|wiring| *wiring.line == *name) {
            name.push('\'');
        }
        names.entry(link).or_insert_with(|| name.into());
    }
    names
}
