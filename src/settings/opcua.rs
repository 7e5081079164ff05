//! The `[opcua]` table.

use std::mem::take;
use std::net::IpAddr;
use std::num::NonZeroU16;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use url::Url;

use super::listen::Listen;
use super::users::{self, PasswordHash};
use super::{Located, Settings};
use crate::access;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::opcua::USERS_NEED_SECURITY;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// Files, and folders of them.
pub type Paths = Vec<Located<PathBuf>>;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OpcuaSettings {
    pub listen: Listen<4840>,
    hostname: Option<Hostname>,
    /// What clients are told, where a router or a container maps the port.
    pub advertised_port: Option<NonZeroU16>,
    path: Option<UrlPath>,
    /// The clients that furrow dials.
    pub reverse: Vec<ReverseTarget>,
    /// With `key`, in place of the pair that furrow makes.
    pub certificate: Option<Located<PathBuf>>,
    pub key: Option<Located<PathBuf>>,
    /// Every client that these have issued a certificate to is trusted.
    pub authorities: Paths,
    /// A certificate from these logs in the user of its common name.
    pub user_authorities: Paths,
    /// Links of chains, which are not trusted by themselves.
    pub issuers: Paths,
    pub revocation_lists: Paths,
    pub security: Located<Vec<Security>>,
    pub anonymous: Anonymous,
    pub certificate_dates: CertificateDates,
    pub publish: Vec<Located<String>>,
    pub writable: Vec<Located<String>>,
    pub users: Vec<User>,
}

impl Default for OpcuaSettings {
    fn default() -> Self {
        Self {
            listen: Listen::default(),
            hostname: None,
            advertised_port: None,
            path: None,
            reverse: Vec::new(),
            certificate: None,
            key: None,
            authorities: Vec::new(),
            user_authorities: Vec::new(),
            issuers: Vec::new(),
            revocation_lists: Vec::new(),
            security: vec![Security::Encrypt].into(),
            anonymous: Anonymous::Deny,
            certificate_dates: CertificateDates::Check,
            publish: Vec::new(),
            writable: Vec::new(),
            users: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Security {
    Encrypt,
    Sign,
    None,
}

impl Security {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Anonymous {
    Deny,
    Read,
    Write,
}

/// Whether a trusted client is refused outside its certificate's period of validity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CertificateDates {
    Check,
    Ignore,
}

/// One whom OPC UA alone knows.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    pub name: Located<String>,
    #[serde(skip_serializing)]
    pub password_hash: PasswordHash,
    #[serde(default)]
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Read,
    Write,
}

impl From<&User> for users::User {
    fn from(user: &User) -> Self {
        Self {
            name: user.name.clone(),
            password_hash: Some(user.password_hash.clone()),
            certificate: None,
            role: match user.role {
                Role::Read => access::Role::Read,
                Role::Write => access::Role::Operate,
            },
            writable: None,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`{}` is not a host's name or address alone, such as \"gw1.example\"", .0.escape_debug())]
struct NoHostname(String);

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String")]
struct Hostname(String);

impl TryFrom<String> for Hostname {
    type Error = NoHostname;

    fn try_from(text: String) -> Result<Self, NoHostname> {
        const LONGEST: usize = 253;
        let is_name = (1..=LONGEST).contains(&text.len())
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        match text.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) => Ok(Self(address.to_string())),
            Err(_) if is_name => Ok(Self(text)),
            Err(_) => Err(NoHostname(text)),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`{}` is not a path such as \"/furrow/north\"; use letters, digits and - . _ ~", .0.escape_debug())]
struct NoUrlPath(String);

/// Empty, or else with a slash in front.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String")]
struct UrlPath(String);

impl TryFrom<String> for UrlPath {
    type Error = NoUrlPath;

    fn try_from(text: String) -> Result<Self, NoUrlPath> {
        const LONGEST: usize = 200;
        let is_plain = text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "/-._~".contains(c));
        if !is_plain
            || text.len() > LONGEST
            || text.split('/').any(|part| [".", ".."].contains(&part))
        {
            return Err(NoUrlPath(text));
        }
        let slash = if text.is_empty() || text.starts_with('/') {
            ""
        } else {
            "/"
        };
        Ok(Self(format!("{slash}{text}")))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`{}` is not the URL on which a client listens, such as \"opc.tcp://scada:4843\"", .0.escape_debug())]
pub struct NoReverseTarget(String);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct ReverseTarget(pub Url);

impl ReverseTarget {
    pub fn port(&self) -> u16 {
        self.0.port().unwrap_or(4840)
    }
}

impl TryFrom<String> for ReverseTarget {
    type Error = NoReverseTarget;

    fn try_from(text: String) -> Result<Self, NoReverseTarget> {
        let is_fit = |url: &Url| {
            url.scheme() == "opc.tcp"
                && url.host_str().is_some_and(|host| !host.is_empty())
                && url.port() != Some(0)
                && !url.authority().contains('@')
        };
        let url = Url::parse(&text).ok().filter(is_fit);
        url.map(Self).ok_or(NoReverseTarget(text))
    }
}

impl From<ReverseTarget> for String {
    fn from(target: ReverseTarget) -> Self {
        target.0.into()
    }
}

impl OpcuaSettings {
    /// What follows the port in furrow's URL.
    pub fn path(&self) -> &str {
        self.path.as_ref().map_or("", |path| &path.0)
    }

    /// The name or address for clients to use, unless that is left to the machine's own name.
    pub fn host(&self) -> Option<String> {
        let address = Some(self.listen.0.ip()).filter(|address| !address.is_unspecified());
        self.hostname
            .as_ref()
            .map(|name| name.0.clone())
            .or(address.map(|address| address.to_string()))
    }

    /// Gives `new` the values of the keys that a reload cannot apply, and names those that differed.
    pub fn keep_until_restart(&self, new: &mut Self) -> Vec<&'static str> {
        let keys = [
            ("opcua.listen", self.listen != new.listen),
            ("opcua.hostname", self.hostname != new.hostname),
            (
                "opcua.advertised_port",
                self.advertised_port != new.advertised_port,
            ),
            ("opcua.path", self.path != new.path),
            ("opcua.certificate", self.certificate != new.certificate),
            ("opcua.key", self.key != new.key),
            ("opcua.security", self.security != new.security),
            ("opcua.anonymous", self.anonymous != new.anonymous),
            (
                "opcua.certificate_dates",
                self.certificate_dates != new.certificate_dates,
            ),
        ];
        *new = Self {
            publish: take(&mut new.publish),
            writable: take(&mut new.writable),
            users: take(&mut new.users),
            reverse: take(&mut new.reverse),
            authorities: take(&mut new.authorities),
            user_authorities: take(&mut new.user_authorities),
            issuers: take(&mut new.issuers),
            revocation_lists: take(&mut new.revocation_lists),
            ..self.clone()
        };
        keys.into_iter()
            .filter_map(|(key, changed)| changed.then_some(key))
            .collect()
    }

    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if let (Some(alone), None) | (None, Some(alone)) = (&self.certificate, &self.key) {
            let problem =
                settings.problem(MISSING_KEY, alone, "`certificate` and `key` go together");
            problems.push(problem.help("give both, or neither for furrow to make its own"));
        }
        let has_authority = !self.authorities.is_empty() || !self.user_authorities.is_empty();
        if !has_authority
            && let Some(idle) = self.revocation_lists.iter().chain(&self.issuers).next()
        {
            let message = "this means nothing without `authorities` or `user_authorities`";
            let problem = settings.problem(MISSING_KEY, idle, message);
            problems.push(problem.help("name the certificate of the authority to trust"));
        }
        if self.security.is_empty() {
            let problem = settings.problem(
                WRONG_VALUE,
                &self.security,
                "`security` offers no way to connect",
            );
            problems.push(problem.help("list any of \"encrypt\", \"sign\" and \"none\""));
        } else if !self.users.is_empty()
            && self
                .security
                .iter()
                .all(|security| *security == Security::None)
        {
            let message = "no user can log in, because a password is never taken without security";
            problems.push(
                settings
                    .problem(USERS_NEED_SECURITY, &self.security, message)
                    .help("add \"encrypt\" to the list"),
            );
        }
    }
}
