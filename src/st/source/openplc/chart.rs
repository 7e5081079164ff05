//! The nodes and edges in which OpenPLC 4 keeps a ladder or FBD body.

use std::collections::BTreeMap;

use super::json::Json;
use crate::diagnostic::codes::charts::{BAD_PROJECT, BAD_WIRING, UNKNOWN_ELEMENT};
use crate::st::source::Extract;
use crate::st::source::drawing::*;

/// Leaves room in the text for the code of a body, and keeps its drawing.
pub fn body(body: &Json, unit: &str, out: &mut Extract) {
    let (variables_part, body_part) = (out.leave_room(), out.leave_room());
    let (rungs, sheet) = (body.get("rungs"), body.get("rung"));
    let mut chart = Chart {
        editor: Editor::OpenPlc4,
        is_ladder: rungs.is_list(),
        is_unsorted: false,
        scope: vec![unit.into()],
        elements: Vec::new(),
        comments: BTreeMap::new(),
        variables_part,
        body_part,
    };
    let out = &mut out.drawings;
    if chart.is_ladder {
        for (number, rung) in (1..).zip(rungs.items()) {
            chart.comments.insert(number, rung.word("comment"));
            add(&rung, Some(number), &mut chart.elements, out);
        }
    } else {
        add(&sheet, None, &mut chart.elements, out);
    }
    out.charts.push(chart);
}

fn add(sheet: &Json, rung: Option<u64>, elements: &mut Vec<Element>, out: &mut Drawings) {
    let (nodes, edges) = (sheet.get("nodes"), sheet.get("edges"));
    if !nodes.is_list() || !edges.is_list() {
        let message = "this has no list of `nodes` and of `edges`";
        return out.remark(
            BAD_PROJECT,
            &sheet.place(),
            message,
            "save it again from the editor",
        );
    }
    let mut ids = Ids::default();
    for node in nodes.items() {
        ids.add(&node.word("id"), elements.len(), &node.place(), out);
        elements.push(element(&node, rung, out));
    }
    for edge in edges.items() {
        let mut end = |key| ids.find(&edge.word(key), &edge.place(), out);
        let (Some(from), Some(to)) = (end("source"), end("target")) else {
            continue;
        };
        let output = match elements[from].kind {
            Kind::Block(_) => edge.word("sourceHandle"),
            _ => String::new(),
        };
        let (target, handle) = (&mut elements[to], edge.word("targetHandle"));
        let is_block = matches!(target.kind, Kind::Block(_));
        let mut pins = target.inputs.iter_mut();
        match pins.find(|pin| !is_block || pin.name.eq_ignore_ascii_case(&handle)) {
            Some(pin) => pin.wires.push(Wire { from, output }),
            None if matches!(target.kind, Kind::Refused) => {}
            None => {
                let message = format!("a wire ends at `{handle:.60}`, which is no input of this");
                out.remark(BAD_WIRING, &target.place, message, "draw the wire again");
            }
        }
    }
}

fn element(node: &Json, rung: Option<u64>, out: &mut Drawings) -> Element {
    let (data, position) = (node.get("data"), node.get("position"));
    let (kind, variant) = (node.word("type"), data.word("variant"));
    let name = data.get("variable").get("name").text();
    let mut inputs = vec![Pin::default()];
    let kind = match (&*kind, &*variant, modifier(&variant)) {
        ("powerRail", "left", _) => Kind::LeftRail,
        ("powerRail", "right", _) => Kind::RightRail,
        ("contact", _, Some(modifier)) => Kind::Contact(name, modifier),
        ("coil", _, Some(modifier)) => Kind::Coil(name, modifier),
        ("parallel", ..) => Kind::Junction,
        ("variable" | "input-variable" | "output-variable" | "inout-variable", ..) => {
            let (read, write) = Default::default();
            let text = Some(data.get("expression").text()).filter(|it| !it.text.is_empty());
            let text = text.unwrap_or(name);
            Kind::Variable { text, read, write }
        }
        ("connector", ..) => Kind::Connector(name.text),
        ("continuation", ..) => Kind::Continuation(name.text),
        ("comment" | "placeholder" | "parallelPlaceholder", ..) => Kind::Note,
        ("block", ..) => block(&data.get("variant"), name, &mut inputs),
        _ => {
            let what = format!("{kind:.60} {variant:.60}");
            let message = format!("furrow does not know the element `{}`", what.trim());
            let help = "draw it with contacts, coils, blocks and variables, or write it in ST";
            out.remark(UNKNOWN_ELEMENT, &node.place(), message, help);
            Kind::Refused
        }
    };
    if matches!(kind, Kind::LeftRail | Kind::Note | Kind::Refused) {
        inputs.clear();
    }
    let order = u64::try_from(data.number("executionOrder")).ok();
    Element {
        kind,
        inputs,
        place: node.place(),
        whole: node.whole(),
        id: None,
        x: position.number("x"),
        y: position.number("y"),
        order: order.filter(|&order| order > 0),
        rung,
    }
}

fn block(ty: &Json, instance: Text, inputs: &mut Vec<Pin>) -> Kind {
    let mut outputs = Vec::new();
    inputs.clear();
    for pin in ty.get("variables").items() {
        let (name, class) = (pin.word("name"), pin.word("class").to_ascii_lowercase());
        if class == "output" || class == "inout" {
            outputs.push((name.clone(), Modifier::default()));
        }
        if class == "input" || class == "inout" {
            inputs.push(Pin {
                name,
                ..Pin::default()
            });
        }
    }
    Kind::Block(Box::new(Block {
        name: ty.get("name").text(),
        instance: ty
            .word("type")
            .starts_with("function-block")
            .then_some(instance),
        outputs,
        code: None,
    }))
}

fn modifier(variant: &str) -> Option<Modifier> {
    let mut modifier = Modifier::default();
    match variant {
        "default" => {}
        "negated" => modifier.negated = true,
        "risingEdge" => modifier.edge = Some(Edge::Rising),
        "fallingEdge" => modifier.edge = Some(Edge::Falling),
        "set" | "reset" => modifier.latch = Some(variant == "set"),
        _ => return None,
    }
    Some(modifier)
}
