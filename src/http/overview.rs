//! `/api/overview` and `/api/recorded`: what there is to show, with all that its controls need.

use axum::Extension;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::cards::{Card, Overview};
use super::packed::Packed;
use super::refusal::Refusal;
use super::site::Site;
use super::visitor::Visitor;
use super::{PANEL, history};
use crate::access::User;
use crate::image::{Catalog, Elementary, Flavour, Kind, Section, Variable, path_text};
use crate::tags::{self, Description};

const MOST_RECORDED: usize = 5000;

/// The sort of control that a value needs.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Sort {
    Switch,
    Choice,
    Integer,
    Real,
    Duration,
    TimeOfDay,
    Date,
    DateAndTime,
    Text,
}

impl Sort {
    pub fn of(kind: &Kind) -> Self {
        use Elementary as E;
        match kind {
            Kind::Elementary(E::Bool) => Self::Switch,
            Kind::Elementary(E::Real | E::Lreal) => Self::Real,
            Kind::Elementary(E::Time | E::Ltime) => Self::Duration,
            Kind::Elementary(E::Tod | E::Ltod) => Self::TimeOfDay,
            Kind::Elementary(E::Date | E::Ldate) => Self::Date,
            Kind::Elementary(E::Dt | E::Ldt) => Self::DateAndTime,
            Kind::Elementary(E::Char | E::Wchar) | Kind::String { .. } => Self::Text,
            Kind::Enum { .. } => Self::Choice,
            _ => Self::Integer,
        }
    }
}

pub async fn overview(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    asked: HeaderMap,
) -> Result<Response, Refusal> {
    let described = site.walk(move |site, catalog| {
        let (settings, user) = (site.in_force(), visitor.user.as_deref());
        let overview = Overview::new(catalog, &settings.panel, user.is_some());
        let describer = Describer {
            site,
            catalog,
            user,
        };
        let groups = overview.groups.iter().map(|group| {
            let cards: Vec<_> = group.cards.iter().map(|it| describer.card(it)).collect();
            json!({"name": group.name, "cards": cards})
        });
        let groups: Vec<_> = groups.collect();
        Packed::json(&json!({
            "groups": groups,
            "cut": overview.is_cut,
            "chosen": !settings.panel.is_empty(),
            "history": settings.history.is_some(),
        }))
    });
    Ok(described.await?.answer_or_confirm(&asked))
}

pub async fn recorded(State(site): State<Site>, asked: HeaderMap) -> Result<Response, Refusal> {
    let (history, _) = site.open_history()?;
    let described = site.walk(move |site, catalog| {
        let describer = Describer {
            site,
            catalog,
            user: None,
        };
        let paths = history::shown_paths(&*history, catalog);
        let found = paths.iter().filter_map(|path| tags::find(catalog, path));
        let values = found.take(MOST_RECORDED).map(|variable| {
            let owner = tags::find(catalog, owner_of(&variable.path));
            json!({
                "value": describer.value(&variable),
                "owner": owner.map(|owner| describer.about(&owner)),
            })
        });
        Packed::json(&json!({ "recorded": values.collect::<Vec<_>>() }))
    });
    Ok(described.await?.answer_or_confirm(&asked))
}

/// The record that holds a value, or holds its array.
fn owner_of(path: &str) -> &str {
    path[..path.len() - path_text::last_name(path).len()].trim_end_matches('.')
}

/// Only for a member of a block, since a program's sections mean nothing to an operator.
fn section_of(catalog: &Catalog, variable: &Variable) -> Option<&'static str> {
    let symbols = &catalog.symbols;
    let owner = symbols.find(owner_of(&variable.path))?;
    match (symbols.kind(&owner), variable.section) {
        (Kind::Record { flavour, .. }, _) if *flavour != Flavour::Block => None,
        (_, Section::Input) => Some("input"),
        (_, Section::Output) => Some("output"),
        _ => Some("local"),
    }
}

struct Describer<'a> {
    site: &'a Site,
    catalog: &'a Catalog,
    user: Option<&'a User>,
}

impl Describer<'_> {
    fn card(&self, card: &Card) -> Json {
        let values: Vec<_> = card.values.iter().map(|it| self.value(it)).collect();
        json!({"owner": card.owner.as_ref().map(|it| self.about(it)), "values": values})
    }

    fn about(&self, variable: &Variable) -> Json {
        let described = Description::of(self.catalog, variable);
        without_blanks(json!({
            "path": variable.path,
            "type": described.type_name,
            "label": described.label,
            "comment": described.comment,
            "unit": described.unit,
            "range": described.range,
            "alarm": self.site.alarms.get(&variable.path).is_some(),
        }))
    }

    fn value(&self, variable: &Variable) -> Json {
        let (catalog, kind) = (self.catalog, self.catalog.symbols.kind(variable));
        // What is replaced in every scan needs no control, but a button is read before it is cleared.
        let may_be_button = Sort::of(kind) == Sort::Switch && variable.section != Section::Output;
        let is_setting = tags::is_writable(catalog, PANEL.name, variable)
            && !catalog.field.sets(&variable.addresses())
            && (may_be_button || !catalog.assigned.every_scan.overlaps(&variable.addresses()));
        let history = self.site.history.get();
        let mut value = self.about(variable);
        value["sort"] = json!(Sort::of(kind));
        value["section"] = json!(section_of(catalog, variable));
        value["setting"] = json!(is_setting);
        value["writable"] =
            json!(is_setting && self.user.is_some_and(|it| it.may_write(&variable.path)));
        value["recorded"] = json!(
            tags::is_shown(catalog, variable)
                && history.is_some_and(|it| it.is_recorded(&variable.path))
        );
        match kind {
            Kind::Enum { values, .. } => {
                value["choices"] = values.iter().map(|(name, _)| name.as_str()).collect();
            }
            Kind::String { capacity, .. } => value["length"] = json!(capacity),
            _ => {}
        }
        without_blanks(value)
    }
}

fn without_blanks(mut object: Json) -> Json {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, field| !matches!(field, Json::Null | Json::Bool(false)));
    }
    object
}
