//! The start of the image, where the scan tells the program about time and its own start-up.

use super::Elementary;

/// The first address of the program's variables. Pointers below it are null or wild.
pub const FIRST_ADDRESS: u32 = 128;

/// Before a type's name, the hidden array of the items that `__NEW` hands out.
pub const POOL_ITEMS: &str = "__pool_";
/// Before a type's name, the hidden array that says which of them are in use.
pub const POOL_FLAGS: &str = "__in_use_";

/// In the name of the state of a chart's action, what comes before the action's own name.
pub const CHART_ACTION: &str = "_sfc_";

/// A value that the scan and the program pass each other.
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
    /// Retained state is to be saved after this scan.
    SaveNow,
    /// Where the variables end and one bit for each of their addresses begins, which is set at an
    /// input that has a good reading. It is 0 in a program that never asks for `QUALITY`.
    QualityMap,
    /// How often this scan has called `LogEvent`, and the address of the texts that it was given.
    MessageCount,
    MessageList,
}

impl SystemValue {
    /// Those that ST reaches by name.
    pub const ALL: [(Self, &str, Elementary); 12] = [
        (Self::Clock, "__CLOCK", Elementary::Time),
        (Self::Cycle, "__CYCLE", Elementary::Time),
        (Self::Utc, "__UTC", Elementary::Dt),
        (Self::UtcOffset, "__UTC_OFFSET", Elementary::Time),
        (Self::WallTimeValid, "__WALL_VALID", Elementary::Bool),
        (Self::FirstScan, "__FIRST_SCAN", Elementary::Bool),
        (Self::Downtime, "__DOWNTIME", Elementary::Time),
        (Self::DowntimeKnown, "__DOWNTIME_KNOWN", Elementary::Bool),
        (Self::FromBackup, "__FROM_BACKUP", Elementary::Bool),
        (Self::SaveNow, "__SAVE_NOW", Elementary::Bool),
        (Self::MessageCount, "__MESSAGE_COUNT", Elementary::Udint),
        (Self::MessageList, "__MESSAGE_LIST", Elementary::Udint),
    ];

    /// Those that tell of the world outside, and are the same for any program.
    pub const TOLD: [Self; 6] = [
        Self::Utc,
        Self::UtcOffset,
        Self::WallTimeValid,
        Self::Downtime,
        Self::DowntimeKnown,
        Self::FromBackup,
    ];

    pub fn is_written_by_program(self) -> bool {
        matches!(self, Self::SaveNow | Self::MessageCount | Self::MessageList)
    }

    pub fn address(self) -> u32 {
        16 + 8 * self as u32
    }

    pub fn get(self, memory: &[u8]) -> i64 {
        let bytes = memory[self.address() as usize..].first_chunk();
        bytes.map_or(0, |bytes| i64::from_le_bytes(*bytes))
    }

    #[inline(always)]
    pub fn set(self, memory: &mut [u8], value: impl Into<i64>) {
        let at = self.address() as usize;
        let bytes = memory[at..].first_chunk_mut();
        *bytes.expect("every image has them") = value.into().to_le_bytes();
    }
}
