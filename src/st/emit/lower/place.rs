//! Addresses, with their checks.

use super::{Lowerer, Slot};
use crate::image::{Bounds, FIRST_ADDRESS};
use crate::st::emit::abi::Cause;
use crate::st::emit::build::Range;
use crate::st::emit::flow::{Address, Binary, Global, Ty, Value};
use crate::st::emit::flow::{is_unsigned, values_of};
use crate::st::ir::{Expr, LocalId, Place, Scalar, Target};

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn local(&self, local: LocalId) -> (Slot, Scalar) {
        let index = local.0 as usize;
        (
            self.activation.locals[index],
            self.activation.scalars[index],
        )
    }

    pub(super) fn target(&mut self, target: &'a Target) -> Slot {
        match target {
            Target::Local(local) => self.local(*local).0,
            Target::Memory(place) => Slot::Memory(self.place(place)),
        }
    }

    pub(super) fn read(&mut self, slot: Slot, scalar: Scalar) -> Value {
        match slot {
            Slot::Fixed(value) => value,
            Slot::Variable(variable) => self.b.get(variable),
            Slot::Memory(address) => self.b.load(scalar, address),
        }
    }

    pub(super) fn write(&mut self, slot: Slot, scalar: Scalar, value: Value) {
        match slot {
            Slot::Fixed(_) => unreachable!("the survey finds every local that is assigned"),
            Slot::Variable(variable) => self.b.set(variable, value),
            Slot::Memory(address) => self.b.store(scalar, address, value),
        }
    }

    pub(super) fn constant(&self, bytes: &[u8]) -> Address {
        Address::fixed(self.unit.plan.constants[bytes])
    }

    pub(super) fn place(&mut self, place: &'a Place) -> Address {
        match *place {
            Place::Static(address) => Address::fixed(address),
            Place::Frame(offset) => self.activation.frame.plus(offset),
            Place::Constant(id) => self.constant(&self.unit.module.constants[id.0 as usize]),
            Place::At(ref address) => {
                let address = self.expr(address);
                self.b.address(address)
            }
            Place::Deref { ref pointer, size } => {
                let pointer = self.expr(pointer);
                self.check_pointer(pointer, size);
                self.b.address(pointer)
            }
            Place::Field { ref base, offset } => self.place(base).plus(offset),
            Place::Element {
                ref array,
                ref index,
                low,
                count,
                stride,
            } => {
                let array = self.place(array);
                self.element(array, index, Bounds { low, count }, stride)
            }
        }
    }

    fn check_pointer(&mut self, pointer: Value, size: u32) {
        let state_size = self.unit.module.initial_state.len() as i64;
        let range = self.b.range(pointer);
        if range.within(Range::new(
            FIRST_ADDRESS.into(),
            state_size - i64::from(size),
        )) {
            return;
        }
        // As signed numbers, so that the highest addresses count as too low.
        let too_low = self
            .b
            .binary(Binary::Lt, pointer, Value::i32(FIRST_ADDRESS));
        self.fault_if(too_low, Cause::Pointer, pointer);
        let end = self.b.global(Global::End);
        let last = self.b.add(end, -i64::from(size));
        let too_high = self.b.binary(Binary::Lt, last, pointer);
        self.fault_if(too_high, Cause::Pointer, pointer);
    }

    fn element(&mut self, array: Address, index: &'a Expr, bounds: Bounds, stride: u32) -> Address {
        let value = self.expr(index);
        self.check_index(value, index.ty, bounds);
        // Taking the lower bound off the fixed part saves an operation, where that can be done.
        let lowest = bounds.low.checked_mul(stride.into()).map(u32::try_from);
        let (start, number) = match lowest {
            Some(Ok(bytes)) if bytes <= array.offset && stride > 0 => {
                (array.plus(bytes.wrapping_neg()), value)
            }
            _ => {
                let number = self.b.add(value, bounds.low.wrapping_neg());
                self.b
                    .narrow(number, Range::new(0, i64::from(bounds.count) - 1));
                (array, number)
            }
        };
        let number = self.b.convert(number, Ty::I32, true);
        let bytes = self.b.binary(Binary::Mul, number, Value::i32(stride));
        self.b.advance(start, bytes)
    }

    fn check_index(&mut self, index: Value, scalar: Scalar, bounds: Bounds) {
        let signed = !is_unsigned(scalar);
        let cause = Cause::Index { bounds, signed };
        let (least, most) = values_of(scalar).into_inner();
        let first = least.max(bounds.low.into());
        let last = most.min(bounds.high().into());
        if first > last {
            return self.fault(cause, index);
        }
        let constant = |number: i128| Value::integer(index.ty(), number as i64);
        let distance = self.b.binary(Binary::Sub, index, constant(first));
        let is_outside = self.b.binary(Binary::LtU, constant(last - first), distance);
        self.fault_if(is_outside, cause, index);
        if last <= Range::any(index.ty()).high.into() {
            self.b.narrow(index, Range::new(first as i64, last as i64));
        }
    }
}
