//! Finds what a file is checked with: its site, the sources round it, or nothing else.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::IntoDeserializer;
use toml::de::{DeTable, DeValue};

use super::documents::{Unsaved, identity};
use super::navigation::library_folder;
use super::words::{first_word, is_any, words};
use crate::settings::drop_ins;
use crate::st;

const SETTINGS: &str = "furrow.toml";

/// A folder with more entries than this, such as a home, is no project.
const MOST_ENTRIES: usize = 2000;

#[derive(Clone, PartialEq, Eq)]
pub enum Scope {
    /// The path of its settings.
    Site(PathBuf),
    Files(Vec<PathBuf>),
}

/// Where to look, besides above the file.
#[derive(Default)]
pub struct Places {
    /// From `-c`.
    pub settings: Option<PathBuf>,
    /// Those that are open in the editor.
    pub folders: Vec<PathBuf>,
}

/// One look at the disk, for all the open files.
pub struct Finder<'a> {
    places: &'a Places,
    unsaved: &'a Unsaved,
    /// The files of each site or folder that has been read.
    members: HashMap<PathBuf, Vec<PathBuf>>,
}

impl<'a> Finder<'a> {
    pub fn new(places: &'a Places, unsaved: &'a Unsaved) -> Self {
        Self {
            places,
            unsaved,
            members: HashMap::new(),
        }
    }

    pub fn scope_of(&mut self, path: &Path) -> Option<Scope> {
        if library_folder().is_some_and(|folder| path.starts_with(folder)) {
            return None;
        }
        let alone = (!has_extension(path, &["toml"])).then(|| Scope::Files(vec![path.into()]));
        if !path.is_absolute() {
            return alone;
        }
        let Places { settings, folders } = self.places;
        let folders = || folders.iter().map(PathBuf::as_path);
        let above = path.ancestors().skip(1).chain(folders());
        let above = above.map(|folder| folder.join(SETTINGS));
        let mut sites = settings.iter().cloned().chain(above);
        if let Some(site) = sites.find(|it| self.holding(path, it, files_of_site).is_some()) {
            return Some(Scope::Site(site));
        }
        alone.as_ref()?;
        let open = folders().filter(|folder| path.starts_with(folder));
        let mut round_it = open.chain(path.parent());
        let project = round_it.find_map(|folder| self.holding(path, folder, project_in));
        project.map(Scope::Files).or(alone)
    }

    /// The files of a site or a folder, if this is one of them.
    fn holding(&mut self, file: &Path, whole: &Path, read: Listing) -> Option<Vec<PathBuf>> {
        let list = || read(whole, self.unsaved).unwrap_or_default();
        let members = self.members.entry(whole.into()).or_insert_with(list);
        let wanted = identity(file);
        let is_it = |member: &PathBuf| member == file || identity(member) == wanted;
        members.iter().any(is_it).then(|| members.clone())
    }
}

type Listing = fn(&Path, &Unsaved) -> Option<Vec<PathBuf>>;

fn has_extension(path: &Path, known: &[&str]) -> bool {
    is_any(
        &path.extension().unwrap_or_default().to_string_lossy(),
        known,
    )
}

/// The main file, and then its drop-ins.
pub fn settings_files(main: &Path) -> Vec<PathBuf> {
    // Loading the settings reports a folder that cannot be read.
    let mut paths = drop_ins(main).unwrap_or_default();
    paths.insert(0, main.into());
    paths
}

fn files_of_site(settings: &Path, unsaved: &Unsaved) -> Option<Vec<PathBuf>> {
    (settings.exists() || unsaved.get(settings).is_some()).then(|| {
        let sources = with_new_files(program_of(settings, unsaved).0, unsaved);
        [settings_files(settings), st::source_files(&sources)].concat()
    })
}

/// The sources and options that can be made out from settings that may be half typed.
pub fn program_of(settings: &Path, unsaved: &Unsaved) -> (Vec<PathBuf>, st::Options) {
    let folder = settings.parent().unwrap_or(settings);
    let (mut sources, mut options) = (vec![folder.to_owned()], st::Options::default());
    let paths = settings_files(settings);
    for file in paths.iter().filter_map(|path| unsaved.read(path)) {
        let tables = DeTable::parse_recoverable(&file.text).0.into_inner();
        let value = |key: &str| Some(tables.get("plc")?.get_ref().get(key)?.get_ref());
        if let Some(listed) = value("sources").and_then(DeValue::as_array) {
            let names = listed.iter().filter_map(|it| it.get_ref().as_str());
            sources = names.map(|name| folder.join(name)).collect();
        }
        if let Some(name) = value("dialect").and_then(DeValue::as_str) {
            options.dialect = dialect_named(name);
        }
        for (name, listed) in value("dialects")
            .and_then(DeValue::as_table)
            .into_iter()
            .flatten()
        {
            let dialect = dialect_named(name.get_ref());
            let listed = listed
                .get_ref()
                .as_array()
                .into_iter()
                .flat_map(|it| it.iter());
            let paths = listed.filter_map(|it| it.get_ref().as_str());
            options.dialects.retain(|&(_, other)| other != dialect);
            (options.dialects).extend(paths.map(|path| (folder.join(path), dialect)));
        }
    }
    (sources, options)
}

fn dialect_named(name: &str) -> st::Dialect {
    let read: Result<_, serde::de::value::Error> =
        st::Dialect::deserialize(name.into_deserializer());
    read.unwrap_or_default()
}

/// Adds the files in these folders that have never been saved.
pub fn with_new_files(mut sources: Vec<PathBuf>, unsaved: &Unsaved) -> Vec<PathBuf> {
    let folders: Vec<_> = sources.iter().map(identity).collect();
    let is_new = |path: &&PathBuf| {
        folders.iter().any(|folder| path.starts_with(folder))
            && !path.exists()
            && !has_extension(path, &["toml"])
    };
    sources.extend(unsaved.0.keys().filter(is_new).cloned());
    sources
}

/// A folder's sources are one program, unless they are rivals, as examples that each have a `Main` are.
fn project_in(folder: &Path, unsaved: &Unsaved) -> Option<Vec<PathBuf>> {
    count_entries(folder, &mut { MOST_ENTRIES })?;
    let mut files = st::source_files(&with_new_files(vec![folder.into()], unsaved));
    // Each of these holds a whole project.
    files.retain(|file| !has_extension(file, &["xml", "forge", "forgeiec", "plcproj"]));
    let mut declared = HashSet::new();
    for file in &files {
        let file = unsaved.read(file)?;
        let own: HashSet<_> = file.text.lines().filter_map(unit_opened_by).collect();
        if !own.into_iter().all(|name| declared.insert(name)) {
            return None;
        }
    }
    Some(files)
}

fn unit_opened_by(line: &str) -> Option<String> {
    let opener = first_word(line);
    if opener.eq_ignore_ascii_case("CONFIGURATION") {
        // There can be only one, whatever its name.
        return Some(String::new());
    }
    let is_name = |word: &&str| !is_any(word, &["PUBLIC", "INTERNAL", "ABSTRACT", "FINAL"]);
    is_any(opener, &["PROGRAM", "FUNCTION_BLOCK", "FUNCTION", "TYPE"])
        .then(|| words(line).skip(1).find(is_name).map(str::to_lowercase))?
}

/// `None` once none are `left`.
fn count_entries(folder: &Path, left: &mut usize) -> Option<()> {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        *left = left.checked_sub(1)?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") && entry.path().is_dir() {
            count_entries(&entry.path(), left)?;
        }
    }
    Some(())
}
