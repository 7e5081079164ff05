//! The project's own programs, made untidy and then formatted, compile to the same module.

use std::path::{Path, PathBuf};

use crate::docs::read;
use crate::support::Site;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

/// Relative to the project.
fn programs_in(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = Path::new(PROJECT).join(folder).read_dir() else {
        let is_program = folder.extension().is_some_and(|end| end == "st");
        return Vec::from_iter(is_program.then(|| folder.to_owned()));
    };
    let mut paths: Vec<_> = entries
        .map(|it| folder.join(it.unwrap().file_name()))
        .collect();
    paths.sort();
    paths.iter().flat_map(|path| programs_in(path)).collect()
}

fn untidy(text: &str) -> String {
    let lines = text.lines().map(|line| match line.contains(['\'', '"']) {
        true => line.trim_start().to_owned(),
        false => line
            .trim_start()
            .replace(" := ", ":=")
            .replace(", ", " ,")
            .replace("END_IF", "end_if"),
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Has the folders untidy under `before`, and formatted under `after`.
fn formatted(folders: &[PathBuf]) -> Site {
    let site = Site::empty();
    for path in folders.iter().flat_map(|folder| programs_in(folder)) {
        for side in ["before", "after"] {
            site.write(&format!("{side}/{}", path.display()), untidy(&read(&path)));
        }
    }
    site.ok(&["fmt", "after"]).says(&["Formatted"]);
    site.ok(&["fmt", "--check", "after"]);
    site
}

#[track_caller]
fn assert_same_code(site: &Site, sources: &[&str], dialect: &str) {
    let dump = |side: &str, options: &[&str]| {
        let mut command = site.command(&["dump", "--dialect", dialect]);
        command
            .current_dir(site.path().join(side))
            .args(sources)
            .args(options);
        crate::support::Ran::from(&mut command).exits(0).stdout
    };
    let [before, after] = ["before", "after"].map(|side| {
        dump(side, &["--wasm", "module"]);
        std::fs::read(site.path().join(side).join("module")).unwrap()
    });
    if before != after {
        // A module numbers the lines that can fault, so only one with more lines may differ.
        let lines = |side: &str| {
            let folders = sources
                .iter()
                .map(|source| site.path().join(side).join(source));
            let text: String = folders.flat_map(|it| programs_in(&it)).map(read).collect();
            text.lines().filter(|line| !line.is_empty()).count()
        };
        assert!(lines("after") > lines("before"), "{sources:?}");
        let [before, after] = ["before", "after"].map(|side| dump(side, &["--after", "check"]));
        assert_eq!(before, after, "{sources:?}");
    }
}

/// The formatter proves every case by its syntax tree. `FORMAT_EVERY=1` compiles them all too.
#[test]
fn the_conformance_cases() {
    let every = std::env::var("FORMAT_EVERY").map_or(20, |every| every.parse().unwrap());
    let mut cases = programs_in(Path::new("tests/conformance"));
    cases.retain(|path| {
        ["(* error ", "//! "]
            .iter()
            .all(|mark| !read(path).contains(mark))
    });
    let site = formatted(&cases);
    for path in cases.iter().step_by(every) {
        let text = read(path);
        let named = text
            .split_once("(* dialect: ")
            .and_then(|(_, rest)| rest.split(' ').next());
        assert_same_code(
            &site,
            &[path.to_str().unwrap()],
            named.unwrap_or("standard"),
        );
    }
}

#[test]
fn the_templates_with_the_library() {
    let library = [
        "src/st/library/farm",
        "src/st/library/devices",
        "src/st/library/site",
    ];
    let folders: Vec<_> = library
        .iter()
        .chain(&["templates", "config"])
        .map(PathBuf::from)
        .collect();
    let site = formatted(&folders);
    // A site's own copy of a library block takes its place.
    for program in [
        "config",
        "templates/greenhouse",
        "templates/irrigation",
        "templates/pump-station",
    ] {
        let program = format!("{program}/program");
        assert_same_code(
            &site,
            &[&[program.as_str()], &library[..]].concat(),
            "standard",
        );
    }
}
