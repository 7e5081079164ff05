//! Applies `profile` and `repeat`, so that each entry stands for one device and has all its keys.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::{POINT_LISTS, Profile};
use crate::diagnostic::codes::settings::{MISSING_KEY, UNKNOWN_KEY, WRONG_VALUE};
use crate::diagnostic::{Code, Diagnostic};
use crate::settings::layers::{Layers, excludes};
use crate::settings::tree::{Kind, Node};
use crate::settings::version::{Copied, Folders};
use crate::settings::{explain, reader};

/// Stands for the number of a device that `repeat` makes.
const NUMBER: &str = "{n}";

/// As many as there are units.
const MOST_REPEATS: i64 = 256;

/// Gives the profiles' files. Each device's profile becomes a layer of its own, so that a problem
/// in it names both the line and the device.
pub(in crate::settings) fn expand(
    devices: &mut Node,
    layers: &mut Layers,
    folders: Folders,
    copied: Option<&Copied>,
) -> Result<Vec<PathBuf>, Vec<Diagnostic>> {
    let Kind::List(entries) = &mut devices.kind else {
        return Ok(Vec::new());
    };
    let mut expander = Expander {
        layers,
        folders,
        copied,
        devices: Vec::new(),
        repeated: HashMap::new(),
        files: Vec::new(),
    };
    let problems: Vec<_> = (std::mem::take(entries).into_iter())
        .filter_map(|entry| expander.add(entry).err())
        .collect();
    *entries = expander.devices;
    match problems.is_empty() {
        true => Ok(expander.files),
        false => Err(problems),
    }
}

/// The names of the devices that an entry makes with `repeat`. `expand` reports any mistake in that.
pub(in crate::settings) fn repeated_names(entry: &Node) -> Vec<String> {
    let ends = entry.get("repeat").map_or(&[][..], Node::items);
    let ends = Vec::from_iter(ends.iter().map(|end| &end.kind));
    let (Some(name), [Kind::Integer(first), Kind::Integer(last)]) = (entry.name(), &ends[..])
    else {
        return Vec::new();
    };
    let numbers = (*first..=*last).take(MOST_REPEATS as usize);
    Vec::from_iter(numbers.map(|number| name.replace(NUMBER, &number.to_string())))
}

struct Expander<'a> {
    layers: &'a mut Layers,
    folders: Folders<'a>,
    copied: Option<&'a Copied>,
    devices: Vec<Node>,
    /// The places in `devices` of those that `repeat` made, by name.
    repeated: HashMap<String, usize>,
    files: Vec<PathBuf>,
}

impl Expander<'_> {
    fn add(&mut self, mut entry: Node) -> Result<(), Diagnostic> {
        let numbers = self.numbers(&mut entry)?;
        if numbers.is_none()
            && let Some(index) = self.amended_by(&entry)
        {
            self.devices[index] = self.lay_over(self.devices[index].clone(), entry)?;
            return Ok(());
        }
        let profile = self.profile(&mut entry)?;
        let Some(numbers) = numbers else {
            let device = self.with_profile(entry, profile.as_ref())?;
            self.devices.push(device);
            return Ok(());
        };
        for (number, rise) in numbers.zip(0..) {
            let mut numbered = entry.clone();
            put_number(&mut numbered, number);
            let mut device = self.with_profile(numbered, profile.as_ref())?;
            put_number(&mut device, number);
            self.raise_unit(&mut device, rise)?;
            let name = device.name().unwrap_or_default().to_owned();
            self.repeated.insert(name, self.devices.len());
            self.devices.push(device);
        }
        Ok(())
    }

    /// An entry with the name of a repeated device, and no line of its own, changes just that one.
    fn amended_by(&self, entry: &Node) -> Option<usize> {
        let stands_alone =
            |key: &str| ["profile", "serial"].contains(&key) || excludes(key, "serial");
        let index = self.repeated.get(entry.name()?).copied();
        index.filter(|_| !entry.entries().iter().any(|(key, _)| stands_alone(key)))
    }

    fn numbers(&self, entry: &mut Node) -> Result<Option<RangeInclusive<i64>>, Diagnostic> {
        let Some(mut repeat) = entry.take("repeat") else {
            return Ok(None);
        };
        let help = "give the first and the last number, as in repeat = [1, 8]";
        let ends: Vec<i64> = self.read(&mut repeat).map_err(|error| error.help(help))?;
        let (first, last) = match ends[..] {
            [first, last] if (0..=last).contains(&first) => (first, last),
            _ => {
                let message = "`repeat` is not a first and a last number, from 0 up";
                return Err(self.problem(WRONG_VALUE, &repeat, message, help));
            }
        };
        if last - first >= MOST_REPEATS {
            let message = format!("`repeat` makes {MOST_REPEATS} devices at most");
            return Err(self.problem(WRONG_VALUE, &repeat, message, help));
        }
        if let Some(name) = entry.get("name")
            && name.text().is_some_and(|name| !name.contains(NUMBER))
            && first < last
        {
            let message = "with `repeat`, each device needs its number in its name";
            let help = format!("write it as in name = \"probe{NUMBER}\"");
            return Err(self.problem(WRONG_VALUE, name, message, help));
        }
        Ok(Some(first..=last))
    }

    fn raise_unit(&self, device: &mut Node, rise: i64) -> Result<(), Diagnostic> {
        let mut unit = (device.take("unit")).unwrap_or_else(|| device.holding(Kind::Integer(1)));
        let number = self.read::<i64>(&mut unit)?.saturating_add(rise);
        if rise > 0 && number > u8::MAX.into() {
            let name = device.name().unwrap_or_default();
            let message = format!("`repeat` would give device {name:?} the unit {number}");
            let help = "units end at 255, so lower `unit`, or repeat fewer";
            return Err(self.problem(WRONG_VALUE, &unit, message, help));
        }
        unit.kind = Kind::Integer(number);
        device.set("unit", unit);
        Ok(())
    }

    fn profile(&mut self, entry: &mut Node) -> Result<Option<Profile>, Diagnostic> {
        let device = entry.name().unwrap_or_default().to_owned();
        let Some(given) = entry.get_mut("profile") else {
            return Ok(None);
        };
        let mut name: String = self.read(given)?;
        // A deployed version has its own copy of one that is named by its full path, too.
        if let Some(copied) = self.copied.filter(|_| Path::new(&name).is_absolute()) {
            let copy = copied.source(name.as_ref());
            name = std::path::absolute(&copy)
                .unwrap_or(copy)
                .to_string_lossy()
                .into();
        }
        let folder = self.folders.holding(Path::new(&name));
        let profile = Profile::find(&name, folder).map_err(|mut problem| {
            problem.message = format!("device {device:?}: {}", problem.message);
            self.layers.place(problem, &given.span)
        })?;
        let path = self.folders.own.join(&name);
        if profile.path.is_some() && !self.files.contains(&path) {
            self.files.push(path);
        }
        Ok(Some(profile))
    }

    fn with_profile(&mut self, entry: Node, profile: Option<&Profile>) -> Result<Node, Diagnostic> {
        let Some(profile) = profile else {
            return Ok(entry);
        };
        let name = entry.name().unwrap_or_default();
        let mut defaults = self.layers.add_profile(&profile.file, name)?;
        defaults.take("description");
        // As an import that failed leaves it.
        if defaults.entries().is_empty() {
            let help = "a profile holds device keys and points; see docs/profiles.md";
            return Err(self.problem(MISSING_KEY, &defaults, "the profile is empty", help));
        }
        if let Some((key, node)) = (defaults.entries().iter())
            .find(|(key, _)| ["profile", "repeat"].contains(&key.as_str()))
        {
            let message = format!("a profile cannot have `{key}`");
            return Err(self.problem(UNKNOWN_KEY, node, message, "give it in the device"));
        }
        for list in POINT_LISTS.iter().filter_map(|list| defaults.get(list)) {
            self.check_names(list.items())?;
        }
        self.lay_over(defaults, entry)
    }

    fn check_names(&self, points: &[Node]) -> Result<(), Diagnostic> {
        let mut seen = HashMap::new();
        for point in points.iter().filter(|point| point.get("var").is_none()) {
            let Some(name) = point.name() else {
                let message = "this point has no `name` in quotes";
                let help = "name it after the member that it goes to, as in name = \"moisture\"";
                return Err(self.problem(MISSING_KEY, point, message, help));
            };
            if let Some(earlier) = seen.insert(name.to_lowercase(), point) {
                let place = self.layers.origin(&earlier.span);
                let message = format!("there is already a point named {name:?}, at {place}");
                let help = "give each point a name of its own";
                return Err(self.problem(WRONG_VALUE, point, message, help));
            }
        }
        Ok(())
    }

    /// As with the layers: tables merge, points merge by name, and other values are replaced.
    fn lay_over(&self, mut lower: Node, upper: Node) -> Result<Node, Diagnostic> {
        let (Kind::Table(_), Kind::Table(entries)) = (&lower.kind, &upper.kind) else {
            return Ok(upper);
        };
        let is_displaced = |own: &str| {
            entries.iter().any(|(key, _)| {
                excludes(key, own)
                    || matches!((key.as_str(), own), ("bit", "format") | ("format", "bit"))
            })
        };
        lower.retain(|own, _| !is_displaced(own));
        for (key, node) in entries.iter().cloned() {
            let merged = match lower.take(&key) {
                Some(under) if POINT_LISTS.contains(&key.as_str()) => {
                    self.lay_points_over(under, node)?
                }
                Some(under) => self.lay_over(under, node)?,
                None => node,
            };
            lower.set(&key, merged);
        }
        (lower.key, lower.span) = (upper.key, upper.span);
        Ok(lower)
    }

    fn lay_points_over(&self, mut lower: Node, upper: Node) -> Result<Node, Diagnostic> {
        let (Kind::List(points), Kind::List(changes)) = (&mut lower.kind, &upper.kind) else {
            return Ok(upper);
        };
        for change in changes.iter().cloned() {
            let Some(name) = change.name() else {
                points.push(change);
                continue;
            };
            let is_it = |point: &Node| {
                point
                    .name()
                    .is_some_and(|own| own.eq_ignore_ascii_case(name))
            };
            match points.iter().position(is_it) {
                Some(index) => points[index] = self.lay_over(points[index].clone(), change)?,
                None if change.get("address").is_some() && change.get("table").is_some() => {
                    points.push(change);
                }
                None => {
                    let message = format!(
                        "there is no point {name:?} to change, and a new one needs `table` and `address`"
                    );
                    let known: Vec<_> = points.iter().filter_map(Node::name).collect();
                    let help = explain::choices(name, &known);
                    return Err(self.problem(UNKNOWN_KEY, &change, message, help));
                }
            }
        }
        Ok(lower)
    }

    fn read<T: DeserializeOwned>(&self, node: &mut Node) -> Result<T, Diagnostic> {
        reader::read(node, self.folders).map_err(|misread| {
            let (problem, span) = explain::mistake(misread);
            self.layers.place(problem, &span)
        })
    }

    fn problem(
        &self,
        code: Code,
        at: &Node,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Diagnostic {
        let problem = Diagnostic::new(code, message).help(help);
        self.layers.place(problem, &at.span)
    }
}

fn put_number(node: &mut Node, number: i64) {
    match &mut node.kind {
        Kind::Text(text) | Kind::Untyped(text) => {
            *text = text.replace(NUMBER, &number.to_string());
        }
        Kind::List(items) => items.iter_mut().for_each(|item| put_number(item, number)),
        Kind::Table(entries) => {
            (entries.iter_mut()).for_each(|(_, node)| put_number(node, number));
        }
        _ => {}
    }
}
