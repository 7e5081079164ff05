//! `FURROW_TABLE__KEY`. Each variable is a layer of its own, so that an error can name it.

use std::ffi::OsString;
use std::ops::Range;

use config::{Environment, Map, Source};

use super::Layers;
use crate::diagnostic::{Diagnostic, File};
use crate::settings::devices::profile::repeated_names;
use crate::settings::explain;
use crate::settings::mistake::{Misread, Mistake};
use crate::settings::tree::{Kind, Node};

const PREFIX: &str = "FURROW";
const SEPARATOR: &str = "__";
/// More than any key has.
const MOST_PARTS: usize = 8;

/// The variables that apply.
#[derive(Default)]
pub struct Variables(Vec<(String, OsString)>);

impl Variables {
    /// Those with no separator, such as `FURROW_LOG`, are not settings.
    pub fn all() -> Self {
        let named = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.into_string().ok()?;
            let key = name.strip_prefix(PREFIX)?.strip_prefix('_')?;
            (key.contains(SEPARATOR) && !value.is_empty()).then_some((name, value))
        });
        let mut variables: Vec<_> = named.collect();
        variables.sort();
        Self(variables)
    }

    /// Only those that say where the daemon is.
    pub fn folders() -> Self {
        let wanted = ["FURROW_PLC__STATE_DIR", "FURROW_PLC__RUNTIME_DIR"];
        let mut variables = Self::all();
        variables
            .0
            .retain(|(name, _)| wanted.contains(&name.as_str()));
        variables
    }
}

/// A tree for each variable, to be laid over `files`.
pub(super) fn read(
    variables: Variables,
    files: &Node,
    layers: &mut Layers,
) -> Result<Vec<Node>, Vec<Diagnostic>> {
    let (mut trees, mut problems) = (Vec::new(), Vec::new());
    for (name, value) in variables.0 {
        let text = value.to_string_lossy().into_owned();
        let length = text.len();
        let start = layers.push(File::new(name.as_str(), text), true);
        let span = start..start + length;
        match tree_of(name, value, files, &span) {
            Ok(tree) => trees.push(tree),
            Err(mistake) => {
                let (problem, _) = explain::mistake(Misread::from(mistake));
                problems.push(layers.place(problem, &span));
            }
        }
    }
    if problems.is_empty() {
        Ok(trees)
    } else {
        Err(problems)
    }
}

fn tree_of(
    name: String,
    value: OsString,
    files: &Node,
    span: &Range<usize>,
) -> Result<Node, Mistake> {
    let value = value.into_string().map_err(|_| Mistake::NotUnicode)?;
    // The value stays text until the key's type is known: `config` would guess.
    let environment = Environment::with_prefix(PREFIX)
        .prefix_separator("_")
        .separator(SEPARATOR)
        .source(Some(Map::from([(name, value)])));
    let found = environment.collect().map_err(Mistake::Layering)?;
    let (path, value) = found.into_iter().next().ok_or(Mistake::NotUnicode)?;
    let parts: Vec<_> = path.splitn(MOST_PARTS, '.').collect();
    let text = value.into_string().map_err(Mistake::Layering)?;
    nest(&parts, text, Some(files), span)
}

/// `under` is what the files have at this place.
fn nest(
    parts: &[&str],
    text: String,
    under: Option<&Node>,
    span: &Range<usize>,
) -> Result<Node, Mistake> {
    let kind = match (parts, under.map(|node| &node.kind)) {
        ([], _) => Kind::Untyped(text),
        ([name, rest @ ..], Some(Kind::List(items))) if Node::are_named(items) => {
            let (meant, full_name) = named(items, name)?;
            let mut item = nest(rest, text, Some(meant), span)?;
            let (Kind::Table(entries), Some(name)) = (&mut item.kind, meant.get("name")) else {
                return Err(Mistake::WholeEntry);
            };
            entries.insert(0, ("name".into(), name.holding(Kind::Text(full_name))));
            Kind::List(vec![item])
        }
        ([key, rest @ ..], _) => {
            let inner = nest(rest, text, under.and_then(|node| node.get(key)), span)?;
            Kind::Table(vec![((*key).to_owned(), inner)])
        }
    };
    let (key, span) = (span.clone(), span.clone());
    Ok(Node { key, span, kind })
}

/// A variable's name has no case, and `_` for all but letters and digits. With the entry comes the
/// name that is meant, which may be that of one device of its `repeat`.
fn named<'a>(items: &'a [Node], wanted: &str) -> Result<(&'a Node, String), Mistake> {
    let spelt =
        |name: &str| (name.to_lowercase()).replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let mut all = Vec::from_iter(
        items
            .iter()
            .filter_map(|it| Some((it, it.name()?.to_owned()))),
    );
    for item in items {
        for name in repeated_names(item) {
            if all.iter().all(|(_, known)| *known != name) {
                all.push((item, name));
            }
        }
    }
    let mut meant = all.iter().filter(|(_, name)| spelt(name) == wanted);
    match (meant.next(), meant.next()) {
        (Some(found), None) => Ok(found.clone()),
        (Some(_), Some(_)) => Err(Mistake::SeveralEntries(wanted.to_uppercase())),
        (None, _) => Err(Mistake::NoEntry {
            name: wanted.to_uppercase(),
            known: (all.iter().map(|(_, name)| spelt(name).to_uppercase())).collect(),
        }),
    }
}
