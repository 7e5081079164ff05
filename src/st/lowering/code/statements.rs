//! Statements.

use super::jumps::Leave;
use super::{Meaning, Seat};
use crate::diagnostic::codes::statements::{BAD_FOR, ENDLESS_FOR, NO_EFFECT, NOT_A_CONDITION};
use crate::st::fold;
use crate::st::ir::{self, Arm, Expr, Scalar, Stmt, StmtKind, Target};
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::syntax::ast;
use crate::st::types::{Class, Ty};

impl<'a> Lowerer<'_, 'a> {
    /// A list with no labels among its own statements.
    pub fn plain_statements(&mut self, statements: &'a [ast::Stmt]) -> Vec<Stmt> {
        let (outer_site, mut code) = (self.body.site, Vec::new());
        for statement in statements {
            self.body.site = self.site(statement.span);
            self.scoped(|lowerer| {
                lowerer.nested(statement.span, |lowerer| {
                    lowerer.statement(statement, &mut code)
                })
            });
        }
        self.body.site = outer_site;
        code
    }

    fn statement(&mut self, statement: &'a ast::Stmt, out: &mut Vec<Stmt>) -> Option<()> {
        let kind = match &statement.kind {
            ast::StmtKind::Assign(assignment) => return self.assignment(assignment, out),
            ast::StmtKind::Expr(expr) => return self.expression_statement(expr, out),
            ast::StmtKind::If {
                branches,
                otherwise,
            } => self.if_statement(branches, otherwise)?,
            ast::StmtKind::Case {
                selector,
                arms,
                otherwise,
            } => self.case_statement(selector, arms, otherwise, out)?,
            ast::StmtKind::For(header) => return self.for_statement(header, out),
            ast::StmtKind::While { condition, body } => {
                let condition = self.condition(condition);
                let statements = self.loop_body(body);
                let mut body = vec![self.when(fold::not(condition?), StmtKind::Exit)];
                body.extend(statements);
                self.finish_loop(
                    StmtKind::Loop {
                        body,
                        latch: Vec::new(),
                    },
                    out,
                );
                return Some(());
            }
            ast::StmtKind::Repeat { body, until } => {
                let (site, body) = (self.body.site, self.loop_body(body));
                self.body.site = self.site(until.span);
                let until = self.condition(until)?;
                let latch = vec![self.when(until, StmtKind::Exit)];
                self.body.site = site;
                self.finish_loop(StmtKind::Loop { body, latch }, out);
                return Some(());
            }
            ast::StmtKind::Exit => return self.leave(Leave::Exit, statement.span, out),
            ast::StmtKind::Continue => return self.leave(Leave::Continue, statement.span, out),
            ast::StmtKind::Goto(label) => return self.goto(label, out),
            ast::StmtKind::Return => {
                out.extend(self.body.epilogue.iter().cloned());
                StmtKind::Return
            }
            ast::StmtKind::Label(_) => return Some(()),
            ast::StmtKind::Error => return None,
        };
        out.push(self.stmt(kind));
        Some(())
    }

    fn expression_statement(&mut self, expr: &'a ast::Expr, out: &mut Vec<Stmt>) -> Option<()> {
        let outcome = match &expr.kind {
            ast::ExprKind::Call(callee, arguments) => {
                self.call(callee, arguments, None, expr.span)?
            }
            _ => match self.designator(expr)? {
                Meaning::Spot(spot) if !self.types.is_callable(spot.ty) => {
                    return self.idle_statement(Meaning::Spot(spot), expr, out);
                }
                Meaning::Value(value) => {
                    return self.idle_statement(Meaning::Value(value), expr, out);
                }
                callable => self.call_meaning(callable, expr, &[], expr.span)?,
            },
        };
        self.discard(outcome, out);
        Some(())
    }

    fn idle_statement(
        &mut self,
        meaning: Meaning,
        expr: &'a ast::Expr,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let help = match &expr.kind {
            ast::ExprKind::Chain(_, links) if links[0].op == ast::BinaryOp::Equal => {
                "to assign, write `:=`; a single `=` compares"
            }
            _ => "assign it to a variable, or remove it",
        };
        self.report.add(
            NO_EFFECT,
            expr.span,
            format!(
                "the value of `{}` is not used",
                self.report.spell(expr.span)
            ),
            help,
        );
        let value = self.as_value(meaning, expr.span)?;
        self.hold(value, out).map(drop)
    }

    pub fn condition(&mut self, condition: &'a ast::Expr) -> Option<Expr> {
        let value = self.expression(condition, Some(Ty::BOOL))?;
        let class = self.types.class(value.ty);
        if class == Class::Bool
            || (value.ty == Ty::WHOLE_LITERAL && matches!(value.as_integer(), Some(0 | 1)))
        {
            return Some(fold::convert(value.into_scalar()?, Scalar::U8));
        }
        let spelt = self.report.spell(condition.span);
        let message = format!(
            "a condition must be BOOL, but `{spelt}` is {}",
            self.types.name(value.ty)
        );
        let help = match (self.types.first_output(value.ty), &condition.kind) {
            (Some(output), _) => format!("test one of its outputs, as in `{spelt}.{output}`"),
            (_, ast::ExprKind::Chain(..)) => format!("compare it, as in `({spelt}) <> 0`"),
            _ => format!("compare it, as in `{spelt} <> 0`"),
        };
        self.report
            .refuse(NOT_A_CONDITION, condition.span, message, help)
    }

    fn if_statement(
        &mut self,
        branches: &'a [(ast::Expr, Vec<ast::Stmt>)],
        otherwise: &'a [ast::Stmt],
    ) -> Option<StmtKind> {
        let (first_site, mut arms) = (self.body.site, Vec::new());
        for (n, (condition, body)) in branches.iter().enumerate() {
            let site = if n == 0 {
                first_site
            } else {
                self.site(condition.span)
            };
            self.body.site = site;
            let condition = self.scoped(|lowerer| lowerer.condition(condition));
            let body = self.statements(body);
            arms.push(condition.map(|condition| Arm {
                site,
                condition,
                body,
            }));
        }
        self.body.site = first_site;
        let otherwise = self.statements(otherwise);
        let arms = arms.into_iter().collect::<Option<_>>()?;
        Some(StmtKind::If { arms, otherwise })
    }

    fn for_statement(&mut self, header: &'a ast::For, out: &mut Vec<Stmt>) -> Option<()> {
        let counter = self.for_counter(&header.counter, out);
        let ty = counter.as_ref().map_or(Ty::ERROR, |(ty, _)| *ty);
        let start = self.value_for(&header.from, ty, Sink::Target(header.counter.span));
        let end = self.for_bound(&header.to, ty, "the end of a FOR");
        let step = match &header.by {
            Some(by) => self.for_bound(by, ty, "the step of a FOR"),
            None => Some(fold::integer(Scalar::I32, 1)),
        };
        let body = self.loop_body(&header.body);
        let ((_, counter), start, end, step) = (counter?, start?.into_scalar()?, end?, step?);
        if let (Some(by), Some(0)) = (&header.by, fold::as_integer(&step)) {
            return self.report.refuse(
                BAD_FOR,
                by.span,
                "a FOR with a step of 0 never ends",
                "count up with BY 1, or down with BY -1",
            );
        }
        let (lowest, highest) = fold::range_of(start.ty).into_inner();
        if let (Some(end), Some(step)) = (fold::as_integer(&end), fold::as_integer(&step))
            && if step > 0 {
                end > highest + step - 1
            } else {
                end < lowest + step + 1
            }
        {
            let message = format!(
                "`{}` is {}, so it never reaches {end}",
                self.report.spell(header.counter.span),
                self.types.name(ty)
            );
            self.report.add(
                ENDLESS_FOR,
                header.to.span,
                message,
                "give the counter a wider type",
            );
        }
        self.finish_loop(
            StmtKind::For(Box::new(ir::For {
                counter,
                start,
                end,
                step,
                body,
            })),
            out,
        );
        Some(())
    }

    fn for_counter(&mut self, counter: &'a ast::Expr, out: &mut Vec<Stmt>) -> Option<(Ty, Target)> {
        let spot = self.variable(counter)?;
        let spot = self.writable(spot)?;
        let spot = self.pin_spot(spot, out);
        if spot.view.is_some() {
            return self.place_of(spot).and(None);
        }
        match (self.types.class(spot.ty), spot.seat) {
            (Class::Integer, Seat::Local(local)) => Some((spot.ty, Target::Local(local))),
            (Class::Integer, Seat::Memory(place)) => Some((spot.ty, Target::Memory(place))),
            _ => {
                let message = format!(
                    "`{}` is {}, but a FOR counts in an integer variable",
                    self.report.spell(counter.span),
                    self.types.name(spot.ty)
                );
                self.report.refuse(
                    BAD_FOR,
                    counter.span,
                    message,
                    "declare the counter as INT or DINT, or use WHILE",
                )
            }
        }
    }

    fn for_bound(&mut self, bound: &'a ast::Expr, counter: Ty, role: &str) -> Option<Expr> {
        let value = self.expression(bound, Some(counter))?;
        let value = self.integer_value(value, role)?;
        self.concrete(value, Some(Ty::DINT)).into_scalar()
    }
}
