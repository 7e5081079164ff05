//! OpenPLC 4's projects: `project.json`, and a file for each unit under `pous/`.

mod chart;
mod json;
mod project;

use std::path::Path;
use std::sync::Arc;

use super::{Extract, FileId, PartKind};
use crate::diagnostic::codes::charts::BAD_PROJECT;
use crate::diagnostic::{Diagnostic, File};
use json::Json;

pub const PROJECT: &str = "project.json";
/// The folders beside it that hold sources, and the extensions of those.
pub const FOLDERS: [&str; 2] = ["datatypes", "pous"];
pub const EXTENSIONS: [&str; 10] = [
    "st", "il", "sfc", "dt", "ld", "fbd", "json", "py", "c", "cpp",
];

pub fn has_extension(path: &Path, any: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    any.iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether this `project.json` is OpenPLC's, and if so whether it declares types, globals or units.
pub fn declares_anything(file: &Arc<File>) -> Option<bool> {
    let is_own = ["\"plc-project\"", "\"plc-library\""]
        .iter()
        .any(|it| file.text.contains(it));
    is_own.then(|| {
        let Ok(root) = Json::parse(file, 0) else {
            return true;
        };
        let data = root.get("data");
        let globals = data
            .get("configuration")
            .get("resource")
            .get("globalVariables");
        let lists = ["dataTypes", "pous", "globalVariableLists"].map(|key| data.get(key));
        (lists.iter().chain([&globals])).any(|list| !list.items().is_empty())
    })
}

/// None if the file is not in one of OpenPLC's own forms.
pub fn extract(
    id: FileId,
    file: &Arc<File>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Extract<'static>> {
    let path = Path::new(&*file.name);
    let start = start_of_json(&file.text);
    let mut out = Extract::empty(id);
    let outcome = if has_extension(path, &["json"]) && file.text.trim_start().starts_with('{') {
        Json::parse(file, 0).and_then(|root| project::write(&root, file, &mut out))
    } else if has_extension(path, &["ld", "fbd"]) {
        drawn_unit(file, start?, &mut out)
    } else if has_extension(path, &["py", "c", "cpp"]) && is_among_units(path) {
        Err(project::other_language(file, 0..0))
    } else {
        return None;
    };
    if let Err(problem) = outcome {
        diagnostics.push(problem);
        out = Extract::empty(id);
        out.begin(PartKind::Unreadable);
        out.copy(&file.text, 0);
    }
    Some(out)
}

fn is_among_units(path: &Path) -> bool {
    path.ancestors().any(|folder| folder.ends_with("pous"))
}

/// A brace that starts a line, with a key after it, which no pragma has.
fn start_of_json(text: &str) -> Option<usize> {
    let mut braces = text.match_indices('{').map(|(at, _)| at);
    braces.find(|&at| {
        text[..at].trim_end_matches([' ', '\t']).ends_with('\n')
            && text[at + 1..].trim_start().starts_with('"')
    })
}

/// ST, with JSON in the place of its statements.
fn drawn_unit(file: &Arc<File>, start: usize, out: &mut Extract) -> Result<(), Diagnostic> {
    let (heading, body) = (&file.text[..start], Json::parse(file, start)?);
    let Some(unit) = unit_name(heading) else {
        let message = "there is no PROGRAM, FUNCTION or FUNCTION_BLOCK before this body";
        let problem = Diagnostic::new(BAD_PROJECT, message).at(file, body.place());
        return Err(problem.help("save it again from the editor"));
    };
    out.begin(PartKind::Code);
    out.copy(heading, 0);
    out.begin(PartKind::Code);
    out.write(";", body.place());
    chart::body(&body, unit, out);
    let end = body.whole().end;
    out.begin(PartKind::Code);
    out.copy(&file.text[end..], end);
    Ok(())
}

/// The unit's description may come first, as a comment.
fn unit_name(heading: &str) -> Option<&str> {
    let heading = match heading.trim_start().strip_prefix("(*") {
        Some(rest) => rest.split_once("*)")?.1,
        None => heading,
    };
    let words = heading.split(|c: char| !c.is_alphanumeric() && c != '_');
    let mut words = words.filter(|word| !word.is_empty());
    let keywords = ["PROGRAM", "FUNCTION", "FUNCTION_BLOCK"];
    words.find(|word| keywords.iter().any(|it| it.eq_ignore_ascii_case(word)))?;
    words.next()
}
