//! The ways to send a letter. Each call stands alone, and reads its certificates afresh.

mod command;
mod mail;
mod webhook;

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

use hyper::StatusCode;
use tokio::time::timeout;

pub use command::can_run;

use super::letter::{Letter, shortened};
use crate::logging::one_line;
use crate::settings::Settings;
use crate::settings::notify::{Recipient, Route};
use crate::tls;

/// Of what a peer says, so many bytes are read, and so many shown.
const LONGEST_ANSWER: usize = 4096;
const LONGEST_QUOTE: usize = 300;

/// It shows no secret and none of the peer's own words, so it can go to the log and to `status`.
#[derive(Debug, thiserror::Error)]
#[error("{why}")]
pub struct Failure {
    why: String,
    cause: Box<Cause>,
    /// What the peer said, without the secrets that furrow knows. It is for a terminal alone.
    pub answer: Option<String>,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("no answer within {}", humantime::format_duration(*.0))]
    Silent(Duration),
    #[error("cannot connect: {0}")]
    Unreachable(io::Error),
    #[error(transparent)]
    Certificates(#[from] tls::Error),
    #[error("TLS failed: {0}")]
    Tls(io::Error),
    #[error("the call broke off: {0}")]
    Broken(#[from] hyper::Error),
    #[error("the server answered {status}")]
    Http {
        status: StatusCode,
        retry_after: Duration,
        answer: String,
    },
    #[error("the mail server answered {code}")]
    MailRefused { code: u16, answer: String },
    #[error("cannot send the mail: {0}")]
    Mail(lettre::transport::smtp::Error),
    #[error("cannot run the command: {0}")]
    CannotRun(io::Error),
    #[error("the command failed ({status})")]
    Command { status: ExitStatus, answer: String },
    #[error("cannot make the message: {0}")]
    Unfit(anyhow::Error),
}

impl Cause {
    fn unfit(error: impl Into<anyhow::Error>) -> Self {
        Self::Unfit(error.into())
    }
}

impl Failure {
    fn new(cause: Cause, recipient: &Recipient) -> Self {
        let secrets = recipient.secrets();
        let clean = |text: &str| {
            let hide = |text: String, secret: &String| text.replace(secret, "***");
            let text = secrets.iter().fold(text.trim().to_owned(), hide);
            shortened(one_line(&text), LONGEST_QUOTE)
        };
        let answer = match &cause {
            Cause::Http { answer, .. }
            | Cause::MailRefused { answer, .. }
            | Cause::Command { answer, .. } => Some(clean(answer)),
            _ => None,
        };
        Self {
            why: clean(&cause.to_string()),
            answer: answer.filter(|answer| !answer.is_empty()),
            cause: Box::new(cause),
        }
    }

    /// Whether another message might fare better.
    pub(super) fn blames_the_message(&self) -> bool {
        match &*self.cause {
            Cause::Http { status, .. } => [400, 413, 422].contains(&status.as_u16()),
            Cause::MailRefused { code, .. } => [550, 552, 554].contains(code),
            Cause::Unfit(_) => true,
            _ => false,
        }
    }

    pub(super) fn asks_to_wait(&self) -> Duration {
        match *self.cause {
            Cause::Http { retry_after, .. } => retry_after,
            _ => Duration::ZERO,
        }
    }
}

pub async fn send(letter: &Letter, to: &Recipient, settings: &Settings) -> Result<(), Failure> {
    let call = async {
        match to.route() {
            Some(Route::Webhook(url)) => webhook::post(letter, &url.0, to, settings).await,
            Some(Route::Mail(server)) => mail::send(letter, server, to, settings).await,
            Some(Route::Command(command)) => command::run(letter, command, settings).await,
            None => Err(Cause::Unfit(anyhow::anyhow!("it has no way to go"))),
        }
    };
    let outcome = timeout(to.timeout.0, call).await;
    (outcome.unwrap_or(Err(Cause::Silent(to.timeout.0)))).map_err(|cause| Failure::new(cause, to))
}

pub fn ca_file(recipient: &Recipient, settings: &Settings) -> Option<PathBuf> {
    (recipient.ca.as_ref()).map(|path| settings.resolve(path))
}
