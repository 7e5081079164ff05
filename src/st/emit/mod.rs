//! From the checker's IR to WebAssembly.
//!
//! `plan` chooses what to inline. `lower` then walks each function once and drives `build`, which
//! optimises as it goes and yields the small language of `flow`. `prune` drops what nothing uses,
//! with the help of `temporaries`, `split` cuts up giant functions, and `wasm` writes the module. Register allocation and
//! instruction selection are left to the engine. `inspect` lists and verifies what each pass gives,
//! and `tuning` holds every size at which a pass changes its ways.

pub mod abi;
mod build;
mod flow;
mod inspect;
mod lower;
mod plan;
mod prune;
mod split;
mod survey;
mod temporaries;
mod tuning;
mod wasm;

pub use inspect::Pass;
pub(super) use survey::Survey;
pub use tuning::{Limits, Tuning};

use super::ir;
use crate::diagnostic::{Diagnostic, codes};
use crate::sorting::Ordered;

/// A WebAssembly module, with what the engine must know to run it.
#[derive(Clone, Debug, Default)]
pub struct Code {
    pub wasm: Vec<u8>,
    /// What it was shaped for.
    pub runtime: abi::Runtime,
    /// The parts of memory that do not start at zero, by address.
    pub data: Vec<(usize, Vec<u8>)>,
    /// The state is this many bytes from address 0. Constants and frames follow it.
    pub state_size: usize,
    pub entries: usize,
    pub has_initialiser: bool,
    /// Indexed by the first argument of [`abi::Host::Fault`].
    pub causes: Vec<abi::Cause>,
    /// What [`abi::Host::Poll`] gives while the scan has time.
    pub fuel: i32,
    /// Empty, unless [`Tuning::list`] asked for it.
    pub listing: String,
}

impl Code {
    /// The module with its initial memory inside, as other tools expect it.
    pub fn whole_module(&self) -> Vec<u8> {
        wasm::with_data(&self.wasm, &self.data)
    }
}

/// State, constants and frames together. It keeps sums of addresses within 31 bits.
const MEMORY_LIMIT: u32 = 1 << 30;

pub fn emit(module: &ir::Module, tuning: &Tuning) -> Result<Code, Diagnostic> {
    let plan = plan::Plan::new(module, tuning)?;
    let mut inspector = inspect::Inspector::new(module, tuning);
    plan.order.iter().try_for_each(|&id| inspector.tree(id))?;
    let mut unit = lower::Unit::new(module, &plan, tuning);
    let mut writer = wasm::Writer::new(tuning);
    for &id in &plan.order {
        if plan.of(id).inlined {
            continue;
        }
        let name = &module.functions[id.0 as usize].name;
        let whole = flow::Callee::Function(id);
        let (mut function, frame, work) = unit.lower(id)?;
        inspector.flow(Pass::Lower, id, whole, &function)?;
        let needed = prune::prune(&mut function, frame.as_ref());
        unit.settle_signature(id, &mut function, needed, work);
        inspector.flow(Pass::Prune, id, whole, &function)?;
        for (callee, piece) in split::split(id, function, &tuning.limits) {
            inspector.flow(Pass::Split, id, callee, &piece)?;
            writer.define(callee, &piece).map_err(|limit| {
                too_large(format!("`{name}` is too large: it has more than {limit}"))
            })?;
        }
    }
    let memory = unit.memory()?;
    Ok(Code {
        wasm: writer.finish(module, memory),
        runtime: tuning.runtime,
        has_initialiser: module.initialiser.is_some(),
        data: initial_data(module, &plan),
        state_size: module.initial_state.len(),
        entries: module.entries.len(),
        causes: unit.into_causes(),
        fuel: tuning.limits.fuel as i32,
        listing: inspector.listing,
    })
}

/// Leaves out pages of zeros, so that a large array costs no memory until it is used.
fn initial_data(module: &ir::Module, plan: &plan::Plan) -> Vec<(usize, Vec<u8>)> {
    static ZEROS: [u8; 4096] = [0; 4096];
    let pages = module.initial_state.chunks(ZEROS.len()).enumerate();
    let state = pages
        .filter(|(_, page)| **page != ZEROS[..page.len()])
        .map(|(number, page)| (number * ZEROS.len(), page.to_vec()));
    let constants = plan.constants.iter();
    let constants = constants.map(|(bytes, &address)| (address as usize, bytes.to_vec()));
    let mut data: Vec<_> = state.chain(constants).collect();
    // The same program must always give the same module.
    data.order_by_key(|&(address, _)| address);
    data
}

fn too_large(message: String) -> Diagnostic {
    Diagnostic::new(codes::emit::TOO_LARGE, message)
        .help("divide it into smaller parts, or declare smaller arrays and strings")
}

fn out_of_memory(part: &str) -> Diagnostic {
    too_large(format!("{part} take the program past 1 GiB of memory"))
}
