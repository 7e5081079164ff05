//! `alarms.log`: lines that are added one after another, each a CRC-32 and a record in JSON. A power
//! cut can tear only the last, and a line that is damaged costs no other.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tracing::warn;

use crate::alarm::{Alarm, Desk, Event, Memo, Note, Transition};
use crate::durable;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    Transition(Arc<Transition>, Memo),
    Standing(Arc<Alarm>, Memo),
    /// Transitions up to this number are no longer in the file.
    DroppedTo(u64),
    Began,
    /// In good order.
    Ended,
}

impl From<Note> for Record {
    fn from(note: Note) -> Self {
        match note {
            Note::Transition(transition, memo) => Self::Transition(transition, memo),
            Note::Standing(alarm, memo) => Self::Standing(alarm, memo),
        }
    }
}

/// What earlier runs have left.
#[derive(Default)]
pub struct Stored {
    pub standings: Vec<(Arc<Alarm>, Memo)>,
    pub was_cut_off: bool,
    /// `None` if the file must be written anew before it is added to.
    pub lines: Option<usize>,
    transitions: Vec<Arc<Transition>>,
    dropped_to: u64,
}

impl Stored {
    /// Leaves out the transitions that have been told already.
    pub fn show_on(&mut self, desk: &Desk) {
        let (mut transitions, mut latest) =
            (std::mem::take(&mut self.transitions), desk.0.latest());
        transitions.retain(|it| {
            let is_new = it.number > latest;
            latest = latest.max(it.number);
            is_new
        });
        let alarms = self.standings.iter().map(|(alarm, _)| Arc::clone(alarm));
        desk.forget_to(self.dropped_to);
        desk.show(alarms.collect(), &[], &transitions);
    }
}

/// Whatever cannot be read is passed over: an alarm that is active is then raised again.
pub fn read(path: &Path) -> Stored {
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) => {
            if error.kind() != ErrorKind::NotFound {
                let path = path.display();
                warn!("alarms start afresh, since {path} cannot be read: {error}");
            }
            return Stored::default();
        }
    };
    let (mut stored, mut standings) = (Stored::default(), HashMap::new());
    let (mut lines, mut damaged, mut is_torn) = (0, 0, false);
    for line in bytes.split_inclusive(|byte| *byte == b'\n') {
        lines += 1;
        let Some(line) = line.strip_suffix(b"\n") else {
            is_torn = true;
            continue;
        };
        match parse(line) {
            Some(Record::Transition(transition, memo)) => {
                let key = transition.alarm.path.to_lowercase();
                match transition.event {
                    Event::Removed => standings.remove(&key),
                    _ => standings.insert(key, (transition.alarm.clone(), memo)),
                };
                stored.transitions.push(transition);
            }
            Some(Record::Standing(alarm, memo)) => {
                let key = alarm.path.to_lowercase();
                standings.insert(key, (Arc::unwrap_or_clone(alarm), memo));
            }
            Some(Record::DroppedTo(number)) => stored.dropped_to = number,
            Some(Record::Began) => stored.was_cut_off = true,
            Some(Record::Ended) => stored.was_cut_off = false,
            None => damaged += 1,
        }
    }
    if damaged > 0 {
        let path = path.display();
        warn!("{damaged} lines of {path} are damaged, so an alarm may be raised a second time");
    }
    stored.lines = (damaged == 0 && !is_torn).then_some(lines);
    let unknown = |(mut alarm, memo): (Alarm, Memo)| {
        alarm.known = false;
        (Arc::new(alarm), memo)
    };
    stored.standings = standings.into_values().map(unknown).collect();
    stored
}

fn parse(line: &[u8]) -> Option<Record> {
    let (sum, json) = str::from_utf8(line).ok()?.split_once(' ')?;
    let is_whole = u32::from_str_radix(sum, 16).ok()? == crc32fast::hash(json.as_bytes());
    serde_json::from_str(json).ok().filter(|_| is_whole)
}

fn text(records: &[Record]) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for record in records {
        let json = serde_json::to_string(record)?;
        writeln!(text, "{:08x} {json}", crc32fast::hash(json.as_bytes()))?;
    }
    Ok(text)
}

pub fn append(path: &Path, records: &[Record]) -> io::Result<()> {
    let mut file = std::fs::File::options().append(true).open(path)?;
    file.write_all(&text(records)?)?;
    file.sync_data()
}

pub fn replace(path: &Path, records: &[Record]) -> io::Result<()> {
    durable::replace(path, &text(records)?)
}
