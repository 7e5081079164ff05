//! Elements of arrays, characters of strings, and what an indexed pointer leads to.

use super::{Meaning, Mode, Seat, Spot, Value};
use crate::diagnostic::codes::types::BAD_INDEX;
use crate::image::{Bounds, POINTER_SIZE};
use crate::st::fold;
use crate::st::ir::{BinaryOp, Comparison, Expr, FaultKind, Place, Scalar, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::report::plural;
use crate::st::source::Span;
use crate::st::syntax::ast;
use crate::st::types::{Shape, Ty};

impl<'a> Lowerer<'_, 'a> {
    pub fn element(
        &mut self,
        outer: Meaning,
        indexes: &'a [ast::Expr],
        span: Span,
    ) -> Option<Meaning> {
        let array = self.container(outer, span);
        let indexes: Vec<_> = indexes.iter().map(|index| self.index(index)).collect();
        let (array, indexes) = (array?, indexes.into_iter().collect::<Option<Vec<_>>>()?);
        let shape = self.types.shape(array.ty).clone();
        let (spelt, name) = (array.span, self.types.name(array.ty));
        let rank = match &shape {
            Shape::Array { bounds, .. } => bounds.len(),
            Shape::OpenArray { rank, .. } => *rank,
            Shape::Pointer(_) | Shape::String { .. } => 1,
            _ => {
                let message = format!(
                    "`{}` is {name}, which has no elements",
                    self.report.spell(spelt)
                );
                return self.report.refuse(
                    BAD_INDEX,
                    span,
                    message,
                    "remove the brackets, or declare it as an ARRAY",
                );
            }
        };
        if indexes.len() != rank {
            let message = format!(
                "`{}` needs {}, but is given {}",
                self.report.spell(spelt),
                plural(rank, "index"),
                indexes.len()
            );
            return self.report.refuse(
                BAD_INDEX,
                span,
                message,
                format!("it is {name}; give one index for each dimension"),
            );
        }
        let (ty, place) = match shape {
            Shape::Array { element, bounds } => (
                element,
                self.array_element(array.clone(), element, &bounds, indexes)?,
            ),
            Shape::OpenArray { element, .. } => {
                (element, self.open_element(array.clone(), element, indexes)?)
            }
            Shape::String { capacity, wide } => {
                self.character(array.clone(), capacity, wide, indexes)?
            }
            Shape::Pointer(target) => {
                let pointer = self.read(array)?.into_scalar()?;
                let index = fold::convert(indexes.into_iter().next()?.into_scalar()?, Scalar::U32);
                let offset =
                    fold::binary_with(BinaryOp::Multiply, index, self.placer().size_of(target));
                let mut code = Vec::new();
                let pointer = self.keep(pointer, &mut code);
                let is_null = fold::compare_with(Comparison::Equal, pointer.clone(), 0);
                code.push(self.when(is_null, StmtKind::Fault(FaultKind::Pointer)));
                let address = fold::after(code, fold::binary(BinaryOp::Add, pointer, offset));
                return Some(Meaning::Spot(self.pointee(target, address, span)));
            }
            _ => return None,
        };
        Some(Meaning::Spot(Spot {
            ty,
            seat: Seat::Memory(place),
            span,
            exact: true,
            capacity: None,
            ..array
        }))
    }

    fn index(&mut self, index: &'a ast::Expr) -> Option<Value> {
        let value = self.expression(index, None)?;
        let value = self.integer_value(value, "an index")?;
        Some(self.concrete(value, None))
    }

    fn array_element(
        &mut self,
        array: Spot,
        element: Ty,
        bounds: &[Bounds],
        indexes: Vec<Value>,
    ) -> Option<Place> {
        let (array_span, size) = (array.span, self.placer().size_of(element));
        let mut place = array.into_place()?;
        // Code often points an array type at a shorter buffer, so only the element must exist.
        let mut is_pointed_at = false;
        if let Place::Deref { size, .. } = &mut place {
            (*size, is_pointed_at) = (1, true);
        }
        for (n, (index, &Bounds { low, count })) in indexes.into_iter().zip(bounds).enumerate() {
            let stride = bounds[n + 1..]
                .iter()
                .fold(size, |stride, b| stride.saturating_mul(b.count));
            let position = index
                .as_integer()
                .map(|index| u32::try_from(index - i128::from(low)).ok());
            place = match position {
                Some(Some(position)) if position < count => {
                    fold::field(place, position.saturating_mul(stride))
                }
                Some(_) if self.body.mode != Mode::TypeOnly => {
                    let message = format!(
                        "the index {} is outside `{}`",
                        index.as_integer()?,
                        self.report.spell(array_span)
                    );
                    let help = format!("its bounds are {low}..{}", bounds[n].high());
                    return self.report.refuse(BAD_INDEX, index.span, message, help);
                }
                _ => {
                    let (array, index) = (Box::new(place), Box::new(index.into_scalar()?));
                    Place::Element {
                        array,
                        index,
                        low,
                        count,
                        stride,
                    }
                }
            };
        }
        if is_pointed_at {
            return self
                .pointee(element, fold::address(place), array_span)
                .into_place();
        }
        Some(place)
    }

    /// The lower bound and the count of one dimension of an `ARRAY[*]`.
    pub fn open_bounds(binding: &Place, dimension: usize) -> [Expr; 2] {
        let word = |n, scalar| {
            fold::load(
                fold::field(binding.clone(), POINTER_SIZE + 8 * dimension as u32 + n),
                scalar,
            )
        };
        [word(0, Scalar::I32), word(4, Scalar::U32)]
    }

    fn open_element(&mut self, array: Spot, element: Ty, indexes: Vec<Value>) -> Option<Place> {
        let mut code = Vec::new();
        let binding = array.into_place()?;
        let binding = self.pin(binding, &mut code);
        let mut flat = fold::integer(Scalar::U32, 0);
        for (dimension, index) in indexes.into_iter().enumerate() {
            let [low, count] = Self::open_bounds(&binding, dimension);
            let position =
                self.checked_position(index.into_scalar()?, low, count.clone(), &mut code);
            flat = match dimension {
                0 => position,
                _ => fold::binary(
                    BinaryOp::Add,
                    fold::binary(BinaryOp::Multiply, flat, count),
                    position,
                ),
            };
        }
        let offset = fold::binary_with(BinaryOp::Multiply, flat, self.placer().size_of(element));
        let address = fold::binary(BinaryOp::Add, fold::load(binding, Scalar::U32), offset);
        Some(fold::at(fold::after(code, address)))
    }

    /// `index - low`, after a fault unless that is below `count`.
    fn checked_position(
        &mut self,
        index: Expr,
        low: Expr,
        count: Expr,
        code: &mut Vec<Stmt>,
    ) -> Expr {
        let [index, low, count] = [index, low, count].map(|n| fold::convert(n, Scalar::U64));
        let position = self.keep(fold::binary(BinaryOp::Subtract, index, low), code);
        let is_outside = fold::compare(Comparison::GreaterOrEqual, position.clone(), count);
        code.push(self.when(is_outside, StmtKind::Fault(FaultKind::Index)));
        fold::convert(position, Scalar::U32)
    }

    /// One character of a string, counted from 1. In the files of CODESYS and TwinCAT it is a number,
    /// counted from 0, and may be the ending zero.
    fn character(
        &mut self,
        text: Spot,
        capacity: u32,
        wide: bool,
        indexes: Vec<Value>,
    ) -> Option<(Ty, Place)> {
        use crate::image::Elementary::{Byte, Char, Wchar, Word};
        let index = indexes.into_iter().next()?;
        let is_codesys = self.sources.is_from_codesys(index.span.file);
        if index.as_integer() == Some(0) && !is_codesys {
            let message = format!("the index 0 is outside `{}`", self.report.spell(text.span));
            let help =
                "characters count from 1; CODESYS counts them from 0, so add 1 to its indexes";
            return self.report.refuse(BAD_INDEX, index.span, message, help);
        }
        let mut code = Vec::new();
        let count = text
            .capacity
            .clone()
            .unwrap_or_else(|| fold::integer(Scalar::U32, capacity));
        let count = fold::binary_with(BinaryOp::Add, count, is_codesys);
        let start = fold::address(self.place_of(text)?);
        let start = self.keep(start, &mut code);
        let position = self.checked_position(
            index.into_scalar()?,
            fold::integer(Scalar::I32, !is_codesys),
            count,
            &mut code,
        );
        let offset = fold::binary_with(BinaryOp::Multiply, position, fold::unit_size(wide));
        let address = fold::after(code, fold::binary(BinaryOp::Add, start, offset));
        let [narrow_type, wide_type] = if is_codesys {
            [Byte, Word]
        } else {
            [Char, Wchar]
        };
        Some((
            Ty::of(if wide { wide_type } else { narrow_type }),
            fold::at(address),
        ))
    }
}
