//! The commands that talk to the running daemon.

pub mod alarms;
mod status;
mod stop;
mod watch;

use std::io::{Write, stdout};
use std::path::Path;

use super::{Context, Failure, Outcome};
use crate::control::{Client, Request};
use crate::deploy::ReloadOrder;
use crate::logging::one_line;
use crate::report::{Severity, Status};
use crate::settings::{Period, Settings};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show whether all is well: the state, scan times, devices, saves and forces
    Status {
        /// Print the whole report as JSON
        #[arg(long)]
        json: bool,
        /// Exit with 1 if the program has faulted, the scan is stuck, or an output cannot be made safe
        #[arg(long)]
        check: bool,
        /// As --check, and also for any other error, such as a device that is offline
        #[arg(long)]
        strict: bool,
    },
    /// Show variables as they change
    Watch(watch::Args),
    /// Write a variable once
    Set(Assignment),
    /// Hold a variable at a value, against the program, the field and SCADA
    Force {
        #[command(flatten)]
        assignment: Assignment,
        /// How long the force lasts; a restart ends it too
        #[arg(long = "for", value_name = "TIME", default_value = "1h", value_parser = positive_period)]
        duration: Period,
    },
    /// End forces
    Unforce {
        /// A forced variable, or what contains some; '*' ends them all
        path: String,
    },
    /// Stop the program and hold the outputs safe, even across a restart, until `start`
    Stop {
        /// Wait until every output is confirmed safe, and exit with 1 if some cannot be
        #[arg(long)]
        wait: bool,
    },
    /// Run the program after a stop or a fault
    Start {
        /// Start only this one, which a fault has stopped alone
        program: Option<String>,
    },
    /// Switch to the edited program and settings between two scans, keeping all state
    Reload(super::deploy::Reinit),
}

#[derive(clap::Args)]
pub struct Assignment {
    /// Such as Main.beds[2].open
    path: String,
    /// An ST literal, such as TRUE, -2.5, 16#FF, T#5m, 'text', Auto, [1, 2, 3] or (low := 1)
    #[arg(allow_hyphen_values = true)]
    value: String,
}

impl Command {
    pub fn run(self, context: &Context) -> Outcome {
        let mut client = connect(&context.settings_path()?)?;
        let waits = matches!(self, Self::Stop { wait: true });
        let request = match self {
            Self::Status {
                json,
                check,
                strict,
            } => return show_status(&mut client, json, check, strict),
            Self::Watch(args) => return Ok(watch::run(&args, &mut client)?),
            Self::Set(Assignment { path, value }) => Request::Set { path, value },
            Self::Force {
                assignment: Assignment { path, value },
                duration,
            } => Request::Force {
                path,
                value,
                duration: duration.0,
            },
            Self::Unforce { path } => Request::Unforce { pattern: path },
            Self::Stop { .. } => Request::Stop,
            Self::Start { program } => {
                program.map_or(Request::Start, |program| Request::StartProgram { program })
            }
            Self::Reload(reinit) if reinit.patterns.is_empty() => Request::Reload,
            Self::Reload(reinit) => {
                let reinit = reinit.patterns;
                let details = super::deploy::details(&ReloadOrder { reinit })?;
                Request::Reinit { details }
            }
        };
        let answer: String = client.ask(&request)?;
        print_answer(&answer)?;
        if waits {
            stop::wait_until_safe(&mut client)?;
        }
        Ok(())
    }
}

pub(super) fn print_answer(answer: &str) -> Outcome {
    let mut lines = answer.lines();
    Ok(lines.try_for_each(|line| writeln!(stdout(), "{}", one_line(line)))?)
}

/// The settings may have been broken or edited since the daemon read them.
pub fn connect(path: &Path) -> Result<Client, Failure> {
    let as_last_run =
        || Settings::last_run(path).map(|settings| Client::connect(&settings.runtime_dir()));
    match Settings::load(path) {
        Ok(settings) => {
            let client = Client::connect(&settings.runtime_dir());
            Ok(client.or_else(|error| as_last_run().and_then(Result::ok).ok_or(error))?)
        }
        Err(problems) => Ok(as_last_run().ok_or(problems)??),
    }
}

fn show_status(client: &mut Client, json: bool, check: bool, strict: bool) -> Outcome {
    let report: Status = client.ask(&Request::Status)?;
    let text = if json {
        serde_json::to_string_pretty(&report).map_err(std::io::Error::from)? + "\n"
    } else {
        status::describe(&report)
    };
    stdout().write_all(text.as_bytes())?;
    let is_unhealthy = !report.healthy || report.leaves_outputs_on();
    let has_errors = (report.problems.iter()).any(|it| it.severity == Severity::Error);
    if (check || strict) && is_unhealthy || strict && (has_errors || report.starting) {
        Err(Failure::Exit(1))
    } else {
        Ok(())
    }
}

fn positive_period(text: &str) -> anyhow::Result<Period> {
    let period: Period = text.parse()?;
    anyhow::ensure!(!period.0.is_zero(), "the time must be more than zero");
    Ok(period)
}

/// Lines up the cells in columns, as text that cannot steer a terminal.
pub(super) fn table(rows: &[Vec<String>], indent: &str) -> String {
    let rows: Vec<Vec<_>> = rows
        .iter()
        .map(|row| row.iter().map(|cell| one_line(cell)).collect())
        .collect();
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
    };
    let widths: Vec<_> = (0..).map_while(width).collect();
    let mut text = String::new();
    for row in &rows {
        text += indent;
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            text += cell;
            text += &if column + 1 == row.len() {
                "\n".into()
            } else {
                " ".repeat(width - cell.chars().count() + 2)
            };
        }
    }
    text
}
