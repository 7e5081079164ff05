//! The conditions of transitions. One that needs statements becomes an action that sets a BOOL.

use std::collections::HashSet;

use roxmltree::Node;

use super::super::chart::is_element;
use super::super::{Writer, child, children, is_set, name, text_of, units};
use super::codesys::{MINIMUM_TIME, property};
use super::graph::{Graph, Transition};
use crate::diagnostic::codes::syntax::BAD_CHART;

#[derive(Clone, Copy)]
enum Form<'a> {
    /// An element whose text is an expression.
    Text(Node<'a, 'a>),
    /// A `<reference>` to a named transition, or to a variable.
    Named(Node<'a, 'a>),
    /// A body of its own, in IL, LD or FBD.
    Inline(Node<'a, 'a>),
    /// The `<connectionPointIn>` of a wire from logic that is drawn in the chart.
    Wired(Node<'a, 'a>),
}

pub struct Conditions<'a> {
    body: Node<'a, 'a>,
    /// One for each transition.
    forms: Vec<Option<Form<'a>>>,
    has_logic: bool,
}

impl<'a> Conditions<'a> {
    pub fn read(body: Node<'a, 'a>, graph: &Graph<'a>, transitions: &[Transition<'a>]) -> Self {
        let is_plain_variable = |node: Node| {
            name(node) == "inVariable"
                && !is_set(node, "negated")
                && node.attribute("edge").is_none_or(|edge| edge == "none")
        };
        let is_logic = |node| is_element(node) && !is_plain_variable(node);
        let has_logic = body.children().any(is_logic);
        let form = |transition: &Transition<'a>| {
            let condition = child(transition.node, "condition")?;
            if let Some(inline) = child(condition, "inline") {
                let code = units::language(inline)?;
                // Text such as `:= y;` cannot stand in brackets.
                let is_timed = |&step: &Node| property(step, MINIMUM_TIME).is_some();
                let is_bare =
                    !is_set(condition, "negated") && !transition.from.iter().any(is_timed);
                let text = code_in(code);
                let is_statement = text.starts_with(":=") || text.contains(';');
                return Some(match name(code) {
                    "ST" if is_bare || !is_statement => Form::Text(code),
                    _ => Form::Inline(code),
                });
            }
            if let Some(reference) = child(condition, "reference") {
                return Some(Form::Named(reference));
            }
            // CODESYS wires every condition to a variable that holds its text.
            match graph.inputs(condition)[..] {
                [Some(variable)] if !has_logic => child(variable, "expression").map(Form::Text),
                _ => child(condition, "connectionPointIn").map(Form::Wired),
            }
        };
        let forms = Vec::from_iter(transitions.iter().map(form));
        let is_wired = |form| matches!(form, &Some(Form::Wired(_)));
        Self {
            body,
            has_logic: has_logic || forms.iter().any(is_wired),
            forms,
        }
    }

    /// Writes all that follows the steps in the text of a transition.
    pub fn write(&self, index: usize, transition: &Transition, out: &mut Writer) {
        let node = transition.node;
        let is_blank =
            |form: &Form| matches!(form, Form::Text(it) if text_of(*it).trim().is_empty());
        let Some(form) = self.forms[index].filter(|form| !is_blank(form)) else {
            let help = "give it one; TRUE lets the chart go on at once";
            out.refuse(node, BAD_CHART, "this transition has no condition", help);
            return out.write(" := FALSE;", node);
        };
        let mut before = String::new();
        if child(node, "condition").is_some_and(|condition| is_set(condition, "negated")) {
            before += "NOT (";
        }
        if !matches!(form, Form::Text(text) if code_in(text).starts_with(":=")) {
            out.write(" := ", node);
        }
        for &step in &transition.from {
            if let Some(least) = property(step, MINIMUM_TIME) {
                out.attribute(step, "name");
                out.write(".T >= ", least);
                out.text(least);
                out.write(" AND ", least);
                before += "(";
            }
        }
        out.write(&before, node);
        match form {
            Form::Text(text) => out.text(text),
            Form::Named(reference) => out.attribute(reference, "name"),
            Form::Inline(_) | Form::Wired(_) => out.write(&variable_of(node), node),
        }
        let after = ")".repeat(before.matches('(').count());
        match form {
            Form::Text(text) if text_of(text).contains("//") => out.line(&after, node),
            _ => out.write(&after, node),
        }
        out.write(";", node);
    }

    /// Writes the actions that work out those which are no mere expressions.
    pub fn write_actions(&self, transitions: &[Transition], out: &mut Writer) {
        let mut wired = Vec::new();
        for (form, transition) in self.forms.iter().zip(transitions) {
            let variable = variable_of(transition.node);
            match *form {
                Some(Form::Inline(code)) => {
                    let holder = code.parent().unwrap_or(code);
                    out.hidden(&variable, transition.node);
                    let written = holder.attribute("name").unwrap_or_default();
                    action(code, written, &variable, out);
                }
                Some(Form::Wired(point)) => {
                    out.hidden(&variable, transition.node);
                    wired.push((point, variable));
                }
                _ => {}
            }
        }
        if self.has_logic {
            let wired = Vec::from_iter(wired.iter().map(|(point, it)| (*point, it.as_str())));
            begin_action("wires", self.body, out);
            out.wired_conditions(self.body, &wired);
            out.end_of_object(self.body);
        }
    }
}

/// Writes those of a unit's `<transitions>` that it uses.
pub fn named_transitions(list: Node, out: &mut Writer) {
    let unit = list.parent().unwrap_or(list);
    let mut used = HashSet::new();
    for node in unit.descendants() {
        let text = match name(node) {
            "reference" => node.attribute("name"),
            _ if node.is_text() && !node.ancestors().any(|outer| outer == list) => node.text(),
            _ => None,
        };
        used.extend(words(text.unwrap_or_default()).map(str::to_ascii_uppercase));
    }
    for transition in children(list, "transition") {
        let own = transition.attribute("name").unwrap_or_default();
        if !used.contains(&own.to_ascii_uppercase()) {
            continue;
        }
        out.hidden(own, transition);
        match child(transition, "body").and_then(units::language) {
            Some(code) => action(code, own, own, out),
            None => out.refuse(
                transition,
                BAD_CHART,
                "this transition has no body",
                "write one",
            ),
        }
    }
}

/// The code calls its result `written`, if it names it at all.
fn action(code: Node, written: &str, variable: &str, out: &mut Writer) {
    begin_action(variable.trim_start_matches('_'), code, out);
    match name(code) {
        "LD" | "FBD" => out.chart_condition(code, written, variable),
        "ST" => {
            let text = code_in(code);
            let mut targets = text
                .split(":=")
                .filter_map(|before| words(before).next_back());
            let assigns = text.contains(":=") && targets.any(|it| it.eq_ignore_ascii_case(written));
            if text.starts_with(":=") {
                out.line(variable, code);
            } else if !assigns {
                out.line(&format!("{variable} :="), code);
            }
            out.code(code);
            out.line(";", code);
        }
        language => {
            out.body(code);
            if language == "IL" {
                out.line(&format!("ST {variable}"), code);
            }
        }
    }
    out.end_of_object(code);
}

fn begin_action(subject: &str, node: Node, out: &mut Writer) {
    out.line("{attribute 'before_transitions'}", node);
    out.line(&format!("ACTION __test_{subject}:"), node);
}

fn variable_of(transition: Node) -> String {
    let id = transition.attribute("localId").unwrap_or_default();
    format!("__transition_{}", String::from_iter(words(id)))
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    let pieces = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    pieces.filter(|word| !word.is_empty())
}

/// An element's text, from the first thing in it that is no comment.
fn code_in(node: Node) -> String {
    let text = text_of(node);
    let mut rest = text.trim_start();
    while let Some(close) = [("(*", "*)"), ("//", "\n")]
        .into_iter()
        .find_map(|(open, close)| rest.starts_with(open).then_some(close))
    {
        rest = rest.split_once(close).unwrap_or_default().1.trim_start();
    }
    rest.to_owned()
}
