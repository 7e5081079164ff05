//! The values that operators hold against the program, the field and SCADA.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::request::{Refusal, Write, counterpart};
use crate::image::{Catalog, Elementary, Force, Kind, Variable};

/// Longer than any gateway lasts, and short enough to add to an `Instant`.
const LONGEST_FORCE: Duration = Duration::from_secs(50 * 365 * 24 * 3600);

/// No two overlap. Snapshots share the list, so a change makes a new one.
#[derive(Default)]
pub struct Forces(Arc<[Force]>);

impl Forces {
    pub fn list(&self) -> &Arc<[Force]> {
        &self.0
    }

    pub fn on(&self, variable: &Variable) -> Option<&Force> {
        self.0
            .iter()
            .find(|force| force.overlaps(&variable.addresses()))
    }

    pub fn hold(&self, memory: &mut [u8]) {
        for force in self.0.iter() {
            force
                .variable
                .bytes_mut(memory)
                .copy_from_slice(&force.bytes);
        }
    }

    pub fn add(&mut self, write: &Write, duration: Duration, memory: &[u8]) -> Result<(), Refusal> {
        let Write { variable, bytes } = write.clone();
        let displaced = match self.on(&variable) {
            None => variable.bytes(memory).to_vec(),
            Some(same) if same.variable.addresses() == variable.addresses() => {
                same.displaced.clone()
            }
            Some(other) => return Err(Refusal::Forced(other.variable.path.clone())),
        };
        let others = self
            .0
            .iter()
            .filter(|force| !force.overlaps(&variable.addresses()));
        let mut forces: Vec<_> = others.cloned().collect();
        let until = Instant::now() + duration.min(LONGEST_FORCE);
        forces.push(Force {
            variable,
            bytes,
            displaced,
            until,
        });
        self.0 = forces.into();
        Ok(())
    }

    /// Ends the forces that `ends` picks, and says whether there were any.
    pub fn release(
        &mut self,
        catalog: &Catalog,
        memory: &mut [u8],
        ends: impl Fn(&Force) -> bool,
    ) -> bool {
        if !self.0.iter().any(&ends) {
            return false;
        }
        for force in self.0.iter().filter(|force| ends(force)) {
            undo(force, catalog, memory);
        }
        self.0 = self
            .0
            .iter()
            .filter(|force| !ends(force))
            .cloned()
            .collect();
        true
    }

    /// Before a reload: ends the forces that the new program has no place for, and moves the rest.
    pub fn carry_over(&mut self, old: &Catalog, old_memory: &mut [u8], new: &Catalog) {
        let moved = |force: &Force| counterpart(&force.variable, &old.symbols, &new.symbols);
        self.release(old, old_memory, |force| moved(force).is_none());
        let rebound = |force: &Force| {
            Some(Force {
                variable: moved(force)?,
                ..force.clone()
            })
        };
        self.0 = self.0.iter().filter_map(rebound).collect();
    }
}

/// What the program never writes, such as a setpoint, goes back to what it was, or the force would
/// outlast its time. The rest is left to the program, as an old value could open a valve that it
/// has since shut; but no output that the force turned on waits for an event to turn it off.
fn undo(force: &Force, catalog: &Catalog, memory: &mut [u8]) {
    let Force {
        variable,
        displaced,
        ..
    } = force;
    if !catalog.assigned.ever.overlaps(&variable.addresses()) {
        return variable.bytes_mut(memory).copy_from_slice(displaced);
    }
    catalog.symbols.for_each_leaf(variable, |leaf| {
        let was = (leaf.address.checked_sub(variable.address))
            .and_then(|offset| displaced.get(offset as usize));
        let is_bool = matches!(
            catalog.symbols.kind(leaf),
            Kind::Elementary(Elementary::Bool)
        );
        let is_output = !catalog.field.outputs_in(&leaf.addresses()).is_empty();
        let is_rewritten = catalog.assigned.every_scan.overlaps(&leaf.addresses());
        if is_bool && is_output && !is_rewritten && was == Some(&0) {
            leaf.bytes_mut(memory).fill(0);
        }
    });
}
