//! A timer that is called only inside a branch. Outside it, the timer keeps its output and its
//! start, so that next time it may run out at once. The same holds of a chart, and of an instance
//! that has either inside it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::code::{Code, Declaration};
use super::instances::Uses;
use super::walk::{call, each_statement, given, is_zero, last_name, literal, parts};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::warnings::TIMER_IN_BRANCH;
use crate::st::syntax::ast::*;

const TIMERS: [&str; 4] = ["TON", "TOF", "TP", "TONR"];
/// Calls are followed so deep, so that the stack holds.
const DEEPEST_CALL: usize = 32;

/// An instance is known by where it is declared, and a chart by its first word.
type Timers = BTreeSet<Span>;

#[derive(Clone, Copy)]
enum Kind {
    Timer,
    Chart,
    /// An instance of the user's block, with one of the above that it calls.
    Holder(Span),
}

struct Called {
    kind: Kind,
    first: Span,
    /// No call could end what it has begun, as with `IN := TRUE`.
    is_always_on: bool,
}

struct Finder<'a> {
    code: &'a Code<'a>,
    called: BTreeMap<Span, Called>,
    /// Called on every way through some body, reset with `IN := FALSE` as a step ends, or left out
    /// by its own setting, as in `IF limit > T#0s`.
    looked_after: HashSet<Span>,
    /// For each routine, what is called on every way through it.
    summaries: HashMap<usize, Timers>,
    /// The actions that their own unit calls. They count as part of their callers.
    inlined: HashSet<usize>,
    depth: usize,
}

/// Where the walk through one routine has come to.
struct Way<'a> {
    unit: &'a Pou,
    /// Of the branches round this point.
    conditions: Vec<&'a Expr>,
    /// Whether the user wrote the innermost of those branches.
    is_written: bool,
    /// What has been called for certain, and what had been at every RETURN so far.
    passed: Vec<Span>,
    before_returns: Option<Timers>,
}

pub fn called_in_branches<'a>(code: &'a Code<'a>, uses: &Uses) -> Vec<Diagnostic> {
    let mut finder = Finder {
        code,
        called: BTreeMap::new(),
        looked_after: HashSet::new(),
        summaries: HashMap::new(),
        inlined: HashSet::new(),
        depth: 0,
    };
    let mut called_from_outside = HashSet::new();
    for (index, routine) in code.routines.iter().enumerate() {
        finder.summary(index);
        each_statement(routine.body, &mut |statement| {
            if let Some((callee, _)) = call(statement)
                && let ExprKind::Member(instance, action) = &callee.kind
                && let Some(name) = last_name(instance)
            {
                let block = code.variable(name).and_then(|it| it.block.as_ref());
                let unit = block.map_or(&*name.text, |block| &block.name);
                called_from_outside.extend(code.routine(unit, &action.text));
            }
        });
    }
    for (index, called) in &finder.summaries {
        if !finder.inlined.contains(index) || called_from_outside.contains(index) {
            finder.looked_after.extend(called);
        }
    }
    let warning = |(declared, called): (&Span, &Called)| {
        let mut places = vec![called.first, *declared];
        let is_known = |it: &&Declaration| uses.all_calls_are_seen(it) && !it.is_temporary;
        let name =
            (code.declarations.get(declared).filter(is_known)).map(|it| &it.variable.name.text);
        let (message, fix) = match called.kind {
            _ if finder.looked_after.contains(declared) => return None,
            Kind::Timer => (
                format!(
                    "the timer `{}` is called only inside a branch, so it is not reset when that branch is left",
                    name?
                ),
                format!("call it on every scan, with the branch's condition in `{}(IN := ...)`", name?),
            ),
            Kind::Chart => (
                "this chart is called only inside a branch, so when that is left its BOOLs stay on and its times run on".into(),
                "name its action in a step, or call it on every scan".into(),
            ),
            Kind::Holder(inner) => {
                places.push(inner);
                let message = format!(
                    "`{}` has a timer or a chart, and is called only inside a branch, so that is not reset when the branch is left",
                    name?
                );
                (message, "call it on every scan, and give it the branch's condition as an input".into())
            }
        };
        code.warning(TIMER_IN_BRANCH, &places, message, &fix)
    };
    finder.called.iter().filter_map(warning).collect()
}

impl<'a> Finder<'a> {
    fn summary(&mut self, index: usize) -> Timers {
        if let Some(known) = self.summaries.get(&index) {
            return known.clone();
        } else if self.depth >= DEEPEST_CALL {
            return Timers::new();
        }
        self.summaries.insert(index, Timers::new());
        let routine = &self.code.routines[index];
        let mut way = Way {
            unit: routine.unit,
            conditions: Vec::new(),
            is_written: true,
            passed: Vec::new(),
            before_returns: None,
        };
        self.depth += 1;
        let mut called = self.always_called(routine.body, &mut way);
        self.depth -= 1;
        if let Some(early) = way.before_returns {
            called.retain(|it| early.contains(it));
        }
        self.summaries.insert(index, called.clone());
        called
    }

    /// The timers that are called on every way to the end of a body.
    fn always_called(&mut self, body: &'a [Stmt], way: &mut Way<'a>) -> Timers {
        let (start, outer, is_written) = (way.passed.len(), way.conditions.len(), way.is_written);
        for statement in body {
            if matches!(statement.kind, StmtKind::Return) && is_written {
                let mut passed = Timers::from_iter(way.passed.iter().copied());
                passed.retain(|it| {
                    way.before_returns
                        .as_ref()
                        .is_none_or(|all| all.contains(it))
                });
                way.before_returns = Some(passed);
            }
            let called = self.called_by(statement, way);
            way.passed.extend(called);
            let (own, mut bodies) = parts(statement);
            way.conditions.extend(own);
            // The labels of a CASE with no ELSE are taken to be all that can occur.
            if let StmtKind::Case { otherwise, .. } = &statement.kind
                && otherwise.is_empty()
            {
                bodies.pop();
            }
            let has_choice = bodies.len() > 1 || matches!(statement.kind, StmtKind::Case { .. });
            if has_choice {
                way.is_written = self.code.is_written_branch(statement);
            }
            let mut inside = Vec::from_iter(bodies.iter().map(|it| self.always_called(it, way)));
            if has_choice && way.is_written {
                let last = inside.pop().filter(|_| !inside.is_empty());
                let is_in_all = |timer: &Span| inside.iter().all(|it| it.contains(timer));
                (way.passed).extend(last.into_iter().flatten().filter(is_in_all));
            } else {
                way.passed.extend(inside.into_iter().flatten());
            }
            way.conditions.truncate(outer);
            way.is_written = is_written;
        }
        way.passed.drain(start..).collect()
    }

    fn called_by(&mut self, statement: &Stmt, way: &Way) -> Timers {
        let Some((callee, arguments)) = call(statement) else {
            return Timers::new();
        };
        if let ExprKind::Name(name) = &callee.kind
            && way.unit.actions.iter().any(|it| it.name.is(&name.text))
            && let Some(index) = self.code.routine(&way.unit.name.text, &name.text)
        {
            self.inlined.insert(index);
            let mut called = self.summary(index);
            // A step's action is left out like any branch, but an input may well end it in time.
            called.retain(|it| way.is_written || !self.called[it].is_always_on);
            return called;
        }
        self.timer_called(callee, arguments, way)
            .into_iter()
            .collect()
    }

    fn timer_called(&mut self, callee: &Expr, arguments: &[Argument], way: &Way) -> Option<Span> {
        let (code, name) = (self.code, last_name(callee)?);
        let is_true = |it: &Expr| matches!(literal(it), Some(Literal::Bool(true)));
        let is_false = |it: &Expr| matches!(literal(it), Some(Literal::Bool(false)));
        // A chart asks this once in each scan. The step that names it also brings it to rest.
        let (declared, kind, is_always_on) = if name.is("__Judge") {
            (callee.span, Kind::Chart, false)
        } else {
            let instance = code.variable(name)?;
            let block = instance.block.as_ref()?;
            let (kind, is_always_on, is_reset) = if block.in_library {
                let stem = block.name.split('_').next()?;
                TIMERS.contains(&stem).then_some(())?;
                let setting =
                    input(arguments, 1, "PT").and_then(|it| code.variable(last_name(it)?));
                let is_optional = matches!((setting, &way.conditions[..]), (Some(setting), [only])
                    if code.mentions(only, setting.declared) > 0);
                let on = input(arguments, 0, "IN");
                (
                    Kind::Timer,
                    on.is_some_and(is_true),
                    is_optional || on.is_some_and(is_zero),
                )
            } else {
                let inside = self.summary(code.routine(&block.name, "")?);
                let is_chart = |it: &Span| matches!(self.called[it].kind, Kind::Chart);
                let is_reset = arguments.iter().filter_map(given).any(is_false);
                (
                    Kind::Holder(*inside.first()?),
                    inside.iter().any(is_chart),
                    is_reset,
                )
            };
            if is_reset {
                self.looked_after.insert(instance.declared);
            }
            (instance.declared, kind, is_always_on)
        };
        let called = self.called.entry(declared).or_insert(Called {
            kind,
            first: callee.span,
            is_always_on,
        });
        called.is_always_on &= is_always_on;
        Some(declared)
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
