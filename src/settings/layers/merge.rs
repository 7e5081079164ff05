//! Lays one layer over another, with the `config` crate.
//!
//! `config` merges tables but replaces arrays, forgets order, and keeps an origin only for the
//! values that are not tables. So a list of named tables goes in as a table by name, each origin
//! holds its value's spans, and each table has one more, empty entry that holds its own.

use std::collections::HashMap;
use std::ops::Range;

use config::{Config, ConfigError, Map, Source, Value, ValueKind};

use super::Layers;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::WRONG_VALUE;
use crate::settings::secret::FILE_SUFFIX;
use crate::settings::tree::{Kind, Node};
use crate::sorting::Ordered;

/// `config` reads a source's own keys as paths, so each layer goes under this one.
const ROOT: &str = "settings";
/// Starts the keys that are made here.
const MADE: char = '\0';

/// The ways to reach a device, each with the keys that mean nothing without it.
const ROUTES: [(&str, &[&str]); 5] = [
    ("tcp", &[]),
    ("rtu_over_tcp", &[]),
    ("udp", &["frames"]),
    ("accept", &["frames", "registration"]),
    ("serial", &SERIAL_KEYS),
];
const SERIAL_KEYS: [&str; 6] = [
    "baud",
    "framing",
    "rs485",
    "rts_inverted",
    "rts_delay",
    "rts_hold",
];

#[derive(Clone, Debug)]
struct Layer(Value);

impl Source for Layer {
    fn clone_into_box(&self) -> Box<dyn Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Map<String, Value>, ConfigError> {
        Ok(Map::from([(ROOT.to_owned(), self.0.clone())]))
    }
}

pub(super) fn merge(trees: Vec<Node>, layers: &Layers) -> Result<Node, Vec<Diagnostic>> {
    let sources = trees.into_iter().map(|tree| Layer(to_config(tree, true)));
    let builder = sources.fold(Config::builder(), |builder, layer| {
        builder.add_source(layer)
    });
    let merged = builder.build().and_then(|config| config.cache.into_table());
    let mut merged = merged.map_err(|error| {
        let message = format!("cannot merge the settings: {error}");
        vec![Diagnostic::new(WRONG_VALUE, message)]
    })?;
    Ok(from_config(merged.remove(ROOT).unwrap_or_default(), layers))
}

/// `merges` is false within a list that is replaced whole.
fn to_config(node: Node, merges: bool) -> Value {
    let Node { key, span, kind } = node;
    let origin = format!("{} {} {} {}", key.start, key.end, span.start, span.end);
    let table = |entries: Vec<(String, Node)>| {
        let entries = entries.into_iter();
        let entries = entries.map(|(key, node)| (key, to_config(node, merges)));
        let own_place = Value::new(Some(&origin), ValueKind::Nil);
        ValueKind::Table(
            entries
                .chain([(format!("{MADE}{origin}"), own_place)])
                .collect(),
        )
    };
    let kind = match kind {
        Kind::Bool(on) => ValueKind::Boolean(on),
        Kind::Integer(whole) => ValueKind::I64(whole),
        Kind::Float(real) => ValueKind::Float(real),
        Kind::Text(text) | Kind::Untyped(text) => ValueKind::String(text),
        // Only the typed reading makes these, and it comes after merging.
        Kind::Secret | Kind::SecretFile(_) => ValueKind::Nil,
        Kind::List(items) if merges && Node::are_named(&items) => table(by_name(items)),
        Kind::List(items) => ValueKind::Array(
            items
                .into_iter()
                .map(|item| to_config(item, false))
                .collect(),
        ),
        Kind::Table(entries) => table(entries),
    };
    Value::new(Some(&origin), kind)
}

/// Two of one name in one layer stay two, for their table's own check to refuse.
fn by_name(items: Vec<Node>) -> Vec<(String, Node)> {
    let mut seen = HashMap::<String, usize>::new();
    let keyed = items.into_iter().map(|item| {
        let name = item.name().unwrap_or_default();
        let count = seen.entry(name.to_owned()).or_default();
        *count += 1;
        (format!("{MADE}{count}{MADE}{name}"), item)
    });
    keyed.collect()
}

/// The spans of a value's key and of itself.
fn spans(value: &Value) -> (Range<usize>, Range<usize>) {
    let mut numbers = value.origin().unwrap_or_default().split(' ');
    let mut next = || {
        numbers
            .next()
            .and_then(|n| n.parse().ok())
            .unwrap_or(0_usize)
    };
    (next()..next(), next()..next())
}

fn from_config(value: Value, layers: &Layers) -> Node {
    let (key, span) = spans(&value);
    let kind = match value.kind {
        ValueKind::Boolean(on) => Kind::Bool(on),
        ValueKind::I64(whole) => Kind::Integer(whole),
        ValueKind::Float(real) => Kind::Float(real),
        ValueKind::String(text) if layers.is_from_environment(&span) => Kind::Untyped(text),
        ValueKind::String(text) => Kind::Text(text),
        ValueKind::Array(items) => Kind::List(
            items
                .into_iter()
                .map(|item| from_config(item, layers))
                .collect(),
        ),
        ValueKind::Table(entries) => return from_table(entries, layers),
        // None of these went in.
        ValueKind::Nil | ValueKind::I128(_) | ValueKind::U64(_) | ValueKind::U128(_) => {
            Kind::Table(Vec::new())
        }
    };
    Node { key, span, kind }
}

fn from_table(table: Map<String, Value>, layers: &Layers) -> Node {
    let (mut places, mut entries) = (Vec::new(), Vec::new());
    for (key, value) in table {
        match value.kind {
            ValueKind::Nil => places.push(spans(&value)),
            _ => entries.push((key, from_config(value, layers))),
        }
    }
    places.order_by_key(|(_, span)| span.start);
    entries.order_by(|(a, one), (b, other)| (one.key.start, a).cmp(&(other.key.start, b)));

    // Where one layer has a list and another a table, the later one stands.
    let is_item = |(key, _): &(String, Node)| key.starts_with(MADE);
    let (is_list, count) = (entries.last().is_some_and(is_item), entries.len());
    entries.retain(|entry| is_item(entry) == is_list);
    let place = if entries.len() == count {
        places.first()
    } else {
        places.last()
    };
    let (key, span) = place.cloned().unwrap_or_default();

    let kind = if is_list {
        Kind::List(entries.into_iter().map(|(_, item)| item).collect())
    } else {
        drop_displaced(&mut entries, layers);
        Kind::Table(entries)
    };
    Node { key, span, kind }
}

/// TOML cannot unset a key, so one that excludes another displaces it from an earlier layer.
fn drop_displaced(entries: &mut Vec<(String, Node)>, layers: &Layers) {
    let layer_of = |(_, node): &(String, Node)| layers.index_of(&node.key);
    if entries.first().map(layer_of) == entries.last().map(layer_of) {
        return;
    }
    let given: Vec<_> = (entries.iter())
        .map(|entry| (entry.0.clone(), layer_of(entry)))
        .collect();
    entries.retain(|entry| {
        let mut later = given.iter().filter(|(_, layer)| *layer > layer_of(entry));
        !later.any(|(key, _)| excludes(key, &entry.0))
    });
}

pub(in crate::settings) fn excludes(later: &str, earlier: &str) -> bool {
    let belongs_to = |(route, keys): &(&str, &[&str])| *route == earlier || keys.contains(&earlier);
    let route = ROUTES.iter().find(|(route, _)| *route == later);
    later.strip_suffix(FILE_SUFFIX) == Some(earlier)
        || earlier.strip_suffix(FILE_SUFFIX) == Some(later)
        // What speaks Modbus TCP's frames deals with the serial side itself.
        || ["tcp", "udp"].contains(&later) && ["ascii", "echo"].contains(&earlier)
        || later == "frames" && earlier == "ascii"
        || route.is_some_and(|route| !belongs_to(route) && ROUTES.iter().any(belongs_to))
}
