//! `furrow init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::Outcome;
use crate::demo::site::{FILES, PROGRAM_FOLDER};

#[derive(clap::Args)]
pub struct Args {
    /// The site's folder, which is created if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: &Args) -> Outcome {
    write_site(folder)?;
    let mut out = io::stdout().lock();
    writeln!(out, "Wrote a starter site in {}:", folder.display())?;
    for (name, _) in FILES {
        writeln!(out, "  {name}")?;
    }
    writeln!(out, "\nNext, in that folder:")?;
    writeln!(
        out,
        "  furrow sim --scenario scenario.toml   test the program"
    )?;
    writeln!(
        out,
        "  furrow check                          after you put your devices in furrow.toml"
    )?;
    writeln!(out, "  furrow run                            run the site")?;
    Ok(())
}

/// Writes all of it or none of it.
fn write_site(folder: &Path) -> anyhow::Result<()> {
    let paths = FILES.iter().map(|(name, _)| folder.join(name));
    let taken = paths.filter(|path| path.symlink_metadata().is_ok());
    let taken: Vec<_> = taken.map(|path| path.display().to_string()).collect();
    if !taken.is_empty() {
        bail!(
            "nothing was written, because init overwrites nothing and these exist: {}",
            taken.join(", ")
        );
    }
    let program = folder.join(PROGRAM_FOLDER);
    fs::create_dir_all(&program).with_context(|| format!("cannot create {}", program.display()))?;

    let mut created = Vec::new();
    for (name, text) in FILES {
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
