//! Every file that a site reads, in memory.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Users;
use crate::settings::{Purpose, Settings, users};
use crate::sorting::IntoMap;
use crate::st;

/// No reader of settings or sources takes more.
const LARGEST_FILE: u64 = 16 << 20;
/// A bundle has only files, so this hidden one stands in a folder that might otherwise be lost.
const KEEPS_FOLDER: &str = ".keep";

/// Files keep their places under one folder, so that relative paths between them hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bundle<C = Contents> {
    /// The folder that held them all.
    pub(super) base: PathBuf,
    /// The main settings file. This and the keys of `files` start at `base`.
    pub(super) main: PathBuf,
    pub(super) files: BTreeMap<PathBuf, Member<C>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Member<C> {
    pub contents: C,
    pub mode: u32,
    pub is_source: bool,
}

/// In JSON each byte is the character of that number, so that text stays about its own size.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Contents(pub(super) Vec<u8>);

/// The digest of each file, by its path from the settings' folder.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(BTreeMap<String, String>);

impl Bundle {
    /// Leaves out what cannot be read, since building the site will say so better.
    pub fn gather(settings: &Settings) -> Self {
        Self::with_sources(settings, &mut st::Texts::read(&settings.sources()))
    }

    /// As `gather`, with the sources' bytes taken out of `texts`.
    pub fn with_sources(settings: &Settings, texts: &mut st::Texts) -> Self {
        let sources = texts.paths.iter().cloned();
        let (others, folders) = paths_besides_sources(settings);
        let paths =
            (others.into_iter().map(|path| (path, false))).chain(sources.map(|path| (path, true)));
        let read = |(path, is_source): (PathBuf, bool)| {
            let real = if is_source {
                path.clone()
            } else {
                settings.found_at(&path)
            };
            let found = fs::metadata(&real).ok();
            let found = found.filter(|found| found.is_file() && found.len() <= LARGEST_FILE)?;
            let compiled = is_source.then(|| texts.bytes.remove(&path)).flatten();
            let member = Member {
                contents: Contents(compiled.or_else(|| fs::read(&real).ok())?),
                mode: found.permissions().mode(),
                is_source,
            };
            Some((normalised(&path), member))
        };
        let keepers = folders.iter().map(|folder| {
            let empty = Member {
                contents: Contents::default(),
                mode: 0o644,
                is_source: false,
            };
            (normalised(folder).join(KEEPS_FOLDER), empty)
        });
        let files: BTreeMap<_, _> = paths.filter_map(read).chain(keepers).into_map();
        let main = normalised(&settings.path);
        // A source that is a folder has to be inside too, however deep its files lie.
        let named: Vec<_> = settings.sources().iter().map(|it| normalised(it)).collect();
        let holds_all =
            |folder: &&Path| files.keys().chain(&named).all(|it| it.starts_with(folder));
        let base = main.ancestors().skip(1).find(holds_all);
        let base = base.unwrap_or(Path::new("/")).to_owned();
        let within = |path: &Path| path.strip_prefix(&base).unwrap_or(path).to_owned();
        Self {
            main: within(&main),
            files: (files.into_iter().map(|(path, file)| (within(&path), file))).into_map(),
            base,
        }
    }

    /// The folder of the settings that it was gathered from.
    pub fn origin(&self) -> PathBuf {
        let main = self.base.join(&self.main);
        main.parent().unwrap_or(&main).into()
    }

    /// What gives, in a text, the names of its own files to those of its copy in `root`.
    pub fn originals_of(&self, root: &Path) -> impl Fn(&mut String) + use<> {
        let [copy, own] = [root, &self.base].map(|it| it.join("").to_string_lossy().into_owned());
        move |text| *text = text.replace(&copy, &own)
    }

    pub fn holds(&self, path: &Path) -> bool {
        let path = normalised(path);
        (path.strip_prefix(&self.base)).is_ok_and(|path| self.files.contains_key(path))
    }

    pub(super) fn users(&self) -> Option<&Contents> {
        Some(&self.files.get(&users::file_of(&self.main))?.contents)
    }

    pub fn set_users(&mut self, users: &Users) {
        if self.users().unwrap_or(&Contents::default()) != &users.file {
            let file = Member {
                contents: users.file.clone(),
                mode: 0o640,
                is_source: false,
            };
            self.files.insert(users::file_of(&self.main), file);
        }
    }

    /// A fingerprint does not say which scripts may be run.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let runnable = |bundle: &Self| -> Vec<String> {
            let files = bundle.named().filter(|(_, file)| file.may_be_run());
            files.map(|(name, _)| name).collect()
        };
        self.fingerprint() == other.fingerprint() && runnable(self) == runnable(other)
    }

    pub fn fingerprint(&self) -> Fingerprint {
        let digests = self
            .named()
            .map(|(name, file)| (name, file.contents.digest()));
        Fingerprint(digests.into_map())
    }

    /// Each file with a name that is the same wherever the site lies.
    pub(super) fn named(&self) -> impl Iterator<Item = (String, &Member<Contents>)> {
        let folder = self.main.parent().unwrap_or(Path::new(""));
        self.files.iter().map(move |(path, file)| {
            let mut outward = folder.ancestors().enumerate();
            let from_folder = outward.find_map(|(steps, outer)| {
                Some("../".repeat(steps) + &path.strip_prefix(outer).ok()?.to_string_lossy())
            });
            let name = match from_folder {
                Some(name) if *path != self.main => name,
                _ => "furrow.toml".into(),
            };
            (name, file)
        })
    }
}

/// The files that a version takes along, and the folders that it has even if they are empty.
pub(super) fn paths_besides_sources(settings: &Settings) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut files, mut folders) = (settings.files().to_vec(), Vec::new());
    let folder = settings.path.parent().unwrap_or(Path::new(""));
    for named in settings.named_files() {
        match named.purpose {
            // It belongs to the gateway.
            _ if named.given.is_absolute() => {}
            Purpose::Argument => {}
            Purpose::TrustedFolder => folders.push(folder.join(named.given)),
            _ => files.push(folder.join(named.given)),
        }
    }
    (files, folders)
}

impl<C> Member<C> {
    pub fn may_be_run(&self) -> bool {
        !self.is_source && self.mode & 0o100 != 0
    }
}

impl<C> Bundle<C> {
    /// The same files with other contents.
    pub(super) fn try_map<D, E>(
        &self,
        mut convert: impl FnMut(&Path, &Member<C>) -> Result<D, E>,
    ) -> Result<Bundle<D>, E> {
        let files = self.files.iter().map(|(path, file)| {
            let member = Member {
                contents: convert(path, file)?,
                mode: file.mode,
                is_source: file.is_source,
            };
            Ok((path.clone(), member))
        });
        Ok(Bundle {
            base: self.base.clone(),
            main: self.main.clone(),
            files: files.collect::<Result<_, E>>()?,
        })
    }

    /// Whether it has its settings, and no path leads out of the folder that it is put in.
    pub(super) fn is_sound(&self) -> bool {
        let mut steps = self.files.keys().flat_map(|path| path.components());
        self.files.contains_key(&self.main)
            && steps.all(|step| matches!(step, Component::Normal(_)))
    }
}

impl Fingerprint {
    pub fn digest_of(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The names of the files that only one has, or that the two have differently.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<&'a str> {
        let changed = (self.0.iter()).filter(|(name, digest)| other.0.get(*name) != Some(*digest));
        let added = other
            .0
            .iter()
            .filter(|(name, _)| !self.0.contains_key(*name));
        changed
            .chain(added)
            .map(|(name, _)| name.as_str())
            .collect()
    }
}

impl Contents {
    pub(super) fn digest(&self) -> String {
        format!("{:x}", Sha256::digest(&self.0))
    }
}

impl From<String> for Contents {
    fn from(text: String) -> Self {
        Self(text.chars().map(|c| c as u8).collect())
    }
}

impl From<Contents> for String {
    fn from(contents: Contents) -> Self {
        contents.0.into_iter().map(char::from).collect()
    }
}

/// Absolute and with no `..`, but with its links as they are, since a copy keeps their names.
pub fn normalised(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    let mut steps = PathBuf::new();
    for step in std::path::absolute(&path).unwrap_or(path).components() {
        match step {
            Component::ParentDir => _ = steps.pop(),
            step => steps.push(step),
        }
    }
    steps
}
