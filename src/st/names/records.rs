//! Structs and unions, which may be written wherever a type may.

use super::{Names, UnitId, UnitKind, key};
use crate::diagnostic::codes::objects::BAD_BASE;
use crate::st::syntax::ast::{self, QualifiedName, SectionKind, TypeKind, TypeSpec};

/// A struct that extends another.
pub struct Heir<'a> {
    unit: UnitId,
    base: &'a QualifiedName,
    scope: UnitId,
}

impl<'a> Names<'a> {
    /// The unit for a STRUCT or UNION in a declaration.
    pub fn record_of(&self, spec: &TypeSpec, scope: UnitId) -> Option<UnitId> {
        self.records.get(&(address(spec), scope)).copied()
    }

    pub(super) fn collect_inside_types(&mut self) -> Vec<Heir<'a>> {
        let mut heirs = Vec::new();
        for id in self.type_ids() {
            let (declaration, scope) = (self[id].declaration, self[id].scope);
            let unit = self.collect_inside(&declaration.ty, scope, Some(declaration));
            let heir = unit.zip(declaration.extends.as_ref());
            heirs.extend(heir.map(|(unit, base)| Heir { unit, base, scope }));
        }
        heirs
    }

    /// Makes the units that a written type needs: its records, and its blocks with generic values.
    /// Gives the unit, if the type itself is a record and does not only hold one.
    pub(super) fn collect_inside(
        &mut self,
        spec: &'a TypeSpec,
        scope: UnitId,
        declared_by: Option<&'a ast::TypeDecl>,
    ) -> Option<UnitId> {
        let (kind, keyword, members) = match &spec.kind {
            TypeKind::Struct(members) => (UnitKind::Struct, "STRUCT", members),
            TypeKind::Union(members) => (UnitKind::Union, "UNION", members),
            TypeKind::Named(path) => return self.specialise(path, scope).and(None),
            _ => return self.collect_inside(spec.inner()?, scope, None).and(None),
        };
        let (name, span) =
            declared_by.map_or((keyword, spec.span), |d| (&*d.name.text, d.name.span));
        // A struct's members do not hide the names that a struct inside it uses.
        let is_record =
            |&unit: &UnitId| matches!(self[unit].kind, UnitKind::Struct | UnitKind::Union);
        let outer = self.outwards(scope).find(|unit| !is_record(unit));
        let unit = self.add_unit(kind, name, span, outer.unwrap_or(scope));
        self.records.insert((address(spec), scope), unit);
        for member in members {
            self.collect_variable(member, SectionKind::Local, unit);
        }
        let pack_mode = declared_by.and_then(|d| ast::attribute(&d.attributes, "pack_mode"));
        self[unit].most_align = match pack_mode.and_then(|mode| mode.value.as_deref()) {
            Some("0" | "1") => Some(1),
            Some("2") => Some(2),
            Some("4") => Some(4),
            _ => None,
        };
        self[unit].packs_bits = kind == UnitKind::Union
            || self[scope].kind == UnitKind::Union
            || self.overlaid.contains(&key(name));
        Some(unit)
    }

    pub(super) fn link_records(&mut self, heirs: Vec<Heir>) {
        for heir in heirs {
            let found = self.base_struct(&heir);
            let base = found.filter(|&found| self.has_room_for(heir.unit, found, heir.base));
            (self[heir.unit].base, self[heir.unit].incomplete) = (base, base.is_none());
        }
    }

    fn base_struct(&self, heir: &Heir) -> Option<UnitId> {
        let name = heir.base;
        match self.unit_named(name, heir.scope)? {
            Some(base) if self.is_a(base, heir.unit) => {
                self.report.add_circle(&self[base].name, name.span());
                None
            }
            Some(base) if self[base].kind == UnitKind::Struct => Some(base),
            _ => {
                let message = format!("a struct cannot extend `{name}`");
                let help = "a struct extends only another struct";
                self.report.refuse(BAD_BASE, name.span(), message, help)
            }
        }
    }
}

/// Tells one written type from another. Spans cannot, since `a, b : STRUCT` makes two of one text.
fn address(spec: &TypeSpec) -> usize {
    std::ptr::from_ref(spec).addr()
}
