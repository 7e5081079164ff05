//! A copy of the last settings that ran, for making outputs safe and reaching the daemon after the
//! file itself has been broken.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::de::DeTable;

use super::{PlcSettings, Settings, folder_of};
use crate::{durable, text};

const FILE_NAME: &str = "last-run.toml";

impl Settings {
    pub fn record_as_last_run(&self) -> std::io::Result<()> {
        let path = self.state_dir().join(FILE_NAME);
        let text = heading(&self.path) + &self.text_in_force().map_err(std::io::Error::other)?;
        if std::fs::read(&path).is_ok_and(|recorded| recorded == text.as_bytes()) {
            return Ok(());
        }
        durable::replace(&path, text.as_bytes())
    }

    pub fn has_run_before(&self) -> bool {
        self.state_dir().join(FILE_NAME).exists()
    }

    /// After a reload the file may name other folders than those that the daemon still uses.
    fn text_in_force(&self) -> anyhow::Result<String> {
        let names_these_folders =
            Self::parse(Arc::clone(&self.file), &self.path).is_ok_and(|named| {
                named.state_dir() == self.state_dir() && named.runtime_dir() == self.runtime_dir()
            });
        if names_these_folders {
            return Ok(self.file.text.clone());
        }
        let mut tables: toml::Table = self.file.text.parse()?;
        if let Some(toml::Value::Table(plc)) = tables.get_mut("plc") {
            let state_dir = &self.plc.state_dir;
            let runtime_dir = self.plc.runtime_dir.as_ref().unwrap_or(state_dir);
            for (key, folder) in [("state_dir", state_dir), ("runtime_dir", runtime_dir)] {
                plc.insert(
                    key.into(),
                    toml::Value::String(folder.to_string_lossy().into()),
                );
            }
        }
        Ok(toml::to_string(&tables)?)
    }

    /// The last settings that ran from the file at `path`, whatever has become of that.
    pub fn last_run(path: &Path) -> Option<Self> {
        let base = folder_of(path);
        let from_environment = |name| std::env::var_os(name).map(PathBuf::from);
        let state_dirs = [
            from_environment("FURROW_PLC__STATE_DIR"),
            state_dir_named_in(path),
            from_environment("STATE_DIRECTORY"),
            Some(PlcSettings::DEFAULT_STATE_DIR.into()),
        ];
        state_dirs.into_iter().flatten().find_map(|state_dir| {
            let file = text::read(&base.join(state_dir).join(FILE_NAME)).ok()?;
            Self::parse(file, path)
                .ok()
                .filter(|last| last.file.text.starts_with(&heading(path)))
        })
    }
}

/// Tells the copy apart from that of another site whose settings are in the same folder.
fn heading(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    format!("# A copy of {name:?}, as it last ran.\n")
}

/// Goes line by line, since the file as a whole may not be TOML.
fn state_dir_named_in(path: &Path) -> Option<PathBuf> {
    text::read(path).ok()?.text.lines().find_map(|line| {
        let line = DeTable::parse(line.trim().trim_start_matches("plc.")).ok()?;
        Some(line.get_ref().get("state_dir")?.get_ref().as_str()?.into())
    })
}
