//! The second pass: the type of every declaration, and whether declarations agree with each other.
//!
//! Declarations may come in any order, so each is worked out on first use and remembered. The
//! library's wait until a later pass asks for one, which keeps unused blocks free.

mod overrides;
mod relations;
mod resolve;
mod table;
mod validate;

pub use table::{Class, DEFAULT_STRING_CAPACITY, Enumeration, Shape, Ty, Types, scalar_of};

use super::names::{Names, UnitId};
use super::report::Report;
use super::syntax::ast::Expr;

/// A fact that is worked out on first use. Meeting `Working` means that it depends on itself.
#[derive(Clone, Debug, Default)]
pub enum Lazy<T> {
    #[default]
    Pending,
    Working,
    Done(T),
}

/// All that this pass asks of later ones. The language forces it: a bound, a length or an enum's
/// value is an expression, which may name a constant or take a SIZEOF.
pub trait Constants<'a> {
    /// `earlier` has the values so far of the enum that is being declared.
    fn integer(
        &mut self,
        types: &mut Types<'a>,
        expr: &'a Expr,
        scope: UnitId,
        earlier: Option<&Enumeration>,
    ) -> Option<i128>;

    /// The type of a constant, and its value if that is an integer.
    fn typed(
        &mut self,
        types: &mut Types<'a>,
        expr: &'a Expr,
        scope: UnitId,
    ) -> Option<(Ty, Option<i128>)>;
}

/// Adds to [`Types`].
pub struct Typer<'c, 'a> {
    names: &'a Names<'a>,
    report: &'a Report<'a>,
    types: &'c mut Types<'a>,
    constants: &'c mut dyn Constants<'a>,
}

impl<'c, 'a> Typer<'c, 'a> {
    pub fn new(types: &'c mut Types<'a>, constants: &'c mut dyn Constants<'a>) -> Self {
        Self {
            names: types.names,
            report: types.names.report,
            types,
            constants,
        }
    }
}

pub fn resolve<'a>(names: &'a Names<'a>, constants: &mut dyn Constants<'a>) -> Types<'a> {
    let mut types = Types::new(names);
    Typer::new(&mut types, constants).check_declarations();
    types
}

/// Works out the declarations that nothing has asked for, so that all can be described.
pub fn resolve_library<'a>(types: &mut Types<'a>, constants: &mut dyn Constants<'a>) {
    let (names, mut typer) = (types.names, Typer::new(types, constants));
    for id in names.type_ids() {
        typer.named_type(id, names[id].declaration.name.span);
    }
    for id in names.variable_ids() {
        typer.type_of(id);
    }
}
