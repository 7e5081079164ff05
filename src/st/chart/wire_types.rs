//! The type of a function's result, from what feeds it or else from where it goes.

use super::lower::{DEEPEST, Lowering};
use super::results::{self, BOOL, Ty};
use crate::image::Elementary;
use crate::st::source::drawing::{Editor, Kind, Pin, Wire};

impl<'a> Lowering<'a, '_> {
    /// What to declare for an output of a block. If that is a guess, the checker will tell.
    pub fn declared_type(&mut self, block: usize, output: &str) -> String {
        let own = self.output_type(block, output);
        let is_standard = self.callees[block]
            .as_ref()
            .is_some_and(|it| it.signature.is_none());
        let wanted = self.wanted_type(block, output, 0).filter(|_| is_standard);
        let is_whole = |ty: Ty| ty.is(Elementary::is_integer);
        let ty = match (own, wanted) {
            (Some(Ty::Literal { real: true }), Some(wanted)) if is_whole(wanted) => own,
            (None | Some(Ty::Literal { .. } | Ty::Text { .. }), Some(_)) => wanted,
            // CODESYS computes in whole registers, and cuts a result only when it is stored.
            (Some(own), Some(wanted))
                if self.chart.editor == Editor::Codesys && is_whole(own) && is_whole(wanted) =>
            {
                let size = |ty| {
                    if let Ty::Elementary(it) = ty {
                        it.size()
                    } else {
                        0
                    }
                };
                let divides = self.function_is(block, &["DIV", "MOD"]);
                Some(if divides && size(wanted) > size(own) {
                    wanted
                } else {
                    own
                })
            }
            _ => own,
        };
        ty.and_then(Ty::spelling).unwrap_or_else(|| "DINT".into())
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
                let inputs = pins.map(|pin| (&*pin.name, self.input_type(pin))).collect();
                results::of_function(&block.name.text, inputs)
            }
            (Kind::Variable { read, .. }, _) if read.edge.is_none() => {
                scope.type_of(self.operands[index].as_ref()?)
            }
            (Kind::Connector(_) | Kind::Continuation(_) | Kind::Junction, _) => {
                self.input_type(element.inputs.first()?)
            }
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

    /// The type of the first input with a type of its own that an output leads to.
    fn wanted_type(&mut self, index: usize, output: &str, steps: usize) -> Option<Ty<'a>> {
        const FURTHEST: usize = 8;
        const MOST_READERS: usize = 3;
        let (chart, wiring, scope) = (self.chart, self.wiring, self.scope);
        let readers = wiring.readers[index].iter().filter(|reader| {
            let is_result = output.is_empty() && !reader.output.eq_ignore_ascii_case("ENO");
            steps < FURTHEST && (is_result || reader.output.eq_ignore_ascii_case(output))
        });
        readers.take(MOST_READERS).find_map(|reader| {
            let target = &chart.elements[reader.element];
            let pin = &target.inputs[reader.pin];
            let callee = self.callees[reader.element].as_ref();
            match (&target.kind, callee.and_then(|it| it.signature.as_ref())) {
                (Kind::Variable { .. }, _) => {
                    scope.type_of(self.operands[reader.element].as_ref()?)
                }
                (Kind::Block(_), _) if ["EN", "G"].contains(&&*pin.name) => Some(BOOL),
                (Kind::Block(_), Some(signature)) => Some(scope.ty(signature.pin(&pin.name)?.1)),
                (Kind::Block(block), None) => {
                    let name = block.name.text.to_ascii_uppercase();
                    if let Some((from, _)) = name.split_once("_TO_") {
                        return Elementary::named(from).map(Ty::Elementary);
                    }
                    let compares =
                        self.function_is(reader.element, &["GT", "GE", "EQ", "LE", "LT", "NE"]);
                    if !compares && !results::keeps_type(&name) || pin.name == "K" {
                        return None;
                    }
                    let selects = self.function_is(reader.element, &["SEL", "MUX"]);
                    let pins = target.inputs.iter().filter(|pin| pin.name != "EN");
                    let mut beside = pins
                        .skip(usize::from(selects))
                        .filter_map(|it| self.input_type(it));
                    match beside.find(|ty| !ty.is_literal()) {
                        // The number that scales a time is no time.
                        Some(ty) => Some(ty).filter(|ty| !ty.is(Elementary::is_temporal)),
                        None if compares => None,
                        None => self.wanted_type(reader.element, "", steps + 1),
                    }
                }
                (Kind::Connector(_) | Kind::Continuation(_), _) => {
                    self.wanted_type(reader.element, "", steps + 1)
                }
                _ => Some(BOOL),
            }
        })
    }
}
