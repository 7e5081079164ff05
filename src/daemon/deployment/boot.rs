//! Chooses the version that a start runs, and finishes a return that a power cut interrupted.

use anyhow::Context;
use tracing::{error, info, warn};

use super::{Deployment, edits};
use crate::daemon::{Site, SiteLock};
use crate::deploy::{Bundle, Ledger, Opened, Users, Versions};
use crate::diagnostic::{Diagnostic, Severity};
use crate::retain;
use crate::settings::Settings;

type Problems = Vec<Diagnostic>;

/// The caller holds the site's lock, if it has a state folder.
pub fn boot(settings: Settings) -> Result<(Site, Deployment), Problems> {
    let versions = Versions::at(settings.home());
    let with_way_out = |mut problems: Problems| {
        let advice = versions.way_out();
        problems.extend(first_error(&problems).map(|it| Diagnostic::new(it.code, advice)));
        problems
    };
    let recorded = versions
        .ledger()
        .map_err(|error| with_way_out(error.into()))?;
    if let Err(error) = versions.tidy(recorded.as_ref()) {
        warn!("{error}");
    }
    let Some(mut recorded) = recorded else {
        let (site, files) = Site::build_with_files(settings)?;
        return Ok((site, Deployment::new(versions, None, files)));
    };
    let mut ledger = recorded.clone();
    let mut record = |ledger: &Ledger| {
        if *ledger != recorded {
            versions.record(ledger)?;
            recorded = ledger.clone();
        }
        Ok::<_, crate::deploy::StoreError>(())
    };
    let log =
        |error: crate::deploy::StoreError| error!("cannot record which version runs: {error}");
    // Before it is compiled, since that may be what ends the daemon.
    ledger.note_start();
    record(&ledger).unwrap_or_else(log);
    let Opened {
        site,
        files,
        users_passed_over,
    } = build_or_go_back(&versions, &mut ledger).map_err(with_way_out)?;
    if ledger.owes_state {
        record(&ledger).unwrap_or_else(log);
        if let Err(error) = restore_state(&versions, ledger.current, &site.settings) {
            let story = ledger.went_back.get_or_insert_default();
            *story += &format!(" The state is that of the version that was left: {error:#}");
        }
        ledger.owes_state = false;
    }
    // A newer furrow has another library.
    ledger.edit_current(|current| current.id.clone_from(&site.catalog.version));
    let unrecorded = record(&ledger).err().map(|error| error.to_string());

    info!(
        "this site is deployed, and runs version {}",
        site.catalog.version
    );
    let files_passed_over = edits::passed_over(&site, &ledger, &files).or(users_passed_over);
    for story in ledger.went_back.iter().chain(&files_passed_over) {
        error!("{story}");
    }
    let deployment = Deployment {
        files_passed_over,
        unrecorded,
        ..Deployment::new(versions, Some(ledger), files)
    };
    Ok((site, deployment))
}

pub(super) fn build(
    versions: &Versions,
    number: u32,
    users: Option<&Users>,
) -> Result<(Site, Bundle), Problems> {
    let (settings, files) = versions.open(number, users)?;
    Ok((Site::build(settings)?, files))
}

pub(super) fn first_error(problems: &[Diagnostic]) -> Option<&Diagnostic> {
    (problems.iter()).find(|problem| problem.severity() == Severity::Error)
}

fn build_or_go_back(versions: &Versions, ledger: &mut Ledger) -> Result<Opened<Site>, Problems> {
    let mut first_problems = None;
    loop {
        let problems = match versions.open_to_run(ledger.current, &mut ledger.users, Site::build) {
            Ok(built) => return Ok(built),
            Err(problems) => problems,
        };
        let why = first_error(&problems).map(Diagnostic::one_line);
        let why = format!("it cannot be built: {}", why.unwrap_or_default());
        let problems = first_problems.get_or_insert(problems);
        if ledger.go_back(Some(&why), ledger.usual_moment()).is_none() {
            return Err(std::mem::take(problems));
        }
    }
}

fn restore_state(versions: &Versions, number: u32, settings: &Settings) -> anyhow::Result<()> {
    let file = versions.state_file(number);
    tokio::runtime::Handle::current().block_on(async {
        let state = retain::read_backup(&file).await?;
        let state = state.with_context(|| format!("{} is missing", file.display()))?;
        retain::replace(settings, state, "rollback").await.map(drop)
    })
}

/// For a start that has failed. True if the version is likely to blame, and another is now current.
pub fn give_up_version(settings: &Settings, why: &anyhow::Error) -> anyhow::Result<bool> {
    let versions = Versions::at(settings.home());
    if !matches!(versions.ledger(), Ok(Some(_))) {
        return Ok(false);
    }
    let _lock = SiteLock::acquire(settings)?;
    let Some(mut ledger) = versions.ledger()? else {
        return Ok(false);
    };
    let is_untried = (ledger.version(ledger.current)).is_some_and(|it| it.awaits_restart);
    let why = format!("it cannot start: {why:#}");
    if !(ledger.trial.is_some() || is_untried)
        || ledger.go_back(Some(&why), ledger.usual_moment()).is_none()
    {
        return Ok(false);
    }
    versions.record(&ledger)?;
    Ok(true)
}
