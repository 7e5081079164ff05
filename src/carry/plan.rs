//! Carries all state over a reload. The matching is done beforehand, so the swap mostly copies.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::path::Grid;
use super::pointer::{self, Targets};
use super::released::Released;
use super::schedule::Piece;
use super::summary::{Remark, summarise};
use super::{Column, Entry, Leaf, Outcome, Path, Poured, Renames, Report, Schedule, pools, pour};
use crate::image::{AddressSet, Bounds, Catalog, POINTER_SIZE};
use crate::sorting::Ordered;

pub struct Plan {
    old: Arc<Catalog>,
    new: Arc<Catalog>,
    renames: Renames,
    moves: Vec<Move>,
    /// Stored values that outrank the running program's, by address.
    recalled: Vec<(usize, Vec<u8>)>,
    recall_notes: Vec<Remark>,
    /// What is given its initial value again.
    fresh: AddressSet,
    newly_dormant: usize,
    /// The addresses of new pointers whose items the old program's pools overwrite.
    nulled: Vec<usize>,
    /// The old Q and the new BOOL of each action that charts no longer have.
    released: Vec<(usize, usize)>,
    /// The old memory at the swap, from which the notes are worked out later.
    last_seen: Vec<u8>,
}

struct Move {
    bounds: Vec<Bounds>,
    from: Grid,
    to: Grid,
    how: How,
}

enum How {
    Copy(usize),
    Convert {
        old: Leaf,
        new: Leaf,
    },
    /// `known` maps old addresses to new.
    Repoint {
        old: Leaf,
        new: Leaf,
        known: HashMap<u32, u32>,
    },
}

impl Plan {
    /// `recent` is any late image of the old program. Its pointers are looked up now, so that only
    /// those that move before the swap cost time then. `stored` is the store poured into `new`,
    /// but for `fresh`, which takes its initial values.
    pub fn new(
        old: &Arc<Catalog>,
        recent: &[u8],
        new: &Arc<Catalog>,
        schedule: Schedule,
        stored: &Poured,
        fresh: AddressSet,
    ) -> Self {
        let recalled = stored.outranked.ranges().iter().map(|range| {
            let range = range.start as usize..range.end as usize;
            (range.start, stored.memory[range].to_vec())
        });
        // A variable that has only now become retained keeps the value that it is running with.
        let is_live = |path: Path| {
            let path = path.to_string();
            (old.symbols.find(&path).zip(new.symbols.find(&path))).is_some_and(|(was, is)| {
                old.symbols.same_layout(was.ty, &new.symbols, is.ty)
                    && !stored.outranked.overlaps(&is.addresses())
            })
        };
        let is_recall = |Remark { path, outcome, .. }: &&Remark| match outcome {
            Outcome::BroughtBack => !(is_live(path.at(0)) && is_live(path.at(path.count() - 1))),
            outcome => *outcome == Outcome::Renamed,
        };
        let recall_notes = schedule
            .remarks()
            .chain(stored.remarks.iter().filter(is_recall).cloned())
            .collect();
        let mut plan = Self {
            old: old.clone(),
            new: new.clone(),
            moves: moves(old, new, &schedule.due),
            renames: schedule.due,
            recalled: recalled.collect(),
            recall_notes,
            fresh,
            newly_dormant: stored.newly_dormant,
            nulled: Vec::new(),
            released: Released::in_program(&new.symbols).addresses(&old.symbols),
            last_seen: recent.to_vec(),
        };
        // A pointer that keeps this mark through a trial gets no value from the old program.
        let (mark, mut trial) = (u32::MAX, stored.memory.clone());
        let overtaken = pools::overtaken(old, new, &trial);
        for (address, _) in &overtaken {
            trial[*address..][..POINTER_SIZE as usize].copy_from_slice(&mark.to_le_bytes());
        }
        plan.apply(recent, &mut trial);
        for (address, note) in overtaken {
            if pointer::read_address(&trial[address..]) == mark {
                plan.nulled.push(address);
                plan.recall_notes.push(note);
            }
        }
        plan
    }

    /// `new` starts as the memory of what was poured for [`Self::new`].
    pub fn apply(&mut self, old: &[u8], new: &mut [u8]) {
        let mut targets = Targets::new(&self.old.symbols);
        for Move {
            bounds,
            from,
            to,
            how,
        } in &mut self.moves
        {
            let mut carry = |from: usize, to: usize| match how {
                How::Copy(length) => {
                    new[to..to + *length].copy_from_slice(&old[from..from + *length])
                }
                How::Convert {
                    old: old_type,
                    new: new_type,
                } => {
                    // A value that does not fit leaves the initial one, and `notes` says so.
                    new_type.convert(
                        old_type,
                        &old[from..][..old_type.size()],
                        &mut new[to..][..new_type.size()],
                    );
                }
                How::Repoint {
                    old: old_type,
                    new: new_type,
                    known,
                } => {
                    let address = known
                        .entry(pointer::read_address(&old[from..]))
                        .or_insert_with(|| {
                            let target = self.renames.target(&targets.name(old_type, &old[from..]));
                            pointer::find(&self.new.symbols, new_type, &target).unwrap_or(0)
                        });
                    new[to..][..POINTER_SIZE as usize].copy_from_slice(&address.to_le_bytes());
                }
            };
            visit(
                bounds,
                (from.start, &from.strides),
                (to.start, &to.strides),
                &mut carry,
            );
        }
        for (address, bytes) in &self.recalled {
            new[*address..][..bytes.len()].copy_from_slice(bytes);
        }
        for &(_, variable) in self.released.iter().filter(|(was_on, _)| old[*was_on] != 0) {
            new[variable] = 0;
        }
        for range in self.fresh.ranges() {
            let range = range.start as usize..range.end as usize;
            new[range.clone()].copy_from_slice(&self.new.initial[range]);
        }
        for address in &self.nulled {
            new[*address..][..POINTER_SIZE as usize].fill(0);
        }
        self.last_seen.clear();
        self.last_seen.extend_from_slice(old);
    }

    /// The old program's memory when the plan was made, or last applied.
    pub fn last_seen(&self) -> &[u8] {
        &self.last_seen
    }

    /// How many retained values the new program has no place for.
    pub fn newly_dormant(&self) -> usize {
        self.newly_dormant
    }

    /// What does not simply carry over from [`Self::last_seen`]. This is slow, so it is not for the
    /// scan thread.
    pub fn report(&self) -> Report {
        let columns = |catalog: &Catalog| {
            let mut columns = Column::all(&catalog.symbols);
            columns.retain(|column| !column.in_out);
            columns
        };
        let entries = Entry::capture(&columns(&self.old), &self.old, &self.last_seen);
        let columns = columns(&self.new);
        let Poured {
            kept, mut remarks, ..
        } = pour(&entries, &self.renames, &self.new, &columns, &self.fresh);
        let recalled: HashSet<_> = self.recall_notes.iter().map(|note| &note.path).collect();
        let told_by_store = |note: &Remark| {
            matches!(
                note.outcome,
                Outcome::Renamed | Outcome::Converted | Outcome::Reset
            ) && recalled.contains(&note.path)
        };
        remarks.retain(|note| note.outcome != Outcome::New && !told_by_store(note));
        // What the store brings back is so of all that is retained, and not of all that there is.
        let (returning, others): (Vec<_>, Vec<_>) = (self.recall_notes.iter().cloned())
            .partition(|note| note.outcome == Outcome::BroughtBack);
        remarks.extend(others);
        let symbols = &self.new.symbols;
        let mut notes = summarise(&remarks, symbols, &columns);
        notes.extend(summarise(&returning, symbols, &Column::retained(&self.new)));
        notes.order_by_key(|note| note.outcome);
        Report { kept, notes }
    }
}

/// Calls `carry` with each pair of points, allocating nothing.
fn visit(
    bounds: &[Bounds],
    from: (usize, &[usize]),
    to: (usize, &[usize]),
    carry: &mut impl FnMut(usize, usize),
) {
    let Some((outer, inner)) = bounds.split_first() else {
        return carry(from.0, to.0);
    };
    for step in 0..outer.count as usize {
        visit(
            inner,
            (from.0 + step * from.1[0], &from.1[1..]),
            (to.0 + step * to.1[0], &to.1[1..]),
            carry,
        );
    }
}

fn moves(old: &Catalog, new: &Catalog, renames: &Renames) -> Vec<Move> {
    let mut sources: HashMap<String, Vec<(bool, Column)>> = HashMap::new();
    for column in Column::all(&old.symbols) {
        let parts = match renames.pieces(&column.path) {
            Some(pieces) => pieces
                .into_iter()
                .map(|piece| (piece.renamed, cut(&column, piece)))
                .collect(),
            None => vec![(false, column)],
        };
        for (renamed, part) in parts {
            sources
                .entry(part.path.key())
                .or_default()
                .push((renamed, part));
        }
    }
    let mut ordered = Vec::new();
    for column in Column::all(&new.symbols) {
        for (renamed, source) in sources.get(&column.path.key()).into_iter().flatten() {
            let order = (*renamed, column.write_order(source.leaf == column.leaf));
            ordered.extend(Move::between(source, &column).map(|found| (order, found)));
        }
    }
    ordered.order_by(|(a, _), (b, _)| a.cmp(b));
    let mut moves: Vec<Move> = Vec::new();
    for (_, next) in ordered {
        if !moves.last_mut().is_some_and(|last| last.absorb(&next)) {
            moves.push(next);
        }
    }
    moves.iter_mut().for_each(Move::flatten);
    moves
}

fn cut(column: &Column, piece: Piece) -> Column {
    let Grid { start, strides } = column.grid.window(&column.path.bounds, &piece.window);
    // A rename adds and removes only indexes that take a single value.
    let mut strides = piece
        .window
        .iter()
        .zip(strides)
        .filter(|(bounds, _)| bounds.count > 1)
        .map(|(_, stride)| stride);
    let strides = piece.path.bounds.iter().map(|bounds| {
        (bounds.count > 1)
            .then(|| strides.next())
            .flatten()
            .unwrap_or(0)
    });
    Column {
        grid: Grid {
            start,
            strides: strides.collect(),
        },
        path: piece.path,
        ..column.clone()
    }
}

impl Move {
    fn between(source: &Column, target: &Column) -> Option<Self> {
        let bounds = source.path.overlap(&target.path)?;
        let (old, new) = (source.leaf.clone(), target.leaf.clone());
        let how = match (old == new, new.is_pointer()) {
            (true, true) => How::Repoint {
                old,
                new,
                known: HashMap::new(),
            },
            (true, false) => How::Copy(new.size()),
            (false, _) => How::Convert { old, new },
        };
        let from = source.grid.window(&source.path.bounds, &bounds);
        let to = target.grid.window(&target.path.bounds, &bounds);
        let mut found = Self {
            bounds,
            from,
            to,
            how,
        };
        found.flatten();
        Some(found)
    }

    /// Takes in a copy of the bytes that follow its own.
    fn absorb(&mut self, next: &Self) -> bool {
        let (How::Copy(length), How::Copy(more)) = (&mut self.how, &next.how) else {
            return false;
        };
        let follows = |own: &Grid, next: &Grid| {
            own.start + *length == next.start && own.strides == next.strides
        };
        let joins = self.bounds == next.bounds
            && follows(&self.from, &next.from)
            && follows(&self.to, &next.to);
        if joins {
            *length += more;
        }
        joins
    }

    /// Makes one long copy of those that lie end to end.
    fn flatten(&mut self) {
        while let (How::Copy(length), Some(last)) = (&mut self.how, self.bounds.last())
            && self.from.strides.last() == Some(length)
            && self.to.strides.last() == Some(length)
        {
            *length *= last.count as usize;
            self.bounds.pop();
            self.from.strides.pop();
            self.to.strides.pop();
        }
    }
}
