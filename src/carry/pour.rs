//! Puts entries into a program's memory by path, and says what became of each value.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::path::{Runs, count, each};
use super::released::Released;
use super::summary::{GONE, Remark, summarise};
use super::{Column, Entry, Outcome, Path, Renames, Report, Schedule, pointer, pools};
use crate::image::{AddressSet, Catalog};
use crate::sorting::Ordered;

pub struct Poured {
    /// The initial image, with each value that found a place.
    pub memory: Vec<u8>,
    /// How many values found a place, converted or not.
    pub kept: usize,
    pub(super) remarks: Vec<Remark>,
    /// The values that found none. They are all dormant.
    pub left: Vec<Entry>,
    /// How many of those were in use until now.
    pub newly_dormant: usize,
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
    /// It is to start afresh, or its value did not fit and that has been said.
    Refused,
    InUse,
    Dormant,
}

/// What happened to the values of one source in one column.
#[derive(Default)]
struct Tally {
    taken: Runs,
    converted: Runs,
    /// Where an edit of the initial value is hidden for good, and where until a restart.
    edited_retained: Runs,
    edited_running: Runs,
    unfit: Runs,
}

struct Pourer<'a> {
    catalog: &'a Catalog,
    memory: Vec<u8>,
    fresh: &'a AddressSet,
    kept: usize,
    newly_dormant: usize,
    remarks: Vec<Remark>,
    outranked: Vec<Range<u32>>,
    keeps_pools: bool,
}

/// What lies in `fresh` takes no value, and gets no note.
pub fn pour(
    entries: &[Entry],
    renames: &Renames,
    catalog: &Catalog,
    columns: &[Column],
    fresh: &AddressSet,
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
        fresh,
        kept: 0,
        newly_dormant: 0,
        remarks: Vec::new(),
        outranked: Vec::new(),
        keeps_pools: pools::are_among(columns),
    };
    for (column, mut numbers) in work {
        numbers.order_by_key(|number| sources[*number].rank(column));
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
        mut memory,
        kept,
        newly_dormant,
        mut remarks,
        outranked,
        ..
    } = pourer;
    remarks.extend(Released::in_program(&catalog.symbols).switch_off(entries, &mut memory));
    Poured {
        memory,
        kept,
        newly_dormant,
        remarks,
        left,
        outranked: outranked.into_iter().collect(),
    }
}

impl Poured {
    /// The arguments are those that it was poured with.
    pub fn report(&self, schedule: &Schedule, catalog: &Catalog, columns: &[Column]) -> Report {
        let remarks: Vec<_> = schedule.remarks().chain(self.remarks.clone()).collect();
        Report {
            kept: self.kept,
            notes: summarise(&remarks, &catalog.symbols, columns),
        }
    }
}

fn sources<'a>(entries: &'a [Entry], renames: &Renames) -> Vec<Source<'a>> {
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
        let Some(pieces) = renames.pieces(&entry.path) else {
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
            source.fates[from] = if self.fresh.contains(address as u32) {
                filled[to] = Filled::Refused;
                Fate::Settled
            } else if matches!(filled[to], Filled::InUse | Filled::Dormant) {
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
                self.kept += 1;
                tally.taken.add(to);
                let value = &self.memory[address..address + size];
                let initial = &self.catalog.initial[address..address + size];
                // An enum that has gained a value has converted none.
                let is_as_it_was = entry.leaf.is_enum() && value == entry.value(from);
                if !same_type && !is_as_it_was {
                    tally.converted.add(to);
                }
                let was_edited = |old| !same_value(entry, old, column, initial);
                if value != initial && entry.initial_value(from).is_some_and(was_edited) {
                    match self.catalog.retained.contains(address as u32) {
                        true => tally.edited_retained.add(to),
                        false => tally.edited_running.add(to),
                    }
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
            self.remarks
                .push(pools::not_kept(column.path.at(to), place));
            return Some(());
        }
        let address = pointer::find(&self.catalog.symbols, &column.leaf, target);
        place.copy_from_slice(&address.unwrap_or(0).to_le_bytes());
        if address.is_none() {
            self.remarks.push(Remark {
                path: column.path.at(to),
                outcome: Outcome::Null,
                detail: pointer::why_lost(target),
            });
        }
        Some(())
    }

    fn tell(&mut self, column: &Column, source: &Source, tally: Tally) {
        let (path, taken) = (&column.path, tally.taken.finish());
        let (old, new) = (source.entry.leaf.brief(), column.leaf.brief());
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
        // The value itself is left out, because the log is shown to those who may not see it.
        let (converted, unfit) = match source.entry.leaf.is_enum() && column.leaf.is_enum() {
            true => (
                "its enum has changed, and it is kept by name".into(),
                "its value is no longer in the enum".into(),
            ),
            false => (
                format!("from {old} to {new}"),
                format!("its {old} value does not fit {new}"),
            ),
        };
        let hidden = "its initial value was edited, but the edit will not show";
        let put_off = "its initial value was edited, and the edit shows at the next restart";
        for (positions, outcome, detail) in [
            (tally.converted, Outcome::Converted, &*converted),
            (tally.edited_retained, Outcome::InitialValueEdited, hidden),
            (tally.edited_running, Outcome::InitialValueEdited, put_off),
            (tally.unfit, Outcome::Reset, &*unfit),
        ] {
            self.note(path, &positions.finish(), outcome, detail);
        }
    }

    fn leave(&mut self, source: Source) -> Option<Entry> {
        let with_fate = |wanted: fn(Fate) -> bool| {
            Runs::of((0..source.fates.len()).filter(|at| wanted(source.fates[*at])))
        };
        let held = with_fate(|fate| fate != Fate::Settled);
        held.ranges().first()?;
        if !source.entry.dormant {
            self.newly_dormant += count(&held);
            for part in source
                .entry
                .path
                .parts(&with_fate(|fate| fate == Fate::Homeless))
            {
                let detail = match self.catalog.symbols.find(&part.at(0).to_string()) {
                    None => GONE,
                    Some(variable) if variable.constant => "it is now a constant",
                    Some(variable) if self.catalog.symbols.is_leaf(variable.ty) => {
                        "it is no longer retained"
                    }
                    Some(_) => "it is no longer a single value",
                };
                self.remarks.push(Remark {
                    path: part,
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
        let note = |path| Remark {
            path,
            outcome,
            detail: detail.into(),
        };
        self.remarks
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
