//! The statements of one scan of a chart: time passes, the state is checked, tokens move, and
//! actions run.

mod control;

use super::actions::Actions;
use super::branches::Branches;
use super::flags::{self, Flags};
use super::net::Net;
use super::{Chart, Qualifier, Rules, Transition};
use crate::sorting::Ordered;
use crate::st::syntax::ast::*;
use crate::st::syntax::build::Builder;

pub struct Generator<'a> {
    pub chart: &'a Chart,
    pub net: &'a Net,
    pub branches: &'a Branches,
    pub actions: &'a Actions<'a>,
    pub flags: &'a Flags,
    /// The actions that work out conditions.
    pub conditions: Vec<&'a Action>,
    pub rules: Rules,
    /// The name of the chart's own variable.
    pub state: &'a str,
    pub at: Builder,
}

impl Generator<'_> {
    pub fn scan(&self) -> Vec<Stmt> {
        let (at, mut code) = (self.at, Vec::new());
        if (self.chart.in_actions.iter()).any(|(_, state)| state == self.state) {
            code.push(self.rest());
        }
        let paused = self.flags.get(flags::PAUSE, at);
        code.push(self.tell("__Tick", vec![at.any(Vec::from_iter(paused.clone()))]));
        code.extend(self.for_each_step("__Tick", &[self.own("__elapsed")]));
        self.check_state(&mut code);
        self.start(&mut code);
        if let Some(paused) = paused {
            let holds = at.all(vec![paused, at.negation(self.own("__restarts"))]);
            code.push(at.when(holds, vec![at.stmt(StmtKind::Return)]));
        }
        if !self.rules.as_codesys {
            self.test_transitions(&mut code);
        }
        for step in &self.chart.steps {
            let at = Builder(step.name.span);
            code.push(at.run(at.variable(&step.name.text), Vec::new()));
            if let Some(current) = self.flags.get(flags::CURRENT_STEP, at) {
                let name = Literal::String(step.name.text.as_bytes().to_vec());
                let tell = at.assign(current, at.expr(ExprKind::Literal(name)));
                code.push(at.when(at.path(&step.name.text, "X"), vec![tell]));
            }
        }
        self.run_actions(&mut code);
        if self.rules.as_codesys {
            self.test_transitions(&mut code);
        }
        code
    }

    /// A member of the chart's own variable.
    fn own(&self, member: &str) -> Expr {
        self.at.path(self.state, member)
    }

    fn tell(&self, method: &str, values: Vec<Expr>) -> Stmt {
        self.at.run(self.own(method), values)
    }

    fn step(&self, step: usize, member: &str) -> Expr {
        let name = &self.chart.steps[step].name;
        Builder(name.span).path(&name.text, member)
    }

    fn for_each_step(&self, method: &str, values: &[Expr]) -> Vec<Stmt> {
        let steps = 0..self.chart.steps.len();
        let calls = steps.map(|step| self.at.run(self.step(step, method), values.to_vec()));
        calls.collect()
    }

    /// How many of these steps have a token.
    fn tokens(&self, steps: &[usize]) -> Expr {
        let each = steps.iter().map(|&step| self.step(step, "__token"));
        let sum = self.at.chain(BinaryOp::Add, each.collect());
        sum.unwrap_or_else(|| self.at.integer(0))
    }

    fn has_no_token(&self, steps: &[usize]) -> Expr {
        (self.at).binary(self.tokens(steps), BinaryOp::Equal, self.at.integer(0))
    }

    /// State that another version of the program left, or that a person has written, may be none
    /// that this chart could have come to.
    fn check_state(&self, code: &mut Vec<Stmt>) {
        let at = self.at;
        for (network, branches) in self.net.networks.iter().zip(&self.branches.all) {
            code.push(self.tell("__CountNetwork", vec![self.tokens(network)]));
            for branch in branches {
                code.push(self.tell("__CountBranch", vec![self.tokens(branch)]));
            }
        }
        let mut stranded = Vec::from_iter(0..self.chart.steps.len());
        stranded.retain(|&step| !self.net.is_reachable[step]);
        let mut misfits = Vec::new();
        if !stranded.is_empty() {
            misfits.push(at.negation(self.has_no_token(&stranded)));
        }
        let mut stores = false;
        for control in self.actions.with_state() {
            let setters = control.steps(Qualifier::is_stored);
            stores |= !setters.is_empty();
            let span_of_it = (self.net).downstream(&setters, &control.steps(Qualifier::is_reset));
            let is_held = at.path(&control.state(self.state), "__isHeld");
            misfits.push(at.all(vec![is_held, self.has_no_token(&span_of_it)]));
        }
        if stores {
            misfits.push(self.own("__hasOnlySteps"));
        }
        let resets = [flags::INIT, flags::RESET].map(|flag| self.flags.get(flag, at));
        let resets = at.any(resets.into_iter().flatten().collect());
        code.push(self.tell("__Judge", vec![at.any(misfits), resets]));

        let mut clear = self.for_each_step("__Cancel", &[]);
        for control in self.actions.with_state() {
            clear.push(at.run(at.path(&control.state(self.state), "__Cancel"), Vec::new()));
        }
        code.push(at.when(self.own("__restarts"), clear));
    }

    /// Gives each network that has no token its first.
    fn start(&self, code: &mut Vec<Stmt>) {
        let (at, mut starts) = (self.at, Vec::new());
        for network in &self.net.networks {
            let mut start = Vec::new();
            for &index in network.iter().filter(|&&it| self.net.is_initial[it]) {
                start.push(at.assign(self.step(index, "__enter"), at.boolean(true)));
                // With no action to run first, it can be left in this very scan.
                let step = &self.chart.steps[index];
                if step.associations.is_empty() && !self.rules.as_codesys {
                    let enter = at.run(at.variable(&step.name.text), Vec::new());
                    start.push(at.when(at.negation(self.own("__restarts")), vec![enter]));
                }
            }
            starts.push(at.when(self.has_no_token(network), start));
        }
        let count = at.integer(self.net.networks.len());
        starts.push(at.assign(self.own("__networks"), count));
        match self.flags.get(flags::INIT, at) {
            Some(held) => code.push(at.when(at.negation(held), starts)),
            None => code.append(&mut starts),
        }
    }

    /// Every condition sees the steps as they were before any transition fired.
    fn test_transitions(&self, code: &mut Vec<Stmt>) {
        for action in &self.conditions {
            let at = Builder(action.name.span);
            code.push(at.run(at.variable(&action.name.text), Vec::new()));
        }
        if let Some(fired) = self.flags.get(flags::TRANS, self.at) {
            code.push(self.at.assign(fired, self.at.boolean(false)));
        }
        let mut transitions = Vec::from_iter(&self.chart.transitions);
        transitions.order_by_key(|transition| transition.priority.unwrap_or(u64::MAX));
        code.extend(transitions.into_iter().map(|it| self.transition(it)));
    }

    fn transition(&self, transition: &Transition) -> Stmt {
        let at = Builder(transition.span);
        let member = |step: &Name, member| {
            at.member(
                Builder(step.span).expr(ExprKind::Name(step.clone())),
                member,
            )
        };
        let (mut enabled, mut fire) = (Vec::new(), Vec::new());
        for step in &transition.from {
            enabled.extend([member(step, "X"), at.negation(member(step, "__leave"))]);
            fire.push(at.assign(member(step, "__leave"), at.boolean(true)));
        }
        for step in &transition.to {
            fire.push(at.assign(member(step, "__enter"), at.boolean(true)));
        }
        let fired = self.flags.get(flags::TRANS, at);
        fire.extend(fired.map(|fired| at.assign(fired, at.boolean(true))));
        let condition = transition.condition.clone();
        let test = Builder(condition.span).when(condition, fire);
        at.when(at.all(enabled), vec![test])
    }
}
