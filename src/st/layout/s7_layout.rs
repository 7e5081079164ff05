//! Where an S7 would hold each part of a value: high byte first, BOOLs packed, and anything
//! larger than a byte at an even address.

use super::Placer;
use crate::image::Bounds;
use crate::st::names::UnitKind;
use crate::st::types::{Class, Shape, Ty};

/// A BOOL or a number, in both layouts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct S7Part {
    /// In furrow's own layout.
    pub offset: u32,
    /// In an S7's, counted in bits from the highest of the first byte.
    pub start: u32,
    pub bits: u32,
}

impl S7Part {
    pub fn end(self) -> u32 {
        self.start + self.bits
    }
}

#[derive(Debug, Default)]
pub struct S7Layout {
    pub parts: Vec<S7Part>,
    /// In the order in which BOOLs fill a byte, and with the padding after an array or struct.
    pub bits_taken: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoS7Layout {
    TooManyParts,
    /// An S7 holds this type in another form, as it does a string or a time.
    Holds(Ty),
}

impl S7Layout {
    pub const MOST_PARTS: usize = 256;

    fn align(&mut self, bits: u32) {
        self.bits_taken = self.bits_taken.next_multiple_of(bits);
    }

    fn add(&mut self, offset: u32, bits: u32) -> Result<(), NoS7Layout> {
        if self.parts.len() == Self::MOST_PARTS {
            return Err(NoS7Layout::TooManyParts);
        }
        self.align(bits.min(16));
        // BOOLs fill a byte from its low end.
        let start = self.bits_taken ^ if bits == 1 { 7 } else { 0 };
        self.parts.push(S7Part {
            offset,
            start,
            bits,
        });
        self.bits_taken += bits;
        Ok(())
    }
}

impl Placer<'_, '_> {
    pub fn s7_layout(&mut self, ty: Ty) -> Result<S7Layout, NoS7Layout> {
        let mut layout = S7Layout::default();
        self.add_s7_parts(ty, 0, &mut layout).map(|()| layout)
    }

    fn add_s7_parts(&mut self, ty: Ty, offset: u32, out: &mut S7Layout) -> Result<(), NoS7Layout> {
        let size = self.size_of(ty);
        match (self.types.class(ty), self.types.shape(ty).clone()) {
            (Class::Bool, _) => return out.add(offset, 1),
            (Class::Integer | Class::Real | Class::Char, _) => return out.add(offset, 8 * size),
            (_, Shape::Array { element, bounds }) => {
                let stride = self.size_of(element);
                let row = bounds.last().map_or(1, |&Bounds { count, .. }| count);
                out.align(16);
                for n in 0..size / stride {
                    if n % row == 0 {
                        out.align(8);
                    }
                    self.add_s7_parts(element, offset.saturating_add(n * stride), out)?;
                }
            }
            (_, Shape::Record(unit)) if self.names[unit].kind == UnitKind::Struct => {
                let members = self.names.all_variables(unit);
                if members.is_empty() {
                    return Err(NoS7Layout::Holds(ty));
                }
                out.align(16);
                for id in members {
                    let member = self.typer().type_of(id);
                    let (Some(at), None) = (self.offset_of(id), self.layout.bit(id)) else {
                        return Err(NoS7Layout::Holds(member));
                    };
                    self.add_s7_parts(member, offset.saturating_add(at), out)?;
                }
            }
            _ => return Err(NoS7Layout::Holds(ty)),
        }
        out.align(16);
        Ok(())
    }
}
