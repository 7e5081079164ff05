//! `furrow fmt`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow};

use super::{Context, Failure, Outcome};
use crate::deploy::unified_diff;
use crate::diagnostic::{harmless, has_errors};
use crate::st::Texts;
use crate::st::format::{NotFormatted, format, saved_like};
use crate::{durable, text};

#[derive(clap::Args)]
pub struct Args {
    /// Files or folders to lay out, in place of those in the settings
    #[arg(value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// Write nothing: show what would change, and exit with 1 if anything would
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args, context: &Context) -> Outcome {
    let texts = match args.sources.is_empty() {
        true => Texts::read(&context.settings_on_disk()?.sources()),
        false => Texts::read(&args.sources),
    };
    let mut has_failed = has_errors(texts.problems());
    super::failure::show(texts.problems());
    let mut out = std::io::stdout().lock();
    for path in &texts.paths {
        // A file that cannot be read or decoded is among the problems.
        let Some(bytes) = texts.bytes.get(path) else {
            continue;
        };
        match lay_out(args, path, bytes) {
            Ok(Done::Nothing) => {}
            Ok(Done::Said(line)) => writeln!(out, "{}", harmless(&line))?,
            Ok(Done::Differs(difference)) => {
                has_failed = true;
                write!(out, "{}", harmless(&difference))?;
            }
            Err(failure) => {
                has_failed = true;
                failure.show();
            }
        }
    }
    match has_failed {
        true => Err(Failure::Exit(1)),
        false => Ok(()),
    }
}

enum Done {
    Nothing,
    Said(String),
    Differs(String),
}

fn lay_out(args: &Args, path: &Path, bytes: &[u8]) -> Result<Done, Failure> {
    let name = path.display().to_string();
    let Ok(file) = text::decode(&name, bytes) else {
        return Ok(Done::Nothing);
    };
    let formatted = match format(&file) {
        Ok(formatted) if formatted == file.text => return Ok(Done::Nothing),
        Ok(formatted) => formatted,
        Err(NotFormatted::Problems(problems)) => return Err(problems.into()),
        Err(NotFormatted::Import) if args.sources.iter().any(|given| given == path) => {
            return Ok(Done::Said(format!("Left {name} to the tool that wrote it")));
        }
        Err(NotFormatted::Import) => return Ok(Done::Nothing),
    };
    let saved = saved_like(bytes, &file, &formatted)?;
    if args.check {
        let difference = unified_diff(&file.text, &formatted);
        return Ok(Done::Differs(format!(
            "--- {name}\n+++ {name}\n{difference}"
        )));
    }
    if text::read_bytes(path, text::DEFAULT_LIMIT)? != bytes {
        return Err(anyhow!("{name} has been changed meanwhile, and is left as it is").into());
    }
    durable::rewrite(path, &saved).with_context(|| format!("cannot write {name}"))?;
    Ok(Done::Said(format!("Formatted {name}")))
}
