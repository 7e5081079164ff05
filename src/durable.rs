//! Changes to small files that survive a power cut whole or not at all.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

/// Left free for retained state, or a quarter of a small disk.
const RESERVE: u64 = 64_000_000;

/// The bytes that files beside `file` may take before they eat into the reserve.
pub fn spare_on_disk(file: &Path) -> io::Result<u64> {
    let disk = rustix::fs::statvfs(file)?;
    let reserve = RESERVE.min(disk.f_blocks.saturating_mul(disk.f_frsize) / 4);
    Ok((disk.f_bavail.saturating_mul(disk.f_frsize)).saturating_sub(reserve))
}

/// The file is readable by its owner and group.
pub fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    replace_for_group(path, contents, None)
}

/// The same, for another group than the file would get by itself.
pub fn replace_for_group(path: &Path, contents: &[u8], group: Option<u32>) -> io::Result<()> {
    replace_as(path, contents, (None, group), 0o640)
}

/// Changes a user's own file. Its owner and permissions stay, and so does a link to it.
pub fn rewrite(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let old = path.metadata()?;
    if old.permissions().readonly() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let owners = (Some(old.uid()), Some(old.gid()));
    replace_as(&path, contents, owners, old.mode())
}

fn replace_as(
    path: &Path,
    contents: &[u8],
    (user, group): (Option<u32>, Option<u32>),
    mode: u32,
) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(folder_of(path))?;
    if user.or(group).is_some() {
        std::os::unix::fs::fchown(file.as_file(), user, group)?;
    }
    file.as_file().lock()?;
    file.as_file()
        .set_permissions(Permissions::from_mode(mode))?;
    file.write_all(contents)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    File::open(folder_of(path))?.sync_all()
}

/// Spares the flash if the file is as it should be.
pub fn update(path: &Path, contents: &[u8]) -> io::Result<()> {
    if std::fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    replace(path, contents)
}

/// A file that is not there is no error.
pub fn remove(path: &Path) -> io::Result<()> {
    if !path.try_exists()? {
        return Ok(());
    }
    std::fs::remove_file(path)?;
    File::open(folder_of(path))?.sync_all()
}

/// Whether `replace` may have made a file of this name, and been killed before it could rename it.
pub fn is_draft(name: &str) -> bool {
    let random = name.strip_prefix(".tmp").unwrap_or_default();
    random.len() == 6 && random.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Removes this user's files and folders of such names, but for those that a live process has locked.
pub fn sweep(folder: &Path, is_litter: impl Fn(&str) -> bool) -> io::Result<()> {
    let user = rustix::process::geteuid().as_raw();
    // A folder that is not there holds no litter, and nor does a name that has gone meanwhile.
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let is_named = entry.file_name().to_str().is_some_and(&is_litter);
        let Some(found) = is_named.then(|| entry.metadata().ok()).flatten() else {
            continue;
        };
        if found.uid() != user || !(found.is_file() || found.is_dir()) {
            continue;
        }
        let path = entry.path();
        let removed = File::open(&path).and_then(|file| match file.try_lock() {
            Err(_) => Ok(()),
            Ok(()) if found.is_dir() => std::fs::remove_dir_all(&path),
            Ok(()) => std::fs::remove_file(&path),
        });
        removed.or_else(|error| {
            (error.kind() == io::ErrorKind::NotFound)
                .then_some(())
                .ok_or(error)
        })?;
    }
    Ok(())
}

/// Puts on the disk that a file has come or gone.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(folder_of(path))?.sync_all()
}

pub fn folder_of(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}
