//! What became of each value, for people.

use std::fmt;

use serde::Serialize;

/// Says something only of values that did not simply stay as they were.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    /// How many values found a place, converted or not.
    pub kept: usize,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Note {
    /// It may span elements: `Main.beds[5..8].litres`.
    pub path: String,
    pub outcome: Outcome,
    pub detail: String,
}

/// The most serious comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// A declared rename whose new path does not exist.
    NotRenamed,
    /// The program has no place for the value.
    NotKept,
    /// The variable is there but the value does not fit it.
    Reset,
    /// A pointer whose target is gone.
    Null,
    InitialValueEdited,
    Converted,
    Renamed,
    /// An earlier program's value has found its place again.
    BroughtBack,
    New,
}

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = match self.outcome {
            Outcome::NotRenamed => "not renamed",
            Outcome::NotKept => "not kept",
            Outcome::Reset => "reset",
            Outcome::Null => "set to null",
            Outcome::InitialValueEdited => "kept",
            Outcome::Converted => "converted",
            Outcome::Renamed => "renamed",
            Outcome::BroughtBack => "brought back",
            Outcome::New => "new",
        };
        write!(out, "{}: {outcome}: {}", self.path, self.detail)
    }
}

impl Report {
    /// The most serious notes, and then how many more there are, so that no edit floods a log.
    pub fn lines(&self) -> impl Iterator<Item = (Outcome, String)> {
        const MOST: usize = 500;
        let shown = self
            .notes
            .iter()
            .take(MOST)
            .map(|note| (note.outcome, note.to_string()));
        let next = self.notes.get(MOST);
        shown.chain(next.map(|note| {
            (
                note.outcome,
                format!("and {} more", self.notes.len() - MOST),
            )
        }))
    }
}
