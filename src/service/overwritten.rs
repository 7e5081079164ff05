//! Warns of a writable variable that would not keep what is written.

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::opcua::OVERWRITTEN;
use crate::image::{Catalog, Elementary, Kind, Pattern, path_text};
use crate::settings::{Located, Settings};
use crate::tags::Via;

const PATHS_NAMED: usize = 5;

pub fn warn_of_overwritten(
    settings: &Settings,
    catalog: &Catalog,
    via: Via,
    patterns: &[Located<String>],
    problems: &mut Vec<Diagnostic>,
) {
    let parsed: Vec<_> = patterns.iter().map(|text| Pattern::new(text)).collect();
    let mut selections = catalog.symbols.select_each(&parsed).into_iter();
    // One setting can stand for many, as a run of Modbus points does.
    for alike in patterns.chunk_by(|a, b| a.span == b.span) {
        let pattern = &alike[0];
        let (mut by_field, mut by_program) = (Vec::new(), Vec::new());
        let mut command = None;
        // A pattern that matches nothing has been reported already.
        for picked in selections.by_ref().take(alike.len()).flatten().flatten() {
            catalog.symbols.for_each_leaf(&picked, |leaf| {
                let addresses = leaf.addresses();
                if catalog.symbols.is_of_step(leaf) && leaf.path != picked.path {
                    // It is not writable.
                } else if catalog.field.sets(&addresses) {
                    by_field.push(leaf.path.clone());
                } else if catalog.assigned.every_scan.overlaps(&addresses) {
                    by_program.push(leaf.path.clone());
                    if matches!(
                        catalog.symbols.kind(leaf),
                        Kind::Elementary(Elementary::Bool)
                    ) {
                        command = Some(path_text::last_name(&leaf.path).to_owned());
                    }
                }
            });
        }
        for (paths, writer) in [(by_field, "an input mapping"), (by_program, "the program")] {
            if !paths.is_empty() {
                let message = format!(
                    "{writer} overwrites {} on every scan, so a write over {} will not last",
                    list(&paths),
                    via.title
                );
                let help = match writer {
                    "the program" => format!(
                        "assign it only on a condition: a command that the program clears is \
                         `IF {name} THEN {name} := FALSE; END_IF`. Otherwise take it out of `writable`",
                        name = command.as_deref().unwrap_or("command")
                    ),
                    _ => "name only setpoints and commands in `writable`; `furrow force` holds any variable for a test".into(),
                };
                problems.push(settings.problem(OVERWRITTEN, pattern, message).help(help));
            }
        }
    }
}

fn list(paths: &[String]) -> String {
    let named: Vec<_> = paths
        .iter()
        .take(PATHS_NAMED)
        .map(|path| format!("`{path}`"))
        .collect();
    match paths.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
