//! Where the recorded inputs and outputs are in a program that may be laid out differently.

use std::collections::HashMap;
use std::ops::Range;

use crate::image::{AddressSet, FieldMap, Kind, PointInfo, Section, Symbols, Variable};
use crate::recording::Description;
use crate::scan::Patch;
use crate::scan::step::counterpart;
use crate::sorting::Ordered;

/// The variable of each point and flag, by its addresses. A name is preferred to a location.
pub fn wired_variables(symbols: &Symbols, field: &FieldMap) -> HashMap<Range<u32>, Variable> {
    let points = (field.inputs.iter().chain(&field.outputs)).map(|it| it.addresses.clone());
    let wired: AddressSet = points.chain(field.flags.ranges().iter().cloned()).collect();
    let mut found = HashMap::<_, Variable>::new();
    symbols.walk(&symbols.root(), &mut |variable| {
        let is_wired = wired.overlaps(&variable.addresses());
        if is_wired && symbols.is_leaf(variable.ty) {
            let known = found
                .entry(variable.addresses())
                .or_insert_with(|| variable.clone());
            if known.section == Section::Located {
                known.clone_from(variable);
            }
        }
        is_wired || !matches!(symbols.kind(variable), Kind::Array { .. })
    });
    found
}

pub struct Wiring {
    /// From the recorded addresses to the program's. `None` if they are the same.
    moves: Option<HashMap<Range<u32>, Range<u32>>>,
    /// For each of the program's inputs, its place among the recorded ones.
    pub inputs: Vec<usize>,
    /// The names of recorded points that it has no variable of the same type for.
    pub unplaced: Vec<String>,
}

impl Wiring {
    /// `symbols` are those of the program, unless it is laid out as the recorded one.
    pub fn new(recorded: &Description, symbols: Option<&Symbols>) -> (Self, FieldMap) {
        let moves = symbols.map(|symbols| {
            let mut moves = HashMap::new();
            for (old, variable) in wired_variables(&recorded.symbols, &recorded.field) {
                if let Some(new) = counterpart(&variable, &recorded.symbols, symbols) {
                    moves.extend(Patch::pieces(old.clone()).zip(Patch::pieces(new.addresses())));
                    moves.insert(old, new.addresses());
                }
            }
            moves
        });
        let mut wiring = Self {
            moves,
            inputs: Vec::new(),
            unplaced: Vec::new(),
        };
        let (places, inputs) = wiring.points(&recorded.field.inputs);
        let flags = recorded.field.flags.ranges().iter().cloned().flatten();
        let field = FieldMap {
            devices: recorded.field.devices.clone(),
            inputs,
            outputs: wiring.points(&recorded.field.outputs).1,
            flags: flags.filter_map(|at| wiring.place(&(at..at + 1))).collect(),
        };
        wiring.inputs = places;
        (wiring, field)
    }

    pub fn place(&self, recorded: &Range<u32>) -> Option<Range<u32>> {
        match &self.moves {
            None => Some(recorded.clone()),
            Some(moves) => moves.get(recorded).cloned(),
        }
    }

    /// In order of address, each with its recorded place.
    fn points(&mut self, recorded: &[PointInfo]) -> (Vec<usize>, Vec<PointInfo>) {
        let mut points = Vec::new();
        for (index, point) in recorded.iter().enumerate() {
            match self.place(&point.addresses) {
                Some(addresses) => points.push((
                    index,
                    PointInfo {
                        addresses,
                        ..point.clone()
                    },
                )),
                None => self.unplaced.push(point.name.clone()),
            }
        }
        points.order_by_key(|(_, point)| point.addresses.start);
        points.into_iter().unzip()
    }
}
