//! The first pass: what is declared where, what inherits from what, and what a name means in a
//! scope. It knows nothing of types, sizes or code, and its tables are complete when it returns.

mod collect;
mod declarations;
mod generics;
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
pub use declarations::{
    Declared, EnumOwner, Home, Key, NamedTypeId, Property, Symbol, Unit, UnitId, UnitKind, Var,
    VarId, key,
};
pub use model::Names;
pub use type_names::{TypeName, elementary_named};
pub use uses::Meant;

use super::report::Report;
use super::syntax::ast::Tree;

pub fn resolve<'a>(trees: &'a [Tree], report: &'a Report<'a>) -> Names<'a> {
    let mut names = Names::new(report);
    names.collect(trees);
    names.unit_ids().for_each(|unit| names.link_usings(unit));
    names.link_dialects();
    let heirs = names.collect_inside_types();
    // A record or a generic block brings more declarations, which wait behind the others.
    let (mut units, mut variables) = (0, 0);
    loop {
        if let Some(unit) = names.unit_at(units) {
            names.link_usings(unit);
            names.link_parents(unit);
            units += 1;
        } else if let Some(id) = names.variable_at(variables) {
            if let Declared::As(spec) = names[id].declared {
                names.collect_inside(spec, names[id].owner, None);
            }
            variables += 1;
        } else if !names.specialise_unused() {
            break;
        }
    }
    names.link_records(heirs);
    names.declare_program_instances();
    names
}
