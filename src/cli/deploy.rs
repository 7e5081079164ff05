//! `furrow diff`, `deploy`, `confirm`, `rollback` and `versions`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context as _, anyhow};
use serde::Serialize;
use serde_json::json;
use tracing::warn;

use super::control::{connect, print_answer, table};
use super::{Context, Failure, Outcome, failure, replay, scenarios, sim};
use crate::control::{Client, Request};
use crate::daemon::Site;
use crate::deploy::{
    Bundle, DeployOrder, DiffOrder, Difference, Fitted, Ledger, Moment, RollbackOrder, Standing,
    Versions,
};
use crate::settings::{Period, Settings};

const SETTINGS_NAME: &str = "furrow.toml";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show what a reload would change: code, settings, mappings, state and outputs
    Diff {
        /// Compare with this site instead, as `deploy` would switch to it
        #[arg(value_name = "DIR")]
        site: Option<PathBuf>,
        #[command(flatten)]
        reinit: Reinit,
        #[arg(long)]
        json: bool,
    },
    /// Check a site and its scenarios, switch to it live, and go back if it fails its trial
    Deploy(DeployArgs),
    /// End a trial, and keep its version
    Confirm,
    /// Go back to the last good version
    Rollback {
        /// Which state it gets [default: `then` during a trial, and `now` after one]
        #[arg(long)]
        state: Option<Moment>,
    },
    /// List the versions that have been deployed
    Versions {
        #[arg(long)]
        json: bool,
    },
}

#[derive(clap::Args)]
pub struct Reinit {
    /// Give these variables their initial values again; give it once for each pattern
    #[arg(long = "reinit", value_name = "PATTERN")]
    pub patterns: Vec<String>,
}

#[derive(clap::Args)]
pub struct DeployArgs {
    /// The folder that holds the new site's furrow.toml, or that file
    #[arg(value_name = "DIR")]
    site: PathBuf,
    /// For how long a fault brings back the last good version; 0s for no trial
    #[arg(long, value_name = "TIME", default_value = "10m")]
    trial: Period,
    /// Go back also unless `furrow confirm` comes within the trial
    #[arg(long)]
    confirm: bool,
    /// Return when the trial is over, with exit status 1 if the version has not passed
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    reinit: Reinit,
}

impl Command {
    pub fn run(self, context: &Context) -> Outcome {
        let home = context.settings_path()?;
        match self {
            Self::Diff { site, reinit, json } => {
                let mut client = connect(&home)?;
                let site = site.map(|site| load(&site, &home)).transpose()?;
                let files = site.map(|site| Bundle::gather(&site.settings));
                let difference = ask_difference(&mut client, files, reinit.patterns)?;
                match json {
                    true => Ok(writeln!(stdout(), "{:#}", details(&difference)?)?),
                    false => print_answer(&difference.to_string()),
                }
            }
            Self::Deploy(args) => deploy(args, &home, context),
            Self::Confirm => order(&home, &Request::Confirm),
            Self::Rollback { state } => {
                let details = details(&RollbackOrder { state })?;
                order(&home, &Request::Rollback { details })
            }
            Self::Versions { json } => list(read_ledger(&home)?, json),
        }
    }
}

pub fn details(order: &impl Serialize) -> anyhow::Result<serde_json::Value> {
    serde_json::to_value(order).context("cannot put this into JSON")
}

fn order(home: &Path, request: &Request) -> Outcome {
    print_answer(&connect(home)?.ask::<String>(request)?)
}

fn ask_difference(
    client: &mut Client,
    files: Option<Bundle>,
    reinit: Vec<String>,
) -> anyhow::Result<Difference> {
    let details = details(&DiffOrder { files, reinit })?;
    let answer: String = client.ask(&Request::Diff { details })?;
    serde_json::from_str(&answer).context("the daemon's answer makes no sense")
}

/// A folder's settings are called what the running site's are, or else have the usual name.
fn load(site: &Path, home: &Path) -> Result<Fitted, Failure> {
    let alike = home.file_name().map(|name| site.join(name));
    let path = match alike.filter(|path| path.is_file()) {
        Some(path) => path,
        None if site.is_file() => site.into(),
        None => site.join(SETTINGS_NAME),
    };
    Ok(Fitted::load(&path, home)?)
}

fn deploy(args: DeployArgs, home: &Path, context: &Context) -> Outcome {
    if args.confirm && args.trial.0.is_zero() {
        return Err(anyhow!("--confirm needs a trial to confirm in; give --trial a time").into());
    }
    connect(home)?;
    let files = check(&args.site, home)?;
    let (mut client, reinit) = (connect(home)?, args.reinit.patterns);
    let mut difference = ask_difference(&mut client, Some(files.clone()), reinit.clone())?;
    // Most of them only show that the program has run, and `furrow diff` has them.
    (difference.values, difference.values_left_out) = (Vec::new(), 0);
    print_answer(&format!("{difference}\n"))?;
    if let (Ok(running), Ok(next)) = (context.settings_to_look_back(), load(&args.site, home))
        && let Some(preview) = replay::preview(running, next.settings, reinit.clone())
    {
        print_answer(&preview)?;
        // The daemon closes a connection that has long been silent, if it needs the room.
        client = connect(home)?;
    }
    let details = details(&DeployOrder {
        files,
        reinit,
        trial: args.trial.0,
        needs_confirmation: args.confirm,
    })?;
    let number = read_ledger(home).ok().flatten().map(|it| it.next_number());
    print_answer(&client.ask::<String>(&Request::Deploy { details })?)?;
    if args.wait {
        // The site's first deploy makes what ran before it version 1.
        wait_for_trial(home, number.unwrap_or(2))?;
    }
    Ok(())
}

/// The files of a site that compiles and passes its scenarios.
fn check(site: &Path, home: &Path) -> Result<Bundle, Failure> {
    let Fitted {
        settings,
        kept,
        left_behind,
    } = load(site, home)?;
    for path in kept {
        print_answer(&format!("Kept from this gateway: {}", path.display()))?;
    }
    for path in left_behind {
        warn!(
            "{path:?} is not deployed, so the [[notify]] command that names it looks for the gateway's own. \
             Copy it there, or make it the command's first word, as in [\"./mail.sh\"]"
        );
    }
    let (Site { warnings, .. }, files) = Site::build_with_files(settings.clone())?;
    failure::show(&warnings);
    let mut scenarios = scenarios::find(&files.origin())?;
    scenarios.retain(|path| !files.holds(path));
    // They are written for the shared site, and may need a device that this gateway has not.
    let settings = Settings::load(&settings.path).unwrap_or(settings);
    for scenario in &scenarios {
        let name = scenario.display();
        sim::pass_scenario(settings.clone(), scenario).map_err(|failure| {
            _ = failure.report();
            anyhow!("the scenario {name} fails, so nothing was deployed")
        })?;
        print_answer(&format!("Passed: {name}"))?;
    }
    if Bundle::gather(&load(site, home)?.settings).fingerprint() != files.fingerprint() {
        return Err(
            anyhow!("the files changed while they were checked, so nothing was deployed").into(),
        );
    }
    Ok(files)
}

fn read_ledger(home: &Path) -> Result<Option<Ledger>, Failure> {
    let on_disk = Settings::load(home);
    match Versions::find(home, on_disk.as_ref().ok()) {
        Some((_, ledger)) => Ok(Some(ledger)),
        // Read again for the reason, if it is there and cannot be read.
        None => Ok((Versions::at(on_disk?.home()).ledger()).map_err(anyhow::Error::from)?),
    }
}

/// It goes by the disk, and so lasts through a restart of the daemon.
fn wait_for_trial(home: &Path, number: u32) -> Outcome {
    loop {
        let ledger = read_ledger(home)?.context("the record of versions has gone")?;
        // With no such version, the files were those that ran already.
        let Some(version) = ledger.version(number) else {
            return Ok(());
        };
        let (id, status) = (&version.id, version.status);
        match (status, &version.reason) {
            (Standing::Trial, _) => std::thread::sleep(Duration::from_millis(250)),
            (Standing::Good, _) => return print_answer(&format!("Version {id} has passed.")),
            (_, Some(why)) => {
                return Err(anyhow!("version {id} has failed its trial: {why}").into());
            }
            (_, None) => return Err(anyhow!("version {id} was {status} during its trial").into()),
        }
    }
}

fn list(ledger: Option<Ledger>, as_json: bool) -> Outcome {
    let versions = ledger
        .iter()
        .flat_map(|ledger| ledger.versions.iter().rev());
    let current = ledger.as_ref().and_then(|it| it.version(it.current));
    let is_current = |number| current.is_some_and(|current| current.number == number);
    if as_json {
        let listed = versions.map(|it| {
            json!({
                "number": it.number, "id": it.id, "current": is_current(it.number), "status": it.status,
                "deployed_at": it.deployed_at, "from": it.from, "reason": it.reason,
            })
        });
        let all = json!({"current": current.map(|it| &it.id), "versions": Vec::from_iter(listed)});
        return Ok(writeln!(stdout(), "{all:#}")?);
    } else if ledger.is_none() {
        return print_answer("Nothing has been deployed, so the site runs from its own files.");
    }
    let heading = ["", "Version", "Status", "Deployed", "From"].map(String::from);
    let rows = versions.map(|it| {
        let mut row = vec![
            format!(
                "{} {}",
                if is_current(it.number) { '*' } else { ' ' },
                it.number
            ),
            it.id.clone(),
            it.status.to_string(),
            it.deployed_at
                .clone()
                .unwrap_or_else(|| "clock not set".into()),
            it.from.clone(),
        ];
        row.extend(it.reason.clone());
        row
    });
    let rows: Vec<_> = [heading.to_vec()].into_iter().chain(rows).collect();
    Ok(stdout().write_all(table(&rows, "").as_bytes())?)
}
