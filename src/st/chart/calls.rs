//! Blocks: their calls, EN and ENO, and the variables that hold what functions give.

use super::code::{Code, Signal};
use super::declared::Signature;
use super::lower::{Lowering, Statement};
use super::{operands, order, results, wiring};
use crate::diagnostic::codes::charts::{BAD_WIRING, HELD_RESULT, LOOSE_ELEMENT};
use crate::sorting::Ordered;
use crate::st::source::drawing::*;
use crate::st::syntax::ast::SectionKind;

pub struct Callee<'t> {
    text: Code,
    /// None for a standard function, and for a name that nothing declares.
    pub signature: Option<Signature<'t>>,
    /// Whether its outputs are read from it, as an instance's are.
    remembers: bool,
}

impl Callee<'_> {
    fn section_of(&self, pin: &str) -> Option<SectionKind> {
        Some(self.signature.as_ref()?.pin(pin)?.0)
    }
}

fn is(pin: &str, name: &str) -> bool {
    pin.eq_ignore_ascii_case(name)
}

impl<'a> Lowering<'a, '_> {
    pub fn callee(&mut self, index: usize) -> Option<Callee<'a>> {
        let element = &self.chart.elements[index];
        let Kind::Block(block) = &element.kind else {
            return None;
        };
        let names = element.inputs.iter().map(|pin| &pin.name);
        let names = names.chain(self.wiring.readers[index].iter().map(|it| &it.output));
        for name in names.filter(|name| !name.is_empty() && !operands::is_word(name)) {
            self.refuse_text(&Text::new(name, &element.place), "a name for a pin");
        }
        if let Some(code) = &block.code {
            if !operands::are_statements(&code.text) {
                self.refuse_text(code, "whole statements of ST");
            }
            let (text, signature) = (Code::of(code), Some(Signature::default()));
            return Some(Callee {
                text,
                signature,
                remembers: false,
            });
        }

        let scope = self.scope;
        let read = |text: &str| operands::expression(text).filter(operands::is_variable);
        let named = block.instance.as_ref().unwrap_or(&block.name);
        let is_operator = ["AND", "OR", "XOR", "NOT", "MOD"]
            .iter()
            .any(|it| is(&named.text, it));
        let expression = read(&named.text);
        if expression.is_none() && !is_operator {
            self.refuse_text(named, "a name of a function or an instance");
        }
        let mut text = Code::of(named);
        let mut signature = expression.and_then(|it| scope.signature(&it));
        // CODESYS writes a method or an action of an instance as its type, and then its own name.
        if let (Some(instance), Some((_, member))) =
            (&block.instance, block.name.text.rsplit_once('.'))
            && let Some(routine) = read(&format!("{}.{member}", instance.text))
            && let Some(routine) = scope.signature(&routine).filter(|it| !it.remembers)
        {
            text = text.text(format!(".{member}"), &block.name.place);
            signature = Some(routine);
        }
        let remembers = (signature.as_ref()).map_or(block.instance.is_some(), |it| it.remembers);
        Some(Callee {
            text,
            signature,
            remembers,
        })
    }

    /// Whether a block is one of these standard functions.
    pub fn function_is(&self, index: usize, names: &[&str]) -> bool {
        let is_standard = |callee: &Callee| callee.signature.is_none() && !callee.remembers;
        matches!(&self.chart.elements[index].kind, Kind::Block(block)
            if names.contains(&&*results::stem(&block.name.text)))
            && self.callees[index].as_ref().is_some_and(is_standard)
    }

    /// CODESYS makes one expression of such boxes, so that a product of INTs has room to grow.
    fn is_nested(&self, index: usize) -> bool {
        self.chart.editor == Editor::Codesys
            && self.function_is(index, &["ADD", "SUB", "MUL"])
            && self.enable(index).is_none()
            && matches!(&self.wiring.readers[index][..], [only] if !is(&only.output, "ENO"))
    }

    /// The EN pin, if it is wired. In CODESYS one that the block declares is an input like any other.
    fn enable(&self, index: usize) -> Option<&'a Pin> {
        let callee = self.callees[index].as_ref()?;
        let is_ordinary = self.chart.editor == Editor::Codesys && callee.section_of("EN").is_some();
        let mut pins = self.chart.elements[index].inputs.iter();
        pins.find(|pin| is(&pin.name, "EN") && !pin.wires.is_empty() && !is_ordinary)
    }

    /// The input side of an output that is an in-out.
    pub fn in_out(&self, index: usize, output: &str) -> Option<&'a Pin> {
        let element = &self.chart.elements[index];
        let Kind::Block(block) = &element.kind else {
            return None;
        };
        let is_in_out = match self.callees[index].as_ref()?.section_of(output) {
            Some(section) => section == SectionKind::InOut,
            None => !output.is_empty() && block.outputs.iter().any(|(name, _)| is(name, output)),
        };
        (element.inputs.iter()).find(|pin| is_in_out && is(&pin.name, output))
    }

    /// A variable that is wired straight to a block is written only if the block has run.
    pub fn gate(&mut self, index: usize) -> Option<Code> {
        let block = self.gating_block(index)?;
        Some(self.output_variable(block, "ENO"))
    }

    fn gating_block(&self, index: usize) -> Option<usize> {
        let element = &self.chart.elements[index];
        match (&element.kind, &element.inputs.first()?.wires[..]) {
            (Kind::Variable { .. }, [wire]) if !is(&wire.output, "ENO") => {
                self.enable(wire.from).map(|_| wire.from)
            }
            _ => None,
        }
    }

    /// Outside the dialect of its editor, a comparison that loses its EN would leave a coil on.
    pub fn warn_of_held_results(&mut self) {
        let elements = &self.chart.elements;
        for (index, element) in elements.iter().enumerate() {
            let is_rail = |wire: &Wire| matches!(elements[wire.from].kind, Kind::LeftRail);
            let may_rest = self
                .enable(index)
                .is_some_and(|pin| !pin.wires.iter().any(is_rail));
            let is_function = self.callees[index].as_ref().is_some_and(|it| !it.remembers);
            let is_read_anyway = self.wiring.readers[index].iter().any(|reader| {
                let pin = &elements[reader.element].inputs[reader.pin];
                self.output_name(index, &reader.output).is_empty()
                    && self.gating_block(reader.element).is_none()
                    && (is(&pin.name, "EN") || self.enable(reader.element).is_none())
            });
            if may_rest && is_function && is_read_anyway {
                let message = "while EN is false this keeps its last result, where OpenPLC and Beremiz give 0 or FALSE";
                let help = "set `dialect = \"matiec\"` in `[plc]`, or give `--dialect matiec`";
                self.remarks
                    .remark(HELD_RESULT, &element.place, message, help);
            }
        }
    }

    pub fn run_block(&mut self, index: usize) {
        if std::mem::replace(&mut self.has_acted[index], true) || self.is_nested(index) {
            return;
        }
        let chart = self.chart;
        let element = &chart.elements[index];
        let (Kind::Block(block), place) = (&element.kind, &element.place) else {
            return;
        };
        if self.is_left_out(index) {
            return;
        }
        let mut statement = Statement::new(index, element.order.is_none());
        // CODESYS passes over the whole call, where the others leave EN to it.
        let is_guarded = chart.editor == Editor::Codesys || block.code.is_some();
        let guard = self.enable(index).filter(|_| is_guarded);
        let guard = guard.and_then(|pin| self.input(index, pin, &mut statement));
        let mut call = match &block.code {
            Some(code) => Code::of(code).between(";", "\n;\n", place),
            None => self.call(index, &mut statement),
        };
        let needs_eno = self.needs_eno(index);
        if is_guarded && needs_eno {
            let power = guard.clone().unwrap_or_default().code(place);
            let eno = self.output_variable(index, "ENO");
            self.code.push(eno.clone().assigned(power, place));
            call = call.only_if(eno, place);
        } else if let Some(guard) = guard.filter(|guard| !guard.is_rail()) {
            call = call.only_if(guard.code(place), place);
        }
        self.code.push(call);
        if chart.editor == Editor::OpenPlc4 {
            self.write_outputs(index);
        }
    }

    /// Reports a block with loose ends. Only a function with no wire to its inputs is not called.
    fn is_left_out(&mut self, index: usize) -> bool {
        let element = &self.chart.elements[index];
        let Some(callee) = &self.callees[index] else {
            return true;
        };
        let pins = || element.inputs.iter().filter(|pin| !is(&pin.name, "EN"));
        let is_starved = pins().next().is_some() && pins().all(|pin| pin.wires.is_empty());
        let is_read = !self.wiring.readers[index].is_empty();
        let is_standard = callee.signature.is_none() && !callee.remembers;
        let is_left_out = is_starved && !callee.remembers;
        let (code, message) = match (is_left_out, is_read) {
            (true, true) => (
                BAD_WIRING,
                "this function is read, but none of its inputs is wired",
            ),
            (true, false) => (
                LOOSE_ELEMENT,
                "no input of this function is wired, so it is not called",
            ),
            (false, false) if is_starved && !wiring::is_wired(element) => (
                LOOSE_ELEMENT,
                "this is not connected, so it runs on the inputs that it has",
            ),
            (false, false) if is_standard => {
                (LOOSE_ELEMENT, "this function's result leads nowhere")
            }
            _ => return false,
        };
        self.remarks
            .remark(code, &element.place, message, "connect it, or delete it");
        is_left_out
    }

    /// OpenPLC 4 writes what is wired straight to a block as soon as that has run.
    fn write_outputs(&mut self, index: usize) {
        let elements = &self.chart.elements;
        let is_written = |element: &Element| {
            order::acts(element)
                && matches!(element.kind, Kind::Coil(..) | Kind::Variable { .. })
                && wiring::wires(element).count() == 1
        };
        let readers = self.wiring.readers[index].iter().map(|it| it.element);
        let mut written: Vec<_> = readers.filter(|&it| is_written(&elements[it])).collect();
        written.order_by_key(|&it| (elements[it].y, elements[it].x));
        for &element in &written {
            self.act(element, &written);
        }
    }

    fn needs_eno(&self, index: usize) -> bool {
        let is_ordinary = self.has_own_eno(index);
        self.wiring.readers[index].iter().any(|reader| {
            is(&reader.output, "ENO") && !is_ordinary || self.gating_block(reader.element).is_some()
        })
    }

    fn has_own_eno(&self, index: usize) -> bool {
        let declares = |callee: &Callee| callee.section_of("ENO").is_some();
        self.chart.editor == Editor::Codesys
            && self.enable(index).is_none()
            && self.callees[index].as_ref().is_some_and(declares)
    }

    /// The call as a statement.
    fn call(&mut self, index: usize, statement: &mut Statement) -> Code {
        let place = &self.chart.elements[index].place;
        let call = self.call_expression(index, statement);
        let has_result = self.callees[index].as_ref().is_some_and(|callee| {
            !callee.remembers
                && callee
                    .signature
                    .as_ref()
                    .is_none_or(|it| it.result.is_some())
        });
        match has_result {
            true => self.output_variable(index, "").assigned(call, place),
            false => call.text(";\n", place),
        }
    }

    fn call_expression(&mut self, index: usize, statement: &mut Statement) -> Code {
        let (chart, wiring) = (self.chart, self.wiring);
        let element = &chart.elements[index];
        let place = &element.place;
        let Some(callee) = &self.callees[index] else {
            return Code::default();
        };
        let (text, remembers) = (callee.text.clone(), callee.remembers);
        let is_codesys = chart.editor == Editor::Codesys;
        let is_guard =
            |pin: &Pin| is_codesys && is(&pin.name, "EN") && callee.section_of("EN").is_none();
        let pins: Vec<_> = element.inputs.iter().filter(|pin| !is_guard(pin)).collect();
        // CODESYS has its own names for the pins of the standard functions, such as `In2` and `STR`.
        let is_foreign = |pin: &&Pin| {
            pin.name.is_empty() || is_codesys && callee.section_of(&pin.name).is_none()
        };
        let by_position = !remembers && pins.iter().any(is_foreign);

        let mut arguments = Vec::new();
        let mut has_gap = false;
        for pin in pins {
            let Some(value) = self.argument(index, pin, statement) else {
                has_gap = true;
                continue;
            };
            if by_position
                && has_gap
                && !self.function_is(index, &["AND", "OR", "XOR", "ADD", "MUL"])
            {
                let message = "an input of this function has no wire, though a later one has";
                self.remarks
                    .remark(BAD_WIRING, place, message, "connect it");
            }
            arguments.push(match by_position {
                true => value,
                false => Code::new(format!("{} := ", pin.name), place).then(value),
            });
        }
        let readers = wiring.readers[index].iter().map(|it| &*it.output);
        let mut outputs: Vec<_> = readers
            .map(|output| self.output_name(index, output))
            .collect();
        outputs.retain(|&it| match is(it, "ENO") {
            true => self.has_own_eno(index) && !remembers,
            false => !remembers && !it.is_empty() && self.in_out(index, it).is_none(),
        });
        outputs.extend((!is_codesys && self.needs_eno(index)).then_some("ENO"));
        outputs.order_by_key(|it| it.to_ascii_lowercase());
        outputs.dedup_by(|a, b| is(a, b));
        for output in outputs {
            let variable = self.output_variable(index, output);
            arguments.push(Code::new(format!("{output} => "), place).then(variable));
        }
        text.then(Code::joined(arguments, ", ", place).between("(", ")", place))
    }

    fn argument(&mut self, index: usize, pin: &Pin, statement: &mut Statement) -> Option<Code> {
        let elements = &self.chart.elements;
        let place = &elements[index].place;
        let (Some(_), [wire]) = (self.in_out(index, &pin.name), &pin.wires[..]) else {
            return Some(self.input(index, pin, statement)?.code(place));
        };
        let is_plain = pin.modifier == Modifier::default();
        match elements[wire.from].kind {
            Kind::Variable { read, .. } if is_plain && read == Modifier::default() => {
                Some(self.text_of(wire.from))
            }
            // An instance's output cannot be written from outside, so the block gets a copy.
            Kind::Block(_) if self.in_out(wire.from, &wire.output).is_none() => {
                let value = self.input(index, pin, statement)?.code(place);
                let copy = self.copy_for(index, pin, wire);
                self.code.push(copy.clone().assigned(value, place));
                Some(copy)
            }
            _ => Some(self.input(index, pin, statement)?.code(place)),
        }
    }

    fn copy_for(&mut self, index: usize, pin: &Pin, wire: &Wire) -> Code {
        let key = (index, pin.name.to_ascii_lowercase());
        if let Some(copy) = self.outputs.get(&key) {
            return copy.clone();
        }
        let ty = self.declared_type(wire.from, &wire.output);
        let copy = self.declare(index, &[&pin.name], &ty, &self.chart.elements[index].place);
        self.outputs.entry(key).or_insert(copy).clone()
    }

    pub fn block_output(&mut self, wire: &Wire, statement: &mut Statement) -> Signal {
        let (index, output) = (wire.from, &*wire.output);
        let elements = &self.chart.elements;
        let (Kind::Block(block), Some(callee)) = (&elements[index].kind, &self.callees[index])
        else {
            return Signal::default();
        };
        let place = &elements[index].place;
        let drawn = block.outputs.iter().find(|(name, _)| is(name, output));
        if drawn.is_none() && callee.section_of(output).is_none() && !is(output, "ENO") {
            let message =
                format!("a wire starts at `{output:.60}`, which is no output of this block");
            self.remarks
                .remark(BAD_WIRING, place, message, "draw the wire again");
        }
        let is_member = callee.remembers && (!is(output, "ENO") || self.has_own_eno(index));
        let value = if let Some(pin) = self.in_out(index, output) {
            match &pin.wires[..] {
                [source] => match elements[source.from].kind {
                    Kind::Variable { .. } => self.text_of(source.from).into(),
                    Kind::Block(_) if self.in_out(source.from, &source.output).is_none() => {
                        self.copy_for(index, pin, source).into()
                    }
                    _ => self.signal(source, statement),
                },
                _ => {
                    let message =
                        format!("the in-out `{output:.60}` needs one wire, to a variable");
                    self.remarks
                        .remark(BAD_WIRING, place, message, "connect it");
                    Signal::default()
                }
            }
        } else if is_member {
            callee.text.clone().text(format!(".{output}"), place).into()
        } else if self.is_nested(index) {
            self.call_expression(index, statement).into()
        } else {
            self.output_variable(index, output).into()
        };
        let modifier = drawn.map(|&(_, modifier)| modifier).unwrap_or_default();
        self.modified(value, modifier, (index, output), statement)
    }

    /// Editors call a function's result OUT, `Out1`, the function's name or nothing. Here it is nothing.
    fn output_name<'n>(&self, index: usize, output: &'n str) -> &'n str {
        let is_pin =
            (self.callees[index].as_ref()).is_some_and(|it| it.section_of(output).is_some());
        if is_pin || is(output, "ENO") {
            output
        } else {
            ""
        }
    }

    fn output_variable(&mut self, index: usize, output: &str) -> Code {
        let output = self.output_name(index, output);
        let key = (index, output.to_ascii_lowercase());
        if let Some(variable) = self.outputs.get(&key) {
            return variable.clone();
        }
        let element = &self.chart.elements[index];
        let function = match &element.kind {
            Kind::Block(block) if block.instance.is_none() => &*block.name.text,
            _ => "",
        };
        let ty = self.declared_type(index, output);
        let variable = self.declare(index, &[function, output], &ty, &element.place);
        self.outputs.entry(key).or_insert(variable).clone()
    }
}
