//! Where a variable lies, as the code being checked reaches it.

use super::prologue::Slot;
use super::{Mode, ReadOnly, Seat, Spot};
use crate::diagnostic::codes::names::NOT_ACCESSIBLE;
use crate::image::POINTER_SIZE;
use crate::st::ir::{Expr, Place, Scalar};
use crate::st::lowering::Lowerer;
use crate::st::names::{Home, VarId};
use crate::st::source::Span;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::{Shape, Ty};
use crate::st::{Dialect, fold};

impl Lowerer<'_, '_> {
    /// A variable that is reached by its name alone.
    pub fn variable_spot(&mut self, id: VarId, span: Span) -> Option<Spot> {
        let this = self.body.this.clone();
        let spot = self.variable_in(id, this, span)?;
        let root = spot.root.or(Some(id));
        Some(Spot { root, ..spot })
    }

    /// `record` is the place of the instance or struct that it belongs to, if it does.
    pub fn variable_in(&mut self, id: VarId, record: Option<Place>, span: Span) -> Option<Spot> {
        let ty = Some(self.typer().type_of(id)).filter(|&ty| ty != Ty::ERROR)?;
        let mut spot = if self.names[id].home == Home::Alias {
            let target = self.typer().alias_target(id)?;
            let mut spot = self.variable_in(target, record, span)?;
            if self.names[id].section != SectionKind::External {
                spot = self.view_of(id, target, spot)?;
            }
            spot.root = Some(target);
            spot
        } else if self.body.mode == Mode::TypeOnly && !self.names[id].constant {
            Spot::in_memory(ty, Place::Static(0), span)
        } else if let Some(constant) = self.placer().folded(id) {
            Spot::in_memory(ty, Place::Constant(constant), span)
        } else {
            if self.typer().type_of(id) == Ty::ERROR {
                return None;
            }
            self.needs_code()?;
            let mut spot = self.stored_variable(id, ty, record, span)?;
            spot.leaf = Some(id);
            spot
        };
        let is_open_input =
            self.names[id].section == SectionKind::Input && self.typer().is_bound(id);
        if self.names[id].constant || is_open_input {
            spot.read_only = Some(ReadOnly::Constant);
        }
        (self.typer().type_of(id) != Ty::ERROR).then_some(spot)
    }

    fn stored_variable(
        &mut self,
        id: VarId,
        ty: Ty,
        record: Option<Place>,
        span: Span,
    ) -> Option<Spot> {
        let (is_bound, owner) = (self.typer().is_bound(id), self.names[id].owner);
        let seat = match (
            self.names[id].home,
            record,
            self.body.slots.get(&id).copied(),
        ) {
            (Home::Static, ..) => {
                return Some(Spot::in_memory(
                    ty,
                    Place::Static(self.placer().address_of(id)?),
                    span,
                ));
            }
            (Home::Member, Some(record), _) => {
                let place = fold::field(record, self.placer().offset_of(id)?);
                // Only a direct call of the body is sure to have bound an in-out.
                let is_sure = self.body.scope == owner && !self.names.is_tagged(owner);
                return Some(if is_bound {
                    self.through_binding(ty, place, is_sure, span)
                } else {
                    Spot::in_memory(ty, place, span)
                });
            }
            (Home::Call, _, Some(Slot::Local(local))) => Seat::Local(local),
            (Home::Call, _, Some(Slot::Frame(offset))) => Seat::Memory(Place::Frame(offset)),
            (Home::Call, _, Some(Slot::Behind(parameter))) => {
                let place = fold::at(fold::local(parameter, Scalar::U32));
                match is_bound {
                    true if self.placer().binding_size(ty) > POINTER_SIZE => {
                        return Some(self.through_binding(ty, place, true, span));
                    }
                    true => return Some(Spot::behind(ty, place, span)),
                    false => Seat::Memory(place),
                }
            }
            _ => {
                let message = format!(
                    "`{}` exists only while `{}` runs",
                    self.names[id].name,
                    self.names.full_name(owner)
                );
                return self.report.refuse(
                    NOT_ACCESSIBLE,
                    span,
                    message,
                    "declare it in VAR to reach it from here",
                );
            }
        };
        let may_be_callers = self.names[id].is_parameter()
            && self.types.scalar(ty).is_none()
            && self.names.dialect_of(owner) == Dialect::Siemens;
        Some(Spot {
            local: !may_be_callers,
            ..Spot::new(ty, seat, span)
        })
    }

    /// The variable that an in-out's binding leads to.
    fn through_binding(&mut self, ty: Ty, binding: Place, is_sure: bool, span: Span) -> Spot {
        if matches!(self.types.shape(ty), Shape::OpenArray { .. }) {
            return Spot::in_memory(ty, binding, span);
        }
        let pointer = fold::load(binding.clone(), Scalar::U32);
        let capacity = self
            .types
            .text(ty)
            .map(|_| fold::load(fold::field(binding, POINTER_SIZE), Scalar::I32));
        let spot = if is_sure {
            Spot::behind(ty, fold::at(pointer), span)
        } else {
            self.pointee(ty, pointer, span)
        };
        Spot { capacity, ..spot }
    }

    /// What a pointer leads to. It faults when used, if the pointer is null or wild.
    pub fn pointee(&mut self, ty: Ty, pointer: Expr, span: Span) -> Spot {
        // A pointer to a string often leads to a shorter one.
        let size = match self.types.text(ty) {
            Some((_, wide)) => fold::unit_size(wide),
            None => self.placer().size_of(ty),
        };
        Spot::behind(ty, fold::deref(pointer, size), span)
    }
}
