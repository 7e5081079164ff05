//! Ladder and FBD as they are drawn, whichever file they came from. `st::chart` turns them into ST.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::diagnostic::Code;
use crate::diagnostic::codes::charts::BAD_WIRING;

/// Bytes of the user's file.
pub type Place = Range<usize>;

/// Some text, and the place in the file that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct Text {
    pub text: String,
    pub place: Place,
}

impl Text {
    pub fn new(text: impl Into<String>, place: &Place) -> Self {
        let (text, place) = (text.into(), place.clone());
        Self { text, place }
    }
}

/// All that a file holds beside its text.
#[derive(Default)]
pub struct Drawings {
    pub charts: Vec<Chart>,
    pub landmarks: Vec<Landmark>,
    /// BOOLs that generated code needs, each with the part that is to declare it.
    pub flags: Vec<(usize, Text)>,
    pub remarks: Vec<Remark>,
}

impl Drawings {
    pub fn is_empty(&self) -> bool {
        self.charts.is_empty()
            && self.landmarks.is_empty()
            && self.flags.is_empty()
            && self.remarks.is_empty()
    }

    pub fn remark(&mut self, code: Code, place: &Place, message: impl Into<String>, help: &str) {
        self.remarks.push(Remark {
            code,
            about: Text::new(message, place),
            help: help.into(),
        });
    }
}

/// What people call a stretch of a file, such as `step Fill`.
pub struct Landmark {
    pub unit: String,
    pub name: Text,
}

/// A diagnostic that waits until the landmarks round it are known.
pub struct Remark {
    pub code: Code,
    pub about: Text,
    pub help: String,
}

/// The editors give the same drawing different meanings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Editor {
    /// Also the OpenPLC Editor before version 4, and any other tool that gives positions.
    Beremiz,
    OpenPlc4,
    Codesys,
}

pub struct Chart {
    pub editor: Editor,
    pub is_ladder: bool,
    /// Whether its editor was one that fails to sort elements by position.
    pub is_unsorted: bool,
    /// The unit, and then its method, property, action or transition.
    pub scope: Vec<String>,
    pub elements: Vec<Element>,
    /// By the number of their rung.
    pub comments: BTreeMap<u64, String>,
    /// The empty parts of the extract that are to hold its hidden variables, and its statements.
    pub variables_part: usize,
    pub body_part: usize,
}

pub struct Element {
    pub kind: Kind,
    /// Only a block has more than one, or one with a name.
    pub inputs: Vec<Pin>,
    /// Where its description starts, and all of that.
    pub place: Place,
    pub whole: Place,
    /// XML's `localId`.
    pub id: Option<String>,
    pub x: i64,
    pub y: i64,
    /// Its number in the order of execution, if it was given one.
    pub order: Option<u64>,
    /// Where the file says to which rung it belongs.
    pub rung: Option<u64>,
}

pub enum Kind {
    LeftRail,
    RightRail,
    Contact(Text, Modifier),
    Coil(Text, Modifier),
    /// An expression that may be read, and is written if it has an input.
    Variable {
        text: Text,
        read: Modifier,
        write: Modifier,
    },
    Block(Box<Block>),
    /// Where branches part or meet.
    Junction,
    Connector(String),
    Continuation(String),
    Label(Text),
    Jump(Text),
    Return,
    /// A comment or the like, which has no bearing on what runs.
    Note,
    /// It has been reported.
    Refused,
}

pub struct Block {
    pub name: Text,
    pub instance: Option<Text>,
    /// An in-out is among these and the inputs too.
    pub outputs: Vec<(String, Modifier)>,
    /// The ST in an EXECUTE box.
    pub code: Option<Text>,
}

#[derive(Default)]
pub struct Pin {
    pub name: String,
    pub modifier: Modifier,
    /// Several are joined by OR.
    pub wires: Vec<Wire>,
}

#[derive(Clone)]
pub struct Wire {
    /// The index of the element that it comes from.
    pub from: usize,
    /// That element's output, if it is a block.
    pub output: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Modifier {
    pub negated: bool,
    pub edge: Option<Edge>,
    /// What a set or a reset writes.
    pub latch: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Rising,
    Falling,
}

/// The index of each element, by what the file calls it.
#[derive(Default)]
pub struct Ids(HashMap<String, usize>);

impl Ids {
    pub fn add(&mut self, id: &str, index: usize, place: &Place, out: &mut Drawings) {
        if self.0.insert(id.into(), index).is_some() {
            let message = format!("two elements have the id `{id:.60}`");
            out.remark(BAD_WIRING, place, message, "draw one of them again");
        }
    }

    pub fn has(&self, id: &str) -> bool {
        self.0.contains_key(id)
    }

    pub fn find(&self, id: &str, place: &Place, out: &mut Drawings) -> Option<usize> {
        let found = self.0.get(id).copied();
        if found.is_none() {
            let message = format!("a wire ends at `{id:.60}`, and no element has that id");
            out.remark(BAD_WIRING, place, message, "draw the wire again");
        }
        found
    }
}
