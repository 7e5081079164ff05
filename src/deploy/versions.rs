//! The versions' files in the state folder.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tracing::error;

use super::bundle::Contents;
use super::{Bundle, Ledger, Users};
use crate::diagnostic::codes::files::UNREADABLE;
use crate::diagnostic::{Diagnostic, Severity};
use crate::settings::{Home, Settings};
use crate::{durable, st};

const FOLDER: &str = "versions";
/// The second is read only if the first is damaged.
const LEDGERS: [&str; 2] = ["ledger.json", "ledger-copy.json"];
const MANIFEST: &str = "manifest.json";
const FILES: &str = "files";

/// A bundle with each file's digest in place of its contents.
type Manifest = Bundle<String>;

#[derive(Clone, Debug)]
pub struct Versions {
    home: Home,
    folder: PathBuf,
}

/// A version that is ready to run.
pub struct Opened<T> {
    pub site: T,
    pub files: Bundle,
    /// Why it does not have the gateway's users.
    pub users_passed_over: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("cannot {verb} {}: {error}", path.display())]
    Io {
        verb: &'static str,
        path: PathBuf,
        error: io::Error,
    },
    #[error("{} is damaged: it is not what was deployed", .0.display())]
    Damaged(PathBuf),
    #[error("{} is where furrow keeps versions, but it holds other files; move them", .0.display())]
    Foreign(PathBuf),
    #[error("the files that were sent do not make a site")]
    Unsound,
}

fn cannot(verb: &'static str, path: &Path) -> impl Fn(io::Error) -> StoreError + use<> {
    let path = path.to_owned();
    move |error| StoreError::Io {
        verb,
        path: path.clone(),
        error,
    }
}

impl From<StoreError> for Vec<Diagnostic> {
    fn from(error: StoreError) -> Self {
        vec![Diagnostic::new(UNREADABLE, error.to_string())]
    }
}

/// The settings that the site at `path` runs with: those of its version, if it has been deployed.
pub fn settings_in_force(path: &Path) -> Result<Settings, Vec<Diagnostic>> {
    let on_disk = Settings::load(path);
    let Some((versions, ledger)) = Versions::find(path, on_disk.as_ref().ok()) else {
        return on_disk;
    };
    let earlier = ledger.earlier_good().map(|version| version.number);
    let mut numbers = [ledger.current].into_iter().chain(earlier);
    let open = |number| {
        versions
            .open_to_run(number, &mut ledger.users.clone(), Ok)
            .ok()
    };
    numbers.find_map(open).map_or(on_disk, |it| Ok(it.site))
}

/// Those of the site's current version, if it has been deployed, with no earlier one to fall back on.
pub fn settings_of_current_version(path: &Path) -> Result<Settings, Vec<Diagnostic>> {
    let on_disk = Settings::load(path);
    match Versions::find(path, on_disk.as_ref().ok()) {
        Some((versions, mut ledger)) => Ok(versions
            .open_to_run(ledger.current, &mut ledger.users, Ok)?
            .site),
        None => on_disk,
    }
}

impl Versions {
    pub fn at(home: Home) -> Self {
        Self {
            folder: home.state_dir().join(FOLDER),
            home,
        }
    }

    /// `None` for a site that has never been deployed. Its settings may be broken or half copied.
    pub fn find(path: &Path, on_disk: Option<&Settings>) -> Option<(Self, Ledger)> {
        let with_ledger = |home| {
            let versions = Self::at(home);
            let ledger = versions.ledger().ok()??;
            Some((versions, ledger))
        };
        let named = on_disk.map(Settings::home).and_then(with_ledger);
        named.or_else(|| {
            let mut found = Home::guesses(path).filter_map(with_ledger);
            let (versions, ledger) = found.find(|(it, ledger)| ledger.site == it.site_name())?;
            Some((Self::at(versions.home.with_folders_of_last_run()), ledger))
        })
    }

    pub fn site_name(&self) -> String {
        let name = self.home.settings_path().file_name();
        name.unwrap_or_default().to_string_lossy().into()
    }

    /// For a site that has no version left to start.
    pub fn way_out(&self) -> String {
        let (folder, path) = (self.folder.display(), self.home.settings_path().display());
        format!(
            "no deployed version can be started; to run the site from {path}, move {folder} away"
        )
    }

    pub fn ledger(&self) -> Result<Option<Ledger>, StoreError> {
        let [first, second] = LEDGERS.map(|name| self.folder.join(name));
        let is_missing = |error: &StoreError| {
            use io::ErrorKind::{NotADirectory, NotFound};
            matches!(error, StoreError::Io { error, .. } if matches!(error.kind(), NotFound | NotADirectory))
        };
        match read_json(&first).or_else(|trouble| read_json(&second).map_err(|_| trouble)) {
            Err(error) if is_missing(&error) => Ok(None),
            read => read.map(|ledger| Some(self.with_users(ledger))),
        }
    }

    /// The first release with versions kept the users in those alone.
    fn with_users(&self, mut ledger: Ledger) -> Ledger {
        if !ledger.users.are_recorded() {
            let earlier = ledger.earlier_good().map(|version| version.number);
            let numbers = Vec::from_iter([ledger.current].into_iter().chain(earlier));
            let files = numbers.into_iter().find_map(|it| self.read(it).ok());
            let path = self.home.settings_path();
            ledger.users = Users::of_version(&files.unwrap_or_default(), &ledger.on_disk, path);
        }
        ledger
    }

    /// The step that changes what boots.
    pub fn record(&self, ledger: &Ledger) -> Result<(), StoreError> {
        let [first, second] = LEDGERS.map(|name| self.folder.join(name));
        write_json(&first, ledger)?;
        if let Err(error) = write_json(&second, ledger) {
            error!("{error}");
        }
        Ok(())
    }

    /// Removes what the ledger does not name: old versions, and those that were never finished.
    pub fn tidy(&self, ledger: Option<&Ledger>) -> Result<(), StoreError> {
        if !self.marker().exists() {
            return Ok(());
        }
        let is_named = |number| ledger.is_some_and(|ledger| ledger.version(number).is_some());
        let is_litter =
            |name: &str| durable::is_draft(name) || name.parse().is_ok_and(|it| !is_named(it));
        durable::sweep(&self.folder, is_litter).map_err(cannot("tidy", &self.folder))
    }

    /// Nothing heeds the copy until a ledger names it, so it can be cut short at any point.
    pub fn keep(&self, number: u32, bundle: &Bundle) -> Result<(), StoreError> {
        let folder = self.folder_of(number);
        make_folder(&self.folder)?;
        let marker = self.marker();
        let mut entries = self
            .folder
            .read_dir()
            .map_err(cannot("read", &self.folder))?;
        if entries.next().is_some() && !marker.exists() {
            return Err(StoreError::Foreign(self.folder.clone()));
        }
        File::create(&marker).map_err(cannot("create", &marker))?;
        if folder.exists() {
            fs::remove_dir_all(&folder).map_err(cannot("remove", &folder))?;
        }
        let manifest = unpack(bundle, &folder.join(FILES))?;
        write_json(&folder.join(MANIFEST), &manifest)?;
        self.folder.ancestors().take(2).try_for_each(sync_folder)
    }

    /// Checks that each file is as it was deployed.
    fn read(&self, number: u32) -> Result<Bundle, StoreError> {
        let manifest: Manifest = read_json(&self.folder_of(number).join(MANIFEST))?;
        let root = self.files_of(number);
        manifest.try_map(|path, listed| {
            let path = root.join(path);
            let contents = Contents(fs::read(&path).map_err(cannot("read", &path))?);
            let is_intact = contents.digest() == listed.contents;
            is_intact
                .then_some(contents)
                .ok_or(StoreError::Damaged(path))
        })
    }

    /// A version that is intact, with these users or else those that it was deployed with.
    pub fn open(
        &self,
        number: u32,
        users: Option<&Users>,
    ) -> Result<(Settings, Bundle), Vec<Diagnostic>> {
        let mut bundle = self.read(number)?;
        users.into_iter().for_each(|users| bundle.set_users(users));
        let file = users.map(|users| users.as_file(self.home.settings_path()));
        let (root, Bundle { main, base, .. }) = (self.files_of(number), &bundle);
        let settings = Settings::load_version(&root, main, base, &self.home, file.transpose()?)?;
        Ok((settings, bundle))
    }

    /// Control must not wait for users that are broken, or that do not fit the version, so others
    /// stand in for those. `users` takes any edit of the gateway's file that does fit.
    pub fn open_to_run<T>(
        &self,
        number: u32,
        users: &mut Users,
        build: fn(Settings) -> Result<T, Vec<Diagnostic>>,
    ) -> Result<Opened<T>, Vec<Diagnostic>> {
        let open = |users: Option<&Users>, users_passed_over| {
            let (settings, files) = self.open(number, users)?;
            Ok::<_, Vec<Diagnostic>>(Opened {
                site: build(settings)?,
                files,
                users_passed_over,
            })
        };
        let edited = users.clone().with_edits(self.home.settings_path());
        let problems = match edited.and_then(|it| Ok((open(Some(&it), None)?, it))) {
            Ok((opened, edited)) => {
                *users = edited;
                return Ok(opened);
            }
            Err(problems) => problems,
        };
        let why = problems.iter().find(|it| it.severity() == Severity::Error);
        let why = why.map(Diagnostic::one_line).unwrap_or_default();
        let nobody = users.with_text("");
        let stand_ins = [
            (Some(&*users), "the earlier ones are in force"),
            (Some(&nobody), "none of them can log in"),
            (None, "this version has those that it was deployed with"),
        ];
        let opened = stand_ins.into_iter().find_map(|(users, outcome)| {
            let story = format!("The gateway's users cannot be used, so {outcome}: {why}");
            open(users, Some(story)).ok()
        });
        opened.ok_or(problems)
    }

    /// The settings of a bundle that is not to be kept, from a copy of it in `root`.
    pub fn try_out(&self, bundle: &Bundle, root: &Path) -> Result<Settings, Vec<Diagnostic>> {
        unpack(bundle, root)?;
        Settings::load_version(root, &bundle.main, &bundle.base, &self.home, None)
    }

    /// Holds the retained state that a version had when it was last left.
    pub fn state_file(&self, number: u32) -> PathBuf {
        self.folder_of(number).join("state.db")
    }

    pub fn files_of(&self, number: u32) -> PathBuf {
        self.folder_of(number).join(FILES)
    }

    /// Shows that the folder is furrow's, and keeps a site whose sources are its whole folder from
    /// taking every version for more of them.
    fn marker(&self) -> PathBuf {
        self.folder.join(st::NOT_SOURCES)
    }

    fn folder_of(&self, number: u32) -> PathBuf {
        self.folder.join(number.to_string())
    }
}

/// All is on the disk when it returns.
fn unpack(bundle: &Bundle, root: &Path) -> Result<Manifest, StoreError> {
    if !bundle.is_sound() {
        return Err(StoreError::Unsound);
    }
    let manifest = bundle.try_map(|path, file| {
        let path = root.join(path);
        path.parent().map(make_folder).transpose()?;
        // A secret that only its owner could read stays so.
        let mode = file.mode & 0o750 | 0o600;
        let created = File::options()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(&path);
        let written = created.and_then(|mut it| it.write_all(&file.contents.0).and(it.sync_all()));
        written.map_err(cannot("write", &path))?;
        Ok::<_, StoreError>(file.contents.digest())
    })?;
    let folders = bundle
        .files
        .keys()
        .flat_map(|path| path.ancestors().skip(1));
    for folder in std::collections::BTreeSet::from_iter(folders) {
        sync_folder(&root.join(folder))?;
    }
    Ok(manifest)
}

fn make_folder(folder: &Path) -> Result<(), StoreError> {
    let made = DirBuilder::new().recursive(true).mode(0o750).create(folder);
    made.map_err(cannot("create", folder))
}

fn sync_folder(folder: &Path) -> Result<(), StoreError> {
    let synced = File::open(Path::new(".").join(folder)).and_then(|it| it.sync_all());
    synced.map_err(cannot("sync", folder))
}

fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, StoreError> {
    let bytes = fs::read(path).map_err(cannot("read", path))?;
    let parsed = serde_json::from_slice::<Sealed>(&bytes).ok();
    let intact = parsed.filter(|Sealed { checksum, body }| *checksum == checksum_of(body));
    let value = intact.and_then(|sealed| serde_json::from_value(sealed.body).ok());
    value.ok_or_else(|| StoreError::Damaged(path.into()))
}

fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), StoreError> {
    let write = || {
        let body = serde_json::to_value(value)?;
        let checksum = checksum_of(&body);
        durable::replace(
            path,
            &serde_json::to_vec_pretty(&Sealed { checksum, body })?,
        )
    };
    write().map_err(cannot("write", path))
}

/// One flipped bit could leave good JSON that names another version.
#[derive(serde::Serialize, serde::Deserialize)]
struct Sealed {
    checksum: u32,
    body: serde_json::Value,
}

fn checksum_of(body: &serde_json::Value) -> u32 {
    crc32fast::hash(body.to_string().as_bytes())
}
