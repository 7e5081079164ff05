//! The order in which a chart's elements act. A block also runs sooner if one of them needs it.

use std::collections::{BTreeMap, HashMap};

use super::wiring::{Wiring, is_wired};
use crate::diagnostic::codes::charts::ORDER_OF_FILE;
use crate::sorting::Ordered;
use crate::st::source::drawing::{Chart, Drawings, Editor, Element, Kind};

/// Elements that are nearer in height than this stand in one row.
const ROW: i64 = 10;

pub fn acts(element: &Element) -> bool {
    match element.kind {
        Kind::Coil(..) | Kind::Variable { .. } => is_wired(element),
        Kind::Block(_) | Kind::Label(_) | Kind::Jump(_) | Kind::Return => true,
        _ => false,
    }
}

pub fn leaves(element: &Element) -> bool {
    matches!(element.kind, Kind::Jump(_) | Kind::Return)
}

fn is_label(element: &Element) -> bool {
    matches!(element.kind, Kind::Label(_))
}

pub fn order(chart: &Chart, wiring: &Wiring, out: &mut Drawings) -> Vec<usize> {
    let order = sorted(
        chart,
        wiring,
        chart.is_unsorted || chart.editor == Editor::Codesys,
    );
    if chart.is_unsorted && chart.editor == Editor::Beremiz {
        let as_drawn = sorted(chart, wiring, false);
        if let Some(index) = first_out_of_turn(chart, wiring, [&order, &as_drawn]) {
            let message = "this runs in the order of the file, as in the OpenPLC Editor that saved it, \
                           and that is not the order of the drawing";
            let help = "see that order with `furrow check --emit st`; the editor puts last what is pasted last";
            out.remark(ORDER_OF_FILE, &chart.elements[index].place, message, help);
        }
    }
    order
}

/// An element whose variable another statement uses, before it in one order and after it in the other.
fn first_out_of_turn(chart: &Chart, wiring: &Wiring, orders: [&[usize]; 2]) -> Option<usize> {
    const MOST_WRITERS: usize = 32;
    let turns =
        orders.map(|order| HashMap::<_, _>::from_iter(order.iter().copied().zip(0_usize..)));
    let variable = |index: usize| match &chart.elements[index].kind {
        Kind::Contact(text, _) | Kind::Coil(text, _) | Kind::Variable { text, .. } => {
            Some(text.text.to_lowercase())
        }
        _ => None,
    };
    let mut writers: HashMap<_, Vec<_>> = HashMap::new();
    for &index in orders[0] {
        writers.entry(variable(index)).or_default().push(index);
    }
    (0..chart.elements.len()).find_map(|user| {
        let writers = writers
            .get(&Some(variable(user)?))?
            .iter()
            .take(MOST_WRITERS);
        let is_sooner = |turns: &HashMap<usize, usize>, writer| {
            turns.get(&writer) < turns.get(&wiring.feeds[user])
        };
        writers
            .copied()
            .find(|&writer| is_sooner(&turns[0], writer) != is_sooner(&turns[1], writer))
    })
}

fn sorted(chart: &Chart, wiring: &Wiring, as_in_file: bool) -> Vec<usize> {
    let elements = &chart.elements;
    let mut order: Vec<_> = (0..elements.len())
        .filter(|&it| acts(&elements[it]))
        .collect();
    match as_in_file {
        true => order.order_by_key(|&index| elements[index].whole.start),
        false => sort_by_position(&mut order, elements),
    }
    let has_jumps = elements.iter().any(|it| leaves(it) || is_label(it));
    if chart.editor == Editor::Beremiz && !has_jumps {
        order.order_by_key(|&index| matches!(elements[index].kind, Kind::Block(_)));
    }
    order.order_by_key(|&index| elements[index].order.unwrap_or(u64::MAX));
    match has_jumps {
        true => rung_by_rung(order, chart, wiring),
        false => order,
    }
}

fn sort_by_position(order: &mut [usize], elements: &[Element]) {
    order.order_by_key(|&index| (elements[index].rung, elements[index].y));
    let mut rest = order;
    while let Some(&first) = rest.first() {
        let first = &elements[first];
        let is_in_row = |it: &Element| it.rung == first.rung && it.y - first.y < ROW;
        let length = rest.partition_point(|&index| is_in_row(&elements[index]));
        let (row, below) = rest.split_at_mut(length);
        row.order_by_key(|&index| elements[index].x);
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
