//! Serves the scripts of the panel's first view as one module, since on a slow link each file costs
//! a round trip and its headers. Only the `import` lines at the head of a script are touched, so no
//! two of these may declare the same name at their top level.

use std::collections::{BTreeMap, BTreeSet};

pub const WHOLE: &str = "panel/main.js";

/// Each comes after those that it imports, and names them as they are seen from `panel/`.
pub const PARTS: [&str; 13] = [
    "page/dom.js",
    "page/format.js",
    "panel/time.js",
    "panel/words.js",
    "panel/widgets.js",
    "panel/login.js",
    "panel/banner.js",
    "panel/editors.js",
    "panel/controls.js",
    "panel/schedule.js",
    "panel/faces.js",
    "panel/overview.js",
    WHOLE,
];

/// The panel's script of this name, as it is served. `source` gives any as it is written.
pub fn script(name: &str, source: impl Fn(&str) -> &'static str) -> String {
    let is_whole = name == WHOLE;
    let parts = if is_whole { PARTS.to_vec() } else { vec![name] };
    let (mut imports, mut bodies) = (BTreeMap::<_, BTreeSet<_>>::new(), String::new());
    for part in parts {
        let mut lines = source(part).lines().peekable();
        let is_of_head =
            |line: &&str| line.is_empty() || line.starts_with("//") || import(line).is_some();
        while let Some(line) = lines.next_if(is_of_head) {
            let (names, from) = match import(line) {
                Some((_, from)) if is_part(from) && is_whole => continue,
                Some((names, from)) if is_part(from) => (names, "./main.js"),
                Some(other) => other,
                None => continue,
            };
            imports.entry(from).or_default().extend(names.split(", "));
        }
        bodies.extend(lines.flat_map(|line| [line, "\n"]));
    }
    let heading = imports.into_iter().map(|(from, names)| {
        let names = Vec::from_iter(names).join(", ");
        format!("import {{ {names} }} from \"{from}\";\n")
    });
    heading.chain([bodies]).collect()
}

/// Its names, and where they come from.
fn import(line: &str) -> Option<(&str, &str)> {
    let inner = line.strip_prefix("import { ")?.strip_suffix("\";")?;
    inner.split_once(" } from \"")
}

fn is_part(from: &str) -> bool {
    let is_it = |part: &&str| match from.strip_prefix("../") {
        Some(path) => *part == path,
        None => part.strip_prefix("panel/") == from.strip_prefix("./"),
    };
    PARTS.iter().any(is_it)
}
