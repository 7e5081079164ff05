//! Finds and reads the source files that a command or the settings name.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Sources, openplc, twincat_project};
use crate::diagnostic::codes::{charts, files};
use crate::diagnostic::{Diagnostic, File};
use crate::text;

/// What is taken from a folder. A file that is named outright may be called anything.
pub const EXTENSIONS: [&str; 14] = [
    "st", "iecst", "scl", "udt", "db", "exp", "xml", "forge", "forgeiec", "TcPOU", "TcDUT",
    "TcGVL", "TcIO", "TcTLEO",
];

/// A folder that holds a file of this name is passed over in the search of one round it.
pub const NOT_SOURCES: &str = "not-sources";

/// Source files as they were at one moment, so that what is compiled is also what is kept.
pub struct Texts {
    pub(in crate::st) sources: Sources,
    pub(in crate::st) problems: Vec<Diagnostic>,
    /// All that were looked at, TwinCAT's project files too.
    pub paths: Vec<PathBuf>,
    /// Each source that could be read, as it was saved.
    pub bytes: HashMap<PathBuf, Vec<u8>>,
}

impl Texts {
    /// With finding, reading and decoding the files.
    pub fn problems(&self) -> &[Diagnostic] {
        &self.problems
    }

    /// Reads files, and folders at any depth in order of name. No file is read twice.
    pub fn read(paths: &[PathBuf]) -> Self {
        Self::read_with(paths, &|_| None)
    }

    /// Files that are in memory alone.
    pub fn of(files: impl IntoIterator<Item = Arc<File>>) -> Self {
        let mut texts = Self::read(&[]);
        for file in files {
            texts.sources.add(file);
        }
        texts
    }

    /// As `read`, but a file that `unsaved` gives stands in for the one on the disk.
    pub fn read_with(paths: &[PathBuf], unsaved: Unsaved) -> Self {
        let loader = walk(paths, unsaved);
        Self {
            sources: loader.sources,
            problems: loader.diagnostics,
            paths: loader.read,
            bytes: loader.bytes,
        }
    }
}

/// The files that are read for these paths.
pub fn files(paths: &[PathBuf]) -> Vec<PathBuf> {
    walk(paths, &|_| None).read
}

type Unsaved<'u> = &'u dyn Fn(&Path) -> Option<Arc<File>>;

fn walk<'u>(paths: &[PathBuf], unsaved: Unsaved<'u>) -> Loader<'u> {
    let mut loader = Loader {
        unsaved: Some(unsaved),
        ..Loader::default()
    };
    for path in paths {
        if twincat_project::is_project(path) {
            loader.project(path);
        } else if path.ends_with(openplc::PROJECT) {
            loader.file(path);
            for unit in loader.openplc_units(path.parent().unwrap_or(path)) {
                loader.file(&unit);
            }
        } else if !path.is_dir() {
            loader.file(path);
        } else if loader.first_visit(path) && !loader.folder(path) {
            let message = format!("there is no source file in {}", path.display());
            let help = format!("sources end in .{}", EXTENSIONS.join(", ."));
            let problem = Diagnostic::new(files::NO_SOURCES, message).help(help);
            loader.diagnostics.push(problem);
        }
    }
    loader
}

enum Saved {
    Project,
    PlainFiles,
}

#[derive(Default)]
struct Loader<'u> {
    unsaved: Option<Unsaved<'u>>,
    sources: Sources,
    read: Vec<PathBuf>,
    bytes: HashMap<PathBuf, Vec<u8>>,
    seen: HashSet<PathBuf>,
    /// TwinCAT files that lie in a project's folder but are no part of it.
    stale: HashSet<PathBuf>,
    diagnostics: Vec<Diagnostic>,
}

impl Loader<'_> {
    /// Also ends the walk round a loop of links.
    fn first_visit(&mut self, path: &Path) -> bool {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.seen.insert(identity)
    }

    fn file(&mut self, path: &Path) {
        if self.first_visit(path) {
            self.read.push(path.into());
            if let Some(file) = self.unsaved.and_then(|unsaved| unsaved(path)) {
                self.sources.add(file);
                return;
            }
            let decoded = text::read_bytes(path, text::DEFAULT_LIMIT).and_then(|bytes| {
                let decoded = text::decode(&path.display().to_string(), &bytes);
                self.bytes.insert(path.into(), bytes);
                decoded
            });
            match decoded {
                Ok(file) => _ = self.sources.add(file),
                Err(problem) => self.diagnostics.push(problem),
            }
        }
    }

    fn project(&mut self, path: &Path) {
        self.read.push(path.into());
        match twincat_project::read(path) {
            Ok(project) => {
                project.members.iter().for_each(|member| self.file(member));
                self.diagnostics.extend(project.warning);
                self.stale.extend(project.stale);
                self.sources.project_libraries.extend(project.libraries);
            }
            Err(problem) => self.diagnostics.push(problem),
        }
    }

    /// The sources that go with the `project.json` in a folder.
    fn openplc_units(&mut self, folder: &Path) -> Vec<PathBuf> {
        /// Units lie in a folder for each kind.
        const DEEPEST: usize = 4;
        let mut paths = openplc::FOLDERS.map(|name| folder.join(name)).to_vec();
        for _ in 0..DEEPEST {
            let mut inside = |path: PathBuf| match path.is_dir().then(|| visible_entries(&path)) {
                Some(Ok(entries)) => entries,
                Some(Err(error)) => {
                    self.diagnostics.push(text::unreadable(&path, &error));
                    Vec::new()
                }
                None => vec![path],
            };
            paths = paths.into_iter().flat_map(&mut inside).collect();
        }
        paths.retain(|path| openplc::has_extension(path, &openplc::EXTENSIONS));
        paths
    }

    /// Reads a folder that OpenPLC 4 saved, and none of the exports and builds that lie in it.
    fn openplc_project(&mut self, folder: &Path) -> Option<Saved> {
        let project = folder.join(openplc::PROJECT);
        let file = project.is_file().then(|| text::read(&project))?.ok()?;
        let declares_anything = openplc::declares_anything(&file)?;
        let units = self.openplc_units(folder);
        // Such a folder ran before furrow knew of projects, and its paths must stay as they were.
        if !declares_anything
            && units
                .iter()
                .all(|unit| openplc::has_extension(unit, &["st"]))
        {
            let message = format!(
                "{} is passed over, since its units are all ST",
                project.display()
            );
            let help = "to run its tasks, name that file in place of its folder";
            (self.diagnostics).push(Diagnostic::new(charts::PASSED_OVER, message).help(help));
            return Some(Saved::PlainFiles);
        }
        self.file(&project);
        units.iter().for_each(|unit| self.file(unit));
        Some(Saved::Project)
    }

    /// Returns false if it is certain that the folder holds no source.
    fn folder(&mut self, folder: &Path) -> bool {
        let entries = match visible_entries(folder) {
            Ok(entries) => entries,
            Err(error) => {
                self.diagnostics.push(text::unreadable(folder, &error));
                return true;
            }
        };
        let has_builds = match self.openplc_project(folder) {
            Some(Saved::Project) => return true,
            Some(Saved::PlainFiles) => true,
            None => ["beremiz.xml", "plc.xml"]
                .iter()
                .all(|it| folder.join(it).is_file()),
        };
        let mut found = false;
        let projects: Vec<_> = entries
            .iter()
            .filter(|path| twincat_project::is_project(path))
            .collect();
        if let [project] = projects[..] {
            self.project(project);
            found = true;
        }
        for path in entries {
            if path.is_dir()
                && (path.join(NOT_SOURCES).exists() || has_builds && path.ends_with("build"))
            {
                continue;
            } else if path.is_dir() {
                found |= !self.first_visit(&path) || self.folder(&path);
            } else if is_source(&path) && !self.stale.contains(&path) {
                self.file(&path);
                found = true;
            }
        }
        found
    }
}

/// Leaves out names that start with a dot: editors' locks, macOS's `._` files and `.git`.
pub fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    // The parent of a bare file name is empty, which no system call takes.
    for entry in Path::new(".").join(folder).read_dir()? {
        let name = entry?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") {
            paths.push(folder.join(name));
        }
    }
    paths.sort_by_cached_key(|path| (path.as_os_str().to_ascii_lowercase(), path.clone()));
    Ok(paths)
}

/// Other programs use `.xml` and `.db` too, as furrow itself does for `retain.db`. A file that
/// cannot be read counts as a source, so that it is reported.
fn is_source(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is = |known: &str| extension.eq_ignore_ascii_case(known);
    if !EXTENSIONS.into_iter().any(is) || path.metadata().is_ok_and(|found| !found.is_file()) {
        return false;
    }
    if !is("xml") && !is("db") {
        return true;
    }
    let Ok(start) = start_without_zeros(path) else {
        return true;
    };
    if is("xml") {
        [
            "plcopen.org/xml",
            "<fileHeader",
            "<pous",
            "<TcPlcObject",
            "<SW.Blocks.",
        ]
        .iter()
        .any(|sign| start.contains(sign))
    } else {
        !start.starts_with("SQLite format") && !path.ends_with("Thumbs.db")
    }
}

/// With its zeros gone, ASCII in UTF-16 reads as it does in the other encodings.
fn start_without_zeros(path: &Path) -> io::Result<String> {
    use io::Read;
    let mut bytes = Vec::new();
    let mut start = std::fs::File::open(path)?.take(64 * 1024);
    start.read_to_end(&mut bytes)?;
    bytes.retain(|&byte| byte != 0);
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
