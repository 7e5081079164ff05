//! A POST, in furrow's own JSON or in the form that a known service wants.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use http_body_util::{BodyExt, Full, Limited};
use hyper::Request;
use hyper::body::Bytes;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST, RETRY_AFTER, USER_AGENT};
use hyper_util::rt::TokioIo;
use serde_json::json;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use url::{Position, Url};

use super::{Cause, LONGEST_ANSWER, ca_file};
use crate::alarm::Severity;
use crate::blocking::spawn_blocking;
use crate::notify::letter::Letter;
use crate::service::{dial, host_of};
use crate::settings::Settings;
use crate::settings::notify::{Format, Recipient};
use crate::tls;

/// In seconds. An alarm must not wait for hours on the word of one answer.
const LONGEST_RETRY_AFTER: u64 = 600;

pub(super) async fn post(
    letter: &Letter,
    url: &Url,
    to: &Recipient,
    settings: &Settings,
) -> Result<(), Cause> {
    let request = request(letter, url, to).map_err(Cause::unfit)?;
    let (host, port) = (
        host_of(url),
        url.port_or_known_default().unwrap_or_default(),
    );
    let stream = dial(host, port).await.map_err(Cause::Unreachable)?;
    if !to.uses_tls() {
        return exchange(stream, request).await;
    }
    let ca_file = ca_file(to, settings);
    let config = spawn_blocking(move || tls::client_config(ca_file.as_deref(), None));
    let connector = TlsConnector::from(config.await.map_err(Cause::unfit)??);
    let name = ServerName::try_from(host.to_owned()).map_err(Cause::unfit)?;
    let stream = connector.connect(name, stream).await.map_err(Cause::Tls)?;
    exchange(stream, request).await
}

fn request(
    letter: &Letter,
    url: &Url,
    to: &Recipient,
) -> hyper::http::Result<Request<Full<Bytes>>> {
    let mut request = Request::post(&url[Position::BeforePath..Position::AfterQuery])
        .header(HOST, &url[Position::BeforeHost..Position::AfterPort])
        .header(USER_AGENT, concat!("furrow/", env!("CARGO_PKG_VERSION")))
        .header("Idempotency-Key", &letter.id);
    if let Some(token) = &to.token {
        request = request.header(AUTHORIZATION, format!("Bearer {}", token.expose()));
    } else if let Some((user, password)) = to.login() {
        let login = BASE64_STANDARD.encode(format!("{user}:{password}"));
        request = request.header(AUTHORIZATION, format!("Basic {login}"));
    }
    let json = match to.format() {
        Format::Json => letter.json.to_string(),
        // With no `parse_mode`, Telegram reads no markup.
        Format::Telegram => json!({ "chat_id": to.chat, "text": letter.text() }).to_string(),
        Format::Slack => {
            // Even without markup, Slack reads <!channel> and links.
            let text = letter.text().replace('&', "&amp;");
            let text = text.replace('<', "&lt;").replace('>', "&gt;");
            json!({ "text": text, "mrkdwn": false }).to_string()
        }
        Format::Ntfy => {
            return request
                .header(CONTENT_TYPE, "text/plain; charset=utf-8")
                .header("Title", as_header(&letter.site))
                .header("Priority", ntfy_priority(letter))
                .body(letter.body.clone().into());
        }
    };
    (request.header(CONTENT_TYPE, "application/json")).body(json.into())
}

/// As RFC 2047 has it, unless it is plain.
fn as_header(text: &str) -> String {
    if text.is_ascii() && !text.contains("=?") {
        return text.into();
    }
    format!("=?UTF-8?B?{}?=", BASE64_STANDARD.encode(text))
}

/// From 1, which makes no sound, to 5, which insists.
fn ntfy_priority(letter: &Letter) -> &'static str {
    match (letter.event, letter.severity) {
        ("alive", _) => "1",
        ("test", _) => "3",
        ("cleared" | "acknowledged", _) | (_, Severity::Low) => "2",
        (_, Severity::Medium) => "3",
        (_, Severity::High) => "4",
        (_, Severity::Critical) => "5",
    }
}

/// A redirect is a failure, since following it would hand the token to another host.
async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    request: Request<Full<Bytes>>,
) -> Result<(), Cause> {
    let mut builder = hyper::client::conn::http1::Builder::new();
    // Small servers often know a header in this spelling alone.
    builder.title_case_headers(true);
    let (mut sender, connection) = builder.handshake(TokioIo::new(stream)).await?;
    let ask = async {
        let response = sender.send_request(request).await?;
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let wait = response.headers().get(RETRY_AFTER);
        let seconds: Option<u64> = wait.and_then(|wait| wait.to_str().ok()?.parse().ok());
        // The status says enough where the body is too long or is cut off.
        let body = Limited::new(response.into_body(), LONGEST_ANSWER)
            .collect()
            .await;
        let body = body.map(|body| body.to_bytes()).unwrap_or_default();
        Err(Cause::Http {
            status,
            retry_after: Duration::from_secs(seconds.unwrap_or(0).min(LONGEST_RETRY_AFTER)),
            answer: String::from_utf8_lossy(&body).into(),
        })
    };
    let mut ask = std::pin::pin!(ask);
    tokio::select! {
        outcome = &mut ask => return outcome,
        // However it ends, the request is given the answer or the error.
        _ = connection => {}
    }
    ask.await
}
