//! What every command shares: where the settings are.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use super::Failure;
use crate::deploy;
use crate::settings::Settings;

const DEFAULT_PATHS: [&str; 2] = ["furrow.toml", "/etc/furrow/furrow.toml"];

pub struct Context {
    /// From `-c`.
    pub config: Option<PathBuf>,
}

impl Context {
    pub fn settings_path(&self) -> anyhow::Result<PathBuf> {
        // One that cannot be looked at is chosen too, so that reading it says why.
        let default = || {
            DEFAULT_PATHS
                .into_iter()
                .find(|path| Path::new(path).try_exists().unwrap_or(true))
        };
        self.config.clone().or_else(|| default().map(PathBuf::from)).ok_or_else(|| {
            let [here, system] = DEFAULT_PATHS;
            anyhow!("found neither ./{here} nor {system}; name the settings with -c, or start a site with `furrow init DIR`")
        })
    }

    /// Those that the site runs with: its version's, if it has been deployed.
    pub fn settings(&self) -> Result<Settings, Failure> {
        Ok(deploy::settings_in_force(&self.settings_path()?)?)
    }

    /// Settings that are being edited must not lock anybody out of last night's readings.
    pub fn settings_to_look_back(&self) -> Result<Settings, Failure> {
        self.settings().or_else(|failure| {
            let path = self.settings_path().ok();
            path.and_then(|path| Settings::last_run(&path))
                .ok_or(failure)
        })
    }

    /// For the commands that work on what is being edited.
    pub fn settings_on_disk(&self) -> Result<Settings, Failure> {
        Ok(Settings::load(&self.settings_path()?)?)
    }

    /// Given source files and no `-c`, a command reads no settings.
    pub fn settings_unless_sources(
        &self,
        sources: &[PathBuf],
    ) -> Result<Option<Settings>, Failure> {
        let wanted = sources.is_empty() || self.config.is_some();
        wanted.then(|| self.settings_on_disk()).transpose()
    }
}
