//! How long to wait before trying again.

use std::time::Duration;

/// A second, doubled for each of the failures in a row before this one.
pub fn back_off(failures_before: u32, longest: Duration) -> Duration {
    Duration::from_secs(2_u64.saturating_pow(failures_before)).min(longest)
}
