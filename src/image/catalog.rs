//! All that is fixed while one program is loaded. A reload makes a new one.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{AddressSet, FieldMap, Programs, Selection, Symbols};

#[derive(Debug)]
pub struct Catalog {
    pub symbols: Arc<Symbols>,
    /// SHA-256 of the program's sources, in hex.
    pub hash: String,
    /// The user's files, as they were compiled.
    pub sources: Vec<SourceText>,
    /// The id of the sources, library and settings together.
    pub version: String,
    /// The state before any scan or restore.
    pub initial: Box<[u8]>,
    /// What is declared RETAIN, and what `retain.also` names.
    pub retained: AddressSet,
    /// What `opcua.publish` and any `writable` name.
    pub published: Selection,
    /// What each protocol may write, by the name of its table in the settings.
    pub writable: BTreeMap<&'static str, Selection>,
    pub assigned: Assignments,
    pub programs: Programs,
    /// The program goes by the time of day, as a schedule does.
    pub uses_wall_time: bool,
    pub field: FieldMap,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct SourceText {
    pub name: Arc<str>,
    pub text: Arc<str>,
}

/// What the program's own code writes.
#[derive(Clone, Debug, Default)]
pub struct Assignments {
    /// All that it might write, other than through a pointer.
    pub ever: AddressSet,
    /// What it certainly replaces on every scan.
    pub every_scan: AddressSet,
    /// The same for each program instance that the clock drives, with its number.
    pub every_run: Vec<(usize, AddressSet)>,
}

impl Assignments {
    /// The program instances that replace any of these addresses each time that they run.
    pub fn rewriters(&self, addresses: &std::ops::Range<u32>) -> Vec<usize> {
        let rewrites =
            |(entry, set): &(usize, AddressSet)| set.overlaps(addresses).then_some(*entry);
        self.every_run.iter().filter_map(rewrites).collect()
    }
}

impl Catalog {
    /// Gives all that is not retained its initial value.
    pub fn forget_unretained(&self, memory: &mut [u8]) {
        let (mut from, end) = (0, memory.len() as u32);
        for kept in self.retained.ranges().iter().chain([&(end..end)]) {
            let gap = from..kept.start as usize;
            memory[gap.clone()].copy_from_slice(&self.initial[gap]);
            from = kept.end as usize;
        }
    }
}
