//! The paths that a rename changes. One member of a type has a path in each of its instances.

use super::Names;
use crate::image::path_text::{key_of, last_name, split_indexes};
use crate::image::{AddressSet, CHART_ACTION, Kind, Symbols, TypeId};
use crate::settings::devices::each_element;

/// Spelt as in `renames`, with `*` for each index.
pub struct Move {
    pub from: String,
    pub to: String,
}

impl Move {
    pub fn touches(&self, symbols: &Symbols, addresses: &AddressSet) -> bool {
        // The state of a chart's action is hidden, and is retained with its unit.
        let name = last_name(&self.from);
        let shown = match name.contains(CHART_ACTION) {
            true => self.from[..self.from.len() - name.len()].trim_end_matches('.'),
            false => &self.from,
        };
        let instances = each_element(symbols, &shown.replace(",*", ""));
        // What has no path, such as an in-out, is not retained.
        instances.is_ok_and(|all| all.iter().any(|it| addresses.overlaps(&it.addresses())))
    }

    /// Whether it moves the variable at this path.
    pub fn moves(&self, path: &str) -> bool {
        let without_indexes = |path| split_indexes(path).map(|(template, _)| key_of(&template));
        without_indexes(path) == without_indexes(&self.from)
    }
}

pub fn moves(old: &Symbols, new: &Symbols, names: Names) -> Vec<Move> {
    let mut comparison = Comparison {
        old,
        new,
        names,
        found: Vec::new(),
    };
    comparison.compare("", old.root().ty, new.root().ty);
    comparison.found
}

struct Comparison<'a> {
    old: &'a Symbols,
    new: &'a Symbols,
    names: Names<'a>,
    found: Vec<Move>,
}

impl Comparison<'_> {
    fn compare(&mut self, path: &str, old_type: TypeId, new_type: TypeId) {
        let (old, new) = (self.old, self.new);
        if let Kind::Array { element, bounds } = &old.ty(old_type).kind
            && let Kind::Array { element: twin, .. } = &new.ty(new_type).kind
        {
            let stars = vec!["*"; bounds.len()].join(",");
            return self.compare(&format!("{path}[{stars}]"), *element, *twin);
        }
        let twin = |name: &str| {
            let position = new.member_index(new_type, name)?;
            new.members(new_type).get(position as usize)
        };
        let dot = if path.is_empty() { "" } else { "." };
        for member in old.members(old_type) {
            let from = format!("{path}{dot}{}", member.name);
            // The state of a chart's action has the action's name as part of its own.
            let new_name = || member.name.replace(self.names.old, self.names.new);
            if let Some(same) = twin(&member.name) {
                self.compare(&from, member.ty, same.ty);
            } else if let Some(renamed) = twin(&new_name()) {
                let to = format!("{path}{dot}{}", renamed.name);
                self.found.push(Move { from, to });
            }
        }
    }
}
