//! Takes a backup beside a running daemon, which it never holds up.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tracing::warn;

use super::archive::{FORMAT, Manifest, Writer, is_backup};
use super::error::{Error, cannot};
use super::folder::{Scratch, has_room, is_there};
use super::member::{CERTIFICATES, HISTORY, Member, RETAINED, STOPPED, VERSIONS, downward};
use crate::settings::{RecordFiles, Settings, drop_ins};
use crate::{durable, history, retain, st};

const MOST_TRIES: u32 = 5;

pub struct Taken {
    pub members: Vec<Member>,
    pub size: u64,
    /// The files that only `restore --outside` creates, unless they lie within the site after all.
    pub outside: Vec<PathBuf>,
}

/// `target` is replaced whole or not at all. `tests` are more files, from the folder of the settings.
pub async fn take(
    settings: &Settings,
    tests: &[PathBuf],
    target: &Path,
    with_history: bool,
) -> Result<Taken, Error> {
    // An empty file is what `mktemp` leaves.
    let is_empty = target
        .metadata()
        .is_ok_and(|found| found.is_file() && found.len() == 0);
    if is_there(target) && !is_empty && !is_backup(target).map_err(cannot("read", target))? {
        return Err(Error::Occupied(target.into()));
    }
    let scratch = Scratch::new(durable::folder_of(target))?;
    let draft = scratch.join("draft");
    let mut tries = 1..=MOST_TRIES;
    // A deploy or an edit meanwhile could pair one program with the state of another.
    let (files, mut writer, mut copies) = loop {
        tries.next().ok_or(Error::Changing)?;
        let files = Files::list(settings, tests)?;
        let copied = copy_retained(settings, &scratch.join(RETAINED)).await;
        let copies = Vec::from_iter(copied.map_err(Error::Retained)?.then_some(RETAINED));
        let written = files.write(&draft);
        if Files::list(settings, tests)? == files {
            break (files, written?, copies);
        }
    };
    if with_history && copy_history(settings, &scratch).await? {
        copies.push(HISTORY);
    }
    for name in &copies {
        let added =
            File::open(scratch.join(name)).and_then(|copy| writer.add(&Member::state(name), copy));
        added.map_err(cannot("write", target))?;
    }
    let publish = || {
        let size = writer.finish()?;
        fs::rename(&draft, target)?;
        durable::sync_folder_of(target).map(|()| size)
    };
    let copies = copies.iter().map(Member::state);
    Ok(Taken {
        size: publish().map_err(cannot("write", target))?,
        members: files.found.into_keys().chain(copies).collect(),
        outside: files.outside,
    })
}

async fn copy_retained(settings: &Settings, copy: &Path) -> anyhow::Result<bool> {
    let Some(state) = retain::stored(settings).await? else {
        return Ok(false);
    };
    retain::write_copy(copy, &state).await.map(|()| true)
}

/// The rest of the site is worth having without it.
async fn copy_history(settings: &Settings, scratch: &Scratch) -> Result<bool, Error> {
    let Ok(stored) = history::file(settings).metadata() else {
        return Ok(false);
    };
    // Once as a copy, and once in the backup.
    if !has_room(&scratch.join("."), stored.len().saturating_mul(2))? {
        warn!("the history is left out, because the backup's disk has no room for it");
        return Ok(false);
    }
    let copied = history::copy_to(settings, &scratch.join(HISTORY)).await;
    let copied = copied.inspect_err(|error| warn!("the history is left out: {error}"));
    Ok(copied.unwrap_or(false))
}

/// The files that are copied as they are.
#[derive(Default, PartialEq)]
struct Files {
    found: BTreeMap<Member, Found>,
    /// Of the outputs that may be on, by name.
    records: BTreeMap<String, String>,
    sources: Vec<PathBuf>,
    outside: Vec<PathBuf>,
    folders: Vec<PathBuf>,
}

#[derive(PartialEq)]
struct Found {
    path: PathBuf,
    /// Any write or replacement changes one of its inode, size and time of change.
    stamp: (u64, u64, i64, i64),
}

impl Files {
    fn list(settings: &Settings, tests: &[PathBuf]) -> Result<Self, Error> {
        let mut files = Self {
            records: RecordFiles::for_a_spare(settings),
            ..Self::default()
        };
        files.add_site(settings, tests)?;
        let state = settings.state_dir();
        for name in [CERTIFICATES, VERSIONS, STOPPED] {
            files.add_state(&state, name.as_ref())?;
        }
        Ok(files)
    }

    /// The files that are edited, and those that a deployed version takes from the gateway.
    fn add_site(&mut self, in_force: &Settings, tests: &[PathBuf]) -> Result<(), Error> {
        let main = &in_force.path;
        main.metadata().map_err(cannot("read", main))?;
        self.add(Member::Settings, main)?;
        let mut paths = match Settings::load(main) {
            Ok(settings) => {
                let sources = settings.plc.sources.iter();
                self.sources = sources.map(|source| source.value.clone()).collect();
                let sources = st::source_files(&settings.sources());
                [files_read_by(&settings), sources].concat()
            }
            // A deployed site runs in spite of them.
            Err(_) => drop_ins(main).unwrap_or_default(),
        };
        paths.extend(files_read_by(in_force));
        let state = Path::new(".").join(in_force.state_dir());
        let state = std::path::absolute(&state).map_err(cannot("read", &state))?;
        let is_held_as_state = |path: &Path| {
            let path = std::path::absolute(path).unwrap_or_default();
            [VERSIONS, CERTIFICATES]
                .iter()
                .any(|name| path.starts_with(state.join(name)))
        };
        paths.retain(|path| path != main && !is_held_as_state(path));
        let folder = main.parent().unwrap_or(main);
        paths.extend(tests.iter().map(|path| folder.join(path)));
        for path in &paths {
            let named = path.strip_prefix(folder).unwrap_or(path);
            match downward(named) {
                within if path.is_dir() => self.folders.extend(within),
                Some(within) => self.add(Member::Site(within), path)?,
                None if self.outside.iter().any(|known| known == named) => {}
                None => {
                    self.add(Member::Outside(self.outside.len()), path)?;
                    self.outside.push(named.into());
                }
            }
        }
        Ok(())
    }

    fn add_state(&mut self, state: &Path, within: &Path) -> Result<(), Error> {
        let path = state.join(within);
        // Any stranger who connects adds to these, and could keep a backup from ever ending.
        if within == Path::new(CERTIFICATES).join("rejected") {
            return Ok(());
        } else if !path.is_dir() {
            return self.add(Member::state(within), &path);
        }
        for entry in path.read_dir().map_err(cannot("read", &path))? {
            let name = entry.map_err(cannot("read", &path))?.file_name();
            self.add_state(state, &within.join(name))?;
        }
        Ok(())
    }

    fn add(&mut self, member: Member, path: &Path) -> Result<(), Error> {
        match path.metadata() {
            Ok(found) if found.is_file() => {
                let stamp = (found.ino(), found.len(), found.ctime(), found.ctime_nsec());
                let path = path.into();
                self.found.insert(member, Found { path, stamp });
                Ok(())
            }
            Err(error) if error.kind() != ErrorKind::NotFound => Err(cannot("read", path)(error)),
            _ => Ok(()),
        }
    }

    fn write(&self, draft: &Path) -> Result<Writer, Error> {
        let manifest = Manifest {
            format: FORMAT,
            furrow: env!("CARGO_PKG_VERSION").into(),
            host: rustix::system::uname().nodename().to_string_lossy().into(),
            taken_at: format!("{:.0}", jiff::Timestamp::now()),
            sources: self.sources.clone(),
            outside: self.outside.clone(),
            folders: self.folders.clone(),
        };
        let mut writer = Writer::create(draft, &manifest).map_err(cannot("write", draft))?;
        for (member, Found { path, .. }) in &self.found {
            let file = File::open(path).map_err(cannot("read", path))?;
            writer.add(member, file).map_err(cannot("copy", path))?;
        }
        for (name, text) in &self.records {
            let added = writer.add_text(&Member::state(name).name(), text);
            added.map_err(cannot("write", draft))?;
        }
        Ok(writer)
    }
}

fn files_read_by(settings: &Settings) -> Vec<PathBuf> {
    let named = settings.named_files().into_iter().map(|named| named.path);
    let named = named.filter(|path| !is_the_systems(path));
    settings.files().iter().cloned().chain(named).collect()
}

/// The spare has its own edition of these, which a restore must neither replace nor stop at.
fn is_the_systems(path: &Path) -> bool {
    const AUTHORITIES: [&str; 3] = [
        "/etc/ssl/certs/ca-certificates.crt",
        "/usr/share/ca-certificates",
        "/etc/pki/ca-trust",
    ];
    (path.canonicalize()).is_ok_and(|real| AUTHORITIES.iter().any(|it| real.starts_with(it)))
}
