//! From files and the environment to checked `Settings`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};

use super::devices::profile;
use super::layers::{DROP_IN_FOLDER, Layers, Variables, drop_ins};
use super::mistake::{Misread, Mistake};
use super::tree::{Kind, Node};
use super::version::{Copied, Folders, Home};
use super::{Settings, devices, explain, folder_of, reader, users};
use crate::diagnostic::codes::settings::STRAY_VARIABLE;
use crate::diagnostic::{Diagnostic, File, has_errors};
use crate::sorting::Ordered;
use crate::text;

type Loaded = Result<Settings, Vec<Diagnostic>>;
type Unsaved<'u> = &'u dyn Fn(&Path) -> Option<Arc<File>>;

/// Where their other files lie, besides their own folder.
#[derive(Default)]
struct Place {
    copied: Option<Copied>,
    gateway: Option<PathBuf>,
}

impl Settings {
    /// The file at `path`, its drop-ins and the environment.
    pub fn load(path: &Path) -> Loaded {
        Self::load_from(path, &[], &|_| None, Place::default())
    }

    /// The same, as if the drop-in of the users held another text.
    pub fn load_with_users(path: &Path, users: Arc<File>) -> Loaded {
        let added = [(users::file_of(path), users)];
        Self::load_from(path, &added, &|_| None, Place::default())
    }

    /// The same, where a file that `unsaved` gives stands in for the one on the disk.
    pub fn load_unsaved(path: &Path, unsaved: Unsaved) -> Loaded {
        Self::load_from(path, &[], unsaved, Place::default())
    }

    /// As they would be if deployed to the site at `gateway`, with those of its drop-ins that they lack.
    pub fn load_for(path: &Path, gateway: &Path, users: Arc<File>) -> Loaded {
        let mut added = vec![(users::file_of(path), users)];
        let folder = folder_of(path).join(DROP_IN_FOLDER);
        for own in drop_ins(gateway).map_err(|problem| vec![problem])? {
            let place = folder.join(own.file_name().unwrap_or_default());
            if place != added[0].0 && !place.exists() {
                added.push((place, text::read(&own).map_err(|problem| vec![problem])?));
            }
        }
        let place = Place {
            copied: None,
            gateway: Some(folder_of(gateway).into()),
        };
        Self::load_from(path, &added, &|_| None, place)
    }

    /// From `main` in `root`, which is a copy of the folder `base`, for the site at `home`. `users`
    /// stands in for the copy's own drop-in of them.
    pub fn load_version(
        root: &Path,
        main: &Path,
        base: &Path,
        home: &Home,
        users: Option<Arc<File>>,
    ) -> Loaded {
        let path = root.join(main);
        let copied = Copied {
            root: root.into(),
            base: base.into(),
            folder: folder_of(&path).into(),
            home: home.clone(),
        };
        let place = Place {
            copied: Some(copied),
            gateway: Some(folder_of(home.settings_path()).into()),
        };
        let added = users.map(|file| (users::file_of(&path), file));
        Self::load_from(&path, added.as_slice(), &|_| None, place)
    }

    /// Each of `added` is a drop-in, whatever the disk has at its path.
    fn load_from(
        path: &Path,
        added: &[(PathBuf, Arc<File>)],
        unsaved: Unsaved,
        place: Place,
    ) -> Loaded {
        let mut paths = drop_ins(path).map_err(|problem| vec![problem])?;
        let with_text = added.iter().filter(|(_, file)| !file.text.is_empty());
        paths.extend(with_text.map(|(path, _)| path.clone()));
        paths.sort();
        paths.dedup();
        paths.insert(0, path.to_owned());
        let read = |path: &PathBuf| {
            let given = added.iter().find(|(place, _)| place == path);
            let given = given.map(|(_, file)| Arc::clone(file));
            (given.or_else(|| unsaved(path))).map_or_else(|| text::read(path), Ok)
        };
        let files: Result<Vec<_>, _> = paths.iter().map(read).collect();
        let files = files.map_err(|problem| vec![problem])?;
        let (layers, merged) = Layers::merge(files, Variables::all())?;
        let mut settings = Self::check(layers, merged, path, place)?;
        // Users that were given are in no file, so nothing may look for one on the gateway.
        let users = users::file_of(path);
        paths.retain(|path| *path != users || path.exists());
        settings.files.splice(..0, paths);
        Ok(settings)
    }

    /// `file` alone, as if it stood at `path`.
    pub fn parse(file: Arc<File>, path: &Path) -> Loaded {
        let (layers, merged) = Layers::merge(vec![file], Variables::default())?;
        Self::check(layers, merged, path, Place::default())
    }

    /// Reads back a `record_text` of the settings at `path`. It takes only what is needed to reach
    /// the daemon and the devices, so that no other table can keep an output from going safe.
    pub fn from_record(file: Arc<File>, path: &Path) -> Loaded {
        // The first release copied the main file alone, without the folders from the environment.
        let (layers, mut merged) = Layers::merge(vec![file], Variables::folders())?;
        merged.retain(|table, _| ["plc", "devices"].contains(&table));
        Self::check(layers, merged, path, Place::default())
    }

    /// All the layers as one TOML file, with no secret, and with every profile written out.
    pub fn record_text(&self) -> String {
        self.recorded_tables().to_string()
    }

    pub(super) fn recorded_tables(&self) -> toml::Table {
        let mut tables = Node::clone(&self.merged);
        tables
            .get_mut("devices")
            .into_iter()
            .for_each(profile::strip);
        tables.to_table()
    }

    fn check(mut layers: Layers, mut merged: Node, path: &Path, place: Place) -> Loaded {
        let Place { copied, gateway } = place;
        let folders = Folders {
            own: folder_of(path),
            gateway: gateway.as_deref(),
        };
        let mut problems = drop_stray_variables(&mut merged, &layers);
        let (mut files, mut unbound) = (Vec::new(), None);
        if let Some(devices) = merged.get_mut("devices") {
            files = profile::expand(devices, &mut layers, folders, copied.as_ref())?;
            unbound = profile::needs_program(devices).then(|| Arc::new(devices.clone()));
            profile::bind(devices, &layers, None, &mut problems);
        }
        let unread = merged.clone();
        let read = read_tables(&mut merged, folders);
        layers.secrets = merged.secrets();
        let (mut settings, entries) = match read {
            Ok(read) => read,
            Err(first) => return Err(all_mistakes(first, &unread, layers, folders)),
        };
        (settings.path, settings.gateway) = (path.to_owned(), gateway);
        settings.layers = Arc::new(layers);
        settings.merged = Arc::new(merged);
        (settings.files, settings.unbound) = (files, unbound);
        if let Some(copied) = copied {
            copied.move_in(&mut settings);
        }
        settings.validate(&mut problems);
        settings.devices = devices::check(entries, &settings, &mut problems);
        if let Some(server) = &settings.modbus_server {
            server.validate(&settings, &mut problems);
        }
        if has_errors(&problems) {
            return Err(problems);
        }
        settings.warnings = problems;
        Ok(settings)
    }
}

fn read_tables(
    tables: &mut Node,
    folders: Folders,
) -> Result<(Settings, Vec<devices::Entry>), Misread> {
    let entries = tables
        .get_mut("devices")
        .map(|list| reader::read(list, folders));
    let entries = entries.transpose()?.unwrap_or_default();
    Ok((reader::read(tables, folders)?, entries))
}

/// Devices are checked against the other tables, so their entries are read apart.
pub(super) fn read_apart<'de, D: Deserializer<'de>>(
    list: D,
) -> Result<Vec<devices::Device>, D::Error> {
    IgnoredAny::deserialize(list).map(|_| Vec::new())
}

/// Reading stops at its first mistake, so each table is read alone to find the others.
fn all_mistakes(
    first: Misread,
    tables: &Node,
    mut layers: Layers,
    folders: Folders,
) -> Vec<Diagnostic> {
    let mut mistakes = vec![first];
    for entry in tables.entries() {
        let kind = Kind::Table(vec![entry.clone()]);
        let mut alone = Node {
            kind,
            ..Node::default()
        };
        let mistake = read_tables(&mut alone, folders).err();
        mistakes
            .extend(mistake.filter(|found| !matches!(*found.mistake, Mistake::MissingKey("plc"))));
        layers.secrets.extend(alone.secrets());
    }
    let mut explained: Vec<_> = mistakes.into_iter().map(explain::mistake).collect();
    explained.order_by_key(|(_, span)| span.start);
    explained.dedup_by_key(|(_, span)| span.clone());
    let explained = explained.into_iter();
    explained
        .map(|(problem, span)| layers.place(problem, &span))
        .collect()
}

/// A variable that names no table may be meant for something else, so it only gets a warning.
fn drop_stray_variables(merged: &mut Node, layers: &Layers) -> Vec<Diagnostic> {
    let tables = reader::keys_of::<Settings>();
    let mut warnings = Vec::new();
    merged.retain(|table, node| {
        let is_stray = layers.is_from_environment(&node.key) && !tables.contains(&table);
        if is_stray {
            let message = format!("there is no table `{table}`, so it is ignored");
            let warning =
                Diagnostic::new(STRAY_VARIABLE, message).help(explain::choices(table, tables));
            warnings.push(layers.place(warning, &node.key));
        }
        !is_stray
    });
    warnings
}
