//! The current result, as an expression that has not been evaluated yet.

use crate::st::syntax::ast::*;
use crate::st::syntax::build::{Builder, holds, root};

const MOST_BRACKETED: usize = 64;

#[derive(Clone)]
pub struct Value {
    pub expr: Expr,
    /// How many operators and calls deep it is.
    pub height: usize,
    /// The last instruction in it that can fault.
    pub risk: Option<Span>,
    /// Whether a statement has evaluated it.
    pub is_used: bool,
}

impl Value {
    pub fn loaded(expr: Expr, span: Span) -> Self {
        Self {
            risk: can_fault(&expr).then_some(span),
            expr,
            height: 0,
            is_used: false,
        }
    }

    /// A variable in which it has been stored.
    pub fn stored(expr: Expr) -> Self {
        Self {
            expr,
            height: 0,
            risk: None,
            is_used: true,
        }
    }

    /// For a statement that evaluates it, so that a fault names the line of its cause.
    pub fn statement_at(&self, span: Span) -> Builder {
        Builder(self.risk.unwrap_or(span))
    }

    pub fn wrapped(self, wrap: impl FnOnce(Expr) -> Expr) -> Self {
        Self {
            expr: wrap(self.expr),
            height: self.height + 1,
            risk: self.risk,
            is_used: false,
        }
    }

    /// Brackets with the instruction's place make an error name that line, and not the LD's. A long
    /// run of operators of one precedence does without them, so as to get no deeper.
    pub fn operate(mut self, op: BinaryOp, right: Self, span: Span) -> Self {
        self.risk = right.risk_as_operand(op, span).or(self.risk);
        (self.height, self.is_used) = (self.height.max(right.height + 1), false);
        if self.height < MOST_BRACKETED {
            self = self.wrapped(|left| Builder(span).expr(ExprKind::Parenthesised(left.into())));
        } else if let ExprKind::Chain(_, links) = &mut self.expr.kind
            && links.last().is_some_and(|last| are_peers(last.op, op))
        {
            let operand = right.expr;
            links.push(Link { op, operand });
            self.expr.span = span;
            return self;
        }
        self.wrapped(|left| Builder(span).binary(left, op, right.expr))
    }

    pub fn risk_as_operand(&self, op: BinaryOp, span: Span) -> Option<Span> {
        let divides = matches!(op, BinaryOp::Divide | BinaryOp::Modulo) && !self.is_literal();
        divides.then_some(span).or(self.risk)
    }

    pub fn is_literal(&self) -> bool {
        use ExprKind::*;
        let expr = match &self.expr.kind {
            Unary(_, operand) => operand,
            _ => &self.expr,
        };
        matches!(expr.kind, Literal(_) | Typed(..) | Qualified(..))
    }

    /// Whether it is a literal, or a whole variable at a fixed place.
    pub fn is_plain(&self) -> bool {
        use ExprKind::*;
        let is_other = |it: &Expr| !matches!(it.kind, Name(_) | Member(..) | Location(_));
        self.is_literal() || !holds(&self.expr, &mut |it| is_other(it))
    }
}

pub fn has_call(expr: &Expr) -> bool {
    holds(expr, &mut |it| matches!(it.kind, ExprKind::Call(..)))
}

pub fn can_fault(expr: &Expr) -> bool {
    holds(expr, &mut |it| {
        matches!(it.kind, ExprKind::Index(..) | ExprKind::Deref(_))
    })
}

/// Whether an expression has anything to do with a variable.
pub fn mentions(expr: &Expr, variable: &Expr) -> bool {
    let wanted = root(variable);
    holds(expr, &mut |it| match (wanted, &it.kind) {
        (Some(wanted), ExprKind::Name(name) | ExprKind::Member(_, name)) => name.is(&wanted.text),
        (None, ExprKind::Location(_)) => true,
        _ => false,
    })
}

fn are_peers(a: BinaryOp, b: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(
        (a, b),
        (Add | Subtract, Add | Subtract)
            | (Multiply | Divide | Modulo, Multiply | Divide | Modulo)
            | (And, And)
            | (Or, Or)
            | (Xor, Xor)
    )
}
