//! CASE, on integers and on strings.

use std::collections::{BTreeMap, HashSet};

use super::Value;
use crate::diagnostic::codes::statements::{BAD_CASE, DEAD_LABEL};
use crate::st::fold;
use crate::st::ir::{Arm, BinaryOp, Case, Comparison, Expr, Stmt, StmtKind, TextKind};
use crate::st::layout::Probe;
use crate::st::lowering::Lowerer;
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast;
use crate::st::types::{Class, Ty};

impl<'a> Lowerer<'_, 'a> {
    pub(super) fn case_statement(
        &mut self,
        selector: &'a ast::Expr,
        arms: &'a [ast::CaseArm],
        otherwise: &'a [ast::Stmt],
        out: &mut Vec<Stmt>,
    ) -> Option<StmtKind> {
        let selector = self.expression(selector, Some(Ty::DINT)).and_then(|value| {
            if matches!(
                self.types.class(value.ty),
                Class::Integer | Class::Char | Class::Bool | Class::Text
            ) {
                return Some(self.concrete(value, None));
            }
            let message = format!(
                "CASE cannot select on `{}`, which is {}",
                self.report.spell(value.span),
                self.types.name(value.ty)
            );
            self.report.refuse(
                BAD_CASE,
                value.span,
                message,
                "CASE is for integers, enums, characters and strings; use IF and ELSIF",
            )
        });
        if let Some(text) = selector
            .as_ref()
            .filter(|it| self.types.class(it.ty) == Class::Text)
        {
            return self.text_case(text.clone(), arms, otherwise, out);
        }
        let (mut cases, mut taken) = (Vec::new(), BTreeMap::new());
        for arm in arms {
            let labels = arm
                .labels
                .iter()
                .filter_map(|label| self.case_label(label, selector.as_ref()?.ty, &mut taken));
            let ranges = labels.collect();
            cases.push(Case {
                ranges,
                body: self.statements(&arm.body),
            });
        }
        let otherwise = self.statements(otherwise);
        let selector = selector?.into_scalar()?;
        Some(StmtKind::Switch {
            selector,
            cases,
            otherwise,
        })
    }

    /// `taken` maps the start of each earlier range to its end.
    fn case_label(
        &mut self,
        label: &'a ast::CaseLabel,
        ty: Ty,
        taken: &mut BTreeMap<i128, i128>,
    ) -> Option<std::ops::RangeInclusive<i128>> {
        let scope = self.body.scope;
        let low = self.constant_integer(&label.low, scope, Some(ty))?;
        let (high, span) = match &label.high {
            Some(high) => (
                self.constant_integer(high, scope, Some(ty))?,
                label.low.span.to(high.span),
            ),
            None => (low, label.low.span),
        };
        if low > high {
            let message = format!("the range {low}..{high} is empty");
            return self
                .report
                .refuse(BAD_CASE, span, message, "write the lower bound first");
        }
        if taken
            .range(..=high)
            .next_back()
            .is_some_and(|(_, &end)| end >= low)
        {
            self.warn_of_dead_label(span);
        } else {
            taken.insert(low, high);
        }
        Some(low..=high)
    }

    fn warn_of_dead_label(&self, span: Span) {
        let spelt = self.report.spell(span);
        let message = format!("`{spelt}` overlaps an earlier label, which takes its values");
        let help = "only the first branch that matches runs; give each value once";
        self.report.add(DEAD_LABEL, span, message, help);
    }

    /// The selector is evaluated once, into `out`, and is then compared with each label in turn.
    fn text_case(
        &mut self,
        selector: Value,
        arms: &'a [ast::CaseArm],
        otherwise: &'a [ast::Stmt],
        out: &mut Vec<Stmt>,
    ) -> Option<StmtKind> {
        let (selector, site) = (self.hold(selector, out)?, self.body.site);
        let (mut tested, mut taken) = (Vec::new(), HashSet::new());
        for arm in arms {
            let labels = arm.labels.iter();
            let tests = labels.filter_map(|label| self.text_test(label, &selector, &mut taken));
            let condition = fold::joined(BinaryOp::OrElse, tests.collect());
            let body = self.statements(&arm.body);
            tested.extend(condition.map(|condition| Arm {
                site,
                condition,
                body,
            }));
        }
        let otherwise = self.statements(otherwise);
        Some(StmtKind::If {
            arms: tested,
            otherwise,
        })
    }

    fn text_test(
        &mut self,
        label: &'a ast::CaseLabel,
        selector: &Value,
        taken: &mut HashSet<Vec<u8>>,
    ) -> Option<Expr> {
        let low = self.text_label(&label.low, selector.ty)?;
        let Some(high) = &label.high else {
            if let TextKind::Literal(bytes) = low.clone().into_text()?.kind
                && !taken.insert(bytes)
            {
                self.warn_of_dead_label(low.span);
            }
            return self.compare(Comparison::Equal, selector.clone(), low);
        };
        let high = self.text_label(high, selector.ty)?;
        let from = self.compare(Comparison::GreaterOrEqual, selector.clone(), low)?;
        let to = self.compare(Comparison::LessOrEqual, selector.clone(), high)?;
        Some(fold::binary(BinaryOp::AndThen, from, to))
    }

    fn text_label(&mut self, label: &'a ast::Expr, ty: Ty) -> Option<Value> {
        let sink = Sink::Role("the selector");
        match self.probe(self.body.scope, |lowerer| {
            lowerer.value_for(label, ty, sink)
        }) {
            Probe::Constant(value) => Some(value),
            Probe::Variable => self.report.refuse_variable_value(label.span),
            Probe::Failed => None,
        }
    }
}
