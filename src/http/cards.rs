//! Sorts the program's variables into the groups and cards of the overview.

use std::collections::HashSet;

use super::PANEL;
use crate::image::{Catalog, Flavour, Kind, Pattern, Section, Variable, path_text};
use crate::settings::panel;
use crate::tags::{self, Description};

/// Bounds on what a phone is sent, and on the work of one request. `[[panel]]` picks from more.
const MOST_CARDS: usize = 300;
const MOST_VALUES: usize = 4000;
const MOST_VALUES_OF_AN_ARRAY: u32 = 64;
const MOST_VISITS: u32 = 200_000;

/// Blocks whose faces need their inputs, such as a loop's setpoint. Inputs are not published, so
/// only those who have logged in see them. `panel/faces.js` draws the faces.
const FACES: &[&str] = &[
    "IrrigationZone",
    "PidController",
    "PumpControl",
    "WateringSchedule",
    "WeeklySchedule",
];

/// Inside another block, these are its workings, and of no interest to an operator.
const WORKINGS: &[&str] = &[
    "TON",
    "TOF",
    "TP",
    "R_TRIG",
    "F_TRIG",
    "CTU",
    "CTD",
    "CTUD",
    "SR",
    "RS",
    "HysteresisSwitch",
    "LatchedAlarm",
    "LimitAlarm",
    "RateRamp",
    "StartInfo",
    "WallClock",
];

#[derive(Default)]
pub struct Overview {
    pub groups: Vec<Group>,
    /// Something was left out, for want of room.
    pub is_cut: bool,
}

pub struct Group {
    pub name: String,
    pub cards: Vec<Card>,
}

pub struct Card {
    /// `None` for the single values that a group picks.
    pub owner: Option<Variable>,
    pub values: Vec<Variable>,
}

impl Overview {
    pub fn new(catalog: &Catalog, chosen: &[panel::Group], is_logged_in: bool) -> Self {
        let mut sorter = Sorter {
            catalog,
            is_logged_in,
            overview: Self::default(),
            cards: Vec::new(),
            seen: HashSet::new(),
            counts: Counts::default(),
        };
        if chosen.is_empty() {
            sorter.by_program();
        }
        chosen.iter().for_each(|group| sorter.as_chosen(group));
        sorter.overview
    }

    pub fn into_values(self) -> impl Iterator<Item = Variable> {
        let cards = self.groups.into_iter().flat_map(|group| group.cards);
        cards.flat_map(|card| card.values)
    }
}

struct Sorter<'a> {
    catalog: &'a Catalog,
    is_logged_in: bool,
    overview: Overview,
    /// Of the group in hand, as are the paths that have been `seen`.
    cards: Vec<Card>,
    seen: HashSet<String>,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    cards: usize,
    values: usize,
    visits: u32,
}

/// What a card holds, and what in it gets a card of its own.
#[derive(Default)]
struct Contents {
    values: Vec<Variable>,
    parts: Vec<Variable>,
}

/// How the card in hand treats what it finds.
#[derive(Clone, Copy, Default)]
struct Manner {
    is_block: bool,
    has_face: bool,
    shows_unpublished: bool,
}

impl Sorter<'_> {
    fn by_program(&mut self) {
        let catalog = self.catalog;
        let root = catalog.symbols.root();
        let mut globals = Vec::new();
        for child in catalog.symbols.children(&root) {
            if self.flavour(&child) == Some(Flavour::Program) {
                self.add_card(&child);
                let label = Description::label(catalog, &child);
                self.end_group(label.as_deref().unwrap_or(&child.path));
            } else if child.section != Section::Located && !child.constant {
                globals.push(child);
            }
        }
        self.add_picks(&globals);
        self.end_group("Globals");
    }

    fn as_chosen(&mut self, group: &panel::Group) {
        let patterns: Vec<_> = group.show.iter().map(|text| Pattern::new(text)).collect();
        let found = self.catalog.symbols.select_each(&patterns);
        let picks: Vec<_> = found.into_iter().flatten().flatten().collect();
        self.add_picks(&picks);
        self.end_group(&group.name);
    }

    /// The single values share one card, which stands where the first of them does.
    fn add_picks(&mut self, picks: &[Variable]) {
        let mut shared: Option<usize> = None;
        for pick in picks {
            let mut contents = Contents::default();
            self.sort(pick, Manner::default(), &mut contents);
            if !contents.values.is_empty() {
                let place = *shared.get_or_insert(self.cards.len());
                if place == self.cards.len() {
                    let (owner, values) = (None, Vec::new());
                    self.cards.push(Card { owner, values });
                }
                self.cards[place].values.append(&mut contents.values);
            }
            contents.parts.iter().for_each(|part| self.add_card(part));
        }
    }

    fn end_group(&mut self, name: &str) {
        self.seen.clear();
        let (name, cards) = (name.to_owned(), std::mem::take(&mut self.cards));
        if !cards.is_empty() {
            self.overview.groups.push(Group { name, cards });
        }
    }

    fn add_card(&mut self, owner: &Variable) {
        if self.counts.cards == MOST_CARDS {
            self.overview.is_cut = true;
            return;
        }
        let symbols = &self.catalog.symbols;
        let is_block = self.flavour(owner) == Some(Flavour::Block);
        let has_face = is_block && FACES.contains(&symbols.ty(owner.ty).name.as_str());
        let mut contents = Contents::default();
        for member in symbols.children(owner).filter(|member| !member.constant) {
            let manner = Manner {
                is_block,
                has_face,
                shows_unpublished: has_face
                    && self.is_logged_in
                    && member.section == Section::Input,
            };
            self.sort(&member, manner, &mut contents);
        }
        if !contents.values.is_empty() {
            self.counts.cards += 1;
            self.cards.push(Card {
                owner: Some(owner.clone()),
                values: contents.values,
            });
        }
        contents.parts.iter().for_each(|part| self.add_card(part));
    }

    fn sort(&mut self, variable: &Variable, manner: Manner, into: &mut Contents) {
        let (catalog, symbols) = (self.catalog, &self.catalog.symbols);
        if self.is_full() {
            return;
        }
        self.counts.visits += 1;
        let is_shown = manner.shows_unpublished || tags::is_shown(catalog, variable);
        if !is_shown || variable.hidden || path_text::last_name(&variable.path).starts_with("__") {
            return;
        }
        let count = match symbols.kind(variable) {
            Kind::Pointer { .. } => return,
            Kind::Array { element, .. } if symbols.is_leaf(*element) => MOST_VALUES_OF_AN_ARRAY,
            Kind::Array { .. } => MOST_CARDS as u32,
            Kind::Record {
                flavour: Flavour::Struct | Flavour::Union,
                ..
            } if manner.is_block => u32::MAX,
            Kind::Record { .. } => {
                if !self.is_working_part(variable, manner) {
                    into.parts.push(variable.clone());
                }
                return;
            }
            _ => {
                if self.seen.insert(variable.path.clone()) {
                    self.counts.values += 1;
                    into.values.push(variable.clone());
                }
                return;
            }
        };
        self.overview.is_cut |= symbols.child_count(variable.ty) > count;
        for child in symbols.children(variable).take(count as usize) {
            self.sort(&child, manner, into);
            if self.counts.visits == MOST_VISITS {
                break;
            }
        }
    }

    fn is_full(&mut self) -> bool {
        let is_full = self.counts.visits == MOST_VISITS || self.counts.values == MOST_VALUES;
        self.overview.is_cut |= is_full;
        is_full
    }

    /// One is shown if `http.writable` singles it out, or something in it.
    fn is_working_part(&self, part: &Variable, of: Manner) -> bool {
        let type_name = self.catalog.symbols.ty(part.ty).name.as_str();
        let writable = self.catalog.writable.get(PANEL.name);
        let is_singled_out = writable.is_some_and(|writable| {
            !writable.covers(path_text::parent(&part.path))
                && (writable.covers(&part.path) || writable.reaches_into(&part.path))
        });
        of.is_block && (of.has_face || WORKINGS.contains(&type_name)) && !is_singled_out
    }

    fn flavour(&self, variable: &Variable) -> Option<Flavour> {
        match self.catalog.symbols.kind(variable) {
            Kind::Record { flavour, .. } => Some(*flavour),
            _ => None,
        }
    }
}
