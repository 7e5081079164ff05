//! The `[mqtt]` table.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::history::{Deadband, Size};
use super::{Located, Period, Secret, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};

/// In bytes. MQTT allows far more, but brokers do not.
const LONGEST_NAME: usize = 200;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct MqttSettings {
    pub url: Located<String>,
    pub username: Option<Located<String>>,
    pub password: Option<Located<Secret>>,
    pub client_id: Option<Located<String>>,
    pub ca: Option<Located<PathBuf>>,
    pub certificate: Option<Located<PathBuf>>,
    pub key: Option<Located<PathBuf>>,
    #[serde(default)]
    pub format: Located<Format>,
    #[serde(default = "usual_topic")]
    pub topic: Located<String>,
    #[serde(default)]
    pub homeassistant: Located<bool>,
    #[serde(default = "usual_discovery_prefix")]
    pub discovery_prefix: Located<String>,
    pub group: Option<Located<String>>,
    pub node: Option<Located<String>>,
    pub primary_host: Option<Located<String>>,
    /// Patterns. None means all that history records, or would.
    #[serde(default)]
    pub publish: Vec<Located<String>>,
    #[serde(default)]
    pub writable: Vec<Located<String>>,
    /// They follow those of history, and the last that applies counts.
    #[serde(default)]
    pub deadband: Vec<Deadband>,
    /// The least time between two sendings of changes.
    #[serde(default = "seconds::<1>")]
    pub interval: Located<Period>,
    #[serde(default = "seconds::<10>")]
    pub command_age: Located<Period>,
    #[serde(default)]
    pub backlog: Backlog,
    /// For each second.
    #[serde(default = "usual_backlog_rate")]
    pub backlog_rate: Located<Size>,
    #[serde(default = "seconds::<30>")]
    pub keep_alive: Located<Period>,
    #[serde(default = "seconds::<15>")]
    pub timeout: Located<Period>,
    /// The longest pause before the broker is tried again.
    #[serde(default = "seconds::<15>")]
    pub retry: Located<Period>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Json,
    Sparkplug,
}

/// When what an outage held back is sent, as against the current values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Backlog {
    #[default]
    After,
    First,
    Off,
}

fn seconds<const COUNT: u64>() -> Located<Period> {
    Period(Duration::from_secs(COUNT)).into()
}

fn usual_topic() -> Located<String> {
    String::from("furrow").into()
}

fn usual_discovery_prefix() -> Located<String> {
    String::from("homeassistant").into()
}

fn usual_backlog_rate() -> Located<Size> {
    Size(300_000).into()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    pub has_tls: bool,
    /// A name, or an address without brackets.
    pub host: String,
    pub port: u16,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum UrlError {
    #[error("`mqtt.url` is not a URL: {0}")]
    Unreadable(#[from] url::ParseError),
    #[error("`mqtt.url` must start with mqtts:// or mqtt://")]
    Scheme,
    #[error("`mqtt.url` must not hold a login; give `username` and `password` apart")]
    Login,
    #[error("`mqtt.url` must name a host, perhaps with a port from 1 up, and nothing more")]
    Shape,
}

impl fmt::Display for Broker {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (host, port) = (&self.host, self.port);
        let scheme = if self.has_tls { "mqtts" } else { "mqtt" };
        match host.contains(':') {
            true => write!(out, "{scheme}://[{host}]:{port}"),
            false => write!(out, "{scheme}://{host}:{port}"),
        }
    }
}

impl MqttSettings {
    pub fn broker(&self) -> Result<Broker, UrlError> {
        if self.url.contains('@') {
            return Err(UrlError::Login);
        }
        let url = Url::parse(&self.url)?;
        let (has_tls, usual_port) = match url.scheme() {
            "mqtts" => (true, 8883),
            "mqtt" => (false, 1883),
            _ => return Err(UrlError::Scheme),
        };
        let port = url.port().unwrap_or(usual_port);
        let is_bare = url.path().len() <= 1 && url.query().or(url.fragment()).is_none();
        let host = match url.host().filter(|_| is_bare && port != 0) {
            Some(Host::Ipv6(address)) => address.to_string(),
            Some(host) => host.to_string(),
            None => return Err(UrlError::Shape),
        };
        Ok(Broker {
            has_tls,
            host,
            port,
        })
    }

    /// Whether a connection that was made by these would do for `other` too.
    pub fn connects_as(&self, other: &Self) -> bool {
        fn keys(it: &MqttSettings) -> impl PartialEq {
            (
                (&it.url, &it.username, &it.password, &it.client_id),
                (&it.ca, &it.certificate, &it.key),
                (&it.keep_alive, &it.timeout),
                (&it.format, &it.group, &it.node, &it.primary_host),
                (&it.topic, &it.homeassistant, &it.discovery_prefix),
            )
        }
        // Each call has a type of its own unless the two borrows last alike.
        let [own, other] = [self, other].map(keys);
        own == other
    }

    pub(super) fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        let mut check = Check { settings, problems };
        self.validate_login(&mut check);
        self.validate_names(&mut check);
        for (key, period, least) in [
            ("keep_alive", &self.keep_alive, 1000),
            ("timeout", &self.timeout, 100),
            ("retry", &self.retry, 100),
            ("command_age", &self.command_age, 100),
        ] {
            let least = Duration::from_millis(least);
            let is_good = (least..=Duration::from_secs(3600)).contains(&period.0);
            let message = format!("`{key}` must be from {least:?} to 1h");
            check.that(is_good, period, message);
        }
        let rate = &self.backlog_rate;
        check.that(rate.0 >= 100, rate, "`backlog_rate` must be 100B at least");
        for deadband in &self.deadband {
            deadband.validate(settings, problems);
        }
    }

    fn validate_login(&self, check: &mut Check) {
        match self.broker() {
            // With no place, or the line would be quoted, password and all.
            Err(error @ UrlError::Login) => {
                (check.problems).push(Diagnostic::new(WRONG_VALUE, error.to_string()));
            }
            Err(error) => check.that(false, &self.url, error.to_string()),
            Ok(broker) => {
                for file in [&self.ca, &self.certificate, &self.key]
                    .into_iter()
                    .flatten()
                {
                    let message = "this is for TLS, but `url` does not start with mqtts://";
                    check.that(broker.has_tls, file, message);
                }
            }
        }
        match (&self.certificate, &self.key) {
            (Some(given), None) => check.lacks(given, "a `certificate` needs its `key`"),
            (None, Some(given)) => check.lacks(given, "a `key` needs its `certificate`"),
            _ => {}
        }
        if let (Some(password), None) = (&self.password, &self.username) {
            check.lacks(password, "a `password` needs a `username`");
        }
    }

    fn validate_names(&self, check: &mut Check) {
        for name in [&self.username, &self.client_id].into_iter().flatten() {
            check.name(name, &[]);
        }
        for topic in [&self.topic, &self.discovery_prefix] {
            check.name(topic, &['+', '#']);
            let is_good = !topic.starts_with('$') && !topic.ends_with('/');
            let message = "a topic must not start with `$` or end with `/`";
            check.that(is_good, topic, message);
        }
        let is_sparkplug = self.format.value == Format::Sparkplug;
        let ids = [&self.group, &self.node, &self.primary_host];
        for id in ids.into_iter().flatten() {
            check.name(id, &['+', '#', '/']);
            check.that(is_sparkplug, id, "this needs format = \"sparkplug\"");
        }
        if is_sparkplug && (self.group.is_none() || self.node.is_none()) {
            check.lacks(&self.format, "Sparkplug needs a `group` and a `node`");
        }
        let (discovery, message) = (&self.homeassistant, "this needs format = \"json\"");
        check.that(!(is_sparkplug && discovery.value), discovery, message);
    }
}

struct Check<'a> {
    settings: &'a Settings,
    problems: &'a mut Vec<Diagnostic>,
}

impl Check<'_> {
    fn that<T>(&mut self, holds: bool, at: &Located<T>, otherwise: impl Into<String>) {
        let problem = || self.settings.problem(WRONG_VALUE, at, otherwise);
        let problem = (!holds).then(problem);
        self.problems.extend(problem);
    }

    fn lacks<T>(&mut self, at: &Located<T>, message: &str) {
        (self.problems).push(self.settings.problem(MISSING_KEY, at, message));
    }

    fn name(&mut self, name: &Located<String>, reserved: &[char]) {
        let is_wrong = |character: &char| character.is_control() || reserved.contains(character);
        if let Some(wrong) = name.chars().find(is_wrong) {
            self.that(false, name, format!("this name cannot hold {wrong:?}"));
        }
        let fits = (1..=LONGEST_NAME).contains(&name.len());
        let message = format!("this name must have 1 to {LONGEST_NAME} bytes");
        self.that(fits, name, message);
    }
}
