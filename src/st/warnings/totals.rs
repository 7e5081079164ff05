//! A total that is summed in a REAL, which drops an addition that is small beside it.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::code::Code;
use super::place::declared_on_the_way;
use super::walk::{each_expression, given, is_zero, last_name, parts};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::warnings::TOTAL_IN_REAL;
use crate::image::Elementary;
use crate::st::syntax::ast::*;

/// So many boxes and terms are followed for one assignment.
const MOST_STEPS: usize = 64;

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
    /// What a drawing has last put in each of its hidden variables.
    wires: HashMap<&'a str, &'a Expr>,
}

pub fn summed_in_reals<'a>(code: &'a Code<'a>) -> Vec<Diagnostic> {
    let mut finder = Finder {
        code,
        additions: BTreeMap::new(),
        no_totals: HashSet::new(),
        zeroed: Vec::new(),
        conditions: Vec::new(),
        wires: HashMap::new(),
    };
    for routine in &code.routines {
        finder.wires.clear();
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
        if let ExprKind::Name(name) = &target.kind
            && name.text.starts_with("__")
        {
            self.wires.insert(&name.text, value);
        }
        let variable = last_name(target).and_then(|name| self.code.variable(name));
        let Some(variable) = variable.filter(|it| it.elementary == Some(Elementary::Real)) else {
            return;
        };
        let total = variable.declared;
        let place = |expr| super::place::of(self.code, expr, 0);
        let is_target = |term: &&'a Expr| place(term).is_some_and(|it| Some(it) == place(target));
        let (terms, mentions) = (self.terms(value), self.mentions(value, total));
        let is_added_to = match op {
            AssignOp::Compound(BinaryOp::Add) => mentions == 0,
            AssignOp::Plain => mentions == 1 && terms.len() > 1 && terms.iter().any(is_target),
            _ => false,
        };
        let is_zeroed = *op == AssignOp::Plain && mentions == 0 && terms.into_iter().all(is_zero);
        let is_tested = (self.conditions.iter()).any(|it| self.mentions(it, total) > 0);
        if is_added_to && !self.zeroed.contains(&total) && !is_tested {
            self.additions.entry(total).or_insert(target);
        } else if is_zeroed && !is_tested {
            self.zeroed.push(total);
        } else {
            self.no_totals.insert(total);
        }
    }

    fn wire(&self, expr: &Expr) -> Option<&'a Expr> {
        match &expr.kind {
            ExprKind::Name(name) => self.wires.get(&*name.text).copied(),
            _ => None,
        }
    }

    /// How often an expression names a variable, itself or by the wires that it reads.
    fn mentions(&self, expr: &'a Expr, declared: Span) -> usize {
        let (mut waiting, mut count) = (vec![expr], 0);
        for _ in 0..MOST_STEPS {
            let Some(next) = waiting.pop() else { break };
            count += self.code.mentions(next, declared);
            each_expression(next, &mut |inner| {
                waiting.extend(self.wire(inner));
                true
            });
        }
        count
    }

    /// What is added up in an expression, by `+` or by ADD. That is itself if it is no sum.
    fn terms(&self, sum: &'a Expr) -> Vec<&'a Expr> {
        let is_term = |argument: &&Argument| match &argument.kind {
            ArgumentKind::Positional(_) => true,
            ArgumentKind::Input { name, .. } => !name.is("EN"),
            ArgumentKind::Output { .. } => false,
        };
        let only_adds = |callee: &Expr| {
            matches!(&callee.kind, ExprKind::Name(name)
                if ["ADD", "ADD_REAL", "MOVE"].iter().any(|it| name.is(it)))
        };
        let (mut waiting, mut terms) = (vec![sum], Vec::new());
        for _ in 0..MOST_STEPS {
            let Some(next) = waiting.pop() else { break };
            match &next.kind {
                _ if let Some(source) = self.wire(next) => waiting.push(source),
                ExprKind::Parenthesised(inner) => waiting.push(inner),
                ExprKind::Chain(first, links) if links.iter().all(|it| it.op == BinaryOp::Add) => {
                    waiting.push(first);
                    waiting.extend(links.iter().map(|link| &link.operand));
                }
                ExprKind::Call(callee, arguments) if only_adds(callee) => {
                    waiting.extend(arguments.iter().filter(is_term).filter_map(given));
                }
                _ => terms.push(next),
            }
        }
        terms.append(&mut waiting);
        terms
    }
}
