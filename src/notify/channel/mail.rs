//! An e-mail. TLS is demanded, never just tried, so that nobody on the way can strip it.

use std::path::Path;

use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, CertificateStore, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use tracing::warn;

use super::{Cause, ca_file};
use crate::blocking::spawn_blocking;
use crate::notify::letter::Letter;
use crate::service::host_of;
use crate::settings::Settings;
use crate::settings::notify::{MailServer, Recipient};
use crate::tls;

pub(super) async fn send(
    letter: &Letter,
    server: &MailServer,
    to: &Recipient,
    settings: &Settings,
) -> Result<(), Cause> {
    let host = host_of(&server.0).to_owned();
    let mut transport =
        AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&host).port(server.port());
    if to.uses_tls() {
        let ca_file = ca_file(to, settings);
        let parameters = spawn_blocking(move || parameters(host, ca_file.as_deref()));
        let parameters = parameters.await.map_err(Cause::unfit)??;
        transport = transport.tls(match server.starts_with_tls() {
            true => Tls::Wrapper(parameters),
            false => Tls::Required(parameters),
        });
    }
    if let Some((user, password)) = to.login() {
        transport = transport.credentials(Credentials::new(user, password));
    }
    let mail = compose(letter, to)?;
    let to_all = transport.clone().build::<Tokio1Executor>();
    let Err(error) = to_all.send(mail.clone()).await else {
        return Ok(());
    };
    let Some(code) = error.status().map(u16::from) else {
        return Err(Cause::Mail(error));
    };
    // One mailbox that is closed or full must not keep the alarm from the others.
    let to_some = transport.allow_partial_recipients(true);
    let is_about_a_mailbox = [450, 452, 550, 551, 552, 553].contains(&code);
    if is_about_a_mailbox
        && mail.envelope().to().len() > 1
        && to_some.build::<Tokio1Executor>().send(mail).await.is_ok()
    {
        let name = &to.name.value;
        warn!(
            "the mail server answered {code}, so some of the addresses of {name} may have missed a message"
        );
        return Ok(());
    }
    let answer = error.to_string();
    Err(Cause::MailRefused { code, answer })
}

fn parameters(host: String, ca_file: Option<&Path>) -> Result<TlsParameters, Cause> {
    let mut builder = TlsParameters::builder(host);
    if let Some(path) = ca_file {
        builder = builder.certificate_store(CertificateStore::None);
        for root in tls::read_certificates(path)? {
            let root = Certificate::from_der(root.to_vec()).map_err(Cause::Mail)?;
            builder = builder.add_root_certificate(root);
        }
    }
    builder.build_rustls().map_err(Cause::Mail)
}

fn compose(letter: &Letter, to: &Recipient) -> Result<Message, Cause> {
    let mailboxes = to.to.as_ref().map_or(&[][..], |all| all.0.as_slice());
    let mut mail = Message::builder();
    if let Some(from) = to.from.as_deref().or(mailboxes.first()) {
        let id = format!("<{}@{}>", letter.id, from.0.email.domain());
        mail = mail.from(from.0.clone()).message_id(Some(id));
    }
    for mailbox in mailboxes {
        mail = mail.to(mailbox.0.clone());
    }
    // So that no holiday notice answers it.
    let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
    // A reader would take `=?` for the start of an encoded word.
    (mail.subject(letter.title().replace("=?", "= ?")))
        .raw_header(HeaderValue::new(automatic, "auto-generated".into()))
        .header(ContentType::TEXT_PLAIN)
        .body(letter.text() + "\n")
        .map_err(Cause::unfit)
}
