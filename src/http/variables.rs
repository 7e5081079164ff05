//! The variables that the page may list, find and read: those that are published.

use serde::Serialize;

use crate::alarm::Alarms;
use crate::image::{Catalog, Kind, Snapshot, Value, Variable, path_text};
use crate::report::Reading;
use crate::tags::{self, Description};

pub const PAGE_LENGTH: usize = 200;
/// Bounds the work that one request can cause, whatever the size of the program.
const MOST_VISITS: u32 = 1_000_000;

#[derive(Default, Serialize)]
pub struct Listing {
    variables: Vec<Entry>,
    /// The `from` that gives the next page.
    next: Option<u32>,
    /// A search ended early.
    truncated: bool,
}

#[derive(Serialize)]
struct Entry {
    path: String,
    r#type: String,
    label: Option<String>,
    comment: Option<String>,
    unit: Option<String>,
    range: Option<[f64; 2]>,
    leaf: bool,
    plottable: bool,
}

#[derive(Serialize)]
pub struct Sample {
    #[serde(flatten)]
    reading: Reading,
    /// Where it goes on a plot.
    number: Option<f64>,
    /// It is TRUE, and tells of an alarm.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    alarm: bool,
}

/// `None` alike for a parent that does not exist and one that is not published.
pub fn children(catalog: &Catalog, parent: &str, from: u32) -> Option<Listing> {
    let symbols = &catalog.symbols;
    let parent = if parent.is_empty() {
        symbols.root()
    } else {
        tags::find(catalog, parent)?
    };
    let count = symbols.child_count(parent.ty);
    let mut listing = Listing::default();
    for index in from..count {
        if listing.variables.len() == PAGE_LENGTH || index - from == MOST_VISITS {
            listing.next = Some(index);
            break;
        }
        let child = symbols
            .child(&parent, index)
            .filter(|child| tags::is_shown(catalog, child));
        listing
            .variables
            .extend(child.map(|child| entry(catalog, &child)));
    }
    Some(listing)
}

/// The leaves whose paths, labels and comments hold every word of `text`, in any case. A `*` separates words too.
pub fn search(catalog: &Catalog, text: &str) -> Listing {
    let text = text.to_lowercase();
    let mut search = Search {
        catalog,
        words: text
            .split([' ', '*'])
            .filter(|word| !word.is_empty())
            .collect(),
        visits: 0,
        found: Listing::default(),
    };
    search.within(&catalog.symbols.root());
    search.found
}

struct Search<'a> {
    catalog: &'a Catalog,
    words: Vec<&'a str>,
    visits: u32,
    found: Listing,
}

impl Search<'_> {
    fn within(&mut self, parent: &Variable) {
        let catalog = self.catalog;
        for child in catalog.symbols.children(parent) {
            if self.visits == MOST_VISITS || self.found.variables.len() == PAGE_LENGTH {
                self.found.truncated = true;
                return;
            }
            self.visits += 1;
            if !tags::is_shown(catalog, &child) {
                continue;
            }
            if catalog.symbols.is_leaf(child.ty) {
                let label = Description::label(catalog, &child).unwrap_or_default();
                let notes = catalog.symbols.notes(&child);
                let comment = notes.and_then(|notes| notes.comment.as_deref());
                let comment = comment.unwrap_or_default();
                let names = format!("{} {label} {comment}", child.path).to_lowercase();
                let matches = self.words.iter().all(|word| names.contains(word));
                self.found
                    .variables
                    .extend(matches.then(|| entry(catalog, &child)));
            } else {
                self.within(&child);
            }
        }
    }
}

pub fn sample(snapshot: &Snapshot, alarms: &Alarms, path: &str) -> Option<Sample> {
    let variable = tags::find(&snapshot.catalog, path)?;
    let value = snapshot.value(&variable)?;
    let is_alarm = |path| alarms.get(path).is_some();
    let is_state_of_alarm = || variable.exposed && is_alarm(path_text::parent(&variable.path));
    let alarm = value == Value::Bool(true) && (is_alarm(&variable.path) || is_state_of_alarm());
    let number = match value {
        Value::Bool(on) => Some(u8::from(on).into()),
        Value::Integer(whole) => Some(whole as f64),
        Value::Real(real) => Some(real.into()),
        Value::Lreal(real) => Some(real),
        Value::Text(_) => None,
    };
    Some(Sample {
        reading: Reading::take(snapshot, &variable)?,
        number,
        alarm,
    })
}

fn entry(catalog: &Catalog, variable: &Variable) -> Entry {
    let described = Description::of(catalog, variable);
    let leaf = catalog.symbols.is_leaf(variable.ty);
    Entry {
        path: variable.path.clone(),
        r#type: described.type_name.into(),
        label: described.label.map(String::from),
        comment: described.comment.map(String::from),
        unit: described.unit.map(String::from),
        range: described.range,
        leaf,
        plottable: leaf && !matches!(catalog.symbols.kind(variable), Kind::String { .. }),
    }
}
