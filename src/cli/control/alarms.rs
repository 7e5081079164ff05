//! `furrow alarms`, `ack`, `shelve` and `unshelve`.

use std::io::{Write, stdout};

use jiff::Timestamp;
use serde_json::json;

use super::status::span;
use super::{connect, positive_period, print_answer, table};
use crate::alarm::{Alarm, Handling};
use crate::cli::{Context, Failure, Outcome};
use crate::control::{Client, Request};
use crate::report::name_list;
use crate::settings::Period;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the alarms that are active, unacknowledged or shelved
    Alarms {
        /// List every alarm that the site has, raised or not
        #[arg(long)]
        all: bool,
        /// Print JSON, with times in UTC
        #[arg(long)]
        json: bool,
        /// Exit with 1 if an alarm that is not shelved is active or unacknowledged
        #[arg(long)]
        check: bool,
    },
    /// Acknowledge alarms
    Ack {
        #[command(flatten)]
        which: Which,
        /// A note for the journal
        #[arg(long, value_name = "TEXT")]
        comment: Option<String>,
    },
    /// Keep alarms from notifying anybody for a time
    Shelve {
        #[command(flatten)]
        which: Which,
        /// For how long, up to 30d
        #[arg(long = "for", value_name = "TIME", default_value = "8h", value_parser = positive_period)]
        duration: Period,
    },
    /// End the shelving of alarms
    Unshelve {
        #[command(flatten)]
        which: Which,
    },
}

#[derive(clap::Args)]
pub struct Which {
    /// An alarm, an instance that has some, or a pattern; '*' names them all
    path: String,
}

impl Command {
    pub fn run(self, context: &Context) -> Outcome {
        let mut client = connect(&context.settings_path()?)?;
        let (which, handling, done, needless) = match self {
            Self::Alarms { all, json, check } => return list(&mut client, all, json, check),
            Self::Ack { which, comment } => (
                which,
                Handling::Acknowledge {
                    comment,
                    occurrence: None,
                },
                "Acknowledged".into(),
                "There is nothing to acknowledge.",
            ),
            Self::Shelve { which, duration } => (
                which,
                Handling::Shelve(duration.0),
                format!("Shelved for {}", humantime::format_duration(duration.0)),
                "There is nothing to shelve.",
            ),
            Self::Unshelve { which } => (
                which,
                Handling::Unshelve,
                "Unshelved".into(),
                "There is nothing to unshelve.",
            ),
        };
        let pattern = which.path;
        let paths: Vec<String> = client.ask(&Request::HandleAlarms { pattern, handling })?;
        print_answer(&name_list(paths).map_or(needless.into(), |paths| format!("{done}: {paths}")))
    }
}

fn list(client: &mut Client, all: bool, json: bool, check: bool) -> Outcome {
    let alarms: Vec<Alarm> = client.ask(&Request::Alarms { all })?;
    let now = Timestamp::now();
    let text = match json {
        true => format!("{:#}\n", json!({ "alarms": alarms })),
        false if alarms.is_empty() => "No alarm is active, unacknowledged or shelved.\n".into(),
        false => table(&Vec::from_iter(alarms.iter().map(|it| row(it, now))), ""),
    };
    stdout().write_all(text.as_bytes())?;
    let needs_somebody = |alarm: &Alarm| alarm.is_listed() && !alarm.is_shelved();
    match check && alarms.iter().any(needs_somebody) {
        true => Err(Failure::Exit(1)),
        false => Ok(()),
    }
}

fn row(alarm: &Alarm, now: Timestamp) -> Vec<String> {
    let between = |from: Timestamp, to: Timestamp| {
        span(u64::try_from(to.duration_since(from).as_secs()).unwrap_or_default())
    };
    let mut state = alarm.state_in_words();
    if let Some(until) = alarm.shelved_until {
        state += &format!(" for {} more", between(now, until));
    }
    let raised = (alarm.since).map(|since| format!("{} ago", between(since, now)));
    vec![
        alarm.severity.name().into(),
        alarm.path.clone(),
        state,
        raised.unwrap_or_default(),
        alarm.message.clone(),
    ]
}
