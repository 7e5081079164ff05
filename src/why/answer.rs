//! An answer: causes, each of which rests on others, and the words for each kind.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value as Json;

use crate::image;
use crate::scan::step::Author;
use crate::tags::Quality;

pub struct Answer {
    pub asked: Operand,
    /// Of the scan that was in force at the moment asked about.
    pub time: Timestamp,
    /// The first is that of the variable asked about. Several may rest on the same one.
    pub causes: Vec<Cause>,
    /// What limits the answer as a whole.
    pub notes: Vec<String>,
}

pub struct Cause {
    /// A condition has none.
    pub subject: Option<Operand>,
    pub reason: Reason,
    pub time: Timestamp,
    pub because: Vec<usize>,
    /// Operands that are not followed: they did not decide, or they are settings as declared.
    pub also: Vec<Operand>,
    /// It rests on more than is shown.
    pub is_cut: bool,
}

#[derive(Clone, PartialEq)]
pub struct Operand {
    pub path: String,
    pub literal: String,
    pub json: Json,
}

#[derive(Clone)]
pub struct Line {
    pub file: Arc<str>,
    pub number: u32,
    /// With the lines that continue it.
    pub source: String,
}

pub enum Reason {
    Statement(Line),
    Condition {
        line: Line,
        /// `None` for the selector of a CASE.
        held: Option<bool>,
        /// The statement that would have set the variable.
        skipped: Option<Line>,
    },
    /// A statement whose index has chosen another.
    OtherElement(Line),
    /// Of a task with `SINGLE`.
    Trigger {
        task: String,
        has_risen: bool,
        skipped: Option<Line>,
    },
    Block {
        name: String,
        called_at: Option<Line>,
    },
    Input {
        device: String,
        quality: image::Quality,
    },
    /// An `online` or `valid` flag.
    FieldFlag {
        /// The first recordings do not say.
        devices: Vec<String>,
        is_off: bool,
        /// Of the reading that has put it off.
        quality: Option<image::Quality>,
    },
    Written(Option<Author>),
    /// A write that the program has taken back.
    Overwritten(Option<Author>),
    Forced(Option<Author>),
    ForceEnded,
    Clock,
    StartUp,
    Constant,
    /// Of a variable that lasts for one call.
    Fresh,
    /// A count or a total, whose past is not followed.
    Carried,
    Initial,
    Restored,
    Reloaded,
    InGap,
    BeforeRecording {
        is_initial: bool,
    },
    NotSearched,
    Safe {
        state: String,
        by: Option<Author>,
    },
    Unknown,
}

impl std::fmt::Display for Line {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", self.file, self.number)
    }
}

fn by(author: Option<&Author>) -> String {
    author.map_or_else(String::new, |it| format!(" by {} via {}", it.user, it.via))
}

impl Reason {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Statement(_) => "statement",
            Self::Condition { .. } => "condition",
            Self::Block { .. } => "block",
            Self::Input { .. } | Self::FieldFlag { .. } => "input",
            Self::OtherElement(_) => "index",
            Self::Trigger { .. } => "trigger",
            Self::Overwritten(_) => "overwritten",
            Self::Written(_) => "write",
            Self::Forced(_) => "force",
            Self::ForceEnded => "force_ended",
            Self::Clock => "clock",
            Self::StartUp => "start_up",
            Self::Constant => "constant",
            Self::Carried => "carried",
            Self::Fresh | Self::Initial => "initial",
            Self::Restored => "restored",
            Self::Reloaded => "reload",
            Self::InGap => "gap",
            Self::BeforeRecording { .. } => "before_recording",
            Self::NotSearched => "not_searched",
            Self::Safe { .. } => "safe",
            Self::Unknown => "unknown",
        }
    }

    /// The time can follow them, after [`Self::preposition`].
    pub fn words(&self) -> String {
        let fixed = match self {
            Self::Statement(line) => return format!("set by {line}"),
            Self::Condition {
                line,
                held,
                skipped,
            } => {
                let outcome = match held {
                    Some(true) => format!("the condition at {line} was TRUE"),
                    Some(false) => format!("the condition at {line} was FALSE"),
                    None if skipped.is_some() => format!("the CASE at {line} went another way"),
                    None => format!("the CASE at {line} chose this branch"),
                };
                return match skipped {
                    Some(skipped) => format!("{outcome}, so {skipped} did not run"),
                    None => outcome,
                };
            }
            Self::Block { name, called_at } => {
                let place = called_at.as_ref().map(|line| format!(" ({line})"));
                return format!("worked out by {name}{}", place.unwrap_or_default());
            }
            Self::Input { device, quality } => {
                return match Quality::from(*quality).reason() {
                    None => format!("a field input from {device}, quality good"),
                    Some(why) => format!("a field input from {device}, quality bad ({why})"),
                };
            }
            Self::Written(author) => return format!("written{}", by(author.as_ref())),
            Self::Forced(author) => return format!("forced{}", by(author.as_ref())),
            Self::Safe { state, by: author } => {
                return format!("its safe value: {state}{}", by(author.as_ref()));
            }
            Self::OtherElement(line) => return format!("{line} did not come to this element"),
            Self::Trigger {
                task,
                has_risen: true,
                ..
            } => {
                return format!("the trigger of task {task} rose");
            }
            Self::Trigger { task, skipped, .. } => {
                let what = skipped.as_ref().map_or("it".into(), Line::to_string);
                return format!("the trigger of task {task} did not rise, so {what} did not run");
            }
            Self::Overwritten(author) => {
                return format!(
                    "overwritten there, after it was last written{}",
                    by(author.as_ref())
                );
            }
            Self::FieldFlag {
                devices,
                is_off,
                quality,
            } if !devices.is_empty() => {
                let state = match quality.and_then(|it| Quality::from(it).reason()) {
                    Some(why) => format!("bad ({why})"),
                    None if *is_off => "bad (device lost, or an output refused)".into(),
                    None => "good".into(),
                };
                return format!("the field's flag for {}, {state}", devices.join(", "));
            }
            Self::FieldFlag { .. } => {
                "set by the field, to tell whether a device or a reading is good"
            }
            Self::ForceEnded => "put back when a force on it ended",
            Self::Clock => "the clock",
            Self::StartUp => "what furrow tells the program of its start",
            Self::Constant => "a constant",
            Self::Fresh => "its initial value, as at the start of each call",
            Self::Carried => "as earlier scans left it",
            Self::Initial => "its initial value, unchanged since the start",
            Self::Restored => "retained from before the start",
            Self::Reloaded => "unchanged since the program was reloaded",
            Self::InGap => "changed in a gap of the recording, which ends",
            Self::BeforeRecording { is_initial: true } => {
                "its initial value, unchanged since the recording begins"
            }
            Self::BeforeRecording { is_initial: false } => "set before the recording begins",
            Self::NotSearched => "unchanged as far back as was searched, which is",
            Self::Unknown => "changed from outside the program",
        };
        fixed.into()
    }

    pub fn preposition(&self) -> &'static str {
        match self {
            Self::Input { quality, .. } if *quality != image::Quality::Good => "since",
            Self::FieldFlag { is_off: true, .. } => "since",
            Self::NotSearched => "to",
            _ => "at",
        }
    }

    pub fn line(&self) -> Option<&Line> {
        match self {
            Self::Statement(line) | Self::OtherElement(line) | Self::Condition { line, .. } => {
                Some(line)
            }
            Self::Block { called_at, .. } => called_at.as_ref(),
            _ => None,
        }
    }
}
