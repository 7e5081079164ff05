//! A pace of about ten looks a second, for those who need not see every snapshot. It comes from the
//! scan's relay, since a timer of tokio's wakes its thread twice for each look, and at odd moments.

use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::{sleep_until, timeout_at};

/// A little under 100 ms, so that jitter does not pass over the snapshot that comes then.
pub(super) const LOOK_EVERY: Duration = Duration::from_millis(90);

pub struct Looks {
    /// `None` once the end of the scan has been told.
    due: Option<watch::Receiver<()>>,
    longest: Duration,
    last: Instant,
}

impl Looks {
    pub(super) fn new(due: watch::Receiver<()>, longest: Duration) -> Self {
        Self {
            due: Some(due),
            longest,
            last: Instant::now(),
        }
    }

    /// Also resolves as the scan ends, and at the longest wait if the scan hangs. Cancel-safe.
    pub async fn next(&mut self) {
        let latest = (self.last + self.longest).into();
        match &mut self.due {
            Some(due) => {
                if let Ok(Err(_)) = timeout_at(latest, due.changed()).await {
                    self.due = None;
                }
            }
            None => sleep_until(latest).await,
        }
        self.last = Instant::now();
    }
}
