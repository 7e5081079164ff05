//! The order of going safe, across all lines.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::time::Instant;

/// How long the outputs with no delay can hold up those with one.
const FIRST_WAVE_LIMIT: Duration = Duration::from_secs(2);

/// One occasion of going safe. Each `safe_delay` counts from when the outputs that have none were
/// written, so that a busy line cannot make a valve shut on a running pump.
pub struct Retreat {
    /// Rises from 1.
    pub number: u64,
    began: Instant,
    first_wave_over: OnceLock<Instant>,
}

/// Held for each output with no delay until it is safe or has failed.
#[derive(Clone)]
pub struct FirstWave(Arc<Marker>);

struct Marker(Arc<Retreat>);

impl Drop for Marker {
    fn drop(&mut self) {
        self.0.first_wave_over.get_or_init(Instant::now);
    }
}

impl FirstWave {
    pub fn retreat(&self) -> &Arc<Retreat> {
        &self.0.0
    }
}

impl Retreat {
    pub fn begin(number: u64) -> (Arc<Self>, FirstWave) {
        let retreat = Arc::new(Self {
            number,
            began: Instant::now(),
            first_wave_over: OnceLock::new(),
        });
        (Arc::clone(&retreat), FirstWave(Arc::new(Marker(retreat))))
    }

    /// When delays start to count, once that is known.
    pub fn delays_from(&self, now: Instant) -> Option<Instant> {
        let limit = self.began + FIRST_WAVE_LIMIT;
        self.first_wave_over
            .get()
            .map(|over| limit.min(*over))
            .or((now >= limit).then_some(limit))
    }
}
