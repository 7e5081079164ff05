//! Puts entries into a program's memory by path, and says what became of each value.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::path::{Runs, each};
use super::{Column, Entry, Note, Outcome, Path, Rename, Report, pointer, pools};
use crate::image::{AddressSet, Catalog};

pub struct Poured {
    /// The initial image, with each value that found a place.
    pub memory: Vec<u8>,
    pub report: Report,
    /// The values that found none. They are all dormant.
    pub left: Vec<Entry>,
    /// The addresses where a dormant value won over one in use.
    pub(super) outranked: AddressSet,
}

struct Source<'a> {
    entry: Cow<'a, Entry>,
    /// The path that it had, if it was renamed.
    was: Option<String>,
    fates: Vec<Fate>,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// Not held, taken, or replaced by a value of its own type.
    Settled,
    Homeless,
    Unfit,
    Outranked,
}

/// Where the value in a place came from.
#[derive(Clone, Copy, PartialEq)]
enum Filled {
    No,
    /// Its value did not fit, and that has been said.
    Refused,
    InUse,
    Dormant,
}

/// What happened to the values of one source in one column.
#[derive(Default)]
struct Tally {
    taken: Runs,
    edited: Runs,
    unfit: Runs,
}

struct Pourer<'a> {
    catalog: &'a Catalog,
    memory: Vec<u8>,
    report: Report,
    outranked: Vec<Range<u32>>,
    keeps_pools: bool,
}

pub fn pour(
    entries: &[Entry],
    renames: &[Rename],
    catalog: &Catalog,
    columns: &[Column],
) -> Poured {
    let mut sources = sources(entries, renames);
    let mut by_key: HashMap<String, Vec<usize>> = HashMap::new();
    for (number, source) in sources.iter().enumerate() {
        by_key
            .entry(source.entry.path.key())
            .or_default()
            .push(number);
    }
    let with_sources =
        |column: &Column| by_key.get(&column.path.key()).cloned().unwrap_or_default();
    let mut work: Vec<_> = columns
        .iter()
        .map(|column| (column, with_sources(column)))
        .collect();
    work.sort_by_cached_key(|(column, numbers)| {
        column.write_order(
            numbers
                .iter()
                .any(|number| sources[*number].entry.leaf == column.leaf),
        )
    });

    let mut pourer = Pourer {
        catalog,
        memory: catalog.initial.to_vec(),
        report: Report::default(),
        outranked: Vec::new(),
        keeps_pools: pools::are_among(columns),
    };
    for (column, mut numbers) in work {
        numbers.sort_by_key(|number| sources[*number].rank(column));
        let mut filled = vec![Filled::No; column.path.count()];
        for number in numbers {
            pourer.fill(column, &mut filled, &mut sources[number]);
        }
        let empty = Runs::of(each(&column.held).filter(|at| filled[*at] == Filled::No));
        pourer.note(
            &column.path,
            &empty,
            Outcome::New,
            "it starts at its initial value",
        );
    }
    let left = sources
        .into_iter()
        .filter_map(|source| pourer.leave(source))
        .collect();
    let Pourer {
        memory,
        mut report,
        outranked,
        ..
    } = pourer;
    report.notes.sort_by_key(|note| note.outcome);
    Poured {
        memory,
        report,
        left,
        outranked: outranked.into_iter().collect(),
    }
}

fn sources<'a>(entries: &'a [Entry], renames: &[Rename]) -> Vec<Source<'a>> {
    let mut sources = Vec::with_capacity(entries.len());
    let mut add = |mut entry: Cow<'a, Entry>, was| {
        if entry.leaf.is_pointer() && !renames.is_empty() {
            entry.to_mut().rename_targets(renames);
        }
        let mut fates = vec![Fate::Settled; entry.path.count()];
        for run in entry.held.ranges() {
            fates[run.start as usize..run.end as usize].fill(Fate::Homeless);
        }
        sources.push(Source { entry, was, fates });
    };
    for entry in entries {
        let Some(pieces) = Rename::pieces(renames, &entry.path) else {
            add(Cow::Borrowed(entry), None);
            continue;
        };
        for piece in pieces {
            let was = Path {
                template: entry.path.template.clone(),
                bounds: piece.window.clone(),
            };
            add(
                Cow::Owned(entry.cut(&piece)),
                piece.renamed.then(|| was.to_string()),
            );
        }
    }
    sources
}

impl Source<'_> {
    /// The lowest is offered first. A dormant value of the very type that is wanted did not fit
    /// the program in between, so this is a return to its own.
    fn rank(&self, column: &Column) -> impl Ord + use<> {
        let returning = self.entry.dormant && self.entry.leaf == column.leaf;
        (self.was.is_none(), !returning, self.entry.dormant)
    }
}

impl Pourer<'_> {
    fn fill(&mut self, column: &Column, filled: &mut [Filled], source: &mut Source) {
        let entry = &*source.entry;
        let (size, same_type) = (column.leaf.size(), entry.leaf == column.leaf);
        let mut tally = Tally::default();
        for (from, to) in entry.path.pairs(&column.path) {
            if source.fates[from] == Fate::Settled || !column.held.contains(to as u32) {
                continue;
            }
            let address = column.address(to);
            source.fates[from] = if matches!(filled[to], Filled::InUse | Filled::Dormant) {
                if filled[to] == Filled::Dormant && !entry.dormant {
                    self.outranked.push(address as u32..(address + size) as u32);
                }
                if same_type {
                    Fate::Settled
                } else {
                    Fate::Outranked
                }
            } else if self.write(column, to, entry, from, same_type).is_some() {
                filled[to] = if entry.dormant {
                    Filled::Dormant
                } else {
                    Filled::InUse
                };
                self.report.kept += 1;
                tally.taken.add(to);
                let initial = &self.catalog.initial[address..address + size];
                if entry
                    .initial_value(from)
                    .is_some_and(|old| !same_value(entry, old, column, initial))
                {
                    tally.edited.add(to);
                }
                Fate::Settled
            } else {
                if !entry.dormant {
                    filled[to] = Filled::Refused;
                    tally.unfit.add(to);
                }
                Fate::Unfit
            };
        }
        self.tell(column, source, tally);
    }

    fn write(
        &mut self,
        column: &Column,
        to: usize,
        entry: &Entry,
        from: usize,
        same_type: bool,
    ) -> Option<()> {
        let place = &mut self.memory[column.address(to)..][..column.leaf.size()];
        if !same_type {
            return column.leaf.convert(&entry.leaf, entry.value(from), place);
        }
        let Some(target) = entry.targets.get(from) else {
            place.copy_from_slice(entry.value(from));
            return Some(());
        };
        if pools::holds_target(target) && !self.keeps_pools {
            let path = column.path.at(to).to_string();
            self.report.notes.push(pools::not_kept(path, place));
            return Some(());
        }
        let address = pointer::find(&self.catalog.symbols, &column.leaf, target);
        place.copy_from_slice(&address.unwrap_or(0).to_le_bytes());
        if address.is_none() {
            let path = column.path.at(to).to_string();
            self.report.notes.push(Note {
                path,
                outcome: Outcome::Null,
                detail: pointer::why_lost(target),
            });
        }
        Some(())
    }

    fn tell(&mut self, column: &Column, source: &Source, tally: Tally) {
        let (path, taken) = (&column.path, tally.taken.finish());
        let (old, new) = (source.entry.leaf.spelling(), column.leaf.spelling());
        if let Some(was) = &source.was {
            self.note(path, &taken, Outcome::Renamed, &format!("it was {was}"));
        } else if source.entry.dormant {
            self.note(
                path,
                &taken,
                Outcome::BroughtBack,
                "an earlier program left this value",
            );
        }
        if old != new {
            self.note(
                path,
                &taken,
                Outcome::Converted,
                &format!("from {old} to {new}"),
            );
        }
        let edited = "its initial value was edited, but the edit will not show";
        self.note(
            path,
            &tally.edited.finish(),
            Outcome::InitialValueEdited,
            edited,
        );
        // The value itself is left out, because the log is shown to those who may not see it.
        let unfit = format!("its {old} value does not fit {new}");
        self.note(path, &tally.unfit.finish(), Outcome::Reset, &unfit);
    }

    fn leave(&mut self, source: Source) -> Option<Entry> {
        let with_fate = |wanted: fn(Fate) -> bool| {
            Runs::of((0..source.fates.len()).filter(|at| wanted(source.fates[*at])))
        };
        let held = with_fate(|fate| fate != Fate::Settled);
        held.ranges().first()?;
        if !source.entry.dormant {
            for part in source
                .entry
                .path
                .parts(&with_fate(|fate| fate == Fate::Homeless))
            {
                let detail = match self.catalog.symbols.find(&part.at(0).to_string()) {
                    None => "it is not in the program",
                    Some(variable) if variable.constant => "it is now a constant",
                    Some(variable) if self.catalog.symbols.is_leaf(variable.ty) => {
                        "it is no longer retained"
                    }
                    Some(_) => "it is no longer a single value",
                };
                self.report.notes.push(Note {
                    path: part.to_string(),
                    outcome: Outcome::NotKept,
                    detail: detail.into(),
                });
            }
        }
        Some(Entry {
            held,
            dormant: true,
            ..source.entry.into_owned()
        })
    }

    fn note(&mut self, path: &Path, positions: &AddressSet, outcome: Outcome, detail: &str) {
        let note = |part: Path| Note {
            path: part.to_string(),
            outcome,
            detail: detail.into(),
        };
        self.report
            .notes
            .extend(path.parts(positions).into_iter().map(note));
    }
}

/// Whether `old`, of the entry's type, is `new`, of the column's.
fn same_value(entry: &Entry, old: &[u8], column: &Column, new: &[u8]) -> bool {
    if entry.leaf == column.leaf {
        return old == new;
    }
    let mut converted = vec![0; new.len()];
    column
        .leaf
        .convert(&entry.leaf, old, &mut converted)
        .is_some()
        && converted == new
}
