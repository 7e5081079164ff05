//! The daemon's hold on the field: start, reload, supervision and going safe for good.

mod preview;
pub(super) mod unmapped;
mod waiting;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;

pub use unmapped::DeviceOutputs;
use waiting::Waiting;

use super::Mapping;
use super::aliases::{Aliases, Units};
use super::line::Drive;
use super::plan::Plan;
use super::port::Port;
use super::switchboard::{Requester, Switchboard, Trouble};
use super::wiring::{self, WiredOutput, Wiring};
use crate::blocking::spawn_blocking;
use crate::scan::FieldPort;
use crate::settings::{OutputRecord, SettingsCopy};

/// How long a reload waits for the first reading of the inputs that it adds.
const FIRST_READING: Duration = Duration::from_secs(5);

/// How long a start waits for the outputs of units that have left the settings.
const FIRST_TRY: Duration = Duration::from_secs(10);

const GLANCE: Duration = Duration::from_millis(2);

pub struct Field {
    board: Switchboard,
    settings: Arc<SettingsCopy>,
    /// The mapping's devices in order, and then the units that are kept for `unmapped` alone.
    wirings: Vec<Wiring>,
    unmapped: Vec<DeviceOutputs>,
}

/// How making every output safe has ended.
pub struct MadeSafe {
    /// Of the outputs that have a safe value.
    pub total: usize,
    pub unconfirmed: Vec<DeviceOutputs>,
}

impl Mapping {
    /// What must be on the disk before any of its outputs is written.
    pub fn record(&self, settings: &Arc<SettingsCopy>) -> OutputRecord {
        let plans = self.devices.iter().map(|device| &*device.plan);
        record_of_plans(settings, plans)
    }
}

fn record_of_plans<'a>(
    settings: &Arc<SettingsCopy>,
    plans: impl Iterator<Item = &'a Plan>,
) -> OutputRecord {
    let outputs = plans.flat_map(|plan| plan.outputs.iter().map(|output| (&plan.device, output)));
    unmapped::record_of(settings, outputs)
}

impl Field {
    /// What `earlier` runs left on, and `mapping` does not drive, is made safe as its device
    /// answers. This blocks while units that have left the settings have their first try.
    pub fn start(
        mapping: Mapping,
        settings: Arc<SettingsCopy>,
        earlier: &[OutputRecord],
    ) -> anyhow::Result<(Self, Box<dyn FieldPort>)> {
        let plans: Vec<_> = mapping.plans().collect();
        let field = Self::launch(Drive::Starting, &plans, settings, earlier)?;
        for name in field.unmapped.iter().flat_map(DeviceOutputs::names) {
            tracing::warn!(
                "{name} is no longer mapped, and may have been left on; it is made safe"
            );
        }
        field.board.release_unmapped();
        let removed = || field.wirings.iter().filter(|wiring| wiring.is_removed);
        let was_tried = |output: &WiredOutput| {
            unmapped::is_settled(output) || output.cell.feedback().failed_in != 0
        };
        let deadline = Instant::now() + FIRST_TRY;
        block_until(|| {
            removed().flat_map(|wiring| &wiring.outputs).all(was_tried)
                || Instant::now() >= deadline
        });
        let port = field.port(mapping);
        Ok((field, port))
    }

    fn launch(
        drive: Drive,
        plans: &[Arc<Plan>],
        settings: Arc<SettingsCopy>,
        earlier: &[OutputRecord],
    ) -> anyhow::Result<Self> {
        let all_go_safe = matches!(drive, Drive::Halted);
        let board = Switchboard::start(drive).context("cannot start Modbus")?;
        let mut wirings = wiring::rewire(&[], plans, &Aliases::default());
        let mut unmapped = DeviceOutputs::recorded_in(earlier);
        let old = unmapped.iter().map(|group| &group.device).collect();
        let aliases = Aliases::find(&old, &settings.devices.iter().collect());
        unmapped::hand_over(&mut unmapped, &wirings, &aliases, all_go_safe);
        unmapped::attach(&unmapped, &mut wirings, &[]);
        (board.open_lines(&wirings)).context("cannot start a Modbus line")?;
        board.assign(&wirings);
        Ok(Self {
            board,
            settings,
            wirings,
            unmapped,
        })
    }

    fn port(&self, mapping: Mapping) -> Box<dyn FieldPort> {
        Box::new(Port::new(
            mapping,
            &self.wirings,
            &self.unmapped,
            &self.board,
        ))
    }

    pub fn requester(&self) -> Requester {
        self.board.requester()
    }

    /// Of the outputs that are mapped.
    pub fn record(&self) -> OutputRecord {
        record_of_plans(
            &self.settings,
            self.wirings.iter().map(|wiring| &*wiring.plan),
        )
    }

    /// The outputs that were unmapped and not known to be safe at the last start or reload.
    pub fn unmapped(&self) -> &[DeviceOutputs] {
        &self.unmapped
    }

    async fn aliases(&self, plans: &[Arc<Plan>]) -> anyhow::Result<Aliases> {
        let old: Units = (self.wirings.iter().map(|wiring| &wiring.plan.device)).collect();
        let new: Units = plans.iter().map(|plan| &plan.device).collect();
        Ok(spawn_blocking(move || Aliases::find(&old, &new)).await?)
    }

    /// The old port works on until the new one replaces it. After an error nothing has changed.
    pub async fn reconfigure(
        &mut self,
        mapping: Mapping,
        settings: Arc<SettingsCopy>,
    ) -> anyhow::Result<Box<dyn FieldPort>> {
        let plans: Vec<_> = mapping.plans().collect();
        let aliases = self.aliases(&plans).await?;
        let mut wirings = wiring::rewire(&self.wirings, &plans, &aliases);
        (self.board.open_lines(&wirings)).context("cannot start a Modbus line")?;
        let dropped = self.make_safe_all_but(&wirings).await;
        self.unmapped.extend(dropped);
        unmapped::hand_over(&mut self.unmapped, &wirings, &aliases, false);
        unmapped::attach(&self.unmapped, &mut wirings, &self.wirings);
        self.board.assign(&wirings);
        self.board.release_unmapped();
        (self.wirings, self.settings) = (wirings, settings);
        let deadline = Instant::now() + FIRST_READING;
        wait_until(|| self.wirings.iter().all(Wiring::is_ready) || Instant::now() >= deadline)
            .await;
        Ok(self.port(mapping))
    }

    /// Unmaps the outputs that have no place in `kept`, and gives them once each has had its time.
    async fn make_safe_all_but(&self, kept: &[Wiring]) -> Vec<DeviceOutputs> {
        let key = |output: &WiredOutput| Arc::as_ptr(&output.cell).addr();
        let kept: HashSet<_> = (kept.iter().flat_map(|wiring| &wiring.outputs).map(key)).collect();
        let mapped = self.wirings.iter().flat_map(Wiring::mapped_outputs);
        let dropped = mapped.filter(|output| !kept.contains(&key(output)));
        let dropped: HashSet<_> =
            (dropped.inspect(|output| output.cell.unmap()).map(key)).collect();
        let is_dropped = |output: &WiredOutput| dropped.contains(&key(output));
        let sequence = self.board.release_unmapped();
        let mut waiting = Waiting::new(&self.board, sequence, &self.wirings, is_dropped);
        wait_until(|| waiting.is_over()).await;
        let groups = self.mapped_where(is_dropped);
        for output in groups.iter().flat_map(|group| &group.outputs) {
            let name = &output.plan.name;
            if waiting.is_confirmed(output) {
                tracing::info!("{name} is no longer mapped, and was left safe");
            } else if unmapped::is_settled(output) {
                tracing::info!(
                    "{name} is no longer mapped; it cannot be written, but furrow has not left it on"
                );
            }
        }
        groups
    }

    fn mapped_where(&self, wanted: impl Fn(&WiredOutput) -> bool) -> Vec<DeviceOutputs> {
        let group = |wiring: &Wiring| {
            let outputs = wiring
                .mapped_outputs()
                .iter()
                .filter(|output| wanted(output));
            DeviceOutputs::new(&wiring.plan.device, outputs, &self.settings)
        };
        self.wirings.iter().filter_map(group).collect()
    }

    /// Makes every output safe, the unmapped ones too.
    pub async fn shutdown(self) -> MadeSafe {
        let mut waiting = self.begin_shutdown();
        wait_until(|| waiting.is_over()).await;
        self.outcome(&waiting)
    }

    fn begin_shutdown(&self) -> Waiting<'_> {
        Waiting::new(&self.board, self.board.shut_down(), &self.wirings, |_| true)
    }

    fn outcome(&self, waiting: &Waiting) -> MadeSafe {
        let mut groups = self.mapped_where(|_| true);
        groups.extend_from_slice(&self.unmapped);
        let total = groups.iter().map(|group| group.outputs.len()).sum();
        groups.retain_mut(|group| {
            group
                .outputs
                .retain(|output| !waiting.is_confirmed(output) && !output.cell.is_given_up());
            !group.outputs.is_empty()
        });
        MadeSafe {
            total,
            unconfirmed: groups,
        }
    }

    /// Resolves when a line has panicked or hangs, and says which.
    pub async fn failed(&self) -> String {
        let mut was_overdue = false;
        loop {
            match self.board.trouble() {
                Some(Trouble::Ended(why)) => return why,
                // A second look, since every line is overdue just after the process was suspended.
                Some(Trouble::Overdue(why)) if was_overdue => return why,
                trouble => was_overdue = trouble.is_some(),
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    }
}

/// Writes every safe value with no program running, those of `earlier` runs too.
pub fn drive_safe(
    settings: Arc<SettingsCopy>,
    earlier: &[OutputRecord],
) -> anyhow::Result<MadeSafe> {
    let devices = settings.devices.iter();
    let with_outputs = devices.filter(|device| !device.outputs.is_empty());
    let plans: Vec<_> = with_outputs.map(Plan::new).map(Arc::new).collect();
    let field = Field::launch(Drive::Halted, &plans, settings, earlier)?;
    let mut waiting = field.begin_shutdown();
    block_until(|| waiting.is_over());
    Ok(field.outcome(&waiting))
}

async fn wait_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        tokio::time::sleep(GLANCE).await;
    }
}

fn block_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::thread::sleep(GLANCE);
    }
}
