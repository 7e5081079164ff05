//! Which types need code at start-up, beyond their constant bytes.

use super::patch::repeat;
use super::{Patch, Placer};
use crate::st::names::UnitId;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::{Shape, Ty};

impl Placer<'_, '_> {
    pub fn has_constructor(&mut self, unit: UnitId) -> bool {
        if let Some(&known) = self.layout.constructed.get(&unit) {
            return known;
        }
        self.layout.constructed.insert(unit, false);
        let inherits = self.names[unit]
            .base
            .is_some_and(|base| self.has_constructor(base));
        let found = inherits
            || self.names.own_members(unit).into_iter().any(|id| {
                let (ty, variable) = (self.typer().type_of(id), &self.names[id]);
                let has_arguments = variable.declaration.is_some_and(|d| {
                    !d.init_arguments.is_empty() || !d.element_arguments.is_empty()
                });
                variable.section != SectionKind::InOut
                    && (has_arguments
                        || !self.initial_of(id).late.is_empty()
                        || self.is_constructed(ty))
            });
        self.layout.constructed.insert(unit, found);
        found
    }

    pub fn is_constructed(&mut self, ty: Ty) -> bool {
        let unit = self.types.record(self.types.innermost(ty));
        unit.is_some_and(|unit| self.has_constructor(unit) || !self.names.fb_inits(unit).is_empty())
    }

    /// What `TYPE Strong : Doser := (ceiling := 35)` adds to the type that it renames.
    pub fn presets(&mut self, ty: Ty) -> Vec<Patch> {
        match (self.types.preset(ty), self.types.shape(ty).clone()) {
            (Some((base, named)), _) => {
                let mut patches = self.presets(base);
                patches.extend(self.own_preset(base, named));
                patches
            }
            (None, Shape::Array { element, .. }) => {
                let stride = self.size_of(element);
                let count = self.size_of(ty) / stride;
                Vec::from_iter(repeat(0, count, stride, self.presets(element).into()))
            }
            _ => Vec::new(),
        }
    }
}
