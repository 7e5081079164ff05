//! The address space. No node is stored: each is worked out from the symbols when asked for, so
//! memory does not grow with the program, and a reload has nothing to rebuild.

mod attributes;
mod conditions;
mod node;
mod properties;
mod recorded;
mod references;
mod slice;
mod standard;
mod system;
mod values;
mod wire;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use opcua::types::DateTime;
use opcua_server::node_manager::ServerContext;

use crate::alarm::Alarms;
use crate::image::{Catalog, Flavour, Kind, Snapshot, Symbols, TypeId};
use crate::past;

pub use conditions::{condition_id, source_id};
pub use node::{Node, namespaces};
pub use references::Reference;
pub use slice::Slice;
pub(super) use standard::standard;
pub use standard::{ALARM_TYPE, BASE_EVENT_TYPE, SERVER, Standard, fill_type_tree};
pub use values::status_of;
pub use wire::{TICKS_TO_UNIX_EPOCH, Wire, date_time, is_nan};

/// The shape of the address space while one program is loaded.
pub struct Space {
    pub catalog: Arc<Catalog>,
    /// The types that are nodes, by name.
    types: BTreeMap<String, TypeId>,
    pub history: past::Slot,
    pub alarms: Alarms,
}

impl Space {
    pub fn new(catalog: Arc<Catalog>, history: past::Slot, alarms: Alarms) -> Self {
        let symbols = &catalog.symbols;
        let mut types = BTreeMap::new();
        let mut seen = HashSet::new();
        let mut waiting = vec![symbols.root().ty];
        while let Some(id) = waiting.pop() {
            if !seen.insert(id) {
                continue;
            }
            let ty = symbols.ty(id);
            match &ty.kind {
                Kind::Array { element, .. } => waiting.push(*element),
                _ => waiting.extend(symbols.members(id).iter().map(|member| member.ty)),
            }
            if is_node(&ty.kind) {
                types.entry(ty.name.clone()).or_insert(id);
            }
        }
        Self {
            catalog,
            types,
            history,
            alarms,
        }
    }

    pub fn symbols(&self) -> &Symbols {
        &self.catalog.symbols
    }
}

/// Whether a type of this kind gets an ObjectType or a DataType of its own.
fn is_node(kind: &Kind) -> bool {
    match kind {
        Kind::Record { flavour, .. } => *flavour != Flavour::List,
        _ => Wire::of(kind) == Some(Wire::Enum),
    }
}

/// The address space with the values of one scan.
pub struct View {
    pub space: Arc<Space>,
    pub snapshot: Arc<Snapshot>,
    pub server: Arc<ServerContext>,
    taken: DateTime,
}

impl View {
    /// `space` is that of the snapshot's catalog.
    pub fn new(space: Arc<Space>, snapshot: Arc<Snapshot>, server: Arc<ServerContext>) -> Self {
        let taken = wire::timestamp(snapshot.wall_time);
        Self {
            space,
            snapshot,
            server,
            taken,
        }
    }
}
