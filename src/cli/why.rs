//! `furrow why`. It reads the recording, so it works with the daemon up or down.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;

use super::{Context, Outcome};
use crate::past;
use crate::why::{self, GREATEST_DEPTH, Question, USUAL_DEPTH};

#[derive(clap::Args)]
pub struct Args {
    /// A single value, such as 'Main.zones[7].valve'
    path: String,
    /// Such as 2026-06-01T02:00 or -2h [default: the newest scan that is recorded]
    #[arg(long, value_name = "WHEN", allow_hyphen_values = true)]
    at: Option<String>,
    /// How many causes deep to go
    #[arg(long, value_name = "N", default_value_t = USUAL_DEPTH,
          value_parser = clap::value_parser!(u32).range(1..=i64::from(GREATEST_DEPTH)))]
    depth: u32,
    /// Show the statements inside library blocks, and not only their pins
    #[arg(long)]
    library: bool,
    /// How long to search for causes in earlier scans
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = humantime::parse_duration)]
    search: Duration,
    /// An exported recording, in place of the site's own
    #[arg(long, value_name = "FILE")]
    recording: Option<PathBuf>,
    /// Print JSON, with times in UTC
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    // The present is read before the daemon is asked to flush, so that the recording holds it.
    let now = Timestamp::now();
    let (recording, zone) = super::replay::open(context, args.recording.as_deref())?;
    let at = args.at.map(|text| past::when(&text, now, &zone));
    let question = Question {
        path: args.path,
        at: at.transpose().map_err(anyhow::Error::from)?,
        depth: args.depth,
        opens_library: args.library,
        patience: args.search,
    };
    let answer = why::ask(&recording, &question).map_err(anyhow::Error::from)?;
    let text = match args.json {
        true => format!("{:#}\n", answer.json()),
        false => answer.text(&zone),
    };
    Ok(stdout().write_all(text.as_bytes())?)
}
