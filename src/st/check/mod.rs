//! From syntax trees to symbols and IR, with every question of meaning settled.
//!
//! Declarations may come in any order, so types, constants and layouts are worked out on first
//! use and remembered. The same laziness keeps unused library blocks free. A function that returns
//! `None` has already reported why, and its callers stay silent.

mod call;
mod code;
mod declare;
mod fold;
pub mod model;
mod real_bits;
mod report;
mod standard;
mod storage;
pub mod types;
pub mod uses;
mod vendor;

use std::collections::HashMap;

use super::analysis::{self, Index, Variables};
use super::source::{FileId, Sources};
use super::syntax::ast::Tree;
use super::{Dialect, Options, Site, Task, ir};
use crate::diagnostic::{Diagnostic, has_errors};
use crate::image::{ProgramInstance, Symbols};
use code::{Body, Mode, Routines};
pub use fold::{bytes_in, range_of};
use model::{Model, UnitId};
use real_bits::RealBits;
use report::Report;
pub use standard::standard_functions;
use storage::Storage;
use types::Types;

#[derive(Debug)]
pub struct Checked {
    pub symbols: Symbols,
    pub module: ir::Module,
    pub tasks: Vec<Task>,
    pub instances: Vec<ProgramInstance>,
    pub sites: Vec<Site>,
    pub variables: Variables,
    /// Filled in by the warnings, afterwards.
    pub doubts: super::warnings::Doubts,
}

struct Checker<'a> {
    sources: &'a Sources,
    options: &'a Options,
    report: Report,
    model: Model<'a>,
    types: Types,
    storage: Storage,
    routines: Routines,
    real_bits: RealBits,
    /// The code being checked.
    body: Body,
    sites: Vec<Site>,
    site_ids: HashMap<(FileId, u32), ir::SiteId>,
    /// A measure of the stack in use.
    depth: u32,
}

/// Gives `None` if `diagnostics` holds an error afterwards, also one that was there before.
pub fn check(
    trees: &[Tree],
    sources: &Sources,
    options: &Options,
    index: Option<&mut Index>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Checked> {
    let mut checker = Checker {
        sources,
        options,
        report: Report::new(has_errors(diagnostics)),
        model: Model::new(sources),
        types: Types::new(),
        storage: Storage::new(),
        routines: Routines::default(),
        real_bits: RealBits::default(),
        body: Body::new(UnitId::ROOT, Mode::Constant),
        sites: Vec::new(),
        site_ids: HashMap::new(),
        depth: 0,
    };
    checker.collect(trees);
    checker.link_units();
    checker.check_declarations();
    checker.place_variables();
    checker.lower_user_code();
    let (tasks, entries, instances) = checker.schedule();
    let initialiser = checker.lower_start_up();
    checker.lower_release();
    checker.refuse_recursion();
    let symbols = checker.symbols();
    checker.refuse_unexplained_failure();

    if let Some(index) = index {
        for id in checker.model.type_ids() {
            checker.named_type(id, checker.model[id].declaration.name.span);
        }
        for id in checker.model.variable_ids() {
            checker.type_of(id);
        }
        *index = analysis::describe(&checker.model, &checker.types);
    }
    diagnostics.extend(checker.report.finish());
    if has_errors(diagnostics) {
        return None;
    }
    let (initial_state, constants) = checker.storage.finish();
    let module = ir::Module {
        functions: checker.routines.finish(),
        initial_state,
        constants,
        entries,
        initialiser,
        sees_bits_of_reals: checker.real_bits.are_seen,
    };
    Some(Checked {
        symbols,
        module,
        tasks,
        instances,
        sites: checker.sites,
        doubts: Default::default(),
        variables: Variables::new(&checker.model, &checker.types),
    })
}

impl Checker<'_> {
    /// The dialect in which a unit is read. The library means the same in all of them.
    fn dialect_of(&self, unit: UnitId) -> Dialect {
        if self.model[unit].library {
            Dialect::Standard
        } else {
            self.options.dialect
        }
    }
}
