//! The `[[panel]]` and `[[http.tokens]]` tables.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Located, Secret, Settings};
use crate::access::Role;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// One part of the overview.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub name: Located<String>,
    /// Patterns, in the order in which they are shown.
    pub show: Vec<Located<String>>,
}

/// What a script or Prometheus has in place of a login.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Token {
    pub name: Located<String>,
    #[serde(skip_serializing)]
    pub token: Secret,
    #[serde(default)]
    pub role: Role,
    /// If given, it narrows `http.writable`.
    pub writable: Option<Vec<Located<String>>>,
}

pub(super) fn validate(settings: &Settings, problems: &mut Vec<Diagnostic>) {
    if let (None, Some(first)) = (&settings.http, settings.panel.first()) {
        let problem = settings.problem(MISSING_KEY, &first.name, "nothing serves the panel");
        problems.push(problem.help("add a line `[http]`"));
    }
    let mut names = HashSet::new();
    for Group { name, show } in &settings.panel {
        let (message, help) = if name.trim().is_empty() {
            (
                "a group needs a name",
                "write its heading, such as \"Beds\"",
            )
        } else if !names.insert(name.as_str()) {
            ("two groups have this name", "rename one, or join them")
        } else if show.is_empty() {
            (
                "this group shows nothing",
                "give patterns, as in show = [\"Main.beds[*]\"]",
            )
        } else {
            continue;
        };
        problems.push(settings.problem(WRONG_VALUE, name, message).help(help));
    }
}
