//! Why a variable had its value at a recorded moment.
//!
//! ```text
//! inquiry ─┬─ rewind: the replay runs up to a step ── scene ── walk: that step, on the trees ── trail
//!          ├─ leads: what a value or a condition rests on there
//!          ├─ search: when a value that is older than its step last changed
//!          └─ answer ── show
//! ```
//!
//! The real engine does all the running. Only the few steps that are to be explained are walked, since
//! no engine can tell what a branch that it did not take would have written. Each walk is compared with
//! what the engine made of the same step.

mod aims;
mod answer;
mod inquiry;
mod leads;
mod names;
mod rewind;
mod scene;
mod search;
mod show;
mod trail;
mod walk;

use std::time::Duration;

use jiff::Timestamp;

use crate::image::PathError;
use crate::recording::{self, ReadError, Recording};
use crate::replay::ReplayError;
use crate::service::{Asked, Unexplained};
use crate::settings::Settings;
pub use answer::Answer;

pub const USUAL_DEPTH: u32 = 14;
pub const GREATEST_DEPTH: u32 = 50;

/// The walk goes as deep as the program nests. Only the pages that it uses take memory.
const STACK_SIZE: usize = 64 << 20;
/// A scan with no real-time priority still goes first. With much more, a busy machine would never answer.
const NICENESS: i32 = 3;
const PATIENCE_OF_A_BROWSER: Duration = Duration::from_secs(10);

pub struct Question {
    pub path: String,
    /// With none, the end of the recording.
    pub at: Option<Timestamp>,
    /// How many causes deep to go.
    pub depth: u32,
    /// Show the library's statements as the user's are, and do not sum its blocks up.
    pub opens_library: bool,
    /// How long to search for earlier causes.
    pub patience: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum WhyError {
    #[error(transparent)]
    Path(#[from] PathError),
    #[error("`{path}` is not a single value; ask about one such as `{example}`")]
    NotSingle { path: String, example: String },
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Replay(#[from] ReplayError),
    #[error("that scan did too much to be followed; `furrow replay` gives its values")]
    ScanTooLong,
    #[error("that scan could not be followed; this is a defect in furrow, so please report it")]
    WalkFailed,
    #[error("cannot start a thread: {0}")]
    Thread(#[from] std::io::Error),
}

/// Blocks for about as long as the question allows.
pub fn ask(recording: &Recording, question: &Question) -> Result<Answer, WhyError> {
    let work = || {
        let niceness =
            rustix::process::setpriority_process(Some(rustix::thread::gettid()), NICENESS);
        if let Err(why) = niceness {
            tracing::debug!("the question keeps its priority: {why}");
        }
        let position = match question.at {
            Some(time) => recording.at(time)?,
            None => recording.end(),
        };
        let rewinder = rewind::Rewinder::new(recording, question.opens_library);
        inquiry::Inquiry::new(rewinder, question).answer(position)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("why".into());
        let running = thread.stack_size(STACK_SIZE).spawn_scoped(scope, work)?;
        running.join().unwrap_or(Err(WhyError::WalkFailed))
    })
}

/// The [`crate::service::Explainer`] that the daemon hands to its services.
pub fn for_service(settings: &Settings, asked: Asked) -> Result<serde_json::Value, Unexplained> {
    settings.recorder.as_ref().ok_or(Unexplained::NoRecorder)?;
    let question = Question {
        path: asked.path,
        at: asked.at,
        depth: asked.depth.unwrap_or(USUAL_DEPTH).clamp(1, GREATEST_DEPTH),
        opens_library: asked.opens_library,
        patience: PATIENCE_OF_A_BROWSER,
    };
    let recording = Recording::open(&recording::folder(settings)).map_err(WhyError::from);
    match recording.and_then(|recording| ask(&recording, &question)) {
        Ok(answer) => Ok(answer.json()),
        Err(
            why @ (WhyError::Path(_)
            | WhyError::NotSingle { .. }
            | WhyError::Read(ReadError::TooEarly { .. } | ReadError::Empty(_))),
        ) => Err(Unexplained::NotRecorded(why.into())),
        Err(why) => Err(Unexplained::Failed(why.into())),
    }
}
