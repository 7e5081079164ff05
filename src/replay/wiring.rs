//! Where the recorded inputs and outputs are in a program that may be laid out differently.

use std::collections::HashMap;
use std::ops::Range;

use super::counterparts::{Counterparts, Loss, Losses};
use crate::carry::Conversion;
use crate::image::{AddressSet, FieldMap, FlagOwner, Kind, PointInfo, Section, Symbols, Variable};
use crate::scan::Patch;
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

/// Where a recorded point or flag has gone.
struct Move {
    to: Range<u32>,
    /// If its type has changed, with its recorded path.
    conversion: Option<(Conversion, String)>,
}

pub struct Wiring {
    /// By the recorded addresses. `None` if they are the same.
    moves: Option<HashMap<Range<u32>, Move>>,
    /// For each of the program's inputs, its place among the recorded ones.
    pub inputs: Vec<usize>,
}

impl Wiring {
    /// There are no `counterparts` if the program is laid out as the recorded one.
    pub fn new(
        recorded: &FieldMap,
        counterparts: Option<&Counterparts>,
        losses: &mut Losses,
    ) -> (Self, FieldMap) {
        let mut wiring = Self {
            moves: counterparts.map(|it| moves(recorded, it, losses)),
            inputs: Vec::new(),
        };
        let (places, inputs) = wiring.points(&recorded.inputs);
        let flags = recorded.flags.ranges().iter().cloned().flatten();
        let owner = |it: &FlagOwner| {
            Some(FlagOwner {
                flag: wiring.place(&(it.flag..it.flag + 1))?.start,
                device: it.device,
                input: it.input.as_ref().and_then(|input| wiring.place(input)),
            })
        };
        let field = FieldMap {
            devices: recorded.devices.clone(),
            inputs,
            outputs: wiring.points(&recorded.outputs).1,
            flags: flags.filter_map(|at| wiring.place(&(at..at + 1))).collect(),
            flag_owners: recorded.flag_owners.iter().filter_map(owner).collect(),
        };
        wiring.inputs = places;
        (wiring, field)
    }

    pub fn place(&self, recorded: &Range<u32>) -> Option<Range<u32>> {
        match &self.moves {
            None => Some(recorded.clone()),
            Some(moves) => moves.get(recorded).map(|it| it.to.clone()),
        }
    }

    /// A recorded value in the program's type. The error is its path, if it does not fit.
    pub fn value(&self, recorded: &Range<u32>, bytes: u64) -> Result<u64, &str> {
        let moved = self.moves.as_ref().and_then(|moves| moves.get(recorded));
        match moved.and_then(|it| it.conversion.as_ref()) {
            Some((conversion, path)) => conversion.apply_to_word(bytes).ok_or(path.as_str()),
            None => Ok(bytes),
        }
    }

    /// In order of address, each with its recorded place.
    fn points(&self, recorded: &[PointInfo]) -> (Vec<usize>, Vec<PointInfo>) {
        let moved = |(index, point): (usize, &PointInfo)| {
            let safe = point.safe_bytes.map(|it| self.value(&point.addresses, it));
            let moved = PointInfo {
                addresses: self.place(&point.addresses)?,
                safe_bytes: safe.and_then(Result::ok),
                ..point.clone()
            };
            Some((index, moved))
        };
        let mut points = Vec::from_iter(recorded.iter().enumerate().filter_map(moved));
        points.order_by_key(|(_, point)| point.addresses.start);
        points.into_iter().unzip()
    }
}

fn moves(
    recorded: &FieldMap,
    counterparts: &Counterparts,
    losses: &mut Losses,
) -> HashMap<Range<u32>, Move> {
    let is_one_patch = |it: &Variable| Patch::pieces(it.addresses()).count() == 1;
    let mut moves = HashMap::new();
    for (old, variable) in wired_variables(&counterparts.recorded, recorded) {
        if let Some(new) = counterparts.alike(&variable.path) {
            let pieces = Patch::pieces(old.clone()).zip(Patch::pieces(new.addresses()));
            for (from, to) in pieces.chain([(old, new.addresses())]) {
                let conversion = None;
                moves.insert(from, Move { to, conversion });
            }
        } else if let Some((new, conversion)) = counterparts.converted(&variable)
            && is_one_patch(&variable)
            && is_one_patch(&new)
            && !recorded.flags.overlaps(&old)
        {
            let (to, conversion) = (new.addresses(), Some((conversion, variable.path)));
            moves.insert(old, Move { to, conversion });
        } else if recorded.sets(&old) {
            losses.add(Loss::Input, &variable.path);
        }
    }
    moves
}
