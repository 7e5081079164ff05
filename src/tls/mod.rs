//! The one TLS stack, rustls with ring, for every service that dials out or serves.
//!
//! All of it reads files, so it belongs in `check`, `bind` or `prepare`, and not in a running task.

mod own;
mod pem;
pub mod self_signed;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::{self, ClientConfig, RootCertStore, ServerConfig};

pub use pem::{read_certificates, read_key};

/// None of them quotes the file, which may hold a key.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable {
        path: PathBuf,
        cause: std::io::Error,
    },
    #[error("{} is damaged: it is not whole, valid PEM", .0.display())]
    Damaged(PathBuf),
    #[error("{} holds no certificate; it needs a `BEGIN CERTIFICATE` block of PEM", .0.display())]
    NoCertificate(PathBuf),
    #[error("{} holds no private key; it needs a `BEGIN PRIVATE KEY` block of PEM", .0.display())]
    NoKey(PathBuf),
    #[error("the key in {} has a passphrase, which `openssl pkey` can take off", .0.display())]
    EncryptedKey(PathBuf),
    #[error("the key in {} is not that of the first certificate in {}", key.display(), certificate.display())]
    WrongKey { certificate: PathBuf, key: PathBuf },
    #[error("cannot use {}: {cause}", path.display())]
    Unusable { path: PathBuf, cause: rustls::Error },
    #[error(
        "this system trusts no certificate authority; install `ca-certificates`, or name a CA file"
    )]
    NoSystemRoots,
    #[error("cannot make a certificate: {0}")]
    NotMade(Box<dyn std::error::Error + Send + Sync>),
    #[error("cannot set up TLS: {0}")]
    Setup(rustls::Error),
}

/// A certificate, those of its issuers, and the key that is known to go with it.
#[derive(Clone)]
pub struct Identity(Arc<CertifiedKey>);

impl Identity {
    /// Both are PEM, and may be one file.
    pub fn read(certificate: &Path, key: &Path) -> Result<Self, Error> {
        let unusable = |path: &Path, cause| Error::Unusable {
            path: path.into(),
            cause,
        };
        match Self::new(read_certificates(certificate)?, read_key(key)?) {
            Ok(identity) => Ok(identity),
            Err(rustls::Error::InconsistentKeys(_)) => Err(Error::WrongKey {
                certificate: certificate.into(),
                key: key.into(),
            }),
            Err(cause @ rustls::Error::InvalidCertificate(_)) => Err(unusable(certificate, cause)),
            Err(cause) => Err(unusable(key, cause)),
        }
    }

    pub fn new(
        chain: Vec<CertificateDer<'static>>,
        key: PrivateKeyDer<'static>,
    ) -> Result<Self, rustls::Error> {
        CertifiedKey::from_der(chain, key, &provider()).map(|key| Self(Arc::new(key)))
    }

    fn resolver(self) -> Arc<SingleCertAndKey> {
        Arc::new(SingleCertAndKey::from(self.0))
    }
}

/// Trusts the authorities in `ca_file` alone, or without one those that the system trusts.
pub fn client_config(
    ca_file: Option<&Path>,
    identity: Option<Identity>,
) -> Result<Arc<ClientConfig>, Error> {
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(Error::Setup)?
        .with_root_certificates(ca_file.map_or_else(system_roots, roots_in)?);
    Ok(Arc::new(match identity {
        Some(identity) => builder.with_client_cert_resolver(identity.resolver()),
        None => builder.with_no_client_auth(),
    }))
}

pub fn server_config(identity: Identity) -> Result<Arc<ServerConfig>, Error> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(Error::Setup)?
        .with_no_client_auth();
    Ok(Arc::new(builder.with_cert_resolver(identity.resolver())))
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but keeps the binary small"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(ring::default_provider())
}

fn roots_in(path: &Path) -> Result<RootCertStore, Error> {
    let mut roots = RootCertStore::empty();
    for certificate in read_certificates(path)? {
        roots.add(certificate).map_err(|cause| Error::Unusable {
            path: path.into(),
            cause,
        })?;
    }
    Ok(roots)
}

/// A system's store often has a few files that cannot be used, which do no harm beside the rest.
fn system_roots() -> Result<RootCertStore, Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        return Err(Error::NoSystemRoots);
    }
    Ok(roots)
}
