//! `QUALITY(x)`, which looks up the address of `x` in a map that the scan keeps.

use super::Call;
use crate::diagnostic::codes::types::TYPE_MISMATCH;
use crate::image::SystemValue;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, Place, Scalar};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::Value;
use crate::st::syntax::ast::Expr;
use crate::st::types::{Class, Ty};

impl<'a> Lowerer<'_, 'a> {
    /// It goes by address, so it serves an element, an in-out and a reference as well.
    pub(super) fn quality(&mut self, input: &'a Expr, call: &Call) -> Option<Value> {
        self.needs_code()?;
        let spot = self.variable(input)?;
        if self.types.class(spot.ty) == Class::Aggregate {
            let message = format!(
                "`{}` is {}, but QUALITY takes a single field input",
                self.report.spell(input.span),
                self.types.name(spot.ty)
            );
            let help = "ask of one of its elements or members";
            return self.report.refuse(TYPE_MISMATCH, input.span, message, help);
        }
        self.layout.need_quality_map();
        let (place, mut code) = (self.place_of(spot)?, Vec::new());
        let address = self.keep(fold::unchecked_address(place), &mut code);
        let map = fold::load(
            Place::Static(SystemValue::QualityMap.address()),
            Scalar::U32,
        );
        let is_in_state = fold::compare(Comparison::Less, address.clone(), map.clone());
        let byte = fold::binary_with(BinaryOp::ShiftRight, address.clone(), 3);
        let byte = fold::load(
            fold::deref(fold::binary(BinaryOp::Add, map, byte), 1),
            Scalar::U8,
        );
        let bit = fold::binary_with(BinaryOp::And, address, 7);
        let bits = fold::binary(BinaryOp::ShiftRight, fold::convert(byte, Scalar::U32), bit);
        let is_set = fold::binary_with(BinaryOp::And, bits, 1);
        let is_set = fold::compare_with(Comparison::NotEqual, is_set, 0);
        let is_good = fold::binary(BinaryOp::AndThen, is_in_state, is_set);
        Some(Value::scalar(
            Ty::BOOL,
            fold::after(code, is_good),
            call.span,
        ))
    }
}
