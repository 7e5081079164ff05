//! The start of the image, where the scan tells the program about time and its own start-up.

use super::Elementary;

/// The first address of the program's variables. Pointers below it are null or wild.
pub const FIRST_ADDRESS: u32 = 128;

/// Before a type's name, the hidden array of the items that `__NEW` hands out.
pub const POOL_ITEMS: &str = "__pool_";
/// Before a type's name, the hidden array that says which of them are in use.
pub const POOL_FLAGS: &str = "__in_use_";

/// A read-only value that ST reaches by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemValue {
    /// The PLC clock that timers read.
    Clock,
    /// The interval of the running task.
    Cycle,
    Utc,
    /// Local time less UTC.
    UtcOffset,
    WallTimeValid,
    FirstScan,
    /// Wall time between the restored save and this start.
    Downtime,
    DowntimeKnown,
    FromBackup,
}

impl SystemValue {
    pub const ALL: [(Self, &str, Elementary); 9] = [
        (Self::Clock, "__CLOCK", Elementary::Time),
        (Self::Cycle, "__CYCLE", Elementary::Time),
        (Self::Utc, "__UTC", Elementary::Dt),
        (Self::UtcOffset, "__UTC_OFFSET", Elementary::Time),
        (Self::WallTimeValid, "__WALL_VALID", Elementary::Bool),
        (Self::FirstScan, "__FIRST_SCAN", Elementary::Bool),
        (Self::Downtime, "__DOWNTIME", Elementary::Time),
        (Self::DowntimeKnown, "__DOWNTIME_KNOWN", Elementary::Bool),
        (Self::FromBackup, "__FROM_BACKUP", Elementary::Bool),
    ];

    pub fn address(self) -> u32 {
        16 + 8 * self as u32
    }

    pub fn set(self, memory: &mut [u8], value: impl Into<i64>) {
        let at = self.address() as usize;
        memory[at..at + 8].copy_from_slice(&value.into().to_le_bytes());
    }
}
