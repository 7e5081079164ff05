//! Takes the orders that change a site, and carries out `reload` and `diff`.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use tracing::error;

use super::boot::build;
use super::edits::{self, NotReloadable};
use crate::blocking::spawn_blocking;
use crate::daemon::Site;
use crate::daemon::orders::Running;
use crate::daemon::reload::{Refused, StateFrom, Switched};
use crate::deploy::{Bundle, DiffOrder, ReloadOrder, Users};
use crate::settings::Settings;
use crate::tags::{Done, OrderError, OrderKind, Unchanged};

/// What a reload finds to run.
enum Reading {
    /// The site's own files, or the deployed version again.
    Built(Box<Site>, Bundle),
    /// Edits to the files of a site that has been deployed, which make a new version.
    Edited(Bundle),
}

pub(super) fn parse<T: DeserializeOwned + Default>(details: Json) -> Result<T, Refused> {
    let order: Option<T> = serde_json::from_value(details).map_err(Refused::by)?;
    Ok(order.unwrap_or_default())
}

pub(super) async fn apart<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refused> + Send + 'static,
) -> Result<T, Refused> {
    spawn_blocking(work).await.map_err(Refused::by)?
}

fn not_changed(outcome: Unchanged, refused: Refused) -> OrderError {
    OrderError::NotChanged {
        outcome,
        report: refused.report,
        summary: refused.summary,
    }
}

impl Running {
    pub async fn change_site(
        &mut self,
        kind: OrderKind,
        details: Json,
    ) -> Result<Done, OrderError> {
        let changed = |outcome: Result<String, Refused>, otherwise| {
            (outcome.map(Done::Changed)).map_err(|refused| not_changed(otherwise, refused))
        };
        let outcome = match kind {
            OrderKind::Diff => (self.diff(details).await.map(Done::Difference))
                .map_err(|refused| not_changed(Unchanged::Diff, refused)),
            OrderKind::Deploy => {
                let tell = |refused: &Refused| error!("deploy refused: {}", refused.summary);
                changed(
                    self.deploy(details).await.inspect_err(tell),
                    Unchanged::Deploy,
                )
            }
            OrderKind::Confirm => changed(self.confirm().await, Unchanged::Version),
            OrderKind::Rollback => changed(self.roll_back(details).await, Unchanged::Version),
            _ => self.reload(details).await,
        };
        self.deployment.show_on(&self.plc);
        self.plc.settle().await;
        outcome
    }

    async fn reload(&mut self, details: Json) -> Result<Done, OrderError> {
        let outcome = self.replace_site(details).await;
        let refused = match outcome {
            Ok(answer) => {
                self.plc.report(|health| health.refused_reload = None);
                return Ok(Done::Changed(answer));
            }
            Err(refused) => refused,
        };
        if refused.is_the_orders_fault {
            return Err(not_changed(Unchanged::ReloadOrder, refused));
        }
        let summary = &refused.summary;
        (self.plc).report(|health| health.refused_reload = Some(summary.clone()));
        if self.deployment.ledger.is_some() {
            error!("reload refused: {summary}");
            return Err(not_changed(Unchanged::Reload, refused));
        }
        error!("reload refused, and the next start would fail: {summary}");
        Err(not_changed(Unchanged::ReloadAndNextStart, refused))
    }

    async fn replace_site(&mut self, details: Json) -> Result<String, Refused> {
        let ReloadOrder { reinit } = parse(details)?;
        let users = self.users_as_edited().await?;
        let switched = match self.take_files(users.clone(), reinit).await {
            Ok(switched) => switched,
            Err(mut refused) => {
                // A login that is removed must end, whatever else is wrong.
                if !refused.is_the_orders_fault && self.take_users_alone(users).await {
                    refused.report += "\n\nThe change of users has been taken all the same.";
                }
                return Err(refused);
            }
        };
        self.deployment.files_passed_over = None;
        let done = format!(
            "Reloaded: program {:.12}.",
            self.plc.snapshot().catalog.hash
        );
        Ok([switched.foreseen, switched.notes, vec![done]]
            .concat()
            .join("\n"))
    }

    async fn take_files(&mut self, users: Users, reinit: Vec<String>) -> Result<Switched, Refused> {
        match self.read_for_reload(users.clone()).await? {
            Reading::Built(site, files) => {
                let note = match &self.deployment.ledger {
                    None => None,
                    Some(ledger) if ledger.users.are_those_of(&users) => Some(
                        "no file has been edited since the last deploy, so its version was read again",
                    ),
                    Some(_) => Some("the deployed version was read again, with the changed users"),
                };
                let mut switched = self.run_again(*site, files, users, reinit).await?;
                switched.notes.extend(note.map(String::from));
                Ok(switched)
            }
            Reading::Edited(_) if self.trial().is_some() => {
                Err(Refused::by(NotReloadable::OnTrial))
            }
            Reading::Edited(files) => self.install(files, users, reinit, None).await,
        }
    }

    /// Whether they are new, and the deployed version now has them.
    async fn take_users_alone(&mut self, users: Users) -> bool {
        let ledger = self.deployment.ledger.as_ref();
        let Some(ledger) = ledger.filter(|it| !it.users.are_those_of(&users)) else {
            return false;
        };
        let (versions, number) = (self.deployment.versions.clone(), ledger.current);
        let wanted = users.clone();
        // If the fault is theirs, the refusal says so.
        let Ok((site, files)) = apart(move || Ok(build(&versions, number, Some(&wanted))?)).await
        else {
            return false;
        };
        self.run_again(site, files, users, Vec::new()).await.is_ok()
    }

    /// A switch that makes no new version.
    async fn run_again(
        &mut self,
        site: Site,
        files: Bundle,
        users: Users,
        reinit: Vec<String>,
    ) -> Result<Switched, Refused> {
        let id = site.catalog.version.clone();
        let switch = self
            .prepare_switch(site, StateFrom::Running { reinit })
            .await?;
        let switched = self.switch(switch).await?;
        self.deployment.files = Arc::new(files);
        if let Some(mut ledger) = self
            .deployment
            .ledger
            .clone()
            .filter(|it| it.users != users)
        {
            ledger.users = users;
            ledger.edit_current(|current| current.id = id);
            self.deployment.record_in_time(ledger).await;
        }
        Ok(switched)
    }

    pub(super) async fn users_as_edited(&self) -> Result<Users, Refused> {
        let users = match &self.deployment.ledger {
            Some(ledger) => ledger.users.clone(),
            None => Users::of(&self.deployment.files),
        };
        let path = self.settings.path.clone();
        apart(move || Ok(users.with_edits(&path)?)).await
    }

    async fn read_for_reload(&self, users: Users) -> Result<Reading, Refused> {
        let (path, deployment) = (self.settings.path.clone(), &self.deployment);
        let (versions, ledger) = (deployment.versions.clone(), deployment.ledger.clone());
        let running = Arc::clone(&deployment.files);
        apart(move || {
            let (site, files) = match ledger {
                None => Site::build_with_files(Settings::load(&path)?)?,
                Some(ledger) => match edits::to_reload(&path, &ledger, &running)? {
                    Some(mut files) => {
                        files.set_users(&users);
                        return Ok(Reading::Edited(files));
                    }
                    None => build(&versions, ledger.current, Some(&users))?,
                },
            };
            Ok(Reading::Built(Box::new(site), files))
        })
        .await
    }

    /// Answered with a `Difference` as JSON.
    async fn diff(&mut self, details: Json) -> Result<String, Refused> {
        let DiffOrder { files, reinit } = parse(details)?;
        let users = self.users_as_edited().await?;
        let reading = match files {
            Some(mut files) => {
                files.set_users(&users.with_deploy(&files));
                Reading::Edited(files)
            }
            None => self.read_for_reload(users).await?,
        };
        let versions = self.deployment.versions.clone();
        let (site, files, copy) = apart(move || match reading {
            Reading::Built(site, files) => Ok((*site, files, None)),
            Reading::Edited(files) => {
                let copy = tempfile::tempdir().map_err(Refused::by)?;
                let built = versions.try_out(&files, copy.path()).and_then(Site::build);
                let site = built.map_err(|problems| {
                    Refused::from(problems).renamed_from(&files, copy.path())
                })?;
                Ok((site, files, Some(copy)))
            }
        })
        .await?;
        let running = Arc::clone(&self.deployment.files);
        let originals = copy.as_ref().map(|copy| files.originals_of(copy.path()));
        let mut difference = self.foresee(site, reinit, (running, files)).await?;
        if let Some(originals) = originals {
            difference.warnings.iter_mut().for_each(originals);
        }
        serde_json::to_string(&difference).map_err(Refused::by)
    }
}
