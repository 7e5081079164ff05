//! Links units to their bases, interfaces and namespaces.

use super::{Names, Symbol, UnitId, UnitKind, vendor};
use crate::diagnostic::codes::names::WRONG_KIND_OF_NAME;
use crate::diagnostic::codes::objects::BAD_BASE;
use crate::st::report::MOST_NESTING;
use crate::st::syntax::ast::QualifiedName;

impl Names<'_> {
    pub(super) fn link_usings(&mut self, unit: UnitId) {
        for using in std::mem::take(&mut self[unit].usings) {
            self.link_using(unit, using);
        }
    }

    /// A file in another dialect than the site's finds its own counters and F_TRIG first.
    pub(super) fn link_dialects(&mut self) {
        for file in self.sources.ids() {
            let import = self.own_blocks(file).map(|blocks| (file, blocks));
            self[UnitId::ROOT].imports.extend(import);
        }
    }

    pub(super) fn link_parents(&mut self, unit: UnitId) {
        let Some(pou) = self[unit].pou else {
            return;
        };
        let is_interface = self[unit].kind == UnitKind::Interface;
        let extended = pou.extends.iter().map(|name| (name, is_interface));
        let implemented = pou.implements.iter().map(|name| (name, true));
        for (name, wants_interface) in extended.chain(implemented) {
            self.specialise(name, unit);
            match self.resolve_parent(unit, name, wants_interface) {
                Some(parent) if self.has_room_for(unit, parent, name) => self.adopt(unit, parent),
                _ => self[unit].incomplete = true,
            }
        }
    }

    fn link_using(&mut self, unit: UnitId, using: &QualifiedName) {
        let first = using.qualifiers.first().unwrap_or(&using.name);
        if self.find_item(unit, first).is_none() {
            if !vendor::is_built_in(&first.text) {
                self.report_missing_library(&first.text, &using.to_string(), using.span());
                self[unit].incomplete = true;
                self.libraries.used_by.insert(first.span.file);
            }
            return;
        }
        match self.resolve_item(unit, using) {
            Some(Symbol::Unit(used)) if self[used].kind == UnitKind::Namespace => {
                self[unit].imports.push((first.span.file, used));
            }
            Some(_) => {
                let message = format!("`{using}` is not a namespace");
                self.report.add(
                    WRONG_KIND_OF_NAME,
                    using.span(),
                    message,
                    "USING takes a NAMESPACE",
                );
            }
            None => {}
        }
    }

    fn adopt(&mut self, unit: UnitId, parent: UnitId) {
        self[parent].heirs.push(unit);
        if self[parent].kind == UnitKind::Interface {
            return self[unit].interfaces.push(parent);
        }
        self[unit].base = Some(parent);
        // A block has one ENO, which its oldest base holds.
        if let Some(eno) = self[unit].eno.take() {
            self[unit].members.remove("eno");
            self[unit].variables.retain(|&variable| variable != eno);
        }
    }

    fn resolve_parent(
        &mut self,
        unit: UnitId,
        name: &QualifiedName,
        wants_interface: bool,
    ) -> Option<UnitId> {
        let scope = self.namespace_of(unit);
        let needs_own_scope =
            self.find_item(scope, &name.name).is_none() || !name.arguments.is_empty();
        let parent = self.unit_named(name, if needs_own_scope { unit } else { scope })?;
        let own_name = &self[unit].name;
        let (message, help) = match parent {
            Some(parent) if self.is_a(parent, unit) => (
                format!("`{own_name}` would inherit from itself through `{name}`"),
                "remove one EXTENDS from the circle",
            ),
            Some(parent) if wants_interface && self[parent].kind == UnitKind::Interface => {
                return Some(parent);
            }
            _ if wants_interface => (
                format!("`{name}` is not an interface"),
                "a block EXTENDS a block and IMPLEMENTS an interface",
            ),
            Some(parent) if self[parent].modifiers.is_final => (
                format!("`{name}` is FINAL, so `{own_name}` cannot extend it"),
                "remove FINAL, or hold an instance of it instead",
            ),
            Some(parent) if self[parent].kind.has_instances() => {
                return Some(parent);
            }
            _ => (
                format!("`{name}` is not a function block or class"),
                "a block EXTENDS a block and IMPLEMENTS an interface",
            ),
        };
        self.report.refuse(BAD_BASE, name.span(), message, help)
    }

    /// Holds inheritance to the nesting limit, in whichever order its links are made.
    pub(super) fn has_room_for(
        &mut self,
        heir: UnitId,
        parent: UnitId,
        name: &QualifiedName,
    ) -> bool {
        let (ancestors, below) = (self.ancestors(parent), self[heir].generations);
        if below + ancestors.len() as u32 > MOST_NESTING {
            return self.report.refuse_nesting::<()>(name.span()).is_some();
        }
        for (generations, ancestor) in (below + 1..).zip(ancestors) {
            let known = &mut self[ancestor].generations;
            *known = generations.max(*known);
        }
        true
    }
}
