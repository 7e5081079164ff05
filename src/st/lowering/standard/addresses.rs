//! Functions of a variable itself and not of its value: its address, size and bounds.

use super::Call;
use crate::diagnostic::codes::types::{BAD_INDEX, BAD_OPERAND};
use crate::image::Elementary;
use crate::st::fold;
use crate::st::ir::{self, BinaryOp, Comparison, Place, Scalar};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Meaning, Mode, Seat, Spot, Value, whole_literal};
use crate::st::names::elementary_named;
use crate::st::report::{Sink, plural};
use crate::st::syntax::ast::{Expr, ExprKind};
use crate::st::types::{Class, DEFAULT_STRING_CAPACITY, Shape, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressOp {
    Address,
    Size,
    LowerBound,
    UpperBound,
    IsBound,
    QueryInterface,
    QueryPointer,
    Quality,
    Key,
}

/// The address of a BOOL in bits, by which charts know that they mean the same one.
fn key_of(spot: Spot) -> Option<ir::Expr> {
    match spot.seat {
        _ if spot.view.is_some() => None,
        Seat::Memory(Place::Frame(_) | Place::Constant(_)) => None,
        Seat::Memory(place) => {
            let address = fold::unchecked_address(place);
            Some(fold::binary_with(BinaryOp::Multiply, address, 8))
        }
        Seat::Part { whole, shift } => {
            Some(fold::binary_with(BinaryOp::Add, key_of(*whole)?, shift))
        }
        Seat::Local(_) | Seat::Property(..) => None,
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn address_function(
        &mut self,
        op: AddressOp,
        given: &[&'a Expr],
        call: &Call,
    ) -> Option<Value> {
        let (first, span) = (*given.first()?, call.span);
        match op {
            AddressOp::Address => self.address_value(first),
            AddressOp::Quality => self.quality(first, call),
            AddressOp::Key => {
                let key = key_of(self.variable(first)?).unwrap_or(fold::integer(Scalar::U32, 0));
                Some(Value::scalar(Ty::of(Elementary::Udint), key, span))
            }
            AddressOp::Size => self.size_value(first),
            AddressOp::LowerBound | AddressOp::UpperBound => {
                self.bound(op == AddressOp::UpperBound, first, given.get(1)?)
            }
            AddressOp::IsBound => {
                let meaning = self.designator(first)?;
                let spot = self.as_spot(meaning, first.span)?;
                let address = match self.types.class(spot.ty) {
                    Class::Pointer | Class::Interface => self.read(spot)?.into_scalar()?,
                    _ => fold::unchecked_address(self.place_of(spot)?),
                };
                Some(Value::scalar(
                    Ty::BOOL,
                    fold::compare_with(Comparison::NotEqual, address, 0),
                    span,
                ))
            }
            AddressOp::QueryInterface | AddressOp::QueryPointer => {
                let (source, target) = (
                    self.expression(first, None),
                    self.output_target(given.get(1)?),
                );
                let (source, target, mut code) = (source?, target?, Vec::new());
                let is_pointer = self.types.class(source.ty) == Class::Interface
                    && self.types.class(target.ty) == Class::Pointer;
                let found = match op {
                    AddressOp::QueryPointer if is_pointer => Value {
                        ty: target.ty,
                        ..source
                    },
                    _ => self.downcast(source, target.ty, Sink::Target(target.span))?,
                };
                let found = self.hold(found, &mut code)?;
                self.store(target, found.clone(), &mut code)?;
                let is_found = fold::compare_with(Comparison::NotEqual, found.into_scalar()?, 0);
                Some(Value::scalar(Ty::BOOL, fold::after(code, is_found), span))
            }
        }
    }

    fn address_value(&mut self, expr: &'a Expr) -> Option<Value> {
        self.needs_code()?;
        let spot = match &expr.kind {
            // CODESYS takes the address of a literal, for functions that want a buffer.
            ExprKind::Literal(_) => {
                let literal = self.expression(expr, None)?;
                let literal = self.concrete(literal, None);
                let (ty, span) = (literal.ty, literal.span);
                let bytes = self.constant_bytes(literal, ty)?;
                Spot::in_memory(
                    ty,
                    Place::Constant(self.placer().constant(bytes, span)?),
                    span,
                )
            }
            // As in TwinCAT, a BIT member gives the address of the byte that holds it.
            ExprKind::Member(..) => match self.variable(expr)? {
                Spot {
                    seat: Seat::Part { whole, .. },
                    ..
                } if whole.ty == Ty::BYTE => *whole,
                spot => spot,
            },
            _ => self.variable(expr)?,
        };
        let (shape, target) = (self.types.shape(spot.ty).clone(), spot.ty);
        let place = self.place_of(spot)?;
        let (target, address) = match shape {
            Shape::OpenArray { element, .. } => (element, fold::load(place, Scalar::U32)),
            _ => (target, fold::unchecked_address(place)),
        };
        self.placer().note_bytes_seen(target);
        Some(Value::scalar(
            self.types.pointer(target),
            address,
            expr.span,
        ))
    }

    /// What an expression means, when only its type matters.
    pub fn meaning_for_type(&mut self, expr: &'a Expr) -> Option<Meaning> {
        let mode = self.body.mode;
        if mode == Mode::Constant {
            self.body.mode = Mode::TypeOnly;
        }
        let meaning = match &expr.kind {
            ExprKind::Name(name) if self.names.find_name(self.body.scope, name).is_none() => {
                match elementary_named(&name.text) {
                    Some(elementary) => Some(Meaning::Type(Ty::of(elementary))),
                    None if name.is("STRING") || name.is("WSTRING") => Some(Meaning::Type(
                        self.types
                            .string(DEFAULT_STRING_CAPACITY, name.is("WSTRING")),
                    )),
                    None => self.designator(expr),
                }
            }
            _ => self.designator(expr),
        };
        let meaning = match meaning {
            Some(Meaning::Spot(spot)) => self.follow(spot).map(Meaning::Spot),
            other => other,
        };
        self.body.mode = mode;
        meaning
    }

    fn size_value(&mut self, expr: &'a Expr) -> Option<Value> {
        let (ty, place) = match self.meaning_for_type(expr)? {
            Meaning::Type(ty) => (ty, None),
            Meaning::Spot(spot) => {
                if let (Some(capacity), Some((_, wide))) =
                    (spot.capacity.clone(), self.types.text(spot.ty))
                {
                    let size = fold::binary_with(
                        BinaryOp::Multiply,
                        fold::binary_with(BinaryOp::Add, capacity, 1),
                        fold::unit_size(wide),
                    );
                    return Some(Value::scalar(Ty::of(Elementary::Uint), size, expr.span));
                }
                (spot.ty, spot.into_place())
            }
            other => {
                let value = self.as_value(other, expr.span)?;
                (self.concrete(value, None).ty, None)
            }
        };
        if let (&Shape::OpenArray { element, rank }, Some(binding)) = (self.types.shape(ty), place)
        {
            self.needs_code()?;
            let counts = (0..rank)
                .map(|dimension| Self::open_bounds(&binding, dimension))
                .map(|[_, count]| count);
            let size = counts.fold(
                fold::integer(Scalar::U32, self.placer().size_of(element)),
                |a, b| fold::binary(BinaryOp::Multiply, a, b),
            );
            return Some(Value::scalar(Ty::of(Elementary::Udint), size, expr.span));
        }
        if let Some(unit) = self.types.record(self.types.innermost(ty))
            && self.placer().record_extent(unit).is_none()
        {
            self.report.add_circle(&self.types.name(ty), expr.span);
            return None;
        }
        Some(whole_literal(self.placer().size_of(ty).into(), expr.span))
    }

    fn bound(&mut self, is_upper: bool, array: &'a Expr, dimension: &'a Expr) -> Option<Value> {
        let meaning = self.meaning_for_type(array)?;
        let spot = self.as_spot(meaning, array.span)?;
        let number = self.constant_integer(dimension, self.body.scope, None)?;
        let shape = self.types.shape(spot.ty).clone();
        let rank = match &shape {
            Shape::Array { bounds, .. } => bounds.len(),
            Shape::OpenArray { rank, .. } => *rank,
            _ => {
                let message = format!(
                    "`{}` is {}, which has no bounds",
                    self.report.spell(array.span),
                    self.types.name(spot.ty)
                );
                return self
                    .report
                    .refuse(BAD_OPERAND, array.span, message, "give an array");
            }
        };
        let Some(index) = usize::try_from(number - 1)
            .ok()
            .filter(|&index| index < rank)
        else {
            let message = format!(
                "`{}` has no dimension {number}",
                self.report.spell(array.span)
            );
            return self.report.refuse(
                BAD_INDEX,
                dimension.span,
                message,
                format!("it has {}, counted from 1", plural(rank, "dimension")),
            );
        };
        if let Shape::Array { bounds, .. } = shape {
            let bound = if is_upper {
                bounds[index].high()
            } else {
                bounds[index].low
            };
            return Some(whole_literal(bound.into(), array.span));
        }
        self.needs_code()?;
        let [low, count] = Self::open_bounds(&spot.into_place()?, index);
        let span_of_bounds =
            fold::binary_with(BinaryOp::Subtract, fold::convert(count, Scalar::I32), 1);
        let bound = if is_upper {
            fold::binary(BinaryOp::Add, low, span_of_bounds)
        } else {
            low
        };
        Some(Value::scalar(Ty::DINT, bound, array.span))
    }
}
