//! All that enters a step. It is plain data, so the same inputs always give the same run.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use crate::image::{FieldMap, FieldStatus, Variable};
use crate::scan::Refusal;

pub struct Inputs<'a> {
    pub clocks: Clocks,
    pub field: &'a FieldInputs,
    /// In the order given. The step fills in their outcomes.
    pub orders: &'a mut [Order],
}

/// Both are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Clocks {
    /// From any fixed moment. It never steps, and goes on while the program is stopped.
    pub monotonic: i64,
    /// Since 1970. It can step either way.
    pub utc: i64,
    pub utc_valid: bool,
}

/// What the field has read, as it is to be laid over the image.
#[derive(Clone, Debug)]
pub struct FieldInputs {
    /// Each device has been polled once, or has timed out. The first scan waits for that.
    pub ready: bool,
    /// The inputs and their `online` and `valid` flags. Where two meet, the later wins.
    pub patches: Vec<Patch>,
    pub status: FieldStatus,
    /// What `QUALITY` says of a variable that is no input.
    pub unmapped_is_good: bool,
}

impl FieldInputs {
    /// With room for all that a port can put in it.
    pub fn new(map: &FieldMap) -> Self {
        let values = map.inputs.iter().map(|input| input.addresses.clone());
        // Each point and device may have a flag, which is set and then cleared.
        let most = values.flat_map(Patch::pieces).count()
            + 2 * (map.inputs.len() + map.outputs.len() + map.devices.len());
        Self {
            ready: false,
            patches: Vec::with_capacity(most),
            status: FieldStatus::new(map),
            unmapped_is_good: false,
        }
    }
}

/// The bytes that one variable of 1, 2, 4 or 8 bytes is set to.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    address: u32,
    size: u32,
    bytes: u64,
}

impl Patch {
    pub fn new(addresses: Range<u32>, bytes: u64) -> Self {
        Self {
            address: addresses.start,
            size: addresses.end - addresses.start,
            bytes,
        }
    }

    /// Splits the addresses of a variable of any size into those of patches.
    pub fn pieces(mut rest: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        std::iter::from_fn(move || {
            let size = 1 << rest.len().min(8).checked_ilog2()?;
            rest.start += size;
            Some(rest.start - size..rest.start)
        })
    }

    pub fn flag(address: u32, on: bool) -> Self {
        Self::new(address..address + 1, on.into())
    }

    pub fn addresses(&self) -> Range<u32> {
        self.address..self.address + self.size
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn apply(&self, memory: &mut [u8]) {
        let (place, bytes) = (
            &mut memory[self.address as usize..],
            self.bytes.to_le_bytes(),
        );
        // Fixed lengths become plain stores, where one that varies would call memcpy.
        match self.size {
            1 => place[0] = bytes[0],
            2 => place[..2].copy_from_slice(&bytes[..2]),
            4 => place[..4].copy_from_slice(&bytes[..4]),
            _ => place[..8].copy_from_slice(&bytes),
        }
    }
}

pub struct Order {
    pub command: Command,
    pub outcome: Result<(), Refusal>,
    /// For the recording alone.
    pub by: Option<Arc<Author>>,
}

#[derive(Clone, Debug)]
pub struct Author {
    pub user: String,
    /// The protocol, as the journal names it.
    pub via: String,
}

impl From<Command> for Order {
    fn from(command: Command) -> Self {
        let (outcome, by) = (Ok(()), None);
        Self {
            command,
            outcome,
            by,
        }
    }
}

pub enum Command {
    Stop,
    /// Resumes from the last completed scan.
    Start,
    /// The same for the program with this place in the catalog, and no other.
    StartProgram(usize),
    /// After a fault: only what is retained keeps its value.
    Restart,
    Change(Change),
}

pub enum Change {
    Write(Vec<PendingWrite>),
    Force(Write, Duration),
    /// Ends every force that touches the variable.
    Unforce(Variable),
}

/// New bytes for a variable, exactly as many as it has.
#[derive(Clone, Debug)]
pub struct Write {
    pub variable: Variable,
    pub bytes: Vec<u8>,
}

impl Write {
    /// FALSE, for a BOOL.
    pub fn zero(variable: Variable) -> Self {
        let bytes = vec![0; variable.size as usize];
        Self { variable, bytes }
    }
}

pub struct PendingWrite {
    /// Once applied, it holds the bytes that it replaced.
    pub write: Write,
    /// The path of the force that held it off.
    pub forced: Option<String>,
}

impl From<Write> for PendingWrite {
    fn from(write: Write) -> Self {
        let forced = None;
        Self { write, forced }
    }
}
