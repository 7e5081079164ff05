//! Statements and expressions.

mod access;
mod assign;
mod body;
mod case;
mod coerce;
mod elements;
mod expression;
mod jumps;
mod memory;
mod mismatch;
mod names;
mod numbers;
mod operators;
mod prologue;
mod routines;
mod statements;
mod temporal;
mod variables;
mod views;

use std::rc::Rc;

use crate::st::fold;
use crate::st::ir::{Expr, LocalId, Place, Text};
use crate::st::names::{Property, UnitId, VarId};
use crate::st::source::Span;
use crate::st::types::Ty;
pub use body::{Body, Mode};
pub use names::whole_literal;
pub use operators::Run;
pub use prologue::Passing;
pub use routines::{RoutineKind, Routines};
pub use temporal::{DAY, MILLISECOND, SECOND, scale_duration, time_of_day};
use views::View;

/// The result of an expression.
#[derive(Clone, Debug)]
pub struct Value {
    pub ty: Ty,
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// For an integer it may be wider than the type, until it is stored.
    Scalar(Expr),
    Text(Text),
    /// An array, struct or instance.
    Memory(Place),
}

impl Value {
    pub fn scalar(ty: Ty, expr: Expr, span: Span) -> Self {
        let form = Form::Scalar(expr);
        Self { ty, form, span }
    }

    pub fn as_scalar(&self) -> Option<&Expr> {
        match &self.form {
            Form::Scalar(expr) => Some(expr),
            _ => None,
        }
    }

    pub fn into_scalar(self) -> Option<Expr> {
        match self.form {
            Form::Scalar(expr) => Some(expr),
            _ => None,
        }
    }

    pub fn into_text(self) -> Option<Text> {
        match self.form {
            Form::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_integer(&self) -> Option<i128> {
        self.as_scalar().and_then(fold::as_integer)
    }
}

/// A variable or a part of one: something that can be read, and perhaps written.
#[derive(Clone, Debug)]
pub struct Spot {
    pub ty: Ty,
    pub seat: Seat,
    pub span: Span,
    pub read_only: Option<ReadOnly>,
    /// No caller can tell that it was written.
    pub local: bool,
    /// If it is an instance, it is of this very type and not of one derived from it.
    pub exact: bool,
    /// The variable that its path starts at.
    pub root: Option<VarId>,
    /// The last variable on its path.
    pub leaf: Option<VarId>,
    /// The capacity of the string that an in-out is bound to.
    pub capacity: Option<Expr>,
    /// It lies in a copy that stands for another variable.
    pub view: Option<Rc<View>>,
}

#[derive(Clone, Debug)]
pub enum Seat {
    Local(LocalId),
    Memory(Place),
    /// Bits of an integer, from `shift` up.
    Part {
        whole: Box<Spot>,
        shift: u32,
    },
    Property(Receiver, Property),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadOnly {
    Constant,
    /// An output, seen from outside its instance.
    Output,
    /// A variable of an instance that is neither input nor output, seen from outside.
    Internal,
    /// Part of the result of a call.
    Result,
}

impl Spot {
    pub fn new(ty: Ty, seat: Seat, span: Span) -> Self {
        Self {
            ty,
            seat,
            span,
            read_only: None,
            local: false,
            exact: true,
            root: None,
            leaf: None,
            capacity: None,
            view: None,
        }
    }

    pub fn in_memory(ty: Ty, place: Place, span: Span) -> Self {
        Self::new(ty, Seat::Memory(place), span)
    }

    /// What a pointer, reference or in-out leads to.
    pub fn behind(ty: Ty, place: Place, span: Span) -> Self {
        Self {
            exact: false,
            ..Self::in_memory(ty, place, span)
        }
    }

    /// Arrays, records and strings always have one.
    pub fn into_place(self) -> Option<Place> {
        match self.seat {
            Seat::Memory(place) => Some(place),
            _ => None,
        }
    }

    pub fn in_data_block(self, block: VarId) -> Self {
        let root = Some(block);
        Self { root, ..self }
    }
}

/// The instance on which a method, property, action or body runs.
#[derive(Clone, Debug)]
pub struct Receiver {
    pub address: Expr,
    /// A block, class, program or interface.
    pub unit: UnitId,
    /// The code of `unit` itself is wanted, whatever the instance's class tag says.
    pub exact: bool,
    /// The variable that it is, or is an element of, unless it is reached by a reference.
    pub variable: Option<VarId>,
}

impl Receiver {
    pub fn exact(address: Expr, unit: UnitId) -> Self {
        Self {
            address,
            unit,
            exact: true,
            variable: None,
        }
    }
}

/// What an expression stands for, before its context asks for a value or a variable.
#[derive(Clone, Debug)]
pub enum Meaning {
    Value(Value),
    Spot(Spot),
    /// A namespace or a list of globals.
    Scope(UnitId),
    Type(Ty),
    Function(UnitId),
    /// A method or an action.
    Method(Receiver, UnitId),
}
