//! Shows problems to people, to logs and to programs.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::{Diagnostic, File, Severity};

const MOST_RENDERED: usize = 100;
const MOST_IN_JSON: usize = 5000;
/// In bytes. A longer line is shown as an excerpt.
const LONGEST_LINE: usize = 1000;
const EXCERPT: usize = 80;
const LONGEST_MESSAGE: usize = 4000;

/// Each problem with its place, its source line and its fix.
pub fn render(diagnostics: &[Diagnostic], colour: bool) -> String {
    let renderer = if colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let shown = most_important(diagnostics, MOST_RENDERED);
    let mut text = String::new();
    for diagnostic in &shown {
        text += &renderer.render(&[group(diagnostic)]);
        text += "\n\n";
    }
    match diagnostics.len() - shown.len() {
        0 => text,
        omitted => text + &format!("{omitted} more problems are not shown\n"),
    }
}

/// The document that `check --json` prints. A problem with no place has nulls for it.
pub fn to_json(diagnostics: &[Diagnostic]) -> Value {
    let shown = most_important(diagnostics, MOST_IN_JSON);
    let entries = shown.iter().map(|diagnostic| {
        let place = diagnostic.place.as_ref();
        json!({
            "severity": diagnostic.severity().name(),
            "code": diagnostic.code.0,
            "file": place.map(|(file, _)| &*file.name),
            "line": place.map(|(file, span)| file.line(span.start)),
            "column": place.map(|(file, span)| file.column(span.start)),
            "message": shortened(&diagnostic.message),
            "help": diagnostic.help.as_deref().map(shortened),
        })
    });
    let mut document = json!({ "diagnostics": entries.collect::<Vec<_>>() });
    if shown.len() < diagnostics.len() {
        document["omitted"] = json!(diagnostics.len() - shown.len());
    }
    document
}

impl Diagnostic {
    /// `main.st:17:5: error[E0301]: message (fix)`, with no line break in it.
    pub fn one_line(&self) -> String {
        let place = self.place.as_ref().map(|(file, span)| {
            let (line, column) = (file.line(span.start), file.column(span.start));
            format!("{}:{line}:{column}: ", file.name)
        });
        let help = self.help.as_ref().map(|help| format!(" ({help})"));
        let (place, help) = (place.unwrap_or_default(), help.unwrap_or_default());
        let (severity, code) = (self.severity().name(), self.code.0);
        let text = format!("{place}{severity}[{code}]: {}{help}", self.message);
        let lines: Vec<_> = text.lines().map(str::trim).collect();
        harmless(&shortened(&lines.join(" ")))
    }
}

impl Severity {
    fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// At most `limit` problems, in their order. Warnings give way to errors.
pub fn most_important(diagnostics: &[Diagnostic], limit: usize) -> Vec<&Diagnostic> {
    let is_error = |diagnostic: &&Diagnostic| diagnostic.severity() == Severity::Error;
    let room_for_warnings = limit.saturating_sub(diagnostics.iter().filter(is_error).count());
    let mut warnings = 0;
    let kept = diagnostics.iter().filter(|diagnostic| {
        warnings += usize::from(!is_error(diagnostic));
        is_error(diagnostic) || warnings <= room_for_warnings
    });
    kept.take(limit).collect()
}

fn group(diagnostic: &Diagnostic) -> Group<'static> {
    let level = match diagnostic.severity() {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let title = level.primary_title(harmless(&shortened(&diagnostic.message)));
    let mut group = Group::with_title(title.id(diagnostic.code.0));
    if let Some((file, span)) = &diagnostic.place {
        group = with_source_line(group, file, span.start, span.end);
    }
    let help = diagnostic.help.iter();
    group.elements(help.map(|help| Level::HELP.message(harmless(&shortened(help)))))
}

/// Adds the line on which a span starts, with the span's part of it underlined.
fn with_source_line(group: Group<'static>, file: &File, from: usize, to: usize) -> Group<'static> {
    let text = &file.text;
    let name = harmless(&file.name).replace('\n', " ");
    let line = file.line_range(from);
    let from = text.floor_char_boundary(from);
    let to = text.floor_char_boundary(to).clamp(from, line.end);
    if text.is_empty() {
        return group.element(Origin::path(name));
    }
    if line.len() > LONGEST_LINE {
        let origin = Origin::path(name).line(file.line(from));
        let end = text.floor_char_boundary(from + EXCERPT).min(line.end);
        let excerpt = format!("the text there is: {}", harmless(&text[from..end]));
        let group = group.element(origin.char_column(file.column(from)));
        return group.element(Level::NOTE.message(excerpt));
    }
    let [before, marked, after] =
        [line.start..from, from..to, to..line.end].map(|part| harmless(&text[part]));
    let underline = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
    let snippet = Snippet::source(before + &marked + &after).path(name);
    group.element(snippet.line_start(file.line(from)).annotation(underline))
}

/// Replaces what could move a terminal's cursor or reorder the text on it.
pub fn harmless(text: &str) -> String {
    let replaced = text.chars().map(|c| match c {
        '\n' | '\t' => c,
        '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    });
    replaced.collect()
}

fn shortened(text: &str) -> String {
    match text.floor_char_boundary(LONGEST_MESSAGE) {
        end if end < text.len() => format!("{}…", &text[..end]),
        _ => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Code;

    fn problem(text: &str, span: std::ops::Range<usize>) -> Diagnostic {
        let file = File::new("a.st", text.to_owned());
        let problem = Diagnostic::new(Code("E0110"), "odd \x1B[2J");
        problem.at(&file, span).help("first\n  second")
    }

    #[test]
    fn every_form_gives_the_place_and_none_passes_an_escape_on() {
        let problems = [problem("one\né\x1B two\nthree", 8..17)];
        let shown = render(&problems, false);
        assert!(shown.contains("a.st:2:4"), "{shown}");
        assert!(shown.contains("^^^\n") && shown.contains("help: first"));
        assert!(!shown.contains('\x1B'));
        let logged = "a.st:2:4: error[E0110]: odd \u{FFFD}[2J (first second)";
        assert_eq!(problems[0].one_line(), logged);
        let entry = &to_json(&problems)["diagnostics"][0];
        assert_eq!((&entry["line"], &entry["column"]), (&json!(2), &json!(4)));
    }

    #[test]
    fn any_span_can_be_shown() {
        let text = "é\t漢\n\n".to_owned() + &"漢\t".repeat(60) + "\n";
        for from in 0..text.len() + 2 {
            for to in [0, from, from + 1, from + 150, usize::MAX] {
                assert!(render(&[problem(&text, from..to)], false).contains("a.st"));
            }
        }
    }

    #[test]
    fn output_is_bounded_and_errors_come_before_warnings() {
        let mut problems = vec![Diagnostic::new(Code("W0101"), "mild"); 500];
        problems.push(problem(&"x".repeat(100_000), 50_000..50_001));
        let shown = render(&problems, false);
        assert!(shown.contains("a.st:1:50001") && shown.contains("401 more"));
        assert!(shown.len() < 5000);
    }
}
