//! Finds the alarms that a program declares, and words their messages.

use std::collections::{HashMap, HashSet};

use super::{Alarm, Latch, Origin, Severity};
use crate::image::path_text::{last_indexes, last_name};
use crate::image::{Elementary, Flavour, Kind, Symbols, TypeId, Value, Variable};

/// How `LatchedAlarm` begins, and so any block that extends it.
const LATCH_MEMBERS: [&str; 10] = [
    "condition",
    "delay",
    "acknowledge",
    "active",
    "present",
    "unacknowledged",
    "count",
    "raisedAt",
    "lasting",
    "wasAcknowledge",
];
/// Those that tell its state, in the order of `Declared::variables`, with their types.
const LATCH_PARTS: [(u32, Elementary); 5] = [
    (4, Elementary::Bool),
    (5, Elementary::Bool),
    (0, Elementary::Bool),
    (9, Elementary::Bool),
    (6, Elementary::Udint),
];
const PLACEHOLDER: &str = "{label}";

#[derive(Debug)]
pub struct Declared {
    /// As it is before it has ever been raised.
    pub alarm: Alarm,
    /// A BOOL, or the members of a `LatchedAlarm`. The first says whether its cause is present.
    pub variables: Vec<Variable>,
}

/// What an alarm's variables say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Flag(bool),
    Latch(Latch),
}

impl Declared {
    /// The member `unacknowledged`, if it is a `LatchedAlarm`.
    pub fn latch(&self) -> Option<&Variable> {
        self.variables.get(1)
    }

    /// Those that tell its story: the BOOL, or `present` and `active`.
    pub fn flags(&self, symbols: &Symbols) -> impl Iterator<Item = Variable> + use<> {
        let active =
            (self.latch()).and_then(|_| symbols.find(&format!("{}.active", self.alarm.path)));
        self.variables.first().cloned().into_iter().chain(active)
    }

    /// `value` gives each of `variables` by its place.
    pub fn signal(&self, value: impl Fn(usize) -> Option<Value>) -> Option<Signal> {
        let flag = |place| Some(value(place)? == Value::Bool(true));
        if self.latch().is_none() {
            return flag(0).map(Signal::Flag);
        }
        let Value::Integer(trips) = value(4)? else {
            return None;
        };
        Some(Signal::Latch(Latch {
            present: flag(0)?,
            unacknowledged: flag(1)?,
            condition: flag(2)?,
            pin: flag(3)?,
            trips: trips.try_into().ok()?,
        }))
    }
}

/// In order of declaration. No two have the same message.
pub fn declared(symbols: &Symbols) -> Vec<Declared> {
    let mut search = Search {
        symbols,
        holds_alarms: HashMap::new(),
        holders: Vec::new(),
        seen: HashSet::new(),
        found: Vec::new(),
    };
    search.visit(&symbols.root());
    let mut found = search.found;
    let mut uses = HashMap::<String, u32>::new();
    for declared in &found {
        *uses.entry(declared.alarm.message.clone()).or_default() += 1;
    }
    for Declared { alarm, .. } in &mut found {
        if uses[&alarm.message] > 1 {
            alarm.message = format!("{} ({})", alarm.message, alarm.path);
        }
    }
    found
}

/// An instance or a struct that has alarms inside it.
struct Holder {
    /// Its label or else its name, with its indexes.
    name: String,
    is_labelled: bool,
    is_element: bool,
    severity: Option<Severity>,
}

struct Search<'a> {
    symbols: &'a Symbols,
    /// So that a large array with none in it costs one look.
    holds_alarms: HashMap<TypeId, bool>,
    /// Those round the present place, the outermost first.
    holders: Vec<Holder>,
    /// A VAR_STAT has a path in each instance, and is one alarm.
    seen: HashSet<(u32, String)>,
    found: Vec<Declared>,
}

impl Search<'_> {
    fn visit(&mut self, variable: &Variable) {
        let symbols = self.symbols;
        let notes = symbols.notes(variable);
        let is_marked = notes.is_some_and(|notes| notes.alarm.is_some());
        if variable.hidden || !self.has_alarms(variable.ty, is_marked) {
            return;
        }
        let depth = self.holders.len();
        match symbols.kind(variable) {
            Kind::Array { .. } => {}
            Kind::Record { flavour, .. } => {
                if is_latch(symbols, variable.ty) {
                    let parts = LATCH_PARTS.iter();
                    let parts = parts.filter_map(|(place, _)| symbols.child(variable, *place));
                    self.add(variable, parts.collect());
                    if symbols.members(variable.ty).len() == LATCH_MEMBERS.len() {
                        return;
                    }
                }
                if !matches!(flavour, Flavour::Program | Flavour::List) {
                    let text = notes.and_then(|notes| notes.alarm.as_deref());
                    self.holders.push(self.holder(variable, text));
                }
            }
            _ => return self.add(variable, vec![variable.clone()]),
        }
        for child in symbols.children(variable) {
            self.visit(&child);
        }
        self.holders.truncate(depth);
    }

    fn has_alarms(&mut self, ty: TypeId, is_marked: bool) -> bool {
        let symbols = self.symbols;
        match &symbols.ty(ty).kind {
            Kind::Elementary(Elementary::Bool) => is_marked,
            Kind::Array { element, .. } => self.has_alarms(*element, is_marked),
            Kind::Record { members, .. } => {
                if let Some(known) = self.holds_alarms.get(&ty) {
                    return *known;
                }
                let holds = is_latch(symbols, ty)
                    || (members.iter()).any(|it| self.has_alarms(it.ty, it.notes.alarm.is_some()));
                self.holds_alarms.insert(ty, holds);
                holds
            }
            _ => false,
        }
    }

    /// `text` stands in for a label that it lacks.
    fn holder(&self, variable: &Variable, text: Option<&str>) -> Holder {
        let (notes, indexes) = (self.symbols.notes(variable), last_indexes(&variable.path));
        let label = notes.and_then(|notes| notes.label.as_deref());
        let label = label.or(text.filter(|text| !text.is_empty()));
        Holder {
            name: match label {
                Some(label) => with_indexes(label, indexes),
                None => last_name(&variable.path).into(),
            },
            is_labelled: label.is_some(),
            is_element: !indexes.is_empty(),
            severity: notes.and_then(|notes| notes.severity),
        }
    }

    fn add(&mut self, variable: &Variable, variables: Vec<Variable>) {
        let own = self.holder(variable, None);
        if !self.seen.insert((variable.address, own.name.clone())) {
            return;
        }
        let text = (self.symbols.notes(variable)).and_then(|notes| notes.alarm.as_deref());
        let message = match text.filter(|text| !text.is_empty()) {
            Some(text) if text.contains(PLACEHOLDER) => {
                let tells = own.is_labelled || own.is_element || self.holders.is_empty();
                let all = self.holders.iter().chain(tells.then_some(&own));
                text.replace(PLACEHOLDER, &which(all))
            }
            Some(text) => self.introduced(with_indexes(text, last_indexes(&variable.path))),
            None => self.introduced(own.name.clone()),
        };
        let mut all = self.holders.iter().chain([&own]);
        let severity = all.find_map(|holder| holder.severity).unwrap_or_default();
        let alarm = Alarm::new(variable.path.clone(), message, severity, Origin::Program);
        self.found.push(Declared { alarm, variables });
    }

    fn introduced(&self, text: String) -> String {
        match self.holders.is_empty() {
            true => text,
            false => format!("{}: {text}", which(self.holders.iter())),
        }
    }
}

/// Where there is a label, a plain name is the inside of some block, and would only confuse.
fn which<'a>(holders: impl Iterator<Item = &'a Holder> + Clone) -> String {
    let has_label = holders.clone().any(|holder| holder.is_labelled);
    let telling = holders.filter(|it| it.is_labelled || it.is_element || !has_label);
    Vec::from_iter(telling.map(|holder| holder.name.as_str())).join(", ")
}

fn with_indexes(text: &str, indexes: &str) -> String {
    match indexes {
        "" => text.into(),
        _ => format!("{text} {indexes}"),
    }
}

/// By its members, since a program may have a block of its own under that name.
fn is_latch(symbols: &Symbols, ty: TypeId) -> bool {
    let members = symbols.members(ty);
    let names = members.iter().map(|member| member.name.as_str());
    let has_type = |&(place, base): &(u32, Elementary)| {
        symbols.ty(members[place as usize].ty).kind == Kind::Elementary(base)
    };
    names.take(LATCH_MEMBERS.len()).eq(LATCH_MEMBERS) && LATCH_PARTS.iter().all(has_type)
}
