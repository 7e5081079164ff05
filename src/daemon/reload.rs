//! Builds a site beside the running one, and swaps them between two scans.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use tracing::{error, info, warn};

use super::orders::Running;
use super::services::Prepared;
use super::{Site, services};
use crate::access::Account;
use crate::blocking::spawn_blocking;
use crate::carry::{self, Plan, Report};
use crate::deploy::{Bundle, Difference, Side};
use crate::diagnostic::{self, Diagnostic, Severity};
use crate::image::{Force, Snapshot};
use crate::modbus::Mapping;
use crate::retain::State;
use crate::scan::step::{Carry, Program};
use crate::scan::{Loaded, WallClock};
use crate::settings::Settings;

pub struct Refused {
    /// One line, for the alarm.
    pub summary: String,
    pub report: String,
    /// It says nothing against the site's files.
    pub is_the_orders_fault: bool,
}

/// Where the state of the next program comes from.
pub enum StateFrom {
    /// The running program, but for the variables that match these patterns.
    Running {
        reinit: Vec<String>,
    },
    Departure(Departure),
}

/// The state that a version had when it was left.
#[derive(Clone)]
pub struct Departure {
    pub state: State,
    /// With the program's hash. It has what is not retained too, but does not outlast a restart.
    pub memory: Option<(String, Vec<u8>)>,
}

/// A site that has passed its rehearsal. The field is in preview until it is switched to.
pub struct Rehearsed {
    settings: Settings,
    program: Program,
    mapping: Mapping,
    accounts: Vec<Account>,
    /// Nobody else holds the lock while the scan thread has the plan.
    plan: Option<Arc<Mutex<Plan>>>,
    /// The state after the first scan, if that would come at once.
    scanned: Option<Vec<u8>>,
    warnings: Vec<String>,
    needs_restart: Vec<&'static str>,
    /// How many variables start afresh.
    reinitialised: usize,
}

pub struct Switch {
    site: Rehearsed,
    services: Prepared,
}

pub struct Switched {
    /// The notes that a `Difference` has too.
    pub foreseen: Vec<String>,
    pub notes: Vec<String>,
    /// The old program's, at the switch.
    pub old_memory: Option<Vec<u8>>,
}

impl From<Vec<Diagnostic>> for Refused {
    fn from(problems: Vec<Diagnostic>) -> Self {
        let errors = problems
            .iter()
            .filter(|problem| problem.severity() == Severity::Error);
        let lines: Vec<_> = errors.take(20).map(Diagnostic::one_line).collect();
        lines.iter().skip(1).for_each(|line| error!("{line}"));
        let summary = lines.into_iter().next().unwrap_or_default();
        Self {
            summary,
            report: diagnostic::render(&problems, false).trim_end().into(),
            is_the_orders_fault: false,
        }
    }
}

impl Refused {
    pub fn by(error: impl Into<anyhow::Error>) -> Self {
        let summary = format!("{:#}", error.into());
        Self {
            report: summary.clone(),
            summary,
            is_the_orders_fault: false,
        }
    }

    /// For problems in the copy of `files` at `root`, which people know by their own names.
    pub fn renamed_from(mut self, files: &Bundle, root: &Path) -> Self {
        let texts = [&mut self.summary, &mut self.report].into_iter();
        texts.for_each(files.originals_of(root));
        self
    }
}

impl Switch {
    pub fn needs_restart(&self) -> bool {
        !self.site.needs_restart.is_empty()
    }
}

/// With no plan, the new program has its state already.
fn carry_by(plan: &Option<Arc<Mutex<Plan>>>) -> Carry {
    let plan = plan.clone();
    Box::new(move |old: &[u8], new: &mut [u8]| {
        if let Some(plan) = &plan {
            plan.lock().apply(old, new);
        }
    })
}

impl Running {
    /// Changes nothing. If no `switch` follows, the caller ends the field's preview.
    pub(super) async fn prepare_switch(
        &self,
        site: Site,
        state: StateFrom,
    ) -> Result<Switch, Refused> {
        let site = self.rehearse_site(site, state).await?;
        let services = self
            .services
            .prepare(&site.settings, site.program.catalog())
            .await;
        let services = services.inspect_err(|_| self.field.end_preview());
        let services = services.map_err(Refused::by)?;
        Ok(Switch { site, services })
    }

    async fn rehearse_site(&self, site: Site, state: StateFrom) -> Result<Rehearsed, Refused> {
        let Site {
            mut settings,
            catalog,
            mut runner,
            mapping,
            accounts,
            warnings,
            ..
        } = site;
        let needs_restart = keep_what_needs_a_restart(&self.settings, &mut settings);
        let (plan, image, reinitialised) = match state {
            StateFrom::Running { reinit } => {
                let symbols = Arc::clone(&catalog.symbols);
                let picked = spawn_blocking(move || carry::pick(&symbols, &reinit)).await;
                let (fresh, count) = picked.map_err(Refused::by)?.map_err(|error| Refused {
                    is_the_orders_fault: true,
                    ..Refused::by(error)
                })?;
                let prepared = self.saver.prepare(&settings, &catalog, fresh).await;
                let (plan, image) = prepared.map_err(Refused::by)?;
                (Some(Arc::new(Mutex::new(plan))), image, count)
            }
            StateFrom::Departure(Departure { state, memory }) => {
                let retained = self.saver.prepare_return(&settings, &catalog, state).await;
                let retained = retained.map_err(Refused::by)?;
                let whole = memory
                    .filter(|(hash, all)| *hash == catalog.hash && all.len() == retained.len());
                (None, whole.map_or(retained, |(_, all)| all), 0)
            }
        };
        runner.state_mut().copy_from_slice(&image);
        let program = Program::new(runner, catalog, WallClock::new(settings.plc.time_zone()));
        let rehearsed = self.rehearse(program, &mapping, carry_by(&plan)).await;
        let (program, note, scanned) = rehearsed.map_err(Refused::by)?;
        let mut warnings: Vec<_> = warnings
            .iter()
            .map(Diagnostic::one_line)
            .chain(note)
            .collect();
        let restart = |key| format!("`{key}` has changed, and needs a restart to apply");
        warnings.extend(needs_restart.iter().map(restart));
        if needs_restart.contains(&"plc.state_dir") {
            warnings.push(format!(
                "retained state and any stop stay in {}: move its files while furrow is down, or it starts afresh",
                self.settings.state_dir().display()
            ));
        }
        Ok(Rehearsed {
            settings,
            program,
            mapping,
            accounts,
            plan,
            scanned,
            warnings,
            needs_restart,
            reinitialised,
        })
    }

    /// What a switch would come to. `files` are those of the running site and of this one.
    pub(super) async fn foresee(
        &self,
        site: Site,
        reinit: Vec<String>,
        files: (Arc<Bundle>, Bundle),
    ) -> Result<Difference, Refused> {
        // As they are written, and not as they would apply until a restart.
        let new_settings = site.settings.clone();
        let site = self
            .rehearse_site(site, StateFrom::Running { reinit })
            .await?;
        self.field.end_preview();
        let (settings, snapshot) = (self.settings.clone(), self.plc.snapshot());
        let comparing = spawn_blocking(move || {
            let mut memory = site.program.memory().to_vec();
            carry_by(&site.plan)(&snapshot.unforced_memory(), &mut memory);
            let old = Side {
                files: &files.0,
                settings: &settings,
                catalog: &snapshot.catalog,
                memory: &snapshot.memory,
            };
            let new = Side {
                files: &files.1,
                settings: &new_settings,
                catalog: site.program.catalog(),
                memory: &memory,
            };
            let (report, warnings) = account_of(&site.plan);
            let mut difference = Difference::between(&old, &new, site.scanned.as_deref(), report);
            difference.warnings = [warnings, site.warnings].concat();
            difference
        });
        comparing.await.map_err(Refused::by)
    }

    pub(super) async fn switch(&mut self, switch: Switch) -> Result<Switched, Refused> {
        let Rehearsed {
            settings,
            program,
            mapping,
            accounts,
            plan,
            warnings: mut foreseen,
            reinitialised,
            ..
        } = switch.site;
        let hash = program.catalog().hash.clone();
        let reconfigured = self.reconfigure_field(mapping, &settings).await;
        let (port, left_on) = reconfigured.map_err(Refused::by)?;
        let forces = Arc::clone(&self.plc.snapshot().forces);
        let mut loaded = Loaded::of(program, port);
        loaded.record(crate::recorder::conditions(&settings));
        if let Err(refusal) = self.plc.swap(loaded, carry_by(&plan)).await {
            if let Err(error) = self.restore_devices().await {
                // The program cannot be left to run on devices that it no longer reaches.
                error!("cannot go back to the old devices, so furrow ends: {error:#}");
                self.plc.end();
            }
            return Err(Refused::by(refusal));
        }
        let lost_forces = lost_forces(&forces, &self.plc.snapshot());
        self.settings = settings;
        self.records.has_run(&self.settings);

        info!("reloaded: program {hash:.12}");
        let telling = spawn_blocking(move || {
            let (report, warnings) = account_of(&plan);
            let lines = report.lines().map(|(_, line)| line).chain(warnings);
            let lines: Vec<_> = lines.collect();
            (lines, plan.map(|plan| plan.lock().last_seen().to_vec()))
        });
        let (carried, old_memory) = (telling.await).unwrap_or_else(|error| {
            (
                vec![format!("cannot tell what was carried over: {error}")],
                None,
            )
        });
        foreseen.extend(carried);
        let mut notes = Vec::new();
        notes.extend(self.services.commit(switch.services, accounts).await);
        notes.extend(lost_forces);
        notes.extend(left_on);
        if reinitialised > 0 {
            let unsaved = self.plc.save().await.err();
            let unsaved = unsaved.map(|why| format!(", but a power cut would undo that: {why}"));
            notes.push(format!(
                "values given their initial value: {reinitialised}{}",
                unsaved.unwrap_or_default()
            ));
        }
        foreseen
            .iter()
            .chain(&notes)
            .for_each(|note| warn!("{note}"));
        Ok(Switched {
            foreseen,
            notes,
            old_memory,
        })
    }
}

/// What becomes of the state, and warnings of values that are put by or come back. It is slow.
fn account_of(plan: &Option<Arc<Mutex<Plan>>>) -> (Report, Vec<String>) {
    let Some(plan) = plan.as_ref().map(|plan| plan.lock()) else {
        return Default::default();
    };
    let (report, count) = (plan.report(), plan.newly_dormant());
    let put_by = (count > 0).then(|| {
        format!(
            "retained values that stay in the store, dormant: {count}. If a later program has a place \
             for them they come back as they are, and may switch outputs on, unless it is loaded with `--reinit`"
        )
    });
    let warnings = report
        .warning_of_old_values()
        .into_iter()
        .chain(put_by)
        .collect();
    (report, warnings)
}

/// Notes on the forces that the new program had no place for.
fn lost_forces(before: &[Force], after: &Snapshot) -> Vec<String> {
    let lost = before
        .iter()
        .filter(|force| force.until > after.taken && !after.is_forced(&force.variable.path));
    let note = |force: &Force| {
        format!(
            "the force on {} has ended: its variable has changed or gone",
            force.variable.path
        )
    };
    lost.map(note).collect()
}

/// Gives `new` the old values of the keys that cannot change while running, and names them.
fn keep_what_needs_a_restart(old: &Settings, new: &mut Settings) -> Vec<&'static str> {
    let of_services = services::ALL.iter().map(|kind| kind.keep_until_restart);
    let mut keys: Vec<_> = of_services.flat_map(|keep| keep(old, new)).collect();
    let changes = [
        ("plc.state_dir", old.plc.state_dir != new.plc.state_dir),
        (
            "plc.runtime_dir",
            old.plc.runtime_dir != new.plc.runtime_dir,
        ),
        ("plc.clock", old.plc.clock != new.plc.clock),
    ];
    keys.extend(
        changes
            .into_iter()
            .filter_map(|(key, changed)| changed.then_some(key)),
    );
    new.plc.state_dir.clone_from(&old.plc.state_dir);
    new.plc.runtime_dir.clone_from(&old.plc.runtime_dir);
    new.plc.clock = old.plc.clock;
    keys
}
