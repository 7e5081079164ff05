//! Declared renames, such as `Main.bed1` to `Main.beds[1]`, or `beds[*].sum` to `beds[*].litres`.

use std::fmt;

use super::path::{key_of, split_indexes, unquoted};
use super::{Column, Note, Outcome, Path, pointer};
use crate::image::{Bounds, Symbols};

/// It moves a variable with all that is inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct Rename {
    pub from: Prefix,
    pub to: Prefix,
}

/// The start of some paths.
#[derive(Clone, Debug)]
pub struct Prefix {
    text: String,
    template: String,
    key: String,
    /// `None` for `*`.
    indexes: Vec<Option<i64>>,
}

/// A part of a path, and what that part is called after the renames.
pub(super) struct Piece {
    pub window: Vec<Bounds>,
    /// Has as many values as `window`, in the same order.
    pub path: Path,
    pub renamed: bool,
}

/// Which renames to make for one program.
#[derive(Debug, Default)]
pub struct Schedule {
    pub due: Vec<Rename>,
    /// Those in force afterwards, which must not be made again.
    pub made: Vec<Rename>,
    /// Those that wait for a program with the new name.
    waiting: Vec<Rename>,
}

impl Rename {
    pub fn new(from: &str, to: &str) -> Result<Self, String> {
        let (from, to) = (Prefix::parse(from)?, Prefix::parse(to)?);
        let stars = |prefix: &Prefix| {
            prefix
                .indexes
                .iter()
                .filter(|index| index.is_none())
                .count()
        };
        if stars(&from) != stars(&to) {
            return Err(format!(
                "`{from}` and `{to}` must have the same number of `*` indexes"
            ));
        }
        if from == to {
            return Err(format!(
                "`{from}` and `{to}` are the same path, as case is ignored"
            ));
        }
        Ok(Self { from, to })
    }

    /// Each declared rename is made once, and is undone for a program that has only the old name.
    pub fn schedule(declared: &[Self], made: &[Self], symbols: &Symbols) -> Schedule {
        let mut schedule = Schedule::default();
        if declared.is_empty() && made.is_empty() {
            return schedule;
        }
        let paths: Vec<_> = Column::all(symbols)
            .into_iter()
            .map(|column| (column.path.key(), column.path))
            .collect();
        let exists = |prefix: &Prefix| {
            paths
                .iter()
                .any(|(key, path)| prefix.window(key, &path.bounds).is_some())
        };
        for rename in made {
            if exists(&rename.from) && !exists(&rename.to) {
                schedule.due.push(Self {
                    from: rename.to.clone(),
                    to: rename.from.clone(),
                });
            } else {
                schedule.made.push(rename.clone());
            }
        }
        for rename in declared.iter().filter(|rename| !made.contains(rename)) {
            if exists(&rename.to) {
                // It replaces the opposite rename, which can then be declared and made again.
                let is_opposite = |other: &Self| other.from == rename.to && other.to == rename.from;
                schedule
                    .made
                    .retain(|other| !is_opposite(other) || declared.contains(other));
                schedule.made.push(rename.clone());
                schedule.due.push(rename.clone());
            } else {
                schedule.waiting.push(rename.clone());
            }
        }
        // The most exact one wins where two apply.
        let exactness = |from: &Prefix| (from.key.len(), from.indexes.iter().flatten().count());
        schedule
            .due
            .sort_by_key(|rename| std::cmp::Reverse(exactness(&rename.from)));
        schedule
    }

    /// Cuts `path` by the renames that apply to it, all made at once. `None` if none does.
    pub(super) fn pieces(renames: &[Self], path: &Path) -> Option<Vec<Piece>> {
        let key = (!renames.is_empty()).then(|| path.key())?;
        let (mut pieces, mut rest) = (Vec::new(), vec![path.bounds.clone()]);
        for rename in renames {
            for bounds in std::mem::take(&mut rest) {
                let Some(window) = rename.from.window(&key, &bounds) else {
                    rest.push(bounds);
                    continue;
                };
                rest.extend(outside(bounds, &window));
                pieces.push(Piece {
                    path: rename.new_path(path, &window),
                    window,
                    renamed: true,
                });
            }
        }
        pieces.first()?;
        pieces.extend(rest.into_iter().map(|window| Piece {
            path: Path {
                template: path.template.clone(),
                bounds: window.clone(),
            },
            window,
            renamed: false,
        }));
        Some(pieces)
    }

    /// What a pointer's target is called after the renames.
    pub(super) fn target(renames: &[Self], target: &str) -> String {
        let (path, offset) = pointer::split(target);
        match Path::parse(path)
            .and_then(|path| Self::pieces(renames, &path))
            .as_deref()
        {
            Some([piece]) => format!("{}{offset}", piece.path),
            _ => target.into(),
        }
    }

    fn new_path(&self, old: &Path, window: &[Bounds]) -> Path {
        let steps = unquoted(&self.from.template, &['.', '[']).count();
        let tail = unquoted(&old.template, &['.', '['])
            .nth(steps)
            .map_or("", |at| &old.template[at..]);
        let (head, inner) = window.split_at(self.from.indexes.len());
        let mut starred = head
            .iter()
            .zip(&self.from.indexes)
            .filter(|(_, index)| index.is_none());
        let outer = self.to.indexes.iter().filter_map(|index| match index {
            Some(low) => Some(Bounds {
                low: *low,
                count: 1,
            }),
            None => starred.next().map(|(bounds, _)| *bounds),
        });
        Path {
            template: format!("{}{tail}", self.to.template),
            bounds: outer.chain(inner.iter().copied()).collect(),
        }
    }
}

impl Schedule {
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.waiting.iter().map(|rename| Note {
            path: rename.from.to_string(),
            outcome: Outcome::NotRenamed,
            detail: format!(
                "`retain.renames` moves it to {}, which is not a variable of the program",
                rename.to
            ),
        })
    }
}

impl Prefix {
    fn parse(text: &str) -> Result<Self, String> {
        let wrong = || {
            format!(
                "`{}` is not a path such as Main.total or Main.beds[*].litres",
                text.escape_debug()
            )
        };
        let (template, indexes) = split_indexes(text).ok_or_else(wrong)?;
        let indexes = indexes
            .iter()
            .map(|index| (*index != "*").then(|| index.parse()).transpose());
        let indexes = indexes.collect::<Result<_, _>>().map_err(|_| wrong())?;
        Ok(Self {
            text: text.trim().into(),
            key: key_of(&template),
            template,
            indexes,
        })
    }

    /// The part of a path that starts with this.
    fn window(&self, key: &str, bounds: &[Bounds]) -> Option<Vec<Bounds>> {
        let tail = key.strip_prefix(&self.key)?;
        // The dot in `%IX0.1` starts no member.
        let member = tail
            .strip_prefix('.')
            .is_some_and(|name| !name.starts_with(|c: char| c.is_ascii_digit()));
        if !(tail.is_empty() || member || tail.starts_with('[')) {
            return None;
        }
        let mut window = bounds.to_vec();
        for (bounds, index) in window.iter_mut().zip(&self.indexes) {
            if let Some(low) = *index {
                *bounds = (bounds.low..=bounds.high())
                    .contains(&low)
                    .then_some(Bounds { low, count: 1 })?;
            }
        }
        Some(window)
    }
}

impl PartialEq for Prefix {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, &self.indexes) == (&other.key, &other.indexes)
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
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
        let pieces = Rename::pieces(
            &[Rename::new(from, to).unwrap()],
            &Path::parse(path).unwrap(),
        );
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
