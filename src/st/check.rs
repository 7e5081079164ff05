//! From syntax trees to symbols and IR, with every question of meaning settled: the four passes, in
//! order. Each knows only those before it.

use super::analysis::{self, Index, Variables};
use super::layout::{self, Layout};
use super::report::Report;
use super::source::Sources;
use super::syntax::ast::Tree;
use super::{Options, Site, Task, ir, lowering, names, types};
use crate::diagnostic::{Diagnostic, has_errors};
use crate::image::{ProgramInstance, Symbols};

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

/// Gives `None` if `diagnostics` holds an error afterwards, also one that was there before.
/// `index` is filled in any case.
pub fn check(
    trees: &[Tree],
    sources: &Sources,
    options: &Options,
    index: Option<&mut Index>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Checked> {
    let report = Report::new(sources, has_errors(diagnostics));
    let names = names::resolve(trees, &report);
    // It starts empty, and answers the one thing that types must ask of later passes: constants.
    let mut layout = Layout::new(&names, &lowering::ConstantFolding);
    let mut types = types::resolve(&names, &mut layout);
    layout::place(&mut types, &mut layout, options);
    let mut lowered = lowering::lower(&mut types, &mut layout, options);

    let (functions, units): (Vec<_>, Vec<_>) = lowered.instance_code.into_iter().unzip();
    let (symbols, type_ids) = layout::symbols(&mut types, &mut layout, &units);
    for (function, ty) in functions.into_iter().zip(type_ids) {
        lowered.functions[function.0 as usize].instance = Some(ty);
    }
    if let Some(index) = index {
        types::resolve_library(&mut types, &mut layout);
        *index = analysis::describe(&names, &types);
    }
    diagnostics.extend(report.finish());
    if has_errors(diagnostics) {
        return None;
    }
    let sees_bits_of_reals = layout.sees_bits_of_reals();
    let (initial_state, constants) = layout.finish();
    Some(Checked {
        symbols,
        module: ir::Module {
            functions: lowered.functions,
            initial_state,
            constants,
            entries: lowered.entries,
            initialiser: lowered.initialiser,
            sees_bits_of_reals,
        },
        tasks: lowered.tasks,
        instances: lowered.instances,
        sites: lowered.sites,
        doubts: Default::default(),
        variables: Variables::new(&names, &types),
    })
}
