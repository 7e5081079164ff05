//! One whole check of a scope, as `furrow check` makes it but with no code generated.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::documents::{Unsaved, identity};
use super::excerpt::Pieces;
use super::scope::{self, Scope};
use crate::daemon::{Bound, blame_sources};
use crate::diagnostic::{Diagnostic, File};
use crate::image::{Catalog, Symbols};
use crate::settings::Settings;
use crate::st::analysis::{DeclarationId, FileId, Index, Sources, Span};
use crate::st::{self, Options, Texts};

pub struct Checked {
    pub sources: Sources,
    /// The user's own, each with its identity.
    pub files: Vec<(PathBuf, FileId)>,
    pub index: Index,
    pub options: Options,
    pub problems: Vec<Diagnostic>,
    /// The main file and its drop-ins.
    pub settings: Vec<Arc<File>>,
    /// If the program has no error.
    pub symbols: Option<Arc<Symbols>>,
    /// If there are settings, and they have no error either.
    pub catalog: Option<Arc<Catalog>>,
    /// If it is too large to be checked whole at each key.
    pub pieces: Option<Pieces>,
}

impl Checked {
    pub fn new(scope: &Scope, unsaved: &Unsaved) -> Self {
        let stand_in = |path: &Path| unsaved.get(path);
        let (mut problems, mut settings, mut texts) = (Vec::new(), None, Vec::new());
        let (paths, options) = match scope {
            Scope::Files(paths) => (paths.clone(), Options::default()),
            Scope::Site(path) => {
                let paths = scope::settings_files(path);
                texts.extend(paths.iter().filter_map(|path| unsaved.read(path)));
                match Settings::load_unsaved(path, &stand_in) {
                    Ok(loaded) => {
                        problems.clone_from(&loaded.warnings);
                        let loaded = settings.insert(loaded);
                        (loaded.sources(), loaded.compile_options())
                    }
                    Err(found) => {
                        problems = found;
                        scope::program_of(path, unsaved)
                    }
                }
            }
        };
        let all_paths = scope::with_new_files(paths.clone(), unsaved);
        let analysis = st::analyse(Texts::read_with(&all_paths, &stand_in), &options);
        problems.extend(analysis.problems);

        let symbols = (analysis.program.as_ref()).map(|program| Arc::clone(&program.symbols));
        let mut catalog = None;
        match (settings, analysis.program) {
            (Some(settings), Some(program)) => {
                problems = match Bound::new(settings, program, &analysis.initial_state, problems) {
                    Ok(bound) => {
                        catalog = Some(bound.catalog);
                        bound.warnings
                    }
                    Err(found) => found,
                };
            }
            (Some(settings), None) => blame_sources(&settings, &paths, &mut problems),
            (None, _) => {}
        }
        let sources = analysis.sources;
        let own = sources.ids().filter(|&id| !sources.is_library(id));
        Self {
            files: (own.map(|id| (identity(&*sources.file(id).name), id))).collect(),
            pieces: Pieces::if_large(&sources, &analysis.trees),
            index: analysis.index,
            sources,
            options,
            problems,
            settings: texts,
            symbols,
            catalog,
        }
    }

    pub fn file_id(&self, identity: &Path) -> Option<FileId> {
        let found = self.files.iter().find(|(known, _)| known == identity);
        found.map(|&(_, id)| id)
    }

    /// Wherever users' files name it or what it overrides, in order.
    pub fn places_of(&self, id: DeclarationId) -> Vec<Span> {
        let namesakes = self.index.namesakes(id).into_iter();
        let mut places: Vec<_> = namesakes.flat_map(|id| self.index.uses_of(id)).collect();
        // The names in the code that a chart stands for take up no room.
        places.retain(|span| !span.range().is_empty());
        places.sort_unstable();
        places.dedup();
        places
    }
}
