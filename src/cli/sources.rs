//! The arguments of the commands that compile.

use std::path::PathBuf;

use crate::settings::Settings;
use crate::st::Dialect;

#[derive(clap::Args)]
pub struct SourceArgs {
    /// Files or folders to compile, in place of those in the settings
    #[arg(value_name = "SOURCE")]
    pub sources: Vec<PathBuf>,
    /// Whose meaning to take where tools differ
    #[arg(long)]
    pub dialect: Option<Dialect>,
}

impl SourceArgs {
    /// Those that were given, or else those of the settings.
    pub fn or_those_of(&self, settings: &Settings) -> Vec<PathBuf> {
        match self.sources.is_empty() {
            true => settings.sources(),
            false => self.sources.clone(),
        }
    }
}
