//! Finds a site's records of outputs, and keeps the files in step with what may be on.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::{Heading, OutputRecord, PREFIX, SETTINGS_LINE, absolute};
use crate::settings::{Settings, folder_of, state_dirs};
use crate::sorting::IntoMap;
use crate::{durable, text};

pub struct RecordFiles {
    /// Each is deleted once the records to be kept are on the disk, unless it is one of them.
    files: BTreeSet<PathBuf>,
    /// They stay until a person deletes them, as nobody knows which outputs they stood for.
    pub unreadable: Vec<PathBuf>,
}

impl RecordFiles {
    /// Also looks in the state folders that these settings have had before.
    pub fn open(settings: &Settings) -> (Self, Vec<OutputRecord>) {
        let mut found = Self {
            files: BTreeSet::new(),
            unreadable: Vec::new(),
        };
        let own = settings.state_dir();
        let mut records = found.read_folder(&own, settings, true);
        let mut seen = BTreeSet::from([absolute(&own)]);
        for folder in state_dirs::known(&settings.path) {
            let is_held =
                || absolute(&folder) != absolute(&settings.runtime_dir()) && is_locked(&folder);
            if seen.insert(absolute(&folder)) && !is_held() {
                records.extend(found.read_folder(&folder, settings, false));
            }
        }
        (found, records)
    }

    /// The site's records by name, as files for the state folder of a gateway that takes its place.
    pub fn for_a_spare(settings: &Settings) -> BTreeMap<String, String> {
        let (files, records) = Self::open(settings);
        // It is no record either, so the spare too will ask for a person.
        let lost = |path: &PathBuf| format!("# The backup could not read {path:?}.\n");
        let texts = records.iter().map(OutputRecord::portable_text);
        let texts = texts.chain(files.unreadable.iter().map(lost));
        let name = |text: &str| {
            format!(
                "{PREFIX}backup-{:08x}.toml",
                crc32fast::hash(text.as_bytes())
            )
        };
        texts.map(|text| (name(&text), text)).into_map()
    }

    fn read_folder(
        &mut self,
        folder: &Path,
        settings: &Settings,
        is_own: bool,
    ) -> Vec<OutputRecord> {
        let paths = match records_in(folder) {
            Ok(paths) => paths,
            Err(error) => {
                let is_absent =
                    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
                self.unreadable
                    .extend((is_own && !is_absent).then(|| folder.into()));
                return Vec::new();
            }
        };
        let heading = Heading::new(folder, &settings.path);
        let has_run_here = || Settings::last_run_in(folder, &settings.path).is_some();
        let (mut records, stand_in) = (Vec::new(), stand_in_path(folder, settings));
        // A run on a disk that takes nothing has left no sign at all.
        let is_read_only =
            rustix::fs::access(absolute(folder), rustix::fs::Access::WRITE_OK).is_err();
        if (paths.contains(&stand_in) || (is_own && is_read_only))
            && let Some(last) = last_run(folder, settings)
        {
            records.push(last);
            self.files.insert(stand_in);
        }
        let current = settings.copy_for_record();
        for path in paths {
            let file = text::read(&path).ok();
            let text = file.as_ref().map_or("", |file| &file.text);
            let (in_folder, by_settings) = (
                text.starts_with(&heading.folder),
                text.contains(&heading.settings),
            );
            let names_settings = text.contains(SETTINGS_LINE);
            let is_ours =
                by_settings || (in_folder && (is_own || (!names_settings && has_run_here())));
            let is_foreign = !is_ours && text.starts_with(super::FOLDER_LINE);
            if self.files.contains(&path)
                || (!is_ours && !is_own && (is_foreign || !has_run_here()))
            {
                continue;
            } else if is_foreign {
                warn!(
                    "{} was written for another site, so it is ignored",
                    path.display()
                );
            } else if let Some(record) = file.and_then(|file| OutputRecord::parse(file, settings)) {
                records.push(record);
            } else if path == current.path {
                // Its name alone says whose it is.
                records.push(OutputRecord::of_all(current.clone()));
            } else {
                self.unreadable.push(path);
                continue;
            }
            self.files.insert(path);
        }
        records
    }

    /// Writes them in order, and only then deletes the others. So at any moment every output that
    /// is in both the old and the new records is in some file, if it is in the first of the new.
    pub fn keep_only(&mut self, records: impl IntoIterator<Item = OutputRecord>) -> io::Result<()> {
        let mut merged: Vec<OutputRecord> = Vec::new();
        for record in records
            .into_iter()
            .filter(|record| !record.outputs.is_empty())
        {
            match (merged.iter_mut()).find(|kept| kept.settings.path == record.settings.path) {
                Some(kept) => record.outputs.into_iter().for_each(|(place, name)| {
                    kept.outputs.entry(place).or_insert(name);
                }),
                None => merged.push(record),
            }
        }
        for record in &merged {
            durable::update(&record.settings.path, record.to_text().as_bytes())?;
            self.files.insert(record.settings.path.clone());
        }
        self.files.retain(|path| {
            let is_kept = merged.iter().any(|record| record.settings.path == *path);
            if !is_kept && let Err(error) = durable::remove(path) {
                warn!(
                    "cannot delete {}, so its outputs will be made safe again: {error}",
                    path.display()
                );
            }
            is_kept
        });
        Ok(())
    }

    /// Puts a starting daemon's outputs on record. If the disk will not take that, it is an error
    /// only for outputs that an edit has added: those that ran before can be found again.
    pub fn add_at_start(
        &mut self,
        settings: &Settings,
        own: &OutputRecord,
        earlier: &[OutputRecord],
    ) -> io::Result<()> {
        state_dirs::remember(settings);
        let Err(error) = self.keep_only([own].into_iter().chain(earlier).cloned()) else {
            return Ok(());
        };
        if own.is_covered_by(earlier) {
            return Ok(());
        }
        let folder = settings.state_dir();
        let empty_file = match last_run(&folder, settings) {
            Some(last) if own.is_covered_by(&[earlier, std::slice::from_ref(&last)].concat()) => {
                stand_in_path(&folder, settings)
            }
            None if earlier.is_empty() => own.settings.path.clone(),
            _ => return Err(error),
        };
        // A full disk usually has room for that still.
        match durable::replace(&empty_file, b"") {
            Ok(()) => drop(self.files.insert(empty_file)),
            Err(error) => warn!("cannot even create {}: {error}", empty_file.display()),
        }
        Ok(())
    }

    /// The files that a person has deleted since the last look.
    pub fn take_deleted(&mut self) -> Vec<PathBuf> {
        let is_deleted = |path: &PathBuf| {
            matches!(path.try_exists(), Ok(false)) && absolute(folder_of(path)).is_dir()
        };
        let mut deleted: Vec<_> = self
            .unreadable
            .extract_if(.., |path| is_deleted(path))
            .collect();
        deleted.extend(self.files.extract_if(.., is_deleted));
        deleted
    }
}

/// An empty file of this name says that the outputs of the last settings that ran may be on.
fn stand_in_path(folder: &Path, settings: &Settings) -> PathBuf {
    let digest = crc32fast::hash(Heading::new(folder, &settings.path).folder.as_bytes());
    folder.join(format!("{PREFIX}last-run-{digest:08x}.toml"))
}

fn last_run(folder: &Path, settings: &Settings) -> Option<OutputRecord> {
    let last = Settings::last_run_in(folder, &settings.path)?;
    let text = last.record_text();
    Some(OutputRecord::of_all(settings.copy_of(last.devices, text)))
}

/// The newest first.
fn records_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in Path::new(".").join(folder).read_dir()? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with(PREFIX) {
            let written = entry.metadata().and_then(|file| file.modified()).ok();
            found.push((written, folder.join(entry.file_name())));
        }
    }
    found.sort_unstable();
    Ok(found.into_iter().rev().map(|(_, path)| path).collect())
}

/// A daemon that runs on a folder looks after the outputs that are recorded there.
fn is_locked(folder: &Path) -> bool {
    std::fs::File::open(absolute(folder)).is_ok_and(|opened| opened.try_lock_shared().is_err())
}
