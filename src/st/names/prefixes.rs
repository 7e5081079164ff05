//! CODESYS and TwinCAT put a library's name before what comes from it. Sources carry no such name,
//! so the prefix is passed over when what follows it is among them.

use super::{Names, Symbol, UnitId, key, vendor};
use crate::st::syntax::ast::{Expr, ExprKind, Name};

impl Names<'_> {
    /// The user's type, unit or list that `prefix.name` means, where `prefix` is declared nowhere.
    pub fn supplied_item(&self, prefix: &Name, name: &Name) -> Option<Symbol> {
        let name = key(&name.text);
        if vendor::is_built_in(&prefix.text) && self.is_declared_in(UnitId::LIBRARY, &name) {
            return None;
        }
        let item = *self[UnitId::ROOT].items.get(&name)?;
        self.library_prefixes.borrow_mut().insert(key(&prefix.text));
        Some(item)
    }

    /// Whether `outer.name` in code is a library's prefix and something that the sources declare.
    pub fn is_supplied(&self, scope: UnitId, outer: &Expr, name: &Name) -> bool {
        let ExprKind::Name(prefix) = &outer.kind else {
            return false;
        };
        let wanted = key(&name.text);
        if !self.is_declared_in(UnitId::ROOT, &wanted) || self.find_name(scope, prefix).is_some() {
            return false;
        }
        if vendor::is_built_in(&prefix.text) {
            return !self.is_declared_in(UnitId::LIBRARY, &wanted);
        }
        if vendor::is_library_name(&prefix.text)
            || self.library_prefixes.borrow().contains(&key(&prefix.text))
        {
            return true;
        }
        // A misspelt instance must not be taken for a library, and its member for a global.
        let names_in_scope = || {
            let scopes = self.scopes(scope, prefix.span);
            scopes.flat_map(|unit| self.names_in(unit)).collect()
        };
        self[UnitId::ROOT].items.contains_key(&wanted)
            && self.report.nearest(&prefix.text, names_in_scope).is_none()
            && self.supplied_item(prefix, name).is_some()
    }

    fn is_declared_in(&self, scope: UnitId, key: &str) -> bool {
        let unit = &self[scope];
        unit.items.contains_key(key)
            || unit.members.contains_key(key)
            || unit.listed.contains_key(key)
            || unit.enum_values.contains_key(key)
    }
}
