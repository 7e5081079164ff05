//! `deploy`, `confirm` and `rollback`. The ledger is written first, so that a power cut during a
//! switch boots the version that was being switched to.

use std::sync::Arc;

use serde_json::Value as Json;
use tracing::{error, info, warn};

use super::boot::build;
use super::edits;
use super::orders::{apart, parse};
use super::trial::Watch;
use crate::daemon::Site;
use crate::daemon::orders::Running;
use crate::daemon::reload::{Departure, Refused, StateFrom, Switched};
use crate::deploy::{
    Bundle, DeployOrder, Ledger, Moment, Opened, RollbackOrder, Standing, Trial, Users, Version,
};
use crate::image::RunState;
use crate::retain;
use crate::settings::Settings;

#[derive(Debug, thiserror::Error)]
enum Unfit {
    #[error("nothing has been deployed to this site")]
    NeverDeployed,
    #[error("there is no earlier good version to go back to; `furrow versions` lists them")]
    NoEarlierVersion,
    #[error("there is nothing to confirm. {0}")]
    WentBack(String),
    #[error("there is nothing to confirm: the last version that was deployed has been rolled back")]
    RolledBack,
    #[error("the state that the earlier version left was not kept; use `--state now`")]
    NoEarlierState,
}

impl Running {
    pub(super) async fn deploy(&mut self, details: Json) -> Result<String, Refused> {
        let mut order: DeployOrder = parse(details)?;
        let users = self.users_as_edited().await?.with_deploy(&order.files);
        order.files.set_users(&users);
        let is_running = order.files.is_same_as(&self.deployment.files);
        let is_settled = |ledger: &Ledger| ledger.trial.is_none() && ledger.is_at_latest();
        if is_running
            && order.reinit.is_empty()
            && self.deployment.ledger.as_ref().is_none_or(is_settled)
        {
            let ledger = Ledger {
                users,
                ..self.adopt_running().await?
            };
            self.deployment
                .record_or_undo(ledger)
                .await
                .map_err(Refused::by)?;
            self.deployment.files_passed_over = None;
            let id = self.version();
            return Ok(format!(
                "Version {id} runs already, and is the last good version."
            ));
        }
        let trial = (!order.trial.is_zero()).then_some(Trial {
            left: order.trial,
            needs_confirmation: order.needs_confirmation,
            short_runs: 0,
        });
        let mut notes = self
            .install(order.files, users, order.reinit, trial)
            .await?
            .notes;
        self.plc.report(|health| health.refused_reload = None);
        notes.extend(self.resume().await);
        let (id, time) = (self.version(), humantime::format_duration(order.trial));
        let done = match trial {
            None => format!("Deployed version {id}, with no trial."),
            Some(trial) if trial.needs_confirmation => format!(
                "Deployed version {id}. Run `furrow confirm` within {time}, or furrow goes back to the last good version."
            ),
            Some(_) => format!(
                "Deployed version {id}, on trial for {time}. A fault in that time brings back the last good version."
            ),
        };
        info!("{done}");
        notes.push(done);
        Ok(notes.join("\n"))
    }

    /// The ledger, as it is to be before a deploy. At the first, what runs becomes a good version.
    async fn adopt_running(&self) -> Result<Ledger, Refused> {
        let (versions, files) = (
            self.deployment.versions.clone(),
            Arc::clone(&self.deployment.files),
        );
        let (ledger, first) = (
            self.deployment.ledger.clone(),
            self.describe(1, self.version(), &files),
        );
        let path = self.settings.path.clone();
        apart(move || {
            let mut ledger = match ledger {
                Some(ledger) => ledger,
                None => {
                    versions.keep(first.number, &files).map_err(Refused::by)?;
                    // There must be a way back before anything is risked.
                    build(&versions, first.number, None)?;
                    Ledger::new(versions.site_name(), first, Users::of(&files))
                }
            };
            ledger.on_disk = edits::fingerprint(&edits::load(&path));
            Ok(ledger)
        })
        .await
    }

    /// `files` have `users` already.
    pub(super) async fn install(
        &mut self,
        files: Bundle,
        users: Users,
        reinit: Vec<String>,
        trial: Option<Trial>,
    ) -> Result<Switched, Refused> {
        let outcome = self.keep_and_switch(files, users, reinit, trial).await;
        let (versions, ledger) = (
            self.deployment.versions.clone(),
            self.deployment.ledger.clone(),
        );
        // A ledger that is stuck on its way to the disk may name what this one does not.
        if self.deployment.writer.turn.try_lock().is_some() && self.deployment.unrecorded.is_none()
        {
            let tidied = apart(move || versions.tidy(ledger.as_ref()).map_err(Refused::by)).await;
            tidied.unwrap_or_else(|refused| warn!("{}", refused.summary));
        }
        outcome
    }

    async fn keep_and_switch(
        &mut self,
        files: Bundle,
        users: Users,
        reinit: Vec<String>,
        trial: Option<Trial>,
    ) -> Result<Switched, Refused> {
        let before = self.adopt_running().await?;
        let (versions, number) = (self.deployment.versions.clone(), before.next_number());
        let (site, files) = apart(move || {
            versions.keep(number, &files).map_err(Refused::by)?;
            let root = versions.files_of(number);
            build(&versions, number, None)
                .map_err(|problems| Refused::from(problems).renamed_from(&files, &root))
        })
        .await?;
        let mut version = self.describe(number, site.catalog.version.clone(), &files);
        let switch = self
            .prepare_switch(
                site,
                StateFrom::Running {
                    reinit: reinit.clone(),
                },
            )
            .await?;
        version.awaits_restart = switch.needs_restart();

        let mut after = Ledger {
            users,
            ..before.clone()
        };
        after.deploy(version, trial, reinit);
        let left_at = self.deployment.versions.state_file(before.current);
        let state = self.saver.state().await;
        let recorded = async {
            if let Some(state) = &state {
                retain::write_copy(&left_at, state).await?;
            }
            anyhow::Ok(self.deployment.record_or_undo(after).await?)
        };
        let recorded = recorded.await.inspect_err(|_| self.field.end_preview());
        recorded.map_err(Refused::by)?;

        let old = self.plc.snapshot();
        let (old_catalog, faults) = (Arc::clone(&old.catalog), old.stats.faults);
        drop(old);
        let mut switched = match self.switch(switch).await {
            Ok(switched) => switched,
            Err(refused) => {
                self.deployment.record_in_time(before).await;
                return Err(refused);
            }
        };
        self.deployment.files = Arc::new(files);
        self.deployment.files_passed_over = None;
        self.deployment.watch = Watch::since(faults);
        self.deployment.settling = None;
        self.settle_state().await;
        // The old program ran on while the disk and the devices were made ready.
        let departure = state
            .zip(switched.old_memory.take())
            .map(|(state, memory)| Departure {
                state: state.brought_up_to(&old_catalog, &memory, &self.plc.snapshot()),
                memory: Some((old_catalog.hash.clone(), memory)),
            });
        if let Some(Departure { state, .. }) = &departure
            && let Err(error) = retain::write_copy(&left_at, state).await
        {
            warn!(
                "the old version's state is kept as it was a moment before the switch: {error:#}"
            );
        }
        if before.trial.is_none() || trial.is_none() {
            self.deployment.departure = departure.filter(|_| trial.is_some());
        }
        Ok(switched)
    }

    pub(super) async fn confirm(&mut self) -> Result<String, Refused> {
        let ledger = self.deployment.ledger.clone();
        let mut ledger = ledger.ok_or_else(|| Refused::by(Unfit::NeverDeployed))?;
        if let Some(story) = ledger.went_back {
            return Err(Refused::by(Unfit::WentBack(story)));
        } else if !ledger.is_at_latest() {
            return Err(Refused::by(Unfit::RolledBack));
        }
        ledger.pass_trial();
        self.deployment
            .record_or_undo(ledger)
            .await
            .map_err(Refused::by)?;
        self.deployment.departure = None;
        info!("version {} is confirmed", self.version());
        Ok(format!(
            "Confirmed: version {} is the last good version.",
            self.version()
        ))
    }

    pub(super) async fn roll_back(&mut self, details: Json) -> Result<String, Refused> {
        let RollbackOrder { state } = parse(details)?;
        let usual = self.deployment.ledger.as_ref().map(Ledger::usual_moment);
        let usual = usual.ok_or_else(|| Refused::by(Unfit::NeverDeployed))?;
        let answer = self.go_back(None, state.unwrap_or(usual)).await?;
        self.settle_state().await;
        Ok(answer)
    }

    /// `failure` is `None` if a person has asked, and then a refusal changes nothing.
    pub(super) async fn go_back(
        &mut self,
        failure: Option<&str>,
        moment: Moment,
    ) -> Result<String, Refused> {
        let before = self.deployment.ledger.clone();
        let before = before.ok_or_else(|| Refused::by(Unfit::NeverDeployed))?;
        let mut after = before.clone();
        (after.go_back(failure, moment)).ok_or_else(|| Refused::by(Unfit::NoEarlierVersion))?;
        if let Some(story) = &after.went_back {
            error!("{story}");
            self.deployment.record_in_time(after.clone()).await;
        }
        let (versions, number) = (self.deployment.versions.clone(), after.current);
        let mut users = after.users.clone();
        let open = move || {
            Ok((
                versions.open_to_run(number, &mut users, Site::build)?,
                users,
            ))
        };
        let (
            Opened {
                site,
                files,
                users_passed_over,
            },
            users,
        ) = apart(open).await?;
        after.users = users;
        after.edit_current(|current| current.id.clone_from(&site.catalog.version));
        let mut of_logins = logins_regained(&self.settings, &site.settings);
        of_logins.extend(users_passed_over.clone());
        let state = match moment {
            Moment::Now => StateFrom::Running { reinit: Vec::new() },
            Moment::Then => StateFrom::Departure(self.departure_of(number).await?),
        };
        let switch = self.prepare_switch(site, state).await?;
        if failure.is_none() {
            let recorded = self.deployment.record_or_undo(after).await;
            (recorded.inspect_err(|_| self.field.end_preview())).map_err(Refused::by)?;
        } else if self.deployment.ledger.as_ref() != Some(&after) {
            self.deployment.record_in_time(after).await;
        }
        let left = self.saver.state().await;
        let switched = self.switch(switch).await;
        if switched.is_err() && failure.is_none() {
            self.deployment.record_in_time(before.clone()).await;
        }
        let Switched {
            foreseen, notes, ..
        } = switched?;
        (self.deployment.files, self.deployment.departure) = (Arc::new(files), None);
        self.deployment.settling = None;
        of_logins.iter().for_each(|note| warn!("{note}"));
        self.deployment.files_passed_over =
            users_passed_over.or(self.deployment.files_passed_over.take());
        let resumed = Vec::from_iter(self.resume().await);
        let left_at = self.deployment.versions.state_file(before.current);
        if let Some(state) = left
            && let Err(error) = retain::write_copy(&left_at, &state).await
        {
            warn!("cannot keep the state of the version that was left: {error:#}");
        }
        let done = match moment {
            Moment::Then => format!(
                "Back at version {}, with the state that it had when it was left.",
                self.version()
            ),
            Moment::Now => format!(
                "Back at version {}, with the present state.",
                self.version()
            ),
        };
        info!("{done}");
        Ok([foreseen, notes, of_logins, resumed, vec![done]]
            .concat()
            .join("\n"))
    }

    async fn departure_of(&self, number: u32) -> Result<Departure, Refused> {
        if let Some(departure) = &self.deployment.departure {
            return Ok(departure.clone());
        }
        let file = self.deployment.versions.state_file(number);
        let state = retain::read_backup(&file).await.map_err(Refused::by)?;
        Ok(Departure {
            state: state.ok_or_else(|| Refused::by(Unfit::NoEarlierState))?,
            memory: None,
        })
    }

    /// A fault was another version's, and a restart would end it too. A stop is a person's.
    async fn resume(&self) -> Option<String> {
        let (state, has_faulted) = {
            let snapshot = self.plc.snapshot();
            let has_all = matches!(snapshot.state, RunState::Faulted(_));
            (
                snapshot.state.clone(),
                has_all || !snapshot.program_faults.is_empty(),
            )
        };
        match state {
            _ if has_faulted && !self.stop_record.is_stopped() => {
                let refusal = self.plc.start().await.err()?;
                error!("cannot start the program: {refusal}");
                Some(format!("cannot start the program: {refusal}"))
            }
            RunState::Stopped => Some("the program stays stopped until `furrow start`".into()),
            _ => None,
        }
    }

    fn describe(&self, number: u32, id: String, files: &Bundle) -> Version {
        let is_valid = self.plc.snapshot().wall_time_valid;
        Version {
            number,
            id,
            status: Standing::Good,
            deployed_at: is_valid.then(|| format!("{:.0}", jiff::Timestamp::now())),
            from: files.origin().display().to_string(),
            reason: None,
            awaits_restart: false,
        }
    }

    fn version(&self) -> String {
        self.plc.snapshot().catalog.version.clone()
    }

    pub(super) fn trial(&self) -> Option<Trial> {
        self.deployment.ledger.as_ref()?.trial
    }
}

/// Notes on the users and tokens that a version has in files of its own.
fn logins_regained(left: &Settings, back: &Settings) -> Vec<String> {
    let [had, mut has] = [left, back].map(|settings| {
        let users = settings.all_users().map(|(user, _)| user.name.value);
        let tokens = settings.http.iter().flat_map(|http| &http.tokens);
        Vec::from_iter(users.chain(tokens.map(|token| token.name.value.clone())))
    });
    has.retain(|name| !had.contains(name));
    Vec::from_iter(has.iter().map(|name| format!("{name:?} can log in again")))
}
