//! The `[alarms]` table. Alarms are on without it.

use serde::{Deserialize, Serialize};

use super::Period;

/// How long each may last before it is an alarm.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmSettings {
    pub forced_after: Period,
    pub stopped_after: Period,
    /// From the machine's boot.
    pub clock_after: Period,
}

impl Default for AlarmSettings {
    fn default() -> Self {
        const MINUTE: u64 = 60_000;
        Self {
            forced_after: Period::millis(30 * MINUTE),
            stopped_after: Period::millis(60 * MINUTE),
            clock_after: Period::millis(5 * MINUTE),
        }
    }
}
