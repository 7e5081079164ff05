//! From layers of TOML to typed, checked settings. Each table has a file of its own.
//!
//! To add a table, write a struct that derives `Deserialize` with `deny_unknown_fields`, and
//! `Serialize`, by which `furrow settings` shows its defaults. Make it a field of [`Settings`].
//! Wrap in [`Located`] each value that `validate` may have to point at, and give passwords the
//! type [`Secret`]. Serde's `flatten` and `untagged` lose both, so they cannot be used.
//! Describe each key in `schema.json`.

pub mod alarms;
mod binding;
pub mod devices;
mod explain;
pub mod history;
pub mod http;
mod last_run;
mod layers;
mod listen;
mod listing;
mod load;
mod located;
mod mistake;
pub mod modbus_server;
pub mod mqtt;
mod named;
pub mod notify;
pub mod opcua;
mod output_record;
pub mod panel;
mod plc;
mod reader;
pub mod recorder;
pub mod retain;
mod secret;
mod state_dirs;
mod tree;
pub mod users;
mod version;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use layers::{Origin, drop_ins};
pub use listing::Setting;
pub use located::{Located, Period};
pub use named::Purpose;
pub use output_record::{OutputRecord, PREFIX as RECORD_PREFIX, RecordFiles, SettingsCopy};
pub use plc::{ClockSource, OnFault, PlcSettings, Zone};
pub use secret::Secret;
pub use version::Home;

use crate::diagnostic::{Code, Diagnostic};

/// For editors. `editors/vscode/test/schema.test.js` holds it to the keys that are read here.
pub const SCHEMA: &str = include_str!("schema.json");

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub plc: PlcSettings,
    #[serde(default)]
    pub retain: retain::RetainSettings,
    #[serde(default)]
    pub opcua: opcua::OpcuaSettings,
    #[serde(default)]
    pub alarms: alarms::AlarmSettings,
    pub history: Option<history::HistorySettings>,
    pub recorder: Option<recorder::RecorderSettings>,
    pub http: Option<http::HttpSettings>,
    #[serde(default)]
    pub panel: Vec<panel::Group>,
    #[serde(default)]
    pub users: Vec<users::User>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notify: Vec<notify::Recipient>,
    pub modbus_server: Option<modbus_server::ModbusServerSettings>,
    pub mqtt: Option<mqtt::MqttSettings>,
    #[serde(
        default,
        deserialize_with = "load::read_apart",
        serialize_with = "listing::device_defaults"
    )]
    pub devices: Vec<devices::Device>,

    /// Of the main file, as the user gave it. Relative paths start at its folder.
    #[serde(skip)]
    pub path: PathBuf,
    /// What the checks found that does not stop the site.
    #[serde(skip)]
    pub warnings: Vec<Diagnostic>,
    #[serde(skip)]
    layers: Arc<layers::Layers>,
    #[serde(skip)]
    merged: Arc<tree::Node>,
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// The devices, for as long as only the program can say which points they have.
    #[serde(skip)]
    unbound: Option<Arc<tree::Node>>,
    /// Set if they were read from a deployed version, and not from `path`.
    #[serde(skip)]
    copied: Option<Arc<version::Copied>>,
    /// The folder of the site that they are deployed to, which supplies the files that they lack.
    #[serde(skip)]
    gateway: Option<PathBuf>,
}

impl Settings {
    /// The checks that the tables' types cannot make.
    fn validate(&self, problems: &mut Vec<Diagnostic>) {
        self.plc.validate(self, problems);
        self.retain.validate(self, problems);
        self.opcua.validate(self, problems);
        if let Some(mqtt) = &self.mqtt {
            mqtt.validate(self, problems);
        }
        users::validate(self, problems);
        if let Some(http) = &self.http {
            http.validate(self, problems);
        }
        panel::validate(self, problems);
        notify::validate(self, problems);
        if let Some(history) = &self.history {
            history.validate(self, problems);
        }
        if let Some(recorder) = &self.recorder {
            recorder.validate(self, problems);
        }
    }

    /// A problem with one value.
    pub fn problem<T>(
        &self,
        code: Code,
        at: &Located<T>,
        message: impl Into<String>,
    ) -> Diagnostic {
        self.blame(at, Diagnostic::new(code, message))
    }

    /// Gives a problem the file and line of a value, or the name of its variable.
    pub fn blame<T>(&self, value: &Located<T>, problem: Diagnostic) -> Diagnostic {
        self.layers.place(problem, &value.span)
    }

    pub fn origin_of<T>(&self, value: &Located<T>) -> Origin {
        self.layers.origin(&value.span)
    }

    pub fn drop_in_folder(&self) -> PathBuf {
        folder_of(&self.path).join(layers::DROP_IN_FOLDER)
    }

    /// Where a value stands, in words such as "line 3", for a message about another.
    pub fn line_of<T>(&self, value: &Located<T>) -> String {
        match self.origin_of(value) {
            Origin::Line(file, line) if self.layers.has_several_files() => {
                format!("line {line} of {file}")
            }
            Origin::Line(_, line) => format!("line {line}"),
            other => other.to_string(),
        }
    }

    /// A value as it was spelt.
    fn text_of<T>(&self, value: &Located<T>) -> &str {
        self.layers.text_at(&value.span)
    }

    /// A path from the settings, as seen from the working folder.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        let copy = self.copied.as_ref().and_then(|copied| copied.file(path));
        copy.unwrap_or_else(|| self.folders().find(path))
    }

    /// As `resolve`, for one of `plc.sources`, which a deployed version always has a copy of.
    pub fn source(&self, path: &Path) -> PathBuf {
        (self.copied.as_ref()).map_or_else(|| self.resolve(path), |copied| copied.source(path))
    }

    /// Every file that they were read from: the main one, its drop-ins and the profiles.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub fn sources(&self) -> Vec<PathBuf> {
        self.plc
            .sources
            .iter()
            .map(|source| self.source(source))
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
            dialects: (self.plc.dialects.all())
                .map(|(path, dialect)| (self.source(path), dialect))
                .collect(),
            programs,
            trace_writes: *self.plc.on_fault == OnFault::StopProgram,
            ..Default::default()
        }
    }

    pub fn state_dir(&self) -> PathBuf {
        folder_of(&self.path).join(&self.plc.state_dir)
    }

    pub fn runtime_dir(&self) -> PathBuf {
        folder_of(&self.path).join(self.plc.runtime_dir.as_ref().unwrap_or(&self.plc.state_dir))
    }
}

fn folder_of(settings: &Path) -> &Path {
    settings.parent().unwrap_or(Path::new(""))
}
