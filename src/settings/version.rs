//! Settings that are read from a deployed version, for a site whose folders stay where they are.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::tree::Node;
use super::{Settings, folder_of};

/// What makes a site the same site from one version to the next.
#[derive(Clone, Debug)]
pub struct Home {
    settings_path: PathBuf,
    /// As the settings give them.
    state_dir: PathBuf,
    runtime_dir: Option<PathBuf>,
}

/// Where a version's files lie.
#[derive(Debug)]
pub(super) struct Copied {
    /// Holds the copy of all that was under `base`.
    pub root: PathBuf,
    pub base: PathBuf,
    /// That of the copy of the settings.
    pub folder: PathBuf,
    pub home: Home,
}

/// Where the relative paths of secrets and profiles start.
#[derive(Clone, Copy)]
pub(super) struct Folders<'a> {
    pub own: &'a Path,
    /// For settings that are deployed to it, and lack a file that it has.
    pub gateway: Option<&'a Path>,
}

impl<'a> Folders<'a> {
    pub fn holding(self, path: &Path) -> &'a Path {
        let has_it = |folder: &&Path| folder.join(path).exists();
        let gateway = self.gateway.filter(|it| !has_it(&self.own) && has_it(it));
        gateway.unwrap_or(self.own)
    }

    pub fn find(self, path: &Path) -> PathBuf {
        self.holding(path).join(path)
    }
}

const FOLDER_KEYS: [&str; 2] = ["state_dir", "runtime_dir"];

impl Home {
    /// Where the site at `path` may keep its state, whatever has become of that file.
    pub fn guesses(path: &Path) -> impl Iterator<Item = Self> {
        let state_dirs = super::last_run::likely_state_dirs(path).into_iter();
        state_dirs.map(move |state_dir| Self {
            settings_path: path.into(),
            state_dir: std::path::absolute(Path::new(".").join(&state_dir)).unwrap_or(state_dir),
            runtime_dir: None,
        })
    }

    /// With the runtime folder of the last run on this state folder, if that is on record.
    pub fn with_folders_of_last_run(self) -> Self {
        let last = Settings::last_run(&self.settings_path).map(|settings| settings.home());
        let identity = |home: &Self| home.state_dir().canonicalize().ok();
        last.filter(|last| identity(last) == identity(&self))
            .unwrap_or(self)
    }

    pub fn settings_path(&self) -> &Path {
        &self.settings_path
    }

    pub fn state_dir(&self) -> PathBuf {
        folder_of(&self.settings_path).join(&self.state_dir)
    }
}

impl Copied {
    /// Makes settings that were read from the copy those of the site.
    pub fn move_in(self, settings: &mut Settings) {
        settings.path.clone_from(&self.home.settings_path);
        settings.plc.state_dir.clone_from(&self.home.state_dir);
        settings.plc.runtime_dir.clone_from(&self.home.runtime_dir);
        if let Some(plc) = Arc::make_mut(&mut settings.merged).get_mut("plc") {
            plc.retain(|key, _| !FOLDER_KEYS.contains(&key));
        }
        settings.copied = Some(Arc::new(self));
    }

    pub fn source(&self, path: &Path) -> PathBuf {
        match path.strip_prefix(&self.base) {
            Ok(within) => self.root.join(within),
            Err(_) => self.folder.join(path),
        }
    }

    /// What is named by its full path, or was not there to be copied, belongs to the gateway.
    pub fn file(&self, path: &Path) -> Option<PathBuf> {
        let copy = self.folder.join(path);
        (path.is_relative() && copy.exists()).then_some(copy)
    }
}

impl Settings {
    pub fn is_deployed(&self) -> bool {
        self.copied.is_some()
    }

    pub(super) fn folders(&self) -> Folders<'_> {
        Folders {
            own: folder_of(&self.path),
            gateway: self.gateway.as_deref(),
        }
    }

    /// Where a file of their folder really is, if they were read for a gateway that supplies it.
    pub fn found_at(&self, path: &Path) -> PathBuf {
        let within = path.strip_prefix(folder_of(&self.path));
        within.map_or_else(|_| path.into(), |within| self.folders().find(within))
    }

    pub fn home(&self) -> Home {
        Home {
            settings_path: self.path.clone(),
            state_dir: self.plc.state_dir.clone(),
            runtime_dir: self.plc.runtime_dir.clone(),
        }
    }

    /// All that is in effect and is not the gateway's own: no secret, and no folder.
    pub fn portable_text(&self) -> String {
        let mut tables = Node::clone(&self.merged);
        if let Some(plc) = tables.get_mut("plc") {
            plc.retain(|key, _| key != "sources" && !FOLDER_KEYS.contains(&key));
        }
        let mut json = serde_json::to_value(tables.to_table()).unwrap_or_default();
        json.sort_all_objects();
        json.to_string()
    }
}
