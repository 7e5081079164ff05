//! The order in which a chart's elements act. A block also runs sooner if one of them needs it.

use std::collections::BTreeMap;

use super::wiring::{Wiring, is_wired};
use crate::st::source::drawing::{Chart, Editor, Element, Kind};

/// Elements that are nearer in height than this stand in one row.
const ROW: i64 = 10;

pub fn acts(element: &Element) -> bool {
    match element.kind {
        Kind::Coil(..) | Kind::Variable { .. } => is_wired(element),
        Kind::Block(_) | Kind::Label(_) | Kind::Jump(_) | Kind::Return => true,
        _ => false,
    }
}

fn leaves(element: &Element) -> bool {
    matches!(element.kind, Kind::Jump(_) | Kind::Return)
}

fn is_label(element: &Element) -> bool {
    matches!(element.kind, Kind::Label(_))
}

pub fn order(chart: &Chart, wiring: &Wiring) -> Vec<usize> {
    let elements = &chart.elements;
    let mut order: Vec<_> = (0..elements.len())
        .filter(|&it| acts(&elements[it]))
        .collect();
    match chart.editor {
        Editor::Codesys => order.sort_by_key(|&index| elements[index].whole.start),
        Editor::Beremiz | Editor::OpenPlc4 => sort_by_position(&mut order, elements),
    }
    let has_jumps = elements.iter().any(|it| leaves(it) || is_label(it));
    if chart.editor == Editor::Beremiz && !has_jumps {
        order.sort_by_key(|&index| matches!(elements[index].kind, Kind::Block(_)));
    }
    order.sort_by_key(|&index| elements[index].order.unwrap_or(u64::MAX));
    match has_jumps {
        true => rung_by_rung(order, chart, wiring),
        false => order,
    }
}

fn sort_by_position(order: &mut [usize], elements: &[Element]) {
    order.sort_by_key(|&index| (elements[index].rung, elements[index].y));
    let mut rest = order;
    while let Some(&first) = rest.first() {
        let first = &elements[first];
        let is_in_row = |it: &Element| it.rung == first.rung && it.y - first.y < ROW;
        let length = rest.partition_point(|&index| is_in_row(&elements[index]));
        let (row, below) = rest.split_at_mut(length);
        row.sort_by_key(|&index| elements[index].x);
        rest = below;
    }
}

/// A jump passes over whole rungs, and is taken when the rest of its own has run.
fn rung_by_rung(order: Vec<usize>, chart: &Chart, wiring: &Wiring) -> Vec<usize> {
    let elements = &chart.elements;
    // For each rung, the place of its first element in the order, and its lowest point.
    let mut extents = BTreeMap::new();
    for (place, &index) in order.iter().enumerate() {
        if !is_label(&elements[index]) {
            extents
                .entry(wiring.rungs[index])
                .or_insert((place, i64::MIN));
        }
    }
    for (element, rung) in elements.iter().zip(&wiring.rungs) {
        if let Some((_, bottom)) = extents.get_mut(rung) {
            *bottom = element.y.max(*bottom);
        }
    }
    let key = |place: usize, index: usize| {
        let element = &elements[index];
        if !is_label(element) {
            return (
                extents[&wiring.rungs[index]].0,
                1 + u8::from(leaves(element)),
            );
        }
        if chart.editor == Editor::Codesys || element.order.is_some() {
            return (place, 0);
        }
        // A label is for the first rung that is beside it or below.
        let rung = extents
            .values()
            .find(|(_, bottom)| bottom + ROW > element.y);
        (rung.map_or(usize::MAX, |&(start, _)| start), 0)
    };
    let keys = order.into_iter().enumerate();
    let mut keyed: Vec<_> = keys
        .map(|(place, it)| (key(place, it), place, it))
        .collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(.., index)| index).collect()
}
