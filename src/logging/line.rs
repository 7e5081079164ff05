//! The text of a log line.

use std::fmt::Debug;
use std::io::IsTerminal;

use clap::builder::styling::{self, AnsiColor};
use tracing::Level;
use tracing::field::Field;

use super::Event;

/// Well under the length at which journald would split the line.
const LONGEST_MESSAGE: usize = 8 * 1024;

#[derive(Clone, Copy)]
pub enum Style {
    /// A syslog priority in front, and no time: the journal keeps its own.
    Journal,
    Terminal {
        colour: bool,
    },
    File,
}

impl Style {
    pub fn of_standard_error() -> Self {
        // A child inherits the variable even when its output has been sent elsewhere.
        let stream = rustix::fs::fstat(std::io::stderr())
            .map(|file| format!("{}:{}", file.st_dev, file.st_ino));
        if stream
            .is_ok_and(|own| std::env::var("JOURNAL_STREAM").is_ok_and(|journal| journal == own))
        {
            Self::Journal
        } else if std::io::stderr().is_terminal() {
            let colour = std::env::var_os("NO_COLOR").is_none();
            Self::Terminal { colour }
        } else {
            Self::File
        }
    }

    pub fn line(self, event: &Event) -> String {
        let Event { level, message, .. } = event;
        let (priority, hue) = match *level {
            Level::ERROR => (3, AnsiColor::Red),
            Level::WARN => (4, AnsiColor::Yellow),
            Level::INFO => (6, AnsiColor::Green),
            _ => (7, AnsiColor::Blue),
        };
        let time = jiff::Timestamp::try_from(event.time).unwrap_or_default();
        match self {
            Self::Journal => format!("<{priority}>{message}\n"),
            Self::File => format!("{time:.3} {level:5} {message}\n"),
            Self::Terminal { colour } => {
                let time = time
                    .to_zoned_datetime(jiff::tz::TimeZone::system())
                    .strftime("%H:%M:%S");
                let paint = if colour {
                    hue.on_default()
                } else {
                    styling::Style::new()
                };
                format!("{time} {paint}{level:5}{paint:#} {message}\n")
            }
        }
    }
}

/// The event's message and then its other fields, after the name of the library that it is from.
pub fn message(event: &tracing::Event<'_>, library: Option<&str>) -> String {
    let mut text = library.map(|name| format!("{name}: ")).unwrap_or_default();
    let mut fields = String::new();
    event.record(&mut |field: &Field, value: &dyn Debug| match field.name() {
        "message" => text += &format!("{value:?}"),
        name if name.starts_with("log.") || name == super::JOURNALLED => {}
        name => fields += &format!(" {name}={value:?}"),
    });
    let mut line = one_line(&(text + &fields));
    if line.len() > LONGEST_MESSAGE {
        line.truncate(line.floor_char_boundary(LONGEST_MESSAGE));
        line.push_str("...");
    }
    line
}

/// Spells out whatever would break the line, steer a terminal or reverse the text after it.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control()
            || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}
