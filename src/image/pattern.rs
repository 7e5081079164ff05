//! Patterns over paths, and the variables that they pick.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::{PathError, Symbols, Variable};

/// A path in which `*` stands for any run of characters. Case is ignored.
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    /// The lower-case text between the stars; never empty.
    pieces: Vec<String>,
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        let text = text.trim().to_owned();
        let pieces = text.split('*').map(str::to_lowercase).collect();
        Self { text, pieces }
    }

    fn matches(&self, lower_path: &str) -> bool {
        let [first, middle @ .., last] = self.pieces.as_slice() else {
            return self.pieces[0] == lower_path;
        };
        let inner = lower_path.strip_prefix(first.as_str());
        let inner = inner.and_then(|rest| rest.strip_suffix(last.as_str()));
        let find_each = |inner| {
            let mut pieces = middle.iter();
            pieces.try_fold(inner, |rest: &str, piece| {
                Some(rest.split_once(piece.as_str())?.1)
            })
        };
        inner.and_then(find_each).is_some()
    }

    fn may_match_under(&self, lower_path: &str) -> bool {
        lower_path.starts_with(&self.pieces[0]) || self.pieces[0].starts_with(lower_path)
    }
}

impl Symbols {
    /// The outermost variables that match. Each stands for all that is inside it.
    pub fn select(&self, pattern: &Pattern) -> Result<Vec<Variable>, PathError> {
        if pattern.pieces.len() == 1 {
            return Ok(vec![self.resolve(&pattern.text)?]);
        }
        let mut found = Vec::new();
        self.walk(&self.root(), &mut |variable| {
            let path = variable.path.to_lowercase();
            let matches = !variable.hidden && !path.is_empty() && pattern.matches(&path);
            if matches {
                found.push(variable.clone());
            }
            !matches && !variable.hidden && pattern.may_match_under(&path)
        });
        if found.is_empty() {
            return Err(PathError {
                message: format!("no variable matches `{}`", pattern.text.escape_debug()),
                suggestion: None,
            });
        }
        Ok(found)
    }
}

/// Some variables, with all that is inside them. Paths are spelt as declared.
#[derive(Clone, Debug, Default)]
pub struct Selection(BTreeSet<String>);

impl Selection {
    /// Whether the variable at `path` was picked, or is inside one that was.
    pub fn covers(&self, path: &str) -> bool {
        let mut ancestors = path.match_indices(['.', '[']).map(|(end, _)| &path[..end]);
        // `%IX0.1` is not inside `%IX0`.
        let is_location = path.starts_with('%') && !path.contains('[');
        !self.0.is_empty()
            && (self.0.contains(path)
                || !is_location && ancestors.any(|path| self.0.contains(path)))
    }

    /// Whether something inside the variable at `path` was picked.
    pub fn reaches_into(&self, path: &str) -> bool {
        let any_starts_with = |prefix: String| {
            let mut from_prefix = self
                .0
                .range::<str, _>((Bound::Included(&*prefix), Bound::Unbounded));
            from_prefix
                .next()
                .is_some_and(|picked| picked.starts_with(&prefix))
        };
        !self.0.is_empty()
            && (any_starts_with(format!("{path}.")) || any_starts_with(format!("{path}[")))
    }
}

impl<'a> FromIterator<&'a Variable> for Selection {
    fn from_iter<I: IntoIterator<Item = &'a Variable>>(variables: I) -> Self {
        Self(variables.into_iter().map(|v| v.path.clone()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_span_any_text_and_brackets_are_literal() {
        let matches = |pattern, path| Pattern::new(pattern).matches(path);
        assert!(matches("Main.beds[*].OPEN", "main.beds[12].open"));
        assert!(matches("*.q", "main.beds[1].timer.q"));
        assert!(matches("a*b*b", "abb"));
        assert!(!matches("ab*b", "ab"));
        assert!(!matches("Main.beds[12]*", "main.beds1"));
    }
}
