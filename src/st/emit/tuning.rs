//! How code is generated. No choice here may change what a program computes, so the tests vary
//! them all, and so can a user who suspects the compiler.

use std::ops::RangeInclusive;

use super::Pass;
use super::abi::Runtime;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// What will run the code.
    pub runtime: Runtime,
    pub optimise: bool,
    pub limits: Limits,
    /// Check what each pass gives.
    pub verify: bool,
    /// Write what this pass gives into the code's listing.
    pub list: Option<Pass>,
}

#[derive(Debug, thiserror::Error)]
pub enum TuningError {
    #[error("FURROW_LIMITS names `{0}`, but it takes only `tiny` and NAME=NUMBER for {names}", names = Limits::NAMES.join(", "))]
    UnknownLimit(String),
    #[error("FURROW_LIMITS gives `{name}` the value `{value}`, but it takes {} to {}", allowed.start(), allowed.end())]
    WrongValue {
        name: String,
        value: String,
        allowed: RangeInclusive<usize>,
    },
}

impl Tuning {
    pub fn usual(runtime: Runtime) -> Self {
        Self {
            runtime,
            optimise: true,
            limits: Limits::usual(runtime),
            verify: cfg!(debug_assertions),
            list: None,
        }
    }

    pub fn from_environment() -> Result<Self, TuningError> {
        let variable = |name| std::env::var_os(name).map(|v| v.to_string_lossy().into_owned());
        // An engine that does not exist is reported by whatever tries to run the code.
        let mut tuning = Self::usual(Runtime::chosen().unwrap_or_default());
        tuning.optimise = variable("FURROW_OPTIMISE").is_none_or(|value| value != "0");
        tuning.verify = variable("FURROW_VERIFY").map_or(tuning.verify, |value| value != "0");
        let limits = variable("FURROW_LIMITS").unwrap_or_default();
        tuning.limits.change(&limits)?;
        Ok(tuning)
    }
}

macro_rules! limits {
    ($($(#[$doc:meta])* $name:ident = $usual:expr, tiny $tiny:literal, within $allowed:expr;)*) => {
        /// The sizes at which the emitter changes its ways. A size counts operations.
        #[derive(Clone, Copy, Debug)]
        pub struct Limits {
            $($(#[$doc])* pub $name: usize,)*
        }

        impl Limits {
            pub const NAMES: &[&str] = &[$(stringify!($name)),*];
            const NATIVE: Self = Self { $($name: $usual),* };
            /// Makes a short program take the paths of a giant one.
            pub const TINY: Self = Self { $($name: $tiny),* };

            /// A limit, and the values that it may have.
            pub fn named(&mut self, name: &str) -> Option<(&mut usize, RangeInclusive<usize>)> {
                match name {
                    $(stringify!($name) => Some((&mut self.$name, $allowed)),)*
                    _ => None,
                }
            }
        }
    };
}

const ANY: RangeInclusive<usize> = 0..=1_000_000;

limits! {
    /// A function is cut down to this size.
    piece_size = 4000, tiny 24, within 1..=100_000;
    /// Anything smaller stays where it is, as a call would be no smaller.
    least_piece = 24, tiny 4, within 1..=100_000;
    /// The values passed to and from a piece. WebAssembly allows 1000 each way.
    most_shared = 900, tiny 40, within 0..=900;

    /// A function this small is no larger than a call of it.
    trivial_size = 12, tiny 4, within 0..=100;
    /// Inlining pays up to this size for each time that a call runs in a scan...
    size_per_run = 30, tiny 8, within ANY;
    /// ...and no further than this, where the call's own cost no longer shows.
    hot_size = 250, tiny 30, within ANY;
    /// A function with one caller costs nothing to inline, until it is so large as to be cut again.
    single_call_size = 1500, tiny 40, within ANY;
    /// Inlining may add this much and half the program's size, which keeps compile time linear.
    growth = 10_000, tiny 20, within ANY;

    /// The most code that one loop may be unrolled into.
    unrolled_size = 320, tiny 40, within ANY;
    /// How much all the unrolled loops of a program may add to it.
    unrolling_budget = 4000, tiny 60, within ANY;
    /// The largest loop that is built several times to find the ranges of its variables.
    inference_size = 150, tiny 30, within ANY;

    /// A function's further locals are kept in memory, since WebAssembly limits their number.
    most_variables = 400, tiny 3, within 0..=10_000;
    /// A result older than this many registers is computed again rather than kept.
    reuse_distance = 400, tiny 8, within ANY;
    /// Up to this many bytes of text are copied without a call...
    inline_bytes = 48, tiny 3, within 0..=1000;
    /// ...and this many of a structure or an array are copied or cleared.
    inline_whole = 128, tiny 20, within 0..=1000;
    /// A search whose two texts' sizes multiply to more is left to the host, which takes linear time.
    search_size = 1 << 20, tiny 100, within 0..=1 << 30;

    /// A longer chain of tests is laid out flat, so that it can be cut however long it is.
    most_nested = 8, tiny 1, within 0..=100;
    /// With fewer cases, a chain of tests is faster than a jump table.
    fewest_in_table = 6, tiny 2, within ANY;
    most_in_table = 128, tiny 3, within 1..=1000;
    /// The most operations in an arm that may run for nothing, to save a branch.
    arm_cost = 4, tiny 1, within ANY;
    /// The same for the right operand of AND or OR, which then needs no select.
    operand_cost = 12, tiny 2, within ANY;

    /// Roughly, the operations between two looks at the clock.
    fuel = 1 << 18, tiny 60, within 1..=1 << 30;
}

impl Limits {
    fn usual(runtime: Runtime) -> Self {
        match runtime {
            Runtime::Native => Self::NATIVE,
            // An interpreter takes longer over the same work.
            Runtime::Pulley => Self {
                fuel: 1 << 16,
                ..Self::NATIVE
            },
            // Each operation is a jump there already, so running both arms saves nothing.
            Runtime::Wasmi => Self {
                arm_cost: 0,
                ..Self::usual(Runtime::Pulley)
            },
        }
    }

    /// Applies a list such as `tiny,piece_size=100`, from the left.
    fn change(&mut self, list: &str) -> Result<(), TuningError> {
        for item in list.split_terminator(',').map(str::trim) {
            if item == "tiny" {
                *self = Self::TINY;
                continue;
            }
            let (name, value) = item.split_once('=').unwrap_or((item, ""));
            let limit = self.named(name);
            let (limit, allowed) = limit.ok_or_else(|| TuningError::UnknownLimit(name.into()))?;
            let number = value.parse().ok().filter(|number| allowed.contains(number));
            *limit = number.ok_or_else(|| TuningError::WrongValue {
                name: name.into(),
                value: value.into(),
                allowed,
            })?;
        }
        Ok(())
    }
}
