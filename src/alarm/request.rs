//! What a user asks of an alarm, and why it may be refused.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

pub const LONGEST_SHELVING: Duration = Duration::from_secs(30 * 24 * 3600);
pub(super) const LONGEST_COMMENT: usize = 500;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Handling {
    Acknowledge {
        comment: Option<String>,
        /// If it is given, an alarm that has been raised again since is left as it is.
        occurrence: Option<u64>,
    },
    Shelve(Duration),
    Unshelve,
}

/// One that has passed the checks of the role and the limits.
pub struct Request {
    /// A path, or a pattern with `*`.
    pub pattern: String,
    pub handling: Handling,
    pub user: String,
    pub via: &'static str,
    /// The paths of those that it changed.
    pub reply: oneshot::Sender<Result<Vec<String>, AlarmError>>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AlarmError {
    #[error("user {0} may not handle alarms; that takes the role \"operate\"")]
    NotAllowed(String),
    #[error("there is no alarm `{}`; `furrow alarms --all` lists them", .0.escape_debug())]
    NoSuchAlarm(String),
    #[error("an alarm can be shelved for 1s to 30d")]
    ShelvingTime,
    #[error("a comment can have {LONGEST_COMMENT} characters at most")]
    CommentTooLong,
    #[error("the alarms do not answer just now; `furrow status` says why")]
    Unavailable,
}
