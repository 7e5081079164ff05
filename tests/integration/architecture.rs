//! Holds the source to the table in docs/architecture.md of what each part may use.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Open to every part but `image`.
const HELPERS: [&str; 7] = [
    "image",
    "blocking",
    "diagnostic",
    "text",
    "sorting",
    "durable",
    "tls",
];

/// Each part, the other parts that it may use, and the crates that it may not.
const RULES: &[(&str, &[&str], &[&str])] = &[
    ("image", &[], &["tokio", "wasmtime", "tracing"]),
    ("diagnostic", &[], &["tokio"]),
    ("text", &[], &["tokio"]),
    ("blocking", &[], &[]),
    ("sorting", &[], &["tokio"]),
    ("durable", &[], &["tokio"]),
    ("tls", &[], &["tokio"]),
    ("st", &[], &["tokio", "wasmtime", "wasmi"]),
    (
        "engine",
        &["st"],
        &["tokio", "SystemTime", "std::fs", "std::net"],
    ),
    (
        "scan",
        &["st", "engine"],
        &["tracing", "std::fs", "std::net", "Mutex", "RwLock"],
    ),
    ("carry", &[], &["tokio"]),
    ("access", &[], &[]),
    ("settings", &["st", "carry", "access"], &["tokio"]),
    ("deploy", &["st", "carry", "settings"], &["tokio"]),
    ("logging", &[], &[]),
    ("tags", &["scan", "access"], &["std::net", "std::fs"]),
    (
        "past",
        &["alarm", "tags", "logging"],
        &["std::net", "std::fs"],
    ),
    ("alarm", &["access"], &["std::net", "std::fs"]),
    (
        "history",
        &["service", "past", "tags", "settings", "carry", "logging"],
        &["std::net"],
    ),
    (
        "annunciator",
        &["service", "tags", "settings", "report"],
        &["std::net"],
    ),
    ("report", &["alarm", "logging", "tags"], &[]),
    ("notify", &["service", "tags", "settings", "logging"], &[]),
    ("modbus", &["scan", "settings"], &[]),
    ("retain", &["scan", "settings", "carry"], &[]),
    (
        "service",
        &["alarm", "past", "tags", "settings", "access"],
        &[],
    ),
    (
        "opcua",
        &["service", "tags", "settings", "access", "past"],
        &[],
    ),
    (
        "control",
        &[
            "service", "past", "tags", "access", "settings", "report", "logging",
        ],
        &[],
    ),
    (
        "http",
        &[
            "service", "past", "tags", "settings", "access", "report", "logging",
        ],
        &[],
    ),
    (
        "modbus_server",
        &["service", "tags", "settings", "access", "modbus"],
        &[],
    ),
    (
        "mqtt",
        &["service", "past", "tags", "settings", "access"],
        &[],
    ),
    (
        "why",
        &[
            "st",
            "engine",
            "scan",
            "recording",
            "replay",
            "service",
            "settings",
            "tags",
            "logging",
        ],
        &["tokio"],
    ),
    (
        "backup",
        &["settings", "st", "retain", "history", "daemon"],
        &[],
    ),
    ("lsp", &["settings", "st", "daemon"], &["tokio", "std::net"]),
    ("recording", &["scan", "st", "settings"], &["tokio"]),
    (
        "recorder",
        &["service", "tags", "settings", "scan", "recording"],
        &["std::net"],
    ),
    (
        "replay",
        &["recording", "scan", "st", "engine", "carry", "sim"],
        &["tokio", "std::net"],
    ),
    (
        "sim",
        &["alarm", "scan", "settings", "st", "engine", "carry"],
        &["tokio"],
    ),
];

/// They may use anything.
const WIRING: [&str; 5] = ["daemon", "cli", "demo", "lib", "main"];

/// Crates that belong to some parts alone.
const OWNERS: [(&str, &[&str]); 6] = [
    ("wasmtime", &["engine"]),
    ("wasmi", &["engine"]),
    ("wasm_encoder", &["st"]),
    ("tokio_modbus", &["modbus", "demo", "cli"]),
    ("sqlx", &["retain", "history"]),
    ("axum", &["http"]),
];

fn rust_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        let entries = std::fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| rust_files(&entry.unwrap().path()))
            .collect();
    }
    Vec::from_iter(
        path.extension()
            .is_some_and(|end| end == "rs")
            .then(|| path.to_owned()),
    )
}

/// Without comments and unit tests.
fn product_code(path: &Path) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    product
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// The first names after each `crate::`, those of `crate::{a, b::C}` too.
fn parts_used(code: &str) -> BTreeSet<&str> {
    let name = |text: &'_ str| {
        text.find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(text.len())
    };
    let mut used = BTreeSet::new();
    for rest in code.split("crate::").skip(1) {
        let items = match rest.strip_prefix('{') {
            Some(list) => list.split(';').next().unwrap().split(',').collect(),
            None => vec![rest],
        };
        used.extend(
            items
                .into_iter()
                .map(str::trim_start)
                .map(|item| &item[..name(item)]),
        );
    }
    used.remove("");
    used
}

#[test]
fn each_part_knows_only_what_it_may() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let is_part =
        |name: &str| WIRING.contains(&name) || RULES.iter().any(|(part, ..)| *part == name);
    let mut breaches = Vec::new();
    for path in rust_files(&source) {
        let file = path.strip_prefix(&source).unwrap();
        let part = Path::new(file.iter().next().unwrap())
            .file_stem()
            .unwrap()
            .to_str()
            .unwrap();
        assert!(is_part(part), "there is no rule for `{part}`");
        let code = product_code(&path);
        let mut unknown: Vec<_> = OWNERS
            .iter()
            .filter(|(_, owners)| !owners.contains(&part))
            .map(|(name, _)| *name)
            .collect();
        if let Some((_, allowed, forbidden)) = RULES.iter().find(|(name, ..)| *name == part) {
            unknown.extend(*forbidden);
            let is_helper = |used: &str| part != "image" && HELPERS.contains(&used);
            // The contract of a service hands it the alarms.
            let is_handed = |used: &str| used == "alarm" && allowed.contains(&"service");
            let may_use = |used: &str| {
                used == part || is_helper(used) || is_handed(used) || allowed.contains(&used)
            };
            let wrong = parts_used(&code)
                .into_iter()
                .filter(|used| is_part(used) && !may_use(used));
            breaches.extend(wrong.map(|used| format!("{} uses {used}", file.display())));
        }
        let named = unknown
            .into_iter()
            .filter(|name| code.contains(&format!("{name}::")));
        breaches.extend(named.map(|name| format!("{} uses {name}", file.display())));
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
}

#[test]
fn uses_are_found_in_every_form() {
    let used =
        parts_used("use crate::{\n    opcua,\n    st::ir,\n};\nlet x = crate::retain::open(a, b);");
    assert_eq!(Vec::from_iter(used), ["opcua", "retain", "st"]);
}

/// The compiler's stages in order, each with the others that it may use.
#[rustfmt::skip]
const PASSES: [(&str, &[&str]); 5] = [
    ("report", &["source"]),
    ("names", &["source", "syntax", "report"]),
    ("types", &["source", "syntax", "report", "names", "ir"]),
    ("layout", &["source", "syntax", "report", "names", "ir", "types", "fold"]),
    ("lowering", &["source", "syntax", "report", "names", "ir", "types", "fold", "layout"]),
];

#[test]
fn each_pass_of_the_compiler_knows_only_those_before_it() {
    let compiler = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/st");
    let path_of = |name: &str| {
        let paths = [compiler.join(name), compiler.join(format!("{name}.rs"))];
        paths.into_iter().find(|path| path.exists())
    };
    let mut breaches = Vec::new();
    for (pass, allowed) in PASSES {
        for path in rust_files(&path_of(pass).unwrap()) {
            let file = path.strip_prefix(&compiler).unwrap();
            let depth = file.iter().count() - usize::from(file.ends_with("mod.rs"));
            // So that the ways out of the pass are what `parts_used` finds.
            let code = product_code(&path)
                .replace("crate::st::", "@")
                .replace("crate::", "")
                .replace(&"super::".repeat(depth), "@")
                .replace('@', "crate::");
            let wrong = parts_used(&code)
                .into_iter()
                .filter(|used| *used != pass && !allowed.contains(used) && path_of(used).is_some());
            breaches.extend(wrong.map(|used| format!("{} uses {used}", file.display())));
        }
    }
    assert!(breaches.is_empty(), "{breaches:#?}");
}

#[test]
fn a_modbus_line_reads_no_clock_and_does_no_io() {
    for path in rust_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/modbus/line")) {
        let code = product_code(&path);
        for name in [
            "::now",
            ".elapsed(",
            "async",
            "tokio::",
            "std::net",
            "std::fs",
        ] {
            assert!(!code.contains(name), "{} uses {name}", path.display());
        }
    }
}

#[test]
fn the_step_reads_no_clock_and_shares_nothing() {
    for path in rust_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/scan/step")) {
        let code = product_code(&path);
        for name in ["Instant", "SystemTime", "thread", "tokio", "Atomic"] {
            assert!(!code.contains(name), "{} uses {name}", path.display());
        }
    }
}
