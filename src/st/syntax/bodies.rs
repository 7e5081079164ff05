//! Bodies that are not in ST. They wait until their whole unit has been read, since what they mean
//! depends on its variables and actions, and then become ordinary declarations and statements.

use std::collections::{BTreeMap, HashMap};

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
            *body = Body::Refused;
            let lowered = il::lower(list, &il::Scope::of(scopes, &temporary), problems)?;
            *body = Body::Statements(lowered.statements);
            Some((Builder(span), lowered.temporaries))
        };
        let section = |(at, all): (Builder, BTreeMap<String, &str>)| {
            let declared =
                Vec::from_iter(all.iter().map(|(name, ty)| at.declare(at.name(name), ty)));
            (!declared.is_empty()).then(|| at.section(SectionKind::Temp, declared))
        };
        let methods = (pou.methods.iter_mut()).map(|it| (&mut it.body, &mut it.sections));
        let accessors = (pou.properties.iter_mut())
            .flat_map(|property| [&mut property.get, &mut property.set])
            .flatten()
            .map(|it| (&mut it.body, &mut it.sections));
        for (body, sections) in methods.chain(accessors) {
            let needed = lower(body, &[&pou.sections, sections]);
            sections.extend(needed.and_then(section));
        }
        // An action has temporaries of its own, under the names of its unit's.
        let actions = pou.actions.iter_mut().map(|action| &mut action.body);
        let bodies = actions.chain([&mut pou.body]);
        let needed = bodies.filter_map(|body| lower(body, &[&pou.sections]));
        let needed = needed.reduce(|(_, mut all), (at, more)| {
            all.extend(more);
            (at, all)
        });
        pou.sections.extend(needed.and_then(section));
    }

    fn lower_charts(&mut self, pou: &mut Pou, problems: &mut Problems) {
        if matches!(pou.kind, PouKind::Program | PouKind::FunctionBlock) {
            let bodies = pou.actions.iter().map(|action| &action.body);
            let mut own = Vec::from_iter(bodies.chain([&pou.body]).filter_map(stand_in));
            own.retain(|span| self.charts.contains_key(span));
            let state_of = |pou: &Pou, action: &Name| {
                own_name(pou, &format!("{}_{}", sfc::STATE, action.text))
            };
            let is_chart = |it: &&Action| stand_in(&it.body).is_some_and(|it| own.contains(&it));
            let in_actions = pou.actions.iter().filter(is_chart);
            let in_actions =
                Vec::from_iter(in_actions.map(|it| (it.name.clone(), state_of(pou, &it.name))));
            for span in &own {
                self.charts.entry(*span).and_modify(|chart| {
                    chart.is_alone = own.len() == 1;
                    chart.in_actions.clone_from(&in_actions);
                });
            }
            for index in 0..pou.actions.len() {
                let Action { name, body } = &pou.actions[index];
                if let Some(chart) = stand_in(body).and_then(|span| self.charts.remove(&span)) {
                    let state = state_of(pou, name);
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
