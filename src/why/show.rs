//! An answer as a tree, in text or in JSON. A cause that comes again is spelt out only the first time.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Map, Value as Json, json};

use super::answer::{Answer, Cause, Line, Operand, Reason};
use crate::logging::one_line;
use crate::tags::Quality;

struct Printer<'a> {
    answer: &'a Answer,
    zone: &'a TimeZone,
    shown: Vec<bool>,
    text: String,
}

impl Answer {
    pub fn text(&self, zone: &TimeZone) -> String {
        let mut printer = Printer {
            answer: self,
            zone,
            shown: vec![false; self.causes.len()],
            text: String::new(),
        };
        printer.line("", &format!("At {}:", local(self.time, zone)));
        printer.cause(0, self.time, ("", ""));
        for note in &self.notes {
            printer.line("note: ", note);
        }
        printer.text
    }

    pub fn json(&self) -> Json {
        json!({
            "path": self.asked.path,
            "time": utc(self.time),
            "value": self.asked.json,
            "cause": self.cause_in_json(0, &mut vec![false; self.causes.len()]),
            "notes": self.notes,
        })
    }

    fn cause_in_json(&self, id: usize, shown: &mut [bool]) -> Json {
        let (cause, mut fields) = (&self.causes[id], Map::new());
        let mut put = |key: &str, value: Json| drop(fields.insert(key.into(), value));
        put("kind", cause.reason.kind().into());
        if let Some(subject) = &cause.subject {
            put("path", subject.path.as_str().into());
            put("value", subject.json.clone());
            put("literal", subject.literal.as_str().into());
        }
        put("text", cause.reason.words().into());
        put("time", utc(cause.time).into());
        if let Some(line) = cause.reason.line() {
            put("file", (*line.file).into());
            put("line", line.number.into());
            put("source", line.source.as_str().into());
        }
        match &cause.reason {
            Reason::Condition { held, skipped, .. } => {
                put("held", (*held).into());
                put("skipped", skipped.as_ref().map(line_in_json).into());
            }
            Reason::Block { name, .. } => put("block", name.as_str().into()),
            Reason::Input { device, quality } => {
                put("device", device.as_str().into());
                put("quality", json!(Quality::from(*quality).grade()));
            }
            Reason::FieldFlag {
                devices, is_off, ..
            } if !devices.is_empty() => {
                put("device", devices.join(", ").into());
                put("quality", if *is_off { "bad" } else { "good" }.into());
            }
            Reason::Trigger {
                task,
                has_risen,
                skipped,
            } => {
                put("task", task.as_str().into());
                put("held", (*has_risen).into());
                put("skipped", skipped.as_ref().map(line_in_json).into());
            }
            Reason::Written(Some(by))
            | Reason::Overwritten(Some(by))
            | Reason::Forced(Some(by))
            | Reason::Safe { by: Some(by), .. } => {
                put("user", by.user.as_str().into());
                put("via", by.via.as_str().into());
            }
            _ => {}
        }
        if std::mem::replace(&mut shown[id], true) {
            put("repeated", true.into());
            return fields.into();
        }
        put("also", cause.also.iter().map(operand_in_json).collect());
        put("cut", cause.is_cut.into());
        let because = cause.because.iter();
        put(
            "because",
            because.map(|&id| self.cause_in_json(id, shown)).collect(),
        );
        fields.into()
    }
}

fn line_in_json(line: &Line) -> Json {
    json!({"file": &*line.file, "line": line.number, "source": line.source})
}

fn operand_in_json(operand: &Operand) -> Json {
    json!({"path": operand.path, "value": operand.json, "literal": operand.literal})
}

fn utc(time: Timestamp) -> String {
    format!("{time:.3}")
}

fn local(time: Timestamp, zone: &TimeZone) -> String {
    let local = zone.to_datetime(time);
    format!("{} {:.3}", local.date(), local.time())
}

fn spelt(operand: &Operand) -> String {
    format!("{} = {}", operand.path, operand.literal)
}

impl Printer<'_> {
    fn line(&mut self, lead: &str, text: &str) {
        self.text.extend([lead, &one_line(text), "\n"]);
    }

    /// The leads go before its first line and before the others.
    fn cause(&mut self, id: usize, parents_time: Timestamp, (first, rest): (&str, &str)) {
        let cause = &self.answer.causes[id];
        let is_repeated = std::mem::replace(&mut self.shown[id], true);
        if is_repeated && !cause.because.is_empty() {
            let name = cause.subject.as_ref().map(spelt);
            let name = name.unwrap_or_else(|| cause.reason.words());
            return self.line(first, &format!("{name}, as above"));
        }
        self.line(first, &self.heading(cause, parents_time));

        let goes_on = cause.is_cut || !cause.because.is_empty();
        let inner = format!("{rest}{}", if goes_on { "│   " } else { "    " });
        match &cause.reason {
            Reason::Statement(line) | Reason::OtherElement(line) => self.line(&inner, &line.source),
            Reason::Condition { line, skipped, .. } => {
                self.line(&inner, &line.source);
                if let Some(skipped) = skipped.as_ref().filter(|it| it.source != line.source) {
                    self.line(&inner, &format!("not run: {}", skipped.source));
                }
            }
            _ => {}
        }
        if !cause.also.is_empty() {
            let also: Vec<_> = cause.also.iter().map(spelt).collect();
            self.line(&inner, &format!("with {}", also.join(", ")));
        }
        for (n, &next) in cause.because.iter().enumerate() {
            let is_last = n + 1 == cause.because.len() && !cause.is_cut;
            let (fork, stem) = if is_last {
                ("└ ", "  ")
            } else {
                ("├ ", "│ ")
            };
            let leads = (format!("{rest}{fork}"), format!("{rest}{stem}"));
            self.cause(next, cause.time, (&leads.0, &leads.1));
        }
        if cause.is_cut {
            self.line(rest, "└ and more, with a greater --depth");
        }
    }

    fn heading(&self, cause: &Cause, parents_time: Timestamp) -> String {
        let subject = cause.subject.as_ref().map(|it| spelt(it) + ", ");
        let mut heading = subject.unwrap_or_default() + &cause.reason.words();
        let needs_time = matches!(
            cause.reason,
            Reason::Written(_) | Reason::Overwritten(_) | Reason::InGap | Reason::NotSearched
        );
        if needs_time || cause.time != parents_time {
            let (then, asked) = (
                local(cause.time, self.zone),
                local(self.answer.time, self.zone),
            );
            let day = asked.split_inclusive(' ').next().unwrap_or_default();
            let then = then.strip_prefix(day).unwrap_or(&then);
            heading.extend([" ", cause.reason.preposition(), " ", then]);
        }
        heading
    }
}
