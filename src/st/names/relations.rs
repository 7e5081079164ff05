//! What a unit has from those that it extends, and what stands in for its routines in its heirs.

use super::{Home, Names, Symbol, Unit, UnitId, UnitKind, VarId, key};
use crate::sorting::Ordered;
use crate::st::syntax::ast::Access;

impl Names<'_> {
    /// The routine of `unit` that has the name and kind of `routine`: its own or an inherited one.
    pub fn counterpart(&self, unit: UnitId, routine: UnitId) -> Option<UnitId> {
        let Unit { name, kind, .. } = &self[routine];
        let name = key(name);
        self.lineage(unit)
            .find_map(|unit| match (self[unit].members.get(&name)?, kind) {
                (Symbol::Property(property), UnitKind::Getter) => property.get,
                (Symbol::Property(property), UnitKind::Setter) => property.set,
                (&Symbol::Unit(found), UnitKind::Method | UnitKind::Action) => Some(found),
                _ => None,
            })
    }

    /// Whether a routine of the same name in a derived block takes its place.
    pub fn is_virtual(&self, routine: UnitId) -> bool {
        let routine = &self[routine];
        routine.modifiers.access != Some(Access::Private)
            && !routine.name.eq_ignore_ascii_case("FB_init")
    }

    pub fn is_abstract(&self, routine: UnitId) -> bool {
        let in_interface = |owner: UnitId| self[owner].kind == UnitKind::Interface;
        let routine = &self[routine];
        routine.kind.is_member()
            && (routine.modifiers.is_abstract || routine.parent.is_some_and(in_interface))
    }

    /// Each piece of code that may stand for `routine`, with the classes that use it.
    pub fn implementations(&self, on: UnitId, routine: UnitId) -> Vec<(UnitId, Vec<UnitId>)> {
        let is_body = self[routine].kind.has_instances();
        let classes = self
            .descendants(on)
            .into_iter()
            .filter(|&unit| self[unit].kind.has_instances());
        let code_of = |class| {
            if is_body {
                Some(class)
            } else {
                self.counterpart(class, routine)
            }
        };
        let mut pairs: Vec<_> = classes
            .filter_map(|class| Some((code_of(class)?, class)))
            .collect();
        pairs.retain(|&(code, _)| !self.is_abstract(code));
        pairs.order_by_key(|(code, _)| code.0);
        let groups = pairs.chunk_by(|a, b| a.0 == b.0);
        groups
            .map(|group| (group[0].0, group.iter().map(|&(_, class)| class).collect()))
            .collect()
    }

    /// The members that a record adds to its base's, with the VAR_INST of its methods last.
    pub fn own_members(&self, unit: UnitId) -> Vec<VarId> {
        let owners = std::iter::once(&unit).chain(&self[unit].routines);
        let variables = owners.flat_map(|&owner| &self[owner].variables).copied();
        variables
            .filter(|&id| self[id].home == Home::Member)
            .collect()
    }

    /// The `FB_init` methods of a block, its oldest base's first.
    pub fn fb_inits(&self, unit: UnitId) -> Vec<UnitId> {
        let own = |unit: UnitId| match self[unit].members.get("fb_init") {
            Some(&Symbol::Unit(method)) => Some(method),
            _ => None,
        };
        let mut methods: Vec<_> = self.lineage(unit).filter_map(own).collect();
        methods.reverse();
        methods
    }

    /// A method's name comes after its block's.
    pub fn full_name(&self, id: UnitId) -> String {
        let unit = &self[id];
        match unit.parent.filter(|_| unit.kind.is_member()) {
            Some(owner) => format!("{}.{}", self[owner].name, unit.name),
            None => unit.name.to_string(),
        }
    }
}
