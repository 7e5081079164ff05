//! What a gateway keeps of its own from one version to the next: its drop-ins, and its users.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::bundle::{Contents, paths_besides_sources};
use super::{Bundle, Fingerprint, Versions};
use crate::diagnostic::{Diagnostic, File};
use crate::settings::{Purpose, Settings, users};
use crate::text;

/// The `furrow.d/users.toml` that is in force, whichever version runs. It can be changed on the
/// gateway or by a deploy, and the later change wins: a copy that is merely stale changes nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Users {
    pub(super) file: Contents,
    /// The digest of the gateway's own file, when that was last heeded.
    seen: String,
    /// The digest of the last one that a deploy brought.
    brought: String,
}

impl Users {
    /// Those of a site that has run from its own files until now.
    pub fn of(running: &Bundle) -> Self {
        let file = running.users().cloned().unwrap_or_default();
        Self {
            seen: file.digest(),
            brought: String::new(),
            file,
        }
    }

    /// For a ledger from when they were part of each version. `on_disk` is that ledger's.
    pub(super) fn of_version(version: &Bundle, on_disk: &Fingerprint, settings: &Path) -> Self {
        let file = version.users().cloned().unwrap_or_default();
        let seen = match on_disk.digest_of(users::FILE) {
            Some(digest) => digest.into(),
            // The gateway's files could not be read then, so no edit can be told.
            None if *on_disk == Fingerprint::default() => {
                read(settings).ok().flatten().unwrap_or_default().digest()
            }
            None => Contents::default().digest(),
        };
        Self {
            brought: file.digest(),
            seen,
            file,
        }
    }

    pub(super) fn are_recorded(&self) -> bool {
        !self.seen.is_empty()
    }

    /// Heeds the file beside the gateway's `settings`, if that has changed.
    pub fn with_edits(mut self, settings: &Path) -> Result<Self, Vec<Diagnostic>> {
        let file = read(settings)?.unwrap_or_default();
        if self.would_heed(&file.0) {
            (self.seen, self.file) = (file.digest(), file);
        }
        Ok(self)
    }

    /// Whether the gateway's file would count as changed, with these contents.
    pub fn would_heed(&self, file: &[u8]) -> bool {
        Contents(file.into()).digest() != self.seen
    }

    /// Heeds the file that a deploy brings, if that has changed.
    pub fn with_deploy(self, files: &Bundle) -> Self {
        self.with_brought(files.users())
    }

    fn with_brought(mut self, file: Option<&Contents>) -> Self {
        if let Some(file) = file.filter(|file| file.digest() != self.brought) {
            (self.brought, self.file) = (file.digest(), file.clone());
        }
        self
    }

    pub fn with_text(&self, text: &str) -> Self {
        Self {
            file: Contents(text.into()),
            ..self.clone()
        }
    }

    pub fn are_those_of(&self, other: &Self) -> bool {
        self.file == other.file
    }

    /// As if it lay beside `settings`.
    pub fn as_file(&self, settings: &Path) -> Result<Arc<File>, Vec<Diagnostic>> {
        let name = users::file_of(settings).display().to_string();
        text::decode(&name, &self.file.0).map_err(|problem| vec![problem])
    }
}

fn read(settings: &Path) -> Result<Option<Contents>, Vec<Diagnostic>> {
    let path = users::file_of(settings);
    if matches!(path.try_exists(), Ok(false)) {
        return Ok(None);
    }
    let bytes = text::read_bytes(&path, text::DEFAULT_LIMIT).map_err(|problem| vec![problem])?;
    Ok(Some(Contents(bytes)))
}

/// A site as it would be on the gateway that it is deployed to.
pub struct Fitted {
    pub settings: Settings,
    /// The gateway's files that become part of it.
    pub kept: Vec<PathBuf>,
    /// Those that its commands name, which no deploy copies, and which the gateway lacks or has otherwise.
    pub left_behind: Vec<PathBuf>,
}

impl Fitted {
    /// Both are paths of settings.
    pub fn load(site: &Path, gateway: &Path) -> Result<Self, Vec<Diagnostic>> {
        let deployed = Versions::find(gateway, Settings::load(gateway).ok().as_ref());
        let users = deployed.map(|(_, ledger)| ledger.users).unwrap_or_default();
        let brought = read(site)?;
        let users = users.with_edits(gateway)?.with_brought(brought.as_ref());
        let are_kept = users.file != brought.unwrap_or_default();
        let file = users.as_file(if are_kept { gateway } else { site })?;
        let settings = Settings::load_for(site, gateway, file)?;

        let elsewhere = |path: PathBuf| Some(settings.found_at(&path)).filter(|it| *it != path);
        let mut kept = Vec::from_iter(are_kept.then(|| users::file_of(gateway)));
        kept.extend(
            paths_besides_sources(&settings)
                .0
                .into_iter()
                .filter_map(elsewhere),
        );
        let contents = |path: &Path| text::read_bytes(path, text::DEFAULT_LIMIT).ok();
        let mut named = settings.named_files();
        named.retain(|it| {
            it.purpose == Purpose::Argument
                && contents(&it.path) != contents(&gateway.with_file_name("").join(&it.given))
        });
        Ok(Self {
            left_behind: named.into_iter().map(|it| it.given).collect(),
            settings,
            kept,
        })
    }
}
