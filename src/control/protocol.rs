//! What crosses the control socket: one line of JSON for a request, and one for its answer.

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub const LONGEST_REQUEST: u64 = 1 << 20;
/// For those that carry a site's files, and so start in one of these ways.
pub const LONGEST_WITH_FILES: u64 = 48 << 20;
pub const WITH_FILES: [&[u8]; 2] = [br#"{"command":"deploy""#, br#"{"command":"diff""#];

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    /// Answered with a `report::Status`.
    Status,
    /// Answered with `Readings`. All the rest are answered with a sentence.
    Read {
        patterns: Vec<String>,
        limit: usize,
    },
    Set {
        path: String,
        value: String,
    },
    Force {
        path: String,
        value: String,
        duration: Duration,
    },
    Unforce {
        pattern: String,
    },
    Stop,
    Start,
    StartProgram {
        program: String,
    },
    Reload,
    /// Answered with those that are listed, or with all.
    Alarms {
        all: bool,
    },
    /// Answered with the paths of those that were changed.
    HandleAlarms {
        pattern: String,
        handling: crate::alarm::Handling,
    },
    /// So that a command can read it from the file. Answered with whether it is being recorded.
    SaveHistory,
    /// The same for the flight recorder.
    FlushRecording,
    /// For the field's lines, which alone know the form of the task and of its answer.
    Modbus {
        task: serde_json::Value,
    },
    /// These four carry one of the orders in `deploy`, as JSON.
    Reinit {
        details: serde_json::Value,
    },
    Diff {
        details: serde_json::Value,
    },
    Deploy {
        details: serde_json::Value,
    },
    Rollback {
        details: serde_json::Value,
    },
    Confirm,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer<T> {
    Done(T),
    Refused(String),
}

/// The values of one scan.
#[derive(Debug, Serialize, Deserialize)]
pub struct Readings {
    pub state: String,
    pub readings: Vec<crate::report::Reading>,
    /// More variables match than the limit allowed.
    pub truncated: bool,
}
