//! Sizes, alignments and the offsets of members.

use super::Placer;
use crate::diagnostic::codes::types::CONTAINS_ITSELF;
use crate::image::POINTER_SIZE;
use crate::st::fold;
use crate::st::names::{Declared, Unit, UnitId, UnitKind, VarId};
use crate::st::report::{DETOUR, MOST_NESTING};
use crate::st::syntax::ast::{SectionKind, TypeKind, TypeSpec};
use crate::st::types::{Lazy, Shape, Ty};

/// The class tag at the start of an instance that takes part in dynamic dispatch.
pub const TAG_SIZE: u32 = 4;
/// Sizes stop growing here, far past the limit on state, so that sums cannot overflow.
const HUGE: u32 = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub size: u32,
    pub align: u32,
    depth: u32,
    pub holds_instance: bool,
}

impl Extent {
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

impl Placer<'_, '_> {
    pub fn extent(&mut self, ty: Ty) -> Extent {
        self.try_extent(ty).unwrap_or(Extent::UNKNOWN)
    }

    pub fn size_of(&mut self, ty: Ty) -> u32 {
        self.extent(ty).size
    }

    /// `None` if the type holds a record that is being laid out.
    fn try_extent(&mut self, ty: Ty) -> Option<Extent> {
        if let Some(scalar) = self.types.scalar(ty) {
            let size = fold::bytes_in(scalar);
            return Some(Extent::plain(size, size));
        }
        if let Some(&extent) = self.layout.extents.get(&ty) {
            return Some(extent);
        }
        let extent = match self.types.shape(ty).clone() {
            Shape::String { capacity, wide } => {
                let unit = fold::unit_size(wide);
                Extent::plain(
                    capacity.saturating_add(1).saturating_mul(unit).min(HUGE),
                    unit,
                )
            }
            Shape::Array { element, bounds } => {
                let element = self.try_extent(element)?;
                let size = bounds
                    .iter()
                    .fold(element.size, |size, b| size.saturating_mul(b.count));
                Extent {
                    size: size.min(HUGE),
                    depth: element.depth + 1,
                    ..element
                }
            }
            // The array's address, then the lower bound and the count of each dimension.
            Shape::OpenArray { rank, .. } => Extent::plain(POINTER_SIZE + 8 * rank as u32, 4),
            Shape::Record(unit) => self.record_extent(unit)?,
            _ => Extent::UNKNOWN,
        };
        self.layout.extents.insert(ty, extent);
        Some(extent)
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
        let owner = self.names[id].owner;
        if self.layout.position(id).is_none() {
            self.record_extent(self.names.instance_unit(owner).unwrap_or(owner));
        }
        self.layout.position(id)
    }

    pub fn record_extent(&mut self, unit: UnitId) -> Option<Extent> {
        match self.layout.records.get(&unit) {
            Some(Lazy::Done(extent)) => return Some(*extent),
            Some(_) => return None,
            None => self.layout.records.insert(unit, Lazy::Working),
        };
        let span = self.names[unit].span?;
        let extent = self
            .report
            .deeper(DETOUR, span, || Some(self.lay_out(unit)));
        let extent = extent.unwrap_or(Extent::UNKNOWN);
        self.layout.records.insert(unit, Lazy::Done(extent));
        Some(extent)
    }

    fn lay_out(&mut self, unit: UnitId) -> Extent {
        let mut extent = match self.names[unit].base {
            Some(base) => self.base_extent(base),
            None if self.names.is_tagged(unit) => Extent::plain(TAG_SIZE, TAG_SIZE),
            None => Extent::EMPTY,
        };
        let Unit {
            kind,
            most_align,
            packs_bits,
            ..
        } = self.names[unit];
        let (inherited, mut free_bit) = (extent.size, None);
        for id in self.names.own_members(unit) {
            if let Some(at) = self.declared_offset(id) {
                let member = Extent {
                    align: 1,
                    ..self.member_extent(id)
                };
                let offset = extent.add(member, at.byte.min(HUGE));
                self.layout.place_member(id, offset, at.bit);
                continue;
            }
            let is_bit =
                packs_bits && matches!(self.names[id].declared, Declared::As(spec) if is_bit(spec));
            if let (true, Some((offset, bit @ 1..8))) = (is_bit, free_bit) {
                self.layout.place_member(id, offset, Some(bit));
                free_bit = Some((offset, bit + 1));
                continue;
            }
            let mut member = self.member_extent(id);
            member.align = member.align.min(most_align.unwrap_or(u32::MAX));
            let is_union = kind == UnitKind::Union;
            let offset = extent.add(member, if is_union { 0 } else { extent.size });
            self.layout.place_member(id, offset, is_bit.then_some(0));
            free_bit = (is_bit && !is_union).then_some((offset, 1));
        }
        self.check_offsets(unit, inherited);
        extent.holds_instance |= kind.has_instances();
        extent.size = extent.size.max(1).next_multiple_of(extent.align);
        extent
    }

    fn base_extent(&mut self, base: UnitId) -> Extent {
        if let Some(extent) = self.record_extent(base) {
            return extent;
        }
        // The base holds an instance of its heir. Blame that member, as it closes the circle.
        let members = self
            .names
            .lineage(base)
            .flat_map(|unit| self.names.own_members(unit));
        let mut members = members.filter(|&id| self.layout.position(id).is_none());
        let culprit = members.next();
        drop(members);
        if let Some(culprit) = culprit {
            self.refuse_containment(culprit);
        }
        Extent::UNKNOWN
    }

    fn member_extent(&mut self, id: VarId) -> Extent {
        let ty = self.typer().type_of(id);
        if self.names[id].section == SectionKind::InOut {
            return Extent::plain(self.binding_size(ty), POINTER_SIZE);
        }
        match self.try_extent(ty) {
            Some(extent) if extent.depth < MOST_NESTING => return extent,
            Some(_) => {
                self.report.refuse_nesting::<()>(self.names[id].span);
                self.types.reject(id);
            }
            None => self.refuse_containment(id),
        }
        Extent::UNKNOWN
    }

    fn refuse_containment(&mut self, id: VarId) {
        let ty = self.typer().type_of(id);
        let held = self.types.name(self.types.innermost(ty));
        self.types.reject(id);
        let variable = &self.names[id];
        let (name, span, owner) = (variable.name.clone(), variable.span, variable.owner);
        let owner = &self.names[owner].name;
        let message = format!("`{held}` contains itself, through the member `{name}` of `{owner}`");
        let help = format!("hold a reference instead: `{name} : REF_TO {held};`");
        self.report.add(CONTAINS_ITSELF, span, message, help);
    }

    /// Siemens assigns structs that have no type's name if their members agree.
    pub fn is_alike(&mut self, a: Ty, b: Ty) -> bool {
        let (Some(a), Some(b)) = (self.types.record(a), self.types.record(b)) else {
            return self.types.same(a, b);
        };
        let is_anonymous = [a, b]
            .iter()
            .any(|&unit| &*self.names[unit].name == "STRUCT");
        let is_plain = [a, b].iter().all(|&unit| {
            self.names[unit].base.is_none() && self.names[unit].kind == self.names[a].kind
        });
        let (left, right) = (self.names.own_members(a), self.names.own_members(b));
        let agree = |(left, right)| {
            let [here, there] = [left, right].map(|id| (self.offset_of(id), self.layout.bit(id)));
            let (left, right) = (self.typer().type_of(left), self.typer().type_of(right));
            here == there && self.is_alike(left, right)
        };
        a == b
            || (is_anonymous
                && is_plain
                && left.len() == right.len()
                && left.into_iter().zip(right).all(agree))
    }
}
