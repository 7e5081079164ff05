//! TwinCAT's `.plcproj`, which says which files make up a project. Renamed and removed objects
//! often stay behind in its folder, and no longer compile.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::{libraries, load, xml};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::files;
use crate::text;

const MOST_NAMED: usize = 8;

pub struct Project {
    /// In order of name.
    pub members: Vec<PathBuf>,
    pub stale: Vec<PathBuf>,
    pub libraries: Vec<String>,
    /// Names the stale files.
    pub warning: Option<Diagnostic>,
}

pub fn is_project(path: &Path) -> bool {
    has_extension(path, &["plcproj"]) && path.is_file()
}

fn is_object(path: &Path) -> bool {
    has_extension(path, &["TcPOU", "TcDUT", "TcGVL", "TcIO", "TcTLEO"])
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    known
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

pub fn read(path: &Path) -> Result<Project, Diagnostic> {
    let file = text::read(path)?;
    let document = xml::parse(&file)?;
    let folder = path.parent().unwrap_or(path);
    // Windows ignores case, so the list and the folder need not agree on it.
    let key = |path: &Path| path.to_string_lossy().to_lowercase();
    let mut present: HashMap<_, _> = objects(folder)
        .into_iter()
        .map(|path| (key(&path), path))
        .collect();
    let listed = document
        .descendants()
        .filter(|&node| xml::name(node) == "Compile");
    let listed = listed
        .filter(|&node| !is_excluded(node))
        .filter_map(|node| node.attribute("Include"));
    let listed = listed
        .map(|name| folder.join(relative_path(name)))
        .filter(|path| is_object(path));
    let mut members: Vec<_> = listed
        .map(|path| present.remove(&key(&path)).unwrap_or(path))
        .collect();
    members.sort_by_cached_key(|path| key(path));
    let mut stale: Vec<_> = present.into_values().collect();
    stale.sort();
    let warning = (!stale.is_empty()).then(|| left_out(&stale).at(&file, 0..0));
    Ok(Project {
        members,
        stale,
        libraries: libraries::named_in(document.root()),
        warning,
    })
}

fn is_excluded(entry: roxmltree::Node) -> bool {
    xml::child(entry, "ExcludeFromBuild").and_then(|flag| flag.text()) == Some("true")
}

/// MSBuild writes backslashes, and `%28` for a bracket.
fn relative_path(name: &str) -> String {
    let name = name.replace('\\', "/");
    let mut pieces = name.split('%');
    let mut path = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
        {
            Some(byte) => path.extend([char::from(byte).encode_utf8(&mut [0; 2]), &piece[2..]]),
            None => path.extend(["%", piece]),
        }
    }
    path
}

/// The objects under a folder, but for those of other projects. What cannot be listed here is
/// reported when it is read.
fn objects(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut waiting = vec![folder.to_owned()];
    while let Some(next) = waiting.pop() {
        let entries = load::visible_entries(&next).unwrap_or_default();
        if next == folder || !entries.iter().any(|path| is_project(path)) {
            let (folders, files): (Vec<_>, _) = entries.into_iter().partition(|path| path.is_dir());
            waiting.extend(folders.into_iter().filter(|path| !path.is_symlink()));
            found.extend(files.into_iter().filter(|path| is_object(path)));
        }
    }
    found
}

fn left_out(stale: &[PathBuf]) -> Diagnostic {
    let names = stale
        .iter()
        .filter_map(|path| path.file_name())
        .take(MOST_NAMED);
    let mut names: Vec<_> = names.map(|name| name.display().to_string()).collect();
    if stale.len() > MOST_NAMED {
        names.push(format!("and {} more", stale.len() - MOST_NAMED));
    }
    let message = format!(
        "this project does not build {}, so neither does furrow",
        names.join(", ")
    );
    Diagnostic::new(files::NOT_IN_PROJECT, message)
        .help("delete what is left over, or name it as a source too")
}
