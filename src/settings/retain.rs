//! The `[retain]` table.

#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct RetainSettings {
    pub also: Vec<super::Located<String>>,
}
impl RetainSettings {
    pub fn renames(&self) -> Vec<(String, String)> {
        Vec::new()
    }
    pub(super) fn validate(&self, _: &super::Settings, _: &mut Vec<crate::diagnostic::Diagnostic>) {
    }
}
