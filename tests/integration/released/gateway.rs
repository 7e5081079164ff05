//! A release's site with its devices, run by this build or by the release itself.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::{copy_folder, read};
use crate::support::device::{Table, Transport};
use crate::support::{Daemon, Device, Ran, furrow};

/// Where the site stood when it was pinned.
pub const PINNED_AT: &str = "/srv/site";

pub struct Gateway {
    pub release: PathBuf,
    pub folder: PathBuf,
    pub board: Device,
    meter: Device,
    /// `None` for this build.
    binary: Option<PathBuf>,
    _temporary: Option<TempDir>,
}

impl Gateway {
    /// This build, with no state.
    pub fn upgraded(release: &Path) -> Self {
        let temporary = TempDir::new().unwrap();
        let folder = temporary.path().canonicalize().unwrap();
        Self::new(release, folder, None, Some(temporary))
    }

    pub fn released(release: &Path, binary: PathBuf) -> Self {
        Self::new(release, PINNED_AT.into(), Some(binary), None)
    }

    fn new(
        release: &Path,
        folder: PathBuf,
        binary: Option<PathBuf>,
        temporary: Option<TempDir>,
    ) -> Self {
        copy_folder(&release.join("site"), &folder);
        let gateway = Self {
            release: release.into(),
            folder,
            board: Device::start(),
            meter: Device::on(Transport::RtuOverTcp),
            binary,
            _temporary: temporary,
        };
        gateway.board.set(Table::Input, 0, &[0, 0x4120]);
        gateway.edit("furrow.toml", |text| gateway.moved_here(text));
        gateway
    }

    /// From now on the site is the one in this folder of its own.
    pub fn within(mut self, name: &str) -> Self {
        self.folder.push(name);
        std::fs::create_dir_all(&self.folder).unwrap();
        self
    }

    /// With one of the state folders that the release left.
    pub fn with_state(self, name: &str) -> Self {
        let state = self.folder.join("state");
        copy_folder(&self.release.join(name), &state);
        let files = state.read_dir().unwrap().map(Result::unwrap);
        let names: Vec<_> = files.map(|file| file.file_name()).collect();
        for name in names.iter().map(|name| name.to_str().unwrap()) {
            if name.ends_with(".toml") {
                let text = self.moved_here(&read(state.join(name)));
                std::fs::remove_file(state.join(name)).unwrap();
                // The release names such a record by its checksum.
                let name = match name.starts_with("owed-") {
                    true => format!("owed-{:08x}.toml", crc32fast::hash(text.as_bytes())),
                    false => name.into(),
                };
                std::fs::write(state.join(name), text).unwrap();
            }
        }
        self
    }

    /// Settings, with this folder and these devices' ports.
    fn moved_here(&self, settings: &str) -> String {
        let moved = |line: &str| match line.split_once(" = ") {
            Some(("tcp", _)) => self.board.setting(),
            Some(("rtu_over_tcp", _)) => self.meter.setting(),
            _ => line.replace(PINNED_AT, self.folder.to_str().unwrap()),
        };
        settings.lines().map(|line| moved(line) + "\n").collect()
    }

    pub fn edit(&self, name: &str, change: impl FnOnce(&str) -> String) {
        let path = self.folder.join(name);
        std::fs::write(&path, change(&read(&path))).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.binary.as_ref().map_or_else(furrow, Command::new);
        command.current_dir(&self.folder).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        Ran::from(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn ok(&self, arguments: &[&str]) -> Ran {
        self.run(arguments).exits(0)
    }

    #[track_caller]
    pub fn start(&self) -> Daemon {
        let daemon = Daemon::spawn(&mut self.command(&["run"]));
        daemon.wait_until_ready();
        daemon
    }

    #[track_caller]
    pub fn status(&self) -> Value {
        self.ok(&["status", "--json"]).json()
    }

    /// What the site's `values.txt` sets, each path with its literal.
    pub fn set_points(&self) -> Vec<(String, String)> {
        let text = read(self.folder.join("values.txt"));
        let pairs = text.lines().map(|line| line.split_once(' ').unwrap());
        pairs.map(|(a, b)| (a.into(), b.into())).collect()
    }

    /// The running values that come from retained state.
    #[track_caller]
    pub fn kept_values(&self) -> Value {
        let set = self.set_points();
        let mut arguments = vec!["watch", "--once", "--json"];
        arguments.extend(["Main.litres", "Main.pointedAt", "Main.beds[*].starts.CV"]);
        let paths = set.iter().map(|(path, _)| path.as_str());
        arguments.extend(paths.filter(|path| *path != "Main.aim"));
        self.ok(&arguments).json()
    }
}
