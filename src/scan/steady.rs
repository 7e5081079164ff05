//! The clocks that a step is given, less their jitter. A scan that starts a little late is told the
//! time at which it was due, as in the simulator, and so a recording need not hold every delay.

use super::step::Controller;
use crate::image::RunState;

/// Times are in nanoseconds.
const MILLISECOND: i64 = 1_000_000;
/// The most by which either clock may mislead.
const TOLERANCE: i64 = 20 * MILLISECOND;

#[derive(Default)]
pub struct SteadyClocks {
    monotonic: i64,
    /// UTC less the monotonic time. Only a step of the wall clock changes it.
    ahead: Option<i64>,
}

impl SteadyClocks {
    /// A turn that takes requests is told the very time, so that none seems older than it is.
    pub fn monotonic(&mut self, controller: &Controller, now: i64, has_requests: bool) -> i64 {
        let steady = match controller.state() {
            _ if has_requests => now,
            RunState::Starting => now,
            RunState::Running => controller.last_tick(now),
            _ => now - now % MILLISECOND,
        };
        let will_do = steady >= self.monotonic && now - steady <= TOLERANCE;
        self.monotonic = if will_do { steady } else { now };
        self.monotonic
    }

    /// At the last monotonic time. `ahead` is measured with the wall clock read first, so a delay
    /// between the two readings can only make it too small.
    pub fn utc(&mut self, ahead: i64) -> i64 {
        let holds = |held: &i64| (-TOLERANCE..=MILLISECOND).contains(&ahead.saturating_sub(*held));
        let ahead = self.ahead.filter(holds).unwrap_or(ahead);
        self.ahead = Some(ahead);
        self.monotonic.saturating_add(ahead)
    }
}
