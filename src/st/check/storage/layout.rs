//! Sizes, alignments and the offsets of members.

use super::MOST_NESTING;
use crate::diagnostic::codes::types::CONTAINS_ITSELF;
use crate::image::POINTER_SIZE;
use crate::st::check::model::{Home, Lazy, Unit, UnitId, UnitKind, VarId};
use crate::st::check::report::DETOUR;
use crate::st::check::types::{Shape, Ty};
use crate::st::check::{Checker, fold};
use crate::st::syntax::ast::{SectionKind, TypeKind, TypeSpec};

/// The class tag at the start of an instance that takes part in dynamic dispatch.
pub const TAG_SIZE: u32 = 4;
/// Sizes stop growing here, far past the limit on state, so that sums cannot overflow.
const HUGE: u32 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub size: u32,
    pub align: u32,
    depth: u32,
    pub holds_instance: bool,
}

impl Layout {
    const EMPTY: Self = Self::plain(0, 1);
    const UNKNOWN: Self = Self::plain(1, 1);

    const fn plain(size: u32, align: u32) -> Self {
        Self {
            size,
            align,
            depth: 0,
            holds_instance: false,
        }
    }

    /// Makes room for a member at or after `start`, and gives its offset.
    fn add(&mut self, member: Self, start: u32) -> u32 {
        let offset = start.next_multiple_of(member.align);
        self.size = self.size.max(offset + member.size).min(HUGE);
        self.align = self.align.max(member.align);
        self.depth = self.depth.max(member.depth + 1);
        self.holds_instance |= member.holds_instance;
        offset
    }
}

fn is_bit(spec: &TypeSpec) -> bool {
    matches!(&spec.kind, TypeKind::Named(path) if path.name.is("BIT"))
}

impl Checker<'_> {
    pub fn layout(&mut self, ty: Ty) -> Layout {
        self.try_layout(ty).unwrap_or(Layout::UNKNOWN)
    }

    pub fn size_of(&mut self, ty: Ty) -> u32 {
        self.layout(ty).size
    }

    /// `None` if the type holds a record that is being laid out.
    fn try_layout(&mut self, ty: Ty) -> Option<Layout> {
        if let Some(scalar) = self.types.scalar(ty) {
            let size = fold::bytes_in(scalar);
            return Some(Layout::plain(size, size));
        }
        if let Some(&layout) = self.storage.layouts.get(&ty) {
            return Some(layout);
        }
        let layout = match self.types.shape(ty).clone() {
            Shape::String { capacity, wide } => {
                let unit = fold::unit_size(wide);
                Layout::plain(
                    capacity.saturating_add(1).saturating_mul(unit).min(HUGE),
                    unit,
                )
            }
            Shape::Array { element, bounds } => {
                let element = self.try_layout(element)?;
                let size = bounds
                    .iter()
                    .fold(element.size, |size, b| size.saturating_mul(b.count));
                Layout {
                    size: size.min(HUGE),
                    depth: element.depth + 1,
                    ..element
                }
            }
            // The array's address, then the lower bound and the count of each dimension.
            Shape::OpenArray { rank, .. } => Layout::plain(POINTER_SIZE + 8 * rank as u32, 4),
            Shape::Record(unit) => self.record_layout(unit)?,
            _ => Layout::UNKNOWN,
        };
        self.storage.layouts.insert(ty, layout);
        Some(layout)
    }

    /// The bytes that an in-out keeps: an address, and for a string also its capacity.
    pub fn binding_size(&mut self, ty: Ty) -> u32 {
        match self.types.shape(ty) {
            Shape::OpenArray { .. } => self.size_of(ty),
            Shape::String { .. } => 2 * POINTER_SIZE,
            _ => POINTER_SIZE,
        }
    }

    pub fn offset_of(&mut self, id: VarId) -> Option<u32> {
        let owner = self.model[id].owner;
        if self.model[id].position.is_none() {
            self.record_layout(self.model.instance_unit(owner).unwrap_or(owner));
        }
        self.model[id].position
    }

    pub fn record_layout(&mut self, unit: UnitId) -> Option<Layout> {
        match self.storage.records.get(&unit) {
            Some(Lazy::Done(layout)) => return Some(*layout),
            Some(_) => return None,
            None => self.storage.records.insert(unit, Lazy::Working),
        };
        let span = self.model[unit].span?;
        let layout = self.deeper(DETOUR, span, |checker| Some(checker.lay_out(unit)));
        let layout = layout.unwrap_or(Layout::UNKNOWN);
        self.storage.records.insert(unit, Lazy::Done(layout));
        Some(layout)
    }

    fn lay_out(&mut self, unit: UnitId) -> Layout {
        let mut layout = match self.model[unit].base {
            Some(base) => self.base_layout(unit, base),
            None if self.model.is_tagged(unit) => Layout::plain(TAG_SIZE, TAG_SIZE),
            None => Layout::EMPTY,
        };
        let Unit {
            kind,
            most_align,
            packs_bits,
            ..
        } = self.model[unit];
        let (inherited, mut free_bit) = (layout.size, None);
        for id in self.own_members(unit) {
            if let Some(at) = self.declared_offset(id) {
                let member = Layout {
                    align: 1,
                    ..self.member_layout(id)
                };
                let offset = layout.add(member, at.byte.min(HUGE));
                (self.model[id].position, self.model[id].bit) = (Some(offset), at.bit);
                continue;
            }
            let is_bit = packs_bits && self.model[id].spec.is_some_and(is_bit);
            if let (true, Some((offset, bit @ 1..8))) = (is_bit, free_bit) {
                (self.model[id].position, self.model[id].bit) = (Some(offset), Some(bit));
                free_bit = Some((offset, bit + 1));
                continue;
            }
            let mut member = self.member_layout(id);
            member.align = member.align.min(most_align.unwrap_or(u32::MAX));
            let is_union = kind == UnitKind::Union;
            let offset = layout.add(member, if is_union { 0 } else { layout.size });
            (self.model[id].position, self.model[id].bit) = (Some(offset), is_bit.then_some(0));
            free_bit = (is_bit && !is_union).then_some((offset, 1));
        }
        self.check_offsets(unit, inherited);
        layout.holds_instance |= kind.has_instances();
        layout.size = layout.size.max(1).next_multiple_of(layout.align);
        layout
    }

    /// The members that a record adds to its base's, with the VAR_INST of its methods last.
    pub fn own_members(&self, unit: UnitId) -> Vec<VarId> {
        let owners = std::iter::once(&unit).chain(&self.model[unit].routines);
        let variables = owners
            .flat_map(|&owner| &self.model[owner].variables)
            .copied();
        variables
            .filter(|&id| self.model[id].home == Home::Member)
            .collect()
    }

    fn base_layout(&mut self, unit: UnitId, base: UnitId) -> Layout {
        if let Some(layout) = self.record_layout(base) {
            return layout;
        }
        // The base holds an instance of this unit. Blame that member, as it closes the circle.
        let members = self
            .model
            .lineage(base)
            .flat_map(|unit| self.own_members(unit));
        let mut members = members.filter(|&id| self.model[id].position.is_none());
        let culprit = members.next();
        drop(members);
        match culprit {
            Some(culprit) => self.refuse_containment(culprit),
            None => self.model[unit].base = None,
        }
        Layout::UNKNOWN
    }

    fn member_layout(&mut self, id: VarId) -> Layout {
        let ty = self.type_of(id);
        if self.model[id].section == SectionKind::InOut {
            return Layout::plain(self.binding_size(ty), POINTER_SIZE);
        }
        match self.try_layout(ty) {
            Some(layout) if layout.depth < MOST_NESTING => return layout,
            Some(_) => {
                self.refuse_nesting::<()>(self.model[id].span);
                self.model[id].ty = Lazy::Done(Ty::ERROR);
            }
            None => self.refuse_containment(id),
        }
        Layout::UNKNOWN
    }

    fn refuse_containment(&mut self, id: VarId) {
        let ty = self.type_of(id);
        let held = self.types.name(self.types.innermost(ty));
        let variable = &mut self.model[id];
        variable.ty = Lazy::Done(Ty::ERROR);
        let (name, span, owner) = (variable.name.clone(), variable.span, variable.owner);
        let owner = &self.model[owner].name;
        let message = format!("`{held}` contains itself, through the member `{name}` of `{owner}`");
        let help = format!("hold a reference instead: `{name} : REF_TO {held};`");
        self.report(CONTAINS_ITSELF, span, message, help);
    }
}
