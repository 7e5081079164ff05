//! Which variables the network may see, and which each protocol may write.

use crate::image::{Catalog, Kind, Selection, Variable};

/// The variable at `path`. `None` alike for one that does not exist and one that is not shown.
pub fn find(catalog: &Catalog, path: &str) -> Option<Variable> {
    let variable = catalog.symbols.find(path)?;
    is_shown(catalog, &variable).then_some(variable)
}

/// Whether it is shown, or something inside it is.
pub fn is_shown(catalog: &Catalog, variable: &Variable) -> bool {
    let symbols = &catalog.symbols;
    let is_pointer = |ty| matches!(symbols.ty(ty).kind, Kind::Pointer { .. });
    let holds_addresses = match symbols.kind(variable) {
        Kind::Array { element, .. } => is_pointer(*element),
        _ => is_pointer(variable.ty),
    };
    !variable.hidden
        && !holds_addresses
        && (is_shown_whole(catalog, variable)
            || symbols.holds_exposed(variable.ty)
            || catalog.published.reaches_into(&variable.path))
}

/// Whether an array that is shown may be read in one piece, as all of its elements are shown.
pub fn is_shown_whole(catalog: &Catalog, variable: &Variable) -> bool {
    variable.exposed || catalog.published.covers(&variable.path)
}

/// Whether the settings let the protocol named `via` write it, for a user who may.
pub fn is_writable(catalog: &Catalog, via: &str, variable: &Variable) -> bool {
    let is_picked = |writable: &Selection| match catalog.symbols.is_of_step(variable) {
        // A write to a step moves its chart, so it must be named itself.
        true => writable.has(&variable.path),
        false => writable.covers(&variable.path),
    };
    !variable.constant && catalog.writable.get(via).is_some_and(is_picked)
}
