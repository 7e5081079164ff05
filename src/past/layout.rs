//! Rows as text: for people, for programs and for spreadsheets.

use std::fmt::Write;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::Event;
use super::query::Shown;
use crate::logging::one_line;
use crate::tags::Grade;

/// Without it, Excel takes UTF-8 for the machine's old code page.
const BYTE_ORDER_MARK: char = '\u{FEFF}';

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[serde(skip)]
    Table,
    Json,
    Csv,
}

pub struct Row {
    pub time: Timestamp,
    pub shown: Shown,
    pub grade: Grade,
    pub reason: Option<&'static str>,
    pub forced: bool,
    pub time_is_estimated: bool,
    /// The share of a period's time in which the value was good.
    pub coverage: Option<f64>,
}

pub struct Layout {
    format: Format,
    zone: TimeZone,
    text: String,
    /// The list that rows go into, if one has been begun.
    list: Option<String>,
    has_rows: bool,
}

impl Layout {
    pub fn new(format: Format, zone: TimeZone) -> Self {
        Self {
            format,
            zone,
            text: String::new(),
            list: None,
            has_rows: false,
        }
    }

    pub(super) fn zone(&self) -> &TimeZone {
        &self.zone
    }

    pub(super) fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    pub(super) fn begin_values(&mut self, has_coverage: bool) {
        let coverage = if has_coverage { ",coverage" } else { "" };
        self.begin(&format!("time,path,value,quality{coverage},utc"));
    }

    pub(super) fn begin_events(&mut self) {
        self.begin("time,kind,path,user,via,old,new,message,utc");
        if self.format == Format::Json {
            self.begin_path("events");
        }
    }

    fn begin(&mut self, columns: &str) {
        match self.format {
            Format::Table => {}
            Format::Json => self.text.push('{'),
            Format::Csv => self.put(format_args!("{BYTE_ORDER_MARK}{columns}\r\n")),
        }
    }

    pub(super) fn begin_path(&mut self, path: &str) {
        let is_first = self.list.replace(path.into()).is_none();
        self.has_rows = false;
        match self.format {
            Format::Table if is_first => self.put(format_args!("{}\n", one_line(path))),
            Format::Table => self.put(format_args!("\n{}\n", one_line(path))),
            Format::Json if is_first => self.put(format_args!("{}:[", Json::from(path))),
            Format::Json => self.put(format_args!("\n],{}:[", Json::from(path))),
            Format::Csv => {}
        }
    }

    pub(super) fn end(&mut self) {
        match self.format {
            Format::Json if self.list.is_some() => self.text += "\n]}\n",
            Format::Json => self.text += "}\n",
            Format::Table | Format::Csv => {}
        }
    }

    pub(super) fn row(&mut self, row: &Row) {
        #[derive(Serialize)]
        struct Fields<'a> {
            value: &'a Json,
            quality: Grade,
            #[serde(skip_serializing_if = "Option::is_none")]
            coverage: Option<f64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<&'a str>,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            forced: bool,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            time_estimated: bool,
        }

        let value = match &row.shown {
            Shown::Nothing => Json::Null,
            Shown::Occurred(typed) => typed.json(),
            Shown::Worked(number) => number.clone(),
        };
        match self.format {
            Format::Table => self.table_row(row),
            Format::Json => {
                let fields = Fields {
                    value: &value,
                    quality: row.grade,
                    coverage: row.coverage,
                    reason: row.reason,
                    forced: row.forced,
                    time_estimated: row.time_is_estimated,
                };
                self.json_row(row.time, fields);
            }
            Format::Csv => {
                let cells = [self.list.clone().into(), value, name(row.grade).into()];
                let coverage = row.coverage.map(Json::from);
                self.csv_row(row.time, cells.into_iter().chain(coverage));
            }
        }
    }

    fn table_row(&mut self, row: &Row) {
        let value = match &row.shown {
            Shown::Nothing => "-".into(),
            Shown::Occurred(typed) => one_line(&typed.literal()),
            Shown::Worked(Json::Number(real)) if real.is_f64() => {
                format!("{:.3}", real.as_f64().unwrap_or_default())
            }
            Shown::Worked(whole) => whole.to_string(),
        };
        let notes = [
            (row.reason).map(|reason| format!("{}: {reason}", name(row.grade))),
            (row.coverage.filter(|_| row.grade != Grade::Good))
                .map(|share| format!("{:.1}% covered", share * 100.0)),
            row.forced.then(|| "forced".into()),
            row.time_is_estimated.then(|| "time estimated".into()),
        ];
        let notes = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let line = format!("  {}  {value:>12}  {notes}", self.local(row.time));
        self.put(format_args!("{}\n", line.trim_end()));
    }

    pub(super) fn event(&mut self, time: Timestamp, event: &Event) {
        match self.format {
            Format::Table => {
                let (time, kind) = (self.local(time), one_line(&event.kind));
                let told = one_line(&event.with_values());
                self.put(format_args!("{time}  {kind:<13}  {told}\n"));
            }
            Format::Json => self.json_row(time, event),
            Format::Csv => {
                let event = event.clone();
                let names = [Some(event.kind), event.path, event.user, event.via];
                let rest = [event.old, event.new, event.message.into()];
                self.csv_row(time, names.into_iter().map(Json::from).chain(rest));
            }
        }
    }

    fn json_row(&mut self, time: Timestamp, fields: impl Serialize) {
        #[derive(Serialize)]
        struct Timed<T> {
            time: String,
            #[serde(flatten)]
            fields: T,
        }

        let time = utc(time);
        let row = serde_json::to_string(&Timed { time, fields });
        let row = row.expect("a record of plain values is JSON");
        let comma = if std::mem::replace(&mut self.has_rows, true) {
            ","
        } else {
            ""
        };
        self.put(format_args!("{comma}\n{row}"));
    }

    /// A spreadsheet knows no zones, so it gets local time. UTC tells apart an hour that repeats.
    fn csv_row(&mut self, time: Timestamp, cells: impl Iterator<Item = Json>) {
        self.text += &self.local(time);
        for cell in cells {
            self.text.push(',');
            match cell {
                Json::Null => {}
                Json::Bool(on) => self.text += if on { "TRUE" } else { "FALSE" },
                Json::Number(number) => self.put(format_args!("{number}")),
                Json::String(text) => self.text += &quoted(inert(&text)),
                list => self.text += &quoted(inert(&list.to_string())),
            }
        }
        self.put(format_args!(",{}\r\n", utc(time)));
    }

    fn local(&self, time: Timestamp) -> String {
        format!("{:.3}", self.zone.to_datetime(time)).replace('T', " ")
    }

    fn put(&mut self, text: std::fmt::Arguments<'_>) {
        self.text.write_fmt(text).expect("a String takes any text");
    }
}

fn name(grade: Grade) -> &'static str {
    match grade {
        Grade::Good => "good",
        Grade::Uncertain => "uncertain",
        Grade::Bad => "bad",
    }
}

fn utc(time: Timestamp) -> String {
    match time.subsec_microsecond() % 1000 {
        0 => format!("{time:.3}"),
        _ => format!("{time:.6}"),
    }
}

/// Puts an apostrophe before what a spreadsheet would take for a formula, a number, a date or a
/// truth value. Where lists are split at semicolons, a cell can also start in the middle of one.
fn inert(text: &str) -> String {
    const MONTHS: [&str; 12] = [
        "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
    ];
    let lower = text.to_lowercase();
    let may_be_date = MONTHS.iter().any(|month| lower.starts_with(month))
        && lower
            .trim_end()
            .ends_with(|last: char| last.is_ascii_digit());
    let is_safe = text.chars().next().is_none_or(char::is_alphabetic)
        && !["true", "false"].contains(&lower.trim_end())
        && !may_be_date;
    let mut cell = String::from(if is_safe { "" } else { "'" });
    for (number, part) in text.split_inclusive([';', '\t', '\r', '\n']).enumerate() {
        if number > 0 && (part.trim_start_matches([' ', '"'])).starts_with(['=', '+', '-', '@']) {
            cell.push('\'');
        }
        cell += part;
    }
    cell
}

fn quoted(cell: String) -> String {
    match cell.contains([',', ';', '"', '\t', '\r', '\n']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell,
    }
}
