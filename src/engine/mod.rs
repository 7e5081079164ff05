//! Compiles a [`Program`] to native code, runs its entries, and says where one went wrong.

mod fault;
mod host;
mod text;
mod watchdog;

use std::time::Duration;

use wasmtime::{Config, Instance, Memory, Module, Store, TypedFunc};

use crate::image::Fault;
use crate::st::Program;
use crate::st::emit::abi;
use fault::Explainer;
use host::Context;
use watchdog::Watchdog;

/// Generated code needs vector instructions, which Cranelift can count on only on these.
const HAS_NATIVE_BACK_END: bool = cfg!(any(
    target_arch = "x86_64",
    target_arch = "aarch64",
    target_arch = "s390x"
));

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("FURROW_ENGINE is `{0}`, but it can only be `native` or `pulley`")]
    UnknownEngine(String),
    #[error("cannot load the compiled program: {0}")]
    Wasmtime(String),
    #[error("an initial value could not be worked out: {0}")]
    Initialiser(Fault),
}

impl From<wasmtime::Error> for LoadError {
    fn from(error: wasmtime::Error) -> Self {
        Self::Wasmtime(format!("{error:#}"))
    }
}

pub struct Engine {
    store: Store<Context>,
    memory: Memory,
    state_size: usize,
    entries: Vec<TypedFunc<(), ()>>,
    explainer: Explainer,
}

impl Engine {
    /// `watchdog` is the longest that a scan may take.
    pub fn load(program: &Program, watchdog: Duration) -> Result<Self, LoadError> {
        let code = &program.code;
        let runtime = wasmtime::Engine::new(&configuration()?)?;
        let module = Module::from_binary(&runtime, &code.wasm)?;
        let mut store = Store::new(&runtime, Context::new(Watchdog::new(watchdog)));
        let imports = host::imports(&mut store);
        let instance = Instance::new(&mut store, &module, &imports)?;
        let memory = instance.get_memory(&mut store, abi::MEMORY);
        let memory = memory.ok_or_else(|| LoadError::Wasmtime("it has no memory".into()))?;
        store.data_mut().memory = Some(memory);
        for (address, bytes) in &code.data {
            let written = memory.write(&mut store, *address, bytes);
            written.map_err(wasmtime::Error::from)?;
        }
        let entry = |number: usize| instance.get_typed_func(&mut store, &number.to_string());
        let entries = (0..code.entries).map(entry).collect::<Result<_, _>>()?;
        let mut engine = Self {
            store,
            memory,
            state_size: code.state_size,
            entries,
            explainer: Explainer::new(program, watchdog),
        };
        if let Some(initialiser) = instance.get_func(&mut engine.store, abi::INITIALISER) {
            let initialiser = initialiser.typed::<(), ()>(&engine.store)?;
            let outcome = initialiser.call(&mut engine.store, ());
            engine.judge(outcome).map_err(LoadError::Initialiser)?;
        }
        Ok(engine)
    }

    pub fn state(&self) -> &[u8] {
        &self.memory.data(&self.store)[..self.state_size]
    }

    pub fn state_mut(&mut self) -> &mut [u8] {
        &mut self.memory.data_mut(&mut self.store)[..self.state_size]
    }

    /// Starts the watchdog's allowance, which all runs share until the next call.
    pub fn begin_scan(&mut self) {
        self.store.data_mut().watchdog.reset();
    }

    /// After a fault the state is half done, but the engine is fit to run again.
    pub fn run(&mut self, entry: usize) -> Result<(), Fault> {
        let outcome = self.entries[entry].call(&mut self.store, ());
        self.judge(outcome)
    }

    fn judge(&mut self, outcome: wasmtime::Result<()>) -> Result<(), Fault> {
        match (outcome, self.store.data_mut().watchdog.take_culprit()) {
            (Ok(()), None) => Ok(()),
            (_, Some(culprit)) => Err(self.explainer.overrun(culprit)),
            (Err(error), None) => Err(self.explainer.stop(&error)),
        }
    }
}

fn configuration() -> Result<Config, LoadError> {
    let choice = std::env::var_os("FURROW_ENGINE").unwrap_or_default();
    let interprets = match &*choice.to_string_lossy() {
        "" => !HAS_NATIVE_BACK_END,
        "native" => false,
        "pulley" => true,
        other => return Err(LoadError::UnknownEngine(other.into())),
    };
    let mut config = Config::new();
    if interprets {
        let order = if cfg!(target_endian = "big") {
            "be"
        } else {
            ""
        };
        config.target(&format!("pulley{}{order}", usize::BITS))?;
    }
    // Generated code reports its own faults, and its memory never grows.
    config.wasm_backtrace_max_frames(None);
    config.generate_address_map(false);
    config.native_unwind_info(false);
    config.memory_reservation_for_growth(0);
    Ok(config)
}
