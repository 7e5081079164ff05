//! Writes constant initial values with code, where they must follow an `FB_init` or a member's
//! computed value: what the declaration of an instance says has the last word.

use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, For, Place, Scalar, Stmt, StmtKind, Target};
use crate::st::layout::Patch;
use crate::st::lowering::Lowerer;
use crate::st::source::Span;

impl Lowerer<'_, '_> {
    pub(super) fn write_patches(
        &mut self,
        patches: &[Patch],
        whole: &Place,
        span: Span,
    ) -> Vec<Stmt> {
        let write = |patch| self.write_patch(patch, whole, span);
        patches.iter().filter_map(write).collect()
    }

    fn write_patch(&mut self, patch: &Patch, whole: &Place, span: Span) -> Option<Stmt> {
        let at = |offset: &u32| fold::field(whole.clone(), *offset);
        Some(match patch {
            Patch::Bytes(offset, bytes) => {
                let from = Place::Constant(self.placer().constant(bytes.clone(), span)?);
                let (to, size) = (at(offset), bytes.len() as u32);
                self.stmt(StmtKind::Copy { to, from, size })
            }
            Patch::Bit(offset, bit, value) => {
                let old = fold::load(at(offset), Scalar::U8);
                let cleared = fold::binary_with(BinaryOp::And, old, !(1u8 << bit));
                let new = fold::binary_with(BinaryOp::Or, cleared, u8::from(*value) << bit);
                self.set_memory(at(offset), new)
            }
            Patch::Repeat { count: 0, .. } => return None,
            Patch::Repeat {
                offset,
                count,
                stride,
                patches,
            } => self.for_each_element(at(offset), *count, *stride, |lowerer, element| {
                lowerer.write_patches(patches, &element, span)
            }),
        })
    }

    pub(super) fn for_each_element(
        &mut self,
        first: Place,
        count: u32,
        stride: u32,
        body: impl FnOnce(&mut Self, Place) -> Vec<Stmt>,
    ) -> Stmt {
        self.count_up(count, |lowerer, index| {
            let offset = fold::binary_with(BinaryOp::Multiply, index, stride);
            let address = fold::binary(BinaryOp::Add, fold::address(first), offset);
            body(lowerer, fold::at(address))
        })
    }

    /// A loop from 0, which runs at least once.
    pub(super) fn count_up(
        &mut self,
        count: u32,
        body: impl FnOnce(&mut Self, Expr) -> Vec<Stmt>,
    ) -> Stmt {
        let counter = self.temporary(Scalar::U32);
        let body = body(self, fold::local(counter, Scalar::U32));
        let [start, end, step] =
            [0, count.saturating_sub(1), 1].map(|n| fold::integer(Scalar::U32, n));
        self.stmt(StmtKind::For(Box::new(For {
            counter: Target::Local(counter),
            start,
            end,
            step,
            body,
        })))
    }
}
