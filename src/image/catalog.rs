//! All that is fixed while one program is loaded. A reload makes a new one.

use std::sync::Arc;

use super::{AddressSet, FieldMap, Kind, Selection, Symbols, Variable};

#[derive(Debug)]
pub struct Catalog {
    pub symbols: Arc<Symbols>,
    /// SHA-256 of the program's sources, in hex.
    pub hash: String,
    /// The state before any scan or restore.
    pub initial: Box<[u8]>,
    /// What is declared RETAIN, and what `retain.also` names.
    pub retained: AddressSet,
    /// What `opcua.publish` and `opcua.writable` name.
    pub published: Selection,
    pub writable: Selection,
    pub assigned: Assignments,
    pub field: FieldMap,
}

/// What the program's own code writes.
#[derive(Clone, Debug, Default)]
pub struct Assignments {
    /// All that it might write, other than through a pointer.
    pub ever: AddressSet,
    /// What it certainly replaces on every scan.
    pub every_scan: AddressSet,
}

impl Catalog {
    /// Whether OPC UA and the status page show this variable, or something inside it.
    pub fn shows(&self, variable: &Variable) -> bool {
        let is_pointer = |ty| matches!(self.symbols.ty(ty).kind, Kind::Pointer { .. });
        let holds_addresses = match self.symbols.kind(variable) {
            Kind::Array { element, .. } => is_pointer(*element),
            _ => is_pointer(variable.ty),
        };
        !variable.hidden
            && !holds_addresses
            && (variable.exposed
                || self.symbols.holds_exposed(variable.ty)
                || self.published.covers(&variable.path)
                || self.published.reaches_into(&variable.path))
    }
}
