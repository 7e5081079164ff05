//! Settings and a program, checked against each other and ready to run. Building one touches nothing.

use std::path::PathBuf;
use std::sync::Arc;

use tracing::warn;

use super::services::wanted_services;
use crate::access::{Account, User};
use crate::deploy::Bundle;
use crate::diagnostic::codes::devices::LOSS_UNNOTICED;
use crate::diagnostic::codes::settings as codes;
use crate::diagnostic::{Diagnostic, has_errors};
use crate::engine::Engine;
use crate::image::{Catalog, Pattern, Symbols, SystemValue, Variable};
use crate::modbus::Mapping;
use crate::scan::Runner;
use crate::service::warn_of_overwritten;
use crate::settings::{Located, Settings, users};
use crate::sorting::IntoMap;
use crate::st;

pub struct Site {
    pub settings: Settings,
    pub catalog: Arc<Catalog>,
    pub runner: Runner,
    pub mapping: Mapping,
    pub accounts: Vec<Account>,
    pub warnings: Vec<Diagnostic>,
    pub has_programs: bool,
}

/// Settings that fit a program. Finding that out needs no code, so an editor can do it at each key.
pub struct Bound {
    settings: Settings,
    pub catalog: Arc<Catalog>,
    mapping: Mapping,
    accounts: Vec<Account>,
    pub warnings: Vec<Diagnostic>,
}

impl Site {
    /// The error holds the warnings too.
    pub fn build(settings: Settings) -> Result<Self, Vec<Diagnostic>> {
        let texts = st::Texts::read(&settings.sources());
        Self::build_to_run(settings, texts)
    }

    /// With the very files that it was built from, whatever is written to them meanwhile.
    pub fn build_with_files(settings: Settings) -> Result<(Self, Bundle), Vec<Diagnostic>> {
        let mut texts = st::Texts::read(&settings.sources());
        let files = Bundle::with_sources(&settings, &mut texts);
        Ok((Self::build_to_run(settings, texts)?, files))
    }

    fn build_to_run(settings: Settings, texts: st::Texts) -> Result<Self, Vec<Diagnostic>> {
        let sources = settings.sources();
        let mut site = Self::compile(settings, &sources, texts)?;
        if site.has_programs {
            return Ok(site);
        }
        let problem = site.settings.problem(
            codes::NOTHING_TO_RUN,
            &site.settings.plc.sources,
            "these sources hold no PROGRAM to run",
        );
        site.warnings
            .push(problem.help("add one: PROGRAM Main ... END_PROGRAM"));
        Err(site.warnings)
    }

    /// With other sources than those of the settings, which may be a library with no PROGRAM.
    pub fn build_from(settings: Settings, sources: &[PathBuf]) -> Result<Self, Vec<Diagnostic>> {
        Self::compile(settings, sources, st::Texts::read(sources))
    }

    fn compile(
        settings: Settings,
        sources: &[PathBuf],
        texts: st::Texts,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut problems, options) = (settings.warnings.clone(), settings.compile_options());
        let Some(program) = st::compile_tuned(texts, &options, |_| {}, &mut problems) else {
            blame_sources(&settings, sources, &mut problems);
            return Err(problems);
        };
        let engine = match Engine::load(&program, settings.plc.watchdog.0) {
            Ok(engine) => engine,
            Err(error) => {
                problems.push(Diagnostic::new(
                    codes::CANNOT_LOAD,
                    format!("cannot load the program: {error}"),
                ));
                return Err(problems);
            }
        };
        let tasks = program.tasks.clone();
        let bound = Bound::new(settings, program, engine.state(), problems)?;
        Ok(Self {
            runner: Runner::new(engine, &tasks, bound.settings.plc.cycle.0),
            has_programs: tasks.iter().any(|task| !task.entries.is_empty()),
            settings: bound.settings,
            catalog: bound.catalog,
            mapping: bound.mapping,
            accounts: bound.accounts,
            warnings: bound.warnings,
        })
    }
}

impl Bound {
    /// The error holds the warnings too.
    pub fn new(
        settings: Settings,
        program: st::Program,
        initial: &[u8],
        mut problems: Vec<Diagnostic>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let symbols = program.symbols;
        let Some(settings) = settings.bind(&symbols, &mut problems) else {
            return Err(problems);
        };
        // The gateway's users outlast its versions, and a pattern that finds nothing only narrows.
        let mut unmatched = Vec::new();
        let mut select_own = |patterns: &[_]| select(&settings, &symbols, patterns, &mut unmatched);
        let account = |(user, only_via): (users::User, _)| Account {
            user: Arc::new(User {
                name: user.name.value,
                role: user.role,
                writable: user.writable.map(|own| select_own(&own).iter().collect()),
            }),
            password_hash: user.password_hash.map(|hash| hash.0),
            only_via,
        };
        let accounts = settings.all_users().map(account).collect();
        match settings.is_deployed() {
            true => (unmatched.iter()).for_each(|it| warn!("a user's `writable`: {}", it.message)),
            false => problems.extend(unmatched),
        }
        let mut select = |patterns: &[_]| select(&settings, &symbols, patterns, &mut problems);
        let retained = symbols.retained_addresses(&select(&settings.retain.also));
        let writable: Vec<_> = (wanted_services(&settings))
            .map(|kind| (kind.via.name, select(&(kind.writable)(&settings, &symbols))))
            .collect();
        let published = select(&settings.opcua.publish)
            .iter()
            .chain(writable.iter().flat_map(|(_, variables)| variables))
            .collect();
        let mapping = Mapping::resolve(&settings, &symbols, &mut problems);
        if SystemValue::QualityMap.get(initial) != 0 {
            // A program that calls QUALITY has a way to notice.
            problems.retain(|problem| problem.code != LOSS_UNNOTICED);
        }
        let (field, traced) = (mapping.field_map(), (program.instances, &*program.untraced));
        let programs = super::ownership::settle(&settings, traced, &field, &mut problems);
        let catalog = Arc::new(Catalog {
            symbols,
            version: crate::deploy::version_id(&settings, &program.hash, &program.library_hash),
            hash: program.hash,
            sources: program.sources,
            initial: initial.into(),
            retained,
            published,
            writable: (writable.iter())
                .map(|(via, variables)| (*via, variables.iter().collect()))
                .into_map(),
            assigned: program.assigned,
            uses_wall_time: program.uses_wall_time,
            programs,
            field,
        });
        let settable = writable.iter().flat_map(|(_, variables)| variables);
        let settable = settable.map(Variable::addresses).collect();
        program.doubts.settle(&catalog, &settable, &mut problems);
        for kind in wanted_services(&settings) {
            let patterns = (kind.writable)(&settings, &catalog.symbols);
            warn_of_overwritten(&settings, &catalog, kind.via, &patterns, &mut problems);
            (kind.check)(&settings, &catalog, &mut problems);
        }
        super::advice::give(&settings, &mut problems);
        if has_errors(&problems) {
            return Err(problems);
        }
        Ok(Self {
            settings,
            catalog,
            mapping,
            accounts,
            warnings: problems,
        })
    }
}

fn select(
    settings: &Settings,
    symbols: &Symbols,
    patterns: &[Located<String>],
    problems: &mut Vec<Diagnostic>,
) -> Vec<Variable> {
    let mut selected = Vec::new();
    let parsed: Vec<_> = patterns.iter().map(|text| Pattern::new(text)).collect();
    for (pattern, found) in patterns.iter().zip(symbols.select_each(&parsed)) {
        match found {
            Ok(variables) => selected.extend(variables),
            Err(error) => {
                let help = match error.suggestion {
                    Some(path) => format!("did you mean `{path}`?"),
                    None => "a path starts at the program instance, as in Main.beds[2].open; `*` stands for any text".into(),
                };
                problems.push(
                    settings
                        .problem(codes::NO_MATCH, pattern, error.message)
                        .help(help),
                );
            }
        }
    }
    selected
}

/// A problem with no place in a source, such as a missing file, stems from the line that asked for it.
pub fn blame_sources(settings: &Settings, compiled: &[PathBuf], problems: &mut [Diagnostic]) {
    let are_its_own = settings.sources() == compiled;
    for problem in problems
        .iter_mut()
        .filter(|problem| problem.place.is_none())
    {
        let mentions = |text: &str| problem.message.contains(text);
        let source = settings
            .plc
            .sources
            .iter()
            .find(|source| are_its_own && mentions(&settings.source(source).to_string_lossy()));
        let programs = settings
            .plc
            .programs
            .as_ref()
            .filter(|names| names.iter().any(|name| mentions(&format!("`{name}`"))));
        *problem = match (programs, source) {
            (Some(programs), _) => settings.blame(programs, problem.clone()),
            (None, Some(source)) => settings.blame(source, problem.clone()),
            (None, None) => continue,
        };
    }
}
