//! Reads the inputs of a mapping that is not in force yet, so that a reload can be rehearsed.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;

use super::{FIRST_READING, Field, wait_until};
use crate::modbus::Mapping;
use crate::modbus::aliases::Aliases;
use crate::modbus::plan::Plan;
use crate::modbus::port::Port;
use crate::modbus::wiring::{self, Wiring};
use crate::scan::{FieldInputs, FieldPort};

impl Field {
    /// Nothing is written, and the running devices carry on. Those with inputs that are not read
    /// today are polled as well, until [`Self::reconfigure`] or [`Self::end_preview`].
    pub async fn preview(&self, mapping: Mapping, inputs: &mut FieldInputs) -> anyhow::Result<()> {
        let plans: Vec<_> = mapping.plans().collect();
        let mut wirings = wiring::rewire(&self.wirings, &plans, &self.aliases(&plans).await?);
        let mut polled = self.wirings.clone();
        let mut added = Vec::new();
        for (wiring, mapped) in wirings.iter_mut().zip(&mapping.devices) {
            let running =
                (self.wirings.iter()).find(|old| Arc::ptr_eq(&old.status, &wiring.status));
            let is_read = |run: usize| {
                let cell = &wiring.runs[run];
                running.is_some_and(|old| old.runs.iter().any(|own| Arc::ptr_eq(own, cell)))
            };
            if running.is_some() && mapped.inputs.iter().all(|input| is_read(input.run)) {
                continue;
            }
            let mut plan = reads_only(&wiring.plan);
            // A line that is open keeps its speed, or the running devices would lose it.
            if let Some(open) = self.wirings.iter().find(|old| old.line == wiring.line) {
                plan.device.link = open.plan.device.link.clone();
            }
            let fresh = wiring::rewire(&[], &[Arc::new(plan)], &Aliases::default());
            let Some(mut reader) = fresh.into_iter().next() else {
                continue;
            };
            (reader.line, reader.is_preview) = (Arc::clone(&wiring.line), true);
            (wiring.status, wiring.runs) = (Arc::clone(&reader.status), reader.runs.clone());
            added.push(reader);
        }
        if !added.is_empty() {
            polled.extend(added.iter().cloned());
            (self.board.open_lines(&polled)).context("cannot start a Modbus line")?;
            self.board.assign(&polled);
            let deadline = Instant::now() + FIRST_READING;
            wait_until(|| added.iter().all(Wiring::is_ready) || Instant::now() >= deadline).await;
        }
        Port::new(mapping, &wirings, &[], &self.board).read_inputs(inputs);
        Ok(())
    }

    pub fn end_preview(&self) {
        self.board.assign(&self.wirings);
    }
}

fn reads_only(plan: &Plan) -> Plan {
    let mut device = plan.device.clone();
    (device.outputs, device.setup, device.heartbeat) = (Vec::new(), Vec::new(), None);
    Plan {
        device,
        runs: plan.runs.clone(),
        reads: plan.reads.clone(),
        outputs: Vec::new(),
    }
}
