//! Gathers, for each action, the steps that name it, and works out what kind of action it is.

use std::collections::{HashMap, HashSet};

use super::flags::Flags;
use super::{Association, Chart, Qualifier, Rules, STATE};
use crate::diagnostic::codes::syntax::{BAD_CHART, NEVER_RESET};
use crate::image::{CHART_ACTION, Elementary};
use crate::st::syntax::ast::*;
use crate::st::syntax::build::{Builder, holds, key, root};
use crate::st::syntax::problems::Problems;

/// In the order in which they run.
pub struct Actions<'a>(pub Vec<Control<'a>>);

pub struct Control<'a> {
    pub first: &'a Association,
    /// Each with its step.
    pub uses: Vec<(usize, &'a Association)>,
    pub kind: Kind,
    /// Whether it must remember anything from scan to scan.
    pub has_state: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Code,
    /// A BOOL that nothing else can write. It follows the action in every scan.
    Own,
    /// A BOOL that other code may write too. The chart only switches it on and off.
    Shared,
}

impl Qualifier {
    pub fn is_stored(&self) -> bool {
        self.lasts_until_reset() || matches!(self, Self::StoredLimited(_))
    }

    fn lasts_until_reset(&self) -> bool {
        matches!(
            self,
            Self::Set | Self::StoredDelayed(_) | Self::DelayedStored(_)
        )
    }

    pub fn is_reset(&self) -> bool {
        matches!(self, Self::Reset)
    }

    fn is_direct(&self) -> bool {
        matches!(
            self,
            Self::EntryAction | Self::StepAction | Self::ExitAction
        )
    }
}

impl Control<'_> {
    pub fn steps(&self, counts: impl Fn(&Qualifier) -> bool) -> Vec<usize> {
        let uses = self.uses.iter().filter(|(_, it)| counts(&it.qualifier));
        uses.map(|&(step, _)| step).collect()
    }

    /// The name of its variable, in the chart whose own is `chart`. A reload goes by this name to
    /// find a BOOL that no chart drives any more.
    pub fn state(&self, chart: &str) -> String {
        let owner = chart.strip_prefix(STATE).unwrap_or_default();
        format!("_{owner}{CHART_ACTION}{}", self.first.path)
    }
}

impl<'a> Actions<'a> {
    pub fn of(
        chart: &'a Chart,
        rules: Rules,
        flags: &Flags,
        pou: &Pou,
        problems: &mut Problems,
    ) -> Option<Self> {
        let (mut controls, mut positions) = (Vec::new(), HashMap::new());
        let (written, mut is_sound) = (written_in(bodies_of(pou)), true);
        for (index, step) in chart.steps.iter().enumerate() {
            for first in (step.associations.iter()).filter(|it| !it.qualifier.is_direct()) {
                let position = *positions.entry(key(&first.path)).or_insert_with(|| {
                    let kind = kind_of(first, pou, &written, problems);
                    let kind = kind.map(|kind| match kind {
                        Kind::Own if !chart.is_alone => Kind::Shared,
                        kind => kind,
                    });
                    is_sound &= kind.is_some();
                    controls.push(Control {
                        first,
                        uses: Vec::new(),
                        kind: kind.unwrap_or(Kind::Shared),
                        has_state: kind != Some(Kind::Code)
                            || rules.final_scan
                            || chart.state_of(first).is_some(),
                    });
                    controls.len() - 1
                });
                let control = &mut controls[position];
                control.uses.push((index, first));
                control.has_state |= first.qualifier.is_stored() || first.qualifier.is_reset();
            }
        }
        if !flags.can_reset() && !chart.damaged {
            for control in &controls {
                warn_if_never_reset(control, problems);
            }
        }
        if rules.as_codesys {
            controls.sort_by_cached_key(|control| key(&control.first.path));
        }
        is_sound.then_some(Self(controls))
    }

    pub fn with_state(&self) -> impl Iterator<Item = &Control<'a>> {
        self.0.iter().filter(|control| control.has_state)
    }

    pub fn declarations(&self, chart: &str) -> Vec<Variable> {
        let declare = |control: &Control| {
            let at = Builder(control.first.span);
            at.declare(at.name(&control.state(chart)), "__SfcAction")
        };
        self.with_state().map(declare).collect()
    }
}

fn kind_of(
    association: &Association,
    pou: &Pou,
    written: &HashSet<String>,
    problems: &mut Problems,
) -> Option<Kind> {
    let Association { action, path, .. } = association;
    let actions = pou.actions.iter().map(|action| &action.name);
    let mut routines = actions.chain(pou.methods.iter().map(|method| &method.name));
    if association.is_surely_code || routines.any(|name| name.is(path)) {
        return Some(Kind::Code);
    }
    let declared = root(action).and_then(|name| {
        pou.sections.iter().find_map(|section| {
            let mut variables = section.variables.iter();
            Some((section.kind, variables.find(|it| it.name.is(&name.text))?))
        })
    });
    let Some((section, variable)) = declared else {
        return Some(Kind::Shared);
    };
    if let TypeKind::Named(ty) = &variable.ty.kind
        && variable.name.is(path)
        && Elementary::named(&ty.name.text).is_some_and(|ty| ty != Elementary::Bool)
    {
        let message = format!("`{path}` is {ty}, but a step can only switch a BOOL");
        let help = "give it its value in an ACTION, and name that here";
        problems.add(BAD_CHART, action.span, message, help);
        return None;
    }
    let is_own = matches!(section, SectionKind::Local | SectionKind::Output)
        && !written.contains(&key(&variable.name.text));
    Some(if is_own { Kind::Own } else { Kind::Shared })
}

fn warn_if_never_reset(control: &Control, problems: &mut Problems) {
    let mut uses = control.uses.iter().map(|(_, association)| association);
    if let Some(setter) = uses.find(|it| it.qualifier.lasts_until_reset())
        && control.kind == Kind::Own
        && control.steps(Qualifier::is_reset).is_empty()
    {
        let path = &setter.path;
        let message = format!("`{path}` is stored here, and no step ever switches it off");
        let help = format!("add `{path}(R);` to a later step, or use N");
        problems.add(NEVER_RESET, setter.span, message, &help);
    }
}

/// All of a unit's code that can assign to its variables.
fn bodies_of(pou: &Pou) -> impl Iterator<Item = &Body> {
    let actions = pou.actions.iter().map(|action| &action.body);
    let setters = pou.properties.iter().flat_map(|property| &property.set);
    (actions.chain(pou.methods.iter().map(|method| &method.body)))
        .chain(setters.map(|setter| &setter.body))
        .chain([&pou.body])
}

/// The variables that some code assigns to.
pub fn written_in<'a>(bodies: impl Iterator<Item = &'a Body>) -> HashSet<String> {
    let mut written = HashSet::new();
    for body in bodies {
        if let Body::Statements(statements) = body {
            add_written(statements, &mut written);
        }
    }
    written
}

fn add_written(statements: &[Stmt], written: &mut HashSet<String>) {
    for statement in statements {
        let mut note = |target: &Expr| written.extend(root(target).map(|name| key(&name.text)));
        let (value, bodies) = match &statement.kind {
            StmtKind::Assign(assignment) => {
                note(&assignment.target);
                (Some(&assignment.value), Vec::new())
            }
            StmtKind::Expr(call) => (Some(call), Vec::new()),
            StmtKind::If {
                branches,
                otherwise,
            } => (
                None,
                branches.iter().map(|it| &it.1).chain([otherwise]).collect(),
            ),
            StmtKind::Case {
                arms, otherwise, ..
            } => (
                None,
                arms.iter().map(|it| &it.body).chain([otherwise]).collect(),
            ),
            StmtKind::For(header) => (None, vec![&header.body]),
            StmtKind::While { body, .. } | StmtKind::Repeat { body, .. } => (None, vec![body]),
            _ => continue,
        };
        if let Some(value) = value {
            holds(value, &mut |expr| {
                match &expr.kind {
                    ExprKind::Assign(assignment) => note(&assignment.target),
                    ExprKind::Call(_, arguments) => {
                        arguments.iter().filter_map(output).for_each(&mut note);
                    }
                    _ => {}
                }
                false
            });
        }
        for body in bodies {
            add_written(body, written);
        }
    }
}

fn output(argument: &Argument) -> Option<&Expr> {
    match &argument.kind {
        ArgumentKind::Output { target, .. } => target.as_ref(),
        _ => None,
    }
}
