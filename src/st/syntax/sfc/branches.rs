//! Finds the sets of steps of which exactly one is always active.
//!
//! Such a *branch* is the way of one token through the chart: at each parallel divergence it takes
//! one side. It has one initial step, and each transition takes from it as many tokens as it gives.
//! A chart whose every step lies on a branch is safe, and counting the active steps of each branch
//! shows whether state from another version of the program fits it.

use super::net::Net;
use crate::sorting::Ordered;

/// Ample for any chart that is drawn. The search can otherwise take exponential time.
const MOST_WORK: usize = 2_000_000;

pub struct Branches {
    /// For each network.
    pub all: Vec<Vec<Vec<usize>>>,
    pub is_covered: Vec<bool>,
}

pub fn find(net: &Net) -> Branches {
    let count = net.is_initial.len();
    let mut search = Search {
        net,
        is_covered: vec![false; count],
        work: 0,
    };
    let mut all = Vec::new();
    for network in &net.networks {
        let mut branches = Vec::new();
        for &step in network {
            if !search.is_covered[step]
                && let Some(branch) = search.grow(Trial::new(count), step)
            {
                for &step in &branch {
                    search.is_covered[step] = true;
                }
                branches.push(branch);
            }
        }
        all.push(branches);
    }
    let is_covered = search.is_covered;
    Branches { all, is_covered }
}

struct Search<'a> {
    net: &'a Net,
    is_covered: Vec<bool>,
    work: usize,
}

#[derive(Clone)]
struct Trial<'a> {
    /// For each step, whether it is on the branch, once that is decided.
    decided: Vec<Option<bool>>,
    /// Sides of transitions that must each have one step on the branch.
    owed: Vec<&'a [usize]>,
    has_initial: bool,
}

impl Trial<'_> {
    fn new(count: usize) -> Self {
        Self {
            decided: vec![None; count],
            owed: Vec::new(),
            has_initial: false,
        }
    }
}

impl<'a> Search<'a> {
    fn grow(&mut self, mut trial: Trial<'a>, mut step: usize) -> Option<Vec<usize>> {
        loop {
            self.add(&mut trial, step)?;
            let (decided, owed) = (&trial.decided, &mut trial.owed);
            self.work += owed.len();
            owed.retain(|side| side.iter().all(|&step| decided[step] != Some(true)));
            let open = |side: &&[usize]| {
                Vec::from_iter(side.iter().copied().filter(|&it| decided[it].is_none()))
            };
            let Some(mut choices) = owed.iter().map(open).min_by_key(Vec::len) else {
                let steps = (0..decided.len()).filter(|&step| decided[step] == Some(true));
                return trial.has_initial.then(|| steps.collect());
            };
            if let [only] = choices[..] {
                step = only;
                continue;
            }
            choices.order_by_key(|&step| self.is_covered[step]);
            return (choices.into_iter()).find_map(|step| self.grow(trial.clone(), step));
        }
    }

    /// Puts a step on the branch, which rules out the steps beside it.
    fn add(&mut self, trial: &mut Trial<'a>, step: usize) -> Option<()> {
        let net = self.net;
        if self.work > MOST_WORK || net.is_initial[step] && trial.has_initial {
            return None;
        }
        trial.has_initial |= net.is_initial[step];
        trial.decided[step] = Some(true);
        let exits = net.exits[step].iter().map(|&it| &net.links[it]);
        let entries = net.entries[step].iter().map(|&it| &net.links[it]);
        let sides = (exits.map(|link| (&link.from, &link.to)))
            .chain(entries.map(|link| (&link.to, &link.from)));
        for (own, other) in sides {
            self.work += own.len() + other.len();
            for &beside in own.iter().filter(|&&beside| beside != step) {
                if trial.decided[beside].replace(false) == Some(true) {
                    return None;
                }
            }
            trial.owed.push(other);
        }
        Some(())
    }
}
