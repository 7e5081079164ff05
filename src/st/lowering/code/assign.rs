//! Assignments of every kind.

use super::{Spot, Value};
use crate::diagnostic::codes::types::BAD_OPERAND;
use crate::st::ir::Stmt;
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::syntax::ast::{Argument, ArgumentKind, AssignOp, Assignment, ExprKind};
use crate::st::types::{Class, Shape, Ty};
use crate::st::{Dialect, fold};

fn is_enable(argument: &Argument) -> bool {
    matches!(&argument.kind, ArgumentKind::Input { name, .. } if name.is("EN"))
}

impl<'a> Lowerer<'_, 'a> {
    pub fn assignment(&mut self, assignment: &'a Assignment, out: &mut Vec<Stmt>) -> Option<()> {
        let target = self.assignment_target(assignment)?;
        let (value, sink) = (&assignment.value, Sink::Target(target.span));
        // With EN false, the target of a function's result keeps its value. In matiec it gets the
        // initial one, as inside an expression, and OpenPLC's rungs rely on that to drop a coil.
        if let (AssignOp::Plain, ExprKind::Call(callee, arguments), false) =
            (assignment.op, &value.kind, self.is_reference(target.ty))
            && !(self.body.dialect == Dialect::Matiec && arguments.iter().any(is_enable))
        {
            let outcome = self.call(callee, arguments, Some(target.ty), value.span)?;
            return self.deliver(outcome, callee, out, |lowerer, result, out| {
                let result = lowerer.result_meaning(result)?;
                let result = lowerer.as_value(result, value.span)?;
                let result = lowerer.coerce(result, target.ty, sink)?;
                lowerer.store(target, result, out)
            });
        }
        self.assign(assignment, target, out).map(drop)
    }

    /// An assignment inside an expression.
    pub fn assignment_value(&mut self, assignment: &'a Assignment) -> Option<Value> {
        let (target, mut code) = (self.assignment_target(assignment)?, Vec::new());
        let target = self.pin_spot(target, &mut code);
        let value = match self.assign(assignment, target.clone(), &mut code)? {
            Some(condition) => condition,
            None => self.read(target)?,
        };
        Some(value.after(code))
    }

    fn is_reference(&self, ty: Ty) -> bool {
        matches!(self.types.shape(ty), Shape::Reference(_))
    }

    fn assignment_target(&mut self, assignment: &'a Assignment) -> Option<Spot> {
        let expr = &assignment.target;
        let spot = self
            .designator(expr)
            .and_then(|meaning| self.as_spot(meaning, expr.span));
        let spot = match assignment.op {
            AssignOp::Bind => spot,
            _ => spot.and_then(|spot| self.follow(spot)),
        };
        let target = spot.and_then(|spot| self.writable(spot));
        if target.is_none() {
            self.expression(&assignment.value, Some(Ty::ERROR));
        }
        target
    }

    /// For `S=` and `R=` it gives the condition, which is what a chain of them passes on.
    fn assign(
        &mut self,
        assignment: &'a Assignment,
        target: Spot,
        out: &mut Vec<Stmt>,
    ) -> Option<Option<Value>> {
        let (given, ty, sink) = (&assignment.value, target.ty, Sink::Target(target.span));
        let value = match assignment.op {
            AssignOp::Bind if !self.is_reference(ty) => {
                let message = format!(
                    "`{}` is {}, which REF= cannot bind",
                    self.report.spell(target.span),
                    self.types.name(ty)
                );
                let help = "REF= is for a REFERENCE TO; set a pointer with `:= ADR(x)`";
                return self.report.refuse(BAD_OPERAND, target.span, message, help);
            }
            AssignOp::Plain | AssignOp::Bind => self.value_for(given, ty, sink)?,
            AssignOp::Attempt => {
                let value = self.expression(given, Some(ty))?;
                self.downcast(value, ty, sink)?
            }
            AssignOp::Compound(op) => {
                let target = self.pin_spot(target, out);
                let (old, mark) = (self.read(target.clone()), self.mark());
                let operand = self.expression(given, Some(ty));
                let new = self.operate(op, old?, operand?, mark, Some(ty))?;
                let new = self.coerce(new, ty, sink)?;
                return self.store(target, new, out).map(|()| None);
            }
            AssignOp::Set | AssignOp::Reset => {
                if self.types.class(ty) != Class::Bool {
                    let message = format!(
                        "`{}` is {}, but S= and R= are for a BOOL",
                        self.report.spell(target.span),
                        self.types.name(ty)
                    );
                    return self.report.refuse(
                        BAD_OPERAND,
                        target.span,
                        message,
                        "use IF and `:=`",
                    );
                }
                let condition = self.condition(given)?;
                let condition = self.keep(condition, out);
                let (level, mut write) =
                    (fold::boolean(assignment.op == AssignOp::Set), Vec::new());
                self.store(target, Value::scalar(ty, level, given.span), &mut write)?;
                out.push(self.branch(condition.clone(), write, Vec::new()));
                return Some(Some(Value::scalar(ty, condition, given.span)));
            }
        };
        self.store(target, value, out).map(|()| None)
    }
}
