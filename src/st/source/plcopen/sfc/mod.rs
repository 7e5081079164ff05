//! An `<SFC>` body, written out in the textual form of a chart.

mod codesys;
mod conditions;
mod graph;

use std::collections::HashMap;

use roxmltree::{Node, NodeId};

use super::chart::is_element;
use super::{Writer, child, children, is_set, name, text_of, units};
use crate::diagnostic::codes::syntax::BAD_CHART;
use conditions::Conditions;
use graph::{Graph, Transition};

pub use conditions::named_transitions;

#[rustfmt::skip]
const ELEMENTS: [&str; 11] = [
    "step", "transition", "jumpStep", "actionBlock", "selectionDivergence", "selectionConvergence",
    "simultaneousDivergence", "simultaneousConvergence", "comment", "addData", "documentation",
];

pub fn chart(body: Node, out: &mut Writer) {
    for element in body.children().filter(Node::is_element) {
        codesys::refuse_if_left_out(element, out);
        if !ELEMENTS.contains(&name(element)) && !is_element(element) {
            let message = format!("furrow cannot run a `{}` in a chart", name(element));
            let help = "draw what it stands for with steps and transitions";
            out.refuse(element, BAD_CHART, message, help);
        }
    }
    let graph = Graph::read(body, out);
    let transitions = graph.transitions(out);
    let conditions = Conditions::read(body, &graph, &transitions);
    let actions = actions_by_step(body, &graph, out);
    let mut exits: HashMap<NodeId, Vec<usize>> = HashMap::new();
    for (index, transition) in transitions.iter().enumerate() {
        exits
            .entry(transition.from[0].id())
            .or_default()
            .push(index);
    }

    out.line(";", body);
    codesys::settings(body, out);
    for node in graph.steps(&transitions) {
        step(
            node,
            actions.get(&node.id()).map_or(&[], Vec::as_slice),
            out,
        );
        for &index in exits.get(&node.id()).into_iter().flatten() {
            let transition = &transitions[index];
            transition_heading(transition, out);
            conditions.write(index, transition, out);
            out.line("END_TRANSITION", transition.node);
        }
    }
    conditions.write_actions(&transitions, out);
}

fn actions_by_step<'a>(
    body: Node<'a, 'a>,
    graph: &Graph<'a>,
    out: &mut Writer,
) -> HashMap<NodeId, Vec<Node<'a, 'a>>> {
    let mut actions: HashMap<_, Vec<_>> = HashMap::new();
    for block in children(body, "actionBlock") {
        let steps = graph.above(block, &[], "step", out);
        if graph.inputs(block).is_empty() {
            let message = "this action block is on no step, so it would never run";
            out.refuse(block, BAD_CHART, message, "connect it, or delete it");
        } else if is_set(block, "negated") {
            let message = "an action block cannot be negated";
            out.refuse(block, BAD_CHART, message, "test `NOT Step.X` in an action");
        }
        for action in children(block, "action") {
            codesys::refuse_if_left_out(action, out);
            for step in &steps {
                actions.entry(step.id()).or_default().push(action);
            }
        }
    }
    actions
}

fn step(node: Node, actions: &[Node], out: &mut Writer) {
    let own = node.attribute("name").unwrap_or_default();
    out.landmark(node, &format!("step {own:.100}"));
    let is_initial = is_set(node, "initialStep");
    out.line(if is_initial { "INITIAL_STEP " } else { "STEP " }, node);
    out.attribute(node, "name");
    out.write(":", node);
    if let Some(documentation) = child(node, "documentation") {
        let words = text_of(documentation);
        let words = Vec::from_iter(words.split_whitespace());
        out.write(&format!(" // {}", words.join(" ")), documentation);
    }
    codesys::step_actions(node, out);

    let mut inline = Vec::new();
    for (number, &action) in (1..).zip(actions) {
        out.landmark(action, &format!("step {own:.100}, action {number}"));
        out.line("", action);
        if let Some(code) = child(action, "inline").and_then(units::language) {
            let given = format!("__{own}_{number}");
            out.write(&given, action);
            inline.push((given, code));
        } else if let Some(reference) = child(action, "reference") {
            out.attribute(reference, "name");
        } else {
            let help = "name an action or a BOOL, or delete it";
            out.refuse(action, BAD_CHART, "this action is empty", help);
            continue;
        }
        qualifier(action, out);
    }
    out.line("END_STEP", node);
    for (given, code) in inline {
        out.line(&format!("ACTION {given}:"), code);
        out.body(code);
        out.end_of_object(code);
    }
}

fn qualifier(action: Node, out: &mut Writer) {
    out.write("(", action);
    match action.attribute("qualifier").unwrap_or_default().trim() {
        "" => out.write("N", action),
        letters => {
            out.attribute(action, "qualifier");
            // Editors keep the duration of a qualifier that has been changed to one with none.
            if letters.contains(['L', 'D']) {
                out.optional(", ", action, "duration");
            }
        }
    }
    out.write(");", action);
}

fn transition_heading(Transition { node, from, to }: &Transition, out: &mut Writer) {
    let named = |steps: &[Node]| {
        let names = steps
            .iter()
            .filter_map(|&it| it.attribute(naming_attribute(it)));
        Vec::from_iter(names).join(" and ")
    };
    let (before, after) = (named(from), named(to));
    out.landmark(
        *node,
        &format!("transition from {before:.100} to {after:.100}"),
    );
    out.line("TRANSITION ", *node);
    if (node.attribute("priority")).is_some_and(|it| !it.trim().is_empty()) {
        out.optional("(PRIORITY := ", *node, "priority");
        out.write(") ", *node);
    }
    for (word, steps) in [("FROM ", from), (" TO ", to)] {
        let (open, close) = if steps.len() > 1 {
            ("(", ")")
        } else {
            ("", "")
        };
        out.write(word, *node);
        for (index, &step) in steps.iter().enumerate() {
            out.write(if index == 0 { open } else { ", " }, *node);
            out.attribute(step, naming_attribute(step));
        }
        out.write(close, *node);
    }
}

fn naming_attribute(step: Node) -> &'static str {
    match name(step) {
        "jumpStep" => "targetName",
        _ => "name",
    }
}
