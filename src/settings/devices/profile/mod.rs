//! Profiles: a kind of device described once, and turned into plain `[[devices]]` entries.
//!
//! That takes two steps, both on the untyped tree, so that any device key works in a profile.
//! `expand` needs only the files: it applies `profile` and `repeat`. `bind` needs the program: it
//! gives each named point its variable or drops it, and counts the elements of a `[*]`. What is
//! left names no profile, and is what the records of outputs hold.

mod bind;
mod built_in;
mod expand;
pub mod import;
mod structure;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(in crate::settings) use bind::{bind, needs_program, strip};
pub use built_in::{BUILT_IN, BuiltIn};
pub(in crate::settings) use expand::{expand, repeated_names};
pub use structure::structure;

use crate::diagnostic::codes::devices::NO_PROFILE;
use crate::diagnostic::{Diagnostic, File, suggest};
use crate::settings::Settings;
use crate::settings::devices::Device;
use crate::text;

/// The keys of a device that hold its points.
const POINT_LISTS: [&str; 2] = ["inputs", "outputs"];

/// What a profile that is tried out is bound to.
const TRIAL_INSTANCE: &str = "trial";

const LARGEST_FILE: u64 = 1 << 20;

pub struct Profile {
    /// As a device's `profile` would give it from the working folder.
    name: String,
    pub file: Arc<File>,
    /// `None` if it is built in.
    pub path: Option<PathBuf>,
}

impl Profile {
    /// A built-in name wins, so that a stray file cannot change what it means.
    pub fn find(name: &str, folder: &Path) -> Result<Self, Diagnostic> {
        if let Some(built_in) = BuiltIn::named(name) {
            let file = File::new(format!("profile {name}"), built_in.text());
            let name = name.into();
            return Ok(Self {
                name,
                file,
                path: None,
            });
        }
        let path = folder.join(name);
        if !name.contains(['.', '/']) && !path.is_file() {
            let names = BUILT_IN.iter().map(|built_in| built_in.name);
            let help = match suggest(name, names) {
                _ if path.with_extension("toml").is_file() => {
                    format!("did you mean `{name}.toml`?")
                }
                Some(near) => format!("did you mean `{near}`?"),
                None => "`furrow profile list` names those that are built in".into(),
            };
            let message = format!("there is no profile {name:?}");
            return Err(Diagnostic::new(NO_PROFILE, message).help(help));
        }
        Ok(Self {
            name: path.display().to_string(),
            file: text::read_up_to(&path, LARGEST_FILE)?,
            path: Some(path),
        })
    }

    /// Checks it as that of a device on a serial line. Gives that device, and the warnings.
    pub fn try_out(&self) -> Result<(Device, Vec<Diagnostic>), Vec<Diagnostic>> {
        let name = toml::Value::from(self.name.as_str());
        let text = format!(
            "plc.sources = ['.']\n[[devices]]\nname = 'example'\nserial = 'port'\nprofile = {name}\nbind = '{TRIAL_INSTANCE}'"
        );
        let mut settings = Settings::parse(File::new("a device", text), Path::new(""))?;
        let device = settings.devices.pop().ok_or_else(Vec::new)?;
        Ok((device, settings.warnings))
    }
}
