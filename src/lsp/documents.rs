//! The files that are open in the editor, whose text stands in for the disk's.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;
use url::Url;

use super::protocol::{self, Error};
use super::scope::Scope;
use crate::diagnostic::File;
use crate::sorting::IntoMap;
use crate::text;

pub struct Document {
    /// As the editor spells it.
    pub uri: String,
    pub version: Value,
    /// Named by its path, or if it has none by its URI. Its lines end in `\n`, which moves no position.
    pub file: Arc<File>,
    /// As the editor has it.
    pub line_end: &'static str,
    /// What it is checked with. A file that is not furrow's has none.
    pub scope: Option<Scope>,
    /// The editor has not had the diagnostics of this version.
    pub is_owed: bool,
}

impl Document {
    pub fn new(uri: &str, version: Value, text: &str) -> Self {
        Self {
            uri: uri.into(),
            version,
            file: File::new(name_of(uri), with_plain_lines(text)),
            line_end: if text.contains("\r\n") { "\r\n" } else { "\n" },
            scope: None,
            is_owed: true,
        }
    }

    pub fn path(&self) -> &Path {
        Path::new(&*self.file.name)
    }

    pub fn apply(&mut self, changes: &Value, version: Value) -> Result<(), Error> {
        let changes = changes.as_array();
        let mut text = self.file.text.clone();
        for change in changes.ok_or(Error::Parameter("contentChanges"))? {
            let new = with_plain_lines(protocol::text_at(change, "/text")?);
            let range = &change["range"];
            if range.is_null() {
                text = new;
                continue;
            }
            let start = protocol::offset(&text, &range["start"])?;
            let end = protocol::offset(&text, &range["end"])?;
            text.replace_range(start.min(end)..end.max(start), &new);
        }
        self.file = File::new(Arc::clone(&self.file.name), text);
        (self.version, self.is_owed) = (version, true);
        Ok(())
    }
}

fn with_plain_lines(text: &str) -> String {
    text::tidy(text.into())
}

/// By [`identity`].
#[derive(Default)]
pub struct Documents(pub BTreeMap<PathBuf, Document>);

impl Documents {
    pub fn unsaved(&self) -> Unsaved {
        let all = self.0.iter();
        Unsaved(
            all.map(|(key, it)| (key.clone(), Arc::clone(&it.file)))
                .into_map(),
        )
    }

    pub fn named(&self, name: &str) -> Option<&Document> {
        self.0.get(&identity(name))
    }

    /// Of a [`File`] by its name. What is built into furrow has none.
    pub fn uri(&self, name: &str) -> Option<String> {
        if let Some(open) = self.named(name) {
            return Some(open.uri.clone());
        }
        let path = Path::new(name);
        let url = match path.components().any(|it| it == Component::ParentDir) {
            true => Url::from_file_path(identity(path)),
            false => Url::from_file_path(path),
        };
        url.ok().map(String::from)
    }
}

/// The texts of one moment, by [`identity`].
#[derive(Clone)]
pub struct Unsaved(pub BTreeMap<PathBuf, Arc<File>>);

impl Unsaved {
    /// It is named as it was asked for, since `plc.dialects` goes by that spelling.
    pub fn get(&self, path: &Path) -> Option<Arc<File>> {
        let (file, name) = (self.0.get(&identity(path))?, path.display().to_string());
        Some(match *file.name == *name {
            true => Arc::clone(file),
            false => File::new(name, file.text.clone()),
        })
    }

    /// Or else the file on the disk.
    pub fn read(&self, path: &Path) -> Option<Arc<File>> {
        self.get(path).or_else(|| text::read(path).ok())
    }
}

/// The path of a URI, or else the URI itself.
pub fn name_of(uri: &str) -> String {
    let url = Url::parse(uri).ok().filter(|url| url.scheme() == "file");
    let path = url.and_then(|url| url.to_file_path().ok());
    path.map_or_else(|| uri.into(), |path| path.display().to_string())
}

/// What all paths to a file share, from before it is first saved.
pub fn identity(path: impl AsRef<Path>) -> PathBuf {
    fn of(path: &Path) -> Option<PathBuf> {
        let in_folder = || Some(of(path.parent()?)?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder)
    }
    let path = path.as_ref();
    let found = path.is_absolute().then(|| of(path)).flatten();
    found.unwrap_or_else(|| path.into())
}
