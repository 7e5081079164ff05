//! Members that say where in their struct they lie, as in `length AT %B2`.

use super::Placer;
use crate::diagnostic::codes::configuration::BAD_LOCATION;
use crate::sorting::Ordered;
use crate::st::names::{UnitId, UnitKind, VarId};
use crate::st::syntax::ast::{At, Offset};
use crate::st::types::Ty;

impl Placer<'_, '_> {
    fn written_offset(&self, id: VarId) -> Option<Offset> {
        match self.names[id].declaration?.at {
            Some(At::Offset(offset)) => Some(offset),
            _ => None,
        }
    }

    fn is_struct_member(&self, id: VarId) -> bool {
        let owner = &self.names[self.names[id].owner];
        matches!(owner.kind, UnitKind::Struct | UnitKind::Union)
    }

    pub fn declared_offset(&self, id: VarId) -> Option<Offset> {
        self.written_offset(id)
            .filter(|_| self.is_struct_member(id))
    }

    pub fn refuse_stray_offset(&mut self, id: VarId) {
        if let (Some(at), false) = (self.written_offset(id), self.is_struct_member(id)) {
            let message = format!(
                "{} is a place in a struct, and `{}` is not a member of one",
                self.report.spell(at.span),
                self.names[id].name
            );
            let help = "a location starts with %I, %Q or %M, as in %IX0.0";
            self.report.add(BAD_LOCATION, at.span, message, help);
        }
    }

    /// `inherited` is how many bytes the struct's base takes.
    pub fn check_offsets(&mut self, unit: UnitId, inherited: u32) {
        let members = self.names.own_members(unit);
        if members.iter().all(|&id| self.declared_offset(id).is_none()) {
            return;
        }
        let mut bit_ranges = Vec::new();
        for id in members {
            let (name, ty) = (self.names[id].name.clone(), self.typer().type_of(id));
            let Some(at) = self.declared_offset(id) else {
                let message = format!("`{name}` has no place, and other members of its struct do");
                let help = format!("give each member one, as in `{name} AT %B4`");
                self.report
                    .add(BAD_LOCATION, self.names[id].span, message, help);
                continue;
            };
            if at.bit.is_some() && !self.types.same(ty, Ty::BOOL) {
                let (place, ty) = (self.report.spell(at.span), self.types.name(ty));
                let message = format!("{place} is one bit, which cannot hold {ty}");
                let help = format!("declare a BOOL, or write %B{}", at.byte);
                self.report.add(BAD_LOCATION, at.span, message, help);
            }
            let start = 8 * u64::from(at.byte) + u64::from(at.bit.unwrap_or(0));
            let length = at.bit.map_or(8 * u64::from(self.size_of(ty)), |_| 1);
            bit_ranges.push((start..start + length, name, at.span));
        }
        if self.names[unit].kind == UnitKind::Union {
            return;
        }
        bit_ranges.order_by_key(|(range, ..)| range.start);
        let (mut taken, mut holder) = (8 * u64::from(inherited), "its base".to_owned());
        for (range, name, span) in bit_ranges {
            if range.start < taken {
                let message = format!("`{name}` overlaps {holder}");
                let help = "move one of them, or write STRUCT OVERLAP if that is meant";
                self.report.add(BAD_LOCATION, span, message, help);
            }
            if range.end > taken {
                (taken, holder) = (range.end, format!("`{name}`"));
            }
        }
    }
}
