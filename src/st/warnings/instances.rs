//! An instance that is never called.

use std::collections::{HashMap, HashSet};

use super::code::{Code, Declaration};
use super::walk::{call, each_expression, each_statement, last_name, parts};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::calls::NEVER_CALLED;
use crate::sorting::Ordered;
use crate::st::syntax::ast::*;

#[derive(Default)]
struct Use {
    is_called: bool,
    /// It is passed, pointed at, given to a task or has a method called, so anything may happen.
    escapes: bool,
    has_pin_used: bool,
    first_output_read: Option<Span>,
}

/// What users' code does with each instance, by where that is declared.
pub struct Uses(HashMap<Span, Use>);

impl Uses {
    pub fn new(code: &Code) -> Self {
        let mut uses: HashMap<Span, Use> = HashMap::new();
        let mut understood = HashSet::new();
        let mut note = |instance: &Expr, change: &dyn Fn(&mut Use)| {
            let found = last_name(instance).and_then(|it| Some((it.span, code.variable(it)?)));
            if let Some((name, variable)) = found.filter(|(_, it)| it.block.is_some()) {
                understood.insert(name);
                change(uses.entry(variable.declared).or_default());
            }
        };
        let mut read = |statement| {
            if let Some((callee, _)) = call(statement) {
                note(callee, &|it| it.is_called = true);
            }
            for expr in parts(statement).0 {
                each_expression(expr, &mut |expr| {
                    if let ExprKind::Member(instance, name) = &expr.kind
                        && let Some(pin) = code.variable(name).filter(|it| it.block.is_none())
                    {
                        let read = (pin.section == SectionKind::Output).then_some(expr.span);
                        note(instance, &|it| {
                            it.has_pin_used = true;
                            it.first_output_read = it.first_output_read.or(read);
                        });
                    }
                    true
                });
            }
        };
        for routine in &code.routines {
            each_statement(routine.body, &mut read);
        }
        for (name, variable) in code.variables.uses().filter(|(_, it)| it.block.is_some()) {
            if !understood.contains(&name) && !code.declarations.contains_key(&name) {
                uses.entry(variable.declared).or_default().escapes = true;
            }
        }
        Self(uses)
    }

    /// Whether every call of it is a statement that names it.
    pub fn all_calls_are_seen(&self, declaration: &Declaration) -> bool {
        use SectionKind::*;
        let name = &declaration.variable.name;
        let is_given = |it: &VarSection| matches!(it.kind, Input | InOut | External);
        !declaration.section.is_some_and(is_given)
            && self.0.get(&name.span).is_none_or(|it| !it.escapes)
    }

    pub fn never_called(&self, code: &Code) -> Vec<Diagnostic> {
        let mut found: Vec<_> = (code.declarations.iter())
            .filter(|(_, declaration)| self.all_calls_are_seen(declaration))
            .filter_map(|(name, declaration)| Some((name, self.warning(code, declaration)?)))
            .collect();
        found.order_by_key(|(name, _)| **name);
        found.into_iter().map(|(_, warning)| warning).collect()
    }

    fn warning(&self, code: &Code, declaration: &Declaration) -> Option<Diagnostic> {
        let Name { text: name, span } = &declaration.variable.name;
        let block = code.variables.named(*span)?.block.as_ref()?;
        let unused = Use::default();
        let uses = self.0.get(span).unwrap_or(&unused);
        if uses.is_called || code.have_tasks.iter().any(|it| it.is(name)) {
            return None;
        }
        if let Some(read) = uses.first_output_read {
            let spelt = code.sources.text(read);
            let callee = spelt.rsplit_once('.').map(|(instance, _)| instance.trim());
            // In a chart, the place is an element of the drawing.
            let (spelt, callee) = match callee.filter(|_| !spelt.starts_with('<')) {
                Some(callee) => (format!("`{spelt}`"), callee),
                None => ("its output".to_owned(), &**name),
            };
            let message = format!("`{name}` is never called, so {spelt} never changes");
            let fix = format!(
                "call it on every scan, as in `{callee}(...);`, before reading its outputs"
            );
            return code.warning(NEVER_CALLED, &[read, *span], message, &fix);
        }
        // A block with no body is used as a struct is, and a struct's type may serve no variable.
        let has_body = block.in_library
            || code
                .routine(&block.name, "")
                .is_some_and(|index| !code.routines[index].body.is_empty());
        if !has_body || declaration.section.is_none() && !uses.has_pin_used {
            return None;
        }
        let message = format!(
            "`{name}` is never called, so this {} does nothing",
            block.name
        );
        let fix = format!("call it on every scan, as in `{name}(...);`, or remove it");
        code.warning(NEVER_CALLED, &[*span], message, &fix)
    }
}
