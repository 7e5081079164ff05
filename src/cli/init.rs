//! `furrow init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::Outcome;
use crate::demo;

/// Each path within a site's folder, with its text.
type Files = Vec<(&'static str, &'static str)>;

/// All that is in `templates/`, by its path from there.
const TEMPLATES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/templates.rs"));

#[derive(clap::Args)]
pub struct Args {
    /// The site's folder, which is created if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The kind of site [default: the demo's four beds]
    #[arg(long, value_name = "KIND")]
    template: Option<Template>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Template {
    /// Twelve zones on one pump, with fertigation and frost protection
    Irrigation,
    /// Staged heating and fans, a roof vent, and watering by sunlight
    Greenhouse,
    /// Duty and standby pumps that hold a pressure, with meters
    PumpStation,
}

impl Template {
    fn files(self) -> Files {
        let folder = match self {
            Self::Irrigation => "irrigation/",
            Self::Greenhouse => "greenhouse/",
            Self::PumpStation => "pump-station/",
        };
        let own = |&(path, text): &(&'static str, _)| Some((path.strip_prefix(folder)?, text));
        TEMPLATES.iter().filter_map(own).collect()
    }
}

pub fn run(Args { folder, template }: &Args) -> Outcome {
    let files = template.map_or_else(|| demo::site::FILES.to_vec(), Template::files);
    write_site(folder, &files)?;
    let mut out = io::stdout().lock();
    writeln!(out, "Wrote a starter site in {}:", folder.display())?;
    for (name, _) in &files {
        writeln!(out, "  {name}")?;
    }
    let scenario = files.iter().find(|(name, _)| name.starts_with("scenario"));
    let test =
        scenario.map(|(name, _)| (format!("furrow sim --scenario {name}"), "test the program"));
    let rest = [
        ("furrow check", "after you put your devices in furrow.toml"),
        ("furrow run", "run the site"),
    ];
    let steps: Vec<_> = test
        .into_iter()
        .chain(rest.map(|(command, why)| (command.into(), why)))
        .collect();
    let width = steps
        .iter()
        .map(|(command, _)| command.len())
        .max()
        .unwrap_or(0);
    writeln!(out, "\nNext, in that folder:")?;
    for (command, why) in steps {
        writeln!(out, "  {command:width$}   {why}")?;
    }
    Ok(())
}

/// Writes all of it or none of it.
fn write_site(folder: &Path, files: &Files) -> anyhow::Result<()> {
    let paths = files.iter().map(|(name, _)| folder.join(name));
    let taken = paths.filter(|path| path.symlink_metadata().is_ok());
    let taken: Vec<_> = taken.map(|path| path.display().to_string()).collect();
    if !taken.is_empty() {
        bail!(
            "nothing was written, because init overwrites nothing and these exist: {}",
            taken.join(", ")
        );
    }
    for (name, _) in files {
        let inner = folder.join(name);
        let inner = inner.parent().unwrap_or(folder);
        fs::create_dir_all(inner).with_context(|| format!("cannot create {}", inner.display()))?;
    }

    let mut created = Vec::new();
    for (name, text) in files {
        let path = folder.join(name);
        let file = File::create_new(&path).inspect(|_| created.push(path.clone()));
        if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
            let left = match created.iter().try_for_each(fs::remove_file) {
                Ok(()) => String::new(),
                Err(error) => format!("; what was written could not be removed: {error}"),
            };
            bail!("cannot write {}: {error}{left}", path.display());
        }
    }
    Ok(())
}
