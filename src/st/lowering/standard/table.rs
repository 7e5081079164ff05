//! The names and inputs of the standard functions.

use std::rc::Rc;

use super::addresses::AddressOp;
use super::conversions::Conversion;
use super::numeric::{NumericOp, Rounding};
use super::selection::SelectOp;
use super::strings::TextOp;
use crate::image::Elementary;
use crate::st::ir::{self, Comparison, UnaryOp};
use crate::st::syntax::ast::BinaryOp;

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Operator(BinaryOp),
    Compare(Comparison),
    Not,
    Move,
    Clock(Elementary),
    Math(UnaryOp),
    Numeric(NumericOp),
    /// From a real, to the given type or else to the one that the context wants.
    ToInteger(Rounding, Option<Elementary>),
    Shift(ir::BinaryOp),
    Select(SelectOp),
    Text(TextOp),
    Convert(Conversion),
    Address(AddressOp),
}

#[derive(Clone, Copy, Debug)]
pub struct Function {
    pub op: Op,
    /// The names of its inputs. `...` at the end means that more may follow, numbered on.
    inputs: &'static str,
}

impl Function {
    /// The names of the inputs, for a call that gives `count` of them.
    pub fn pins(self, count: usize) -> Vec<Rc<str>> {
        let fixed = self.inputs.trim_end_matches(" ...");
        let mut pins: Vec<Rc<str>> = fixed.split_whitespace().map(Rc::from).collect();
        if fixed != self.inputs {
            let first = if fixed.contains("IN0") { 2 } else { 3 };
            let more = (first..).take(count.saturating_sub(pins.len()));
            pins.extend(more.map(|n| Rc::from(format!("IN{n}"))));
        }
        pins
    }
}

const MANY: &str = "IN1 IN2 ...";
const TWO: &str = "IN1 IN2";

#[rustfmt::skip]
const FUNCTIONS: &[(&str, &str, Op)] = &[
    ("ADD", MANY, Op::Operator(BinaryOp::Add)),
    ("MUL", MANY, Op::Operator(BinaryOp::Multiply)),
    ("SUB", TWO, Op::Operator(BinaryOp::Subtract)),
    ("DIV", TWO, Op::Operator(BinaryOp::Divide)),
    ("MOD", TWO, Op::Operator(BinaryOp::Modulo)),
    ("EXPT", TWO, Op::Operator(BinaryOp::Power)),
    ("AND", MANY, Op::Operator(BinaryOp::And)),
    ("OR", MANY, Op::Operator(BinaryOp::Or)),
    ("XOR", MANY, Op::Operator(BinaryOp::Xor)),
    ("NOT", "IN", Op::Not),
    ("MOVE", "IN", Op::Move),
    ("GT", MANY, Op::Compare(Comparison::Greater)),
    ("GE", MANY, Op::Compare(Comparison::GreaterOrEqual)),
    ("EQ", MANY, Op::Compare(Comparison::Equal)),
    ("LE", MANY, Op::Compare(Comparison::LessOrEqual)),
    ("LT", MANY, Op::Compare(Comparison::Less)),
    ("NE", TWO, Op::Compare(Comparison::NotEqual)),
    ("SQRT", "IN", Op::Math(UnaryOp::Sqrt)),
    ("LN", "IN", Op::Math(UnaryOp::Ln)),
    ("LOG", "IN", Op::Math(UnaryOp::Log)),
    ("EXP", "IN", Op::Math(UnaryOp::Exp)),
    ("SIN", "IN", Op::Math(UnaryOp::Sin)),
    ("COS", "IN", Op::Math(UnaryOp::Cos)),
    ("TAN", "IN", Op::Math(UnaryOp::Tan)),
    ("ASIN", "IN", Op::Math(UnaryOp::Asin)),
    ("ACOS", "IN", Op::Math(UnaryOp::Acos)),
    ("ATAN", "IN", Op::Math(UnaryOp::Atan)),
    ("ATAN2", "Y X", Op::Numeric(NumericOp::Atan2)),
    ("ABS", "IN", Op::Numeric(NumericOp::Abs)),
    ("NEG", "IN", Op::Numeric(NumericOp::Negate)),
    ("SQR", "IN", Op::Numeric(NumericOp::Square)),
    ("FRAC", "IN", Op::Numeric(NumericOp::Fraction)),
    ("NORM_X", "MIN VALUE MAX", Op::Numeric(NumericOp::Normalise)),
    ("SCALE_X", "MIN VALUE MAX", Op::Numeric(NumericOp::Scale)),
    ("IS_VALID", "IN", Op::Numeric(NumericOp::IsValid)),
    ("IS_VALID_BCD", "IN", Op::Numeric(NumericOp::IsBcd)),
    ("SWAP", "IN", Op::Numeric(NumericOp::SwapBytes)),
    ("TO_BIG_ENDIAN", "IN", Op::Numeric(NumericOp::SwapBytes)),
    ("FROM_BIG_ENDIAN", "IN", Op::Numeric(NumericOp::SwapBytes)),
    ("BIG_ENDIAN_TO", "IN", Op::Numeric(NumericOp::SwapBytes)),
    ("TO_LITTLE_ENDIAN", "IN", Op::Move),
    ("FROM_LITTLE_ENDIAN", "IN", Op::Move),
    ("LITTLE_ENDIAN_TO", "IN", Op::Move),
    ("TRUNC", "IN", Op::ToInteger(Rounding::TowardZero, None)),
    ("ROUND", "IN", Op::ToInteger(Rounding::Nearest, None)),
    ("FLOOR", "IN", Op::ToInteger(Rounding::Down, None)),
    ("CEIL", "IN", Op::ToInteger(Rounding::Up, None)),
    ("SHL", "IN N", Op::Shift(ir::BinaryOp::ShiftLeft)),
    ("SHR", "IN N", Op::Shift(ir::BinaryOp::ShiftRight)),
    ("ROL", "IN N", Op::Shift(ir::BinaryOp::RotateLeft)),
    ("ROR", "IN N", Op::Shift(ir::BinaryOp::RotateRight)),
    ("SEL", "G IN0 IN1", Op::Select(SelectOp::Sel)),
    ("MUX", "K IN0 IN1 ...", Op::Select(SelectOp::Mux)),
    ("MIN", MANY, Op::Select(SelectOp::Min)),
    ("MAX", MANY, Op::Select(SelectOp::Max)),
    ("LIMIT", "MN IN MX", Op::Select(SelectOp::Limit)),
    ("LEN", "IN", Op::Text(TextOp::Length)),
    ("LEFT", "IN L", Op::Text(TextOp::Left)),
    ("RIGHT", "IN L", Op::Text(TextOp::Right)),
    ("MID", "IN L P", Op::Text(TextOp::Mid)),
    ("CONCAT", MANY, Op::Text(TextOp::Concat)),
    ("INSERT", "IN1 IN2 P", Op::Text(TextOp::Insert)),
    ("DELETE", "IN L P", Op::Text(TextOp::Delete)),
    ("REPLACE", "IN1 IN2 L P", Op::Text(TextOp::Replace)),
    ("FIND", TWO, Op::Text(TextOp::Find)),
    ("TIME", "", Op::Clock(Elementary::Time)),
    ("LTIME", "", Op::Clock(Elementary::Ltime)),
    ("ADR", "IN", Op::Address(AddressOp::Address)),
    ("REF", "IN", Op::Address(AddressOp::Address)),
    ("QUALITY", "IN", Op::Address(AddressOp::Quality)),
    ("SIZEOF", "IN", Op::Address(AddressOp::Size)),
    ("XSIZEOF", "IN", Op::Address(AddressOp::Size)),
    ("LOWER_BOUND", "ARR DIM", Op::Address(AddressOp::LowerBound)),
    ("UPPER_BOUND", "ARR DIM", Op::Address(AddressOp::UpperBound)),
    ("__ISVALIDREF", "IN", Op::Address(AddressOp::IsBound)),
    ("__QUERYINTERFACE", TWO, Op::Address(AddressOp::QueryInterface)),
    ("__QUERYPOINTER", TWO, Op::Address(AddressOp::QueryPointer)),
    ("CONCAT_DATE_TOD", TWO, Op::Operator(BinaryOp::Add)),
    ("CONCAT_DATE_LTOD", TWO, Op::Operator(BinaryOp::Add)),
    ("MULTIME", TWO, Op::Operator(BinaryOp::Multiply)),
    ("DIVTIME", TWO, Op::Operator(BinaryOp::Divide)),
    ("T_ADD", TWO, Op::Operator(BinaryOp::Add)),
    ("T_SUB", TWO, Op::Operator(BinaryOp::Subtract)),
    ("T_DIFF", TWO, Op::Operator(BinaryOp::Subtract)),
    ("T_COMBINE", TWO, Op::Operator(BinaryOp::Add)),
];

fn listed(name: &str) -> Option<Function> {
    let found = FUNCTIONS.iter().find(|(known, ..)| *known == name);
    found.map(|&(_, inputs, op)| Function { op, inputs })
}

pub fn find(name: &str) -> Option<Function> {
    let name = name.to_ascii_uppercase();
    let of_one = |op| Function { op, inputs: "IN" };
    listed(&name)
        // Only the code of charts calls this, so it is in no list.
        .or_else(|| (name == "__KEY").then_some(of_one(Op::Address(AddressOp::Key))))
        .or_else(|| Conversion::named(&name).map(|conversion| of_one(Op::Convert(conversion))))
        .or_else(|| typed_truncation(&name).map(of_one))
        .or_else(|| listed(name.strip_prefix('W')?).filter(|f| matches!(f.op, Op::Text(_))))
        .or_else(|| typed_form(&name))
}

/// `TRUNC_INT` and `REAL_TRUNC_INT`.
fn typed_truncation(name: &str) -> Option<Op> {
    let (from, to) = name.split_once("TRUNC_")?;
    let to = Elementary::named(to).filter(|to| to.is_integer())?;
    ["", "REAL_", "LREAL_"]
        .contains(&from)
        .then_some(Op::ToInteger(Rounding::TowardZero, Some(to)))
}

/// `ADD_INT`, `SUB_DT_TIME` and the like, which name the types of their inputs.
fn typed_form(name: &str) -> Option<Function> {
    let is_type =
        |word: &str| Elementary::named(word).is_some() || word == "STRING" || word == "WSTRING";
    let mut rest = name;
    for _ in 0..2 {
        let (stem, _) = rest.rsplit_once('_').filter(|(_, last)| is_type(last))?;
        let found = listed(stem).filter(|f| !matches!(f.op, Op::Address(_) | Op::Clock(_)));
        if found.is_some() {
            return found;
        }
        rest = stem;
    }
    None
}

/// For suggestions.
pub fn names() -> impl Iterator<Item = Rc<str>> {
    let types = || {
        Elementary::ALL
            .map(Elementary::name)
            .into_iter()
            .chain(["STRING"])
    };
    let conversions =
        types().flat_map(move |from| types().map(move |to| format!("{from}_TO_{to}")));
    let conversions = conversions.chain(types().map(|to| format!("TO_{to}")));
    FUNCTIONS
        .iter()
        .map(|(name, ..)| Rc::from(*name))
        .chain(conversions.map(Rc::from))
}
