//! The scan thread, which waits on nothing but its next deadline.

use std::time::{Duration, Instant};

use super::cycle::{Boot, Cycle};
use super::{Loaded, Plc, duration, nanos};

/// However slow the tasks, requests are taken this often.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// Starts the scan thread, which first calls `prepare`, as to raise its own priority.
pub fn spawn(
    loaded: Loaded,
    boot: Boot,
    prepare: impl FnOnce() + Send + 'static,
) -> std::io::Result<Plc> {
    let (mut cycle, plc) = Cycle::new(loaded, boot)?;
    std::thread::Builder::new()
        .name("scan".into())
        .stack_size(8 << 20)
        .spawn(move || {
            prepare();
            let mut deadline = Instant::now();
            let (mut deadlines, mut has_rested) = (cycle.turn(deadline, deadline), false);
            while !cycle.has_ended() {
                deadline = deadlines.after(Instant::now());
                std::thread::sleep(deadline.saturating_duration_since(Instant::now()));
                // Each snapshot wakes every service, so every other one with no news is left out.
                let now = Instant::now();
                has_rested = !has_rested && cycle.is_idle(now);
                if !has_rested && !cycle.has_ended() {
                    deadlines = cycle.turn(deadline, now);
                }
            }
        })?;
    Ok(plc)
}

/// The moments at which the next cycle may start.
pub struct Deadlines {
    pub first: Instant,
    pub step: Duration,
}

impl Deadlines {
    /// Those that a long scan has run past are skipped, never caught up.
    fn after(&self, now: Instant) -> Instant {
        let wait = match now.checked_duration_since(self.first) {
            None => self.first - now,
            Some(late) => self.step - duration(nanos(late) % nanos(self.step)),
        };
        // Halving leaves no idle cycle so close to the deadline that it could delay the scan.
        now + if wait > LONGEST_SLEEP {
            LONGEST_SLEEP.min(wait / 2)
        } else {
            wait
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deadlines_are_absolute_and_passed_ones_are_skipped() {
        let (start, millis) = (Instant::now(), Duration::from_millis);
        let deadlines = Deadlines {
            first: start + millis(10),
            step: millis(10),
        };
        assert_eq!(deadlines.after(start + millis(3)), start + millis(10));
        assert_eq!(deadlines.after(start + millis(34)), start + millis(40));
        let slow = Deadlines {
            first: start + millis(1000),
            step: millis(1000),
        };
        assert_eq!(slow.after(start), start + LONGEST_SLEEP);
    }
}
