//! The emitter's own small language: machine operations on registers, in structured control flow.
//! Every check is explicit, so an [`Op`] has no effect and cannot fault.

use std::ops::RangeInclusive;

use super::abi::Host;
use crate::st::ir::{FunctionId, Scalar};

pub const VECTOR_SIZE: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    I32,
    I64,
    F32,
    F64,
}

impl Ty {
    pub fn is_real(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

impl From<Scalar> for Ty {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::I64 | Scalar::U64 => Self::I64,
            Scalar::F32 => Self::F32,
            Scalar::F64 => Self::F64,
            _ => Self::I32,
        }
    }
}

pub fn size_of(scalar: Scalar) -> u32 {
    match scalar {
        Scalar::I8 | Scalar::U8 => 1,
        Scalar::I16 | Scalar::U16 => 2,
        Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
        Scalar::I64 | Scalar::U64 | Scalar::F64 => 8,
    }
}

pub fn is_unsigned(scalar: Scalar) -> bool {
    matches!(scalar, Scalar::U8 | Scalar::U16 | Scalar::U32 | Scalar::U64)
}

pub fn values_of(scalar: Scalar) -> RangeInclusive<i128> {
    let count = 1i128 << (8 * size_of(scalar));
    match is_unsigned(scalar) {
        true => 0..=count - 1,
        false => -count / 2..=count / 2 - 1,
    }
}

/// Either given its value once, by a parameter, [`Stmt::Let`] or [`Stmt::Call`], or a variable,
/// which only [`Stmt::Set`] writes and only [`Op::Get`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg {
    pub index: u32,
    pub ty: Ty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// An integer, sign-extended, or the bits of a real.
    Const(Ty, i64),
    Reg(Reg),
}

impl Value {
    /// Wraps `number` to the type.
    pub fn integer(ty: Ty, number: i64) -> Self {
        match ty {
            Ty::I32 => Self::Const(ty, i64::from(number as i32)),
            _ => Self::Const(ty, number),
        }
    }

    pub fn i32(number: impl Into<i64>) -> Self {
        Self::integer(Ty::I32, number.into())
    }

    pub fn real(ty: Ty, number: f64) -> Self {
        match ty {
            Ty::F32 => Self::Const(ty, i64::from((number as f32).to_bits())),
            _ => Self::Const(ty, number.to_bits() as i64),
        }
    }

    pub fn ty(self) -> Ty {
        match self {
            Self::Const(ty, _) => ty,
            Self::Reg(reg) => reg.ty,
        }
    }

    pub fn reg(self) -> Option<Reg> {
        match self {
            Self::Const(..) => None,
            Self::Reg(reg) => Some(reg),
        }
    }
}

/// The sum of the two parts, which does not wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Option<Reg>,
    pub offset: u32,
}

impl Address {
    pub fn fixed(offset: u32) -> Self {
        Self { base: None, offset }
    }

    pub fn plus(self, bytes: u32) -> Self {
        let offset = self.offset.wrapping_add(bytes);
        Self { offset, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Get(Reg),
    Global(Global),
    Load(Scalar, Address),
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    /// Condition, value if it is not zero, value if it is.
    Select(Value, Value, Value),
}

impl Op {
    /// Whether its result depends on when it runs.
    pub fn reads_state(self) -> bool {
        matches!(self, Self::Get(_) | Self::Global(_) | Self::Load(..))
    }

    pub fn reads(self) -> [Option<Reg>; 3] {
        match self {
            Self::Get(variable) => [Some(variable), None, None],
            Self::Global(_) => [None; 3],
            Self::Load(_, address) => [address.base, None, None],
            Self::Unary(_, a) => [a.reg(), None, None],
            Self::Binary(_, a, b) => [a.reg(), b.reg(), None],
            Self::Select(a, b, c) => [a.reg(), b.reg(), c.reg()],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// On 0 or 1.
    Not,
    SignExtend8,
    SignExtend16,
    /// To the type of the result. From a real to an integer it saturates.
    Convert {
        signed: bool,
    },
    Reinterpret,
    Negate,
    Abs,
    Sqrt,
    Round,
    Floor,
}

/// Signed, unless the name ends in U. Integer division needs a divisor that cannot trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    DivU,
    Rem,
    RemU,
    And,
    Or,
    Xor,
    Shl,
    ShrU,
    Rotl,
    Rotr,
    Eq,
    Ne,
    Lt,
    LtU,
    Le,
    LeU,
}

impl Binary {
    pub fn compares(self) -> bool {
        use Binary::*;
        matches!(self, Eq | Ne | Lt | LtU | Le | LeU)
    }

    pub fn divides(self) -> bool {
        matches!(self, Self::Div | Self::DivU | Self::Rem | Self::RemU)
    }

    /// The integer comparison that holds when this one does not, with the operands swapped.
    pub fn opposite(self) -> Option<Self> {
        Some(match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Le,
            Self::Le => Self::Lt,
            Self::LtU => Self::LeU,
            Self::LeU => Self::LtU,
            _ => return None,
        })
    }
}

/// All are `I32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Global {
    /// The work left until the watchdog is next polled.
    Fuel,
    /// The first free address for the frames of recursive calls.
    Stack,
    /// How many recursive calls are running.
    Depth,
    /// Constant: the start of the stack.
    StackStart,
    /// Constant: the end of the memory in use.
    End,
}

/// Routines written directly in WebAssembly. Lengths are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    /// To, from, length. They may overlap.
    Copy,
    /// To, length.
    Zero,
    /// As [`Host::Length`] and [`Host::LengthWide`].
    Length { wide: bool },
    /// As [`Host::Find`].
    Find,
    /// As [`Host::Compare`].
    Compare,
    /// A signed 64-bit value, and the address at which its digits end. Gives their start.
    FormatInteger,
    /// Text. Gives its value if it is 1 to 18 plain digits, and otherwise -1.
    ParseDigits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Host(Host),
    Helper(Helper),
    Function(FunctionId),
    /// A part cut out of a giant function.
    Piece(FunctionId, u32),
}

/// Names one block or loop of a function. Only [`Labels`] makes one, so no two share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

/// The one source of labels for a function and for all the pieces that are cut out of it.
#[derive(Debug, Default)]
pub struct Labels {
    count: u32,
}

impl Labels {
    pub fn fresh(&mut self) -> Label {
        self.count += 1;
        Label(self.count)
    }
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Let(Reg, Op),
    Set(Reg, Value),
    SetGlobal(Global, Value),
    Store(Scalar, Address, Value),
    /// Of whole vectors. All are loaded before any is stored, so the two places may overlap.
    Move {
        to: Address,
        from: Address,
        size: u32,
    },
    Call {
        callee: Callee,
        arguments: Vec<Value>,
        results: Vec<Reg>,
    },
    If(Value, [Vec<Stmt>; 2]),
    /// Runs the arm that `table` gives for `index`, or the last arm if it is past the table.
    Switch {
        index: Value,
        table: Vec<u32>,
        arms: Vec<Vec<Stmt>>,
    },
    /// A jump to the label leaves it.
    Block(Label, Vec<Stmt>),
    /// A jump to the label starts it again. Reaching its end leaves it.
    Loop(Label, Vec<Stmt>),
    Jump(Label),
    Unreachable,
}

impl Stmt {
    pub fn bodies(&self) -> &[Vec<Stmt>] {
        match self {
            Self::If(_, arms) => arms,
            Self::Switch { arms, .. } => arms,
            Self::Block(_, body) | Self::Loop(_, body) => std::slice::from_ref(body),
            _ => &[],
        }
    }

    pub fn bodies_mut(&mut self) -> &mut [Vec<Stmt>] {
        match self {
            Self::If(_, arms) => arms,
            Self::Switch { arms, .. } => arms,
            Self::Block(_, body) | Self::Loop(_, body) => std::slice::from_mut(body),
            _ => &mut [],
        }
    }

    /// Visits the registers that it reads, outside its bodies.
    pub fn reads(&self, visit: impl FnMut(Reg)) {
        let regs = match self {
            Self::Let(_, op) => op.reads(),
            Self::Store(_, address, value) => [address.base, value.reg(), None],
            Self::Move { to, from, .. } => [to.base, from.base, None],
            Self::Set(_, value)
            | Self::SetGlobal(_, value)
            | Self::If(value, _)
            | Self::Switch { index: value, .. } => [value.reg(), None, None],
            Self::Call { arguments, .. } => {
                return arguments.iter().filter_map(|a| a.reg()).for_each(visit);
            }
            Self::Block(..) | Self::Loop(..) | Self::Jump(_) | Self::Unreachable => return,
        };
        regs.into_iter().flatten().for_each(visit);
    }

    pub fn writes(&self) -> &[Reg] {
        match self {
            Self::Let(reg, _) | Self::Set(reg, _) => std::slice::from_ref(reg),
            Self::Call { results, .. } => results,
            _ => &[],
        }
    }
}

/// Visits every statement, at any depth.
pub fn walk<'a>(code: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in code {
        visit(stmt);
        for body in stmt.bodies() {
            walk(body, visit);
        }
    }
}

#[derive(Debug)]
pub struct Function {
    pub parameters: Vec<Reg>,
    /// Read when the body ends.
    pub results: Vec<Value>,
    pub body: Vec<Stmt>,
    /// More than the index of any register.
    pub registers: u32,
    pub labels: Labels,
}
