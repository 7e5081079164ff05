//! The string functions.

use super::Call;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, ExprKind, Scalar, TextKind};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Form, Value};
use crate::st::report::MOST_STATE;
use crate::st::types::{Class, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextOp {
    Length,
    Left,
    Right,
    Mid,
    Concat,
    Insert,
    Delete,
    Replace,
    Find,
}

/// A length or position as I32. One that is too large stays too large, and does not wrap.
fn clamped(count: Expr) -> Expr {
    let count = match count.ty {
        Scalar::I64 => fold::binary_with(BinaryOp::Max, count, i32::MIN),
        _ => count,
    };
    let count = match count.ty {
        Scalar::U32 | Scalar::I64 | Scalar::U64 => {
            fold::binary_with(BinaryOp::Min, count, i32::MAX)
        }
        _ => count,
    };
    fold::convert(count, Scalar::I32)
}

impl Lowerer<'_, '_> {
    pub(super) fn string_function(&mut self, op: TextOp, mut call: Call) -> Option<Value> {
        let text_count = call.pins.iter().filter(|pin| pin.starts_with("IN")).count();
        let checks = (0..call.values.len()).map(|pin| match pin < text_count {
            true => self.expect(&call, pin, &[Class::Text, Class::Char], "a string"),
            false => self.expect(&call, pin, &[Class::Integer], "an integer"),
        });
        checks
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Option<()>>()?;
        let counts = call.values.split_off(text_count).into_iter();
        let counts: Vec<_> = counts
            .map(|count| self.concrete(count, None).into_scalar().map(clamped))
            .collect();
        let values = std::mem::take(&mut call.values);

        let is_wide = |value: &Value| {
            self.types.text(value.ty).map_or(
                self.types.scalar(value.ty) == Some(Scalar::U16),
                |(_, wide)| wide,
            )
        };
        let wide = values.iter().any(is_wide);
        let capacities = values.iter().map(|value| {
            self.types
                .text(value.ty)
                .map_or(1, |(capacity, _)| capacity)
        });
        let capacity = capacities.fold(0, u32::saturating_add).min(MOST_STATE);
        let ty = self.types.string(capacity, wide);
        let texts = values
            .into_iter()
            .enumerate()
            .map(|(pin, value)| self.coerce(value, ty, call.sink(pin))?.into_text());
        let texts: Vec<_> = texts.collect::<Option<_>>()?;
        if op == TextOp::Concat {
            let form = Form::Text(fold::concat(wide, texts));
            return Some(Value {
                ty,
                form,
                span: call.span,
            });
        }

        let (mut texts, mut counts) = (
            texts.into_iter().map(Box::new),
            counts.into_iter().flatten(),
        );
        let count_type = if capacity > i16::MAX as u32 {
            Ty::DINT
        } else {
            Ty::INT
        };
        let text = texts.next()?;
        let kind = match op {
            TextOp::Length | TextOp::Concat => {
                return Some(Value::scalar(count_type, fold::length(*text), call.span));
            }
            TextOp::Find => {
                let position = fold::node(Scalar::I32, ExprKind::Find(text, texts.next()?));
                return Some(Value::scalar(count_type, position, call.span));
            }
            TextOp::Left => TextKind::Left {
                text,
                length: counts.next()?,
            },
            TextOp::Right => TextKind::Right {
                text,
                length: counts.next()?,
            },
            TextOp::Mid => TextKind::Mid {
                text,
                length: counts.next()?,
                position: counts.next()?,
            },
            TextOp::Insert => TextKind::Insert {
                text,
                insert: texts.next()?,
                position: counts.next()?,
            },
            TextOp::Delete => TextKind::Delete {
                text,
                length: counts.next()?,
                position: counts.next()?,
            },
            TextOp::Replace => TextKind::Replace {
                text,
                with: texts.next()?,
                length: counts.next()?,
                position: counts.next()?,
            },
        };
        let form = Form::Text(fold::text(wide, kind));
        Some(Value {
            ty,
            form,
            span: call.span,
        })
    }
}
