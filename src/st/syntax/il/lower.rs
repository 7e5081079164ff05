//! Turns instructions into statements, one after another.

use std::collections::BTreeMap;

use super::flow::Flow;
use super::result::{Value, can_fault, has_call, mentions};
use super::{Condition, Instruction, Operation, Scope};
use crate::diagnostic::codes::syntax::{BAD_INSTRUCTION, TOO_DEEP};
use crate::st::syntax::ast::*;
use crate::st::syntax::build::Builder;
use crate::st::syntax::problems::Problems;

const DEEPEST: usize = 256;

pub struct Lowered {
    pub statements: Vec<Stmt>,
    /// The names and types of the variables that they need.
    pub temporaries: BTreeMap<String, &'static str>,
}

/// `None` once a mistake has been reported.
pub fn lower(
    mut list: Vec<Instruction>,
    scope: &Scope,
    problems: &mut Problems,
) -> Option<Lowered> {
    load_called_functions(&mut list, scope);
    let flow = Flow::of(&list, problems)?;
    let mut lowering = Lowering::new(scope, problems);
    lowering.body(&list, &flow)?;
    Some(lowering.lowered)
}

/// The value of a list that stands for a condition or an argument.
pub fn expression(list: &[Instruction], span: Span, problems: &mut Problems) -> Option<Expr> {
    let scope = Scope::default();
    let mut lowering = Lowering::new(&scope, problems);
    let value = lowering.operand(list, span)?;
    match lowering.lowered.statements.first() {
        Some(first) => {
            let message = "this list gives one value, and can do nothing else";
            lowering.refuse(
                first.span,
                message,
                "move this to an action, or above the call",
            )
        }
        None => Some(value.expr),
    }
}

/// The standard's own examples write `CAL LIMIT(...)`, and then use its result.
fn load_called_functions(list: &mut [Instruction], scope: &Scope) {
    for index in 1..list.len() {
        if list[index].operation.reads_result()
            && let Operation::Call(call, None) = &list[index - 1].operation
            && let ExprKind::Call(callee, arguments) = &call.kind
            && !arguments.is_empty()
            && !scope.is_instance(callee)
        {
            list[index - 1].operation = Operation::Load(call.clone());
        }
    }
}

struct Lowering<'a, 'file> {
    scope: &'a Scope<'a>,
    problems: &'a mut Problems<'file>,
    result: Option<Value>,
    /// The results that wait for a closing bracket.
    deferred: Vec<Option<Value>>,
    lowered: Lowered,
}

impl<'a, 'file> Lowering<'a, 'file> {
    fn new(scope: &'a Scope<'a>, problems: &'a mut Problems<'file>) -> Self {
        Self {
            scope,
            problems,
            result: None,
            deferred: Vec::new(),
            lowered: Lowered {
                statements: Vec::new(),
                temporaries: BTreeMap::new(),
            },
        }
    }

    fn refuse<T>(&mut self, span: Span, message: &str, help: &str) -> Option<T> {
        self.problems.add(BAD_INSTRUCTION, span, message, help);
        None
    }

    fn add(&mut self, statement: Stmt) {
        self.lowered.statements.push(statement);
    }

    fn body(&mut self, list: &[Instruction], flow: &Flow) -> Option<()> {
        let label = |index: usize, at: Builder| match list.get(index).map(|it| &it.operation) {
            Some(Operation::Label(name)) => name.clone(),
            _ => at.name(&format!("__instruction_{index}")),
        };
        let (mut is_reached, mut at) = (true, Builder(list.first()?.span));
        for index in 0..=list.len() {
            at = list.get(index).map_or(at, |it| Builder(it.span));
            let is_live = flow.is_live[index];
            if flow.is_landing[index] {
                if is_reached {
                    self.hand_over(is_live, at.0)?;
                }
                self.add(at.stmt(StmtKind::Label(label(index, at))));
                self.result = is_live.then(|| self.temporary(at));
            } else if !is_reached && is_live {
                // The jumps that lead here have copies of it.
                continue;
            }
            let Some(instruction) = list.get(index) else {
                break;
            };
            is_reached = !matches!(
                instruction.operation,
                Operation::Jump(_, None) | Operation::Return(None)
            );
            let is_kept = flow.is_live[index + 1];
            let Operation::Jump(written, condition) = &instruction.operation else {
                self.instruction(instruction, is_kept)?;
                continue;
            };
            let route = flow.routes.get(&index)?;
            let is_taken_along = flow.is_live[route.landing];
            for &copied in &route.copied {
                self.instruction(&list[copied], flow.is_live[copied + 1])?;
            }
            if condition.is_none() {
                self.hand_over(is_taken_along, at.0)?;
            }
            let landing = label(route.landing, at);
            let goto = StmtKind::Goto(match landing.is(&written.text) {
                true => written.clone(),
                false => at.name(&landing.text),
            });
            self.act(at.stmt(goto), *condition, is_kept || is_taken_along)?;
        }
        self.discard();
        Some(())
    }

    /// `is_kept` says that the result which it leaves is used.
    fn instruction(&mut self, instruction: &Instruction, is_kept: bool) -> Option<()> {
        let (span, at) = (instruction.span, Builder(instruction.span));
        let result = match &instruction.operation {
            Operation::Label(_) | Operation::Jump(..) => return Some(()),
            Operation::Load(expr) => {
                self.discard();
                Value::loaded(expr.clone(), span)
            }
            Operation::Store {
                target,
                op,
                negated,
            } => {
                let mut target = target.clone();
                if is_kept {
                    self.hold_subscripts(&target.clone(), &mut target);
                }
                self.store(&target, *op, *negated, span)?
            }
            Operation::Latch { target, op, .. } if !self.scope.is_instance(target) => {
                self.may_change(target, span)?;
                let value = self.condition(is_kept, span)?;
                let store = value.statement_at(span);
                self.add(store.store(target.clone(), *op, value.expr));
                return Some(());
            }
            Operation::Latch { target, pin, .. } => self.give_input(target, pin, span)?,
            Operation::Input { instance, pin } => self.give_input(instance, pin, span)?,
            Operation::Not => self.take(span)?.wrapped(|it| at.negation(it)),
            Operation::Operate {
                op,
                negated,
                operand,
            } => self.operate(*op, *negated, operand, span)?,
            Operation::Function { callee, others } => {
                let call = |first| at.call(callee.clone(), [vec![first], others.clone()].concat());
                let mut value = self.take(span)?.wrapped(call);
                value.risk = (others.iter().any(can_fault).then_some(span)).or(value.risk);
                value
            }
            Operation::Call(call, condition) => {
                if condition.is_none() && !(is_kept && self.outlasts(call)) {
                    self.discard();
                }
                return self.act(at.stmt(StmtKind::Expr(call.clone())), *condition, is_kept);
            }
            Operation::Return(condition) => {
                if condition.is_none() {
                    self.discard();
                }
                return self.act(at.stmt(StmtKind::Return), *condition, is_kept);
            }
        };
        if result.height > DEEPEST {
            let message = format!("this is past the nesting limit of {DEEPEST} levels");
            let help = "store the current result in a variable on the way";
            self.problems.add(TOO_DEEP, span, message, help);
            return None;
        }
        self.result = Some(result);
        Some(())
    }

    fn take(&mut self, span: Span) -> Option<Value> {
        let message = "there is no current result here";
        let help = "load one with LD first; there is none at the start, and a CAL ends it";
        (self.result.take()).or_else(|| self.refuse(span, message, help))
    }

    /// What nothing has used is still evaluated, for its calls and its mistakes.
    fn discard(&mut self) {
        let unused = |value: &Value| !value.is_used && !value.is_literal();
        if let Some(Value { expr, .. }) = self.result.take().filter(unused) {
            let at = Builder(expr.span);
            self.add(at.stmt(StmtKind::Expr(match expr.kind {
                ExprKind::Call(..) => expr,
                _ => at.expr(ExprKind::Parenthesised(Box::new(expr))),
            })));
        }
    }

    fn temporary(&mut self, at: Builder) -> Value {
        (self.lowered.temporaries).insert(self.scope.temporary.into(), "BOOL");
        Value::stored(at.variable(self.scope.temporary))
    }

    fn is_temporary(&self, value: &Value) -> bool {
        matches!(&value.expr.kind, ExprKind::Name(name) if name.is(self.scope.temporary))
    }

    /// Takes the result as a BOOL. If it `is_kept`, it stays the result whatever is changed next.
    fn condition(&mut self, is_kept: bool, span: Span) -> Option<Value> {
        let value = self.take(span)?;
        if !is_kept {
            return Some(value);
        }
        let temporary = self.temporary(Builder(span));
        if !self.is_temporary(&value) {
            self.may_change(&temporary.expr, span)?;
            let (at, target) = (value.statement_at(span), temporary.expr.clone());
            self.add(at.assign(target, value.expr));
        }
        self.result = Some(temporary.clone());
        Some(temporary)
    }

    /// Leaves the result as the code at a label expects it.
    fn hand_over(&mut self, is_live: bool, span: Span) -> Option<()> {
        if is_live {
            self.condition(true, span)?;
        }
        self.discard();
        Some(())
    }

    fn act(&mut self, action: Stmt, condition: Condition, is_kept: bool) -> Option<()> {
        let Some(wanted) = condition else {
            self.add(action);
            return Some(());
        };
        let value = self.condition(is_kept, action.span)?;
        let at = value.statement_at(action.span);
        let test = match wanted {
            true => value.expr,
            false => Builder(value.expr.span).negation(value.expr),
        };
        self.add(at.when(test, vec![action]));
        Some(())
    }

    /// What is worked out is read back from its target, as its operands may have changed.
    fn store(&mut self, target: &Expr, op: AssignOp, negated: bool, span: Span) -> Option<Value> {
        self.may_change(target, span)?;
        let value = self.take(span)?;
        let signed = |expr: Expr| match negated {
            true => Builder(span).negation(expr),
            false => expr,
        };
        let is_unchanged = value.is_literal() || value.is_plain() && !negated;
        let left = match is_unchanged && op == AssignOp::Plain {
            true => value.expr.clone(),
            false => signed(target.clone()),
        };
        let at = value.statement_at(span);
        self.add(at.store(target.clone(), op, signed(value.expr)));
        Some(Value::stored(left))
    }

    /// So that a target is still the same one when it is read back, this works out beforehand each
    /// subscript that the store could change, or that calls something.
    fn hold_subscripts(&mut self, target: &Expr, part: &mut Expr) {
        use ExprKind::*;
        let (base, subscripts) = match &mut part.kind {
            Index(base, subscripts) => (base, &mut subscripts[..]),
            Member(base, _) | Part(base, ..) | Deref(base) => (base, &mut [][..]),
            _ => return,
        };
        self.hold_subscripts(target, base);
        for subscript in subscripts {
            if mentions(subscript, target) || has_call(subscript) {
                let (at, count) = (Builder(subscript.span), self.lowered.temporaries.len());
                let name = format!("{}_{count}", self.scope.temporary);
                let value = std::mem::replace(subscript, at.variable(&name));
                self.add(at.assign(at.variable(&name), value));
                self.lowered.temporaries.insert(name, "LINT");
            }
        }
    }

    fn give_input(&mut self, instance: &Expr, pin: &Name, span: Span) -> Option<Value> {
        self.may_change(instance, span)?;
        let (value, at) = (self.take(span)?, Builder(span));
        let left = match value.is_literal() {
            true => value.expr.clone(),
            false => at.member(instance.clone(), &pin.text),
        };
        let statement = value.statement_at(span);
        let (name, value) = (pin.clone(), Some(value.expr));
        let kind = ArgumentKind::Input { name, value };
        let call = ExprKind::Call(Box::new(instance.clone()), vec![Argument { kind, span }]);
        self.add(statement.stmt(StmtKind::Expr(at.expr(call))));
        Some(Value::stored(left))
    }

    fn operate(
        &mut self,
        op: BinaryOp,
        negated: bool,
        operand: &[Instruction],
        span: Span,
    ) -> Option<Value> {
        let at = Builder(span);
        self.result = Some(self.take(span)?);
        let mut right = self.operand(operand, span)?;
        let left = self.take(span)?;
        if negated {
            right = right.wrapped(|it| at.negation(it));
        }
        // A statement has one line, so the earlier of two risks is run beforehand, on its own.
        if let (Some(risk), Some(_)) = (left.risk, right.risk_as_operand(op, span))
            && self.deferred.is_empty()
            && left.height < DEEPEST / 8
            && !has_call(&left.expr)
        {
            let trial = Builder(risk);
            let test = trial.binary(left.expr.clone(), BinaryOp::Equal, left.expr.clone());
            self.add(trial.when(test, Vec::new()));
        }
        Some(left.operate(op, right, span))
    }

    /// Runs a list in brackets, while the present result waits.
    fn operand(&mut self, list: &[Instruction], span: Span) -> Option<Value> {
        self.deferred.push(self.result.take());
        for instruction in list {
            use Operation::*;
            if let Label(_) | Jump(..) | Return(_) | Call(..) = instruction.operation {
                let message =
                    "a label, a jump, CAL or RET cannot stand within brackets or a condition";
                return self.refuse(instruction.span, message, "move it out of them");
            }
            self.instruction(instruction, true)?;
        }
        let value = self.take(span)?;
        self.result = self.deferred.pop().flatten();
        Some(value)
    }

    fn may_change(&mut self, target: &Expr, span: Span) -> Option<()> {
        let mut waiting = self.deferred.iter().flatten();
        if waiting.any(|value| has_call(&value.expr) || mentions(&value.expr, target)) {
            let message = "this could change the result that waits before the bracket";
            let help = "move it above the instruction that opens the bracket, or below its end";
            return self.refuse(span, message, help);
        }
        Some(())
    }

    /// Whether a call is sure to leave the result as it is.
    fn outlasts(&self, call: &Expr) -> bool {
        let (Some(value), ExprKind::Call(callee, _)) = (&self.result, &call.kind) else {
            return false;
        };
        let section = self.scope.section_of(&value.expr);
        let is_own = !matches!(
            section,
            None | Some(SectionKind::External | SectionKind::Global | SectionKind::InOut)
        );
        let is_apart = is_own && self.scope.is_instance(callee) && !mentions(call, &value.expr);
        value.is_literal() || self.is_temporary(value) || value.is_plain() && is_apart
    }
}
