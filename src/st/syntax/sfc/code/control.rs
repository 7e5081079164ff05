//! The standard's action control: from the qualifiers of an action to whether it is on.

use super::Generator;
use crate::st::syntax::ast::*;
use crate::st::syntax::build::Builder;
use crate::st::syntax::sfc::actions::{Control, Kind};
use crate::st::syntax::sfc::{Association, Qualifier};

/// What the steps ask of one action. Any condition of a list is enough.
#[derive(Default)]
struct Demands {
    on: Vec<Expr>,
    set: Vec<Expr>,
    reset: Vec<Expr>,
    entering: Vec<Expr>,
    leaving: Vec<Expr>,
}

impl Generator<'_> {
    /// What ends runs before what goes on, so that the step which is entered has the last word.
    pub(super) fn run_actions(&self, code: &mut Vec<Stmt>) {
        self.run_step_actions(code);
        let (mut writes, mut ending, mut running) = (Vec::new(), Vec::new(), Vec::new());
        for control in &self.actions.0 {
            let (at, state) = (Builder(control.first.span), control.state(self.state));
            let action = || control.first.action.clone();
            let mut demands = self.demands(control, code);
            if control.kind != Kind::Code {
                demands.on.append(&mut demands.entering);
                demands.on.append(&mut demands.leaving);
            }
            if control.has_state {
                let inputs = [demands.on, demands.set, demands.reset].map(|it| at.any(it));
                let inputs = inputs.into_iter().chain([self.own("__elapsed")]);
                code.push(at.run(at.path(&state, "__Update"), inputs.collect()));
                demands.on = vec![at.path(&state, "Q")];
            }
            match control.kind {
                Kind::Own => writes.push(at.assign(action(), at.any(demands.on))),
                Kind::Shared => self.switch(control, &mut writes),
                Kind::Code if let Some(rest) = self.rest_of(control.first) => {
                    let runs = [demands.on, demands.entering, demands.leaving].concat();
                    let (runs, ran) = (at.any(runs), at.path(&state, "__ran"));
                    let ends = at.all(vec![ran.clone(), at.negation(runs.clone())]);
                    code.extend([at.when(ends, rest), at.assign(ran.clone(), runs)]);
                    running.push(at.when(ran, vec![at.run(action(), Vec::new())]));
                }
                Kind::Code => {
                    demands.on.append(&mut demands.entering);
                    let (runs, run) = (at.any(demands.on), at.run(action(), Vec::new()));
                    if self.rules.final_scan {
                        demands.leaving.push(at.path(&state, "__hasEnded"));
                    }
                    if !demands.leaving.is_empty() {
                        let only_ends = vec![at.any(demands.leaving), at.negation(runs.clone())];
                        ending.push(at.when(at.all(only_ends), vec![run.clone()]));
                    }
                    running.push(at.when(runs, vec![run]));
                }
            }
        }
        code.extend([writes, ending, running].into_iter().flatten());
        code.push(self.at.when(self.at.boolean(false), self.mentions()));
    }

    /// For an action that is a chart: the call that has it switch off all that it has on.
    fn rest_of(&self, association: &Association) -> Option<Vec<Stmt>> {
        let (at, state) = (Builder(association.span), self.chart.state_of(association)?);
        let tell = at.assign(at.path(state, "__rests"), at.boolean(true));
        Some(vec![tell, at.run(association.action.clone(), Vec::new())])
    }

    /// What such a call runs, in place of a scan.
    pub(super) fn rest(&self) -> Stmt {
        let mut code = vec![self.tell("__Rest", Vec::new())];
        for control in self.actions.with_state() {
            let (at, state) = (Builder(control.first.span), control.state(self.state));
            code.push(at.run(at.path(&state, "__Rest"), Vec::new()));
            if control.kind != Kind::Code {
                self.switch_off(control, Vec::new(), &mut code);
            }
        }
        for association in self.chart.steps.iter().flat_map(|it| &it.associations) {
            code.extend(self.rest_of(association).into_iter().flatten());
        }
        code.push(self.at.stmt(StmtKind::Return));
        self.at.when(self.own("__rests"), code)
    }

    /// Code that never runs, and has every name that the steps list. Each is then checked, and
    /// an editor finds it.
    fn mentions(&self) -> Vec<Stmt> {
        let mut mentions = Vec::new();
        for control in &self.actions.0 {
            for (number, (_, association)) in control.uses.iter().enumerate() {
                let at = Builder(association.span);
                let read = |variable: &Expr| at.when(variable.clone(), Vec::new());
                mentions.extend(association.indicators.iter().map(read));
                match control.kind {
                    _ if number == 0 => {}
                    Kind::Code => mentions.push(at.run(association.action.clone(), Vec::new())),
                    Kind::Own | Kind::Shared => mentions.push(read(&association.action)),
                }
            }
        }
        mentions
    }

    /// CODESYS' own kinds of action.
    fn run_step_actions(&self, code: &mut Vec<Stmt>) {
        let mut phases = [Vec::new(), Vec::new(), Vec::new()];
        for (index, step) in self.chart.steps.iter().enumerate() {
            for association in &step.associations {
                let (phase, flag) = match association.qualifier {
                    Qualifier::ExitAction => (0, "__left"),
                    Qualifier::EntryAction => (1, "__entered"),
                    Qualifier::StepAction => (2, "X"),
                    _ => continue,
                };
                let at = Builder(association.span);
                let run = at.run(association.action.clone(), Vec::new());
                phases[phase].push(at.when(self.step(index, flag), vec![run]));
                if let Some(rest) = self.rest_of(association) {
                    phases[0].push(at.when(self.step(index, "__left"), rest));
                }
            }
        }
        code.extend(phases.into_iter().flatten());
    }

    /// It adds the statements that start the timers of SD and SL.
    fn demands(&self, control: &Control, code: &mut Vec<Stmt>) -> Demands {
        let mut demands = Demands::default();
        for &(step, association) in &control.uses {
            let at = Builder(association.span);
            let (active, entered) = (self.step(step, "X"), self.step(step, "__entered"));
            let timed = |op, duration: &Expr| {
                let time = at.path(&self.chart.steps[step].name.text, "T");
                at.all(vec![active.clone(), at.binary(time, op, duration.clone())])
            };
            let start = |timer, duration: &Expr| {
                let timer = at.path(&control.state(self.state), timer);
                let start = at.run(timer, vec![duration.clone(), self.own("__elapsed")]);
                at.when(entered.clone(), vec![start])
            };
            let (within, past) = (BinaryOp::Less, BinaryOp::GreaterOrEqual);
            match &association.qualifier {
                Qualifier::NonStored => demands.on.push(active),
                Qualifier::Reset => demands.reset.push(active),
                Qualifier::Set => demands.set.push(active),
                Qualifier::Pulse => demands.on.push(entered),
                Qualifier::Entering => demands.entering.push(entered),
                Qualifier::Leaving => demands.leaving.push(self.step(step, "__left")),
                Qualifier::Limited(duration) => demands.on.push(timed(within, duration)),
                Qualifier::Delayed(duration) => demands.on.push(timed(past, duration)),
                Qualifier::DelayedStored(duration) => demands.set.push(timed(past, duration)),
                Qualifier::StoredDelayed(duration) => code.push(start("__Delay", duration)),
                Qualifier::StoredLimited(duration) => code.push(start("__Limit", duration)),
                Qualifier::EntryAction | Qualifier::StepAction | Qualifier::ExitAction => {}
            }
        }
        demands
    }

    /// Writes a shared BOOL only while a step drives it, and when it ends. Once other code has
    /// switched it off, it is stored no longer.
    fn switch(&self, control: &Control, code: &mut Vec<Stmt>) {
        let (at, state) = (Builder(control.first.span), control.state(self.state));
        let variable = || control.first.action.clone();
        // It may be retained, where the step that switched it on is not.
        let is_driven = !control.steps(|it| !it.is_reset()).is_empty();
        let boots = Vec::from_iter(is_driven.then(|| self.own("__isBooting")));
        self.switch_off(control, boots, code);
        code.push(at.store(variable(), AssignOp::Set, at.path(&state, "__switchesOn")));
        if !control.steps(Qualifier::is_stored).is_empty() {
            let forget = at.run(at.path(&state, "__Forget"), Vec::new());
            code.push(at.when(at.negation(variable()), vec![forget]));
        }
    }

    /// `reasons` are those beside the action's own.
    fn switch_off(&self, control: &Control, mut reasons: Vec<Expr>, code: &mut Vec<Stmt>) {
        let (at, state) = (Builder(control.first.span), control.state(self.state));
        let variable = || control.first.action.clone();
        let key = at.call(at.variable("__KEY"), vec![variable()]);
        code.push(at.run(at.path(&state, "__Share"), vec![key]));
        reasons.insert(0, at.path(&state, "__switchesOff"));
        code.push(at.store(variable(), AssignOp::Reset, at.any(reasons)));
    }
}
