//! The elements of an `<LD>` or `<FBD>` body, and those that are drawn among an SFC's steps.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::{child, children, extension, name, text_of};
use crate::diagnostic::codes::charts::{BAD_WIRING, LOOSE_ELEMENT, PASSED_OVER, UNKNOWN_ELEMENT};
use crate::st::source::drawing::*;
use crate::st::source::xml::tag;

#[rustfmt::skip]
const ELEMENTS: [&str; 13] = [
    "leftPowerRail", "rightPowerRail", "contact", "coil", "inVariable", "outVariable",
    "inOutVariable", "block", "connector", "continuation", "label", "jump", "return",
];

/// What CODESYS adds to elements, and furrow either reads or works out for itself.
#[rustfmt::skip]
const KNOWN_ADDITIONS: [&str; 7] = [
    "CallType", "InputParamTypes", "OutputParamTypes", "STCode", "ElementType", "fbdattributes",
    "ParallelBranch",
];

/// CODESYS numbers the elements of an FBD's nth network from n times this.
const IDS_IN_NETWORK: u64 = 10_000_000_000;

pub fn is_element(node: Node) -> bool {
    ELEMENTS.contains(&name(node))
}

/// The elements of a body, in the order of the file.
pub struct Reader<'a, 'out> {
    nodes: Vec<Node<'a, 'a>>,
    ids: Ids,
    out: &'out mut Drawings,
    pub editor: Editor,
    pub elements: Vec<Element>,
    pub comments: BTreeMap<u64, String>,
}

impl<'a, 'out> Reader<'a, 'out> {
    pub fn read(body: Node<'a, 'a>, out: &'out mut Drawings) -> Self {
        let belongs = |&node: &Node| match name(body) {
            "SFC" => is_element(node),
            _ => node.is_element() && !matches!(name(node), "addData" | "documentation"),
        };
        let nodes: Vec<_> = body.children().filter(belongs).collect();
        let mut ids = Ids::default();
        for (index, &node) in nodes.iter().enumerate() {
            if let Some(id) = node.attribute("localId") {
                ids.add(id.trim(), index, &tag(node), out);
            }
        }
        // CODESYS lays its networks out anew each time, and exports no positions.
        let is_codesys = nodes.iter().all(|&node| position(node) == (0, 0))
            || nodes.iter().any(|&node| is_marker(node));
        let mut reader = Self {
            nodes,
            ids,
            out,
            editor: match is_codesys {
                true => Editor::Codesys,
                false => Editor::Beremiz,
            },
            elements: Vec::new(),
            comments: BTreeMap::new(),
        };
        for node in reader.nodes.clone() {
            let element = reader.element(node);
            reader.elements.push(element);
        }
        reader.number_networks();
        reader.variables_on_pins();
        reader
    }

    /// Adds a variable that takes what is wired to a `<connectionPointIn>` outside the elements.
    pub fn condition(&mut self, point: Node, target: &str) {
        let owner = point.ancestors().find(|it| it.has_attribute("localId"));
        let (x, y) = position(owner.unwrap_or(point));
        let pin = Pin {
            wires: self.wires(point),
            ..Pin::default()
        };
        if pin.wires.is_empty() {
            let (message, help) = ("the condition has no wire", "connect it to its logic");
            self.out.remark(BAD_WIRING, &tag(point), message, help);
        }
        let target = Text::new(target, &tag(point));
        let element = written(target, Modifier::default(), pin, point);
        self.elements.push(Element { x, y, ..element });
    }

    fn element(&mut self, node: Node) -> Element {
        let kind = self.kind(node);
        let inputs = match (&kind, extension(node, "ParallelBranch")) {
            (Kind::Block(_), _) => pins(node, ["inputVariables", "inOutVariables"])
                .map(|pin| Pin {
                    name: pin_name(pin),
                    modifier: self.modifier(pin, ""),
                    wires: self.wires_into(pin),
                })
                .collect(),
            (Kind::Note | Kind::Refused | Kind::LeftRail | Kind::Label(_), _) => Vec::new(),
            _ if matches!(name(node), "inVariable" | "continuation") => Vec::new(),
            (_, branch) => {
                let trees = branch.and_then(|branch| child(branch, "BranchTrees"));
                let holders = trees.iter().flat_map(Node::children).chain([node]);
                let wires = holders.flat_map(|it| self.wires_into(it)).collect();
                let modifier = match kind {
                    Kind::Jump(_) | Kind::Return => self.modifier(node, ""),
                    _ => Modifier::default(),
                };
                vec![Pin {
                    name: String::new(),
                    modifier,
                    wires,
                }]
            }
        };
        if !matches!(kind, Kind::Refused | Kind::Note) {
            self.unknown_additions(node);
        }
        let (x, y) = position(node);
        Element {
            kind,
            inputs,
            place: tag(node),
            whole: node.range(),
            id: node.attribute("localId").map(|id| format!("{id:.20}")),
            x,
            y,
            order: number(node, "executionOrderId").filter(|&order| order > 0),
            rung: None,
        }
    }

    fn kind(&mut self, node: Node) -> Kind {
        let named = |key| attribute(node, key).unwrap_or_else(|| Text::new("", &tag(node)));
        match name(node) {
            "leftPowerRail" => Kind::LeftRail,
            "rightPowerRail" => Kind::RightRail,
            "contact" => Kind::Contact(content(node, "variable"), self.modifier(node, "")),
            "coil" => Kind::Coil(content(node, "variable"), self.modifier(node, "")),
            element @ ("inVariable" | "outVariable" | "inOutVariable") => {
                let (read, write) = match element {
                    "inVariable" => (self.modifier(node, ""), Modifier::default()),
                    "outVariable" => (Modifier::default(), self.modifier(node, "")),
                    _ => (self.modifier(node, "Out"), self.modifier(node, "In")),
                };
                let text = content(node, "expression");
                Kind::Variable { text, read, write }
            }
            "block" => Kind::Block(Box::new(Block {
                name: named("typeName"),
                instance: attribute(node, "instanceName").filter(|it| !it.text.is_empty()),
                outputs: outputs(node)
                    .map(|pin| (pin_name(pin), self.output_modifier(pin)))
                    .collect(),
                code: extension(node, "STCode").map(text_in),
            })),
            "connector" => Kind::Connector(named("name").text),
            "continuation" => Kind::Continuation(named("name").text),
            "label" => Kind::Label(named("label")),
            "jump" => Kind::Jump(named("label")),
            "return" => Kind::Return,
            "comment" => Kind::Note,
            "vendorElement" if is_marker(node) => Kind::Note,
            "vendorElement" if let Some(branch) = extension(node, "ParallelBranch") => {
                self.parallel_branch(node, branch)
            }
            other => {
                let told = child(node, "alternativeText").map(text_of);
                let what = told.as_deref().map(str::trim).filter(|it| !it.is_empty());
                let message = match what {
                    Some(what) => {
                        format!("furrow does not know the element <{other}> `{what:.60}`")
                    }
                    None => format!("furrow does not know the element <{other}>"),
                };
                let help = "draw it with contacts, coils, blocks and variables, or write it in ST";
                self.out.remark(UNKNOWN_ELEMENT, &tag(node), message, help);
                Kind::Refused
            }
        }
    }

    /// With short-circuit evaluation, CODESYS calls a block only if the branches beside it are open.
    fn parallel_branch(&mut self, node: Node, branch: Node) -> Kind {
        let is_passed = |it: &Node| !is_title(*it);
        let mut rung = node.prev_siblings().take_while(is_passed);
        if branch.attribute("mode") == Some("sce") && rung.any(|it| name(it) == "block") {
            let message = "a parallel branch with short-circuit evaluation is not supported";
            let help = "turn it off with \"Toggle Parallel Mode\", and guard the block with EN";
            self.out.remark(UNKNOWN_ELEMENT, &tag(node), message, help);
            return Kind::Refused;
        }
        Kind::Junction
    }

    fn unknown_additions(&mut self, node: Node) {
        let all = node.descendants().filter(|&it| name(it) == "data");
        for data in all.filter(|it| it.attribute("handleUnknown") != Some("discard")) {
            let is_known = |it: Node| KNOWN_ADDITIONS.contains(&name(it));
            if !data.children().filter(Node::is_element).all(is_known) {
                let what = data.attribute("name").unwrap_or_default();
                let message = format!("the vendor's data `{what:.100}` is passed over");
                let help = "see with `furrow check --emit st` that the element does what it should";
                self.out.remark(PASSED_OVER, &tag(data), message, help);
            }
        }
    }

    /// An in-out variable has two of each attribute, which end in `In` and `Out`.
    fn modifier(&mut self, node: Node, side: &str) -> Modifier {
        let mut choice = |key: &str, options: &[&str]| {
            let key = format!("{key}{side}");
            let given = node.attribute(&*key)?.trim();
            let index = options.iter().position(|it| it.eq_ignore_ascii_case(given));
            if index.is_none() {
                let message = format!("furrow does not know {key}=\"{given:.60}\"");
                let help = format!("it is one of {}", options.join(", "));
                self.out.remark(UNKNOWN_ELEMENT, &tag(node), message, &help);
            }
            index
        };
        let negated = choice("negated", &["false", "true", "0", "1"]);
        let edge = choice("edge", &["none", "rising", "falling"]);
        let storage = choice("storage", &["none", "set", "reset"]);
        Modifier {
            negated: matches!(negated, Some(1 | 3)),
            edge: edge.and_then(|index| [None, Some(Edge::Rising), Some(Edge::Falling)][index]),
            latch: storage.and_then(|index| [None, Some(true), Some(false)][index]),
        }
    }

    /// Set and reset belong to the variable that is written on the pin, if there is one.
    fn output_modifier(&mut self, pin: Node) -> Modifier {
        let mut modifier = self.modifier(pin, "");
        if pin
            .parent()
            .is_some_and(|list| name(list) == "inOutVariables")
        {
            return Modifier::default();
        }
        modifier.latch = modifier.latch.filter(|_| variable_on(pin).is_none());
        modifier
    }

    fn wires_into(&mut self, node: Node) -> Vec<Wire> {
        let points = children(node, "connectionPointIn");
        points.flat_map(|point| self.wires(point)).collect()
    }

    fn wires(&mut self, point: Node) -> Vec<Wire> {
        let wire = |connection: Node| {
            let id = connection.attribute("refLocalId").unwrap_or_default();
            if self.is_open_pin(point, id) {
                let message = "a wire to this block comes from nothing, so its pin is left open";
                let help = "give the pin a variable, if it needs one";
                self.out
                    .remark(LOOSE_ELEMENT, &tag(connection), message, help);
                return None;
            }
            let from = self.ids.find(id.trim(), &tag(connection), self.out)?;
            let output = output_of(self.nodes[from], connection);
            Some(Wire { from, output })
        };
        children(point, "connection").filter_map(wire).collect()
    }

    /// OpenPLC 4, whose ids are large and random, exports the wire to an empty variable without it.
    fn is_open_pin(&self, point: Node, id: &str) -> bool {
        self.editor == Editor::Beremiz
            && point.parent().is_some_and(|pin| name(pin) == "variable")
            && id.parse::<u64>().is_ok_and(|id| id >= 10_000)
            && !self.ids.has(id)
    }

    /// A ladder has a comment and then a title before each network.
    fn number_networks(&mut self) {
        let has_titles = self.nodes.iter().any(|&node| is_title(node));
        let (mut titles, mut comment) = (0, String::new());
        for (index, &node) in self.nodes.iter().enumerate() {
            titles += u64::from(is_title(node));
            let by_id = number(node, "localId").map(|id| id / IDS_IN_NETWORK);
            let rung = match has_titles {
                true => Some(titles.max(1)),
                false => by_id.filter(|&rung| rung > 0 && self.editor == Editor::Codesys),
            };
            self.elements[index].rung = rung;
            let is_comment = name(node) == "comment";
            if is_comment || is_title(node) {
                let text = child(node, "content").or_else(|| child(node, "alternativeText"));
                comment = format!("{} {comment}", text.map(text_of).unwrap_or_default());
            }
            if !(is_comment && has_titles) {
                let comment = std::mem::take(&mut comment);
                if let Some(rung) = rung {
                    self.comments.entry(rung).or_default().push_str(&comment);
                }
            }
        }
    }

    /// The standard lets a pin name its variable, in place of a wire to one.
    fn variables_on_pins(&mut self) {
        for (from, node) in self.nodes.clone().into_iter().enumerate() {
            let Element { x, y, rung, .. } = self.elements[from];
            let is_block = name(node) == "block";
            let holders = pins(node, ["inputVariables", "inOutVariables"]);
            let holders = holders.chain((!is_block).then_some(node));
            for (index, holder) in holders.enumerate() {
                let wire = Wire {
                    from: self.elements.len(),
                    output: String::new(),
                };
                if let Some(text) = expression_on(holder, "connectionPointIn")
                    && let Some(pin) = self.elements[from].inputs.get_mut(index)
                {
                    pin.wires.push(wire);
                    let read = written(text, Modifier::default(), Pin::default(), holder);
                    let inputs = Vec::new();
                    self.elements.push(Element {
                        inputs,
                        x,
                        y,
                        rung,
                        ..read
                    });
                }
            }
            for holder in outputs(node).chain((!is_block).then_some(node)) {
                let Some(text) = variable_on(holder) else {
                    continue;
                };
                let output = pin_name(holder);
                let pin = Pin {
                    wires: vec![Wire { from, output }],
                    ..Pin::default()
                };
                let latch = self.modifier(holder, "").latch.filter(|_| is_block);
                let modifier = Modifier {
                    latch,
                    ..Modifier::default()
                };
                let point = child(holder, "connectionPointOut").unwrap_or(holder);
                let write = written(text, modifier, pin, point);
                let order = self.elements[from].order;
                self.elements.push(Element {
                    x,
                    y,
                    rung,
                    order,
                    ..write
                });
            }
        }
    }
}

fn written(text: Text, write: Modifier, input: Pin, node: Node) -> Element {
    let read = Modifier::default();
    Element {
        kind: Kind::Variable { text, read, write },
        inputs: vec![input],
        place: tag(node),
        whole: node.range(),
        id: None,
        x: 0,
        y: 0,
        order: None,
        rung: None,
    }
}

fn is_title(node: Node) -> bool {
    extension(node, "ElementType").is_some_and(|kind| text_of(kind).trim() == "networktitle")
}

fn is_marker(node: Node) -> bool {
    is_title(node) || extension(node, "fbdattributes").is_some()
}

fn pins<'a>(block: Node<'a, 'a>, lists: [&'static str; 2]) -> impl Iterator<Item = Node<'a, 'a>> {
    let lists = lists
        .into_iter()
        .flat_map(move |list| children(block, list));
    lists.flat_map(|list| children(list, "variable"))
}

fn outputs<'a>(block: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    pins(block, ["outputVariables", "inOutVariables"])
}

fn pin_name(pin: Node) -> String {
    let given = pin.attribute("formalParameter");
    given.unwrap_or_default().trim().into()
}

/// A wire that does not name its output ends on it, or else means the first.
fn output_of(source: Node, connection: Node) -> String {
    let named = pin_name(connection);
    if name(source) != "block" {
        return String::new();
    } else if !named.is_empty() {
        return named;
    }
    let (x, y) = position(source);
    let end = children(connection, "position").last().map(point);
    let is_at_end = |&pin: &Node| {
        let offset = child(pin, "connectionPointOut").and_then(|it| child(it, "relPosition"));
        end.is_some() && offset.map(point).map(|(dx, dy)| (x + dx, y + dy)) == end
    };
    let found = (outputs(source).find(is_at_end))
        .or_else(|| outputs(source).find(|&pin| pin_name(pin) != "ENO"))
        .or_else(|| outputs(source).next());
    found.map(pin_name).unwrap_or_default()
}

fn variable_on(pin: Node) -> Option<Text> {
    expression_on(pin, "connectionPointOut")
}

fn expression_on(holder: Node, point: &str) -> Option<Text> {
    Some(content(child(holder, point)?, "expression")).filter(|it| !it.text.is_empty())
}

fn position(node: Node) -> (i64, i64) {
    child(node, "position").map(point).unwrap_or_default()
}

fn point(node: Node) -> (i64, i64) {
    let along = |axis| {
        let given = node.attribute(axis).map(|it| it.trim().parse::<f64>());
        i64::from(given.and_then(Result::ok).unwrap_or(0.0) as i32)
    };
    (along("x"), along("y"))
}

fn number(node: Node, key: &str) -> Option<u64> {
    node.attribute(key)?.trim().parse().ok()
}

fn attribute(node: Node, key: &str) -> Option<Text> {
    let found = node.attribute_node(key)?;
    Some(Text::new(found.value().trim(), &found.range_value()))
}

fn content(node: Node, wanted: &str) -> Text {
    child(node, wanted).map_or_else(|| Text::new("", &tag(node)), text_in)
}

/// With its own place, unless the file spells it with entities.
fn text_in(node: Node) -> Text {
    let text = text_of(node);
    let text = text.trim();
    let inside = node.first_child().unwrap_or(node).range();
    let place = match node.document().input_text()[inside.clone()].find(text) {
        Some(at) => inside.start + at..inside.start + at + text.len(),
        None => inside,
    };
    Text::new(text, &place)
}
