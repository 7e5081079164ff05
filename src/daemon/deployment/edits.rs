//! What becomes of edits to the site's own files, once it runs a deployed version.

use std::path::Path;

use super::boot::first_error;
use crate::daemon::Site;
use crate::daemon::reload::Refused;
use crate::deploy::{Bundle, Fingerprint, Ledger};
use crate::diagnostic::{Diagnostic, File};
use crate::settings::{Settings, users};

type Loaded = Result<(Settings, Bundle), Vec<Diagnostic>>;

#[derive(Debug, thiserror::Error)]
pub enum NotReloadable {
    #[error("a version is on trial; `furrow confirm` or `furrow rollback` ends that")]
    OnTrial,
    #[error(
        "the site runs a deployed version, whose changes to {stale} are not in {folder}, so a reload \
         would undo them. Make the edit where the version came from and deploy that; or \
         `furrow deploy {folder}` switches to these files as they are"
    )]
    WouldUndo { stale: String, folder: String },
}

/// The users are heeded apart, so nothing that is wrong with them counts here.
pub fn load(path: &Path) -> Loaded {
    let settings = Settings::load(path).or_else(|problems| {
        let nobody = File::new(users::FILE, String::new());
        Settings::load_with_users(path, nobody).map_err(|_| problems)
    })?;
    let files = Bundle::gather(&settings);
    Ok((settings, files))
}

/// Empty for settings that cannot be read.
pub fn fingerprint(loaded: &Loaded) -> Fingerprint {
    let files = loaded.as_ref().map(|(_, files)| files.fingerprint());
    files.unwrap_or_default()
}

/// Apart from the users, and from files that only they had named.
fn differences(loaded: &Loaded, other: &Fingerprint) -> Vec<String> {
    let on_disk = fingerprint(loaded);
    let mut names = on_disk.differences(other);
    if let Ok((_, files)) = loaded
        && names.contains(&users::FILE)
    {
        let is_unnamed =
            |name: &str| on_disk.digest_of(name).is_none() && files.origin().join(name).exists();
        names.retain(|name| *name != users::FILE && !is_unnamed(name));
    }
    names.into_iter().map(String::from).collect()
}

fn are_edited(loaded: &Loaded, ledger: &Ledger, running: &Bundle) -> bool {
    !differences(loaded, &ledger.on_disk).is_empty()
        && !differences(loaded, &running.fingerprint()).is_empty()
}

/// The files that a reload is to take, or `None` if nobody has edited them since the last deploy.
pub fn to_reload(
    path: &Path,
    ledger: &Ledger,
    running: &Bundle,
) -> Result<Option<Bundle>, Refused> {
    let loaded = load(path);
    if !are_edited(&loaded, ledger, running) {
        return Ok(None);
    }
    let on_disk = fingerprint(&loaded);
    let edited = on_disk.differences(&ledger.on_disk);
    let mut stale = differences(&loaded, &running.fingerprint());
    stale.retain(|name| !edited.contains(&name.as_str()));
    let (_, files) = loaded?;
    if !stale.is_empty() {
        let (stale, folder) = (stale.join(", "), files.origin().display().to_string());
        return Err(Refused::by(NotReloadable::WouldUndo { stale, folder }));
    }
    Ok(Some(files))
}

/// What a start has to say of edits that it does not run.
pub fn passed_over(site: &Site, ledger: &Ledger, running: &Bundle) -> Option<String> {
    let path = &site.settings.path;
    let loaded = load(path);
    if !are_edited(&loaded, ledger, running) {
        return None;
    }
    let (path, version) = (path.display(), &site.catalog.version);
    Some(
        match loaded.and_then(|(settings, _)| Site::build(settings)) {
            Ok(_) => format!(
                "The site at {path} has been edited but not reloaded or deployed, so furrow has started its last deployed version, {version}."
            ),
            Err(problems) => format!(
                "The site at {path} does not compile, so furrow has started its last good version, {version}: {}",
                first_error(&problems)
                    .map(Diagnostic::one_line)
                    .unwrap_or_default()
            ),
        },
    )
}
