//! Each file's dialect: its own `{dialect ...}` pragma, or else the settings' pattern for it, or
//! else the site's.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::Options;
use crate::diagnostic::codes::files::IDLE_DIALECT;
use crate::diagnostic::{Diagnostic, File};

/// Chooses between meanings that differ from tool to tool. The grammar is the same for all.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    serde::Deserialize,
    serde::Serialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    #[default]
    Standard,
    Matiec,
    Siemens,
}

impl Dialect {
    /// The library's namespace for this dialect's counters and F_TRIG, on a site that has others.
    pub(super) fn own_blocks(self) -> &'static str {
        match self {
            Self::Matiec => "__MatiecBlocks",
            Self::Standard | Self::Siemens => "__StandardBlocks",
        }
    }

    pub(super) fn of(file: &File, options: &Options) -> Self {
        let by_pattern = || {
            let rules = options.dialects.iter();
            let rules = rules.filter(|(pattern, _)| covers(pattern, file));
            let longest = rules.max_by_key(|(pattern, _)| pattern.as_os_str().len());
            longest.map(|&(_, dialect)| dialect)
        };
        let declared = pragma(&file.text).map(|(_, dialect)| dialect);
        declared.or_else(by_pattern).unwrap_or(options.dialect)
    }
}

/// The pragma that only comments stand before, and where it starts.
pub(super) fn pragma(text: &str) -> Option<(usize, Dialect)> {
    let mut rest = text.trim_start();
    while let Some((opener, closer)) = [("//", "\n"), ("(*", "*)"), ("/*", "*/")]
        .into_iter()
        .find(|(opener, _)| rest.starts_with(opener))
    {
        rest = rest[opener.len()..].split_once(closer)?.1.trim_start();
    }
    let inside = rest.strip_prefix('{')?.split_once('}')?.0;
    let (word, name) = inside.trim().split_once(char::is_whitespace)?;
    let dialect = Dialect::from_str(name.trim().trim_matches('\''), true).ok()?;
    (word.eq_ignore_ascii_case("dialect")).then_some((text.len() - rest.len(), dialect))
}

/// A slip in a pattern would otherwise change what a program means, and in silence.
pub(super) fn warn_of_idle_patterns(options: &Options, files: &[&File]) -> Vec<Diagnostic> {
    let patterns = options.dialects.iter().map(|(pattern, _)| pattern);
    let idle = patterns.filter(|pattern| !files.iter().any(|file| covers(pattern, file)));
    let warn = |pattern: &PathBuf| {
        let pattern = pattern.display();
        let message = format!("`plc.dialects` names `{pattern}`, which matches no source");
        Diagnostic::new(IDLE_DIALECT, message)
            .help("name a file or folder as `sources` does; `*` stands for any part of a path")
    };
    idle.map(warn).collect()
}

/// Whether a pattern names the file, or a folder that holds it.
fn covers(pattern: &Path, file: &File) -> bool {
    let whole = |path: &Path| {
        let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into());
        PathBuf::from_iter(path.components())
    };
    let (pattern, path) = (whole(pattern), whole(Path::new(&*file.name)));
    let pattern = pattern.to_string_lossy();
    (path.ancestors()).any(|path| fits(&pattern, &path.to_string_lossy()))
}

fn fits(pattern: &str, text: &str) -> bool {
    let Some((head, last)) = pattern.rsplit_once('*') else {
        return pattern == text;
    };
    let mut pieces = head.split('*');
    let first = pieces.next().unwrap_or_default();
    let middle = text
        .strip_prefix(first)
        .and_then(|rest| rest.strip_suffix(last));
    let rest = middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)));
    rest.is_some()
}
