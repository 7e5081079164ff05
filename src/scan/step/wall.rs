//! Wall time as the program sees it.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::image::SystemValue;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
const NANOS_PER_MINUTE: i64 = 60 * NANOS_PER_SECOND;

pub struct WallClock {
    zone: TimeZone,
    /// Offsets change only on the minute, so the zone is asked once in each.
    minute: std::ops::Range<i64>,
    offset: i64,
}

impl WallClock {
    pub fn new(zone: TimeZone) -> Self {
        Self {
            zone,
            minute: 0..0,
            offset: 0,
        }
    }

    /// `utc` is in nanoseconds since 1970.
    #[inline]
    pub fn show(&mut self, memory: &mut [u8], utc: i64) {
        if !self.minute.contains(&utc) {
            self.look_up(utc);
        }
        SystemValue::Utc.set(memory, utc);
        SystemValue::UtcOffset.set(memory, self.offset);
    }

    pub(super) fn offset(&self) -> i64 {
        self.offset
    }

    /// From now on the zone is not asked.
    pub(super) fn fix(&mut self, offset: i64) {
        (self.minute, self.offset) = (i64::MIN..i64::MAX, offset);
    }

    fn look_up(&mut self, utc: i64) {
        let start = utc.saturating_sub(utc.rem_euclid(NANOS_PER_MINUTE));
        self.minute = start..start.saturating_add(NANOS_PER_MINUTE);
        let moment = Timestamp::from_nanosecond(utc.into()).expect("any i64 is in range");
        self.offset = i64::from(self.zone.to_offset(moment).seconds()) * NANOS_PER_SECOND;
    }
}
