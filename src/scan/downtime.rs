//! How long the program was not running before its first scan.

use std::time::{Duration, Instant, SystemTime};

pub enum Downtime {
    /// Not run since the daemon started. The gap is known once wall time is valid, which can be
    /// well after the first scan.
    SinceSave {
        saved_at: Option<SystemTime>,
        resumed: Option<Instant>,
    },
    Known(Duration),
}

impl Downtime {
    /// `last_scan` is the last one of this daemon, if there was any.
    pub fn resume(&mut self, now: Instant, last_scan: Option<Instant>) {
        match (last_scan, &mut *self) {
            (Some(last_scan), _) => *self = Self::Known(now.saturating_duration_since(last_scan)),
            (None, Self::SinceSave { resumed, .. }) => *resumed = Some(now),
            (None, Self::Known(_)) => {}
        }
    }

    pub fn known(&mut self, now: Instant, valid_wall_time: Option<SystemTime>) -> Option<Duration> {
        let downtime = match *self {
            Self::Known(downtime) => downtime,
            Self::SinceSave { saved_at, resumed } => {
                let resumed_at =
                    valid_wall_time?.checked_sub(now.saturating_duration_since(resumed?))?;
                // A save from the future means that one of the two clocks was wrong.
                resumed_at.duration_since(saved_at?).ok()?
            }
        };
        *self = Self::Known(downtime);
        Some(downtime)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_becomes_known_when_wall_time_does_and_then_stays() {
        let seconds = Duration::from_secs;
        let (saved, start) = (SystemTime::UNIX_EPOCH + seconds(1000), Instant::now());
        let mut downtime = Downtime::SinceSave {
            saved_at: Some(saved),
            resumed: None,
        };
        downtime.resume(start, None);
        assert_eq!(downtime.known(start, None), None);
        let later = start + seconds(20);
        assert_eq!(
            downtime.known(later, Some(saved + seconds(320))),
            Some(seconds(300))
        );
        assert_eq!(downtime.known(later, Some(saved)), Some(seconds(300)));
        downtime.resume(later + seconds(7), Some(later));
        assert_eq!(downtime.known(later, None), Some(seconds(7)));
    }
}
