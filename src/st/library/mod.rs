//! The standard and site blocks, written in ST and compiled like users' code.

use super::Dialect;

/// The library's files for a dialect, as names and texts.
pub fn files(_dialect: Dialect) -> Vec<(&'static str, &'static str)> {
    Vec::new()
}
