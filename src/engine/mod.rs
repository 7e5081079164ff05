//! Runs a compiled program, and turns a trap into a fault with its line.

pub struct Engine(Vec<u8>);

impl Engine {
    pub fn load(_: &crate::st::Program, _: std::time::Duration) -> Result<Self, std::io::Error> {
        Err(std::io::Error::other("not built yet"))
    }
    pub fn state(&self) -> &[u8] {
        &self.0
    }
    pub fn state_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
    pub fn begin_scan(&mut self) {}
    pub fn run(&mut self, _: usize) -> Result<(), crate::image::Fault> {
        Ok(())
    }
}
