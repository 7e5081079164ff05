//! When to start a failed service again, or a faulted program under `on_fault = "restart"`.

use std::time::{Duration, Instant};

use crate::service::back_off;

const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// A run this long counts as a recovery, and the next fault starts from the first pause again.
const GOOD_RUN: Duration = Duration::from_secs(600);

pub struct BackOff {
    longest: Duration,
    /// When the last restart was due, and how many faults in a row had come by then.
    last: Option<(Instant, u32)>,
}

impl Default for BackOff {
    fn default() -> Self {
        Self::up_to(LONGEST_PAUSE)
    }
}

impl BackOff {
    pub fn up_to(longest: Duration) -> Self {
        let last = None;
        Self { longest, last }
    }

    pub fn pause_after_fault(&mut self, now: Instant) -> Duration {
        let recent = self
            .last
            .filter(|(restarted, _)| now < *restarted + GOOD_RUN);
        let faults = recent.map_or(0, |(_, faults)| faults);
        let pause = back_off(faults, self.longest);
        self.last = Some((now + pause, faults.saturating_add(1)));
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_to_a_limit_until_a_good_run() {
        let (mut back_off, mut now) = (BackOff::default(), Instant::now());
        let mut pauses = Vec::new();
        for _ in 0..11 {
            let pause = back_off.pause_after_fault(now);
            now += pause;
            pauses.push(pause.as_secs());
        }
        assert_eq!(pauses, [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
        assert_eq!(back_off.pause_after_fault(now + GOOD_RUN).as_secs(), 1);
    }
}
