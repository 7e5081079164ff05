//! How a service asks why a variable had its value, with no knowledge of the compiler or the recording.

use jiff::Timestamp;

use crate::settings::Settings;

pub struct Asked {
    pub path: String,
    /// With none, the newest scan that is recorded.
    pub at: Option<Timestamp>,
    pub depth: Option<u32>,
    pub opens_library: bool,
}

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum Unexplained {
    #[error("the recorder is off; a line `[recorder]` in the settings turns it on")]
    NoRecorder,
    /// There is no such variable, or no such moment.
    #[error(transparent)]
    NotRecorded(Cause),
    #[error(transparent)]
    Failed(Cause),
}

/// Gives what `furrow why --json` prints. It blocks for some seconds, and takes the memory of a reload.
pub type Explainer = fn(&Settings, Asked) -> Result<serde_json::Value, Unexplained>;
