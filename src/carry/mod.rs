//! Moves values between two programs by path.

use std::sync::Arc;

use crate::image::Catalog;

pub struct Plan;
impl Plan {
    pub fn new(_: &Arc<Catalog>, _: &Arc<Catalog>, _: &[(String, String)]) -> Self {
        Self
    }
    pub fn apply(&mut self, _: &[u8], _: &mut [u8]) {}
    pub fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}
