//! The certificates and keys that the settings name.

use std::slice;
use std::time::SystemTime;

use opcua::crypto::SecurityPolicy;
use rsa::RsaPrivateKey;
use rsa::pkcs1::DecodeRsaPrivateKey;
use rsa::pkcs8::DecodePrivateKey;
use rsa::traits::PublicKeyParts;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use x509_cert::Certificate;
use x509_cert::der::Decode;

use super::authority::{certificates, revocation_lists, validity};
use super::certificate::read_first;
use super::error::PkiError;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::opcua::{DOUBTFUL_CERTIFICATE, UNUSABLE_PAIR};
use crate::settings::Settings;
use crate::tls::{self, self_signed};

/// The site's own certificate for furrow, known to go with its key.
pub struct Pair {
    pub der: Vec<u8>,
    pub key: RsaPrivateKey,
    pub application_uri: String,
    certificate: Certificate,
}

impl Pair {
    /// `None` if the settings leave it to furrow.
    pub fn read(settings: &Settings) -> Result<Option<Self>, PkiError> {
        let (Some(path), Some(key_path)) = (&settings.opcua.certificate, &settings.opcua.key)
        else {
            return Ok(None);
        };
        let (path, key_path) = (settings.resolve(path), settings.resolve(key_path));
        let der = read_first(&path)?.as_byte_string().as_ref().to_vec();
        let certificate =
            Certificate::from_der(&der).map_err(|_| PkiError::NotACertificate(path.clone()))?;
        let key = match tls::read_key(&key_path)? {
            PrivateKeyDer::Pkcs8(key) => RsaPrivateKey::from_pkcs8_der(key.secret_pkcs8_der()).ok(),
            PrivateKeyDer::Pkcs1(key) => RsaPrivateKey::from_pkcs1_der(key.secret_pkcs1_der()).ok(),
            _ => None,
        };
        let is_fit =
            |key: &RsaPrivateKey| SecurityPolicy::Basic256Sha256.is_valid_keylength(8 * key.size());
        let key = key.filter(is_fit).ok_or(PkiError::UnfitKey)?;
        if !self_signed::fits_key(&certificate, &key) {
            let (certificate, key) = (path, key_path);
            return Err(tls::Error::WrongKey { certificate, key }.into());
        }
        let application_uri = self_signed::application_uri(&certificate);
        Ok(Some(Self {
            application_uri: application_uri.ok_or(PkiError::NoApplicationUri(path))?,
            der,
            key,
            certificate,
        }))
    }
}

/// Only furrow's own pair can be an error. The others change while it runs, and shut out only clients.
pub fn check(settings: &Settings, problems: &mut Vec<Diagnostic>) {
    let (table, now) = (&settings.opcua, SystemTime::now());
    let has_expired = |der: &[u8]| validity(der).is_some_and(|(_, end)| end < now);
    let mut doubts = Vec::new();
    if let Some(path) = &table.certificate {
        match Pair::read(settings) {
            Err(error) => problems.push(settings.problem(UNUSABLE_PAIR, path, error.to_string())),
            Ok(Some(pair)) if has_expired(&pair.der) => {
                doubts.push((
                    path,
                    "this certificate has expired, so clients may refuse it".into(),
                ));
            }
            Ok(pair) => {
                let host = table.host().unwrap_or_else(self_signed::machine_name);
                if pair.is_some_and(|pair| !self_signed::names_host(&pair.certificate, &host)) {
                    doubts.push((
                        path,
                        format!("this certificate does not name {host}, so clients may refuse it"),
                    ));
                }
            }
        }
    }
    let of_users = settings
        .users
        .iter()
        .filter_map(|user| user.certificate.as_ref());
    let lists = [&table.authorities, &table.user_authorities, &table.issuers];
    for path in lists.into_iter().flatten().chain(of_users) {
        match certificates(slice::from_ref(path), settings) {
            Err(error) => doubts.push((path, error.to_string())),
            Ok(all) if all.iter().any(|der| has_expired(der)) => {
                doubts.push((path, "a certificate here has expired".into()));
            }
            Ok(_) => {}
        }
    }
    for path in &table.revocation_lists {
        match revocation_lists(slice::from_ref(path), settings) {
            Err(error) => doubts.push((path, error.to_string())),
            Ok(lists) if lists.is_empty() => doubts.push((path, "this folder is empty".into())),
            Ok(lists) => doubts.extend(lists.iter().filter(|list| list.due < now).map(|list| {
                (
                    path,
                    format!(
                        "{} is out of date, so it may lack revocations",
                        list.path.display()
                    ),
                )
            })),
        }
    }
    let warnings = doubts.into_iter();
    problems.extend(warnings.map(|(path, why)| settings.problem(DOUBTFUL_CERTIFICATE, path, why)));
}
