//! From TOML to typed, checked settings. Each table has a file of its own.

pub mod devices;
pub mod explain;
pub mod http;
mod last_run;
mod listen;
mod located;
pub mod opcua;
mod overrides;
mod owed;
mod plc;
pub mod retain;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use toml::de::DeTable;

pub use located::{Located, Period};
pub use owed::Owed;
pub use plc::{ClockSource, OnFault, PlcSettings, Zone};

use crate::diagnostic::codes::settings as codes;
use crate::diagnostic::{Code, Diagnostic, File, has_errors};

#[derive(Clone, Debug)]
pub struct Settings {
    /// As the user gave it. Relative paths start at its folder.
    pub path: PathBuf,
    pub file: Arc<File>,
    pub plc: PlcSettings,
    pub retain: retain::RetainSettings,
    pub opcua: opcua::OpcuaSettings,
    pub http: Option<http::HttpSettings>,
    pub devices: Vec<devices::Device>,
    /// What `validate` found that does not stop the site.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    plc: Option<PlcSettings>,
    #[serde(default)]
    retain: retain::RetainSettings,
    #[serde(default)]
    opcua: opcua::OpcuaSettings,
    http: Option<http::HttpSettings>,
    #[serde(default)]
    devices: Vec<devices::Entry>,
}

impl Settings {
    pub fn load(path: &Path) -> Result<Self, Vec<Diagnostic>> {
        Self::parse(
            crate::text::read(path).map_err(|problem| vec![problem])?,
            path,
        )
    }

    /// Reads `file` as if it stood at `path`.
    pub fn parse(file: Arc<File>, path: &Path) -> Result<Self, Vec<Diagnostic>> {
        let Tables {
            plc,
            retain,
            opcua,
            http,
            devices,
        } = read_tables(&file)?;
        let plc = plc.ok_or_else(|| {
            let problem =
                Diagnostic::new(codes::MISSING_KEY, "`plc.sources` is missing").at(&file, 0..0);
            vec![problem.help("add a line `[plc]`, and under it `sources = [\"program\"]`")]
        })?;
        let path = path.to_owned();
        let mut settings = Self {
            path,
            file,
            plc,
            retain,
            opcua,
            http,
            devices: Vec::new(),
            warnings: Vec::new(),
        };
        let mut problems = Vec::new();
        settings.plc.validate(&settings, &mut problems);
        settings.retain.validate(&settings, &mut problems);
        settings.opcua.validate(&settings, &mut problems);
        settings.devices = devices::check(devices, &settings, &mut problems);
        if has_errors(&problems) {
            return Err(problems);
        }
        settings.warnings = problems;
        Ok(settings)
    }

    /// A problem with one value of the file.
    pub fn problem<T>(
        &self,
        code: Code,
        at: &Located<T>,
        message: impl Into<String>,
    ) -> Diagnostic {
        blame_environment(Diagnostic::new(code, message).at(&self.file, at.span.clone()))
    }

    /// A path from the settings, as seen from the working folder.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        folder_of(&self.path).join(path)
    }

    pub fn sources(&self) -> Vec<PathBuf> {
        self.plc
            .sources
            .iter()
            .map(|source| self.resolve(source))
            .collect()
    }

    pub fn compile_options(&self) -> crate::st::Options {
        let programs = self
            .plc
            .programs
            .as_ref()
            .map(|programs| programs.value.clone());
        crate::st::Options {
            dialect: self.plc.dialect,
            programs,
        }
    }

    pub fn state_dir(&self) -> PathBuf {
        self.resolve(&self.plc.state_dir)
    }

    pub fn runtime_dir(&self) -> PathBuf {
        self.resolve(self.plc.runtime_dir.as_ref().unwrap_or(&self.plc.state_dir))
    }
}

fn folder_of(settings: &Path) -> &Path {
    settings.parent().unwrap_or(Path::new(""))
}

fn read_tables(file: &Arc<File>) -> Result<Tables, Vec<Diagnostic>> {
    let mut document =
        DeTable::parse(&file.text).map_err(|error| vec![explain::syntax_error(file, &error)])?;
    overrides::apply(&file.text, document.get_mut()).map_err(|error| {
        vec![Diagnostic::new(codes::WRONG_VALUE, error.to_string()).at(file, 0..0)]
    })?;
    let read = |table| {
        Tables::deserialize(toml::de::Deserializer::from(toml::Spanned::new(
            0..0,
            table,
        )))
    };
    read(document.get_ref().clone()).map_err(|first| {
        // Reading stops at its first error, so each table is read alone to find the others.
        let alone = document
            .into_inner()
            .into_iter()
            .map(|entry| read(DeTable::from_iter([entry])));
        let mut errors: Vec<_> = alone.filter_map(Result::err).chain([first]).collect();
        errors.sort_by_key(|error| error.span().map(|span| span.start));
        errors.dedup_by_key(|error| error.span());
        errors
            .iter()
            .map(|error| blame_environment(explain::value_error(file, error)))
            .collect()
    })
}

fn blame_environment(mut problem: Diagnostic) -> Diagnostic {
    if let Some(variable) = problem
        .place
        .as_ref()
        .and_then(|(_, span)| overrides::variable_at(span.start))
    {
        problem.message = format!(
            "in the environment variable {variable}: {}",
            problem.message
        );
        problem.place = None;
    }
    problem
}
