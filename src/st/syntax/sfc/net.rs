//! A chart as a graph: which steps each transition links, and which of them can be reached.

use std::collections::HashMap;

use super::Chart;
use crate::diagnostic::codes::syntax::{BAD_CHART, UNREACHABLE_STEP};
use crate::diagnostic::suggest;
use crate::st::syntax::ast::Name;
use crate::st::syntax::build::key;
use crate::st::syntax::problems::Problems;

/// The checks that are generated grow with the square of this.
const MOST_STEPS: usize = 1000;

/// Steps and transitions are known by their positions in the chart.
pub struct Net {
    pub links: Vec<Link>,
    pub is_initial: Vec<bool>,
    pub is_reachable: Vec<bool>,
    /// For each step, the transitions that leave it and those that lead to it, less any that
    /// have an unreachable step before them.
    pub exits: Vec<Vec<usize>>,
    pub entries: Vec<Vec<usize>>,
    /// The reachable steps, in groups that no transition joins.
    pub networks: Vec<Vec<usize>>,
}

pub struct Link {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

impl Net {
    pub fn of(chart: &Chart, problems: &mut Problems) -> Option<Self> {
        if chart.damaged {
            return None;
        }
        if let Some(step) = chart.steps.get(MOST_STEPS) {
            let message = format!("this chart is past the limit of {MOST_STEPS} steps");
            let help = "move a part of it to a FUNCTION_BLOCK that an action calls";
            problems.add(BAD_CHART, step.name.span, message, help);
            return None;
        }
        let links = links(chart, problems)?;
        let is_initial = Vec::from_iter(chart.steps.iter().map(|step| step.is_initial));
        if !is_initial.contains(&true) {
            let help = "make the step in which it starts an INITIAL_STEP";
            problems.add(
                BAD_CHART,
                chart.span,
                "this chart has no initial step",
                help,
            );
            return None;
        }
        let count = chart.steps.len();
        let mut net = Self {
            links,
            is_reachable: is_initial.clone(),
            is_initial,
            exits: vec![Vec::new(); count],
            entries: vec![Vec::new(); count],
            networks: Vec::new(),
        };
        net.reach();
        net.group();
        let stranded = Vec::from_iter((0..count).filter(|&step| !net.is_reachable[step]));
        if let Some(&first) = stranded.first() {
            let message = format!("nothing can ever activate {}", named(chart, &stranded));
            let help = "add a transition from a step that can be reached, or an initial step";
            problems.add(
                UNREACHABLE_STEP,
                chart.steps[first].name.span,
                message,
                help,
            );
        }
        Some(net)
    }

    fn reach(&mut self) {
        let mut awaited_by = vec![Vec::new(); self.is_initial.len()];
        for (index, link) in self.links.iter().enumerate() {
            for &step in &link.from {
                awaited_by[step].push(index);
            }
        }
        let mut missing = Vec::from_iter(self.links.iter().map(|link| link.from.len()));
        let mut due = Vec::from_iter((0..awaited_by.len()).filter(|&step| self.is_initial[step]));
        while let Some(step) = due.pop() {
            for &index in &awaited_by[step] {
                missing[index] -= 1;
                if missing[index] > 0 {
                    continue;
                }
                for &step in &self.links[index].from {
                    self.exits[step].push(index);
                }
                for &step in &self.links[index].to {
                    self.entries[step].push(index);
                    if !std::mem::replace(&mut self.is_reachable[step], true) {
                        due.push(step);
                    }
                }
            }
        }
    }

    fn group(&mut self) {
        let mut is_free = self.is_reachable.clone();
        for first in 0..is_free.len() {
            let (mut network, mut due) = (Vec::new(), vec![first]);
            while let Some(step) = due.pop() {
                if std::mem::take(&mut is_free[step]) {
                    network.push(step);
                    for &index in self.exits[step].iter().chain(&self.entries[step]) {
                        let Link { from, to } = &self.links[index];
                        due.extend(from.iter().chain(to).filter(|&&other| is_free[other]));
                    }
                }
            }
            if !network.is_empty() {
                network.sort_unstable();
                self.networks.push(network);
            }
        }
    }

    /// The steps to which a token can come from `starts`, if it never leaves one of `ends`.
    pub fn downstream(&self, starts: &[usize], ends: &[usize]) -> Vec<usize> {
        let (mut is_met, mut due) = (vec![false; self.exits.len()], starts.to_vec());
        while let Some(step) = due.pop() {
            if !std::mem::replace(&mut is_met[step], true) && !ends.contains(&step) {
                due.extend(self.exits[step].iter().flat_map(|&it| &self.links[it].to));
            }
        }
        (0..is_met.len()).filter(|&step| is_met[step]).collect()
    }
}

fn links(chart: &Chart, problems: &mut Problems) -> Option<Vec<Link>> {
    let mut positions = HashMap::new();
    for (position, step) in chart.steps.iter().enumerate() {
        // The checker reports a second step of one name, as it does any variable.
        if positions.insert(key(&step.name.text), position).is_some() {
            return None;
        }
    }
    let mut is_sound = true;
    let mut resolve = |names: &[Name]| {
        let mut steps = Vec::new();
        for name in names {
            let (message, help) = match positions.get(&key(&name.text)) {
                Some(step) if !steps.contains(step) => {
                    steps.push(*step);
                    continue;
                }
                _ if problems.is_full() => (String::new(), String::new()),
                Some(_) => (
                    format!("`{}` is named twice", name.text),
                    "name each parallel step once".to_owned(),
                ),
                None => (
                    format!("there is no step `{}` in this chart", name.text),
                    match suggest(&name.text, chart.steps.iter().map(|it| &*it.name.text)) {
                        Some(meant) => format!("did you mean `{meant}`?"),
                        None => format!("declare it, as in `STEP {}: END_STEP`", name.text),
                    },
                ),
            };
            problems.add(BAD_CHART, name.span, message, &help);
            is_sound = false;
        }
        steps
    };
    let links = Vec::from_iter(chart.transitions.iter().map(|transition| Link {
        from: resolve(&transition.from),
        to: resolve(&transition.to),
    }));
    is_sound.then_some(links)
}

/// Some steps, for a message.
pub fn named(chart: &Chart, steps: &[usize]) -> String {
    const MOST: usize = 5;
    let names = steps.iter().take(MOST);
    let mut names = Vec::from_iter(names.map(|&step| format!("`{}`", chart.steps[step].name.text)));
    if steps.len() > MOST {
        names.push(format!("{} more", steps.len() - MOST));
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
