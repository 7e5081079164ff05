//! The `[opcua]` table.

#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct OpcuaSettings {
    pub publish: Vec<super::Located<String>>,
    pub writable: Vec<super::Located<String>>,
}
impl OpcuaSettings {
    pub fn needs_restart(&self, _: &Self) -> Vec<&'static str> {
        Vec::new()
    }
    pub(super) fn validate(&self, _: &super::Settings, _: &mut Vec<crate::diagnostic::Diagnostic>) {
    }
}
