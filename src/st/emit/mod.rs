//! From the checker's IR to WebAssembly.

/// A WebAssembly module, with what the engine must know to run it.
#[derive(Clone, Debug)]
pub struct Code {
    pub wasm: Vec<u8>,
}
