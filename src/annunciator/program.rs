//! Follows the alarms that the program declares, scan by scan.

use std::sync::Arc;

use crate::alarm::{Declared, Now, Register, declared};
use crate::image::{Catalog, Value, Variable};
use crate::tags::{Change, Quality, Watched};

pub fn variables(catalog: &Catalog) -> Vec<Variable> {
    let all = declared(&catalog.symbols).into_iter();
    all.flat_map(|declared| declared.variables).collect()
}

/// Its alarms have the first places in the register.
pub struct Program {
    pub watched: Arc<Watched>,
    pub alarms: Vec<Declared>,
    /// For each alarm, where its variables begin among those that are watched.
    starts: Vec<usize>,
    /// For each of those, its latest value, and whether that is good.
    values: Vec<Option<(Value, bool)>>,
}

impl Program {
    pub fn new(watched: Arc<Watched>) -> Self {
        let alarms = declared(&watched.catalog.symbols);
        let starts = alarms.iter().scan(0, |next, declared| {
            Some(std::mem::replace(next, *next + declared.variables.len()))
        });
        Self {
            starts: starts.collect(),
            values: vec![None; watched.variables.len()],
            alarms,
            watched,
        }
    }

    /// The changes of one scan, which come in the order of the variables.
    pub fn take(&mut self, changes: Vec<Change>, register: &mut Register, now: Now) {
        let mut places = Vec::new();
        for Change { index, sample, .. } in changes {
            self.values[index] = Some((sample.value, sample.quality == Quality::Good));
            places.push(self.starts.partition_point(|start| *start <= index) - 1);
        }
        places.dedup();
        for place in places {
            let values = &self.values[self.starts[place]..];
            let value = |part: usize| Some(values[part].as_ref()?.0.clone());
            if let Some(signal) = self.alarms[place].signal(value) {
                register.follow(place, signal, matches!(values[0], Some((_, true))), now);
            }
        }
    }
}
