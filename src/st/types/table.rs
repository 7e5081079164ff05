//! The table of types. Unlike the image's, it has types that hold no bytes of their own.

use std::collections::HashMap;
use std::rc::Rc;

use super::Lazy;
use crate::image::{Bounds, Elementary};
use crate::st::ir::Scalar;
use crate::st::names::{Key, NamedTypeId, Names, UnitId, VarId, key};
use crate::st::source::Span;
use crate::st::syntax::ast::Name;

pub const DEFAULT_STRING_CAPACITY: u32 = 254;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty(u32);

impl Ty {
    pub const BOOL: Self = Self::of(Elementary::Bool);
    pub const INT: Self = Self::of(Elementary::Int);
    pub const DINT: Self = Self::of(Elementary::Dint);
    pub const LINT: Self = Self::of(Elementary::Lint);
    pub const BYTE: Self = Self::of(Elementary::Byte);
    pub const DWORD: Self = Self::of(Elementary::Dword);
    pub const REAL: Self = Self::of(Elementary::Real);
    pub const LREAL: Self = Self::of(Elementary::Lreal);
    pub const TIME: Self = Self::of(Elementary::Time);
    /// The type of a declaration that has been reported.
    pub const ERROR: Self = Self(Elementary::ALL.len() as u32);
    /// An integer constant that has yet to meet its context.
    pub const WHOLE_LITERAL: Self = Self(Self::ERROR.0 + 1);
    /// Arithmetic on reals whose width only the context can tell.
    pub const REAL_LITERAL: Self = Self(Self::ERROR.0 + 2);

    pub const fn of(elementary: Elementary) -> Self {
        Self(elementary as u32)
    }
}

impl Lazy<Ty> {
    fn or_error(&self) -> Ty {
        match *self {
            Self::Done(ty) => ty,
            _ => Ty::ERROR,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EnumId(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Error,
    WholeLiteral,
    RealLiteral,
    Elementary(Elementary),
    Subrange {
        base: Elementary,
        low: i128,
        high: i128,
    },
    Enum(Elementary, EnumId),
    String {
        capacity: u32,
        wide: bool,
    },
    Array {
        element: Ty,
        bounds: Rc<[Bounds]>,
    },
    OpenArray {
        element: Ty,
        rank: usize,
    },
    Record(UnitId),
    Interface(UnitId),
    Pointer(Ty),
    Reference(Ty),
}

/// The families of types that operators and conversions tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bool,
    /// Also bit strings, subranges and enums.
    Integer,
    Real,
    Duration,
    Date,
    TimeOfDay,
    DateAndTime,
    Char,
    Text,
    Pointer,
    Interface,
    Aggregate,
}

impl Class {
    pub fn of(elementary: Elementary) -> Self {
        use Elementary as E;
        match elementary {
            E::Bool => Self::Bool,
            E::Real | E::Lreal => Self::Real,
            E::Time | E::Ltime => Self::Duration,
            E::Date | E::Ldate => Self::Date,
            E::Tod | E::Ltod => Self::TimeOfDay,
            E::Dt | E::Ldt => Self::DateAndTime,
            E::Char | E::Wchar => Self::Char,
            _ => Self::Integer,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }

    pub fn is_textual(self) -> bool {
        matches!(self, Self::Text | Self::Char)
    }
}

#[derive(Debug, Default)]
pub struct Enumeration {
    pub values: Vec<(String, i128)>,
    /// From `{attribute 'to_string'}`: TO_STRING gives a value's name and not its number.
    pub converts_to_names: bool,
    /// Each value, and where it is declared.
    by_name: HashMap<Key, (i128, Span)>,
}

impl Enumeration {
    /// False if the name was already there.
    pub fn add(&mut self, name: &Name, value: i128) -> bool {
        self.values.push((name.text.to_string(), value));
        self.by_name
            .insert(key(&name.text), (value, name.span))
            .is_none()
    }

    /// Its number, and where it is declared.
    pub fn value(&self, name: &str) -> Option<(i128, Span)> {
        self.by_name.get(&key(name)).copied()
    }
}

#[derive(Debug)]
struct Entry {
    shape: Shape,
    name: Rc<str>,
    /// The type that this one gives another initial value, and the declaration that does so.
    preset: Option<(Ty, NamedTypeId)>,
    /// Levels of array and pointer.
    depth: u32,
}

#[derive(Debug)]
pub struct Types<'a> {
    pub names: &'a Names<'a>,
    pub(super) of_variables: Vec<Lazy<Ty>>,
    pub(super) of_named_types: Vec<Lazy<Ty>>,
    entries: Vec<Entry>,
    interned: HashMap<Shape, Ty>,
    enumerations: Vec<Enumeration>,
    /// Each REF_TO, by its target.
    typed_pointers: HashMap<Ty, Ty>,
}

impl<'a> Types<'a> {
    pub(super) fn new(names: &'a Names<'a>) -> Self {
        let mut types = Self {
            names,
            of_variables: vec![Lazy::Pending; names.variable_count()],
            of_named_types: vec![Lazy::Pending; names.type_ids().count()],
            entries: Vec::new(),
            interned: HashMap::new(),
            enumerations: Vec::new(),
            typed_pointers: HashMap::new(),
        };
        for elementary in Elementary::ALL {
            types.intern(Shape::Elementary(elementary), |_| elementary.name().into());
        }
        types.intern(Shape::Error, |_| "?".into());
        types.intern(Shape::WholeLiteral, |_| "an integer".into());
        types.intern(Shape::RealLiteral, |_| "REAL".into());
        types
    }

    /// Its type, if that has been worked out.
    pub fn known(&self, id: VarId) -> Ty {
        self.of_variables[id.index()].or_error()
    }

    pub fn known_named(&self, id: NamedTypeId) -> Ty {
        self.of_named_types[id.index()].or_error()
    }

    pub fn is_resolving(&self, id: VarId) -> bool {
        matches!(self.of_variables[id.index()], Lazy::Working)
    }

    /// For a variable whose declaration has been reported, so that its uses are not.
    pub fn reject(&mut self, id: VarId) {
        self.of_variables[id.index()] = Lazy::Done(Ty::ERROR);
    }

    fn intern(&mut self, shape: Shape, name: impl FnOnce(&Self) -> String) -> Ty {
        if let Some(&ty) = self.interned.get(&shape) {
            return ty;
        }
        let ty = self.push(shape.clone(), name(self).into(), None);
        self.interned.insert(shape, ty);
        ty
    }

    fn push(&mut self, shape: Shape, name: Rc<str>, preset: Option<(Ty, NamedTypeId)>) -> Ty {
        let depth = match shape {
            Shape::Array { element: inner, .. }
            | Shape::OpenArray { element: inner, .. }
            | Shape::Pointer(inner)
            | Shape::Reference(inner) => self.depth(inner) + 1,
            _ => 0,
        };
        self.entries.push(Entry {
            shape,
            name,
            preset,
            depth,
        });
        Ty(self.entries.len() as u32 - 1)
    }

    pub fn string(&mut self, capacity: u32, wide: bool) -> Ty {
        self.intern(Shape::String { capacity, wide }, |_| {
            let word = if wide { "WSTRING" } else { "STRING" };
            match capacity {
                DEFAULT_STRING_CAPACITY => word.into(),
                _ => format!("{word}[{capacity}]"),
            }
        })
    }

    pub fn subrange(&mut self, base: Elementary, low: i128, high: i128) -> Ty {
        let shape = Shape::Subrange { base, low, high };
        self.intern(shape, |_| format!("{}({low}..{high})", base.name()))
    }

    pub fn enumeration(&mut self, name: &str, base: Elementary, values: Enumeration) -> Ty {
        let id = EnumId(self.enumerations.len() as u32);
        self.enumerations.push(values);
        self.intern(Shape::Enum(base, id), |_| name.into())
    }

    pub fn array(&mut self, element: Ty, bounds: Rc<[Bounds]>) -> Ty {
        let shape = Shape::Array {
            element,
            bounds: Rc::clone(&bounds),
        };
        self.intern(shape, |types| {
            let ranges = bounds.iter().map(|b| format!("{}..{}", b.low, b.high()));
            let ranges = ranges.collect::<Vec<_>>().join(", ");
            format!("ARRAY[{ranges}] OF {}", types.name(element))
        })
    }

    pub fn open_array(&mut self, element: Ty, rank: usize) -> Ty {
        self.intern(Shape::OpenArray { element, rank }, |types| {
            let stars = vec!["*"; rank].join(", ");
            format!("ARRAY[{stars}] OF {}", types.name(element))
        })
    }

    pub fn pointer(&mut self, target: Ty) -> Ty {
        self.intern(Shape::Pointer(target), |types| {
            format!("POINTER TO {}", types.name(target))
        })
    }

    pub fn typed_pointer(&mut self, target: Ty) -> Ty {
        if let Some(&ty) = self.typed_pointers.get(&target) {
            return ty;
        }
        let name = format!("REF_TO {}", self.name(target));
        let ty = self.push(Shape::Pointer(target), name.into(), None);
        self.typed_pointers.insert(target, ty);
        ty
    }

    /// What it leads to, if it is a REF_TO.
    pub fn required_target(&self, ty: Ty) -> Option<Ty> {
        match *self.shape(ty) {
            Shape::Pointer(target) if self.typed_pointers.get(&target) == Some(&ty) => Some(target),
            _ => None,
        }
    }

    pub fn reference(&mut self, target: Ty) -> Ty {
        self.intern(Shape::Reference(target), |types| {
            format!("REFERENCE TO {}", types.name(target))
        })
    }

    /// A record or an interface.
    pub fn named(&mut self, shape: Shape, name: &str) -> Ty {
        self.intern(shape, |_| name.into())
    }

    pub fn with_preset(&mut self, base: Ty, declaration: NamedTypeId) -> Ty {
        let (shape, name) = (self.shape(base).clone(), self.name(base));
        self.push(shape, name, Some((base, declaration)))
    }

    pub fn preset(&self, ty: Ty) -> Option<(Ty, NamedTypeId)> {
        self.entries[ty.0 as usize].preset
    }

    pub fn depth(&self, ty: Ty) -> u32 {
        self.entries[ty.0 as usize].depth
    }

    pub fn shape(&self, ty: Ty) -> &Shape {
        &self.entries[ty.0 as usize].shape
    }

    pub fn name(&self, ty: Ty) -> Rc<str> {
        Rc::clone(&self.entries[ty.0 as usize].name)
    }

    pub fn values_of(&self, ty: Ty) -> Option<&Enumeration> {
        match self.shape(ty) {
            Shape::Enum(_, id) => Some(&self.enumerations[id.0 as usize]),
            _ => None,
        }
    }

    /// The elementary type whose values it holds.
    pub fn elementary(&self, ty: Ty) -> Option<Elementary> {
        match *self.shape(ty) {
            Shape::Elementary(base) | Shape::Subrange { base, .. } | Shape::Enum(base, _) => {
                Some(base)
            }
            Shape::WholeLiteral => Some(Elementary::Lint),
            Shape::RealLiteral => Some(Elementary::Lreal),
            _ => None,
        }
    }

    pub fn class(&self, ty: Ty) -> Class {
        match self.shape(ty) {
            Shape::String { .. } => Class::Text,
            Shape::Pointer(_) | Shape::Reference(_) => Class::Pointer,
            Shape::Interface(_) => Class::Interface,
            _ => self.elementary(ty).map_or(Class::Aggregate, Class::of),
        }
    }

    /// How it is held, if it fits a machine word.
    pub fn scalar(&self, ty: Ty) -> Option<Scalar> {
        match self.class(ty) {
            Class::Pointer | Class::Interface => Some(Scalar::U32),
            _ => self.elementary(ty).map(scalar_of),
        }
    }

    /// The capacity of a string, and whether it is wide.
    pub fn text(&self, ty: Ty) -> Option<(u32, bool)> {
        match *self.shape(ty) {
            Shape::String { capacity, wide } => Some((capacity, wide)),
            _ => None,
        }
    }

    pub fn record(&self, ty: Ty) -> Option<UnitId> {
        match *self.shape(ty) {
            Shape::Record(unit) => Some(unit),
            _ => None,
        }
    }

    /// What is left when all levels of array are taken off.
    pub fn innermost(&self, mut ty: Ty) -> Ty {
        while let Shape::Array { element, .. } = *self.shape(ty) {
            ty = element;
        }
        ty
    }

    /// Whether the bytes of one are a value of the other. Initial values do not count.
    pub fn same(&self, a: Ty, b: Ty) -> bool {
        use Shape::{Array, Elementary, OpenArray, Pointer, Reference, Subrange};
        match (self.shape(a), self.shape(b)) {
            (Shape::Error, _) | (_, Shape::Error) => true,
            (
                Array { element, bounds },
                Array {
                    element: e,
                    bounds: b,
                },
            ) => {
                let counts = |bounds: &[Bounds]| bounds.iter().map(|b| b.count).collect::<Vec<_>>();
                counts(bounds) == counts(b) && self.same(*element, *e)
            }
            (
                OpenArray { element, rank },
                OpenArray {
                    element: e,
                    rank: r,
                },
            ) => rank == r && self.same(*element, *e),
            (Pointer(a), Pointer(b)) | (Reference(a), Reference(b)) => self.same(*a, *b),
            (
                Elementary(a) | Subrange { base: a, .. },
                Elementary(b) | Subrange { base: b, .. },
            ) => a == b,
            (a, b) => a == b,
        }
    }
}

pub fn scalar_of(elementary: Elementary) -> Scalar {
    match (elementary.size(), elementary.is_signed()) {
        _ if elementary == Elementary::Real => Scalar::F32,
        _ if elementary == Elementary::Lreal => Scalar::F64,
        (1, true) => Scalar::I8,
        (1, false) => Scalar::U8,
        (2, true) => Scalar::I16,
        (2, false) => Scalar::U16,
        (4, true) => Scalar::I32,
        (4, false) => Scalar::U32,
        (_, true) => Scalar::I64,
        (_, false) => Scalar::U64,
    }
}
