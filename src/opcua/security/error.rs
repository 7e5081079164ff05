//! What can go wrong with certificates and their files.

use std::io;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum PkiError {
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    #[error("{} is not a certificate in DER or PEM form", .0.display())]
    NotACertificate(PathBuf),
    #[error("{} is not a revocation list of version 2 in DER or PEM form", .0.display())]
    NotARevocationList(PathBuf),
    #[error("{} has no application URI among its alternative names", .0.display())]
    NoApplicationUri(PathBuf),
    #[error("a revocation list cannot be used: {0}")]
    Verifier(tokio_rustls::rustls::server::VerifierBuilderError),
    #[error(transparent)]
    Pem(#[from] crate::tls::Error),
    #[error("cannot encode a certificate: {0}")]
    Encoding(#[from] x509_cert::der::Error),
    #[error("the certificate cannot be used: it needs an RSA key of 2048 to 4096 bits")]
    UnfitKey,
    #[error("cannot make a key: {0}")]
    Key(#[from] rsa::Error),
    #[error("cannot encode the key: {0}")]
    KeyEncoding(#[from] rsa::pkcs8::Error),
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] x509_cert::builder::Error),
}

impl PkiError {
    /// For `map_err`, with an action such as "read".
    pub fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File {
            action,
            path: path.into(),
            cause,
        }
    }
}
