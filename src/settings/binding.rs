//! The part of the settings that only the program can complete: `bind`, and `[*]` with no `count`.

use std::sync::Arc;

use super::devices::{self, profile};
use super::tree::Node;
use super::{Settings, explain, reader};
use crate::diagnostic::{Diagnostic, Severity, has_errors, once_for_each_place};
use crate::image::Symbols;

impl Settings {
    /// Until [`Self::bind`], their devices have every named point, and one element of each `[*]`.
    pub fn await_program(&self) -> bool {
        self.unbound.is_some()
    }

    /// Leaves each device just the points that the program has variables for. The records that are
    /// made afterwards hold those, and need no program. `None` after an error.
    pub fn bind(mut self, symbols: &Symbols, problems: &mut Vec<Diagnostic>) -> Option<Self> {
        let Some(unbound) = self.unbound.take() else {
            return Some(self);
        };
        let (mut list, mut found) = (Arc::unwrap_or_clone(unbound), Vec::new());
        profile::bind(&mut list, &self.layers, Some(symbols), &mut found);
        match reader::read(&mut list, self.folders()).map_err(explain::mistake) {
            Ok(entries) => {
                let mut again = Vec::new();
                self.devices = devices::check(entries, &self, &mut again);
                // The warnings were given when the settings were read.
                again.retain(|problem| problem.severity() == Severity::Error);
                found.extend(again);
            }
            Err((problem, span)) => found.push(self.layers.place(problem, &span)),
        }
        let merged: &mut Node = Arc::make_mut(&mut self.merged);
        merged.set("devices", list);
        let is_sound = !has_errors(&found);
        problems.extend(once_for_each_place(found));
        is_sound.then_some(self)
    }
}
