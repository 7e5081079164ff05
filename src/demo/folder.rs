//! The demo's own folder: a copy of the site, for the daemon and the control commands, and its state.

use std::fs::{self, File, TryLockError};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use toml::{Table, Value};

use super::site::{FILES, PROGRAM_FOLDER, SETTINGS};
use super::{listen_near, loopback};
use crate::access::hash_password;
use crate::durable;
use crate::settings::{RecordFiles, Settings};

const OPC_UA_PORT: u16 = 4840;
const HTTP_PORT: u16 = 8080;
/// Marks a folder as the demo's, and so as fit to be written over.
const HEADER: &str = "# Written afresh, with the program, each time `furrow demo` starts.\n";

pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Creates and locks the folder. One that holds a real site or its state is refused.
    pub fn claim(chosen: Option<PathBuf>) -> Result<Self> {
        let path = std::path::absolute(chosen.map_or_else(usual_path, Ok)?)?;
        let unusable = || {
            format!(
                "cannot use {} for the demo; choose another folder with --state-dir",
                path.display()
            )
        };
        let lock = fs::create_dir_all(&path)
            .and_then(|()| File::open(&path))
            .with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "another furrow is already running on {}; stop it, or choose another folder with --state-dir",
                path.display()
            ),
            Err(TryLockError::Error(error)) => return Err(error).with_context(unusable),
        }
        let is_ours =
            fs::read(path.join(SETTINGS)).is_ok_and(|text| text.starts_with(HEADER.as_bytes()));
        let names = FILES
            .iter()
            .map(|(name, _)| *name)
            .chain([PROGRAM_FOLDER, "state"]);
        if let Some(theirs) = names
            .map(|name| path.join(name))
            .find(|file| !is_ours && file.exists())
        {
            bail!(
                "{} is not the demo's own; choose another folder with --state-dir",
                theirs.display()
            );
        }
        Ok(Self { path, _lock: lock })
    }

    /// Returns the path of the settings.
    pub fn write_site(&self, field: SocketAddr, password: &str) -> Result<PathBuf> {
        for &(name, text) in FILES {
            let text = if name == SETTINGS {
                &demo_settings(text, field, password)?
            } else {
                text
            };
            let path = self.path.join(name);
            write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(self.path.join(SETTINGS))
    }

    /// The devices of an earlier demo ended with it, and its port may be somebody else's by now.
    pub fn forget_earlier_devices(settings: &Settings) -> Result<()> {
        let forgotten = RecordFiles::open(settings).0.keep_only([]);
        forgotten.with_context(|| format!("cannot tidy {}", settings.state_dir().display()))
    }
}

fn write(path: &Path, text: &str) -> std::io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    path.parent().map(fs::create_dir_all).transpose()?;
    durable::replace(path, text.as_bytes())
}

fn usual_path() -> Result<PathBuf> {
    let named = std::env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let base = named.or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    let base = base
        .context("there is no home folder for the demo's state; name a folder with --state-dir")?;
    Ok(base.join("furrow/demo"))
}

/// The site's settings, pointed at the simulated devices and open for anyone on this machine to read.
fn demo_settings(built_in: &str, field: SocketAddr, password: &str) -> Result<String> {
    let free = |port| anyhow::Ok(listen_near(loopback(port))?.local_addr()?.to_string());
    let (opcua, http) = (free(OPC_UA_PORT)?, free(HTTP_PORT)?);
    let growers = hash_password(password)?;
    let engineers = growers.clone();
    let changes = toml::toml! {
        [plc]
        clock = "rtc"
        [opcua]
        listen = opcua
        security = ["none", "encrypt"]
        anonymous = "read"
        [http]
        listen = http
        [[users]]
        name = "grower"
        role = "operate"
        password_hash = growers
        [[users]]
        name = "engineer"
        role = "admin"
        password_hash = engineers
    };
    let panel: Table = include_str!("panel.toml").parse()?;
    let mut settings: Table = built_in.parse()?;
    for (name, changed) in changes.into_iter().chain(panel) {
        match (settings.get_mut(&name), changed) {
            (Some(Value::Table(table)), Value::Table(changed)) => table.extend(changed),
            (_, changed) => drop(settings.insert(name, changed)),
        }
    }
    let devices = settings.get_mut("devices").and_then(Value::as_array_mut);
    for device in devices.into_iter().flatten() {
        device["tcp"] = field.to_string().into();
    }
    Ok(format!(
        "{HEADER}# `furrow init DIR` gives you a site to keep.\n\n{settings}"
    ))
}
