//! Finds a site's scenarios, which `deploy` runs and `backup` takes along.

use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::deploy::normalised;
use crate::sim::Scenario;
use crate::{st, text};

const DEEPEST: u32 = 3;

pub fn find(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    search(folder, DEEPEST, &mut found)?;
    found.sort();
    Ok(found)
}

/// The scenarios with the sources of their plants, by their paths from the folder. Any that lie
/// outside it are left out, as a restore would have to ask before it made them.
pub fn with_plants(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let (folder, mut files) = (normalised(folder), Vec::new());
    for scenario in find(&folder)? {
        let plant = text::read(&scenario).map(|file| Scenario::plant(&scenario, &file));
        files.extend(st::source_files(&plant.unwrap_or_default()));
        files.push(scenario);
    }
    let within = |path: &PathBuf| Some(normalised(path).strip_prefix(&folder).ok()?.into());
    Ok(files.iter().filter_map(within).collect())
}

/// One that is cut short or mistyped must fail the deploy, so the name counts as well as the text.
fn search(folder: &Path, depth: u32, found: &mut Vec<PathBuf>) -> anyhow::Result<()> {
    let context = |path: &Path| format!("cannot look for scenarios in {}", path.display());
    let is_named = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_ascii_lowercase();
        name.to_string_lossy().contains("scenario")
    };
    for entry in folder.read_dir().with_context(|| context(folder))? {
        let path = entry.with_context(|| context(folder))?.path();
        let is_hidden =
            (path.file_name()).is_some_and(|it| it.as_encoded_bytes().starts_with(b"."));
        // A state folder holds settings of its own, and may be closed to this user.
        let is_state = path.join("last-run.toml").try_exists().unwrap_or(true);
        if is_hidden || path.is_dir() && (is_state || path.join(st::NOT_SOURCES).exists()) {
            continue;
        } else if path.is_dir() && depth > 0 {
            search(&path, depth - 1, found)?;
        } else if path.is_file() && path.extension() == Some("toml".as_ref()) {
            let is_step = |line: &str| {
                let line = line.replace([' ', '\t'], "");
                line.starts_with("[[step]]") || line.starts_with("step=[")
            };
            let has_steps = text::read(&path).is_ok_and(|it| it.text.lines().any(is_step));
            if has_steps || is_named(&path) || depth < DEEPEST && is_named(folder) {
                found.push(path);
            }
        }
    }
    Ok(())
}
