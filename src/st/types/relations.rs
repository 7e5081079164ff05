//! Questions about types that need the declarations behind them.

use super::{Shape, Ty, Types};
use crate::st::names::{UnitId, UnitKind, VarId, key};
use crate::st::report::listing;
use crate::st::syntax::ast::{Name, SectionKind};

impl<'a> Types<'a> {
    /// How a unit is declared, on one line, with the types that have been worked out.
    pub fn known_signature(&self, unit: UnitId, parameters: &[VarId]) -> String {
        let type_name = |id| self.name(self.known(id));
        let pins = listing(parameters.iter().map(|&id| {
            let direction = match self.names[id].written_section() {
                SectionKind::Output => "VAR_OUTPUT ",
                SectionKind::InOut => "VAR_IN_OUT ",
                _ => "",
            };
            format!("{direction}{} : {}", self.names[id].name, type_name(id))
        }));
        let unit = &self.names[unit];
        let result = unit.result.map(|id| format!(" : {}", type_name(id)));
        format!("{}({pins}){}", unit.name, result.unwrap_or_default())
    }

    /// The library's AnyType, if this is that or a generic type built on it.
    pub fn description_unit(&self, ty: Ty) -> Option<UnitId> {
        let unit = self.record(ty)?;
        let root = self.names[unit].base.unwrap_or(unit);
        (self.names[unit].library && &*self.names[root].name == "AnyType").then_some(root)
    }

    pub fn is_generic(&self, ty: Ty) -> bool {
        self.description_unit(ty)
            .is_some_and(|root| self.record(ty) != Some(root))
    }

    /// Whether a variable of one type can stand, in place, for a variable of another.
    pub fn is_kind_of(&self, ty: Ty, wanted: Ty) -> bool {
        match (self.shape(ty), self.shape(wanted)) {
            (Shape::Record(unit), Shape::Record(base)) => self.names.is_a(*unit, *base),
            _ => self.same(ty, wanted),
        }
    }

    /// Whether an instance, a pointer to one or an interface value can be given to an interface.
    pub fn implements(&self, ty: Ty, interface: Ty) -> bool {
        match (self.shape(ty), self.shape(interface)) {
            (Shape::Pointer(target), _) => {
                self.record(*target).is_some() && self.implements(*target, interface)
            }
            (Shape::Record(unit) | Shape::Interface(unit), Shape::Interface(wanted)) => {
                self.names.is_a(*unit, *wanted) || self.names.is_incomplete(*unit)
            }
            _ => false,
        }
    }

    /// A POINTER TO takes any address. A REF_TO takes its own type, or a block derived from it.
    pub fn may_point_alike(&self, from: Ty, to: Ty) -> bool {
        let (&Shape::Pointer(given), Some(wanted)) = (self.shape(from), self.required_target(to))
        else {
            return true;
        };
        let [a, b] = [given, wanted].map(|ty| self.text(ty).map(|(_, wide)| wide));
        self.is_kind_of(given, wanted)
            || (a.is_some() && a == b)
            || [given, wanted].iter().any(|&ty| self.is_generic(ty))
    }

    pub fn is_callable(&self, ty: Ty) -> bool {
        match *self.shape(ty) {
            Shape::Reference(target) => self.is_callable(target),
            Shape::Record(unit) => {
                matches!(self.names[unit].kind, UnitKind::Block | UnitKind::Program)
            }
            _ => false,
        }
    }

    pub fn first_output(&self, ty: Ty) -> Option<&'a str> {
        let variables = self.names.all_variables(self.record(ty)?).into_iter();
        let mut outputs = variables.map(|id| &self.names[id]);
        outputs
            .find(|v| v.section == SectionKind::Output && !v.hidden)
            .map(|v| &*v.name)
    }

    /// Whether a type is the library's block of this name, or a typed form such as `CTU_DINT`.
    pub fn is_library_block(&self, ty: Ty, name: &Name) -> bool {
        self.record(ty).is_some_and(|unit| {
            let stem = self.names[unit].name.split('_').next().unwrap_or_default();
            self.names[unit].library
                && name.is(stem)
                && self.names.find_member(unit, &key(stem)).is_none()
        })
    }

    pub fn type_of_unit(&mut self, id: UnitId) -> Ty {
        let unit = &self.names[id];
        let is_interface = unit.kind == UnitKind::Interface;
        let shape = if is_interface {
            Shape::Interface(id)
        } else {
            Shape::Record(id)
        };
        self.named(shape, &unit.name)
    }
}
