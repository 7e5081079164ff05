//! From the wires of a drawn chart to the steps before and after each transition.

use std::collections::{HashMap, HashSet};

use roxmltree::{Node, NodeId};

use super::super::{Writer, child, children, is_set, name};
use crate::diagnostic::codes::syntax::BAD_CHART;
use crate::sorting::Ordered;

/// What may lie between a transition and the steps before it, and those after it.
const BEFORE_TRANSITION: [&str; 2] = ["selectionDivergence", "simultaneousConvergence"];
const AFTER_TRANSITION: [&str; 2] = ["selectionConvergence", "simultaneousDivergence"];

pub struct Graph<'a> {
    body: Node<'a, 'a>,
    by_id: HashMap<&'a str, Node<'a, 'a>>,
}

pub struct Transition<'a> {
    pub node: Node<'a, 'a>,
    pub from: Vec<Node<'a, 'a>>,
    /// Steps and jumps.
    pub to: Vec<Node<'a, 'a>>,
}

impl<'a> Graph<'a> {
    pub fn read(body: Node<'a, 'a>, out: &mut Writer) -> Self {
        let mut by_id = HashMap::new();
        for node in body.children() {
            if let Some(id) = node.attribute("localId")
                && by_id.insert(id.trim(), node).is_some()
            {
                let message = format!("two elements of this chart have the localId {id:.20}");
                out.refuse(node, BAD_CHART, message, "save it again from the editor");
            }
        }
        Self { body, by_id }
    }

    /// The elements that are wired to a node's inputs. `None` stands for one that is not there.
    pub fn inputs(&self, node: Node<'a, 'a>) -> Vec<Option<Node<'a, 'a>>> {
        if name(node) == "continuation" {
            let is_twin = |it: &Node| it.attribute("name") == node.attribute("name");
            return vec![children(self.body, "connector").find(is_twin)];
        }
        let wires = children(node, "connectionPointIn").flat_map(|it| children(it, "connection"));
        let source = |wire: Node| {
            self.by_id
                .get(wire.attribute("refLocalId")?.trim())
                .copied()
        };
        wires.map(source).collect()
    }

    /// The elements of the `wanted` kind above a node, past any of the kinds `between`.
    pub fn above(
        &self,
        node: Node<'a, 'a>,
        between: &[&str],
        wanted: &str,
        out: &mut Writer,
    ) -> Vec<Node<'a, 'a>> {
        let (mut found, mut seen, mut due) = (Vec::new(), HashSet::new(), vec![node]);
        while let Some(below) = due.pop() {
            for source in self.inputs(below) {
                let Some(source) = source else {
                    let message = "a wire to this comes from an element that is not in the chart";
                    out.refuse(below, BAD_CHART, message, "draw the wire again");
                    continue;
                };
                match name(source) {
                    _ if !seen.insert(source.id()) => {}
                    kind if kind == wanted => found.push(source),
                    "connector" | "continuation" => due.push(source),
                    kind if between.contains(&kind) => due.push(source),
                    // CODESYS draws a branch on from a jump, though no token goes that way.
                    "jumpStep" => {}
                    kind => {
                        let message = format!("this `{}` cannot follow a `{kind}`", name(below));
                        let help = "steps and transitions must alternate, and actions go on a step";
                        out.refuse(below, BAD_CHART, message, help);
                    }
                }
            }
        }
        found
    }

    /// From left to right, which is their order where no priority is given.
    pub fn transitions(&self, out: &mut Writer) -> Vec<Transition<'a>> {
        let mut targets: HashMap<NodeId, Vec<_>> = HashMap::new();
        let is_target = |&node: &Node| matches!(name(node), "step" | "jumpStep");
        for target in self.body.children().filter(is_target) {
            for transition in self.above(target, &AFTER_TRANSITION, "transition", out) {
                targets.entry(transition.id()).or_default().push(target);
            }
        }
        let mut transitions = Vec::new();
        for node in children(self.body, "transition") {
            let from = self.above(node, &BEFORE_TRANSITION, "step", out);
            let to = targets.remove(&node.id()).unwrap_or_default();
            if from.is_empty() || to.is_empty() {
                let side = if from.is_empty() { "before" } else { "after" };
                let message = format!("this transition has no step {side} it");
                out.refuse(node, BAD_CHART, message, "connect it, or delete it");
            } else {
                transitions.push(Transition { node, from, to });
            }
        }
        transitions.order_by(|a, b| left_edge(a.node).total_cmp(&left_edge(b.node)));
        transitions
    }

    /// Each way through the chart is followed to its end before the next. Actions run in this
    /// order, as they do in the text that Beremiz generates.
    pub fn steps(&self, transitions: &[Transition<'a>]) -> Vec<Node<'a, 'a>> {
        let mut next: HashMap<NodeId, Vec<Node>> = HashMap::new();
        for Transition { from, to, .. } in transitions {
            let steps = to.iter().filter(|&&target| name(target) == "step");
            next.entry(from[0].id()).or_default().extend(steps);
        }
        let mut due = Vec::from_iter(children(self.body, "step"));
        due.order_by_key(|&step| !is_set(step, "initialStep"));
        due.reverse();
        let (mut steps, mut seen) = (Vec::new(), HashSet::new());
        while let Some(step) = due.pop() {
            if seen.insert(step.id()) {
                steps.push(step);
                due.extend(next.get(&step.id()).into_iter().flatten().rev());
            }
        }
        steps
    }
}

fn left_edge(node: Node) -> f64 {
    let x = child(node, "position").and_then(|position| position.attribute("x"));
    x.and_then(|x| x.trim().parse().ok()).unwrap_or(0.0)
}
