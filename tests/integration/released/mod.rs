//! The two promises, held against what each release wrote and answered. See README.md.

mod alarms;
mod answers;
mod deployed;
mod gateway;
mod nodes;
mod pin;
mod stored;

use std::path::{Path, PathBuf};

/// The folder of each release that is pinned whole.
fn releases() -> Vec<PathBuf> {
    let entries = folder().read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let releases: Vec<_> = paths.filter(|path| path.join("site").is_dir()).collect();
    assert!(!releases.is_empty());
    releases
}

/// Those that could deploy, back up and keep history, which the first could not.
fn later_releases() -> Vec<PathBuf> {
    let mut releases = releases();
    releases.retain(|release| !release.ends_with("0.1.0"));
    assert!(!releases.is_empty());
    releases
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/integration/released")
}

#[track_caller]
fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// Leaves out sockets.
fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let (kind, to) = (entry.file_type().unwrap(), to.join(entry.file_name()));
        if kind.is_dir() {
            copy_folder(&entry.path(), &to);
        } else if kind.is_file() {
            std::fs::copy(entry.path(), to).unwrap();
        }
    }
}
