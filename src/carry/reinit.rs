//! The variables that `--reinit` names.

use super::Path;
use crate::image::{AddressSet, PathError, Pattern, Symbols, Variable};
use crate::sorting::Ordered;

/// Their addresses, and how many values they hold. A path may span elements, as those in notes do.
pub fn pick(symbols: &Symbols, texts: &[String]) -> Result<(AddressSet, usize), PathError> {
    let mut picked: Vec<Variable> = Vec::new();
    let mut patterns = Vec::new();
    for text in texts {
        match Path::parse(text).filter(|path| path.count() > 1) {
            Some(path) => (0..path.count()).try_for_each(|at| {
                symbols
                    .resolve(&path.at(at).to_string())
                    .map(|element| picked.push(element))
            })?,
            None => patterns.push(Pattern::new(text)),
        }
    }
    for found in symbols.select_each(&patterns) {
        picked.extend(found?);
    }
    // Leaf by leaf, since a list of globals or a variable AT a location lies outside its record.
    let mut ranges = Vec::new();
    for variable in &picked {
        symbols.walk(variable, &mut |inner| {
            if symbols.is_leaf(inner.ty) {
                ranges.push(inner.addresses());
            }
            true
        });
    }
    ranges.order_by_key(|range| range.start);
    ranges.dedup();
    let count = ranges.len();
    Ok((ranges.into_iter().collect(), count))
}
