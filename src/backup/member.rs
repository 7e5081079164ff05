//! What a backup can hold, and its name there.

use std::path::{Component, Path, PathBuf};

use crate::settings::RECORD_PREFIX;

/// In the state folder.
pub const RETAINED: &str = "retain.db";
pub const HISTORY: &str = "history.db";
pub const STOPPED: &str = "stopped";
pub const CERTIFICATES: &str = "pki";
pub const VERSIONS: &str = "versions";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Member {
    /// The main file, which takes the name that it is restored under.
    Settings,
    /// From the folder of the settings, and never out of it.
    Site(PathBuf),
    /// Its place in the manifest's list of the paths that are absolute or have a `..`.
    Outside(usize),
    /// From the state folder.
    State(PathBuf),
}

impl Member {
    pub fn name(&self) -> PathBuf {
        match self {
            Self::Settings => "furrow.toml".into(),
            Self::Site(path) => Path::new("site").join(path),
            Self::Outside(index) => format!("outside/{index}").into(),
            Self::State(path) => Path::new("state").join(path),
        }
    }

    pub fn named(name: &Path) -> Option<Self> {
        let name = downward(name)?;
        let mut parts = name.iter();
        let (area, rest) = (parts.next()?.to_str()?, parts.as_path());
        let is_state = || match (rest.iter().next()?.to_str()?, rest.iter().count()) {
            (RETAINED | HISTORY | STOPPED, 1) | (CERTIFICATES | VERSIONS, 2..) => Some(()),
            (name, 1) if name.starts_with(RECORD_PREFIX) => Some(()),
            _ => None,
        };
        match (area, rest.as_os_str().is_empty()) {
            ("furrow.toml", true) => Some(Self::Settings),
            ("site", false) => Some(Self::Site(rest.into())),
            ("outside", false) => rest.to_str()?.parse().ok().map(Self::Outside),
            ("state", false) => is_state().map(|()| Self::State(rest.into())),
            _ => None,
        }
    }

    /// Its name in the state folder, if it is a record of outputs that may be on.
    pub fn record(&self) -> Option<&str> {
        let Self::State(path) = self else { return None };
        path.to_str().filter(|name| name.starts_with(RECORD_PREFIX))
    }

    pub fn state(path: impl Into<PathBuf>) -> Self {
        Self::State(path.into())
    }
}

/// The path without its `.`, unless it is absolute or has a `..`.
pub fn downward(path: &Path) -> Option<PathBuf> {
    let parts = path.components().filter(|part| *part != Component::CurDir);
    parts
        .map(|part| matches!(part, Component::Normal(_)).then_some(part))
        .collect()
}
