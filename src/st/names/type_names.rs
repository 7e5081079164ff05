//! What a name stands for where a type is wanted.

use super::{NamedTypeId, Names, Symbol, UnitId, UnitKind};
use crate::diagnostic::codes::names::WRONG_KIND_OF_NAME;
use crate::diagnostic::codes::types::BAD_DECLARATION;
use crate::image::Elementary;
use crate::st::syntax::ast::{QualifiedName, TypeKind};

#[derive(Clone, Copy, Debug)]
pub enum TypeName {
    Elementary(Elementary),
    Declared(NamedTypeId),
    /// A block, a class or an interface.
    Unit(UnitId),
}

/// An elementary type by its standard name, or by one that vendors add.
pub fn elementary_named(name: &str) -> Option<Elementary> {
    const VENDORS: [(&str, Elementary); 8] = [
        ("BIT", Elementary::Bool),
        ("S5TIME", Elementary::Time),
        ("__XWORD", Elementary::Dword),
        ("XWORD", Elementary::Dword),
        ("__UXINT", Elementary::Udint),
        ("UXINT", Elementary::Udint),
        ("__XINT", Elementary::Dint),
        ("XINT", Elementary::Dint),
    ];
    let vendors = || {
        VENDORS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
    };
    Elementary::named(name).or_else(|| vendors().map(|&(_, ty)| ty))
}

impl Names<'_> {
    pub fn type_named(&self, path: &QualifiedName, scope: UnitId) -> Option<TypeName> {
        match self.bare_type_named(path, scope)? {
            TypeName::Unit(found) => self.block_named(found, path, scope).map(TypeName::Unit),
            other => self.refuse_values(path).and(Some(other)),
        }
    }

    fn bare_type_named(&self, path: &QualifiedName, scope: UnitId) -> Option<TypeName> {
        let name = &path.name;
        if path.qualifiers.is_empty() {
            if let Some(elementary) = Elementary::named(&name.text) {
                return Some(TypeName::Elementary(elementary));
            }
            if self.find_item(scope, name).is_none() {
                if let Some(elementary) = elementary_named(&name.text) {
                    return Some(TypeName::Elementary(elementary));
                }
                if name.text.to_ascii_uppercase().starts_with("ANY_") {
                    let message = format!("`{}` is only for standard functions", name.text);
                    let help = "name one type, such as LREAL, or use ANY";
                    return self
                        .report
                        .refuse(BAD_DECLARATION, name.span, message, help);
                }
            }
        }
        match self.resolve_item(scope, path)? {
            Symbol::Type(id) => Some(TypeName::Declared(id)),
            Symbol::Unit(unit) => match self[unit].kind {
                UnitKind::Block | UnitKind::Class | UnitKind::Interface => {
                    Some(TypeName::Unit(unit))
                }
                kind => {
                    let message = format!("`{path}` is a {}, not a type", kind.noun());
                    let help = "call it by its own name; only a FUNCTION_BLOCK has instances";
                    self.report
                        .refuse(WRONG_KIND_OF_NAME, path.span(), message, help)
                }
            },
            Symbol::Variable(_) | Symbol::Property(_) => None,
        }
    }

    /// The block, interface or record that a type's name leads to, through any aliases. The inner
    /// `None` is for a type of another kind.
    pub(super) fn unit_named(&self, path: &QualifiedName, scope: UnitId) -> Option<Option<UnitId>> {
        let mut found = self.type_named(path, scope)?;
        // Aliases that go on for longer form a circle, which is reported with the other types.
        for _ in 0..=self.type_ids().count() {
            let named = match found {
                TypeName::Elementary(_) => return Some(None),
                TypeName::Unit(unit) => return Some(Some(unit)),
                TypeName::Declared(id) => &self[id],
            };
            let spec = &named.declaration.ty;
            found = match &spec.kind {
                TypeKind::Named(next) => self.type_named(next, named.scope)?,
                TypeKind::Error => return None,
                _ => return Some(self.record_of(spec, named.scope)),
            };
        }
        None
    }
}
