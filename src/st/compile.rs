//! The compiler's stages, in order.

use std::path::PathBuf;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::analysis::{Analysis, Index};
use super::check::Checked;
use super::emit::{Code, Tuning};
use super::source::{FileId, Sources, Texts};
use super::syntax::ast::Tree;
use super::{
    Dialect, Options, Program, assignments, chart, check, dialect, emit, ir, library, reach,
};
use crate::diagnostic::codes::settings::COMPILER_FAILED;
use crate::diagnostic::{Diagnostic, has_errors};
use crate::image::SourceText;

/// Ample for the limit on nesting. Only the pages that are used take memory, but Linux refuses a
/// stack that is larger than all of it, as on a gateway with 256 MB.
fn stack_size() -> usize {
    let machine = rustix::system::sysinfo();
    let memory = (machine.totalram as usize).saturating_mul(machine.mem_unit as usize);
    (memory / 2).min(256 << 20)
}

/// Compiles files and folders. There is no program exactly when `problems` gains an error.
pub fn compile(
    paths: &[PathBuf],
    options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Option<Program> {
    compile_tuned(Texts::read(paths), options, |_| {}, problems)
}

/// As `compile`, of files that have been read, with changes to the tuning that the environment asks for.
pub fn compile_tuned(
    texts: Texts,
    options: &Options,
    adjust: impl FnOnce(&mut Tuning),
    problems: &mut Vec<Diagnostic>,
) -> Option<Program> {
    let mut tuning = Tuning::from_environment()
        .map_err(|error| Diagnostic::new(COMPILER_FAILED, error.to_string()))
        .map_err(|problem| problems.push(problem.help("mend the variable, or unset it")))
        .ok()?;
    adjust(&mut tuning);
    on_own_thread(problems, |problems| {
        let sources = with_library(texts, options, problems)?;
        Some(run_stages(&sources, options, &tuning, problems)?.0)
    })
}

/// As `compile_tuned`, but it gives the typed trees in place of code.
pub fn trees(
    texts: Texts,
    options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Option<(Program, ir::Module)> {
    on_own_thread(problems, |problems| {
        let sources = with_library(texts, options, problems)?;
        let trees = chart::parse(&sources, problems);
        let checked = check_sources(&trees, &sources, options, None, problems)?;
        Some(assemble(checked, Code::default(), &sources, options))
    })
}

/// Checks files as far as their errors allow, and keeps what each name means.
pub fn analyse(texts: Texts, options: &Options) -> Analysis {
    let (mut found, mut defects) = (Analysis::default(), Vec::new());
    on_own_thread(&mut defects, |_| {
        let problems = &mut found.problems;
        found.sources = with_library(texts, options, problems)?;
        found.trees = chart::parse(&found.sources, problems);
        let index = Some(&mut found.index);
        let checked = check_sources(&found.trees, &found.sources, options, index, problems)?;
        let (program, module) = assemble(checked, Code::default(), &found.sources, options);
        (found.program, found.initial_state) = (Some(program), module.initial_state);
        Some(())
    });
    found.problems.append(&mut defects);
    found
}

pub(super) fn with_library(
    texts: Texts,
    options: &Options,
    problems: &mut Vec<Diagnostic>,
) -> Option<Sources> {
    drop(texts.bytes);
    let mut sources = texts.sources;
    problems.extend(texts.problems);
    // With a file missing, every use of what it declares would be an error too.
    if has_errors(problems) {
        return None;
    }
    add_library(&mut sources, options);
    Some(sources)
}

/// The thread gives the stages a deep stack, and keeps a defect in them from ending a daemon that
/// is only reloading.
pub(super) fn on_own_thread<T: Send>(
    problems: &mut Vec<Diagnostic>,
    stages: impl FnOnce(&mut Vec<Diagnostic>) -> Option<T> + Send,
) -> Option<T> {
    let mut found = Vec::new();
    let outcome = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .name("compiler".into())
            .stack_size(stack_size());
        let running = thread.spawn_scoped(scope, || stages(&mut found));
        let running = running.map_err(|error| {
            Diagnostic::new(
                COMPILER_FAILED,
                format!("cannot start the compiler: {error}"),
            )
        })?;
        running.join().map_err(|_| {
            Diagnostic::new(COMPILER_FAILED, "the compiler has failed")
                .help("this is a defect in furrow; please report it with the program")
        })
    });
    problems.extend(found);
    outcome.map_err(|problem| problems.push(problem)).ok()?
}

/// Gives each of users' files its dialect, and adds what they need of the library.
pub(super) fn add_library(sources: &mut Sources, options: &Options) {
    let mut other = None;
    for id in sources.ids() {
        let dialect = Dialect::of(sources.file(id), options);
        sources.set_dialect(id, dialect);
        other = other.or((dialect.own_blocks() != options.dialect.own_blocks()).then_some(dialect));
    }
    let named = library::on_demand::named_in(sources);
    for (name, text) in library::files(options.dialect)
        .into_iter()
        .chain(named)
        .chain(other.map(library::own_blocks))
    {
        sources.add_library(name, &text);
    }
}

/// Gives the program, and the trees from which its code came.
pub(super) fn run_stages(
    sources: &Sources,
    options: &Options,
    tuning: &Tuning,
    problems: &mut Vec<Diagnostic>,
) -> Option<(Program, ir::Module)> {
    let trees = chart::parse(sources, problems);
    let checked = check_sources(&trees, sources, options, None, problems)?;
    drop(trees);
    let code = emit::emit(&checked.module, tuning)
        .map_err(|problem| problems.push(problem))
        .ok()?;
    Some(assemble(checked, code, sources, options))
}

/// All that a compile and an analysis have in common, after parsing.
fn check_sources(
    trees: &[Tree],
    sources: &Sources,
    options: &Options,
    index: Option<&mut Index>,
    problems: &mut Vec<Diagnostic>,
) -> Option<Checked> {
    let own = sources.ids().filter(|&id| !sources.is_library(id));
    let files = Vec::from_iter(own.map(|id| &**sources.file(id)));
    problems.extend(dialect::warn_of_idle_patterns(options, &files));
    let mut checked = check::check(trees, sources, options, index, problems)?;
    checked.doubts = super::warnings::give(trees, sources, &checked, problems);
    Some(checked)
}

fn assemble(
    checked: Checked,
    code: Code,
    sources: &Sources,
    options: &Options,
) -> (Program, ir::Module) {
    let Checked {
        symbols,
        module,
        tasks,
        mut instances,
        sites,
        doubts,
        ..
    } = checked;
    let periodic = tasks.iter().filter(|task| task.trigger.is_none());
    let mut periodic_entries: Vec<_> = periodic.flat_map(|task| &task.entries).copied().collect();
    periodic_entries.sort_unstable();
    let assigned = assignments::find(&module, &symbols, &periodic_entries);
    reach::name_by_path(&mut instances, &symbols);
    let untraced = match options.trace_writes {
        true => reach::trace(&mut instances, &module, &symbols, &sites),
        false => Vec::new(),
    };
    let program = Program {
        code,
        symbols: Arc::new(symbols),
        assigned,
        instances,
        untraced,
        doubts,
        uses_wall_time: super::wall_time::is_used(&module),
        tasks,
        sites,
        hash: hash(sources, options.dialect, |id| !sources.is_library(id)),
        library_hash: hash(sources, Dialect::Standard, |id| sources.is_library(id)),
        sources: own_texts(sources),
    };
    (program, module)
}

fn own_texts(sources: &Sources) -> Vec<SourceText> {
    let own = sources.ids().filter(|&id| !sources.is_library(id));
    let texts = own.map(|id| sources.file(id)).map(|file| SourceText {
        name: Arc::clone(&file.name),
        text: file.text.as_str().into(),
    });
    texts.collect()
}

/// Of the texts alone, so that a program has one hash wherever it is kept and however it is encoded.
/// A dialect counts where it is not the `usual` one, since to move a file can change it.
fn hash(sources: &Sources, usual: Dialect, counts: impl Fn(FileId) -> bool) -> String {
    let mut hash = Sha256::new();
    for id in sources.ids().filter(|&id| counts(id)) {
        for line in sources.file(id).text.lines() {
            hash.update(line);
            hash.update("\n");
        }
        if sources.dialect(id) != usual {
            hash.update([0xFF, sources.dialect(id) as u8]);
        }
        hash.update([0]);
    }
    format!("{:x}", hash.finalize())
}
