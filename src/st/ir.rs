//! What the checker hands to the emitter: typed trees over addresses and machine scalars.
//!
//! The checker has settled every question of meaning: names, layout, conversions, defaults, the
//! passing of parameters and the dialect. The emitter only chooses how to do it fast. Operands
//! are evaluated left to right. Trees are no deeper than a small multiple of the nesting limit:
//! the checker cuts long flat chains with [`ExprKind::After`].

use crate::image::{Elementary, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConstantId(pub u32);

/// A source line that a fault can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteId(pub u32);

#[derive(Clone, Debug, Default)]
pub struct Module {
    /// Includes those that nothing calls, which the emitter leaves out.
    pub functions: Vec<Function>,
    /// The whole state from address 0, at its initial values. Its length is a multiple of 8.
    pub initial_state: Vec<u8>,
    /// Read-only bytes, such as the initial value of a function's array.
    pub constants: Vec<Vec<u8>>,
    /// One function with no parameters per scheduled program instance.
    pub entries: Vec<FunctionId>,
    /// Runs once on loading, for initial values that are not constant.
    pub initialiser: Option<FunctionId>,
    /// Each NaN that is worked out must then be [`NAN`].
    pub sees_bits_of_reals: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub name: String,
    /// Set when parameter 0 is the address of an instance of this type, which faults then name.
    pub instance: Option<TypeId>,
    /// The first `parameters` locals are the parameters. The others start at zero on each call.
    pub locals: Vec<Scalar>,
    pub parameters: u32,
    /// The locals whose values are returned.
    pub results: Vec<LocalId>,
    /// Bytes behind [`Place::Frame`], 8-aligned. They hold anything at the start of a call.
    pub frame_size: u32,
    pub body: Vec<Stmt>,
    /// The variables that last for one call.
    pub named: Vec<Named>,
}

#[derive(Clone, Debug)]
pub struct Named {
    pub name: String,
    pub target: Target,
    pub elementary: Option<crate::image::Elementary>,
    pub size: u32,
}

/// A value is always within its scalar's range. BOOL is `U8`, 0 or 1; an address is `U32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

#[derive(Clone, Debug)]
pub enum Place {
    /// An address in the state.
    Static(u32),
    /// An offset in the running function's frame.
    Frame(u32),
    Constant(ConstantId),
    /// An address known to be good, such as the instance's or an in-out's.
    At(Box<Expr>),
    /// Faults unless `size` bytes from `pointer` lie in the state, a frame or a constant.
    Deref {
        pointer: Box<Expr>,
        size: u32,
    },
    Field {
        base: Box<Place>,
        offset: u32,
    },
    /// Faults unless `index`, of any integer scalar, is in `low .. low + count`.
    Element {
        array: Box<Place>,
        index: Box<Expr>,
        low: i64,
        count: u32,
        stride: u32,
    },
}

/// What holds one scalar.
#[derive(Clone, Debug)]
pub enum Target {
    Local(LocalId),
    Memory(Place),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    /// `None` in library code, where a fault names the user's statement that called it.
    pub site: Option<SiteId>,
    pub kind: StmtKind,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// The value has the target's scalar, and is evaluated before the target's address.
    Assign(Target, Expr),
    /// Truncates to `capacity` and ends with a zero. The text may read the place itself.
    StoreText {
        to: Place,
        capacity: u32,
        text: Text,
    },
    /// The two may overlap.
    Copy {
        to: Place,
        from: Place,
        size: u32,
    },
    Zero {
        to: Place,
        size: u32,
    },
    /// `results` has one local for each result of the callee.
    Call {
        call: Call,
        results: Vec<LocalId>,
    },
    If {
        arms: Vec<Arm>,
        otherwise: Vec<Stmt>,
    },
    /// The first case with a range that holds the integer `selector` runs.
    Switch {
        selector: Expr,
        cases: Vec<Case>,
        otherwise: Vec<Stmt>,
    },
    /// Runs `body` and then `latch` until an `Exit` in either. `Continue` goes to `latch`.
    Loop {
        body: Vec<Stmt>,
        latch: Vec<Stmt>,
    },
    For(Box<For>),
    Exit,
    Continue,
    Return,
    Fault(FaultKind),
}

#[derive(Clone, Debug)]
pub struct Arm {
    /// The line of this IF or ELSIF.
    pub site: Option<SiteId>,
    pub condition: Expr,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub ranges: Vec<std::ops::RangeInclusive<i128>>,
    pub body: Vec<Stmt>,
}

/// `start` has the counter's scalar. `end` and `step` have any integer scalar and are evaluated
/// once. The loop ends when the next value, computed without wrapping, would pass the end; the
/// counter is then left at that value, wrapped. The body may assign the counter.
#[derive(Clone, Debug)]
pub struct For {
    /// Has no side effects, so it may be evaluated any number of times.
    pub counter: Target,
    pub start: Expr,
    pub end: Expr,
    pub step: Expr,
    pub body: Vec<Stmt>,
}

/// Dynamic dispatch is a `Switch` on the class tag. Only through that, or through the `FB_exit` that
/// `__DELETE` runs, can calls form a cycle; the emitter finds those and stacks their frames.
#[derive(Clone, Debug)]
pub struct Call {
    pub function: FunctionId,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    Index,
    Pointer,
}

/// The NaN that x86-64 works out. `f64::NAN` promises no particular bits.
pub const NAN: f64 = f64::from_bits(0xFFF8 << 48);

#[derive(Clone, Debug)]
pub struct Expr {
    pub ty: Scalar,
    pub kind: ExprKind,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Integer(i128),
    Real(f64),
    Load(Target),
    Address(Place),
    /// The operand has the result's scalar.
    Unary(UnaryOp, Box<Expr>),
    /// Both operands have the result's scalar, and integers wrap to it. Only the count of a shift
    /// or rotate may be any integer scalar.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// The operands share a scalar.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// Between integers it wraps. From a real it truncates and saturates, and NaN gives 0.
    Convert(Box<Expr>),
    /// The same bits, between a real and an integer of its width.
    Reinterpret(Box<Expr>),
    /// Condition, value if true, value if false. Only the chosen one is evaluated.
    Choose(Box<Expr>, Box<Expr>, Box<Expr>),
    /// Runs statements, such as a call, and then evaluates the expression. They hold no `Exit`,
    /// `Continue` or `Return` that leaves them.
    After(Vec<Stmt>, Box<Expr>),
    /// In units, as `I32`.
    Length(Box<Text>),
    /// The position from 1 of the second text in the first, or 0, as `I32`. Empty text gives 0.
    Find(Box<Text>, Box<Text>),
    /// By unsigned units.
    CompareText(Comparison, Box<Text>, Box<Text>),
    /// The first unit, or 0.
    FirstUnit(Box<Text>),
    /// `STRING_TO_INT` and its kin, on narrow text. What cannot be read gives 0.
    Parse(Box<Text>, Elementary),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    /// Flips every bit of the scalar.
    Complement,
    /// On BOOL.
    Not,
    Abs,
    Sqrt,
    /// To the nearest whole real, ties to even.
    Round,
    Floor,
    Ln,
    Log,
    Exp,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    /// On integers it truncates and faults on zero; the least value divided by -1 wraps.
    Divide,
    /// Has the sign of the left operand. On integers it faults on zero.
    Remainder,
    /// On reals.
    Power,
    Atan2,
    /// The right operand if it is less (or greater) than the left, else the left.
    Min,
    Max,
    And,
    Or,
    Xor,
    /// On BOOL: the right operand is skipped when the left decides. The emitter may evaluate it
    /// all the same if it can neither fault nor have an effect.
    AndThen,
    OrElse,
    /// Logical, in the scalar's width. A count that is negative or not below the width gives 0.
    ShiftLeft,
    ShiftRight,
    /// By the count modulo the width.
    RotateLeft,
    RotateRight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// A string value. Its parts share its width, except under `Recode`. It is never truncated before
/// it is stored. Lengths and positions are `I32`, count from 1, and are clamped to the text.
/// Where a later operand could change a variable that an earlier one reads, the checker has copied it.
#[derive(Clone, Debug)]
pub struct Text {
    pub wide: bool,
    pub kind: TextKind,
}

#[derive(Clone, Debug)]
pub enum TextKind {
    /// Without the ending zero; little-endian if wide.
    Literal(Vec<u8>),
    /// Ends at the first zero or after `capacity` units.
    Variable {
        place: Place,
        capacity: u32,
    },
    Concat(Vec<Text>),
    Left {
        text: Box<Text>,
        length: Expr,
    },
    Right {
        text: Box<Text>,
        length: Expr,
    },
    Mid {
        text: Box<Text>,
        length: Expr,
        position: Expr,
    },
    /// After the unit at `position`.
    Insert {
        text: Box<Text>,
        insert: Box<Text>,
        position: Expr,
    },
    Delete {
        text: Box<Text>,
        length: Expr,
        position: Expr,
    },
    Replace {
        text: Box<Text>,
        with: Box<Text>,
        length: Expr,
        position: Expr,
    },
    /// One CHAR or WCHAR; zero gives empty text.
    Unit(Expr),
    /// `INT_TO_STRING` and its kin. Always narrow.
    Format(Expr, Elementary),
    /// From the other width, between UTF-8 and UTF-16.
    Recode(Box<Text>),
    After(Vec<Stmt>, Box<Text>),
}

impl Text {
    /// The texts and the numbers that it is made of, but for the statements of an `After`.
    pub fn operands(&self) -> (Vec<&Text>, Vec<&Expr>) {
        match &self.kind {
            TextKind::Literal(_) | TextKind::Variable { .. } => (vec![], vec![]),
            TextKind::Concat(parts) => (parts.iter().collect(), vec![]),
            TextKind::After(_, text) | TextKind::Recode(text) => (vec![text], vec![]),
            TextKind::Left { text, length } | TextKind::Right { text, length } => {
                (vec![text], vec![length])
            }
            TextKind::Mid {
                text,
                length,
                position,
            }
            | TextKind::Delete {
                text,
                length,
                position,
            } => (vec![text], vec![length, position]),
            TextKind::Insert {
                text,
                insert,
                position,
            } => (vec![text, insert], vec![position]),
            TextKind::Replace {
                text,
                with,
                length,
                position,
            } => (vec![text, with], vec![length, position]),
            TextKind::Unit(value) | TextKind::Format(value, _) => (vec![], vec![value]),
        }
    }
}
