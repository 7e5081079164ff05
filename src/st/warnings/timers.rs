//! A timer that is called only inside a branch. Outside it, the timer keeps its output and its
//! start, so that next time it may run out at once.

use std::collections::{BTreeMap, HashSet};

use super::code::Code;
use super::instances::Uses;
use super::walk::{call, is_zero, last_name, parts};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::warnings::TIMER_IN_BRANCH;
use crate::st::syntax::ast::*;

const TIMERS: [&str; 4] = ["TON", "TOF", "TP", "TONR"];

struct Finder<'a> {
    code: &'a Code<'a>,
    /// Each timer's first call, by where the timer is declared.
    first_calls: BTreeMap<Span, Span>,
    /// Called on every way through some body, or reset with `IN := FALSE` as a step ends.
    looked_after: HashSet<Span>,
}

pub fn called_in_branches(code: &Code, uses: &Uses) -> Vec<Diagnostic> {
    let mut finder = Finder {
        code,
        first_calls: BTreeMap::new(),
        looked_after: HashSet::new(),
    };
    for routine in &code.routines {
        let called = finder.always_called(routine.body);
        finder.looked_after.extend(called);
    }
    let warning = |(declared, &call): (&Span, &Span)| {
        let declaration = code.declarations.get(declared)?;
        let is_known = uses.all_calls_are_seen(declaration) && !declaration.is_temporary;
        if !is_known || finder.looked_after.contains(declared) {
            return None;
        }
        let name = &declaration.variable.name.text;
        let message = format!(
            "the timer `{name}` is called only inside a branch, so it is not reset when that branch is left"
        );
        let fix =
            format!("call it on every scan, with the branch's condition in `{name}(IN := ...)`");
        code.warning(TIMER_IN_BRANCH, &[call, *declared], message, &fix)
    };
    finder.first_calls.iter().filter_map(warning).collect()
}

impl Finder<'_> {
    /// The timers that are called on every way through a body.
    fn always_called(&mut self, body: &[Stmt]) -> HashSet<Span> {
        let mut called = HashSet::new();
        for statement in body {
            called.extend(self.timer_called_by(statement));
            let mut bodies = parts(statement).1;
            // The labels of a CASE with no ELSE are taken to be all that can occur.
            if let StmtKind::Case { otherwise, .. } = &statement.kind
                && otherwise.is_empty()
            {
                bodies.pop();
            }
            let has_choice = bodies.len() > 1 || matches!(statement.kind, StmtKind::Case { .. });
            let mut inside: Vec<_> = bodies.iter().map(|it| self.always_called(it)).collect();
            if has_choice && self.code.is_written_branch(statement) {
                let last = inside
                    .pop()
                    .filter(|_| !inside.is_empty())
                    .unwrap_or_default();
                let is_in_all = |timer: &Span| inside.iter().all(|it| it.contains(timer));
                called.extend(last.into_iter().filter(is_in_all));
            } else {
                called.extend(inside.into_iter().flatten());
            }
        }
        called
    }

    fn timer_called_by(&mut self, statement: &Stmt) -> Option<Span> {
        let (callee, arguments) = call(statement)?;
        let timer = self.code.variable(last_name(callee)?)?;
        let block = timer.block.as_ref().filter(|block| block.in_library)?;
        TIMERS
            .iter()
            .find(|name| block.name.split('_').next() == Some(**name))?;
        let resets = arguments
            .iter()
            .enumerate()
            .any(|(index, it)| match &it.kind {
                ArgumentKind::Positional(value) => index == 0 && is_zero(value),
                ArgumentKind::Input { name, value } => {
                    name.is("IN") && value.as_ref().is_some_and(is_zero)
                }
                ArgumentKind::Output { .. } => false,
            });
        if resets {
            self.looked_after.insert(timer.declared);
        }
        self.first_calls
            .entry(timer.declared)
            .or_insert(callee.span);
        Some(timer.declared)
    }
}
