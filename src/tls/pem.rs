//! Certificates and keys from PEM files.

use std::path::Path;

use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::Error;

/// In the file's order, and at least one.
pub fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(&read(path)?)
        .collect::<Result<_, _>>()
        .map_err(|_| Error::Damaged(path.into()))?;
    if certificates.is_empty() {
        return Err(Error::NoCertificate(path.into()));
    }
    Ok(certificates)
}

/// The file's first, as PKCS #8, PKCS #1 or SEC 1.
pub fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    let bytes = read(path)?;
    PrivateKeyDer::from_pem_slice(&bytes).map_err(|error| {
        let text = String::from_utf8_lossy(&bytes);
        match error {
            _ if text.contains("ENCRYPTED") => Error::EncryptedKey(path.into()),
            pem::Error::NoItemsFound => Error::NoKey(path.into()),
            _ => Error::Damaged(path.into()),
        }
    })
}

/// Without the mark that Windows editors put first, which would hide the first block.
fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = std::fs::read(path).map_err(|cause| Error::Unreadable {
        path: path.into(),
        cause,
    })?;
    Ok(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes).into())
}
