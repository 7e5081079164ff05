//! The progress bar, which appears on a terminal once a run has taken a moment.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::time::show_duration;

const INTERVAL: Duration = Duration::from_millis(200);
const TEMPLATE: &str = "{wide_bar} {percent:>3}% {msg}";

pub struct Progress {
    length: Duration,
    /// It draws nothing until it is first changed.
    bar: ProgressBar,
    began: Instant,
    last_shown: Instant,
}

impl Progress {
    pub fn new(length: Duration) -> Self {
        let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
        let bar = ProgressBar::new(length.as_millis() as u64).with_style(style);
        let began = Instant::now();
        Self {
            length,
            bar: bar.with_finish(ProgressFinish::AndClear),
            began,
            last_shown: began,
        }
    }

    pub fn show(&mut self, simulated: Duration) {
        if self.last_shown.elapsed() < INTERVAL {
            return;
        }
        self.last_shown = Instant::now();
        let share_to_go = self.length.div_duration_f64(simulated) - 1.0;
        let to_go = (self.began.elapsed().as_secs_f64() * share_to_go).ceil() as u64;
        let [done, length, to_go] = [simulated.as_secs(), self.length.as_secs(), to_go]
            .map(Duration::from_secs)
            .map(show_duration);
        self.bar
            .set_message(format!("{done:>12} of {length}, {to_go:>6} to go"));
        self.bar.set_position(simulated.as_millis() as u64);
    }
}
