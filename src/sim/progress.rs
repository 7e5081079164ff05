//! The progress bar, which appears on a terminal once a run has taken a moment.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::time::show_duration;

const INTERVAL: Duration = Duration::from_millis(200);
const TEMPLATE: &str = "{wide_bar} {percent:>3}% {msg}, {eta} to go";

pub struct Progress {
    length: Duration,
    bar: Option<ProgressBar>,
    last_shown: Instant,
}

impl Progress {
    pub fn new(length: Duration) -> Self {
        Self {
            length,
            bar: None,
            last_shown: Instant::now(),
        }
    }

    pub fn show(&mut self, simulated: Duration) {
        if self.last_shown.elapsed() < INTERVAL {
            return;
        }
        self.last_shown = Instant::now();
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
            let bar = ProgressBar::new(self.length.as_millis() as u64);
            bar.with_style(style).with_finish(ProgressFinish::AndClear)
        });
        let whole_seconds = Duration::from_secs(simulated.as_secs());
        bar.set_position(simulated.as_millis() as u64);
        bar.set_message(format!(
            "{:>12} of {}",
            show_duration(whole_seconds),
            show_duration(self.length)
        ));
    }
}
