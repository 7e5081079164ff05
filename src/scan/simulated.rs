//! What the simulator needs of the devices, which the adapter that knows their rules provides.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use super::FieldInputs;

/// Devices on a virtual clock. They leave an input alone until they are told of it, so that a
/// scenario or a model of the plant can set it. Positions are those of the `FieldMap`.
pub trait SimulatedField {
    /// `memory` has the last good value of inputs that were left alone so far.
    fn set_online(&mut self, device: usize, online: bool, memory: &[u8]);

    /// From now on the device gives this number for the input, after scaling.
    fn report(&mut self, input: usize, number: Reported);

    /// A value that a scenario sets is a reading, if the input is in the devices' hands.
    fn notice_write(&mut self, input: usize, bytes: &[u8]);

    /// The gateway has started again, and has read nothing yet.
    fn forget_readings(&mut self);

    /// Says whether the next call would give anything else.
    fn read_inputs(&mut self, inputs: &mut FieldInputs, time: SystemTime) -> bool;

    /// The outputs follow `memory`, but for those at the addresses that `goes_safe` picks.
    fn write_outputs(
        &mut self,
        memory: &[u8],
        goes_safe: &dyn Fn(&Range<u32>) -> bool,
        now: Duration,
    );

    /// As at the end of the daemon, which waits for every delay and pulse.
    fn make_safe(&mut self);

    /// What the device holds, as the bytes of the output's variable. `None` before any write.
    fn wire(&self, output: usize) -> Option<u64>;
}

/// Whole numbers stay whole, since a float cannot hold every 64-bit count.
#[derive(Clone, Copy, Debug)]
pub enum Reported {
    Whole(i128),
    Real(f64),
}
