//! A server's own certificate, for a site that has none from an authority.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use rsa::RsaPrivateKey;
use rsa::pkcs8::{EncodePrivateKey, LineEnding};
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;
use tracing::{info, warn};
use x509_cert::Certificate;
use x509_cert::der::{Decode, EncodePem};

use super::self_signed::{self, KEY_BITS};
use super::{Error, Identity};
use crate::durable;

const CERTIFICATE: &str = "certificate.pem";
const KEY: &str = "key.pem";

impl Identity {
    /// The pair in `folder`. It is made anew if it is missing, damaged, or does not name all of
    /// `hosts`. A disk that cannot be written must not stop the site, so then it is not kept.
    pub fn own(folder: &Path, hosts: &[String]) -> Result<Self, Error> {
        let path = folder.join(CERTIFICATE);
        let why = match Self::read(&path, &folder.join(KEY)) {
            Ok(kept) if kept.names(hosts) => return Ok(kept),
            Ok(_) => "it must name more hosts".into(),
            Err(_) if !path.exists() => "there was none".into(),
            Err(error) => error.to_string(),
        };
        let (identity, certificate, key) = make(hosts).map_err(Error::NotMade)?;
        let shown = path.display();
        match keep(folder, &certificate, &key) {
            Ok(()) => info!("made the certificate {shown}, since {why}"),
            Err(error) => warn!("cannot keep {shown}: {error}; browsers will be shown a new one"),
        }
        Ok(identity)
    }

    fn names(&self, hosts: &[String]) -> bool {
        let first = self.0.cert.first();
        let first = first.and_then(|der| Certificate::from_der(der).ok());
        first.is_some_and(|it| hosts.iter().all(|host| self_signed::names_host(&it, host)))
    }
}

/// With its certificate and its key as PEM.
fn make(
    hosts: &[String],
) -> Result<(Identity, String, String), Box<dyn std::error::Error + Send + Sync>> {
    let key = RsaPrivateKey::new(&mut rand::rngs::OsRng, KEY_BITS)?;
    let machine = self_signed::machine_name();
    let mut names = hosts.to_vec();
    names.extend(self_signed::names_of_machine());
    names.push(format!("{machine}.local"));
    let issued = self_signed::issue(&key, &format!("urn:{machine}:furrow:tls"), &names)?;
    let certificate = Certificate::from_der(&issued)?.to_pem(LineEnding::LF)?;
    let der = PrivatePkcs8KeyDer::from(key.to_pkcs8_der()?.as_bytes().to_vec());
    let identity = Identity::new(vec![issued.into()], der.into())?;
    let key = key.to_pkcs8_pem(LineEnding::LF)?.to_string();
    Ok((identity, certificate, key))
}

fn keep(folder: &Path, certificate: &str, key: &str) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    for (name, text, mode) in [(KEY, key, 0o600), (CERTIFICATE, certificate, 0o644)] {
        let path = folder.join(name);
        durable::replace(&path, text.as_bytes())?;
        fs::set_permissions(&path, Permissions::from_mode(mode))?;
    }
    Ok(())
}
