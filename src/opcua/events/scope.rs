//! Whose events a node gives. It goes by names, so it holds whatever a reload adds or takes away.

use super::Event;
use crate::alarm::{Alarm, Origin};

#[derive(Clone, PartialEq, Eq)]
pub enum Scope {
    Server,
    /// The program's alarms at this path, and within it.
    Program(String),
    /// All of furrow's own.
    System,
    /// Those of furrow's own that are within this path.
    SystemPart(String),
}

impl Scope {
    pub fn holds(&self, alarm: &Alarm) -> bool {
        let of_program = alarm.origin == Origin::Program;
        match self {
            Self::Server => true,
            Self::Program(path) => of_program && is_within(&alarm.path, path),
            Self::System => !of_program,
            Self::SystemPart(path) => !of_program && is_within(&alarm.path, path),
        }
    }

    pub fn gives(&self, event: &Event) -> bool {
        match event.condition() {
            Some(condition) => self.holds(&condition.alarm),
            None => *self == Self::Server || event.concerns_everybody(),
        }
    }
}

fn is_within(path: &str, outer: &str) -> bool {
    (path.split_at_checked(outer.len())).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(outer) && (rest.is_empty() || rest.starts_with(['.', '[']))
    })
}
