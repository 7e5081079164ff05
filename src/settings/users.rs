//! The `[[users]]` tables.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Located, Secret, Settings, folder_of};
use crate::access::{self, HashError, Role};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// The drop-in that `furrow user` keeps, from the folder of the settings.
pub const FILE: &str = "furrow.d/users.toml";

pub fn file_of(settings: &Path) -> PathBuf {
    folder_of(settings).join(FILE)
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    pub name: Located<String>,
    #[serde(skip_serializing)]
    pub password_hash: Option<PasswordHash>,
    /// With it and its key, the user can log in over OPC UA.
    pub certificate: Option<Located<PathBuf>>,
    #[serde(default)]
    pub role: Role,
    /// If given, it narrows what each protocol lets be written.
    pub writable: Option<Vec<Located<String>>>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Secret")]
pub struct PasswordHash(pub access::PasswordHash);

impl TryFrom<Secret> for PasswordHash {
    type Error = HashError;

    fn try_from(text: Secret) -> Result<Self, HashError> {
        text.expose().parse().map(Self)
    }
}

impl Settings {
    /// Each user, with the name of the one protocol that knows it, if not all do.
    pub fn all_users(&self) -> impl Iterator<Item = (User, Option<&'static str>)> {
        let of_opcua = (self.opcua.users.iter()).map(|user| (user.into(), Some("opcua")));
        of_opcua.chain(self.users.iter().map(|user| (user.clone(), None)))
    }
}

pub(super) fn validate(settings: &Settings, problems: &mut Vec<Diagnostic>) {
    for user in &settings.users {
        let has_proof = user.password_hash.is_some() || user.certificate.is_some();
        if !has_proof && settings.opcua.user_authorities.is_empty() {
            let message = "this user needs a `password_hash` or a `certificate`";
            let problem = settings.problem(MISSING_KEY, &user.name, message);
            problems.push(problem.help("`furrow opcua hash-password` makes a hash"));
        }
    }
    let mut names = HashSet::new();
    for (User { name, .. }, _) in settings.all_users() {
        if name.is_empty() || name.contains(char::is_control) {
            let message = "a user's name must not be empty or hold control characters";
            let problem = settings.problem(WRONG_VALUE, &name, message);
            problems.push(problem.help("write a name such as \"scada\""));
        } else if !names.insert(name.value.clone()) {
            let message = format!("there are two users named `{}`", name.value);
            let problem = settings.problem(WRONG_VALUE, &name, message);
            problems.push(problem.help("rename or remove one"));
        }
    }
}
