//! The parts of statements and expressions.

use crate::st::syntax::ast::*;

/// Its own expressions, and the bodies inside it.
pub fn parts(statement: &Stmt) -> (Vec<&Expr>, Vec<&[Stmt]>) {
    match &statement.kind {
        StmtKind::Assign(it) => (vec![&it.target, &it.value], vec![]),
        StmtKind::Expr(call) => (vec![call], vec![]),
        StmtKind::If {
            branches,
            otherwise,
        } => {
            let bodies = branches.iter().map(|(_, body)| &body[..]);
            let conditions = branches.iter().map(|(condition, _)| condition);
            (
                conditions.collect(),
                bodies.chain([&otherwise[..]]).collect(),
            )
        }
        StmtKind::Case {
            selector,
            arms,
            otherwise,
        } => {
            let bodies = arms.iter().map(|arm| &arm.body[..]);
            (vec![selector], bodies.chain([&otherwise[..]]).collect())
        }
        StmtKind::For(it) => {
            let head = [&it.counter, &it.from, &it.to].into_iter().chain(&it.by);
            (head.collect(), vec![&it.body])
        }
        StmtKind::While { condition, body } => (vec![condition], vec![body]),
        StmtKind::Repeat { body, until } => (vec![until], vec![body]),
        _ => (vec![], vec![]),
    }
}

pub fn each_statement<'a>(body: &'a [Stmt], visit: &mut dyn FnMut(&'a Stmt)) {
    for statement in body {
        visit(statement);
        for inner in parts(statement).1 {
            each_statement(inner, visit);
        }
    }
}

/// Visits an expression and, wherever `visit` answers true, those inside it.
pub fn each_expression<'a>(expr: &'a Expr, visit: &mut dyn FnMut(&'a Expr) -> bool) {
    if !visit(expr) {
        return;
    }
    let mut enter = |inner| each_expression(inner, visit);
    match &expr.kind {
        ExprKind::Member(inner, _)
        | ExprKind::Part(inner, ..)
        | ExprKind::Deref(inner)
        | ExprKind::Unary(_, inner)
        | ExprKind::Parenthesised(inner) => enter(inner),
        ExprKind::Index(array, subscripts) => {
            enter(array);
            subscripts.iter().for_each(enter);
        }
        ExprKind::Call(callee, arguments) => {
            enter(callee);
            arguments.iter().filter_map(given).for_each(enter);
        }
        ExprKind::Chain(first, links) => {
            enter(first);
            links.iter().for_each(|link| enter(&link.operand));
        }
        ExprKind::Assign(it) => [&it.target, &it.value].into_iter().for_each(enter),
        _ => {}
    }
}

/// The value of an input, or the target of an output.
pub fn given(argument: &Argument) -> Option<&Expr> {
    match &argument.kind {
        ArgumentKind::Positional(value) => Some(value),
        ArgumentKind::Input { value, .. } => value.as_ref(),
        ArgumentKind::Output { target, .. } => target.as_ref(),
    }
}

/// The callee and the arguments, if the statement is a call. CODESYS 2.3 needs no brackets for one.
pub fn call(statement: &Stmt) -> Option<(&Expr, &[Argument])> {
    let StmtKind::Expr(expr) = &statement.kind else {
        return None;
    };
    Some(match &expr.kind {
        ExprKind::Call(callee, arguments) => (callee, arguments),
        _ => (expr, &[]),
    })
}

/// The name that a path ends in, with any subscripts taken off.
pub fn last_name(expr: &Expr) -> Option<&Name> {
    match &expr.kind {
        ExprKind::Name(name)
        | ExprKind::Local(name)
        | ExprKind::Global(name)
        | ExprKind::Quoted { name, .. }
        | ExprKind::Member(_, name) => Some(name),
        ExprKind::Index(array, _) => last_name(array),
        _ => None,
    }
}

pub fn literal(expr: &Expr) -> Option<&Literal> {
    match &expr.kind {
        ExprKind::Literal(literal) | ExprKind::Typed(_, literal) => Some(literal),
        _ => None,
    }
}

/// FALSE, 0 and their like.
pub fn is_zero(expr: &Expr) -> bool {
    literal(expr).is_some_and(|literal| match literal {
        Literal::Bool(value) => !value,
        Literal::Integer(value) => *value == 0,
        Literal::Real(value) => *value == 0.0,
        Literal::Temporal(_, value) => *value == 0,
        Literal::String(text) => text.is_empty(),
        Literal::WideString(text) => text.is_empty(),
    })
}
