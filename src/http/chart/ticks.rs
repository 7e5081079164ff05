//! Marks the time axis at round times of the site's clock and calendar.

use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::past::Every;

const PIXELS_PER_TICK: u32 = 58;
const SECONDS: [i64; 17] = [
    1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 14_400, 21_600, 43_200,
];
const LONGER: [Every; 10] = [
    Every::Days(1),
    Every::Days(2),
    Every::Weeks(1),
    Every::Weeks(2),
    Every::Months(1),
    Every::Months(2),
    Every::Months(3),
    Every::Months(6),
    Every::Months(12),
    Every::Months(60),
];

pub struct Tick {
    /// From 0 at the left to 1 at the right.
    pub place: f64,
    pub label: String,
}

pub fn within(range: &Range<Timestamp>, zone: &TimeZone, pixels: u32) -> Vec<Tick> {
    let length = range.end.duration_since(range.start);
    let shortest = length.as_millis() as i64 * i64::from(PIXELS_PER_TICK) / i64::from(pixels);
    let short = SECONDS.map(|seconds| Every::Milliseconds(seconds * 1000));
    let mut steps = short.into_iter().chain(LONGER);
    let step = steps.find(|step| step.milliseconds() >= shortest);
    let step = step.unwrap_or(Every::Months(120));
    let times = std::iter::successors(step.start_of(range.start, zone), |time| {
        step.after(*time, zone).filter(|next| next > time)
    });
    let times = times.take_while(|time| *time < range.end);
    let tick = |time: Timestamp| {
        let local = zone.to_datetime(time);
        let format = match step {
            Every::Milliseconds(_) if local == local.start_of_day() => "%a %-d",
            Every::Milliseconds(..60_000) => "%H:%M:%S",
            Every::Milliseconds(_) => "%H:%M",
            Every::Months(_) if local.month() == 1 => "%Y",
            Every::Months(_) => "%b",
            _ => "%-d %b",
        };
        Tick {
            place: time.duration_since(range.start).as_secs_f64() / length.as_secs_f64(),
            label: local.strftime(format).to_string(),
        }
    };
    (times.filter(|time| *time >= range.start).map(tick)).collect()
}
