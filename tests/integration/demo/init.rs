use std::fs;
use std::path::{Path, PathBuf};

use crate::support::Site;

/// The settings, scenarios and sources in a site, with their texts.
fn files(folder: &Path) -> Vec<(PathBuf, String)> {
    let folders = [folder.to_owned(), folder.join("program")];
    let entries = folders
        .iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path()).filter(|path| {
        path.extension()
            .is_some_and(|kind| kind == "st" || kind == "toml")
    });
    let read = |path: PathBuf| {
        (
            path.strip_prefix(folder).unwrap().to_owned(),
            fs::read_to_string(&path).unwrap(),
        )
    };
    let mut files: Vec<_> = paths.map(read).collect();
    files.sort();
    files
}

#[test]
fn the_starter_is_the_site_in_config_and_passes_check_and_its_scenario() {
    let site = Site::empty();
    site.ok(&["init", "north/field"]).says(&["program/main.st"]);
    let config = Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    assert_eq!(files(&site.path().join("north/field")), files(&config));

    let settings = "north/field/furrow.toml";
    site.ok(&["-c", settings, "check"])
        .says(&["no errors, no warnings"]);
    site.ok(&[
        "-c",
        settings,
        "sim",
        "--scenario",
        "north/field/scenario.toml",
    ])
    .says(&[" 0 missed\n"]);
}

#[test]
fn nothing_is_overwritten_and_nothing_is_half_written() {
    let site = Site::empty();
    site.write("program/walk.st", "mine");
    site.write("notes.toml", "mine too");
    let before = files(site.path());
    site.run(&["init", "."])
        .exits(1)
        .says(&["walk.st", "nothing was written"]);
    site.run(&["init", "notes.toml"])
        .exits(1)
        .says(&["cannot create notes.toml"]);
    assert_eq!(files(site.path()), before);

    fs::remove_file(site.path().join("program/walk.st")).unwrap();
    std::os::unix::fs::symlink("elsewhere", site.path().join("furrow.toml")).unwrap();
    site.run(&["init", "."]).exits(1).says(&["furrow.toml"]);
    assert!(!site.path().join("elsewhere").exists());
}
