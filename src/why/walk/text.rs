//! Strings, as bytes with no ending zero.

use super::expression::{bits_of, whole};
use super::{Stop, Walked, Walker};
use crate::engine::text as engine;
use crate::st::emit::abi::FORMATTED_SIZE;
use crate::st::fold;
use crate::st::ir::{Expr, ExprKind, Scalar, Text, TextKind};
use crate::why::trail::Seen;

impl Walker<'_> {
    pub(super) fn text(&mut self, whole_text: &Text) -> Walked<Vec<u8>> {
        let wide = whole_text.wide;
        Ok(match &whole_text.kind {
            TextKind::Literal(bytes) => fold::until_zero(bytes, wide).to_vec(),
            TextKind::Variable { place, capacity } => {
                let (address, unit) = (self.place(place)?, fold::unit_size(wide));
                let rest = self.memory.get(address as usize..).ok_or(Stop::Fault)?;
                let room = rest.len().min(capacity.saturating_mul(unit) as usize);
                let text = fold::until_zero(&rest[..room], wide).to_vec();
                let (bytes, end) = (text.as_slice().into(), address + text.len() as u32 + unit);
                self.note_read(address..end, Seen::Text { bytes, wide });
                text
            }
            TextKind::Concat(parts) => {
                let parts = parts.iter().map(|part| self.text(part));
                parts.collect::<Walked<Vec<_>>>()?.concat()
            }
            TextKind::Left { text, length } => {
                let mut text = self.text(text)?;
                text.truncate(self.bytes_of(length, wide, text.len())?);
                text
            }
            TextKind::Right { text, length } => {
                let mut text = self.text(text)?;
                text.split_off(text.len() - self.bytes_of(length, wide, text.len())?)
            }
            TextKind::Mid {
                text,
                length,
                position,
            } => {
                let text = self.text(text)?;
                text[self.part_of(&text, length, position, wide)?].to_vec()
            }
            TextKind::Insert {
                text,
                insert,
                position,
            } => {
                let (text, insert) = (self.text(text)?, self.text(insert)?);
                let (before, after) = text.split_at(self.bytes_of(position, wide, text.len())?);
                [before, &insert, after].concat()
            }
            TextKind::Delete {
                text,
                length,
                position,
            } => {
                let mut text = self.text(text)?;
                text.drain(self.part_of(&text, length, position, wide)?);
                text
            }
            TextKind::Replace {
                text,
                with,
                length,
                position,
            } => {
                let (text, with) = (self.text(text)?, self.text(with)?);
                let part = self.part_of(&text, length, position, wide)?;
                [&text[..part.start], &with, &text[part.end..]].concat()
            }
            TextKind::Unit(unit) => {
                let bytes = fold::to_bytes(&self.expr(unit)?).ok_or(Stop::Fault)?;
                fold::until_zero(&bytes, wide).to_vec()
            }
            TextKind::Format(value, ty) => {
                let value = self.expr(value)?;
                let bits = whole(&value).map_or(bits_of(&value) as i64, |whole| whole as i64);
                let mut out = [0; FORMATTED_SIZE as usize];
                let length = engine::format(bits, *ty, &mut out).map_err(|_| Stop::Fault)?;
                out[..length].to_vec()
            }
            TextKind::Recode(text) => {
                let text = self.text(text)?;
                let mut out = vec![0; 2 * text.len()];
                let recode = if wide { engine::widen } else { engine::narrow };
                let length = recode(&text, &mut out);
                out.truncate(length);
                out
            }
            TextKind::After(statements, text) => {
                self.block(statements)?;
                self.text(text)?
            }
        })
    }

    /// The bytes in so many units, but no more than `most`.
    fn bytes_of(&mut self, units: &Expr, wide: bool, most: usize) -> Walked<usize> {
        let bytes = whole(&self.expr(units)?)? * i128::from(fold::unit_size(wide));
        Ok(bytes.clamp(0, most as i128) as usize)
    }

    fn part_of(
        &mut self,
        text: &[u8],
        length: &Expr,
        position: &Expr,
        wide: bool,
    ) -> Walked<std::ops::Range<usize>> {
        let unit = fold::unit_size(wide) as usize;
        let length = self.bytes_of(length, wide, text.len())?;
        let start = (self.bytes_of(position, wide, text.len() + unit)?).saturating_sub(unit);
        Ok(start..text.len().min(start + length))
    }

    pub(super) fn number_from_text(&mut self, expr: &Expr) -> Walked<Expr> {
        let mut literal = |text: &Text| {
            let bytes = self.text(text)?;
            Ok(fold::text(text.wide, TextKind::Literal(bytes)))
        };
        Ok(match &expr.kind {
            ExprKind::Length(text) => fold::length(literal(text)?),
            ExprKind::FirstUnit(text) => fold::first_unit(literal(text)?),
            ExprKind::Find(text, wanted) => {
                let find = match text.wide {
                    true => engine::find::<2>,
                    false => engine::find::<1>,
                };
                fold::integer(Scalar::I32, find(&self.text(text)?, &self.text(wanted)?))
            }
            ExprKind::CompareText(comparison, left, right) => {
                let (a, b) = (self.text(left)?, self.text(right)?);
                let order = match left.wide {
                    true => engine::compare_wide(&a, &b).cmp(&0),
                    false => a.cmp(&b),
                };
                fold::boolean(fold::holds(*comparison, Some(order)))
            }
            ExprKind::Parse(text, ty) => {
                let bits = engine::parse(&self.text(text)?, *ty).unwrap_or(0);
                fold::from_bytes(expr.ty, &bits.to_le_bytes()).ok_or(Stop::Fault)?
            }
            _ => return Err(Stop::Fault),
        })
    }
}
