//! Tries a new program on a copy of the running state, before a reload touches anything.

use std::sync::Arc;

use super::orders::Running;
use crate::blocking::spawn_blocking;
use crate::image::RunState;
use crate::modbus::Mapping;
use crate::scan::step::{self, Carry, Program};
use crate::scan::{FieldInputs, Refusal};

impl Running {
    /// Gives the program back as it was, with a note on any fault that is no reason to refuse it, and
    /// the state that its first scan leaves if the site is running.
    pub(super) async fn rehearse(
        &self,
        program: Program,
        mapping: &Mapping,
        carry: Carry,
    ) -> anyhow::Result<(Program, Option<String>, Option<Vec<u8>>)> {
        let outcome = self.try_first_scan(program, mapping, carry).await;
        outcome.inspect_err(|_| self.field.end_preview())
    }

    async fn try_first_scan(
        &self,
        mut program: Program,
        mapping: &Mapping,
        mut carry: Carry,
    ) -> anyhow::Result<(Program, Option<String>, Option<Vec<u8>>)> {
        let mut inputs = FieldInputs::new(&program.catalog().field);
        self.field.preview(mapping.clone(), &mut inputs).await?;
        let snapshot = self.plc.snapshot();
        let is_running = snapshot.state == RunState::Running;
        let (program, rehearsal) = spawn_blocking(move || {
            let rehearsal = step::rehearse(&mut program, &mut carry, &inputs, &snapshot);
            (program, rehearsal)
        })
        .await?;
        let note = match (rehearsal.fault, rehearsal.fault_if_triggered) {
            (Some(fault), _) if is_running => {
                return Err(Refusal::WouldFault(Arc::new(fault)).into());
            }
            // Whoever has stopped it may mean to set a value before the start.
            (Some(fault), _) => Some(format!("started now, the program would fault: {fault}")),
            (None, fault) => {
                fault.map(|fault| format!("triggered now, a task would fault: {fault}"))
            }
        };
        Ok((program, note, rehearsal.scanned.filter(|_| is_running)))
    }

    /// After the scan itself has refused a program that passed its rehearsal a moment before.
    pub(super) async fn restore_devices(&mut self) -> anyhow::Result<()> {
        let symbols = Arc::clone(&self.plc.snapshot().catalog.symbols);
        let mapping = Mapping::resolve(&self.settings, &symbols, &mut Vec::new());
        let settings = self.settings.clone();
        let (port, _) = self.reconfigure_field(mapping, &settings).await?;
        Ok(self.plc.rewire(port).await?)
    }
}
