//! Loads a [`Program`] into its runtime, runs its entries, and says where one went wrong.

mod fault;
mod host;
mod machine;
#[cfg(any(target_pointer_width = "32", feature = "wasmi"))]
mod on_wasmi;
#[cfg(target_pointer_width = "64")]
mod on_wasmtime;
pub mod text;
mod watchdog;

use std::time::Duration;

use crate::image::Fault;
use crate::st::Program;
use crate::st::emit::abi::{Runtime, UnknownRuntime};
use fault::Explainer;
use watchdog::Watchdog;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    UnknownRuntime(#[from] UnknownRuntime),
    #[error("cannot load the compiled program: {0}")]
    Refused(String),
    #[error("an initial value could not be worked out: {0}")]
    Initialiser(Fault),
}

/// Most builds have one of these, and then choosing costs a scan nothing.
#[allow(clippy::large_enum_variant)]
enum Machine {
    #[cfg(target_pointer_width = "64")]
    Wasmtime(on_wasmtime::Machine),
    #[cfg(any(target_pointer_width = "32", feature = "wasmi"))]
    Wasmi(on_wasmi::Machine),
}

macro_rules! on_either {
    ($either:expr, $machine:ident => $body:expr) => {
        match $either {
            #[cfg(target_pointer_width = "64")]
            Machine::Wasmtime($machine) => $body,
            #[cfg(any(target_pointer_width = "32", feature = "wasmi"))]
            Machine::Wasmi($machine) => $body,
        }
    };
}

pub struct Engine {
    machine: Machine,
    state_size: usize,
    explainer: Explainer,
}

impl Engine {
    /// `watchdog` is the longest that a scan may take.
    pub fn load(program: &Program, watchdog: Duration) -> Result<Self, LoadError> {
        // The compiler has passed over a choice that names no runtime.
        Runtime::chosen()?;
        let code = &program.code;
        let timer = Watchdog::new(watchdog, code.fuel);
        let mut machine = match code.runtime {
            #[cfg(target_pointer_width = "64")]
            Runtime::Native | Runtime::Pulley => {
                Machine::Wasmtime(on_wasmtime::Machine::new(code, timer)?)
            }
            #[cfg(any(target_pointer_width = "32", feature = "wasmi"))]
            Runtime::Wasmi => Machine::Wasmi(on_wasmi::Machine::new(code, timer)?),
            #[cfg(not(all(target_pointer_width = "64", feature = "wasmi")))]
            other => return Err(LoadError::Refused(format!("this build has no {other:?}"))),
        };
        let memory = on_either!(&mut machine, machine => machine.memory_mut());
        for (address, bytes) in &code.data {
            memory[*address..][..bytes.len()].copy_from_slice(bytes);
        }
        let mut engine = Self {
            machine,
            state_size: code.state_size,
            explainer: Explainer::new(program, watchdog),
        };
        if code.has_initialiser {
            engine.run(code.entries).map_err(LoadError::Initialiser)?;
        }
        Ok(engine)
    }

    pub fn state(&self) -> &[u8] {
        &on_either!(&self.machine, machine => machine.memory())[..self.state_size]
    }

    pub fn state_mut(&mut self) -> &mut [u8] {
        &mut on_either!(&mut self.machine, machine => machine.memory_mut())[..self.state_size]
    }

    fn watchdog(&mut self) -> &mut Watchdog {
        on_either!(&mut self.machine, machine => machine.watchdog())
    }

    /// Starts the watchdog's allowance, which all runs share until the next call.
    pub fn begin_scan(&mut self) {
        self.watchdog().reset();
    }

    /// After a fault the state is half done, but the engine is fit to run again.
    pub fn run(&mut self, entry: usize) -> Result<(), Fault> {
        let outcome = on_either!(&mut self.machine, machine => machine.call(entry));
        match (outcome, self.watchdog().take_culprit()) {
            (Ok(()), None) => Ok(()),
            (_, Some(culprit)) => Err(self.explainer.overrun(culprit)),
            (Err(stop), None) => Err(self.explainer.stop(&stop)),
        }
    }
}
