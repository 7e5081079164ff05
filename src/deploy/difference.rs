//! What a switch from one site to another would change.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::Bundle;
use super::unified::unified_diff;
use crate::carry::Report;
use crate::image::{Catalog, Kind, Symbols, Variable};
use crate::settings::Settings;
use crate::sorting::IntoMap;
use crate::text;

const MOST_VALUES: usize = 10_000;
const MOST_VALUES_PRINTED: usize = 50;

/// A site, with its state.
pub struct Side<'a> {
    pub files: &'a Bundle,
    pub settings: &'a Settings,
    pub catalog: &'a Catalog,
    pub memory: &'a [u8],
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Difference {
    /// The two versions' ids.
    pub running: String,
    pub next: String,
    pub code: Vec<CodeChange>,
    pub settings: Vec<SettingChange>,
    pub mappings: Vec<SettingChange>,
    /// Those that are not sources. They may hold secrets, so only their names are given.
    pub files: Vec<String>,
    pub outputs: Vec<OutputChange>,
    pub state: Report,
    /// Those that would not be at their initial values. What the program never writes comes first.
    pub values: Vec<RunningValue>,
    pub values_left_out: usize,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct CodeChange {
    pub file: String,
    /// In the unified format, with no heading.
    pub diff: String,
}

/// An item of a list that is edited is one change that removes it and another that adds it.
#[derive(Debug, Serialize, Deserialize)]
pub struct SettingChange {
    pub key: String,
    pub old: Option<Json>,
    pub new: Option<Json>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct OutputChange {
    pub path: String,
    pub detail: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RunningValue {
    pub path: String,
    pub value: Json,
    pub initial: Json,
    pub retained: bool,
    /// The program works it out inside a block, so it says little to people.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub internal: bool,
}

impl Difference {
    /// `scanned` is the memory of `new` after its first scan, if it would have one at once.
    pub fn between(old: &Side, new: &Side, scanned: Option<&[u8]>, state: Report) -> Self {
        let (mappings, settings) = (setting_changes(old.settings, new.settings).into_iter())
            .partition(|change| change.key.starts_with("devices."));
        let (code, files) = file_changes(old.files, new.files);
        let (values, values_left_out) = running_values(new);
        Self {
            running: old.catalog.version.clone(),
            next: new.catalog.version.clone(),
            code,
            settings,
            mappings,
            files,
            outputs: output_changes(old, new, scanned),
            warnings: Vec::new(),
            state,
            values,
            values_left_out,
        }
    }
}

fn file_changes(old: &Bundle, new: &Bundle) -> (Vec<CodeChange>, Vec<String>) {
    let [old, new]: [BTreeMap<_, _>; 2] = [old, new].map(|bundle| bundle.named().into_map());
    let (mut code, mut others) = (Vec::new(), Vec::new());
    for name in BTreeSet::from_iter(old.keys().chain(new.keys())) {
        let files = [old.get(name), new.get(name)];
        let [before, after] = files.map(|file| file.map_or(&[][..], |file| &file.contents.0));
        let [ran, runs] = files.map(|file| file.is_some_and(|file| file.may_be_run()));
        if before == after && ran == runs {
            continue;
        }
        if !files.iter().flatten().all(|file| file.is_source) {
            others.push(name.clone());
            continue;
        }
        let [before, after] = [before, after].map(|bytes| {
            text::decode(name, bytes).map_or(String::new(), |file| file.text.to_string())
        });
        let diff = unified_diff(&before, &after);
        if !diff.is_empty() {
            let file = name.clone();
            code.push(CodeChange { file, diff });
        }
    }
    (code, others)
}

fn setting_changes(old: &Settings, new: &Settings) -> Vec<SettingChange> {
    // An item of a list is known by its value, so that one put in does not change all that follow.
    let [old, new] = [old, new].map(|settings| {
        let listing = settings.listing().unwrap_or_default().into_iter();
        let entries = listing.map(|setting| {
            let list = setting
                .key
                .strip_suffix(']')
                .and_then(|key| key.rsplit_once('['));
            let identity = match list {
                Some((key, _)) => (key.to_owned(), setting.value.to_string()),
                None => (setting.key.clone(), String::new()),
            };
            (identity, setting.value)
        });
        entries.into_map()
    });
    let identities = BTreeSet::from_iter(old.keys().chain(new.keys())).into_iter();
    let changes = identities.map(|identity| SettingChange {
        key: identity.0.clone(),
        old: old.get(identity).cloned(),
        new: new.get(identity).cloned(),
    });
    changes.filter(|change| change.old != change.new).collect()
}

fn outputs(catalog: &Catalog) -> Vec<Variable> {
    let mut found = Vec::new();
    catalog
        .symbols
        .walk(&catalog.symbols.root(), &mut |variable| {
            let is_mapped = !catalog.field.outputs_in(&variable.addresses()).is_empty();
            if is_mapped && catalog.symbols.is_leaf(variable.ty) {
                found.push(variable.clone());
            }
            is_mapped || !is_plain_array(&catalog.symbols, variable)
        });
    found
}

/// All that is inside such an array lies within its bytes.
fn is_plain_array(symbols: &Symbols, variable: &Variable) -> bool {
    matches!(symbols.kind(variable), Kind::Array { element, .. } if symbols.is_leaf(*element))
}

fn output_changes(old: &Side, new: &Side, scanned: Option<&[u8]>) -> Vec<OutputChange> {
    let spelt = |symbols: &Symbols, variable: &Variable, memory: &[u8]| {
        let value = symbols.read(variable.ty, variable.bytes(memory));
        value.map_or(String::new(), |value| symbols.literal(variable.ty, &value))
    };
    let key = |variable: &Variable| variable.path.to_lowercase();
    let (before, after) = (outputs(old.catalog), outputs(new.catalog));
    let were: BTreeMap<_, _> = before.iter().map(|it| (key(it), it)).into_map();
    let stay: HashSet<_> = after.iter().map(key).collect();
    let dropped = before
        .iter()
        .filter(|it| !stay.contains(&key(it)))
        .map(|variable| {
            let points =
                &old.catalog.field.outputs[old.catalog.field.outputs_in(&variable.addresses())];
            let detail = match points.iter().all(|point| point.safe_bytes.is_some()) {
                true => {
                    "is no longer mapped; a point that nothing takes over goes to its safe value"
                }
                false => {
                    "is no longer mapped; a point that nothing takes over is left as `safe` says"
                }
            };
            (variable, detail.to_owned())
        });
    let driven = after.iter().filter_map(|variable| {
        let was =
            (were.get(&key(variable))).map(|was| spelt(&old.catalog.symbols, was, old.memory));
        let next = scanned.map(|memory| spelt(&new.catalog.symbols, variable, memory));
        let detail = match (was, next) {
            (None, None) => "is newly mapped".into(),
            (None, Some(next)) => {
                format!("is newly mapped, and would be {next} after the first scan")
            }
            (Some(was), Some(next)) if was != next => {
                format!("is {was}, and would be {next} after the first scan")
            }
            _ => return None,
        };
        Some((variable, detail))
    });
    let change = |(variable, detail): (&Variable, String)| OutputChange {
        path: variable.path.clone(),
        detail,
    };
    dropped.chain(driven).map(change).collect()
}

fn running_values(
    Side {
        catalog, memory, ..
    }: &Side,
) -> (Vec<RunningValue>, usize) {
    let symbols = &catalog.symbols;
    let json = |variable: &Variable, memory: &[u8]| {
        let value = symbols.read(variable.ty, variable.bytes(memory));
        value.map_or(Json::Null, |value| symbols.json(variable.ty, &value))
    };
    let (mut set_by_people, mut computed, mut count) = (Vec::new(), Vec::new(), 0usize);
    symbols.walk(&symbols.root(), &mut |variable| {
        let (is_leaf, addresses) = (symbols.is_leaf(variable.ty), variable.addresses());
        if variable.hidden || !is_leaf && !is_plain_array(symbols, variable) {
            return !variable.hidden;
        }
        let differs = variable.bytes(memory) != variable.bytes(&catalog.initial);
        let is_pointer = matches!(symbols.kind(variable), Kind::Pointer { .. });
        if differs && is_leaf && !is_pointer && !catalog.field.sets(&addresses) {
            count += 1;
            let is_computed = catalog.assigned.ever.overlaps(&addresses);
            let list = match is_computed {
                true => &mut computed,
                false => &mut set_by_people,
            };
            if list.len() < MOST_VALUES {
                list.push(RunningValue {
                    path: variable.path.clone(),
                    value: json(variable, memory),
                    initial: json(variable, &catalog.initial),
                    retained: catalog.retained.overlaps(&addresses),
                    internal: is_computed && !variable.exposed,
                });
            }
        }
        differs
    });
    let values: Vec<_> = set_by_people
        .into_iter()
        .chain(computed)
        .take(MOST_VALUES)
        .collect();
    let left_out = count - values.len();
    (values, left_out)
}

impl fmt::Display for SettingChange {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.old, &self.new) {
            (Some(old), Some(new)) => write!(out, "~ {} = {new}, was {old}", self.key),
            (Some(old), None) => write!(out, "- {} = {old}", self.key),
            (None, new) => write!(out, "+ {} = {}", self.key, new.clone().unwrap_or_default()),
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { running, next, .. } = self;
        match running == next {
            true => writeln!(
                out,
                "Version {running} runs, and the code and settings are the same."
            )?,
            false => writeln!(out, "Version {running} runs, and would become {next}.")?,
        }
        let code = self.code.iter().flat_map(|CodeChange { file, diff }| {
            [format!("--- {file}")]
                .into_iter()
                .chain(diff.lines().map(str::to_owned))
        });
        let outputs = (self.outputs.iter()).map(|it| format!("{} {}", it.path, it.detail));
        let shown = self.values.iter().filter(|it| !it.internal);
        let shown = shown.take(MOST_VALUES_PRINTED);
        let values = shown.clone().map(|it| {
            let retained = if it.retained { ", retained" } else { "" };
            format!(
                "{} = {} (initially {}{retained})",
                it.path, it.value, it.initial
            )
        });
        let more = self.values_left_out + self.values.len() - shown.count();
        let more = (more > 0).then(|| format!("and {more} more; see --json"));
        let spelt = |changes: &[SettingChange]| changes.iter().map(ToString::to_string).collect();
        let sections: [(&str, Vec<String>); 8] = [
            ("Code", code.collect()),
            ("Settings", spelt(&self.settings)),
            ("Mappings", spelt(&self.mappings)),
            ("Other files that differ", self.files.clone()),
            (
                "Running values that differ from their initial ones",
                values.chain(more).collect(),
            ),
            ("State", self.state.lines().map(|(_, line)| line).collect()),
            ("Outputs", outputs.collect()),
            ("Warnings", self.warnings.clone()),
        ];
        for (heading, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
            writeln!(out, "\n{heading}")?;
            lines
                .iter()
                .try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        Ok(())
    }
}
