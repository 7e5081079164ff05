//! Types and initial values as they are written.

use super::{Expr, Name, QualifiedName, Span, Variable};

#[derive(Clone, Debug)]
pub struct TypeSpec {
    pub kind: TypeKind,
    pub span: Span,
}

impl TypeSpec {
    /// The type of an array's elements, or what a pointer or reference leads to.
    pub fn inner(&self) -> Option<&Self> {
        match &self.kind {
            TypeKind::Array { element: inner, .. }
            | TypeKind::OpenArray { element: inner, .. }
            | TypeKind::Pointer(inner)
            | TypeKind::TypedPointer(inner)
            | TypeKind::Reference(inner) => Some(inner),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// Elementary and generic types come as names too: `INT`, `ANY_NUM`, `BIT`, `Bed`.
    Named(QualifiedName),
    /// `STRING`, `STRING[80]`, `WSTRING(n)`.
    String {
        wide: bool,
        capacity: Option<Box<Expr>>,
    },
    /// `INT(0..100)`
    Subrange {
        base: QualifiedName,
        low: Box<Expr>,
        high: Box<Expr>,
    },
    /// `(A, B := 5)`, with a base type before or after it.
    Enum {
        base: Option<QualifiedName>,
        values: Vec<(Name, Option<Expr>)>,
    },
    Array {
        bounds: Vec<(Expr, Expr)>,
        element: Box<TypeSpec>,
    },
    /// `ARRAY[*, *] OF INT`
    OpenArray {
        rank: usize,
        element: Box<TypeSpec>,
    },
    Struct(Vec<Variable>),
    /// Also `STRUCT OVERLAP`.
    Union(Vec<Variable>),
    /// `POINTER TO`, which is followed with `^`.
    Pointer(Box<TypeSpec>),
    /// `REF_TO`: a pointer that takes only addresses of its own type.
    TypedPointer(Box<TypeSpec>),
    /// `REFERENCE TO`, which is followed without a mark and bound with `REF=`.
    Reference(Box<TypeSpec>),
    /// STEP 7's `CONST limit := 5; END_CONST` leaves the type to the value.
    OfValue(Box<Expr>),
    /// Also stands for a whole struct or enum when one of its members could not be read.
    Error,
}

#[derive(Clone, Debug)]
pub enum Initialiser {
    Value(Expr),
    /// `[1, 2, 3(0)]`, and the older form with no brackets.
    Array(Vec<Repeated>, Span),
    /// `(low := 1, high := 2)`
    Struct(Vec<(Name, Initialiser)>, Span),
    /// Siemens' `(1, (), TRUE)`: a struct's members in order. An empty `Struct` skips one.
    Ordered(Vec<Initialiser>, Span),
}

impl Initialiser {
    pub fn span(&self) -> Span {
        match self {
            Self::Value(value) => value.span,
            Self::Array(_, span) | Self::Struct(_, span) | Self::Ordered(_, span) => *span,
        }
    }
}

/// An entry of an array's initialiser: `7`, `3(7)`, `3(1, 2)`, or `3()` to skip elements.
///
/// `N(7)` with a constant's name looks like a call, and comes as one in a `Value`.
#[derive(Clone, Debug)]
pub struct Repeated {
    pub count: Option<Expr>,
    /// Exactly one when there is no count.
    pub values: Vec<Initialiser>,
}
