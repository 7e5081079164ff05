//! Trust through certificate authorities. The library knows none, so webpki builds and checks the
//! chains. The files are read afresh each time, so a new revocation list needs no reload.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use opcua::types::StatusCode;
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{self, CertificateError, RootCertStore};
use x509_cert::Certificate;
use x509_cert::crl::{CertificateList, TbsCertList};
use x509_cert::der::Decode;
use x509_cert::der::oid::AssociatedOid;
use x509_cert::ext::pkix::CrlNumber;

use super::certificate::{CERTIFICATE, Chain, REVOCATION_LIST, all_in_file, read_file};
use super::error::PkiError;
use crate::settings::opcua::{CertificateDates, Paths};
use crate::settings::{Located, Settings};
use crate::tls;

/// Why no authority vouches for a certificate. Each reads on from "its certificate".
#[derive(Debug, thiserror::Error)]
pub enum Doubt {
    #[error("is not trusted")]
    Stranger,
    #[error("has been revoked, or its issuer's has")]
    Revoked,
    #[error("comes from an authority whose revocation list is missing")]
    NoRevocationList,
    #[error("has expired or is not valid yet, or its issuer's has")]
    OutOfDate,
    #[error("is not meant for a client")]
    WrongPurpose,
    #[error("fails the check of its chain: {0}")]
    Unsound(rustls::Error),
    #[error("cannot be checked: {0}")]
    Unchecked(#[from] PkiError),
}

impl Doubt {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Stranger | Self::Unsound(_) => StatusCode::BadCertificateUntrusted,
            Self::Revoked => StatusCode::BadCertificateRevoked,
            Self::NoRevocationList => StatusCode::BadCertificateRevocationUnknown,
            Self::OutOfDate => StatusCode::BadCertificateTimeInvalid,
            Self::WrongPurpose => StatusCode::BadCertificateUseNotAllowed,
            Self::Unchecked(_) => StatusCode::BadSecurityChecksFailed,
        }
    }
}

impl From<rustls::Error> for Doubt {
    fn from(error: rustls::Error) -> Self {
        use CertificateError::*;
        match &error {
            rustls::Error::InvalidCertificate(flaw) => match flaw {
                UnknownIssuer => Self::Stranger,
                Revoked => Self::Revoked,
                UnknownRevocationStatus => Self::NoRevocationList,
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
                    Self::OutOfDate
                }
                InvalidPurpose | InvalidPurposeContext { .. } => Self::WrongPurpose,
                _ => Self::Unsound(error),
            },
            _ => Self::Unsound(error),
        }
    }
}

/// How far the dates of certificates can be judged.
#[derive(Clone, Copy)]
pub struct Calendar {
    pub dates: CertificateDates,
    pub clock_is_valid: bool,
}

impl Calendar {
    /// Whether something that holds from `start` to `end` may be taken to hold now. A clock that
    /// has not been set is behind, never ahead: it can still tell what has expired.
    pub fn allows(self, start: SystemTime, end: SystemTime) -> bool {
        let now = SystemTime::now();
        self.dates == CertificateDates::Ignore
            || now <= end && (start <= now || !self.clock_is_valid)
    }
}

pub fn validity(der: &[u8]) -> Option<(SystemTime, SystemTime)> {
    let validity = Certificate::from_der(der).ok()?.tbs_certificate.validity;
    Some((
        validity.not_before.to_system_time(),
        validity.not_after.to_system_time(),
    ))
}

/// Whether one of the `authorities` has issued the certificate, at first hand or through others.
pub fn vouch(
    chain: &Chain,
    authorities: &Paths,
    settings: &Settings,
    calendar: Calendar,
) -> Result<(), Doubt> {
    let details =
        Certificate::from_der(chain.own.as_byte_string().as_ref()).map(|it| it.tbs_certificate);
    if !details.is_ok_and(|it| it.issuer != it.subject) {
        return Err(Doubt::Stranger);
    }
    let is_revoked = revocations(settings);
    if chain.links.first().is_some_and(|own| is_revoked(own)) {
        return Err(Doubt::Revoked);
    }
    let is_in_date =
        |der: &Vec<u8>| validity(der).is_some_and(|(start, end)| calendar.allows(start, end));
    let mut roots = RootCertStore::empty();
    // webpki does not look at the dates of a root, nor at whether it is a revoked intermediate.
    let in_date = certificates(authorities, settings)?
        .into_iter()
        .filter(is_in_date)
        .filter(|der| !is_revoked(der));
    roots.add_parsable_certificates(in_date.map(CertificateDer::from));
    let Some((own, sent)) = chain.links.split_first().filter(|_| !roots.is_empty()) else {
        return Err(Doubt::Stranger);
    };
    let table = &settings.opcua;
    let issuers = [sent.to_vec(), certificates(&table.issuers, settings)?].concat();
    let issuers = Vec::from_iter(issuers.into_iter().map(CertificateDer::from));
    let lists = revocation_lists(&table.revocation_lists, settings)?;
    let lacks_lists = lists.is_empty() && !table.revocation_lists.is_empty();
    let verifier = WebPkiClientVerifier::builder_with_provider(Arc::new(roots), tls::provider())
        .with_crls(lists.into_iter().map(|list| list.der.into()))
        .build()
        .map_err(PkiError::Verifier)?;

    // webpki always goes by some time, so where now does not count it gets one that the certificate suits.
    let ends = validity(own).map(|(start, end)| [start, end]);
    let others = ends
        .into_iter()
        .flatten()
        .filter(|time| calendar.allows(*time, *time));
    for time in [SystemTime::now()].into_iter().chain(others) {
        let time =
            UnixTime::since_unix_epoch(time.duration_since(UNIX_EPOCH).unwrap_or(Duration::ZERO));
        let verdict = verifier.verify_client_cert(&own.as_slice().into(), &issuers, time);
        match verdict.map_err(Doubt::from) {
            Err(Doubt::OutOfDate) => {}
            Ok(_) if lacks_lists => return Err(Doubt::NoRevocationList),
            verdict => return verdict.map(drop),
        }
    }
    Err(Doubt::OutOfDate)
}

/// Says whether a list that can be read names a certificate. It needs no chain, so it also holds for
/// one that is trusted by itself. The files are the site's own, and this can only shut out.
fn revocations(settings: &Settings) -> impl Fn(&[u8]) -> bool {
    let paths = settings.opcua.revocation_lists.chunks(1);
    let found = paths.flat_map(|path| items(path, settings, REVOCATION_LIST).unwrap_or_default());
    let lists: Vec<_> = found
        .filter_map(|(_, der)| Some(CertificateList::from_der(&der).ok()?.tbs_cert_list))
        .collect();
    move |der: &[u8]| {
        Certificate::from_der(der).is_ok_and(|certificate| {
            let details = certificate.tbs_certificate;
            (lists.iter().filter(|list| list.issuer == details.issuer))
                .flat_map(|list| list.revoked_certificates.iter().flatten())
                .any(|entry| entry.serial_number == details.serial_number)
        })
    }
}

/// Each item with this label in the files, and in the files of the folders.
fn items(
    paths: &[Located<PathBuf>],
    settings: &Settings,
    label: &str,
) -> Result<Vec<(PathBuf, Vec<u8>)>, PkiError> {
    let mut files = Vec::new();
    for path in paths.iter().map(|path| settings.resolve(path)) {
        if !path.is_dir() {
            files.push(path);
            continue;
        }
        for entry in path.read_dir().map_err(PkiError::cannot("read", &path))? {
            let entry = entry.map_err(PkiError::cannot("read", &path))?;
            // A hidden file is one that is still being copied.
            if !entry.file_name().as_encoded_bytes().starts_with(b".") && entry.path().is_file() {
                files.push(entry.path());
            }
        }
    }
    let mut items = Vec::new();
    for path in files {
        let mut found = all_in_file(&read_file(&path)?, label);
        if found.is_empty() {
            // It is reported as what it fails to be.
            found.push(Vec::new());
        }
        items.extend(found.into_iter().map(|der| (path.clone(), der)));
    }
    Ok(items)
}

pub fn certificates(
    paths: &[Located<PathBuf>],
    settings: &Settings,
) -> Result<Vec<Vec<u8>>, PkiError> {
    let checked = |(path, der): (PathBuf, Vec<u8>)| match Certificate::from_der(&der) {
        Ok(_) => Ok(der),
        Err(_) => Err(PkiError::NotACertificate(path)),
    };
    items(paths, settings, CERTIFICATE)?
        .into_iter()
        .map(checked)
        .collect()
}

pub struct RevocationList {
    pub path: PathBuf,
    issued: SystemTime,
    /// The highest byte first, with no zero before it. It tells apart lists of one second.
    number: Vec<u8>,
    /// When the next is due.
    pub due: SystemTime,
    der: Vec<u8>,
}

/// The newest first, since webpki takes the first that it finds for each authority.
pub fn revocation_lists(
    paths: &[Located<PathBuf>],
    settings: &Settings,
) -> Result<Vec<RevocationList>, PkiError> {
    let read = |(path, der): (PathBuf, Vec<u8>)| {
        let list = CertificateList::from_der(&der)
            .ok()
            .map(|list| list.tbs_cert_list);
        let number = list.as_ref().and_then(number_of).unwrap_or_default();
        let times = list.and_then(|list| Some((list.this_update, list.next_update?)));
        let (issued, due) = times.ok_or_else(|| PkiError::NotARevocationList(path.clone()))?;
        let (issued, due) = (issued.to_system_time(), due.to_system_time());
        Ok(RevocationList {
            path,
            issued,
            number,
            due,
            der,
        })
    };
    let lists: Result<Vec<_>, PkiError> = items(paths, settings, REVOCATION_LIST)?
        .into_iter()
        .map(read)
        .collect();
    let mut lists = lists?;
    lists.sort_by_cached_key(|list| Reverse((list.issued, list.number.len(), list.number.clone())));
    Ok(lists)
}

fn number_of(list: &TbsCertList) -> Option<Vec<u8>> {
    let mut extensions = list.crl_extensions.iter().flatten();
    let extension = extensions.find(|it| it.extn_id == CrlNumber::OID)?;
    let number = CrlNumber::from_der(extension.extn_value.as_bytes()).ok()?;
    Some(number.0.as_bytes().to_vec())
}
