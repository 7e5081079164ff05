//! Patterns over paths, and the variables that they pick.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::ops::Bound;

use super::path_text::prefix_ends;
use super::trie::Trie;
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

    fn is_plain(&self) -> bool {
        self.pieces.len() == 1
    }

    /// Whether it matches `path` or something that holds it, with no program to look in.
    pub fn covers(&self, path: &str) -> bool {
        let path = path.to_lowercase();
        let mut holders = path.match_indices(['.', '[']).map(|(end, _)| &path[..end]);
        self.matches(&path) || !path.starts_with('%') && holders.any(|it| self.matches(it))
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
}

impl Symbols {
    /// The outermost variables that match. Each stands for all that is inside it.
    pub fn select(&self, pattern: &Pattern) -> Result<Vec<Variable>, PathError> {
        self.select_each(std::slice::from_ref(pattern)).remove(0)
    }

    /// What `select` gives for each pattern, for the cost of one walk over the variables.
    pub fn select_each(&self, patterns: &[Pattern]) -> Vec<Result<Vec<Variable>, PathError>> {
        let mut search = Search::new(patterns);
        search.look_inside(self, &self.root());
        let outcome = |(pattern, found): (&Pattern, Vec<Variable>)| match pattern.is_plain() {
            true => Ok(vec![self.resolve(&pattern.text)?]),
            false if found.is_empty() => Err(PathError {
                message: format!("no variable matches `{}`", pattern.text.escape_debug()),
                suggestion: None,
            }),
            false => Ok(found),
        };
        patterns.iter().zip(search.found).map(outcome).collect()
    }
}

/// A walk that tries each path only against the patterns that it could match.
struct Search<'a> {
    patterns: &'a [Pattern],
    /// Each pattern under one piece that a path must hold: the one that the fewest others have.
    by_piece: Trie<Vec<usize>>,
    /// The text before the first star, of those that have matched nothing round this place.
    starts: Trie<Starts>,
    /// Whether each has matched a variable round this place.
    has_matched: Vec<bool>,
    found: Vec<Vec<Variable>>,
}

/// How many starts end at a node, and how many end there or further on.
#[derive(Default)]
struct Starts {
    here: isize,
    onward: isize,
}

impl<'a> Search<'a> {
    fn new(patterns: &'a [Pattern]) -> Self {
        let mut uses: HashMap<&String, usize> = HashMap::new();
        for piece in patterns.iter().flat_map(|pattern| &pattern.pieces) {
            *uses.entry(piece).or_default() += 1;
        }
        let mut search = Self {
            patterns,
            by_piece: Trie::default(),
            starts: Trie::default(),
            has_matched: vec![false; patterns.len()],
            found: vec![Vec::new(); patterns.len()],
        };
        for (number, pattern) in patterns.iter().enumerate() {
            let rarest = (pattern.pieces.iter())
                .min_by_key(|piece| (piece.is_empty(), uses[piece], Reverse(piece.len())));
            if let Some(piece) = rarest.filter(|_| !pattern.is_plain()) {
                search.by_piece.extend(piece, |_| {}).push(number);
                search.count_start(number, 1);
            }
        }
        search
    }

    fn count_start(&mut self, number: usize, change: isize) {
        let start = &self.patterns[number].pieces[0];
        let end = self.starts.extend(start, |starts| starts.onward += change);
        end.here += change;
    }

    fn may_match_under(&self, path: &str) -> bool {
        let mut nodes = self.starts.along(path.as_bytes()).enumerate();
        nodes.any(|(depth, starts)| starts.here > 0 || depth == path.len() && starts.onward > 0)
    }

    fn look_inside(&mut self, symbols: &Symbols, parent: &Variable) {
        if symbols.is_leaf(parent.ty) || !self.may_match_under(&parent.path.to_lowercase()) {
            return;
        }
        for child in symbols.children(parent).filter(|child| !child.hidden) {
            let matching = self.matching(&child.path.to_lowercase());
            for number in &matching {
                self.found[*number].push(child.clone());
                self.has_matched[*number] = true;
                self.count_start(*number, -1);
            }
            self.look_inside(symbols, &child);
            for number in matching {
                self.has_matched[number] = false;
                self.count_start(number, 1);
            }
        }
    }

    fn matching(&self, path: &str) -> Vec<usize> {
        let mut numbers = self.candidates(path);
        numbers.retain(|at| !self.has_matched[*at] && self.patterns[*at].matches(path));
        numbers
    }

    fn candidates(&self, path: &str) -> Vec<usize> {
        let tails = (0..path.len()).map(|start| &path.as_bytes()[start..]);
        let pieces = tails.flat_map(|tail| self.by_piece.along(tail));
        let mut numbers: Vec<_> = pieces.flatten().copied().collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

/// Some variables, with all that is inside them. Paths are spelt as declared.
#[derive(Clone, Debug, Default)]
pub struct Selection(BTreeSet<String>);

impl Selection {
    /// Whether the variable at `path` was picked, or is inside one that was.
    pub fn covers(&self, path: &str) -> bool {
        !self.0.is_empty() && prefix_ends(path).any(|end| self.0.contains(&path[..end]))
    }

    /// Whether that very variable was picked.
    pub fn has(&self, path: &str) -> bool {
        self.0.contains(path)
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

    #[test]
    fn a_path_is_tried_against_few_of_many_patterns() {
        for shape in [
            "*.t#",
            "*t#.*",
            "Main.t#*",
            "*.t#.*.elapsed_time",
            "Main.*#",
        ] {
            let numbered = |n: u32| Pattern::new(&shape.replace('#', &n.to_string()));
            let patterns: Vec<_> = (1000..3000).map(numbered).collect();
            let candidates = Search::new(&patterns).candidates("main.t1234.x.elapsed_time");
            assert_eq!(candidates, [234], "{shape}");
        }
    }
}
