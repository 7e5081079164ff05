//! The fourth pass: checks statements and expressions, and gives their IR.
//!
//! The type of a literal depends on its context and its value, so an expression is typed, folded
//! and lowered in one walk.

mod call;
mod code;
mod constants;
mod running;
mod standard;
mod vendor;

use std::collections::HashMap;

pub use constants::ConstantFolding;
pub use standard::standard_functions;

use super::ir::{self, FunctionId};
use super::layout::{Layout, Placer};
use super::names::{Names, UnitId};
use super::report::Report;
use super::source::{FileId, Sources, Span};
use super::types::{Enumeration, Typer, Types};
use super::{Options, Site, Task};
use crate::image::ProgramInstance;
use call::InOuts;
use code::{Body, Mode, Routines};
use running::{Pool, TaskedBlock};

pub struct Lowered {
    pub functions: Vec<ir::Function>,
    /// Each function that runs on an instance, and the unit that this is an instance of.
    pub instance_code: Vec<(FunctionId, UnitId)>,
    pub entries: Vec<FunctionId>,
    pub initialiser: Option<FunctionId>,
    pub tasks: Vec<Task>,
    pub instances: Vec<ProgramInstance>,
    pub sites: Vec<Site>,
}

pub fn lower<'a>(types: &mut Types<'a>, layout: &mut Layout<'a>, options: &Options) -> Lowered {
    let mut lowerer = Lowerer::new(Placer::new(types, layout), UnitId::ROOT);
    lowerer.library_sites = options.library_sites;
    lowerer.find_tasked_blocks();
    lowerer.lower_user_code();
    let (tasks, entries, instances) = lowerer.schedule(options.programs.as_deref());
    let initialiser = lowerer.lower_start_up();
    lowerer.lower_release();
    lowerer.refuse_recursion();
    if !options.is_excerpt {
        lowerer.check_omitted_in_outs();
    }
    Lowered {
        instance_code: lowerer.routines.instances(),
        functions: lowerer.routines.finish(),
        entries,
        initialiser,
        tasks,
        instances,
        sites: lowerer.sites,
    }
}

struct Lowerer<'c, 'a> {
    sources: &'a Sources,
    report: &'a Report<'a>,
    names: &'a Names<'a>,
    types: &'c mut Types<'a>,
    layout: &'c mut Layout<'a>,
    routines: Routines,
    /// The code being lowered.
    body: Body,
    /// The earlier values of the enum whose next value is being folded.
    enum_so_far: Option<&'c Enumeration>,
    in_outs: InOuts,
    pools: Vec<Pool>,
    tasked_blocks: Vec<TaskedBlock>,
    sites: Vec<Site>,
    site_ids: HashMap<(FileId, u32, Option<usize>), ir::SiteId>,
    library_sites: bool,
}

impl<'c, 'a> Lowerer<'c, 'a> {
    /// It starts out folding constants in `scope`.
    fn new(Placer { types, layout, .. }: Placer<'c, 'a>, scope: UnitId) -> Self {
        let names = types.names;
        Self {
            sources: names.sources,
            report: names.report,
            names,
            types,
            layout,
            routines: Routines::default(),
            body: Body::new(scope, Mode::Constant),
            enum_so_far: None,
            in_outs: InOuts::default(),
            pools: Vec::new(),
            tasked_blocks: Vec::new(),
            sites: Vec::new(),
            site_ids: HashMap::new(),
            library_sites: false,
        }
    }

    fn typer(&mut self) -> Typer<'_, 'a> {
        Typer::new(self.types, self.layout)
    }

    fn placer(&mut self) -> Placer<'_, 'a> {
        Placer::new(self.types, self.layout)
    }

    /// As [`Report::deeper`], but to give up on a constant is no failure.
    fn nested<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let report = self.report;
        report.has_room(span)?;
        self.body.dialect = self.sources.dialect(span.file);
        let result = report.using_stack(1, || work(self));
        if result.is_none() && !self.body.gave_up {
            report.note_failure(span);
        }
        result
    }
}
