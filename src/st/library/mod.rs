//! The standard and site blocks, written in ST and compiled like users' code.
//!
//! Their members' names are paths in stored state, so they must never change.

pub mod on_demand;

use std::borrow::Cow;

use super::Dialect;
use crate::image::Elementary;

/// A file's name and text.
type File = (&'static str, Cow<'static, str>);

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        [$((concat!("library/", $name), include_str!($name))),*]
    };
}

const PLAIN: &[(&str, &str)] = &files![
    "aliases.st",
    "bcd.st",
    "calendar.st",
    "latches.st",
    "sfc.st",
    "site/alarm.st",
    "site/clock.st",
    "site/control.st",
    "site/meters.st",
    "site/schedule.st",
    "site/sun.st",
    "vendor/any.st",
    "vendor/openplc.st",
    "vendor/siemens.st",
    "vendor/siemens_time.st",
    "vendor/twincat.st",
];

/// The library's files for a dialect.
pub fn files(dialect: Dialect) -> Vec<File> {
    let mut files = Vec::from([
        timers(Elementary::Time),
        timers(Elementary::Ltime),
        edges(dialect),
        step("__SfcStep", ""),
        step("__SfcIdleStep", "NON_RETAIN"),
    ]);
    files.extend(all_counters(dialect));
    files.extend(PLAIN.iter().map(|&(name, text)| (name, text.into())));
    files
}

/// The blocks that differ between dialects, for the files that are not in the site's own.
pub fn own_blocks(dialect: Dialect) -> File {
    // R_TRIG is the same in all, and so stays one type.
    let edges = edges(dialect).1;
    let falling = edges.split_once("END_FUNCTION_BLOCK").unwrap_or_default().1;
    let mut text = format!("NAMESPACE {}\n{falling}", dialect.own_blocks());
    text.extend(all_counters(dialect).map(|(_, text)| text));
    text.extend([include_str!("aliases.st"), "END_NAMESPACE\n"]);
    ("library/dialect.st", text.into())
}

fn all_counters(dialect: Dialect) -> impl Iterator<Item = File> {
    let integers = Elementary::ALL.into_iter().filter(|ty| ty.is_integer());
    integers.flat_map(move |ty| [counters(ty, dialect), siemens_counter(ty)])
}

fn timers(ty: Elementary) -> File {
    let text = typed(include_str!("timers.st"), ty, Elementary::Time);
    ("library/timers.st", text.into())
}

fn edges(dialect: Dialect) -> File {
    let fires_on_first_call = dialect == Dialect::Matiec;
    let text = include_str!("edges.st").replace("$CLK_AT_FIRST", &fires_on_first_call.to_string());
    ("library/edges.st", text.into())
}

fn step(name: &str, retention_of_time: &str) -> File {
    let text = include_str!("sfc_step.st").replace("$NAME", name);
    let text = text.replace("$RETENTION", retention_of_time);
    ("library/sfc_step.st", text.into())
}

fn counters(ty: Elementary, dialect: Dialect) -> File {
    let (lowest, highest) = match dialect {
        Dialect::Matiec => ("0".to_owned(), "PV".to_owned()),
        _ => (ty.range().start().to_string(), ty.range().end().to_string()),
    };
    let text = typed(include_str!("counters.st"), ty, Elementary::Int)
        .replace("$LOWEST", &lowest)
        .replace("$HIGHEST", &highest);
    ("library/counters.st", text.into())
}

fn siemens_counter(ty: Elementary) -> File {
    let text = typed(
        include_str!("vendor/siemens_counter.st"),
        ty,
        Elementary::Int,
    )
    .replace("$LETTERS", ty.name().trim_end_matches("INT"));
    ("library/vendor/siemens_counter.st", text.into())
}

/// Fills in a template for one type. Blocks of the `usual` type have no suffix to their name.
fn typed(template: &str, ty: Elementary, usual: Elementary) -> String {
    let suffix = if ty == usual {
        String::new()
    } else {
        format!("_{}", ty.name())
    };
    template
        .replace("$SUFFIX", &suffix)
        .replace("$TYPE", ty.name())
}
