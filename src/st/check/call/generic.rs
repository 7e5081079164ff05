//! Inputs of the type ANY and its kin. As in CODESYS, one is given a description of a variable:
//! its class of type, its address and its size.

use crate::diagnostic::codes::types::{BAD_DECLARATION, TYPE_MISMATCH};
use crate::image::Elementary;
use crate::st::Dialect;
use crate::st::check::code::{Form, Meaning, Sink, Value};
use crate::st::check::model::{Lazy, UnitId, VarId};
use crate::st::check::types::{Class, Shape, Ty};
use crate::st::check::{Checker, fold};
use crate::st::ir::{BinaryOp, Scalar};
use crate::st::syntax::ast::{self, SectionKind};

pub const HOW_TO_USE: &str = "it describes a variable: use its members TypeClass, pValue and diSize, \
                              or declare it with one type, such as LREAL";

impl<'a> Checker<'a> {
    /// The library's AnyType, if this is that or a generic type built on it.
    fn description_unit(&self, ty: Ty) -> Option<UnitId> {
        let unit = self.types.record(ty)?;
        let root = self.model[unit].base.unwrap_or(unit);
        (self.model[unit].library && &*self.model[root].name == "AnyType").then_some(root)
    }

    pub fn is_generic(&self, ty: Ty) -> bool {
        self.description_unit(ty)
            .is_some_and(|root| self.types.record(ty) != Some(root))
    }

    /// Siemens' ANY is a pointer with another layout, so that dialect has none.
    pub fn refuse_stray_generic(&mut self, id: VarId, ty: Ty) {
        let variable = &self.model[id];
        let is_allowed = self.options.dialect != Dialect::Siemens
            && (variable.section == SectionKind::Input
                || self.sources.is_from_codesys(variable.span.file));
        if self.is_generic(self.types.innermost(ty)) && !is_allowed {
            let message = format!(
                "`{}` cannot have the generic type {}",
                variable.name,
                self.types.name(ty)
            );
            let help = "name one type, such as LREAL; only an input can be generic, as in CODESYS";
            self.report(BAD_DECLARATION, variable.span, message, help);
            self.model[id].ty = Lazy::Done(Ty::ERROR);
        }
    }

    pub fn describe_argument(&mut self, expr: &'a ast::Expr, ty: Ty, sink: Sink) -> Option<Value> {
        self.needs_code()?;
        let (span, wanted) = (expr.span, self.types.name(ty));
        let refuse = |checker: &mut Self, what: &str, help: &str| {
            let (sink, spelt) = (checker.describe_sink(sink), checker.spell(span));
            let message = format!("{sink} is {wanted}, but `{spelt}` is {what}");
            checker.refuse(TYPE_MISMATCH, span, message, help)
        };
        let Meaning::Spot(spot) = self.meaning(expr, None)? else {
            let help = "the callee is given its address; assign it to a variable, and give that";
            return refuse(self, "not a variable", help);
        };
        let spot = self.follow(spot)?;
        if self.description_unit(spot.ty).is_some() {
            return self.read(spot).map(|value| Value { ty, ..value });
        }
        if !self.is_in_family(spot.ty, &wanted) {
            let given = self.types.name(spot.ty);
            return refuse(self, &given, "give a variable of that family, or use ANY");
        }

        let members = self.own_members(self.description_unit(ty)?);
        let classes = self.type_of(*members.first()?);
        let class = self.types.values_of(classes)?;
        let (class, _) = class.value(&format!("TYPE_{}", self.class_name(spot.ty)?))?;
        let size = match (spot.capacity.clone(), self.types.text(spot.ty)) {
            (Some(capacity), Some((_, wide))) => {
                let units = fold::binary_with(BinaryOp::Add, capacity, 1);
                fold::binary_with(BinaryOp::Multiply, units, fold::unit_size(wide))
            }
            _ => fold::integer(Scalar::I32, self.size_of(spot.ty)),
        };
        self.note_bytes_seen(spot.ty);
        let address = fold::unchecked_address(self.place_of(spot)?);
        let description = self.temporary_in_frame(ty, span).into_place()?;
        let mut code = Vec::new();
        let words = [fold::integer(Scalar::U32, class), address, size];
        for (member, word) in members.into_iter().zip(words) {
            let place = fold::field(description.clone(), self.offset_of(member)?);
            code.push(self.set_memory(place, word));
        }
        let form = Form::Memory(description);
        Some(Value { ty, form, span }.after(code))
    }

    fn is_in_family(&self, ty: Ty, family: &str) -> bool {
        let is_bits = (self.types.elementary(ty)).is_some_and(Elementary::is_bit_string);
        match (self.types.class(ty), family) {
            _ if self.class_name(ty).is_none() => false,
            (_, "ANY")
            | (Class::Bool, "ANY_BIT")
            | (Class::Integer, "ANY_INT" | "ANY_NUM")
            | (Class::Real, "ANY_REAL" | "ANY_NUM")
            | (Class::Text, "ANY_STRING")
            | (Class::Date | Class::TimeOfDay | Class::DateAndTime, "ANY_DATE") => true,
            (_, family) => family == "ANY_BIT" && is_bits,
        }
    }

    /// What follows `TYPE_` in its TYPE_CLASS. An `ARRAY[*]` has none.
    fn class_name(&self, ty: Ty) -> Option<&'static str> {
        use Elementary as E;
        Some(match self.types.shape(ty) {
            Shape::String { wide: false, .. } => "STRING",
            Shape::String { wide: true, .. } => "WSTRING",
            Shape::Array { .. } => "ARRAY",
            Shape::Record(_) | Shape::Interface(_) => "USERDEF",
            Shape::Pointer(_) => "POINTER",
            _ => match self.types.elementary(ty)? {
                E::Dt => "DATEANDTIME",
                E::Ldt => "LDATEANDTIME",
                E::Tod => "TIMEOFDAY",
                E::Ltod => "LTIMEOFDAY",
                E::Char => "BYTE",
                E::Wchar => "WORD",
                other => other.name(),
            },
        })
    }
}
