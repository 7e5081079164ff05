//! Inputs of the type ANY and its kin. As in CODESYS, one is given a description of a variable:
//! its class of type, its address and its size.

use crate::diagnostic::codes::types::TYPE_MISMATCH;
use crate::image::Elementary;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Scalar};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Form, Meaning, Value};
use crate::st::report::Sink;
use crate::st::syntax::ast;
use crate::st::types::{Class, Shape, Ty};

pub const HOW_TO_USE: &str = "it describes a variable: use its members TypeClass, pValue and diSize, \
                              or declare it with one type, such as LREAL";

impl<'a> Lowerer<'_, 'a> {
    pub fn describe_argument(&mut self, expr: &'a ast::Expr, ty: Ty, sink: Sink) -> Option<Value> {
        self.needs_code()?;
        let (span, wanted) = (expr.span, self.types.name(ty));
        let refuse = |lowerer: &mut Self, what: &str, help: &str| {
            let (sink, spelt) = (
                lowerer.report.describe_sink(sink),
                lowerer.report.spell(span),
            );
            let message = format!("{sink} is {wanted}, but `{spelt}` is {what}");
            lowerer.report.refuse(TYPE_MISMATCH, span, message, help)
        };
        let Meaning::Spot(spot) = self.meaning(expr, None)? else {
            let help = "the callee is given its address; assign it to a variable, and give that";
            return refuse(self, "not a variable", help);
        };
        let spot = self.follow(spot)?;
        if self.types.description_unit(spot.ty).is_some() {
            return self.read(spot).map(|value| Value { ty, ..value });
        }
        if !self.is_in_family(spot.ty, &wanted) {
            let given = self.types.name(spot.ty);
            return refuse(self, &given, "give a variable of that family, or use ANY");
        }

        let members = self.names.own_members(self.types.description_unit(ty)?);
        let classes = self.typer().type_of(*members.first()?);
        let class = self.types.values_of(classes)?;
        let (class, _) = class.value(&format!("TYPE_{}", self.class_name(spot.ty)?))?;
        let size = match (spot.capacity.clone(), self.types.text(spot.ty)) {
            (Some(capacity), Some((_, wide))) => {
                let units = fold::binary_with(BinaryOp::Add, capacity, 1);
                fold::binary_with(BinaryOp::Multiply, units, fold::unit_size(wide))
            }
            _ => fold::integer(Scalar::I32, self.placer().size_of(spot.ty)),
        };
        self.placer().note_bytes_seen(spot.ty);
        let address = fold::unchecked_address(self.place_of(spot)?);
        let description = self.temporary_in_frame(ty, span).into_place()?;
        let mut code = Vec::new();
        let words = [fold::integer(Scalar::U32, class), address, size];
        for (member, word) in members.into_iter().zip(words) {
            let place = fold::field(description.clone(), self.placer().offset_of(member)?);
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
