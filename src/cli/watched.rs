//! The options with which `sim` and `replay` both follow variables through a run.

use std::path::PathBuf;
use std::time::Duration;

use crate::sim::time::parse_duration;

#[derive(clap::Args, Default)]
pub struct Watched {
    /// A path or pattern to show, trace and plot; give it once for each
    #[arg(long, value_name = "PATTERN")]
    pub watch: Vec<String>,
    /// Write the watched variables to CSV, with a row at each change
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Draw the watched variables as a timing diagram
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Sample the trace and the plot at this interval, and not at each change
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub every: Option<Duration>,
}
