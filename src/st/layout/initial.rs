//! What each type and each variable starts as.

use std::rc::Rc;

use super::patch::{apply, repeat};
use super::{Patch, Placer};
use crate::st::fold;
use crate::st::ir::{ConstantId, Scalar};
use crate::st::names::{Home, NamedTypeId, UnitId, VarId};
use crate::st::report::{DETOUR, MOST_STATE, Sink};
use crate::st::source::Span;
use crate::st::syntax::ast::{At, Expr, Initialiser, Name, SectionKind};
use crate::st::types::{Lazy, Shape, Ty, scalar_of};

/// A part of an initial value that only running code can give.
#[derive(Clone, Copy, Debug)]
pub struct Late<'a> {
    pub offset: u32,
    pub ty: Ty,
    /// The part is a property of the instance at `offset`.
    pub property: Option<&'a Name>,
    pub value: &'a Expr,
}

#[derive(Debug, Default)]
pub struct Initial<'a> {
    pub patches: Vec<Patch>,
    /// Written once the type's own start-up code has run.
    pub after_construction: Vec<Patch>,
    pub late: Vec<Late<'a>>,
}

impl<'a> Placer<'_, 'a> {
    /// What a variable of this type starts as. No patches means all zero.
    pub fn defaults(&mut self, ty: Ty) -> Rc<[Patch]> {
        if let Some(patches) = self.layout.defaults.get(&ty) {
            return Rc::clone(patches);
        }
        let size = self.size_of(ty);
        self.layout.defaults.insert(ty, Rc::new([]));
        let scalar = |scalar: Scalar, value: i128| {
            let bytes = fold::to_bytes(&fold::integer(scalar, value)).filter(|_| value != 0);
            bytes.map(|bytes| Patch::Bytes(0, bytes))
        };
        let mut patches = Vec::new();
        match (self.types.preset(ty), self.types.shape(ty).clone()) {
            (Some((base, named)), _) => {
                patches.extend(repeat(0, 1, size, self.defaults(base)));
                patches.extend(self.own_preset(base, named));
            }
            (_, Shape::Subrange { base, low, .. }) => patches.extend(scalar(scalar_of(base), low)),
            (_, Shape::Enum(base, _)) => {
                let first = self.types.values_of(ty).and_then(|e| e.values.first());
                patches.extend(first.and_then(|&(_, value)| scalar(scalar_of(base), value)));
            }
            (_, Shape::Array { element, .. }) => {
                let stride = self.size_of(element);
                patches.extend(repeat(0, size / stride, stride, self.defaults(element)));
            }
            (_, Shape::Record(unit)) => {
                if self.names.is_tagged(unit) {
                    patches.extend(scalar(Scalar::U32, unit.0.into()));
                }
                let lineage: Vec<_> = self.names.lineage(unit).collect();
                for id in lineage
                    .into_iter()
                    .flat_map(|u| self.names.own_members(u))
                    .collect::<Vec<_>>()
                {
                    patches.extend(self.member_defaults(id).into_iter().flatten());
                }
            }
            _ => {}
        }
        let patches: Rc<[Patch]> = patches.into();
        self.layout.defaults.insert(ty, Rc::clone(&patches));
        patches
    }

    pub(super) fn own_preset(&mut self, base: Ty, named: NamedTypeId) -> Vec<Patch> {
        let (declaration, scope) = (self.names[named].declaration, self.names[named].scope);
        let given = declaration.initial.as_ref();
        given.map_or_else(Vec::new, |given| {
            self.constant_initial(given, base, scope, &declaration.name.text)
        })
    }

    fn member_defaults(&mut self, id: VarId) -> Option<Vec<Patch>> {
        if self.names[id].section == SectionKind::InOut {
            return None;
        }
        let (offset, ty) = (self.offset_of(id)?, self.typer().type_of(id));
        let size = self.size_of(ty);
        let of_type = self
            .report
            .deeper(1, self.names[id].span, || Some(self.defaults(ty)))?;
        let own = self.initial_of(id).patches.as_slice().into();
        Some(
            [of_type, own]
                .into_iter()
                .filter_map(|p| repeat(offset, 1, size, p))
                .collect(),
        )
    }

    /// What a variable's own declaration adds to the defaults of its type.
    pub fn initial_of(&mut self, id: VarId) -> Rc<Initial<'a>> {
        let variable = &self.names[id];
        let (name, span, scope) = (variable.name.clone(), variable.span, variable.owner);
        let given = variable.declaration.and_then(|d| d.initial.as_ref());
        match &self.layout.placed(id).initial {
            Lazy::Done(initial) => return Rc::clone(initial),
            Lazy::Working => {
                self.report.add_circle(&name, span);
                return Rc::default();
            }
            Lazy::Pending => self.layout.placed(id).initial = Lazy::Working,
        }
        let mut initial = Initial::default();
        if let Some((value, scope)) = variable.argument {
            let filled = self.report.deeper(DETOUR, span, || {
                let ty = self.typer().type_of(id);
                self.fill_value(value, ty, 0, scope, Sink::Named(&name), &mut initial)?;
                match std::mem::take(&mut initial.late).is_empty() {
                    true => Some(()),
                    false => self.report.refuse_variable_value(value.span),
                }
            });
            if filled.is_none() {
                self.types.reject(id);
            }
        } else if let Some(given) = given {
            let filled = self.report.deeper(DETOUR, span, || {
                self.fill_variable(id, given, 0, scope, &mut initial)
            });
            // A constant with a wrong value must not cause errors where it is used.
            if filled.is_none() && self.names[id].constant {
                self.types.reject(id);
            }
            let ty = self.typer().type_of(id);
            if filled.is_some() && self.is_constructed(ty) {
                initial.after_construction.clone_from(&initial.patches);
                // As in TwinCAT, FB_init sees the block's own defaults.
                if self.extent(ty).holds_instance {
                    initial.patches.clear();
                }
            }
        }
        let initial = Rc::new(initial);
        self.layout.placed(id).initial = Lazy::Done(Rc::clone(&initial));
        initial
    }

    pub fn constant_initial(
        &mut self,
        given: &'a Initialiser,
        ty: Ty,
        scope: UnitId,
        name: &str,
    ) -> Vec<Patch> {
        let mut initial = Initial::default();
        self.report.deeper(DETOUR, given.span(), || {
            self.fill(given, ty, 0, scope, Sink::Named(name), &mut initial)
        });
        if let Some(late) = initial.late.first() {
            self.report.refuse_variable_value::<()>(late.value.span);
        }
        initial.patches
    }

    pub fn initial_bytes(&mut self, ty: Ty, initial: &Initial, span: Span) -> Option<Vec<u8>> {
        let size = self.size_of(ty);
        if size > MOST_STATE {
            return self.report.refuse_size(span);
        }
        let mut bytes = vec![0; size as usize];
        apply(&self.defaults(ty), &mut bytes);
        apply(&initial.patches, &mut bytes);
        Some(bytes)
    }

    /// The bytes of a VAR CONSTANT, if they are known before the program runs.
    pub fn folded(&mut self, id: VarId) -> Option<ConstantId> {
        let variable = &self.names[id];
        let is_located = matches!(variable.declaration?.at, Some(At::Location(_)));
        if !variable.constant
            || variable.is_parameter()
            || variable.home == Home::Alias
            || is_located
        {
            return None;
        }
        if self.layout.placed(id).folded.is_none() {
            let (span, initial, ty) =
                (variable.span, self.initial_of(id), self.typer().type_of(id));
            if !initial.late.is_empty() || self.extent(ty).holds_instance {
                return None;
            }
            let bytes = self.initial_bytes(ty, &initial, span)?;
            self.layout.placed(id).folded = self.constant(bytes, span);
        }
        self.layout.placed(id).folded
    }
}
