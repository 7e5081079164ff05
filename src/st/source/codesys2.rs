//! The `.EXP` files of CODESYS 2.3 and TwinCAT 2: ST, among objects that are not code.

use std::sync::Arc;

use super::{Extract, FileId, PartKind};
use crate::diagnostic::codes::syntax;
use crate::diagnostic::{Diagnostic, File};

/// The first and last words of the objects that are not ST. RESOURCE holds the tasks, and
/// PLC_CONFIGURATION the names of inputs and outputs.
const OBJECTS: [(&str, &str); 6] = [
    ("RESOURCE", "END_RESOURCE"),
    ("LIBRARY", "END_LIBRARY"),
    ("VISUALISATION", "END_VISUALISATION"),
    ("VISUALIZATION", "END_VISUALIZATION"),
    ("PLC_CONFIGURATION", "PLC_END"),
    ("WATCH_LIST", "END_WATCH_LIST"),
];

/// A line and where it starts.
type Line<'a> = (usize, &'a str);

pub fn is_export(file: &File) -> bool {
    file.name.to_ascii_lowercase().ends_with(".exp")
        || file.text.trim_start().starts_with("(* @NESTEDCOMMENTS")
}

pub fn extract(
    id: FileId,
    file: &Arc<File>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Extract<'static> {
    let mut out = Extract::empty(id);
    out.comments_nest = !file.text.contains("(* @NESTEDCOMMENTS := 'No' *)");
    let mut lines = file.text.split_inclusive('\n').scan(0, |next, line| {
        Some((std::mem::replace(next, *next + line.len()), line))
    });
    let mut in_unit = false;
    let mut code_from = 0;
    while let Some((at, line)) = lines.next() {
        let word = first_word(line);
        match word {
            "PROGRAM" | "FUNCTION" | "FUNCTION_BLOCK" | "ACTION" | "TYPE" | "VAR_GLOBAL"
            | "CONFIGURATION" => in_unit = true,
            "END_PROGRAM" | "END_FUNCTION" | "END_FUNCTION_BLOCK" | "END_ACTION" | "END_TYPE" => {
                in_unit = false;
            }
            _ if line.starts_with("(* @OBJECT_END") => in_unit = false,
            _ => {}
        }
        let Some(last) = last_word(word).filter(|_| !in_unit) else {
            continue;
        };
        let inside: Vec<_> = lines
            .clone()
            .take_while(|(_, line)| first_word(line) != last)
            .collect();
        // An object with no end is left for the parser to report.
        let Some((end, last_line)) = lines.nth(inside.len()) else {
            break;
        };
        out.begin(PartKind::Code);
        out.copy(&file.text[code_from..at], code_from);
        code_from = end + last_line.len();
        if word == "RESOURCE" {
            tasks((at, line), &inside, &mut out);
            diagnostics.extend(inside.iter().find_map(|&line| system_event(file, line)));
        } else if word == "PLC_CONFIGURATION" {
            named_bits(&inside, &mut out);
        }
    }
    out.begin(PartKind::Code);
    out.copy(&file.text[code_from..], code_from);
    out
}

/// How an object that is not ST ends. The editor's own go from `_NAME` to `_END_NAME`.
fn last_word(first: &str) -> Option<String> {
    let known = OBJECTS.iter().find(|(word, _)| *word == first);
    known
        .map(|(_, last)| (*last).to_owned())
        .or_else(|| first.starts_with('_').then(|| format!("_END{first}")))
}

/// Empty for a line that is indented.
fn first_word(line: &str) -> &str {
    line.split(char::is_whitespace).next().unwrap_or_default()
}

/// Each TASK line is followed by calls of the programs that it runs.
fn tasks(header: Line, lines: &[Line], out: &mut Extract) {
    let place = |(at, line): Line| at..at + line.trim_end().len();
    if !lines.iter().any(|(_, line)| first_word(line) == "TASK") {
        return;
    }
    out.begin(PartKind::Code);
    out.write("CONFIGURATION Tasks\n", place(header));
    let mut task = None;
    for &(at, line) in lines {
        if let Some(rest) = line.strip_prefix("TASK ") {
            task = rest.split('(').next();
            out.copy(line, at);
        } else if first_word(line) == "END_TASK" {
            task = None;
        } else if let Some(task) = task {
            let calls = line.split('{').next().unwrap_or_default().split(';');
            for call in calls.map(str::trim).filter(|call| !call.is_empty()) {
                let program = call.trim_end_matches(['(', ')', ' ']);
                let instance = format!("PROGRAM {program} WITH {task} : {program};\n");
                out.write(&instance, place((at, line)));
            }
        }
    }
    out.write("END_CONFIGURATION", place(header));
}

/// Declares the bits that the hardware configuration names. The types of wider channels are in the
/// device's own description, so their names are left for the user to declare.
fn named_bits(lines: &[Line], out: &mut Extract) {
    let mut channel = None;
    for &(at, line) in lines {
        let quoted = line.split('\'').nth(1);
        let name = match first_word(line) {
            "_SYMBOLIC_NAME:" => {
                channel = quoted;
                continue;
            }
            "_IECADR:" => channel.take(),
            "_BIT" => quoted,
            _ => continue,
        };
        let address = line.split_whitespace().find(|word| word.starts_with('%'));
        if let Some(name) = name.filter(|name| !name.is_empty())
            && let Some(address) = address.filter(|address| address.get(2..3) == Some("X"))
        {
            out.begin(PartKind::Code);
            out.write(
                &format!("VAR_GLOBAL {name} AT {address} : BOOL; END_VAR"),
                at..at + line.len(),
            );
        }
    }
}

/// Refuses `{event_task : 'start','Called when …','Handler',…}` if it names a handler.
fn system_event(file: &Arc<File>, (at, line): Line) -> Option<Diagnostic> {
    let mut events = line.split("{event_task").skip(1);
    let handler =
        events.find_map(|event| event.split("','").nth(2).filter(|name| !name.is_empty()))?;
    let message = format!("`{handler}` is attached to a system event, which is not supported");
    let problem = Diagnostic::new(syntax::UNSUPPORTED, message).at(file, at..at + line.len());
    Some(problem.help("call it from a program instead, on the first scan if it prepares the start"))
}
