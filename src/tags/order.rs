//! The orders that only the daemon can carry out, and what comes of them.

use std::fmt;
use std::io;
use std::sync::Arc;

use tokio::sync::oneshot;

use super::Refusal;

pub struct Order {
    pub kind: OrderKind,
    /// The user's name, and the service that it came through.
    pub by: (String, &'static str),
    /// What only the daemon reads, such as the files of a deploy or the one program to start.
    pub details: serde_json::Value,
    pub reply: oneshot::Sender<Result<Done, OrderError>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OrderKind {
    Stop,
    Start,
    Reload,
    /// Asks what a reload or a deploy would change, and so is not journalled.
    Diff,
    Deploy,
    Confirm,
    Rollback,
}

impl OrderKind {
    /// Its command, and its kind in the journal.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Start => "start",
            Self::Reload => "reload",
            Self::Diff => "diff",
            Self::Deploy => "deploy",
            Self::Confirm => "confirm",
            Self::Rollback => "rollback",
        }
    }
}

/// It is shown, and serialised, as the text for the operator.
#[derive(Debug)]
pub enum Done {
    Stopped {
        /// The outputs whose devices have not taken their safe values, as a list for people.
        may_be_on: Option<String>,
    },
    Started {
        /// If only one was asked for.
        program: Option<Arc<str>>,
        /// Why the record of the stop is still on the disk.
        unrecorded: Option<io::Error>,
    },
    /// With the daemon's account of the change.
    Changed(String),
    /// What would change, as JSON.
    Difference(String),
}

impl fmt::Display for Done {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped { may_be_on } => {
                out.write_str("Stopped until `furrow start`, also across a restart. Outputs are driven to their safe values.")?;
                may_be_on.as_ref().map_or(Ok(()), |names| {
                    write!(
                        out,
                        "\nThese may still be on, and furrow keeps trying: {names}."
                    )
                })
            }
            Self::Started {
                unrecorded: Some(error),
                ..
            } => write!(
                out,
                "Running, but until the disk recovers a restart would stop it again: cannot remove the record of the stop: {error}"
            ),
            Self::Started {
                program: Some(name),
                ..
            } => write!(out, "{name} is running."),
            Self::Started { .. } => out.write_str("Running."),
            Self::Changed(text) | Self::Difference(text) => out.write_str(text),
        }
    }
}

impl serde::Serialize for Done {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum OrderError {
    #[error("user {0} may not give orders; that takes the role \"admin\"")]
    NotAdmin(String),
    #[error("the daemon is shutting down")]
    ShuttingDown,
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(
        "stopped, but until the disk recovers a restart would run the program again: cannot record the stop: {0}"
    )]
    StopNotRecorded(io::Error),
    #[error("started, and faulted at once: {0}")]
    FaultedAtOnce(String),
    #[error("not started: a stop was ordered meanwhile")]
    Overtaken,
    #[error("{}{report}", .outcome.preface())]
    NotChanged {
        outcome: Unchanged,
        /// The problems that were found, as they are shown.
        report: String,
        /// The first of them, in one line and with none of the source.
        summary: String,
    },
}

impl OrderError {
    /// For the journal, which is read by people who may not see the source.
    pub fn briefly(&self) -> String {
        match self {
            Self::NotChanged {
                outcome, summary, ..
            } => [outcome.preface().trim_end(), summary]
                .join(" ")
                .trim_start()
                .into(),
            _ => self.to_string(),
        }
    }
}

/// Which change was refused, and what follows from that.
#[derive(Clone, Copy, Debug)]
pub enum Unchanged {
    Diff,
    Deploy,
    /// A confirmation or a rollback, whose report says all.
    Version,
    /// The order was wrong, and not the site's files.
    ReloadOrder,
    /// A deployed version is still what would start.
    Reload,
    ReloadAndNextStart,
}

impl Unchanged {
    fn preface(self) -> &'static str {
        match self {
            Self::Diff => "this change would be refused:\n\n",
            Self::Deploy => "the deploy was refused, and nothing has changed:\n\n",
            Self::Version => "",
            Self::ReloadOrder => "the reload was refused, and the old program runs on: ",
            Self::Reload => "the reload was refused, and the old program runs on:\n\n",
            Self::ReloadAndNextStart => {
                "the reload was refused, and the old program runs on. Mend this before the next start:\n\n"
            }
        }
    }
}
