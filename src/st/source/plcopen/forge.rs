//! ForgeIEC's additions: lists of variables kept as units, and the pool of addresses.

use std::collections::HashSet;

use roxmltree::Node;

use super::{Writer, child, children, name, variables};

/// The first word of `Anvil.Group.name`, and the attribute that holds the group.
const CATEGORIES: [(&str, &[&str]); 5] = [
    ("Anvil", &["anvilGroup"]),
    ("Bellows", &["hmiGroup"]),
    ("HMI", &["hmiGroup"]),
    ("GVL", &["gvlNamespace"]),
    ("POOL", &["anvilGroup", "hmiGroup", "gvlNamespace"]),
];

pub fn is_list(unit: Node) -> bool {
    unit.attribute("pouType")
        .is_some_and(|kind| kind.ends_with("VarList"))
}

pub fn list(unit: Node, out: &mut Writer) {
    let keyword = match unit.attribute("pouType") {
        Some("persistVarList") => "VAR_GLOBAL RETAIN",
        _ => "VAR_GLOBAL",
    };
    out.list(unit, "name");
    let sections = child(unit, "interface").unwrap_or(unit).children();
    for section in sections.filter(|&section| name(section).ends_with("Vars")) {
        variables::section(keyword, section, out);
    }
}

/// An entry has up to five spellings. It is declared under those that the project uses.
pub fn pool(pool: Node, out: &mut Writer) {
    let text = pool.document().input_text().to_ascii_lowercase();
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.');
    let mut used: HashSet<_> = words.filter_map(first_three_parts).collect();
    for entry in children(pool, "variable") {
        let Some(entry_name) = entry.attribute("name") else {
            continue;
        };
        for (category, tags) in CATEGORIES {
            for group in tags.iter().filter_map(|&tag| entry.attribute(tag)) {
                if used.remove(&*format!("{category}.{group}.{entry_name}").to_ascii_lowercase()) {
                    out.line(&format!("NAMESPACE {category}.{group}"), entry);
                    declare(entry, out);
                    out.line("END_NAMESPACE", entry);
                }
            }
        }
    }
}

fn first_three_parts(path: &str) -> Option<&str> {
    let mut dots = path.match_indices('.').map(|(at, _)| at);
    dots.nth(1)?;
    Some(&path[..dots.next().unwrap_or(path.len())])
}

fn declare(entry: Node, out: &mut Writer) {
    let size = entry
        .attribute("address")
        .and_then(|address| address.get(2..3));
    let ty = ["type", "iecType", "dataType"]
        .into_iter()
        .find_map(|key| entry.attribute(key));
    let ty = ty.unwrap_or(match size {
        Some("B") => "BYTE",
        Some("W") => "WORD",
        Some("D") => "DWORD",
        Some("L") => "LWORD",
        _ => "BOOL",
    });
    out.line("VAR_GLOBAL ", entry);
    out.attribute(entry, "name");
    out.optional(" AT ", entry, "address");
    out.write(&format!(" : {ty}; END_VAR"), entry);
}
