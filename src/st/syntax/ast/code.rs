//! Statements and expressions.

use super::{Initialiser, Location, Name, QualifiedName, Span, TypeSpec, Width};
use crate::image::Elementary;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

/// Empty statements are dropped, and the statements of a REGION stand in its place.
#[derive(Clone, Debug)]
pub enum StmtKind {
    /// In `a := b := c` the value is an [`ExprKind::Assign`].
    Assign(Box<Assignment>),
    /// Nearly always a call. It may also be a bare name or member, which runs an action or
    /// (in CODESYS 2.3) an instance, or else has no effect.
    Expr(Expr),
    /// IF and each ELSIF are the branches.
    If {
        branches: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    Case {
        selector: Expr,
        arms: Vec<CaseArm>,
        otherwise: Vec<Stmt>,
    },
    For(Box<For>),
    While {
        condition: Expr,
        body: Vec<Stmt>,
    },
    Repeat {
        body: Vec<Stmt>,
        until: Expr,
    },
    Exit,
    Continue,
    Return,
    /// `name:`, a target for jumps.
    Label(Name),
    /// Siemens' `GOTO name;` and CODESYS' `JMP name;`.
    Goto(Name),
    /// It may have called or assigned anything.
    Error,
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub target: Expr,
    pub op: AssignOp,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssignOp {
    /// `:=`
    Plain,
    /// `+=`, `-=`, `*=`, `/=`
    Compound(BinaryOp),
    /// `S=`
    Set,
    /// `R=`
    Reset,
    /// `REF=`
    Bind,
    /// `?=`
    Attempt,
}

#[derive(Clone, Debug)]
pub struct CaseArm {
    pub labels: Vec<CaseLabel>,
    pub body: Vec<Stmt>,
}

/// `3`, or `3..5`.
#[derive(Clone, Debug)]
pub struct CaseLabel {
    pub low: Expr,
    pub high: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct For {
    pub counter: Expr,
    pub from: Expr,
    pub to: Expr,
    pub by: Option<Expr>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// `INT#-5`, `REAL#1.5`, `BOOL#1`, `CHAR#'a'`, `W#16#FF` (as WORD), `L#5` (as DINT).
    /// `STRING#'a'` and `WSTRING#'a'` come as plain literals of their type.
    Typed(Elementary, Literal),
    /// `Mode#Auto`, or a literal of a user's type as in `Percent#50`. The value is a `Name` or
    /// a `Literal`.
    Qualified(Box<QualifiedName>, Box<Expr>),
    /// Also the callee of `AND(a, b)`, `MOD(a, b)` and `NOT(IN := a)`, and `NULL`.
    Name(Name),
    /// Siemens' `#name`: a name of the enclosing block, never a global.
    Local(Name),
    /// CODESYS' `.name`: a global, even where a local hides it.
    Global(Name),
    /// Text in double quotes. It is a Siemens name where such a name is declared, and otherwise
    /// a WSTRING literal. `text` is `None` if its `$` escapes make it no valid literal.
    Quoted {
        name: Name,
        text: Option<Vec<u16>>,
    },
    Location(Location),
    /// `THIS`. CODESYS writes `THIS^.x`, with a `Deref`, and the standard `THIS.x`.
    This,
    /// `SUPER`, likewise. `SUPER^()` and `SUPER()` run the base's body.
    Super,
    /// Also a name in a namespace, list or enum, and a bit picked by a constant's name.
    Member(Box<Expr>, Name),
    /// `x.3`, `x.%X3`, `x.%B1`.
    Part(Box<Expr>, Width, u32),
    Index(Box<Expr>, Vec<Expr>),
    Deref(Box<Expr>),
    Call(Box<Expr>, Vec<Argument>),
    /// Binds tighter than `**`. `-5` is `Negate` of the literal 5.
    Unary(UnaryOp, Box<Expr>),
    /// Operators of one precedence, applied from the left. There is at least one link.
    Chain(Box<Expr>, Vec<Link>),
    /// Kept so that `(-x) ** 2` differs from `-x ** 2`, and `(x)` is no variable.
    Parenthesised(Box<Expr>),
    /// An assignment used as a value, which is that of its target afterwards.
    Assign(Box<Assignment>),
    /// `[1, 2]` or `(a := 1, b := 2)` on the right of an assignment or as an argument.
    /// `(a := 1)` in code is a `Parenthesised` `Assign`.
    Aggregate(Box<Initialiser>),
    /// `POINTER TO INT` or `STRING(20)`, given to `__NEW` or SIZEOF.
    Type(Box<TypeSpec>),
    Error,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Bool(bool),
    /// From 0 to `u64::MAX`; negative only after a type, as in `INT#-5`.
    Integer(i128),
    Real(f64),
    /// In nanoseconds.
    Temporal(Elementary, i64),
    String(Vec<u8>),
    /// Only from `WSTRING#'a'` and `WCHAR#"a"`; see [`ExprKind::Quoted`].
    WideString(Vec<u16>),
}

#[derive(Clone, Debug)]
pub struct Link {
    pub op: BinaryOp,

    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Plus,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    OrElse,
    Xor,
    And,
    AndThen,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

impl BinaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Or => "OR",
            Self::OrElse => "OR_ELSE",
            Self::Xor => "XOR",
            Self::And => "AND",
            Self::AndThen => "AND_THEN",
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Modulo => "MOD",
            Self::Power => "**",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub kind: ArgumentKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ArgumentKind {
    Positional(Expr),
    /// `name := value`. CODESYS allows the value to be left out, as if the pin were not named.
    Input {
        name: Name,
        value: Option<Expr>,
    },
    /// `name => target`, or `NOT name => target`.
    Output {
        name: Name,
        negated: bool,
        target: Option<Expr>,
    },
}
