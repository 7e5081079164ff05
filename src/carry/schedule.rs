//! Which renames to make for one program, and what they make of a path.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::outline::Outline;
use super::rename::Prefix;
use super::summary::Remark;
use super::{Column, Outcome, Path, Rename, pointer};
use crate::image::path_text::prefix_ends;
use crate::image::{Bounds, Symbols};
use crate::sorting::Ordered;

#[derive(Debug, Default)]
pub struct Schedule {
    pub due: Renames,
    /// Those in force afterwards, which must not be made again.
    pub made: Vec<Rename>,
    /// Those that wait for a program with the new name.
    waiting: Vec<Rename>,
}

/// Renames that are made all at once.
#[derive(Debug, Default)]
pub struct Renames {
    /// The most exact comes first, and wins where two apply.
    list: Vec<Rename>,
    /// Positions in `list`, by the key of `from` and then its first index.
    by_origin: HashMap<String, BTreeMap<Option<i64>, Vec<usize>>>,
}

/// A part of a path, and what that part is called after the renames.
pub(super) struct Piece {
    pub window: Vec<Bounds>,
    /// Has as many values as `window`, in the same order.
    pub path: Path,
    pub renamed: bool,
}

impl Schedule {
    /// Each declared rename is made once, and is undone for a program that has only the old name.
    pub fn new(declared: &[Rename], made: &[Rename], symbols: &Symbols) -> Self {
        if declared.is_empty() && made.is_empty() {
            return Self::default();
        }
        let outline = Outline::of(&Column::all(symbols));
        let exists = |prefix: &Prefix| {
            let holder = outline.get(&prefix.key);
            holder.is_some_and(|holder| prefix.window(&holder.path.bounds).is_some())
        };
        let (undone, mut standing): (Vec<_>, Vec<_>) =
            (made.iter().cloned()).partition(|rename| exists(&rename.from) && !exists(&rename.to));
        let (made, is_declared): (HashSet<_>, HashSet<_>) =
            (made.iter().collect(), declared.iter().collect());
        let unmade = declared.iter().filter(|rename| !made.contains(rename));
        let (fresh, waiting): (Vec<_>, Vec<_>) =
            unmade.cloned().partition(|rename| exists(&rename.to));
        // A rename replaces its opposite, which can then be declared and made again.
        let replaced: HashSet<_> = fresh.iter().map(Rename::opposite).collect();
        standing.retain(|rename| !replaced.contains(rename) || is_declared.contains(rename));
        standing.extend_from_slice(&fresh);
        Self {
            due: Renames::new(undone.iter().map(Rename::opposite).chain(fresh).collect()),
            made: standing,
            waiting,
        }
    }

    pub(super) fn remarks(&self) -> impl Iterator<Item = Remark> {
        self.waiting.iter().map(|rename| Remark {
            path: Path::named(rename.from.to_string()),
            outcome: Outcome::NotRenamed,
            detail: format!(
                "`retain.renames` moves it to {}, which is not a variable of the program",
                rename.to
            ),
        })
    }
}

impl Renames {
    pub fn new(mut list: Vec<Rename>) -> Self {
        list.order_by_key(|Rename { from, .. }| {
            Reverse((from.key.len(), from.indexes.iter().flatten().count()))
        });
        let mut by_origin: HashMap<_, BTreeMap<_, Vec<_>>> = HashMap::new();
        for (position, Rename { from, .. }) in list.iter().enumerate() {
            let by_index = by_origin.entry(from.key.clone()).or_default();
            let first = from.indexes.first().copied().flatten();
            by_index.entry(first).or_default().push(position);
        }
        Self { list, by_origin }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Cuts `path` by the renames that apply to it. `None` if none does.
    pub(super) fn pieces(&self, path: &Path) -> Option<Vec<Piece>> {
        let candidates = self.candidates(path);
        candidates.first()?;
        let mut pieces = Vec::new();
        let mut blocks = vec![(path.bounds.clone(), candidates)];
        while let Some((bounds, mut candidates)) = blocks.pop() {
            candidates.retain(|rename| rename.from.window(&bounds).is_some());
            let cut = take_middle(&mut candidates)
                .and_then(|rename| Some((rename, rename.from.window(&bounds)?)));
            let (rename, window) = match cut {
                Some((rename, window)) => (Some(rename), window),
                None => (None, bounds.clone()),
            };
            let rest = outside(bounds, &window).into_iter();
            blocks.extend(rest.map(|block| (block, candidates.clone())));
            let unchanged = || Path {
                template: path.template.clone(),
                bounds: window.clone(),
            };
            pieces.push(Piece {
                path: rename.map_or_else(unchanged, |rename| rename.new_path(path, &window)),
                window,
                renamed: rename.is_some(),
            });
        }
        pieces.sort_by_cached_key(|piece| {
            let corner: Vec<_> = piece.window.iter().map(|bounds| bounds.low).collect();
            (!piece.renamed, corner)
        });
        pieces[0].renamed.then_some(pieces)
    }

    /// Those that start as `path` does, the most exact first.
    fn candidates(&self, path: &Path) -> Vec<&Rename> {
        if self.is_empty() {
            return Vec::new();
        }
        let key = path.key();
        let mut positions: Vec<usize> = Vec::new();
        for by_index in prefix_ends(&key).filter_map(|end| self.by_origin.get(&key[..end])) {
            positions.extend(by_index.get(&None).into_iter().flatten());
            if let Some(first) = path.bounds.first() {
                let within = by_index.range(Some(first.low)..=Some(first.high()));
                positions.extend(within.flat_map(|(_, positions)| positions));
            }
        }
        positions.sort_unstable();
        positions.into_iter().map(|at| &self.list[at]).collect()
    }

    /// What a path, or a pointer's target, is called after the renames.
    pub fn target(&self, target: &str) -> String {
        let (path, offset) = pointer::split(target);
        match (Path::parse(path).and_then(|path| self.pieces(&path))).as_deref() {
            Some([piece]) => format!("{}{offset}", piece.path),
            _ => target.into(),
        }
    }
}

/// The first few may differ only in their indexes, and so cannot overlap. Cutting an array at the
/// middle one halves the work that is left.
fn take_middle<'a>(renames: &mut Vec<&'a Rename>) -> Option<&'a Rename> {
    let first = *renames.first()?;
    let stars = |rename: &'a Rename| rename.from.indexes.iter().map(Option::is_none);
    let is_alike =
        |other: &&&'a Rename| other.from.key == first.from.key && stars(other).eq(stars(first));
    let alike = renames.iter().take_while(is_alike).count();
    renames[..alike].order_by(|a, b| a.from.indexes.cmp(&b.from.indexes));
    Some(renames.remove((alike - 1) / 2))
}

/// Blocks that together cover all of `bounds` but `window`.
fn outside(mut bounds: Vec<Bounds>, window: &[Bounds]) -> Vec<Vec<Bounds>> {
    let mut blocks = Vec::new();
    for (dimension, inner) in window.iter().enumerate() {
        let whole = bounds[dimension];
        let before = Bounds {
            low: whole.low,
            count: (inner.low - whole.low) as u32,
        };
        let after = Bounds {
            low: inner.high().saturating_add(1),
            count: whole.count - before.count - inner.count,
        };
        for side in [before, after].into_iter().filter(|side| side.count > 0) {
            bounds[dimension] = side;
            blocks.push(bounds.clone());
        }
        bounds[dimension] = *inner;
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn renamed(from: &str, to: &str, path: &str) -> Vec<String> {
        let pieces =
            Renames::new(vec![Rename::new(from, to).unwrap()]).pieces(&Path::parse(path).unwrap());
        pieces
            .iter()
            .flatten()
            .map(|piece| piece.path.to_string())
            .collect()
    }

    #[test]
    fn a_rename_moves_all_that_is_inside_and_nothing_else() {
        assert_eq!(
            renamed("main.BED1", "Main.beds[1]", "Main.bed1.m[0..3]"),
            ["Main.beds[1].m[0..3]"]
        );
        assert_eq!(
            renamed("b[*].sum", "c[*].litres", "b[1..4].sum"),
            ["c[1..4].litres"]
        );
        assert_eq!(
            renamed("b[2]", "x", "b[1..4].Q"),
            ["x.Q", "b[1].Q", "b[3..4].Q"]
        );
        assert!(renamed("Main.bed1", "x", "Main.bed10").is_empty());
        assert!(renamed("b[5]", "x", "b[1..4]").is_empty());
        assert!(renamed("%IX0", "x", "%IX0.1").is_empty());
    }
}
