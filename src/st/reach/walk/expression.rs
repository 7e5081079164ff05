//! Where places lie, and which values are addresses.

use std::ops::RangeInclusive;

use super::{Holder, Walk};
use crate::st::fold::{bytes_in, range_of};
use crate::st::ir::{BinaryOp, Expr, ExprKind, Place, Scalar, Target, Text, TextKind};
use crate::st::reach::address::Address;

impl Walk<'_, '_> {
    /// Only of what no other name can change unseen.
    pub(super) fn holder_of(&mut self, target: &Target) -> Option<Holder> {
        match target {
            Target::Local(local) => Some(Holder::Local(*local)),
            Target::Memory(place) => self.place(place).only().map(Holder::State),
        }
    }

    /// Bounds on an integer, if it is made of constants and counters.
    pub(super) fn values_of(&mut self, number: &Expr) -> Option<RangeInclusive<i128>> {
        let values = match &number.kind {
            ExprKind::Integer(value) => *value..=*value,
            ExprKind::Convert(inner) => self.values_of(inner)?,
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), left, right) => {
                let (left, right) = (self.values_of(left)?, self.values_of(right)?);
                match op {
                    BinaryOp::Add => left.start() + right.start()..=left.end() + right.end(),
                    _ => left.start() - right.end()..=left.end() - right.start(),
                }
            }
            ExprKind::Load(Target::Memory(Place::Element { .. })) => return None,
            ExprKind::Load(target) if !self.scope.counters.is_empty() => {
                let (wanted, counters) = (self.holder_of(target)?, &self.scope.counters);
                let (_, values) = counters.iter().rfind(|(holder, _)| *holder == wanted)?;
                values.clone()
            }
            _ => return None,
        };
        let fits = |ty| [values.start(), values.end()].map(|it| range_of(ty).contains(it));
        let is_whole = !matches!(number.ty, Scalar::F32 | Scalar::F64);
        (is_whole && fits(number.ty) == [true; 2]).then_some(values)
    }

    pub(super) fn read(&mut self, place: &Place, size: u32) -> Address {
        let from = self.place(place);
        if let Address::State(places) = &from {
            self.found.reads.extend(places.bytes(size));
        }
        from
    }

    pub(super) fn place(&mut self, place: &Place) -> Address {
        match place {
            Place::Static(address) => Address::at(*address),
            Place::Frame(offset) => Address::Frame(*offset),
            Place::Constant(_) => Address::outside(),
            Place::At(address) => self.expression(address),
            Place::Deref { pointer, .. } => self.pointee(pointer),
            Place::Field { base, offset } => self.place(base).plus(*offset),
            Place::Element {
                array,
                index,
                low,
                count,
                stride,
            } => {
                let array = self.place(array);
                self.expression(index);
                let position =
                    |index: i128| (index - i128::from(*low)).clamp(0, (*count).into()) as u32;
                let known = self.values_of(index);
                let known = known.map(|it| position(*it.start())..position(*it.end() + 1));
                array.elements(known.unwrap_or(0..*count), *stride)
            }
        }
    }

    /// A pointer of the user's may have come from anywhere, even from the last version of the site.
    /// But an in-out is checked in the same way where it may not have been bound yet.
    fn pointee(&mut self, pointer: &Expr) -> Address {
        match &pointer.kind {
            ExprKind::Load(Target::Memory(place)) => match self.place(place) {
                Address::State(word) if self.memory.is_in_out(&word) => self.memory.load(&word),
                _ => Address::Unknown,
            },
            ExprKind::Address(part) if is_behind_pointer(part) => self.place(part),
            _ => {
                self.expression(pointer);
                Address::Unknown
            }
        }
    }

    pub(super) fn expression(&mut self, expression: &Expr) -> Address {
        match &expression.kind {
            ExprKind::Integer(_) | ExprKind::Real(_) => {}
            ExprKind::Load(Target::Local(local)) => return self.held_by(Holder::Local(*local)),
            ExprKind::Load(Target::Memory(place)) => {
                match self.read(place, bytes_in(expression.ty)) {
                    _ if expression.ty != Scalar::U32 => {}
                    Address::Unknown => {}
                    Address::Frame(offset) => return self.held_by(Holder::Frame(offset)),
                    Address::Binding(bound) => return Address::clone(&bound),
                    Address::State(word) => return self.memory.load(&word),
                }
            }
            ExprKind::Address(place) => return self.place(place),
            // How the checker reaches an element of an ARRAY[*], or a character, once it is in bounds.
            ExprKind::Binary(BinaryOp::Add, start, offset) => {
                let start = self.expression(start);
                self.expression(offset);
                match start {
                    Address::Unknown => {}
                    Address::Frame(_) | Address::Binding(_) => return Address::outside(),
                    Address::State(start) => {
                        return self.memory.any_element(&start, stride_of(offset));
                    }
                }
            }
            ExprKind::Unary(_, inner) | ExprKind::Convert(inner) | ExprKind::Reinterpret(inner) => {
                self.expression(inner);
            }
            ExprKind::Binary(_, left, right) | ExprKind::Compare(_, left, right) => {
                self.expression(left);
                self.perhaps(right);
            }
            ExprKind::Choose(condition, yes, no) => {
                self.expression(condition);
                self.perhaps(yes);
                self.perhaps(no);
            }
            ExprKind::After(statements, value) => {
                self.block(statements);
                return self.expression(value);
            }
            ExprKind::Length(text) | ExprKind::FirstUnit(text) | ExprKind::Parse(text, _) => {
                self.text(text);
            }
            ExprKind::Find(left, right) | ExprKind::CompareText(_, left, right) => {
                self.text(left);
                self.text(right);
            }
        }
        Address::Unknown
    }

    fn perhaps(&mut self, expression: &Expr) {
        self.maybe(|walk| drop(walk.expression(expression)));
    }

    pub(super) fn text(&mut self, text: &Text) {
        match &text.kind {
            TextKind::Variable { place, .. } => drop(self.read(place, 1)),
            TextKind::After(statements, _) => self.block(statements),
            _ => {}
        }
        let (texts, numbers) = text.operands();
        texts.into_iter().for_each(|part| self.text(part));
        for number in numbers {
            self.expression(number);
        }
    }
}

/// What an offset is always a multiple of.
fn stride_of(offset: &Expr) -> Option<u32> {
    let ExprKind::Binary(BinaryOp::Multiply, _, factor) = &offset.kind else {
        return None;
    };
    match factor.kind {
        ExprKind::Integer(stride @ 1..) => stride.try_into().ok(),
        _ => None,
    }
}

fn is_behind_pointer(place: &Place) -> bool {
    match place {
        Place::Deref { .. } => true,
        Place::Field { base, .. } | Place::Element { array: base, .. } => is_behind_pointer(base),
        Place::Static(_) | Place::Frame(_) | Place::Constant(_) | Place::At(_) => false,
    }
}
