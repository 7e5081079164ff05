//! Restores a backup. All is unpacked and checked beside its place before anything is moved, and
//! nothing is ever overwritten.

use std::fs::{self, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::archive::{Archive, Extent, Manifest};
use super::error::{Error, Flaw, cannot};
use super::folder::{Home, Scratch, follow, has_room, is_leftover, is_there};
use super::member::{CERTIFICATES, HISTORY, Member, RETAINED, STOPPED, VERSIONS, downward};
use crate::daemon::SiteLock;
use crate::settings::{Settings, drop_ins};
use crate::{durable, retain, st};

/// All that would mix an earlier site's state with the backup's. The records of outputs that it may
/// have left on are not among them, so the next start makes those safe.
const EARLIER_STATE: [&str; 16] = [
    VERSIONS,
    CERTIFICATES,
    STOPPED,
    RETAINED,
    "retain.db-wal",
    "retain.db-shm",
    "retain.mark",
    "retain.last",
    "retain-backup.db",
    "retain-backup-older.db",
    HISTORY,
    "history.db-journal",
    // No backup has these: the spare finds its alarms afresh, and sends nothing twice.
    "alarms.log",
    "notify",
    "mqtt-bookmark.json",
    "recording",
];

#[derive(Clone, Copy)]
pub struct Allowed {
    /// To set aside a site that has run here.
    pub replace: bool,
    /// To create files outside the site's folder.
    pub outside: bool,
}

pub struct Restored {
    pub manifest: Manifest,
    /// The folders that hold what was there before.
    pub aside: Vec<PathBuf>,
    pub is_stopped: bool,
}

/// `main` is where the settings are to be.
pub async fn restore(file: &Path, main: &Path, allowed: Allowed) -> Result<Restored, Error> {
    let archive = Archive::open(file)?;
    let site = Home::open(durable::folder_of(main))?;
    let main = site
        .path
        .join(main.file_name().unwrap_or("furrow.toml".as_ref()));
    let places = Places::of(&archive, &site, &main, allowed)?;

    let new_site = Scratch::new(&site.path)?;
    for (member, extent, _) in &places.inside {
        stage(&archive, extent, &site, &new_site.join(staged_name(member)))?;
    }
    let named = Settings::state_dir_named_by(&new_site.join(staged_name(&Member::Settings)));
    let state_dir = follow(&site.path, &named);
    if !may_hold_state(&state_dir, &site, &main) {
        return Err(Error::ForeignState(state_dir));
    }
    // The site that is here may keep its state in another folder.
    let earlier = Settings::last_run(&main).map(|last| follow(&site.path, &last.state_dir()));
    let earlier = earlier.filter(|folder| *folder != state_dir);
    let folders = || earlier.iter().chain([&state_dir]);
    let locks = folders().map(|folder| SiteLock::of_state_folder(folder));
    let _locks: Vec<_> = locks.collect::<Result<_, _>>()?;
    let has_run = |folder: &&PathBuf| {
        EARLIER_STATE
            .iter()
            .any(|name| is_there(&folder.join(name)))
    };
    if let Some(folder) = folders().find(has_run).filter(|_| !allowed.replace) {
        return Err(Error::HasRun(folder.clone()));
    }

    let state = Home::open(&state_dir)?;
    let new_state = Scratch::new(&state.path)?;
    stage_state(&archive, &state, &new_state)?;
    check_retained(&new_state.join(RETAINED))
        .await
        .map_err(|flaw| flaw.of(file))?;

    let mut switch = Switch {
        site,
        state,
        earlier_state: earlier.as_deref().map(Home::open).transpose()?,
        new_site,
        new_state,
        main,
    };
    let switched = switch.run(&archive, &places);
    switched.map_err(|error| Error::HalfDone(error.into()))?;
    let homes = [Some(switch.site), Some(switch.state), switch.earlier_state];
    Ok(Restored {
        is_stopped: archive.members.contains_key(&Member::state(STOPPED)),
        aside: homes.into_iter().filter_map(|home| home?.aside).collect(),
        manifest: archive.manifest,
    })
}

/// Where each of the site's files goes, with every link on the way followed.
#[derive(Default)]
struct Places<'a> {
    inside: Vec<(&'a Member, &'a Extent, PathBuf)>,
    /// Only those that are missing.
    outside: Vec<(&'a Extent, PathBuf)>,
}

impl<'a> Places<'a> {
    fn of(archive: &'a Archive, site: &Home, main: &Path, allowed: Allowed) -> Result<Self, Error> {
        let mut places = Self::default();
        for (member, extent) in &archive.members {
            let place = match member {
                Member::Settings => main.into(),
                Member::Site(path) => place_of(site, path),
                Member::Outside(index) => place_of(site, &archive.manifest.outside[*index]),
                Member::State(_) => continue,
            };
            if durable::folder_of(&place).starts_with(&site.path) {
                // The settings may name one file in two ways.
                if places.inside.iter().all(|(.., taken)| *taken != place) {
                    places.inside.push((member, extent, place));
                }
            } else if !is_there(&place) {
                places.outside.push((extent, place));
            } else if !is_same(archive, extent, &place).map_err(cannot("read", &place))? {
                return Err(Error::OutsideDiffers(place));
            }
        }
        if places.outside.is_empty() || allowed.outside {
            return Ok(places);
        }
        let missing = places.outside.into_iter().map(|(_, place)| place);
        Err(Error::Outside(missing.collect()))
    }
}

/// A link that is the file itself is not followed, but set aside like any other file.
fn place_of(site: &Home, path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) => follow(&site.path, folder).join(name),
        _ => follow(&site.path, path),
    }
}

fn is_same(archive: &Archive, extent: &Extent, path: &Path) -> io::Result<bool> {
    let found = path.metadata()?;
    if !found.is_file() || found.len() != extent.size {
        return Ok(false);
    }
    let mut contents = Vec::new();
    archive.contents(extent)?.read_to_end(&mut contents)?;
    Ok(fs::read(path)? == contents)
}

/// The drop-ins must lie beside the main file, for its state folder to be found.
fn staged_name(member: &Member) -> PathBuf {
    match member {
        Member::Settings => "site/.settings".into(),
        _ => member.name(),
    }
}

/// The backup chooses the state folder, so it must not be able to choose another program's.
fn may_hold_state(folder: &Path, site: &Home, main: &Path) -> bool {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut names = entries.map(|entry| entry.file_name());
    folder.starts_with(&site.path)
        || folder == follow(&site.path, &Settings::state_dir_named_by(main))
        || is_there(&folder.join(RETAINED))
        || names.all(|name| name == "lost+found" || name.to_str().is_some_and(is_leftover))
}

fn stage(archive: &Archive, extent: &Extent, home: &Home, path: &Path) -> Result<(), Error> {
    let staged = || {
        home.make_way(path)?;
        archive.unpack(extent, path)?;
        home.adopt(path)?;
        durable::sync_folder_of(path)
    };
    staged().map_err(cannot("write", path))
}

fn stage_state(archive: &Archive, state: &Home, scratch: &Scratch) -> Result<(), Error> {
    for (member, extent) in &archive.members {
        let Member::State(path) = member else {
            continue;
        };
        if path == Path::new(HISTORY) && !has_room(&state.path, extent.size)? {
            warn!("the history is left out, because the disk has no room for it");
        } else if path == Path::new(STOPPED) {
            // It counts by being there.
            stage(archive, &extent.emptied(), state, &scratch.join(path))?;
        } else {
            stage(archive, extent, state, &scratch.join(path))?;
        }
    }
    Ok(())
}

/// It may be from a newer furrow.
async fn check_retained(copy: &Path) -> Result<(), Flaw> {
    if is_there(copy) {
        let state = retain::read_backup(copy).await.map_err(Flaw::Retained)?;
        state.ok_or_else(|| io::Error::other("its retained state is not a database"))?;
    }
    Ok(())
}

struct Switch {
    site: Home,
    state: Home,
    earlier_state: Option<Home>,
    new_site: Scratch,
    new_state: Scratch,
    main: PathBuf,
}

impl Switch {
    /// A site boots from its settings, or else from its deployed versions. Those two go first and
    /// come last, so a power cut leaves the old site, the new one, or one that does not start.
    fn run(&mut self, archive: &Archive, places: &Places) -> Result<(), Error> {
        let (site, state) = (&mut self.site, &mut self.state);
        // Under the package root owns the site, and the daemon reads it by its group.
        let is_shared = site.owner() != state.owner();
        let share = |path: &Path| match is_shared {
            true => let_group_read(path).map_err(cannot("write", path)),
            false => Ok(()),
        };
        for (extent, place) in &places.outside {
            stage(archive, extent, site, place)?;
            share(place)?;
        }
        site.set_aside(&self.main)?;
        for home in self.earlier_state.iter_mut().chain([&mut *state]) {
            for name in EARLIER_STATE {
                home.set_aside(&home.path.join(name))?;
            }
        }
        // Left in place, these would become part of the restored site.
        let sources = archive.manifest.sources.iter();
        let sources: Vec<_> = sources.map(|path| site.path.join(path)).collect();
        let strays = [
            st::source_files(&sources),
            drop_ins(&self.main).unwrap_or_default(),
        ];
        for stray in strays.concat() {
            site.set_aside(&place_of(site, &stray))?;
        }

        for folder in archive
            .manifest
            .folders
            .iter()
            .filter_map(|it| downward(it))
        {
            let place = follow(&site.path, &folder);
            if place.starts_with(&site.path) {
                (site.make_way(&place.join("file"))).map_err(cannot("create", &place))?;
            }
        }
        let install = |site: &mut Home, member: &Member, place: &Path| {
            let staged = self.new_site.join(staged_name(member));
            share(&staged)?;
            site.set_aside(place)?;
            site.move_file(&staged, place)
        };
        for (member, _, place) in &places.inside {
            if **member != Member::Settings {
                install(site, member, place)?;
            }
        }
        let records = archive.members.keys().filter_map(Member::record);
        for name in records.chain([RETAINED, HISTORY, STOPPED, CERTIFICATES, VERSIONS]) {
            let staged = self.new_state.join(name);
            if is_there(&staged) {
                state.move_file(&staged, &state.path.join(name))?;
            }
        }
        install(site, &Member::Settings, &self.main)
    }
}

fn let_group_read(path: &Path) -> io::Result<()> {
    let mode = path.metadata()?.mode() | 0o040;
    fs::set_permissions(path, Permissions::from_mode(mode))
}
