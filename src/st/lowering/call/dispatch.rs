//! Dynamic dispatch. Every class is known, so it is a switch on the class tag.

use crate::diagnostic::codes::objects::ABSTRACT_USED;
use crate::st::fold;
use crate::st::ir::{Case, Comparison, FaultKind, FunctionId, Scalar, Stmt, StmtKind};
use crate::st::layout::TAG_SIZE;
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Form, Passing, Receiver, RoutineKind, Value};
use crate::st::names::UnitId;
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::types::{Shape, Ty};

fn tags(units: impl IntoIterator<Item = UnitId>) -> Vec<std::ops::RangeInclusive<i128>> {
    units
        .into_iter()
        .map(|unit| unit.0.into()..=unit.0.into())
        .collect()
}

impl Lowerer<'_, '_> {
    /// The function that a call of `routine` on this receiver goes to.
    pub fn target(
        &mut self,
        routine: UnitId,
        receiver: Option<&Receiver>,
        span: Span,
    ) -> Option<FunctionId> {
        let Some(on) = receiver
            .filter(|r| !r.exact && self.names.is_virtual(routine))
            .map(|r| r.unit)
        else {
            if self.names.is_abstract(routine) {
                let message = format!(
                    "`{}` is ABSTRACT, so there is no code to call",
                    self.names.full_name(routine)
                );
                return self.report.refuse(
                    ABSTRACT_USED,
                    span,
                    message,
                    "remove the call, or give the method a body",
                );
            }
            return Some(self.routines.id(RoutineKind::Code(routine)));
        };
        if let Some(&known) = self.routines.targets.get(&(on, routine)) {
            return Some(known);
        }
        let kind = match self.names.implementations(on, routine).as_slice() {
            [(only, _)] if self.names[on].kind.has_instances() => RoutineKind::Code(*only),
            _ => RoutineKind::Dispatch { on, routine },
        };
        let function = self.routines.id(kind);
        self.routines.targets.insert((on, routine), function);
        Some(function)
    }

    pub fn dispatcher(&mut self, on: UnitId, routine: UnitId) -> Vec<Stmt> {
        let mut parameters = vec![Scalar::U32];
        let mut returned = Vec::new();
        for (_, passing) in self.convention(routine) {
            match passing {
                Passing::Value(scalar) => parameters.push(scalar),
                Passing::Returned(scalar) => returned.push(scalar),
                Passing::Copy | Passing::Bound | Passing::Filled => parameters.push(Scalar::U32),
            }
        }
        let arguments: Vec<_> = parameters
            .into_iter()
            .map(|s| fold::local(self.body.add_parameter(s), s))
            .collect();
        let results: Vec<_> = returned
            .into_iter()
            .map(|scalar| self.body.add_local(scalar))
            .collect();
        let mut cases = Vec::new();
        for (code, classes) in self.names.implementations(on, routine) {
            let function = self.routines.id(RoutineKind::Code(code));
            let statement = self.call_statement(function, arguments.clone(), results.clone(), None);
            cases.push(Case {
                ranges: tags(classes),
                body: vec![statement],
            });
        }
        self.body.function.results = results;
        let selector = fold::load(fold::at(arguments[0].clone()), Scalar::U32);
        let otherwise = vec![self.stmt(StmtKind::Fault(FaultKind::Pointer))];
        vec![self.stmt(StmtKind::Switch {
            selector,
            cases,
            otherwise,
        })]
    }

    /// The interface, or the block behind a pointer, that a type leads to.
    fn class_behind(&self, ty: Ty) -> Option<UnitId> {
        match *self.types.shape(ty) {
            Shape::Interface(unit) => Some(unit),
            Shape::Pointer(target) => self
                .types
                .record(target)
                .filter(|&unit| self.names.is_tagged(unit)),
            _ => None,
        }
    }

    /// `?=`: the same instance if it is of the wanted kind, and otherwise null.
    pub fn downcast(&mut self, value: Value, to: Ty, sink: Sink) -> Option<Value> {
        let span = value.span;
        let instance = self
            .types
            .record(value.ty)
            .filter(|&unit| self.names.is_tagged(unit));
        let (Some(_), Some(wanted)) = (
            self.class_behind(value.ty).or(instance),
            self.class_behind(to),
        ) else {
            let is_null =
                matches!(self.types.shape(to), Shape::Pointer(_)) && !self.types.same(value.ty, to);
            let is_address = matches!(
                self.types.shape(value.ty),
                Shape::Pointer(_) | Shape::Interface(_)
            );
            if is_null && is_address {
                return Some(Value::scalar(to, fold::integer(Scalar::U32, 0), span));
            }
            return self.coerce(value, to, sink);
        };
        let address = match value.form {
            Form::Memory(place) => fold::address(place),
            _ => value.into_scalar()?,
        };
        let local = self.temporary(Scalar::U32);
        let kept = fold::local(local, Scalar::U32);
        let check = self.stmt(StmtKind::Switch {
            selector: fold::load(fold::deref(kept.clone(), TAG_SIZE), Scalar::U32),
            cases: vec![Case {
                ranges: tags(self.names.descendants(wanted)),
                body: Vec::new(),
            }],
            otherwise: vec![self.set_local(local, fold::integer(Scalar::U32, 0))],
        });
        let is_set = fold::compare_with(Comparison::NotEqual, kept.clone(), 0);
        let code = vec![
            self.set_local(local, address),
            self.branch(is_set, vec![check], Vec::new()),
        ];
        Some(Value::scalar(to, fold::after(code, kept), span))
    }
}
