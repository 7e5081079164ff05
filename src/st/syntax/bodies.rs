//! Bodies that are not in ST. They wait until their whole unit has been read, since what they mean
//! depends on its variables and actions, and then become ordinary declarations and statements.

use std::collections::HashMap;

use super::ast::*;
use super::build::Builder;
use super::problems::Problems;
use super::{il, sfc};
use crate::diagnostic::codes::syntax::BAD_CHART;

/// Each is known by the place of the statement that stands in for it.
#[derive(Default)]
pub struct Waiting {
    lists: HashMap<Span, Vec<il::Instruction>>,
    charts: HashMap<Span, sfc::Chart>,
    /// The names of the actions that work out a transition's condition.
    pub conditions: Vec<Span>,
}

impl Waiting {
    pub fn add_list(&mut self, span: Span, list: Vec<il::Instruction>) -> Stmt {
        self.lists.insert(span, list);
        Builder(span).stmt(StmtKind::Error)
    }

    pub fn add_chart(&mut self, chart: sfc::Chart) -> Stmt {
        let span = chart.span;
        self.charts.insert(span, chart);
        Builder(span).stmt(StmtKind::Error)
    }

    pub fn lower(&mut self, pou: &mut Pou, problems: &mut Problems) {
        if !self.lists.is_empty() {
            self.lower_lists(pou, problems);
        }
        if !self.charts.is_empty() {
            self.lower_charts(pou, problems);
        }
    }

    fn lower_lists(&mut self, pou: &mut Pou, problems: &mut Problems) {
        let temporary = own_name(pou, "__CR");
        let mut lower = |body: &mut Body, scopes: &[&[VarSection]]| {
            let span = stand_in(body)?;
            let list = self.lists.remove(&span)?;
            let lowered = il::lower(list, &il::Scope::of(scopes, &temporary), problems);
            let needs_temporary = lowered.as_ref().is_some_and(|it| it.needs_temporary);
            *body = lowered.map_or(Body::Refused, |it| Body::Statements(it.statements));
            let at = Builder(span);
            let declared = vec![at.declare(at.name(&temporary), "BOOL")];
            needs_temporary.then(|| at.section(SectionKind::Temp, declared))
        };
        let methods = (pou.methods.iter_mut()).map(|it| (&mut it.body, &mut it.sections));
        let accessors = (pou.properties.iter_mut())
            .flat_map(|property| [&mut property.get, &mut property.set])
            .flatten()
            .map(|it| (&mut it.body, &mut it.sections));
        for (body, sections) in methods.chain(accessors) {
            let temporary = lower(body, &[&pou.sections, sections]);
            sections.extend(temporary);
        }
        // An action has temporaries of its own, under the names of its unit's.
        let actions = pou.actions.iter_mut().map(|action| &mut action.body);
        let mut temporary = None;
        for body in actions.chain([&mut pou.body]) {
            temporary = lower(body, &[&pou.sections]).or(temporary);
        }
        pou.sections.extend(temporary);
    }

    fn lower_charts(&mut self, pou: &mut Pou, problems: &mut Problems) {
        if matches!(pou.kind, PouKind::Program | PouKind::FunctionBlock) {
            let bodies = pou.actions.iter().map(|action| &action.body);
            let mut own = Vec::from_iter(bodies.chain([&pou.body]).filter_map(stand_in));
            own.retain(|span| self.charts.contains_key(span));
            for span in &own {
                let chart = self.charts.entry(*span);
                chart.and_modify(|chart| chart.is_alone = own.len() == 1);
            }
            for index in 0..pou.actions.len() {
                let Action { name, body } = &pou.actions[index];
                if let Some(chart) = stand_in(body).and_then(|span| self.charts.remove(&span)) {
                    let state = own_name(pou, &format!("{}_{}", sfc::STATE, name.text));
                    let is_own = |name: &mut Span| sfc::needs(&chart, *name, pou);
                    let own = Vec::from_iter(self.conditions.extract_if(.., is_own));
                    pou.actions[index].body = sfc::lower(chart, &state, &own, pou, problems);
                }
            }
            if let Some(chart) = stand_in(&pou.body).and_then(|span| self.charts.remove(&span)) {
                let state = own_name(pou, sfc::STATE);
                pou.body = sfc::lower(chart, &state, &self.conditions, pou, problems);
            }
        }
        let accessors = pou.properties.iter().flat_map(|it| [&it.get, &it.set]);
        let others = (pou.methods.iter().map(|method| &method.body))
            .chain(accessors.flatten().map(|accessor| &accessor.body))
            .chain(pou.actions.iter().map(|action| &action.body))
            .chain([&pou.body]);
        for span in others.filter_map(stand_in) {
            if self.charts.remove(&span).is_some() {
                let message = "a chart cannot stand here, where nothing would remember its step";
                let help = "make it the body of a PROGRAM or a FUNCTION_BLOCK";
                problems.add(BAD_CHART, span, message, help);
                pou.damaged = true;
            }
        }
    }
}

fn stand_in(body: &Body) -> Option<Span> {
    match body {
        Body::Statements(statements) => statements.first().map(|first| first.span),
        Body::Refused => None,
    }
}

/// A name that the unit's base, which may have such a body too, does not use.
fn own_name(pou: &Pou, name: &str) -> String {
    match pou.extends.is_empty() {
        true => name.to_owned(),
        false => format!("{name}_{}", pou.name.text),
    }
}
