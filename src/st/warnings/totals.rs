//! A total that is summed in a REAL, which drops an addition that is small beside it.

use std::collections::{BTreeMap, HashSet};

use super::code::Code;
use super::place::declared_on_the_way;
use super::walk::{is_zero, last_name, parts};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::warnings::TOTAL_IN_REAL;
use crate::image::Elementary;
use crate::st::syntax::ast::*;

/// Variables are known by where they are declared.
struct Finder<'a> {
    code: &'a Code<'a>,
    /// The target of the first addition to each.
    additions: BTreeMap<Span, &'a Expr>,
    /// Those that are also filtered, limited, wound back, or summed afresh in each scan.
    no_totals: HashSet<Span>,
    /// Those that are certainly zero at this point.
    zeroed: Vec<Span>,
    /// Of the IFs round this point.
    conditions: Vec<&'a Expr>,
}

pub fn summed_in_reals<'a>(code: &'a Code<'a>) -> Vec<Diagnostic> {
    let mut finder = Finder {
        code,
        additions: BTreeMap::new(),
        no_totals: HashSet::new(),
        zeroed: Vec::new(),
        conditions: Vec::new(),
    };
    for routine in &code.routines {
        finder.body(routine.body);
    }
    let warning = |(declared, target): (&Span, &&Expr)| {
        let on_the_way = declared_on_the_way(code, target);
        let outermost = code.declarations.get(on_the_way.last()?)?;
        if outermost.is_temporary || finder.no_totals.contains(declared) {
            return None;
        }
        let name = &last_name(target)?.text;
        let message = format!(
            "`{name}` is a total in a REAL, which has 7 digits, so small additions get lost as it grows"
        );
        let places = [&[target.span], &on_the_way[..]].concat();
        let fix = "make it an LREAL, or use the library's Totaliser";
        code.warning(TOTAL_IN_REAL, &places, message, fix)
    };
    finder.additions.iter().filter_map(warning).collect()
}

impl<'a> Finder<'a> {
    fn body(&mut self, body: &'a [Stmt]) {
        let (zeroed, conditions) = (self.zeroed.len(), self.conditions.len());
        for statement in body {
            if let StmtKind::Assign(assignment) = &statement.kind {
                self.assignment(assignment);
            }
            let (own, bodies) = parts(statement);
            self.conditions.extend(own);
            bodies.into_iter().for_each(|inner| self.body(inner));
            self.conditions.truncate(conditions);
        }
        self.zeroed.truncate(zeroed);
    }

    fn assignment(&mut self, Assignment { target, op, value }: &'a Assignment) {
        let variable = last_name(target).and_then(|name| self.code.variable(name));
        let Some(variable) = variable.filter(|it| it.elementary == Some(Elementary::Real)) else {
            return;
        };
        let total = variable.declared;
        let is_added_to = match op {
            AssignOp::Compound(BinaryOp::Add) => self.code.mentions(value, total) == 0,
            AssignOp::Plain => {
                self.code.mentions(value, total) == 1 && self.is_sum_with(value, target)
            }
            _ => false,
        };
        let is_tested = || {
            self.conditions
                .iter()
                .any(|it| self.code.mentions(it, total) > 0)
        };
        if is_added_to && !self.zeroed.contains(&total) && !is_tested() {
            self.additions.entry(total).or_insert(target);
        } else if *op == AssignOp::Plain && is_zero(value) && !is_tested() {
            self.zeroed.push(total);
        } else {
            self.no_totals.insert(total);
        }
    }

    /// Whether `value` only adds, and one of its terms is `target`.
    fn is_sum_with(&self, value: &Expr, target: &Expr) -> bool {
        let place = |expr| super::place::of(self.code, expr, 0);
        let is_target = |term| place(term).is_some_and(|it| Some(it) == place(target));
        match &value.kind {
            ExprKind::Parenthesised(inner) => self.is_sum_with(inner, target),
            ExprKind::Chain(first, links) => {
                links.iter().all(|link| link.op == BinaryOp::Add)
                    && (is_target(first) || links.iter().any(|link| is_target(&link.operand)))
            }
            _ => false,
        }
    }
}
