//! The `[[devices]]` tables.

#[derive(Clone, Debug, serde::Deserialize)]
pub struct Device {}
pub(super) fn validate(_: &super::Settings, _: &mut Vec<crate::diagnostic::Diagnostic>) {}
