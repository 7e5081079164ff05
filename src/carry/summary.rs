//! Says once of a whole variable what is so of all inside it, so that notes stay few.

use std::collections::{HashMap, HashSet};

use super::outline::Outline;
use super::{Column, Note, Outcome, Path};
use crate::image::{Flavour, Kind, Symbols};
use crate::sorting::Ordered;

/// Fewer notes than this say more one by one.
const FEWEST_TO_JOIN: usize = 4;
pub(super) const GONE: &str = "it is not in the program";

/// A note on one column, or on a part of one.
#[derive(Clone, Debug)]
pub(super) struct Remark {
    pub path: Path,
    pub outcome: Outcome,
    pub detail: String,
}

/// What some remarks would say of one variable round them: its path, their outcome and detail.
type Joint = (String, Outcome, String);

#[derive(Default)]
struct Tally {
    remarks: usize,
    values: usize,
}

impl Remark {
    /// For each variable round it, outermost first.
    fn joints(&self) -> impl Iterator<Item = (Path, Joint)> {
        let whole = self.path.to_string();
        self.path.prefixes().filter_map(move |outer| {
            let name = outer.to_string();
            let detail = match self.outcome {
                Outcome::Renamed => self.detail.strip_suffix(whole.strip_prefix(&name)?)?,
                _ => &self.detail,
            };
            Some((outer, (name, self.outcome, detail.to_owned())))
        })
    }
}

/// The most serious come first. `columns` are those that the values were offered to.
pub(super) fn summarise(remarks: &[Remark], symbols: &Symbols, columns: &[Column]) -> Vec<Note> {
    if remarks.is_empty() {
        return Vec::new();
    }
    let mut tallies: HashMap<Joint, Tally> = HashMap::new();
    for remark in remarks {
        for (_, joint) in remark.joints() {
            let tally = tallies.entry(joint).or_default();
            tally.remarks += 1;
            tally.values += remark.path.count();
        }
    }
    let (offered, program) = (Outline::of(columns), Outline::of(&Column::all(symbols)));
    let is_so_of_all = |(outer, joint): &(Path, Joint)| {
        let tally = &tallies[joint];
        let holds_no_more = || {
            let holder = offered.get(&outer.key());
            holder.is_some_and(|holder| holder.values * outer.count() == tally.values)
        };
        tally.remarks >= FEWEST_TO_JOIN
            && match joint.1 {
                Outcome::NotKept if joint.2 == GONE => !program.has_any_of(outer),
                _ => holds_no_more() && !is_a_list(symbols, outer),
            }
    };
    let (mut notes, mut said) = (Vec::new(), HashSet::new());
    for remark in remarks {
        let (path, outcome, detail) = match remark.joints().find(is_so_of_all) {
            Some((_, joint)) if !said.insert(joint.clone()) => continue,
            Some((_, joint)) => joint,
            None => (
                remark.path.to_string(),
                remark.outcome,
                remark.detail.clone(),
            ),
        };
        notes.push(Note {
            path,
            outcome,
            detail,
        });
    }
    notes.order_by_key(|note| note.outcome);
    notes
}

/// People think of the variables in a program or a list of globals one by one.
fn is_a_list(symbols: &Symbols, path: &Path) -> bool {
    let variable = symbols.find(&path.at(0).to_string());
    variable.is_some_and(|variable| {
        matches!(
            symbols.kind(&variable),
            Kind::Record {
                flavour: Flavour::Program | Flavour::List,
                ..
            }
        )
    })
}
