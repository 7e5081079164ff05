//! What generated code and the engine agree on.

use wasm_encoder::ValType::{self, F64, I32, I64};

use crate::image::Bounds;

/// The module from which generated code imports each [`Host`] function.
pub const HOST: &str = "host";
pub const MEMORY: &str = "memory";
/// Exported if the program has an initialiser. Entries are exported under their numbers.
pub const INITIALISER: &str = "initialise";

/// Stands for a site or an instance that is not known.
pub const UNKNOWN: i32 = -1;
/// Roughly, the machine operations between two calls of [`Host::Poll`].
pub const FUEL: i32 = 1 << 18;
/// The deepest that calls through interfaces and references may recurse.
pub const RECURSION_LIMIT: u32 = 1000;
/// Room for any value that [`Host::Format`] writes.
pub const FORMATTED_SIZE: u32 = 64;

/// A text is passed as its address and its length in bytes, and an instance as its `TypeId` in
/// the upper half of 64 bits and its address in the lower. A value of an elementary type is its
/// bits, widened to 64, with that type's index in `Elementary::ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Host {
    /// Cause, site, instance, offending value. It does not return.
    Fault,
    /// Site, instance. Gives new fuel, or stops the scan for the watchdog.
    Poll,
    /// Index in [`Maths::ALL`], operands.
    Maths,
    /// Value, type, address to write to. Gives the length.
    Format,
    /// Text, type. Gives the value.
    Parse,
    /// Two wide texts. Gives the position of the second in the first.
    FindWide,
    /// Two wide texts. Gives their order as a sign.
    CompareWide,
    /// Narrow text, address of twice as many bytes. Gives the length.
    Widen,
    /// Wide text, address of three bytes per unit. Gives the length.
    Narrow,
}

impl Host {
    pub const ALL: [Self; 9] = [
        Self::Fault,
        Self::Poll,
        Self::Maths,
        Self::Format,
        Self::Parse,
        Self::FindWide,
        Self::CompareWide,
        Self::Widen,
        Self::Narrow,
    ];

    pub fn name(self) -> String {
        format!("{self:?}")
    }

    pub(super) fn signature(self) -> (&'static [ValType], &'static [ValType]) {
        match self {
            Self::Fault => (&[I32, I32, I64, I64], &[]),
            Self::Poll => (&[I32, I64], &[I32]),
            Self::Maths => (&[I32, F64, F64], &[F64]),
            Self::Format => (&[I64, I32, I32], &[I32]),
            Self::Parse => (&[I32; 3], &[I64]),
            Self::FindWide | Self::CompareWide => (&[I32; 4], &[I32]),
            Self::Widen | Self::Narrow => (&[I32; 3], &[I32]),
        }
    }
}

/// The operations on reals that WebAssembly lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maths {
    Ln,
    Log,
    Exp,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Power,
    Remainder,
}

impl Maths {
    #[rustfmt::skip]
    pub const ALL: [Self; 12] = [
        Self::Ln, Self::Log, Self::Exp, Self::Sin, Self::Cos, Self::Tan, Self::Asin, Self::Acos,
        Self::Atan, Self::Atan2, Self::Power, Self::Remainder,
    ];
}

/// Why generated code stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    DivisionByZero,
    /// The offending value is the index.
    Index {
        bounds: Bounds,
        signed: bool,
    },
    /// A selector or index whose value and bounds are not known.
    Selector,
    /// The offending value is the pointer.
    Pointer,
    /// A reference or interface value that leads to no instance.
    Reference,
    Recursion,
}
