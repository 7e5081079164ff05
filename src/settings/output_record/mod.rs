//! Records of the outputs that may be on. They outlast a crash, so that an output that has been
//! edited out since is not forgotten. Each is a file `owed-*.toml` in the state folder:
//!
//! ```text
//! # Outputs may be on for the site in "/var/lib/furrow".
//! # Its settings are "/etc/furrow/furrow.toml".
//! # output ["io","coil 1","Main.valves[2] (io, coil 1)"]
//! ...a copy of the settings that say how to make them safe
//! ```
//!
//! The first release wrote only the first line and the copy. Such a file stands for all its outputs.

mod files;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use files::RecordFiles;

use super::devices::{Device, Safe, Slot};
use super::{Settings, folder_of};
use crate::diagnostic::File;

pub const PREFIX: &str = "owed-";
const FOLDER_LINE: &str = "# Outputs may be on for the site in ";
const SETTINGS_LINE: &str = "# Its settings are ";
const OUTPUT_LINE: &str = "# output ";

/// Settings as a record keeps them.
pub struct SettingsCopy {
    pub devices: Vec<Device>,
    /// Of its record.
    pub path: PathBuf,
    heading: Heading,
    text: String,
}

#[derive(Clone)]
pub struct OutputRecord {
    pub settings: Arc<SettingsCopy>,
    /// By the device's name and the place there. Each has its own name, if that was recorded.
    pub outputs: BTreeMap<(String, Slot), Option<String>>,
}

/// Says whose record it is. A state folder that is copied to a bench must not have that drive the
/// real site's devices, but one that is moved must go on counting.
#[derive(Clone)]
struct Heading {
    folder: String,
    settings: String,
}

fn absolute(folder: &Path) -> PathBuf {
    let full = Path::new(".").join(folder).canonicalize();
    full.unwrap_or_else(|_| folder.into())
}

impl Heading {
    fn new(folder: &Path, settings: &Path) -> Self {
        let name = settings.file_name().unwrap_or_default();
        let settings = absolute(folder_of(settings)).join(name);
        Self {
            folder: format!("{FOLDER_LINE}{:?}.\n", absolute(folder)),
            settings: format!("{SETTINGS_LINE}{settings:?}.\n"),
        }
    }
}

impl Settings {
    /// The state folder must exist by now.
    pub fn copy_for_record(&self) -> Arc<SettingsCopy> {
        self.copy_of(self.devices.clone(), self.record_text())
    }

    /// A copy of other settings, to be kept in the folder of these.
    fn copy_of(&self, devices: Vec<Device>, text: String) -> Arc<SettingsCopy> {
        let heading = Heading::new(&self.state_dir(), &self.path);
        let digest = crc32fast::hash(format!("{}{text}", heading.folder).as_bytes());
        Arc::new(SettingsCopy {
            devices,
            path: self.state_dir().join(format!("{PREFIX}{digest:08x}.toml")),
            heading,
            text,
        })
    }
}

impl OutputRecord {
    /// Of every output that has a safe value.
    fn of_all(settings: Arc<SettingsCopy>) -> Self {
        let mut outputs = BTreeMap::new();
        for device in &settings.devices {
            let written =
                (device.outputs.iter()).filter(|output| !matches!(output.safe, Safe::Hold));
            let slots = written.flat_map(|output| output.points.slots());
            outputs.extend(slots.map(|slot| ((device.name.value.clone(), slot), None)));
        }
        Self { settings, outputs }
    }

    /// `None` if it is damaged.
    fn parse(file: Arc<File>, current: &Settings) -> Option<Self> {
        let (mut listed, mut text) = (HashMap::new(), String::new());
        for line in file.text.lines() {
            if let Some(entry) = line.strip_prefix(OUTPUT_LINE).filter(|_| text.is_empty())
                && let Ok((device, slot, name)) = serde_json::from_str::<(String, String, _)>(entry)
            {
                listed.insert((device, slot), name);
            } else if !line.starts_with(FOLDER_LINE) && !line.starts_with(SETTINGS_LINE) {
                text.extend([line, "\n"]);
            }
        }
        let copied = Settings::from_record(file, &current.path).ok()?;
        let mut record = Self::of_all(current.copy_of(copied.devices, text));
        if !listed.is_empty() {
            record.outputs.retain(|(device, slot), name| {
                let entry = listed.remove(&(device.clone(), slot.to_string()));
                entry.map(|recorded| *name = recorded).is_some()
            });
        }
        (listed.is_empty() && !record.outputs.is_empty()).then_some(record)
    }

    fn to_text(&self) -> String {
        let Heading { folder, settings } = &self.settings.heading;
        format!("{folder}{settings}{}", self.portable_text())
    }

    /// With no heading, it counts for the site in whose state folder it is put.
    fn portable_text(&self) -> String {
        let mut text = String::new();
        for ((device, slot), name) in &self.outputs {
            let entry = serde_json::json!([device, slot.to_string(), name]);
            writeln!(text, "{OUTPUT_LINE}{entry}").expect("a string takes any text");
        }
        text + &self.settings.text
    }

    /// Each output's unit, and its place there.
    fn places(&self) -> impl Iterator<Item = (String, Slot)> {
        let devices = self.settings.devices.iter();
        let locations: HashMap<_, _> = devices
            .map(|device| (device.name.as_str(), device.location()))
            .collect();
        let place = move |(device, slot): &(String, Slot)| {
            Some((locations.get(device.as_str())?.clone(), *slot))
        };
        self.outputs.keys().filter_map(place)
    }

    /// Whether these records name all of its outputs already.
    pub fn is_covered_by(&self, records: &[Self]) -> bool {
        let covered: HashSet<_> = records.iter().flat_map(Self::places).collect();
        self.places().all(|place| covered.contains(&place))
    }
}
