//! A copy of the last settings that ran, for making outputs safe and reaching the daemon after the
//! file itself has been broken.

use std::path::{Path, PathBuf};

use toml::de::DeTable;

use super::{PlcSettings, Settings, folder_of};
use crate::{durable, text};

const FILE_NAME: &str = "last-run.toml";

impl Settings {
    pub fn record_as_last_run(&self) -> std::io::Result<()> {
        let path = self.state_dir().join(FILE_NAME);
        let text = self.file.text.as_bytes();
        if std::fs::read(&path).is_ok_and(|recorded| recorded == text) {
            return Ok(());
        }
        durable::replace(&path, text)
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
            Self::parse(file, path).ok()
        })
    }
}

/// Goes line by line, since the file as a whole may not be TOML.
fn state_dir_named_in(path: &Path) -> Option<PathBuf> {
    text::read(path).ok()?.text.lines().find_map(|line| {
        let line = DeTable::parse(line.trim().trim_start_matches("plc.")).ok()?;
        Some(line.get_ref().get("state_dir")?.get_ref().as_str()?.into())
    })
}
