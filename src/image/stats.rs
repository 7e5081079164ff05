//! How the scan keeps time.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct ScanStats {
    /// Completed scans since the daemon started.
    pub scans: u64,
    /// Runs of a task that were skipped because their time had passed.
    pub overruns: u64,
    pub faults: u64,
    pub reloads: u64,
    /// The shortest interval of any task.
    pub cycle: Duration,
    /// From the start of a scan to the end of its last program.
    pub duration: Histogram,
    /// From a scan's deadline to its start.
    pub lateness: Histogram,
}

const BUCKETS_PER_DOUBLING: u32 = 4;
const BUCKETS: usize = 96;

/// Of fixed size and `Copy`, so that it travels in every snapshot with no allocation.
#[derive(Clone, Copy, Debug)]
pub struct Histogram {
    pub last: Duration,
    pub max: Duration,
    pub sum: Duration,
    pub count: u64,
    buckets: [u64; BUCKETS],
}

impl Default for Histogram {
    fn default() -> Self {
        Self {
            last: Duration::ZERO,
            max: Duration::ZERO,
            sum: Duration::ZERO,
            count: 0,
            buckets: [0; BUCKETS],
        }
    }
}

impl Histogram {
    pub fn record(&mut self, time: Duration) {
        self.last = time;
        self.max = self.max.max(time);
        self.sum = self.sum.saturating_add(time);
        self.count += 1;
        let doublings = (time.as_secs_f64() * 1e6).log2();
        let bucket = (doublings * f64::from(BUCKETS_PER_DOUBLING)).ceil() as usize;
        self.buckets[bucket.min(BUCKETS - 1)] += 1;
    }

    pub fn mean(&self) -> Duration {
        self.sum.div_f64(self.count.max(1) as f64)
    }

    /// Upper bounds from 1 µs, each with the count of times up to it. Every fourth is a power of two.
    pub fn cumulative(&self) -> impl Iterator<Item = (Duration, u64)> + '_ {
        let bounded = self.buckets[..BUCKETS - 1].iter().zip(0..);
        bounded.scan(0, |total, (count, bucket)| {
            *total += count;
            let micros = (f64::from(bucket) / f64::from(BUCKETS_PER_DOUBLING)).exp2();
            Some((Duration::from_secs_f64(micros / 1e6), *total))
        })
    }

    /// At most 19% above the true value.
    pub fn quantile(&self, fraction: f64) -> Duration {
        let wanted = (self.count as f64 * fraction).ceil() as u64;
        let bound = self.cumulative().find(|(_, count)| *count >= wanted);
        bound.map_or(self.max, |(bound, _)| bound.min(self.max))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_is_a_close_upper_bound() {
        let mut histogram = Histogram::default();
        (0..=1000).for_each(|micros| histogram.record(Duration::from_micros(micros)));
        let median = histogram.quantile(0.5).as_micros();
        assert!((500..=595).contains(&median), "{median}");
        assert_eq!(histogram.quantile(1.0), Duration::from_millis(1));
        assert_eq!(histogram.mean(), Duration::from_micros(500));
    }
}
