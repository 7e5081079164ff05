//! The `[http]` table.

use std::collections::HashSet;
use std::net::IpAddr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::listen::{Listen, Network};
use super::panel::Token;
use super::{Located, Period, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// Guesses at a token are not slowed, so it must be too long to guess.
const SHORTEST_TOKEN: usize = 24;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    pub listen: Listen<8080>,
    pub title: Option<String>,
    pub writable: Vec<Located<String>>,
    pub anonymous: Located<Anonymous>,
    pub tls: Option<Located<bool>>,
    pub certificate: Option<Located<PathBuf>>,
    pub key: Option<Located<PathBuf>>,
    pub hosts: Vec<Located<String>>,
    pub proxies: Vec<Network>,
    pub session: Located<Period>,
    pub tokens: Vec<Token>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Anonymous {
    Read,
    Deny,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: Listen::default(),
            title: None,
            writable: Vec::new(),
            anonymous: Anonymous::Read.into(),
            tls: None,
            certificate: None,
            key: None,
            hosts: Vec::new(),
            proxies: Vec::new(),
            session: Period::millis(12 * 3_600_000).into(),
            tokens: Vec::new(),
        }
    }
}

impl HttpSettings {
    pub fn has_tls(&self) -> bool {
        self.certificate.is_some() || self.tls.as_deref() == Some(&true)
    }

    pub fn is_proxy(&self, peer: IpAddr) -> bool {
        self.proxies.iter().any(|network| network.contains(peer))
    }

    /// Takes the old values of the keys that a reload cannot apply, and names those that differed.
    pub fn keep_port_of(&mut self, old: &Self) -> Vec<&'static str> {
        let mut kept = Vec::new();
        if std::mem::replace(&mut self.listen, old.listen) != old.listen {
            kept.push("http.listen");
        }
        if self.has_tls() != old.has_tls() {
            self.tls.clone_from(&old.tls);
            self.certificate.clone_from(&old.certificate);
            self.key.clone_from(&old.key);
            kept.push("http.tls");
        }
        kept
    }

    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if let (Some(alone), None) | (None, Some(alone)) = (&self.certificate, &self.key) {
            let message = "`certificate` and `key` go together";
            let help =
                "give both; or neither, and `tls = true` for a certificate that furrow makes";
            problems.push(settings.problem(MISSING_KEY, alone, message).help(help));
        }
        if let Some(tls) = &self.tls
            && !tls.value
            && self.certificate.is_some()
        {
            let problem = settings.problem(WRONG_VALUE, tls, "a `certificate` turns TLS on");
            problems.push(problem.help("take out this line, or `certificate` and `key`"));
        }
        if self.session.value < Period::millis(1000) {
            let problem = settings.problem(WRONG_VALUE, &self.session, "`session` is too short");
            problems.push(problem.help("give how long a login lasts, such as \"12h\""));
        }
        for host in self.hosts.iter().filter(|host| !is_host(host)) {
            let message = format!("`{}` is not the name of a host", host.escape_debug());
            let help = "give the name alone, as in \"farm.example.org\", with no scheme or port";
            problems.push(settings.problem(WRONG_VALUE, host, message).help(help));
        }
        self.validate_tokens(settings, problems);
    }

    fn validate_tokens(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        // The journal knows a token by its name, as it does a user.
        let mut names: HashSet<_> = settings.users.iter().map(|it| it.name.as_str()).collect();
        let mut secrets = HashSet::new();
        for Token { name, token, .. } in &self.tokens {
            let secret = token.expose();
            let (message, help) = if name.is_empty() || name.contains(char::is_control) {
                (
                    "a token's name must not be empty or hold control characters",
                    "write a name such as \"prometheus\"",
                )
            } else if !names.insert(name.as_str()) {
                ("a user or another token has this name", "rename one")
            } else if secret.len() < SHORTEST_TOKEN || !secret.bytes().all(|b| b.is_ascii_graphic())
            {
                (
                    "a token needs at least 24 letters, digits or signs, and no space",
                    "`openssl rand -hex 24` makes one",
                )
            } else if !secrets.insert(secret) {
                ("two tokens are the same", "give each its own")
            } else {
                continue;
            };
            problems.push(settings.problem(WRONG_VALUE, name, message).help(help));
        }
    }
}

fn is_host(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
    let is_label = |label: &str| !label.is_empty() && label.chars().all(is_plain);
    text.parse::<IpAddr>().is_ok() || text.split('.').all(is_label)
}
