//! Declared renames, such as `Main.bed1` to `Main.beds[1]`, or `beds[*].sum` to `beds[*].litres`.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::Path;
use crate::image::Bounds;
use crate::image::path_text::{key_of, split_indexes, unquoted};

/// It moves a variable with all that is inside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rename {
    pub from: Prefix,
    pub to: Prefix,
}

/// The start of some paths.
#[derive(Clone, Debug)]
pub struct Prefix {
    text: String,
    template: String,
    pub(super) key: String,
    /// `None` for `*`.
    pub(super) indexes: Vec<Option<i64>>,
}

#[derive(Debug, thiserror::Error)]
pub enum WrongRename {
    #[error("`{}` is not a path such as Main.total or Main.beds[*].litres", .0.escape_debug())]
    NotAPath(String),
    #[error("`{0}` and `{1}` must have the same number of `*` indexes")]
    Stars(String, String),
    #[error("`{0}` and `{1}` are the same path, as case is ignored")]
    Same(String, String),
}

impl Rename {
    pub fn new(from: &str, to: &str) -> Result<Self, WrongRename> {
        let (from, to) = (Prefix::parse(from)?, Prefix::parse(to)?);
        let stars = |prefix: &Prefix| {
            prefix
                .indexes
                .iter()
                .filter(|index| index.is_none())
                .count()
        };
        if stars(&from) != stars(&to) {
            return Err(WrongRename::Stars(from.text, to.text));
        }
        if from == to {
            return Err(WrongRename::Same(from.text, to.text));
        }
        Ok(Self { from, to })
    }

    pub(super) fn opposite(&self) -> Self {
        Self {
            from: self.to.clone(),
            to: self.from.clone(),
        }
    }

    pub(super) fn new_path(&self, old: &Path, window: &[Bounds]) -> Path {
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

impl Prefix {
    fn parse(text: &str) -> Result<Self, WrongRename> {
        let wrong = || WrongRename::NotAPath(text.into());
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

    /// The part that it names of a path that starts with its key.
    pub(super) fn window(&self, bounds: &[Bounds]) -> Option<Vec<Bounds>> {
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

impl Eq for Prefix {}

impl Hash for Prefix {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.key, &self.indexes).hash(state);
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
