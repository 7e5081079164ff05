//! `/api/source`: the running program's text, and the instances whose values can stand beside it.

use std::collections::VecDeque;

use axum::Extension;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde_json::json;

use super::packed::Packed;
use super::refusal::Refusal;
use super::site::Site;
use super::visitor::Visitor;
use crate::image::{Catalog, Flavour, Kind, Symbols, Variable};

const MOST_INSTANCES: usize = 3000;
const MOST_VALUES: usize = 2000;
const MOST_GLOBALS: usize = 500;
const MOST_VISITS: usize = 100_000;
/// So that one long array leaves room for the rest.
const MOST_ELEMENTS: usize = 256;

pub async fn source(
    State(site): State<Site>,
    Extension(visitor): Extension<Visitor>,
    asked: HeaderMap,
) -> Result<Response, Refusal> {
    visitor.admin()?;
    let listed = site.walk(|_, catalog| {
        let symbols = &*catalog.symbols;
        let instances = outermost_first(symbols, vec![symbols.root()])
            .filter(|it| is_one_of(symbols, it, &[Flavour::Block, Flavour::Program]))
            .map(|it| json!({"path": it.path, "type": symbols.ty(it.ty).name}));
        let instances: Vec<_> = instances.take(MOST_INSTANCES).collect();
        Packed::json(&json!({"files": catalog.sources, "instances": instances}))
    });
    Ok(listed.await?.answer(&asked))
}

/// What the code of an instance can name, published or not: its own values, and the globals. None
/// of its own if a reload has taken it away.
pub fn values_in(catalog: &Catalog, instance: &str) -> Vec<Variable> {
    let symbols = &*catalog.symbols;
    let leaves = |from: Vec<Variable>, most: usize| {
        let all = outermost_first(symbols, from);
        all.filter(move |it| symbols.is_leaf(it.ty)).take(most)
    };
    let root = symbols.root();
    let globals = (symbols.children(&root))
        .filter(|it| !it.hidden && !is_one_of(symbols, it, &[Flavour::Program]));
    let own = leaves(Vec::from_iter(symbols.resolve(instance).ok()), MOST_VALUES);
    own.chain(leaves(globals.collect(), MOST_GLOBALS)).collect()
}

fn is_one_of(symbols: &Symbols, variable: &Variable, flavours: &[Flavour]) -> bool {
    matches!(symbols.kind(variable), Kind::Record { flavour, .. } if flavours.contains(flavour))
}

fn outermost_first(symbols: &Symbols, from: Vec<Variable>) -> impl Iterator<Item = Variable> {
    let (mut waiting, mut room) = (VecDeque::from(from), MOST_VISITS);
    std::iter::from_fn(move || {
        let next = waiting.pop_front()?;
        let most = match symbols.kind(&next) {
            Kind::Array { .. } => MOST_ELEMENTS.min(room),
            _ => room,
        };
        let before = waiting.len();
        waiting.extend(symbols.children(&next).take(most).filter(|it| !it.hidden));
        room -= waiting.len() - before;
        Some(next)
    })
}
