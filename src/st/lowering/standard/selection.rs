//! SEL, MUX, MIN, MAX and LIMIT, on values of any type.

use super::Call;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Case, Comparison, Expr, ExprKind, FaultKind, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Run, Value};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::types::{Class, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectOp {
    Sel,
    Mux,
    Min,
    Max,
    Limit,
}

impl Lowerer<'_, '_> {
    pub(super) fn selection(&mut self, op: SelectOp, mut call: Call) -> Option<Value> {
        let (hint, span) = (call.hint, call.span);
        if op == SelectOp::Mux {
            self.expect(&call, 0, &[Class::Integer], "an integer")?;
        }
        if matches!(op, SelectOp::Sel | SelectOp::Mux) {
            let selector = call.values.remove(0);
            let selector = match op {
                SelectOp::Sel => self.coerce(selector, Ty::BOOL, call.sink(0)),
                _ => Some(self.concrete(selector, None)),
            };
            let (_, values) = self.unify(call.values, hint)?;
            return self.pick(
                selector?.into_scalar()?,
                values,
                op == SelectOp::Sel,
                hint,
                span,
            );
        }
        use Class::{
            Bool, Char, Date, DateAndTime, Duration, Integer, Pointer, Real, Text, TimeOfDay,
        };
        for pin in 0..call.values.len() {
            let ordered = [
                Integer,
                Real,
                Bool,
                Duration,
                Date,
                TimeOfDay,
                DateAndTime,
                Char,
                Text,
                Pointer,
            ];
            self.expect(&call, pin, &ordered, "a value that can be compared")?;
        }
        let (_, values) = self.unify(call.values, hint)?;
        let (mut values, mut run) = (values.into_iter().enumerate(), Run::default());
        let (_, mut result) = values.next()?;
        for (n, value) in values {
            let wants_less = op == SelectOp::Min || (op == SelectOp::Limit && n == 2);
            result = self.extreme(wants_less, result, value, &mut run)?;
            result = self.lengthen(&mut run, result, hint)?;
        }
        Some(result.after(run.code))
    }

    fn extreme(
        &mut self,
        wants_less: bool,
        left: Value,
        right: Value,
        run: &mut Run,
    ) -> Option<Value> {
        let span = left.span;
        if left.as_scalar().is_none() {
            let [left, right] = [left, right].map(|value| self.hold(value, &mut run.code));
            let (left, right) = (left?, right?);
            let comparison = if wants_less {
                Comparison::Less
            } else {
                Comparison::Greater
            };
            let takes_right = self.compare(comparison, right.clone(), left.clone())?;
            return self.pick(takes_right, vec![left, right], true, None, span);
        }
        let op = if wants_less {
            BinaryOp::Min
        } else {
            BinaryOp::Max
        };
        // A long run has settled its literals by now, so the rest must follow.
        let right = if left.ty == Ty::REAL_LITERAL {
            right
        } else {
            self.concrete(right, Some(left.ty))
        };
        let (ty, left, right) = (left.ty, left.into_scalar()?, right.into_scalar()?);
        let expr = match ty {
            Ty::REAL_LITERAL => fold::node(
                left.ty,
                ExprKind::Binary(op, Box::new(left), Box::new(right)),
            ),
            _ => fold::binary(op, left, right),
        };
        Some(Value::scalar(ty, expr, span))
    }

    /// The value at the selector's position, from 0. Only that one is evaluated.
    fn pick(
        &mut self,
        selector: Expr,
        mut values: Vec<Value>,
        is_bool: bool,
        hint: Option<Ty>,
        span: Span,
    ) -> Option<Value> {
        let known = fold::as_integer(&selector).and_then(|n| usize::try_from(n).ok());
        if let Some(position) = known.filter(|&n| n < values.len()) {
            return Some(values.swap_remove(position));
        }
        if let ([if_false, if_true], true) = (values.as_slice(), is_bool)
            && let (Some(no), Some(yes)) = (if_false.as_scalar(), if_true.as_scalar())
        {
            return Some(Value::scalar(
                if_true.ty,
                fold::choose(selector, yes.clone(), no.clone()),
                span,
            ));
        }
        let values: Vec<_> = values
            .into_iter()
            .map(|value| self.concrete(value, hint))
            .collect();
        let first = values.first()?;
        let (ty, scalar) = (first.ty, first.as_scalar().map(|expr| expr.ty));
        // A scalar may be wider than its type, so it gets a local of its own width.
        let local = scalar.map(|scalar| (self.temporary(scalar), scalar));
        let copy = local.is_none().then(|| self.temporary_in_frame(ty, span));
        let mut cases = Vec::new();
        for (position, value) in (0..).zip(values) {
            let mut body = Vec::new();
            match local {
                Some((local, _)) => body.push(self.set_local(local, value.into_scalar()?)),
                None => {
                    let value = self.coerce(value, ty, Sink::Role("the result"))?;
                    self.store(copy.clone()?, value, &mut body)?;
                }
            }
            cases.push(Case {
                ranges: vec![position..=position],
                body,
            });
        }
        let otherwise = vec![self.stmt(StmtKind::Fault(FaultKind::Index))];
        let result = match local {
            Some((local, scalar)) => Value::scalar(ty, fold::local(local, scalar), span),
            None => self.read(copy?)?,
        };
        Some(result.after(vec![self.stmt(StmtKind::Switch {
            selector,
            cases,
            otherwise,
        })]))
    }
}
