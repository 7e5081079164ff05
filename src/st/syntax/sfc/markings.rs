//! Plays a chart through, as if any condition could hold at any time, to find where a step could
//! get a second token and where parallel branches could fail to meet.

use std::collections::{HashSet, VecDeque};

use super::Chart;
use super::branches::Branches;
use super::net::{Net, named};
use crate::diagnostic::codes::syntax::{UNREACHABLE_STEP, UNSAFE_CHART};
use crate::st::syntax::problems::Problems;

/// In steps that are copied. Wide parallel branches have more markings than can be tried.
const MOST_WORK: usize = 200_000;

enum Finding {
    SecondToken {
        transition: usize,
        step: usize,
    },
    /// A convergence waits for ever while these steps are active.
    Stuck {
        transition: usize,
        active: Vec<usize>,
    },
    NeverEnabled {
        transition: usize,
    },
    TooLarge,
}

pub fn explore(chart: &Chart, net: &Net, branches: &Branches, problems: &mut Problems) {
    for network in &net.networks {
        let uncovered = network.iter().find(|&&step| !branches.is_covered[step]);
        let span = |transition: usize| chart.transitions[transition].span;
        let awaited = |transition: usize| named(chart, &net.links[transition].from);
        let to_meet = "let every way through the parallel branches end at this transition";
        match (first_finding(net, network), uncovered) {
            (Some(Finding::SecondToken { transition, step }), _) => {
                let step = named(chart, &[step]);
                let message = format!(
                    "this chart is unsafe: this transition can activate {step} while that is still active"
                );
                let help = "leave parallel branches only together, as in `FROM (A, B) TO C`";
                problems.add(UNSAFE_CHART, span(transition), message, help);
            }
            (Some(Finding::Stuck { transition, active }), _) => {
                let (awaited, active) = (awaited(transition), named(chart, &active));
                let message = format!(
                    "this transition needs {awaited} together, so the chart can stop for ever in {active}"
                );
                problems.add(UNREACHABLE_STEP, span(transition), message, to_meet);
            }
            (Some(Finding::NeverEnabled { transition }), _) => {
                let awaited = awaited(transition);
                let message = format!("{awaited} are never active together, so this never fires");
                problems.add(UNREACHABLE_STEP, span(transition), message, to_meet);
            }
            (Some(Finding::TooLarge), Some(&step)) => {
                let name = &chart.steps[step].name;
                let message = format!("this chart may be unsafe around `{}`", name.text);
                let help = "enter and leave parallel branches only together";
                problems.add(UNSAFE_CHART, name.span, message, help);
            }
            (Some(Finding::TooLarge) | None, _) => {}
        }
    }
}

fn first_finding(net: &Net, network: &[usize]) -> Option<Finding> {
    let start = Vec::from_iter(network.iter().copied().filter(|&it| net.is_initial[it]));
    let (mut seen, mut due) = (HashSet::from([start.clone()]), VecDeque::from([start]));
    let (mut has_fired, mut stuck, mut work) = (vec![false; net.links.len()], None, 0);
    while let Some(active) = due.pop_front() {
        let exits = active.iter().flat_map(|&step| &net.exits[step]).copied();
        let is_active = |step: &usize| active.binary_search(step).is_ok();
        let mut can_move = false;
        for transition in exits.clone() {
            let link = &net.links[transition];
            work += active.len();
            if work > MOST_WORK {
                return stuck.or(Some(Finding::TooLarge));
            }
            if !link.from.iter().all(is_active) {
                continue;
            }
            (can_move, has_fired[transition]) = (true, true);
            let mut next = active.clone();
            next.retain(|step| !link.from.contains(step));
            if let Some(&step) = link.to.iter().find(|step| next.contains(step)) {
                return Some(Finding::SecondToken { transition, step });
            }
            next.extend(&link.to);
            next.sort_unstable();
            if seen.insert(next.clone()) {
                due.push_back(next);
            }
        }
        if let Some(transition) = exits.min().filter(|_| !can_move && stuck.is_none()) {
            stuck = Some(Finding::Stuck { transition, active });
        }
    }
    let idle = network.iter().flat_map(|&step| &net.exits[step]).copied();
    let idle = idle.filter(|&it| !has_fired[it] && net.links[it].from.len() > 1);
    stuck.or(idle
        .min()
        .map(|transition| Finding::NeverEnabled { transition }))
}
