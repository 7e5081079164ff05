//! The first pass: what is declared where, what inherits from what, and what a name means in a
//! scope. It knows nothing of types, sizes or code, and its tables are complete when it returns.

mod collect;
mod inherit;
mod instances;
mod lookup;
mod model;
mod prefixes;
mod records;
mod relations;
mod type_names;
mod uses;
pub mod vendor;

pub use collect::optimized_access;
pub use model::{
    Declared, EnumOwner, Home, Key, NamedTypeId, Names, Property, Symbol, Unit, UnitId, UnitKind,
    Var, VarId, key,
};
pub use type_names::{TypeName, elementary_named};
pub use uses::Meant;

use super::report::Report;
use super::syntax::ast::Tree;

pub fn resolve<'a>(trees: &'a [Tree], report: &'a Report<'a>) -> Names<'a> {
    let mut names = Names::new(report);
    names.collect(trees);
    names.link_usings();
    let heirs = names.collect_records();
    names.link_units();
    names.link_records(heirs);
    names.declare_program_instances();
    names
}
