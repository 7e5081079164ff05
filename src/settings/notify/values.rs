//! The addresses and commands of `[[notify]]`. No error quotes one that may hold a secret.

use std::fmt;

use serde::de::{self, SeqAccess, value::SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize};
use url::Url;

use crate::settings::secret::{self, HIDDEN, Secret};

#[derive(Debug, thiserror::Error)]
pub enum Flaw {
    #[error("this is not a URL that starts with https:// or http://")]
    Webhook,
    #[error(
        "this is not a mail server, such as \"smtp://mail.example:587\" or \"smtps://mail.example\""
    )]
    MailServer,
    #[error("`{}` is not an e-mail address", .0.escape_debug())]
    Mailbox(String),
}

/// Whoever knows the URL can often post to it.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Secret")]
pub struct Webhook(pub Url);

impl TryFrom<Secret> for Webhook {
    type Error = Flaw;

    fn try_from(text: Secret) -> Result<Self, Flaw> {
        let url = Url::parse(text.expose()).ok();
        let url = url.filter(|url| ["http", "https"].contains(&url.scheme()));
        url.map(Self).ok_or(Flaw::Webhook)
    }
}

impl fmt::Debug for Webhook {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(HIDDEN)
    }
}

/// Its URL may hold a password.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Secret")]
pub struct MailServer(pub Url);

impl MailServer {
    const PORT_WITH_TLS: u16 = 465;
    const PORT_FOR_STARTTLS: u16 = 587;

    pub fn port(&self) -> u16 {
        self.0.port().unwrap_or(match self.0.scheme() {
            "smtps" => Self::PORT_WITH_TLS,
            _ => Self::PORT_FOR_STARTTLS,
        })
    }

    /// Otherwise TLS is asked for with STARTTLS.
    pub fn starts_with_tls(&self) -> bool {
        self.0.scheme() == "smtps" || self.port() == Self::PORT_WITH_TLS
    }
}

impl TryFrom<Secret> for MailServer {
    type Error = Flaw;

    fn try_from(text: Secret) -> Result<Self, Flaw> {
        let text = text.expose().trim();
        let scheme = if text.contains("://") { "" } else { "smtp://" };
        let is_server = |url: &Url| {
            ["smtp", "smtps"].contains(&url.scheme())
                && url.has_host()
                && ["", "/"].contains(&url.path())
                && url.query().is_none()
        };
        let url = Url::parse(&format!("{scheme}{text}")).ok();
        url.filter(is_server).map(Self).ok_or(Flaw::MailServer)
    }
}

impl fmt::Debug for MailServer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(HIDDEN)
    }
}

/// The user and the password of a URL, with their escapes undone.
pub(super) fn login_in(url: &Url) -> (Option<String>, Option<String>) {
    let decode = |text: &str| {
        // The decoder is one for forms, in which these two mean something.
        let field = format!("={}", text.replace('+', "%2B").replace('&', "%26"));
        let (_, value) = url::form_urlencoded::parse(field.as_bytes()).next()?;
        Some(value.into_owned()).filter(|value| !value.is_empty())
    };
    (decode(url.username()), url.password().and_then(decode))
}

/// `grower@farm.example`, or `The grower <grower@farm.example>`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Mailbox(pub lettre::message::Mailbox);

impl TryFrom<String> for Mailbox {
    type Error = Flaw;

    fn try_from(text: String) -> Result<Self, Flaw> {
        let mailbox = text.parse().ok();
        let mailbox = mailbox.filter(|_| !text.contains(char::is_control));
        mailbox.map(Self).ok_or(Flaw::Mailbox(text))
    }
}

impl From<Mailbox> for String {
    fn from(mailbox: Mailbox) -> Self {
        mailbox.0.to_string()
    }
}

/// One, or a list that is not empty.
#[derive(Clone, Debug, Serialize)]
pub struct Mailboxes(pub Vec<Mailbox>);

impl<'de> Deserialize<'de> for Mailboxes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Vec<Mailbox>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("an e-mail address, or a list of at least one")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                Ok(vec![Mailbox::try_from(text.to_owned()).map_err(E::custom)?])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
                filled_list(items, &self)
            }
        }
        deserializer.deserialize_any(Visitor).map(Self)
    }
}

/// Any word of it may be a PIN or a token.
#[derive(Clone, Debug)]
pub enum Command {
    /// For `/bin/sh`.
    Line(Secret),
    /// A program and its arguments.
    List(Vec<Secret>),
}

impl Command {
    /// The program first.
    pub fn words(&self) -> Vec<&str> {
        match self {
            Self::Line(line) => vec!["/bin/sh", "-c", line.expose()],
            Self::List(words) => words.iter().map(Secret::expose).collect(),
        }
    }

    /// What it hands a shell to run.
    pub(super) fn script(&self) -> Option<&str> {
        const SHELLS: [&str; 5] = ["sh", "bash", "dash", "ash", "zsh"];
        let is_shell = |word: &&str| {
            word.rsplit('/')
                .next()
                .is_some_and(|it| SHELLS.contains(&it))
        };
        let is_option_c = |word: &&str| word.starts_with('-') && word.ends_with('c');
        let from_shell = self.words().into_iter().skip_while(|word| !is_shell(word));
        from_shell.skip_while(|word| !is_option_c(word)).nth(1)
    }
}

impl<'de> Deserialize<'de> for Command {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Command;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a line for the shell, or a list of a program and its arguments")
            }

            fn visit_str<E: de::Error>(self, line: &str) -> Result<Command, E> {
                if line.trim().is_empty() {
                    return Err(E::custom("the command is empty"));
                }
                Secret::deserialize(de::value::StrDeserializer::new(line)).map(Command::Line)
            }

            fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Command, A::Error> {
                filled_list(items, &self).map(Command::List)
            }
        }
        deserializer.deserialize_newtype_struct(secret::ONE_OR_LIST, Visitor)
    }
}

fn filled_list<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(
    items: A,
    expected: &dyn de::Expected,
) -> Result<Vec<T>, A::Error> {
    let list = Vec::deserialize(SeqAccessDeserializer::new(items))?;
    if list.is_empty() {
        return Err(de::Error::invalid_length(0, expected));
    }
    Ok(list)
}
