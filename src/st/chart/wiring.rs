//! What a chart's wires say of it as a whole: its rungs, who reads each element, and loose ends.

use std::collections::{BTreeMap, HashMap};

use crate::diagnostic::codes::charts::{BAD_WIRING, LOOSE_ELEMENT, UNKNOWN_ELEMENT};
use crate::sorting::{IntoMap, Ordered};
use crate::st::source::drawing::*;

/// An input that a wire leads to.
#[derive(Clone)]
pub struct Reader {
    pub element: usize,
    pub pin: usize,
    /// The output that it reads.
    pub output: String,
}

pub struct Wiring {
    /// For each element. The right rail reads nothing.
    pub readers: Vec<Vec<Reader>>,
    /// For each element, counted from 1.
    pub rungs: Vec<u64>,
    /// For each element, the first coil, variable or instance that it feeds, or else itself.
    pub feeds: Vec<usize>,
}

impl Wiring {
    /// Also wires each continuation to its connector, and gives each element its landmark.
    pub fn trace(chart: &mut Chart, out: &mut Drawings) -> Self {
        join_continuations(&mut chart.elements, out);
        drop_empty_variables(&mut chart.elements);
        let elements = &chart.elements;
        let mut readers = vec![Vec::new(); elements.len()];
        for (element, target) in elements.iter().enumerate() {
            for (pin, wire) in wires(target).filter(|_| !matches!(target.kind, Kind::RightRail)) {
                let output = wire.output.clone();
                readers[wire.from].push(Reader {
                    element,
                    pin,
                    output,
                });
            }
        }
        let wiring = Self {
            rungs: rungs(elements, &readers),
            feeds: feeds(elements),
            readers,
        };
        for (index, element) in elements.iter().enumerate() {
            out.landmarks.push(Landmark {
                unit: chart.scope.join("."),
                name: Text::new(wiring.describe(chart, index), &element.whole),
            });
            wiring.report_loose_ends(chart, index, out);
            refuse_stray_latch(element, out);
        }
        wiring
    }

    fn describe(&self, chart: &Chart, index: usize) -> String {
        let element = &chart.elements[index];
        let (noun, name) = match &element.kind {
            Kind::LeftRail | Kind::RightRail => ("power rail", ""),
            Kind::Contact(text, _) => ("contact", &*text.text),
            Kind::Coil(text, _) => ("coil", &*text.text),
            Kind::Variable { text, .. } => ("variable", &*text.text),
            Kind::Block(block) => (
                "block",
                &*block.instance.as_ref().unwrap_or(&block.name).text,
            ),
            Kind::Junction => ("branch", ""),
            Kind::Connector(name) => ("connector", &**name),
            Kind::Continuation(name) => ("continuation", &**name),
            Kind::Label(text) => ("label", &*text.text),
            Kind::Jump(text) => ("jump to", &*text.text),
            Kind::Return => ("return", ""),
            Kind::Note | Kind::Refused => ("element", ""),
        };
        let mut told = match self.rungs[index] {
            0 => noun.to_owned(),
            rung => format!("{} {rung}, {noun}", rung_noun(chart)),
        };
        if !name.is_empty() {
            told += &format!(" `{}`", one_line(name, 60));
        }
        if let Some(id) = &element.id {
            told += &format!(" (localId {})", one_line(id, 20));
        }
        told
    }

    fn report_loose_ends(&self, chart: &Chart, index: usize, out: &mut Drawings) {
        let element = &chart.elements[index];
        let is_read = !self.readers[index].is_empty();
        let (code, message) = match (&element.kind, is_wired(element), is_read) {
            (Kind::Contact(..) | Kind::Coil(..) | Kind::Connector(_), false, true) => (
                BAD_WIRING,
                "this feeds others, but nothing is wired to its input",
            ),
            (Kind::Junction, false, true) => (BAD_WIRING, "nothing is wired to this branch"),
            (_, false, false) if is_empty(element) => return,
            (Kind::Coil(..) | Kind::Variable { .. }, false, false) => {
                (LOOSE_ELEMENT, "this is not connected, so it does nothing")
            }
            (Kind::Contact(..) | Kind::Connector(_) | Kind::Continuation(_), _, false) => {
                (LOOSE_ELEMENT, "this leads nowhere, so it does nothing")
            }
            (Kind::Jump(_) | Kind::Return, false, _) if chart.editor != Editor::Codesys => (
                LOOSE_ELEMENT,
                "this has no condition, so it is always taken",
            ),
            _ => return,
        };
        out.remark(code, &element.place, message, "connect it, or delete it");
    }
}

pub fn rung_noun(chart: &Chart) -> &'static str {
    if chart.is_ladder { "rung" } else { "network" }
}

/// Text from a file, fit for a message or a `//` comment.
pub fn one_line(text: &str, longest: usize) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ").chars().take(longest).collect()
}

pub fn is_wired(element: &Element) -> bool {
    wires(element).next().is_some()
}

/// Each with the index of its pin.
pub fn wires(element: &Element) -> impl Iterator<Item = (usize, &Wire)> {
    let pins = element.inputs.iter().enumerate();
    pins.flat_map(|(index, pin)| pin.wires.iter().map(move |wire| (index, wire)))
}

/// What the element writes or calls, as the user named it.
pub fn own_name(element: &Element) -> Option<&str> {
    match &element.kind {
        Kind::Coil(text, _) | Kind::Jump(text) => Some(&text.text),
        Kind::Variable { text, .. } if is_wired(element) => Some(&text.text),
        Kind::Block(block) => block.instance.as_ref().map(|it| &*it.text),
        Kind::Return => Some("return"),
        _ => None,
    }
}

fn refuse_stray_latch(element: &Element, out: &mut Drawings) {
    let mut modifiers: Vec<_> = element.inputs.iter().map(|pin| pin.modifier).collect();
    match &element.kind {
        Kind::Contact(_, read) | Kind::Variable { read, .. } => modifiers.push(*read),
        Kind::Block(block) => modifiers.extend(block.outputs.iter().map(|&(_, it)| it)),
        _ => {}
    }
    if modifiers.iter().any(|modifier| modifier.latch.is_some()) {
        let message = "only a coil or a variable that is written can be set or reset";
        let help = "move the S or R to the variable";
        out.remark(UNKNOWN_ELEMENT, &element.place, message, help);
    }
}

fn join_continuations(elements: &mut [Element], out: &mut Drawings) {
    let mut connectors = HashMap::new();
    for (index, element) in elements.iter().enumerate() {
        if let Kind::Connector(name) = &element.kind
            && connectors.insert(name.to_lowercase(), index).is_some()
        {
            let message = "another connector has the same name";
            out.remark(BAD_WIRING, &element.place, message, "rename one of them");
        }
    }
    for element in elements {
        let Kind::Continuation(name) = &element.kind else {
            continue;
        };
        let from = connectors.get(&name.to_lowercase()).copied();
        if from.is_none() {
            let (message, help) = ("no connector has this name", "give the two the same name");
            out.remark(BAD_WIRING, &element.place, message, help);
        }
        let output = String::new();
        element.inputs = vec![Pin {
            wires: Vec::from_iter(from.map(|from| Wire { from, output })),
            ..Pin::default()
        }];
    }
}

/// Editors put a variable with no text on each pin that is left open.
fn is_empty(element: &Element) -> bool {
    matches!(&element.kind, Kind::Variable { text, .. } if text.text.is_empty())
}

fn drop_empty_variables(elements: &mut [Element]) {
    let empty: Vec<_> = elements.iter().map(is_empty).collect();
    let is_block: Vec<_> = (elements.iter().map(|it| matches!(it.kind, Kind::Block(_)))).collect();
    for (index, element) in elements.iter_mut().enumerate() {
        for pin in &mut element.inputs {
            (pin.wires).retain(|wire| !empty[wire.from] && !(empty[index] && is_block[wire.from]));
        }
    }
}

/// Where the file does not number them, a rung is all that is wired together, and they count from
/// the top. One rail may serve many rungs, so rails join nothing. A label belongs to none.
fn rungs(elements: &[Element], readers: &[Vec<Reader>]) -> Vec<u64> {
    let is_part = |index: usize| {
        use Kind::*;
        let element = &elements[index];
        !matches!(element.kind, LeftRail | RightRail | Note | Label(_)) && !is_empty(element)
    };
    let mut rungs: Vec<_> = elements.iter().map(|it| it.rung.unwrap_or(0)).collect();
    let mut starts: Vec<_> = (0..elements.len()).filter(|&it| is_part(it)).collect();
    starts.order_by_key(|&index| (elements[index].y, elements[index].x));
    let mut count = rungs.iter().copied().max().unwrap_or(0);
    for start in starts {
        count += u64::from(rungs[start] == 0);
        let mut pending = vec![start];
        while let Some(index) = pending.pop() {
            if rungs[index] == 0 && is_part(index) {
                rungs[index] = count;
                pending.extend(readers[index].iter().map(|reader| reader.element));
                pending.extend(wires(&elements[index]).map(|(_, wire)| wire.from));
            }
        }
    }
    rungs
}

/// By name and not by position, so that moving a coil renames nothing.
fn feeds(elements: &[Element]) -> Vec<usize> {
    let named = elements.iter().enumerate();
    let named =
        named.filter_map(|(index, it)| Some(((own_name(it)?.to_lowercase(), index), index)));
    let named: BTreeMap<_, _> = named.into_map();
    let mut feeds = vec![None; elements.len()];
    for &index in named.values() {
        feeds[index] = Some(index);
    }
    for &end in named.values() {
        let mut pending = vec![end];
        while let Some(index) = pending.pop() {
            for (_, wire) in wires(&elements[index]) {
                if feeds[wire.from].is_none() {
                    feeds[wire.from] = Some(end);
                    pending.push(wire.from);
                }
            }
        }
    }
    let feeds = feeds.into_iter().enumerate();
    feeds.map(|(index, fed)| fed.unwrap_or(index)).collect()
}
