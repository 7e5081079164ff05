//! The type of a function's result, from what feeds it or else from where it goes.

use std::collections::HashSet;

use super::code::Signal;
use super::lower::{DEEPEST, Lowering};
use super::results::{self, BOOL, Ty, is_whole};
use super::wiring::Reader;
use crate::image::Elementary;
use crate::st::source::drawing::{Editor, Kind, Pin, Wire};

const COMPARISONS: [&str; 6] = ["GT", "GE", "EQ", "LE", "LT", "NE"];

impl<'a> Lowering<'a, '_> {
    /// What to declare for an output of a block. If that is a guess, the checker will tell.
    pub fn declared_type(&mut self, block: usize, output: &str) -> String {
        let own = self.output_type(block, output);
        let is_standard = self.callees[block]
            .as_ref()
            .is_some_and(|it| it.signature.is_none());
        let wanted = self.wanted_type(block, output).filter(|_| is_standard);
        let ty = match (own, wanted) {
            (Some(Ty::AnyReal), Some(wanted)) if !wanted.is(Elementary::is_real) => own,
            (Some(Ty::Whole(..) | Ty::AnyWhole), Some(it)) if it.is(Elementary::is_real) => own,
            (Some(own @ Ty::Whole(..)), Some(it)) if it.is(is_whole) && !it.holds(own) => Some(own),
            (Some(Ty::Text { .. }), Some(Ty::Text { .. })) => results::wider(own, wanted),
            (None | Some(Ty::Text { .. }), Some(_)) => wanted,
            (Some(own), Some(_)) if own.is_literal() => wanted,
            _ => own,
        };
        ty.and_then(Ty::spelling).unwrap_or_else(|| "DINT".into())
    }

    /// An uncut result is kept in a larger variable. This converts it, for an input that goes by
    /// its own type.
    pub fn cut_for(&mut self, index: usize, pin: &Pin, signal: Signal) -> Signal {
        let Some(Ty::Uncut { own, room }) = self.input_type(pin) else {
            return signal;
        };
        let on_bits = ["NOT", "SHL", "SHR", "ROL", "ROR", "SWAP"];
        let wanted = match self.type_of_pin(index, pin).and_then(Ty::elementary) {
            None if self.function_is(index, &on_bits) => own,
            Some(real) if real.is_real() && real.size() > own.size() => real,
            Some(it) if it != room && Ty::Elementary(it).holds(Ty::Elementary(own)) => it,
            _ => return signal,
        };
        if !signal.reads_hidden() {
            return signal;
        }
        let place = &self.chart.elements[index].place;
        let conversion = format!("{}_TO_{}(", room.name(), wanted.name());
        signal.code(place).between(&conversion, ")", place).into()
    }

    /// CODESYS computes in whole registers. Beremiz cuts each result to the type of its inputs, and
    /// refuses one that meets a larger type further on. Here that gets what it would in ST.
    fn keeps_room(&self, index: usize, own: Ty) -> bool {
        if self.chart.editor == Editor::Codesys {
            return true;
        }
        let is_larger = |it: Ty| it.is(Elementary::is_real) || it.is(is_whole) && !own.holds(it);
        let (elements, mut sources) = (&self.chart.elements, vec![index]);
        let mut seen = HashSet::new();
        while let Some(source) = sources.pop().filter(|_| seen.len() < DEEPEST) {
            for reader in &self.wiring.readers[source] {
                let target = &elements[reader.element];
                let pin = &target.inputs[reader.pin];
                let goes_on = match (self.type_of_pin(reader.element, pin), &target.kind) {
                    (Some(wanted), _) if is_larger(wanted) => return true,
                    (None, Kind::Block(block)) if pin.name != "K" => {
                        let name = block.name.text.to_ascii_uppercase();
                        let meets = results::keeps_type(&name) && name != "EXPT"
                            || self.function_is(reader.element, &COMPARISONS);
                        let pins = target.inputs.iter().filter(|it| meets && it.name != "K");
                        let mut beside = (pins.flat_map(|it| &it.wires))
                            .filter_map(|it| self.scope.type_of(self.operands[it.from].as_ref()?));
                        if name.starts_with("TO_") || beside.any(is_larger) {
                            return true;
                        }
                        meets && results::keeps_type(&name)
                    }
                    (_, kind) => passes_on(kind),
                };
                if goes_on && seen.insert(reader.element) {
                    sources.push(reader.element);
                }
            }
        }
        false
    }

    fn output_type(&mut self, index: usize, output: &str) -> Option<Ty<'a>> {
        let (chart, scope) = (self.chart, self.scope);
        let element = &chart.elements[index];
        if let Some(pin) = self.in_out(index, output) {
            return self.input_type(pin);
        }
        let signature = self.callees[index]
            .as_ref()
            .and_then(|it| it.signature.as_ref());
        match (&element.kind, signature) {
            _ if output.eq_ignore_ascii_case("ENO") => Some(BOOL),
            (Kind::Block(_), Some(signature)) => {
                let spec = signature.pin(output).map(|(_, spec)| spec);
                spec.or(signature.result).map(|spec| scope.ty(spec))
            }
            (Kind::Block(block), None) => {
                let pins = element.inputs.iter().filter(|pin| !pin.wires.is_empty());
                let inputs = pins.map(|pin| (&*pin.name, self.measured_type(pin)));
                match results::of_function(&block.name.text, inputs.collect())? {
                    ty @ Ty::Uncut { .. } if !self.keeps_room(index, ty.cut()) => Some(ty.cut()),
                    ty => Some(ty),
                }
            }
            (Kind::Variable { read, .. }, _) if read.edge.is_none() => {
                scope.type_of(self.operands[index].as_ref()?)
            }
            (kind, _) if passes_on(kind) => self.input_type(element.inputs.first()?),
            _ => Some(BOOL),
        }
    }

    /// None for feedback, which then takes the type of the inputs beside it.
    fn input_type(&mut self, pin: &Pin) -> Option<Ty<'a>> {
        let Wire { from, output } = pin.wires.first()?;
        let key = (*from, output.clone());
        if let Some(&known) = self.types.get(&key) {
            return known;
        } else if self.depth >= DEEPEST {
            return None;
        }
        self.types.insert(key.clone(), None);
        self.depth += 1;
        let ty = self.output_type(*from, output);
        self.depth -= 1;
        self.types.insert(key, ty);
        ty
    }

    fn measured_type(&mut self, pin: &Pin) -> Option<Ty<'a>> {
        self.input_type(pin).map(|ty| self.scope.measured(ty))
    }

    /// The type that an input has whatever is wired to it.
    fn type_of_pin(&self, index: usize, pin: &Pin) -> Option<Ty<'a>> {
        let (scope, callee) = (self.scope, self.callees[index].as_ref());
        let signature = callee.and_then(|it| it.signature.as_ref());
        match (&self.chart.elements[index].kind, signature) {
            (Kind::Variable { .. }, _) => scope.type_of(self.operands[index].as_ref()?),
            (Kind::Block(_), _) if ["EN", "G"].contains(&&*pin.name) => Some(BOOL),
            (Kind::Block(_), Some(signature)) => Some(scope.ty(signature.pin(&pin.name)?.1)),
            (Kind::Block(block), None) => {
                let name = block.name.text.to_ascii_uppercase();
                Elementary::named(name.split_once("_TO_")?.0).map(Ty::Elementary)
            }
            (kind, _) => (!passes_on(kind)).then_some(BOOL),
        }
    }

    /// The widest type among the inputs that an output leads to.
    fn wanted_type(&mut self, index: usize, output: &str) -> Option<Ty<'a>> {
        let (wiring, key) = (self.wiring, (index, output.to_owned()));
        if let Some(&known) = self.wanted.get(&key) {
            return known;
        } else if self.depth >= DEEPEST {
            return None;
        }
        self.wanted.insert(key.clone(), None);
        self.depth += 1;
        let readers = wiring.readers[index].iter().filter(|reader| {
            let is_result = output.is_empty() && !reader.output.eq_ignore_ascii_case("ENO");
            is_result || reader.output.eq_ignore_ascii_case(output)
        });
        let all = Vec::from_iter(readers.map(|reader| self.wanted_by(reader)));
        let ty = results::widest(&all).map(Ty::cut);
        self.depth -= 1;
        self.wanted.insert(key, ty);
        ty
    }

    fn wanted_by(&mut self, reader: &Reader) -> Option<Ty<'a>> {
        let (chart, index) = (self.chart, reader.element);
        let target = &chart.elements[index];
        let pin = &target.inputs[reader.pin];
        if let Some(ty) = self.type_of_pin(index, pin) {
            return Some(self.scope.measured(ty));
        }
        let Kind::Block(block) = &target.kind else {
            return passes_on(&target.kind).then(|| self.wanted_type(index, ""))?;
        };
        let compares = self.function_is(index, &COMPARISONS);
        if !compares && !results::keeps_type(&block.name.text) || pin.name == "K" {
            return None;
        }
        let selects = self.function_is(index, &["SEL", "MUX"]);
        let pins = target.inputs.iter().filter(|pin| pin.name != "EN");
        let beside = pins.skip(usize::from(selects));
        let beside = Vec::from_iter(beside.map(|it| self.measured_type(it)));
        match results::widest(&beside).filter(|ty| !ty.is_literal()) {
            // The number that scales a time is no time.
            Some(ty) => Some(ty.cut()).filter(|ty| !ty.is(Elementary::is_temporal)),
            None if compares => None,
            None => self.wanted_type(index, ""),
        }
    }
}

fn passes_on(kind: &Kind) -> bool {
    matches!(
        kind,
        Kind::Connector(_) | Kind::Continuation(_) | Kind::Junction
    )
}
