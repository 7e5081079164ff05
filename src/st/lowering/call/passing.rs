//! Passing the caller's own variable: VAR_IN_OUT, and what an S7 passes by reference.

use crate::diagnostic::codes::calls::{ACCESS_MODES_DIFFER, BAD_IN_OUT};
use crate::image::{Bounds, POINTER_SIZE};
use crate::st::ir::{BinaryOp, Expr, Place, Scalar, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Meaning, ReadOnly, Seat, Spot};
use crate::st::names::{UnitId, VarId, optimized_access};
use crate::st::report::Sink;
use crate::st::syntax::ast::{self, SectionKind};
use crate::st::types::{Shape, Ty};
use crate::st::{Dialect, fold};

impl<'a> Lowerer<'_, 'a> {
    /// The variable given for an in-out. For VAR_IN_OUT CONSTANT a value will do, and is put in `out`.
    pub fn bound_argument(
        &mut self,
        parameter: VarId,
        expr: &'a ast::Expr,
        callee: &str,
        out: &mut Vec<Stmt>,
    ) -> Option<Spot> {
        let (ty, variable) = (self.typer().type_of(parameter), &self.names[parameter]);
        let (pin, only_reads) = (
            variable.name.clone(),
            variable.constant || variable.section == SectionKind::Input && !variable.copied_back,
        );
        let is_open = matches!(self.types.shape(ty), Shape::OpenArray { .. });
        let spot = match self.meaning(expr, Some(ty))? {
            Meaning::Spot(spot) => Some(self.follow(spot)?),
            Meaning::Value(value) if only_reads && !is_open => {
                let value = self.coerce(value, ty, Sink::Parameter { pin: &pin, callee })?;
                let copy = self.temporary_in_frame(ty, expr.span);
                self.store(copy.clone(), value, out)?;
                Some(copy)
            }
            _ => None,
        };
        let is_part = matches!(
            spot,
            Some(Spot {
                seat: Seat::Part { .. },
                ..
            })
        );
        let spot = spot.filter(|spot| {
            let is_copied = self.names.dialect_of(self.names[parameter].owner) == Dialect::Siemens
                && self.types.scalar(ty).is_some();
            is_copied || matches!(spot.seat, Seat::Local(_) | Seat::Memory(_))
        });
        let (spelt, wanted) = (self.report.spell(expr.span), self.types.name(ty));
        let subject = format!("the VAR_IN_OUT `{pin}` of `{callee}`");
        let is_protected = |spot: &Spot| match spot.read_only {
            Some(ReadOnly::Output | ReadOnly::Internal) if self.types.record(spot.ty).is_some() => {
                false
            }
            Some(ReadOnly::Internal) | None => false,
            Some(_) => !only_reads,
        };
        let (message, help) = match spot {
            _ if ty == Ty::ERROR => return None,
            None if is_part => (
                format!("{subject} must be given a variable, and `{spelt}` is only some bits of one"),
                format!("copy `{spelt}` to a variable of the type {wanted}, give that, and copy it back"),
            ),
            None => (
                format!("{subject} must be given a variable, and `{spelt}` is not one"),
                format!("the callee writes to it; assign `{spelt}` to a variable of the type {wanted}, and give that"),
            ),
            Some(spot) if is_protected(&spot) => (
                format!("{subject} is given `{spelt}`, which cannot be changed here"),
                "give a variable that may be written, or declare the parameter as VAR_IN_OUT CONSTANT".to_owned(),
            ),
            Some(spot) if !self.can_bind(spot.ty, ty) && !self.is_enum_as_base(&spot, ty) => (
                format!("{subject} is {wanted}, but `{spelt}` is {}", self.types.name(spot.ty)),
                format!("an in-out is the variable itself and cannot be converted; declare `{spelt}` as {wanted}"),
            ),
            Some(spot) => return Some(spot),
        };
        self.report.refuse(BAD_IN_OUT, expr.span, message, help)
    }

    fn can_bind(&mut self, given: Ty, wanted: Ty) -> bool {
        match (self.types.shape(given), self.types.shape(wanted)) {
            (Shape::String { wide: a, .. }, Shape::String { wide: b, .. }) => a == b,
            (
                Shape::Array { element, bounds },
                Shape::OpenArray {
                    element: wanted,
                    rank,
                },
            ) => {
                let fits =
                    |b: &Bounds| i32::try_from(b.low).is_ok() && i32::try_from(b.high()).is_ok();
                bounds.len() == *rank
                    && bounds.iter().all(fits)
                    && self.types.same(*element, *wanted)
            }
            (Shape::Pointer(_), Shape::Pointer(_)) => true,
            _ => self.types.is_kind_of(given, wanted) || self.placer().is_alike(given, wanted),
        }
    }

    /// The words of a binding: the address, and then a string's capacity or an array's bounds.
    pub fn binding(&mut self, spot: Spot, wanted: Ty, out: &mut Vec<Stmt>) -> Option<Vec<Expr>> {
        let (given, capacity) = (self.types.shape(spot.ty).clone(), spot.capacity.clone());
        let place = self.place_of(spot)?;
        Some(match (given, self.types.shape(wanted).clone()) {
            (
                Shape::String {
                    capacity: declared, ..
                },
                Shape::String { capacity: most, .. },
            ) => {
                let capacity = capacity.unwrap_or_else(|| fold::integer(Scalar::I32, declared));
                vec![
                    fold::address(place),
                    fold::binary_with(BinaryOp::Min, capacity, most),
                ]
            }
            (Shape::Array { bounds, .. }, Shape::OpenArray { .. }) => {
                let words = bounds.iter().flat_map(|b| {
                    [
                        fold::integer(Scalar::I32, b.low),
                        fold::integer(Scalar::U32, b.count),
                    ]
                });
                std::iter::once(fold::address(place)).chain(words).collect()
            }
            (Shape::OpenArray { rank, .. }, _) => {
                let place = self.pin(place, out);
                let words = (0..rank).flat_map(|dimension| Self::open_bounds(&place, dimension));
                std::iter::once(fold::load(place.clone(), Scalar::U32))
                    .chain(words)
                    .collect()
            }
            _ => vec![fold::address(place)],
        })
    }

    pub fn write_binding(&self, to: &Place, words: Vec<Expr>, out: &mut Vec<Stmt>) {
        for (n, word) in (0..).zip(words) {
            out.push(self.set_memory(fold::field(to.clone(), n * POINTER_SIZE), word));
        }
    }

    /// Warns where an S7 would copy what it otherwise passes by reference, and says if it would.
    pub fn access_modes_differ(&mut self, spot: &Spot, parameter: VarId, callee: UnitId) -> bool {
        let (Some(root), None, false) = (
            spot.root,
            self.types.scalar(spot.ty),
            self.names[callee].library,
        ) else {
            return false;
        };
        let setting =
            |unit: UnitId| self.names[self.names.instance_unit(unit).unwrap_or(unit)].optimized;
        let variable = &self.names[root];
        let (holder, is_optimized) = match variable.data_block {
            Some(block) => (variable.name.clone(), optimized_access(&block.attributes)),
            None if variable.section == SectionKind::Global => return false,
            None => (
                self.names[variable.owner].name.clone(),
                setting(variable.owner),
            ),
        };
        let is_optimized = is_optimized.unwrap_or(true);
        if is_optimized == setting(callee).unwrap_or(true) {
            return false;
        }
        let [held, called] = if is_optimized {
            ["optimized", "standard"]
        } else {
            ["standard", "optimized"]
        };
        let message = format!(
            "`{}` lies in the {held} block `{holder}`, but is passed as `{}` to the {called} block `{}`",
            self.report.spell(spot.span),
            self.names[parameter].name,
            self.names.full_name(callee)
        );
        let here = match self.names.dialect_of(callee) {
            Dialect::Siemens => "so does furrow in this dialect",
            _ => "furrow does so only with dialect = \"siemens\"",
        };
        let help = format!(
            "a Siemens PLC copies it in and back, which can overwrite other changes made during the call; \
             {here}. Give both blocks the same S7_Optimized_Access"
        );
        self.report
            .add(ACCESS_MODES_DIFFER, spot.span, message, help);
        true
    }

    /// What the callee is to work on: the variable itself or, where an S7 would make one, a copy.
    /// The copy is made in `before` and written back in `after`.
    pub fn variable_to_pass(
        &mut self,
        spot: Spot,
        parameter: VarId,
        callee: UnitId,
        before: &mut Vec<Stmt>,
        after: &mut Vec<Stmt>,
    ) -> Option<Spot> {
        let differ = self.access_modes_differ(&spot, parameter, callee);
        let is_simple = self.types.scalar(spot.ty).is_some();
        let is_open = matches!(self.types.shape(spot.ty), Shape::OpenArray { .. });
        let stays =
            is_open || self.placer().extent(spot.ty).holds_instance || !(differ || is_simple);
        if spot.view.is_none() && (stays || self.names.dialect_of(callee) != Dialect::Siemens) {
            return Some(spot);
        }
        let copy = self.temporary_in_frame(spot.ty, spot.span);
        self.mirror(spot, copy.clone(), before, after)?;
        Some(copy)
    }

    /// Fills `copy` in `before`, and writes it back in `after`.
    pub fn mirror(
        &mut self,
        original: Spot,
        copy: Spot,
        before: &mut Vec<Stmt>,
        after: &mut Vec<Stmt>,
    ) -> Option<()> {
        let original = self.pin_spot(original, before);
        let value = self.read(original.clone())?;
        self.store(copy.clone(), value, before)?;
        if !matches!(
            original.read_only,
            Some(ReadOnly::Constant | ReadOnly::Result)
        ) {
            let value = self.read(copy)?;
            self.note_write(&original);
            self.store(original, value, after)?;
        }
        Some(())
    }
}
