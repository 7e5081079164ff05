//! Times a scan from the polls that generated code makes after each large amount of work.
//! A short scan seldom polls, so starting one needs no look at the clock.

use std::time::{Duration, Instant};

use super::fault::Position;
use crate::st::emit::abi::FUEL;

/// The time between two polls counts for at most this share of the allowance. More than that is
/// time in which the process was not running, and must not condemn a short scan.
const LONGEST_GAP_SHARE: u32 = 8;
/// How long an inquiry watches, in polls and as a share of the allowance.
const INQUIRY_POLLS: u32 = 20_000;
const INQUIRY_SHARE: u32 = 16;
const MOST_SUSPECTS: usize = 16;

pub struct Watchdog {
    allowance: Duration,
    /// The latest poll of this scan, and the time spent up to it.
    latest: Option<(Instant, Duration)>,
    inquiry: Option<Inquiry>,
}

/// Time is up, but the loop that happened to poll may be an innocent one inside the endless one.
/// So for a moment every loop polls on every pass, and the slowest to come round is blamed.
struct Inquiry {
    began: Instant,
    polls: u32,
    /// Each loop's site, and the number of its latest poll.
    suspects: [Option<(i32, u32)>; MOST_SUSPECTS],
    longest_pass: u32,
    culprit: Position,
}

impl Watchdog {
    pub fn new(allowance: Duration) -> Self {
        Self {
            allowance,
            latest: None,
            inquiry: None,
        }
    }

    pub fn reset(&mut self) {
        self.latest = None;
    }

    /// Gives the fuel to go on with, or nothing if the scan must stop.
    pub fn poll(&mut self, now: Instant, position: Position) -> Option<i32> {
        if let Some(inquiry) = &mut self.inquiry {
            inquiry.observe(position);
            let has_time = now - inquiry.began < self.allowance / INQUIRY_SHARE;
            return (has_time && inquiry.polls < INQUIRY_POLLS).then_some(0);
        }
        let spent = self.latest.map_or(Duration::ZERO, |(then, spent)| {
            spent + (now - then).min(self.allowance / LONGEST_GAP_SHARE)
        });
        self.latest = Some((now, spent));
        if spent < self.allowance {
            return Some(FUEL);
        }
        self.inquiry = Some(Inquiry {
            began: now,
            polls: 0,
            suspects: [None; MOST_SUSPECTS],
            longest_pass: 0,
            culprit: position,
        });
        Some(0)
    }

    /// Where the time went, if it has run out.
    pub fn take_culprit(&mut self) -> Option<Position> {
        let culprit = self.inquiry.as_ref()?.culprit;
        self.inquiry = None;
        Some(culprit)
    }
}

impl Inquiry {
    fn observe(&mut self, position: Position) {
        self.polls += 1;
        let mut suspects = self.suspects.iter_mut();
        let Some(suspect) = suspects.find(|s| s.is_none_or(|(site, _)| site == position.site))
        else {
            return;
        };
        if let Some((_, before)) = suspect.replace((position.site, self.polls))
            && self.polls - before > self.longest_pass
        {
            self.longest_pass = self.polls - before;
            self.culprit = position;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polls_until_overrun(gap: Duration) -> usize {
        let mut watchdog = Watchdog::new(Duration::from_millis(400));
        let times = std::iter::successors(Some(Instant::now()), |&now| Some(now + gap));
        let has_fuel = |&now: &Instant| watchdog.poll(now, Position::UNKNOWN) == Some(FUEL);
        times.take_while(has_fuel).count()
    }

    #[test]
    fn steady_work_gets_its_whole_allowance() {
        assert_eq!(polls_until_overrun(Duration::from_millis(1)), 400);
    }

    #[test]
    fn being_suspended_does_not_end_a_short_scan() {
        assert_eq!(polls_until_overrun(Duration::from_secs(3600)), 8);
    }
}
