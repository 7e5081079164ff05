//! Writes a statement for each element that acts, from the wires that lead to it.

use std::collections::{HashMap, HashSet};

use super::calls::Callee;
use super::code::{Code, Signal};
use super::declared::Scope;
use super::hidden::Hidden;
use super::results::Ty;
use super::wiring::{self, Wiring};
use super::{operands, order};
use crate::diagnostic::codes::charts::{BAD_OPERAND, BAD_WIRING};
use crate::st::Dialect;
use crate::st::source::drawing::*;
use crate::st::syntax::ast::Expr;

/// How many elements may stand in series.
pub const DEEPEST: usize = 1000;
/// Past this many pieces, a rung's power goes to a variable, so that no expression grows without end.
const LONGEST_SIGNAL: usize = 200;
/// Some editors read a rung again for each coil, so the work can grow with the square of its size.
const MOST_READS: usize = 500_000;

/// An element, and which of its outputs.
pub type Output = (usize, String);

pub struct Lowering<'a, 'out> {
    pub chart: &'a Chart,
    pub wiring: &'a Wiring,
    pub scope: Scope<'a>,
    pub hidden: &'out mut Hidden,
    pub remarks: &'out mut Drawings,
    /// For each element, its text as an expression, and what it calls.
    pub operands: Vec<Option<Expr>>,
    pub callees: Vec<Option<Callee<'a>>>,
    pub has_acted: Vec<bool>,
    /// The hidden variables that hold the outputs of blocks.
    pub outputs: HashMap<Output, Code>,
    /// For each output, its own type and the one that its readers want.
    pub types: HashMap<Output, Option<Ty<'a>>>,
    pub wanted: HashMap<Output, Option<Ty<'a>>>,
    pub depth: usize,
    pub code: Code,
    /// What is worked out once for all that read it.
    shared: HashMap<Output, Signal>,
    /// For each rung, how many of its elements act.
    actors: HashMap<u64, usize>,
    /// The rungs with a jump or a return. That is taken last, on the power that was there at first.
    leaving: HashSet<u64>,
    reads: usize,
}

/// The reading of wires for one statement.
pub struct Statement {
    actor: usize,
    /// Whether a block that has not run yet runs now, or gives what it did in the last scan.
    runs_blocks: bool,
    /// None while it is being worked out.
    signals: HashMap<Output, Option<Signal>>,
}

impl Statement {
    pub fn new(actor: usize, runs_blocks: bool) -> Self {
        let signals = HashMap::new();
        Self {
            actor,
            runs_blocks,
            signals,
        }
    }
}

pub fn lower<'a>(
    chart: &'a Chart,
    wiring: &'a Wiring,
    scope: Scope<'a>,
    hidden: &mut Hidden,
    dialect: Dialect,
    remarks: &mut Drawings,
) -> Code {
    let mut lowering = Lowering {
        chart,
        wiring,
        scope,
        hidden,
        remarks,
        operands: Vec::new(),
        callees: Vec::new(),
        has_acted: vec![false; chart.elements.len()],
        outputs: HashMap::new(),
        types: HashMap::new(),
        wanted: HashMap::new(),
        depth: 0,
        code: Code::default(),
        shared: HashMap::new(),
        actors: HashMap::new(),
        leaving: HashSet::new(),
        reads: 0,
    };
    for index in 0..chart.elements.len() {
        let (operand, callee) = (lowering.operand(index), lowering.callee(index));
        lowering.operands.push(operand);
        lowering.callees.push(callee);
    }
    if chart.editor != Editor::Codesys && dialect != Dialect::Matiec {
        lowering.warn_of_held_results();
    }
    let order = order::order(chart, wiring, lowering.remarks);
    for &index in &order {
        *lowering.actors.entry(wiring.rungs[index]).or_default() += 1;
        if order::leaves(&chart.elements[index]) {
            lowering.leaving.insert(wiring.rungs[index]);
        }
    }
    let mut rung = 0;
    for (place, &index) in order.iter().enumerate() {
        if lowering.has_acted[index] {
            continue;
        }
        if ![0, rung].contains(&wiring.rungs[index]) {
            rung = wiring.rungs[index];
            lowering.heading(index);
        }
        lowering.act(index, &order[place..]);
    }
    // Code with gaps in it would only bring errors that follow from those already given.
    match lowering.is_refused() {
        true => Code::default(),
        false => lowering.code,
    }
}

impl<'a> Lowering<'a, '_> {
    fn is_refused(&self) -> bool {
        let wholes = self.chart.elements.iter().map(|element| &element.whole);
        let start = wholes.clone().map(|whole| whole.start).min().unwrap_or(0);
        let body = start..wholes.map(|whole| whole.end).max().unwrap_or(0);
        let mut remarks = self.remarks.remarks.iter();
        remarks.any(|it| it.code.0.starts_with('E') && body.contains(&it.about.place.start))
    }

    fn heading(&mut self, index: usize) {
        let (noun, rung) = (wiring::rung_noun(self.chart), self.wiring.rungs[index]);
        let comment = self.chart.comments.get(&rung).map_or("", |it| it);
        let comment = wiring::one_line(comment, 200);
        let mark = if comment.is_empty() { "" } else { ": " };
        let heading = format!("\n// {noun} {rung}{mark}{comment}\n");
        (self.code).push(Code::new(heading, &self.chart.elements[index].place));
    }

    fn operand(&mut self, index: usize) -> Option<Expr> {
        let element = &self.chart.elements[index];
        let (is_written, is_read) = (order::acts(element), !self.wiring.readers[index].is_empty());
        let (Kind::Contact(text, _) | Kind::Coil(text, _) | Kind::Variable { text, .. }) =
            &element.kind
        else {
            return None;
        };
        if !is_written && !is_read {
            return None;
        }
        let operand = operands::expression(&text.text);
        let operand = operand.filter(|operand| !is_written || operands::is_variable(operand));
        if operand.is_none() {
            self.refuse_text(
                text,
                if is_written {
                    "a variable"
                } else {
                    "one expression"
                },
            );
        }
        operand
    }

    pub fn refuse_text(&mut self, text: &Text, wanted: &str) {
        let message = match text.text.is_empty() {
            true => format!("this needs {wanted}, and has none"),
            false => format!("`{}` is not {wanted}", wiring::one_line(&text.text, 60)),
        };
        (self.remarks).remark(
            BAD_OPERAND,
            &text.place,
            message,
            "correct it in the editor",
        );
    }

    /// `rest` are the elements that are still to come.
    pub fn act(&mut self, index: usize, rest: &[usize]) {
        let element = &self.chart.elements[index];
        let place = &element.place;
        if let Kind::Block(_) = element.kind {
            return self.run_block(index);
        } else if std::mem::replace(&mut self.has_acted[index], true) {
            return;
        }
        let mut statement = Statement::new(index, true);
        let leave = match &element.kind {
            Kind::Label(name) | Kind::Jump(name) if !operands::is_name(&name.text) => {
                return self.refuse_text(name, "a name for a label");
            }
            Kind::Label(name) => {
                return self.code.push(Code::of(name).between("\n", ":\n", place));
            }
            Kind::Jump(name) => Code::of(name).between("JMP ", ";\n", place),
            Kind::Return => Code::new("RETURN;\n", place),
            _ => return self.write(index, rest, &mut statement),
        };
        let condition = element.inputs.first();
        let condition = condition.and_then(|pin| self.input(index, pin, &mut statement));
        self.code.push(match condition {
            Some(condition) => leave.only_if(condition.code(place), place),
            None => leave,
        });
    }

    fn write(&mut self, index: usize, rest: &[usize], statement: &mut Statement) {
        let chart = self.chart;
        let element = &chart.elements[index];
        let place = &element.place;
        let (signal, modifier) = match element.kind {
            Kind::Coil(_, modifier) => {
                let output = String::new();
                (
                    self.signal(
                        &Wire {
                            from: index,
                            output,
                        },
                        statement,
                    ),
                    modifier,
                )
            }
            Kind::Variable { write, .. } => (self.passed_on(index, statement), write),
            _ => return,
        };
        let value = self
            .modified(signal, modifier, (index, ""), statement)
            .code(place);
        let mut code = match modifier.latch {
            None => self.text_of(index).assigned(value, place),
            Some(_) => {
                let mut latches = self.latch(index);
                for other in self.latches_beside(index, rest) {
                    self.has_acted[other] = true;
                    latches.push(self.latch(other));
                }
                latches.only_if(value, place)
            }
        };
        if let Some(has_run) = self.gate(index) {
            code = code.only_if(has_run, place);
        }
        self.code.push(code);
    }

    fn latch(&self, index: usize) -> Code {
        let element = &self.chart.elements[index];
        let value = match element.kind {
            Kind::Coil(_, write) | Kind::Variable { write, .. } if write.latch == Some(true) => {
                "TRUE"
            }
            _ => "FALSE",
        };
        (self.text_of(index)).assigned(Code::new(value, &element.place), &element.place)
    }

    /// OpenPLC 4 reads a rung once for set and reset coils that stand in parallel.
    fn latches_beside(&self, index: usize, rest: &[usize]) -> Vec<usize> {
        let elements = &self.chart.elements;
        let sources = |index: usize| {
            let is_latch = matches!(elements[index].kind, Kind::Coil(_, it) if it.latch.is_some());
            let wires = wiring::wires(&elements[index]).map(|(_, it)| (it.from, &it.output));
            is_latch.then(|| wires.collect::<Vec<_>>())
        };
        let Some(own) = sources(index).filter(|_| self.chart.editor == Editor::OpenPlc4) else {
            return Vec::new();
        };
        let in_rung =
            (rest.iter().copied()).take_while(|&it| elements[it].rung == elements[index].rung);
        let is_beside =
            |&other: &usize| !self.has_acted[other] && sources(other).as_ref() == Some(&own);
        in_rung.filter(is_beside).collect()
    }

    /// The text of a contact, coil or variable, unless that has been refused.
    pub fn text_of(&self, index: usize) -> Code {
        let element = &self.chart.elements[index];
        match (&element.kind, &self.operands[index]) {
            (
                Kind::Contact(text, _) | Kind::Coil(text, _) | Kind::Variable { text, .. },
                Some(operand),
            ) => match operands::needs_brackets(operand) {
                true => Code::of(text).between("(", ")", &text.place),
                false => Code::of(text),
            },
            _ => Code::new("FALSE", &element.place),
        }
    }

    /// What reaches a pin, with its negation or edge. None if it has no wire.
    pub fn input(&mut self, index: usize, pin: &Pin, statement: &mut Statement) -> Option<Signal> {
        let signals: Vec<_> = pin
            .wires
            .iter()
            .map(|it| self.signal(it, statement))
            .collect();
        // With a source's place, the same branches give the same term at each pin that they reach.
        let place = &self.chart.elements[pin.wires.first()?.from].place;
        let signal = self.cut_for(index, pin, Signal::any(signals, place));
        Some(self.modified(signal, pin.modifier, (index, &pin.name), statement))
    }

    fn passed_on(&mut self, index: usize, statement: &mut Statement) -> Signal {
        let element = &self.chart.elements[index];
        let signal = (element.inputs.first()).and_then(|pin| self.input(index, pin, statement));
        signal.unwrap_or_else(|| Code::new("FALSE", &element.place).into())
    }

    pub fn signal(&mut self, wire: &Wire, statement: &mut Statement) -> Signal {
        let key = (wire.from, wire.output.to_ascii_lowercase());
        let place = &self.chart.elements[wire.from].place;
        self.reads += 1;
        let (message, help) = match statement.signals.get(&key) {
            _ if let Some(signal) = self.shared.get(&key) => return signal.clone(),
            Some(Some(signal)) => return signal.clone(),
            Some(None) => (
                "this is wired to its own input",
                "close the loop through a variable or a block",
            ),
            None if self.depth >= DEEPEST => (
                "more than 1000 elements stand in series here",
                "pass the result on through a variable",
            ),
            None if self.reads > MOST_READS => ("this body is too large", "split it into several"),
            None => {
                statement.signals.insert(key.clone(), None);
                self.depth += 1;
                let signal = self.output(wire, statement);
                let signal = self.kept_if_need_be(signal, &key, statement);
                self.depth -= 1;
                statement.signals.insert(key, Some(signal.clone()));
                return signal;
            }
        };
        // One report is enough of a body that is too large.
        let place = match self.reads > MOST_READS {
            true => &self.chart.elements[0].place,
            false => place,
        };
        self.remarks.remark(BAD_WIRING, place, message, help);
        Code::new("FALSE", place).into()
    }

    fn output(&mut self, wire: &Wire, statement: &mut Statement) -> Signal {
        let index = wire.from;
        let element = &self.chart.elements[index];
        match &element.kind {
            Kind::LeftRail => Signal::default(),
            Kind::Contact(text, modifier) => {
                let state = self.text_of(index).into();
                let state = self.modified(state, *modifier, (index, &text.text), statement);
                self.passed_on(index, statement).and(state)
            }
            Kind::Variable { text, read, .. } => {
                let value = self.text_of(index).into();
                self.modified(value, *read, (index, &text.text), statement)
            }
            Kind::Block(_) => {
                if statement.runs_blocks {
                    self.run_block(index);
                }
                self.block_output(wire, statement)
            }
            Kind::Coil(..) | Kind::Junction | Kind::Connector(_) | Kind::Continuation(_) => {
                self.passed_on(index, statement)
            }
            Kind::Refused => Code::new("FALSE", &element.place).into(),
            Kind::RightRail | Kind::Label(_) | Kind::Jump(_) | Kind::Return | Kind::Note => {
                let (message, help) = ("a wire starts here, at no output", "draw the wire again");
                self.remarks
                    .remark(BAD_WIRING, &element.place, message, help);
                Code::new("FALSE", &element.place).into()
            }
        }
    }

    fn kept_if_need_be(&mut self, signal: Signal, key: &Output, statement: &Statement) -> Signal {
        let index = key.0;
        let element = &self.chart.elements[index];
        let readers =
            self.wiring.readers[index].len() + usize::from(matches!(element.kind, Kind::Coil(..)));
        let rung = &self.wiring.rungs[index];
        let is_shared = (self.chart.editor == Editor::Codesys || self.leaving.contains(rung))
            && readers > 1
            && self.actors.get(rung) > Some(&1);
        let is_steady = match element.kind {
            Kind::Variable { .. } => self.is_constant(index),
            Kind::Block(_) => signal.size() <= LONGEST_SIGNAL,
            _ => signal.is_rail(),
        };
        let mut signal = signal;
        if !is_steady && (is_shared || signal.size() > LONGEST_SIGNAL) {
            let (place, ty) = (&element.place, self.declared_type(index, &key.1));
            let kept = self.declare(statement.actor, &["wire"], &ty, place);
            (self.code).push(kept.clone().assigned(signal.code(place), place));
            signal = kept.into();
        }
        if is_shared {
            self.shared.insert(key.clone(), signal.clone());
        }
        signal
    }

    /// Also true of what has no type that a variable could be given.
    fn is_constant(&self, index: usize) -> bool {
        let ty = self.operands[index]
            .as_ref()
            .and_then(|it| self.scope.type_of(it));
        ty.is_none_or(|ty| ty.is_literal() || ty.spelling().is_none())
    }

    /// `what` is the element, and the word that tells this edge from others that feed the statement.
    pub fn modified(
        &mut self,
        mut signal: Signal,
        modifier: Modifier,
        (index, word): (usize, &str),
        statement: &Statement,
    ) -> Signal {
        let place = &self.chart.elements[index].place;
        if modifier.negated {
            signal = signal.not(place);
        }
        let (sense, ty) = match modifier.edge {
            Some(Edge::Rising) => ("rise", "R_TRIG"),
            Some(Edge::Falling) => ("fall", "F_TRIG"),
            None => return signal,
        };
        let memory = self.declare(statement.actor, &[word, sense], ty, place);
        let arguments = signal.code(place).between("(CLK := ", ");\n", place);
        self.code.push(memory.clone().then(arguments));
        memory.text(".Q", place).into()
    }

    /// A hidden variable, named after what an element feeds.
    pub fn declare(&mut self, element: usize, words: &[&str], ty: &str, place: &Place) -> Code {
        let fed = wiring::own_name(&self.chart.elements[self.wiring.feeds[element]]);
        let member = self.chart.scope.get(1).filter(|_| !self.scope.is_method());
        let stem = [member.map_or("", |it| it), fed.unwrap_or_default()];
        self.hidden.declare(&[&stem, words].concat(), ty, place)
    }
}
