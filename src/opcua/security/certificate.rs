//! Reads certificates and revocation lists, in the forms in which they come.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use opcua::crypto::X509;
use x509_cert::der::{Reader, SliceReader};

use super::error::PkiError;
use crate::text::shown;

/// The labels of PEM's blocks.
pub const CERTIFICATE: &str = "CERTIFICATE";
pub const REVOCATION_LIST: &str = "X509 CRL";

/// A company's revocation list can be long.
const LARGEST_FILE: u64 = 8 << 20;
const LONGEST_CHAIN: usize = 10;

/// A certificate, and those of its issuers that came with it.
#[derive(Clone)]
pub struct Chain {
    pub own: X509,
    /// All of them in DER form, its own first.
    pub links: Vec<Vec<u8>>,
}

impl Chain {
    /// On the wire they follow each other in DER form.
    pub fn from_wire(bytes: &[u8]) -> Option<Self> {
        let links: Vec<_> = in_der(bytes).take(LONGEST_CHAIN).collect();
        let own = X509::from_der(links.first()?).ok()?;
        Some(Self { own, links })
    }

    pub fn is_of(&self, certificate: &X509) -> bool {
        self.own.as_byte_string() == certificate.as_byte_string()
    }
}

/// Its subject and its thumbprint, for the log.
pub fn described(certificate: &X509) -> String {
    let thumbprint = certificate.thumbprint().as_hex_string();
    format!("{} ({thumbprint})", shown(&certificate.subject_name()))
}

fn in_der(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut reader = SliceReader::new(bytes).ok();
    std::iter::from_fn(move || Some(reader.as_mut()?.tlv_bytes().ok()?.to_vec()))
}

/// Each item of a file in DER form, or each block of PEM that has this label. None if one is damaged.
pub fn all_in_file(bytes: &[u8], label: &str) -> Vec<Vec<u8>> {
    const LONG_SEQUENCE: [[u8; 2]; 3] = [[0x30, 0x81], [0x30, 0x82], [0x30, 0x83]];
    if LONG_SEQUENCE.iter().any(|start| bytes.starts_with(start)) {
        return in_der(bytes).collect();
    }
    let Ok(file) = crate::text::decode("", bytes) else {
        return Vec::new();
    };
    let (start, end) = (
        format!("-----BEGIN {label}-----"),
        format!("-----END {label}-----"),
    );
    let decode = |rest: &str| {
        let base64 = String::from_iter(rest.split_once(&end)?.0.split_whitespace());
        BASE64_STANDARD.decode(base64).ok()
    };
    let blocks: Option<_> = file.text.split(&start).skip(1).map(decode).collect();
    blocks.unwrap_or_default()
}

/// The first certificate of a file in DER or PEM form.
pub fn first_in_file(bytes: &[u8]) -> Option<X509> {
    X509::from_der(all_in_file(bytes, CERTIFICATE).first()?).ok()
}

pub fn read_file(path: &Path) -> Result<Vec<u8>, PkiError> {
    let read = || -> io::Result<_> {
        let mut bytes = Vec::new();
        File::open(path)?
            .take(LARGEST_FILE)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    read().map_err(PkiError::cannot("read", path))
}

pub fn read_first(path: &Path) -> Result<X509, PkiError> {
    first_in_file(&read_file(path)?).ok_or_else(|| PkiError::NotACertificate(path.into()))
}
