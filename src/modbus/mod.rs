//! The Modbus field I/O.

use crate::diagnostic::Diagnostic;
use crate::image::{FieldMap, FieldStatus, Snapshot, Symbols};
use crate::scan::FieldPort;
use crate::settings::Settings;

pub struct Mapping;
impl Mapping {
    pub fn resolve(_: &Settings, _: &Symbols, _: &mut Vec<Diagnostic>) -> Self {
        Self
    }
    pub fn field_map(&self) -> FieldMap {
        FieldMap::default()
    }
}
pub struct Field;
impl FieldPort for Field {
    fn ready(&mut self) -> bool {
        true
    }
    fn read_inputs(&mut self, _: &mut [u8], _: &mut FieldStatus) {}
    fn write_outputs(&mut self, _: &Snapshot) {}
}
impl Field {
    pub fn start(_: Mapping) -> anyhow::Result<(Self, Box<dyn FieldPort>)> {
        Ok((Self, Box::new(Self)))
    }
    pub async fn reconfigure(&mut self, _: Mapping) -> anyhow::Result<Box<dyn FieldPort>> {
        Ok(Box::new(Self))
    }
    pub async fn shutdown(self) -> Vec<String> {
        Vec::new()
    }
    pub async fn failed(&mut self) -> String {
        std::future::pending().await
    }
}
