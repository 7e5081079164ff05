//! Keeps what is drawn in a PLCopen file beside its text, with room in that text for its code.

use roxmltree::Node;

use super::chart::Reader;
use super::{Writer, child, name};
use crate::diagnostic::Code;
use crate::st::source::PartKind;
use crate::st::source::drawing::{Chart, Kind, Landmark, Text};
use crate::st::source::xml::tag;

impl Writer {
    /// Leaves room, after a unit's own variables, for those that its charts need.
    pub fn room_for_variables(&mut self, unit: Node) {
        if has_variables(unit) {
            let part = self.extract.leave_room();
            self.rooms.insert(unit.id(), part);
        }
    }

    /// Writes the statements of an `<LD>` or `<FBD>`.
    pub fn chart(&mut self, body: Node) {
        self.wired_conditions(body, &[]);
    }

    /// As `chart`, of a transition's body, in which the transition's name stands for `target`.
    pub fn chart_condition(&mut self, body: Node, transition: &str, target: &str) {
        self.chart(body);
        let chart = self.extract.drawings.charts.last_mut();
        for element in chart.into_iter().flat_map(|chart| &mut chart.elements) {
            if let Kind::Coil(text, _) | Kind::Contact(text, _) | Kind::Variable { text, .. } =
                &mut element.kind
                && text.text.eq_ignore_ascii_case(transition)
            {
                text.text = target.into();
            }
        }
    }

    /// Writes statements that run the ladder and FBD elements of a body, and give what is wired
    /// to each `<connectionPointIn>` to its variable.
    pub fn wired_conditions(&mut self, body: Node, conditions: &[(Node, &str)]) {
        let Some(variables_part) = self.room_of(body) else {
            self.extract.begin(PartKind::OtherLanguage);
            return self.write("ladder (LD) or FBD", body);
        };
        self.line(";", body);
        let body_part = self.extract.leave_room();
        let mut reader = Reader::read(body, &mut self.extract.drawings);
        for &(point, target) in conditions {
            reader.condition(point, target);
        }
        let chart = Chart {
            editor: reader.editor,
            is_ladder: name(body) == "LD",
            is_unsorted: is_unsorted(body),
            scope: scope(body),
            elements: reader.elements,
            comments: reader.comments,
            variables_part,
            body_part,
        };
        self.extract.drawings.charts.push(chart);
    }

    /// Declares a BOOL in the unit round `node`.
    pub fn hidden(&mut self, name: &str, node: Node) {
        let flag = (self.room_of(node)).map(|part| (part, Text::new(name, &tag(node))));
        self.extract.drawings.flags.extend(flag);
    }

    /// Every problem and fault inside the element will say this name.
    pub fn landmark(&mut self, node: Node, name: &str) {
        self.extract.drawings.landmarks.push(Landmark {
            unit: scope(node).join("."),
            name: Text::new(name, &node.range()),
        });
    }

    pub fn refuse(&mut self, node: Node, code: Code, message: impl Into<String>, help: &str) {
        (self.extract.drawings).remark(code, &tag(node), message, help);
    }

    fn room_of(&self, node: Node) -> Option<usize> {
        let mut rooms = node.ancestors().map(|unit| self.rooms.get(&unit.id()));
        rooms.find_map(Option::<&usize>::copied)
    }
}

/// On Python 3 the OpenPLC Editor generates coils in the order of the file, and that is what its
/// users have tested. It names no version, so it is known by its habits and the date.
fn is_unsorted(node: Node) -> bool {
    let root = node.document().root_element();
    let saved = child(root, "contentHeader").and_then(|it| it.attribute("modificationDateTime"));
    let configuration = ["instances", "configurations", "configuration"]
        .into_iter()
        .try_fold(root, child);
    node.document()
        .input_text()
        .starts_with("<?xml version='1.0'")
        && saved.is_some_and(|date| date >= "2024")
        && configuration.and_then(|it| it.attribute("name")) == Some("Config0")
}

fn has_variables(node: Node) -> bool {
    matches!(name(node), "pou" | "Method" | "GetAccessor" | "SetAccessor")
}

fn scope(node: Node) -> Vec<String> {
    let is_unit = |&it: &Node| {
        matches!(
            name(it),
            "pou" | "Method" | "Property" | "action" | "transition"
        )
    };
    let units = node.ancestors().filter(is_unit);
    let mut names: Vec<_> = units.filter_map(|it| it.attribute("name")).collect();
    names.reverse();
    names.into_iter().map(|it| format!("{it:.200}")).collect()
}
