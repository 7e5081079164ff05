//! Where the control socket is, and who may use it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::{getegid, geteuid};
use sha2::{Digest, Sha256};

const FILE_NAME: &str = "control.sock";
const OWNER_AND_GROUP: u32 = 0o660;
const BACKLOG: i32 = 128;

pub fn path(folder: &Path) -> PathBuf {
    folder.join(FILE_NAME)
}

/// Replaces any socket that a dead daemon left, so the caller must hold the site's lock.
pub fn listen(folder: &Path) -> io::Result<UnixListener> {
    match fs::remove_file(path(folder)) {
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let socket = rustix::net::socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        SocketFlags::CLOEXEC,
        None,
    )?;
    with_short_path(folder, |path| {
        Ok(rustix::net::bind(&socket, &SocketAddrUnix::new(path)?)?)
    })?;
    // Nobody can connect before `listen`, so the umask's wider rights are never of use.
    fs::set_permissions(path(folder), Permissions::from_mode(OWNER_AND_GROUP))?;
    rustix::net::listen(&socket, BACKLOG)?;
    Ok(socket.into())
}

/// For a folder that cannot be written. Such a socket has no rights of its own: see `admits`.
pub fn listen_without_file(folder: &Path) -> io::Result<UnixListener> {
    UnixListener::bind_addr(&abstract_address(folder)?)
}

/// Whether a peer is root, or has this process's user or group.
pub fn admits(user: u32, group: u32) -> bool {
    user == 0 || user == geteuid().as_raw() || group == getegid().as_raw()
}

pub fn connect(folder: &Path) -> io::Result<UnixStream> {
    let by_file = with_short_path(folder, |path| UnixStream::connect(path));
    by_file.or_else(|error| connect_without_file(folder).map_err(|_| error))
}

fn connect_without_file(folder: &Path) -> io::Result<UnixStream> {
    let stream = UnixStream::connect_addr(&abstract_address(folder)?)?;
    // Anyone can take an abstract name, and could then claim to have stopped the pumps.
    let daemon = rustix::net::sockopt::socket_peercred(&stream)?;
    let (user, group) = (daemon.uid.as_raw(), daemon.gid.as_raw());
    if admits(user, group) || user == fs::metadata(folder)?.uid() {
        Ok(stream)
    } else {
        Err(ErrorKind::PermissionDenied.into())
    }
}

fn abstract_address(folder: &Path) -> io::Result<SocketAddr> {
    let folder = fs::canonicalize(folder).or_else(|_| std::path::absolute(folder))?;
    SocketAddr::from_abstract_name(format!(
        "furrow-{:x}",
        Sha256::digest(folder.as_os_str().as_bytes())
    ))
}

/// A socket's address holds 108 bytes, so a deeper folder is reached through a descriptor.
fn with_short_path<T>(folder: &Path, act: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let direct = path(folder);
    if SocketAddr::from_pathname(&direct).is_ok() {
        return act(&direct);
    }
    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let opened: OwnedFd = rustix::fs::open(folder, flags, Mode::empty())?;
    act(&path(Path::new(&format!(
        "/proc/self/fd/{}",
        opened.as_raw_fd()
    ))))
}
