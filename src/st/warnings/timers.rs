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
    /// Called on every way through some body, reset with `IN := FALSE` as a step ends, or left out
    /// by its own setting, as in `IF limit > T#0s`.
    looked_after: HashSet<Span>,
    /// Of the branches round this point.
    conditions: Vec<&'a Expr>,
}

pub fn called_in_branches<'a>(code: &'a Code<'a>, uses: &Uses) -> Vec<Diagnostic> {
    let mut finder = Finder {
        code,
        first_calls: BTreeMap::new(),
        looked_after: HashSet::new(),
        conditions: Vec::new(),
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

impl<'a> Finder<'a> {
    /// The timers that are called on every way through a body.
    fn always_called(&mut self, body: &'a [Stmt]) -> HashSet<Span> {
        let (mut called, outer) = (HashSet::new(), self.conditions.len());
        for statement in body {
            called.extend(self.timer_called_by(statement));
            let (own, mut bodies) = parts(statement);
            self.conditions.extend(own);
            // The labels of a CASE with no ELSE are taken to be all that can occur.
            if let StmtKind::Case { otherwise, .. } = &statement.kind
                && otherwise.is_empty()
            {
                bodies.pop();
            }
            let has_choice = bodies.len() > 1 || matches!(statement.kind, StmtKind::Case { .. });
            let mut inside: Vec<_> = bodies.iter().map(|it| self.always_called(it)).collect();
            self.conditions.truncate(outer);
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
        let setting = input(arguments, 1, "PT").and_then(|it| self.code.variable(last_name(it)?));
        let is_optional = match (setting, &self.conditions[..]) {
            (Some(setting), [only]) => self.code.mentions(only, setting.declared) > 0,
            _ => false,
        };
        if is_optional || input(arguments, 0, "IN").is_some_and(is_zero) {
            self.looked_after.insert(timer.declared);
        }
        self.first_calls
            .entry(timer.declared)
            .or_insert(callee.span);
        Some(timer.declared)
    }
}

/// The value that a call gives a pin, by its place or by its name.
fn input<'a>(arguments: &'a [Argument], place: usize, pin: &str) -> Option<&'a Expr> {
    let mut numbered = arguments.iter().enumerate();
    numbered.find_map(|(number, argument)| match &argument.kind {
        ArgumentKind::Positional(value) if number == place => Some(value),
        ArgumentKind::Input { name, value } if name.is(pin) => value.as_ref(),
        _ => None,
    })
}
