//! `furrow backup` and `furrow restore`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::anyhow;
use tracing::warn;

use super::{Context, Failure, Outcome, failure, scenarios};
use crate::backup::{self, Allowed, CERTIFICATES, HISTORY, Member, RETAINED, VERSIONS};
use crate::control::{Client, Request};
use crate::daemon::Site;
use crate::logging::one_line;
use crate::report::Status;
use crate::settings::Origin;
use crate::{durable, retain};

#[derive(clap::Args)]
pub struct BackupArgs {
    /// Where the backup goes. An earlier backup there is replaced
    file: PathBuf,
    /// Leave out the history, which is most of the size
    #[arg(long)]
    no_history: bool,
}

#[derive(clap::Args)]
pub struct RestoreArgs {
    /// What `furrow backup` wrote
    file: PathBuf,
    /// Set aside a site that has run here
    #[arg(long)]
    replace: bool,
    /// Create the sources and secrets that the settings name outside their own folder
    #[arg(long)]
    outside: bool,
}

pub fn backup(BackupArgs { file, no_history }: &BackupArgs, context: &Context) -> Outcome {
    let site = build(context).map_err(|failure| {
        explained(
            failure,
            "no backup was written, since a spare gateway could not start this site",
        )
    })?;
    warn_of_differences(&site)?;
    if !no_history && site.settings.history.is_some() {
        super::history::ask_for_save(&site.settings);
    }
    let tests = scenarios::with_plants(durable::folder_of(&site.settings.path));
    let tests = tests.unwrap_or_else(|error| {
        warn!("only scenario.toml is taken of the scenarios: {error:#}");
        vec!["scenario.toml".into()]
    });
    let taken = block_on(backup::take(&site.settings, &tests, file, !no_history))?;

    let mut out = stdout().lock();
    let parts = [
        (RETAINED, ", retained state"),
        (CERTIFICATES, ", certificates"),
        (VERSIONS, ", deployed versions"),
        (HISTORY, ", history"),
    ];
    let is_held = |name: &str| {
        let is_it =
            |member: &Member| matches!(member, Member::State(path) if path.starts_with(name));
        taken.members.iter().any(is_it)
    };
    let held = parts.into_iter().filter(|(name, _)| is_held(name));
    let held: String = held.map(|(_, words)| words).collect();
    let size = taken.size.div_ceil(1000);
    writeln!(
        out,
        "Wrote {} ({size} kB): program, settings{held}.",
        file.display()
    )?;
    for path in &taken.outside {
        writeln!(
            out,
            "It also holds {path:?}, for which `restore` may need `--outside`."
        )?;
    }
    Ok(writeln!(
        out,
        "Keep it private: it has the site's keys and secrets."
    )?)
}

/// Of the ways in which a spare would differ from the site that is running.
fn warn_of_differences(site: &Site) -> Outcome {
    for setting in site.settings.listing().map_err(std::io::Error::from)? {
        if let Origin::Variable(name) = setting.origin {
            warn!("{name} is not in the backup, so set it on the spare gateway too");
        }
    }
    // With no daemon to answer, there is nothing to differ from.
    let status = Client::connect(&site.settings.runtime_dir())
        .and_then(|mut client| client.ask::<Status>(&Request::Status));
    if status.is_ok_and(|status| status.program_hash != site.catalog.hash) {
        warn!(
            "the backup has the program as it is on disk, which has been edited since it was loaded"
        );
    }
    Ok(())
}

pub fn restore(args: &RestoreArgs, context: &Context) -> Outcome {
    // An empty machine has no settings to find.
    let main = context
        .settings_path()
        .unwrap_or_else(|_| "furrow.toml".into());
    let allowed = Allowed {
        replace: args.replace,
        outside: args.outside,
    };
    let restored = block_on(backup::restore(&args.file, &main, allowed))?;

    let mut out = stdout().lock();
    let [host, time] =
        [&restored.manifest.host, &restored.manifest.taken_at].map(|it| one_line(it));
    writeln!(
        out,
        "Restored {} as it was on {host} at {time}.",
        main.display()
    )?;
    for folder in &restored.aside {
        writeln!(
            out,
            "What was there before is kept in {}.",
            folder.display()
        )?;
    }
    let site = build(context)
        .map_err(|failure| explained(failure, "the site is restored, but would not start here"))?;
    write!(
        out,
        "{}",
        block_on(retain::preview(&site.settings, &site.catalog))?
    )?;
    if restored.is_stopped {
        writeln!(
            out,
            "The program was stopped, and stays so until `furrow start`."
        )?;
    }
    Ok(writeln!(
        out,
        "Before you start furrow, make sure that the old gateway is off."
    )?)
}

fn build(context: &Context) -> Result<Site, Failure> {
    Ok(Site::build(context.settings()?)?)
}

fn explained(failure: Failure, consequence: &'static str) -> Failure {
    let Failure::Problems(problems) = failure else {
        return failure;
    };
    failure::show(&problems);
    anyhow!(consequence).into()
}

fn block_on<T>(
    work: impl Future<Output = Result<T, impl Into<anyhow::Error>>>,
) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(work).map_err(Into::into)
}
