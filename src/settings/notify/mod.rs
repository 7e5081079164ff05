//! The `[[notify]]` tables.

mod values;

use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use values::{Command, MailServer, Mailbox, Mailboxes, Webhook};

use super::{Located, Period, Secret, Settings};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{MISSING_KEY, WRONG_VALUE};
use crate::image::Severity;

/// What an argument of a command can ask for, each in braces.
pub const PLACEHOLDERS: [&str; 7] = ["text", "message", "site", "path", "severity", "event", "id"];
/// It names a file too.
const LONGEST_NAME: usize = 64;

/// Somebody who is told of alarms, and the way to reach them.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Recipient {
    pub name: Located<String>,

    #[serde(skip_serializing)]
    webhook: Option<Located<Webhook>>,
    pub format: Option<Located<Format>>,
    /// Telegram's.
    pub chat: Option<Located<String>>,
    pub token: Option<Located<Secret>>,

    #[serde(skip_serializing)]
    smtp: Option<Located<MailServer>>,
    pub from: Option<Located<Mailbox>>,
    pub to: Option<Located<Mailboxes>>,
    tls: Option<Located<bool>>,

    #[serde(skip_serializing)]
    command: Option<Located<Command>>,

    user: Option<Located<String>>,
    password: Option<Located<Secret>>,
    pub ca: Option<Located<PathBuf>>,

    /// The machine's name when absent.
    pub site: Option<String>,
    #[serde(default)]
    pub severity: Severity,
    #[serde(default)]
    pub after: Period,
    #[serde(default = "default_events")]
    pub events: Vec<Told>,
    /// So many messages a minute go one by one.
    #[serde(default = "default_flood")]
    pub flood: Located<u16>,
    #[serde(default = "default_throttle")]
    pub throttle: Period,
    pub alive: Option<Located<Period>>,
    #[serde(default = "default_timeout")]
    pub timeout: Located<Period>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Json,
    Ntfy,
    Slack,
    Telegram,
}

/// What can happen to an alarm that a recipient may want to be told of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Told {
    Raised,
    Cleared,
    Acknowledged,
}

pub enum Route<'a> {
    Webhook(&'a Located<Webhook>),
    Mail(&'a Located<MailServer>),
    Command(&'a Located<Command>),
}

impl Recipient {
    /// `None` only in settings that are refused.
    pub fn route(&self) -> Option<Route<'_>> {
        match (&self.webhook, &self.smtp, &self.command) {
            (Some(webhook), None, None) => Some(Route::Webhook(webhook)),
            (None, Some(server), None) => Some(Route::Mail(server)),
            (None, None, Some(command)) => Some(Route::Command(command)),
            _ => None,
        }
    }

    pub fn format(&self) -> Format {
        self.format.as_deref().copied().unwrap_or_default()
    }

    pub fn uses_tls(&self) -> bool {
        match self.route() {
            Some(Route::Webhook(webhook)) => webhook.0.scheme() == "https",
            Some(Route::Mail(_)) => self.tls.as_deref() != Some(&false),
            _ => false,
        }
    }

    fn url(&self) -> Option<&url::Url> {
        let of_mail = self.smtp.as_ref().map(|server| &server.0);
        self.webhook.as_ref().map(|hook| &hook.0).or(of_mail)
    }

    /// A name and its password, from their keys or else from the URL.
    pub fn login(&self) -> Option<(String, String)> {
        let (user, password) = self.url().map(values::login_in).unwrap_or_default();
        let given = self.password.as_ref().map(|it| it.expose().to_owned());
        let user = self.user.as_deref().cloned().or(user)?;
        Some((user, given.or(password).unwrap_or_default()))
    }

    /// Every text that must not be repeated, even if a peer's answer quotes it.
    pub fn secrets(&self) -> Vec<String> {
        let mut secrets = Vec::from_iter(self.login().map(|(_, password)| password));
        secrets.extend(self.token.iter().map(|token| token.expose().to_owned()));
        // What is short is a word such as `send`, and would be struck from every sentence.
        let is_long = |part: &&str| part.len() >= 8;
        if let Some(Webhook(url)) = self.webhook.as_deref() {
            let parts = url.as_str().split(['/', '?', '&', '=', '@', ':']);
            secrets.extend(parts.filter(is_long).map(String::from));
        }
        if let Some(command) = self.command.as_deref() {
            let words = command.words().into_iter().skip(1);
            let parts = words.flat_map(|word| word.split([' ', '/', '=', '"', '\'']));
            secrets.extend(parts.filter(is_long).map(String::from));
        }
        secrets.retain(|secret| !secret.is_empty());
        secrets
    }

    /// The keys that were given and that its route has no use for, each with the routes that have.
    fn stray_keys(&self) -> Vec<(&'static str, &'static str, Located<()>)> {
        fn place<T>(value: Option<&Located<T>>) -> Option<Located<()>> {
            let span = value?.span.clone();
            Some(Located { value: (), span })
        }
        let webhook = (self.webhook.is_some(), "`webhook`");
        let telegram = (self.format() == Format::Telegram, "format = \"telegram\"");
        let mail = (self.smtp.is_some(), "`smtp`");
        let either = (self.command.is_none(), "`webhook` or `smtp`");
        let keys = [
            ("format", webhook, place(self.format.as_ref())),
            ("token", webhook, place(self.token.as_ref())),
            ("chat", telegram, place(self.chat.as_ref())),
            ("from", mail, place(self.from.as_ref())),
            ("to", mail, place(self.to.as_ref())),
            ("tls", mail, place(self.tls.as_ref())),
            ("user", either, place(self.user.as_ref())),
            ("password", either, place(self.password.as_ref())),
            ("ca", (self.uses_tls(), "TLS"), place(self.ca.as_ref())),
        ];
        let stray = keys.into_iter().filter(|(_, (is_used, _), _)| !is_used);
        (stray.filter_map(|(key, (_, home), place)| Some((key, home, place?)))).collect()
    }

    fn validate(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        let mut missing = |what: &str, help: &str| {
            let message = format!("`{}` needs {what}", self.name.escape_debug());
            problems.push(
                settings
                    .problem(MISSING_KEY, &self.name, message)
                    .help(help),
            );
        };
        if self.route().is_none() {
            let help = "give each way to reach somebody a [[notify]] of its own";
            return missing("just one of `webhook`, `smtp` and `command`", help);
        }
        if self.smtp.is_some() && self.to.is_none() {
            missing("`to`", "write to = [\"grower@farm.example\"]");
        }
        if self.format() == Format::Telegram && self.chat.is_none() {
            missing(
                "`chat`",
                "give the chat's number, as in chat = \"-1001234\"",
            );
        }
        if self.password.is_some() && self.command.is_none() && self.login().is_none() {
            missing("`user`", "give the name that `password` goes with");
        }
        for (key, home, place) in self.stray_keys() {
            let message = format!("`{key}` means nothing without {home}");
            problems.push(
                settings
                    .problem(WRONG_VALUE, &place, message)
                    .help("remove it"),
            );
        }
        self.validate_values(settings, problems);
    }

    fn validate_values(&self, settings: &Settings, problems: &mut Vec<Diagnostic>) {
        if let (Some(tls), Some(server)) = (&self.tls, &self.smtp)
            && !tls.value
            && (self.login().is_some() || server.0.scheme() == "smtps")
        {
            let message = "a password is never sent without TLS, and `smtps` always has it";
            let help = "remove `tls = false`, which is for a relay that needs no login";
            problems.push(settings.problem(WRONG_VALUE, tls, message).help(help));
        }
        if let Some(token) = &self.token {
            if !token.expose().bytes().all(|byte| byte.is_ascii_graphic()) {
                let message = "a token holds no spaces, line breaks or letters outside ASCII";
                problems.push(settings.problem(WRONG_VALUE, token, message));
            } else if self.login().is_some() {
                let message = "give either a token, or a user and a password";
                problems.push(settings.problem(WRONG_VALUE, token, message));
            }
        }
        if let Some(command) = &self.command
            && let Some(script) = command.script()
            && let Some(name) =
                (PLACEHOLDERS.iter()).find(|it| script.contains(&format!("{{{it}}}")))
        {
            let message = format!("a shell would run the text of `{{{name}}}` as commands");
            let help = format!("write \"$ALARM_{}\" in its place", name.to_uppercase());
            problems.push(settings.problem(WRONG_VALUE, command, message).help(help));
        }
        if !(1..=1000).contains(&self.flood.value) {
            let message = "`flood` must be from 1 to 1000 messages a minute";
            problems.push(settings.problem(WRONG_VALUE, &self.flood, message));
        }
        for (key, period) in [
            ("alive", self.alive.as_ref()),
            ("timeout", Some(&self.timeout)),
        ] {
            if let Some(period) = period.filter(|period| period.value < Period::millis(100)) {
                let problem =
                    settings.problem(WRONG_VALUE, period, format!("`{key}` is too short"));
                problems.push(problem.help("give at least \"100ms\""));
            }
        }
    }
}

pub(super) fn validate(settings: &Settings, problems: &mut Vec<Diagnostic>) {
    let mut names = HashSet::new();
    for recipient in &settings.notify {
        let name = &recipient.name;
        if !(1..=LONGEST_NAME).contains(&name.len()) || name.contains(char::is_control) {
            let message =
                format!("a name has 1 to {LONGEST_NAME} bytes, and no control characters");
            problems.push(settings.problem(WRONG_VALUE, name, message));
        } else if !names.insert(&name.value) {
            let message = format!("there are two [[notify]] named `{}`", name.value);
            let problem = settings.problem(WRONG_VALUE, name, message);
            problems.push(problem.help("rename or remove one"));
        }
        recipient.validate(settings, problems);
    }
}

fn default_events() -> Vec<Told> {
    vec![Told::Raised, Told::Cleared]
}

fn default_flood() -> Located<u16> {
    10.into()
}

fn default_throttle() -> Period {
    Period::millis(600_000)
}

fn default_timeout() -> Located<Period> {
    Period::millis(30_000).into()
}
