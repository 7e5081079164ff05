//! Instruction List: one instruction to a line.

use super::{Kind, Parsed, Parser, Reported};
use crate::diagnostic::codes::syntax::BAD_INSTRUCTION;
use crate::st::syntax::ast::*;
use crate::st::syntax::build::Builder;
use crate::st::syntax::il::{self, Condition, Instruction, Operation};

/// Those by which a body is known for IL.
#[rustfmt::skip]
const OPENING_OPERATORS: [&str; 17] = [
    "LD", "LDN", "ST", "STN", "CAL", "CALC", "CALCN", "JMPC", "JMPCN", "ANDN", "ORN", "S", "R",
    "ADD", "SUB", "MUL", "DIV",
];

/// Each may also have an N, if it is logical.
fn binary_operator(word: &str) -> Option<(BinaryOp, bool)> {
    let op = match word {
        "AND" | "ANDN" | "&" | "&N" => BinaryOp::And,
        "OR" | "ORN" => BinaryOp::Or,
        "XOR" | "XORN" => BinaryOp::Xor,
        "ADD" => BinaryOp::Add,
        "SUB" => BinaryOp::Subtract,
        "MUL" => BinaryOp::Multiply,
        "DIV" => BinaryOp::Divide,
        "MOD" => BinaryOp::Modulo,
        "GT" => BinaryOp::Greater,
        "GE" => BinaryOp::GreaterOrEqual,
        "EQ" => BinaryOp::Equal,
        "NE" => BinaryOp::NotEqual,
        "LE" => BinaryOp::LessOrEqual,
        "LT" => BinaryOp::Less,
        _ => return None,
    };
    Some((op, word.ends_with('N')))
}

/// The condition of `JMPCN`, given `JMP`.
fn condition_of(word: &str, operator: &str) -> Option<Condition> {
    match word.strip_prefix(operator)? {
        "" => Some(None),
        "C" => Some(Some(true)),
        "CN" | "N" | "NC" => Some(Some(false)),
        _ => None,
    }
}

impl Parser<'_, '_> {
    pub(super) fn at_instruction_list(&self) -> bool {
        let attributes = self.attributes(self.at..=self.at);
        let language = attribute(&attributes, "language").and_then(|it| it.value.as_deref());
        if language.is_some_and(|language| language.eq_ignore_ascii_case("IL")) {
            return true;
        }
        let mut ahead = 0;
        while self.nth(ahead).kind == Kind::Word && self.nth(ahead + 1).kind == Kind::Colon {
            ahead += 2;
        }
        if self.at_instruction(ahead, &OPENING_OPERATORS) {
            return true;
        }
        // A jump or a call is ST too, but ST soon has a semicolon.
        let is_call = self.nth(ahead).kind == Kind::Word && self.nth(ahead + 1).kind == Kind::Open;
        if !is_call && !self.nth_is_word(ahead, &["JMP", "RET"]) {
            return false;
        }
        let mut has_instruction = false;
        loop {
            ahead += 1;
            match self.nth(ahead).kind {
                Kind::Semicolon => return false,
                kind if kind.is_closer() || kind == Kind::End => return has_instruction,
                _ => has_instruction |= self.at_instruction(ahead, &["LD", "LDN", "ST", "CAL"]),
            }
        }
    }

    /// A whole body. It gives the statement that stands in for it, unless it has a mistake.
    pub(super) fn instruction_list(&mut self) -> Option<Stmt> {
        let (span, mut list, mut is_sound) = (self.span(self.token()), Vec::new(), true);
        let start = self.at;
        while !self.at_closer() && !self.at_item() && !self.at_member() {
            let first = self.at;
            if self.line_of_instructions(&mut list).is_err() {
                is_sound = false;
                self.at += usize::from(self.at == first && !self.is(Kind::End));
                // The lines of a bracket or of a call are no instructions of their own.
                while !self.at_structure() && !self.at_fresh_instruction() {
                    self.bump();
                }
            }
        }
        self.shape.instructions.push(start..self.at);
        is_sound.then(|| self.waiting.add_list(span, list))
    }

    fn at_fresh_instruction(&self) -> bool {
        self.token().starts_line && self.nth_is_word(0, &["LD", "LDN", "CAL"])
    }

    /// The lines of a transition's condition, up to its END.
    pub(super) fn condition_in_instructions(&mut self) -> Parsed<Expr> {
        let (span, mut list) = (self.span(self.token()), Vec::new());
        let start = self.at;
        while !self.at_end_of_transition() {
            self.line_of_instructions(&mut list)?;
        }
        self.shape.instructions.push(start..self.at);
        il::expression(&list, span, self.problems).ok_or(Reported)
    }

    fn line_of_instructions(&mut self, list: &mut Vec<Instruction>) -> Parsed<()> {
        let first = self.token();
        let is_label = self.is(Kind::Word) && self.nth(1).kind == Kind::Colon;
        let operation = if is_label {
            let name = self.bump_name();
            self.bump();
            Operation::Label(name)
        } else {
            self.operation()?
        };
        let span = self.since(first);
        list.push(Instruction { operation, span });
        if is_label || self.at_end_of_line() {
            return Ok(());
        }
        let message = format!("expected the end of the line, found {}", self.found());
        let help =
            "IL has one instruction to a line, with no semicolon; it cannot be mixed with ST";
        Err(self.fail(BAD_INSTRUCTION, self.span(self.token()), message, help))
    }

    fn at_end_of_line(&self) -> bool {
        self.token().starts_line
            || self.kind().is_closer()
            || self.is(Kind::Close)
            || self.is_word("END_TRANSITION")
    }

    fn operation(&mut self) -> Parsed<Operation> {
        use Kind::*;
        if !matches!(self.kind(), Word | And | Or | Xor | Mod | Not | Ampersand) {
            let message = format!("expected an instruction, found {}", self.found());
            let help = "a line of IL starts with an operator such as LD, or a function's name";
            return Err(self.fail(BAD_INSTRUCTION, self.span(self.token()), message, help));
        }
        if self.nth(1).kind == Open && self.at_named_argument(2) || self.nth_touches(1, Dot) {
            return self.function();
        }
        let first = self.at;
        let name = self.bump_name();
        let (mut word, at) = (name.text.to_ascii_uppercase(), Builder(name.span));
        if word == "&" && self.nth_touches(0, Word) && self.eat_word("N") {
            word.push('N');
        }
        if let Some((op, negated)) = binary_operator(&word) {
            let operand = if self.is(Open) {
                self.bracketed_instructions()?
            } else {
                let operand = self.operand(&word)?;
                if self.is(Comma) && !negated {
                    self.at = first;
                    return self.function();
                }
                vec![load(operand)]
            };
            return Ok(Operation::Operate {
                op,
                negated,
                operand,
            });
        }
        if let Some(condition) = condition_of(&word, "JMP") {
            self.needs_operand(&word)?;
            return Ok(Operation::Jump(self.name()?, condition));
        }
        if let Some(condition) = condition_of(&word, "CAL") {
            self.needs_operand(&word)?;
            let (start, callee) = (self.token(), self.callee()?);
            let arguments = self.is(Open).then(|| self.call_arguments()).transpose()?;
            let call = ExprKind::Call(Box::new(callee), arguments.unwrap_or_default());
            let call = Builder(self.since(start)).expr(call);
            return Ok(Operation::Call(call, condition));
        }
        if let Some(condition) = condition_of(&word, "RET") {
            return Ok(Operation::Return(condition));
        }
        Ok(match word.as_str() {
            "LD" => Operation::Load(self.operand(&word)?),
            "LDN" => {
                let operand = self.operand(&word)?;
                Operation::Load(Builder(at.0.to(operand.span)).negation(operand))
            }
            "ST" | "STN" => Operation::Store {
                op: match self.eat(Attempt) {
                    true => AssignOp::Attempt,
                    false => AssignOp::Plain,
                },
                target: self.operand(&word)?,
                negated: word == "STN",
            },
            "S" | "R" => Operation::Latch {
                target: self.operand(&word)?,
                op: match word == "S" {
                    true => AssignOp::Set,
                    false => AssignOp::Reset,
                },
                pin: name,
            },
            "S1" | "R1" | "CLK" | "CU" | "CD" | "PV" | "IN" | "PT" => Operation::Input {
                instance: self.operand(&word)?,
                pin: name,
            },
            "NOT" if self.at_end_of_line() => Operation::Not,
            _ => {
                self.at = first;
                self.function()?
            }
        })
    }

    fn needs_operand(&mut self, operator: &str) -> Parsed<()> {
        if !self.at_end_of_line() {
            return Ok(());
        }
        let (span, message) = (
            self.span(self.previous()),
            format!("{operator} needs an operand"),
        );
        Err(self.fail(BAD_INSTRUCTION, span, message, "write it on the same line"))
    }

    fn operand(&mut self, operator: &str) -> Parsed<Expr> {
        self.needs_operand(operator)?;
        self.unary()
    }

    /// From the opening bracket, which may have the first operand beside it, to the closing one.
    fn bracketed_instructions(&mut self) -> Parsed<Vec<Instruction>> {
        let open = self.bump();
        self.nested(|parser| {
            let mut list = Vec::new();
            if !parser.at_end_of_line() && !parser.at_instruction(0, &["LD", "LDN"]) {
                list.push(load(parser.unary()?));
            }
            while !parser.eat(Kind::Close) {
                if parser.at_structure() || parser.is_word("END_TRANSITION") {
                    let (message, help) = ("this bracket is never closed", "add a line with `)`");
                    return Err(parser.fail(BAD_INSTRUCTION, parser.span(open), message, help));
                }
                parser.line_of_instructions(&mut list)?;
            }
            Ok(list)
        })
    }

    /// `LIMIT x, 9` takes the current result first. `LIMIT(MN := 0, ...)` does not.
    fn function(&mut self) -> Parsed<Operation> {
        let (first, callee) = (self.token(), self.callee()?);
        if self.is(Kind::Open) {
            let call = ExprKind::Call(Box::new(callee), self.call_arguments()?);
            return Ok(Operation::Load(Builder(self.since(first)).expr(call)));
        }
        let others = match self.at_end_of_line() || self.is(Kind::Assign) {
            true => Vec::new(),
            false => self.list(Self::unary)?,
        };
        Ok(Operation::Function { callee, others })
    }

    /// All of a call that comes before its arguments.
    fn callee(&mut self) -> Parsed<Expr> {
        let first = self.token();
        let name = match self.kind() {
            Kind::And | Kind::Or | Kind::Xor | Kind::Mod | Kind::Not => self.bump_name(),
            _ => self.name()?,
        };
        let mut callee = Builder(name.span).expr(match name {
            name if name.is("THIS") => ExprKind::This,
            name if name.is("SUPER") => ExprKind::Super,
            name => ExprKind::Name(name),
        });
        for _ in 0..super::DEEPEST {
            if !matches!(self.kind(), Kind::Dot | Kind::OpenBracket | Kind::Caret) {
                return Ok(callee);
            }
            let kind = self.suffix(Box::new(callee))?;
            callee = Builder(self.since(first)).expr(kind);
        }
        Err(self.too_deep())
    }

    /// An input's value may be a list of instructions in brackets.
    fn call_arguments(&mut self) -> Parsed<Vec<Argument>> {
        self.bump();
        let argument = |parser: &mut Self| {
            let is_list = parser.nth(1).kind == Kind::Assign
                && parser.nth(2).kind == Kind::Open
                && parser.at_instruction(3, &["LD", "LDN"]);
            if !is_list {
                return parser.argument();
            }
            let (first, name) = (parser.token(), parser.bump_name());
            parser.bump();
            let list = parser.bracketed_instructions()?;
            let span = parser.since(first);
            let value = Some(il::expression(&list, span, parser.problems).ok_or(Reported)?);
            let kind = ArgumentKind::Input { name, value };
            Ok(Argument { kind, span })
        };
        self.nested(|parser| parser.entries(Kind::Close, argument))
    }
}

fn load(operand: Expr) -> Instruction {
    Instruction {
        span: operand.span,
        operation: Operation::Load(operand),
    }
}
